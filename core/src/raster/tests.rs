//! Every way of finding coverage, on every level, against an integer oracle.

use super::coverage::{Window, cover_convex, cover_plain, keep_samples};
use super::small::{Candidates, SmallTriangles};
use crate::geometry::lattice::{Edge, Point, SUBPX, SampleSpan, bounding_box, doubled_area};

use crate::geometry::viewport::GUARD_BAND_SUBPX;
use crate::raster::items::{ItemStore, with_samples};
use crate::simd::{Kernel, Simd};
use crate::state::Rect;
use crate::testing::levels;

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
        let mut candidates = Candidates::default();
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
            let window = Window { origin, slot: 0, pixels: bounds.relative_to(origin).intersect(scissor) };
            if doubled_area(points) == 0 || window.pixels.is_empty() {
                continue;
            }
            let [expected, actual] = &mut stores;
            let mut expected = expected.list::<SAMPLES>();
            cover_plain(&[], &[], false, Window { origin, slot: 0, pixels: scissor }, &mut expected);
            keep_samples(&mut expected, 0, origin, false, &|sample| oracle(points, sample));
            let expected = &expected.items[..expected.len];
            let edges = Edge::of_triangle(points, doubled_area(points));
            for path in 0..3 {
                let mut items = actual.list::<SAMPLES>();
                match path {
                    0 => cover_plain(&[], &[edges], false, window, &mut items),
                    1 => cover_convex(simd, &edges, false, window, &mut items),
                    _ => {
                        let vertices = points.map(|[x, y]| [[x as u32, y as u32, 0, 0]; 16]);
                        let small = SmallTriangles::new(simd, &vertices, origin, SampleSpan::new(SAMPLES as u32));
                        small.write_edges(scissor, &mut candidates);
                        if !candidates.is_small(0) {
                            continue;
                        }
                        candidates.add(simd, 0);
                        candidates.cover(simd, 0, scissor, &mut items);
                    }
                }
                assert_eq!(&items.items[..items.len], expected, "path {path}: {points:?} in {window:?}");
                *(if path == 2 { &mut small } else { &mut large }) += usize::from(items.len > 0);
            }
        }
        (small, large)
    }
}

#[test]
fn every_path_and_level_equals_the_integer_oracle() {
    for level in levels() {
        for samples in [1, 2, 4, 8, 16] {
            let (small, large) = with_samples!(samples, SAMPLES => level.run(Compare::<SAMPLES>(samples)));
            assert!(small > 20 && large > 200);
        }
    }
}
