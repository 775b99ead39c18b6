//! Which vertices of a run make each primitive (Vulkan spec, `drawing-primitive-topologies`). A run is a stretch of
//! a draw with no restart in it.

use std::ops::Range;

use super::PrimitiveKind;
use crate::state::PrimitiveTopology;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Shape {
    List,
    LineStrip,
    TriangleStrip,
    TriangleFan,
    TriangleStripWithAdjacency,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Topology {
    shape: Shape,
    /// The vertices of one primitive, adjacent ones included.
    size: u32,
    /// There are adjacent vertices, and no geometry shader to read them.
    drops_adjacency: bool,
    provoking_last: bool,
}

impl Topology {
    pub fn patches(control_points: u32) -> Self {
        Self { shape: Shape::List, size: control_points, drops_adjacency: false, provoking_last: false }
    }

    /// Any topology but patches.
    pub fn new(topology: PrimitiveTopology, keep_adjacency: bool, provoking_last: bool) -> Option<Self> {
        let (shape, size) = match topology {
            PrimitiveTopology::POINT_LIST => (Shape::List, 1),
            PrimitiveTopology::LINE_LIST => (Shape::List, 2),
            PrimitiveTopology::LINE_STRIP => (Shape::LineStrip, 2),
            PrimitiveTopology::TRIANGLE_LIST => (Shape::List, 3),
            PrimitiveTopology::TRIANGLE_STRIP => (Shape::TriangleStrip, 3),
            PrimitiveTopology::TRIANGLE_FAN => (Shape::TriangleFan, 3),
            PrimitiveTopology::LINE_LIST_WITH_ADJACENCY => (Shape::List, 4),
            PrimitiveTopology::LINE_STRIP_WITH_ADJACENCY => (Shape::LineStrip, 4),
            PrimitiveTopology::TRIANGLE_LIST_WITH_ADJACENCY => (Shape::List, 6),
            PrimitiveTopology::TRIANGLE_STRIP_WITH_ADJACENCY => (Shape::TriangleStripWithAdjacency, 6),
            _ => return None,
        };
        Some(Self { shape, size, drops_adjacency: size > 3 && !keep_adjacency, provoking_last })
    }

    /// The vertices that are kept of each primitive.
    pub fn corners(&self) -> usize {
        (self.size >> u32::from(self.drops_adjacency)) as usize
    }

    /// What is rasterised if the vertex shader is the last geometry stage.
    pub fn kind(&self) -> PrimitiveKind {
        match self.size {
            1 => PrimitiveKind::Point,
            2 | 4 => PrimitiveKind::Line,
            _ => PrimitiveKind::Triangle,
        }
    }

    pub fn is_line_strip(&self) -> bool {
        self.shape == Shape::LineStrip
    }

    /// Whether the corners are simply the run's vertices in order.
    pub fn is_plain_list(&self) -> bool {
        self.shape == Shape::List && !self.drops_adjacency
    }

    #[inline]
    pub fn primitive_count(&self, run_length: u32) -> u32 {
        match self.shape {
            Shape::List => run_length / self.size,
            Shape::LineStrip | Shape::TriangleStrip | Shape::TriangleFan => run_length.saturating_sub(self.size - 1),
            Shape::TriangleStripWithAdjacency => run_length.saturating_sub(4) / 2,
        }
    }

    /// Appends the positions in the draw of the corners of some of a run's primitives. They are in winding order,
    /// turned so that the provoking vertex comes first or, in that mode, last.
    pub fn append_positions(&self, run: Range<u32>, primitives: Range<u32>, out: &mut Vec<u32>) {
        let (start, size) = (run.start, self.size);
        match (self.shape, self.drops_adjacency) {
            (Shape::List, false) => out.extend(start + primitives.start * size..start + primitives.end * size),
            (Shape::List, true) if size == 4 => append(out, primitives, start, |i| [4 * i + 1, 4 * i + 2]),
            (Shape::List, true) => append(out, primitives, start, |i| [6 * i, 6 * i + 2, 6 * i + 4]),
            (Shape::LineStrip, true) => append(out, primitives, start, |i| [i + 1, i + 2]),
            (Shape::LineStrip, false) if size == 4 => append(out, primitives, start, |i| [i, i + 1, i + 2, i + 3]),
            (Shape::LineStrip, false) => append(out, primitives, start, |i| [i, i + 1]),
            (Shape::TriangleStrip, _) => append(out, primitives, start, |i| strip_triangle(i, self.provoking_last)),
            (Shape::TriangleFan, _) if self.provoking_last => append(out, primitives, start, |i| [0, i + 1, i + 2]),
            (Shape::TriangleFan, _) => append(out, primitives, start, |i| [i + 1, i + 2, 0]),
            (Shape::TriangleStripWithAdjacency, true) => {
                append(out, primitives, start, |i| strip_triangle(i, self.provoking_last).map(|corner| 2 * corner));
            }
            (Shape::TriangleStripWithAdjacency, false) => {
                let count = self.primitive_count(run.end - start);
                append(out, primitives, start, |i| self.strip_triangle_with_adjacency(i, count));
            }
        }
    }

    fn strip_triangle_with_adjacency(&self, i: u32, count: u32) -> [u32; 6] {
        let first = 2 * i;
        let behind = if i == 0 { 1 } else { first - 2 };
        let ahead = if i + 1 == count { first + 5 } else { first + 6 };
        match (i % 2, self.provoking_last) {
            (0, _) => [first, behind, first + 2, ahead, first + 4, first + 3],
            (_, false) => [first, first + 3, first + 4, ahead, first + 2, behind],
            (_, true) => [first + 2, behind, first, first + 3, first + 4, ahead],
        }
    }
}

/// The corners of a strip's triangle `i`.
#[inline]
pub(super) fn strip_triangle(i: u32, provoking_last: bool) -> [u32; 3] {
    let odd = i % 2;
    if provoking_last { [i + odd, i + 1 - odd, i + 2] } else { [i, i + 1 + odd, i + 2 - odd] }
}

fn append<const N: usize>(out: &mut Vec<u32>, primitives: Range<u32>, start: u32, corners: impl Fn(u32) -> [u32; N]) {
    let filled = out.len();
    out.resize(filled + N * primitives.len(), 0);
    for (slot, primitive) in out[filled..].as_chunks_mut::<N>().0.iter_mut().zip(primitives) {
        *slot = corners(primitive).map(|corner| start + corner);
    }
}
