//! From shaded primitives to bins: outcodes, clipping, the viewport, culling. `docs/geometry.md` has the method.

mod binner;
pub(crate) mod bins;
pub(crate) mod bounds;
mod cull;
mod group;
mod guard_band;
pub(crate) mod lattice;
pub(crate) mod line;
pub(crate) mod outcode;
pub(crate) mod point;
pub(crate) mod shape;
mod state;
#[cfg(test)]
mod tests;
mod triangle;
pub(crate) mod viewport;
mod volume;

pub(crate) use binner::{Binner, BinnerScratch};
pub(crate) use state::GeometryState;
