//! `VkPipeline`. Its shaders are checked and linked here; code is generated at the first draw or dispatch.

pub mod cache;
mod graphics;
pub mod layout;
pub mod shader;
pub mod state;

use std::sync::Arc;
use std::time::Instant;

use ash::prelude::VkResult;
use ash::vk::{self, PipelineCreateFlags as Flags, TaggedStructure};
use outcode_core::{ComputeProgram, Error, Name};

use self::cache::PipelineCache;
pub use self::graphics::GraphicsPipeline;
pub use self::layout::PipelineLayout;
use crate::device::Device;
use crate::ffi::{Allocator, Array, Obj, Out, Valid, field, object};
use crate::report::refuse;

pub enum Pipeline {
    Graphics(Arc<GraphicsPipeline>),
    Compute(Arc<ComputeProgram>),
}
object!(Pipeline, vk::Pipeline);

impl Pipeline {
    pub fn name(&self) -> &Name {
        match self {
            Self::Graphics(pipeline) => &pipeline.program().name,
            Self::Compute(program) => &program.name,
        }
    }
}

/// Vulkan has no result code for a shader that the driver will not take, and this one is allowed everywhere.
const REFUSED: vk::Result = vk::Result::ERROR_UNKNOWN;

fn link_failure(error: Error) -> vk::Result {
    let code = if error == Error::OutOfMemory { vk::Result::ERROR_OUT_OF_HOST_MEMORY } else { REFUSED };
    refuse(code, format_args!("cannot create a pipeline: {error}"))
}

/// Vulkan spec, `pipelines-multiple`: a pipeline that fails gets a null handle, and the others are still made.
fn create_each<Info: TaggedStructure>(
    infos: &[Valid<Info>],
    out: &Out<vk::Pipeline>,
    flags: impl Fn(&Info) -> Flags,
    create: impl Fn(&Valid<Info>) -> VkResult<Pipeline>,
) -> vk::Result {
    (0..infos.len()).for_each(|index| out.write_at(index, vk::Pipeline::null()));
    let mut result = vk::Result::SUCCESS;
    for (index, info) in infos.iter().enumerate() {
        let start = Instant::now();
        // Nothing is cached, so every pipeline has to be compiled.
        let may_compile = !flags(info).contains(Flags::FAIL_ON_PIPELINE_COMPILE_REQUIRED);
        match if may_compile { create(info) } else { Err(vk::Result::PIPELINE_COMPILE_REQUIRED) } {
            Ok(pipeline) => {
                out.write_at(index, Obj::create(pipeline));
                write_feedback(info, start);
            }
            Err(code) => {
                // Errors are negative, and count for more than a need to compile.
                result = if result.as_raw() < 0 { result } else { code };
                if flags(info).contains(Flags::EARLY_RETURN_ON_FAILURE) {
                    break;
                }
            }
        }
    }
    result
}

fn write_feedback<Info: TaggedStructure>(info: &Valid<Info>, start: Instant) {
    let Some(feedback) = info.next::<vk::PipelineCreationFeedbackCreateInfo>() else { return };
    let duration = start.elapsed().as_nanos() as u64;
    let whole = vk::PipelineCreationFeedback { flags: vk::PipelineCreationFeedbackFlags::VALID, duration };
    field!(feedback.p_pipeline_creation_feedback).out().write(whole);
    for stage in 0..feedback.pipeline_stage_creation_feedback_count as usize {
        field!(feedback.p_pipeline_stage_creation_feedbacks).out().write_at(stage, Default::default());
    }
}

pub fn create_graphics(
    device: &Obj<Device>,
    _: Option<&Obj<PipelineCache>>,
    count: u32,
    infos: Array<vk::GraphicsPipelineCreateInfo>,
    _: Allocator,
    out: Out<vk::Pipeline>,
) -> vk::Result {
    let create = |info: &_| Ok(Pipeline::Graphics(Arc::new(GraphicsPipeline::new(device, info)?)));
    create_each(infos.items(count), &out, |info| info.flags, create)
}

pub fn create_compute(
    _: &Obj<Device>,
    _: Option<&Obj<PipelineCache>>,
    count: u32,
    infos: Array<vk::ComputePipelineCreateInfo>,
    _: Allocator,
    out: Out<vk::Pipeline>,
) -> vk::Result {
    let create = |info: &Valid<vk::ComputePipelineCreateInfo>| {
        let shader = shader::load(field!(info.stage), field!(info.layout).object())?;
        Ok(Pipeline::Compute(Arc::new(ComputeProgram::new(shader).map_err(link_failure)?)))
    };
    create_each(infos.items(count), &out, |info| info.flags, create)
}
