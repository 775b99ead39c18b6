//! Outcodes and screen positions, for all the vertices of a piece at once.

use super::lattice::Point;
use super::viewport::{GUARD_BAND_SUBPX, ViewportTransform};
use crate::counters::Fate;
use crate::simd::{Kernel, Row, Simd, transposed};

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
pub(super) const ORDINARY_W: [f32; 2] = [1e-12, 1e12];
/// More than the error of projecting in single precision.
pub(super) const GUARD_MARGIN_SUBPX: f32 = 64.0;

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
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ScreenVertex {
    pub point: Point,
    pub depth: f32,
    pub inverse_w: f32,
}

impl From<Row> for ScreenVertex {
    #[inline(always)]
    fn from([x, y, depth, inverse_w]: Row) -> Self {
        Self { point: [x as i32, y as i32], depth: f32::from_bits(depth), inverse_w: f32::from_bits(inverse_w) }
    }
}

pub(crate) struct Project<'a> {
    pub positions: [&'a [f32]; 4],
    pub viewport: &'a ViewportTransform,
    /// The near plane is at z = `near_factor` * w.
    pub near_factor: f32,
    /// The planes that are in use.
    pub enabled: Outcode,
    pub screen: &'a mut Vec<Row>,
    pub outcodes: &'a mut Vec<Outcode>,
}

impl Kernel for Project<'_> {
    type Output = ();

    /// Appends to `screen`, and replaces `outcodes`.
    #[inline(always)]
    fn run<S: Simd>(self, s: S) {
        let Self { positions, viewport, near_factor, enabled, screen, outcodes } = self;
        let (count, first) = (positions[0].len(), screen.len());
        outcodes.resize(count.next_multiple_of(16), 0);
        screen.reserve(outcodes.len());
        let [least, greatest] =
            [GUARD_BAND_SUBPX[0] as f32 + GUARD_MARGIN_SUBPX, GUARD_BAND_SUBPX[1] as f32 - GUARD_MARGIN_SUBPX];
        let (infinity, sign) = (s.float(f32::INFINITY), s.float(-0.0));
        for (batch, codes) in outcodes.as_chunks_mut::<16>().0.iter_mut().enumerate() {
            let (mut position, mut finite) = ([s.int(0); 4], s.splat(NOT_FINITE));
            for (component, plane) in position.iter_mut().zip(positions) {
                let words: &[u32] = bytemuck::cast_slice(&plane[16 * batch..]);
                *component =
                    if let Some(whole) = words.first_chunk() { s.load_words(whole) } else { s.load_first(words) };
                finite = s.and(finite, s.fless_bits(s.fabs(*component), infinity, NOT_FINITE));
            }
            let [_, _, z, w] = position;
            let inverse_w = s.fdiv(s.float(1.0), w);
            // A true division, so that z = w lands exactly on the far plane.
            let depth = s.fadd(s.fmul(s.fdiv(z, w), s.float(viewport.depth_scale)), s.float(viewport.depth_offset));
            let ordinary = s.and(
                s.fless_bits(s.float(ORDINARY_W[0]), w, UNPLACED),
                s.fless_bits(w, s.float(ORDINARY_W[1]), UNPLACED),
            );
            let mut placed = s.and(ordinary, s.fless_bits(s.fabs(depth), infinity, UNPLACED));
            let mut outside = s.or(s.fless_bits(z, s.fmul(s.float(near_factor), w), NEAR), s.fless_bits(w, z, FAR));
            let mut point = [s.int(0); 2];
            for axis in 0..2 {
                let scaled = s.fmul(s.fmul(position[axis], inverse_w), s.float(viewport.scale_subpx[axis]));
                let subpx = s.fadd(scaled, s.float(viewport.centre_subpx[axis]));
                placed = s.and(
                    placed,
                    s.and(
                        s.fless_bits(s.float(least), subpx, UNPLACED),
                        s.fless_bits(subpx, s.float(greatest), UNPLACED),
                    ),
                );
                outside = s.or(outside, s.fless_bits(position[axis], s.xor(w, sign), 1 << (2 * axis)));
                outside = s.or(outside, s.fless_bits(w, position[axis], 2 << (2 * axis)));
                point[axis] = s.fround(s.fmin(s.fmax(subpx, s.float(least)), s.float(greatest)));
            }
            let fine = s.or(s.or(placed, finite), s.fless_bits(s.float(0.0), w, BEHIND_EYE));
            s.store_words(
                codes,
                s.and(s.or(outside, s.xor(fine, s.splat(UNPLACED | NOT_FINITE | BEHIND_EYE))), s.splat(enabled)),
            );
            let mut rows = [Row::default(); 16];
            s.store_rows(&mut rows, [point[0], point[1], depth, inverse_w]);
            screen.extend((0..16).map(|lane| rows[transposed(lane)]));
        }
        outcodes.truncate(count);
        screen.truncate(first + count);
    }
}
