//! The depth test without stencil, done as samples are found. The fragment routine's own test gives the same bits.

use super::items::{Item, LANE_X, LANE_Y};
use super::records::{MAX_SLOTS, Records, row};
use crate::geometry::lattice::{HALF_SUBPX, SUBPX, sample_positions};
use crate::simd::{Block, Kernel, Simd};
use crate::tile::{BLOCK_CORNERS, PLANE_BLOCKS};

#[derive(Clone, Copy, Debug)]
pub(crate) struct DepthTest {
    pub first_plane: usize,
    /// The largest value of a fixed-point format.
    pub fixed_point: Option<u32>,
    /// All ones or zero, for a new depth that is less, equal and greater.
    pub passes: [u16; 3],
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

/// Negative where `a < b`. Fixed-point depths have at most 24 bits.
#[inline(always)]
fn below<S: Simd>(simd: S, is_fixed_point: bool, a: S::Vector, b: S::Vector) -> S::Vector {
    if is_fixed_point { simd.sub(a, b) } else { simd.fless_bits(a, b, u32::MAX) }
}

/// Tests items, moves those that pass to the front, and gives their number.
pub(super) struct TestDepth<'a, const SAMPLES: usize> {
    pub test: DepthTest,
    pub records: &'a Records,
    pub tile: &'a mut [Block],
    pub items: &'a mut [Item<SAMPLES>],
}

impl<const SAMPLES: usize> Kernel for TestDepth<'_, SAMPLES> {
    type Output = usize;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> usize {
        let Self {
            test: DepthTest { first_plane, fixed_point, passes: [if_less, if_equal, if_greater], write },
            records,
            tile,
            items,
        } = self;
        let planes = &mut tile[first_plane * PLANE_BLOCKS..][..SAMPLES * PLANE_BLOCKS];
        let (lane_x, lane_y) = (simd.load(&const { floats(LANE_X) }), simd.load(&const { floats(LANE_Y) }));
        let (depth_rows, range_rows) = (records.row(row::DEPTH), records.row(row::DEPTH_RANGE));
        let mut kept = 0;
        for index in 0..items.len() {
            let mut item = items[index];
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
                if let Some(largest) = fixed_point {
                    (z, old) =
                        (simd.fround(simd.fmul(z, simd.float(largest as f32))), simd.and(old, simd.splat(largest)));
                }
                // This stays in vectors, since the next item may be waiting for this block.
                let mut passed = simd.int((if_equal as i16).into());
                if if_less != if_equal {
                    passed = simd.xor(passed, below(simd, fixed_point.is_some(), z, old));
                }
                if if_greater != if_equal {
                    passed = simd.xor(passed, below(simd, fixed_point.is_some(), old, z));
                }
                passed = simd.and(passed, simd.spread(*mask));
                *mask = simd.negative(passed);
                if write {
                    let new = simd.select(passed, z, simd.load(stored));
                    simd.store_words(&mut stored.0, new);
                }
            }
            items[kept] = item;
            kept += usize::from(item.pixels() != 0);
        }
        kept
    }
}
