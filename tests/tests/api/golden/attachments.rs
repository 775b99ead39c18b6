//! What happens to a fragment after its shader: tests, samples, blending and packing.

use client::vk::{BlendFactor, BlendOp, CompareOp, Format, StencilOp};
use client::*;

use super::sheet::{BACKGROUND, CELL, Noise, RGBA8, Sheet, Vertex, fragment};

fn triangles() -> Vec<Vertex> {
    Noise(3).vertices(24, 1.2)
}

fn blended(state: vk::PipelineColorBlendAttachmentState) -> GraphicsDesc {
    GraphicsDesc { blend: vec![state], blend_constants: [0.9, 0.3, 0.55, 0.4], ..Default::default() }
}

pub fn blending(sheet: &mut Sheet) -> Result<()> {
    let factor_count = BlendFactor::SRC_ALPHA_SATURATE.as_raw() + 1;
    for format in [RGBA8, Format::R8G8B8A8_SRGB] {
        for source in 0..factor_count {
            let [source, destination] = [source, (source + 7) % factor_count].map(BlendFactor::from_raw);
            sheet.draw(format, blended(blend::equation(source, BlendOp::ADD, destination)), &triangles())?;
        }
    }
    for op in [BlendOp::SUBTRACT, BlendOp::REVERSE_SUBTRACT, BlendOp::MIN, BlendOp::MAX] {
        sheet.draw(RGBA8, blended(blend::equation(BlendFactor::SRC_ALPHA, op, BlendFactor::ONE)), &triangles())?;
    }
    sheet.draw(RGBA8, GraphicsDesc { logic_op: Some(vk::LogicOp::XOR), ..Default::default() }, &triangles())
}

pub fn color_formats(sheet: &mut Sheet) -> Result<()> {
    let formats = [
        Format::R8_UNORM,
        Format::R8G8_SNORM,
        Format::B8G8R8A8_UNORM,
        Format::B8G8R8A8_SRGB,
        Format::R5G6B5_UNORM_PACK16,
        Format::A1R5G5B5_UNORM_PACK16,
        Format::B4G4R4A4_UNORM_PACK16,
        Format::A2B10G10R10_UNORM_PACK32,
        Format::B10G11R11_UFLOAT_PACK32,
        Format::R16G16B16A16_UNORM,
        Format::R16G16B16A16_SFLOAT,
        Format::R32G32B32A32_SFLOAT,
    ];
    formats.into_iter().try_for_each(|format| sheet.draw(format, blended(blend::alpha()), &triangles()))
}

pub fn multisampling(sheet: &mut Sheet) -> Result<()> {
    let stripes = fragment("", "result = vec4(step(0.5, fract(9 * color.rgb)), 1);")?;
    let at_centroid = fragment("", "result = fract(3 * interpolateAtCentroid(color));")?;
    let states = [
        (RGBA8, GraphicsDesc { shaders: vec![at_centroid], ..Default::default() }),
        (Format::R8G8B8A8_SRGB, blended(blend::alpha())),
        (RGBA8, GraphicsDesc { alpha_to_coverage: true, ..Default::default() }),
        (
            Format::R16G16B16A16_SFLOAT,
            GraphicsDesc { shaders: vec![stripes], min_sample_shading: Some(1.0), ..Default::default() },
        ),
    ];
    for samples in [2, 4, 8, 16] {
        for (format, state) in &states {
            let resolved = sheet.target(*format)?;
            let image = sheet.gpu.image(&resolved.desc().samples(samples))?;
            let color = Attachment::clear_color(&image, BACKGROUND);
            let pass = RenderPassDesc { resolves: vec![(&resolved).into()], ..RenderPassDesc::color(color) };
            sheet.draw_pass(&pass, &[(state.clone(), &triangles())])?;
            sheet.add(&resolved)?;
        }
    }
    Ok(())
}

pub fn depth_stencil(sheet: &mut Sheet) -> Result<()> {
    let tested = GraphicsDesc { depth_test: Some(CompareOp::LESS), ..Default::default() };
    let stencil = |compare_op, pass_op, depth_fail_op| {
        let face = vk::StencilOpState { compare_op, pass_op, depth_fail_op, ..Default::default() };
        let face = face.reference(1).compare_mask(0x7f).write_mask(0xf7);
        GraphicsDesc { stencil: Some([face, face.fail_op(StencilOp::INVERT)]), ..tested.clone() }
    };
    let written_depth = fragment("", "result = color; gl_FragDepth = color.r * gl_FragCoord.z;")?;
    let second_draws = [
        GraphicsDesc { depth_bias: Some(DepthBias { constant: -300.0, clamp: -0.1, slope: -2.5 }), ..tested.clone() },
        GraphicsDesc { depth_test: Some(CompareOp::GREATER), depth_bounds: Some([0.3, 0.6]), ..tested.clone() },
        GraphicsDesc { shaders: vec![written_depth], ..tested.clone() },
        stencil(CompareOp::LESS, StencilOp::REPLACE, StencilOp::INCREMENT_AND_CLAMP),
    ];
    let (first, second) = (triangles(), Noise(4).vertices(18, 1.5));
    for format in [Format::D16_UNORM, Format::D32_SFLOAT, Format::D24_UNORM_S8_UINT, Format::D32_SFLOAT_S8_UINT] {
        for second_draw in &second_draws {
            let (color, depth) = (sheet.target(RGBA8)?, sheet.gpu.image(&ImageDesc::depth_target(format, CELL, CELL))?);
            let pass = RenderPassDesc::color_depth(
                Attachment::clear_color(&color, BACKGROUND),
                Attachment::clear_depth_stencil(&depth, 0.9, 0),
            );
            let counting = stencil(CompareOp::ALWAYS, StencilOp::INCREMENT_AND_WRAP, StencilOp::DECREMENT_AND_WRAP);
            sheet.draw_pass(&pass, &[(counting, &first), (second_draw.clone(), &second)])?;
            sheet.add(&color)?;
            for aspect in [vk::ImageAspectFlags::DEPTH, vk::ImageAspectFlags::STENCIL] {
                if depth.desc().aspects().contains(aspect) {
                    sheet.add_bytes(&depth, aspect)?;
                }
            }
        }
    }
    Ok(())
}
