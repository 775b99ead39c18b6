//! The depth test without stencil, done as samples are found. The fragment routine's own test gives the same bits.

use super::items::{ItemList, LANE_X, LANE_Y};
use crate::geometry::lattice::{HALF_SUBPX, SUBPX, sample_positions};
use crate::simd::{Block, Simd};
use crate::state::CompareOp;
use crate::tile::{BLOCKS_ACROSS, PLANE_BLOCKS};

/// A primitive's depth within one tile.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct TileDepth {
    /// The steps for one pixel in x and y, and the depth at the centre of the pixel `origin`.
    pub plane: [f32; 3],
    pub origin: [u8; 2],
    pub range: [f32; 2],
}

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

impl DepthTest {
    /// Tests the items from `first` on, and keeps what passes.
    #[inline(always)]
    pub fn apply<S: Simd, const SAMPLES: usize>(
        &self,
        simd: S,
        depth: &TileDepth,
        tile: &mut [Block],
        items: &mut ItemList<'_, SAMPLES>,
        first: usize,
    ) {
        // The bits of a comparison's value say whether less, equal and greater pass.
        let passes = |bit: i32| if self.compare.as_raw() & bit != 0 { u16::MAX } else { 0 };
        let (if_less, if_equal, if_greater) = (passes(1), passes(2), passes(4));
        let planes = &mut tile[self.first_plane * PLANE_BLOCKS..][..SAMPLES * PLANE_BLOCKS];
        let xs = simd.fadd(simd.load(&const { floats(LANE_X) }), simd.float(-f32::from(depth.origin[0])));
        let ys = simd.fadd(simd.load(&const { floats(LANE_Y) }), simd.float(-f32::from(depth.origin[1])));
        let (step_x, step_y, at_origin) =
            (simd.float(depth.plane[0]), simd.float(depth.plane[1]), simd.float(depth.plane[2]));
        let (least, greatest) = (simd.float(depth.range[0]), simd.float(depth.range[1]));
        for index in first..std::mem::replace(&mut items.len, first) {
            let mut item = items.slots[index];
            let block = item.index();
            let corner = [4 * (block as i32 % BLOCKS_ACROSS), 4 * (block as i32 / BLOCKS_ACROSS)];
            for (sample, (mask, position)) in item.masks.iter_mut().zip(sample_positions(SAMPLES as u32)).enumerate() {
                // These sums are multiples of 1/16 below 128, so they are exact in any order.
                let offset = |axis: usize| corner[axis] as f32 + (position[axis] - HALF_SUBPX) as f32 / SUBPX as f32;
                let (x, y) = (simd.fadd(xs, simd.float(offset(0))), simd.fadd(ys, simd.float(offset(1))));
                let z = simd.fadd(simd.fadd(simd.fmul(step_x, x), simd.fmul(step_y, y)), at_origin);
                let mut z = simd.fmin(simd.fmax(z, least), greatest);
                let stored = &mut planes[sample * PLANE_BLOCKS + block];
                let mut old = simd.load(stored);
                let (less, greater) = if let Some(largest) = self.fixed_point {
                    (z, old) =
                        (simd.fround(simd.fmul(z, simd.float(largest as f32))), simd.and(old, simd.splat(largest)));
                    (simd.less(z, old), simd.less(old, z))
                } else {
                    (simd.fless(z, old), simd.fless(old, z))
                };
                *mask &= (less & if_less) | (greater & if_greater) | (!(less | greater) & if_equal);
                if self.write {
                    simd.store_masked(stored, *mask, z);
                }
            }
            items.push(item);
        }
    }
}
