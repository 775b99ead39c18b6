//! Finds the samples of one tile that each binned primitive covers, and tests their depth where that needs no shader.

pub(crate) mod coarse_depth;
mod coverage;
pub(crate) mod depth;
pub(crate) mod items;
pub(crate) mod records;
mod small;
pub(crate) mod subject;
#[cfg(test)]
mod tests;
pub(crate) mod varyings;
pub(crate) mod visibility;

use std::ops::Range;

use self::coarse_depth::{CoarseDepth, FindBounds};
use self::coverage::{Window, cover_convex, cover_plain, keep_samples};
use self::depth::TestDepth;
use self::items::{ItemList, ItemStore, MAX_ITEMS};
use self::records::{MAX_SLOTS, Records};
use self::small::{BATCH, Candidates, MAX_EXTENT_SUBPX, SmallTriangles};
use self::subject::Subject;
use self::visibility::Survivor;
use crate::counters::Counter;
use crate::geometry::bins::{Chunk, Entry, EntryKind, Group};
use crate::geometry::lattice::{Edge, bounding_box, doubled_area};
use crate::geometry::line::Segment;
use crate::geometry::point::square_subpx;
use crate::geometry::shape::Rarities;
use crate::prepared::Prepared;
use crate::simd::{Block, Kernel, Row, Simd, prefetch};
use crate::state::Rect;
use crate::tile::{TILE_BLOCKS, TILE_SIZE};

const WHOLE_TILE: Rect = Rect { min: [0; 2], max: [TILE_SIZE; 2] };

/// Where a waiting primitive came from.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C, align(32))]
pub(crate) struct Slot {
    pub chunk: u32,
    /// These three are its group's.
    pub draw: u32,
    pub shaded_as: u32,
    pub first_record_word: u32,
    pub entry: u32,
    pub vertices: [u16; 3],
    /// All ones if its colour replaces what is under it, and otherwise zero.
    pub hides: u16,
}

/// The primitives of a tile that have been rasterised and not yet shaded.
pub(crate) struct Waiting {
    pub records: Records,
    pub items: ItemStore,
    pub slots: Box<[Slot; MAX_SLOTS]>,
    pub survivors: Box<[Survivor; MAX_SLOTS]>,
    pub has_opaque: bool,
    slot_count: usize,
    vertices: [[Row; BATCH]; 3],
    candidates: Candidates,
}

impl Default for Waiting {
    fn default() -> Self {
        Self {
            records: Records::default(),
            items: ItemStore::default(),
            slots: Box::new([Slot::default(); MAX_SLOTS]),
            survivors: Box::new([Survivor::default(); MAX_SLOTS]),
            has_opaque: false,
            slot_count: 0,
            vertices: Default::default(),
            candidates: Candidates::default(),
        }
    }
}

fn has_room(slots: usize, items: usize) -> bool {
    slots + BATCH <= MAX_SLOTS && items + BATCH * TILE_BLOCKS < MAX_ITEMS
}

impl Waiting {
    /// For a batch of primitives, whatever they cover.
    pub fn has_room(&self) -> bool {
        has_room(self.slot_count, self.items.len)
    }

    pub fn clear(&mut self) {
        (self.slot_count, self.items.len, self.has_opaque) = (0, 0, false);
    }
}

/// Rasterises leading entries that share a state, viewport and layer, while there is room. Gives the first one left.
pub(crate) struct Rasterise<'a, const SAMPLES: usize> {
    pub chunk: &'a Chunk,
    pub chunk_index: u32,
    pub entries: Range<u32>,
    pub state: &'a Prepared,
    pub origin: [i32; 2],
    /// Find coverage sample by sample.
    pub plain: bool,
    pub tile: &'a mut [Block],
    pub coarse: &'a mut CoarseDepth,
    pub waiting: &'a mut Waiting,
}

impl<const SAMPLES: usize> Kernel for Rasterise<'_, SAMPLES> {
    type Output = u32;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> u32 {
        let Self { chunk, chunk_index, mut entries, state, origin, plain, tile, coarse, waiting } = self;
        let Waiting { records, items: store, slots, has_opaque, slot_count, vertices, candidates, .. } = waiting;
        let (geometry, pixel) = (&state.geometry, &state.pixel);
        let leader = *chunk.group(&chunk.entries[entries.start as usize]);
        let viewport = &geometry.viewports[leader.viewport as usize];
        let scissors =
            [viewport.scissor, viewport.fill_scissor].map(|scissor| scissor.relative_to(origin).intersect(WHOLE_TILE));
        let has_triangles = geometry.plain_kind == Some(EntryKind::Triangle);
        let (scissor, hides) = (scissors[usize::from(has_triangles)], if pixel.opaque { u16::MAX } else { 0 });
        records.reserve(pixel.record_rows);
        *has_opaque |= pixel.opaque;
        let uses_coarse = coarse.adopt(pixel);
        let mut items = store.list::<SAMPLES>();
        while has_room(*slot_count, items.len) {
            let (first_slot, first_item) = (*slot_count, items.len);
            let offered =
                &chunk.entries[entries.start as usize..entries.end.min(entries.start + BATCH as u32) as usize];
            let slots = slots[first_slot..].first_chunk_mut().expect("there is room");
            let template = Slot { chunk: chunk_index, entry: entries.start, hides, ..Slot::default() };
            let (mut count, are_triangles) =
                gather(chunk, offered, &leader, geometry.stride_words, template, vertices, slots);
            let ahead = entries.start + BATCH as u32;
            chunk.prefetch_vertices::<1>(ahead..entries.end.min(ahead + count as u32));
            let mut are_small = false;
            if has_triangles {
                let triangles = SmallTriangles::new(simd, vertices, origin, geometry.span);
                triangles.write_edges(scissor, candidates);
                triangles.write_planes(state, viewport.depth_limits, records, first_slot);
                are_small = are_triangles && !plain && triangles.are_small();
            }
            if are_small && !(uses_coarse && coarse.has_bounds()) {
                candidates.add_all(simd, count);
            } else {
                for (index, entry) in offered[..count].iter().enumerate() {
                    // Large primitives are tested soon, since they may hide those that follow.
                    if uses_coarse && items.len - first_item >= TILE_BLOCKS {
                        count = index;
                        break;
                    }
                    let is_set_up = entry.kind == EntryKind::Triangle && candidates.is_small(index);
                    if !is_set_up || plain {
                        let (subject, slot) = (
                            Subject { chunk, entry, group: chunk.group(entry), state, tile_origin: origin },
                            first_slot + index,
                        );
                        let mut own_edges = [Edge::default(); 4];
                        let outline = Outline::new(&subject, &mut own_edges);
                        let mut window = Window {
                            origin,
                            pixels: outline.pixels.intersect(scissors[usize::from(outline.filled)]),
                            slot: slot as u16,
                        };
                        if window.pixels.is_empty() {
                            continue;
                        } else if !is_set_up {
                            subject.write_planes(records, slot, outline.pixels.intersect(WHOLE_TILE));
                        }
                        let Some(edges) = outline.edges.try_into().ok().filter(|_| outline.is_small && !plain) else {
                            if uses_coarse {
                                window.pixels = window.pixels.intersect(coarse.open_pixels(simd, records, slot));
                            }
                            if !window.pixels.is_empty() {
                                candidates.cover(simd, first_slot, scissor, &mut items);
                                outline.cover(simd, window, plain, &mut items);
                            }
                            continue;
                        };
                        candidates.set(index, edges, origin, window.pixels);
                    }
                    if !(uses_coarse && coarse.hides(records, first_slot + index)) {
                        candidates.add(simd, index);
                    }
                }
            }
            candidates.cover(simd, first_slot, scissor, &mut items);

            if let Some(sample_mask) = pixel.sample_mask {
                apply_sample_mask(sample_mask, &mut items, first_item);
            }
            if let Some(test) = pixel.depth_test {
                let tested = items.len - first_item;
                let passed =
                    simd.run(TestDepth { test, records, tile, items: &mut items.items[first_item..items.len] });
                items.len = first_item + passed;
                if uses_coarse && coarse.note(pixel, tested, passed) {
                    simd.run(FindBounds { coarse, test, samples: SAMPLES, tile });
                }
            }
            if pixel.counts_in_raster {
                let masks = items.items[first_item..items.len].iter().flat_map(|item| item.masks);
                state.queries.add(Counter::SamplesPassed, masks.map(|mask| u64::from(mask.count_ones())).sum());
            }
            if pixel.routines.is_none() {
                items.len = first_item;
            } else if items.len > first_item {
                *slot_count += count;
            }
            entries.start += count as u32;
            if count < BATCH || entries.is_empty() {
                break;
            }
        }
        store.len = items.len;
        entries.start
    }
}

/// Copies out the vertices of the leading entries that go with `leader`, and notes their slots. Gives their number,
/// and whether all are plain triangles.
#[inline(never)]
fn gather(
    chunk: &Chunk,
    entries: &[Entry],
    leader: &Group,
    stride_words: usize,
    mut slot: Slot,
    vertices: &mut [[Row; BATCH]; 3],
    slots: &mut [Slot; BATCH],
) -> (usize, bool) {
    let (mut group_index, mut screen, mut records, mut are_triangles) = (u32::MAX, &[][..], std::ptr::null(), true);
    for (index, entry) in entries.iter().enumerate().take(BATCH) {
        if entry.group != group_index {
            let group = chunk.group(entry);
            if (group.state, group.viewport, group.layer) != (leader.state, leader.viewport, leader.layer) {
                return (index, are_triangles);
            }
            (group_index, screen) = (entry.group, &chunk.screen[group.first_screen_vertex..]);
            (slot.draw, slot.shaded_as) = (group.draw, group.shaded_as);
            slot.first_record_word = group.first_record_word as u32;
            records = chunk.records.as_ptr().wrapping_add(group.first_record_word);
        }
        for (corner, vertex) in entry.vertices.map(usize::from).into_iter().enumerate() {
            vertices[corner][index] = screen[vertex];
            // Another worker may have written these, and shading will soon want them. A record may end in a line where
            // none starts, and shading reads up to three words past it.
            prefetch(records.wrapping_add(vertex * stride_words + if corner == 2 { stride_words + 2 } else { 0 }));
        }
        slots[index] = Slot { entry: slot.entry + index as u32, vertices: entry.vertices, ..slot };
        are_triangles &= entry.kind == EntryKind::Triangle;
    }
    (entries.len().min(BATCH), are_triangles)
}

/// What bounds any one primitive.
struct Outline<'a> {
    edges: &'a [Edge],
    /// From the tile's corner.
    pixels: Rect,
    filled: bool,
    whole_pixels: bool,
    rarities: Option<&'a Rarities>,
    /// Its edges alone bound it, and [`Candidates`] can hold them.
    is_small: bool,
}

impl<'a> Outline<'a> {
    #[inline(always)]
    fn new(subject: &'a Subject<'_>, storage: &'a mut [Edge; 4]) -> Self {
        let geometry = &subject.state.geometry;
        let (count, box_subpx);
        (count, (*storage, box_subpx)) = match subject.entry.kind {
            EntryKind::Point => {
                let square = square_subpx(subject.vertex(0).point, subject.point_size());
                (4, (Edge::of_box(square), square))
            }
            EntryKind::Line => {
                (4, Segment::new([subject.vertex(0).point, subject.vertex(1).point]).outline(geometry.line_width, 0.0))
            }
            EntryKind::Triangle => {
                let points = [subject.vertex(0).point, subject.vertex(1).point, subject.vertex(2).point];
                let [p, q, r] = Edge::of_triangle(points, doubled_area(points));
                (3, ([p, q, r, r], bounding_box(&points)))
            }
            EntryKind::Shape | EntryKind::Clear => {
                let (shape, _) = subject.shape();
                let (pixels, rarities) = (shape.pixels.relative_to(subject.tile_origin), shape.rarities.as_deref());
                return Self {
                    edges: &shape.edges,
                    pixels,
                    filled: shape.filled,
                    whole_pixels: shape.whole_pixels,
                    rarities,
                    is_small: false,
                };
            }
        };
        Self {
            edges: &storage[..count],
            pixels: geometry.span.pixels(box_subpx).relative_to(subject.tile_origin),
            filled: subject.entry.kind == EntryKind::Triangle,
            whole_pixels: false,
            rarities: None,
            is_small: box_subpx.extent() <= MAX_EXTENT_SUBPX,
        }
    }

    #[inline(always)]
    fn cover<S: Simd, const SAMPLES: usize>(
        &self,
        simd: S,
        window: Window,
        plain: bool,
        items: &mut ItemList<'_, SAMPLES>,
    ) {
        let (first, fan) = (items.len, self.rarities.map_or(&[][..], |rarities| &rarities.fan));
        if plain || !fan.is_empty() {
            cover_plain(self.edges, fan, self.whole_pixels, window, items);
        } else {
            cover_convex(simd, self.edges, self.whole_pixels, window, items);
        }
        if let Some(stipple) = self.rarities.and_then(|rarities| rarities.stipple) {
            keep_samples(items, first, window.origin, self.whole_pixels, &|sample| stipple.keeps(sample));
        }
    }
}

fn apply_sample_mask<const SAMPLES: usize>(sample_mask: u32, items: &mut ItemList<'_, SAMPLES>, first: usize) {
    for index in first..std::mem::replace(&mut items.len, first) {
        let mut item = items.items[index];
        for (sample, mask) in item.masks.iter_mut().enumerate() {
            *mask = if sample_mask >> sample & 1 != 0 { *mask } else { 0 };
        }
        items.push(item);
    }
}
