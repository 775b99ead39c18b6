use ash::vk::{self, ChromaLocation, Format as Vk, SamplerYcbcrModelConversion as Model, SamplerYcbcrRange as Range};
use outcode_texel::*;

use crate::harness::*;

/// Samples the centre of the third texel in the first row of a 4x2 image, whose rows repeat `planes`.
fn third_texel(vk_format: Vk, planes: &[&[u8]], model: Model, range: Range, location: ChromaLocation) -> [f64; 4] {
    let mut image = Image::zeroed(shape(vk_format, [4, 2, 1], 1, 1));
    for (bytes, row) in image.planes.iter_mut().zip(planes) {
        bytes.iter_mut().zip(row.iter().cycle()).for_each(|(byte, &value)| *byte = value);
    }
    let (components, chroma_filter) = (vk::ComponentMapping::default(), vk::Filter::LINEAR);
    let ycbcr = YcbcrConversion {
        format: format(vk_format),
        model,
        range,
        components,
        chroma_offsets: [location; 2],
        chroma_filter,
    };
    let view = View::of_image(&ViewDescription { ycbcr: Some(ycbcr), ..image.description() });
    let sampler = Sampler::new(&sampler(vk::Filter::LINEAR, vk::SamplerAddressMode::CLAMP_TO_EDGE));
    let inputs = [[2.5 / 4.0, 0.25, 0.0, 0.0].map(f32::to_bits); LANES];
    let results = operate(image_type(Dim::D2, false), &descriptor(&view, Some(&sampler)), &inputs, |b, words| {
        sample_at(words, Lod::Explicit(b.f32(0.0)))
    });
    floats(results[0]).map(|channel| channel * 255.0)
}

#[test]
fn every_arrangement_gives_the_same_channels() {
    let arrangements: [(Vk, &[&[u8]]); 4] = [
        (Vk::G8_B8_R8_3PLANE_420_UNORM, &[&[1, 2, 3, 4], &[40, 80], &[100, 200]]),
        (Vk::G8_B8R8_2PLANE_422_UNORM, &[&[1, 2, 3, 4], &[40, 100, 80, 200]]),
        (Vk::G8B8G8R8_422_UNORM, &[&[1, 40, 2, 100, 3, 80, 4, 200]]),
        (Vk::B8G8R8G8_422_UNORM, &[&[40, 1, 100, 2, 80, 3, 200, 4]]),
    ];
    for (format, planes) in arrangements {
        let at = |location| third_texel(format, planes, Model::RGB_IDENTITY, Range::ITU_FULL, location);
        assert!(are_near(at(ChromaLocation::COSITED_EVEN), [200.0, 3.0, 80.0, 255.0], 0.01), "{format:?}");
        assert!(are_near(at(ChromaLocation::MIDPOINT), [175.0, 3.0, 70.0, 255.0], 0.01), "{format:?}");
    }
}

#[test]
fn the_models_turn_their_own_red_into_red() {
    for (model, range, [y, cb, cr]) in [
        (Model::YCBCR_601, Range::ITU_NARROW, [81, 90, 240]),
        (Model::YCBCR_709, Range::ITU_NARROW, [63, 102, 240]),
        (Model::YCBCR_2020, Range::ITU_NARROW, [74, 97, 240]),
        (Model::YCBCR_601, Range::ITU_FULL, [76, 85, 255]),
    ] {
        let rgba =
            third_texel(Vk::G8_B8R8_2PLANE_420_UNORM, &[&[y], &[cb, cr]], model, range, ChromaLocation::MIDPOINT);
        assert!(are_near(rgba, [255.0, 0.0, 0.0, 255.0], 1.5), "{model:?}: {rgba:?}");
    }
}
