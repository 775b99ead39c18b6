//! Positions that name no place: they must harm nothing else.

use client::*;
use outcode_tests::{on_peer, rect};

use super::frame::exactly;
use super::oracle::lattice;
use super::rig::{Case, Rig};

fn assert_harmless(topology: vk::PrimitiveTopology, polygon_mode: vk::PolygonMode, corners: usize) -> Result<()> {
    let mut rig = Rig::new(64).topology(topology).value("provoked.xyz");
    rig.state.polygon_mode = polygon_mode;
    rig.state.viewports = vec![vk::Viewport::default().x(16.0).y(16.0).width(32.0).height(32.0).max_depth(1.0)];
    // Half the width of a line or a point may spill over.
    let is_filled = corners == 3 && polygon_mode == vk::PolygonMode::FILL;
    let allowed = if is_filled { rect(16, 16, 32, 32) } else { rect(15, 15, 34, 34) };
    let shape = |x: f32| [[x, -0.6, 0.5, 1.0], [x + 0.3, 0.7, 0.5, 1.0], [x - 0.3, 0.4, 0.5, 1.0]][..corners].to_vec();
    // The sound primitives on either side add 1 to the value, and the spoilt one nothing.
    let between_sound_ones = |spoilt: Vec<[f32; 4]>| {
        Case::with_data(&[shape(-0.6), spoilt, shape(0.6)].concat(), |vertex| [f32::from(vertex / corners != 1); 4])
    };
    let mut cases = Vec::new();
    for bad in [f32::NAN, f32::INFINITY, f32::NEG_INFINITY, 0.0] {
        for vertices in (0..corners).map(|vertex| vertex..vertex + 1).chain(std::iter::once(0..corners)) {
            for components in [0..1, 1..2, 2..3, 3..4, 0..4] {
                let mut spoilt = shape(0.1);
                spoilt[vertices.clone()].iter_mut().for_each(|position| position[components.clone()].fill(bad));
                cases.push(between_sound_ones(spoilt));
            }
        }
    }
    let alone = rig.draw_one(Case::with_data(&[shape(-0.6), shape(0.6)].concat(), |_| [1.0; 4]))?;
    assert!(alone.covered().count() >= 2);
    for frame in rig.draw(cases)? {
        let is_finite = frame.case.vertices.as_flattened().as_flattened().iter().all(|number| number.is_finite());
        // The spec does not say what such a primitive draws. Outcode drops it.
        let may_draw = is_finite || on_peer();
        frame.assert_counts(|sample| {
            let sound = sample.value[0] as u32;
            if may_draw && lattice::in_rect(allowed, sample.pixel) { sound..=u32::MAX } else { exactly(sound) }
        });
        for (sample, sound) in frame.samples().zip(alone.samples()) {
            frame.assert_within(&sample, "the sound primitives' sum", sample.value[0], sound.value[0]..=sound.value[0]);
        }
    }
    Ok(())
}

#[test]
fn in_triangles() -> Result<()> {
    assert_harmless(vk::PrimitiveTopology::TRIANGLE_LIST, vk::PolygonMode::FILL, 3)
}

#[test]
fn in_outlines() -> Result<()> {
    assert_harmless(vk::PrimitiveTopology::TRIANGLE_LIST, vk::PolygonMode::LINE, 3)
}

#[test]
fn in_lines() -> Result<()> {
    assert_harmless(vk::PrimitiveTopology::LINE_LIST, vk::PolygonMode::FILL, 2)
}

#[test]
fn in_points() -> Result<()> {
    assert_harmless(vk::PrimitiveTopology::POINT_LIST, vk::PolygonMode::FILL, 1)
}
