//! The depth test without stencil, done as samples are found. The fragment routine's own test gives the same bits.

use super::items::{ItemList, LANE_X, LANE_Y};
use super::records::{MAX_SLOTS, Records, row};
use crate::geometry::lattice::{HALF_SUBPX, SUBPX, sample_positions};
use crate::simd::{Block, Simd};
use crate::state::CompareOp;
use crate::tile::{BLOCKS_ACROSS, PLANE_BLOCKS, TILE_BLOCKS};

#[derive(Clone, Copy, Debug)]
pub(crate) struct DepthTest {
    pub first_plane: usize,
    /// The largest value of a fixed-point format.
    pub fixed_point: Option<u32>,
    pub compare: CompareOp,
    pub write: bool,
}

const fn floats(block: Block) -> Block {
    let (mut floats, mut lane) = ([0; 16], 0);
    while lane < 16 {
        floats[lane] = (block.0[lane] as f32).to_bits();
        lane += 1;
    }
    Block(floats)
}

/// The x and y of each block's first pixel.
static BLOCK_CORNERS: [[f32; 2]; TILE_BLOCKS] = {
    let (mut corners, mut block) = ([[0.0; 2]; TILE_BLOCKS], 0);
    while block < TILE_BLOCKS as i32 {
        corners[block as usize] = [(4 * (block % BLOCKS_ACROSS)) as f32, (4 * (block / BLOCKS_ACROSS)) as f32];
        block += 1;
    }
    corners
};

impl DepthTest {
    /// Tests the items from `first` on, and keeps what passes.
    #[inline(always)]
    pub fn apply<S: Simd, const SAMPLES: usize>(
        &self,
        simd: S,
        records: &Records,
        tile: &mut [Block],
        items: &mut ItemList<'_, SAMPLES>,
        first: usize,
    ) {
        // The bits of a comparison's value say whether less, equal and greater pass.
        let passes = |bit: i32| if self.compare.as_raw() & bit != 0 { u16::MAX } else { 0 };
        let (if_less, if_equal, if_greater) = (passes(1), passes(2), passes(4));
        let planes = &mut tile[self.first_plane * PLANE_BLOCKS..][..SAMPLES * PLANE_BLOCKS];
        let (lane_x, lane_y) = (simd.load(&const { floats(LANE_X) }), simd.load(&const { floats(LANE_Y) }));
        let (depth_rows, range_rows) = (records.row(row::DEPTH), records.row(row::DEPTH_RANGE));
        let (Self { fixed_point, write, .. }, mut kept) = (*self, first);
        for index in first..items.len {
            let mut item = items.items[index];
            let (block, slot) = (item.index(), usize::from(item.slot) % MAX_SLOTS);
            let ([step_x, step_y, at_origin, _], [origin_x, origin_y, least, greatest]) =
                (&depth_rows[slot], &range_rows[slot]);
            // These sums are multiples of 1/16 below 128, so they are exact in any order.
            let xs = simd.fsub(simd.fadd(lane_x, simd.float(BLOCK_CORNERS[block][0])), simd.splat(*origin_x));
            let ys = simd.fsub(simd.fadd(lane_y, simd.float(BLOCK_CORNERS[block][1])), simd.splat(*origin_y));
            for (sample, (mask, position)) in item.masks.iter_mut().zip(sample_positions(SAMPLES as u32)).enumerate() {
                let offset = |axis: usize| (position[axis] - HALF_SUBPX) as f32 / SUBPX as f32;
                let (x, y) = if SAMPLES == 1 {
                    (xs, ys)
                } else {
                    (simd.fadd(xs, simd.float(offset(0))), simd.fadd(ys, simd.float(offset(1))))
                };
                let change = simd.fadd(simd.fmul(simd.splat(*step_x), x), simd.fmul(simd.splat(*step_y), y));
                let z = simd.fadd(change, simd.splat(*at_origin));
                let mut z = simd.fmin(simd.fmax(z, simd.splat(*least)), simd.splat(*greatest));
                let stored = &mut planes[sample * PLANE_BLOCKS + block];
                let mut old = simd.load(stored);
                let (less, greater) = if let Some(largest) = fixed_point {
                    (z, old) =
                        (simd.fround(simd.fmul(z, simd.float(largest as f32))), simd.and(old, simd.splat(largest)));
                    (simd.less(z, old), simd.less(old, z))
                } else {
                    (simd.fless(z, old), simd.fless(old, z))
                };
                *mask &= (less & if_less) | (greater & if_greater) | (!(less | greater) & if_equal);
                if write {
                    simd.store_masked(stored, *mask, z);
                }
            }
            items.items[kept] = item;
            kept += usize::from(item.pixels() != 0);
        }
        items.len = kept;
    }
}
