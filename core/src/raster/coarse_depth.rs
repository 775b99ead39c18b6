//! The farthest depth in each 16x16 cell of a tile, so that what is hidden there need not be rasterised.
//!
//! It drops only samples that [`TestDepth`](super::depth::TestDepth) would, so it never shows. The bounds are found
//! only after that test has dropped enough to pay for them. They then stay true while depth only comes nearer.

use super::depth::DepthTest;
use super::records::{Records, row};
use crate::fragment::PixelState;
use crate::simd::{Block, Kernel, Simd};
use crate::state::Rect;
use crate::tile::{BLOCKS_ACROSS, DEPTH, PLANE_BLOCKS, TILE_BLOCKS, TILE_SIZE};

const CELLS_ACROSS: usize = 4;
const CELL_SIZE: i32 = TILE_SIZE / CELLS_ACROSS as i32;
const CELL_BLOCKS: usize = BLOCKS_ACROSS as usize / CELLS_ACROSS;
/// Rasterising this many blocks in vain costs several times what finding the bounds does.
const PATIENCE_BLOCKS: usize = TILE_BLOCKS;
/// A plane with smaller steps than this is finite all over a tile.
const STEEPEST: f32 = 1e30;

/// Each cell's first pixel, in x and in y.
const CELL_CORNERS: [Block; 2] = {
    let (mut corners, mut cell) = ([Block([0; 16]); 2], 0);
    while cell < 16 {
        corners[0].0[cell] = (((cell % CELLS_ACROSS) as i32 * CELL_SIZE) as f32).to_bits();
        corners[1].0[cell] = (((cell / CELLS_ACROSS) as i32 * CELL_SIZE) as f32).to_bits();
        cell += 1;
    }
    corners
};

#[derive(Default)]
pub(crate) struct CoarseDepth {
    /// Greater depths are nearer. Bounds are then kept negated, so that a greater bound is always farther.
    is_reversed: bool,
    /// For each cell, and for the whole tile.
    farthest: Option<(Block, f32)>,
    /// Since the bounds were found: blocks that failed the test, and whether any passed and were written.
    wasted_blocks: usize,
    is_stale: bool,
}

impl CoarseDepth {
    /// For when depth has changed in some unknown way.
    pub fn forget(&mut self) {
        (self.farthest, self.wasted_blocks) = (None, 0);
    }

    /// Comes before a state's primitives, and tells whether they may use the bounds.
    #[inline(always)]
    pub fn adopt(&mut self, pixel: &PixelState) -> bool {
        let passes = pixel.depth_test.map(|test| [test.passes[0] != 0, test.passes[2] != 0]);
        let Some([if_less, if_greater]) = passes.filter(|&passes| passes != [true; 2]) else {
            if pixel.written >> DEPTH & 1 != 0 {
                self.forget();
            }
            return false;
        };
        if if_less != if_greater && self.is_reversed != if_greater {
            self.is_reversed = if_greater;
            self.forget();
        }
        true
    }

    /// Takes in the outcome of a batch's depth test, and tells whether it is time for [`FindBounds`].
    #[inline(always)]
    pub fn note(&mut self, pixel: &PixelState, tested_blocks: usize, passed_blocks: usize) -> bool {
        self.wasted_blocks += tested_blocks - passed_blocks;
        self.is_stale |= passed_blocks > 0 && pixel.written >> DEPTH & 1 != 0;
        self.wasted_blocks >= PATIENCE_BLOCKS && (self.is_stale || self.farthest.is_none())
    }

    #[inline(always)]
    pub fn has_bounds(&self) -> bool {
        self.farthest.is_some()
    }

    /// Whether all of a primitive's range of depth lies behind the whole tile.
    #[inline(always)]
    pub fn hides(&self, records: &Records, slot: usize) -> bool {
        self.farthest.as_ref().is_some_and(|(_, farthest)| {
            let [_, _, least, greatest] = records.row(row::DEPTH_RANGE)[slot].map(f32::from_bits);
            least <= greatest && (if self.is_reversed { -greatest } else { least }) > *farthest
        })
    }

    /// The box of the cells in which a primitive might pass.
    #[inline(always)]
    pub fn open_pixels<S: Simd>(&self, s: S, records: &Records, slot: usize) -> Rect {
        let whole = Rect { min: [0; 2], max: [TILE_SIZE; 2] };
        let Some((cells, _)) = &self.farthest else { return whole };
        let [step_x, step_y, at_origin, _] = records.row(row::DEPTH)[slot].map(f32::from_bits);
        let [origin_x, origin_y, least, greatest] = records.row(row::DEPTH_RANGE)[slot].map(f32::from_bits);
        if ![step_x, step_y, at_origin].iter().all(|term| term.abs() < STEEPEST) {
            return whole;
        }
        // Rounding keeps order. So the test's own operations, at a cell's nearest corner, bound all its samples.
        let mut terms = [s.int(0); 2];
        for (axis, (step, origin)) in [(step_x, origin_x), (step_y, origin_y)].into_iter().enumerate() {
            let side = if (step < 0.0) == self.is_reversed { -0.5 } else { CELL_SIZE as f32 - 0.5 };
            terms[axis] = s.fmul(s.float(step), s.fadd(s.load(&CELL_CORNERS[axis]), s.float(side - origin)));
        }
        let z = s.fadd(s.fadd(terms[0], terms[1]), s.float(at_origin));
        let z = s.fmin(s.fmax(z, s.float(least)), s.float(greatest));
        let open = !s.fless(s.load(cells), s.xor(z, s.splat(u32::from(self.is_reversed) << 31)));
        let columns = (open | open >> 4 | open >> 8 | open >> 12) & 0xf;
        let (first, past) = (|bits: u16| bits.trailing_zeros() as i32, |bits: u16| 16 - bits.leading_zeros() as i32);
        Rect {
            min: [first(columns), first(open) / 4].map(|cell| cell * CELL_SIZE),
            max: [past(columns), (past(open) + 3) / 4].map(|cell| cell * CELL_SIZE),
        }
    }
}

pub(super) struct FindBounds<'a> {
    pub coarse: &'a mut CoarseDepth,
    pub test: DepthTest,
    pub samples: usize,
    pub tile: &'a [Block],
}

impl Kernel for FindBounds<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, s: S) {
        let Self { coarse, test, samples, tile } = self;
        // These make an integer of a stored depth that is greatest for the farthest, and for a NaN of either sign.
        let (mask, offset, flip) = match coarse.is_reversed {
            false => (i32::MAX as u32, 0, 0),
            true => (u32::MAX, i32::MAX as u32 - f32::INFINITY.to_bits(), u32::MAX),
        };
        let (mask, mut cells) = (test.fixed_point.unwrap_or(mask), [0.0; 16]);
        for (cell, bound) in cells.iter_mut().enumerate() {
            let corner = (cell / CELLS_ACROSS * BLOCKS_ACROSS as usize + cell % CELLS_ACROSS) * CELL_BLOCKS;
            let (mut keys, mut lanes) = (s.int(i32::MIN), [0; 16]);
            for plane in test.first_plane..test.first_plane + samples {
                for row in 0..CELL_BLOCKS {
                    for block in &tile[plane * PLANE_BLOCKS + corner + row * BLOCKS_ACROSS as usize..][..CELL_BLOCKS] {
                        let key = s.add(s.and(s.load(block), s.splat(mask)), s.splat(offset));
                        keys = s.max(keys, s.xor(key, s.splat(flip)));
                    }
                }
            }
            s.store_words(&mut lanes, keys);
            let key = lanes.into_iter().map(u32::cast_signed).fold(i32::MIN, i32::max);
            *bound = bound_of((key as u32 ^ flip).wrapping_sub(offset), test.fixed_point, coarse.is_reversed);
        }
        coarse.farthest = Some((Block(cells.map(f32::to_bits)), cells.into_iter().fold(f32::NEG_INFINITY, f32::max)));
        (coarse.wasted_blocks, coarse.is_stale) = (0, false);
    }
}

/// A depth past which a sample fails against these stored bits. A negative depth or a NaN bounds nothing.
#[inline(always)]
fn bound_of(bits: u32, fixed_point: Option<u32>, is_reversed: bool) -> f32 {
    let sign = if is_reversed { -1.0 } else { 1.0 };
    match fixed_point {
        // Four steps cover the rounding here and in the test.
        Some(largest) => (sign * bits as f32 + 4.0) / largest as f32,
        None if bits <= f32::INFINITY.to_bits() => sign * f32::from_bits(bits),
        None => f32::INFINITY,
    }
}
