//! The demo's textures, made from noise that repeats seamlessly.

use std::f32::consts::TAU;

use client::glam::{FloatExt, UVec2, Vec2, Vec3, Vec4, uvec2, vec2, vec3, vec4};
use client::{Gpu, Image, ImageDesc, Result, vk};
use libm::{powf, sinf};

const SIZE_TEXELS: u32 = 512;

/// Marble veins in red, clouds in green and fine grain in blue.
pub fn patterns(gpu: &Gpu) -> Result<Image> {
    paint(gpu, vk::Format::R8G8B8A8_UNORM, |uv| vec4(veins(uv), clouds(uv, 5), clouds(uv, 24), 1.0))
}

/// Two by two marble tiles, pale and dark. Alpha is 0 in the joints between them.
pub fn tiles(gpu: &Gpu) -> Result<Image> {
    const JOINT_WIDTH: f32 = 0.012;
    // The stone and its veins, as sRGB.
    const PALE: [Vec3; 2] = [vec3(0.80, 0.76, 0.70), vec3(0.52, 0.49, 0.47)];
    const DARK: [Vec3; 2] = [vec3(0.09, 0.17, 0.20), vec3(0.30, 0.40, 0.42)];
    const JOINT: Vec4 = vec4(0.22, 0.19, 0.16, 0.0);
    paint(gpu, vk::Format::R8G8B8A8_SRGB, |uv| {
        let (tile, within) = ((uv * 2.0).as_uvec2(), (uv * 2.0).fract());
        if within.min(1.0 - within).min_element() < JOINT_WIDTH {
            return JOINT;
        }
        let ([stone, vein], slab_uv) = if tile.x == tile.y { (PALE, uv) } else { (DARK, vec2(uv.y, 1.0 - uv.x)) };
        stone.lerp(vein, veins(slab_uv)).extend(1.0)
    })
}

fn paint(gpu: &Gpu, format: vk::Format, colour_at: impl Fn(Vec2) -> Vec4) -> Result<Image> {
    let texels: Vec<[u8; 4]> = (0..SIZE_TEXELS * SIZE_TEXELS)
        .map(|index| (uvec2(index % SIZE_TEXELS, index / SIZE_TEXELS).as_vec2() + 0.5) / SIZE_TEXELS as f32)
        .map(|uv| (colour_at(uv) * 255.0).round().to_array().map(|channel| channel as u8))
        .collect();
    let image = gpu.image(&ImageDesc::texture(format, SIZE_TEXELS, SIZE_TEXELS).mipmapped())?;
    image.upload(0, &texels)?;
    gpu.run(|commands| {
        commands.generate_mipmaps(&image);
    })?;
    Ok(image)
}

/// Diagonal lines, bent by noise: 1 on a vein and near 0 between veins.
fn veins(uv: Vec2) -> f32 {
    let wave = sinf(TAU * (uv.x + 2.0 * uv.y + 2.2 * clouds(uv, 4)));
    0.8 * powf(1.0 - wave.abs(), 5.0) + 0.2 * clouds(uv, 8)
}

/// Noise from 0 to 1, whose coarsest octave has `cells` cells across the texture.
fn clouds(uv: Vec2, cells: u32) -> f32 {
    const OCTAVES: u32 = 5;
    let detail = (0..OCTAVES).map(|octave| (noise(uv, cells << octave) - 0.5) / (1 << octave) as f32);
    (0.5 + 0.6 * detail.sum::<f32>()).clamp(0.0, 1.0)
}

fn noise(uv: Vec2, cells: u32) -> f32 {
    let place = uv * cells as f32;
    let (cell, within) = (place.as_uvec2(), place.fract());
    let eased = within * within * (3.0 - 2.0 * within);
    let corner = |x, y| scramble((cell + uvec2(x, y)) % cells + cells);
    corner(0, 0).lerp(corner(1, 0), eased.x).lerp(corner(0, 1).lerp(corner(1, 1), eased.x), eased.y)
}

/// A fixed random number from 0 to 1 for each lattice point.
fn scramble(point: UVec2) -> f32 {
    const GOLDEN_RATIO: u32 = 0x9e37_79b9;
    let mix = |bits: u32| (bits ^ bits >> 15).wrapping_mul(GOLDEN_RATIO);
    mix(mix(mix(point.x) ^ point.y)) as f32 / u32::MAX as f32
}
