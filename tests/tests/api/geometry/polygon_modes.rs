//! Triangles drawn as their edges or their corners.

use client::*;

use super::frame::{Frame, exactly};
use super::inputs::{lattice_points, seeded};
use super::lines::rectangular_rig;
use super::oracle::lattice::{self, PIXEL, Subpx};
use super::oracle::segment::Rectangle;
use super::rig::{Case, Rig};

const LINE_WIDTH: f32 = 2.0;

fn each_mode() -> [Rig; 2] {
    let rig = rectangular_rig(32).topology(vk::PrimitiveTopology::TRIANGLE_LIST);
    [vk::PolygonMode::LINE, vk::PolygonMode::POINT].map(|polygon_mode| Rig {
        state: GraphicsDesc { polygon_mode, line_width: LINE_WIDTH, ..rig.state.clone() },
        ..rig.clone()
    })
}

#[track_caller]
fn assert_outline(rig: &Rig, frame: &Frame, corners: &[Subpx]) {
    frame.assert_counts(|sample| {
        if rig.state.polygon_mode == vk::PolygonMode::POINT {
            return exactly(
                corners.iter().filter(|&&corner| lattice::square_covers(corner, PIXEL, sample.at)).count() as u32
            );
        }
        let edges = corners.iter().zip(corners.iter().cycle().skip(1));
        edges.fold(0..=0, |sum, (&from, &to)| {
            let count =
                Rectangle { ends: [from, to].map(lattice::to_px), width: LINE_WIDTH.into() }.count(sample.at_px());
            sum.start() + count.start()..=sum.end() + count.end()
        })
    });
}

#[test]
fn outlines_are_culled_by_facing_and_keep_the_provoking_vertex() -> Result<()> {
    let mut rng = seeded(90);
    for rig in each_mode() {
        for mut rig in rig.value("provoked.xyz").each_sample_count() {
            rig.state.cull_mode = vk::CullModeFlags::BACK;
            let triangles: Vec<[Subpx; 3]> = (0..24).map(|_| lattice_points(&mut rng, 1..31)).collect();
            for (frame, corners) in rig.draw(triangles.iter().map(|corners| rig.case(corners)))?.iter().zip(&triangles)
            {
                assert_outline(&rig, frame, if lattice::area(*corners) < 0 { corners } else { &[] });
                assert!(frame.covered().all(|sample| sample.value == [sample.count.into(), 0.0, 0.0]), "{corners:?}");
            }
        }
    }
    Ok(())
}

#[test]
fn a_triangle_with_no_area_faces_back_and_still_has_an_outline() -> Result<()> {
    let corners = [[4, 6], [14, 11], [28, 18]].map(lattice::centre);
    for mut rig in each_mode() {
        for front_face in [vk::FrontFace::CLOCKWISE, vk::FrontFace::COUNTER_CLOCKWISE] {
            for (cull_mode, outline) in [(vk::CullModeFlags::FRONT, &corners[..]), (vk::CullModeFlags::BACK, &[])] {
                (rig.state.front_face, rig.state.cull_mode) = (front_face, cull_mode);
                assert_outline(&rig, &rig.draw_one(rig.case(&corners))?, outline);
            }
        }
    }
    Ok(())
}

#[test]
fn the_outline_is_that_of_what_the_near_or_far_plane_leaves() -> Result<()> {
    let [left, right, hidden] = [[3, 26], [27, 22], [15, 2]].map(lattice::centre);
    let halfway = |from: Subpx| [0, 1].map(|axis| (from[axis] + hidden[axis]) / 2);
    for rig in each_mode() {
        let [x, y, ..] = rig.position(hidden);
        let cases = [-0.5, 1.5].map(|z| Case::new(&[rig.position(left), rig.position(right), [x, y, z, 1.0]]));
        for frame in rig.draw(cases)? {
            assert_outline(&rig, &frame, &[left, right, halfway(right), halfway(left)]);
        }
    }
    Ok(())
}

#[test]
fn the_sides_of_the_view_make_no_points() -> Result<()> {
    let [_, rig] = each_mode();
    let inside = lattice::centre([5, 7]);
    let [x, y, z, w] = rig.position(inside);
    let frame = rig.draw_one(Case::new(&[[x, y, z, w], [9.0 * w, y, z, w], [x, 9.0 * w, z, w]]))?;
    assert_outline(&rig, &frame, &[inside]);
    Ok(())
}
