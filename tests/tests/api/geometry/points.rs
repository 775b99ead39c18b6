//! Points: squares that are kept or dropped by their vertex.

use client::*;
use outcode_tests::{on_peer, rect};

use super::frame::exactly;
use super::inputs::{Spread, lattice_points, positions, seeded};
use super::oracle::lattice::{self, PIXEL, Subpx};
use super::oracle::{ROUNDING_PX, count_at};
use super::rig::{Case, Rig};

fn point_rig(size: u32) -> Rig {
    Rig { vertex_code: "gl_PointSize = data.x;", ..Rig::new(size) }.topology(vk::PrimitiveTopology::POINT_LIST)
}

fn point(position: [f32; 4], size: f32) -> Case {
    Case::with_data(&[position], |_| [size; 4])
}

#[test]
fn lattice_points_cover_their_square_by_the_top_left_rule() -> Result<()> {
    let mut rng = seeded(60);
    for mut rig in point_rig(32).each_sample_count() {
        // Points have no facing.
        rig.state.cull_mode = vk::CullModeFlags::FRONT_AND_BACK;
        let granularity = (rig.gpu.properties().limits.point_size_granularity * PIXEL as f32) as i64;
        let step = granularity.max(PIXEL / 8);
        let points: Vec<([Subpx; 1], i64)> =
            (0..48).map(|_| (lattice_points(&mut rng, 0..32), PIXEL + step * rng.i64(0..12 * PIXEL / step))).collect();
        let cases = points.iter().map(|&([centre], side)| point(rig.position(centre), side as f32 / PIXEL as f32));
        for (frame, &([centre], side)) in rig.draw(cases)?.iter().zip(&points) {
            frame.assert_counts(|sample| exactly(lattice::square_covers(centre, side, sample.at)));
        }
    }
    Ok(())
}

#[test]
fn a_point_past_the_edge_does_as_the_device_says() -> Result<()> {
    let rig = point_rig(64);
    let behavior = rig.gpu.query_properties::<vk::PhysicalDevicePointClippingProperties>().point_clipping_behavior;
    let is_dropped = behavior == vk::PointClippingBehavior::ALL_CLIP_PLANES;
    assert!(is_dropped || on_peer());
    for (x, is_drawn) in [(68, !is_dropped), (64, true)] {
        let centre = [x * PIXEL, 32 * PIXEL];
        let frame = rig.draw_one(point(rig.position(centre), 16.0))?;
        frame.assert_counts(|sample| exactly(is_drawn && lattice::square_covers(centre, 16 * PIXEL, sample.at)));
    }
    Ok(())
}

#[test]
fn a_point_spills_over_the_viewport_but_not_the_scissor() -> Result<()> {
    let mut rig = point_rig(64);
    let scissor = rect(0, 0, 52, 64);
    rig.state.viewports = vec![vk::Viewport::default().x(16.0).y(16.0).width(32.0).height(32.0).max_depth(1.0)];
    rig.state.scissors = vec![scissor];
    let frame = rig.draw_one(point([0.875, -0.875, 0.5, 1.0], 16.0))?;
    frame.assert_counts(|sample| {
        let in_square = lattice::square_covers([46 * PIXEL, 18 * PIXEL], 16 * PIXEL, sample.at);
        exactly(in_square && lattice::in_rect(scissor, sample.pixel))
    });
    Ok(())
}

fn assert_random_points(spread: Spread) -> Result<()> {
    const SIDE_PX: f64 = 5.0;
    let mut rng = seeded(61);
    let rig = point_rig(32).value("vec3(gl_FragCoord.z)");
    let mut covered = 0;
    for frame in rig.draw((0..300).map(|_| point(positions::<1>(&mut rng, spread)[0], SIDE_PX as f32)))? {
        let [x, y, z, w] = frame.case.vertices[0][0].map(f64::from);
        if !(w > 0.0 && x.abs() <= w && y.abs() <= w && (0.0..=w).contains(&z)) {
            frame.assert_counts(|_| exactly(false));
            continue;
        }
        let centre = [x, y].map(|clip| (clip / w + 1.0) * 16.0);
        covered += frame.assert_counts(|sample| {
            let [across, down] = [0, 1].map(|axis| (sample.at_px()[axis] - centre[axis]).abs());
            count_at(SIDE_PX / 2.0 - across.max(down), ROUNDING_PX)
        });
        frame.assert_covered("the vertex's depth", |sample| (sample.value[0] - z / w).abs() < 1e-6);
    }
    assert!(covered > 0);
    Ok(())
}

#[test]
fn points_around_the_view_volume_and_the_eye() -> Result<()> {
    assert_random_points(Spread::AtTheEye)
}

#[test]
fn points_scaled_from_denormal_to_huge() -> Result<()> {
    assert_random_points(Spread::ScaledApart)
}

#[test]
fn points_with_each_component_at_its_own_scale() -> Result<()> {
    assert_random_points(Spread::Wild)
}

#[test]
fn point_coordinates_cross_the_square_at_odd_and_even_pixels() -> Result<()> {
    let rig = point_rig(64).value("vec3(gl_PointCoord, dFdx(gl_PointCoord.x))");
    let centres = [[20, 20], [21, 20], [20, 21], [21, 21]].map(lattice::centre);
    for size in [8.0, 1.0] {
        for (frame, centre) in rig.draw(centres.map(|centre| point(rig.position(centre), size)))?.iter().zip(centres) {
            let size = f64::from(size);
            assert_eq!(frame.covered().count() as f64, size * size);
            frame.assert_covered("0.5 at the centre, and a derivative of 1/size", |sample| {
                let [s, t] = [0, 1].map(|axis| 0.5 + (sample.at_px()[axis] - lattice::to_px(centre)[axis]) / size);
                sample.value == [s, t, 1.0 / size]
            });
        }
    }
    Ok(())
}
