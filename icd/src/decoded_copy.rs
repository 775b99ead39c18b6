//! The decoded copy of a compressed image, which shaders sample several times as fast as its blocks.
//!
//! An image gets one only if copy commands alone can write it, since those keep it up to date. An image without one
//! gives the same bytes, so a copy that has no room is simply not made.
#![allow(unsafe_code)]

use std::sync::atomic::{AtomicU64, Ordering};

use ash::vk;
use outcode_core::settings::Settings;
use texel::{ImageLayout, Surface};

use crate::heap::Heap;
use crate::pages::Pages;

/// The bytes of all copies. They are outside the heap, so that they never make an allocation fail.
static TOTAL_BYTES: AtomicU64 = AtomicU64::new(0);

pub struct DecodedCopy {
    pub layout: ImageLayout,
    pages: Pages,
}

/// Aliases, uncompressed views and the host could all change the blocks of any other image unseen.
pub fn suits(info: &vk::ImageCreateInfo) -> bool {
    info.tiling == vk::ImageTiling::OPTIMAL
        && info.usage.contains(vk::ImageUsageFlags::SAMPLED | vk::ImageUsageFlags::TRANSFER_DST)
        && !info.flags.intersects(vk::ImageCreateFlags::ALIAS | vk::ImageCreateFlags::BLOCK_TEXEL_VIEW_COMPATIBLE)
        && !Settings::get().debug.no_fast_paths
}

impl DecodedCopy {
    /// Decodes the image of this layout at `address`, so that even texels that are never written agree.
    ///
    /// # Safety
    /// The image's memory is readable.
    pub unsafe fn new(compressed: &ImageLayout, address: u64) -> Option<Self> {
        let layout = compressed.decoded()?;
        let (size_bytes, most_bytes) = (layout.plane_size_bytes(0), Heap::get().size_bytes / 8);
        let pages = Pages::map(size_bytes)?;
        let add = |total: u64| total.checked_add(size_bytes).filter(|&total| total <= most_bytes);
        TOTAL_BYTES.fetch_update(Ordering::Relaxed, Ordering::Relaxed, add).ok()?;
        let copy = Self { layout, pages };
        for level in 0..compressed.shape().levels {
            let (from, to) = (compressed.surface(0, address, level), copy.surface(level));
            let ([width, height, slices], [block_width, block_height]) = (from.extent, from.format.block_extent());
            for (slice, row) in
                (0..slices).flat_map(|slice| (0..height.div_ceil(block_height)).map(move |row| (slice, row)))
            {
                // SAFETY: the row is one of the level's, and nothing else knows of the copy yet.
                unsafe { texel::decode_blocks(&from, &to, [0, row, slice], width.div_ceil(block_width)) };
            }
        }
        Some(copy)
    }

    pub fn address(&self) -> u64 {
        self.pages.address()
    }

    pub fn surface(&self, level: u32) -> Surface {
        self.layout.surface(0, self.address(), level)
    }
}

impl Drop for DecodedCopy {
    fn drop(&mut self) {
        TOTAL_BYTES.fetch_sub(self.layout.plane_size_bytes(0), Ordering::Relaxed);
    }
}
