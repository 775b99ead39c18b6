//! The depth bounds, stencil and depth tests of a fragment routine.

use std::mem::offset_of;

use lanes::{Address, Builder, Type, Value};
use texel::Numeric;

use super::abi::{Constants, param};
use super::key::{DepthKey, StencilKey, Tests};
use super::pixels::{Pixels, has_any};
use super::trace::{field, verdict};
use crate::raster::records::row;
use crate::state::{CompareOp, StencilOp, StencilOps};

/// What the shader has replaced, as `I32` bits.
#[derive(Clone, Copy, Default)]
pub(super) struct Exports {
    pub depth: Option<Value>,
    pub stencil_reference: Option<Value>,
}

pub(super) fn constant(b: &mut Builder, ty: Type, offset_bytes: usize) -> Value {
    let constants = b.param(param::CONSTANTS);
    b.load(ty, Address::field(constants, offset_bytes))
}

pub(super) fn faces_back(b: &mut Builder, pixels: &Pixels) -> Value {
    let word = pixels.record(b, row::IDENTITY, 0);
    let word = b.as_int(word);
    has_any(b, word, word)
}

/// Unclamped, and rounded step by step as the rasteriser's own test rounds it.
pub(super) fn depth_at(b: &mut Builder, pixels: &Pixels, offset: Option<[Value; 2]>) -> Value {
    let [x, y] = pixels.displacement(b, row::DEPTH_ORIGIN, offset);
    let [step_x, step_y, at_origin] = [0, 1, 2].map(|word| pixels.record(b, row::DEPTH, word));
    let (across, down) = (b.mul(step_x, x), b.mul(step_y, y));
    let change = b.add(across, down);
    b.add(change, at_origin)
}

/// What is neither less nor greater counts as equal, as it does in the rasteriser.
fn compare(b: &mut Builder, op: CompareOp, new: Value, old: Value) -> Value {
    let (less, greater) = (b.lt(new, old), b.gt(new, old));
    let differs = b.or(less, greater);
    match op {
        CompareOp::NEVER => b.bool(false),
        CompareOp::LESS => less,
        CompareOp::EQUAL => b.not(differs),
        CompareOp::LESS_OR_EQUAL => b.not(greater),
        CompareOp::GREATER => greater,
        CompareOp::NOT_EQUAL => differs,
        CompareOp::GREATER_OR_EQUAL => b.not(less),
        _ => b.bool(true),
    }
}

fn apply(b: &mut Builder, op: StencilOp, old: Value, reference: Value) -> Value {
    let (up, down, zero, full) = (b.add_imm(old, 1), b.add_imm(old, -1), b.u32(0), b.u32(0xff));
    match op {
        StencilOp::ZERO => zero,
        StencilOp::REPLACE => reference,
        StencilOp::INCREMENT_AND_CLAMP => b.min(up, full),
        StencilOp::DECREMENT_AND_CLAMP => b.max(down, zero),
        StencilOp::INVERT => b.not(old),
        StencilOp::INCREMENT_AND_WRAP => up,
        StencilOp::DECREMENT_AND_WRAP => down,
        _ => old,
    }
}

/// The tests of one sample of each pixel.
pub(super) struct SampleTests<'a> {
    pub pixels: &'a Pixels,
    pub sample: Value,
    /// From the pixel's centre.
    pub offset: Option<[Value; 2]>,
    pub exports: Exports,
}

impl SampleTests<'_> {
    /// Updates the attachments, and tells which of the `covered` samples pass.
    pub fn emit(&self, b: &mut Builder, tests: &Tests, mut covered: Value) -> Value {
        if let Some(planes) = tests.bounds {
            let words = self.pixels.load_texel(b, planes, self.sample);
            let [stored, ..] = texel::unpack(b, planes.format, &words);
            let [least, greatest] = [0, 4].map(|end| constant(b, Type::F32, offset_of!(Constants, depth_bounds) + end));
            let (above, below) = (b.ge(stored, least), b.le(stored, greatest));
            let within = b.and(above, below);
            let kept = b.and(covered, within);
            self.pixels.note(b, self.sample, field::STORED_DEPTH, |_| stored);
            covered = self.pixels.lose_sample(b, self.sample, covered, kept, verdict::DEPTH_BOUNDS);
        }
        let depth = tests.depth.map(|key| (key, self.test_depth(b, key)));
        let depth_passes = depth.map_or_else(|| b.bool(true), |(_, (passes, _))| passes);
        if let Some(key) = tests.stencil {
            let kept = self.test_stencil(b, key, covered, depth_passes);
            covered = self.pixels.lose_sample(b, self.sample, covered, kept, verdict::STENCIL);
        }
        let passes = b.and(covered, depth_passes);
        self.pixels.lose_sample(b, self.sample, covered, passes, verdict::DEPTH);
        if let Some((key, (_, word))) = depth.filter(|(key, _)| key.write) {
            b.begin_if(passes);
            self.pixels.store(b, key.planes, self.sample, 0, word);
            b.end();
        }
        passes
    }

    /// Whether the depth passes, and the word that it would store.
    fn test_depth(&self, b: &mut Builder, key: DepthKey) -> (Value, Value) {
        let (depth, row, first_word) = match self.exports.depth {
            Some(bits) => (b.as_float(bits), row::DEPTH_LIMITS, 0),
            None => (depth_at(b, self.pixels, self.offset), row::DEPTH_RANGE, 2),
        };
        let [least, greatest] = [0, 1].map(|end| self.pixels.record(b, row, first_word + end));
        let above = b.max(depth, least);
        let depth = b.min(above, greatest);
        let (stored, format) = (self.pixels.load(b, key.planes, self.sample, 0), key.planes.format);
        self.pixels.note(b, self.sample, field::DEPTH, |_| depth);
        self.pixels.note(b, self.sample, field::STORED_DEPTH, |b| texel::unpack(b, format, &[stored])[0]);
        let (new, old) = if format.numeric() == Numeric::Sfloat {
            (depth, b.as_float(stored))
        } else {
            (texel::pack(b, format, [depth; 4])[0], b.and_imm(stored, (1 << format.channel_bits()[0]) - 1))
        };
        (compare(b, key.compare, new, old), new)
    }

    fn test_stencil(&self, b: &mut Builder, key: StencilKey, covered: Value, depth_passes: Value) -> Value {
        let back = if key.is_two_sided { faces_back(b, self.pixels) } else { b.bool(false) };
        let mut of_face = |offset_bytes: usize| {
            let [for_front, for_back] = [0, 4].map(|face| constant(b, Type::I32, offset_bytes + face));
            b.select(back, for_back, for_front)
        };
        let compare_mask = of_face(offset_of!(Constants, stencil_compare_mask));
        let write_mask = of_face(offset_of!(Constants, stencil_write_mask));
        let reference = self.exports.stencil_reference.unwrap_or(of_face(offset_of!(Constants, stencil_reference)));
        let old = self.pixels.load(b, key.planes, self.sample, 0);
        self.pixels.note(b, self.sample, field::STORED_STENCIL, |_| old);
        let (masked_reference, masked_old) = (b.and(reference, compare_mask), b.and(old, compare_mask));
        let [for_front, for_back] = key.ops.map(|ops: StencilOps| {
            let passes = compare(b, ops.compare, masked_reference, masked_old);
            let [fail, pass, depth_fail] = [ops.fail, ops.pass, ops.depth_fail].map(|op| apply(b, op, old, reference));
            let if_passes = b.select(depth_passes, pass, depth_fail);
            (passes, b.select(passes, if_passes, fail))
        });
        if key.write {
            let new = b.select(back, for_back.1, for_front.1);
            let (changed, kept) = (b.and(new, write_mask), b.and_not(old, write_mask));
            let word = b.or(changed, kept);
            b.begin_if(covered);
            self.pixels.store(b, key.planes, self.sample, 0, word);
            b.end();
        }
        let passes = b.select(back, for_back.0, for_front.0);
        b.and(covered, passes)
    }
}
