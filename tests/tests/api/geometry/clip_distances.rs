//! Clip and cull distances.

use client::*;

use super::frame::{Frame, exactly};
use super::inputs::{Spread, covering_triangle, positions, seeded, uniform};
use super::oracle::segment::Segment;
use super::oracle::triangle::Triangle;
use super::oracle::{DepthPlanes, ROUNDING_PX, count_at, lattice};
use super::rig::{Case, Rig};

const ONE_DISTANCE: &str = "gl_ClipDistance[0] = data.x;";

fn with_distances<const N: usize>(positions: [[f32; 4]; N], distances: [f32; N]) -> Case {
    Case::with_data(&positions, |vertex| [distances[vertex]; 4])
}

fn assert_complementary(kept: &Frame, rest: &Frame, whole: &Frame) {
    for ((sample, in_rest), in_whole) in kept.samples().zip(rest.samples()).zip(whole.samples()) {
        let (both, expected) = (f64::from(sample.count + in_rest.count), f64::from(in_whole.count));
        kept.assert_within(&sample, "a count over both halves", both, expected..=expected);
    }
}

#[test]
fn a_diagonal_distance_and_its_negation_share_out_the_samples() -> Result<()> {
    let corners = covering_triangle(0.5);
    let rig = Rig { vertex_code: ONE_DISTANCE, ..Rig::new(64) };
    for mut rig in rig.each_sample_count() {
        for sample_shading in [None, Some(1.0)] {
            rig.state.min_sample_shading = sample_shading;
            let slopes = [[1, -1], [-1, 1], [1, 1], [-1, -1]];
            let case =
                |[a, b]: [i64; 2]| with_distances(corners, corners.map(|[x, y, ..]| a as f32 * x + b as f32 * y));
            for (frame, slope) in rig.draw(slopes.map(case))?.iter().zip(slopes) {
                frame.assert_counts(|sample| {
                    let [x, y] = sample.at.map(|steps| steps - 32 * lattice::PIXEL);
                    exactly(lattice::top_left(slope[0] * x + slope[1] * y, slope))
                });
            }
        }
    }
    Ok(())
}

#[test]
fn any_distance_and_its_negation_share_out_any_triangle() -> Result<()> {
    let mut rng = seeded(30);
    for rig in (Rig { vertex_code: ONE_DISTANCE, ..Rig::new(32) }).each_sample_count() {
        let cases = (0..96 / rig.samples).flat_map(|_| {
            let (corners, scale) = (positions::<3>(&mut rng, Spread::AtTheEye), 2f64.powi(rng.i32(-140..100)));
            let distances = [(); 3].map(|()| (uniform(&mut rng, -1.0..1.0) * scale) as f32);
            [distances, distances.map(|distance| -distance), [0.0; 3]]
                .map(|distances| with_distances(corners, distances))
        });
        for [kept, rest, whole] in rig.draw(cases)?.as_chunks().0 {
            for frame in [kept, whole] {
                let mut triangle = Triangle::new(frame.case.positions(), rig.size, DepthPlanes::ZeroToW);
                triangle.clip_by([0, 1, 2].map(|vertex| frame.case.vertices[vertex][1][0]));
                frame.assert_counts(|sample| count_at(triangle.inside_px(sample.at_px()), ROUNDING_PX));
            }
            assert_complementary(kept, rest, whole);
        }
    }
    Ok(())
}

#[test]
fn eight_distances_cut_an_octagon() -> Result<()> {
    const NORMALS: [[f32; 2]; 8] =
        [[1., 0.], [-1., 0.], [0., 1.], [0., -1.], [0.75, 0.75], [-0.75, 0.75], [0.75, -0.75], [-0.75, -0.75]];
    let distance = |(plane, [a, b]): (usize, &[f32; 2])| {
        format!("gl_ClipDistance[{plane}] = 0.625 + dot(vec2({a}, {b}), position.xy);")
    };
    static CODE: std::sync::OnceLock<String> = std::sync::OnceLock::new();
    let vertex_code = CODE.get_or_init(|| NORMALS.iter().enumerate().map(distance).collect());
    let rig = Rig { vertex_code, ..Rig::new(64) };
    let corners = covering_triangle(0.5);
    let mut triangle = Triangle::new(corners, rig.size, DepthPlanes::ZeroToW);
    NORMALS.iter().for_each(|[a, b]| triangle.clip_by(corners.map(|[x, y, ..]| 0.625 + a * x + b * y)));
    let frame = rig.draw_one(Case::new(&corners))?;
    assert!(frame.assert_counts(|sample| count_at(triangle.inside_px(sample.at_px()), ROUNDING_PX)) > 1000);
    Ok(())
}

#[test]
fn a_cull_distance_drops_only_primitives_wholly_behind_it() -> Result<()> {
    let rig = Rig { vertex_code: "gl_CullDistance[0] = data.x; gl_CullDistance[1] = data.y;", ..Rig::new(8) };
    let cases = [
        ([[-1.0, 1.0], [-1.0, 1.0], [-1e-30, 1.0]], false),
        ([[1.0, -1.0], [1.0, -1.0], [1.0, -1.0]], false),
        ([[-1.0, 1.0], [-1.0, 1.0], [0.0, 1.0]], true),
        ([[-1.0, 1.0], [-1.0, -1.0], [1.0, -1.0]], true),
    ];
    let case = |distances: [[f32; 2]; 3]| {
        Case::with_data(&covering_triangle(0.5), |vertex| [distances[vertex][0], distances[vertex][1], 0.0, 0.0])
    };
    for (frame, (_, is_drawn)) in rig.draw(cases.map(|(distances, _)| case(distances)))?.iter().zip(cases) {
        frame.assert_counts(|_| exactly(is_drawn));
    }
    Ok(())
}

#[test]
fn a_wide_line_is_cut_before_it_is_widened() -> Result<()> {
    let mut rng = seeded(31);
    let mut rig = Rig { vertex_code: ONE_DISTANCE, ..super::lines::rectangular_rig(32) };
    rig.state.line_width = 5.0;
    let cases = (0..100).map(|_| {
        let ends = positions(&mut rng, Spread::Near);
        with_distances(ends, [(); 2].map(|()| uniform(&mut rng, -1.0..2.0) as f32))
    });
    let mut covered = 0;
    for frame in rig.draw(cases)? {
        let distances = [0, 1].map(|vertex| frame.case.vertices[vertex][1][0]);
        let segment = Segment::new(frame.case.positions(), rig.size, 5.0, Some(distances));
        covered += frame.assert_counts(|sample| segment.count(sample.at_px()));
    }
    assert!(covered > 0);
    Ok(())
}

#[test]
fn a_point_is_kept_whole_unless_its_distance_is_negative() -> Result<()> {
    let rig = Rig { vertex_code: "gl_ClipDistance[0] = data.x; gl_PointSize = 4;", ..Rig::new(8) };
    let distances = [1.0, 0.0, -0.0, -1e-30];
    let cases = distances.map(|distance| with_distances([[0.0, 0.0, 0.5, 1.0]], [distance]));
    let frames = rig.topology(vk::PrimitiveTopology::POINT_LIST).draw(cases)?;
    assert_eq!(frames.iter().map(|frame| frame.covered().count()).collect::<Vec<_>>(), [16, 16, 16, 0]);
    Ok(())
}
