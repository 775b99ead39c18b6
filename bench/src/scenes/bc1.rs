//! Textures in BC1, from the simplest of encoders.

use client::glam::{Vec3, Vec4};
use client::*;

use crate::stage::Stage;

/// A square, mipmapped texture from a function of u and v. Its alpha is dropped.
pub fn texture(stage: &Stage, size: u32, color: impl Fn(f32, f32) -> [f32; 4]) -> Result<Image> {
    let image = stage.gpu.image(&ImageDesc::texture(vk::Format::BC1_RGB_UNORM_BLOCK, size, size).mipmapped())?;
    for level in 0..image.desc().mip_levels {
        let (side, blocks) = (size >> level, (size >> level).div_ceil(4));
        let centre = |block: u32, texel: usize| (((4 * block + texel as u32) % side) as f32 + 0.5) / side as f32;
        let encoded = (0..blocks * blocks).map(|index| {
            let texel = |texel: usize| color(centre(index % blocks, texel % 4), centre(index / blocks, texel / 4));
            encode(std::array::from_fn(|index| Vec4::from(texel(index)).truncate()))
        });
        image.upload(level, &Vec::from_iter(encoded))?;
    }
    Ok(image)
}

/// The endpoints are opposite corners of the colours' box.
fn encode(texels: [Vec3; 16]) -> u64 {
    let (high, low) = (texels.into_iter().fold(Vec3::ZERO, Vec3::max), texels.into_iter().fold(Vec3::ONE, Vec3::min));
    let [first, second] = [high, low].map(|color| {
        let steps = (color * Vec3::new(31.0, 63.0, 31.0)).round().as_u64vec3();
        steps.x << 11 | steps.y << 5 | steps.z
    });
    let index = |texel: &Vec3| {
        let thirds = 3.0 * (high - *texel).element_sum() / (high - low).element_sum();
        // With equal endpoints, the last index means black.
        if first == second { 0 } else { [0, 2, 3, 1][(thirds.round() as usize).min(3)] }
    };
    texels.iter().rfold(0, |bits, texel| bits << 2 | index(texel)) << 32 | second << 16 | first
}
