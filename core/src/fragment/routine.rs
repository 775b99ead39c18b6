//! Builds a fragment routine: a loop over vectors of pixels, with the fragment operations in Vulkan's order.

use std::mem::offset_of;

use lanes::{Address, Builder, Memory, Routine, Type, Value};
use smallvec::SmallVec;
use spirv_vs::{Shader, Slot};

use super::abi::{Place, param};
use super::blend::{Source, clamp, merge};
use super::depth_stencil::{Exports, SampleTests};
use super::environment::{FragmentEnvironment, Invocation};
use super::key::{ColorKey, FragmentKey};
use super::pixels::{Packing, Pixels, bit};
use super::trace::verdict;
use crate::engine::Error;
use crate::invocations::repeat;
use crate::program::{GraphicsProgram, VertexLayout};
use crate::raster::records::row;
use crate::variants::Specialiser;

pub(super) fn build(
    program: &GraphicsProgram,
    key: &FragmentKey,
    packing: Packing,
    width: u32,
    specialiser: &mut Specialiser<'_>,
) -> Result<Routine, Error> {
    let mut builder = Builder::new(width);
    if width > specialiser.engine.width() {
        builder.mark_hot();
    }
    if packing == Packing::Blocks {
        builder.walk_blocks();
    }
    let shader = program.shaders.fragment.as_ref().filter(|_| key.runs_shader);
    let vectors = Pixels::vector_count(&mut builder, packing);
    repeat(&mut builder, vectors, |b, vector| {
        let mut pixels = Pixels::fetch(b, packing, key.samples, vector);
        pixels.begin_trace(b, key, vector);
        let invocations = b.u32(if key.per_sample { key.samples } else { 1 });
        repeat(b, invocations, |b, sample| {
            let stages = Stages { key, pixels: &pixels, sample: key.per_sample.then_some(sample) };
            let own_samples = if key.per_sample { bit(b, sample) } else { b.u32(u32::MAX) };
            let coverage = pixels.restrict(b, pixels.coverage, own_samples);
            match shader {
                Some(shader) => stages.shade(b, shader, &program.layout, specialiser, coverage),
                None => _ = stages.test(b, coverage, Exports::default()),
            }
        });
    });
    specialiser.compile(if packing == Packing::Quads { "fragment_quads" } else { "fragment_blocks" }, builder)
}

struct Stages<'a> {
    key: &'a FragmentKey,
    pixels: &'a Pixels,
    /// Present under sample shading.
    sample: Option<Value>,
}

impl Stages<'_> {
    fn shade(
        &self,
        b: &mut Builder,
        shader: &Shader,
        layout: &VertexLayout,
        specialiser: &mut Specialiser<'_>,
        rasterised: Value,
    ) {
        let (key, pixels, info) = (self.key, self.pixels, shader.info());
        let mut coverage = if key.late { rasterised } else { self.test(b, rasterised, Exports::default()) };
        let live = pixels.any_sample(b, coverage);
        // Each queued quad has a sample, or is a copy of one that has, so all can run if none has been lost since.
        let has_only_live_quads = pixels.packing == Packing::Quads
            && coverage == pixels.coverage
            && !info.has_subgroup_operations
            && key.trace.is_none();
        let runs = match info.needs_helpers {
            true if has_only_live_quads => b.bool(true),
            true => any_in_quad(b, live),
            false => live,
        };
        b.begin_if(runs);
        if key.counts_invocations {
            count(b, offset_of!(Place, invocations), live);
        }
        let invocation = Invocation { sample: self.sample, coverage: rasterised, live };
        let mut environment = FragmentEnvironment::new(b, specialiser, (info, layout), key, pixels, invocation);
        shader.emit(b, &mut environment);

        if info.discards {
            let (live, nothing) = (environment.live(b), b.constant(b.type_of(coverage), 0));
            let kept = b.select(live, coverage, nothing);
            coverage = pixels.lose(b, coverage, kept, verdict::DISCARD);
        }
        let unmasked = coverage;
        if let Some(mask) = environment.result(b, Slot::SampleMask) {
            coverage = pixels.restrict(b, coverage, mask);
        }
        if key.alpha_to_coverage {
            let alpha = self.color(b, &environment, 0, false)[3];
            let mask = alpha_to_samples(b, alpha, key.samples);
            coverage = pixels.restrict(b, coverage, mask);
        }
        pixels.lose(b, unmasked, coverage, verdict::SHADER_MASK);
        if key.late {
            let (depth, stencil_reference) =
                (environment.result(b, Slot::FragDepth), environment.result(b, Slot::FragStencilRef));
            coverage = self.test(b, coverage, Exports { depth, stencil_reference });
        }
        // So far nothing has read the tile.
        if key.tests.is_none() && key.inputs.is_empty() && !info.has_side_effects {
            b.run_ahead();
        }
        let sources: SmallVec<[Source; 2]> =
            key.colors.iter().map(|color| self.source(b, &environment, color)).collect();
        self.for_each_sample(b, |b, sample| {
            let covered = pixels.has_sample(b, coverage, sample);
            let mut changed = None;
            for (position, (color, &source)) in key.colors.iter().zip(&sources).enumerate() {
                let old = pixels.load_texel(b, color.planes, sample);
                let words = merge(b, color.planes.format, &color.blend, key.logic_op, source, &old);
                pixels.note_color(b, sample, (position, color.planes), source.color, [&old, &words], &mut changed);
                b.begin_if(covered);
                for (index, &word) in words[..old.len()].iter().enumerate() {
                    pixels.store(b, color.planes, sample, index, word);
                }
                b.end();
            }
        });
        b.end();
    }

    fn for_each_sample(&self, b: &mut Builder, body: impl FnOnce(&mut Builder, Value)) {
        if let Some(sample) = self.sample {
            return body(b, sample);
        }
        let count = b.u32(self.key.samples);
        repeat(b, count, body);
    }

    /// Gives the samples that pass, and counts them.
    fn test(&self, b: &mut Builder, coverage: Value, exports: Exports) -> Value {
        let (key, pixels) = (self.key, self.pixels);
        if key.tests.is_none() && !key.counts_samples {
            return coverage;
        }
        let remaining = b.var_from(coverage);
        self.for_each_sample(b, |b, sample| {
            let covered = pixels.has_sample(b, coverage, sample);
            let offset = (key.samples > 1).then(|| pixels.sample_offset(b, sample));
            let passes =
                SampleTests { pixels, sample, offset, exports }.emit(b, &key.tests.unwrap_or_default(), covered);
            if key.counts_samples {
                count(b, offset_of!(Place, samples_passed), passes);
            }
            let after = if key.samples == 1 {
                passes
            } else {
                let (before, own) = (b.get(remaining), bit(b, sample));
                let without = b.and_not(before, own);
                b.select(passes, before, without)
            };
            b.set(remaining, after);
        });
        b.get(remaining)
    }

    /// A colour output. A channel that the shader lacks reads as it does in a texel.
    fn color(
        &self,
        b: &mut Builder,
        environment: &FragmentEnvironment<'_, '_>,
        location: u8,
        integer: bool,
    ) -> [Value; 4] {
        let mut color = channels(b, environment, integer, |component| Slot::Location { location, component });
        if self.key.smooth_lines && location == 0 && !integer {
            let share = self.smooth_coverage(b);
            color[3] = b.mul(color[3], share);
        }
        color
    }

    fn source(&self, b: &mut Builder, environment: &FragmentEnvironment<'_, '_>, key: &ColorKey) -> Source {
        let integer = key.planes.is_integer();
        let mut source = Source {
            color: self.color(b, environment, key.location, integer),
            second_color: channels(b, environment, false, Slot::SecondColor),
        };
        if self.key.alpha_to_one && !integer {
            (source.color[3], source.second_color[3]) = (b.f32(1.0), b.f32(1.0));
        }
        source
    }

    /// The share of the pixel that a smooth line covers, taking the pixel as a unit square turned to match the line.
    fn smooth_coverage(&self, b: &mut Builder) -> Value {
        let displacement = self.pixels.displacement(b, row::ORIGIN, None);
        let [across, along] = [row::FRAME, row::FRAME + 1].map(|row| {
            let (centre, half_size, half) =
                (self.pixels.plane(b, row, displacement), self.pixels.record(b, row, 3), b.f32(0.5));
            let [before, after] = [b.add(half_size, centre), b.sub(half_size, centre)].map(|reach| b.min(reach, half));
            let overlap = b.add(before, after);
            clamp(b, overlap, 0.0, 1.0)
        });
        b.mul(across, along)
    }
}

fn channels(
    b: &mut Builder,
    environment: &FragmentEnvironment<'_, '_>,
    integer: bool,
    slot: impl Fn(u8) -> Slot,
) -> [Value; 4] {
    let one = if integer { 1 } else { 1f32.to_bits() };
    [(0, 0), (1, 0), (2, 0), (3, one)].map(|(component, missing)| {
        let bits = environment.result(b, slot(component)).unwrap_or_else(|| b.u32(missing));
        if integer { bits } else { b.as_float(bits) }
    })
}

fn any_in_quad(b: &mut Builder, condition: Value) -> Value {
    let (one, zero) = (b.u32(1), b.u32(0));
    let own = b.select(condition, one, zero);
    let all = [[1, 0, 3, 2], [2, 3, 0, 1]].into_iter().fold(own, |bits, pattern| {
        let other = b.quad_swizzle(bits, pattern);
        b.or(bits, other)
    });
    b.ne(all, zero)
}

/// The first samples, as many as alpha is of the whole.
fn alpha_to_samples(b: &mut Builder, alpha: Value, samples: u32) -> Value {
    let (alpha, samples) = (clamp(b, alpha, 0.0, 1.0), b.f32(samples as f32));
    let share = b.mul(alpha, samples);
    let count = b.round_to_i32(share);
    let next = bit(b, count);
    b.add_imm(next, -1)
}

/// Adds one to a lane's count in the [`Place`], where `condition` holds.
fn count(b: &mut Builder, offset_bytes: usize, condition: Value) {
    let address = Address::new(Memory::Private, b.param(param::PLACE)).plus(offset_bytes as i32).per_lane(4);
    let before = b.load(Type::I32, address);
    let more = b.add_imm(before, 1);
    let after = b.select(condition, more, before);
    b.store(address, after);
}
