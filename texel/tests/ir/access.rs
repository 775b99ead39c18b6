use ash::vk::{self, ComponentSwizzle as Swizzle, Format as Vk};
use fastrand::Rng;
use lanes::{Atomic, Builder, Value};
use outcode_texel::*;

use crate::harness::*;
use crate::twin;

/// The last word is the level or the sample.
fn fetch(_: &mut Builder, coordinates: [Value; 4]) -> ImageOperation {
    ImageOperation::Read { coordinates, level: Some(coordinates[3]), sample: None }
}

fn around(random: &mut Rng, limits: [i32; 4]) -> Vec<[u32; 4]> {
    (0..4 * LANES).map(|_| limits.map(|limit| random.i32(-1..=limit) as u32)).collect()
}

#[test]
fn fetches_are_swizzled_and_robust() {
    let mut random = Rng::with_seed(1);
    for format in [Vk::R8G8B8_UNORM, Vk::R16G16B16_SFLOAT, Vk::R32G32B32A32_SFLOAT, Vk::R8_SNORM] {
        let image = Image::noise(shape(format, [7, 5, 1], 3, 4), &mut random);
        let components = vk::ComponentMapping { r: Swizzle::A, g: Swizzle::R, b: Swizzle::IDENTITY, a: Swizzle::ZERO };
        let view = View::of_image(&ViewDescription { components, ..image.description() });
        let inputs = around(&mut random, [7, 5, 4, 3]);
        for (&[x, y, layer, level], result) in
            inputs.iter().zip(operate(image_type(Dim::D2, true), &descriptor(&view, None), &inputs, fetch))
        {
            let is_inside = level < 3 && x < 7 >> level && y < 5 >> level && layer < 4;
            let [r, _, b, a] =
                twin::decode(view_format(&image), if is_inside { image.block(level, [x, y, layer]) } else { &[] });
            assert!(are_near(floats(result), [a, r, b, 0.0], 1e-6), "{format:?} at {x}, {y}");
        }
    }
}

fn view_format(image: &Image) -> Format {
    image.layout.shape().format
}

#[test]
fn multisampled_writes_land_where_the_layout_says_or_nowhere() {
    let inputs = around(&mut Rng::with_seed(2), [3, 2, 2, 4]);
    let ty = ImageType { multisampled: true, integer: true, storage: true, ..image_type(Dim::D2, true) };
    for path in paths() {
        let image = Image::zeroed(ImageShape { samples: 4, ..shape(Vk::R8G8B8A8_UINT, [3, 2, 1], 1, 2) });
        let mut expected = image.planes[0].clone();
        for &[x, y, layer, sample] in
            inputs.iter().filter(|input| input.iter().zip([3, 2, 2, 4]).all(|(&index, count)| index < count))
        {
            expected[image.place(0, 0, [x, y, layer], sample)]
                .copy_from_slice(&[x, y, layer, sample].map(|part| part as u8 + 1));
        }
        let view = View::of_image(&image.description());
        operate_once(path, ty, &descriptor(&view, None), &inputs, |b, coordinates| ImageOperation::Write {
            coordinates,
            sample: Some(coordinates[3]),
            texel: coordinates.map(|part| b.add_imm(part, 1)),
        });
        assert_eq!(image.planes[0], expected);
    }
}

#[test]
fn atomics_count_inside_a_texel_buffer_only() {
    let inputs = around(&mut Rng::with_seed(3), [5, 0, 0, 0]);
    let ty = ImageType { integer: true, storage: true, ..image_type(Dim::Buffer, false) };
    for path in paths() {
        let mut words = [0u32; 7];
        let view = View::of_buffer(words.as_mut_ptr() as u64 + 4, 22, format(Vk::R32_UINT));
        let results = operate_once(path, ty, &descriptor(&view, None), &inputs, |b, coordinates| {
            ImageOperation::Atomic { coordinates, sample: None, operation: Atomic::Add, value: b.i32(1) }
        });
        let mut expected = [0; 7];
        for (input, result) in inputs.iter().zip(results) {
            let before = if input[0] < 5 { expected[input[0] as usize + 1] } else { 0 };
            assert_eq!(result[0], before);
            if input[0] < 5 {
                expected[input[0] as usize + 1] += 1;
            }
        }
        assert_eq!(words, expected);
    }
}

#[test]
fn queries_describe_the_view() {
    let image = Image::zeroed(shape(Vk::R8_UNORM, [20, 20, 1], 5, 13));
    let mut description = image.description();
    description.range = description.range.base_mip_level(1).level_count(3).base_array_layer(1).layer_count(12);
    let view = View::of_image(&description);
    let query = |descriptor: &Descriptor, dim, operation: fn(Value) -> ImageOperation| {
        operate(image_type(dim, true), descriptor, &[[2]; LANES], |_, [level]| operation(level))[0]
    };
    let size = |level| ImageOperation::QuerySize { level: Some(level) };
    assert_eq!(query(&descriptor(&view, None), Dim::D2, size), [2, 2, 12, 0]);
    assert_eq!(query(&descriptor(&view, None), Dim::Cube, size), [2, 2, 2, 0]);
    assert_eq!(query(&descriptor(&view, None), Dim::D2, |_| ImageOperation::QueryLevels), [3, 0, 0, 0]);
    assert_eq!(query(&Descriptor::default(), Dim::D2, size), [0; 4]);
}

/// The image's pages are never touched, except for the two that are read.
#[test]
fn texels_past_four_gibibytes_are_reached() {
    let mut image = Image::zeroed(shape(Vk::R8_UNORM, [16384, 16384, 1], 2, 17));
    for (level, position, byte) in [(0, [5, 6, 16], 51), (1, [2, 3, 16], 102)] {
        let place = image.place(0, level, position, 0);
        image.planes[0][place].fill(byte);
    }
    let (view, sampler) = (
        View::of_image(&image.description()),
        Sampler::new(&sampler(vk::Filter::LINEAR, vk::SamplerAddressMode::REPEAT)),
    );
    let (descriptor, ty) = (descriptor(&view, Some(&sampler)), image_type(Dim::D2, true));
    let fetched = operate(ty, &descriptor, &[[5, 6, 16, 0], [2, 3, 16, 1]].repeat(LANES / 2), fetch);
    assert!(are_near([0, 1, 2, 3].map(|lane| floats(fetched[lane])[0]), [0.2, 0.4, 0.2, 0.4], 1e-6));
    let centre = [2.5 / 8192.0, 3.5 / 8192.0, 16.0, 1.0].map(f32::to_bits);
    let sampled =
        operate(ty, &descriptor, &[centre; LANES], |b, words| sample_at(words, Lod::Explicit(b.as_float(words[3]))));
    assert_eq!(sampled[0], fetched[1]);
}

#[test]
fn compressed_texels_come_from_their_own_block_as_it_is_now() {
    let mut random = Rng::with_seed(4);
    let mut image = Image::zeroed(shape(Vk::ASTC_10X5_UNORM_BLOCK, [47, 21, 1], 2, 2));
    let view = View::of_image(&image.description());
    for _ in 0..2 {
        // Void-extent blocks, whose last eight bytes are their colour.
        for block in image.planes[0].as_chunks_mut().0 {
            *block = (u128::from(random.u64(..)) << 64 | 0xffff_ffff_ffff_fdfc).to_le_bytes();
        }
        let inputs = around(&mut random, [47, 21, 2, 1]);
        for (&[x, y, layer, level], result) in
            inputs.iter().zip(operate(image_type(Dim::D2, true), &descriptor(&view, None), &inputs, fetch))
        {
            let is_inside = level < 2 && x < 47 >> level && y < 21 >> level && layer < 2;
            let color = if is_inside { &image.block(level, [x / 10, y / 5, layer])[8..] } else { &[] };
            assert!(are_near(floats(result), twin::decode(format(Vk::R16G16B16A16_UNORM), color), 1e-6));
        }
    }
}

#[test]
fn a_compressed_image_filters_like_its_decoded_copy() {
    let mut random = Rng::with_seed(5);
    let (compressed, mut plain) = (
        Image::noise(shape(Vk::BC3_UNORM_BLOCK, [8, 8, 1], 1, 1), &mut random),
        Image::zeroed(shape(Vk::R8G8B8A8_UNORM, [8, 8, 1], 1, 1)),
    );
    for [x, y] in [[0, 0], [1, 0], [0, 1], [1, 1]] {
        let start = plain.place(0, 0, [4 * x, 4 * y, 0], 0).start;
        bcdec_rs::bc3(compressed.block(0, [x, y, 0]), &mut plain.planes[0][start..], 8 * 4);
    }
    let sampler = Sampler::new(&sampler(vk::Filter::LINEAR, vk::SamplerAddressMode::REPEAT));
    let inputs: Vec<_> = (0..LANES).map(|_| [(); 4].map(|()| random.f32().to_bits())).collect();
    let [from_compressed, from_plain] = [compressed, plain].map(|image| {
        let view = View::of_image(&image.description());
        operate(image_type(Dim::D2, false), &descriptor(&view, Some(&sampler)), &inputs, |b, words| {
            sample_at(words, Lod::Explicit(b.f32(0.0)))
        })
    });
    assert_eq!(from_compressed, from_plain);
}
