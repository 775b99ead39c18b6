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

        // Tiles with nothing to draw are quick, so they go last and even out the workers.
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

        // The fullest tiles go first, so that none is left for one worker at the end.
        let entry_count = |range: &Range<u32>| {
            runs[range.start as usize..range.end as usize].iter().map(|run| run.entries.len()).sum::<usize>()
        };
        tiles[..drawn].sort_by_cached_key(|(_, range)| Reverse(entry_count(range) / EVEN_ENTRIES));

        let bins = Bins { chunks, clears: &self.clears, draws: &self.draws, states: &self.states };
        let job = TileJob::new(&self.engine, targets, &bins, &self.unfinished, end);
        let render = |worker: usize, index: usize| {
            host::memory::require_reserve();
            let ((id, range), mut scratch) = (&tiles[index], self.scratch[worker].lock());
            // SAFETY: each tile is listed once, and the callers of `begin_pass` and `draw` keep their memory valid.
            unsafe {
                job.render(
                    *id,
                    &runs[range.start as usize..range.end as usize],
                    &mut scratch.get_or_insert_default().tile,
                    &self.engine.progress.workers[worker],
                )
            };
        };
        if targets.trace.is_none() {
            self.engine.workers.for_each(tiles.len(), render);
        } else {
            (0..tiles.len()).for_each(|index| render(0, index));
        }
    }
}
