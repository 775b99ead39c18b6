//! Hands a tile's visible samples to fragment routines: the blocks of a large primitive as they are, and the rest as
//! quads packed from many primitives.
#![allow(unsafe_code)]

use lanes::{Frame, Routine};

use super::abi::{Place, Quad, Row};
use super::pixels::Packing;
use super::record::Subject;
use super::tiers::FragmentRoutines;
use crate::backlog::{Bins, Prepared};
use crate::counters::Counter;
use crate::engine::Engine;
use crate::raster::Visible;
use crate::raster::hidden::remove_hidden;
use crate::raster::items::{Item, ItemStore, LANE_X, LANE_Y};
use crate::simd::{Block, Kernel, Simd};
use crate::tile::{BLOCKS_ACROSS, TILE_BLOCKS};
use crate::variants::Variant;

/// Records and quads are shaded while they are still in the first-level cache.
const RECORD_ROWS: usize = 1024;
const QUAD_LIMIT: usize = 256;
/// One primitive adds a tile's quads at most. Each of its blocks may first pad out a vector.
const QUAD_CAPACITY: usize = QUAD_LIMIT + TILE_BLOCKS * (4 + 16) + 16;
/// A primitive goes by blocks if it has this many pixels, and they fill this many sixteenths of its vectors.
const MIN_BLOCK_PIXELS: usize = 64;
const MIN_BLOCK_FILL: usize = 10;

/// One worker's buffers.
pub(crate) struct FeedScratch {
    pub place: Place,
    pub frame: Frame,
    records: Box<[Row]>,
    quads: Box<[Quad]>,
    spans: Box<[u32]>,
    /// For each block, the number of the last vector that got a quad of it, and the pixels that it has there.
    queued: [(u64, u16); TILE_BLOCKS],
    /// How many vectors have been started. It never repeats, so `queued` needs no clearing.
    vectors: u64,
}

impl Default for FeedScratch {
    fn default() -> Self {
        Self {
            place: Place::default(),
            frame: Frame::default(),
            records: vec![Row::default(); RECORD_ROWS].into(),
            quads: vec![Quad::default(); QUAD_CAPACITY].into(),
            spans: vec![0; (TILE_BLOCKS + 1) * (1 + 16)].into(),
            queued: [(0, 0); TILE_BLOCKS],
            vectors: 1,
        }
    }
}

/// Shades everything in `visible`, in order.
pub(crate) struct Shade<'a, const SAMPLES: usize> {
    pub engine: &'a Engine,
    pub bins: &'a Bins<'a>,
    pub visible: &'a [Visible],
    pub items: &'a mut ItemStore,
    pub tile: &'a mut [Block],
    pub scratch: &'a mut FeedScratch,
}

impl<const SAMPLES: usize> Kernel for Shade<'_, SAMPLES> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, _: S) {
        let Self { engine, bins, visible, tile, scratch, .. } = self;
        let items = self.items.list::<SAMPLES>().slots;
        if visible.iter().skip(1).any(|primitive| primitive.opaque) {
            remove_hidden(visible, items);
        }
        let mut rest = visible;
        while let Some(first) = rest.first() {
            let draw = bins.group(first.chunk, &first.entry).draw;
            let (inputs, state) = bins.draw(draw);
            scratch.place.view = inputs.view;
            let resources = [inputs.resources.set_table, inputs.resources.push_constants];
            let routines = state.pixel.routines.as_deref().expect("only a draw with routines has visible primitives");
            let (quad_routine, width) = routines.quads(engine);
            let quads_per_vector = width as usize / 4;
            let mut feed = Feed {
                engine,
                state,
                routines,
                quad_routine,
                quads_per_vector,
                resources,
                tile,
                scratch,
                quad_count: 0,
                row_count: 0,
            };
            while let Some((primitive, later)) = rest.split_first() {
                let (chunk, group) =
                    (&bins.chunks[primitive.chunk as usize], bins.group(primitive.chunk, &primitive.entry));
                if group.draw != draw {
                    break;
                }
                let subject =
                    Subject { visible: primitive, chunk, group, state, tile_origin: feed.scratch.place.origin };
                feed.primitive(&subject, &items[primitive.items()]);
                rest = later;
            }
            feed.shade_quads();
        }
    }
}

/// The work of one draw.
struct Feed<'a> {
    engine: &'a Engine,
    state: &'a Prepared,
    routines: &'a Variant<FragmentRoutines>,
    quad_routine: &'a Routine,
    resources: [u64; 2],
    tile: &'a mut [Block],
    scratch: &'a mut FeedScratch,
    quad_count: usize,
    row_count: usize,
    /// A power of two.
    quads_per_vector: usize,
}

impl Feed<'_> {
    #[inline(always)]
    fn primitive<const SAMPLES: usize>(&mut self, subject: &Subject<'_>, items: &[Item<SAMPLES>]) {
        let (state, pixel) = (self.state, &self.state.pixel);
        let pixel_count: usize = items.iter().map(|item| item.pixels().count_ones() as usize).sum();
        if pixel_count == 0 {
            return;
        }
        let (first_row, is_sliver) = self.record(subject, subject.visible.depth.origin);
        if is_sliver {
            return self.sliver(subject, items);
        }
        if pixel_count >= MIN_BLOCK_PIXELS
            && pixel.has_tiers
            && let spans = self.write_spans(items)
            && 16 * pixel_count >= MIN_BLOCK_FILL * spans * self.engine.paired_width() as usize
            && let Some(routine) = self.routines.want(self.engine, &state.program, Packing::Blocks, pixel_count)
        {
            // Once hidden samples are gone, no two opaque primitives share one, and their order no longer matters.
            if !pixel.opaque {
                self.shade_quads();
            }
            return self.call(routine, first_row, self.scratch.spans.as_ptr() as u64, spans);
        }
        for item in items {
            self.queue(item, first_row);
        }
    }

    /// Gives the number of spans. Blocks that share one are next to each other in `items`.
    #[inline(always)]
    fn write_spans<const SAMPLES: usize>(&mut self, items: &[Item<SAMPLES>]) -> usize {
        let within_span = self.engine.paired_width() as usize / 16 - 1;
        let (mut count, mut last_start, mut masks) = (0, usize::MAX, [0; SAMPLES]);
        for item in items.iter().filter(|item| item.pixels() != 0) {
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

    /// Gives the record's first row, and whether the primitive is a sliver.
    #[inline(always)]
    fn record(&mut self, subject: &Subject<'_>, anchor: [u8; 2]) -> (usize, bool) {
        let rows = self.state.pixel.record_rows;
        if self.row_count + rows > RECORD_ROWS || self.quad_count > QUAD_LIMIT {
            self.shade_quads();
        }
        let first_row = self.row_count;
        self.row_count += rows;
        (first_row, subject.write(anchor, &mut self.scratch.records[first_row..self.row_count]))
    }

    #[cold]
    fn sliver<const SAMPLES: usize>(&mut self, subject: &Subject<'_>, items: &[Item<SAMPLES>]) {
        for item in items {
            let corner =
                [item.block % BLOCKS_ACROSS as u16, item.block / BLOCKS_ACROSS as u16].map(|block| 4 * block as u8);
            for lane in (0..16).filter(|lane| item.pixels() >> lane & 1 != 0) {
                let (first_row, _) =
                    self.record(subject, [corner[0] + LANE_X.0[lane] as u8, corner[1] + LANE_Y.0[lane] as u8]);
                self.queue(&Item { block: item.block, masks: item.masks.map(|mask| mask & 1 << lane) }, first_row);
            }
        }
    }

    #[inline(always)]
    fn queue<const SAMPLES: usize>(&mut self, item: &Item<SAMPLES>, first_row: usize) {
        let (pixels, pixel_state) = (item.pixels(), &self.state.pixel);
        if !pixel_state.opaque {
            // A vector loads before it stores, so two lanes on one pixel need a vector each.
            let (vector, queued) = self.scratch.queued[item.index()];
            if vector == self.vector_of(self.quad_count) && queued & pixels != 0 {
                self.fill_vector();
            }
        }
        let wanted =
            if pixel_state.fixed_packing { pixels | (pixels & 0x0f0f) << 4 | (pixels & 0xf0f0) >> 4 } else { pixels };
        let (slots, mut count) = (&mut self.scratch.quads[self.quad_count..][..4], 0);
        for quad in 0..4 {
            let nibble = |mask: u16| u32::from(mask >> (4 * quad) & 0xf);
            let mut coverage = [0; 2];
            for (sample, &mask) in item.masks.iter().enumerate() {
                coverage[sample / 8] |= nibble(mask) << (4 * (sample % 8));
            }
            let tile_offset_bytes = (item.index() * size_of::<Block>() + quad * size_of::<Row>()) as u32;
            slots[count & 3] =
                Quad { record_offset_bytes: (first_row * size_of::<Row>()) as u32, tile_offset_bytes, coverage };
            count += usize::from(nibble(wanted) != 0);
        }
        self.quad_count += count;
        if !pixel_state.opaque && count > 0 {
            let last_vector = self.vector_of(self.quad_count - 1);
            let (vector, queued) = &mut self.scratch.queued[item.index()];
            *queued = pixels | if *vector == last_vector { *queued } else { 0 };
            *vector = last_vector;
        }
    }

    #[inline(always)]
    fn vector_of(&self, quad: usize) -> u64 {
        self.scratch.vectors + (quad >> self.quads_per_vector.trailing_zeros()) as u64
    }

    /// Pads with copies of the last quad that cover nothing.
    #[inline(always)]
    fn fill_vector(&mut self) {
        while self.quad_count & (self.quads_per_vector - 1) != 0 {
            self.scratch.quads[self.quad_count] = Quad { coverage: [0; 2], ..self.scratch.quads[self.quad_count - 1] };
            self.quad_count += 1;
        }
    }

    /// The records stay readable until the next one is written.
    fn shade_quads(&mut self) {
        if self.quad_count > 0 {
            if self.state.pixel.has_tiers {
                self.routines.want(self.engine, &self.state.program, Packing::Quads, 4 * self.quad_count);
            }
            self.fill_vector();
            self.call(self.quad_routine, 0, self.scratch.quads.as_ptr() as u64, self.quad_count);
            self.scratch.vectors = self.vector_of(self.quad_count);
        }
        (self.quad_count, self.row_count) = (0, 0);
    }

    fn call(&mut self, routine: &Routine, first_row: usize, work: u64, count: usize) {
        let FeedScratch { place, frame, records, .. } = &mut *self.scratch;
        let params = [
            self.resources[0],
            self.resources[1],
            &raw const self.state.pixel.constants as u64,
            self.tile.as_mut_ptr() as u64,
            records[first_row..].as_ptr() as u64,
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
        }
    }
}
