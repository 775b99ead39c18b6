//! The subpixel lattice: sample positions, integer edge functions, and planes over the screen.

use crate::state::{Rect, SUBPIXEL_BITS};

/// Lattice steps in a pixel.
pub(crate) const SUBPX: i32 = 1 << SUBPIXEL_BITS;
pub(crate) const HALF_SUBPX: i32 = SUBPX / 2;

/// x and y, in lattice steps from the framebuffer's corner.
pub(crate) type Point = [i32; 2];

/// Vulkan spec, `primsrast-multisampling`: the standard sample locations, from a pixel's corner.
pub(crate) fn sample_positions(samples: u32) -> &'static [Point] {
    const fn sixteenths<const N: usize>(mut points: [Point; N]) -> [Point; N] {
        let mut index = 0;
        while index < N {
            points[index] = [points[index][0] * SUBPX / 16, points[index][1] * SUBPX / 16];
            index += 1;
        }
        points
    }
    #[rustfmt::skip]
    let positions: &[Point] = match samples {
        2 => &const { sixteenths([[12, 12], [4, 4]]) },
        4 => &const { sixteenths([[6, 2], [14, 6], [2, 10], [10, 14]]) },
        8 => &const { sixteenths([[9, 5], [7, 11], [13, 9], [5, 3], [3, 13], [1, 7], [11, 15], [15, 1]]) },
        16 => &const { sixteenths([
            [9, 9], [7, 5], [5, 10], [12, 7], [3, 6], [10, 13], [13, 11], [11, 3],
            [6, 14], [8, 1], [4, 2], [2, 12], [0, 8], [15, 4], [14, 15], [1, 0],
        ]) },
        _ => &[[HALF_SUBPX; 2]],
    };
    positions
}

/// The least and greatest coordinate of a pixel's samples. The standard patterns have the same ones in x and y.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SampleSpan {
    pub least: i32,
    pub greatest: i32,
}

impl SampleSpan {
    pub const CENTRE: Self = Self { least: HALF_SUBPX, greatest: HALF_SUBPX };

    pub fn new(samples: u32) -> Self {
        let coordinates = sample_positions(samples).as_flattened();
        coordinates
            .iter()
            .fold(Self::CENTRE, |span, &c| Self { least: span.least.min(c), greatest: span.greatest.max(c) })
    }

    /// The pixels that may have a sample in a box on the lattice. By the top-left rule, its far sides are open.
    #[inline(always)]
    pub fn pixels(self, box_subpx: Rect) -> Rect {
        let first_at_or_after = |coordinate: i32, sample: i32| (coordinate - sample + SUBPX - 1) >> SUBPIXEL_BITS;
        Rect {
            min: [
                first_at_or_after(box_subpx.min[0], self.greatest),
                first_at_or_after(box_subpx.min[1], self.greatest),
            ],
            max: [first_at_or_after(box_subpx.max[0], self.least), first_at_or_after(box_subpx.max[1], self.least)],
        }
    }
}

#[inline(always)]
pub(crate) fn bounding_box(points: &[Point]) -> Rect {
    let mut bounds = Rect { min: points[0], max: points[0] };
    for point in &points[1..] {
        bounds.min = [bounds.min[0].min(point[0]), bounds.min[1].min(point[1])];
        bounds.max = [bounds.max[0].max(point[0]), bounds.max[1].max(point[1])];
    }
    bounds
}

/// Twice the area, positive if the points go clockwise on a screen whose y points down.
#[inline(always)]
pub(crate) fn doubled_area([p, q, r]: [Point; 3]) -> i64 {
    i64::from(q[0] - p[0]) * i64::from(r[1] - p[1]) - i64::from(r[0] - p[0]) * i64::from(q[1] - p[1])
}

/// A half plane: the lattice points where `a * x + b * y + c` is not negative.
///
/// `a` and `b` are below 2^24.4, the width of the guard band with room for a wide line.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Edge {
    pub a: i32,
    pub b: i32,
    pub c: i64,
}

impl Edge {
    /// The side of the line through `point` that the gradient points to. The line itself is inside only if it is a
    /// left or a top edge, so exactly one of two opposite edges has it.
    #[inline(always)]
    pub fn through(point: Point, [a, b]: [i32; 2]) -> Self {
        Self::top_left(a, b, -(i64::from(a) * i64::from(point[0]) + i64::from(b) * i64::from(point[1])))
    }

    #[inline(always)]
    fn top_left(a: i32, b: i32, c: i64) -> Self {
        let is_top_left = (a > 0) | ((a == 0) & (b > 0));
        Self { a, b, c: c - i64::from(!is_top_left) }
    }

    /// An edge of a polygon whose [`doubled_area`] is positive.
    #[inline(always)]
    pub fn between(from: Point, to: Point) -> Self {
        Self::through(from, [from[1] - to[1], to[0] - from[0]])
    }

    /// The edges of a triangle of either winding.
    #[inline(always)]
    pub fn of_triangle([p, q, r]: [Point; 3], doubled_area: i64) -> [Self; 3] {
        let (q, r) = if doubled_area > 0 { (q, r) } else { (r, q) };
        [Self::between(p, q), Self::between(q, r), Self::between(r, p)]
    }

    pub fn of_box(box_subpx: Rect) -> [Self; 4] {
        let Rect { min, max } = box_subpx;
        [
            Self::through(min, [1, 0]),
            Self::through(min, [0, 1]),
            Self::through(max, [-1, 0]),
            Self::through(max, [0, -1]),
        ]
    }

    /// Where `plane` is positive. Scaling by a power of two and rounding to even both commute with negation, so the
    /// negated plane gives exactly the other samples.
    pub fn of_plane(plane: Plane) -> Self {
        const GRADIENT_BITS: i32 = 23;
        const LIMIT: f64 = (1u64 << 60) as f64;
        let steepest = plane.x.abs().max(plane.y.abs());
        if !steepest.is_normal() {
            return Self { a: 0, b: 0, c: if plane.c > 0.0 { 0 } else { -1 } };
        }
        let scaled = plane * power_of_two(GRADIENT_BITS - exponent(steepest));
        let [a, b, c] = [scaled.x, scaled.y, scaled.c.clamp(-LIMIT, LIMIT)].map(f64::round_ties_even);
        Self::top_left(a as i32, b as i32, c as i64)
    }

    #[inline(always)]
    pub fn at(self, point: Point) -> i64 {
        i64::from(self.a) * i64::from(point[0]) + i64::from(self.b) * i64::from(point[1]) + self.c
    }

    /// Whether every point of the pixels is outside.
    #[inline(always)]
    pub fn rejects(self, pixels: Rect) -> bool {
        let best = |gradient: i32, axis: usize| SUBPX * if gradient > 0 { pixels.max[axis] } else { pixels.min[axis] };
        self.at([best(self.a, 0), best(self.b, 1)]) < 0
    }
}

#[inline(always)]
pub(crate) fn exponent(value: f64) -> i32 {
    ((value.to_bits() >> 52) & 0x7ff) as i32 - 1023
}

#[inline(always)]
pub(crate) fn power_of_two(exponent: i32) -> f64 {
    f64::from_bits(((exponent.clamp(-1022, 1023) + 1023) as u64) << 52)
}

/// A linear function of a position on the lattice.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Plane {
    pub x: f64,
    pub y: f64,
    pub c: f64,
}

impl Plane {
    #[inline(always)]
    pub fn constant(c: f64) -> Self {
        Self { x: 0.0, y: 0.0, c }
    }

    /// The plane with this gradient that is zero at `point`.
    #[inline(always)]
    pub fn through(point: [f64; 2], [x, y]: [f64; 2]) -> Self {
        Self { x, y, c: -(x * point[0] + y * point[1]) }
    }

    #[inline(always)]
    pub fn at(self, point: Point) -> f64 {
        self.x * f64::from(point[0]) + self.y * f64::from(point[1]) + self.c
    }

    pub fn combine(planes: [Self; 3], factors: [f64; 3]) -> Self {
        planes[0] * factors[0] + planes[1] * factors[1] + planes[2] * factors[2]
    }

    /// The steps for one pixel in x and y, and the value at `point`.
    #[inline(always)]
    pub fn per_pixel_from(self, point: Point) -> [f32; 3] {
        [(self.x * f64::from(SUBPX)) as f32, (self.y * f64::from(SUBPX)) as f32, self.at(point) as f32]
    }
}

impl std::ops::Add for Plane {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { x: self.x + other.x, y: self.y + other.y, c: self.c + other.c }
    }
}

impl std::ops::Mul<f64> for Plane {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        Self { x: self.x * factor, y: self.y * factor, c: self.c * factor }
    }
}

/// For each vertex, the function that is zero on the opposite edge and the doubled area at the vertex. All its terms
/// are integers below 2^53, so it is exact.
#[inline(always)]
pub(crate) fn area_planes([p, q, r]: [Point; 3]) -> [Plane; 3] {
    let opposite = |from: Point, to: Point| {
        Plane::through(
            [f64::from(from[0]), f64::from(from[1])],
            [f64::from(from[1] - to[1]), f64::from(to[0] - from[0])],
        )
    };
    [opposite(q, r), opposite(r, p), opposite(p, q)]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_plane_and_its_negation_share_out_every_point() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let scale = power_of_two(random.i32(-200..200));
            let mut coefficient = || if random.bool() { f64::from(random.i32(-3..4)) } else { random.f64() - 0.5 };
            let plane = Plane { x: coefficient(), y: coefficient(), c: coefficient() * 4.0 } * scale;
            if plane == Plane::default() {
                continue;
            }
            let (edge, negated) = (Edge::of_plane(plane), Edge::of_plane(plane * -1.0));
            for point in (0..81).map(|index| [index % 9 - 4, index / 9 - 4]) {
                assert_ne!(edge.at(point) >= 0, negated.at(point) >= 0, "{plane:?} at {point:?}");
            }
        }
    }

    #[test]
    fn a_box_holds_the_centres_on_its_near_sides_only() {
        let pixels = SampleSpan::CENTRE.pixels(Rect { min: [128, 129], max: [640, 641] });
        assert_eq!(pixels, Rect { min: [0, 1], max: [2, 3] });
    }
}
