//! Fragment routines: interpolation, the shader, the depth and stencil tests and blending, compiled as one.

pub(crate) mod abi;
mod blend;
mod depth_stencil;
mod environment;
pub(crate) mod feed;
mod key;
mod pixels;
mod quads;

mod routine;
mod state;
mod tiers;
pub(crate) mod trace;

pub(crate) use key::FragmentKey;

pub(crate) use state::PixelState;
pub(crate) use tiers::FragmentRoutines;
