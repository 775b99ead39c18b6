//! The queue that packs quads from many primitives into vectors.

use super::abi::Quad;
use crate::raster::items::Item;
use crate::simd::{Block, Kernel, Row, Simd};
use crate::tile::TILE_BLOCKS;

/// Quads are shaded while they are still in the first-level cache.
const LIMIT: usize = 256;
/// An item may pad out a vector, add its own quads, and leave another vector to pad.
pub(super) const CAPACITY: usize = LIMIT + 16 + 4 + 16;

/// For each set of a block's quads, as four [`Quad`]s with the members first: how far to shift a mask to bring each
/// one's bits down, and each one's byte offset in the block.
static MEMBERS: [[Block; 2]; 16] = {
    let (mut table, mut set) = ([[Block([0; 16]); 2]; 16], 0);
    while set < 16 {
        let (mut quad, mut place) = (0, 0);
        while quad < 4 {
            (table[set][0].0[place + 2], table[set][0].0[place + 3]) = (4 * quad, 4 * quad);
            table[set][1].0[place + 1] = quad * size_of::<Row>() as u32;
            place += 4 * (set >> quad & 1);
            quad += 1;
        }
        set += 1;
    }
    table
};

/// `bits` in one word of each of four [`Quad`]s.
const fn in_word(word: usize, bits: u32) -> Block {
    let mut block = [0; 16];
    (block[word], block[word + 4], block[word + 8], block[word + 12]) = (bits, bits, bits, bits);
    Block(block)
}

pub(super) struct QuadQueue {
    quads: [Quad; CAPACITY],
    count: usize,
    /// For each block, the number of the last vector that got a quad of it, and the pixels that it has there.
    queued: [(u64, u16); TILE_BLOCKS],
    /// How many vectors have been taken. It never repeats, so `queued` needs no clearing.
    vectors: u64,
}

impl Default for QuadQueue {
    fn default() -> Self {
        Self { quads: [Quad::default(); CAPACITY], count: 0, queued: [(0, 0); TILE_BLOCKS], vectors: 1 }
    }
}

impl QuadQueue {
    /// The quads that `take` has just given.
    pub fn taken(&self, count: usize) -> &[Quad] {
        &self.quads[..count]
    }

    /// The address and number of the quads, in whole vectors. They stay there until more are queued.
    pub fn take(&mut self, quads_per_vector: usize) -> Option<(u64, usize)> {
        (self.count > 0).then(|| {
            let count = fill_vector(&mut self.quads, std::mem::take(&mut self.count), quads_per_vector);
            self.vectors += (count >> quads_per_vector.trailing_zeros()) as u64;
            (self.quads.as_ptr() as u64, count)
        })
    }
}

/// Pads with copies of the last quad that cover nothing, and gives the new count.
fn fill_vector(quads: &mut [Quad], count: usize, quads_per_vector: usize) -> usize {
    let ([record, place, ..], filled) = (quads[count - 1], (count + quads_per_vector - 1) & !(quads_per_vector - 1));
    quads[count..filled].fill([record, place, 0, 0]);
    filled
}

/// Queues leading items until the queue is full, and gives their number.
pub(super) struct Enqueue<'a, const SAMPLES: usize, const MAY_OVERLAP: bool> {
    pub queue: &'a mut QuadQueue,
    pub items: &'a [Item<SAMPLES>],
    /// A power of two.
    pub quads_per_vector: usize,
    /// Keep each half of a block together, as a subgroup.
    pub in_pairs: bool,
}

impl<const SAMPLES: usize, const MAY_OVERLAP: bool> Kernel for Enqueue<'_, SAMPLES, MAY_OVERLAP> {
    type Output = usize;

    #[inline(always)]
    fn run<S: Simd>(self, s: S) -> usize {
        let Self { queue, items, quads_per_vector, in_pairs } = self;
        let (first_vector, mut count, mut taken) = (queue.vectors, queue.count, 0);
        let vector_of = |quad: usize| first_vector + (quad >> quads_per_vector.trailing_zeros()) as u64;
        while let Some(&item) = items.get(taken)
            && count < LIMIT
        {
            let (pixels, (vector, shared)) = (item.pixels(), &mut queue.queued[item.index()]);
            // A vector loads before it stores, so two lanes on one pixel need a vector each.
            if MAY_OVERLAP && *vector == vector_of(count) && *shared & pixels != 0 {
                count = fill_vector(&mut queue.quads, count, quads_per_vector);
            }
            let wanted =
                if MAY_OVERLAP && in_pairs { pixels | (pixels & 0x0f0f) << 4 | (pixels & 0xf0f0) >> 4 } else { pixels };
            // The top bit of each nibble tells whether it has any, and the product brings those four side by side.
            let occupied = (((u32::from(wanted) & 0x7777) + 0x7777) | u32::from(wanted)) & 0x8888;
            let [shifts, offsets] = &MEMBERS[((occupied * 0x249) >> 12) as usize & 15];
            let record =
                s.and(s.splat(u32::from(item.slot) * size_of::<Row>() as u32), s.load(&const { in_word(0, !0) }));
            let block = s.and(s.splat((item.index() * size_of::<Block>()) as u32), s.load(&const { in_word(1, !0) }));
            let mut quads = s.or(s.or(record, block), s.load(offsets));
            for (sample, mask) in item.masks.into_iter().enumerate() {
                let word = if sample < 8 { &const { in_word(2, 0xf) } } else { &const { in_word(3, 0xf) } };
                let nibbles = s.and(s.sar(s.splat(mask.into()), s.load(shifts)), s.load(word));
                quads = s.or(quads, s.shl(nibbles, s.splat(4 * (sample as u32 % 8))));
            }
            let slots: &mut [Quad; 4] = queue.quads[count..].first_chunk_mut().expect("the capacity allows for it");
            s.store_words(bytemuck::cast_mut(slots), quads);
            (count, taken) = (count + occupied.count_ones() as usize, taken + 1);
            if MAY_OVERLAP {
                *shared = pixels | if *vector == vector_of(count - 1) { *shared } else { 0 };
                *vector = vector_of(count - 1);
            }
        }
        queue.count = count;
        taken
    }
}
