//! A render pass instance: one rendering to one set of attachments. Each subpass is a pass of its own.

use texel::Surface;

use crate::state::{MAX_COLOR_ATTACHMENTS, Rect};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Load {
    /// Also for "don't care", so that the contents are fixed.
    Keep,
    /// RGBA as `f32` or integer bits, as the format needs. Depth and stencil use the first word.
    Clear([u32; 4]),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ResolveMode {
    Average,
    SampleZero,
    Min,
    Max,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Resolve {
    pub surface: Surface,
    pub mode: ResolveMode,
}

/// One plane of a view. The surface has the view's format, and the view's first layer is its first slice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Attachment {
    pub surface: Surface,
    pub load: Load,
    /// Whether the contents matter after the pass.
    pub store: bool,
    pub resolve: Option<Resolve>,
    /// Bit `n` tells that shaders read this as input attachment `n` (for depth and stencil, that aspect of it).
    pub input_indices: u32,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Pass {
    pub area: Rect,
    pub layers: u32,
    /// With multiview, the layers that are views. Otherwise zero.
    pub view_mask: u32,
    pub colors: [Option<Attachment>; MAX_COLOR_ATTACHMENTS],
    pub depth: Option<Attachment>,
    pub stencil: Option<Attachment>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ClearTarget {
    Color(usize),
    Depth,
    Stencil,
}
