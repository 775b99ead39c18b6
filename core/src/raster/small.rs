//! Small primitives, which are the usual case. Sixteen triangles are set up in one vector, and then one loop, which
//! no primitive's size steers, tests every block of every box.

use super::coverage::RectLanes;
use super::items::{Item, ItemList, LANE_X, LANE_Y};
use super::records::{Records, row};
use crate::geometry::lattice::{Edge, HALF_SUBPX, SUBPX, SampleSpan, sample_positions};
use crate::prepared::Prepared;
use crate::simd::{Block, Kernel, Row, Simd};
use crate::state::{Rect, SUBPIXEL_BITS};
use crate::tile::{BLOCKS_ACROSS, TILE_BLOCKS, TILE_SIZE};

pub(super) const BATCH: usize = 16;
/// In a box of this size, an edge's gradient fits 16 bits, and its function stays below 2^30 in the box's blocks. So
/// 32-bit arithmetic gives it exactly, even if the terms wrap on the way.
pub(super) const MAX_EXTENT_SUBPX: i32 = 64 * SUBPX;
const MAX_PAIRS: usize = BATCH * TILE_BLOCKS;

const fn pack(x: i32, y: i32) -> u32 {
    (x as u32 & 0xffff) | (y as u32) << 16
}

/// On the lattice, as two 16-bit halves: each block's corner in the tile, and each lane's in its block.
static BLOCK_POINTS: [u32; TILE_BLOCKS] = {
    let (mut points, mut block) = ([0; TILE_BLOCKS], 0);
    while block < TILE_BLOCKS as i32 {
        points[block as usize] = pack(block % BLOCKS_ACROSS * 4 * SUBPX, block / BLOCKS_ACROSS * 4 * SUBPX);
        block += 1;
    }
    points
};
const LANE_POINTS: Block = {
    let (mut points, mut lane) = ([0; 16], 0);
    while lane < 16 {
        points[lane] = pack(LANE_X.0[lane] as i32 * SUBPX, LANE_Y.0[lane] as i32 * SUBPX);
        lane += 1;
    }
    Block(points)
};
const COUNTING: Block = Block([0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15]);

/// The edges of a batch of primitives, and the blocks to test against them.
pub(super) struct Candidates {
    /// For each primitive, four edges: their packed gradients, and their values at the tile's corner.
    gradients: [Row; BATCH],
    constants: [Row; BATCH],
    /// The first block of its box, the box's columns and rows, and a word that is negative if it is not small.
    boxes: [Row; BATCH],
    /// A primitive's place in the batch, times [`TILE_BLOCKS`], plus a block.
    pairs: Box<[u32; 2 * MAX_PAIRS + 16]>,
    count: usize,
    /// Whether any primitive of the batch may be a point or a line, which have a fourth edge.
    has_four_edges: bool,
}

impl Default for Candidates {
    fn default() -> Self {
        let rows = [Row::default(); BATCH];
        Self { gradients: rows, constants: rows, boxes: rows, pairs: Box::new([0; _]), count: 0, has_four_edges: false }
    }
}

impl Candidates {
    #[inline(always)]
    pub fn is_small(&self, index: usize) -> bool {
        self.boxes[index][3] as i32 >= 0
    }

    /// For a point or line within [`MAX_EXTENT_SUBPX`], with its pixels in the tile at `origin`.
    #[inline(always)]
    pub fn set(&mut self, index: usize, edges: &[Edge; 4], origin: [i32; 2], Rect { min, max }: Rect) {
        for (word, edge) in edges.iter().enumerate() {
            self.gradients[index][word] = pack(edge.a, edge.b);
            self.constants[index][word] = edge.at([origin[0] * SUBPX, origin[1] * SUBPX]) as u32;
        }
        self.has_four_edges = true;
        let (x, y) = (min[0] >> 2, min[1] >> 2);
        self.boxes[index] =
            [y * BLOCKS_ACROSS + x, ((max[0] + 3) >> 2) - x, ((max[1] + 3) >> 2) - y, 0].map(i32::cast_unsigned);
    }

    /// Lists the blocks of a primitive's box.
    #[inline(always)]
    pub fn add<S: Simd>(&mut self, simd: S, index: usize) {
        self.count = self.list_rows(simd, index, self.count);
    }

    #[inline(always)]
    pub fn add_all<S: Simd>(&mut self, simd: S, primitives: usize) {
        let mut count = self.count;
        for index in 0..primitives.min(BATCH) {
            count = self.list_rows(simd, index, count);
        }
        self.count = count;
    }

    /// Takes and gives the number of pairs. The first two rows need no branch.
    #[inline(always)]
    fn list_rows<S: Simd>(&mut self, simd: S, index: usize, mut count: usize) -> usize {
        let [first_block, columns, rows, _] = self.boxes[index];
        let mut pairs =
            simd.add(simd.load(&COUNTING), simd.splat(first_block.wrapping_add((index * TILE_BLOCKS) as u32)));
        macro_rules! add_row {
            ($listed:expr) => {
                // The remainder changes nothing, and spares a bounds check.
                let free = self.pairs[count % (2 * MAX_PAIRS)..].first_chunk_mut().expect("there is room for a row");
                simd.store_words(free, pairs);
                count += if $listed { columns as usize } else { 0 };
                pairs = simd.add(pairs, simd.int(BLOCKS_ACROSS));
            };
        }
        add_row!(rows > 0);
        add_row!(rows > 1);
        for _ in 2..rows {
            add_row!(true);
        }
        count
    }

    /// Tests the listed blocks, and forgets them.
    #[inline(always)]
    pub fn cover<S: Simd, const SAMPLES: usize>(
        &mut self,
        simd: S,
        first_slot: usize,
        scissor: Rect,
        items: &mut ItemList<'_, SAMPLES>,
    ) {
        if self.count > 0 {
            let (scissor_lanes, free) = (RectLanes::new(scissor), &mut items.items[items.len..]);
            items.len += if scissor == (Rect { min: [0; 2], max: [TILE_SIZE; 2] }) {
                simd.run(Cover::<SAMPLES, false> { candidates: self, first_slot, scissor_lanes, items: free })
            } else {
                simd.run(Cover::<SAMPLES, true> { candidates: self, first_slot, scissor_lanes, items: free })
            };
            self.count = 0;
        }
    }
}

#[inline(always)]
fn edge_values<S: Simd>(simd: S, points: S::Vector, gradient: u32, constant: u32) -> S::Vector {
    simd.add(simd.dot16(points, simd.splat(gradient)), simd.splat(constant))
}

/// Gives the number of items that it wrote.
struct Cover<'a, const SAMPLES: usize, const SCISSORED: bool> {
    candidates: &'a Candidates,
    first_slot: usize,
    scissor_lanes: RectLanes,
    items: &'a mut [Item<SAMPLES>],
}

impl<const SAMPLES: usize, const SCISSORED: bool> Kernel for Cover<'_, SAMPLES, SCISSORED> {
    type Output = usize;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> usize {
        let (Self { candidates, first_slot, scissor_lanes, items }, mut count) = (self, 0);
        for &pair in &candidates.pairs[..candidates.count] {
            let (index, block) = (pair as usize / TILE_BLOCKS % BATCH, pair as usize % TILE_BLOCKS);
            let allowed = if SCISSORED {
                scissor_lanes.at(block as i32 % BLOCKS_ACROSS, block as i32 / BLOCKS_ACROSS)
            } else {
                u16::MAX
            };
            let mut masks = [allowed; SAMPLES];
            for (mask, position) in masks.iter_mut().zip(sample_positions(SAMPLES as u32)) {
                let within = simd.add(simd.load(&LANE_POINTS), simd.splat(pack(position[0], position[1])));
                let (points, mut signs) = (simd.add(within, simd.splat(BLOCK_POINTS[block])), simd.int(0));
                let (gradients, constants) = (&candidates.gradients[index], &candidates.constants[index]);
                for edge in 0..3 {
                    signs = simd.or(signs, edge_values(simd, points, gradients[edge], constants[edge]));
                }
                if candidates.has_four_edges {
                    signs = simd.or(signs, edge_values(simd, points, gradients[3], constants[3]));
                }
                *mask &= !simd.negative(signs);
            }
            let item = Item { slot: (first_slot + index) as u16, block: block as u16, masks };
            items[count] = item;
            count += usize::from(item.pixels() != 0);
        }
        count
    }
}

/// A batch of triangles, one in each lane. What comes out for one that is not small means nothing.
pub(super) struct SmallTriangles<S: Simd> {
    simd: S,
    /// For each vertex: x and y from the tile's corner, depth, and 1/w.
    vertices: [[S::Vector; 4]; 3],
    /// The gradient of the edge opposite each vertex.
    gradients: [[S::Vector; 2]; 3],
    doubled_area: S::Vector,
    /// The pixels that may be covered, from the tile's corner, and how much larger the box could be.
    min: [S::Vector; 2],
    max: [S::Vector; 2],
    spare_subpx: S::Vector,
}

impl<S: Simd> SmallTriangles<S> {
    #[inline(always)]
    pub fn new(s: S, rows: &[[Row; BATCH]; 3], origin: [i32; 2], span: SampleSpan) -> Self {
        let mut vertices = [s.load_rows(&rows[0]), s.load_rows(&rows[1]), s.load_rows(&rows[2])];
        let (mut min, mut max, mut extent) = ([s.int(0); 2], [s.int(0); 2], s.int(0));
        for axis in 0..2 {
            for vertex in &mut vertices {
                vertex[axis] = s.sub(vertex[axis], s.int(origin[axis] * SUBPX));
            }
            let least = s.min(s.min(vertices[0][axis], vertices[1][axis]), vertices[2][axis]);
            let greatest = s.max(s.max(vertices[0][axis], vertices[1][axis]), vertices[2][axis]);
            extent = s.max(extent, s.sub(greatest, least));
            min[axis] = s.sar(s.add(least, s.int(SUBPX - 1 - span.greatest)), s.splat(SUBPIXEL_BITS));
            max[axis] = s.sar(s.add(greatest, s.int(SUBPX - 1 - span.least)), s.splat(SUBPIXEL_BITS));
        }
        let mut gradients = [[s.int(0); 2]; 3];
        for (vertex, gradient) in gradients.iter_mut().enumerate() {
            let (from, to) = (vertices[(vertex + 1) % 3], vertices[(vertex + 2) % 3]);
            *gradient = [s.sub(from[1], to[1]), s.sub(to[0], from[0])];
        }
        let doubled_area = s.sub(s.mul(gradients[2][1], gradients[1][0]), s.mul(gradients[1][1], gradients[2][0]));
        Self {
            simd: s,
            vertices,
            gradients,
            doubled_area,
            min,
            max,
            spare_subpx: s.sub(s.int(MAX_EXTENT_SUBPX), extent),
        }
    }

    /// This looks at all the lanes, in use or not.
    #[inline(always)]
    pub fn are_small(&self) -> bool {
        self.simd.negative(self.spare_subpx) == 0
    }

    /// `scissor` is inside the tile.
    #[inline(always)]
    pub fn write_edges(&self, scissor: Rect, candidates: &mut Candidates) {
        let s = self.simd;
        let (zero, sign) = (s.int(0), s.sar(self.doubled_area, s.int(31)));
        let (mut gradients, mut constants) = ([zero; 4], [zero; 4]);
        for (vertex, &[a, b]) in self.gradients.iter().enumerate() {
            let (a, b, [x, y, ..]) =
                (s.sub(s.xor(a, sign), sign), s.sub(s.xor(b, sign), sign), self.vertices[(vertex + 1) % 3]);
            // An edge is a top or left one exactly if a * 2^16 + b is positive.
            let tie_break = s.sar(s.add(s.add(s.shl(a, s.int(16)), b), s.int(-1)), s.int(31));
            gradients[vertex] = s.or(s.and(a, s.int(0xffff)), s.shl(b, s.int(16)));
            constants[vertex] = s.sub(tie_break, s.add(s.mul(a, x), s.mul(b, y)));
        }
        candidates.has_four_edges = false;
        s.store_rows(&mut candidates.gradients, gradients);
        s.store_rows(&mut candidates.constants, constants);
        let (mut first, mut count) = ([zero; 2], [zero; 2]);
        for axis in 0..2 {
            first[axis] = s.sar(s.max(self.min[axis], s.int(scissor.min[axis])), s.int(2));
            let past = s.sar(s.add(s.min(self.max[axis], s.int(scissor.max[axis])), s.int(3)), s.int(2));
            count[axis] = s.max(s.sub(past, first[axis]), zero);
        }
        let first_block = s.add(s.mul(first[1], s.int(BLOCKS_ACROSS)), first[0]);
        s.store_rows(&mut candidates.boxes, [first_block, count[0], count[1], self.spare_subpx]);
    }

    /// Differences from the first vertex, so that a constant stays exact.
    #[inline(always)]
    fn interpolate(&self, weights: &[[S::Vector; 3]; 2], word: usize) -> [S::Vector; 3] {
        let (s, first) = (self.simd, self.vertices[0][word]);
        let [second, third] = [
            self.scale(weights[0], s.fsub(self.vertices[1][word], first)),
            self.scale(weights[1], s.fsub(self.vertices[2][word], first)),
        ];
        [s.fadd(second[0], third[0]), s.fadd(second[1], third[1]), s.fadd(s.fadd(second[2], third[2]), first)]
    }

    #[inline(always)]
    fn scale(&self, [x, y, c]: [S::Vector; 3], factor: S::Vector) -> [S::Vector; 3] {
        [self.simd.fmul(x, factor), self.simd.fmul(y, factor), self.simd.fmul(c, factor)]
    }

    /// As [`Subject::write_planes`](super::subject::Subject::write_planes). The edge functions at the planes' origin
    /// are exact, so single precision is enough from there.
    #[inline(always)]
    pub fn write_planes(&self, state: &Prepared, depth_limits: [f32; 2], records: &mut Records, first_slot: usize) {
        let (s, zero) = (self.simd, self.simd.int(0));
        let (mut anchor, mut from_first, mut extent) = ([zero; 2], [zero; 2], zero);
        for axis in 0..2 {
            let pixel = s.max(self.min[axis], zero);
            extent = s.max(extent, s.sub(s.min(self.max[axis], s.int(TILE_SIZE)), pixel));
            from_first[axis] =
                s.sub(s.add(s.shl(pixel, s.splat(SUBPIXEL_BITS)), s.int(HALF_SUBPX)), self.vertices[0][axis]);
            anchor[axis] = s.to_float(pixel);
        }
        let inverse_area = s.fdiv(s.float(1.0), s.to_float(self.doubled_area));
        let (mut weights, mut steepness) = ([[zero; 3]; 2], zero);
        for (weight, &[a, b]) in weights.iter_mut().zip(&self.gradients[1..]) {
            let [x, y] = [s.shl(a, s.splat(SUBPIXEL_BITS)), s.shl(b, s.splat(SUBPIXEL_BITS))];
            let at_anchor = s.add(s.mul(a, from_first[0]), s.mul(b, from_first[1]));
            *weight = self.scale([s.to_float(x), s.to_float(y), s.to_float(at_anchor)], inverse_area);
            steepness = s.fadd(steepness, s.fadd(s.fabs(weight[0]), s.fabs(weight[1])));
        }

        let [step_x, step_y, mut depth] = self.interpolate(&weights, 2);
        let [p, q, r] = [self.vertices[0][2], self.vertices[1][2], self.vertices[2][2]];
        let mut range = [s.fmin(s.fmin(p, q), r), s.fmax(s.fmax(p, q), r)];
        if let Some(bias) = &state.geometry.bias {
            let largest = s.fmax(s.fmax(s.fabs(range[0]), s.fabs(range[1])), s.float(f32::MIN_POSITIVE));
            let unit = match bias.unit {
                Some(unit) => s.float(unit as f32),
                None => s.fmul(s.and(largest, s.float(f32::INFINITY)), s.float(f32::EPSILON)),
            };
            let slope = s.fmul(s.fmax(s.fabs(step_x), s.fabs(step_y)), s.float(bias.factors.slope));
            let offset = self.limit(s.fadd(slope, s.fmul(unit, s.float(bias.factors.constant))), bias.limits());
            (depth, range) = (s.fadd(depth, offset), [s.fadd(range[0], offset), s.fadd(range[1], offset)]);
        }
        let change = s.fmul(steepness, s.to_float(s.sub(extent, s.int(1))));
        let range = [self.limit(range[0], depth_limits), self.limit(range[1], depth_limits)];
        s.store_rows(records.sixteen(row::DEPTH, first_slot), [step_x, step_y, depth, change]);
        s.store_rows(records.sixteen(row::DEPTH_RANGE, first_slot), [anchor[0], anchor[1], range[0], range[1]]);
        if state.pixel.routines.is_none() {
            return;
        }

        let [x, y, c] = self.interpolate(&weights, 3);
        s.store_rows(records.sixteen(row::INVERSE_W, first_slot), [x, y, c, s.float(1.0)]);
        for (index, weight) in weights.into_iter().enumerate() {
            let [x, y, c] = self.scale(weight, self.vertices[index + 1][3]);
            s.store_rows(records.sixteen(row::WEIGHTS + index, first_slot), [x, y, c, anchor[index]]);
            if state.pixel.needs_linear_rows {
                s.store_rows(records.sixteen(row::LINEAR + index, first_slot), [weight[0], weight[1], weight[2], zero]);
            }
            if state.pixel.needs_frame_rows {
                *records.sixteen(row::FRAME + index, first_slot) = [Row::default(); BATCH];
            }
        }
    }

    #[inline(always)]
    fn limit(&self, value: S::Vector, [least, greatest]: [f32; 2]) -> S::Vector {
        self.simd.fmin(self.simd.fmax(value, self.simd.float(least)), self.simd.float(greatest))
    }
}
