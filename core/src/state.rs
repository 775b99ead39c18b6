//! The state that a draw runs under, as plain values. Nothing here tells pipeline state from dynamic state.

use std::sync::Arc;

pub use ash::vk::{
    BlendFactor, BlendOp, CompareOp, CullModeFlags, FrontFace, LogicOp, PolygonMode, PrimitiveTopology, StencilOp,
};
use smallvec::SmallVec;
use texel::Format;

use crate::counters::Queries;
use crate::program::GraphicsProgram;

pub const MAX_COLOR_ATTACHMENTS: usize = 8;
pub const MAX_VERTEX_BINDINGS: usize = 32;
pub const MAX_VIEWPORTS: usize = 16;
pub const MAX_XFB_BUFFERS: usize = 4;
pub const MAX_FRAMEBUFFER_SIZE: u32 = 16384;
pub const SUBPIXEL_BITS: u32 = 8;
/// Point sizes are clamped to 1 and this, and line widths to this.
pub const MAX_POINT_SIZE: f32 = 2048.0;
pub const MAX_LINE_WIDTH: f32 = 64.0;

#[derive(Clone, Default)]
pub struct GraphicsState {
    pub program: Option<Arc<GraphicsProgram>>,
    pub vertex_input: VertexInput,
    pub assembly: Assembly,
    /// The first `viewport_count` of each are in use.
    pub viewports: [Viewport; MAX_VIEWPORTS],
    pub scissors: [Rect; MAX_VIEWPORTS],
    pub viewport_count: usize,
    pub rasterization: Rasterization,
    pub multisample: Multisample,
    pub depth_stencil: DepthStencil,
    pub blend: Blend,
    pub queries: Queries,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct VertexAttribute {
    pub location: u32,
    pub binding: u32,
    pub format: Format,
    pub offset_bytes: u32,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct VertexBinding {
    pub stride_bytes: u32,
    /// `None` steps with each vertex. With `Some(0)` every instance reads the first one's element.
    pub instance_divisor: Option<u32>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct VertexInput {
    pub attributes: SmallVec<[VertexAttribute; 8]>,
    pub bindings: [VertexBinding; MAX_VERTEX_BINDINGS],
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Assembly {
    pub topology: PrimitiveTopology,
    pub primitive_restart: bool,
    pub patch_control_points: u32,
    pub domain_origin_lower_left: bool,
    pub provoking_vertex_last: bool,
    pub rasterization_stream: u32,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Viewport {
    pub x: f32,
    pub y: f32,
    pub width: f32,
    pub height: f32,
    pub min_depth: f32,
    pub max_depth: f32,
}

/// The pixels from `min` up to, but not including, `max`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Rect {
    pub min: [i32; 2],
    pub max: [i32; 2],
}

impl Rect {
    pub fn new(offset: [i32; 2], extent: [u32; 2]) -> Self {
        Self { min: offset, max: [0, 1].map(|axis| offset[axis].saturating_add_unsigned(extent[axis])) }
    }

    #[inline]
    pub fn intersect(self, other: Self) -> Self {
        Self {
            min: [self.min[0].max(other.min[0]), self.min[1].max(other.min[1])],
            max: [self.max[0].min(other.max[0]), self.max[1].min(other.max[1])],
        }
    }

    #[inline]
    pub(crate) fn relative_to(self, [x, y]: [i32; 2]) -> Self {
        Self { min: [self.min[0] - x, self.min[1] - y], max: [self.max[0] - x, self.max[1] - y] }
    }

    /// The longer side.
    #[inline]
    pub(crate) fn extent(self) -> i32 {
        (self.max[0] - self.min[0]).max(self.max[1] - self.min[1])
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        (self.min[0] >= self.max[0]) | (self.min[1] >= self.max[1])
    }
}

/// Vulkan's default mode is `Rectangular`: lines are strict.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum LineMode {
    #[default]
    Rectangular,
    Bresenham,
    Smooth,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct DepthBias {
    pub constant: f32,
    pub clamp: f32,
    pub slope: f32,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Rasterization {
    pub discard: bool,
    pub depth_clamp: bool,
    pub depth_clip: bool,
    /// OpenGL's convention: the near plane is z = -w.
    pub negative_one_to_one: bool,
    /// Depths outside 0 to 1 may be stored in a float attachment.
    pub unrestricted_depth: bool,
    pub polygon_mode: PolygonMode,
    pub cull_mode: CullModeFlags,
    pub front_face: FrontFace,
    pub depth_bias_enable: bool,
    pub depth_bias: DepthBias,
    pub line_width: f32,
    pub line_mode: LineMode,
    pub stipple_enable: bool,
    pub stipple_factor: u32,
    pub stipple_pattern: u16,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Multisample {
    /// 1, 2, 4, 8 or 16.
    pub samples: u32,
    /// Shade each sample: sample shading is on, and asks for more than one invocation a pixel.
    pub sample_shading: bool,
    pub sample_mask: u32,
    pub alpha_to_coverage: bool,
    pub alpha_to_one: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct StencilOps {
    pub fail: StencilOp,
    pub pass: StencilOp,
    pub depth_fail: StencilOp,
    pub compare: CompareOp,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct StencilFace {
    pub ops: StencilOps,
    pub compare_mask: u32,
    pub write_mask: u32,
    pub reference: u32,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct DepthStencil {
    pub depth_test: bool,
    pub depth_write: bool,
    pub depth_compare: CompareOp,
    pub depth_bounds_test: bool,
    pub depth_bounds: [f32; 2],
    pub stencil_test: bool,
    /// Front, then back.
    pub stencil: [StencilFace; 2],
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct BlendEquation {
    pub source: BlendFactor,
    pub destination: BlendFactor,
    pub op: BlendOp,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct AttachmentBlend {
    pub enable: bool,
    pub color: BlendEquation,
    pub alpha: BlendEquation,
    /// Bit 0 is red.
    pub write_mask: u8,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Blend {
    pub attachments: [AttachmentBlend; MAX_COLOR_ATTACHMENTS],
    /// Bit `n` turns off all writes to attachment `n`.
    pub write_disable: u8,
    pub logic_op_enable: bool,
    pub logic_op: LogicOp,
    pub constants: [f32; 4],
}
