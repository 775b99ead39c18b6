//! Block-compressed formats. Unless an image is decoded [ahead], routines call the host for its texels, and each thread
//! keeps the blocks that it decoded last. A cached block is recognised by its own bytes, so writes and aliasing need no
//! tracking.
#![allow(unsafe_code)]

pub(crate) mod ahead;
mod astc;
mod bc;
mod etc;

use std::cell::RefCell;

use lanes::{Address, Builder, Memory, Type, Value};

use crate::format::{Codec, Format, Kind, Numeric};

/// A decoded texel: up to two words of the format's decoded format, the first in the low half.
type Texel = u64;

const SMALL_BLOCK_TEXELS: usize = 4 * 4;
const LARGE_BLOCK_TEXELS: usize = 12 * 12;
/// About 150 KB for each size of block: enough for the part of a few textures that a tile shows.
const SMALL_BLOCKS: usize = 1024;
const LARGE_BLOCKS: usize = 128;
/// A texel's index takes the low byte of its word, and the high half of the block's offset the rest.
const INDEX_BITS: u32 = 8;

pub(crate) struct BlockTexel {
    /// Of the block: `I32` or `I64`.
    pub offset_bytes: Value,
    /// Of the texel in the block, row by row.
    pub index: Value,
}

/// Emits one call that decodes all of `texels`, in the active lanes that are `wanted`, and gives their words.
pub(crate) fn emit_decode(
    b: &mut Builder,
    format: Format,
    base: Value,
    texels: &[BlockTexel],
    wanted: Value,
) -> Vec<[Value; 4]> {
    // Each texel has two vectors, which say where it is and are replaced by its words.
    let vector_bytes = 4 * b.width();
    let scratch = b.scratch(2 * texels.len() as u32 * vector_bytes);
    let vector =
        |index: usize| Address::new(Memory::Private, scratch).plus(index as i32 * vector_bytes as i32).per_lane(4);
    for (number, texel) in texels.iter().enumerate() {
        let (mut low, mut index) = (texel.offset_bytes, texel.index);
        if b.type_of(low) == Type::I64 {
            let high = b.high_half(low);
            let high = b.shl_imm(high, INDEX_BITS);
            (low, index) = (b.low_half(low), b.or(index, high));
        }
        b.store(vector(2 * number), low);
        b.store(vector(2 * number + 1), index);
    }
    let shape = b.u64(u32::from_le_bytes([format.0, texels.len() as u8, b.width() as u8, 0]).into());
    let lanes = b.mask_to_bits(wanted);
    b.call(decode_texels, &[shape, base, scratch, lanes]);
    let zero = b.i32(0);
    let words = |number| [b.load(Type::I32, vector(2 * number)), b.load(Type::I32, vector(2 * number + 1)), zero, zero];
    (0..texels.len()).map(words).collect()
}

struct Entry<const TEXELS: usize> {
    block: u128,
    format: Option<Format>,
    texels: [Texel; TEXELS],
}

thread_local! {
    static SMALL: RefCell<Vec<Entry<SMALL_BLOCK_TEXELS>>> = const { RefCell::new(Vec::new()) };
    static LARGE: RefCell<Vec<Entry<LARGE_BLOCK_TEXELS>>> = const { RefCell::new(Vec::new()) };
}

pub(crate) fn prepare_thread() {
    SMALL.with(|_| ());
    LARGE.with(|_| ());
}

struct Call<'a> {
    format: Format,
    base: u64,
    width: usize,
    lanes: u64,
    vectors: &'a mut [u32],
}

/// # Safety
/// The arguments are those that [`emit_decode`] passes, and the blocks of the chosen lanes are readable.
unsafe extern "C" fn decode_texels(shape: u64, base: u64, scratch: u64, lanes: u64) -> u64 {
    let [format, count, width, ..] = shape.to_le_bytes();
    let (format, width) = (Format(format), usize::from(width));
    // SAFETY: the scratch memory has two vectors for each texel, and only this thread uses it.
    let vectors = unsafe { std::slice::from_raw_parts_mut(scratch as *mut u32, 2 * usize::from(count) * width) };
    let call = Call { format, base, width, lanes, vectors };
    // SAFETY: the caller vouches for the blocks.
    unsafe {
        if format.block_extent() == [4, 4] {
            SMALL.with_borrow_mut(|cache| call.serve::<_, SMALL_BLOCKS>(cache));
        } else {
            LARGE.with_borrow_mut(|cache| call.serve::<_, LARGE_BLOCKS>(cache));
        }
    }
    0
}

impl Call<'_> {
    /// # Safety
    /// The blocks of the chosen lanes are readable.
    unsafe fn serve<const TEXELS: usize, const BLOCKS: usize>(self, cache: &mut Vec<Entry<TEXELS>>) {
        /// 2^64 over the golden ratio, which spreads rows of any pitch over the cache.
        const SPREAD: u64 = 0x9e37_79b9_7f4a_7c15;
        cache.resize_with(BLOCKS, || Entry { block: 0, format: None, texels: [0; TEXELS] });
        for pair in self.vectors.chunks_exact_mut(2 * self.width) {
            let (first, second) = pair.split_at_mut(self.width);
            for (_, (first, second)) in
                first.iter_mut().zip(second).enumerate().filter(|(lane, _)| self.lanes >> lane & 1 == 1)
            {
                let address = self.base + (u64::from(*second >> INDEX_BITS) << 32 | u64::from(*first));
                // SAFETY: the caller vouches for the block.
                let block = unsafe { read_block(address, self.format) };
                let entry = &mut cache[((address / 8).wrapping_mul(SPREAD) >> (64 - BLOCKS.ilog2())) as usize];
                if entry.block != block || entry.format != Some(self.format) {
                    (entry.block, entry.format) = (block, Some(self.format));
                    decode_block(self.format, block, &mut entry.texels);
                }
                let texel = entry.texels[usize::from(*second as u8).min(TEXELS - 1)];
                (*first, *second) = (texel as u32, (texel >> 32) as u32);
            }
        }
    }
}

/// # Safety
/// A block of this format is readable at `address`.
#[inline]
unsafe fn read_block(address: u64, format: Format) -> u128 {
    // SAFETY: the caller vouches for the block, which has 8 or 16 bytes.
    unsafe {
        match format.block_bytes() {
            16 => (address as *const u128).read_unaligned(),
            _ => (address as *const u64).read_unaligned().into(),
        }
    }
}

/// Any bits are a block: no decoder fails. `block` is little-endian.
#[inline(never)]
fn decode_block(format: Format, block: u128, texels: &mut [Texel]) {
    let Kind::Compressed { codec, .. } = format.kind() else { return };
    let is_signed = matches!(format.numeric(), Numeric::Snorm | Numeric::Sfloat);
    let bytes = &block.to_le_bytes()[..format.block_bytes() as usize];
    let small = match codec {
        Codec::Astc => return astc::decode(block, format.block_extent(), format.numeric() == Numeric::Srgb, texels),
        Codec::Bc1 => bc::decode_rgba8(bytes, bcdec_rs::bc1),
        Codec::Bc2 => bc::decode_rgba8(bytes, bcdec_rs::bc2),
        Codec::Bc3 => bc::decode_rgba8(bytes, bcdec_rs::bc3),
        Codec::Bc7 => bc::decode_rgba8(bytes, bcdec_rs::bc7),
        Codec::Bc4 | Codec::Bc5 => decode_channels(bytes, |half| bc::decode_channel(half, is_signed)),
        Codec::Bc6h => bc::decode_halves(bytes, is_signed),
        Codec::Etc2 => etc::decode_color(block as u64, false),
        Codec::Etc2PunchThrough => etc::decode_color(block as u64, true),
        Codec::Etc2Alpha => etc::decode_color_and_alpha((block >> 64) as u64, block as u64),
        Codec::Eac => decode_channels(bytes, |half| etc::decode_channel(half, is_signed)),
    };
    texels[..SMALL_BLOCK_TEXELS].copy_from_slice(&small);
}

/// One or two 16-bit channels, each from eight bytes.
fn decode_channels(bytes: &[u8], decode: impl Fn([u8; 8]) -> [u16; SMALL_BLOCK_TEXELS]) -> [Texel; SMALL_BLOCK_TEXELS] {
    let mut texels = [0; SMALL_BLOCK_TEXELS];
    for (channel, &half) in bytes.as_chunks().0.iter().enumerate() {
        for (texel, value) in texels.iter_mut().zip(decode(half)) {
            *texel |= Texel::from(value) << (16 * channel);
        }
    }
    texels
}

/// `count` bits of `block`, from bit `first` up.
fn field(block: impl Into<u128>, first: u32, count: u32) -> u32 {
    block.into().checked_shr(first).unwrap_or(0) as u32 & ((1u64 << count) - 1) as u32
}

/// Widens a field by repeating its bits.
fn replicate(value: u32, from_bits: u32, to_bits: u32) -> u32 {
    let copies = to_bits.div_ceil(from_bits);
    (0..copies).fold(0, |bits, _| bits << from_bits | value) >> (copies * from_bits - to_bits)
}

#[cfg(test)]
mod tests;
