//! All that a fragment routine is specialised on, apart from its shader and descriptors.

use smallvec::SmallVec;

use super::trace::TraceKey;
use crate::state::{AttachmentBlend, CompareOp, LogicOp, StencilOps};
use crate::tile::Planes;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct FragmentKey {
    pub samples: u32,
    pub per_sample: bool,
    pub alpha_to_coverage: bool,
    pub alpha_to_one: bool,
    pub smooth_lines: bool,
    /// Whether the shader has any effect.
    pub runs_shader: bool,
    /// The attachments that are written.
    pub colors: SmallVec<[ColorKey; 2]>,
    pub logic_op: Option<LogicOp>,
    /// The tests that the rasteriser has not done.
    pub tests: Option<Tests>,
    /// Whether tests, and the count of samples, wait for the shader.
    pub late: bool,
    /// The attachments of the pass that the shader reads, with the input indices of each.
    pub inputs: SmallVec<[(u32, Planes); 1]>,
    pub counts_samples: bool,
    pub counts_invocations: bool,
    pub trace: Option<TraceKey>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct ColorKey {
    pub location: u8,
    pub planes: Planes,
    pub blend: AttachmentBlend,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Tests {
    pub bounds: Option<Planes>,
    pub stencil: Option<StencilKey>,
    pub depth: Option<DepthKey>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct StencilKey {
    /// The faces differ, in their operations, masks or references.
    pub is_two_sided: bool,
    pub planes: Planes,
    /// Front, then back.
    pub ops: [StencilOps; 2],
    pub write: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct DepthKey {
    pub planes: Planes,
    pub compare: CompareOp,
    pub write: bool,
}
