//! Draw commands, and the ways that values reach their shaders.

use client::vk::BufferUsageFlags as Usage;
use client::*;
use outcode_tests::*;

use crate::shapes::{fill, fill_pipeline};

#[test]
fn push_constants_keep_what_is_not_overwritten() -> Result<()> {
    let canvas = Canvas::new(&gpu(), 8, 8)?;
    let pipeline = fill_pipeline(&canvas.gpu, &canvas.pass, Default::default())?;
    let pixels = canvas.render(|cmd| {
        fill(cmd, &pipeline, rect(0, 0, 3, 8), RED);
        cmd.set_scissors(&[rect(5, 0, 3, 8)]).push_at(8, &1f32).draw(0..3, 0..1);
    })?;
    assert_pixels(&pixels, 8, |x, _| match x {
        0..3 => RED,
        3..5 => BLACK,
        _ => [255, 0, 255, 255],
    });
    Ok(())
}

#[test]
fn each_draw_has_the_state_that_was_bound_or_set_last() -> Result<()> {
    const COLORS: [Rgba; 3] = [[255, 51, 0, 255], [0, 102, 255, 255], [153, 255, 204, 255]];
    let (canvas, mut random) = (Canvas::new(&gpu(), 32, 32)?, fastrand::Rng::with_seed(1));
    let shaders = vec![
        Shader::vertex(
            "void main() {
                gl_Position = vec4((vec2(gl_VertexIndex % 32, gl_VertexIndex / 32) + 0.5) / 16 - 1, 0, 1);
                gl_PointSize = 1;
            }",
        )?,
        Shader::fragment("layout(location = 0) out vec4 color; void main() { color = vec4(1); }")?,
    ];
    let constants = |color: Rgba| color.map(|channel| f32::from(channel) / 255.0);
    // Each has its own blend constant or a dynamic one, and may invert it.
    let kinds =
        [(Some(COLORS[0]), false), (Some(COLORS[1]), false), (Some(COLORS[2]), true), (None, false), (None, true)];
    let pipelines = kinds.iter().map(|&(own, inverts)| {
        let factor = if inverts { vk::BlendFactor::ONE_MINUS_CONSTANT_COLOR } else { vk::BlendFactor::CONSTANT_COLOR };
        canvas.pipeline(&GraphicsDesc {
            shaders: shaders.clone(),
            topology: vk::PrimitiveTopology::POINT_LIST,
            blend: vec![blend::alpha().src_color_blend_factor(factor)],
            blend_constants: constants(own.unwrap_or_default()),
            dynamic_states: Vec::from_iter(own.is_none().then_some(vk::DynamicState::BLEND_CONSTANTS)),
            ..Default::default()
        })
    });
    let (pipelines, mut expected) = (pipelines.collect::<Result<Vec<_>>>()?, Vec::new());
    let pixels = canvas.render(|cmd| {
        // A pipeline's own constant undoes one that was set, and setting one spoils such a pipeline.
        let (mut bound, mut set) = (None, None);
        while expected.len() < 32 * 32 {
            match (random.u8(..6), bound) {
                (0, _) => {
                    let color = COLORS[random.usize(..3)];
                    cmd.set_blend_constants(constants(color));
                    (bound, set) = (bound.filter(|(own, _): &(Option<Rgba>, bool)| own.is_none()), Some(color));
                }
                (1..4, _) | (_, None) => {
                    let index = random.usize(..kinds.len());
                    cmd.bind_pipeline(&pipelines[index]);
                    (bound, set) = (Some(kinds[index]), set.filter(|_| kinds[index].0.is_none()));
                }
                (_, Some((own, inverts))) => {
                    let Some([red, green, blue, alpha]) = own.or(set) else { continue };
                    cmd.draw(expected.len() as u32..expected.len() as u32 + 1, 0..1);
                    expected.push(if inverts { [!red, !green, !blue, alpha] } else { [red, green, blue, alpha] });
                }
            }
        }
    })?;
    assert_pixels(&pixels, 32, |x, y| expected[(32 * y + x) as usize]);
    Ok(())
}

#[test]
fn specialization_constants_replace_their_defaults() -> Result<()> {
    let canvas = Canvas::new(&gpu(), 4, 4)?;
    let fragment = Shader::fragment(
        "layout(constant_id = 0) const int COUNT = 1;
        layout(constant_id = 3) const float GREEN = 0.0;
        layout(constant_id = 7) const bool BLUE = false;
        layout(constant_id = 9) const uint ALPHA = 77;
        layout(location = 0) out vec4 color;
        void main() {
            int steps[COUNT * 2];
            color = vec4(steps.length(), GREEN, BLUE ? 30 : 3, ALPHA) / 255.0;
        }",
    )?;
    let specialized = fragment.clone().specialize(7, 1u32).specialize(0, 5).specialize(3, 20f32).specialize(4, 99);
    for (fragment, expected) in [(fragment, [2, 0, 3, 77]), (specialized, [10, 20, 30, 77])] {
        let shaders = vec![full_screen_shader()?, fragment];
        let pipeline = canvas.pipeline(&GraphicsDesc { shaders, ..Default::default() })?;
        assert_pixels(&canvas.render(|cmd| _ = cmd.bind_pipeline(&pipeline).draw(0..3, 0..1))?, 4, |_, _| expected);
    }
    Ok(())
}

/// Draws points on an 8 by 8 canvas: vertex `x` of instance `y` lights pixel (x, y), with colours fetched by each.
fn draw_points(gpu: &Gpu, draws: impl FnOnce(&mut Recorder)) -> Result<Vec<Rgba>> {
    let canvas = Canvas::new(gpu, 8, 8)?;
    let vertex = "layout(location = 0) in uint red; layout(location = 1) in uint green;
        layout(location = 0) flat out vec4 color;
        void main() {
            gl_Position = vec4((vec2(gl_VertexIndex, gl_InstanceIndex) + 0.5) / 4.0 - 1.0, 0, 1);
            gl_PointSize = 1.0;
            color = vec4(red, green, 0, 255) / 255.0;
        }";
    let fragment = "layout(location = 0) flat in vec4 value; layout(location = 0) out vec4 color;
        void main() { color = value; }";
    let layout = VertexLayout::packed(&[vk::Format::R32_UINT]);
    let pipeline = canvas.pipeline(&GraphicsDesc {
        shaders: vec![Shader::vertex(vertex)?, Shader::fragment(fragment)?],
        vertex_buffers: vec![layout.clone(), layout.per_instance()],
        topology: vk::PrimitiveTopology::POINT_LIST,
        ..Default::default()
    })?;
    let reds = gpu.buffer(Usage::VERTEX_BUFFER, &Vec::from_iter(100..108u32))?;
    let greens = gpu.buffer(Usage::VERTEX_BUFFER, &Vec::from_iter(200..208u32))?;
    canvas.render(|cmd| draws(cmd.bind_pipeline(&pipeline).bind_vertex_buffer(0, &reds).bind_vertex_buffer(1, &greens)))
}

#[track_caller]
fn assert_points(pixels: &[Rgba], is_drawn: impl Fn(u32, u32) -> bool) {
    assert_pixels(pixels, 8, |x, y| if is_drawn(x, y) { [100 + x as u8, 200 + y as u8, 0, 255] } else { BLACK });
}

#[test]
fn draws_start_at_their_first_vertex_and_instance() -> Result<()> {
    let pixels = draw_points(&gpu(), |cmd| _ = cmd.draw(2..5, 3..7).draw(0..0, 0..8).draw(0..8, 0..0))?;
    assert_points(&pixels, |x, y| (2..5).contains(&x) && (3..7).contains(&y));
    Ok(())
}

#[test]
fn indices_of_both_widths_add_the_vertex_offset() -> Result<()> {
    let gpu = gpu();
    let short = gpu.buffer(Usage::INDEX_BUFFER, &[9u16, 0, 4, 9])?;
    let long = gpu.buffer(Usage::INDEX_BUFFER, &[70_007u32, 70_000])?;
    let pixels = draw_points(&gpu, |cmd| {
        cmd.bind_index_buffer(&short, vk::IndexType::UINT16).draw_indexed(1..3, 2, 1..2);
        cmd.bind_index_buffer(&long, vk::IndexType::UINT32).draw_indexed(0..2, -70_000, 5..6);
    })?;
    assert_points(&pixels, |x, y| [(2, 1), (6, 1), (7, 5), (0, 5)].contains(&(x, y)));
    Ok(())
}

#[test]
fn indirect_draws_follow_their_buffers() -> Result<()> {
    let gpu = gpu();
    // Vertex count, instance count, first vertex, first instance.
    let plain = gpu.buffer(Usage::INDIRECT_BUFFER, &[[2u32, 1, 1, 0], [1, 2, 7, 2], [8, 8, 0, 0]])?;
    // Index count, instance count, first index, vertex offset, first instance.
    let indexed = gpu.buffer(Usage::INDIRECT_BUFFER, &[[2i32, 1, 1, -1, 6]])?;
    let indices = gpu.buffer(Usage::INDEX_BUFFER, &[7u16, 1, 5])?;
    let pixels = draw_points(&gpu, |cmd| {
        cmd.draw_indirect(&plain, 2);
        cmd.bind_index_buffer(&indices, vk::IndexType::UINT16).draw_indexed_indirect(&indexed, 1);
    })?;
    assert_points(&pixels, |x, y| [(1, 0), (2, 0), (7, 2), (7, 3), (0, 6), (4, 6)].contains(&(x, y)));
    Ok(())
}

#[test]
fn indirect_parameters_are_read_when_the_draw_runs() -> Result<()> {
    let canvas = Canvas::new(&gpu(), 4, 4)?;
    let pipeline = fill_pipeline(&canvas.gpu, &canvas.pass, Default::default())?;
    let command = canvas.gpu.buffer(Usage::INDIRECT_BUFFER, &[0u32; 4])?;
    canvas.gpu.run(|cmd| {
        cmd.update_buffer(&command, 0, &[3u32, 1]).barrier().begin_pass(&canvas.pass).bind_pipeline(&pipeline);
        cmd.set_scissors(&[canvas.pass.area()]).push(&[1f32; 4]).draw_indirect(&command, 1).end_pass();
    })?;
    assert_pixels(&canvas.image.read()?, 4, |_, _| WHITE);
    Ok(())
}

#[test]
fn secondary_command_buffers_run_in_order() -> Result<()> {
    let canvas = Canvas::new(&gpu(), 8, 2)?;
    let (gpu, pass) = (&canvas.gpu, &canvas.pass);
    let pipeline = fill_pipeline(gpu, pass, Default::default())?;
    let red = gpu.record_secondary(Some(pass), |cmd| fill(cmd, &pipeline, rect(0, 0, 6, 2), RED))?;
    let blue = gpu.record_secondary(Some(pass), |cmd| fill(cmd, &pipeline, rect(4, 0, 4, 2), BLUE))?;
    for (first, second, boundary) in [(&red, &blue, 4), (&blue, &red, 6)] {
        gpu.run(|cmd| {
            cmd.begin_pass_with(pass, pass.area(), vk::SubpassContents::SECONDARY_COMMAND_BUFFERS);
            cmd.execute(first).execute(second).end_pass();
        })?;
        assert_pixels(&canvas.image.read()?, 8, |x, _| if x < boundary { RED } else { BLUE });
    }
    Ok(())
}
