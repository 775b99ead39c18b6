//! Which samples a triangle covers: exactly those of the integer top-left rule.

use client::*;
use outcode_tests::{gpu, rect};

use super::frame::exactly;
use super::inputs::{lattice_points, pick, seeded};
use super::oracle::lattice::{self, PIXEL, Subpx};
use super::rig::{Case, Rig};

/// Each vertex gets a w that is a power of two, which changes nothing on the screen.
fn assert_exact(rig: &Rig, triangles: &[[Subpx; 3]]) -> Result<()> {
    let mut rng = seeded(1);
    let cases = triangles.iter().map(|corners| {
        Case::new(&corners.map(|corner| {
            let w = pick(&mut rng, &[1.0, 1.0, 0.125, 64.0]);
            rig.position(corner).map(|component| component * w)
        }))
    });
    let mut covered = 0;
    for (frame, corners) in rig.draw(cases)?.iter().zip(triangles) {
        covered += frame.assert_counts(|sample| exactly(lattice::covers(corners, sample.at)));
    }
    assert!(covered > 0);
    Ok(())
}

#[test]
fn lattice_triangles_follow_the_top_left_rule() -> Result<()> {
    let mut rng = seeded(2);
    for rig in Rig::new(32).each_sample_count() {
        let mut triangles: Vec<_> = (0..60).map(|_| lattice_points(&mut rng, -4..36)).collect();
        triangles.extend((0..60).map(|_| {
            let corner = rng.i64(0..28);
            lattice_points::<3>(&mut rng, corner..corner + 3)
        }));
        assert_exact(&rig, &triangles)?;
    }
    Ok(())
}

#[test]
fn vertices_far_outside_the_viewport_change_no_sample() -> Result<()> {
    let mut rng = seeded(3);
    for rig in Rig::new(64).each_sample_count() {
        let offsets = lattice::sample_offsets(rig.samples);
        let mut triangle = || {
            // The first edge runs through a sample, and through many more, on its way between distant ends.
            let through = pick(&mut rng, &offsets).map(|offset| offset + rng.i64(0..64) * PIXEL);
            let direction = [rng.i64(-7..=7), rng.i64(1..=7)];
            let [start, end] = [-rng.i64(300..4000), rng.i64(300..4000)]
                .map(|steps| [0, 1].map(|axis| through[axis] + steps * direction[axis] * PIXEL));
            let [apex] = lattice_points(&mut rng, -30_000..30_000);
            let corners = [start, end, apex];
            if rng.bool() { corners } else { corners.map(|[x, y]| [y, x]) }
        };
        assert_exact(&rig, &(0..16).map(|_| triangle()).collect::<Vec<_>>())?;
    }
    Ok(())
}

#[test]
fn facing_follows_the_snapped_area() -> Result<()> {
    let mut rng = seeded(4);
    let mut rig = Rig::new(32).value("vec3(gl_FrontFacing)");
    let triangles: Vec<[Subpx; 3]> = (0..24).map(|_| lattice_points(&mut rng, -100..132)).collect();
    for front_face in [vk::FrontFace::CLOCKWISE, vk::FrontFace::COUNTER_CLOCKWISE] {
        for cull_mode in (0..4).map(vk::CullModeFlags::from_raw) {
            (rig.state.front_face, rig.state.cull_mode) = (front_face, cull_mode);
            for (frame, corners) in rig.draw(triangles.iter().map(|corners| rig.case(corners)))?.iter().zip(&triangles)
            {
                let is_front = (lattice::area(*corners) > 0) == (front_face == vk::FrontFace::CLOCKWISE);
                let side = if is_front { vk::CullModeFlags::FRONT } else { vk::CullModeFlags::BACK };
                frame.assert_counts(|sample| exactly(!cull_mode.contains(side) && lattice::covers(corners, sample.at)));
                assert!(frame.covered().all(|sample| sample.value[0] == f64::from(is_front)));
            }
        }
    }
    Ok(())
}

#[test]
fn a_small_scissor_on_the_largest_target_shows_the_same_sliver() -> Result<()> {
    const WINDOW: u32 = 64;
    let gpu = gpu();
    let size = 1 << gpu.properties().limits.max_framebuffer_width.min(16_384).ilog2();
    let far = i64::from(size) * PIXEL;
    let corners = [[3, 0], [far, far - 701], [far - 613, far]];
    let window_start = (size - size / 8) as i32;
    let window = rect(window_start, window_start, WINDOW, WINDOW);
    let scissor = rect(window_start + 19, window_start + 22, 17, 11);

    let target = gpu.image(&ImageDesc::color_target(vk::Format::R8_UNORM, size, size))?;
    let pass = gpu.render_pass(&RenderPassDesc::color(Attachment::clear_color(&target, [0.0; 4])))?;
    let desc = GraphicsDesc {
        shaders: vec![
            Shader::vertex("layout(location = 0) in vec4 position; void main() { gl_Position = position; }")?,
            Shader::fragment("layout(location = 0) out vec4 color; void main() { color = vec4(1); }")?,
        ],
        vertex_buffers: vec![VertexLayout::packed(&[vk::Format::R32G32B32A32_SFLOAT])],
        dynamic_states: vec![vk::DynamicState::SCISSOR],
        ..Default::default()
    };
    let pipeline = gpu.graphics_pipeline(&pass, &desc)?;
    let positions = corners.map(|corner| lattice::position(corner, size));
    let vertices = gpu.buffer(vk::BufferUsageFlags::VERTEX_BUFFER, &positions)?;
    let pixels = gpu.zeroed_buffer(vk::BufferUsageFlags::TRANSFER_DST, (WINDOW * WINDOW) as usize)?;
    let region = vk::BufferImageCopy::default()
        .image_subresource(target.level(0))
        .image_offset(vk::Offset3D { x: window_start, y: window_start, z: 0 })
        .image_extent(window.extent.into());

    for scissor in [pass.area(), scissor] {
        gpu.run(|cmd| {
            cmd.begin_pass(&pass).bind_pipeline(&pipeline).bind_vertex_buffer(0, &vertices).set_scissors(&[scissor]);
            cmd.draw(0..3, 0..1).end_pass().copy_image_to_buffer(&target, &pixels, &[region]);
        })?;
        let drawn: Vec<u8> = pixels.read();
        assert!(drawn.contains(&u8::MAX));
        outcode_tests::assert_pixels(&drawn, WINDOW, |x, y| {
            let pixel = [x, y].map(|offset| i64::from(window_start) + i64::from(offset));
            let is_covered = lattice::in_rect(scissor, pixel) && lattice::covers(&corners, lattice::centre(pixel));
            u8::from(is_covered) * u8::MAX
        });
    }
    Ok(())
}

#[test]
fn a_sliver_over_one_sample_sets_its_bit_and_holds_the_centroid() -> Result<()> {
    let rig = Rig::new(8).value("vec3(gl_SampleMaskIn[0], central.yz)");
    for rig in rig.each_sample_count() {
        let slivers = lattice::sample_offsets(rig.samples).into_iter().map(|offset| {
            let [x, y] = offset.map(|steps| steps + 3 * PIXEL);
            rig.case(&[[x - 12, y - 3], [x + 12, y - 1], [x + 2, y + 3]])
        });
        for (index, frame) in rig.draw(slivers)?.iter().enumerate() {
            frame.assert_counts(|sample| exactly(sample.pixel == [3, 3] && sample.index == index));
            frame.assert_covered("this sample's bit", |sample| sample.value[0] == f64::from(1 << index));
            frame.assert_covered("a centroid inside", |sample| {
                let [_, second, third] = sample.value;
                second >= 0.0 && third >= 0.0 && second + third <= 1.0
            });
        }
    }
    Ok(())
}

#[test]
fn collinear_vertices_that_snap_apart_fill_the_gap_that_they_open() -> Result<()> {
    /// Vertices are placed on a lattice this many times finer than the driver's.
    const FINE: i64 = 8;
    let rig = Rig::new(64).value("perspective.xyz");
    let snap = |fine: [i64; 2]| fine.map(|steps| (steps as f64 / FINE as f64).round_ties_even() as i64);
    let position = |fine: [i64; 2]| {
        let [x, y] = fine.map(|steps| steps as f32 / (32 * PIXEL * FINE) as f32 - 1.0);
        [x, y, 0.5, 1.0]
    };
    let mut rng = seeded(5);
    let mut fine_line = || {
        let middle = lattice::centre([32, 32]).map(|steps| steps * FINE + rng.i64(-FINE..=FINE));
        let direction = [rng.i64(1000..4000), rng.i64(-4000..4000)];
        [-rng.i64(1..9), 0, rng.i64(1..9)].map(|steps| [0, 1].map(|axis| middle[axis] + steps * direction[axis]))
    };
    let gains_a_sample = |line: &[[i64; 2]; 3]| lattice::covers(&line.map(snap), lattice::centre([32, 32]));
    let lines: Vec<_> = std::iter::repeat_with(&mut fine_line).filter(gains_a_sample).take(24).collect();

    for frame in rig.draw(lines.iter().map(|line| Case::new(&line.map(position))))? {
        frame.assert_covered("weights from 0 to 1", |sample| sample.value.iter().all(|w| (-1e-5..1.00001).contains(w)));
    }
    // One triangle above the line, two below it, and the sliver between them.
    let [above, below] = [0, 64].map(|y| [32 * PIXEL * FINE, y * PIXEL * FINE]);
    let mesh = |&[start, middle, end]: &[[i64; 2]; 3]| {
        [[start, end, above], [start, middle, below], [middle, end, below], [start, middle, end]]
    };
    let cases = lines.iter().map(|line| Case::new(mesh(line).map(|corners| corners.map(position)).as_flattened()));
    for (frame, line) in rig.draw(cases)?.iter().zip(&lines) {
        let snapped = mesh(line).map(|corners| corners.map(snap));
        frame.assert_counts(|sample| {
            exactly(snapped.iter().filter(|corners| lattice::covers(*corners, sample.at)).count() as u32)
        });
    }
    Ok(())
}
