//! Vertices in double precision, and cutting them against the view volume. Filled triangles are never drawn from
//! these cuts; lines, the outlines of polygons and the exponent of depth bias are.

use smallvec::SmallVec;

use super::guard_band::Homogeneous;
use super::lattice::Point;
use super::outcode::{FAR, FIRST_CLIP_DISTANCE, NEAR, Outcode};
use super::shape::End;
use super::viewport::ViewportTransform;

/// A point of a primitive in clip space.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct ClipVertex {
    pub position: [f64; 4],
    /// Its share of each of the primitive's vertices.
    pub weights: [f64; 3],
    /// Where single precision placed it, if it is one of those vertices. Its neighbours use the same point.
    pub placed: Option<Point>,
}

impl ClipVertex {
    pub fn homogeneous(&self) -> Homogeneous {
        [self.position[0], self.position[1], self.position[3]]
    }

    pub fn end(&self, viewport: &ViewportTransform) -> End {
        End {
            point: self.placed.unwrap_or_else(|| viewport.project(self.homogeneous())),
            depth: viewport.depth(self.position[2] / self.position[3]),
            inverse_w: self.position[3].recip(),
            weights: [self.weights[1], self.weights[2]],
        }
    }

    /// Where a plane crosses the edge, given the distances of its ends. Either order gives the same bits.
    pub fn cut(a: &Self, b: &Self, [to_a, to_b]: [f64; 2]) -> Self {
        if to_a == 0.0 || to_b == 0.0 {
            return if to_a == 0.0 { *a } else { *b };
        }
        let (share_a, share_b) = (to_b / (to_b - to_a), to_a / (to_a - to_b));
        let mix = |a: f64, b: f64| if a == b { a } else { a * share_a + b * share_b };
        Self {
            position: std::array::from_fn(|i| mix(a.position[i], b.position[i])),
            weights: std::array::from_fn(|i| mix(a.weights[i], b.weights[i])),
            placed: None,
        }
    }
}

/// A primitive that needs double precision, with all that cutting it takes.
pub(crate) struct Source {
    /// A point or line repeats its last.
    pub vertices: [ClipVertex; 3],
    /// For each clip distance that a vertex is outside of, its value at each vertex.
    pub distances: [[f64; 3]; 8],
    /// The planes that any vertex is outside of.
    pub crossed: Outcode,
    pub near_factor: f64,
}

/// The single bits of an outcode, lowest first.
pub(crate) fn planes(outcode: Outcode) -> impl Iterator<Item = Outcode> {
    std::iter::successors(Some(outcode), |rest| Some(rest & rest.wrapping_sub(1)))
        .take_while(|&rest| rest != 0)
        .map(|rest| rest & rest.wrapping_neg())
}

impl Source {
    /// The w of the second and third vertex.
    pub fn vertex_w(&self) -> [f64; 2] {
        [self.vertices[1].position[3], self.vertices[2].position[3]]
    }

    /// Positive inside `plane`, which is one bit: a side, the near or far plane, or a clip distance.
    pub fn distance(&self, plane: Outcode, vertex: &ClipVertex) -> f64 {
        let [x, y, z, w] = vertex.position;
        match plane {
            1 => w + x,
            2 => w - x,
            4 => w + y,
            8 => w - y,
            NEAR => z - self.near_factor * w,
            FAR => w - z,
            _ => {
                let values = self.distances[(plane / FIRST_CLIP_DISTANCE).trailing_zeros() as usize];
                values.iter().zip(vertex.weights).map(|(value, weight)| value * weight).sum()
            }
        }
    }

    /// The distance of one of the primitive's own vertices from a depth plane or a clip distance, before any rounding:
    /// two `f32` values that add up to it.
    pub fn distance_terms(&self, plane: Outcode, vertex: usize) -> [f64; 2] {
        let [_, _, z, w] = self.vertices[vertex].position;
        match plane {
            NEAR => [z, -self.near_factor * w],
            FAR => [w, -z],
            _ => [self.distance(plane, &self.vertices[vertex]), 0.0],
        }
    }

    /// What is left of the triangle inside `outcode`'s planes.
    pub fn cut_polygon(&self, outcode: Outcode) -> SmallVec<[ClipVertex; 8]> {
        let mut corners: SmallVec<[ClipVertex; 8]> = SmallVec::from_slice(&self.vertices);
        for plane in planes(outcode) {
            let mut kept = SmallVec::new();
            for (corner, next) in corners.iter().zip(corners.iter().cycle().skip(1)) {
                let distances = [self.distance(plane, corner), self.distance(plane, next)];
                if distances[0] >= 0.0 {
                    kept.push(*corner);
                }
                if distances[0].min(distances[1]) < 0.0 && distances[0].max(distances[1]) > 0.0 {
                    kept.push(ClipVertex::cut(corner, next, distances));
                }
            }
            corners = kept;
        }
        corners.retain(|corner| corner.position[3] > 0.0);
        corners
    }

    /// What is left of a segment inside `outcode`'s planes.
    pub fn cut_segment(&self, mut ends: [ClipVertex; 2], outcode: Outcode) -> Option<[ClipVertex; 2]> {
        for plane in planes(outcode) {
            let distances = [self.distance(plane, &ends[0]), self.distance(plane, &ends[1])];
            match distances.map(|distance| distance < 0.0) {
                [true, true] => return None,
                [false, false] => {}
                [_, second] => ends[usize::from(second)] = ClipVertex::cut(&ends[0], &ends[1], distances),
            }
        }
        Some(ends)
    }
}
