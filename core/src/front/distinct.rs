//! Finding the distinct vertices of a batch, so that each is shaded once, and none that it does not use.

use crate::simd::{Kernel, Level, Simd};

/// Indices that span at most this many values for each corner are found with a direct table, and others by hashing.
const MAX_SPAN_PER_CORNER: usize = 4;
/// 2^32 divided by the golden ratio, which spreads runs of indices evenly.
const HASH_MULTIPLIER: u32 = 0x9e37_79b9;
const EMPTY: u16 = u16::MAX;

/// Any `u16` is an index of these, so they need no bounds checks. Only the pages that are touched cost memory.
type Table = Box<[u16; 1 << 16]>;

pub(super) struct Distinct {
    table: Table,
    /// The offsets in the span that are used.
    used: Table,
}

impl Default for Distinct {
    fn default() -> Self {
        let table = || vec![0; 1 << 16].try_into().expect("the length is right");
        Self { table: table(), used: table() }
    }
}

/// Lets the compiler vectorise the loops for each level.
struct Find<'a> {
    distinct: &'a mut Distinct,
    indices: &'a [u32],
    vertices: &'a mut Vec<u32>,
    corners: &'a mut Vec<u16>,
}

impl Kernel for Find<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, _: S) {
        self.distinct.find_any_way(self.indices, self.vertices, self.corners);
    }
}

impl Distinct {
    /// Fills the empty `vertices` with each value of `indices` once, and the empty `corners` with where each index
    /// is found there. There are between 1 and 16,383 indices.
    pub fn find(&mut self, level: Level, indices: &[u32], vertices: &mut Vec<u32>, corners: &mut Vec<u16>) {
        level.run(Find { distinct: self, indices, vertices, corners });
    }

    #[inline(always)]
    fn find_any_way(&mut self, indices: &[u32], vertices: &mut Vec<u32>, corners: &mut Vec<u16>) {
        let (min, max) = indices.iter().fold((u32::MAX, 0), |(min, max), &index| (min.min(index), max.max(index)));
        let span = (max - min) as usize + 1;
        if span <= MAX_SPAN_PER_CORNER * indices.len() {
            self.find_in_span(indices, min, span, vertices, corners);
        } else {
            self.find_by_hash(indices, vertices, corners);
        }
    }

    #[inline(always)]
    fn find_in_span(
        &mut self,
        indices: &[u32],
        min: u32,
        span: usize,
        vertices: &mut Vec<u32>,
        corners: &mut Vec<u16>,
    ) {
        let (table, used) = (&mut *self.table, &mut *self.used);
        table[..span].fill(0);
        corners.extend(indices.iter().map(|&index| (index - min) as u16));
        for &corner in corners.iter() {
            table[usize::from(corner)] = 1;
        }
        if table[..span].iter().fold(1, |all, &used| all & used) == 1 {
            return vertices.extend((0..span as u32).map(|offset| min + offset));
        }
        let mut count = 0;
        for (offset, entry) in table[..span].iter_mut().enumerate() {
            used[usize::from(count)] = offset as u16;
            count += std::mem::replace(entry, count);
        }
        vertices.extend(used[..count.into()].iter().map(|&offset| min + u32::from(offset)));
        for corner in corners {
            *corner = table[usize::from(*corner)];
        }
    }

    fn find_by_hash(&mut self, indices: &[u32], vertices: &mut Vec<u32>, corners: &mut Vec<u16>) {
        let size = (2 * indices.len()).next_power_of_two();
        let (table, shift) = (&mut self.table[..size], u32::BITS - size.ilog2());
        table.fill(EMPTY);
        corners.extend(indices.iter().map(|&index| {
            let mut slot = (index.wrapping_mul(HASH_MULTIPLIER) >> shift) as usize;
            while table[slot] != EMPTY && vertices[usize::from(table[slot])] != index {
                slot = (slot + 1) & (size - 1);
            }
            if table[slot] == EMPTY {
                table[slot] = vertices.len() as u16;
                vertices.push(index);
            }
            table[slot]
        }));
    }
}
