//! The general form of a primitive on the screen: any point or line, and any triangle that its own three edges do
//! not describe.

use smallvec::SmallVec;

use super::lattice::{Edge, Plane, Point, SUBPX, area_planes, doubled_area, exponent, power_of_two};
use super::outcode::ScreenVertex;
use crate::state::{DepthBias, Rect};

/// What is interpolated over a primitive.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Gradients {
    /// The perspective-correct weights of the second and third vertex, each divided by the fragment's w.
    pub weights_over_w: [Plane; 2],
    pub inverse_w: Plane,
    /// The w of those two vertices. A weight over w, times this, is the weight without perspective.
    pub vertex_w: [f64; 2],
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Depth {
    pub plane: Plane,
    /// The least and greatest depth of the primitive.
    pub range: [f32; 2],
}

/// All that varies over a primitive.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Equations {
    pub gradients: Gradients,
    pub depth: Depth,
    pub frame: LocalFrame,
}

impl Equations {
    /// For a triangle whose vertices are all on the lattice, everything comes from its snapped edge functions.
    pub fn of_triangle(vertices: [ScreenVertex; 3]) -> Self {
        let points = vertices.map(|vertex| vertex.point);
        let inverse_area = 1.0 / doubled_area(points) as f64;
        let [_, second, third] = area_planes(points).map(|plane| plane * inverse_area);
        // Differences from the first vertex, so that a constant stays exact.
        let interpolate = |[p, q, r]: [f64; 3]| second * (q - p) + third * (r - p) + Plane::constant(p);
        let (depths, inverse_w) =
            (vertices.map(|vertex| vertex.depth), vertices.map(|vertex| f64::from(vertex.inverse_w)));
        Self {
            gradients: Gradients {
                weights_over_w: [second * inverse_w[1], third * inverse_w[2]],
                inverse_w: interpolate(inverse_w),
                vertex_w: [inverse_w[1].recip(), inverse_w[2].recip()],
            },
            depth: Depth {
                plane: interpolate(depths.map(f64::from)),
                range: [depths[0].min(depths[1]).min(depths[2]), depths[0].max(depths[1]).max(depths[2])],
            },
            frame: LocalFrame::default(),
        }
    }
}

/// A point, or an end of a line.
#[derive(Clone, Copy, Debug)]
pub(crate) struct End {
    pub point: Point,
    pub depth: f64,
    pub inverse_w: f64,
    /// Its share of the primitive's second and third vertex.
    pub weights: [f64; 2],
}

impl End {
    /// The primitive's own first or second vertex.
    #[inline(always)]
    pub fn of_vertex(vertex: &ScreenVertex, corner: u8) -> Self {
        Self {
            point: vertex.point,
            depth: vertex.depth.into(),
            inverse_w: vertex.inverse_w.into(),
            weights: [corner.into(), 0.0],
        }
    }
}

/// Depth bias for one depth format.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bias {
    pub factors: DepthBias,
    /// The minimum resolvable difference of a fixed-point format; `None` for floats.
    pub unit: Option<f64>,
}

impl Bias {
    /// Vulkan spec, `primsrast-depthbias-computation`. `visible` is the range of depths that clipping leaves.
    pub fn offset(&self, depth: Plane, visible: [f32; 2]) -> f64 {
        let largest = visible[0].abs().max(visible[1].abs()).clamp(f32::MIN_POSITIVE, f32::MAX);
        let unit = self.unit.unwrap_or_else(|| power_of_two(exponent(largest.into()) - 23));
        let slope = depth.x.abs().max(depth.y.abs()) * f64::from(SUBPX);
        let offset = slope * f64::from(self.factors.slope) + unit * f64::from(self.factors.constant);
        let [least, greatest] = self.limits().map(f64::from);
        offset.max(least).min(greatest)
    }

    /// What the offset is clamped to.
    #[inline(always)]
    pub fn limits(&self) -> [f32; 2] {
        let clamp = self.factors.clamp;
        [if clamp < 0.0 { clamp } else { f32::MIN }, if clamp > 0.0 { clamp } else { f32::MAX }]
    }
}

impl Depth {
    pub fn shifted(self, offset: f64) -> Self {
        Self {
            plane: self.plane + Plane::constant(offset),
            range: self.range.map(|end| (f64::from(end) + offset) as f32),
        }
    }
}

/// Coordinates within a point (`PointCoord`), or across and along a line from its middle, in pixels.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct LocalFrame {
    pub axes: [Plane; 2],
    /// Half a line's width and length.
    pub half_size: [f32; 2],
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Stipple {
    /// The counter, before it is rounded down.
    pub counter: Plane,
    pub factor: u32,
    pub pattern: u16,
}

impl Stipple {
    pub fn keeps(&self, sample: Point) -> bool {
        self.pattern >> (self.counter.at(sample) as u64 / u64::from(self.factor) % 16) & 1 != 0
    }
}

/// What few shapes have.
#[derive(Clone, Debug, Default)]
pub(crate) struct Rarities {
    /// An outline that snapping has left concave, as a fan. A sample is inside if an odd number of these hold it.
    pub fan: Vec<[Edge; 3]>,
    pub stipple: Option<Stipple>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Shape {
    /// No sample outside these pixels is covered. The scissor has no part in this.
    pub pixels: Rect,
    /// A covered sample is inside all of these.
    pub edges: SmallVec<[Edge; 4]>,
    /// The pixel's centre decides for all its samples.
    pub whole_pixels: bool,
    /// A filled polygon, which the viewport limits as well as the scissor.
    pub filled: bool,
    pub equations: Equations,
    pub rarities: Option<Box<Rarities>>,
}

impl Shape {
    /// Adds the edges of a polygon of either winding. Gives `false` if it has no area.
    pub fn add_outline(&mut self, outline: &[Point]) -> bool {
        let fan = || outline[1..].windows(2).map(|pair| [outline[0], pair[0], pair[1]]);
        let sides = || outline.iter().zip(outline.iter().cycle().skip(1)).filter(|(from, to)| from != to);
        let winding = fan().map(doubled_area).sum::<i64>().signum();
        if fan().all(|triangle| doubled_area(triangle) == 0) {
            return false;
        }
        let has_all_inside =
            |from: Point, to: Point| outline.iter().all(|&point| doubled_area([from, to, point]) * winding >= 0);
        if winding != 0 && sides().all(|(&from, &to)| has_all_inside(from, to)) {
            self.edges.extend(
                sides().map(|(&from, &to)| if winding > 0 { Edge::between(from, to) } else { Edge::between(to, from) }),
            );
        } else {
            let triangles = fan().filter(|&triangle| doubled_area(triangle) != 0);
            self.rarities.get_or_insert_default().fan =
                triangles.map(|points| Edge::of_triangle(points, doubled_area(points))).collect();
        }
        true
    }
}
