//! Geometry, rasterisation, compute and transfers on a pool of workers.
//!
//! An [`Engine`] holds what a device shares, and a [`Context`] runs one queue's commands. Data goes one way:
//! `front` shades vertices and assembles primitives, `geometry` clips, culls and bins them, `raster` finds the
//! samples that each covers in a tile, and `fragment` shades and blends those.
//!
//! Memory is named by plain addresses. Whoever hands one over keeps it valid until the work is flushed.

mod arena;
mod backlog;
mod bindings;
mod compute;
mod context;
mod counters;
mod draw;
mod engine;
pub mod explain;
mod fragment;
mod front;
mod geometry;
mod invocations;
mod name;
mod pass;
mod prepared;
mod program;
mod progress;
mod raster;
pub mod settings;
mod simd;
mod spares;
pub mod state;
#[cfg(test)]
mod testing;
mod tile;
pub mod transfer;
mod variants;
mod workers;

pub use bindings::{BindPoint, BufferRange};
pub use compute::ComputeProgram;
pub use context::Context;
pub use counters::{Counter, Counters, Fate, Queries};
pub use draw::{Draw, IndexBuffer, IndexType, Vertices, XfbBuffer};
pub use engine::{Engine, Error};
pub use geometry::bounds::{DepthPlanes, GuardBand, Sphere, SpherePlace};
pub use name::Name;
pub use pass::{Attachment, ClearTarget, Load, Pass, Resolve, ResolveMode};
pub use program::{GraphicsProgram, Shaders};
pub use progress::{ProgramId, Snapshot, Work};
pub use workers::{Sharing, prepare_thread};
