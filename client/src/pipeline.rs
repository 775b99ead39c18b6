//! Turning descriptions into graphics and compute pipelines.

use std::rc::Rc;

use ash::vk;

use crate::error::During;
use crate::owned::{Keep, Owned};
use crate::{DescriptorSet, Gpu, GraphicsDesc, RenderPass, Result, Shader, blend};

/// The most that every device allows.
const PUSH_CONSTANT_BYTES: u32 = 128;

/// A graphics or compute pipeline with its layout. Clones share it.
#[derive(Clone)]
pub struct Pipeline {
    pub(crate) owned: Rc<Owned<vk::Pipeline>>,
    pub(crate) interface: Interface,
}

/// What binding a set or pushing constants has to know of the pipeline.
#[derive(Clone, Copy)]
pub(crate) struct Interface {
    pub layout: vk::PipelineLayout,
    pub stages: vk::ShaderStageFlags,
}

impl Interface {
    pub fn bind_point(self) -> vk::PipelineBindPoint {
        match self.stages {
            vk::ShaderStageFlags::COMPUTE => vk::PipelineBindPoint::COMPUTE,
            _ => vk::PipelineBindPoint::GRAPHICS,
        }
    }
}

impl Pipeline {
    /// The raw handle.
    pub fn raw(&self) -> vk::Pipeline {
        self.owned.handle
    }

    /// The raw layout.
    pub fn raw_layout(&self) -> vk::PipelineLayout {
        self.interface.layout
    }
}

type Created = std::result::Result<Vec<vk::Pipeline>, (Vec<vk::Pipeline>, vk::Result)>;

impl Gpu {
    /// A compute pipeline, with the layouts of `sets` and 128 bytes of push constants.
    pub fn compute_pipeline(&self, shader: &Shader, sets: &[DescriptorSet]) -> Result<Pipeline> {
        self.pipeline("vkCreateComputePipelines", std::slice::from_ref(shader), sets, |stages, layout| {
            let info = vk::ComputePipelineCreateInfo::default().stage(stages[0]).layout(layout);
            // SAFETY: the module and the layout outlive the call.
            unsafe { self.device().create_compute_pipelines(vk::PipelineCache::null(), &[info], None) }
        })
    }

    /// A graphics pipeline for `pass`, or any pass with the same formats.
    pub fn graphics_pipeline(&self, pass: &RenderPass, desc: &GraphicsDesc) -> Result<Pipeline> {
        self.pipeline("vkCreateGraphicsPipelines", &desc.shaders, &desc.sets, |stages, layout| {
            let input = VertexInput::new(desc);
            let mut divisors =
                vk::PipelineVertexInputDivisorStateCreateInfoEXT::default().vertex_binding_divisors(&input.divisors);
            let mut vertex_input = vk::PipelineVertexInputStateCreateInfo::default()
                .vertex_binding_descriptions(&input.bindings)
                .vertex_attribute_descriptions(&input.attributes);
            if !input.divisors.is_empty() {
                vertex_input = vertex_input.push_next(&mut divisors);
            }
            let assembly = vk::PipelineInputAssemblyStateCreateInfo::default()
                .topology(desc.topology)
                .primitive_restart_enable(desc.primitive_restart);

            let mut origin = vk::PipelineTessellationDomainOriginStateCreateInfo::default();
            let mut tessellation =
                vk::PipelineTessellationStateCreateInfo::default().patch_control_points(desc.patch_control_points);
            if let Some(domain_origin) = desc.domain_origin {
                origin.domain_origin = domain_origin;
                tessellation = tessellation.push_next(&mut origin);
            }

            let viewports = if desc.viewports.is_empty() { vec![pass.viewport()] } else { desc.viewports.clone() };
            let mut scissors = desc.scissors.clone();
            scissors.resize(viewports.len(), pass.area());
            let mut clip_control =
                vk::PipelineViewportDepthClipControlCreateInfoEXT::default().negative_one_to_one(true);
            let mut viewport = vk::PipelineViewportStateCreateInfo::default().viewports(&viewports).scissors(&scissors);
            if desc.depth_negative_one_to_one {
                viewport = viewport.push_next(&mut clip_control);
            }

            let mut rasterization_chain = RasterizationChain::new(desc);
            let rasterization = rasterization_chain.attach_to(rasterization_state(desc));
            let multisample = multisample_state(desc, pass);
            let depth_stencil = depth_stencil_state(desc);
            let mut attachments = desc.blend.clone();
            attachments.resize(pass.color_count, blend::replace());
            let color_blend = vk::PipelineColorBlendStateCreateInfo::default()
                .logic_op_enable(desc.logic_op.is_some())
                .logic_op(desc.logic_op.unwrap_or_default())
                .attachments(&attachments)
                .blend_constants(desc.blend_constants);
            let dynamic = vk::PipelineDynamicStateCreateInfo::default().dynamic_states(&desc.dynamic_states);

            let info = vk::GraphicsPipelineCreateInfo::default()
                .stages(stages)
                .vertex_input_state(&vertex_input)
                .input_assembly_state(&assembly)
                .tessellation_state(&tessellation)
                .viewport_state(&viewport)
                .rasterization_state(&rasterization)
                .multisample_state(&multisample)
                .depth_stencil_state(&depth_stencil)
                .color_blend_state(&color_blend)
                .dynamic_state(&dynamic)
                .layout(layout)
                .render_pass(pass.raw());
            // SAFETY: the create info and all that it points to outlive the call.
            unsafe { self.device().create_graphics_pipelines(vk::PipelineCache::null(), &[info], None) }
        })
    }

    /// Makes the modules and the layout that `create` needs.
    fn pipeline(
        &self,
        command: &'static str,
        shaders: &[Shader],
        sets: &[DescriptorSet],
        create: impl FnOnce(&[vk::PipelineShaderStageCreateInfo<'_>], vk::PipelineLayout) -> Created,
    ) -> Result<Pipeline> {
        let all_stages = shaders.iter().fold(vk::ShaderStageFlags::empty(), |all, shader| all | shader.stage);
        let layout = self.pipeline_layout(all_stages, sets)?;
        let modules = shaders.iter().map(|shader| self.shader_module(shader)).collect::<Result<Vec<_>>>()?;
        let constants: Vec<_> = shaders.iter().map(specialization_data).collect();
        let specializations: Vec<_> = constants
            .iter()
            .map(|(entries, values)| {
                vk::SpecializationInfo::default().map_entries(entries).data(bytemuck::cast_slice(values))
            })
            .collect();
        let stages: Vec<_> = (shaders.iter().zip(&modules).zip(&specializations))
            .map(|((shader, module), specialization)| {
                let stage = vk::PipelineShaderStageCreateInfo::default()
                    .stage(shader.stage)
                    .module(module.handle)
                    .name(c"main");
                if shader.constants.is_empty() { stage } else { stage.specialization_info(specialization) }
            })
            .collect();
        let handle = create(&stages, layout.handle).map_err(|(_, code)| code).during(command)?[0];
        let interface = Interface { layout: layout.handle, stages: all_stages };
        Ok(Pipeline { owned: Owned::new(self, handle, ash::Device::destroy_pipeline, vec![layout]), interface })
    }

    fn pipeline_layout(
        &self,
        stage_flags: vk::ShaderStageFlags,
        sets: &[DescriptorSet],
    ) -> Result<Rc<Owned<vk::PipelineLayout>>> {
        let set_layouts: Vec<_> = sets.iter().map(|set| set.layout.handle).collect();
        let ranges = [vk::PushConstantRange { stage_flags, offset: 0, size: PUSH_CONSTANT_BYTES }];
        let info = vk::PipelineLayoutCreateInfo::default().set_layouts(&set_layouts).push_constant_ranges(&ranges);
        // SAFETY: the set layouts are live, and the pipeline layout keeps them so.
        let handle = unsafe { self.device().create_pipeline_layout(&info, None) }.during("vkCreatePipelineLayout")?;
        let uses = sets.iter().map(|set| set.layout.clone() as Keep).collect();
        Ok(Owned::new(self, handle, ash::Device::destroy_pipeline_layout, uses))
    }

    fn shader_module(&self, shader: &Shader) -> Result<Rc<Owned<vk::ShaderModule>>> {
        let info = vk::ShaderModuleCreateInfo::default().code(&shader.words);
        // SAFETY: the words outlive the call.
        let handle = unsafe { self.device().create_shader_module(&info, None) }.during("vkCreateShaderModule")?;
        Ok(Owned::new(self, handle, ash::Device::destroy_shader_module, vec![]))
    }
}

fn specialization_data(shader: &Shader) -> (Vec<vk::SpecializationMapEntry>, Vec<u32>) {
    let size = size_of::<u32>();
    (0..)
        .step_by(size)
        .zip(&shader.constants)
        .map(|(offset, &(constant_id, bits))| (vk::SpecializationMapEntry { constant_id, offset, size }, bits))
        .unzip()
}

#[derive(Default)]
struct VertexInput {
    bindings: Vec<vk::VertexInputBindingDescription>,
    attributes: Vec<vk::VertexInputAttributeDescription>,
    divisors: Vec<vk::VertexInputBindingDivisorDescriptionEXT>,
}

impl VertexInput {
    fn new(desc: &GraphicsDesc) -> Self {
        let mut input = Self::default();
        for (binding, layout) in (0..).zip(&desc.vertex_buffers) {
            let (stride, input_rate, divisor) = (layout.stride_bytes, layout.rate, layout.divisor);
            input.bindings.push(vk::VertexInputBindingDescription { binding, stride, input_rate });
            if divisor != 1 {
                input.divisors.push(vk::VertexInputBindingDivisorDescriptionEXT { binding, divisor });
            }
            for &(format, offset) in &layout.attributes {
                let location = input.attributes.len() as u32;
                input.attributes.push(vk::VertexInputAttributeDescription { location, binding, format, offset });
            }
        }
        input
    }
}

/// The extension structures of the rasterisation state.
struct RasterizationChain {
    depth_clip: Option<vk::PipelineRasterizationDepthClipStateCreateInfoEXT<'static>>,
    line: Option<vk::PipelineRasterizationLineStateCreateInfoEXT<'static>>,
    provoking: Option<vk::PipelineRasterizationProvokingVertexStateCreateInfoEXT<'static>>,
    stream: Option<vk::PipelineRasterizationStateStreamCreateInfoEXT<'static>>,
}

impl RasterizationChain {
    fn new(desc: &GraphicsDesc) -> Self {
        let (stipple_factor, stipple_pattern) = desc.line_stipple.unwrap_or_default();
        Self {
            depth_clip: desc
                .depth_clip
                .map(|clip| vk::PipelineRasterizationDepthClipStateCreateInfoEXT::default().depth_clip_enable(clip)),
            line: (desc.line_mode.is_some() || desc.line_stipple.is_some()).then(|| {
                vk::PipelineRasterizationLineStateCreateInfoEXT::default()
                    .line_rasterization_mode(desc.line_mode.unwrap_or_default())
                    .stippled_line_enable(desc.line_stipple.is_some())
                    .line_stipple_factor(stipple_factor)
                    .line_stipple_pattern(stipple_pattern)
            }),
            provoking: desc.provoking_vertex.map(|mode| {
                vk::PipelineRasterizationProvokingVertexStateCreateInfoEXT::default().provoking_vertex_mode(mode)
            }),
            stream: desc.rasterization_stream.map(|stream| {
                vk::PipelineRasterizationStateStreamCreateInfoEXT::default().rasterization_stream(stream)
            }),
        }
    }

    fn attach_to<'a>(
        &'a mut self,
        mut state: vk::PipelineRasterizationStateCreateInfo<'a>,
    ) -> vk::PipelineRasterizationStateCreateInfo<'a> {
        if let Some(next) = &mut self.depth_clip {
            state = state.push_next(next);
        }
        if let Some(next) = &mut self.line {
            state = state.push_next(next);
        }
        if let Some(next) = &mut self.provoking {
            state = state.push_next(next);
        }
        if let Some(next) = &mut self.stream {
            state = state.push_next(next);
        }
        state
    }
}

fn rasterization_state(desc: &GraphicsDesc) -> vk::PipelineRasterizationStateCreateInfo<'static> {
    let bias = desc.depth_bias.unwrap_or_default();
    vk::PipelineRasterizationStateCreateInfo::default()
        .depth_clamp_enable(desc.depth_clamp)
        .rasterizer_discard_enable(desc.rasterizer_discard)
        .polygon_mode(desc.polygon_mode)
        .cull_mode(desc.cull_mode)
        .front_face(desc.front_face)
        .depth_bias_enable(desc.depth_bias.is_some())
        .depth_bias_constant_factor(bias.constant)
        .depth_bias_clamp(bias.clamp)
        .depth_bias_slope_factor(bias.slope)
        .line_width(desc.line_width)
}

fn multisample_state<'a>(desc: &'a GraphicsDesc, pass: &RenderPass) -> vk::PipelineMultisampleStateCreateInfo<'a> {
    vk::PipelineMultisampleStateCreateInfo::default()
        .rasterization_samples(vk::SampleCountFlags::from_raw(desc.samples.unwrap_or(pass.samples)))
        .sample_shading_enable(desc.min_sample_shading.is_some())
        .min_sample_shading(desc.min_sample_shading.unwrap_or_default())
        .sample_mask(std::slice::from_ref(&desc.sample_mask))
        .alpha_to_coverage_enable(desc.alpha_to_coverage)
        .alpha_to_one_enable(desc.alpha_to_one)
}

fn depth_stencil_state(desc: &GraphicsDesc) -> vk::PipelineDepthStencilStateCreateInfo<'static> {
    let [min_bound, max_bound] = desc.depth_bounds.unwrap_or([0.0, 1.0]);
    let [front, back] = desc.stencil.unwrap_or_default();
    vk::PipelineDepthStencilStateCreateInfo::default()
        .depth_test_enable(desc.depth_test.is_some())
        .depth_write_enable(desc.depth_test.is_some() && desc.depth_write)
        .depth_compare_op(desc.depth_test.unwrap_or_default())
        .depth_bounds_test_enable(desc.depth_bounds.is_some())
        .min_depth_bounds(min_bound)
        .max_depth_bounds(max_bound)
        .stencil_test_enable(desc.stencil.is_some())
        .front(front)
        .back(back)
}
