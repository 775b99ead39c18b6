//! Sampling, filtering, decoding and blitting.

use client::vk::{Filter, Format, SamplerAddressMode as Address};
use client::*;

use super::sheet::{CELL, Noise, RGBA8, Sheet, Vertex, fragment, whole_blit};

/// Covers a cell, with coordinates from 0 to 1 as its red and green.
const FACING: [Vertex; 3] = [
    [[-1.0, -1.0, 0.5, 1.0], [0.0, 0.0, 0.0, 1.0]],
    [[3.0, -1.0, 0.5, 1.0], [2.0, 0.0, 1.0, 1.0]],
    [[-1.0, 3.0, 0.5, 1.0], [0.0, 2.0, 1.0, 1.0]],
];

/// A floor that runs from magnified texels at the bottom to the horizon.
const FLOOR: [Vertex; 3] = [
    [[-6.0, 1.0, 0.0, 1.0], [-1.5, -0.2, 0.0, 1.0]],
    [[6.0, 1.0, 0.0, 1.0], [2.5, -0.2, 0.0, 1.0]],
    [[2.0, -22.0, 0.0, 20.0], [0.7, 6.0, 0.0, 1.0]],
];

/// Chequered noise, with mipmaps made by blits.
fn chequers(gpu: &Gpu, format: Format) -> Result<Image> {
    const SIDE: u32 = 32;
    let (image, mut noise) = (gpu.image(&ImageDesc::texture(format, SIDE, SIDE).mipmapped())?, Noise(1));
    let mut texel = |index: u32| {
        let light = if (index % SIDE / 4 + index / SIDE / 4).is_multiple_of(2) { 160 } else { 0 };
        [(); 4].map(|()| light + noise.byte() / 3)
    };
    image.upload(0, &Vec::from_iter((0..SIDE * SIDE).map(&mut texel)))?;
    gpu.run(|cmd| _ = cmd.generate_mipmaps(&image))?;
    Ok(image)
}

/// Adds a cell whose pixels are `lookup`, in which `image` is of the GLSL type `kind`.
fn sample(
    sheet: &mut Sheet,
    view: ImageView,
    sampler: &vk::SamplerCreateInfo,
    (kind, lookup): (&str, &str),
    vertices: &[Vertex],
) -> Result<()> {
    let sampler = sheet.gpu.sampler(sampler)?;
    let shader = fragment(&format!("layout(binding = 0) uniform {kind} image;"), &format!("result = vec4({lookup});"))?;
    let sets = vec![sheet.gpu.descriptor_set(&[Binding::Texture(view, &sampler)])?];
    sheet.draw(
        Format::R32G32B32A32_SFLOAT,
        GraphicsDesc { shaders: vec![shader], sets, ..Default::default() },
        vertices,
    )
}

const PLAIN_LOOKUP: (&str, &str) = ("sampler2D", "texture(image, color.xy)");

pub fn filters(sheet: &mut Sheet) -> Result<()> {
    let trilinear = sampler_info(Filter::LINEAR, Address::REPEAT);
    let samplers = [
        sampler_info(Filter::NEAREST, Address::REPEAT),
        trilinear.mipmap_mode(vk::SamplerMipmapMode::NEAREST),
        trilinear,
        trilinear.mip_lod_bias(-1.25).max_lod(2.5),
        trilinear.anisotropy_enable(true).max_anisotropy(16.0),
        sampler_info(Filter::LINEAR, Address::MIRRORED_REPEAT),
        sampler_info(Filter::LINEAR, Address::CLAMP_TO_EDGE),
        sampler_info(Filter::LINEAR, Address::CLAMP_TO_BORDER).border_color(vk::BorderColor::FLOAT_OPAQUE_WHITE),
    ];
    for format in [RGBA8, Format::R8G8B8A8_SRGB, Format::A2B10G10R10_UNORM_PACK32] {
        let image = chequers(&sheet.gpu, format)?;
        samplers.iter().try_for_each(|sampler| sample(sheet, (&image).into(), sampler, PLAIN_LOOKUP, &FLOOR))?;
    }
    Ok(())
}

pub fn image_kinds(sheet: &mut Sheet) -> Result<()> {
    let (gpu, linear) = (sheet.gpu.clone(), sampler_info(Filter::LINEAR, Address::REPEAT));
    let noisy = |desc: ImageDesc, texel_bytes: u32| -> Result<Image> {
        let image = gpu.image(&desc)?;
        image.upload(0, &Noise(2).bytes(desc.width * desc.height * desc.depth * desc.layers * texel_bytes))?;
        Ok(image)
    };
    let small = ImageDesc::texture(RGBA8, 5, 5);
    let layered = noisy(ImageDesc { flags: vk::ImageCreateFlags::CUBE_COMPATIBLE, ..small.layers(6) }, 4)?;
    let cube = ("samplerCube", "texture(image, vec3(6 * color.xy - 3, 1.2 - 2 * color.z))");
    sample(sheet, layered.view(vk::ImageViewType::CUBE, 0..1, 0..6), &linear, cube, &FACING)?;
    let array = ("sampler2DArray", "texture(image, 5 * color.xyz)");
    sample(sheet, layered.view(vk::ImageViewType::TYPE_2D_ARRAY, 0..1, 0..6), &linear, array, &FACING)?;
    let volume = noisy(ImageDesc { depth: 3, ..small }, 4)?;
    sample(sheet, (&volume).into(), &linear, ("sampler3D", "texture(image, color.xyz)"), &FACING)?;
    let depth = noisy(ImageDesc::texture(Format::D16_UNORM, 7, 7), 2)?;
    let comparing = linear.compare_enable(true).compare_op(vk::CompareOp::LESS);
    sample(sheet, (&depth).into(), &comparing, ("sampler2DShadow", "texture(image, color.xyz)"), &FACING)?;
    let flat = chequers(&gpu, RGBA8)?;
    for lookup in [
        "textureGather(image, color.xy, 1)",
        "textureGradOffset(image, color.xy, color.zx / 9, color.yz / 30, ivec2(3, -2))",
        "textureQueryLod(image, 9 * color.xy * color.xy).xyxy / 4",
        "textureProjLod(image, vec3(color.xy, 1.2 - color.z), 3 * color.x)",
    ] {
        sample(sheet, (&flat).into(), &linear, ("sampler2D", lookup), &FACING)?;
    }
    Ok(())
}

/// Random blocks reach every mode of every format.
pub fn compressed(sheet: &mut Sheet) -> Result<()> {
    const MOST_BLOCK_BYTES: u32 = 16;
    let sampler = sampler_info(Filter::NEAREST, Address::REPEAT);
    for code in Format::BC1_RGB_UNORM_BLOCK.as_raw()..=Format::ASTC_12X12_SRGB_BLOCK.as_raw() {
        let image = sheet.gpu.image(&ImageDesc::texture(Format::from_raw(code), CELL, CELL))?;
        let mut blocks = Noise(code as u64).bytes(CELL / 4 * CELL / 4 * MOST_BLOCK_BYTES);
        if code >= Format::ASTC_4X4_UNORM_BLOCK.as_raw() {
            blocks.chunks_mut(MOST_BLOCK_BYTES as usize).skip(2).for_each(make_astc_likely_legal);
        }
        image.upload(0, &blocks)?;
        sample(sheet, (&image).into(), &sampler, PLAIN_LOOKUP, &FACING)?;
    }
    Ok(())
}

/// Nearly all random ASTC blocks are illegal. This sets a 4x4 grid of weights and one or two partitions of direct RGB.
fn make_astc_likely_legal(block: &mut [u8]) {
    let random = u32::from_le_bytes(*block.first_chunk().unwrap());
    let (grid, weight_range, direct_rgb) = (0x42, random & 0x11, 8);
    let endpoints = match random & 2 {
        0 => direct_rgb << 13 | random & !0 << 17,
        _ => 1 << 11 | random & 0x3ff << 13 | direct_rgb << 25 | random & !0 << 29,
    };
    block[..4].copy_from_slice(&(grid | weight_range | endpoints).to_le_bytes());
}

pub fn blits(sheet: &mut Sheet) -> Result<()> {
    for from in [RGBA8, Format::B8G8R8A8_SRGB] {
        let source = chequers(&sheet.gpu, from)?;
        for to in [RGBA8, Format::R8G8B8A8_SRGB, Format::R5G6B5_UNORM_PACK16, Format::R16G16B16A16_SFLOAT] {
            for filter in [Filter::NEAREST, Filter::LINEAR] {
                let target = sheet.target(to)?;
                let enlarged = whole_blit(&source, &target);
                let corners = [[40, 5], [21, 28]].map(|[x, y]| vk::Offset3D { x, y, z: i32::from(x < y) });
                let shrunk_and_mirrored = enlarged.dst_offsets(corners);
                sheet.gpu.run(|cmd| {
                    cmd.blit(&source, &target, &[enlarged], filter).barrier();
                    cmd.blit(&source, &target, &[shrunk_and_mirrored], filter);
                })?;
                sheet.add(&target)?;
            }
        }
    }
    Ok(())
}
