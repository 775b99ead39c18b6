//! Running IR over arrays of words, and images to run it on.

use ash::vk;
use lanes::{Address, Builder, Executor, Frame, Memory, Options, Routine, Type, Value};
use outcode_texel::*;

/// The widest executor's lanes. Inputs come in multiples of it.
pub const LANES: usize = 64;

pub fn executors() -> impl Iterator<Item = Executor> {
    Executor::ALL.into_iter().filter(|executor| executor.is_available())
}

pub fn run<const N: usize>(
    executor: Executor,
    inputs: &[[u32; N]],
    emit: impl FnOnce(&mut Builder, [Value; N]) -> [Value; 4],
) -> Vec<[u32; 4]> {
    run_at_width(executor, executor.width(), inputs, emit)
}

fn run_at_width<const N: usize>(
    executor: Executor,
    width: u32,
    inputs: &[[u32; N]],
    emit: impl FnOnce(&mut Builder, [Value; N]) -> [Value; 4],
) -> Vec<[u32; 4]> {
    assert_eq!(inputs.len() % LANES, 0);
    let mut b = Builder::new(width);
    let (from, to) = (b.param(0), b.param(1));
    let input = Address::new(Memory::ReadOnly, from).per_lane(4 * N as u32);
    let words = std::array::from_fn(|index| b.load(Type::I32, input.plus(4 * index as i32)));
    for (index, result) in (0..).zip(emit(&mut b, words)) {
        b.store(Address::new(Memory::Shared, to).per_lane(16).plus(4 * index), result);
    }
    let routine = Routine::compile("test", b.finish(), &Options::new(executor)).unwrap();
    let (mut outputs, mut frame, width) = (vec![[0; 4]; inputs.len()], Frame::default(), width as usize);
    for (from, to) in inputs.chunks(width).zip(outputs.chunks_mut(width)) {
        // SAFETY: the chunks have a vector's lanes, and the tests keep their images and descriptors alive.
        unsafe { routine.run(&mut frame, &[from.as_ptr() as u64, to.as_mut_ptr() as u64]) };
    }
    outputs
}

/// The results, which must be the same on every executor.
pub fn run_everywhere<const N: usize>(
    inputs: &[[u32; N]],
    emit: impl Fn(&mut Builder, [Value; N]) -> [Value; 4],
) -> Vec<[u32; 4]> {
    all_equal(executors().map(|executor| run(executor, inputs, &emit)))
}

fn all_equal(mut runs: impl Iterator<Item = Vec<[u32; 4]>>) -> Vec<[u32; 4]> {
    let first = runs.next().unwrap();
    for (run, other) in runs.enumerate() {
        for (lane, (first, other)) in first.iter().zip(&other).enumerate() {
            assert_eq!(first, other, "lane {lane} differs in run {}", run + 1);
        }
    }
    first
}

pub fn operate_once<const N: usize>(
    (executor, inline): (Executor, bool),
    ty: ImageType,
    descriptor: &Descriptor,
    inputs: &[[u32; N]],
    operation: impl Fn(&mut Builder, [Value; N]) -> ImageOperation,
) -> Vec<[u32; 4]> {
    let cache = RoutineCache::new(Options::new(executor));
    // A called routine has to take its caller's width, so calls are made at the less usual one.
    let width = if inline { executor.width() } else { executor.paired_width() };
    run_at_width(executor, width, inputs, |b, words| {
        if executor != Executor::Interpreter {
            b.mark_hot();
        }
        let address = b.u64(std::ptr::from_ref(descriptor) as u64);
        let image = Bound { descriptor: address, key: inline.then_some(ImageKey(descriptor.image_key_or_size)) };
        let sampler = Bound { descriptor: address, key: inline.then_some(descriptor.sampler_key) };
        let operation = operation(b, words);
        cache.emit(b, ty, image, Some(sampler), operation)
    })
}

/// Every executor, inlined and not.
pub fn paths() -> impl Iterator<Item = (Executor, bool)> {
    executors().flat_map(|executor| [(executor, true), (executor, false)])
}

/// The results, which must be the same on every path.
pub fn operate<const N: usize>(
    ty: ImageType,
    descriptor: &Descriptor,
    inputs: &[[u32; N]],
    operation: impl Fn(&mut Builder, [Value; N]) -> ImageOperation,
) -> Vec<[u32; 4]> {
    all_equal(paths().map(|path| operate_once(path, ty, descriptor, inputs, &operation)))
}

pub fn format(format: vk::Format) -> Format {
    Format::from_vk(format).unwrap()
}

pub fn image_type(dim: Dim, arrayed: bool) -> ImageType {
    ImageType { dim, arrayed, multisampled: false, integer: false, storage: false }
}

pub fn shape(vk_format: vk::Format, extent: [u32; 3], levels: u32, layers: u32) -> ImageShape {
    ImageShape { format: format(vk_format), extent, levels, layers, samples: 1, linear: false }
}

pub struct Image {
    pub layout: ImageLayout,
    pub planes: Vec<Vec<u8>>,
}

impl Image {
    pub fn zeroed(shape: ImageShape) -> Self {
        let layout = ImageLayout::new(shape).unwrap();
        let planes = (0..layout.plane_count()).map(|plane| vec![0; layout.plane_size_bytes(plane) as usize]).collect();
        Self { layout, planes }
    }

    /// Float channels are between 0 and 1.
    pub fn noise(shape: ImageShape, random: &mut fastrand::Rng) -> Self {
        let mut image = Self::zeroed(shape);
        for bytes in &mut image.planes {
            match (shape.format.numeric(), shape.format.channel_bits()[0]) {
                (Numeric::Sfloat, 32) => bytes.as_chunks_mut().0.fill_with(|| random.f32().to_le_bytes()),
                (Numeric::Sfloat, _) => {
                    bytes.as_chunks_mut().0.fill_with(|| half::f16::from_f32(random.f32()).to_le_bytes())
                }
                _ => random.fill(bytes),
            }
        }
        image
    }

    pub fn place(&self, plane: usize, level: u32, [x, y, slice]: [u32; 3], sample: u32) -> std::ops::Range<usize> {
        let surface = self.layout.surface(plane, 0, level);
        let start = surface.block_address(x, y, slice, sample) as usize;
        start..start + surface.format.block_bytes() as usize
    }

    pub fn block(&self, level: u32, position: [u32; 3]) -> &[u8] {
        &self.planes[0][self.place(0, level, position, 0)]
    }

    /// A view of the whole image.
    pub fn description(&self) -> ViewDescription<'_> {
        let shape = self.layout.shape();
        let aspect_mask = if shape.format.is_ycbcr() { vk::ImageAspectFlags::COLOR } else { shape.format.aspects() };
        ViewDescription {
            layout: &self.layout,
            plane_addresses: std::array::from_fn(|plane| {
                self.planes.get(plane).map_or(0, |bytes| bytes.as_ptr() as u64)
            }),
            view_type: if shape.extent[2] > 1 { vk::ImageViewType::TYPE_3D } else { vk::ImageViewType::TYPE_2D_ARRAY },
            format: shape.format,
            components: vk::ComponentMapping::default(),
            range: vk::ImageSubresourceRange {
                aspect_mask,
                level_count: shape.levels,
                layer_count: shape.layers,
                ..Default::default()
            },
            ycbcr: None,
        }
    }
}

pub fn sampler(filter: vk::Filter, mode: vk::SamplerAddressMode) -> SamplerDescription {
    SamplerDescription {
        mag_filter: filter,
        min_filter: filter,
        mipmap_mode: vk::SamplerMipmapMode::LINEAR,
        address_modes: [mode; 3],
        lod_bias: 0.0,
        min_lod: 0.0,
        max_lod: vk::LOD_CLAMP_NONE,
        max_anisotropy: None,
        compare: None,
        border_color: [0.25, 0.5, 0.75, 0.125].map(f32::to_bits),
        unnormalized_coordinates: false,
        reduction: vk::SamplerReductionMode::WEIGHTED_AVERAGE,
        seamless_cube: true,
    }
}

pub fn descriptor(view: &View, sampler: Option<&Sampler>) -> Descriptor {
    let mut descriptor = Descriptor::default();
    descriptor.set_view(Some(view));
    sampler.into_iter().for_each(|sampler| descriptor.set_sampler(sampler));
    descriptor
}

pub fn sample_at(coordinates: [Value; 4], lod: Lod) -> ImageOperation {
    ImageOperation::Sample { coordinates, lod, min_lod: None, offset: None, reference: None }
}

pub fn floats(words: [u32; 4]) -> [f64; 4] {
    words.map(|bits| f32::from_bits(bits).into())
}

pub fn are_near(result: [f64; 4], expected: [f64; 4], tolerance: f64) -> bool {
    result.into_iter().zip(expected).all(|(result, expected)| (result - expected).abs() <= tolerance)
}
