//! The description of a graphics pipeline, with defaults for all of it.

use ash::vk;

use crate::{DescriptorSet, Shader};

/// How one vertex buffer is read. Locations count on through all of a pipeline's buffers, from 0.
#[derive(Clone, Debug)]
pub struct VertexLayout {
    pub stride_bytes: u32,
    /// Each attribute's format and byte offset.
    pub attributes: Vec<(vk::Format, u32)>,
    pub rate: vk::VertexInputRate,
    /// Any but 1 needs `VK_EXT_vertex_attribute_divisor`.
    pub divisor: u32,
}

impl VertexLayout {
    /// Attributes that follow each other with no gap. Panics on a format that is not among the usual ones.
    pub fn packed(formats: &[vk::Format]) -> Self {
        let mut layout = Self { stride_bytes: 0, attributes: vec![], rate: vk::VertexInputRate::VERTEX, divisor: 1 };
        for &format in formats {
            layout.attributes.push((format, layout.stride_bytes));
            layout.stride_bytes += attribute_bytes(format);
        }
        layout
    }

    /// Advances with each instance instead of each vertex.
    pub fn per_instance(self) -> Self {
        Self { rate: vk::VertexInputRate::INSTANCE, ..self }
    }
}

fn attribute_bytes(format: vk::Format) -> u32 {
    use vk::Format as F;
    match format {
        F::R32_SFLOAT | F::R32_UINT | F::R32_SINT | F::R8G8B8A8_UNORM | F::R8G8B8A8_SNORM | F::R8G8B8A8_UINT => 4,
        F::R32G32_SFLOAT | F::R32G32_UINT | F::R32G32_SINT | F::R16G16B16A16_SFLOAT | F::R16G16B16A16_UNORM => 8,
        F::R32G32B32_SFLOAT | F::R32G32B32_UINT | F::R32G32B32_SINT => 12,
        F::R32G32B32A32_SFLOAT | F::R32G32B32A32_UINT | F::R32G32B32A32_SINT => 16,
        _ => panic!("give the offsets and stride for {format:?} attributes yourself"),
    }
}

/// The usual states of a colour attachment.
pub mod blend {
    use ash::vk::{self, BlendFactor, PipelineColorBlendAttachmentState as State};

    /// Writes every component without blending.
    pub fn replace() -> State {
        State::default().color_write_mask(vk::ColorComponentFlags::RGBA)
    }

    /// Blends colour and alpha alike.
    pub fn equation(source: BlendFactor, op: vk::BlendOp, destination: BlendFactor) -> State {
        replace()
            .blend_enable(true)
            .src_color_blend_factor(source)
            .color_blend_op(op)
            .dst_color_blend_factor(destination)
            .src_alpha_blend_factor(source)
            .alpha_blend_op(op)
            .dst_alpha_blend_factor(destination)
    }

    /// Source over destination, for colours that are not premultiplied.
    pub fn alpha() -> State {
        equation(BlendFactor::SRC_ALPHA, vk::BlendOp::ADD, BlendFactor::ONE_MINUS_SRC_ALPHA)
            .src_alpha_blend_factor(BlendFactor::ONE)
    }

    /// Source plus destination.
    pub fn additive() -> State {
        equation(BlendFactor::ONE, vk::BlendOp::ADD, BlendFactor::ONE)
    }
}

/// The three terms of depth bias.
#[derive(Clone, Copy, Debug, Default)]
pub struct DepthBias {
    pub constant: f32,
    pub clamp: f32,
    pub slope: f32,
}

/// A graphics pipeline. By default it fills triangle lists over the whole framebuffer, with no culling, test
/// or blending. State from an extension reaches the driver only when it is set.
#[derive(Clone)]
pub struct GraphicsDesc {
    pub shaders: Vec<Shader>,
    /// Sets with the layouts that the shaders use. Every stage also has 128 bytes of push constants.
    pub sets: Vec<DescriptorSet>,
    pub vertex_buffers: Vec<VertexLayout>,
    pub topology: vk::PrimitiveTopology,
    pub primitive_restart: bool,
    pub patch_control_points: u32,
    pub domain_origin: Option<vk::TessellationDomainOrigin>,
    /// Empty means one that fills the framebuffer.
    pub viewports: Vec<vk::Viewport>,
    /// Empty means the whole framebuffer for each viewport.
    pub scissors: Vec<vk::Rect2D>,
    /// `VK_EXT_depth_clip_control`.
    pub depth_negative_one_to_one: bool,
    pub depth_clamp: bool,
    /// `VK_EXT_depth_clip_enable`.
    pub depth_clip: Option<bool>,
    pub rasterizer_discard: bool,
    /// `VK_EXT_transform_feedback`.
    pub rasterization_stream: Option<u32>,
    pub polygon_mode: vk::PolygonMode,
    pub cull_mode: vk::CullModeFlags,
    pub front_face: vk::FrontFace,
    pub depth_bias: Option<DepthBias>,
    pub line_width: f32,
    /// `VK_EXT_line_rasterization`.
    pub line_mode: Option<vk::LineRasterizationModeEXT>,
    /// The factor and pattern of `VK_EXT_line_rasterization`.
    pub line_stipple: Option<(u32, u16)>,
    /// `VK_EXT_provoking_vertex`.
    pub provoking_vertex: Option<vk::ProvokingVertexModeEXT>,
    /// `None` means the render pass's.
    pub samples: Option<u32>,
    pub min_sample_shading: Option<f32>,
    pub sample_mask: u32,
    pub alpha_to_coverage: bool,
    pub alpha_to_one: bool,
    pub depth_test: Option<vk::CompareOp>,
    /// On by default; it has no effect without `depth_test`.
    pub depth_write: bool,
    pub depth_bounds: Option<[f32; 2]>,
    /// For front faces, then back faces.
    pub stencil: Option<[vk::StencilOpState; 2]>,
    /// For the first colour attachments; the rest get [`blend::replace`].
    pub blend: Vec<vk::PipelineColorBlendAttachmentState>,
    pub blend_constants: [f32; 4],
    pub logic_op: Option<vk::LogicOp>,
    pub dynamic_states: Vec<vk::DynamicState>,
}

impl Default for GraphicsDesc {
    fn default() -> Self {
        Self {
            shaders: vec![],
            sets: vec![],
            vertex_buffers: vec![],
            topology: vk::PrimitiveTopology::TRIANGLE_LIST,
            primitive_restart: false,
            patch_control_points: 3,
            domain_origin: None,
            viewports: vec![],
            scissors: vec![],
            depth_negative_one_to_one: false,
            depth_clamp: false,
            depth_clip: None,
            rasterizer_discard: false,
            rasterization_stream: None,
            polygon_mode: vk::PolygonMode::FILL,
            cull_mode: vk::CullModeFlags::NONE,
            front_face: vk::FrontFace::COUNTER_CLOCKWISE,
            depth_bias: None,
            line_width: 1.0,
            line_mode: None,
            line_stipple: None,
            provoking_vertex: None,
            samples: None,
            min_sample_shading: None,
            sample_mask: u32::MAX,
            alpha_to_coverage: false,
            alpha_to_one: false,
            depth_test: None,
            depth_write: true,
            depth_bounds: None,
            stencil: None,
            blend: vec![],
            blend_constants: [0.0; 4],
            logic_op: None,
            dynamic_states: vec![],
        }
    }
}
