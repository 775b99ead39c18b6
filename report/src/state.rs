//! The state that a draw ran under. Names of enumerants are Vulkan's, without their prefixes.

use serde::{Deserialize, Serialize};

use crate::Number;

/// What reaches the rasteriser.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Shape {
    Point,
    Line,
    #[default]
    Triangle,
}

impl Shape {
    pub fn corners(self) -> usize {
        self as usize + 1
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct State {
    pub topology: String,
    /// Present with tessellation.
    pub patch_control_points: Option<u32>,
    pub geometry_shader: bool,
    pub shape: Shape,
    pub rasterizer_discard: bool,
    /// How many viewports the shaders choose from. The next two fields describe the first.
    pub viewports: u32,
    /// x, y, width, height, least depth and greatest depth.
    pub viewport: [Number; 6],
    /// x, y, width and height.
    pub scissor: [i32; 4],
    /// Its least and greatest x and y, in pixels.
    pub guard_band: [i32; 2],
    pub depth_clip: bool,
    /// The near plane is z = -w, as in OpenGL.
    pub negative_one_to_one: bool,
    pub cull_mode: String,
    pub front_face: String,
    pub polygon_mode: String,
    pub samples: u32,
    pub sample_mask: u32,
    pub alpha_to_coverage: bool,
    /// Each test is present if it is on and the pass has its attachment.
    pub depth: Option<DepthState>,
    pub depth_bounds: Option<[Number; 2]>,
    /// Front, then back.
    pub stencil: Option<[StencilState; 2]>,
    pub fragment_shader: bool,
    /// One for each colour attachment of the pass.
    pub colors: Vec<ColorState>,
    /// A shader before the rasteriser has stores or atomics.
    pub vertex_stores: bool,
    pub fragment_stores: bool,
    pub transform_feedback: bool,
    /// An occlusion or primitives-generated query is active.
    pub query: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct DepthState {
    pub compare: String,
    pub write: bool,
    /// What this pass last cleared depth to.
    pub cleared_to: Option<Number>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct StencilState {
    pub compare: String,
    pub reference: u8,
    pub compare_mask: u8,
    pub write_mask: u8,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct ColorState {
    pub attachment: u32,
    /// The fragment shader has an output for it.
    pub has_output: bool,
    /// The channels of the format that can be written. Bit 0 is red.
    pub write_mask: u8,
    pub blend: Option<Blend>,
}

/// The equation for red, green and blue.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Blend {
    pub source: String,
    pub destination: String,
    pub op: String,
}
