//! Decides the fate of each primitive, and bins those that are drawn.

use smallvec::SmallVec;

use super::bins::{Entry, EntryKind, Sorter};
use super::cull::Culled;
use super::lattice::{Edge, Point, bounding_box, doubled_area};
use super::line::{Segment, cut_line, line_shape};
use super::outcode::{CLIP_DISTANCES, CUTTING, FIRST_CLIP_DISTANCE, Outcode, SIDES, ScreenVertex, UNPLACED, rejection};
use super::point::{point_shape, square_subpx};
use super::shape::Shape;
use super::state::GeometryState;
use super::triangle::Triangle;
use super::viewport::ViewportTransform;
use super::volume::{ClipVertex, Source};
use crate::counters::{Fate, FateCounts};
use crate::explain::Ruling;
use crate::front::{Piece, Primitive, PrimitiveKind};
use crate::simd::{Kernel, Row, Simd};
use crate::state::{PolygonMode, Rect};
use crate::tile::TileGrid;

/// Bins primitives that share a viewport and a layer.
pub(super) struct GroupBinner<'a> {
    pub piece: &'a Piece<'a>,
    pub primitives: &'a [Primitive],
    pub state: &'a GeometryState,
    pub viewport: &'a ViewportTransform,
    pub screen: &'a [Row],
    pub outcodes: &'a [Outcode],
    pub group: u32,
    pub layer: u32,
    pub grid: TileGrid,
    pub sorter: &'a mut Sorter,
    pub shapes: &'a mut Vec<(Shape, u32)>,
    pub stipple_counter: &'a mut f64,
    pub fates: &'a mut FateCounts,
    pub plain: bool,
}

impl Kernel for GroupBinner<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(mut self, simd: S) {
        let (all, any) = self.outcodes.iter().fold((!0, 0), |(all, any), outcode| (all & outcode, any | outcode));
        // Every primitive has this fate, unless some vertices alone have a bit that comes first.
        if let Some(fate) = rejection(all, 0).filter(|&fate| rejection(any, any) == Some(fate)) {
            return self.fates.count_many(fate, self.primitives.len());
        }
        if self.plain || self.state.plain_kind != Some(EntryKind::Triangle) {
            return self.primitives.iter().for_each(|primitive| _ = self.one(primitive));
        }
        for primitives in self.primitives.chunks(16) {
            let culled = Culled::new(simd, &mut self, primitives, any);
            let mut left = culled.in_one_tile | culled.undecided;
            while left != 0 {
                let stops = if self.sorter.has_room_for_pairs() { left & culled.undecided } else { left };
                let run = left & stops.wrapping_sub(1) & !stops;
                self.add_run(primitives, &culled, run);
                left &= !run;
                if left != 0 {
                    self.one(&primitives[left.trailing_zeros() as usize]);
                    left &= left - 1;
                }
            }
        }
    }
}

fn drawn_fate(crossed: Outcode) -> Fate {
    if crossed & CUTTING != 0 {
        Fate::Clipped
    } else if crossed & SIDES != 0 {
        Fate::InsideGuardBand
    } else {
        Fate::InsideViewport
    }
}

impl GroupBinner<'_> {
    /// A primitive that crosses any of these planes needs a [`Shape`].
    #[inline(always)]
    pub fn shaping_planes(&self) -> Outcode {
        if self.viewport.splits_pixels || self.state.kind == PrimitiveKind::Line { CUTTING | SIDES } else { CUTTING }
    }

    /// Bins the triangles of these `lanes`, each of which is in one tile.
    #[inline(always)]
    fn add_run(&mut self, primitives: &[Primitive], culled: &Culled, mut lanes: u16) {
        self.fates.count_many(Fate::InsideGuardBand, (lanes & culled.leaves_viewport).count_ones() as usize);
        self.fates.count_many(Fate::InsideViewport, (lanes & !culled.leaves_viewport).count_ones() as usize);
        let faces_back = u32::from(culled.faces_back);
        while lanes != 0 {
            let lane = lanes.trailing_zeros() as usize % 16;
            lanes &= lanes - 1;
            let entry = self.entry(EntryKind::Triangle, &primitives[lane], faces_back >> lane & 1 != 0);
            self.sorter.add_pair(culled.tiles[lane], entry);
        }
    }

    /// Bins the primitives one by one, and tells what became of each.
    #[cold]
    pub fn run_watched(mut self, viewport: u32, rulings: &mut Vec<Ruling>) {
        for primitive in self.primitives {
            let outside = primitive.vertices.iter().fold(!0, |all, &vertex| all & self.outcodes[usize::from(vertex)]);
            rulings.push(Ruling { fate: self.one(primitive), outside, viewport, layer: self.layer, group: self.group });
        }
    }

    #[inline(never)]
    fn one(&mut self, primitive: &Primitive) -> Fate {
        let [p, q, r] = primitive.vertices.map(usize::from);
        let [p, q, r] = [self.outcodes[p], self.outcodes[q], self.outcodes[r]];
        if !primitive.continues_strip {
            *self.stipple_counter = 0.0;
        }
        let crossed = p | q | r;
        let fate = rejection(p & q & r, crossed).unwrap_or_else(|| {
            match self.state.plain_kind.filter(|_| crossed & self.shaping_planes() == 0) {
                Some(EntryKind::Triangle) => self.plain_triangle(primitive, crossed),
                Some(EntryKind::Line) => self.plain_line(primitive, crossed),
                Some(EntryKind::Point) => self.plain_point(primitive, crossed),
                _ => self.shaped(primitive, crossed).unwrap_or_else(|fate| fate),
            }
        });
        self.fates.count(fate);
        fate
    }

    #[inline(always)]
    fn point(&self, primitive: &Primitive, corner: usize) -> Point {
        ScreenVertex::from(self.screen[usize::from(primitive.vertices[corner])]).point
    }

    /// `box_subpx` holds all that the primitive covers.
    #[inline(always)]
    fn add_plain(
        &mut self,
        entry: Entry,
        box_subpx: Rect,
        scissor: Rect,
        edges: impl FnOnce() -> SmallVec<[Edge; 4]>,
    ) -> Result<(), Fate> {
        let unscissored = self.state.span.pixels(box_subpx);
        let pixels = unscissored.intersect(scissor);
        if pixels.is_empty() {
            return Err(if unscissored.is_empty() { Fate::NoSample } else { Fate::Scissored });
        }
        self.sorter.add(self.grid, entry, self.layer, pixels, edges);
        Ok(())
    }

    #[inline(always)]
    fn entry(&self, kind: EntryKind, primitive: &Primitive, faces_back: bool) -> Entry {
        Entry { kind, faces_back, vertices: primitive.vertices, group: self.group, index: primitive.id }
    }

    #[inline(always)]
    fn plain_point(&mut self, primitive: &Primitive, crossed: Outcode) -> Fate {
        let vertex = usize::from(primitive.vertices[0]);
        let size = self.state.point_size(&self.piece.records[vertex * self.state.stride_words..]);
        let (entry, square) =
            (self.entry(EntryKind::Point, primitive, false), square_subpx(self.point(primitive, 0), size));
        self.add_plain(entry, square, self.viewport.scissor, SmallVec::new).err().unwrap_or(drawn_fate(crossed))
    }

    #[inline(always)]
    fn plain_line(&mut self, primitive: &Primitive, crossed: Outcode) -> Fate {
        let ends = [self.point(primitive, 0), self.point(primitive, 1)];
        if ends[0] == ends[1] {
            return Fate::ZeroArea;
        }
        let (entry, (edges, box_subpx)) =
            (self.entry(EntryKind::Line, primitive, false), Segment::new(ends).outline(self.state.line_width, 0.0));
        self.add_plain(entry, box_subpx, self.viewport.scissor, || edges.into()).err().unwrap_or(drawn_fate(crossed))
    }

    #[inline(always)]
    fn plain_triangle(&mut self, primitive: &Primitive, crossed: Outcode) -> Fate {
        let points = [self.point(primitive, 0), self.point(primitive, 1), self.point(primitive, 2)];
        let area = doubled_area(points);
        let faces_back = self.state.faces_back(area);
        if area == 0 {
            return Fate::ZeroArea;
        } else if self.state.culls(faces_back) {
            return Fate::CulledByFacing;
        }
        let (entry, edges) = (self.entry(EntryKind::Triangle, primitive, faces_back), || {
            SmallVec::from_slice(&Edge::of_triangle(points, area))
        });
        self.add_plain(entry, bounding_box(&points), self.viewport.fill_scissor, edges)
            .err()
            .unwrap_or(drawn_fate(crossed))
    }

    /// Both sides of the result are fates; an error is one that draws nothing.
    #[inline(never)]
    fn shaped(&mut self, primitive: &Primitive, crossed: Outcode) -> Result<Fate, Fate> {
        let (source, viewport, state) = (self.source(primitive, crossed), self.viewport, self.state);
        match state.kind {
            PrimitiveKind::Point => {
                let shape = self.corner_shape(primitive, &source, &source.vertices[0]);
                self.add_shape(shape, primitive, false)?;
            }
            PrimitiveKind::Line => {
                let ends = cut_line(&source, viewport).ok_or(Fate::Outside)?;
                let shape = line_shape(&source, ends, viewport, state, self.stipple_counter)?;
                self.add_shape(shape, primitive, false)?;
            }
            PrimitiveKind::Triangle => self.polygon(primitive, &source)?,
        }
        Ok(drawn_fate(crossed))
    }

    fn polygon(&mut self, primitive: &Primitive, source: &Source) -> Result<(), Fate> {
        let (viewport, state, mode) = (self.viewport, self.state, self.state.rasterization.polygon_mode);
        let triangle =
            Triangle::new(source, primitive.vertices.map(|index| self.screen[usize::from(index)].into()), viewport);
        let faces_back = state.faces_back(triangle.winding);
        if mode == PolygonMode::FILL && triangle.winding == 0 {
            return Err(Fate::ZeroArea);
        } else if state.culls(faces_back) {
            return Err(Fate::CulledByFacing);
        } else if mode == PolygonMode::FILL {
            return self.add_shape(triangle.fill(state)?, primitive, faces_back);
        }
        let corners = if mode == PolygonMode::LINE { triangle.visible_corners() } else { triangle.point_corners() };
        let depth_offset = triangle.depth_offset(state);
        let mut outcome = Err(Fate::Outside);
        for (corner, next) in corners.iter().zip(corners.iter().cycle().skip(1)) {
            let shape = if mode == PolygonMode::LINE {
                line_shape(source, [*corner, *next], viewport, state, self.stipple_counter)
            } else {
                Ok(self.corner_shape(primitive, source, corner))
            };
            let biased = shape.map(|mut shape| {
                shape.equations.depth = shape.equations.depth.shifted(depth_offset);
                shape
            });
            outcome = outcome.or(biased.and_then(|shape| self.add_shape(shape, primitive, faces_back)));
        }
        outcome
    }

    fn add_shape(&mut self, shape: Shape, primitive: &Primitive, faces_back: bool) -> Result<(), Fate> {
        let pixels =
            shape.pixels.intersect(if shape.filled { self.viewport.fill_scissor } else { self.viewport.scissor });
        if pixels.is_empty() {
            return Err(if shape.pixels.is_empty() { Fate::NoSample } else { Fate::Scissored });
        }
        let entry = Entry { index: self.shapes.len() as u32, ..self.entry(EntryKind::Shape, primitive, faces_back) };
        self.sorter.add(self.grid, entry, self.layer, pixels, || shape.edges.clone());
        self.shapes.push((shape, primitive.id));
        Ok(())
    }

    fn values(&self, primitive: &Primitive, word: usize) -> [f64; 3] {
        let value =
            |index: u16| f32::from_bits(self.piece.records[usize::from(index) * self.state.stride_words + word]);
        primitive.vertices.map(|index| value(index).clamp(f32::MIN, f32::MAX).into())
    }

    fn corner_shape(&self, primitive: &Primitive, source: &Source, corner: &ClipVertex) -> Shape {
        let mix = |word: usize| {
            self.values(primitive, word).iter().zip(corner.weights).map(|(size, weight)| size * weight).sum::<f64>()
        };
        let size = self.state.point_size_word.map_or(1.0, mix) as f32;
        point_shape(corner.end(self.viewport), size, source.vertex_w(), self.state.span)
    }

    fn source(&self, primitive: &Primitive, crossed: Outcode) -> Source {
        let vertices = std::array::from_fn(|corner| {
            let index = usize::from(primitive.vertices[corner]);
            ClipVertex {
                position: self.piece.positions.map(|component| component[index].into()),
                weights: std::array::from_fn(|other| if other == corner { 1.0 } else { 0.0 }),
                placed: (self.outcodes[index] & UNPLACED == 0).then_some(self.point(primitive, corner)),
            }
        });
        let mut distances = [[0.0; 3]; 8];
        for &(bit, word) in self.state.distance_words.iter().filter(|(bit, _)| bit & crossed & CLIP_DISTANCES != 0) {
            distances[(bit / FIRST_CLIP_DISTANCE).trailing_zeros() as usize] = self.values(primitive, word);
        }
        Source { vertices, distances, crossed, near_factor: self.state.near_factor.into() }
    }
}
