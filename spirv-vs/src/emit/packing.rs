//! GLSL's functions that pack vectors into words, and unpack them.

use lanes::Value;
use smallvec::smallvec;
use spirv::GlslStd450Op as Glsl;

use super::Emitter;
use super::values::{Values, extend_sign};
use crate::error::{Result, require};
use crate::module::{Cell, Id};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Encoding {
    Unorm,
    Snorm,
    Half,
}

/// The encoding and type of a field, and the integer that stands for one.
fn fields(function: Glsl) -> (Encoding, Cell, f32) {
    let (encoding, field) = match function {
        Glsl::PackSnorm4x8 | Glsl::UnpackSnorm4x8 => (Encoding::Snorm, Cell::Int(8)),
        Glsl::PackUnorm4x8 | Glsl::UnpackUnorm4x8 => (Encoding::Unorm, Cell::Int(8)),
        Glsl::PackSnorm2x16 | Glsl::UnpackSnorm2x16 => (Encoding::Snorm, Cell::Int(16)),
        Glsl::PackUnorm2x16 | Glsl::UnpackUnorm2x16 => (Encoding::Unorm, Cell::Int(16)),
        _ => (Encoding::Half, Cell::Int(16)),
    };
    (encoding, field, (field.mask() >> u32::from(encoding == Encoding::Snorm)) as f32)
}

impl Emitter<'_> {
    pub fn pack(&mut self, function: Glsl, operand: Id) -> Result<Values> {
        let (encoding, field, scale) = fields(function);
        let values = self.f32s(operand)?;
        require(values.len() as u32 * field.bits() == 32, "a wrong number of components is packed")?;
        let b = &mut *self.b;
        let (least, most, scale) =
            (b.f32(if encoding == Encoding::Snorm { -1.0 } else { 0.0 }), b.f32(1.0), b.f32(scale));
        let mut word = b.u32(0);
        for (position, value) in (0..).zip(values) {
            let bits = if encoding == Encoding::Half {
                b.to_half(value)
            } else {
                let above = b.max(value, least);
                let clamped = b.min(above, most);
                let scaled = b.mul(clamped, scale);
                let rounded = b.round_to_i32(scaled);
                b.and_imm(rounded, field.mask())
            };
            let placed = b.shl_imm(bits, position * field.bits());
            word = b.or(word, placed);
        }
        Ok(smallvec![word])
    }

    pub fn unpack(&mut self, function: Glsl, operand: Id) -> Result<Values> {
        let (encoding, field, scale) = fields(function);
        let word = self.index(operand)?;
        let b = &mut *self.b;
        let (least, scale) = (b.f32(-1.0), b.f32(scale));
        let component = |position: u32| -> Value {
            let moved = b.shr_imm(word, position * field.bits());
            let bits =
                if encoding == Encoding::Snorm { extend_sign(b, field, moved) } else { b.and_imm(moved, field.mask()) };
            if encoding == Encoding::Half {
                return b.from_half(bits);
            }
            let whole = b.to_f32(bits);
            let fraction = b.div(whole, scale);
            if encoding == Encoding::Snorm { b.max(fraction, least) } else { fraction }
        };
        Ok((0..32 / field.bits()).map(component).collect())
    }
}
