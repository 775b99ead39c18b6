//! Reads a graphics pipeline's description. Pointers that the specification calls ignored may hold anything, so each
//! is followed only when its state is in use.

use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk::{self, DynamicState as Dynamic, ShaderStageFlags as Stages};
use outcode_core::state::{
    AttachmentBlend, Blend, DepthBias, DepthStencil, GraphicsState, Multisample, Rasterization, StencilFace,
    StencilOps, VertexAttribute, VertexInput,
};
use outcode_core::{GraphicsProgram, Shaders};

use super::state::{self, Implied, StaticPieces};
use super::{REFUSED, link_failure, shader};
use crate::device::Device;
use crate::ffi::{Valid, field};
use crate::format;
use crate::report::refuse;

type Info<'a> = Valid<vk::GraphicsPipelineCreateInfo<'a>>;

pub struct GraphicsPipeline {
    state: GraphicsState,
    static_pieces: StaticPieces,
    implied: Implied,
    has_dynamic_depth_clip: bool,
}

impl GraphicsPipeline {
    pub fn new(device: &Device, info: &Info) -> VkResult<Self> {
        let dynamic = field!(info.p_dynamic_state).get();
        let dynamic = dynamic.map_or(&[][..], |it| field!(it.p_dynamic_states).values(it.dynamic_state_count));
        let mut pipeline = Self {
            state: GraphicsState::default(),
            static_pieces: StaticPieces::new(dynamic),
            implied: Implied::default(),
            has_dynamic_depth_clip: dynamic.contains(&Dynamic::DEPTH_CLIP_ENABLE_EXT),
        };
        if let Some(rasterization) = field!(info.p_rasterization_state).get() {
            pipeline.read_rasterization(rasterization);
        }
        let state = &mut pipeline.state;
        state.rasterization.unrestricted_depth = device.extensions.contains("VK_EXT_depth_range_unrestricted");
        state.multisample = Multisample { samples: 1, sample_mask: u32::MAX, ..Default::default() };
        state.viewport_count = 1;
        let may_rasterize = !state.rasterization.discard || dynamic.contains(&Dynamic::RASTERIZER_DISCARD_ENABLE);

        let shaders = load_shaders(info, may_rasterize)?;
        if shaders.tessellation.is_some()
            && let Some(tessellation) = field!(info.p_tessellation_state).get()
        {
            let origin = tessellation.next::<vk::PipelineTessellationDomainOriginStateCreateInfo>();
            state.assembly.patch_control_points = tessellation.patch_control_points;
            state.assembly.domain_origin_lower_left =
                origin.is_some_and(|origin| origin.domain_origin == vk::TessellationDomainOrigin::LOWER_LEFT);
        }
        state.program = Some(Arc::new(GraphicsProgram::new(shaders).map_err(link_failure)?));
        if !dynamic.contains(&Dynamic::VERTEX_INPUT_EXT)
            && let Some(input) = field!(info.p_vertex_input_state).get()
        {
            state.vertex_input = vertex_input(input)?;
        }
        if let Some(assembly) = field!(info.p_input_assembly_state).get() {
            state.assembly.topology = assembly.topology;
            state.assembly.primitive_restart = assembly.primitive_restart_enable != vk::FALSE;
        }
        if may_rasterize {
            pipeline.read_viewports(info, dynamic);
            pipeline.read_fragment_state(info, dynamic);
        }
        Ok(pipeline)
    }

    pub fn program(&self) -> &GraphicsProgram {
        self.state.program.as_ref().expect("every pipeline has its program")
    }

    pub fn has_dynamic_state_of(&self, other: &Self) -> bool {
        (self.static_pieces, self.has_dynamic_depth_clip) == (other.static_pieces, other.has_dynamic_depth_clip)
    }

    /// Sets all the state that is not dynamic.
    pub fn bind(&self, state: &mut GraphicsState, implied: &mut Implied) {
        self.static_pieces.copy(state, &self.state);
        implied.min_sample_shading = self.implied.min_sample_shading;
        if !self.has_dynamic_depth_clip {
            implied.depth_clip = self.implied.depth_clip;
        }
        implied.apply(state);
    }

    fn read_rasterization(&mut self, info: &Valid<vk::PipelineRasterizationStateCreateInfo>) {
        let line =
            info.next::<vk::PipelineRasterizationLineStateCreateInfoEXT>().map(|line| **line).unwrap_or_default();
        self.state.rasterization = Rasterization {
            discard: info.rasterizer_discard_enable != vk::FALSE,
            depth_clamp: info.depth_clamp_enable != vk::FALSE,
            polygon_mode: info.polygon_mode,
            cull_mode: info.cull_mode,
            front_face: info.front_face,
            depth_bias_enable: info.depth_bias_enable != vk::FALSE,
            depth_bias: DepthBias {
                constant: info.depth_bias_constant_factor,
                clamp: info.depth_bias_clamp,
                slope: info.depth_bias_slope_factor,
            },
            line_width: info.line_width,
            line_mode: state::line_mode(line.line_rasterization_mode),
            stipple_enable: line.stippled_line_enable != vk::FALSE,
            stipple_factor: line.line_stipple_factor,
            stipple_pattern: line.line_stipple_pattern,
            ..Default::default()
        };
        let clip = info.next::<vk::PipelineRasterizationDepthClipStateCreateInfoEXT>();
        self.implied.depth_clip = clip.map(|clip| clip.depth_clip_enable != vk::FALSE);
        let provoking = info.next::<vk::PipelineRasterizationProvokingVertexStateCreateInfoEXT>();
        self.state.assembly.provoking_vertex_last =
            provoking.is_some_and(|it| it.provoking_vertex_mode == vk::ProvokingVertexModeEXT::LAST_VERTEX);
        let stream = info.next::<vk::PipelineRasterizationStateStreamCreateInfoEXT>();
        self.state.assembly.rasterization_stream = stream.map_or(0, |stream| stream.rasterization_stream);
    }

    fn read_viewports(&mut self, info: &Info, dynamic: &[Dynamic]) {
        let Some(info) = field!(info.p_viewport_state).get() else { return };
        let static_count =
            |count, states: [Dynamic; 2]| if states.iter().any(|it| dynamic.contains(it)) { 0 } else { count };
        let count = static_count(info.viewport_count, [Dynamic::VIEWPORT, Dynamic::VIEWPORT_WITH_COUNT]);
        for (slot, viewport) in self.state.viewports.iter_mut().zip(field!(info.p_viewports).values(count)) {
            *slot = state::viewport(viewport);
        }
        let count = static_count(info.scissor_count, [Dynamic::SCISSOR, Dynamic::SCISSOR_WITH_COUNT]);
        for (slot, scissor) in self.state.scissors.iter_mut().zip(field!(info.p_scissors).values(count)) {
            *slot = state::rect(scissor);
        }
        self.state.viewport_count = (info.viewport_count as usize).clamp(1, self.state.viewports.len());
        let control = info.next::<vk::PipelineViewportDepthClipControlCreateInfoEXT>();
        self.state.rasterization.negative_one_to_one = control.is_some_and(|it| it.negative_one_to_one != vk::FALSE);
    }

    fn read_fragment_state(&mut self, info: &Info, dynamic: &[Dynamic]) {
        if let Some(info) = field!(info.p_multisample_state).get() {
            let mask_words = if dynamic.contains(&Dynamic::SAMPLE_MASK_EXT) { 0 } else { 1 };
            self.state.multisample = Multisample {
                samples: info.rasterization_samples.as_raw(),
                sample_shading: false,
                sample_mask: field!(info.p_sample_mask).values(mask_words).first().copied().unwrap_or(u32::MAX),
                alpha_to_coverage: info.alpha_to_coverage_enable != vk::FALSE,
                alpha_to_one: info.alpha_to_one_enable != vk::FALSE,
            };
            if info.sample_shading_enable != vk::FALSE {
                self.implied.min_sample_shading = info.min_sample_shading;
            }
        }
        let (has_color, has_depth_stencil) = attachments_in_use(info);
        if has_depth_stencil && let Some(info) = field!(info.p_depth_stencil_state).get() {
            self.state.depth_stencil = depth_stencil(info);
        }
        if has_color && let Some(info) = field!(info.p_color_blend_state).get() {
            self.state.blend = blend(info, dynamic);
        }
    }
}

fn load_shaders(info: &Info, may_rasterize: bool) -> VkResult<Shaders> {
    let (stages, layout) = (field!(info.p_stages).items(info.stage_count), field!(info.layout).object());
    let refused = |reason| refuse(REFUSED, format_args!("cannot create a graphics pipeline: {reason}"));
    if !stages.iter().all(|given| Stages::ALL_GRAPHICS.contains(given.stage)) {
        return Err(refused("it has a shader stage that is not supported"));
    }
    let load = |stage| stages.iter().find(|it| it.stage == stage).map(|it| shader::load(it, layout)).transpose();
    Ok(Shaders {
        vertex: load(Stages::VERTEX)?.ok_or_else(|| refused("it has no vertex shader"))?,
        tessellation: match (load(Stages::TESSELLATION_CONTROL)?, load(Stages::TESSELLATION_EVALUATION)?) {
            (Some(control), Some(evaluation)) => Some([control, evaluation]),
            (None, None) => None,
            _ => return Err(refused("it has only one of the two tessellation shaders")),
        },
        geometry: load(Stages::GEOMETRY)?,
        fragment: if may_rasterize { load(Stages::FRAGMENT)? } else { None },
    })
}

/// Whether there is a colour attachment, and whether there is a depth/stencil one.
fn attachments_in_use(info: &Info) -> (bool, bool) {
    if let Some(pass) = field!(info.render_pass).optional() {
        let subpass = &pass.subpasses[info.subpass as usize];
        return (subpass.colors.iter().any(Option::is_some), subpass.depth_stencil.is_some());
    }
    info.next::<vk::PipelineRenderingCreateInfo>().map_or((false, false), |rendering| {
        let formats = [rendering.depth_attachment_format, rendering.stencil_attachment_format];
        (rendering.color_attachment_count > 0, formats != [vk::Format::UNDEFINED; 2])
    })
}

fn vertex_input(info: &Valid<vk::PipelineVertexInputStateCreateInfo>) -> VkResult<VertexInput> {
    let mut input = VertexInput::default();
    for given in field!(info.p_vertex_attribute_descriptions).values(info.vertex_attribute_description_count) {
        let (location, binding, format) = (given.location, given.binding, format::require(given.format)?);
        input.attributes.push(VertexAttribute { location, binding, format, offset_bytes: given.offset });
    }
    for given in field!(info.p_vertex_binding_descriptions).values(info.vertex_binding_description_count) {
        let binding = &mut input.bindings[given.binding as usize];
        binding.stride_bytes = given.stride;
        binding.instance_divisor = (given.input_rate == vk::VertexInputRate::INSTANCE).then_some(1);
    }
    if let Some(divisors) = info.next::<vk::PipelineVertexInputDivisorStateCreateInfoEXT>() {
        for given in field!(divisors.p_vertex_binding_divisors).values(divisors.vertex_binding_divisor_count) {
            if let Some(divisor) = &mut input.bindings[given.binding as usize].instance_divisor {
                *divisor = given.divisor;
            }
        }
    }
    Ok(input)
}

fn depth_stencil(info: &vk::PipelineDepthStencilStateCreateInfo) -> DepthStencil {
    let face = |it: vk::StencilOpState| StencilFace {
        ops: StencilOps { fail: it.fail_op, pass: it.pass_op, depth_fail: it.depth_fail_op, compare: it.compare_op },
        compare_mask: it.compare_mask,
        write_mask: it.write_mask,
        reference: it.reference,
    };
    DepthStencil {
        depth_test: info.depth_test_enable != vk::FALSE,
        depth_write: info.depth_write_enable != vk::FALSE,
        depth_compare: info.depth_compare_op,
        depth_bounds_test: info.depth_bounds_test_enable != vk::FALSE,
        depth_bounds: [info.min_depth_bounds, info.max_depth_bounds],
        stencil_test: info.stencil_test_enable != vk::FALSE,
        stencil: [info.front, info.back].map(face),
    }
}

fn blend(info: &Valid<vk::PipelineColorBlendStateCreateInfo>, dynamic: &[Dynamic]) -> Blend {
    let mut blend = Blend {
        logic_op_enable: info.logic_op_enable != vk::FALSE,
        logic_op: info.logic_op,
        constants: info.blend_constants,
        ..Blend::default()
    };
    let of_attachments =
        [Dynamic::COLOR_BLEND_ENABLE_EXT, Dynamic::COLOR_BLEND_EQUATION_EXT, Dynamic::COLOR_WRITE_MASK_EXT];
    let count = if of_attachments.iter().all(|state| dynamic.contains(state)) { 0 } else { info.attachment_count };
    for (slot, given) in blend.attachments.iter_mut().zip(field!(info.p_attachments).values(count)) {
        *slot = AttachmentBlend {
            enable: given.blend_enable != vk::FALSE,
            color: state::equation(given.src_color_blend_factor, given.dst_color_blend_factor, given.color_blend_op),
            alpha: state::equation(given.src_alpha_blend_factor, given.dst_alpha_blend_factor, given.alpha_blend_op),
            write_mask: given.color_write_mask.as_raw() as u8,
        };
    }
    if !dynamic.contains(&Dynamic::COLOR_WRITE_ENABLE_EXT)
        && let Some(writes) = info.next::<vk::PipelineColorWriteCreateInfoEXT>()
    {
        blend.write_disable =
            state::write_disable(field!(writes.p_color_write_enables).values(writes.attachment_count));
    }
    blend
}
