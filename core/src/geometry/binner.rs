//! Sends the primitives of a piece to their viewports and layers, and keeps the vertices of those that are drawn.

use smallvec::SmallVec;

use super::bins::{Chunk, Entry, EntryKind, Group, Sorter};
use super::group::GroupBinner;
use super::outcode::{NOT_FINITE, Outcode, Project};
use super::state::GeometryState;
use crate::counters::{Fate, FateCounts};
use crate::explain::Ruling;
use crate::front::{Piece, Primitive, PrimitiveKind};
use crate::simd::{Level, prefetch_growth};
use crate::state::{MAX_VIEWPORTS, Rect};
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
    /// Take triangles one by one.
    pub plain: bool,
    pub grid: TileGrid,
    pub chunk: &'a mut Chunk,
    pub scratch: &'a mut BinnerScratch,
    /// If present, it gets one for each primitive.
    pub rulings: Option<Vec<Ruling>>,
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
                if let Some(rulings) = &mut self.rulings {
                    let ruling =
                        Ruling { fate: Fate::Scissored, outside: 0, viewport: viewport as u32, layer, group: 0 };
                    rulings.resize(rulings.len() + primitives.len(), ruling);
                }
                continue;
            }
            let group = Group {
                layer: if state.multiview { template.layer } else { layer },
                viewport: viewport as u32,
                first_screen_vertex: *projected[viewport].get_or_insert_with(|| self.project(piece, state, viewport)),
                first_record_word: self.chunk.records.len(),
                ..template
            };
            let (drawn_before, mut own_counter) = (fates.drawn(), 0.0);
            let binner = GroupBinner {
                piece,
                primitives,
                state,
                viewport: &state.viewports[viewport],
                screen: &self.chunk.screen[group.first_screen_vertex..],
                outcodes: &self.scratch.outcodes[viewport],
                group: self.chunk.groups.len() as u32,
                layer: group.layer,
                plain: self.plain,
                grid: self.grid,
                sorter: &mut self.scratch.sorter,
                shapes: &mut self.chunk.shapes,
                stipple_counter: shared_counter.as_deref_mut().unwrap_or(&mut own_counter),
                fates: &mut fates,
            };
            match &mut self.rulings {
                None => self.level.run(binner),
                Some(rulings) => binner.run_watched(group.viewport, rulings),
            }
            if fates.drawn() > drawn_before {
                self.chunk.groups.push(group);
            }
        }
        if self.chunk.groups.len() > first_group {
            self.chunk.records.extend_from_slice(piece.records);
            prefetch_growth(&self.chunk.records, piece.records.len());
            prefetch_growth(&self.chunk.screen, self.chunk.screen.len() - first_screen_vertex);
            prefetch_growth(&self.chunk.groups, 1);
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
        let first = self.chunk.screen.len();
        let outcodes = &mut self.scratch.outcodes[viewport];

        self.level.run(Project {
            positions: piece.positions,
            viewport: &state.viewports[viewport],
            near_factor: state.near_factor,
            enabled: state.enabled,
            screen: &mut self.chunk.screen,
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
