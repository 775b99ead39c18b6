//! Whether a primitive would have covered a pixel's centre, had it not been culled, clipped or scissored.
//!
//! Such a primitive never reaches the rasteriser there, so this is worked out apart from it, without snapping.

use report::Outcome;

use super::primitives::{Corners, Ruling};
use crate::counters::Fate;
use crate::front::PrimitiveKind;
use crate::geometry::GeometryState;
use crate::geometry::lattice::{HALF_SUBPX, SUBPX};
use crate::geometry::outcode::CLIP_DISTANCES;
use crate::state::Rect;

/// A vertex's x and y in pixels from the pixel's centre, times w; and then w.
type Centred = [f64; 3];

/// What kept the primitive from this pixel, if anything did. `word` reads a word of a corner's record.
pub(super) fn loss(
    corners: &Corners,
    word: &dyn Fn(usize, usize) -> f32,
    state: &GeometryState,
    ruling: &Ruling,
    pixel: [i32; 2],
) -> Option<Outcome> {
    let viewport = &state.viewports[ruling.viewport as usize];
    let centre_subpx = pixel.map(|coordinate| f64::from(coordinate) * f64::from(SUBPX) + f64::from(HALF_SUBPX));
    let edges = viewport.edges_subpx;
    if !(0..2).all(|axis| (f64::from(edges.min[axis])..f64::from(edges.max[axis])).contains(&centre_subpx[axis])) {
        return None;
    }
    let centred = corners.map(|corner| {
        let (corner, w) = (corner.map(f64::from), f64::from(corner[3]));
        let [x, y] = [0, 1].map(|axis| {
            let shift = f64::from(viewport.centre_subpx[axis]) - centre_subpx[axis];
            (corner[axis] * f64::from(viewport.scale_subpx[axis]) + shift * w) / f64::from(SUBPX)
        });
        [x, y, w]
    });
    let weights = match state.kind {
        PrimitiveKind::Triangle => in_triangle(centred),
        PrimitiveKind::Line => on_line(centred[0], centred[1], state.line_width),
        PrimitiveKind::Point => {
            in_point(centred[0], state.point_size_word.map_or(1.0, |at| word(0, at)).max(1.0).into())
        }
    }?;
    let mix =
        |value: &dyn Fn(usize) -> f32| (0..3).map(|corner| weights[corner] * f64::from(value(corner))).sum::<f64>();
    let (z, w) = (mix(&|corner| corners[corner][2]), mix(&|corner| corners[corner][3]));
    let mut clip_distances = state.distance_words.iter().filter(|(bit, _)| bit & CLIP_DISTANCES != 0);
    if ruling.fate == Fate::CulledByDistance {
        Some(Outcome::CulledByDistance)
    } else if state.rasterization.depth_clip && z < f64::from(state.near_factor) * w {
        Some(Outcome::NearPlane)
    } else if state.rasterization.depth_clip && z > w {
        Some(Outcome::FarPlane)
    } else if clip_distances.any(|&(_, at)| mix(&|corner| word(corner, at)) < 0.0) {
        Some(Outcome::ClipDistance)
    } else if ruling.fate == Fate::CulledByFacing {
        Some(Outcome::CulledByFacing)
    } else {
        Rect::new(pixel, [1, 1]).intersect(viewport.scissor).is_empty().then_some(Outcome::Scissored)
    }
}

/// Each vertex's weight, up to a positive factor. Of two triangles that share an edge, one gets a centre on it.
fn in_triangle(vertices: [Centred; 3]) -> Option<[f64; 3]> {
    let cross = |p: Centred, q: Centred| [1, 2, 0].map(|i| p[i] * q[(i + 1) % 3] - p[(i + 1) % 3] * q[i]);
    let edges = [0, 1, 2].map(|corner| cross(vertices[(corner + 1) % 3], vertices[(corner + 2) % 3]));
    let determinant: f64 = (0..3).map(|axis| edges[0][axis] * vertices[0][axis]).sum();
    if determinant == 0.0 || !determinant.is_finite() {
        return None;
    }
    let edges = edges.map(|edge| edge.map(|term| term * determinant.signum()));
    // The centre is the origin, and a tie is settled a little to the right of it and then a little below.
    edges.iter().all(|&[x, y, at_centre]| [at_centre, x, y] > [0.0; 3]).then(|| edges.map(|edge| edge[2]))
}

fn on_screen([x, y, w]: Centred) -> Option<[f64; 2]> {
    (w > 0.0).then(|| [x / w, y / w])
}

fn on_line(start: Centred, end: Centred, width: f64) -> Option<[f64; 3]> {
    let ([x, y], [end_x, end_y]) = (on_screen(start)?, on_screen(end)?);
    let (dx, dy) = (end_x - x, end_y - y);
    let length = (dx * dx + dy * dy).sqrt();
    let (along, across) = (-(x * dx + y * dy) / (length * length), (x * dy - y * dx) / length);
    ((0.0..1.0).contains(&along) && across.abs() <= width / 2.0)
        .then(|| [(1.0 - along) / start[2], along / end[2], 0.0])
}

fn in_point(vertex: Centred, size: f64) -> Option<[f64; 3]> {
    on_screen(vertex)?.iter().all(|&offset| -size / 2.0 < offset && offset <= size / 2.0).then_some([1.0, 0.0, 0.0])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_centre_on_a_shared_edge_is_in_one_triangle_of_either_winding() {
        let [a, b, c, d] = [[-2.0, -2.0, 1.0], [2.0, -2.0, 1.0], [6.0, 6.0, 3.0], [-2.0, 2.0, 1.0]];
        for pair in [[[a, b, c], [a, c, d]], [[c, b, a], [a, c, d]]] {
            assert_eq!(pair.map(|triangle| in_triangle(triangle).is_some()), [true, false]);
        }
    }

    #[test]
    fn what_is_behind_the_eye_covers_nothing() {
        let triangle = [[-2.0, -2.0, 1.0], [2.0, -2.0, 1.0], [0.0, 2.0, 1.0]];
        assert!(in_triangle(triangle).is_some());
        assert_eq!(in_triangle(triangle.map(|vertex| vertex.map(|value| -value))), None);
    }

    #[test]
    fn lines_and_points_reach_half_their_width() {
        let is_on = |width| on_line([-5.0, 1.0, 1.0], [5.0, 1.0, 1.0], width).is_some();
        let is_in = |size| in_point([2.0, 0.0, 2.0], size).is_some();
        assert_eq!([is_on(1.0), is_on(3.0), is_in(1.0), is_in(3.0)], [false, true, false, true]);
    }
}
