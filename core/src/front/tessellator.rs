//! The fixed-function tessellator (Vulkan spec, `tessellation` and the appendix on invariance).
//!
//! Coordinates are multiples of 2^-23, so `1 - x` is exact and a triangle's three sum to one. The points of an edge
//! depend on its level and the spacing alone, and its second half mirrors its first: patches cannot crack.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;
use spirv_vs::Spacing;

const MAX_LEVEL: u32 = 64;
/// The coordinate 1.
const ONE: u32 = 1 << 23;
/// Fractional levels are rounded up to this many steps for each unit. The shortest segment is then 256 units long,
/// so that rounding coordinates turns no triangle over.
const LEVEL_STEPS: u32 = 256;
const CACHED_PATTERNS: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Domain {
    Triangle,
    Quad,
    Isolines,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Mode {
    pub domain: Domain,
    pub spacing: Spacing,
    pub points: bool,
    /// Triangles have a negative signed area in (u, v).
    pub reversed: bool,
}

/// A clamped tessellation level.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Level {
    segments: u16,
    /// In [`LEVEL_STEPS`]. All segments but two are as long as its reciprocal.
    steps: u16,
}

impl Level {
    const UNDIVIDED: Self = Self { segments: 1, steps: LEVEL_STEPS as u16 };

    fn new(level: f32, spacing: Spacing) -> Self {
        let (min, max) = match spacing {
            Spacing::Equal => (1, MAX_LEVEL),
            Spacing::FractionalEven => (2, MAX_LEVEL),
            Spacing::FractionalOdd => (1, MAX_LEVEL - 1),
        };
        // `max` comes first, to turn a NaN into the least level.
        let scaled = level.max(min as f32).min(max as f32) * LEVEL_STEPS as f32;
        let steps = scaled as u32 + u32::from((scaled as u32 as f32) < scaled);
        let whole = steps.div_ceil(LEVEL_STEPS);
        let (segments, steps) = match spacing {
            Spacing::Equal => (whole, whole * LEVEL_STEPS),
            Spacing::FractionalEven => (whole.next_multiple_of(2), steps),
            Spacing::FractionalOdd => (whole | 1, steps),
        };
        Self { segments: segments as u16, steps: steps as u16 }
    }

    /// An inner level of one counts as one and a little, unless all the patch's levels are one.
    fn as_inner(self, spacing: Spacing) -> Self {
        match spacing {
            _ if self != Self::UNDIVIDED => self,
            Spacing::FractionalOdd => Self { segments: 3, ..self },
            _ => Self::new(2.0, spacing),
        }
    }

    /// Where point `n` of the edge lies. The two short segments lie next to its middle, so points move smoothly as
    /// the level grows.
    fn point(self, n: usize) -> u32 {
        let segments = usize::from(self.segments);
        if 2 * n > segments {
            return ONE - self.point(segments - n);
        }
        let half_segments = |count: usize| {
            let exact = f64::from(ONE / 2 * LEVEL_STEPS) * count as f64 / f64::from(self.steps);
            (exact + 0.5) as u32
        };
        if n == segments / 2 { ONE / 2 - half_segments(segments % 2) } else { half_segments(2 * n) }
    }

    fn segments(self) -> usize {
        self.segments.into()
    }
}

/// All that a pattern depends on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Key {
    mode: Mode,
    outer: [Level; 4],
    inner: [Level; 2],
}

/// A tessellated domain.
#[derive(Debug, Default)]
pub(super) struct Pattern {
    key: Option<Key>,
    pub u: Vec<f32>,
    pub v: Vec<f32>,
    /// A point or line repeats its last vertex.
    pub primitives: Vec<[u16; 3]>,
}

/// One side of a ring: its vertices, each with how far along the domain's edge it lies.
type Side = Vec<(u16, u32)>;

/// Makes patterns, and remembers the latest.
#[derive(Default)]
pub(super) struct Tessellator {
    cache: [Pattern; CACHED_PATTERNS],
    /// The sides of two neighbouring rings. Rings run so that the area inside them is positive.
    outside: [Side; 4],
    inside: [Side; 4],
}

impl Tessellator {
    /// `None` if the patch is discarded.
    pub fn tessellate(&mut self, mode: Mode, outer: [f32; 4], inner: [f32; 2]) -> Option<&Pattern> {
        let (outer_count, inner_count) = match mode.domain {
            Domain::Triangle => (3, 1),
            Domain::Quad => (4, 2),
            Domain::Isolines => (2, 0),
        };
        if !outer[..outer_count].iter().all(|&level| level > 0.0) {
            return None;
        }
        let level = |level, is_used| if is_used { Level::new(level, mode.spacing) } else { Level::UNDIVIDED };
        let mut key = Key {
            mode,
            outer: std::array::from_fn(|edge| level(outer[edge], edge < outer_count)),
            inner: std::array::from_fn(|axis| level(inner[axis], axis < inner_count)),
        };
        if mode.domain == Domain::Isolines {
            key.outer[0] = Level::new(outer[0], Spacing::Equal);
        }
        let slot = FxBuildHasher.hash_one(key) as usize % CACHED_PATTERNS;
        if self.cache[slot].key != Some(key) {
            Maker { pattern: &mut self.cache[slot], outside: &mut self.outside, inside: &mut self.inside }.make(key);
        }
        Some(&self.cache[slot])
    }
}

struct Maker<'a> {
    pattern: &'a mut Pattern,
    outside: &'a mut [Side; 4],
    inside: &'a mut [Side; 4],
}

impl Maker<'_> {
    fn make(&mut self, key: Key) {
        self.pattern.key = Some(key);
        self.pattern.u.clear();
        self.pattern.v.clear();
        self.pattern.primitives.clear();
        let is_undivided = key.outer.iter().chain(&key.inner).all(|&level| level == Level::UNDIVIDED);
        let inner = (!is_undivided).then(|| key.inner.map(|level| level.as_inner(key.mode.spacing)));
        match key.mode.domain {
            Domain::Triangle => self.triangle(key.outer, inner.map(|[level, _]| level)),
            Domain::Quad => self.quad(key.outer, inner),
            Domain::Isolines => self.isolines(key.outer[0], key.outer[1]),
        }
        let Pattern { u, primitives, .. } = self.pattern;
        if key.mode.points {
            primitives.clear();
            primitives.extend((0..u.len() as u16).map(|vertex| [vertex; 3]));
        } else if key.mode.reversed && key.mode.domain != Domain::Isolines {
            primitives.iter_mut().for_each(|triangle| triangle.swap(1, 2));
        }
    }

    fn isolines(&mut self, lines: Level, along: Level) {
        for line in 0..lines.segments() {
            for n in 0..=along.segments() {
                let end = self.pattern.add_vertex([along.point(n), lines.point(line)]);
                if n != 0 {
                    self.pattern.primitives.push([end - 1, end, end]);
                }
            }
        }
    }

    fn triangle(&mut self, outer: [Level; 4], inner: Option<Level>) {
        // Sides 0, 1 and 2 are v = 0, w = 0 and u = 0. `depth` is that coordinate, and `along` the one that grows.
        let place = |side: usize, along: u32, depth: u32| match side {
            0 => [along, depth],
            1 => [ONE - along - depth, along],
            _ => [depth, ONE - along - depth],
        };
        let levels = [outer[1], outer[2], outer[0]];
        self.pattern.add_ring(&mut self.outside[..3], |side| (levels[side], 0), |side, at, _| place(side, at, 0));
        if let Some(inner) = inner {
            for ring in 1..=inner.segments() / 2 {
                // A ring's points lie square to the points of the divided edge, which moves each back by half its depth.
                let half_depth = (inner.point(ring) + 1) / 3;
                let depth = 2 * half_depth;
                let place = |side, at, is_corner| place(side, if is_corner { depth } else { at - half_depth }, depth);
                self.pattern.add_ring(&mut self.inside[..3], |_| (inner, ring), place);
                self.stitch(3);
                std::mem::swap(self.outside, self.inside);
            }
        }
        if self.outside[0].len() == 2 {
            self.pattern.primitives.push([0, 1, 2].map(|side| self.outside[side][0].0));
        }
    }

    fn quad(&mut self, outer: [Level; 4], inner: Option<[Level; 2]>) {
        // The sides are v = 0, u = 1, v = 1 and u = 0.
        let levels = [outer[1], outer[2], outer[3], outer[0]];
        let place = |side: usize, at: u32, _| [[at, 0], [ONE, at], [ONE - at, ONE], [0, ONE - at]][side];
        self.pattern.add_ring(self.outside, |side| (levels[side], 0), place);
        let Some([along_u, along_v]) = inner else { return self.pattern.primitives.extend([[0, 1, 2], [0, 2, 3]]) };

        let (columns, rows, first) = (along_u.segments() - 1, along_v.segments() - 1, self.pattern.u.len());
        self.pattern.u.extend((1..=columns).map(|column| to_float(along_u.point(column))));
        for row in 1..=rows {
            if row > 1 {
                self.pattern.u.extend_from_within(first..first + columns);
            }
            self.pattern.v.resize(self.pattern.u.len(), to_float(along_v.point(row)));
        }
        let grid = |column: usize, row: usize| (first + row * columns + column) as u16;
        for (side, vertices) in self.inside.iter_mut().enumerate() {
            let level = [along_u, along_v][side % 2];
            let vertex = |n: usize| match side {
                0 => grid(n, 0),
                1 => grid(columns - 1, n),
                2 => grid(columns - 1 - n, rows - 1),
                _ => grid(0, rows - 1 - n),
            };
            vertices.clear();
            vertices.extend((0..level.segments() - 1).map(|n| (vertex(n), level.point(n + 1))));
        }
        self.stitch(4);
        for row in 1..rows {
            for column in 1..columns {
                let [a, b, c, d] =
                    [grid(column - 1, row - 1), grid(column, row - 1), grid(column, row), grid(column - 1, row)];
                // Diagonals point at the centre, so that the pattern is symmetric.
                let is_rising = (2 * column <= columns) == (2 * row <= rows);
                self.pattern.primitives.extend(if is_rising { [[a, b, c], [a, c, d]] } else { [[a, b, d], [b, c, d]] });
            }
        }
    }

    /// Fills the band between the two rings. Each triangle takes the next segment of the side whose segment has the
    /// earlier middle.
    fn stitch(&mut self, sides: usize) {
        for (outside, inside) in self.outside.iter().zip(self.inside.iter()).take(sides) {
            let (mut outside, mut inside) = (&outside[..], &inside[..]);
            let twice_middle = |side: &[(u16, u32)]| side.get(1).map_or(u32::MAX, |end| side[0].1 + end.1);
            while outside.len() > 1 || inside.len() > 1 {
                let (outer_middle, inner_middle) = (twice_middle(outside), twice_middle(inside));
                if outer_middle < inner_middle || (outer_middle == inner_middle && outer_middle < ONE) {
                    self.pattern.primitives.push([outside[0].0, outside[1].0, inside[0].0]);
                    outside = &outside[1..];
                } else {
                    self.pattern.primitives.push([outside[0].0, inside[1].0, inside[0].0]);
                    inside = &inside[1..];
                }
            }
        }
    }
}

fn to_float(coordinate: u32) -> f32 {
    coordinate as f32 / ONE as f32
}

impl Pattern {
    fn add_vertex(&mut self, [u, v]: [u32; 2]) -> u16 {
        self.u.push(to_float(u));
        self.v.push(to_float(v));
        (self.u.len() - 1) as u16
    }

    /// Adds a ring's vertices. `division` gives a side's level, and how many of its points to leave out at each end.
    /// `place` gets the side, a point of that level, and whether it is the side's first.
    fn add_ring(
        &mut self,
        sides: &mut [Side],
        division: impl Fn(usize) -> (Level, usize),
        place: impl Fn(usize, u32, bool) -> [u32; 2],
    ) {
        let (first, side_count) = (self.u.len() as u16, sides.len());
        for (side, vertices) in sides.iter_mut().enumerate() {
            let (level, inset) = division(side);
            let end = level.segments() - inset;
            vertices.clear();
            for n in inset..end {
                let at = level.point(n);
                vertices.push((self.add_vertex(place(side, at, n == inset)), at));
            }
            let is_single_point = inset == end;
            if is_single_point && side == 0 {
                self.add_vertex(place(side, level.point(end), true));
            }
            let next_corner = if is_single_point || side + 1 == side_count { first } else { self.u.len() as u16 };
            vertices.push((next_corner, level.point(end)));
        }
    }
}
