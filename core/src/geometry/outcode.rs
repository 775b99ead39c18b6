//! Outcodes and screen positions, for all the vertices of a piece at once.

use super::lattice::Point;
use super::viewport::{GUARD_BAND_SUBPX, ViewportTransform};
use crate::counters::Fate;
use crate::simd::{Kernel, Row, Simd, round_to_int};

/// One bit for each plane that a vertex is outside of.
pub(crate) type Outcode = u32;

pub(crate) const SIDES: Outcode = 0b1111;
pub(crate) const NEAR: Outcode = 1 << 4;
pub(crate) const FAR: Outcode = 1 << 5;
pub(crate) const BEHIND_EYE: Outcode = 1 << 6;
/// Single precision cannot place the vertex: it is outside the guard band or close to its rim, or its w is extreme.
pub(crate) const UNPLACED: Outcode = 1 << 7;
pub(crate) const FIRST_CLIP_DISTANCE: Outcode = 1 << 8;
pub(crate) const CLIP_DISTANCES: Outcode = 0xff * FIRST_CLIP_DISTANCE;
pub(crate) const FIRST_CULL_DISTANCE: Outcode = 1 << 16;
pub(crate) const CULL_DISTANCES: Outcode = 0xff * FIRST_CULL_DISTANCE;
pub(crate) const NOT_FINITE: Outcode = 1 << 24;

/// A primitive whose vertices all have one of these bits is rejected.
pub(crate) const REJECTING: Outcode = SIDES | NEAR | FAR | BEHIND_EYE | CLIP_DISTANCES | CULL_DISTANCES;
/// A triangle with any of these bits needs more than its three edges.
pub(crate) const CUTTING: Outcode = NEAR | FAR | UNPLACED | CLIP_DISTANCES | NOT_FINITE;

/// Within these bounds on w, no product in the set-up of weights can leave the range of `f32`.
const ORDINARY_W: [f32; 2] = [1e-12, 1e12];
/// More than the error of projecting in single precision.
const GUARD_MARGIN_SUBPX: f32 = 64.0;

/// Why a primitive is rejected, given the bits that all, and that any, of its vertices have.
#[inline(always)]
pub(crate) fn rejection(all: Outcode, any: Outcode) -> Option<Fate> {
    if (all & REJECTING) | (any & NOT_FINITE) == 0 {
        None
    } else if any & NOT_FINITE != 0 {
        Some(Fate::NotFinite)
    } else if all & BEHIND_EYE != 0 {
        Some(Fate::BehindEye)
    } else if all & REJECTING & !CULL_DISTANCES != 0 {
        Some(Fate::Outside)
    } else {
        Some(Fate::CulledByDistance)
    }
}

/// A vertex on the screen. It means nothing if the vertex is [`UNPLACED`].
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ScreenVertex {
    pub point: Point,
    pub depth: f32,
    pub inverse_w: f32,
}

impl ScreenVertex {
    #[inline(always)]
    pub fn as_row(&self) -> Row {
        [self.point[0] as u32, self.point[1] as u32, self.depth.to_bits(), self.inverse_w.to_bits()]
    }
}

pub(crate) struct Project<'a> {
    pub positions: [&'a [f32]; 4],
    pub viewport: &'a ViewportTransform,
    /// The near plane is at z = `near_factor` * w.
    pub near_factor: f32,
    /// The planes that are in use.
    pub enabled: Outcode,
    pub screen: &'a mut [ScreenVertex],
    pub outcodes: &'a mut [Outcode],
}

impl Kernel for Project<'_> {
    type Output = ();

    /// Free of branches, so that the compiler vectorises it for the level.
    #[inline(always)]
    fn run<S: Simd>(self, _: S) {
        let count = self.screen.len();
        let ([xs, ys, zs, ws], outcodes) = (self.positions.map(|plane| &plane[..count]), &mut self.outcodes[..count]);
        let ViewportTransform { scale_subpx, centre_subpx, depth_scale, depth_offset, .. } = *self.viewport;
        let least = GUARD_BAND_SUBPX[0] as f32 + GUARD_MARGIN_SUBPX;
        let greatest = GUARD_BAND_SUBPX[1] as f32 - GUARD_MARGIN_SUBPX;
        let bit = |outside: bool, bit: Outcode| if outside { bit } else { 0 };
        for index in 0..count {
            let (x, y, z, w) = (xs[index], ys[index], zs[index], ws[index]);
            let inverse_w = 1.0 / w;
            let x_subpx = x * inverse_w * scale_subpx[0] + centre_subpx[0];
            let y_subpx = y * inverse_w * scale_subpx[1] + centre_subpx[1];
            // A true division, so that z = w lands exactly on the far plane.
            let depth = z / w * depth_scale + depth_offset;
            let in_band = (x_subpx > least) & (x_subpx < greatest) & (y_subpx > least) & (y_subpx < greatest);
            let placed = in_band & (w > ORDINARY_W[0]) & (w < ORDINARY_W[1]) & depth.is_finite();
            let finite = x.is_finite() & y.is_finite() & z.is_finite() & w.is_finite();
            let sides = bit(x < -w, 1) | bit(x > w, 2) | bit(y < -w, 4) | bit(y > w, 8);
            let depths = bit(z < self.near_factor * w, NEAR) | bit(z > w, FAR) | bit(w <= 0.0, BEHIND_EYE);
            outcodes[index] = (sides | depths | bit(!placed, UNPLACED) | bit(!finite, NOT_FINITE)) & self.enabled;
            self.screen[index] =
                ScreenVertex { point: [round_to_int(x_subpx), round_to_int(y_subpx)], depth, inverse_w };
        }
    }
}
