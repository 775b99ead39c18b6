//! One tile's turn in a wave: load or clear it, draw its entries, and store it or set it aside.
#![allow(unsafe_code)]

use parking_lot::Mutex;
use rustc_hash::FxHashMap;
use texel::Surface;

use super::memory::{Transfer, fill};
use super::targets::{AttachmentSet, Planes, Target, Targets};
use super::{PLANE_BLOCKS, PLANE_BYTES, RowsAhead, TILE_SIZE, TileGrid, TileId};
use crate::backlog::Bins;
use crate::engine::Engine;
use crate::fragment::feed::{FeedScratch, Shade};
use crate::geometry::bins::{EntryKind, Run};
use crate::progress::Mark;
use crate::raster::coarse_depth::CoarseDepth;
use crate::raster::items::with_samples;
use crate::raster::{Rasterise, Waiting};
use crate::simd::{Block, LINE_BYTES, prefetch};
use crate::spares::keep_within;
use crate::state::Rect;

/// How much memory for the planes that wait between waves is kept from one pass to the next.
const SPARE_BYTES: usize = 128 << 20;

/// A clear inside a pass.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Clear {
    pub planes: Planes,
    pub words: [u32; 4],
    pub pixels: Rect,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum WaveEnd {
    /// The bins were full, and more will come.
    More,
    /// Memory must be up to date.
    Barrier,
    Pass,
}

/// A tile that an earlier wave has drawn in. Memory has its attachments, but for those that the pass discards: they
/// wait here, so that where a wave ends never shows in memory.
#[derive(Default)]
struct Visited {
    cleared: AttachmentSet,
    parked: AttachmentSet,
    planes: Vec<Block>,
}

#[derive(Default)]
pub(crate) struct Unfinished {
    tiles: FxHashMap<TileId, Visited>,
    spare_buffers: Vec<Vec<Block>>,
}

impl Unfinished {
    /// The tiles with something that memory lacks.
    pub fn ids(&self) -> impl Iterator<Item = TileId> {
        self.tiles.iter().filter(|(_, tile)| tile.parked != 0).map(|(id, _)| *id)
    }

    /// Forgets all tiles, and keeps a bounded supply of buffers.
    pub fn reset(&mut self) {
        self.spare_buffers.extend(self.tiles.drain().map(|(_, tile)| tile.planes));
        keep_within(&mut self.spare_buffers, SPARE_BYTES, |buffer| buffer.capacity() * size_of::<Block>());
    }
}

/// One worker's buffers.
#[derive(Default)]
pub(crate) struct TileScratch {
    blocks: Vec<Block>,
    coarse: CoarseDepth,
    waiting: Waiting,
    feed: FeedScratch,
}

/// What all tiles of a wave share.
pub(crate) struct TileJob<'a> {
    engine: &'a Engine,
    targets: &'a Targets,
    bins: &'a Bins<'a>,
    unfinished: &'a Mutex<Unfinished>,
    end: WaveEnd,
    /// The attachments that start with a clear, that memory need not get, and that are resolved.
    to_clear: AttachmentSet,
    discarded: AttachmentSet,
    resolved: AttachmentSet,
}

impl<'a> TileJob<'a> {
    pub fn new(
        engine: &'a Engine,
        targets: &'a Targets,
        bins: &'a Bins<'a>,
        unfinished: &'a Mutex<Unfinished>,
        end: WaveEnd,
    ) -> Self {
        let to_clear = targets.set(|target| target.clear.is_some());
        let discarded = if end == WaveEnd::Barrier { 0 } else { targets.set(|target| !target.attachment.store) };
        let resolved = targets.set(|target| target.resolve.is_some());
        Self { engine, targets, bins, unfinished, end, to_clear, discarded, resolved }
    }

    /// `next` is the tile that this thread is likely to take afterwards.
    ///
    /// # Safety
    /// The attachments and all that the draws use are valid, and no other thread renders this tile.
    pub unsafe fn render(
        &self,
        (id, next): (TileId, Option<TileId>),
        runs: &[Run],
        scratch: &mut TileScratch,
        mark: &Mark,
    ) {
        let Self { targets, resolved, .. } = *self;
        let (position, layer) = targets.grid.locate(id);
        let origin = TileGrid::pixels(position).min;
        let pixels = TileGrid::pixels(position).intersect(targets.pass.area).relative_to(origin);
        (scratch.feed.place.origin, scratch.feed.place.layer) = (origin, layer);

        let mut visited = self.unfinished.lock().tiles.remove(&id).unwrap_or_default();
        // With no room to set them aside, discarded attachments are stored after all, which Vulkan allows.
        let lacks_room = || !host::memory::has_room(targets.plane_count as usize * PLANE_BYTES);
        let discarded = if self.end == WaveEnd::More && lacks_room() { 0 } else { self.discarded };
        let cleared = self.to_clear & !visited.cleared;
        let drawn = |set: AttachmentSet| if runs.is_empty() { 0 } else { set };
        let needed = drawn(targets.used) | resolved | ((cleared | visited.parked) & !discarded);
        let changed = (drawn(targets.written) | cleared | visited.parked) & needed;

        let mut tile = std::mem::take(&mut scratch.blocks);
        tile.resize(tile.len().max(targets.plane_count as usize * PLANE_BLOCKS), Block::default());
        let mut parked = &visited.planes[..];
        for (index, target) in targets.each(needed | visited.parked) {
            if visited.parked >> index & 1 != 0 {
                let (own, rest) = parked.split_at(target.planes.all_blocks().len());
                parked = rest;
                if needed >> index & 1 != 0 {
                    tile[target.planes.all_blocks()].copy_from_slice(own);
                }
                continue;
            }
            for sample in 0..target.planes.samples {
                let planes = &mut tile[target.planes.blocks(sample)];
                match target.clear.filter(|_| cleared >> index & 1 != 0) {
                    Some(words) => fill(planes, Rect::new([0; 2], [TILE_SIZE as u32; 2]), words),
                    // SAFETY: `Targets` has cut the area and layers to the surface, and the tile is this thread's.
                    None => self.engine.level.run(unsafe {
                        Transfer::<false>::new(planes, &target.attachment.surface, origin, pixels, layer, sample)
                    }),
                }
            }
        }

        self.plan_fetches(&mut scratch.feed.ahead, id, next, needed & !cleared & !visited.parked, changed & !discarded);
        Drawing { job: self, tile: &mut tile, scratch, mark, samples: 1, last_state: None }.draw(runs);
        scratch.feed.ahead.clear();
        mark.clear();

        let store = |planes: &mut [Block], surface: &Surface, sample: u32| {
            // SAFETY: as for the load.
            self.engine.level.run(unsafe { Transfer::<true>::new(planes, surface, origin, pixels, layer, sample) });
        };
        for (_, target) in targets.each(changed & !discarded) {
            for sample in 0..target.planes.samples {
                store(&mut tile[target.planes.blocks(sample)], &target.attachment.surface, sample);
            }
        }
        for (_, target) in targets.each(resolved) {
            let (Some(routine), Some(resolve)) = (&target.resolve, target.attachment.resolve) else { continue };
            let (samples, spare) = tile.split_at_mut(targets.spare_plane as usize * PLANE_BLOCKS);
            let params = [samples[target.planes.all_blocks()].as_ptr() as u64, spare.as_mut_ptr() as u64];
            // SAFETY: the routine reads this attachment's planes, and writes at most the four spare ones.
            unsafe { routine.run(&mut scratch.feed.frame, &params) };
            store(spare, &resolve.surface, 0);
        }
        if self.end == WaveEnd::More {
            // What was parked was used, and `used` only grows, so all of it is in the tile.
            (visited.cleared, visited.parked) = (visited.cleared | needed, changed & discarded);
            self.park(&mut visited, &tile);
        }
        if self.end == WaveEnd::More || visited.parked != 0 {
            self.unfinished.lock().tiles.insert(id, visited);
        }
        scratch.blocks = tile;
    }

    /// A tile's own rows are in the cache if it has loaded them, and then the next tile is likely to load too.
    fn plan_fetches(
        &self,
        ahead: &mut RowsAhead,
        id: TileId,
        next: Option<TileId>,
        loaded: AttachmentSet,
        stored: AttachmentSet,
    ) {
        let Self { targets, .. } = self;
        let mut add = |surface: &Surface, id: TileId, will_write: bool| {
            let (position, layer) = targets.grid.locate(id);
            ahead.add(surface, TileGrid::pixels(position).intersect(targets.pass.area), layer, will_write);
        };
        for (index, Target { attachment, .. }) in targets.each(loaded | stored) {
            if let Some(id) = if loaded >> index & 1 != 0 { next } else { Some(id) } {
                add(&attachment.surface, id, stored >> index & 1 != 0);
            }
        }
        for resolve in targets.each(self.resolved).filter_map(|(_, target)| target.attachment.resolve) {
            add(&resolve.surface, id, true);
        }
    }

    fn park(&self, visited: &mut Visited, tile: &[Block]) {
        if visited.parked != 0 && visited.planes.capacity() == 0 {
            visited.planes = self.unfinished.lock().spare_buffers.pop().unwrap_or_default();
        }
        visited.planes.clear();
        for (_, target) in self.targets.each(visited.parked) {
            visited.planes.reserve_exact(target.planes.all_blocks().len());
            visited.planes.extend_from_slice(&tile[target.planes.all_blocks()]);
        }
    }
}

/// Draws entries in order, and puts shading off for as long as that cannot show.
struct Drawing<'a> {
    job: &'a TileJob<'a>,
    tile: &'a mut [Block],
    scratch: &'a mut TileScratch,
    mark: &'a Mark,
    /// The sample count of the waiting items.
    samples: u32,
    /// The latest state, and whether it was deferrable.
    last_state: Option<(u32, bool)>,
}

impl Drawing<'_> {
    fn draw(&mut self, runs: &[Run]) {
        let TileJob { engine, bins, .. } = *self.job;
        let (origin, layer) = (self.scratch.feed.place.origin, self.scratch.feed.place.layer);
        self.scratch.coarse.forget();
        for (index, run) in runs.iter().enumerate() {
            if let Some(later) = runs.get(index + 2) {
                let first =
                    bins.chunks[later.chunk as usize].entries.as_ptr().wrapping_add(later.entries.start as usize);
                (0..4).for_each(|line| prefetch(first.wrapping_byte_add(LINE_BYTES * line)));
            }
            if let Some(next) = runs.get(index + 1) {
                bins.chunks[next.chunk as usize].prefetch_vertices::<3>(next.entries.clone());
            }
            let chunk = &bins.chunks[run.chunk as usize];
            let mut entries = run.entries.clone();
            while !entries.is_empty() && !engine.is_cancelled() {
                let first = &chunk.entries[entries.start as usize];
                let group = chunk.group(first);
                if group.layer != layer || first.kind == EntryKind::Clear {
                    if group.layer == layer {
                        self.clear(&bins.clears[first.index as usize]);
                    }
                    entries.start += 1;
                    continue;
                }
                let state = &*bins.states[group.state as usize];
                let may_wait =
                    |(last, deferrable): (u32, bool)| last == group.state || (deferrable && state.pixel.deferrable);
                if !self.last_state.is_none_or(may_wait)
                    || self.samples != state.geometry.samples
                    || !self.scratch.waiting.has_room()
                {
                    self.shade();
                }
                (self.last_state, self.samples) = (Some((group.state, state.pixel.deferrable)), state.geometry.samples);
                self.mark.set(state.program.id, group.draw);
                self.scratch.feed.ahead.step();
                entries.start = with_samples!(self.samples, SAMPLES => engine.level.run(Rasterise::<SAMPLES> {
                    chunk,
                    chunk_index: run.chunk,
                    entries: entries.clone(),
                    state,
                    origin,
                    plain: engine.settings.debug.no_fast_paths,
                    tile: self.tile,
                    coarse: &mut self.scratch.coarse,
                    waiting: &mut self.scratch.waiting,
                }));
            }
        }
        self.shade();
    }

    fn shade(&mut self) {
        let (TileJob { engine, bins, .. }, TileScratch { waiting, feed, .. }) = (self.job, &mut *self.scratch);
        if waiting.items.len > 0 {
            with_samples!(self.samples, SAMPLES => engine.level.run(Shade::<SAMPLES> { engine, bins, waiting, tile: self.tile, scratch: feed, mark: self.mark }));
        }
        waiting.clear();
    }

    fn clear(&mut self, clear: &Clear) {
        self.shade();
        self.scratch.coarse.forget();
        let pixels = clear
            .pixels
            .relative_to(self.scratch.feed.place.origin)
            .intersect(Rect::new([0; 2], [TILE_SIZE as u32; 2]));
        for sample in 0..clear.planes.samples {
            fill(&mut self.tile[clear.planes.blocks(sample)], pixels, clear.words);
        }
    }
}
