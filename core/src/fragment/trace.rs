//! What a traced fragment routine leaves for `outcode explain`: some words for each sample of each lane.
//!
//! The words of a vector lie by sample, then by field, then by lane. In a routine that is not traced, every method
//! here emits nothing.

use std::mem::offset_of;

use lanes::{Address, Builder, Memory, Type, Value};

use super::abi::Constants;
use super::depth_stencil::constant;
use super::key::FragmentKey;
use super::pixels::Pixels;
use crate::invocations::repeat;
use crate::state::MAX_COLOR_ATTACHMENTS;
use crate::tile::Planes;

/// The part of a routine's key that tracing adds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct TraceKey {
    /// The routine applies it in the rasteriser's place, so that what it removes is seen.
    pub sample_mask: u32,
    /// Keep the output and the result of every attachment, and not only the first one's output.
    pub all_colors: bool,
}

/// Where a sample was lost.
pub(crate) mod verdict {
    pub const PASSED: u32 = 0;
    pub const SAMPLE_MASK: u32 = 1;
    pub const DEPTH_BOUNDS: u32 = 2;
    pub const STENCIL: u32 = 3;
    pub const DEPTH: u32 = 4;
    pub const DISCARD: u32 = 5;
    /// The shader's own mask, or alpha to coverage.
    pub const SHADER_MASK: u32 = 6;
}

pub(crate) mod field {
    pub const VERDICT: usize = 0;
    /// These three are written if the sample came to the tests, and the state has that test.
    pub const DEPTH: usize = 1;
    pub const STORED_DEPTH: usize = 2;
    pub const STORED_STENCIL: usize = 3;
    /// The rest are written if it passed, and has colours. This one is the bits of red, green and blue that changed.
    pub const CHANGED: usize = 4;
    /// For each attachment that is written: the shader's four channels, then the four that are stored.
    pub const COLORS: usize = 5;
    pub const PER_COLOR: usize = 8;
}

/// The most words that one call can write.
pub(crate) const TRACE_WORDS: usize =
    4 * super::quads::CAPACITY * 16 * (field::COLORS + field::PER_COLOR * MAX_COLOR_ATTACHMENTS);

impl FragmentKey {
    /// The words of a sample.
    pub(crate) fn trace_fields(&self) -> usize {
        let all_colors = self.trace.is_some_and(|trace| trace.all_colors);
        field::COLORS + field::PER_COLOR * if all_colors { self.colors.len() } else { 1 }
    }
}

/// Where the words of the current vector go.
#[derive(Clone, Copy)]
pub(super) struct Tracer {
    key: TraceKey,
    samples: u32,
    sample_bytes: i64,
    vector_offset: Value,
}

impl Pixels {
    pub fn begin_trace(&mut self, b: &mut Builder, key: &FragmentKey, vector: Value) {
        let Some(trace) = key.trace else { return };
        let sample_bytes = 4 * i64::from(b.width()) * key.trace_fields() as i64;
        let vector_offset = b.mul_imm(vector, sample_bytes * i64::from(key.samples));
        self.tracer = Some(Tracer { key: trace, samples: key.samples, sample_bytes, vector_offset });
        let (samples, mask) = (b.u32(key.samples), b.u32(trace.sample_mask));
        repeat(b, samples, |b, sample| self.note(b, sample, field::VERDICT, |b| b.u32(verdict::PASSED)));
        let kept = self.restrict(b, self.coverage, mask);
        self.coverage = self.lose(b, self.coverage, kept, verdict::SAMPLE_MASK);
    }

    /// Stores one field of a uniform sample, in the active lanes.
    pub fn note(&self, b: &mut Builder, sample: Value, field: usize, value: impl FnOnce(&mut Builder) -> Value) {
        let Some(tracer) = self.tracer else { return };
        let (value, base) = (value(b), constant(b, Type::I64, offset_of!(Constants, trace)));
        let sample_offset = b.mul_imm(sample, tracer.sample_bytes);
        let (offset, word) = (b.add(tracer.vector_offset, sample_offset), b.as_int(value));
        let address = Address::new(Memory::Private, base).offset(offset).plus(4 * b.width() as i32 * field as i32);
        b.store(address.per_lane(4), word);
    }

    /// Gives `after`, and notes the verdict where one sample was alive `before` and no longer is.
    pub fn lose_sample(&self, b: &mut Builder, sample: Value, before: Value, after: Value, verdict: u32) -> Value {
        if self.tracer.is_some() {
            let is_gone = b.not(after);
            let is_lost = b.and(before, is_gone);
            b.begin_if(is_lost);
            self.note(b, sample, field::VERDICT, |b| b.u32(verdict));
            b.end();
        }
        after
    }

    /// The same, for all the samples of two coverage values.
    pub fn lose(&self, b: &mut Builder, before: Value, after: Value, verdict: u32) -> Value {
        if let Some(tracer) = self.tracer {
            let samples = b.u32(tracer.samples);
            repeat(b, samples, |b, sample| {
                let (before, after) = (self.has_sample(b, before, sample), self.has_sample(b, after, sample));
                self.lose_sample(b, sample, before, after, verdict);
            });
        }
        after
    }

    /// Notes the write of the routine's `index`th colour, and adds the bits that it changes to `changed`.
    pub fn note_color(
        &self,
        b: &mut Builder,
        sample: Value,
        (index, planes): (usize, Planes),
        output: [Value; 4],
        [old, new]: [&[Value]; 2],
        changed: &mut Option<Value>,
    ) {
        let Some(tracer) = self.tracer else { return };
        let mut bits = changed.unwrap_or_else(|| b.u32(0));
        for ((&old, &new), rgb) in old.iter().zip(new).zip(planes.format.channel_mask(0b0111)) {
            let new = b.as_int(new);
            let different = b.xor(old, new);
            let seen = b.and_imm(different, rgb.into());
            bits = b.or(bits, seen);
        }
        self.note(b, sample, field::CHANGED, |_| *changed.insert(bits));
        let stored = tracer.key.all_colors.then(|| texel::unpack(b, planes.format, new));
        if index == 0 || stored.is_some() {
            for (place, channel) in output.into_iter().chain(stored.into_iter().flatten()).enumerate() {
                self.note(b, sample, field::COLORS + field::PER_COLOR * index + place, |_| channel);
            }
        }
    }
}
