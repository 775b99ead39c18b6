use ash::vk::{self, Filter, Format as Vk, SamplerAddressMode as Mode};
use fastrand::Rng;
use lanes::{Builder, Value};
use outcode_texel::*;

use crate::harness::*;
use crate::twin::{self, Lookup, Twin};

#[rustfmt::skip]
const FORMATS: [Vk; 14] = [
    Vk::R8G8B8A8_UNORM, Vk::R8G8B8A8_UNORM, Vk::B8G8R8A8_UNORM, Vk::R8_UNORM, Vk::R8G8_UNORM, Vk::R8G8B8_UNORM,
    Vk::R8G8B8A8_SRGB, Vk::R8G8_SNORM, Vk::R5G6B5_UNORM_PACK16, Vk::R16G16B16A16_SFLOAT, Vk::R32G32B32_SFLOAT,
    Vk::R32G32B32A32_SFLOAT, Vk::D16_UNORM, Vk::D32_SFLOAT,
];

/// Coordinates, level of detail and reference as floats, and then the offset.
type Operands = [u32; 9];

struct Case {
    image: Image,
    ty: ImageType,
    sampler: SamplerDescription,
    base_level: u32,
    base_layer: u32,
    has_offset: bool,
}

impl Case {
    fn new(random: &mut Rng) -> Self {
        let dim = random.choice([Dim::D1, Dim::D2, Dim::D2, Dim::D2, Dim::D3, Dim::Cube, Dim::Cube]).unwrap();
        let ty = image_type(dim, dim != Dim::D3 && random.bool());
        let [width, height, depth] = [(); 3].map(|()| random.u32(1..20));
        let extent = match dim {
            Dim::D1 => [width * 40, 1, 1],
            Dim::D3 => [width, height, depth + 1],
            Dim::Cube => [width, width, 1],
            _ => [width, height, 1],
        };
        let levels = if random.u8(..4) == 0 { 1 } else { extent.iter().max().unwrap().ilog2() + 1 };
        let base_layer = if dim == Dim::D3 { 0 } else { random.u32(..3) };
        let layers = base_layer + if dim == Dim::Cube { 6 } else { 1 } * if ty.arrayed { 3 } else { 1 };
        let format = random.choice(FORMATS).unwrap();
        let compare =
            (matches!(format, Vk::D16_UNORM | Vk::D32_SFLOAT) && random.bool()).then_some(vk::CompareOp::LESS);
        let mut filter = || if random.u8(..4) == 0 { Filter::NEAREST } else { Filter::LINEAR };
        let sampler = SamplerDescription {
            min_filter: filter(),
            mag_filter: filter(),
            mipmap_mode: vk::SamplerMipmapMode::from_raw(random.i32(0..2)),
            address_modes: [(); 3].map(|()| Mode::from_raw(random.i32(0..5))),
            lod_bias: random.choice([0.0, 0.25, -1.0]).unwrap(),
            min_lod: random.choice([0.0, 0.0, 0.75]).unwrap(),
            max_lod: random.choice([1000.0, 1000.0, 1.5]).unwrap(),
            compare,
            reduction: vk::SamplerReductionMode::from_raw(if compare.is_none() && dim != Dim::Cube {
                random.i32(-5..3).max(0)
            } else {
                0
            }),
            seamless_cube: random.u8(..4) > 0,
            ..sampler(Filter::LINEAR, Mode::REPEAT)
        };
        let image = Image::noise(shape(format, extent, levels, layers), random);
        let base_level = random.u32(..levels.min(2));
        Self { image, ty, sampler, base_level, base_layer, has_offset: dim != Dim::Cube && random.bool() }
    }

    /// The numbers have few bits, so that single and double precision agree on the texels and weights.
    fn lookup(&self, random: &mut Rng) -> Lookup {
        let mut number = |low: i32, high: i32| f64::from(random.i32(low * 128..=high * 128)) / 128.0;
        let mut coordinates = [(); 4].map(|()| number(-2, 3));
        if self.ty.dim == Dim::Cube {
            let (face, s, t) = (number(0, 5).round() as u32, number(-1, 1), number(-1, 1));
            coordinates[..3]
                .copy_from_slice(&twin::direction(face, s * 127.0 / 128.0, t * 127.0 / 128.0).map(|part| part * 4.0));
        }
        let (lod, reference) = (number(-1, if self.ty.dim == Dim::D1 { 10 } else { 4 }), number(0, 1));
        Lookup {
            coordinates,
            lod,
            reference,
            offset: [(); 3].map(|()| if self.has_offset { random.i64(-32..32) } else { 0 }),
        }
    }

    fn run(&self, inputs: &[Operands], gathered: Option<(u8, bool)>) -> Vec<[u32; 4]> {
        let mut description = self.image.description();
        let range = &mut description.range;
        (range.base_mip_level, range.level_count) = (self.base_level, range.level_count - self.base_level);
        (range.base_array_layer, range.layer_count) = (self.base_layer, range.layer_count - self.base_layer);
        let (view, sampler) = (View::of_image(&description), Sampler::new(&self.sampler));
        operate(self.ty, &descriptor(&view, Some(&sampler)), inputs, |b, words| {
            let [s, t, r, layer, lod, reference, ..] = words.map(|word| b.as_float(word));
            let (coordinates, reference) = ([s, t, r, layer], self.sampler.compare.map(|_| reference));
            let offset = self.has_offset.then_some([words[6], words[7], words[8]]);
            let Some((component, per_texel_offsets)) = gathered else {
                return ImageOperation::Sample {
                    coordinates,
                    lod: Lod::Explicit(lod),
                    min_lod: None,
                    offset,
                    reference,
                };
            };
            // These offsets name the texels that the plain gather reads.
            let steps = if per_texel_offsets { [[0, 1], [1, 1], [1, 0], [0, 0]] } else { [[0; 2]; 4] };
            let offsets = offset.map(|offset| steps.map(|step| [0, 1].map(|axis| b.add_imm(offset[axis], step[axis]))));
            ImageOperation::Gather { coordinates, component, offsets, per_texel_offsets, reference }
        })
    }

    fn check(&self, random: &mut Rng, gathered: Option<(u8, bool)>) {
        let Self { ty, sampler, base_level, base_layer, .. } = *self;
        let twin = Twin { image: &self.image, ty, sampler, base_level, base_layer };
        let lookups: Vec<_> = (0..2 * LANES).map(|_| self.lookup(random)).collect();
        let operands = |&Lookup { coordinates: [s, t, r, layer], lod, reference, offset: [x, y, z] }: &Lookup| {
            let [s, t, r, layer, lod, reference] =
                [s, t, r, layer, lod, reference].map(|number| (number as f32).to_bits());
            [s, t, r, layer, lod, reference, x as u32, y as u32, z as u32]
        };
        let shape = self.image.layout.shape();
        // A cube's corner takes its third to eight bits.
        let tolerance = if ty.dim == Dim::Cube {
            3e-3
        } else if shape.format.channel_bits()[0] == 8 {
            2.5e-4
        } else {
            1e-6
        };
        for (lookup, result) in
            lookups.iter().zip(self.run(&lookups.iter().map(operands).collect::<Vec<_>>(), gathered))
        {
            let expected =
                gathered.map_or_else(|| twin.sample(lookup), |(component, _)| twin.gather(lookup, component.into()));
            let result = floats(result);
            assert!(
                are_near(result, expected, tolerance),
                "{result:?}, not {expected:?}: {lookup:?} {ty:?} {shape:?} {sampler:?}"
            );
        }
    }
}

#[test]
fn samples_match_the_twin() {
    let mut random = Rng::with_seed(1);
    for _ in 0..600 {
        Case::new(&mut random).check(&mut random, None);
    }
}

#[test]
fn gathers_match_the_twin() {
    let mut random = Rng::with_seed(2);
    for _ in 0..300 {
        let case = Case::new(&mut random);
        let component = if case.sampler.compare.is_some() { 0 } else { random.u8(..4) };
        let per_texel_offsets = case.has_offset && random.bool();
        if matches!(case.ty.dim, Dim::D2 | Dim::Cube) {
            case.check(&mut random, Some((component, per_texel_offsets)));
        }
    }
}

#[test]
fn wild_operands_read_only_the_image() {
    let mut random = Rng::with_seed(3);
    let wild = [f32::NAN, f32::INFINITY, f32::NEG_INFINITY, 1e30, -1e30, 3e9, -1e-30, -0.0, 0.0, 1.0].map(f32::to_bits);
    for _ in 0..200 {
        let mut case = Case::new(&mut random);
        let shape = ImageShape {
            format: format(random.choice([Vk::R8G8B8A8_UNORM, Vk::R16_UNORM]).unwrap()),
            ..*case.image.layout.shape()
        };
        case.image = Image::zeroed(shape);
        case.image.planes[0].fill(0xff);
        (case.sampler.compare, case.sampler.border_color) = (None, [1f32.to_bits(); 4]);
        let inputs: Vec<Operands> = (0..LANES).map(|_| [(); 9].map(|()| random.choice(wild).unwrap())).collect();
        assert!(case.run(&inputs, None).into_iter().all(|result| floats(result)[0] == 1.0), "{:?}", case.sampler);
    }
}

/// Quads whose lanes are `dx` and `dy` apart.
fn quads(origin: [f32; 3], steps: impl Iterator<Item = [[f32; 3]; 2]>) -> Vec<[u32; 4]> {
    let lanes = steps.flat_map(|[dx, dy]| {
        [(0.0, 0.0), (1.0, 0.0), (0.0, 1.0), (1.0, 1.0)].map(|(x, y)| {
            std::array::from_fn(|axis| {
                origin.get(axis).map_or(0, |start| (start + x * dx[axis] + y * dy[axis]).to_bits())
            })
        })
    });
    lanes.collect()
}

fn implicit(_: &mut Builder, coordinates: [Value; 4]) -> ImageOperation {
    sample_at(coordinates, Lod::Implicit { bias: None })
}

#[test]
fn the_level_of_detail_follows_the_gradients() {
    let image = Image::zeroed(shape(Vk::R8_UNORM, [64, 64, 1], 7, 6));
    let (view, sampler) = (View::of_image(&image.description()), Sampler::new(&sampler(Filter::LINEAR, Mode::REPEAT)));
    let length = |quad: usize| 1.2f32.powi(quad as i32) / 256.0;
    // At a depth of 2, a cube's face is 4 across.
    for (dim, texels_per_unit) in [(Dim::D2, 64.0), (Dim::Cube, 16.0)] {
        let inputs = quads(
            [0.0, 0.0, 2.0],
            (0..32).map(|quad| [[0.6 * length(quad), 0.8 * length(quad), 0.0], [0.001, 0.0, 0.0]]),
        );
        let query = |_: &mut Builder, coordinates| ImageOperation::QueryLod { coordinates };
        for (lane, result) in
            operate(image_type(dim, false), &descriptor(&view, Some(&sampler)), &inputs, query).into_iter().enumerate()
        {
            let lod = f64::from(length(lane / 4) * texels_per_unit).log2();
            assert!(
                are_near(floats(result), [lod.clamp(0.0, 6.0), lod, 0.0, 0.0], 1.0 / 1024.0),
                "{dim:?} lane {lane}"
            );
        }
    }
}

#[test]
fn anisotropy_keeps_the_short_axis_sharp() {
    // The first level has stripes along x, and the others are black.
    let mut image = Image::zeroed(shape(Vk::R8_UNORM, [32, 32, 1], 6, 1));
    image.planes[0][..32 * 32].chunks_mut(64).for_each(|rows| rows[..32].fill(0xff));
    let view = View::of_image(&image.description());
    let inputs = quads(
        [0.5, 0.5 / 32.0, 0.0],
        (0..16).map(|quad| [[(quad + 1) as f32 / 32.0, 0.0, 0.0], [0.0, 1.0 / 32.0, 0.0]]),
    );
    let (linear, nearest) = (Filter::LINEAR, Filter::NEAREST);
    for (max_anisotropy, min_filter) in
        [(None, linear), (Some(4.0), linear), (Some(16.0), linear), (Some(4.0), nearest)]
    {
        let sampler = Sampler::new(&SamplerDescription { max_anisotropy, min_filter, ..sampler(linear, Mode::REPEAT) });
        let results = operate(image_type(Dim::D2, false), &descriptor(&view, Some(&sampler)), &inputs, implicit);
        for (quad, lanes) in (1..).zip(results.chunks(4)) {
            let lod = (f64::from(quad) / f64::from(max_anisotropy.unwrap_or(1.0))).log2().clamp(0.0, 1.0);
            assert!(
                (floats(lanes[0])[0] - (1.0 - lod)).abs() < 0.005 && lanes[2][0] == 0,
                "{max_anisotropy:?} quad {quad}"
            );
        }
    }
}

#[test]
fn each_lane_may_have_its_own_descriptor() {
    let mut random = Rng::with_seed(4);
    let images = [Vk::R8G8B8A8_UNORM, Vk::R32_SFLOAT, Vk::BC7_UNORM_BLOCK]
        .map(|format| Image::noise(shape(format, [16, 9, 1], 5, 1), &mut random));
    let views = images.each_ref().map(|image| View::of_image(&image.description()));
    let sampler = Sampler::new(&sampler(Filter::LINEAR, Mode::REPEAT));
    let mut descriptors = views.each_ref().map(|view| descriptor(view, Some(&sampler))).to_vec();
    descriptors.push(Descriptor::default());
    let inputs: Vec<_> =
        (0..LANES).map(|_| [random.f32().to_bits(), random.f32().to_bits(), 0, random.u32(..4)]).collect();
    let ty = image_type(Dim::D2, false);
    let alone: Vec<_> = descriptors.iter().map(|descriptor| operate(ty, descriptor, &inputs, implicit)).collect();
    assert!(alone[3].iter().all(|result| *result == [0; 4]));
    for executor in executors() {
        let cache = RoutineCache::new(lanes::Options::new(executor));
        let results = run(executor, &inputs, |b, words| {
            let offset = b.mul_imm(words[3], size_of::<Descriptor>() as i64);
            let (offset, first) = (b.zero_extend(offset), b.u64(descriptors.as_ptr() as u64));
            let (descriptor, operation) = (b.add(first, offset), implicit(b, words));
            cache.emit(b, ty, Bound { descriptor, key: None }, Some(Bound { descriptor, key: None }), operation)
        });
        assert!((0..LANES).all(|lane| results[lane] == alone[inputs[lane][3] as usize][lane]));
    }
}

#[test]
fn an_integer_border_is_clamped_to_its_format() {
    let image = Image::zeroed(shape(Vk::R8G8_SINT, [2, 2, 1], 1, 1));
    let border_color = [300, -300i32 as u32, 5, 5];
    let sampler = Sampler::new(&SamplerDescription { border_color, ..sampler(Filter::NEAREST, Mode::CLAMP_TO_BORDER) });
    let (view, ty) = (View::of_image(&image.description()), ImageType { integer: true, ..image_type(Dim::D2, false) });
    let results = operate(ty, &descriptor(&view, Some(&sampler)), &[[2f32.to_bits(); 4]; LANES], implicit);
    assert_eq!(results[0], [127, -128i32 as u32, 0, 1]);
}
