//! Copies of small per-draw values at stable addresses, freed all at once.

use crate::simd::prefetch_growth;

const BLOCK_WORDS: usize = 8192;

#[derive(Default)]
pub(crate) struct Arena {
    /// No block grows past its first capacity, so none moves.
    blocks: Vec<Vec<u64>>,
    current: usize,
}

impl Arena {
    /// The address of a copy of `bytes`, aligned to 8, that lasts until `clear`.
    pub fn copy(&mut self, bytes: &[u8]) -> u64 {
        let words = bytes.len().div_ceil(8);
        while self.blocks.get(self.current).is_some_and(|block| block.capacity() - block.len() < words) {
            self.current += 1;
        }
        if self.current == self.blocks.len() {
            self.blocks.push(Vec::with_capacity(BLOCK_WORDS.max(words)));
        }
        let block = &mut self.blocks[self.current];
        let start = block.len();
        block.resize(start + words, 0);
        bytemuck::cast_slice_mut(&mut block[start..])[..bytes.len()].copy_from_slice(bytes);
        prefetch_growth(block, words);
        block[start..].as_ptr() as u64
    }

    pub fn clear(&mut self) {
        self.blocks.iter_mut().for_each(Vec::clear);
        self.current = 0;
    }
}
