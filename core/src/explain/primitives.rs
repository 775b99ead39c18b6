//! Watches primitives as they are binned.

use report::{Number, Touch};

use super::state::shape;
use super::{Seen, Trace, footprint};
use crate::counters::Fate;
use crate::front::Piece;
use crate::geometry::GeometryState;
use crate::geometry::outcode::{CLIP_DISTANCES, FAR, NEAR, Outcode};

pub(super) type Corners = [[f32; 4]; 3];

/// What the binner made of one primitive.
#[derive(Clone, Copy)]
pub(crate) struct Ruling {
    pub fate: Fate,
    /// The planes that all its vertices are outside of.
    pub outside: Outcode,
    pub viewport: u32,
    pub layer: u32,
    /// Into its chunk's groups, if it is drawn.
    pub group: u32,
}

/// A drawn primitive, kept in its chunk so that a fragment can be traced back to it.
pub(crate) struct Binned {
    /// Its group, vertices and primitive ID.
    pub(super) key: (u32, [u16; 3], u32),
    pub(super) ordinal: u64,
    pub(super) corners: Corners,
}

pub(super) fn vertices(corners: &Corners, state: &GeometryState) -> Vec<[Number; 4]> {
    corners[..shape(state.kind).corners()].iter().map(|corner| corner.map(Number)).collect()
}

/// Every primitive whose ordinal is a multiple of a step, which doubles whenever there are too many.
#[derive(Default)]
pub(super) struct Examples {
    limit: usize,
    step: u64,
    kept: Vec<report::Primitive>,
}

impl Examples {
    pub fn new(limit: usize) -> Self {
        Self { limit, step: 1, kept: Vec::new() }
    }

    fn offer(&mut self, ordinal: u64, make: impl FnOnce() -> report::Primitive) {
        if ordinal != self.step * self.kept.len() as u64 {
            return;
        }
        self.kept.push(make());
        if self.kept.len() > self.limit {
            let mut keeps = false;
            self.kept.retain(|_| {
                keeps = !keeps;
                keeps
            });
            self.step *= 2;
        }
    }

    pub fn finish(self) -> Vec<report::Primitive> {
        self.kept
    }
}

impl Trace {
    /// `rulings` has one for each primitive, or none if the rasteriser is off.
    pub fn see_piece(&self, piece: &Piece<'_>, state: &GeometryState, rulings: &[Ruling], binned: &mut Vec<Binned>) {
        self.watch(|seen| {
            for (ordinal, (primitive, ruling)) in (seen.primitives.total..).zip(piece.primitives.iter().zip(rulings)) {
                let corners = primitive.vertices.map(|index| piece.positions.map(|axis| axis[usize::from(index)]));
                let fate = report::Fate::ALL[ruling.fate as usize];
                seen.count(fate, ruling.outside, &corners);
                seen.examples.offer(ordinal, || report::Primitive { fate, vertices: vertices(&corners, state) });
                let Some(pixel) = self.pixel else { continue };
                if fate.is_drawn() {
                    binned.push(Binned { key: (ruling.group, primitive.vertices, primitive.id), ordinal, corners });
                }
                let word = |corner: usize, word: usize| {
                    f32::from_bits(piece.records[usize::from(primitive.vertices[corner]) * state.stride_words + word])
                };
                if let Some(outcome) = footprint::loss(&corners, &word, state, ruling, pixel) {
                    let vertices = vertices(&corners, state);
                    let touch =
                        Touch { primitive: ordinal, layer: ruling.layer, vertices, outcome, ..Touch::default() };
                    seen.history.add(touch);
                }
            }
            seen.primitives.total += piece.primitives.len() as u64;
        });
    }
}

impl Seen {
    fn count(&mut self, fate: report::Fate, outside: Outcode, corners: &Corners) {
        *self.primitives.fates.count_mut(fate) += 1;
        if fate == report::Fate::Outside {
            let report::Planes { minus_x, plus_x, minus_y, plus_y, near, far, clip_distance } =
                &mut self.primitives.outside_of;
            let counts = [minus_x, plus_x, minus_y, plus_y, near, far, clip_distance];
            for (count, plane) in counts.into_iter().zip([1, 2, 4, 8, NEAR, FAR, CLIP_DISTANCES]) {
                *count += u64::from(outside & plane != 0);
            }
        }
        let report::Positions { clip, normalized, nan } = &mut self.positions;
        for corner in corners {
            for axis in 0..4 {
                clip[axis].add(corner[axis]);
                nan[axis] |= corner[axis].is_nan();
            }
            if corner[3] > 0.0 {
                normalized.iter_mut().zip(corner).for_each(|(span, value)| span.add(value / corner[3]));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_report_lists_fates_in_the_same_order() {
        let (own, reported) = (format!("{:?}", Fate::ALL), format!("{:?}", report::Fate::ALL));
        assert_eq!(own, reported);
    }

    #[test]
    fn examples_are_evenly_spaced_and_bounded() {
        for (count, step) in [(8, 1), (9, 2), (1000, 128)] {
            let mut examples = Examples::new(8);
            for ordinal in 0..count {
                let vertices = vec![[Number(ordinal as f32); 4]];
                examples.offer(ordinal, || report::Primitive { vertices, ..Default::default() });
            }
            assert!(examples.finish().iter().map(|kept| kept.vertices[0][0].0 as u64).eq((0..count).step_by(step)));
        }
    }
}
