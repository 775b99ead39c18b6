//! Loading, clearing, testing, blending and resolving attachments.

use client::vk::{BlendFactor as Factor, BlendOp, CompareOp, Format, StencilOp};
use client::*;
use outcode_tests::*;

use crate::shapes::{fill, fill_pipeline, unorm};

fn color_target(gpu: &Gpu, samples: u32) -> Result<Image> {
    gpu.image(&ImageDesc::color_target(Format::R8G8B8A8_UNORM, 8, 8).samples(samples))
}

#[test]
fn a_pass_clears_only_its_area_and_a_later_one_loads_it() -> Result<()> {
    let gpu = gpu();
    let image = color_target(&gpu, 1)?;
    image.upload(0, &[BLUE; 64])?;
    let clearing = gpu.render_pass(&RenderPassDesc::color(Attachment::clear_color(&image, unorm(RED))))?;
    let loading = gpu.render_pass(&RenderPassDesc::color(Attachment::load(&image)))?;
    let green = vk::ClearAttachment::default()
        .aspect_mask(vk::ImageAspectFlags::COLOR)
        .clear_value(vk::ClearValue { color: vk::ClearColorValue { float32: unorm(GREEN) } });
    gpu.run(|cmd| {
        cmd.begin_pass_with(&clearing, rect(1, 2, 5, 3), vk::SubpassContents::INLINE).end_pass();
        cmd.begin_pass(&loading).clear_attachment(green, rect(4, 4, 4, 1)).end_pass();
    })?;
    assert_pixels(&image.read()?, 8, |x, y| match (x, y) {
        (4.., 4) => GREEN,
        (1..6, 2..5) => RED,
        _ => BLUE,
    });
    Ok(())
}

#[test]
fn blend_equations_give_exact_values() -> Result<()> {
    // Alphas of a fifth and three fifths keep every result whole.
    let (source, destination) = ([200, 100, 50, 51], [50, 150, 250, 153]);
    let both = |op| blend::equation(Factor::ONE, op, Factor::ONE);
    let cases = [
        (blend::replace(), source),
        (blend::additive(), [250, 250, 255, 204]),
        (both(BlendOp::SUBTRACT), [150, 0, 0, 0]),
        (both(BlendOp::REVERSE_SUBTRACT), [0, 50, 200, 102]),
        (both(BlendOp::MIN), [50, 100, 50, 51]),
        (both(BlendOp::MAX), [200, 150, 250, 153]),
        (blend::alpha().dst_alpha_blend_factor(Factor::ZERO), [80, 140, 210, 51]),
        (blend::additive().src_color_blend_factor(Factor::ONE_MINUS_DST_ALPHA), [130, 190, 255, 204]),
        (blend::equation(Factor::CONSTANT_COLOR, BlendOp::ADD, Factor::ZERO), [40, 40, 0, 51]),
        (blend::replace().color_write_mask(vk::ColorComponentFlags::G), [50, 100, 250, 153]),
    ];
    let canvas = Canvas::new(&gpu(), 5, 3)?;
    let opaque = fill_pipeline(&canvas.gpu, &canvas.pass, Default::default())?;
    for (state, expected) in cases {
        let desc = GraphicsDesc { blend: vec![state], blend_constants: [0.2, 0.4, 0.0, 1.0], ..Default::default() };
        let blending = fill_pipeline(&canvas.gpu, &canvas.pass, desc)?;
        let pixels = canvas.render(|cmd| {
            fill(cmd, &opaque, canvas.pass.area(), destination);
            fill(cmd, &blending, canvas.pass.area(), source);
        })?;
        assert_eq!(pixels, [expected; 15], "{state:?}");
    }
    Ok(())
}

#[test]
fn several_attachments_have_their_own_formats_and_blending() -> Result<()> {
    let gpu = gpu();
    let target = |format| gpu.image(&ImageDesc::color_target(format, 4, 4));
    let (bytes, floats, words) =
        (target(Format::B8G8R8A8_UNORM)?, target(Format::R32G32_SFLOAT)?, target(Format::R16_UINT)?);
    let colors = [&bytes, &floats, &words].map(|image| Attachment::clear_color(image, [0.0; 4])).to_vec();
    let pass = gpu.render_pass(&RenderPassDesc { colors, ..Default::default() })?;
    let fragment = "layout(location = 0) out vec4 bytes; layout(location = 1) out vec2 floats;
        layout(location = 2) out uint words;
        void main() { bytes = vec4(0.2, 0, 0.4, 1); floats = -gl_FragCoord.xy; words = 1000 + uint(gl_FragCoord.x); }";
    let shaders = vec![full_screen_shader()?, Shader::fragment(fragment)?];
    let desc = GraphicsDesc { shaders, blend: vec![blend::additive()], ..Default::default() };
    let pipeline = gpu.graphics_pipeline(&pass, &desc)?;
    gpu.run(|cmd| _ = cmd.begin_pass(&pass).bind_pipeline(&pipeline).draw(0..3, 0..2).end_pass())?;
    assert_pixels(&bytes.read::<Rgba>()?, 4, |_, _| [204, 0, 102, 255]);
    assert_pixels(&floats.read()?, 4, |x, y| [-0.5 - x as f32, -0.5 - y as f32]);
    assert_pixels(&words.read()?, 4, |x, _| 1000 + x as u16);
    Ok(())
}

#[test]
fn depth_comparisons_decide_color_and_depth() -> Result<()> {
    const STORED: [f32; 3] = [0.25, 0.5, 0.75];
    let gpu = gpu();
    let color = gpu.image(&ImageDesc::color_target(Format::R8G8B8A8_UNORM, 3, 1))?;
    let depth = gpu.image(&ImageDesc::depth_target(Format::D32_SFLOAT, 3, 1))?;
    let attachments = RenderPassDesc::color_depth(Attachment::clear_color(&color, [0.0; 4]), Attachment::load(&depth));
    let pass = gpu.render_pass(&attachments)?;
    for (op, passes) in [
        (CompareOp::NEVER, [false, false, false]),
        (CompareOp::LESS, [false, false, true]),
        (CompareOp::EQUAL, [false, true, false]),
        (CompareOp::LESS_OR_EQUAL, [false, true, true]),
        (CompareOp::GREATER, [true, false, false]),
        (CompareOp::NOT_EQUAL, [true, false, true]),
        (CompareOp::GREATER_OR_EQUAL, [true, true, false]),
        (CompareOp::ALWAYS, [true, true, true]),
    ] {
        depth.upload(0, &STORED)?;
        let pipeline = fill_pipeline(&gpu, &pass, GraphicsDesc { depth_test: Some(op), ..Default::default() })?;
        gpu.run(|cmd| {
            fill(cmd.begin_pass(&pass), &pipeline, pass.area(), RED);
            cmd.end_pass();
        })?;
        assert_eq!(color.read::<Rgba>()?, passes.map(|passes| if passes { RED } else { BLACK }), "{op:?}");
        assert_eq!(depth.read::<f32>()?, [0, 1, 2].map(|x| if passes[x] { 0.5 } else { STORED[x] }), "{op:?}");
    }
    Ok(())
}

#[test]
fn stencil_operations_follow_both_tests_and_the_masks() -> Result<()> {
    let gpu = gpu();
    let color = color_target(&gpu, 1)?;
    let stencil = gpu.image(&ImageDesc::depth_target(Format::D32_SFLOAT_S8_UINT, 8, 8))?;
    let pass = gpu.render_pass(&RenderPassDesc::color_depth(
        Attachment::clear_color(&color, [0.0; 4]),
        Attachment::clear_depth_stencil(&stencil, 1.0, 0xff),
    ))?;
    let keep = vk::StencilOpState::default().compare_op(CompareOp::ALWAYS).compare_mask(0xff).write_mask(0xff);
    let low_bits_equal = |reference| keep.compare_op(CompareOp::EQUAL).compare_mask(0x0f).reference(reference);
    // One for each column: the state, the depth test, and the stencil value and colour that result.
    let columns = [
        (keep.pass_op(StencilOp::REPLACE).reference(0x12), CompareOp::ALWAYS, 0x12, RED),
        (keep.pass_op(StencilOp::INCREMENT_AND_CLAMP), CompareOp::ALWAYS, 0xff, RED),
        (keep.pass_op(StencilOp::INCREMENT_AND_WRAP), CompareOp::ALWAYS, 0x00, RED),
        (keep.pass_op(StencilOp::INVERT).write_mask(0x3c), CompareOp::ALWAYS, 0xc3, RED),
        (low_bits_equal(0x3f).pass_op(StencilOp::DECREMENT_AND_CLAMP), CompareOp::ALWAYS, 0xfe, RED),
        (low_bits_equal(0xf3).fail_op(StencilOp::REPLACE), CompareOp::ALWAYS, 0xf3, BLACK),
        (keep.depth_fail_op(StencilOp::DECREMENT_AND_WRAP), CompareOp::GREATER, 0xfe, BLACK),
        (keep.compare_op(CompareOp::NEVER).depth_fail_op(StencilOp::ZERO), CompareOp::GREATER, 0xff, BLACK),
    ];
    let mut pipelines = Vec::new();
    for (back, depth_test, ..) in columns {
        // The triangle is a back face, so the front's state must have no effect.
        let stencil = Some([keep.compare_op(CompareOp::NEVER).fail_op(StencilOp::ZERO), back]);
        let desc = GraphicsDesc { stencil, depth_test: Some(depth_test), ..Default::default() };
        pipelines.push(fill_pipeline(&gpu, &pass, desc)?);
    }
    gpu.run(|cmd| {
        cmd.begin_pass(&pass);
        (0..).zip(&pipelines).for_each(|(x, pipeline)| fill(cmd, pipeline, rect(x, 0, 1, 8), RED));
        cmd.end_pass();
    })?;
    assert_pixels(&stencil.read_part::<u8>(vk::ImageAspectFlags::STENCIL, 0)?, 8, |x, _| columns[x as usize].2);
    assert_pixels(&color.read()?, 8, |x, _| columns[x as usize].3);
    Ok(())
}

#[test]
fn both_kinds_of_resolve_average_the_samples() -> Result<()> {
    let gpu = gpu();
    let (samples, by_pass, by_command) = (color_target(&gpu, 4)?, color_target(&gpu, 1)?, color_target(&gpu, 1)?);
    let attachments = RenderPassDesc::color(Attachment::clear_color(&samples, [0.0; 4]));
    let pass = gpu.render_pass(&RenderPassDesc { resolves: vec![(&by_pass).into()], ..attachments })?;
    let masked = |sample_mask| fill_pipeline(&gpu, &pass, GraphicsDesc { sample_mask, ..Default::default() });
    let pipelines = [masked(0b0100)?, masked(0b1001)?, masked(0b1110)?, masked(0b1111)?];
    gpu.run(|cmd| {
        cmd.begin_pass(&pass);
        (1..).zip(&pipelines).for_each(|(x, pipeline)| fill(cmd, pipeline, rect(x, 0, 1, 8), [200, 100, 40, 4]));
        cmd.end_pass().resolve(&samples, &by_command);
    })?;
    for image in [by_pass, by_command] {
        assert_pixels(
            &image.read()?,
            8,
            |x, _| if x <= 4 { [50, 25, 10, 1].map(|step| step * x as u8) } else { BLACK },
        );
    }
    Ok(())
}

#[test]
fn a_pass_with_no_attachments_draws_in_any_layer() -> Result<()> {
    let gpu = gpu();
    let pass = gpu.render_pass(&RenderPassDesc { empty_extent: rect(0, 0, 70, 3).extent, ..Default::default() })?;
    let counts = gpu.buffer(vk::BufferUsageFlags::STORAGE_BUFFER, &[0u32; 3])?;
    let set = gpu.descriptor_set(&[Binding::Storage(&counts)])?;
    let vertex = "#extension GL_ARB_shader_viewport_layer_array : require
        void main() {
            gl_Position = vec4(gl_VertexIndex % 2 * 4 - 1, gl_VertexIndex / 2 * 4 - 1, 0.5, 1);
            gl_Layer = gl_InstanceIndex * 1000;
        }";
    let fragment = "layout(binding = 0) buffer Counts { uint counts[]; };
        void main() { atomicAdd(counts[gl_Layer / 1000], 1); }";
    let shaders = vec![Shader::vertex(vertex)?, Shader::fragment(fragment)?];
    let pipeline =
        gpu.graphics_pipeline(&pass, &GraphicsDesc { shaders, sets: vec![set.clone()], ..Default::default() })?;
    gpu.run(|cmd| _ = cmd.begin_pass(&pass).bind_pipeline(&pipeline).bind_set(0, &set).draw(0..3, 0..3).end_pass())?;
    assert_eq!(counts.read::<u32>(), [70 * 3; 3]);
    Ok(())
}

#[test]
fn a_signed_formats_inverted_factor_can_pass_one() -> Result<()> {
    let gpu = gpu();
    let image = gpu.image(&ImageDesc::color_target(Format::R8G8B8A8_SNORM, 2, 2))?;
    image.upload(0, &[[-127i8, 0, 127, -127]; 4])?;
    let pass = gpu.render_pass(&RenderPassDesc::color(Attachment::load(&image)))?;
    let blend = vec![blend::equation(Factor::ONE_MINUS_DST_COLOR, BlendOp::ADD, Factor::ZERO)];
    let pipeline = fill_pipeline(&gpu, &pass, GraphicsDesc { blend, ..Default::default() })?;
    gpu.run(|cmd| {
        fill(cmd.begin_pass(&pass), &pipeline, pass.area(), [51; 4]);
        cmd.end_pass();
    })?;
    // A fifth of 127, times 2, 1, 0 and 2.
    assert_eq!(image.read::<[i8; 4]>()?, [[51, 25, 0, 51]; 4]);
    Ok(())
}
