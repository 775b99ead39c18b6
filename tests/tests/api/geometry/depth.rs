//! Depth ranges, clamping, both conventions, and bias.

use client::vk::Format;
use client::*;
use outcode_tests::on_peer;

use super::frame::{Frame, exactly};
use super::inputs::{Spread, covering_triangle, pick, positions, seeded};
use super::oracle::triangle::{Triangle, range_near};
use super::oracle::{DepthPlanes, ROUNDING_PX, count_at};
use super::rig::{Case, Rig};

fn depth_rig(format: Format) -> Rig {
    Rig { depth_format: Some(format), ..Rig::new(64) }
}

fn set_depth_range(rig: &mut Rig, [min_depth, max_depth]: [f32; 2]) {
    let size = rig.size as f32;
    rig.state.viewports = vec![vk::Viewport { x: 0.0, y: 0.0, width: size, height: size, min_depth, max_depth }];
}

/// The one depth that a level triangle leaves in every pixel.
fn level_depth(rig: &Rig, z: f32) -> Result<f64> {
    let frame = rig.draw_one(Case::new(&covering_triangle(z)))?;
    frame.assert_counts(|_| exactly(true));
    frame.assert_covered("one depth", |sample| sample.depth == Some(frame.depths[0]));
    Ok(frame.depths[0])
}

fn draw_biased(rig: &Rig, bias: DepthBias, positions: [[f32; 4]; 3]) -> Result<[Frame; 2]> {
    let mut biased = rig.clone();
    biased.state.depth_bias = Some(bias);
    Ok([rig.draw_one(Case::new(&positions))?, biased.draw_one(Case::new(&positions))?])
}

#[track_caller]
fn assert_gain([plain, biased]: &[Frame; 2], gain: f64, tolerance: f64) {
    assert!(plain.covered().count() > 100);
    for (before, after) in plain.samples().zip(biased.samples()).filter(|(before, _)| before.count > 0) {
        let found = after.depth.unwrap() - before.depth.unwrap();
        biased.assert_within(&after, "a gain in depth", found, gain - tolerance..=gain + tolerance);
    }
}

#[test]
fn a_reversed_range_clamps_to_its_own_ends() -> Result<()> {
    let mut rig = depth_rig(Format::D32_SFLOAT);
    set_depth_range(&mut rig, [1.0, 0.0]);
    assert_eq!(level_depth(&rig, 0.25)?, 0.75);
    rig.state.depth_clamp = true;
    assert_eq!((level_depth(&rig, 2.0)?, level_depth(&rig, -1.0)?), (0.0, 1.0));
    Ok(())
}

#[test]
fn a_narrow_range_clamps_and_keeps_triangles_in_its_planes() -> Result<()> {
    let mut rig = depth_rig(Format::D32_SFLOAT);
    set_depth_range(&mut rig, [0.25, 0.75]);
    assert_eq!((level_depth(&rig, 1.0)?, level_depth(&rig, 0.0)?), (0.75, 0.25));
    for frame in rig.draw([1f32.next_up(), -f32::MIN_POSITIVE].map(|z| Case::new(&covering_triangle(z))))? {
        frame.assert_counts(|_| exactly(false));
    }
    rig.state.depth_clamp = true;
    assert_eq!(level_depth(&rig, 2.0)?, 0.75);
    Ok(())
}

#[test]
fn depth_is_right_in_each_convention_with_or_without_clipping_and_clamping() -> Result<()> {
    let mut rng = seeded(40);
    let extensions = [ash::ext::depth_clip_control::NAME, ash::ext::depth_clip_enable::NAME];
    let mut rig = Rig { depth_format: Some(Format::D32_SFLOAT), ..Rig::with_extensions(32, &extensions) };
    for from_minus_one in [false, true] {
        for (clamp, clip) in [(false, None), (true, None), (true, Some(true)), (false, Some(false))] {
            let range = pick(&mut rng, &[[0.0, 1.0], [1.0, 0.0], [0.25, 0.75], [0.875, 0.125]]);
            set_depth_range(&mut rig, range);
            (rig.state.depth_negative_one_to_one, rig.state.depth_clamp) = (from_minus_one, clamp);
            rig.state.depth_clip = clip;
            let planes = match (clip.unwrap_or(!clamp), from_minus_one) {
                (false, _) => DepthPlanes::None,
                (true, false) => DepthPlanes::ZeroToW,
                (true, true) => DepthPlanes::MinusWToW,
            };
            let [near, far] = range.map(f64::from);
            let to_depth = |z: f64| {
                let depth = near + (far - near) * if from_minus_one { (z + 1.0) / 2.0 } else { z };
                if clamp { depth.clamp(near.min(far), near.max(far)) } else { depth }
            };
            let stretch = |[x, y, z, w]: [f32; 4]| [x, y, if from_minus_one { 2.0 * z - w } else { z }, w];
            for frame in rig.draw((0..40).map(|_| Case::new(&positions::<3>(&mut rng, Spread::Near).map(stretch))))? {
                let triangle = Triangle::new(frame.case.positions(), rig.size, planes);
                frame.assert_counts(|sample| count_at(triangle.inside_px(sample.at_px()), ROUNDING_PX));
                for sample in frame.covered() {
                    let expected = range_near(sample.at_px(), |point| to_depth(triangle.z_over_w(point)));
                    // The spec leaves a depth outside 0 to 1 undefined.
                    let is_defined = clamp || (*expected.start() > 0.0 && *expected.end() < 1.0);
                    if is_defined && triangle.inside_px(sample.at_px()) > ROUNDING_PX {
                        frame.assert_within(&sample, "a depth", sample.depth.unwrap(), expected);
                    }
                }
            }
        }
    }
    Ok(())
}

#[test]
fn constant_bias_on_floats_follows_the_exponent() -> Result<()> {
    let rig = depth_rig(Format::D32_SFLOAT);
    for (z, constant, gain) in
        [(0.5, 64.0, 2f64.powi(-18)), (0.5, -64.0, -2f64.powi(-18)), (0.1875, 64.0, 2f64.powi(-20))]
    {
        assert_gain(&draw_biased(&rig, DepthBias { constant, ..Default::default() }, covering_triangle(z))?, gain, 0.0);
    }
    // Zero has the least exponent, so the gain is next to nothing, but it is no loss.
    let at_zero = draw_biased(&rig, DepthBias { constant: 64.0, ..Default::default() }, covering_triangle(0.0))?;
    assert_gain(&at_zero, 2f64.powi(-100), 2f64.powi(-100));
    Ok(())
}

#[test]
fn constant_bias_on_16_bits_counts_in_steps() -> Result<()> {
    const STEP: f64 = 1.0 / 65535.0;
    let rig = depth_rig(Format::D16_UNORM);
    // The spec allows a unit of one to two steps. Outcode's is one.
    let (steps, slack) = if on_peer() { (96.0, 33.1) } else { (64.0, 1.1) };
    for (z, sign) in [(0.5, 1.0), (0.5, -1.0), (0.0, 1.0)] {
        let frames =
            draw_biased(&rig, DepthBias { constant: sign * 64.0, ..Default::default() }, covering_triangle(z))?;
        assert_gain(&frames, f64::from(sign) * steps * STEP, slack * STEP);
    }
    Ok(())
}

#[test]
fn bias_takes_its_exponent_from_the_part_in_front_of_the_eye() -> Result<()> {
    // What is seen runs from 0.3 down to 0, though the last vertex has a z/w of 8.
    let positions = [[-0.5, -0.5, 0.3, 1.0], [0.5, -0.5, 0.3, 1.0], [0.0, 30.0, -8.0, -1.0]];
    let frames =
        draw_biased(&depth_rig(Format::D32_SFLOAT), DepthBias { constant: 1024.0, ..Default::default() }, positions)?;
    assert_gain(&frames, 1024.0 * 2f64.powi(-2 - 23), 2f64.powi(-22));
    Ok(())
}

#[test]
fn slope_bias_is_per_pixel_and_obeys_its_clamp() -> Result<()> {
    const SLOPE_PER_PX: f64 = 0.125 / 32.0;
    let rig = depth_rig(Format::D32_SFLOAT);
    let tilt = |[x, y, _, w]: [f32; 4]| [x, y, 0.5 * w + 0.125 * x, w];
    let behind_the_eye = [[-0.5, -0.5, 0.0, 1.0], [0.5, -0.5, 0.0, 1.0], [0.0, 3.0, 0.0, -1.0]];
    for positions in [covering_triangle(0.0), behind_the_eye] {
        for (slope, clamp, gain) in [(2.0, 0.0, 2.0 * SLOPE_PER_PX), (2.0, 0.001, 0.001), (-2.0, -0.001, -0.001)] {
            assert_gain(
                &draw_biased(&rig, DepthBias { constant: 0.0, clamp, slope }, positions.map(tilt))?,
                gain,
                1e-6,
            );
        }
    }
    Ok(())
}
