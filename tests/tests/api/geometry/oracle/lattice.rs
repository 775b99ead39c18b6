//! Integer coverage on the subpixel lattice, with y pointing down.

/// Lattice steps in a pixel.
pub const PIXEL: i64 = 256;

/// A point of the target, in lattice steps.
pub type Subpx = [i64; 2];

pub fn to_px(point: Subpx) -> [f64; 2] {
    point.map(|steps| steps as f64 / PIXEL as f64)
}

pub fn centre(pixel: [i64; 2]) -> Subpx {
    pixel.map(|coordinate| coordinate * PIXEL + PIXEL / 2)
}

/// The clip-space position, at depth 0.5, that a viewport of `size` pixels takes to `point` with no rounding.
pub fn position(point: Subpx, size: u32) -> [f32; 4] {
    let [x, y] = to_px(point).map(|px| 2.0 * px / f64::from(size) - 1.0);
    assert!(f64::from(x as f32) == x && f64::from(y as f32) == y, "{point:?} is not exact in a float");
    [x as f32, y as f32, 0.5, 1.0]
}

/// Vulkan spec, `primsrast-multisampling`: the standard sample locations, in lattice steps from a pixel's corner.
pub fn sample_offsets(count: u32) -> Vec<Subpx> {
    // One byte for each sample: x, then y, in sixteenths of a pixel.
    let sixteenths: &[u8] = match count {
        1 => &[0x88],
        2 => &[0xcc, 0x44],
        4 => &[0x62, 0xe6, 0x2a, 0xae],
        8 => &[0x95, 0x7b, 0xd9, 0x53, 0x3d, 0x17, 0xbf, 0xf1],
        16 => &[0x99, 0x75, 0x5a, 0xc7, 0x36, 0xad, 0xdb, 0xb3, 0x6e, 0x81, 0x42, 0x2c, 0x08, 0xf4, 0xef, 0x10],
        _ => panic!("no standard locations for {count} samples"),
    };
    sixteenths.iter().map(|byte| [byte >> 4, byte & 15].map(|part| i64::from(part) * PIXEL / 16)).collect()
}

/// Twice the area: positive if the corners run clockwise on the screen.
pub fn area([a, b, c]: [Subpx; 3]) -> i64 {
    (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
}

/// Whether a point is in a half-plane, given its distance and the direction in which that grows. A point on the
/// boundary belongs to a left edge, or to a level top edge.
pub fn top_left(distance: i64, inwards: [i64; 2]) -> bool {
    (distance, inwards[0], inwards[1]) > (0, 0, 0)
}

/// Whether a convex polygon, in either winding, covers a sample.
pub fn covers(corners: &[Subpx], sample: Subpx) -> bool {
    let winding = area([corners[0], corners[1], corners[2]]).signum();
    corners.iter().zip(corners.iter().cycle().skip(1)).all(|(&from, &to)| {
        top_left(winding * area([from, to, sample]), [winding * (from[1] - to[1]), winding * (to[0] - from[0])])
    })
}

/// Whether a point primitive covers a sample.
pub fn square_covers(centre: Subpx, side: i64, sample: Subpx) -> bool {
    [0, 1].into_iter().all(|axis| (-side..side).contains(&(2 * (sample[axis] - centre[axis]))))
}

pub fn in_rect(rect: client::vk::Rect2D, [x, y]: [i64; 2]) -> bool {
    let within = |pixel: i64, start: i32, length: u32| (0..i64::from(length)).contains(&(pixel - i64::from(start)));
    within(x, rect.offset.x, rect.extent.width) && within(y, rect.offset.y, rect.extent.height)
}
