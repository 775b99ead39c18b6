//! Any triangle in clip space, with no clipping and no division.
//!
//! The point that a sample sees is a sum of the three vertices. Each vertex's share is a linear function of the
//! sample's position, given by Cramer's rule, and the sample is covered where no share is negative.

use std::ops::RangeInclusive;

use num_bigint::BigInt;
use num_traits::{Signed, Zero};

use super::{DepthPlanes, ROUNDING_PX, distance, exact, rounded};

/// The factors of x, y and 1, over normalised device coordinates.
type Linear = [f64; 3];

pub struct Triangle {
    size: f64,
    exact_shares: [[BigInt; 3]; 3],
    shares: [Linear; 3],
    /// Functions that are not negative where the triangle is drawn.
    bounds: Vec<Linear>,
    /// Seen edge-on.
    pub degenerate: bool,
    /// Its corners run clockwise on the screen.
    pub clockwise: bool,
    z: Linear,
    w: Linear,
    vertex_w: [f64; 3],
}

impl Triangle {
    pub fn new(positions: [[f32; 4]; 3], size: u32, depth_planes: DepthPlanes) -> Self {
        let positions = positions.map(|position| position.map(exact));
        let cross = |vertex: usize| {
            let (a, b) = (&positions[(vertex + 1) % 3], &positions[(vertex + 2) % 3]);
            [(1, 3), (3, 0), (0, 1)].map(|(i, j)| &a[i] * &b[j] - &a[j] * &b[i])
        };
        let determinant: BigInt = (0..3).map(|vertex| &cross(vertex)[2] * &positions[vertex][3]).sum();
        let sign = if determinant.is_negative() { -1 } else { 1 };
        let exact_shares = [0, 1, 2].map(|vertex| cross(vertex).map(|factor| factor * sign));
        let shares = exact_shares.each_ref().map(|share| share.each_ref().map(rounded));
        let of_plane = |factors| combine(&exact_shares, positions.each_ref().map(|vertex| distance(factors, vertex)));
        Self {
            size: size.into(),
            shares,
            bounds: shares.into_iter().chain(depth_planes.factors().iter().copied().map(of_plane)).collect(),
            degenerate: determinant.is_zero(),
            clockwise: determinant.is_positive(),
            z: of_plane([0, 0, 1, 0]),
            w: of_plane([0, 0, 0, 1]),
            vertex_w: positions.each_ref().map(|vertex| rounded(&vertex[3])),
            exact_shares,
        }
    }

    pub fn clip_by(&mut self, distances: [f32; 3]) {
        self.bounds.push(combine(&self.exact_shares, distances.map(exact)));
    }

    /// How far inside its nearest boundary a point of the target is. Negative outside.
    pub fn inside_px(&self, point: [f64; 2]) -> f64 {
        // A function that is zero everywhere bounds nothing: a triangle that lies in a plane is kept.
        let to_bound = |bound: &Linear| {
            (*bound != [0.0; 3]).then(|| self.evaluate(*bound, point) / bound[0].hypot(bound[1]) * self.size / 2.0)
        };
        if self.degenerate {
            return -self.shares.iter().filter_map(to_bound).fold(f64::INFINITY, |least, px| least.min(px.abs()));
        }
        self.bounds.iter().filter_map(to_bound).fold(f64::INFINITY, f64::min)
    }

    pub fn perspective_weight(&self, vertex: usize, point: [f64; 2]) -> f64 {
        let shares = self.shares.map(|share| self.evaluate(share, point));
        shares[vertex] / shares.iter().sum::<f64>()
    }

    pub fn linear_weight(&self, vertex: usize, point: [f64; 2]) -> f64 {
        self.evaluate(self.shares[vertex], point) * self.vertex_w[vertex] / self.evaluate(self.w, point)
    }

    pub fn z_over_w(&self, point: [f64; 2]) -> f64 {
        self.evaluate(self.z, point) / self.evaluate(self.w, point)
    }

    fn evaluate(&self, function: Linear, point: [f64; 2]) -> f64 {
        let [x, y] = point.map(|px| 2.0 * px / self.size - 1.0);
        function[0] * x + function[1] * y + function[2]
    }
}

fn combine(shares: &[[BigInt; 3]; 3], values: [BigInt; 3]) -> Linear {
    [0, 1, 2].map(|factor| rounded(&shares.iter().zip(&values).map(|(share, value)| &share[factor] * value).sum()))
}

/// The values that a ratio of linear functions takes within rounding of a point, widened for `f32` arithmetic.
pub fn range_near([x, y]: [f64; 2], function: impl Fn([f64; 2]) -> f64) -> RangeInclusive<f64> {
    const ARITHMETIC: f64 = 1e-4;
    let step = ROUNDING_PX / 2.0;
    let values = [[x - step, y - step], [x + step, y - step], [x - step, y + step], [x + step, y + step]].map(function);
    let (least, most) = (values.into_iter().fold(f64::MAX, f64::min), values.into_iter().fold(f64::MIN, f64::max));
    least - ARITHMETIC * (1.0 + least.abs())..=most + ARITHMETIC * (1.0 + most.abs())
}

#[test]
fn weights_rebuild_the_point_that_they_were_asked_for() {
    let positions = [[-0.5, -0.5, 0.75, 1.0], [3.5, -0.5, 1.75, 2.0], [-2.5, -0.5, -4.25, -4.0]];
    let (triangle, point) = (Triangle::new(positions, 64, DepthPlanes::ZeroToW), [8.0, 4.0]);
    for (axis, expected) in [-0.75, -0.875, triangle.z_over_w(point)].into_iter().enumerate() {
        let (mut clip, mut w, mut projected) = (0.0, 0.0, 0.0);
        for (vertex, position) in positions.map(|position| position.map(f64::from)).iter().enumerate() {
            clip += triangle.perspective_weight(vertex, point) * position[axis];
            w += triangle.perspective_weight(vertex, point) * position[3];
            projected += triangle.linear_weight(vertex, point) * position[axis] / position[3];
        }
        assert!((clip / w - expected).abs() < 1e-12 && (projected - expected).abs() < 1e-12);
    }
}
