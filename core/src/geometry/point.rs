//! Points, as squares.

use super::lattice::{Edge, HALF_SUBPX, Plane, SUBPX};
use super::shape::{Depth, Gradients, LocalFrame, Shape};
use super::state::GeometryState;
use super::viewport::ViewportTransform;
use super::volume::{ClipVertex, Source};
use crate::state::{MAX_POINT_SIZE, Rect};

/// Vulkan spec, `primsrast-points-basic`. The vertex is inside the view volume.
pub(crate) fn point_shape(
    source: &Source,
    vertex: &ClipVertex,
    size: f32,
    viewport: &ViewportTransform,
    state: &GeometryState,
) -> Shape {
    let size = if size > 1.0 { size.min(MAX_POINT_SIZE) } else { 1.0 };
    let centre = vertex.placed.unwrap_or_else(|| viewport.project(vertex.homogeneous()));
    let reach = (size * HALF_SUBPX as f32).round_ties_even() as i32;
    let square = Rect { min: centre.map(|c| c - reach), max: centre.map(|c| c + reach) };
    let inverse_w = vertex.position[3].recip();
    let depth = viewport.depth(vertex.position[2] / vertex.position[3]);
    let step = (f64::from(size) * f64::from(SUBPX)).recip();
    let axis = |gradient: [f64; 2]| Plane::through(centre.map(f64::from), gradient) + Plane::constant(0.5);
    let mut shape = Shape {
        pixels: state.span.pixels(square),
        gradients: Gradients {
            weights_over_w: [1, 2].map(|i| Plane::constant(vertex.weights[i] * inverse_w)),
            inverse_w: Plane::constant(inverse_w),
            vertex_w: [1, 2].map(|i| source.vertices[i].position[3]),
        },
        depth: Depth { plane: Plane::constant(depth), range: [depth as f32; 2] },
        frame: LocalFrame { axes: [axis([step, 0.0]), axis([0.0, step])], ..LocalFrame::default() },
        ..Shape::default()
    };
    // With one sample, the rectangle of pixels says it all.
    if state.samples > 1 {
        shape.edges.extend(Edge::of_box(square));
    }
    shape
}
