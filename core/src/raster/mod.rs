//! Finds the samples of one tile that each binned primitive covers, and tests their depth where that needs no shader.

mod coverage;
pub(crate) mod depth;
pub(crate) mod hidden;
pub(crate) mod items;

use std::ops::Range;

use self::coverage::{SMALL_EXTENT, Window, cover_convex, cover_plain, cover_small, keep_samples};
use self::depth::TileDepth;
use self::items::{ItemList, ItemStore};
use crate::fragment::PixelState;
use crate::geometry::GeometryState;
use crate::geometry::bins::{Chunk, Entry, EntryKind, Group};
use crate::geometry::lattice::{Edge, HALF_SUBPX, Point, SUBPX, SampleSpan, bounding_box, doubled_area};
use crate::geometry::outcode::ScreenVertex;
use crate::geometry::shape::{Shape, SnappedTriangle};
use crate::geometry::viewport::limit_range;
use crate::simd::{Block, Kernel, Simd};
use crate::state::Rect;
use crate::tile::TILE_SIZE;

/// A primitive with samples that wait to be shaded.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Visible {
    pub chunk: u32,
    pub entry: Entry,
    pub first_item: u16,
    pub past_item: u16,
    /// Its colour replaces all that is under it.
    pub opaque: bool,
    /// How far its pixels in this tile reach from `depth.origin`, whatever the scissor.
    pub reach: u8,
    pub depth: TileDepth,
}

impl Visible {
    #[inline(always)]
    pub fn items(&self) -> Range<usize> {
        self.first_item.into()..self.past_item.into()
    }
}

#[inline(always)]
pub(crate) fn screen_vertices(chunk: &Chunk, group: &Group, entry: &Entry) -> [ScreenVertex; 3] {
    let vertex = |corner: usize| chunk.screen[group.first_screen_vertex + usize::from(entry.vertices[corner])];
    [vertex(0), vertex(1), vertex(2)]
}

/// The centre of a pixel of the tile at `origin`.
#[inline(always)]
pub(crate) fn pixel_centre(origin: [i32; 2], pixel: [u8; 2]) -> Point {
    [(origin[0] + i32::from(pixel[0])) * SUBPX + HALF_SUBPX, (origin[1] + i32::from(pixel[1])) * SUBPX + HALF_SUBPX]
}

/// Rasterises leading entries that share a group, for as long as there is room.
pub(crate) struct Rasterise<'a, const SAMPLES: usize> {
    pub chunk: &'a Chunk,
    pub chunk_index: u32,
    pub entries: &'a [Entry],
    pub geometry: &'a GeometryState,
    pub pixel: &'a PixelState,
    pub origin: [i32; 2],
    /// Use the slow twin of each fast path.
    pub plain: bool,
    pub tile: &'a mut [Block],
    pub items: &'a mut ItemStore,
    pub visible: &'a mut Vec<Visible>,
}

pub(crate) struct Rasterised {
    pub entries: usize,
    /// Counted only if [`PixelState::counts_in_raster`].
    pub samples: u64,
}

impl<const SAMPLES: usize> Kernel for Rasterise<'_, SAMPLES> {
    type Output = Rasterised;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Rasterised {
        const WHOLE_TILE: Rect = Rect { min: [0; 2], max: [TILE_SIZE; 2] };
        let Self { chunk, entries, geometry, pixel, origin, plain, .. } = self;
        let group_index = entries[0].group;
        let group = chunk.groups[group_index as usize];
        let viewport = &geometry.viewports[group.viewport as usize];
        let span = if SAMPLES == 1 { SampleSpan::CENTRE } else { geometry.span };
        let fill_scissor = viewport.fill_scissor.relative_to(origin).intersect(WHOLE_TILE);
        let mut items = self.items.list::<SAMPLES>();
        let mut done = Rasterised { entries: 0, samples: 0 };
        for entry in entries {
            if entry.group != group_index || !items.has_room_for_a_tile() {
                break;
            }
            done.entries += 1;
            let first = items.len;
            let (bounds, depth) = if entry.kind == EntryKind::Triangle {
                let vertices = screen_vertices(chunk, &group, entry);
                let points = [vertices[0].point, vertices[1].point, vertices[2].point];
                let bounds = span.pixels(bounding_box(&points)).relative_to(origin);
                let window = Window { origin, pixels: bounds.intersect(fill_scissor) };
                if window.pixels.is_empty() {
                    continue;
                } else if bounds.extent() <= SMALL_EXTENT && !plain {
                    cover_small(simd, points, window, &mut items);
                } else if plain {
                    cover_plain(&Edge::of_triangle(points, doubled_area(points)), &[], false, window, &mut items);
                } else {
                    cover_convex(simd, &Edge::of_triangle(points, doubled_area(points)), false, window, &mut items);
                }
                if items.len == first {
                    continue;
                }
                let depth = SnappedTriangle::new(vertices).depth();
                (bounds, geometry.bias.map_or(depth, |bias| depth.shifted(bias.offset(depth.plane, depth.range))))
            } else {
                let (shape, _) = &chunk.shapes[entry.index as usize];
                let scissor = if shape.filled {
                    fill_scissor
                } else {
                    viewport.scissor.relative_to(origin).intersect(WHOLE_TILE)
                };
                let bounds = shape.pixels.relative_to(origin);
                let window = Window { origin, pixels: bounds.intersect(scissor) };
                if window.pixels.is_empty() {
                    continue;
                }
                cover_shape(simd, shape, window, plain, &mut items);
                (bounds, shape.depth)
            };
            if let Some(sample_mask) = pixel.sample_mask {
                apply_sample_mask(sample_mask, &mut items, first);
            }

            // Planes start from a pixel that depends on the primitive and the tile alone, so no other state moves a bit.
            let bounds = bounds.intersect(WHOLE_TILE);
            let anchor = [bounds.min[0] as u8, bounds.min[1] as u8];
            let depth = TileDepth {
                plane: depth.plane.per_pixel_from(pixel_centre(origin, anchor)),
                origin: anchor,
                range: limit_range(depth.range, viewport.depth_limits),
            };
            if let Some(test) = &pixel.depth_test {
                test.apply(simd, &depth, self.tile, &mut items, first);
            }
            if pixel.counts_in_raster {
                let masks = items.slots[first..items.len].iter().flat_map(|item| item.masks);
                done.samples += masks.map(|mask| u64::from(mask.count_ones())).sum::<u64>();
            }
            if pixel.routines.is_none() {
                items.len = first;
            } else if items.len > first {
                self.visible.push(Visible {
                    chunk: self.chunk_index,
                    entry: *entry,
                    first_item: first as u16,
                    past_item: items.len as u16,
                    opaque: pixel.opaque,
                    reach: (bounds.extent() - 1) as u8,
                    depth,
                });
            }
        }
        self.items.len = items.len;
        done
    }
}

#[inline(always)]
fn cover_shape<S: Simd, const SAMPLES: usize>(
    simd: S,
    shape: &Shape,
    window: Window,
    plain: bool,
    items: &mut ItemList<'_, SAMPLES>,
) {
    let first = items.len;
    let fan = shape.rarities.as_ref().map_or(&[][..], |rarities| &rarities.fan);
    if plain || !fan.is_empty() {
        cover_plain(&shape.edges, fan, shape.whole_pixels, window, items);
    } else {
        cover_convex(simd, &shape.edges, shape.whole_pixels, window, items);
    }
    if let Some(stipple) = shape.rarities.as_ref().and_then(|rarities| rarities.stipple) {
        keep_samples(items, first, window.origin, shape.whole_pixels, &|sample| stipple.keeps(sample));
    }
}

fn apply_sample_mask<const SAMPLES: usize>(sample_mask: u32, items: &mut ItemList<'_, SAMPLES>, first: usize) {
    for index in first..std::mem::replace(&mut items.len, first) {
        let mut item = items.slots[index];
        for (sample, mask) in item.masks.iter_mut().enumerate() {
            *mask = if sample_mask >> sample & 1 != 0 { *mask } else { 0 };
        }
        items.push(item);
    }
}
