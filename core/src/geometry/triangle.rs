//! Triangles that cross a clipping plane or the guard band, and the outlines of the line and point polygon modes.

use smallvec::SmallVec;

use super::guard_band::{self, CANCELLED, cross};
use super::lattice::{Edge, Plane, Point, area_planes, bounding_box, doubled_area};
use super::outcode::{CLIP_DISTANCES, FAR, NEAR, Outcode, SIDES, ScreenVertex, UNPLACED};
use super::shape::{Depth, Equations, Gradients, Shape};
use super::state::GeometryState;
use super::viewport::{ViewportTransform, limit_range};
use super::volume::{ClipVertex, Source, planes};
use crate::counters::Fate;

/// A triangle's equations, from its snapped vertices if it has them and otherwise from its homogeneous ones.
pub(crate) struct Triangle<'a> {
    source: &'a Source,
    viewport: &'a ViewportTransform,
    /// The sign of [`doubled_area`].
    pub winding: i64,
    /// Each vertex's weight over w, times a positive factor that needs no rounding.
    scaled_weights: [Plane; 3],
    determinant: f64,
    gradients: Gradients,
    depth: Depth,
}

impl<'a> Triangle<'a> {
    pub fn new(source: &'a Source, screen: [ScreenVertex; 3], viewport: &'a ViewportTransform) -> Self {
        if source.crossed & UNPLACED != 0 {
            return Self::homogeneous(source, viewport);
        }
        let points = screen.map(|vertex| vertex.point);
        let (winding, snapped, areas) =
            (doubled_area(points).signum(), Equations::of_triangle(screen), area_planes(points));
        let scaled_weights = [0, 1, 2].map(|i| areas[i] * (winding as f64 * f64::from(screen[i].inverse_w)));
        Self {
            source,
            viewport,
            winding,
            scaled_weights,
            determinant: 0.0,
            gradients: snapped.gradients,
            depth: snapped.depth,
        }
    }

    /// Olano and Greer: the rows of the inverse of the vertices' matrix are the weights over w, for any sign of w.
    fn homogeneous(source: &'a Source, viewport: &'a ViewportTransform) -> Self {
        let [a, b, c] = source.vertices.map(|vertex| vertex.homogeneous());
        let determinant = guard_band::determinant([a, b, c]);
        let winding = if determinant == 0.0 {
            0
        } else if (determinant > 0.0) != viewport.mirrors() {
            1
        } else {
            -1
        };
        let scaled_weights =
            [cross(b, c), cross(c, a), cross(a, b)].map(|row| viewport.plane(row) * determinant.signum());
        let weights = scaled_weights.map(|plane| plane * determinant.abs().recip());
        let z_ndc = Plane::combine(weights, source.vertices.map(|vertex| vertex.position[2]));
        let plane = z_ndc * f64::from(viewport.depth_scale) + Plane::constant(viewport.depth_offset.into());
        let gradients = Gradients {
            weights_over_w: [weights[1], weights[2]],
            inverse_w: weights[0] + weights[1] + weights[2],
            vertex_w: [b[2], c[2]],
        };
        let depth = Depth { plane, range: [f32::MIN, f32::MAX] };
        Self { source, viewport, winding, scaled_weights, determinant, gradients, depth }
    }

    /// The corners that the view volume and the clip distances leave.
    pub fn visible_corners(&self) -> SmallVec<[ClipVertex; 8]> {
        self.source.cut_polygon(self.source.crossed & (SIDES | NEAR | FAR | CLIP_DISTANCES))
    }

    /// The visible corners that the sides of the view did not make. A GPU with a guard band never cuts there, and the
    /// Khronos tests expect no point there.
    pub fn point_corners(&self) -> SmallVec<[ClipVertex; 8]> {
        let mut corners = self.source.cut_polygon(self.source.crossed & (NEAR | FAR | CLIP_DISTANCES));
        corners.retain(|&mut ClipVertex { position: [x, y, _, w], .. }| w > 0.0 && x.abs() <= w && y.abs() <= w);
        corners
    }

    pub fn depth_offset(&self, state: &GeometryState) -> f64 {
        let Some(bias) = &state.bias else { return 0.0 };
        let mut visible = self.depth.range;
        if self.source.crossed & (UNPLACED | NEAR | FAR | CLIP_DISTANCES) != 0 {
            let corners = self.visible_corners();
            let depths =
                corners.iter().map(|corner| self.viewport.depth(corner.position[2] / corner.position[3]) as f32);
            visible = [0.0, depths.fold(0.0, |largest, depth| depth.abs().max(largest))];
        }
        bias.offset(if self.winding == 0 { Plane::default() } else { self.depth.plane }, visible)
    }

    fn outline(&self) -> SmallVec<[Point; 8]> {
        let vertices = &self.source.vertices;
        if self.source.crossed & UNPLACED == 0 {
            return vertices.iter().filter_map(|vertex| vertex.placed).collect();
        }
        let corners =
            guard_band::clip(vertices.map(|v| v.homogeneous()), self.determinant, &self.viewport.guard_planes());
        let placed = |corner: &guard_band::Corner| corner.vertex.and_then(|index| vertices[index].placed);
        corners.iter().map(|corner| placed(corner).unwrap_or_else(|| self.viewport.project(corner.position))).collect()
    }

    /// The distance from `plane` over w, times a positive factor. `distances` are those of the vertices.
    fn distance_plane(&self, plane: Outcode, distances: [f64; 3]) -> Plane {
        let rounded = Plane::combine(self.scaled_weights, distances);
        // About the largest value in the viewport.
        let ([reach_x, reach_y], centre) = (self.viewport.scale_subpx.map(f64::from), self.viewport.centre_subpx);
        let size = |plane: Plane| {
            let at_centre = plane.x * f64::from(centre[0]) + plane.y * f64::from(centre[1]) + plane.c;
            (plane.x * reach_x).abs() + (plane.y * reach_y).abs() + at_centre.abs()
        };
        let terms = || (0..3).map(|vertex| size(self.scaled_weights[vertex]) * distances[vertex].abs()).sum::<f64>();
        let has_cancelled = self.source.crossed & UNPLACED != 0 && size(rounded) < CANCELLED * terms();
        if !has_cancelled {
            return rounded;
        }
        // Cramer's rule: each coefficient is the determinant with the distances in place of one coordinate.
        let with_term = |axis: usize, term: usize| {
            [0, 1, 2].map(|vertex| {
                let mut row = self.source.vertices[vertex].homogeneous();
                row[axis] = self.source.distance_terms(plane, vertex)[term];
                row
            })
        };
        let exact = [0, 1, 2].map(|axis| guard_band::sum_of_determinants([with_term(axis, 0), with_term(axis, 1)]));
        self.viewport.plane(exact) * self.determinant.signum()
    }

    /// The triangle, filled. Its winding is not zero.
    pub fn fill(&self, state: &GeometryState) -> Result<Shape, Fate> {
        let outline = self.outline();
        if outline.len() < 3 {
            return Err(Fate::Outside);
        }
        let mut depth = self.depth;
        if state.rasterization.depth_clip {
            depth.range = limit_range(depth.range, self.viewport.depth_range);
        }
        let mut shape = Shape {
            pixels: state.span.pixels(bounding_box(&outline)),
            filled: true,
            equations: Equations {
                gradients: self.gradients,
                depth: depth.shifted(self.depth_offset(state)),
                ..Equations::default()
            },
            ..Shape::default()
        };
        if !shape.add_outline(&outline) {
            return Err(Fate::ZeroArea);
        }
        for plane in planes(self.source.crossed & (NEAR | FAR | CLIP_DISTANCES)) {
            let distances = self.source.vertices.map(|vertex| self.source.distance(plane, &vertex));
            // Negated, these distances would keep the whole triangle.
            if distances.iter().all(|&distance| distance <= 0.0) {
                return Err(Fate::Outside);
            }
            shape.edges.push(Edge::of_plane(self.distance_plane(plane, distances)));
        }
        if self.viewport.splits_pixels {
            shape.edges.extend(Edge::of_box(self.viewport.edges_subpx));
        }
        Ok(shape)
    }
}
