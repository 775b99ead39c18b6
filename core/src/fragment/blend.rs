//! Blending, logic operations and write masks: from a shader's colour and a texel's old words to its new ones.

use std::mem::offset_of;

use lanes::{Builder, Type, Value};
use texel::{Format, Numeric};

use super::abi::Constants;
use super::depth_stencil::constant;
use crate::state::{AttachmentBlend, BlendEquation, BlendFactor, BlendOp, LogicOp};

const ALPHA: usize = 3;

type Color = [Value; 4];

/// A shader's outputs for one attachment: `I32` for an integer format, and otherwise `F32`.
#[derive(Clone, Copy)]
pub(super) struct Source {
    pub color: Color,
    pub second_color: Color,
}

pub(super) fn merge(
    b: &mut Builder,
    format: Format,
    blend: &AttachmentBlend,
    logic_op: Option<LogicOp>,
    source: Source,
    old: &[Value],
) -> [Value; 4] {
    let mut words = match blend.enable {
        true => Operands::new(b, format, source, old).blend(b, format, blend),
        false => texel::pack(b, format, source.color),
    };
    let logic_op = logic_op.filter(|_| !matches!(format.numeric(), Numeric::Sfloat | Numeric::Ufloat | Numeric::Srgb));
    let written = format.channel_mask(blend.write_mask);
    for ((word, &old), written) in words.iter_mut().zip(old).zip(written) {
        if let Some(op) = logic_op {
            *word = logic(b, op, *word, old);
        }
        if blend.write_mask != 0xf || logic_op.is_some() {
            let (new, kept) = (b.and_imm(*word, written.into()), b.and_imm(old, (!written).into()));
            *word = b.or(new, kept);
        }
    }
    words
}

/// The bits of an operation's value are its truth table, from both operands set down to neither.
fn logic(b: &mut Builder, op: LogicOp, source: Value, destination: Value) -> Value {
    let (either, none) = (b.or(source, destination), b.u32(0));
    let cases =
        [b.and(source, destination), b.and_not(source, destination), b.and_not(destination, source), b.not(either)];
    (0..4).filter(|&case| op.as_raw() >> case & 1 != 0).fold(none, |result, case| b.or(result, cases[case]))
}

pub(super) fn clamp(b: &mut Builder, value: Value, least: f32, greatest: f32) -> Value {
    let (least, greatest) = (b.f32(least), b.f32(greatest));
    let above = b.max(value, least);
    b.min(above, greatest)
}

/// Whether the sum of an equation's terms can be above one, when no colour is.
fn may_exceed_one(equation: BlendEquation, channel: usize) -> bool {
    use BlendFactor as F;
    match (equation.source, equation.destination) {
        (F::ZERO | F::ONE_MINUS_DST_COLOR, _) | (_, F::ZERO | F::ONE_MINUS_SRC_COLOR) => false,
        (F::SRC_ALPHA, F::ONE_MINUS_SRC_ALPHA) | (F::ONE_MINUS_SRC_ALPHA, F::SRC_ALPHA) => false,
        (_, F::ONE_MINUS_SRC_ALPHA) => channel != ALPHA,
        _ => true,
    }
}

struct Operands {
    source: Color,
    second: Color,
    destination: Color,
    constant: Color,
    /// A unorm destination as it is stored. Blending on that scale saves normalising it, and most clamps.
    codes: Option<Color>,
}

impl Operands {
    fn new(b: &mut Builder, format: Format, source: Source, old: &[Value]) -> Self {
        let least = match format.numeric() {
            Numeric::Unorm | Numeric::Srgb => Some(0.0),
            Numeric::Snorm => Some(-1.0),
            _ => None,
        };
        let constants = [0, 4, 8, 12].map(|channel| constant(b, Type::F32, offset_of!(Constants, blend) + channel));
        let [color, second, constant] = [source.color, source.second_color, constants]
            .map(|color| color.map(|channel| least.map_or(channel, |least| clamp(b, channel, least, 1.0))));
        let codes = (format.numeric() == Numeric::Unorm).then(|| texel::unpack_codes(b, format, old));
        Self { source: color, second, destination: texel::unpack(b, format, old), constant, codes }
    }

    /// Gives the texel's words.
    fn blend(&self, b: &mut Builder, format: Format, blend: &AttachmentBlend) -> [Value; 4] {
        let equations = [blend.color, blend.color, blend.color, blend.alpha];
        let Some(codes) = self.codes else {
            let color = std::array::from_fn(|channel| {
                self.equation(b, equations[channel], channel, self.destination[channel], 1.0)
            });
            return texel::pack(b, format, color);
        };
        let codes = std::array::from_fn(|channel| {
            let (equation, largest) = (equations[channel], ((1u32 << format.channel_bits()[channel]) - 1) as f32);
            let code = self.equation(b, equation, channel, codes[channel], largest);
            let (zero, largest) = (b.f32(0.0), b.f32(largest));
            match equation.op {
                BlendOp::SUBTRACT | BlendOp::REVERSE_SUBTRACT => b.max(code, zero),
                BlendOp::ADD if may_exceed_one(equation, channel) => b.min(code, largest),
                _ => code,
            }
        });
        texel::pack_codes(b, format, codes)
    }

    /// `destination` and the result are `scale` times the colours that they stand for.
    fn equation(
        &self,
        b: &mut Builder,
        equation: BlendEquation,
        channel: usize,
        mut destination: Value,
        scale: f32,
    ) -> Value {
        let (mut source, scale) = (self.source[channel], b.f32(scale));
        let scaled_source = b.mul(source, scale);
        match equation.op {
            BlendOp::MIN => return b.min(scaled_source, destination),
            BlendOp::MAX => return b.max(scaled_source, destination),
            BlendOp::SUBTRACT => destination = b.neg(destination),
            BlendOp::REVERSE_SUBTRACT => source = b.neg(source),
            _ => {}
        }
        let (source_factor, destination_factor) =
            (self.factor(b, equation.source, channel), self.factor(b, equation.destination, channel));
        let source_factor = source_factor.map(|factor| b.mul(factor, scale));
        // A factor of zero drops its term, so that an infinity behind it does no harm.
        match (source_factor, destination_factor) {
            (None, None) => b.f32(0.0),
            (Some(factor), None) => b.mul(source, factor),
            (None, Some(factor)) => b.mul(destination, factor),
            (Some(source_factor), Some(destination_factor)) => {
                let term = b.mul(source, source_factor);
                b.fma(destination, destination_factor, term)
            }
        }
    }

    /// `None` for zero.
    fn factor(&self, b: &mut Builder, factor: BlendFactor, channel: usize) -> Option<Value> {
        use BlendFactor as F;
        let one = b.f32(1.0);
        let (value, inverted) = match factor {
            F::ONE => (one, false),
            F::SRC_COLOR | F::ONE_MINUS_SRC_COLOR => (self.source[channel], factor != F::SRC_COLOR),
            F::DST_COLOR | F::ONE_MINUS_DST_COLOR => (self.destination[channel], factor != F::DST_COLOR),
            F::SRC_ALPHA | F::ONE_MINUS_SRC_ALPHA => (self.source[ALPHA], factor != F::SRC_ALPHA),
            F::DST_ALPHA | F::ONE_MINUS_DST_ALPHA => (self.destination[ALPHA], factor != F::DST_ALPHA),
            F::CONSTANT_COLOR | F::ONE_MINUS_CONSTANT_COLOR => (self.constant[channel], factor != F::CONSTANT_COLOR),
            F::CONSTANT_ALPHA | F::ONE_MINUS_CONSTANT_ALPHA => (self.constant[ALPHA], factor != F::CONSTANT_ALPHA),
            F::SRC1_COLOR | F::ONE_MINUS_SRC1_COLOR => (self.second[channel], factor != F::SRC1_COLOR),
            F::SRC1_ALPHA | F::ONE_MINUS_SRC1_ALPHA => (self.second[ALPHA], factor != F::SRC1_ALPHA),
            F::SRC_ALPHA_SATURATE if channel == ALPHA => (one, false),
            F::SRC_ALPHA_SATURATE => {
                let room = b.sub(one, self.destination[ALPHA]);
                (b.min(self.source[ALPHA], room), false)
            }
            _ => return None,
        };
        // The Khronos reference renderer clamps before it inverts, so a signed format's factor can reach 2.
        Some(if inverted { b.sub(one, value) } else { value })
    }
}
