//! Flipped, fractional and multiple viewports.

use client::*;
use outcode_tests::rect;

use super::frame::exactly;
use super::inputs::{covering_triangle, lattice_points, seeded};
use super::oracle::lattice::{self, PIXEL, Subpx};
use super::rig::{Case, Rig};

fn viewport([x, y, width, height]: [f32; 4]) -> vk::Viewport {
    vk::Viewport { x, y, width, height, min_depth: 0.0, max_depth: 1.0 }
}

#[test]
fn a_negative_height_turns_the_picture_and_the_facing_over() -> Result<()> {
    let mut rig = Rig::new(64);
    rig.state.cull_mode = vk::CullModeFlags::BACK;
    // Its wide side lies along clip y = 1. The first winding is counter-clockwise while y points down.
    let [apex, left, right] = [[0.0, 0.0, 0.5, 1.0], [-1.0, 1.0, 0.5, 1.0], [1.0, 1.0, 0.5, 1.0]];
    let windings = [Case::new(&[apex, left, right]), Case::new(&[apex, right, left])];
    for (y, height, front, wide_side) in [(0.0, 64.0, 0, 64), (64.0, -64.0, 1, 0)] {
        rig.state.viewports = vec![viewport([0.0, y, 64.0, height])];
        let corners = [[32, 32], [0, wide_side], [64, wide_side]].map(|pixel| pixel.map(|px| px * PIXEL));
        let frames = rig.draw(windings.clone())?;
        assert_eq!(frames[front].assert_counts(|sample| exactly(lattice::covers(&corners, sample.at))), 1024);
        frames[1 - front].assert_counts(|_| exactly(false));
    }
    Ok(())
}

#[test]
fn the_edges_of_a_fractional_viewport_cut_between_samples() -> Result<()> {
    let mut rng = seeded(50);
    for mut rig in Rig::new(32).each_sample_count() {
        for flipped in [false, true, false] {
            let ([start], [end]) = (lattice_points(&mut rng, -4..12), lattice_points(&mut rng, 16..36));
            let [[left, top], [right, bottom]] = [start, end].map(|point| lattice::to_px(point).map(|px| px as f32));
            let (y, height) = if flipped { (bottom, top - bottom) } else { (top, bottom - top) };
            rig.state.viewports = vec![viewport([left, y, right - left, height])];
            let beyond_the_guard_band = covering_triangle(0.5).map(|[x, y, z, w]| [x * 1e6, y * 1e6, z, w]);
            for frame in rig.draw([Case::new(&covering_triangle(0.5)), Case::new(&beyond_the_guard_band)])? {
                frame.assert_counts(|sample| {
                    exactly((0..2).all(|axis| (start[axis]..end[axis]).contains(&sample.at[axis])))
                });
            }
        }
    }
    Ok(())
}

#[test]
fn each_of_16_viewports_has_its_own_place_scissor_and_depth_range() -> Result<()> {
    const SIDE: i64 = 16;
    let mut rng = seeded(51);
    let mut rig = Rig::with_extensions(64, &[ash::ext::shader_viewport_index_layer::NAME]);
    rig.declarations = "#extension GL_ARB_shader_viewport_layer_array : require";
    rig.vertex_code = "gl_ViewportIndex = int(data.x);";
    rig.value = "vec3(gl_FragCoord.z)";
    let origin = |index: usize| [index as i64 % 4 * SIDE, index as i64 / 4 * SIDE];
    let is_flipped = |index: usize| index.is_multiple_of(3);
    for index in 0..16 {
        let ([x, y], side) = (origin(index), SIDE as f32);
        let (top, height) = if is_flipped(index) { (y as f32 + side, -side) } else { (y as f32, side) };
        rig.state.viewports.push(viewport([x as f32, top, side, height]).max_depth(index as f32 / 16.0));
        rig.state.scissors.push(rect(
            x as i32 + rng.i32(0..4),
            y as i32 + rng.i32(0..4),
            rng.u32(8..24),
            rng.u32(8..24),
        ));
    }
    for rig in rig.each_sample_count() {
        // In each viewport's own lattice, and reaching into its neighbours.
        let triangles: Vec<(usize, [Subpx; 3])> =
            (0..64).map(|_| (rng.usize(..16), lattice_points(&mut rng, -8..SIDE + 8))).collect();
        let corners =
            triangles.iter().flat_map(|(_, corners)| corners.map(|corner| lattice::position(corner, SIDE as u32)));
        let frame =
            rig.draw_one(Case::with_data(&corners.collect::<Vec<_>>(), |vertex| [triangles[vertex / 3].0 as f32; 4]))?;
        let viewport_at = |[x, y]: [i64; 2]| (y / SIDE * 4 + x / SIDE) as usize;
        frame.assert_counts(|sample| {
            let index = viewport_at(sample.pixel);
            let place = |[x, y]: Subpx| {
                let y = if is_flipped(index) { SIDE * PIXEL - y } else { y };
                [origin(index)[0] * PIXEL + x, origin(index)[1] * PIXEL + y]
            };
            let over = triangles
                .iter()
                .filter(|(own, corners)| *own == index && lattice::covers(&corners.map(place), sample.at));
            exactly(if lattice::in_rect(rig.state.scissors[index], sample.pixel) { over.count() as u32 } else { 0 })
        });
        frame.assert_covered("the middle of the viewport's depth range", |sample| {
            sample.value[0] == f64::from(sample.count) * viewport_at(sample.pixel) as f64 / 32.0
        });
    }
    Ok(())
}
