//! A wave's second phase: which tiles are visited, and in what order.
#![allow(unsafe_code)]

use std::cmp::Reverse;
use std::ops::Range;

use super::{Backlog, Bins};
use crate::geometry::bins::{Chunk, Run, sort_by_tile};
use crate::tile::{TileGrid, TileId, TileJob, WaveEnd};

/// Tiles whose entries differ by less than this keep their order, in which neighbours share vertices and texels.
const EVEN_ENTRIES: usize = 1024;

impl Backlog {
    pub(super) fn run_tiles(&self, chunks: &[Chunk], end: WaveEnd) {
        let mut pairs: Vec<(TileId, Run)> = Vec::with_capacity(chunks.iter().map(|chunk| chunk.runs.len()).sum());
        for (chunk, Chunk { runs, .. }) in (0..).zip(chunks) {
            pairs.extend(runs.iter().map(|(tile, entries)| (*tile, Run { chunk, entries: entries.clone() })));
        }
        let (mut runs, mut tiles) = (Vec::new(), Vec::new());
        sort_by_tile(&mut pairs, &mut Vec::new(), &mut runs, &mut tiles);

        let (targets, area) = (&self.targets, self.targets.pass.area);
        let idle: Vec<TileId> = match end {
            WaveEnd::More => Vec::new(),
            _ if area.is_empty() => Vec::new(),
            _ if targets.has_work_everywhere(end == WaveEnd::Pass) => {
                targets.layers().flat_map(|layer| targets.grid.ids(TileGrid::tiles_of(area), layer)).collect()
            }
            _ => self.unfinished.lock().ids().collect(),
        };
        let drawn = tiles.len();
        for id in idle {
            if tiles[..drawn].binary_search_by_key(&id, |(tile, _)| *tile).is_err() {
                tiles.push((id, 0..0));
            }
        }

        // Each worker starts in its own band of the picture, which its cache may hold from the last wave or frame. There
        // the fullest tiles go first, so that none is left for one worker at the end.
        let entry_count = |range: &Range<u32>| {
            runs[range.start as usize..range.end as usize].iter().map(|run| run.entries.len()).sum::<usize>()
        };
        let workers = self.engine.workers.count();
        let home_of = |id: TileId| targets.grid.band(id, workers);
        tiles.sort_by_cached_key(|(id, range)| {
            (home_of(*id), range.is_empty(), Reverse(entry_count(range) / EVEN_ENTRIES))
        });
        let start_of = |worker: usize| tiles.partition_point(|(id, _)| home_of(*id) < worker);
        let homes: Vec<Range<usize>> = (0..workers).map(|worker| start_of(worker)..start_of(worker + 1)).collect();

        let bins = Bins { chunks, clears: &self.clears, draws: &self.draws, states: &self.states };
        let job = TileJob::new(&self.engine, targets, &bins, &self.unfinished, end);
        let render = |worker: usize, index: usize| {
            host::memory::require_reserve();
            let ((id, range), mut scratch) = (&tiles[index], self.workshop.scratch[worker].lock());
            // SAFETY: each tile is listed once, and the callers of `begin_pass` and `draw` keep their memory valid.
            unsafe {
                job.render(
                    (*id, tiles.get(index + 1).map(|(next, _)| *next)),
                    &runs[range.start as usize..range.end as usize],
                    &mut scratch.get_or_insert_default().tile,
                    &self.engine.progress.workers[worker],
                )
            };
        };
        if targets.trace.is_none() {
            self.engine.workers.for_each_at_home(&homes, render);
        } else {
            (0..tiles.len()).for_each(|index| render(0, index));
        }
    }
}
