//! What only fragment shaders do: discard, take derivatives, and choose mip levels by them.

use client::*;
use outcode_tests::*;

/// Runs `body`, which sets `color`, for each pixel of an 8 by 8 float image that starts as -1.
fn shade(gpu: &Gpu, declarations: &str, body: &str, sets: &[DescriptorSet]) -> Result<(Vec<[f32; 4]>, Vec<f32>)> {
    let color = gpu.image(&ImageDesc::color_target(vk::Format::R32G32B32A32_SFLOAT, 8, 8))?;
    let depth = gpu.image(&ImageDesc::depth_target(vk::Format::D32_SFLOAT, 8, 8))?;
    let pass = gpu.render_pass(&RenderPassDesc::color_depth(
        Attachment::clear_color(&color, [-1.0; 4]),
        Attachment::clear_depth_stencil(&depth, 1.0, 0),
    ))?;
    let fragment = format!(
        "layout(location = 0) out vec4 color; {declarations}
        void main() {{ vec2 pixel = floor(gl_FragCoord.xy); {body} }}"
    );
    let shaders = vec![full_screen_shader()?, Shader::fragment(&fragment)?];
    let desc =
        GraphicsDesc { shaders, sets: sets.to_vec(), depth_test: Some(vk::CompareOp::LESS), ..Default::default() };
    let pipeline = gpu.graphics_pipeline(&pass, &desc)?;
    gpu.run(|cmd| {
        cmd.begin_pass(&pass).bind_pipeline(&pipeline);
        (0..).zip(sets).for_each(|(number, set)| _ = cmd.bind_set(number, set));
        cmd.draw(0..3, 0..1).end_pass();
    })?;
    Ok((color.read()?, depth.read()?))
}

#[test]
fn discard_in_a_called_loop_leaves_color_and_depth() -> Result<()> {
    let function = "void test(vec2 at) { for (int i = 0; i < int(at.x); i++) if (i == int(at.y)) discard; }";
    let (colors, depths) = shade(&gpu(), function, "test(pixel); color = vec4(2);", &[])?;
    assert_pixels(&colors, 8, |x, y| if y < x { [-1.0; 4] } else { [2.0; 4] });
    assert_pixels(&depths, 8, |x, y| if y < x { 1.0 } else { 0.5 });
    Ok(())
}

#[test]
fn a_written_depth_is_tested_and_stored() -> Result<()> {
    let (colors, depths) = shade(&gpu(), "", "gl_FragDepth = min(pixel.x / 4.0, 1.0); color = vec4(2);", &[])?;
    assert_pixels(&colors, 8, |x, _| if x < 4 { [2.0; 4] } else { [-1.0; 4] });
    assert_pixels(&depths, 8, |x, _| (x as f32 / 4.0).min(1.0));
    Ok(())
}

#[test]
fn derivatives_are_differences_within_a_quad() -> Result<()> {
    let body = "float plane = 3.0 * pixel.x - 5.0 * pixel.y;
        color = vec4(dFdx(plane), fwidth(plane), dFdxFine(pixel.x * pixel.y), dFdyFine(pixel.y * pixel.y));";
    let (colors, _) = shade(&gpu(), "", body, &[])?;
    assert_pixels(&colors, 8, |_, y| [3.0, 8.0, y as f32, (2 * (y & !1) + 1) as f32]);
    Ok(())
}

#[test]
fn derivatives_choose_the_mip_level() -> Result<()> {
    let gpu = gpu();
    let texture = gpu.image(&ImageDesc::texture(vk::Format::R32_SFLOAT, 16, 16).mipmapped())?;
    for level in 0..5 {
        texture.upload(level, &vec![level as f32; 256 >> (2 * level)])?;
    }
    let sampler = gpu.sampler(&sampler_info(vk::Filter::NEAREST, vk::SamplerAddressMode::REPEAT))?;
    let set = gpu.descriptor_set(&[Binding::Texture((&texture).into(), &sampler)])?;
    let body = "vec2 uv = gl_FragCoord.xy / 16.0;
        color = vec4(texture(levels, uv).r, texture(levels, uv * vec2(1, 4)).r, texture(levels, uv * 2.0, 2.0).r,
            textureLod(levels, uv, pixel.x).r);";
    let (colors, _) = shade(&gpu, "layout(binding = 0) uniform sampler2D levels;", body, &[set])?;
    assert_pixels(&colors, 8, |x, _| [0.0, 2.0, 3.0, x.min(4) as f32]);
    Ok(())
}
