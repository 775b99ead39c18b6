//! Hands a tile's visible samples to fragment routines: the blocks of a large primitive as they are, and the rest as
//! quads packed from many primitives.
#![allow(unsafe_code)]

use lanes::{Frame, Routine};

use super::abi::Place;
use super::pixels::Packing;
use super::quads::{Enqueue, QuadQueue};
use super::tiers::FragmentRoutines;
use crate::backlog::Bins;
use crate::counters::Counter;
use crate::engine::Engine;
use crate::explain::Shaded;
use crate::prepared::Prepared;
use crate::progress::Mark;
use crate::raster::items::{Item, LANE_X, LANE_Y};
use crate::raster::records::{MAX_SLOTS, Records, SPARE_SLOTS};
use crate::raster::subject::Subject;
use crate::raster::varyings::write_varyings;
use crate::raster::visibility::{self, Survivor};
use crate::raster::{Slot, Waiting};
use crate::simd::{Block, Kernel, Simd};
use crate::tile::{BLOCKS_ACROSS, RowsAhead, TILE_BLOCKS};
use crate::variants::Variant;

/// A primitive goes by blocks if it has this many pixels, and they fill this many sixteenths of its vectors.
const MIN_BLOCK_PIXELS: usize = 64;
const MIN_BLOCK_FILL: usize = 10;
/// While rows wait to be fetched ahead, a routine gets only this many spans at a time.
const SPANS_PER_STEP: usize = 32;

/// One worker's buffers.
pub(crate) struct FeedScratch {
    pub place: Place,
    pub frame: Frame,
    pub ahead: RowsAhead,
    quads: QuadQueue,
    spans: Box<[u32]>,
}

impl Default for FeedScratch {
    fn default() -> Self {
        Self {
            place: Place::default(),
            frame: Frame::default(),
            ahead: RowsAhead::default(),
            quads: QuadQueue::default(),
            spans: vec![0; TILE_BLOCKS * (1 + 16)].into(),
        }
    }
}

/// Shades all that is waiting, in order.
pub(crate) struct Shade<'a, const SAMPLES: usize> {
    pub engine: &'a Engine,
    pub bins: &'a Bins<'a>,
    pub waiting: &'a mut Waiting,
    pub tile: &'a mut [Block],
    pub scratch: &'a mut FeedScratch,
    pub mark: &'a Mark,
}

impl<const SAMPLES: usize> Kernel for Shade<'_, SAMPLES> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, _: S) {
        let Self { engine, bins, waiting, tile, scratch, mark } = self;
        let Waiting { records, items, slots, survivors, has_opaque, .. } = waiting;
        let (mut items, mut rest) = visibility::settle::<SAMPLES>(items.list(), slots, *has_opaque, survivors);
        let draw_of = |survivor: &Survivor| slots[usize::from(survivor.slot) % MAX_SLOTS].shaded_as;
        while let (Some(draw), Some(last)) = (rest.first().map(draw_of), rest.last().map(draw_of)) {
            let count =
                if draw == last { rest.len() } else { rest.iter().take_while(|it| draw_of(it) == draw).count() };
            let survivors;
            (survivors, rest) = rest.split_at(count);
            let (inputs, state) = bins.draw(draw);
            scratch.place.view = inputs.view;
            let resources = [inputs.resources.set_table, inputs.resources.push_constants];
            let routines = state.pixel.routines.as_deref().expect("only a draw with routines has items");
            let (quad_routine, width) = routines.quads(engine);
            let (quads_per_vector, tile_origin) = (width as usize / 4, scratch.place.origin);
            let subject = |slot: usize| {
                let chunk = &bins.chunks[slots[slot].chunk as usize];
                let entry = &chunk.entries[slots[slot].entry as usize];
                Subject { chunk, entry, group: chunk.group(entry), state, tile_origin }
            };
            write_varyings(state, bins.chunks, slots, survivors, records);
            if state.pixel.needs_draw_rows {
                survivors
                    .iter()
                    .map(|survivor| survivor.slot.into())
                    .for_each(|slot| subject(slot).write_identity(records, slot));
            }
            let mut feed = Feed {
                engine,
                bins,
                slots: &slots[..],
                state,
                routines,
                quad_routine,
                quads_per_vector,
                resources,
                records,
                tile,
                scratch,
                mark,
            };
            // The leading items that go as quads. They are queued together, in a loop that no primitive's size steers.
            let (mut usual, mut survivors) = (0, survivors);
            loop {
                let (passed, passed_items) = count_usual(survivors, feed.records);
                usual += passed_items;
                let Some((survivor, later)) = survivors[passed..].split_first() else { break };
                survivors = later;
                let (slot, own) = (usize::from(survivor.slot), usual..usual + usize::from(survivor.items));
                usual = own.end;
                if feed.records.is_sliver(slot) {
                    feed.queue_all(&items[..own.start]);
                    feed.set_mark(slot);
                    feed.sliver(&subject(slot), slot, &items[own]);
                } else if usize::from(survivor.pixels) >= MIN_BLOCK_PIXELS
                    && let Some((routine, spans)) = feed.plan_blocks(survivor.pixels.into(), &items[own.clone()])
                {
                    feed.queue_all(&items[..own.start]);
                    // Once hidden samples are gone, no two opaque primitives share one, so their order does not matter.
                    if !state.pixel.opaque {
                        feed.shade_quads();
                    }
                    feed.set_mark(slot);
                    feed.shade_spans::<SAMPLES>(routine, slot, spans);
                } else {
                    continue;
                }
                (items, usual) = (&items[usual..], 0);
            }
            feed.queue_all(&items[..usual]);
            feed.shade_quads();
            items = &items[usual..];
        }
    }
}

/// The number of leading primitives that can only go as quads, and of their items.
#[inline(never)]
fn count_usual(survivors: &[Survivor], records: &Records) -> (usize, usize) {
    let (mut count, mut items) = (0, 0);
    for survivor in survivors {
        if usize::from(survivor.pixels) >= MIN_BLOCK_PIXELS || records.is_sliver(usize::from(survivor.slot) % MAX_SLOTS)
        {
            break;
        }
        (count, items) = (count + 1, items + usize::from(survivor.items));
    }
    (count, items)
}

/// As [`Feed::write_spans`], if each span has all its `BLOCKS`.
#[inline(always)]
fn write_whole_spans<const SAMPLES: usize, const BLOCKS: usize>(items: &[Item<SAMPLES>], spans: &mut [u32]) -> usize {
    for (items, span) in items.as_chunks::<BLOCKS>().0.iter().zip(spans.chunks_exact_mut(1 + SAMPLES)) {
        span[0] = (items[0].index() * size_of::<Block>()) as u32;
        for (sample, mask) in span[1..].iter_mut().enumerate() {
            *mask = items.iter().rfold(0, |later, item| later << 16 | u32::from(item.masks[sample]));
        }
    }
    items.len() / BLOCKS
}

/// The work of one draw, or of several that shade alike.
struct Feed<'a> {
    engine: &'a Engine,
    bins: &'a Bins<'a>,
    slots: &'a [Slot],
    state: &'a Prepared,
    routines: &'a Variant<FragmentRoutines>,
    quad_routine: &'a Routine,
    /// A power of two.
    quads_per_vector: usize,
    resources: [u64; 2],
    records: &'a mut Records,
    tile: &'a mut [Block],
    scratch: &'a mut FeedScratch,
    mark: &'a Mark,
}

impl<'a> Feed<'a> {
    /// Tells the watchdog whose work comes next. A spare slot leaves that as it is.
    #[inline(always)]
    fn set_mark(&self, slot: usize) {
        if let Some(slot) = self.slots.get(slot) {
            self.mark.set(self.state.program.id, slot.draw);
        }
    }

    /// If a primitive should go by blocks, writes its spans, and gives their routine and number.
    #[inline(always)]
    fn plan_blocks<const SAMPLES: usize>(
        &mut self,
        pixels: usize,
        items: &[Item<SAMPLES>],
    ) -> Option<(&'a Routine, usize)> {
        if pixels < MIN_BLOCK_FILL * items.len() || !self.state.pixel.has_tiers {
            return None;
        }
        let spans = self.write_spans(items);
        if 16 * pixels < MIN_BLOCK_FILL * spans * self.routines.later_width() as usize {
            return None;
        }
        Some((self.routines.want(self.engine, &self.state.program, Packing::Blocks, pixels)?, spans))
    }

    /// Gives the number of spans. Blocks that share one are next to each other in `items`.
    #[inline(always)]
    fn write_spans<const SAMPLES: usize>(&mut self, items: &[Item<SAMPLES>]) -> usize {
        let within_span = self.routines.later_width() as usize / 16 - 1;
        let (mut count, mut last_start, mut masks) = (0, usize::MAX, [0; SAMPLES]);
        if within_span == 0 || items.len() == TILE_BLOCKS {
            return match within_span {
                0 => write_whole_spans::<SAMPLES, 1>(items, &mut self.scratch.spans),
                _ => write_whole_spans::<SAMPLES, 2>(items, &mut self.scratch.spans),
            };
        }
        for item in items {
            let (start, shift) = (item.index() & !within_span, 16 * (item.index() & within_span));
            let is_new = start != last_start;
            (count, last_start) = (count + usize::from(is_new), start);
            for (mask, own) in masks.iter_mut().zip(item.masks) {
                *mask = u32::from(own) << shift | if is_new { 0 } else { *mask };
            }
            let span = &mut self.scratch.spans[(count - 1) * (1 + SAMPLES)..][..1 + SAMPLES];
            span[0] = (start * size_of::<Block>()) as u32;
            span[1..].copy_from_slice(&masks);
        }
        count
    }

    /// Shades each pixel from planes that start at that pixel.
    #[cold]
    fn sliver<const SAMPLES: usize>(&mut self, subject: &Subject<'_>, slot: usize, items: &[Item<SAMPLES>]) {
        let (equations, mut spare_slots) = (subject.equations(), SPARE_SLOTS);
        for item in items {
            let corner = [i32::from(item.block) % BLOCKS_ACROSS, i32::from(item.block) / BLOCKS_ACROSS];
            for lane in (0..16).filter(|lane| item.pixels() >> lane & 1 != 0) {
                let spare = spare_slots.next().unwrap_or_else(|| {
                    self.shade_quads();
                    spare_slots = SPARE_SLOTS.start + 1..SPARE_SLOTS.end;
                    SPARE_SLOTS.start
                });
                let pixel = [4 * corner[0] + LANE_X.0[lane] as i32, 4 * corner[1] + LANE_Y.0[lane] as i32];
                self.records.copy(slot, spare, self.state.pixel.record_rows);
                subject.write_weights(self.records, spare, &equations, pixel);
                self.queue_all(&[Item {
                    slot: spare as u16,
                    block: item.block,
                    masks: item.masks.map(|mask| mask & 1 << lane),
                }]);
            }
        }
        self.shade_quads();
    }

    #[inline(always)]
    fn queue_all<const SAMPLES: usize>(&mut self, mut items: &[Item<SAMPLES>]) {
        while let Some(first) = items.first() {
            self.set_mark(first.slot.into());
            let (queue, quads_per_vector, pixel) = (&mut self.scratch.quads, self.quads_per_vector, &*self.state.pixel);
            let taken = if pixel.opaque {
                self.engine.level.run(Enqueue::<SAMPLES, false> { queue, items, quads_per_vector, in_pairs: false })
            } else {
                self.engine.level.run(Enqueue::<SAMPLES, true> {
                    queue,
                    items,
                    quads_per_vector,
                    in_pairs: pixel.fixed_packing,
                })
            };
            items = &items[taken..];
            if !items.is_empty() {
                self.shade_quads();
            }
        }
    }

    #[inline(always)]
    fn shade_spans<const SAMPLES: usize>(&mut self, routine: &Routine, slot: usize, count: usize) {
        let mut done = 0;
        while done < count {
            let part = if self.scratch.ahead.is_empty() { count - done } else { SPANS_PER_STEP.min(count - done) };
            self.call(routine, slot, self.scratch.spans[done * (1 + SAMPLES)..].as_ptr() as u64, part);
            done += part;
        }
    }

    fn shade_quads(&mut self) {
        let Some((address, count)) = self.scratch.quads.take(self.quads_per_vector) else { return };
        if self.state.pixel.has_tiers {
            self.routines.want(self.engine, &self.state.program, Packing::Quads, 4 * count);
        }
        self.call(self.quad_routine, 0, address, count);
    }

    fn call(&mut self, routine: &Routine, slot: usize, work: u64, count: usize) {
        let FeedScratch { place, frame, ahead, .. } = &mut *self.scratch;
        ahead.step();
        let params = [
            self.resources[0],
            self.resources[1],
            &raw const self.state.pixel.constants as u64,
            self.tile.as_mut_ptr() as u64,
            self.records.address(slot),
            work,
            count as u64,
            &raw mut *place as u64,
        ];
        // SAFETY: the routine was built for this pass's planes, which the tile holds, and for these records and this
        // work, whose offsets are inside them. The caller of `draw` keeps the resources valid. If the run is
        // cancelled, the flush reports it.
        unsafe { routine.run(frame, &params) };
        if self.state.pixel.routine_counts {
            for (counter, counts) in [
                (Counter::FragmentInvocations, &mut place.invocations),
                (Counter::SamplesPassed, &mut place.samples_passed),
            ] {
                self.state.queries.add(counter, counts.iter_mut().map(|count| u64::from(std::mem::take(count))).sum());
            }
            if let Some(trace) = &self.state.pixel.trace {
                let Self { state, bins, slots, quads_per_vector, .. } = *self;
                let (records, place, quads) = (&*self.records, &self.scratch.place, self.scratch.quads.taken(count));
                trace.see_fragments(&Shaded { state, bins, slots, records, place, quads, quads_per_vector });
            }
        }
    }
}
