//! Decides the fate of each primitive of a piece, and bins those that are drawn.

use smallvec::SmallVec;

use super::bins::{Chunk, Entry, EntryKind, Group, Sorter};
use super::lattice::{Edge, bounding_box, doubled_area};
use super::line::{Segment, cut_line, line_shape};
use super::outcode::{
    CLIP_DISTANCES, CUTTING, FIRST_CLIP_DISTANCE, NOT_FINITE, Outcode, Project, SIDES, ScreenVertex, UNPLACED,
    rejection,
};
use super::point::{point_shape, square_subpx};
use super::shape::Shape;
use super::state::GeometryState;
use super::triangle::Triangle;
use super::viewport::ViewportTransform;
use super::volume::{ClipVertex, Source};
use crate::counters::{Fate, FateCounts};
use crate::front::{Piece, Primitive, PrimitiveKind};
use crate::simd::{Kernel, Level, Simd};
use crate::state::{MAX_VIEWPORTS, PolygonMode, Rect};
use crate::tile::TileGrid;

/// One worker's buffers.
#[derive(Default)]
pub(crate) struct BinnerScratch {
    sorter: Sorter,
    outcodes: [Vec<Outcode>; MAX_VIEWPORTS],
}

/// Fills one chunk.
pub(crate) struct Binner<'a> {
    pub level: Level,
    pub grid: TileGrid,
    pub chunk: &'a mut Chunk,
    pub scratch: &'a mut BinnerScratch,
}

impl Binner<'_> {
    /// `template` has the draw, the state and, under multiview, the layer.
    /// `wait_turn` returns when all earlier pieces have been binned.
    pub fn add_piece(
        &mut self,
        piece: &Piece<'_>,
        state: &GeometryState,
        template: Group,
        wait_turn: &dyn Fn(),
    ) -> FateCounts {
        let mut fates = FateCounts::default();
        let (first_screen_vertex, first_group) = (self.chunk.screen.len(), self.chunk.groups.len());
        let carries_stipple = state.kind == PrimitiveKind::Line && state.rasterization.stipple_enable;
        let mut shared_counter = carries_stipple.then(|| {
            wait_turn();
            state.stipple_counter.lock()
        });
        let mut projected = [None; MAX_VIEWPORTS];
        let word = |primitive: &Primitive, word: Option<usize>| {
            word.map_or(0, |word| {
                piece.records[usize::from(primitive.vertices[state.provoking]) * state.stride_words + word]
            })
        };
        let route = |primitive: &Primitive| (word(primitive, state.viewport_word), word(primitive, state.layer_word));
        let mut rest = piece.primitives;
        while let Some(first) = rest.first() {
            let (viewport, layer) = route(first);
            let is_routed = state.viewport_word.or(state.layer_word).is_some();
            let count = if is_routed {
                rest.iter().take_while(|next| route(next) == (viewport, layer)).count()
            } else {
                rest.len()
            };
            let primitives;
            (primitives, rest) = rest.split_at(count);
            // Vulkan leaves an index out of range undefined. Such a viewport is the first, and such a layer is nowhere.
            let viewport = if (viewport as usize) < state.viewports.len() { viewport as usize } else { 0 };
            if !state.multiview && layer >= state.layers {
                fates.count_many(Fate::Scissored, primitives.len());
                continue;
            }
            let group = Group {
                layer: if state.multiview { template.layer } else { layer },
                viewport: viewport as u32,
                first_screen_vertex: *projected[viewport].get_or_insert_with(|| self.project(piece, state, viewport)),
                first_record_word: self.chunk.records.len(),
                ..template
            };
            let drawn_before = fates.drawn();
            self.level.run(GroupBinner {
                piece,
                primitives,
                state,
                viewport: &state.viewports[viewport],
                screen: &self.chunk.screen[group.first_screen_vertex..],
                outcodes: &self.scratch.outcodes[viewport],
                group: self.chunk.groups.len() as u32,
                layer: group.layer,
                grid: self.grid,
                sorter: &mut self.scratch.sorter,
                shapes: &mut self.chunk.shapes,
                stipple_counter: shared_counter.as_deref_mut().unwrap_or(&mut 0.0),
                fates: &mut fates,
            });
            if fates.drawn() > drawn_before {
                self.chunk.groups.push(group);
            }
        }
        if self.chunk.groups.len() > first_group {
            self.chunk.records.extend_from_slice(piece.records);
        } else {
            self.chunk.screen.truncate(first_screen_vertex);
        }
        fates
    }

    pub fn add_clear(&mut self, index: u32, pixels: Rect, layer: u32) {
        let entry = Entry { kind: EntryKind::Clear, group: self.chunk.groups.len() as u32, index, ..Entry::default() };
        self.chunk.groups.push(Group { layer, state: u32::MAX, ..Group::default() });
        self.scratch.sorter.add(self.grid, entry, layer, pixels, SmallVec::new);
    }

    pub fn finish(self) {
        // Records are read four words at a time.
        self.chunk.records.extend([0; 4]);
        self.scratch.sorter.finish(self.grid, self.chunk);
    }

    /// Gives the index of the piece's first vertex in the chunk.
    fn project(&mut self, piece: &Piece<'_>, state: &GeometryState, viewport: usize) -> usize {
        let (first, count) = (self.chunk.screen.len(), piece.positions[0].len());
        let outcodes = &mut self.scratch.outcodes[viewport];
        outcodes.resize(count, 0);
        self.chunk.screen.resize(first + count, ScreenVertex::default());
        self.level.run(Project {
            positions: piece.positions,
            viewport: &state.viewports[viewport],
            near_factor: state.near_factor,
            enabled: state.enabled,
            screen: &mut self.chunk.screen[first..],
            outcodes,
        });
        for &(bit, word) in &state.distance_words {
            for (outcode, record) in outcodes.iter_mut().zip(piece.records.chunks_exact(state.stride_words)) {
                let distance = f32::from_bits(record[word]);
                *outcode |= if distance.is_nan() {
                    NOT_FINITE
                } else if distance < 0.0 {
                    bit
                } else {
                    0
                };
            }
        }
        first
    }
}

/// Bins primitives that share a viewport and a layer.
struct GroupBinner<'a> {
    piece: &'a Piece<'a>,
    primitives: &'a [Primitive],
    state: &'a GeometryState,
    viewport: &'a ViewportTransform,
    screen: &'a [ScreenVertex],
    outcodes: &'a [Outcode],
    group: u32,
    layer: u32,
    grid: TileGrid,
    sorter: &'a mut Sorter,
    shapes: &'a mut Vec<(Shape, u32)>,
    stipple_counter: &'a mut f64,
    fates: &'a mut FateCounts,
}

impl Kernel for GroupBinner<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(mut self, _: S) {
        let (all, any) = self.outcodes.iter().fold((!0, 0), |(all, any), outcode| (all & outcode, any | outcode));
        // Every primitive has this fate, unless some vertices alone have a bit that comes first.
        if let Some(fate) = rejection(all, 0).filter(|&fate| rejection(any, any) == Some(fate)) {
            return self.fates.count_many(fate, self.primitives.len());
        }
        let needs_shape = if self.viewport.splits_pixels { CUTTING | SIDES } else { CUTTING };
        match self.state.plain_kind {
            Some(EntryKind::Triangle) => self.each(needs_shape, Self::plain_triangle),
            Some(EntryKind::Line) => self.each(CUTTING | SIDES, Self::plain_line),
            Some(EntryKind::Point) => self.each(CUTTING, Self::plain_point),
            _ => self.each(0, |this, primitive, crossed| this.shaped(primitive, crossed).unwrap_or_else(|fate| fate)),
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
    #[inline(always)]
    fn each(&mut self, needs_shape: Outcode, usual: impl Fn(&mut Self, &Primitive, Outcode) -> Fate) {
        let stipples = self.state.rasterization.stipple_enable;
        for primitive in self.primitives {
            let [p, q, r] = primitive.vertices.map(usize::from);
            let [p, q, r] = [self.outcodes[p], self.outcodes[q], self.outcodes[r]];
            if stipples && !primitive.continues_strip {
                *self.stipple_counter = 0.0;
            }
            let crossed = p | q | r;
            let fate = match rejection(p & q & r, crossed) {
                Some(fate) => fate,
                None if crossed & needs_shape == 0 => usual(self, primitive, crossed),
                None => self.shaped(primitive, crossed).unwrap_or_else(|fate| fate),
            };
            self.fates.count(fate);
        }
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
            (self.entry(EntryKind::Point, primitive, false), square_subpx(self.screen[vertex].point, size));
        self.add_plain(entry, square, self.viewport.scissor, SmallVec::new).err().unwrap_or(drawn_fate(crossed))
    }

    #[inline(always)]
    fn plain_line(&mut self, primitive: &Primitive, crossed: Outcode) -> Fate {
        let ends = [
            self.screen[usize::from(primitive.vertices[0])].point,
            self.screen[usize::from(primitive.vertices[1])].point,
        ];
        if ends[0] == ends[1] {
            return Fate::ZeroArea;
        }
        let (entry, (edges, box_subpx)) =
            (self.entry(EntryKind::Line, primitive, false), Segment::new(ends).outline(self.state.line_width, 0.0));
        self.add_plain(entry, box_subpx, self.viewport.scissor, || edges.into()).err().unwrap_or(drawn_fate(crossed))
    }

    #[inline(always)]
    fn plain_triangle(&mut self, primitive: &Primitive, crossed: Outcode) -> Fate {
        let [p, q, r] = primitive.vertices.map(usize::from);
        let points = [self.screen[p].point, self.screen[q].point, self.screen[r].point];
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
        let triangle = Triangle::new(source, primitive.vertices.map(|index| self.screen[usize::from(index)]), viewport);
        let faces_back = state.faces_back(triangle.winding);
        if mode == PolygonMode::FILL && triangle.winding == 0 {
            return Err(Fate::ZeroArea);
        } else if state.culls(faces_back) {
            return Err(Fate::CulledByFacing);
        } else if mode == PolygonMode::FILL {
            return self.add_shape(triangle.fill(state)?, primitive, faces_back);
        }
        let (corners, depth_offset) = (triangle.visible_corners(), triangle.depth_offset(state));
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
                placed: (self.outcodes[index] & UNPLACED == 0).then_some(self.screen[index].point),
            }
        });
        let mut distances = [[0.0; 3]; 8];
        for &(bit, word) in self.state.distance_words.iter().filter(|(bit, _)| bit & crossed & CLIP_DISTANCES != 0) {
            distances[(bit / FIRST_CLIP_DISTANCE).trailing_zeros() as usize] = self.values(primitive, word);
        }
        Source { vertices, distances, crossed, near_factor: self.state.near_factor.into() }
    }
}
