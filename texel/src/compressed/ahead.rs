//! Decoding a compressed image ahead of its use, into a copy that is sampled like any plain image.

use super::{LARGE_BLOCK_TEXELS, decode_block};
use crate::format::{Format, Numeric};
use crate::layout::{ImageLayout, ImageShape, Surface};

impl ImageLayout {
    /// The layout of a decoded copy of this image, if it is compressed.
    pub fn decoded(&self) -> Option<Self> {
        let shape = *self.shape();
        shape.format.is_compressed().then(|| Self::new(ImageShape { format: shape.format.decoded(), ..shape }))?
    }
}

impl Format {
    /// Whether any block gives the same words in both formats, which are of one compatibility class.
    pub(crate) fn decodes_like(self, other: Self) -> bool {
        let traits = |format: Self| {
            let is_signed = matches!(format.numeric(), Numeric::Snorm | Numeric::Sfloat);
            (format.is_compressed(), is_signed, format.decoded().block_bytes())
        };
        traits(self) == traits(other)
    }
}

/// Decodes `count` blocks of a row, from the block at `start` on, into their place in `decoded`.
///
/// # Safety
/// The surfaces are one level of an image and of its [decoded layout](ImageLayout::decoded), in valid memory. The
/// blocks are in range, and nothing else uses their texels.
pub unsafe fn decode_blocks(compressed: &Surface, decoded: &Surface, start: [u32; 3], count: u32) {
    let (format, [first_column, row, slice]) = (compressed.format, start);
    let ([block_width, block_height], [width, height, _]) = (format.block_extent(), decoded.extent);
    let (mut last_block, mut texels) = (None, [0; LARGE_BLOCK_TEXELS]);
    for column in first_column..first_column + count {
        // SAFETY: the caller vouches for the block.
        let block = unsafe { super::read_block(compressed.block_address(column, row, slice, 0), format) };
        if last_block.replace(block) != Some(block) {
            decode_block(format, block, &mut texels);
        }
        let [left, top] = [column * block_width, row * block_height];
        for (y, line) in (top..height.min(top + block_height)).zip(texels.chunks(block_width as usize)) {
            let (address, line) =
                (decoded.block_address(left, y, slice, 0), &line[..block_width.min(width - left) as usize]);
            for (x, &texel) in line.iter().enumerate() {
                // SAFETY: the texel is inside the decoded surface, whose texels have one word or two.
                unsafe {
                    match decoded.format.block_bytes() {
                        4 => (address as *mut u32).add(x).write_unaligned(texel as u32),
                        _ => (address as *mut u64).add(x).write_unaligned(texel),
                    }
                }
            }
        }
    }
}
