//! Any line segment in clip space: cut with exact fractions, then drawn as a rectangle.

use num_bigint::BigInt;
use num_traits::{Signed, Zero};

use super::{DepthPlanes, ROUNDING_PX, count_at, distance, exact, rounded};
use crate::geometry::frame::Count;

/// A segment of the target, in pixels.
#[derive(Clone, Copy)]
pub struct Rectangle {
    pub ends: [[f64; 2]; 2],
    pub width: f64,
}

impl Rectangle {
    pub fn length(&self) -> f64 {
        (self.ends[1][0] - self.ends[0][0]).hypot(self.ends[1][1] - self.ends[0][1])
    }

    /// A point's distance along the segment from its start, and across it.
    pub fn along_and_across(&self, point: [f64; 2]) -> [f64; 2] {
        let [dx, dy] = [0, 1].map(|axis| (self.ends[1][axis] - self.ends[0][axis]) / self.length());
        let [x, y] = [0, 1].map(|axis| point[axis] - self.ends[0][axis]);
        [x * dx + y * dy, x * dy - y * dx]
    }

    /// How far inside its nearest side a point is. Negative outside.
    pub fn inside_px(&self, point: [f64; 2]) -> f64 {
        let [along, across] = self.along_and_across(point);
        along.min(self.length() - along).min(self.width / 2.0 - across.abs())
    }

    /// Snapping the ends turns the segment a little, and that moves a short, wide one's corners most.
    pub fn tolerance_px(&self) -> f64 {
        ROUNDING_PX + self.width / self.length() / 128.0
    }

    pub fn count(&self, point: [f64; 2]) -> Count {
        if self.length() < ROUNDING_PX {
            let from_start = (point[0] - self.ends[0][0]).hypot(point[1] - self.ends[0][1]);
            return 0..=u32::from(from_start < self.width / 2.0 + 2.0 * ROUNDING_PX);
        }
        count_at(self.inside_px(point), self.tolerance_px())
    }
}

/// The part of a segment that some planes leave.
struct Part {
    rectangle: Rectangle,
    /// At each end: the weight of the segment's second vertex, and w.
    weights_and_w: [(f64, f64); 2],
}

/// The spec cuts a line at the viewport before widening it, but lets a driver cut further out. So what the first gives
/// must be drawn, and what a cut well outside the viewport gives may be.
pub struct Segment {
    least: Option<Part>,
    most: Option<Part>,
}

impl Segment {
    pub fn new(positions: [[f32; 4]; 2], size: u32, width: f64, clip_distances: Option<[f32; 2]>) -> Self {
        let ends = positions.map(|position| position.map(exact));
        let within = |viewports: i32| {
            let sides = [[1, 0, 0, viewports], [-1, 0, 0, viewports], [0, 1, 0, viewports], [0, -1, 0, viewports]];
            let planes = sides.iter().chain(DepthPlanes::ZeroToW.factors());
            let distances = planes.map(|&plane| ends.each_ref().map(|end| distance(plane, end)));
            cut(&ends, distances.chain(clip_distances.map(|pair| pair.map(exact))), size.into(), width)
        };
        Self { least: within(1), most: within(3) }
    }

    pub fn count(&self, point: [f64; 2]) -> Count {
        let count = |part: &Option<Part>| part.as_ref().map_or(0..=0, |part| part.rectangle.count(point));
        *count(&self.least).start()..=*count(&self.most).end()
    }

    /// Whether a point is in what may be drawn, or within `margin_px` of one of its ends.
    pub fn is_near(&self, point: [f64; 2], margin_px: f64) -> bool {
        self.most.as_ref().is_some_and(|Part { rectangle, .. }| {
            let is_at = |end: &[f64; 2]| (point[0] - end[0]).hypot(point[1] - end[1]) < margin_px + ROUNDING_PX;
            *rectangle.count(point).end() > 0 || rectangle.ends.iter().any(is_at)
        })
    }

    /// Whether a point falls along what must be drawn, at least `margin_px` from both its ends.
    pub fn is_clear_of_ends(&self, point: [f64; 2], margin_px: f64) -> bool {
        self.least.as_ref().is_some_and(|Part { rectangle, .. }| {
            (margin_px..rectangle.length() - margin_px).contains(&rectangle.along_and_across(point)[0])
        })
    }

    /// The second vertex's perspective-correct weight, where a point falls along the segment.
    pub fn perspective_weight(&self, point: [f64; 2]) -> f64 {
        let Part { rectangle, weights_and_w: [(first, first_w), (last, last_w)] } =
            self.most.as_ref().expect("a segment that is drawn");
        let fraction = rectangle.along_and_across(point)[0] / rectangle.length();
        let (near_share, far_share) = ((1.0 - fraction) / first_w, fraction / last_w);
        (near_share * first + far_share * last) / (near_share + far_share)
    }
}

fn cut(ends: &[[BigInt; 4]; 2], distances: impl Iterator<Item = [BigInt; 2]>, size: f64, width: f64) -> Option<Part> {
    // A point of the segment is a pair of weights for its ends, neither negative, in any scale.
    let is_before = |a: &[BigInt; 2], b: &[BigInt; 2]| &a[1] * &b[0] < &b[1] * &a[0];
    let [mut first, mut last] = [[1, 0], [0, 1]].map(|weights| weights.map(BigInt::from));
    for [at_start, at_end] in distances {
        let crossing = [at_end.abs(), at_start.abs()];
        match (at_start.is_negative(), at_end.is_negative()) {
            (true, true) => return None,
            (true, false) if is_before(&first, &crossing) => first = crossing,
            (false, true) if is_before(&crossing, &last) => last = crossing,
            _ => {}
        }
    }
    let component = |weights: &[BigInt; 2], axis: usize| &weights[0] * &ends[0][axis] + &weights[1] * &ends[1][axis];
    // A segment through the eye is seen end-on.
    if is_before(&last, &first) || component(&first, 3).is_zero() || component(&last, 3).is_zero() {
        return None;
    }
    let project = |weights| {
        [0, 1].map(|axis| (rounded(&component(weights, axis)) / rounded(&component(weights, 3)) + 1.0) * size / 2.0)
    };
    let weight_and_w = |weights: &[BigInt; 2]| {
        let total = rounded(&(&weights[0] + &weights[1]));
        (rounded(&weights[1]) / total, rounded(&component(weights, 3)) / total)
    };
    let rectangle = Rectangle { ends: [&first, &last].map(project), width };
    Some(Part { rectangle, weights_and_w: [&first, &last].map(weight_and_w) })
}
