//! The clipper, which cuts against the guard band and nothing else.
//!
//! Work is in homogeneous `[x, y, w]`. An edge is held as the cross product of its two vertices, and a cut is the
//! cross product of that with a side of the band. Products of two `f32` are exact in `f64`, so each coefficient is
//! rounded once however far away the vertices are, and reversing the edge only negates it. So a cut depends on the
//! edge's own two vertices alone, and the triangles on either side of it agree to the bit.

use smallvec::SmallVec;

pub(crate) type Homogeneous = [f64; 3];

/// A sum that is this much smaller than its terms has too few bits left to place an edge. That takes a primitive that
/// all but touches the eye.
pub(crate) const CANCELLED: f64 = 1e-10;

pub(crate) fn cross(a: Homogeneous, b: Homogeneous) -> Homogeneous {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

pub(crate) fn dot(a: Homogeneous, b: Homogeneous) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// The determinant of three vertices whose components are `f32` values. Its sign is exact.
pub(crate) fn determinant(vertices: [Homogeneous; 3]) -> f64 {
    sum_of_determinants([vertices])
}

/// As [`determinant`], even where the determinants cancel each other.
pub(crate) fn sum_of_determinants<const N: usize>(matrices: [[Homogeneous; 3]; N]) -> f64 {
    let terms = matrices.map(|[a, b, c]| {
        [(0, 1, 2), (1, 2, 0), (2, 0, 1)].map(|(i, j, k)| [(b[j] * c[k], a[i]), (-b[k] * c[j], a[i])])
    });
    let terms = terms.as_flattened().as_flattened();
    let rounded = terms.iter().map(|(pair, third)| pair * third);
    let (sum, size) = rounded.fold((0.0, 0.0), |(sum, size), term| (sum + term, size + term.abs()));
    if f64::abs(sum) > size * 1e-4 {
        return sum;
    }
    // Each 48-bit product is split so that both parts times an `f32` are exact, and the parts are added as
    // an expansion: a list of doubles that do not overlap, whose sum is exact.
    let mut expansion: SmallVec<[f64; 12]> = SmallVec::new();
    for &(pair, third) in terms {
        let high = f64::from_bits(pair.to_bits() & !((1 << 28) - 1));
        for mut carry in [high * third, (pair - high) * third] {
            for part in &mut expansion {
                let sum = carry + *part;
                let taken = sum - carry;
                *part = (carry - (sum - taken)) + (*part - taken);
                carry = sum;
            }
            expansion.push(carry);
        }
    }
    expansion.iter().sum()
}

/// Where the edge `line` meets `side`, as a positive combination of its ends. `leaving` tells that it starts inside.
pub(crate) fn intersect(line: Homogeneous, side: Homogeneous, leaving: bool) -> Homogeneous {
    // Adding zero turns -0 into 0, the one difference that the edge's direction could make.
    cross(line, side).map(|component| if leaving { component } else { -component } + 0.0)
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Corner {
    pub position: Homogeneous,
    /// Which of the triangle's vertices this is, if any.
    pub vertex: Option<usize>,
    /// The edge from here to the next corner.
    line: Homogeneous,
}

/// The part of a triangle inside `sides`, taken in their order. `determinant` is the triangle's, and not zero.
pub(crate) fn clip(vertices: [Homogeneous; 3], determinant: f64, sides: &[Homogeneous; 4]) -> SmallVec<[Corner; 8]> {
    let mut corners: SmallVec<[Corner; 8]> = (0..3)
        .map(|i| Corner { position: vertices[i], vertex: Some(i), line: cross(vertices[i], vertices[(i + 1) % 3]) })
        .collect();
    for &side in sides {
        let is_inside = |corner: &Corner| dot(corner.position, side) >= 0.0;
        if corners.iter().all(is_inside) {
            continue;
        }
        let mut kept = SmallVec::new();
        for (corner, next) in corners.iter().zip(corners.iter().cycle().skip(1)) {
            let leaving = is_inside(corner);
            if leaving {
                kept.push(*corner);
            }
            if leaving != is_inside(next) {
                let line = if leaving { side.map(|component| component * determinant.signum()) } else { corner.line };
                kept.push(Corner { position: intersect(corner.line, side, leaving), vertex: None, line });
            }
        }
        corners = kept;
    }
    corners
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::viewport::{GUARD_BAND_SUBPX, ViewportTransform};
    use crate::state::{Rasterization, Rect, Viewport};

    fn viewport() -> ViewportTransform {
        let viewport = Viewport { x: 3.0, y: 5.0, width: 64.0, height: 48.0, min_depth: 0.0, max_depth: 1.0 };
        ViewportTransform::new(&viewport, Rect::new([0, 0], [64, 64]), &Rasterization::default(), 1, false)
    }

    fn vertex(random: &mut fastrand::Rng) -> Homogeneous {
        let mut component = |exponents: std::ops::Range<i32>| (random.f32() - 0.5) * 10f32.powi(random.i32(exponents));
        [component(-3..9), component(-3..9), component(-1..2) + 0.2].map(f64::from)
    }

    fn clipped(vertices: [Homogeneous; 3]) -> SmallVec<[Corner; 8]> {
        clip(vertices, determinant(vertices), &viewport().guard_planes())
    }

    #[test]
    fn inside_vertices_are_untouched() {
        let (mut random, mut seen) = (fastrand::Rng::with_seed(2), 0);
        for _ in 0..5000 {
            let vertices = [(); 3].map(|()| vertex(&mut random));
            let corners = clipped(vertices);
            for (index, &position) in vertices.iter().enumerate() {
                let inside = viewport().guard_planes().iter().all(|&side| dot(position, side) >= 0.0);
                let kept = corners.iter().any(|corner| corner.vertex == Some(index) && corner.position == position);
                assert_eq!(kept, inside);
                seen += usize::from(inside);
            }
        }
        assert!(seen > 1000);
    }

    #[test]
    fn an_edge_gives_the_same_bits_from_either_end_and_in_any_triangle() {
        let (mut random, mut seen) = (fastrand::Rng::with_seed(3), 0);
        for _ in 0..5000 {
            let [a, b, c, d] = [(); 4].map(|()| vertex(&mut random));
            let ends = |vertices: [Homogeneous; 3]| {
                let (corners, line) = (clipped(vertices), cross(vertices[0], vertices[1]));
                let start = corners.iter().position(|corner| corner.line == line)?;
                Some([start, (start + 1) % corners.len()].map(|index| corners[index].position.map(f64::to_bits)))
            };
            let (forward, backward) = (ends([a, b, c]), ends([b, a, d]));
            assert_eq!(forward, backward.map(|[from, to]| [to, from]));
            seen += usize::from(forward.is_some());
        }
        assert!(seen > 1000);
    }

    #[test]
    fn the_order_of_the_planes_does_not_depend_on_the_triangle() {
        let mut random = fastrand::Rng::with_seed(4);
        for _ in 0..2000 {
            let [a, b, c] = [(); 3].map(|()| vertex(&mut random));
            let sorted = |vertices| {
                let mut positions: Vec<_> = clipped(vertices).iter().map(|c| c.position.map(f64::to_bits)).collect();
                positions.sort_unstable();
                positions
            };
            for other in [[b, c, a], [c, a, b], [c, b, a]] {
                assert_eq!(sorted([a, b, c]), sorted(other));
            }
        }
        // Left, right, top, bottom, as the axis and sign of each plane's gradient.
        assert_eq!(
            viewport().guard_planes().map(|[x, y, _]| [x / 8192.0, y / 6144.0]),
            [[1., 0.], [-1., 0.], [0., 1.], [0., -1.]]
        );
    }

    #[test]
    fn nothing_is_cut_against_the_viewport() {
        assert_eq!(clipped([[-900.0, -900.0, 1.0], [900.0, 0.0, 1.0], [0.0, 900.0, 1.0]]).len(), 3);
        let mut random = fastrand::Rng::with_seed(5);
        for _ in 0..5000 {
            for corner in clipped([(); 3].map(|()| vertex(&mut random))).iter().filter(|corner| corner.vertex.is_none())
            {
                assert!(viewport().project(corner.position).iter().any(|c| GUARD_BAND_SUBPX.contains(c)), "{corner:?}");
            }
        }
    }

    #[test]
    fn the_determinant_survives_cancellation() {
        let far = f64::from(1e30f32);
        assert_eq!(determinant([[-far, -far, 1.0], [far, far, 1.0], [0.0, 1.0, 1.0]]), 2.0 * far);
        assert_eq!(determinant([[-far, -far, 1.0], [far, far, 1.0], [3.0, 3.0, 1.0]]), 0.0);
    }
}
