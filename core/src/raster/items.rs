//! The covered blocks of a tile, in API order.
//!
//! A block is 4x4 pixels, and bit `n` of a mask is its lane `n`. Lanes go quad by quad, and so do the words of a tile.

use crate::simd::Block;
use crate::tile::{BLOCKS_ACROSS, TILE_BLOCKS};

/// Each lane's x and y in its block.
pub(crate) const LANE_X: Block = Block([0, 1, 0, 1, 2, 3, 2, 3, 0, 1, 0, 1, 2, 3, 2, 3]);
pub(crate) const LANE_Y: Block = Block([0, 0, 1, 1, 0, 0, 1, 1, 2, 2, 3, 3, 2, 2, 3, 3]);

/// Room for many screenfuls of one tile, so that hidden fragments meet what hides them.
pub(crate) const MAX_ITEMS: usize = 1 << 14;

/// A primitive's slot, a block's index in its tile, and its mask for each sample.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Item<const SAMPLES: usize> {
    pub slot: u16,
    pub block: u16,
    pub masks: [u16; SAMPLES],
}

#[allow(unsafe_code)]
// SAFETY: an item is `u16`s alone, so it has no padding and any bits are valid.
unsafe impl<const SAMPLES: usize> bytemuck::Zeroable for Item<SAMPLES> {}
#[allow(unsafe_code)]
// SAFETY: as above.
unsafe impl<const SAMPLES: usize> bytemuck::Pod for Item<SAMPLES> {}

impl<const SAMPLES: usize> Item<SAMPLES> {
    /// The pixels that have any sample covered.
    #[inline(always)]
    pub fn pixels(&self) -> u16 {
        self.masks.iter().fold(0, |pixels, mask| pixels | mask)
    }

    /// The index, which is always in range, in a form that lets the compiler see so.
    #[inline(always)]
    pub fn index(&self) -> usize {
        usize::from(self.block) % TILE_BLOCKS
    }
}

/// Items that all have one sample count.
pub(crate) struct ItemStore {
    words: Box<[u16]>,
    pub len: usize,
}

impl Default for ItemStore {
    fn default() -> Self {
        Self { words: vec![0; MAX_ITEMS * size_of::<Item<16>>() / 2].into(), len: 0 }
    }
}

impl ItemStore {
    #[inline(always)]
    pub fn list<const SAMPLES: usize>(&mut self) -> ItemList<'_, SAMPLES> {
        let items: &mut [Item<SAMPLES>] = bytemuck::cast_slice_mut(&mut self.words[..MAX_ITEMS * (2 + SAMPLES)]);
        ItemList { items: items.try_into().expect("the length is right"), len: self.len }
    }
}

pub(crate) struct ItemList<'a, const SAMPLES: usize> {
    pub items: &'a mut [Item<SAMPLES>; MAX_ITEMS],
    pub len: usize,
}

impl<const SAMPLES: usize> ItemList<'_, SAMPLES> {
    /// Adds a whole row of covered blocks.
    #[inline(always)]
    pub fn push_row(&mut self, slot: u16, first_block: u16) {
        let row: &mut [_; BLOCKS_ACROSS as usize] = self.items[self.len..].first_chunk_mut().expect("there is room");
        for (block, item) in (first_block..).zip(row) {
            *item = Item { slot, block, masks: [u16::MAX; SAMPLES] };
        }
        self.len += BLOCKS_ACROSS as usize;
    }

    /// Keeps the item only if it covers something, without a branch.
    #[inline(always)]
    pub fn push(&mut self, item: Item<SAMPLES>) {
        self.items[self.len] = item;
        self.len += usize::from(item.pixels() != 0);
    }
}

/// Evaluates `$body` with the constant `$name` set to a sample count.
macro_rules! with_samples {
    ($samples:expr, $name:ident => $body:expr) => {
        $crate::raster::items::with_samples!($samples, $name => $body, 2 4 8 16)
    };
    ($samples:expr, $name:ident => $body:expr, $($count:literal)*) => {
        match $samples {
            $($count => {
                const $name: usize = $count;
                $body
            })*
            _ => {
                const $name: usize = 1;
                $body
            }
        }
    };
}
pub(crate) use with_samples;
