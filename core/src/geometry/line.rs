//! Lines: rectangular, smooth and Bresenham, with stipple.
//!
//! The sides of the view volume shorten a line but never move it: its direction comes from the ends that the guard
//! band and the other planes leave.

use super::guard_band::{CANCELLED, Homogeneous, cross, dot, intersect};
use super::lattice::{Edge, HALF_SUBPX, Plane, Point, SUBPX, SampleSpan, bounding_box};
use super::outcode::{CLIP_DISTANCES, FAR, NEAR, Outcode, SIDES, UNPLACED};
use super::shape::{Depth, End, Equations, Gradients, LocalFrame, Shape, Stipple};
use super::state::GeometryState;
use super::viewport::{ViewportTransform, snap};
use super::volume::{ClipVertex, Source, planes};
use crate::counters::Fate;
use crate::simd::round_to_int;
use crate::state::{LineMode, Rect, SUBPIXEL_BITS};

/// The part of a line primitive inside the guard band, the depth planes and the clip distances.
pub(crate) fn cut_line(source: &Source, viewport: &ViewportTransform) -> Option<[ClipVertex; 2]> {
    let whole = [source.vertices[0], source.vertices[1]];
    let crossed = source.crossed & (NEAR | FAR | CLIP_DISTANCES);
    // A line that only touches a plane from outside is settled here, before a cut can round its distance to zero.
    if planes(crossed).any(|plane| whole.iter().all(|end| source.distance(plane, end) <= 0.0)) {
        return None;
    }
    let (mut ends, mut cut_by) = (whole, [None; 2]);
    if source.crossed & UNPLACED != 0 {
        let line = cross(whole[0].homogeneous(), whole[1].homogeneous());
        for side in viewport.guard_planes() {
            let leaving = match ends.map(|end| dot(end.homogeneous(), side) < 0.0) {
                [true, true] => return None,
                [false, false] => continue,
                [_, second] => second,
            };
            let distances = whole.map(|end| dot(end.homogeneous(), side));
            let mut cut = ClipVertex::cut(&whole[0], &whole[1], distances);
            let [x, y, w] = intersect(line, side, leaving).map(|c| c / (distances[0] - distances[1]).abs());
            cut.position = [x, y, cut.position[2], w];
            (ends[usize::from(leaving)], cut_by[usize::from(leaving)]) = (cut, Some(side));
        }
    }
    let has_cancelled = |end: &ClipVertex| {
        end.position[3] < CANCELLED * (0..2).map(|i| end.weights[i] * whole[i].position[3].abs()).sum::<f64>()
    };
    let cut = match ends.iter().any(has_cancelled) {
        true => cut_beside_the_eye(source, ends, cut_by, crossed),
        false => source.cut_segment(ends, crossed),
    };
    cut.filter(|ends| ends.iter().all(|end| end.position[3] > 0.0))
}

/// Cuts what the guard band has left of a line, where the vertices' shares cancel at an end. There z and the clip
/// distances are found as x, y and w were, from cross products, and the rest of the cut starts from those.
#[cold]
fn cut_beside_the_eye(
    source: &Source,
    ends: [ClipVertex; 2],
    cut_by: [Option<Homogeneous>; 2],
    crossed: Outcode,
) -> Option<[ClipVertex; 2]> {
    let [a, b] = [0, 1].map(|vertex| source.vertices[vertex].homogeneous());
    let at_end = |end: usize, values: [f64; 3]| {
        cut_by[end].map_or(values[end], |side| {
            let minors = [0, 1, 2].map(|axis| values[1] * a[axis] - values[0] * b[axis]);
            dot(minors, side) / (dot(a, side) - dot(b, side))
        })
    };
    let vertices = [0, 1, 1].map(|end| {
        let ([x, y, _, w], z) = (ends[end].position, at_end(end, source.vertices.map(|vertex| vertex.position[2])));
        let weights = [0, 1, 2].map(|vertex| f64::from(vertex == end));
        ClipVertex { position: [x, y, z, w], weights, ..ends[end] }
    });
    let distances = source.distances.map(|values| [0, 1, 1].map(|end| at_end(end, values)));
    let cut = Source { vertices, distances, ..*source }.cut_segment([vertices[0], vertices[1]], crossed)?;
    Some(cut.map(|end| {
        let weights = [0, 1, 2].map(|i| end.weights[0] * ends[0].weights[i] + end.weights[1] * ends[1].weights[i]);
        ClipVertex { weights, ..end }
    }))
}

/// A segment on the lattice, whose ends differ.
pub(crate) struct Segment {
    ends: [Point; 2],
    /// The ends of the part inside the viewport.
    visible: [Point; 2],
    direction: [i32; 2],
    length_subpx: f64,
}

/// Where stipple starts on a segment, and how far the segment moves it.
struct Progress {
    counter: Plane,
    length: f64,
}

/// `stipple_counter` is the count at the line's start, and becomes the count at its end.
pub(crate) fn line_shape(
    source: &Source,
    ends: [ClipVertex; 2],
    viewport: &ViewportTransform,
    state: &GeometryState,
    stipple_counter: &mut f64,
) -> Result<Shape, Fate> {
    let ends = ends.map(|end| end.end(viewport));
    let points = ends.map(|end| end.point);
    if points[0] == points[1] {
        return Err(Fate::ZeroArea);
    }
    let visible = if source.crossed & SIDES == 0 { Some(points) } else { shorten(points, viewport.edges_subpx) };
    let segment = Segment { visible: visible.unwrap_or(points), ..Segment::new(points) };
    let mut shape = Shape { equations: line_equations(ends, source.vertex_w()), ..Shape::default() };
    let (raster, width) = (&state.rasterization, state.line_width);
    let progress = match raster.line_mode {
        LineMode::Rectangular => segment.rectangle(&mut shape, width, 0.0, state.span),
        LineMode::Smooth => segment.smooth(&mut shape, width),
        LineMode::Bresenham => segment.bresenham(&mut shape, (width.round() as i32).max(1)),
    };
    if raster.stipple_enable {
        let factor = raster.stipple_factor.max(1);
        let counter = progress.counter + Plane::constant(*stipple_counter);
        shape.rarities.get_or_insert_default().stipple =
            Some(Stipple { counter, factor, pattern: raster.stipple_pattern });
        *stipple_counter = (*stipple_counter + progress.length) % (16.0 * f64::from(factor));
    }
    visible.map(|_| shape).ok_or(Fate::Outside)
}

/// Vulkan spec, `primsrast-lines-basic`: a fragment takes the values at the nearest point of the line.
#[inline(always)]
pub(crate) fn line_equations([start, end]: [End; 2], vertex_w: [f64; 2]) -> Equations {
    let [dx, dy] = [f64::from(end.point[0] - start.point[0]), f64::from(end.point[1] - start.point[1])];
    let t = Plane::through(start.point.map(f64::from), [dx, dy]) * (dx * dx + dy * dy).recip();
    let along = |from: f64, to: f64| t * (to - from) + Plane::constant(from);
    let weight = |vertex: usize| along(start.weights[vertex] * start.inverse_w, end.weights[vertex] * end.inverse_w);
    Equations {
        gradients: Gradients {
            weights_over_w: [weight(0), weight(1)],
            inverse_w: along(start.inverse_w, end.inverse_w),
            vertex_w,
        },
        depth: Depth {
            plane: along(start.depth, end.depth),
            range: [start.depth.min(end.depth) as f32, start.depth.max(end.depth) as f32],
        },
        frame: LocalFrame::default(),
    }
}

/// The part of a segment inside a closed box.
fn shorten(ends: [Point; 2], bounds: Rect) -> Option<[Point; 2]> {
    let start = ends[0].map(f64::from);
    let direction = [0, 1].map(|axis| f64::from(ends[1][axis] - ends[0][axis]));
    let (mut enter, mut leave) = (0.0f64, 1.0f64);
    for axis in 0..2 {
        if direction[axis] != 0.0 {
            let [a, b] =
                [bounds.min, bounds.max].map(|corner| (f64::from(corner[axis]) - start[axis]) / direction[axis]);
            (enter, leave) = (enter.max(a.min(b)), leave.min(a.max(b)));
        } else if !(bounds.min[axis]..=bounds.max[axis]).contains(&ends[0][axis]) {
            return None;
        }
    }
    (enter < leave).then(|| [enter, leave].map(|t| [0, 1].map(|axis| snap(start[axis] + t * direction[axis]))))
}

impl Segment {
    #[inline(always)]
    pub fn new(ends: [Point; 2]) -> Self {
        let direction = [ends[1][0] - ends[0][0], ends[1][1] - ends[0][1]];
        let [dx, dy] = direction.map(f64::from);
        Self { ends, visible: ends, direction, length_subpx: (dx * dx + dy * dy).sqrt() }
    }

    #[inline(always)]
    fn unit(&self) -> [f64; 2] {
        self.direction.map(|d| f64::from(d) / self.length_subpx)
    }

    /// The edges and box of a rectangle with its corners on the lattice, grown by `margin` pixels all round.
    #[inline(always)]
    pub fn outline(&self, width: f64, margin: f64) -> ([Edge; 4], Rect) {
        let ([ux, uy], [dx, dy]) = (self.unit(), self.direction);
        let scaled = |c: f64, pixels: f64| round_to_int(c * pixels * f64::from(SUBPX));
        let across = [scaled(-uy, width * 0.5 + margin), scaled(ux, width * 0.5 + margin)];
        let beyond = if margin == 0.0 { [0; 2] } else { [scaled(ux, margin), scaled(uy, margin)] };
        let moved = |point: Point, by: [i32; 2], sign: i32| [point[0] + sign * by[0], point[1] + sign * by[1]];
        let [start, end] = [moved(self.visible[0], beyond, -1), moved(self.visible[1], beyond, 1)];
        let edges = [
            Edge::through(moved(self.ends[0], across, -1), [-dy, dx]),
            Edge::through(moved(self.ends[0], across, 1), [dy, -dx]),
            Edge::through(start, [across[1], -across[0]]),
            Edge::through(end, [-across[1], across[0]]),
        ];
        // One step more, since a shortened end is rounded off the line.
        let (reach, Rect { min, max }) = ([across[0].abs() + 1, across[1].abs() + 1], bounding_box(&[start, end]));
        (edges, Rect { min: moved(min, reach, -1), max: moved(max, reach, 1) })
    }

    fn rectangle(&self, shape: &mut Shape, width: f64, margin: f64, span: SampleSpan) -> Progress {
        let ((edges, box_subpx), [ux, uy]) = (self.outline(width, margin), self.unit());
        (shape.edges, shape.pixels) = (edges.into(), span.pixels(box_subpx));
        let per_pixel = f64::from(SUBPX).recip();
        Progress {
            counter: Plane::through(self.ends[0].map(f64::from), [ux, uy]) * per_pixel,
            length: self.length_subpx * per_pixel,
        }
    }

    /// The pixels whose centres are within half a pixel of the rectangle. The fragment routine works out how much of
    /// each is covered from the shape's frame.
    fn smooth(&self, shape: &mut Shape, width: f64) -> Progress {
        let ([ux, uy], per_pixel) = (self.unit(), f64::from(SUBPX).recip());
        let [start, end] = self.visible.map(|point| point.map(f64::from));
        let middle = [0, 1].map(|axis| (start[axis] + end[axis]) * 0.5);
        let length = ((end[0] - start[0]) * ux + (end[1] - start[1]) * uy) * per_pixel;
        shape.whole_pixels = true;
        shape.equations.frame = LocalFrame {
            axes: [[-uy, ux], [ux, uy]].map(|gradient| Plane::through(middle, gradient) * per_pixel),
            half_size: [width, length].map(|size| (size * 0.5) as f32),
        };
        self.rectangle(shape, width, 0.5, SampleSpan::CENTRE)
    }

    /// Vulkan spec, `primsrast-lines-bresenham`: the diamond-exit rule, with its perturbation by (-e, -e^2).
    ///
    /// Between its ends, a line meets one diamond in each column (for a y-major line, each row): the one whose centre
    /// is within half a pixel of it. So it is a band of two edges, over a range of columns that its ends decide.
    fn bresenham(&self, shape: &mut Shape, width: i32) -> Progress {
        let major = usize::from(self.direction[1].abs() > self.direction[0].abs());
        let minor = 1 - major;
        let sign = self.direction[major].signum();
        let (run, rise) = (self.direction[major].abs(), self.direction[minor] * sign);
        let shifted = |mut point: Point| {
            point[minor] -= (width - 1) * HALF_SUBPX;
            point
        };
        let next_column = |point: Point| first_column_not_left(shifted(point), major, sign);
        let [first, past] = self.visible.map(next_column);

        // The perturbation moves an x-major line toward greater y if it rises, and any other toward less.
        let ties_go_up = major == 0 && rise > 0;
        let mut gradient = [0; 2];
        (gradient[minor], gradient[major]) = (run, -rise);
        let [a, b] = gradient;
        let base = shifted(self.ends[0]);
        let at_line = -(i64::from(a) * i64::from(base[0]) + i64::from(b) * i64::from(base[1]));
        let lower = at_line + i64::from(run) * i64::from(HALF_SUBPX) - i64::from(ties_go_up);
        let upper = i64::from(run) * i64::from(width * SUBPX) - 1 - lower;
        shape.edges.extend([Edge { a, b, c: lower }, Edge { a: -a, b: -b, c: upper }]);
        shape.whole_pixels = true;

        let bounds = bounding_box(&self.visible);
        shape.pixels.min[minor] = (bounds.min[minor] >> SUBPIXEL_BITS) - width / 2 - 2;
        shape.pixels.max[minor] = (bounds.max[minor] >> SUBPIXEL_BITS) + width / 2 + 3;
        (shape.pixels.min[major], shape.pixels.max[major]) =
            if sign > 0 { (first, past) } else { (past + 1, first + 1) };

        let [start, end] = self.ends.map(next_column);
        let (mut origin, mut step) = ([0.0; 2], [0.0; 2]);
        (origin[major], step[major]) = (f64::from(start * SUBPX + HALF_SUBPX), f64::from(sign) / f64::from(SUBPX));
        Progress { counter: Plane::through(origin, step), length: f64::from((end - start).abs()) }
    }
}

/// Going along `major` in the direction of `sign`, the first column whose diamond a line at `point` has yet to leave.
fn first_column_not_left(point: Point, major: usize, sign: i32) -> i32 {
    let pixel = point.map(|c| (c - 1) >> SUBPIXEL_BITS);
    let from_centre = [0, 1].map(|axis| point[axis] - pixel[axis] * SUBPX - HALF_SUBPX);
    let distance = from_centre[0].abs() + from_centre[1].abs();
    let in_diamond = distance < HALF_SUBPX || (distance == HALF_SUBPX && from_centre[0] > 0);
    let past_centre = (from_centre[major] > 0) == (sign > 0);
    pixel[major] + if past_centre && !in_diamond { sign } else { 0 }
}
