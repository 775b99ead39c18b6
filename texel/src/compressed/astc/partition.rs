//! ASTC's partition patterns: each partition has a sawtooth over the block, and the highest wins.

use crate::compressed::field;

/// Blocks with fewer texels than this double their coordinates.
const SMALL_BLOCK_TEXELS: u32 = 31;

fn hash(seed: u32) -> u32 {
    let mut bits = (seed ^ seed >> 15).wrapping_mul(0xeede_0891);
    bits ^= bits >> 5;
    bits = bits.wrapping_add(bits << 16);
    bits ^= bits >> 7;
    bits ^= bits >> 3;
    bits ^= bits << 6;
    bits ^ bits >> 17
}

pub(super) fn select(seed: u32, partitions: u32, position: [u32; 2], block_texels: u32) -> usize {
    if partitions == 1 {
        return 0;
    }
    let position = position.map(|coordinate| coordinate << u32::from(block_texels < SMALL_BLOCK_TEXELS));
    let random = hash(seed + 1024 * (partitions - 1));
    let mut shifts = [if seed & 2 == 0 { 5 } else { 4 }, if partitions == 3 { 6 } else { 5 }];
    if seed & 1 == 0 {
        shifts.reverse();
    }
    let height = |partition: u32| {
        let rise =
            |axis: usize| (field(random, 8 * partition + 4 * axis as u32, 4).pow(2) >> shifts[axis]) * position[axis];
        (rise(0) + rise(1) + (random >> (14 - 4 * partition))) % 64
    };
    // The first of equals wins, and `max_by_key` gives the last.
    (0..partitions).rev().max_by_key(|&partition| height(partition)).unwrap_or(0) as usize
}
