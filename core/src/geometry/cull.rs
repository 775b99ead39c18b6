//! Culls sixteen filled triangles at a time. It decides only the usual cases, and those as `group` does one by one.

use super::group::GroupBinner;
use super::lattice::SUBPX;
use super::outcode::{BEHIND_EYE, CULL_DISTANCES, NOT_FINITE, Outcode, REJECTING, SIDES};
use crate::counters::Fate;
use crate::front::Primitive;
use crate::simd::{Row, Simd, transposed};
use crate::state::SUBPIXEL_BITS;
use crate::tile::{TILE_BITS, TileId};

/// Below this size, twice the area fits 32 bits.
const MAX_EXTENT_SUBPX: i32 = 1 << 15;

/// [`transposed`] of each lane, which is quicker looked up than worked out.
const ROWS: [u8; 16] = {
    let (mut rows, mut lane) = ([0; 16], 0);
    while lane < 16 {
        rows[lane] = transposed(lane) as u8;
        lane += 1;
    }
    rows
};

/// The triangles that have no fate yet, each as a bit.
pub(super) struct Culled {
    pub in_one_tile: u16,
    pub undecided: u16,
    /// These three speak of the triangles in one tile.
    pub faces_back: u16,
    pub leaves_viewport: u16,
    pub tiles: [TileId; 16],
}

impl Culled {
    /// Counts the fates of the triangles that it drops. No vertex has a bit outside `any_outcode`.
    #[inline(always)]
    pub fn new<S: Simd>(s: S, binner: &mut GroupBinner<'_>, primitives: &[Primitive], any_outcode: Outcode) -> Self {
        let (state, zero) = (binner.state, s.int(0));
        let mut open = ((1u32 << primitives.len()) - 1) as u16;
        let mut culled = Self { in_one_tile: 0, undecided: 0, faces_back: 0, leaves_viewport: 0, tiles: [0; 16] };
        let shaping_planes = binner.shaping_planes();
        let mut settle = |open: &mut u16, lanes: u16, fate: Fate| {
            binner.fates.count_many(fate, (*open & lanes).count_ones() as usize);
            *open &= !lanes;
        };
        if any_outcode != 0 {
            let (mut all, mut any) = ([0; 16], [0; 16]);
            for ((all, any), primitive) in all.iter_mut().zip(&mut any).zip(primitives) {
                let [p, q, r] = primitive.vertices.map(usize::from);
                let [p, q, r] = [binner.outcodes[p], binner.outcodes[q], binner.outcodes[r]];
                (*all, *any) = (p & q & r, p | q | r);
            }
            let (all, any) = (s.load_words(&all), s.load_words(&any));
            settle(&mut open, s.has_any(any, NOT_FINITE), Fate::NotFinite);
            settle(&mut open, s.has_any(all, BEHIND_EYE), Fate::BehindEye);
            settle(&mut open, s.has_any(all, REJECTING & !CULL_DISTANCES), Fate::Outside);
            settle(&mut open, s.has_any(all, CULL_DISTANCES), Fate::CulledByDistance);
            (culled.undecided, culled.leaves_viewport) = (open & s.has_any(any, shaping_planes), s.has_any(any, SIDES));
            if open == culled.undecided {
                return culled;
            }
        }

        let mut rows = [[Row::default(); 16]; 3];
        let screen = binner.screen;
        for (primitive, row) in primitives.iter().zip(&ROWS) {
            for (rows, vertex) in rows.iter_mut().zip(primitive.vertices) {
                rows[usize::from(row % 16)] = screen[usize::from(vertex)];
            }
        }
        let [p, q, r] = [s.load_rows(&rows[0]), s.load_rows(&rows[1]), s.load_rows(&rows[2])];
        let (mut large, mut misses, mut scissored, mut spreads, mut tile) = (0, 0, 0, 0, [zero; 2]);
        let scissor = binner.viewport.fill_scissor;
        for axis in 0..2 {
            let (least, greatest) = (s.min(s.min(p[axis], q[axis]), r[axis]), s.max(s.max(p[axis], q[axis]), r[axis]));
            large |= !s.less(s.sub(greatest, least), s.int(MAX_EXTENT_SUBPX));
            let first = s.sar(s.add(least, s.int(SUBPX - 1 - state.span.greatest)), s.splat(SUBPIXEL_BITS));
            let last = s.sar(s.sub(greatest, s.int(1 + state.span.least)), s.splat(SUBPIXEL_BITS));
            misses |= s.less(last, first);
            let (first, last) = (s.max(first, s.int(scissor.min[axis])), s.min(last, s.int(scissor.max[axis] - 1)));
            scissored |= s.less(last, first);
            tile[axis] = s.sar(first, s.splat(TILE_BITS));
            spreads |= s.less(tile[axis], s.sar(last, s.splat(TILE_BITS)));
        }
        culled.undecided |= open & large;
        open &= !culled.undecided;

        let doubled_area =
            s.sub(s.mul(s.sub(q[0], p[0]), s.sub(r[1], p[1])), s.mul(s.sub(r[0], p[0]), s.sub(q[1], p[1])));
        let (negative, positive) = (s.negative(doubled_area), s.less(zero, doubled_area));
        culled.faces_back = if state.faces_back(1) { positive } else { negative };
        let if_culled = |faces_back: bool, lanes: u16| if state.culls(faces_back) { lanes } else { 0 };
        settle(&mut open, !(negative | positive), Fate::ZeroArea);
        settle(
            &mut open,
            if_culled(true, culled.faces_back) | if_culled(false, !culled.faces_back),
            Fate::CulledByFacing,
        );
        settle(&mut open, misses, Fate::NoSample);
        settle(&mut open, scissored, Fate::Scissored);
        (culled.in_one_tile, culled.undecided) = (open & !spreads, culled.undecided | (open & spreads));
        let (first_tile, next_row) = (binner.grid.id([0, 0], binner.layer), binner.grid.id([0, 1], 0));
        s.store_words(&mut culled.tiles, s.add(s.add(s.mul(tile[1], s.splat(next_row)), tile[0]), s.splat(first_tile)));
        culled
    }
}
