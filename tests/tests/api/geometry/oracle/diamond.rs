//! The diamond-exit rule, word for word from the Vulkan spec's `primsrast-lines-bresenham`.

use super::lattice::{self, PIXEL, Subpx};

/// Lattice steps are multiplied by 2^60, which makes room for the spec's ε as 2^30 and ε² as 1.
const SCALE: i128 = 1 << 60;
const PERTURBATION: [i128; 2] = [1 << 30, 1];
const RADIUS: i128 = PIXEL as i128 / 2 * SCALE;

/// The pixels of a segment one pixel wide, from its start to its end. Those well outside the target are left out.
pub fn pixels([start, end]: [Subpx; 2], target_size: u32) -> Vec<[i64; 2]> {
    const MARGIN: i64 = 16;
    let candidates = |axis: usize| {
        let first = start[axis].min(end[axis]).div_euclid(PIXEL) - 1;
        let last = start[axis].max(end[axis]).div_euclid(PIXEL) + 1;
        first.max(-MARGIN)..=last.min(i64::from(target_size) + MARGIN)
    };
    let all = candidates(0).flat_map(|x| candidates(1).map(move |y| [x, y]));
    let mut pixels: Vec<_> = all.filter(|&pixel| exits(start, end, lattice::centre(pixel))).collect();
    pixels.sort_by_key(|pixel| pixel[0] * (end[0] - start[0]) + pixel[1] * (end[1] - start[1]));
    pixels
}

/// For each step of a wide segment, its run of pixels across the minor direction.
pub fn wide_pixels(mut ends: [Subpx; 2], width: i64, target_size: u32) -> Vec<Vec<[i64; 2]>> {
    let minor = usize::from((ends[1][0] - ends[0][0]).abs() >= (ends[1][1] - ends[0][1]).abs());
    ends.iter_mut().for_each(|end| end[minor] -= (width - 1) * PIXEL / 2);
    let run = |first: [i64; 2]| {
        (0..width).map(|step| [0, 1].map(|axis| first[axis] + if axis == minor { step } else { 0 })).collect()
    };
    pixels(ends, target_size).into_iter().map(run).collect()
}

/// Turned by 45 degrees the diamond is a square, which the segment meets unless one of three axes separates them.
fn exits(start: Subpx, end: Subpx, centre: Subpx) -> bool {
    let turn = |[x, y]: [i128; 2]| [x + y, x - y];
    let relative =
        |point: Subpx| turn([0, 1].map(|axis| i128::from(point[axis] - centre[axis]) * SCALE - PERTURBATION[axis]));
    let (from, to) = (relative(start), relative(end));
    let direction = turn([0, 1].map(|axis| i128::from(end[axis] - start[axis])));
    let overlaps = |axis: usize| from[axis].min(to[axis]) < RADIUS && from[axis].max(to[axis]) > -RADIUS;
    let offset = from[0] * direction[1] - from[1] * direction[0];
    let meets = overlaps(0) && overlaps(1) && offset.abs() < RADIUS * (direction[0].abs() + direction[1].abs());
    meets && to[0].abs().max(to[1].abs()) >= RADIUS
}

#[test]
fn ties_follow_the_perturbation_and_the_last_pixel_is_left_out() {
    let between_centres = |ends: [[i64; 2]; 2]| pixels(ends.map(lattice::centre), 8);
    // Column 1 is crossed on the border of two rows, which -ε moves the line off: down if it falls, up if it rises.
    assert_eq!(between_centres([[0, 0], [2, 1]]), [[0, 0], [1, 1]]);
    assert_eq!(between_centres([[2, 1], [0, 0]]), [[2, 1], [1, 1]]);
    assert_eq!(between_centres([[0, 1], [2, 0]]), [[0, 1], [1, 0]]);
    // Along a border only -ε² decides, for the row above.
    assert_eq!(pixels([[0, PIXEL], [2 * PIXEL, PIXEL]], 8), [[0, 0], [1, 0]]);
}
