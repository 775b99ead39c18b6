//! SPIR-V to vectorised shaders: every stage, parsed and lowered to `lanes`.
//!
//! A [`Shader`] is checked once, and can then be emitted into any number of routines. The routine around it, and
//! so the meaning of inputs, outputs and descriptors, comes from an [`Environment`].

mod emit;
mod environment;
mod error;
mod info;
mod layout;
mod limits;
mod module;
mod shader;
mod survey;

pub use environment::{Environment, Interpolation, InterpolationPoint, Slot, SystemValue};
pub use error::{Error, Site};
pub use info::{Info, InterfaceWord, Primitive, Spacing, Stage, UniformBuffer, XfbCapture};
pub use layout::{Binding, BindingKind, Layout, SetLayout};
pub use shader::{Shader, Specialization};
