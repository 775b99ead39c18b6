//! The records from which depth and a shader's inputs are interpolated: one slot for each primitive waiting in a tile.
//!
//! A record is rows of four words, since a quad loads that many at once. The same row of all slots lies together, so
//! that sixteen triangles can be set up in one vector.

use std::ops::Range;

use crate::simd::Row;

/// A plane is its steps for one pixel in x and y, and its value at the centre of a pixel of the tile, its origin.
pub(crate) mod row {
    /// Two rows: the plane of the second or third vertex's weight over w, then the x or y of the origin.
    pub const WEIGHTS: usize = 0;
    /// The plane of 1/w, then what undoes the scale that keeps these three rows within the range of `f32`.
    pub const INVERSE_W: usize = 2;
    /// The plane of depth, then how much the weights change across the primitive's pixels.
    pub const DEPTH: usize = 3;
    /// The origin of that plane, then the range that depth is clamped to.
    pub const DEPTH_RANGE: usize = 4;
    /// The range that a shader's own depth is clamped to.
    pub const DEPTH_LIMITS: usize = 5;
    /// Whether it faces back, its primitive ID, and its slot, which a copy in a spare slot keeps.
    pub const IDENTITY: usize = 6;
    /// Two rows: the planes of the weights without perspective.
    pub const LINEAR: usize = 7;
    /// Two rows: a plane of the shape's [`LocalFrame`](crate::geometry::shape::LocalFrame), then its half size.
    pub const FRAME: usize = 9;
    /// Three rows for each four interpolated words: the first vertex, and the others less that. Then the flat words.
    pub const VARYINGS: usize = 11;

    /// The rows and words of the origin of all planes but depth, and of depth's.
    pub const ORIGIN: [(usize, usize); 2] = [(WEIGHTS, 3), (WEIGHTS + 1, 3)];
    pub const DEPTH_ORIGIN: [(usize, usize); 2] = [(DEPTH_RANGE, 0), (DEPTH_RANGE, 1)];
}

pub(crate) const MAX_SLOTS: usize = 2048;
/// For the pixels of slivers. Their number also keeps the rows of one slot out of one set of the cache.
pub(crate) const SPARE_SLOTS: Range<usize> = MAX_SLOTS..MAX_SLOTS + 36;
pub(crate) const ROW_BYTES: usize = SPARE_SLOTS.end * size_of::<Row>();

/// Single precision loses about 2^-24 of the largest term of a plane. A weight that changes by more than this across
/// a primitive's pixels belongs to a sliver, and each of its pixels gets planes of its own.
const MAX_WEIGHT_CHANGE: f32 = 256.0;

type Slots = [Row; SPARE_SLOTS.end];

#[derive(Default)]
pub(crate) struct Records {
    rows: Vec<Slots>,
}

impl Records {
    #[inline(always)]
    pub fn reserve(&mut self, rows: usize) {
        #[cold]
        fn grow(all: &mut Vec<Slots>, rows: usize) {
            all.reserve_exact(rows - all.len());
            all.resize(rows, [Row::default(); SPARE_SLOTS.end]);
        }
        if self.rows.len() < rows {
            grow(&mut self.rows, rows);
        }
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &Slots {
        &self.rows[row]
    }

    #[inline(always)]
    pub fn rows_mut(&mut self, rows: Range<usize>) -> &mut [Slots] {
        &mut self.rows[rows]
    }

    #[inline(always)]
    pub fn set(&mut self, row: usize, slot: usize, [x, y, z]: [f32; 3], last: f32) {
        self.rows[row][slot] = [x.to_bits(), y.to_bits(), z.to_bits(), last.to_bits()];
    }

    #[inline(always)]
    pub fn sixteen(&mut self, row: usize, first_slot: usize) -> &mut [Row; 16] {
        self.rows[row][first_slot..].first_chunk_mut().expect("a batch starts only where sixteen slots are free")
    }

    pub fn copy(&mut self, from_slot: usize, to_slot: usize, rows: usize) {
        self.rows[..rows].iter_mut().for_each(|row| row[to_slot] = row[from_slot]);
    }

    #[inline(always)]
    pub fn is_sliver(&self, slot: usize) -> bool {
        f32::from_bits(self.rows[row::DEPTH][slot][3]) > MAX_WEIGHT_CHANGE
    }

    pub fn address(&self, slot: usize) -> u64 {
        self.rows.as_ptr() as u64 + (slot * size_of::<Row>()) as u64
    }
}
