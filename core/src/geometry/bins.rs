//! What one job leaves for the tiles: its surviving primitives, listed by tile in API order.

use std::ops::Range;

use super::lattice::Edge;
use super::shape::Shape;
use crate::explain::Binned;
use crate::simd::{Row, prefetch};
use crate::state::Rect;
use crate::tile::{TILE_BITS, TileGrid, TileId};

/// Once its entries have been repeated this often for further tiles, a chunk lists each new entry once, and all tiles in
/// reach look through that list. So a job of screen-sized triangles takes bounded memory on any target.
const MAX_REPEATS: usize = 1 << 17;
/// Even the smallest primitive can touch this many tiles, so these never count as repeats.
const FREE_TILES: usize = 4;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum EntryKind {
    /// For these three, the vertices and the state say it all, and `index` is the primitive ID.
    #[default]
    Triangle,
    Line,
    Point,
    /// `index` is into [`Chunk::shapes`].
    Shape,
    /// `index` is into the pass's clears.
    Clear,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Entry {
    pub kind: EntryKind,
    pub faces_back: bool,
    pub vertices: [u16; 3],
    /// Into [`Chunk::groups`].
    pub group: u32,
    pub index: u32,
}

/// The vertices of one piece, as seen through one viewport on one layer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Group {
    pub draw: u32,
    /// The draw whose resources serve for its fragments.
    pub shaded_as: u32,
    /// For a clear, one that no draw has.
    pub state: u32,
    pub layer: u32,
    pub viewport: u32,
    pub first_screen_vertex: usize,
    pub first_record_word: usize,
}

/// The entries of a chunk that one tile must look at.
#[derive(Clone, Debug, Default)]
pub(crate) struct Run {
    pub chunk: u32,
    pub entries: Range<u32>,
}

#[derive(Default)]
pub(crate) struct Chunk {
    /// Each is a [`ScreenVertex`](super::outcode::ScreenVertex).
    pub screen: Vec<Row>,
    pub records: Vec<u32>,
    pub groups: Vec<Group>,
    /// Each with its primitive ID.
    pub shapes: Vec<(Shape, u32)>,
    pub entries: Vec<Entry>,
    pub runs: Vec<(TileId, Range<u32>)>,
    /// Filled only while `outcode explain` watches a pixel.
    pub binned: Vec<Binned>,
}

impl Chunk {
    pub fn clear(&mut self) {
        self.screen.clear();
        self.records.clear();
        self.groups.clear();
        self.shapes.clear();
        self.entries.clear();
        self.runs.clear();
        self.binned.clear();
    }

    #[inline(always)]
    pub fn group(&self, entry: &Entry) -> &Group {
        &self.groups[entry.group as usize]
    }

    /// Starts to fetch vertices of the first few of `entries`, which another worker may have written. Within a long run,
    /// neighbours share vertices and cache lines, so one of the three `CORNERS` of each brings most.
    #[inline(never)]
    pub fn prefetch_vertices<const CORNERS: usize>(&self, entries: Range<u32>) {
        let entries = self.entries.get(entries.start as usize..entries.end as usize).unwrap_or_default();
        for (entry, first_corner) in entries.iter().zip([0, 1, 2, 0, 1, 2, 0, 1, 2, 0, 1, 2, 0, 1, 2, 0]) {
            let screen = self.screen.as_ptr().wrapping_add(self.group(entry).first_screen_vertex);
            for corner in first_corner..first_corner + CORNERS {
                prefetch(screen.wrapping_add(entry.vertices[corner % 3].into()));
            }
        }
    }

    pub fn capacity_bytes(&self) -> usize {
        fn room<T>(items: &Vec<T>) -> usize {
            items.capacity() * size_of::<T>()
        }
        room(&self.screen)
            + room(&self.records)
            + room(&self.groups)
            + room(&self.shapes)
            + room(&self.entries)
            + room(&self.runs)
            + room(&self.binned)
    }

    pub fn size_bytes(&self) -> usize {
        let vertices = size_of_val(&self.screen[..]) + size_of_val(&self.records[..]) + size_of_val(&self.groups[..]);
        let primitives = size_of_val(&self.shapes[..]) + size_of_val(&self.binned[..]);
        vertices + primitives + size_of_val(&self.entries[..]) + size_of_val(&self.runs[..])
    }
}

/// Entries on their way into a chunk.
#[derive(Default)]
pub(crate) struct Sorter {
    pairs: Vec<(TileId, Entry)>,
    repeats: usize,
    unsorted: Vec<Entry>,
    /// The tiles and layers that `unsorted` reaches.
    reach: Option<(Rect, Range<u32>)>,
    counts: Vec<u32>,
}

impl Sorter {
    /// Lists `entry` in the tiles that `pixels`, which is inside the render area, touches and `edges` do not rule out.
    #[inline(always)]
    pub fn add(
        &mut self,
        grid: TileGrid,
        entry: Entry,
        layer: u32,
        pixels: Rect,
        edges: impl FnOnce() -> smallvec::SmallVec<[Edge; 4]>,
    ) {
        let first = [pixels.min[0] >> TILE_BITS, pixels.min[1] >> TILE_BITS];
        let last = [(pixels.max[0] - 1) >> TILE_BITS, (pixels.max[1] - 1) >> TILE_BITS];
        let tiles = Rect { min: first, max: [last[0] + 1, last[1] + 1] };
        if !self.has_room_for_pairs() {
            self.add_unsorted(entry, layer, tiles);
        } else if first == last {
            self.add_pair(grid.id(first, layer), entry);
        } else if first[0] == last[0] || first[1] == last[1] {
            self.add_spread(grid, entry, layer, tiles, &[]);
        } else {
            self.add_spread(grid, entry, layer, tiles, &edges());
        }
    }

    #[inline(always)]
    pub fn has_room_for_pairs(&self) -> bool {
        self.repeats < MAX_REPEATS
    }

    /// Only while there is room for pairs, so that none follows an unsorted entry.
    #[inline(always)]
    pub fn add_pair(&mut self, tile: TileId, entry: Entry) {
        self.pairs.push((tile, entry));
    }

    fn add_spread(&mut self, grid: TileGrid, entry: Entry, layer: u32, tiles: Rect, edges: &[Edge]) {
        let before = self.pairs.len();
        for y in tiles.min[1]..tiles.max[1] {
            for x in tiles.min[0]..tiles.max[0] {
                if !edges.iter().any(|edge| edge.rejects(TileGrid::pixels([x, y]))) {
                    self.pairs.push((grid.id([x, y], layer), entry));
                }
            }
        }
        self.repeats += (self.pairs.len() - before).saturating_sub(FREE_TILES);
    }

    #[cold]
    fn add_unsorted(&mut self, entry: Entry, layer: u32, tiles: Rect) {
        let (reach, layers) = self.reach.get_or_insert((tiles, layer..layer + 1));
        *reach = super::lattice::bounding_box(&[reach.min, reach.max, tiles.min, tiles.max]);
        *layers = layers.start.min(layer)..layers.end.max(layer + 1);
        self.unsorted.push(entry);
    }

    pub fn finish(&mut self, grid: TileGrid, chunk: &mut Chunk) {
        self.repeats = 0;
        sort_by_tile(&mut self.pairs, &mut self.counts, &mut chunk.entries, &mut chunk.runs);
        if let Some((tiles, layers)) = self.reach.take() {
            let start = chunk.entries.len() as u32;
            chunk.entries.append(&mut self.unsorted);
            let entries = start..chunk.entries.len() as u32;
            chunk.runs.extend(layers.flat_map(|layer| grid.ids(tiles, layer)).map(|tile| (tile, entries.clone())));
        }
    }
}

/// Moves `pairs` into `sorted`, in a stable order by tile, and lists each tile's range in `runs`. Both start empty.
pub(crate) fn sort_by_tile<T: Clone + Default>(
    pairs: &mut Vec<(TileId, T)>,
    counts: &mut Vec<u32>,
    sorted: &mut Vec<T>,
    runs: &mut Vec<(TileId, Range<u32>)>,
) {
    let (least, greatest) =
        pairs.iter().fold((TileId::MAX, 0), |(low, high), (tile, _)| (low.min(*tile), high.max(*tile)));
    let Some(span) = greatest.checked_sub(least).map(|difference| difference as usize + 1) else { return };
    if span > 16 * pairs.len() {
        pairs.sort_by_key(|(tile, _)| *tile);
        for run in pairs.chunk_by(|a, b| a.0 == b.0) {
            runs.push((run[0].0, sorted.len() as u32..(sorted.len() + run.len()) as u32));
            sorted.extend(run.iter().map(|(_, item)| item.clone()));
        }
    } else {
        counts.clear();
        counts.resize(span, 0);
        pairs.iter().for_each(|(tile, _)| counts[(tile - least) as usize] += 1);
        let mut start = 0;
        for (tile, count) in (least..).zip(counts.iter_mut()).filter(|(_, count)| **count != 0) {
            runs.push((tile, start..start + *count));
            start += std::mem::replace(count, start);
        }
        sorted.resize(pairs.len(), T::default());
        for (tile, item) in pairs.iter() {
            let next = &mut counts[(tile - least) as usize];
            sorted[*next as usize] = item.clone();
            *next += 1;
        }
    }
    pairs.clear();
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn small_primitives_are_sorted_however_many_there_are() {
        let (grid, mut sorter, mut chunk) =
            (TileGrid::new(Rect::new([0, 0], [256, 64])), Sorter::default(), Chunk::default());
        for index in 0..2 * MAX_REPEATS as i32 {
            sorter.add(grid, Entry::default(), 0, Rect::new([63 + 128 * (index % 2), 0], [2, 1]), Default::default);
        }
        sorter.finish(grid, &mut chunk);
        assert_eq!(chunk.runs.iter().map(|(_, entries)| entries.len()).collect::<Vec<_>>(), [MAX_REPEATS; 4]);
    }

    #[test]
    fn each_tile_sees_its_entries_in_order_however_many_there_are() {
        let (grid, mut random) = (TileGrid::new(Rect::new([0, 0], [2048, 2048])), fastrand::Rng::with_seed(6));
        for count in [1, 5, 300, 3000] {
            let (mut sorter, mut chunk) = (Sorter::default(), Chunk::default());
            let mut side = || [random.i32(0..1024), random.i32(1024..2048)];
            let boxes: Vec<_> = (0..count)
                .map(|_| (side(), side()))
                .map(|(x, y)| Rect { min: [x[0], y[0]], max: [x[1], y[1]] })
                .collect();
            for (index, &pixels) in (0..).zip(&boxes) {
                sorter.add(grid, Entry { index, ..Entry::default() }, 0, pixels, Default::default);
            }
            sorter.finish(grid, &mut chunk);
            assert!(chunk.entries.len() < MAX_REPEATS + 1024 + FREE_TILES * count);
            for position in [[0, 0], [5, 30], [16, 15], [31, 2]] {
                let touches = |index: &u32| !boxes[*index as usize].intersect(TileGrid::pixels(position)).is_empty();
                let runs = chunk.runs.iter().filter(|(tile, _)| *tile == grid.id(position, 0));
                let seen =
                    runs.flat_map(|(_, entries)| entries.clone()).map(|entry| chunk.entries[entry as usize].index);
                assert!(seen.filter(touches).eq((0..count as u32).filter(touches)));
            }
        }
    }
}
