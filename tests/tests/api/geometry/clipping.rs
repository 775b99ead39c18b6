//! Triangles that leave the view volume: far away, through the eye's plane, and at the ends of the float range.

use std::f64::consts::TAU;

use client::*;

use super::frame::exactly;
use super::inputs::{Spread, pick, positions, seeded, uniform};
use super::oracle::segment::Segment;
use super::oracle::triangle::Triangle;
use super::oracle::{DepthPlanes, ROUNDING_PX, count_at};
use super::rig::{Case, Rig};

fn assert_coverage(rig: &Rig, triangles: impl Iterator<Item = [[f32; 4]; 3]>, tolerance_px: f64) -> Result<()> {
    let mut covered = 0;
    for frame in rig.draw(triangles.map(|positions| Case::new(&positions)))? {
        let triangle = Triangle::new(frame.case.positions(), rig.size, DepthPlanes::ZeroToW);
        covered += frame.assert_counts(|sample| count_at(triangle.inside_px(sample.at_px()), tolerance_px));
    }
    assert!(covered > 0);
    Ok(())
}

fn assert_random_coverage(spread: Spread) -> Result<()> {
    let mut rng = seeded(10);
    for rig in Rig::new(32).each_sample_count() {
        assert_coverage(&rig, (0..320 / rig.samples).map(|_| positions(&mut rng, spread)), ROUNDING_PX)?;
    }
    Ok(())
}

#[test]
fn triangles_around_the_view_volume() -> Result<()> {
    assert_random_coverage(Spread::Near)
}

#[test]
fn triangles_with_vertices_in_the_plane_of_the_eye() -> Result<()> {
    assert_random_coverage(Spread::AtTheEye)
}

#[test]
fn triangles_scaled_from_denormal_to_huge() -> Result<()> {
    assert_random_coverage(Spread::ScaledTogether)
}

#[test]
fn triangles_with_each_vertex_at_its_own_scale() -> Result<()> {
    assert_random_coverage(Spread::ScaledApart)
}

#[test]
fn triangles_with_each_component_at_its_own_scale() -> Result<()> {
    assert_random_coverage(Spread::Wild)
}

#[test]
fn a_vertex_almost_at_infinity_keeps_its_facing() -> Result<()> {
    let mut rig = Rig::new(64);
    rig.state.cull_mode = vk::CullModeFlags::BACK;
    let [top, far, bottom] = [[-0.5, -0.5, 0.0, 1.0], [1.0, 0.0, 0.0, 1e-9], [-0.5, 0.5, 0.0, 1.0]];
    let frames = rig.draw([Case::new(&[top, bottom, far]), Case::new(&[top, far, bottom])])?;
    let band = frames[0].assert_counts(|sample| exactly(sample.pixel[0] >= 16 && (16..48).contains(&sample.pixel[1])));
    assert_eq!(band, 1536);
    frames[1].assert_counts(|_| exactly(false));
    Ok(())
}

#[test]
fn two_vertices_at_infinity_give_a_quadrant() -> Result<()> {
    let frame =
        Rig::new(64).draw_one(Case::new(&[[0.0, 0.0, 0.0, 1.0], [1.0, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0]]))?;
    assert_eq!(frame.assert_counts(|sample| exactly(sample.pixel[0] >= 32 && sample.pixel[1] >= 32)), 1024);
    Ok(())
}

#[test]
fn an_edge_between_ends_a_million_viewports_away_stays_on_its_line() -> Result<()> {
    const REACH: f64 = 2e6;
    let mut rng = seeded(11);
    let triangles = (0..64).map(|_| {
        let (sin, cos) = uniform(&mut rng, 0.0..TAU).sin_cos();
        let [x, y] = [(); 2].map(|()| uniform(&mut rng, -0.7..0.7));
        [[cos, sin], [-cos, -sin], [-sin, cos]]
            .map(|[dx, dy]| [(x + REACH * dx) as f32, (y + REACH * dy) as f32, 0.5, 1.0])
    });
    assert_coverage(&Rig::new(64), triangles, 1.0 / 8.0)
}

/// All that is seen lies within 1e-34 of the eye, where the vertices' w cancel and their z decide.
#[test]
fn depth_planes_cut_a_triangle_that_grazes_the_eye() -> Result<()> {
    let grazing = [[0.0, -1e-15, 0.0, -1e-15], [1e-38, 1e-38, -3e-38, -0.1], [-1e-38, -1e-38, 2e-38, 3.0]];
    let mut rng = seeded(13);
    let at_other_depths = |_| grazing.map(|[x, y, z, w]| [x, y, z * uniform(&mut rng, -1.0..1.0) as f32, w]);
    assert_coverage(&Rig::new(32), (0..32).map(at_other_depths), ROUNDING_PX)
}

#[test]
fn planes_cut_a_line_that_grazes_the_eye() -> Result<()> {
    let mut rig = Rig::new(32).topology(vk::PrimitiveTopology::LINE_LIST);
    rig.vertex_code = "gl_ClipDistance[0] = data.x;";
    rig.state.line_width = 3.0;
    let mut rng = seeded(14);
    let grazing = |_| {
        let mut tiny = || uniform(&mut rng, -1e-20..1e-20) as f32;
        let ends = [-0.7, 3.1].map(|w| [tiny(), tiny(), 0.5 * w, w]);
        Case::with_data(&ends, |end| [ends[end][3]; 4])
    };
    let mut covered = 0;
    for frame in rig.draw((0..32).map(grazing))? {
        let distances = [0, 1].map(|end| frame.case.vertices[end][1][0]);
        let segment = Segment::new(frame.case.positions(), rig.size, 3.0, Some(distances));
        covered += frame.assert_counts(|sample| segment.count(sample.at_px()));
    }
    assert!(covered > 0);
    Ok(())
}

#[test]
fn a_line_that_only_touches_the_far_plane_is_not_drawn() -> Result<()> {
    let rig = Rig::new(32).topology(vk::PrimitiveTopology::LINE_LIST);
    let frame = rig.draw_one(Case::new(&[[-1e30, 0.0, 1.0, -1.0], [0.5, 0.5, 1.0, 1.0]]))?;
    frame.assert_counts(|_| exactly(false));
    Ok(())
}

/// The surface of an octahedron, cut into small triangles and blown up into a ball with a vertex on the z axis.
fn ball(cuts: i32) -> Vec<[f64; 3]> {
    let mut corners = Vec::new();
    for octant in 0..8 {
        let point = |(i, j): (i32, i32)| {
            let steps = [i, j, cuts - i - j];
            let signed =
                [0, 1, 2].map(|axis| f64::from(if octant >> axis & 1 == 0 { steps[axis] } else { -steps[axis] }));
            signed.map(|coordinate| coordinate / signed.iter().map(|c| c * c).sum::<f64>().sqrt())
        };
        for (i, j) in (0..cuts).flat_map(|i| (0..cuts - i).map(move |j| (i, j))) {
            corners.extend([(i, j), (i + 1, j), (i, j + 1)].map(point));
            if i + j + 1 < cuts {
                corners.extend([(i + 1, j), (i + 1, j + 1), (i, j + 1)].map(point));
            }
        }
    }
    corners
}

#[test]
fn a_closed_mesh_around_the_eye_covers_each_sample_once() -> Result<()> {
    let mut rng = seeded(12);
    for rig in Rig::new(64).each_sample_count() {
        let mut view = |zoom: f64| {
            // The more the zoom, the less the tilt, so that a vertex and its edges stay in sight.
            let (tilt_sin, tilt_cos) = (uniform(&mut rng, -0.9..0.9) / zoom.max(1.0)).sin_cos();
            let (roll_sin, roll_cos) = uniform(&mut rng, 0.0..TAU).sin_cos();
            let near = pick(&mut rng, &[0.0, 1e-3]);
            let project = |[x, y, z]: [f64; 3]| {
                let (x, y) = (x * roll_cos - y * roll_sin, x * roll_sin + y * roll_cos);
                let (y, w) = (y * tilt_cos - z * tilt_sin, y * tilt_sin + z * tilt_cos);
                [zoom * x, zoom * y, 0.5 * (w - near), w].map(|component| component as f32)
            };
            Case::new(&ball(rng.i32(1..=4)).into_iter().map(project).collect::<Vec<_>>())
        };
        let zooms = [0.1, 0.4, 1.0, 3.0, 30.0, 500.0, 1500.0, 4000.0, 1e5, 1e7, 1e12, 1e30];
        for frame in rig.draw(zooms.map(&mut view))? {
            frame.assert_counts(|_| exactly(true));
        }
    }
    Ok(())
}
