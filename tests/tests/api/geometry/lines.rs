//! Lines drawn as rectangles: the default, rectangular and smooth modes.

use client::vk::LineRasterizationModeEXT as Mode;
use client::*;
use outcode_tests::{on_peer, rect};

use super::frame::exactly;
use super::inputs::{Spread, lattice_points, pick, positions, seeded};
use super::oracle::lattice::{self, PIXEL, Subpx};
use super::oracle::segment::{Rectangle, Segment};
use super::oracle::triangle::range_near;
use super::rig::{Case, Rig};

pub fn line_rig(size: u32, mode: Mode) -> Rig {
    let mut rig = Rig::with_extensions(size, &[ash::ext::line_rasterization::NAME]);
    rig.state.line_mode = Some(mode);
    rig.topology(vk::PrimitiveTopology::LINE_LIST)
}

pub fn rectangular_rig(size: u32) -> Rig {
    line_rig(size, Mode::RECTANGULAR)
}

/// Whether a stipple lets through the fragments at this value of the counter.
pub fn stipple_keeps((factor, pattern): (u32, u16), counter: u32) -> bool {
    pattern >> (counter / factor % 16) & 1 == 1
}

fn rectangle(ends: [Subpx; 2], width: f32) -> Rectangle {
    Rectangle { ends: ends.map(lattice::to_px), width: width.into() }
}

/// Segments at least 8 pixels long that keep 5 pixels inside a target of 32.
fn long_inner_segments(seed: u64, count: usize) -> Vec<[Subpx; 2]> {
    let mut rng = seeded(seed);
    let segments = std::iter::repeat_with(|| lattice_points(&mut rng, 5..27));
    segments.filter(|&ends| rectangle(ends, 1.0).length() >= 8.0).take(count).collect()
}

/// Directions of length 5, along which the corners of a line 5 pixels wide fall on the lattice.
fn assert_exact_rectangles(rig: &Rig) -> Result<()> {
    const DIRECTIONS: [[i64; 2]; 8] = [[5, 0], [-5, 0], [0, 5], [0, -5], [3, 4], [-4, 3], [-3, -4], [4, -3]];
    let mut rng = seeded(70);
    for mut rig in rig.each_sample_count() {
        rig.state.line_width = 5.0;
        // Lines have no facing.
        rig.state.cull_mode = vk::CullModeFlags::FRONT_AND_BACK;
        let mut segment = |direction: [i64; 2]| {
            let ([start], steps) = (lattice_points(&mut rng, 11..21), rng.i64(1..=4) * PIXEL / 2);
            let end = [0, 1].map(|axis| start[axis] + direction[axis] * steps);
            let beside = |point: Subpx, side: i64| [point[0] - side * direction[1], point[1] + side * direction[0]];
            let half = PIXEL / 2;
            ([start, end], [beside(start, half), beside(end, half), beside(end, -half), beside(start, -half)])
        };
        let segments: Vec<_> = DIRECTIONS.repeat(4).into_iter().map(&mut segment).collect();
        for (frame, (_, corners)) in rig.draw(segments.iter().map(|(ends, _)| rig.case(ends)))?.iter().zip(&segments) {
            frame.assert_counts(|sample| exactly(lattice::covers(corners, sample.at)));
        }
    }
    Ok(())
}

#[test]
fn rectangular_lines_follow_the_top_left_rule() -> Result<()> {
    assert_exact_rectangles(&rectangular_rig(32))
}

#[test]
fn default_lines_are_strict() -> Result<()> {
    let rig = Rig::new(32).topology(vk::PrimitiveTopology::LINE_LIST);
    assert_eq!(rig.gpu.properties().limits.strict_lines, vk::TRUE);
    assert_exact_rectangles(&rig)
}

fn assert_random_lines(spread: Spread) -> Result<()> {
    let mut rng = seeded(71);
    let mut covered = 0;
    for mut rig in rectangular_rig(32).value("perspective.yyy").each_sample_count() {
        for width in [1.0, pick(&mut rng, &[2.0, 3.0, 8.0])] {
            rig.state.line_width = width;
            for frame in rig.draw((0..160 / rig.samples).map(|_| Case::new(&positions::<2>(&mut rng, spread))))? {
                let segment = Segment::new(frame.case.positions(), rig.size, width.into(), None);
                covered += frame.assert_counts(|sample| segment.count(sample.at_px()));
                // Snapping turns a wide line, and so moves where a sample falls along it.
                let has_sure_weights = rig.samples == 1 && width == 1.0;
                for sample in
                    frame.covered().filter(|sample| has_sure_weights && segment.count(sample.at_px()) == (1..=1))
                {
                    let expected = range_near(sample.at_px(), |point| segment.perspective_weight(point));
                    frame.assert_within(&sample, "a perspective weight", sample.value[0], expected);
                }
            }
        }
    }
    assert!(covered > 0);
    Ok(())
}

#[test]
fn lines_around_the_view_volume() -> Result<()> {
    assert_random_lines(Spread::Near)
}

#[test]
fn lines_with_an_end_in_the_plane_of_the_eye() -> Result<()> {
    assert_random_lines(Spread::AtTheEye)
}

#[test]
fn lines_scaled_from_denormal_to_huge() -> Result<()> {
    assert_random_lines(Spread::ScaledTogether)
}

#[test]
fn lines_with_each_end_at_its_own_scale() -> Result<()> {
    assert_random_lines(Spread::ScaledApart)
}

#[test]
fn lines_with_each_component_at_its_own_scale() -> Result<()> {
    assert_random_lines(Spread::Wild)
}

#[test]
fn a_noperspective_input_is_linear_along_a_cut_line() -> Result<()> {
    let rig = rectangular_rig(64).value("linear.xyz");
    let start = [-0.75, 1.0 / 64.0, 0.5, 1.0];
    let ends = [[9.0, 3.0 / 64.0, 1.0, 3.0], [0.375, 0.5 / 64.0, -0.25, 0.5], [8.0, -2.0 / 64.0, -3.0, -2.0]];
    let case = |end: [f32; 4]| Case::with_data(&[start, end], |vertex| [[start[0], end[0] / end[3]][vertex]; 4]);
    for frame in rig.draw(ends.map(case))? {
        frame.assert_covered("its own x", |sample| (sample.value[0] - (sample.at_px()[0] / 32.0 - 1.0)).abs() < 1e-3);
    }
    Ok(())
}

#[test]
fn a_wide_line_spills_over_the_viewport_but_not_the_scissor() -> Result<()> {
    let mut rig = rectangular_rig(64);
    rig.state.line_width = 8.0;
    rig.state.viewports = vec![vk::Viewport::default().x(16.0).y(16.0).width(32.0).height(32.0).max_depth(1.0)];
    rig.state.scissors = vec![rect(0, 14, 64, 50)];
    let frame = rig.draw_one(Case::new(&[[-0.5, -0.9375, 0.5, 1.0], [0.5, -0.9375, 0.5, 1.0]]))?;
    frame.assert_counts(|sample| exactly(lattice::in_rect(rect(24, 14, 16, 7), sample.pixel)));
    Ok(())
}

#[test]
fn a_smooth_line_has_the_alpha_of_the_area_that_it_covers() -> Result<()> {
    let mut rig = line_rig(32, Mode::RECTANGULAR_SMOOTH).value("vec3(1)");
    // The spec asks only for an approximation.
    let area_tolerance = if on_peer() { 0.4 } else { 0.15 };
    for width in [1.0, 4.0] {
        rig.state.line_width = width;
        let segments = long_inner_segments(72, 32);
        for (frame, &ends) in rig.draw(segments.iter().map(|ends| rig.case(ends)))?.iter().zip(&segments) {
            let rectangle = rectangle(ends, width);
            for sample in frame.samples() {
                let alpha = match rectangle.inside_px(sample.at_px()) {
                    1.0.. => 0.99..=1.0,
                    ..-1.0 => 0.0..=0.0,
                    _ => 0.0..=1.0,
                };
                frame.assert_within(&sample, "an alpha", sample.value[2], alpha);
            }
            let share =
                frame.samples().map(|sample| sample.value[2]).sum::<f64>() / (rectangle.length() * rectangle.width);
            assert!((share - 1.0).abs() < area_tolerance, "{ends:?} at width {width} has {share} of its area");
        }
    }
    Ok(())
}

#[test]
fn stipple_counts_unit_lengths_from_the_start_of_each_separate_line() -> Result<()> {
    let mut rng = seeded(73);
    for mut rig in rectangular_rig(32).each_sample_count() {
        let stipple = (rng.u32(1..=3), rng.u16(..));
        (rig.state.line_stipple, rig.state.line_width) = (Some(stipple), 3.0);
        let segments = long_inner_segments(74, 24);
        let pairs = segments.as_chunks::<2>().0;
        for (frame, pair) in rig.draw(pairs.iter().map(|pair| rig.case(pair.as_flattened())))?.iter().zip(pairs) {
            frame.assert_counts(|sample| {
                let [first, second] = pair.map(|ends| {
                    let rectangle = rectangle(ends, 3.0);
                    let (count, along) =
                        (rectangle.count(sample.at_px()), rectangle.along_and_across(sample.at_px())[0]);
                    let [before, after] = [-1.0, 1.0]
                        .map(|side| stipple_keeps(stipple, (along + side * rectangle.tolerance_px()) as u32));
                    (count.start() * u32::from(before && after), count.end() * u32::from(before || after))
                });
                first.0 + second.0..=first.1 + second.1
            });
        }
    }
    Ok(())
}

#[test]
fn stipple_runs_on_through_a_long_strip_of_rectangles() -> Result<()> {
    const STIPPLE: (u32, u16) = (3, 0b1011_0011_1000_1101);
    let mut rng = seeded(75);
    let mut rig = rectangular_rig(32).topology(vk::PrimitiveTopology::LINE_STRIP);
    rig.state.line_stipple = Some(STIPPLE);
    // A walk by whole pixels along the axes, a quarter pixel before the centres: each unit length covers one of them.
    let (mut here, mut counter, mut counts) = ([16, 16], 0, [[0; 32]; 32]);
    let mut corners = vec![here];
    while corners.len() < 10_000 {
        let (axis, goal) = (corners.len() % 2, rng.i64(2..30));
        while here[axis] != goal {
            let mut pixel = here;
            here[axis] += (goal - here[axis]).signum();
            pixel[axis] = pixel[axis].min(here[axis]);
            counts[pixel[1] as usize][pixel[0] as usize] += u32::from(stipple_keeps(STIPPLE, counter));
            counter += 1;
        }
        corners.push(here);
    }
    let points: Vec<_> = corners.iter().map(|corner| corner.map(|px| px * PIXEL + PIXEL / 4)).collect();
    let frame = rig.draw_one(rig.case(&points))?;
    frame.assert_counts(|sample| exactly(counts[sample.pixel[1] as usize][sample.pixel[0] as usize]));
    Ok(())
}
