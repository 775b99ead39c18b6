//! The viewport transform, and the rectangles and depth ranges that go with a viewport.

use super::lattice::{Plane, Point, SUBPX, SampleSpan};
use crate::state::{MAX_FRAMEBUFFER_SIZE, Rasterization, Rect, Viewport};

/// How far the guard band reaches past each side of the largest target, in pixels.
const GUARD_REACH: i32 = 32768;
/// The guard band's least and greatest x and y. It depends on neither the viewport nor the scissor.
pub(crate) const GUARD_BAND_SUBPX: [i32; 2] =
    [-GUARD_REACH * SUBPX, (MAX_FRAMEBUFFER_SIZE as i32 + GUARD_REACH) * SUBPX];

#[derive(Clone, Copy, Debug)]
pub(crate) struct ViewportTransform {
    pub scale_subpx: [f32; 2],
    pub centre_subpx: [f32; 2],
    pub depth_scale: f32,
    pub depth_offset: f32,
    /// The least and greatest depth of the view volume.
    pub depth_range: [f32; 2],
    /// What a fragment's depth is clamped to.
    pub depth_limits: [f32; 2],
    pub edges_subpx: Rect,
    /// Whether an edge of the viewport can part the samples of a pixel.
    pub splits_pixels: bool,
    /// The pixels that points and lines may touch.
    pub scissor: Rect,
    /// The pixels that filled triangles may touch.
    pub fill_scissor: Rect,
}

impl ViewportTransform {
    /// `scissor` is already inside the render area. `unrestricted` lets depths leave the range 0 to 1.
    pub fn new(viewport: &Viewport, scissor: Rect, state: &Rasterization, samples: u32, unrestricted: bool) -> Self {
        let Viewport { x, y, width, height, min_depth, max_depth } = *viewport;
        let to_subpx = |pixels: f64| pixels * f64::from(SUBPX);
        let (start, size) = ([x, y].map(f64::from), [width, height].map(f64::from));
        let ends = [0, 1].map(|axis| [start[axis], start[axis] + size[axis]].map(|end| snap(to_subpx(end))));
        let edges_subpx = Rect { min: ends.map(|[a, b]| a.min(b)), max: ends.map(|[a, b]| a.max(b)) };
        let (depth_scale, depth_offset) = if state.negative_one_to_one {
            ((max_depth - min_depth) * 0.5, (max_depth + min_depth) * 0.5)
        } else {
            (max_depth - min_depth, min_depth)
        };
        let depth_range = [min_depth.min(max_depth), min_depth.max(max_depth)];
        let storable = if unrestricted { [f32::MIN, f32::MAX] } else { [0.0, 1.0] };
        Self {
            scale_subpx: size.map(|size| to_subpx(size * 0.5) as f32),
            centre_subpx: [0, 1].map(|axis| to_subpx(start[axis] + size[axis] * 0.5) as f32),
            depth_scale,
            depth_offset,
            depth_range,
            depth_limits: if state.depth_clamp { limit_range(depth_range, storable) } else { storable },
            edges_subpx,
            splits_pixels: samples > 1 && ends.as_flattened().iter().any(|end| end % SUBPX != 0),
            scissor,
            fill_scissor: scissor.intersect(SampleSpan::new(samples).pixels(edges_subpx)),
        }
    }

    /// Whether the transform reverses winding.
    pub fn mirrors(&self) -> bool {
        (self.scale_subpx[0] < 0.0) != (self.scale_subpx[1] < 0.0)
    }

    /// The lattice point nearest to the homogeneous `[x, y, w]`, kept inside the guard band.
    pub fn project(&self, position: [f64; 3]) -> Point {
        [0, 1].map(|axis| {
            snap(position[axis] / position[2] * f64::from(self.scale_subpx[axis]) + f64::from(self.centre_subpx[axis]))
        })
    }

    pub fn depth(&self, z_ndc: f64) -> f64 {
        z_ndc * f64::from(self.depth_scale) + f64::from(self.depth_offset)
    }

    /// A function of normalised x, y and 1, as a function of the lattice.
    pub fn plane(&self, [x, y, c]: [f64; 3]) -> Plane {
        let gradient = [x / f64::from(self.scale_subpx[0]), y / f64::from(self.scale_subpx[1])];
        Plane::through(self.centre_subpx.map(f64::from), gradient) + Plane::constant(c)
    }

    /// The guard band's sides as functions of `[x, y, w]`, positive inside: left, right, top, bottom.
    pub fn guard_planes(&self) -> [[f64; 3]; 4] {
        let ([sx, sy], [cx, cy]) = (self.scale_subpx.map(f64::from), self.centre_subpx.map(f64::from));
        let [least, greatest] = GUARD_BAND_SUBPX.map(f64::from);
        [[sx, 0.0, cx - least], [-sx, 0.0, greatest - cx], [0.0, sy, cy - least], [0.0, -sy, greatest - cy]]
    }
}

/// The nearest lattice coordinate inside the guard band; zero for a NaN.
pub(crate) fn snap(coordinate_subpx: f64) -> i32 {
    (coordinate_subpx.round_ties_even() as i32).clamp(GUARD_BAND_SUBPX[0], GUARD_BAND_SUBPX[1])
}

/// Clamping to the result equals clamping to `range` and then to `limits`. A NaN end becomes the lower limit.
#[inline(always)]
pub(crate) fn limit_range(range: [f32; 2], [least, greatest]: [f32; 2]) -> [f32; 2] {
    let limit = |end: f32| {
        let above = if end > least { end } else { least };
        if above < greatest { above } else { greatest }
    };
    [limit(range[0]), limit(range[1])]
}
