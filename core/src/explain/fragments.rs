//! Reads what a traced fragment routine has left.

use std::sync::atomic::{AtomicU32, Ordering};

use report::{Fragments, Number, Outcome, Touch, WrittenColor};

use super::primitives::vertices;
use super::{Trace, channel_value};
use crate::backlog::Bins;
use crate::fragment::abi::{Place, Quad};
use crate::fragment::trace::{field, verdict};
use crate::geometry::bins::EntryKind;
use crate::prepared::Prepared;
use crate::raster::Slot;
use crate::raster::items::{LANE_X, LANE_Y};
use crate::raster::records::{Records, row};
use crate::simd::{Block, Row};
use crate::state::StencilOp;
use crate::tile::BLOCKS_ACROSS;

/// One call of a traced routine.
pub(crate) struct Shaded<'a> {
    pub state: &'a Prepared,
    pub bins: &'a Bins<'a>,
    pub slots: &'a [Slot],
    pub records: &'a Records,
    pub place: &'a Place,
    pub quads: &'a [Quad],
    pub quads_per_vector: usize,
}

/// The words of one sample.
#[derive(Clone, Copy)]
struct Sample<'a> {
    words: &'a [AtomicU32],
    lanes: usize,
}

impl Sample<'_> {
    fn word(self, field: usize) -> u32 {
        self.words[field * self.lanes].load(Ordering::Relaxed)
    }

    fn float(self, field: usize) -> f32 {
        f32::from_bits(self.word(field))
    }
}

impl Trace {
    #[cold]
    pub fn see_fragments(&self, shaded: &Shaded<'_>) {
        let (key, lanes) = (&shaded.state.pixel.key, 4 * shaded.quads_per_vector);
        let (samples, fields, passed) = (key.samples as usize, key.trace_fields(), shaded.outcome_of_passing());
        self.watch(|seen| {
            for (index, &[record_offset, tile_offset, low, high]) in shaded.quads.iter().enumerate() {
                let [faces_back, id, slot, _] =
                    shaded.records.row(row::IDENTITY)[record_offset as usize / size_of::<Row>()];
                let coverage = u64::from(high) << 32 | u64::from(low);
                for lane in 0..4 {
                    let (vector, lane_in_vector) = ((4 * index + lane) / lanes, (4 * index + lane) % lanes);
                    let (pixel, mut is_written) = (shaded.pixel(tile_offset, lane), false);
                    for number in (0..samples).filter(|number| coverage >> (4 * number + lane) & 1 != 0) {
                        let first_word = (vector * samples + number) * fields * lanes + lane_in_vector;
                        let sample = Sample { words: &self.words[first_word..], lanes };
                        let outcome = shaded.count(sample, passed, faces_back as usize, &mut seen.fragments);
                        is_written |= outcome == Outcome::Written;
                        if self.pixel == Some(pixel) {
                            let touch = shaded.touch(sample, outcome, &shaded.slots[slot as usize], id);
                            seen.history.add(Touch { samples: 1 << number, ..touch });
                        }
                    }
                    if is_written {
                        seen.overdraw.add(pixel, shaded.place.layer);
                    }
                }
            }
        });
    }
}

impl Shaded<'_> {
    fn pixel(&self, tile_offset: u32, lane_in_quad: usize) -> [i32; 2] {
        let (block, within) = (tile_offset as usize / size_of::<Block>(), tile_offset as usize % size_of::<Block>());
        let (block, lane, [left, top]) = (block as i32, within / 4 + lane_in_quad, self.place.origin);
        [
            left + 4 * (block % BLOCKS_ACROSS) + LANE_X.0[lane] as i32,
            top + 4 * (block / BLOCKS_ACROSS) + LANE_Y.0[lane] as i32,
        ]
    }

    /// What it means for a fragment of this state to be lost nowhere.
    fn outcome_of_passing(&self) -> Outcome {
        let pixel = &self.state.pixel;
        let writes = !pixel.key.colors.is_empty() || (!pixel.has_color_output && pixel.written != 0);
        if writes { Outcome::Written } else { Outcome::MaskedByWriteMask }
    }

    /// Whether the depth and stencil tests ran for a sample with this verdict.
    fn was_tested(&self, verdict: u32) -> bool {
        match verdict {
            verdict::SAMPLE_MASK => false,
            verdict::DISCARD | verdict::SHADER_MASK => !self.state.pixel.key.late,
            _ => true,
        }
    }

    /// `face` is 0 for the front.
    fn count(&self, sample: Sample<'_>, passed: Outcome, face: usize, counts: &mut Fragments) -> Outcome {
        let (pixel, verdict) = (&self.state.pixel, sample.word(field::VERDICT));
        let (outcome, count) = match verdict {
            verdict::SAMPLE_MASK | verdict::SHADER_MASK => (Outcome::MaskedByCoverage, &mut counts.masked_by_coverage),
            verdict::DEPTH_BOUNDS => (Outcome::FailedDepthBounds, &mut counts.failed_depth_bounds),
            verdict::STENCIL => (Outcome::FailedStencil, &mut counts.failed_stencil),
            verdict::DEPTH => (Outcome::FailedDepth, &mut counts.failed_depth),
            verdict::DISCARD => (Outcome::Discarded, &mut counts.discarded),
            _ if passed == Outcome::Written => (passed, &mut counts.written),
            _ => (passed, &mut counts.masked_by_write_mask),
        };
        *count += 1;
        counts.total += 1;
        match (outcome, pixel.key.colors.first()) {
            (Outcome::FailedDepthBounds, _) => counts.stored_depths.add(sample.float(field::STORED_DEPTH)),
            (Outcome::FailedStencil, _) => {
                counts.stored_stencils.add(f32::from(sample.word(field::STORED_STENCIL) as u8))
            }
            (Outcome::FailedDepth, _) => {
                counts.failed_depths.add(sample.float(field::DEPTH));
                counts.stored_depths.add(sample.float(field::STORED_DEPTH));
            }
            (Outcome::Written, Some(color)) => {
                counts.changed_color += u64::from(sample.word(field::CHANGED) != 0);
                for (channel, span) in counts.outputs.iter_mut().enumerate() {
                    span.add(channel_value(color.planes.format, sample.word(field::COLORS + channel)));
                }
            }
            _ => {}
        }
        if let Some(tests) = pixel.key.tests.filter(|_| self.was_tested(verdict) && verdict != verdict::DEPTH_BOUNDS) {
            let is_kept = verdict != verdict::STENCIL && verdict != verdict::DEPTH;
            counts.wrote_depth += u64::from(is_kept && tests.depth.is_some_and(|depth| depth.write));
            let op = tests.stencil.map_or(StencilOp::KEEP, |stencil| match verdict {
                verdict::STENCIL => stencil.ops[face].fail,
                verdict::DEPTH => stencil.ops[face].depth_fail,
                _ => stencil.ops[face].pass,
            });
            counts.wrote_stencil += u64::from(op != StencilOp::KEEP && pixel.constants.stencil_write_mask[face] != 0);
        }
        outcome
    }

    fn touch(&self, sample: Sample<'_>, outcome: Outcome, slot: &Slot, id: u32) -> Touch {
        let (key, chunk) = (&self.state.pixel.key, &self.bins.chunks[slot.chunk as usize]);
        let entry = &chunk.entries[slot.entry as usize];
        debug_assert_ne!(entry.kind, EntryKind::Clear);
        let binned = chunk.binned.iter().find(|binned| binned.key == (entry.group, entry.vertices, id));
        let binned = binned.expect("every drawn primitive is kept while a pixel is watched");
        let tests = key.tests.filter(|_| self.was_tested(sample.word(field::VERDICT))).unwrap_or_default();
        let colors = key.colors.iter().enumerate().filter(|_| outcome == Outcome::Written).map(|(index, color)| {
            let first = field::COLORS + field::PER_COLOR * index;
            let channel = |place| Number(channel_value(color.planes.format, sample.word(first + place)));
            WrittenColor {
                attachment: color.location.into(),
                output: [0, 1, 2, 3].map(channel),
                stored: [4, 5, 6, 7].map(channel),
            }
        });
        Touch {
            primitive: binned.ordinal,
            layer: self.place.layer,
            vertices: vertices(&binned.corners, &self.state.geometry),
            outcome,
            samples: 0,
            depth: tests.depth.map(|_| Number(sample.float(field::DEPTH))),
            stored_depth: (tests.depth.is_some() || tests.bounds.is_some())
                .then(|| Number(sample.float(field::STORED_DEPTH))),
            stored_stencil: tests.stencil.map(|_| sample.word(field::STORED_STENCIL) as u8),
            colors: colors.collect(),
        }
    }
}
