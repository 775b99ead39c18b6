//! Points, as squares: Vulkan spec, `primsrast-points-basic`.

use super::lattice::{Edge, HALF_SUBPX, Plane, Point, SUBPX, SampleSpan};
use super::shape::{Depth, End, Equations, Gradients, LocalFrame, Shape};

use crate::simd::round_to_int;
use crate::state::{MAX_POINT_SIZE, Rect};

#[inline(always)]
fn limit_size(size: f32) -> f32 {
    if size > 1.0 { size.min(MAX_POINT_SIZE) } else { 1.0 }
}

#[inline(always)]
pub(crate) fn square_subpx([x, y]: Point, size: f32) -> Rect {
    let reach = round_to_int(f64::from(limit_size(size)) * f64::from(HALF_SUBPX));
    Rect { min: [x - reach, y - reach], max: [x + reach, y + reach] }
}

#[inline(always)]
pub(crate) fn point_equations(end: End, size: f32, vertex_w: [f64; 2]) -> Equations {
    let step = (f64::from(limit_size(size)) * f64::from(SUBPX)).recip();
    let axis = |gradient: [f64; 2]| Plane::through(end.point.map(f64::from), gradient) + Plane::constant(0.5);
    Equations {
        gradients: Gradients {
            weights_over_w: end.weights.map(|weight| Plane::constant(weight * end.inverse_w)),
            inverse_w: Plane::constant(end.inverse_w),
            vertex_w,
        },
        depth: Depth { plane: Plane::constant(end.depth), range: [end.depth as f32; 2] },
        frame: LocalFrame { axes: [axis([step, 0.0]), axis([0.0, step])], ..LocalFrame::default() },
    }
}

pub(crate) fn point_shape(end: End, size: f32, vertex_w: [f64; 2], span: SampleSpan) -> Shape {
    let square = square_subpx(end.point, size);
    Shape {
        pixels: span.pixels(square),
        edges: Edge::of_box(square).into(),
        equations: point_equations(end, size, vertex_w),
        ..Shape::default()
    }
}
