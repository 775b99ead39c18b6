//! Tests of the geometry stages, from their parts to whole draws.

mod assembly;
mod stages;
mod tessellator;
