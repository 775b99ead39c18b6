//! Copies, blits and clears outside a render pass.

use client::vk::{BufferUsageFlags as Usage, Filter, Format, ImageAspectFlags as Aspect};
use client::*;
use outcode_tests::*;

/// An image whose texel (x, y) is `texel(x, y)`.
fn image_of<T: bytemuck::Pod>(gpu: &Gpu, desc: ImageDesc, texel: impl Fn(u32, u32) -> T) -> Result<Image> {
    let image = gpu.image(&desc)?;
    let texels = (0..desc.width * desc.height * desc.layers).map(|index| texel(index % desc.width, index / desc.width));
    image.upload(0, &Vec::from_iter(texels))?;
    Ok(image)
}

fn at(x: i32, y: i32, z: i32) -> vk::Offset3D {
    vk::Offset3D { x, y, z }
}

fn extent(width: u32, height: u32) -> vk::Extent3D {
    vk::Extent3D { width, height, depth: 1 }
}

#[test]
fn buffers_are_filled_updated_and_copied() -> Result<()> {
    let gpu = gpu();
    let from = gpu.buffer(Usage::empty(), &Vec::from_iter(1..=16u8))?;
    let to = gpu.zeroed_buffer(Usage::empty(), 16)?;
    let regions =
        [(1, 0, 3), (15, 15, 1)].map(|(src_offset, dst_offset, size)| vk::BufferCopy { src_offset, dst_offset, size });
    let update = gpu.record_secondary(None, |cmd| _ = cmd.update_buffer(&to, 8, &[20u8, 21, 22, 23]))?;
    gpu.run(|cmd| _ = cmd.fill_buffer(&to, 4..8, 0x6363_6363).execute(&update).copy_buffer(&from, &to, &regions))?;
    assert_eq!(to.read::<u8>(), [2, 3, 4, 0, 99, 99, 99, 99, 20, 21, 22, 23, 0, 0, 0, 16]);
    Ok(())
}

#[test]
fn buffer_copies_follow_offsets_and_row_lengths() -> Result<()> {
    let gpu = gpu();
    let image = image_of(&gpu, ImageDesc::texture(Format::R16_UINT, 37, 21), |_, _| 0u16)?;
    let from = gpu.buffer(Usage::empty(), &Vec::from_iter(0..1000u16))?;
    let to = gpu.zeroed_buffer(Usage::empty(), 2 * 8)?;
    let region = vk::BufferImageCopy::default().image_subresource(image.level(0));
    let inwards = region.buffer_offset(8).buffer_row_length(50).image_offset(at(3, 2, 0)).image_extent(extent(30, 17));
    let outwards = region.buffer_row_length(4).image_offset(at(31, 17, 0)).image_extent(extent(3, 2));
    gpu.run(|cmd| {
        cmd.copy_buffer_to_image(&from, &image, &[inwards]).barrier().copy_image_to_buffer(&image, &to, &[outwards]);
    })?;
    assert_pixels(&image.read::<u16>()?, 37, |x, y| match (x, y) {
        (3..33, 2..19) => (4 + (x - 3) + 50 * (y - 2)) as u16,
        _ => 0,
    });
    assert_eq!(to.read::<u16>(), [782, 783, 0, 0, 832, 833, 0, 0]);
    Ok(())
}

#[test]
fn an_image_copy_moves_bits_between_layers_and_formats() -> Result<()> {
    let gpu = gpu();
    let from = image_of(&gpu, ImageDesc::texture(Format::R32_UINT, 20, 10).layers(2), |x, row| x + 256 * row)?;
    let to = image_of(&gpu, ImageDesc::texture(Format::R8G8B8A8_SRGB, 16, 16), |_, _| WHITE)?;
    let region = vk::ImageCopy {
        src_subresource: from.level(0).base_array_layer(1).layer_count(1),
        src_offset: at(7, 1, 0),
        dst_subresource: to.level(0),
        dst_offset: at(2, 5, 0),
        extent: extent(13, 9),
    };
    gpu.run(|cmd| _ = cmd.copy_image(&from, &to, &[region]))?;
    assert_pixels(&to.read()?, 16, |x, y| match (x, y) {
        (2..15, 5..14) => [x as u8 + 5, y as u8 + 6, 0, 0],
        _ => WHITE,
    });
    Ok(())
}

#[test]
fn a_nearest_blit_magnifies_mirrors_and_converts() -> Result<()> {
    let gpu = gpu();
    let from = image_of(&gpu, ImageDesc::texture(Format::R8G8B8A8_UNORM, 4, 4), |x, y| [x as u8, y as u8, 9, 255])?;
    let to = image_of(&gpu, ImageDesc::texture(Format::B8G8R8A8_UNORM, 10, 8), |_, _| BLACK)?;
    let region = vk::ImageBlit {
        src_subresource: from.level(0),
        src_offsets: [at(0, 0, 0), at(4, 4, 1)],
        dst_subresource: to.level(0),
        dst_offsets: [at(8, 0, 0), at(0, 8, 1)],
    };
    gpu.run(|cmd| _ = cmd.blit(&from, &to, &[region], Filter::NEAREST))?;
    assert_pixels(&to.read()?, 10, |x, y| if x < 8 { [9, y as u8 / 2, 3 - x as u8 / 2, 255] } else { BLACK });
    Ok(())
}

#[test]
fn linear_blits_average_each_mip_level() -> Result<()> {
    let gpu = gpu();
    let desc = ImageDesc::texture(Format::R8G8B8A8_UNORM, 8, 8).mipmapped();
    let image = image_of(&gpu, desc, |x, y| [8 * x as u8, 16 * y as u8, 200 * ((x ^ y) & 1) as u8, 255])?;
    gpu.run(|cmd| _ = cmd.generate_mipmaps(&image))?;
    assert_pixels(&image.read_part(Aspect::COLOR, 1)?, 4, |x, y| [16 * x as u8 + 4, 32 * y as u8 + 8, 100, 255]);
    assert_eq!(image.read_part::<Rgba>(Aspect::COLOR, 3)?, [[28, 56, 100, 255]]);
    Ok(())
}

#[test]
fn a_color_clear_touches_only_its_levels_and_layers() -> Result<()> {
    let gpu = gpu();
    let image = gpu.image(&ImageDesc::texture(Format::R16G16_SINT, 10, 6).mipmapped().layers(3))?;
    let part = image.view(vk::ImageViewType::TYPE_2D, 1..2, 1..2).range;
    gpu.run(|cmd| {
        cmd.clear_color(&image, image.whole_range(), vk::ClearColorValue { int32: [1, -2, 0, 0] }).barrier();
        cmd.clear_color(&image, part, vk::ClearColorValue { int32: [-300, 400, 0, 0] });
    })?;
    assert_pixels(&image.read::<[i16; 2]>()?, 10, |_, _| [1, -2]);
    assert_pixels(&image.read_part::<[i16; 2]>(Aspect::COLOR, 1)?, 5, |_, row| match row / 3 {
        1 => [-300, 400],
        _ => [1, -2],
    });
    Ok(())
}

#[test]
fn depth_and_stencil_are_cleared_separately() -> Result<()> {
    let gpu = gpu();
    let image = gpu.image(&ImageDesc::depth_target(Format::D32_SFLOAT_S8_UINT, 9, 5))?;
    let value = |depth, stencil| vk::ClearDepthStencilValue { depth, stencil };
    gpu.run(|cmd| {
        cmd.clear_depth_stencil(&image, image.whole_range(), value(0.25, 3)).barrier();
        cmd.clear_depth_stencil(&image, image.whole_range().aspect_mask(Aspect::STENCIL), value(1.0, 200));
    })?;
    assert_eq!(image.read::<f32>()?, [0.25; 45]);
    assert_eq!(image.read_part::<u8>(Aspect::STENCIL, 0)?, [200; 45]);
    Ok(())
}
