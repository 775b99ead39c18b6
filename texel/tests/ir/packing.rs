use ash::vk;
use outcode_texel::{Format, Numeric, pack, unpack};

use crate::harness::*;
use crate::twin;

fn plain_formats() -> impl Iterator<Item = Format> {
    Format::all()
        .filter(|format| !format.is_compressed() && !format.is_ycbcr() && format.aspects().as_raw().count_ones() == 1)
}

/// Every byte value in every place, and then noise.
fn texels() -> Vec<[u32; 4]> {
    let mut random = fastrand::Rng::with_seed(1);
    let noise = std::iter::repeat_with(move || [(); 4].map(|()| random.u32(..)));
    (0..256).map(|byte| [byte * 0x0101_0101; 4]).chain(noise.take(768)).collect()
}

fn decode(format: Format, words: [u32; 4]) -> [f64; 4] {
    twin::decode(format, words.map(u32::to_le_bytes).as_flattened())
}

#[test]
fn unpacking_matches_the_twin_and_packing_undoes_it() {
    let texels = texels();
    for format in plain_formats() {
        let unpacked = run_everywhere(&texels, |b, words| unpack(b, format, &words));
        let packed = run_everywhere(&unpacked, |b, rgba| pack(b, format, rgba));
        for (index, &words) in texels.iter().enumerate() {
            let (expected, again) = (decode(format, words), decode(format, packed[index]));
            for channel in 0..4 {
                let (bits, expected) = (unpacked[index][channel], expected[channel]);
                let (result, relative_error) = match format.numeric() {
                    Numeric::Uint => (f64::from(bits), 0.0),
                    Numeric::Sint => (f64::from(bits as i32), 0.0),
                    Numeric::Srgb => (f32::from_bits(bits).into(), 2.5e-4),
                    _ => (f32::from_bits(bits).into(), f32::EPSILON.into()),
                };
                let is_near = expected.abs() != 1.0 && (result - expected).abs() <= relative_error * expected.abs();
                assert!(result == expected || is_near || result.is_nan() && expected.is_nan(), "{format:?} {words:x?}");
                assert!(
                    again[channel] == expected || again[channel].is_nan() && expected.is_nan(),
                    "{format:?} {words:x?}"
                );
            }
            if index % 100 == 0 {
                assert_eq!(format.pack_constant(unpacked[index]), packed[index], "{format:?}");
            }
        }
    }
}

#[test]
fn srgb_encodes_to_the_nearest_code() {
    let lights: Vec<_> =
        (0..4096).map(|step| [(twin::srgb_to_linear(f64::from(step) / 4095.0) as f32).to_bits(); 4]).collect();
    let codes = run_everywhere(&lights, |b, rgba| pack(b, format(vk::Format::R8_SRGB), rgba));
    for (step, code) in (0..).zip(codes) {
        assert!((f64::from(code[0]) - f64::from(step) * 255.0 / 4095.0).abs() <= 0.52, "step {step}");
    }
}

#[test]
fn packing_clamps_and_rounds() {
    let word = |vk_format, rgba: [f32; 4]| format(vk_format).pack_constant(rgba.map(f32::to_bits))[0];
    let wild = [f32::NAN, -2.0, f32::INFINITY, 0.5];
    assert_eq!(word(vk::Format::R8G8B8A8_UNORM, wild), 0x80ff_0000);
    assert_eq!(word(vk::Format::R8G8B8A8_SNORM, wild), 0x407f_8100);
    assert_eq!(word(vk::Format::B10G11R11_UFLOAT_PACK32, [1.01, -2.0, 1e9, 0.0]), 0x3df << 22 | 0x3c1);
    assert_eq!(word(vk::Format::E5B9G9R9_UFLOAT_PACK32, [0.9999, 0.5, -1.0, 0.0]), 16 << 27 | 128 << 9 | 256);
    assert_eq!(word(vk::Format::X8_D24_UNORM_PACK32, [1.0; 4]), 0xff_ffff);
    assert_eq!(format(vk::Format::R8G8_SINT).pack_constant([300, -300i32 as u32, 0, 0])[0], 0x807f);
    assert_eq!(
        [vk::Format::R8_UINT, vk::Format::S8_UINT].map(|name| format(name).pack_constant([0x101; 4])[0]),
        [255, 1]
    );
}
