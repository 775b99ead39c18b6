//! Which samples of a tile a primitive covers: two fast paths, and the plain one that they must equal.

use super::items::{Item, ItemList, LANE_X, LANE_Y};
use crate::geometry::lattice::{Edge, HALF_SUBPX, Point, SUBPX, doubled_area, sample_positions};
use crate::simd::{Block, Simd};
use crate::state::{Rect, SUBPIXEL_BITS};
use crate::tile::{BLOCKS_ACROSS, TILE_SIZE};

/// A triangle no larger than this, in pixels each way, tests every block of its box in 32-bit arithmetic: gradients
/// stay below 2^13 and coordinates below 2^14, so no edge function reaches 2^28.
pub(crate) const SMALL_EXTENT: i32 = 24;
/// Seven sides, the near and far planes, eight clip distances and the viewport's four edges fit.
const MAX_EDGES: usize = 24;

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
}

impl Window {
    #[inline(always)]
    fn blocks(&self, axis: usize) -> std::ops::Range<i32> {
        self.pixels.min[axis] >> 2..(self.pixels.max[axis] + 3) >> 2
    }

    /// One bit for each column or row of the tile that is inside.
    #[inline(always)]
    fn bits(&self, axis: usize) -> u64 {
        (u64::MAX << self.pixels.min[axis]) & (u64::MAX >> (TILE_SIZE - self.pixels.max[axis]))
    }

    #[inline(always)]
    fn block_corner(&self, x: i32, y: i32) -> Point {
        [(self.origin[0] + 4 * x) * SUBPX, (self.origin[1] + 4 * y) * SUBPX]
    }
}

#[inline(always)]
fn lanes(table: &[u16; 16], bits: u64, block: i32) -> u16 {
    table[(bits >> (4 * block)) as usize & 15]
}

#[inline(always)]
fn block_index(x: i32, y: i32) -> u16 {
    (y * BLOCKS_ACROSS + x) as u16
}

#[inline(always)]
fn lane_offsets<S: Simd>(simd: S, a: i32, b: i32) -> S::Vector {
    simd.add(simd.mul(simd.int(a), simd.load(&LANE_X)), simd.mul(simd.int(b), simd.load(&LANE_Y)))
}

/// A triangle within [`SMALL_EXTENT`].
#[inline(always)]
pub(crate) fn cover_small<S: Simd, const SAMPLES: usize>(
    simd: S,
    points: [Point; 3],
    window: Window,
    items: &mut ItemList<'_, SAMPLES>,
) {
    let (columns, rows) = (window.blocks(0), window.blocks(1));
    let corner = window.block_corner(columns.start, rows.start);
    let near = |point: Point| [point[0] - corner[0], point[1] - corner[1]];
    let points = [near(points[0]), near(points[1]), near(points[2])];
    let edges = Edge::of_triangle(points, doubled_area(points));
    let positions = sample_positions(SAMPLES as u32);
    let mut row_start = [simd.int(0); 3];
    for (start, edge) in row_start.iter_mut().zip(edges) {
        *start = simd.add(lane_offsets(simd, edge.a * SUBPX, edge.b * SUBPX), simd.int(edge.at(positions[0]) as i32));
    }
    let (column_bits, row_bits) = (window.bits(0), window.bits(1));
    for y in rows {
        let row_lanes = lanes(&ROW_LANES, row_bits, y);
        let mut values = row_start;
        for x in columns.clone() {
            let mut masks = [row_lanes & lanes(&COLUMN_LANES, column_bits, x); SAMPLES];
            for (mask, position) in masks.iter_mut().zip(positions) {
                let mut signs = simd.int(0);
                for (value, edge) in values.iter().zip(edges) {
                    let step = edge.a * (position[0] - positions[0][0]) + edge.b * (position[1] - positions[0][1]);
                    signs = simd.or(signs, simd.add(*value, simd.int(step)));
                }
                *mask &= !simd.negative(signs);
            }
            items.push(Item { block: block_index(x, y), masks });
            for (value, edge) in values.iter_mut().zip(edges) {
                *value = simd.add(*value, simd.int(edge.a * 4 * SUBPX));
            }
        }
        for (start, edge) in row_start.iter_mut().zip(edges) {
            *start = simd.add(*start, simd.int(edge.b * 4 * SUBPX));
        }
    }
}

/// An edge that crosses the window, in whole pixels. Stepping by pixels leaves the low bits of an edge function
/// alone, so they are dropped: a sample is outside where `a * x + b * y` is below its threshold.
#[derive(Clone, Copy)]
struct Crossing<V, const SAMPLES: usize> {
    a: i32,
    b: i32,
    /// For the tile's first row.
    thresholds: [i64; SAMPLES],
    lane_offsets: V,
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
    let mut crossings = smallvec::SmallVec::<[Crossing<S::Vector, SAMPLES>; MAX_EDGES]>::new();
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
            crossings.push(Crossing {
                a: edge.a,
                b: edge.b,
                thresholds,
                lane_offsets: lane_offsets(simd, edge.a, edge.b),
            });
        }
    }
    let crossings = &mut crossings[..];
    let saturate = |threshold: i64| threshold.clamp(i32::MIN.into(), i32::MAX.into()) as i32;
    let (columns, column_bits, row_bits) = (window.blocks(0), window.bits(0), window.bits(1));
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
        let row_lanes = lanes(&ROW_LANES, row_bits, y);
        let mut candidates = in_window & !outside;
        while candidates != 0 {
            let x = candidates.trailing_zeros() as i32;
            candidates &= candidates - 1;
            let mut masks = [row_lanes & lanes(&COLUMN_LANES, column_bits, x); SAMPLES];
            if crossed >> x & 1 != 0 {
                for edge in crossings.iter() {
                    let start = i64::from(edge.a) * i64::from(4 * x) + i64::from(edge.b) * i64::from(4 * y);
                    for (mask, threshold) in masks.iter_mut().zip(edge.thresholds) {
                        *mask &= !simd.less(edge.lane_offsets, simd.int(saturate(threshold - start)));
                    }
                }
            }
            items.push(Item { block: block_index(x, y), masks });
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
            items.push(Item { block: block_index(x, y), masks: [u16::MAX; SAMPLES] });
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
        let mut item = items.slots[index];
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::lattice::{SampleSpan, bounding_box};
    use crate::geometry::viewport::GUARD_BAND_SUBPX;
    use crate::raster::items::{ItemStore, with_samples};
    use crate::simd::{Kernel, Level};

    /// The top-left rule as a nudge of the sample, right by a little and down by much less, with no edge functions.
    fn oracle(points: [Point; 3], sample: Point) -> bool {
        let scale = |point: Point| point.map(|c| i128::from(c) << 64);
        let [x, y] = scale(sample);
        let (x, y) = (x + (1 << 32), y + 1);
        let side = |from: Point, to: Point| {
            let [fx, fy] = scale(from);
            (i128::from(to[0] - from[0]) * (y - fy) - i128::from(to[1] - from[1]) * (x - fx)).signum()
        };
        (side(points[0], points[1]) + side(points[1], points[2]) + side(points[2], points[0])).abs() == 3
    }

    struct Compare<const SAMPLES: usize>(u64);

    impl<const SAMPLES: usize> Kernel for Compare<SAMPLES> {
        type Output = (usize, usize);

        #[inline(always)]
        fn run<S: Simd>(self, simd: S) -> (usize, usize) {
            let mut random = fastrand::Rng::with_seed(self.0);
            let (mut small, mut large, mut stores) = (0, 0, [(); 2].map(|()| ItemStore::default()));
            for _ in 0..1200 / SAMPLES.isqrt() {
                let origin = [random.i32(0..256) * 64, random.i32(0..256) * 64];
                let centre = origin.map(|c| c * SUBPX + random.i32(0..64 * SUBPX));
                let (reach, grain) = (1 << random.i32(7..26), [!0, !15, !127][random.usize(0..3)]);
                let limit = |c: i32| c.clamp(GUARD_BAND_SUBPX[0], GUARD_BAND_SUBPX[1]) & grain;
                let mut points = [(); 3].map(|()| centre.map(|c| limit(c + random.i32(-reach..reach))));
                if random.bool() {
                    points[1] = [0, 1].map(|axis| limit(2 * centre[axis] - points[0][axis]));
                }
                let bounds = SampleSpan::new(SAMPLES as u32).pixels(bounding_box(&points));
                let scissor =
                    Rect { min: [random.i32(0..9), random.i32(0..9)], max: [random.i32(56..65), random.i32(56..65)] };
                let window = Window { origin, pixels: bounds.relative_to(origin).intersect(scissor) };
                if doubled_area(points) == 0 || window.pixels.is_empty() {
                    continue;
                }
                let [expected, actual] = &mut stores;
                let mut expected = expected.list::<SAMPLES>();
                cover_plain(&[], &[], false, Window { origin, pixels: scissor }, &mut expected);
                keep_samples(&mut expected, 0, origin, false, &|sample| oracle(points, sample));
                let expected = &expected.slots[..expected.len];
                let edges = Edge::of_triangle(points, doubled_area(points));
                for path in 0..3 {
                    let mut items = actual.list::<SAMPLES>();
                    match path {
                        0 => cover_plain(&[], &[edges], false, window, &mut items),
                        1 => cover_convex(simd, &edges, false, window, &mut items),
                        _ if bounds.extent() <= SMALL_EXTENT => cover_small(simd, points, window, &mut items),
                        _ => continue,
                    }
                    assert_eq!(&items.slots[..items.len], expected, "path {path}: {points:?} in {window:?}");
                    *(if path == 2 { &mut small } else { &mut large }) += usize::from(items.len > 0);
                }
            }
            (small, large)
        }
    }

    #[test]
    fn every_path_and_level_equals_the_integer_oracle() {
        for executor in lanes::Executor::ALL {
            if !executor.is_available() {
                eprintln!("skipped: this machine cannot run {}", executor.name());
                continue;
            }
            for samples in [1, 2, 4, 8, 16] {
                let (small, large) =
                    with_samples!(samples, SAMPLES => Level::of(executor).run(Compare::<SAMPLES>(samples)));
                assert!(small > 20 && large > 200);
            }
        }
    }
}
