//! What the driver tells `outcode explain` about a frame: measurements and state, with no opinion.
//!
//! The command sends a [`Request`] in a variable, and the driver appends a [`Line`] of JSON to a journal for each
//! thing that happens. [`Draw`], [`Pass`] and [`Target`] are also parts of the command's `--json` output, which
//! `docs/explain.md` describes: a field may be added to them, but none changed or removed.

mod draw;
mod journal;
pub mod matrix;
mod number;
mod pixel;
mod state;

pub use draw::{Call, Draw, Fate, Fates, Fragments, Indices, Planes, Positions, Primitive, Primitives};
pub use journal::{Api, Attachment, Clear, Ending, Line, Pass, Picture, Record, Request, Target};
pub use number::{Number, Span};
pub use pixel::{Outcome, Touch, WrittenColor};
pub use state::{Blend, ColorState, DepthState, Shape, State, StencilState};
