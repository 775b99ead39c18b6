//! What an application may ask before it draws: where the guard band is, and where a bounding sphere lies.
//!
//! The answers come from the planes and limits that outcodes are made from. A sphere is said to be on one side of a
//! plane only if every point of it still is after a shader has transformed it in single precision.

use super::lattice::SUBPX;
use super::outcode::{GUARD_MARGIN_SUBPX, ORDINARY_W};
use super::viewport::{GUARD_BAND_SUBPX, ViewportTransform};
use crate::state::{Rasterization, Rect, Viewport};

/// A linear function of `[x, y, z, w]` in clip space, positive inside.
type ClipPlane = [f64; 4];

const SIDES: [ClipPlane; 4] = [[1., 0., 0., 1.], [-1., 0., 0., 1.], [0., 1., 0., 1.], [0., -1., 0., 1.]];
const EYE: ClipPlane = [0., 0., 0., 1.];

/// Twice the worst error of a sum of four products in single precision, as a share of the sum of their sizes.
const SHADER_ROUNDING: f64 = 4.0 * f32::EPSILON as f64;
/// Where depth is not clipped, it must still be finite after the viewport transform.
const MAX_UNCLIPPED_Z_NDC: f64 = 1e12;

/// The near and far planes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DepthPlanes {
    ZeroToOne,
    NegativeOneToOne,
    Unclipped,
}

/// What holds for every triangle whose vertices lie in a sphere.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SpherePlace {
    /// It is rejected as outside the view or behind the eye.
    Outside,
    /// It is not clipped.
    InsideGuardBand,
    /// Nothing is promised.
    NeedsClipping,
}

/// A sphere, with the transform from its space to clip space.
#[derive(Clone, Copy, Debug)]
pub struct Sphere {
    centre: [f64; 4],
    radius: f64,
    columns: [[f64; 4]; 4],
    /// For each clip coordinate, a bound on the sum of the sizes of its four terms.
    term_sizes: [f64; 4],
}

impl Sphere {
    /// `None` if a number is not finite or the radius is negative.
    pub fn new(centre: [f32; 3], radius: f32, columns: &[[f32; 4]; 4]) -> Option<Self> {
        let is_finite = centre.iter().chain([&radius]).chain(columns.as_flattened()).all(|number| number.is_finite());
        if !is_finite || radius < 0.0 {
            return None;
        }
        let ([x, y, z], radius) = (centre.map(f64::from), f64::from(radius));
        let columns = columns.map(|column| column.map(f64::from));
        let farthest = [x.abs() + radius, y.abs() + radius, z.abs() + radius, 1.0];
        let term_sizes = [0, 1, 2, 3].map(|row| dot(columns.map(|column| column[row].abs()), farthest));
        Some(Self { centre: [x, y, z, 1.0], radius, columns, term_sizes })
    }

    /// Bounds on the least and the greatest value that `plane` has on the transformed sphere.
    fn range(&self, plane: ClipPlane) -> [f64; 2] {
        let local @ [a, b, c, _] = self.columns.map(|column| dot(column, plane));
        let errors = self.term_sizes.map(|size| size * SHADER_ROUNDING + f64::from(f32::MIN_POSITIVE));
        let reach = self.radius * (a * a + b * b + c * c).sqrt() + dot(plane.map(f64::abs), errors);
        [-reach, reach].map(|offset| dot(local, self.centre) + offset)
    }

    fn is_outside(&self, plane: ClipPlane) -> bool {
        self.range(plane)[1] < 0.0
    }

    fn is_inside(&self, plane: ClipPlane) -> bool {
        self.range(plane)[0] > 0.0
    }

    fn could_overflow(&self) -> bool {
        self.term_sizes.iter().any(|&size| size > f64::from(f32::MAX) / 2.0)
    }
}

fn dot(a: [f64; 4], b: [f64; 4]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The guard band, as one viewport sees it.
#[derive(Clone, Copy, Debug)]
pub struct GuardBand(ViewportTransform);

impl GuardBand {
    /// `None` unless the viewport is finite, with a positive width and some height.
    pub fn new(viewport: &Viewport) -> Option<Self> {
        let transform = ViewportTransform::new(viewport, Rect::default(), &Rasterization::default(), 1, false);
        let is_finite = transform.scale_subpx.iter().chain(&transform.centre_subpx).all(|number| number.is_finite());
        (is_finite && viewport.width > 0.0 && viewport.height != 0.0).then_some(Self(transform))
    }

    /// The least and the greatest x, then y, in the framebuffer.
    pub fn extents_px(&self) -> [[f32; 2]; 2] {
        [GUARD_BAND_SUBPX.map(|end| (end / SUBPX) as f32); 2]
    }

    /// The least and the greatest x / w, then y / w.
    pub fn extents_ndc(&self) -> [[f32; 2]; 2] {
        let planes = self.0.guard_planes();
        [0, 1].map(|axis| {
            let [a, b] = [planes[2 * axis], planes[2 * axis + 1]].map(|side| (-side[2] / side[axis]) as f32);
            [a.min(b), a.max(b)]
        })
    }

    pub fn place(&self, sphere: &Sphere, depth: DepthPlanes) -> SpherePlace {
        let (near_factor, far_factor) = match depth {
            DepthPlanes::ZeroToOne => (0.0, 1.0),
            DepthPlanes::NegativeOneToOne => (-1.0, 1.0),
            DepthPlanes::Unclipped => (-MAX_UNCLIPPED_Z_NDC, MAX_UNCLIPPED_Z_NDC),
        };
        let near_and_far = [[0.0, 0.0, 1.0, -near_factor], [0.0, 0.0, -1.0, far_factor]];
        let clipping_depth = near_and_far.into_iter().filter(|_| depth != DepthPlanes::Unclipped);
        if sphere.could_overflow() {
            return SpherePlace::NeedsClipping;
        }
        if SIDES.into_iter().chain([EYE]).chain(clipping_depth).any(|plane| sphere.is_outside(plane)) {
            return SpherePlace::Outside;
        }
        // Outcodes keep one margin from the rim, and a second covers the rounding of their projection.
        let margin_subpx = 2.0 * f64::from(GUARD_MARGIN_SUBPX);
        let rim = self.0.guard_planes().map(|[x, y, w]| [x, y, 0.0, w - margin_subpx]);
        let [least_w, greatest_w] = sphere.range(EYE);
        let has_ordinary_w = f64::from(ORDINARY_W[0]) < least_w && greatest_w < f64::from(ORDINARY_W[1]);
        if has_ordinary_w && rim.into_iter().chain(near_and_far).all(|plane| sphere.is_inside(plane)) {
            SpherePlace::InsideGuardBand
        } else {
            SpherePlace::NeedsClipping
        }
    }
}
