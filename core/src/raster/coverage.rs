//! Which samples of a tile a primitive covers: the path for large shapes, and the plain one that every path must equal.

use super::items::{Item, ItemList, LANE_X, LANE_Y};
use crate::geometry::lattice::{Edge, HALF_SUBPX, Point, SUBPX, sample_positions};
use crate::simd::{Block, Simd};
use crate::state::{Rect, SUBPIXEL_BITS};
use crate::tile::{BLOCKS_ACROSS, TILE_SIZE};

const BLOCK_COLUMNS: Block = Block([0, 4, 8, 12, 16, 20, 24, 28, 32, 36, 40, 44, 48, 52, 56, 60]);

/// For each set of a block's four columns or rows, the lanes in them.
const fn lanes_of(coordinates: Block) -> [u16; 16] {
    let mut table = [0; 16];
    let mut index = 0;
    while index < 16 * 16 {
        let (set, lane) = (index / 16, index % 16);
        table[set] |= ((set >> coordinates.0[lane]) as u16 & 1) << lane;
        index += 1;
    }
    table
}
const COLUMN_LANES: [u16; 16] = lanes_of(LANE_X);
const ROW_LANES: [u16; 16] = lanes_of(LANE_Y);

/// The pixels of a tile that a primitive may touch.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Window {
    /// The tile's corner in the framebuffer.
    pub origin: [i32; 2],
    /// From that corner. It is not empty.
    pub pixels: Rect,
    /// The primitive's.
    pub slot: u16,
}

impl Window {
    #[inline(always)]
    fn blocks(&self, axis: usize) -> std::ops::Range<i32> {
        self.pixels.min[axis] >> 2..(self.pixels.max[axis] + 3) >> 2
    }

    #[inline(always)]
    fn block_corner(&self, x: i32, y: i32) -> Point {
        [(self.origin[0] + 4 * x) * SUBPX, (self.origin[1] + 4 * y) * SUBPX]
    }
}

/// The lanes of each block that are inside a rectangle of the tile.
#[derive(Clone, Copy)]
pub(super) struct RectLanes {
    /// One bit for each column and row.
    bits: [u64; 2],
}

impl RectLanes {
    #[inline(always)]
    pub fn new(pixels: Rect) -> Self {
        let bits = |axis: usize| (u64::MAX << pixels.min[axis]) & (u64::MAX >> (TILE_SIZE - pixels.max[axis]));
        Self { bits: if pixels.is_empty() { [0; 2] } else { [bits(0), bits(1)] } }
    }

    #[inline(always)]
    pub fn at(&self, x: i32, y: i32) -> u16 {
        COLUMN_LANES[(self.bits[0] >> (4 * x)) as usize & 15] & ROW_LANES[(self.bits[1] >> (4 * y)) as usize & 15]
    }
}

#[inline(always)]
fn block_index(x: i32, y: i32) -> u16 {
    (y * BLOCKS_ACROSS + x) as u16
}

#[inline(always)]
fn lane_offsets<S: Simd>(simd: S, a: i32, b: i32) -> S::Vector {
    simd.add(simd.mul(simd.int(a), simd.load(&LANE_X)), simd.mul(simd.int(b), simd.load(&LANE_Y)))
}

/// An edge that crosses the window, in whole pixels. Stepping by pixels leaves the low bits of an edge function
/// alone, so they are dropped: a sample is outside where `a * x + b * y` is below its threshold.
#[derive(Clone, Copy)]
struct Crossing<const SAMPLES: usize> {
    a: i32,
    b: i32,
    /// For the tile's first row.
    thresholds: [i64; SAMPLES],
}

/// Any convex shape. Each row of blocks is sorted into outside, inside and crossed by one comparison for each edge.
///
/// Within a row, `a * x + b * y` is at most 66 * 2^24.4, which fits; thresholds beyond that may saturate.
#[inline(always)]
pub(crate) fn cover_convex<S: Simd, const SAMPLES: usize>(
    simd: S,
    edges: &[Edge],
    whole_pixels: bool,
    window: Window,
    items: &mut ItemList<'_, SAMPLES>,
) {
    let corner = window.block_corner(0, 0);
    let Rect { min, max } = window.pixels;
    let mut crossings = smallvec::SmallVec::<[Crossing<SAMPLES>; 4]>::new();
    for edge in edges {
        let mut thresholds = [0; SAMPLES];
        for (threshold, &position) in thresholds.iter_mut().zip(sample_positions(SAMPLES as u32)) {
            let [x, y] = if whole_pixels { [HALF_SUBPX; 2] } else { position };
            *threshold = -(edge.at([corner[0] + x, corner[1] + y]) >> SUBPIXEL_BITS);
        }
        let least = |gradient: i32, axis: usize| {
            i64::from(gradient) * i64::from(if gradient > 0 { min[axis] } else { max[axis] - 1 })
        };
        if thresholds.iter().any(|&threshold| least(edge.a, 0) + least(edge.b, 1) < threshold) {
            crossings.push(Crossing { a: edge.a, b: edge.b, thresholds });
        }
    }
    let crossings = &mut crossings[..];
    let saturate = |threshold: i64| threshold.clamp(i32::MIN.into(), i32::MAX.into()) as i32;
    let (columns, window_lanes) = (window.blocks(0), RectLanes::new(window.pixels));
    let in_window = ((1u32 << columns.end) - (1 << columns.start)) as u16;
    for y in window.blocks(1) {
        let (mut outside, mut crossed) = (0, 0);
        for edge in crossings.iter() {
            let (starts, above) =
                (simd.mul(simd.int(edge.a), simd.load(&BLOCK_COLUMNS)), i64::from(edge.b) * i64::from(4 * y));
            let (gain, loss) = (3 * (edge.a.max(0) + edge.b.max(0)), 3 * (edge.a.min(0) + edge.b.min(0)));
            let (lowest, highest) =
                edge.thresholds.iter().fold((i64::MAX, i64::MIN), |(low, high), &t| (low.min(t), high.max(t)));
            outside |= simd.less(starts, simd.int(saturate(lowest - above - i64::from(gain))));
            crossed |= simd.less(starts, simd.int(saturate(highest - above - i64::from(loss))));
        }

        let mut candidates = in_window & !outside;
        if candidates & !crossed == u16::MAX
            && window_lanes.at(0, y) & window_lanes.at(BLOCKS_ACROSS - 1, y) == u16::MAX
        {
            items.push_row(window.slot, block_index(0, y));
            continue;
        }
        while candidates != 0 {
            let x = candidates.trailing_zeros() as i32;
            candidates &= candidates - 1;
            let mut masks = [window_lanes.at(x, y); SAMPLES];
            if crossed >> x & 1 != 0 {
                for edge in crossings.iter() {
                    let start = i64::from(edge.a) * i64::from(4 * x) + i64::from(edge.b) * i64::from(4 * y);
                    let offsets = lane_offsets(simd, edge.a, edge.b);
                    for (mask, threshold) in masks.iter_mut().zip(edge.thresholds) {
                        *mask &= !simd.less(offsets, simd.int(saturate(threshold - start)));
                    }
                }
            }
            items.push(Item { slot: window.slot, block: block_index(x, y), masks });
        }
    }
}

/// Any shape at all, sample by sample. An empty `fan` holds everything.
#[inline(never)]
pub(crate) fn cover_plain<const SAMPLES: usize>(
    edges: &[Edge],
    fan: &[[Edge; 3]],
    whole_pixels: bool,
    window: Window,
    items: &mut ItemList<'_, SAMPLES>,
) {
    let Rect { min, max } = window.pixels;
    let first = items.len;
    for y in window.blocks(1) {
        for x in window.blocks(0) {
            items.push(Item { slot: window.slot, block: block_index(x, y), masks: [u16::MAX; SAMPLES] });
        }
    }
    keep_samples(items, first, window.origin, whole_pixels, &|point| {
        let pixel = [0, 1].map(|axis| (point[axis] >> SUBPIXEL_BITS) - window.origin[axis]);
        let is_inside = |edges: &[Edge]| edges.iter().all(|edge| edge.at(point) >= 0);
        (0..2).all(|axis| (min[axis]..max[axis]).contains(&pixel[axis]))
            && is_inside(edges)
            && (fan.is_empty() || fan.iter().filter(|triangle| is_inside(&triangle[..])).count() % 2 == 1)
    });
}

/// Clears the samples that `keeps` refuses, in the items from `first` on.
#[inline(never)]
pub(crate) fn keep_samples<const SAMPLES: usize>(
    items: &mut ItemList<'_, SAMPLES>,
    first: usize,
    origin: [i32; 2],
    whole_pixels: bool,
    keeps: &dyn Fn(Point) -> bool,
) {
    for index in first..std::mem::replace(&mut items.len, first) {
        let mut item = items.items[index];
        let block = [i32::from(item.block) % BLOCKS_ACROSS, i32::from(item.block) / BLOCKS_ACROSS];
        for (mask, &position) in item.masks.iter_mut().zip(sample_positions(SAMPLES as u32)) {
            let position = if whole_pixels { [HALF_SUBPX; 2] } else { position };
            for lane in 0..16 {
                let within = [LANE_X.0[lane], LANE_Y.0[lane]];
                let point =
                    [0, 1].map(|axis| (origin[axis] + 4 * block[axis] + within[axis] as i32) * SUBPX + position[axis]);
                if *mask >> lane & 1 != 0 && !keeps(point) {
                    *mask &= !(1 << lane);
                }
            }
        }
        items.push(item);
    }
}
