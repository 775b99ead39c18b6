//! BC1 to BC7, through `bcdec_rs`.

use super::{SMALL_BLOCK_TEXELS as TEXELS, Texel};

const WIDTH: usize = 4;

pub(super) fn decode_rgba8(block: &[u8], decode: fn(&[u8], &mut [u8], usize)) -> [Texel; TEXELS] {
    let mut texels = [[0; 4]; TEXELS];
    decode(block, texels.as_flattened_mut(), 4 * WIDTH);
    texels.map(|bytes| u32::from_le_bytes(bytes).into())
}

/// A BC4 block, as 16-bit unorm or snorm.
pub(super) fn decode_channel(block: [u8; 8], is_signed: bool) -> [u16; TEXELS] {
    let mut values = [0.0; TEXELS];
    bcdec_rs::bc4_float(&block, &mut values, WIDTH, is_signed);
    let largest = if is_signed { f32::from(i16::MAX) } else { f32::from(u16::MAX) };
    values.map(|value| (value.clamp(-1.0, 1.0) * largest + 0.5f32.copysign(value)) as i32 as u16)
}

/// A BC6H block, as three halves.
pub(super) fn decode_halves(block: &[u8], is_signed: bool) -> [Texel; TEXELS] {
    let mut texels = [[0; 3]; TEXELS];
    bcdec_rs::bc6h_half(block, texels.as_flattened_mut(), 3 * WIDTH, is_signed);
    texels.map(|rgb| rgb.into_iter().rfold(0, |texel, half| texel << 16 | Texel::from(half)))
}
