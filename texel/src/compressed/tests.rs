//! The decoders that are written here, against `texture2ddecoder`. That crate keeps only 8 bits and accepts illegal
//! ASTC blocks, so the rest is checked against values worked out from the specification.

use ash::vk;

use super::*;

const MAGENTA: Texel = 0xffff_00ff;

fn decoded(format: vk::Format, block: u128) -> Vec<Texel> {
    let format = Format::known(format);
    let mut texels = vec![0; format.block_extent().iter().product::<u32>() as usize];
    decode_block(format, block, &mut texels);
    texels
}

fn from_bgra(texel: u32) -> [u8; 4] {
    let [blue, green, red, alpha] = texel.to_le_bytes();
    [red, green, blue, alpha]
}

#[test]
fn etc2_agrees_with_another_decoder() {
    type Decode = fn(&[u8], &mut [u32]);
    let mut random = fastrand::Rng::with_seed(1);
    for (format, other) in [
        (vk::Format::ETC2_R8G8B8_UNORM_BLOCK, texture2ddecoder::decode_etc2_rgb_block as Decode),
        (vk::Format::ETC2_R8G8B8A1_UNORM_BLOCK, texture2ddecoder::decode_etc2_rgba1_block),
        (vk::Format::ETC2_R8G8B8A8_UNORM_BLOCK, texture2ddecoder::decode_etc2_rgba8_block),
    ] {
        for _ in 0..3000 {
            let (block, mut expected) = (random.u128(..), [0; 16]);
            other(&block.to_le_bytes(), &mut expected);
            // The specification makes a punched-through texel black.
            let is_punched = |rgba: [u8; 4]| format == vk::Format::ETC2_R8G8B8A1_UNORM_BLOCK && rgba[3] == 0;
            let expected =
                expected.map(from_bgra).map(|rgba| if is_punched(rgba) { 0 } else { u32::from_le_bytes(rgba).into() });
            assert_eq!(decoded(format, block), expected, "{format:?} {block:#034x}");
        }
    }
}

#[test]
fn eac_keeps_eleven_bits() {
    // Base 100, multiplier 0, table 0; the first texel steps by +14 and the others by -3.
    let block = u64::from_le_bytes([100, 0, 0xe0, 0, 0, 0, 0, 0]).into();
    assert_eq!(decoded(vk::Format::EAC_R11_UNORM_BLOCK, block)[..2], [818 << 5 | 818 >> 6, 801 << 5 | 801 >> 6]);
    // A base of -128 counts as -127, and the result stops at -1.
    let block = u64::from_le_bytes([0x80, 0x10, 0xe0, 0, 0, 0, 0, 0]).into();
    let signed: Vec<_> =
        decoded(vk::Format::EAC_R11_SNORM_BLOCK, block).into_iter().map(|texel| texel as i16).collect();
    assert_eq!(signed[..2], [-(904 << 5 | 904 >> 5), -32767]);
}

#[test]
fn signed_bc4_stops_at_minus_one() {
    let block = u64::from_le_bytes([0x7f, 0x80, 0b1000_1000, 0, 0, 0, 0, 0]).into();
    let signed: Vec<_> = decoded(vk::Format::BC4_SNORM_BLOCK, block).into_iter().map(|texel| texel as i16).collect();
    assert_eq!(signed[..3], [32767, -32767, 23405]);
}

#[test]
fn legal_astc_agrees_with_another_decoder() {
    let mut random = fastrand::Rng::with_seed(2);
    let formats = Format::all().filter(|format| matches!(format.kind(), Kind::Compressed { codec: Codec::Astc, .. }));
    for format in formats.filter(|format| format.numeric() == Numeric::Unorm) {
        let [width, height] = format.block_extent().map(|size| size as usize);
        let mut compared = 0;
        while compared < 300 {
            let block = random.u128(..);
            let texels = decoded(format.to_vk(), block);
            if texels.contains(&0xffff_ffff_0000_ffff) {
                continue;
            }
            let mut expected = vec![0; texels.len()];
            texture2ddecoder::decode_astc_block(&block.to_le_bytes(), width, height, &mut expected);
            for (texel, expected) in texels.into_iter().zip(expected) {
                let mut errors =
                    (0..4).map(|channel| ((texel >> (16 * channel + 8)) as u8).abs_diff(from_bgra(expected)[channel]));
                assert!(errors.all(|error| error <= 1), "{format:?} {block:#034x}");
            }
            compared += 1;
        }
    }
}

#[test]
fn illegal_and_hdr_astc_is_magenta() {
    let constant = 0x4400_3300_2200_1100_ffff_ffff_ffff_fdfc;
    assert_eq!(decoded(vk::Format::ASTC_4X4_SRGB_BLOCK, constant), [0x4433_2211; 16]);
    let (reserved_mode, hdr_constant, grid_too_wide, hdr_endpoints) = (0, constant | 1 << 9, 0x46, 0x42 | 2 << 13);
    for block in [reserved_mode, hdr_constant, grid_too_wide, hdr_endpoints] {
        assert_eq!(decoded(vk::Format::ASTC_4X4_SRGB_BLOCK, block), [MAGENTA; 16], "{block:#x}");
    }
}

#[test]
fn any_bits_decode() {
    let mut random = fastrand::Rng::with_seed(3);
    for format in Format::all().filter(|format| format.is_compressed()) {
        let unused_bits = u64::MAX.checked_shl(8 * format.decoded().block_bytes()).unwrap_or(0);
        for block in [0, u128::MAX].into_iter().chain(std::iter::repeat_with(|| random.u128(..)).take(2000)) {
            assert!(decoded(format.to_vk(), block).iter().all(|texel| texel & unused_bits == 0), "{format:?}");
        }
    }
}
