//! Bresenham lines: exactly the diamond-exit rule.

use std::collections::HashMap;

use client::*;

use super::frame::{Frame, exactly};
use super::inputs::{Spread, lattice_points, positions, seeded};
use super::lines::{line_rig, stipple_keeps};
use super::oracle::diamond;
use super::oracle::lattice::{self, PIXEL, Subpx};
use super::oracle::segment::Segment;
use super::rig::{Case, RESTART, Rig};

fn bresenham_rig(size: u32) -> Rig {
    line_rig(size, vk::LineRasterizationModeEXT::BRESENHAM)
}

#[track_caller]
fn assert_strips<'a>(rig: &Rig, frame: &Frame, strips: impl IntoIterator<Item = &'a [Subpx]>) {
    let mut counts = HashMap::<_, u32>::new();
    for strip in strips {
        let width = rig.state.line_width.round() as i64;
        let runs = strip.windows(2).flat_map(|ends| diamond::wide_pixels([ends[0], ends[1]], width, rig.size));
        for (counter, run) in (0..).zip(runs) {
            if rig.state.line_stipple.is_none_or(|stipple| stipple_keeps(stipple, counter)) {
                run.into_iter().for_each(|pixel| *counts.entry(pixel).or_default() += 1);
            }
        }
    }
    frame.assert_counts(|sample| exactly(counts.get(&sample.pixel).copied().unwrap_or(0)));
}

fn assert_segments(rig: &Rig, segments: &[[Subpx; 2]]) -> Result<()> {
    let frames = rig.draw(segments.iter().map(|ends| rig.case(ends)))?;
    frames.iter().zip(segments).for_each(|(frame, ends)| assert_strips(rig, frame, [&ends[..]]));
    assert!(frames.iter().any(|frame| frame.covered().next().is_some()));
    Ok(())
}

#[test]
fn joined_segments_neither_repeat_nor_miss_the_joint() -> Result<()> {
    let mut rng = seeded(80);
    let rig = bresenham_rig(64).topology(vk::PrimitiveTopology::LINE_STRIP);
    let strips = (0..64).map(|_| {
        let [joint] = lattice_points(&mut rng, 28..36);
        let [start, end] = [[4, rng.i64(16..48)], [60, rng.i64(16..48)]].map(lattice::centre);
        rig.case(&[start, joint, end])
    });
    for frame in rig.draw(strips)? {
        let mut columns = [0; 64];
        frame.covered().for_each(|sample| columns[sample.pixel[0] as usize] += sample.count);
        assert_eq!(columns, std::array::from_fn(|x| u32::from((4..60).contains(&x))), "{:?}", frame.case);
    }
    Ok(())
}

#[test]
fn lattice_segments_light_the_diamonds_that_they_leave() -> Result<()> {
    let mut rng = seeded(81);
    for rig in bresenham_rig(32).each_sample_count() {
        let ranges = [0..32, 14..17].into_iter().cycle().take(320 / rig.samples as usize);
        assert_segments(&rig, &ranges.map(|range| lattice_points(&mut rng, range)).collect::<Vec<_>>())?;
    }
    Ok(())
}

#[test]
fn ends_far_outside_the_viewport_change_no_pixel() -> Result<()> {
    let mut rng = seeded(82);
    let segments = (0..100).map(|_| {
        let ([through], [away]) = (lattice_points(&mut rng, 2..30), lattice_points(&mut rng, -20_000..20_000));
        [-1, 1].map(|side| [0, 1].map(|axis| through[axis] + side * away[axis]))
    });
    assert_segments(&bresenham_rig(32), &segments.collect::<Vec<_>>())
}

#[test]
fn wide_segments_repeat_across_their_minor_direction() -> Result<()> {
    let mut rng = seeded(83);
    let mut rig = bresenham_rig(32);
    for width in [2.0, 2.75, 4.25, 7.0] {
        rig.state.line_width = width;
        assert_segments(&rig, &(0..60).map(|_| lattice_points(&mut rng, 0..32)).collect::<Vec<_>>())?;
    }
    Ok(())
}

#[test]
fn segments_of_any_magnitude_keep_to_their_line() -> Result<()> {
    let mut rng = seeded(84);
    let rig = bresenham_rig(32);
    let spreads = [Spread::Near, Spread::AtTheEye, Spread::ScaledTogether, Spread::ScaledApart, Spread::Wild];
    let mut covered = 0;
    for frame in rig.draw(spreads.repeat(60).into_iter().map(|spread| Case::new(&positions::<2>(&mut rng, spread))))? {
        // A diamond holds the circle of radius 0.35 about its centre, and lies within that of radius 0.5.
        let [core, hull] = [0.7, 1.0].map(|width| Segment::new(frame.case.positions(), rig.size, width, None));
        covered += frame.assert_counts(|sample| {
            let (may_be_lit, is_clear_of_the_ends) =
                (hull.is_near(sample.at_px(), 0.5), core.is_clear_of_ends(sample.at_px(), 0.6));
            u32::from(is_clear_of_the_ends && core.count(sample.at_px()) == (1..=1))..=u32::from(may_be_lit)
        });
    }
    assert!(covered > 0);
    Ok(())
}

#[test]
fn stipple_starts_again_with_each_separate_segment() -> Result<()> {
    let mut rng = seeded(85);
    let mut rig = bresenham_rig(32);
    for (factor, width) in [(1, 1.0), (2, 3.0)] {
        (rig.state.line_stipple, rig.state.line_width) = (Some((factor, rng.u16(..))), width);
        let segments: Vec<[Subpx; 2]> = (0..40).map(|_| lattice_points(&mut rng, 2..30)).collect();
        assert_strips(&rig, &rig.draw_one(rig.case(segments.as_flattened()))?, segments.iter().map(|ends| &ends[..]));
    }
    Ok(())
}

#[test]
fn stipple_runs_on_through_long_strips_until_a_restart() -> Result<()> {
    let mut rng = seeded(86);
    let mut rig = bresenham_rig(32).topology(vk::PrimitiveTopology::LINE_STRIP);
    (rig.state.line_stipple, rig.state.primitive_restart) = (Some((3, 0b1011_0011_1000_1101)), true);
    let mut here = [16 * PIXEL; 2];
    let mut step = || {
        here = here.map(|steps| (steps + rng.i64(-3 * PIXEL..=3 * PIXEL)).clamp(2 * PIXEL, 30 * PIXEL));
        here
    };
    let strips = [12_000, 2, 1, 700, 5000].map(|length| (0..length).map(|_| step()).collect::<Vec<_>>());
    let mut vertex_numbers = 0..;
    let indices =
        strips.iter().flat_map(|strip| vertex_numbers.by_ref().take(strip.len()).chain([RESTART]).collect::<Vec<_>>());
    let frame = rig.draw_one(Case { indices: Some(indices.collect()), ..rig.case(&strips.concat()) })?;
    assert_strips(&rig, &frame, strips.iter().map(Vec::as_slice));
    Ok(())
}
