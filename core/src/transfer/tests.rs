use std::sync::Arc;

use ash::vk;
use texel::{Format, ImageLayout, ImageShape, Surface};

use super::*;
use crate::BufferRange;
use crate::settings::Settings;

fn engines() -> impl Iterator<Item = Arc<Engine>> {
    let executors = lanes::Executor::ALL.into_iter().filter(|executor| executor.is_available());
    executors.map(|executor| Engine::new(Settings { executor, threads: 3, debug: Default::default(), timeout: None }))
}

struct Image {
    bytes: Vec<u8>,
    surface: Surface,
}

impl Image {
    /// Filled with seeded noise.
    fn new(format: vk::Format, extent: [u32; 3], samples: u32) -> Self {
        let format = Format::from_vk(format).unwrap();
        let layout =
            ImageLayout::new(ImageShape { format, extent, levels: 1, layers: 1, samples, linear: false }).unwrap();
        let mut bytes = vec![0; layout.plane_size_bytes(0) as usize];
        fastrand::Rng::with_seed(bytes.len() as u64).fill(&mut bytes);
        let surface = layout.surface(0, bytes.as_mut_ptr() as u64, 0);
        Self { bytes, surface }
    }

    fn place(&self, [x, y, z]: [u32; 3], sample: u32) -> Range<usize> {
        let start = (self.surface.block_address(x, y, z, sample) - self.surface.address) as usize;
        start..start + self.surface.format.block_bytes() as usize
    }

    fn block(&self, position: [u32; 3], sample: u32) -> &[u8] {
        &self.bytes[self.place(position, sample)]
    }

    fn at(&self, offset: [u32; 3]) -> Corner {
        Corner { surface: self.surface, offset }
    }

    fn between(&self, corners: [[i32; 3]; 2]) -> BlitBox {
        BlitBox { surface: self.surface, corners }
    }
}

fn positions([width, height, depth]: [u32; 3]) -> impl Iterator<Item = [u32; 3]> {
    (0..width * height * depth).map(move |index| [index % width, index / width % height, index / width / height])
}

#[test]
fn buffers_are_filled_and_copied_across_pieces() {
    let engine = engines().next().unwrap();
    let size = 2 * PIECE_BYTES as usize + 6;
    let (mut filled, mut copied) = (vec![9u8; size], vec![7u8; size + 1]);
    let range = |bytes: &mut [u8]| BufferRange { address: bytes.as_mut_ptr() as u64, size_bytes: size as u64 };
    // SAFETY: both vectors are live, distinct and long enough.
    unsafe {
        fill_buffer(&engine, range(&mut filled), 0x0403_0201);
        copy_buffer(&engine, filled.as_ptr() as u64, range(&mut copied));
    }
    assert!(copied[..size - 2].chunks(4).all(|word| word == [1, 2, 3, 4]));
    assert_eq!(copied[size - 2..], [9, 9, 7]);
}

#[test]
fn a_clear_covers_every_sample_and_stops_at_the_edges() {
    let image = Image::new(vk::Format::R8G8B8_UNORM, [400, 150, 2], 2);
    let mut expected = image.bytes.clone();
    for ([x, y, z], sample) in positions([397, 148, 2]).flat_map(|position| [(position, 0), (position, 1)]) {
        expected[image.place([x + 3, y + 2, z], sample)].copy_from_slice(&[255, 0, 51]);
    }
    // SAFETY: the image is live.
    unsafe {
        clear_image(&engines().next().unwrap(), image.at([3, 2, 0]), [999; 3], [2.0, -1.0, 0.2, 1.0].map(f32::to_bits))
    };
    assert!(image.bytes == expected);
}

#[test]
fn compressed_blocks_are_copied_to_texels() {
    let source = Image::new(vk::Format::BC1_RGB_UNORM_BLOCK, [14, 10, 2], 1);
    let destination = Image::new(vk::Format::R32G32_UINT, [5, 4, 3], 1);
    let mut expected = destination.bytes.clone();
    for [x, y, z] in positions([3, 2, 2]) {
        expected[destination.place([x + 2, y, z + 1], 0)].copy_from_slice(source.block([x + 1, y + 1, z], 0));
    }
    // SAFETY: the images are live and distinct.
    unsafe { copy_image(&engines().next().unwrap(), source.at([4, 4, 0]), destination.at([2, 0, 1]), [10, 6, 2]) };
    assert_eq!(destination.bytes, expected);
}

#[test]
fn a_nearest_blit_flips_scales_and_converts() {
    for engine in engines() {
        let source = Image::new(vk::Format::R8G8B8A8_UNORM, [35, 5, 2], 1);
        let destination = Image::new(vk::Format::B8G8R8_UNORM, [72, 5, 2], 1);
        let mut expected = destination.bytes.clone();
        for [x, y, z] in positions([70, 5, 2]) {
            let rgba = source.block([34 - x / 2, 4 - y, z], 0);
            expected[destination.place([x + 1, y, z], 0)].copy_from_slice(&[rgba[2], rgba[1], rgba[0]]);
        }
        let (from, to) = (source.between([[35, 0, 0], [0, 5, 2]]), destination.between([[1, 5, 0], [71, 0, 2]]));
        // SAFETY: the images are live and distinct.
        unsafe { blit_image(&engine, from, to, false, false) }.unwrap();
        assert_eq!(destination.bytes, expected);
    }
}

#[test]
fn a_linear_blit_to_half_size_is_a_box_filter() {
    for engine in engines() {
        let source = Image::new(vk::Format::R8G8B8A8_UNORM, [38, 6, 4], 1);
        let destination = Image::new(vk::Format::R8G8B8A8_UNORM, [19, 3, 2], 1);
        let (from, to) = (source.between([[0; 3], [38, 6, 4]]), destination.between([[0; 3], [19, 3, 2]]));
        // SAFETY: the images are live and distinct.
        unsafe { blit_image(&engine, from, to, true, true) }.unwrap();
        for [x, y, z] in positions([19, 3, 2]) {
            for (channel, &result) in destination.block([x, y, z], 0).iter().enumerate() {
                let parts =
                    positions([2; 3]).map(|[i, j, k]| source.block([2 * x + i, 2 * y + j, 2 * z + k], 0)[channel]);
                assert!((parts.map(f32::from).sum::<f32>() / 8.0 - f32::from(result)).abs() <= 0.5);
            }
        }
    }
}

#[test]
fn resolves_match_scalar_arithmetic() {
    type Reduce = fn(&[u32]) -> u32;
    let mean: Reduce = |values| (values.iter().sum::<u32>() + values.len() as u32 / 2) / values.len() as u32;
    let cases: [(_, _, usize, Reduce, u32); 6] = [
        (vk::Format::R8G8B8A8_UNORM, ResolveMode::Average, 1, mean, 0),
        (vk::Format::R8_UNORM, ResolveMode::Average, 1, mean, 0),
        (vk::Format::R16G16B16A16_UNORM, ResolveMode::Average, 2, mean, 1),
        (vk::Format::R16G16_UINT, ResolveMode::Average, 2, |values| values[0], 0),
        (vk::Format::D16_UNORM, ResolveMode::Min, 2, |values| *values.iter().min().unwrap(), 0),
        (vk::Format::S8_UINT, ResolveMode::Max, 1, |values| *values.iter().max().unwrap(), 0),
    ];
    for engine in engines() {
        for ((format, mode, channel_bytes, reduce, tolerance), samples) in cases.into_iter().zip([16, 2, 4, 4, 8, 4]) {
            let (source, destination) = (Image::new(format, [21, 3, 2], samples), Image::new(format, [22, 3, 2], 1));
            let before = destination.bytes.clone();
            // SAFETY: the images are live and distinct.
            unsafe { resolve_image(&engine, source.at([0; 3]), destination.at([0; 3]), [21, 3, 2], mode) }.unwrap();
            let channels = |bytes: &[u8]| -> Vec<u32> {
                bytes
                    .chunks(channel_bytes)
                    .map(|bytes| bytes.iter().rfold(0, |value, &byte| value << 8 | u32::from(byte)))
                    .collect()
            };
            for position in positions([21, 3, 2]) {
                for (channel, result) in channels(destination.block(position, 0)).into_iter().enumerate() {
                    let values: Vec<_> =
                        (0..samples).map(|sample| channels(source.block(position, sample))[channel]).collect();
                    assert!(result.abs_diff(reduce(&values)) <= tolerance, "{format:?} at {position:?}");
                }
            }
            assert_eq!(destination.block([21, 1, 0], 0), &before[destination.place([21, 1, 0], 0)]);
        }
    }
}
