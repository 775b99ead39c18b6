//! `VkPipeline`. Its shaders are checked and linked here; code is generated at the first draw or dispatch.

pub mod cache;
mod graphics;
pub mod layout;
pub mod shader;
pub mod state;

use std::sync::Arc;
use std::time::Instant;

use ash::prelude::VkResult;
use ash::vk::{self, Handle as _, PipelineCreateFlags as Flags, TaggedStructure};
use host::memory::{attempt, require};
use outcode_core::{ComputeProgram, Error, Name, ProgramId};

use self::cache::PipelineCache;
pub use self::graphics::GraphicsPipeline;
pub use self::layout::PipelineLayout;
use crate::device::Device;
use crate::ffi::{Allocator, Array, Obj, Out, Shared, Valid, field, object};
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

    fn program_id(&self) -> ProgramId {
        match self {
            Self::Graphics(pipeline) => pipeline.program().id,
            Self::Compute(program) => program.id,
        }
    }
}

type StageInfo<'a> = Valid<vk::PipelineShaderStageCreateInfo<'a>>;

/// Not [`Allocator`], since each pipeline of a call is refused by itself, and gets a null handle.
type Callbacks<'a> = Array<vk::AllocationCallbacks<'a>>;

/// More than parsing a module takes for each of its words.
const PARSE_BYTES_PER_WORD: usize = 64;

/// Vulkan has no result code for a shader that the driver will not take, and this one is allowed everywhere.
const REFUSED: vk::Result = vk::Result::ERROR_UNKNOWN;

fn link_failure(error: Error) -> vk::Result {
    let code = if error == Error::OutOfMemory { vk::Result::ERROR_OUT_OF_HOST_MEMORY } else { REFUSED };
    refuse(code, format_args!("cannot create a pipeline: {error}"))
}

/// Vulkan spec, `pipelines-multiple`: a pipeline that fails gets a null handle, and the others are still made.
fn create_each<'a, Info: TaggedStructure>(
    device: &Device,
    infos: &[Valid<Info>],
    out: &Out<vk::Pipeline>,
    flags: impl Fn(&Info) -> Flags,
    stages: impl Fn(&Valid<Info>) -> &[StageInfo<'a>],
    create: impl Fn(&Valid<Info>) -> VkResult<Pipeline>,
) -> vk::Result {
    (0..infos.len()).for_each(|index| out.write_at(index, vk::Pipeline::null()));
    let mut result = vk::Result::SUCCESS;
    for (index, info) in infos.iter().enumerate() {
        let start = Instant::now();
        // Nothing is cached, so every pipeline has to be compiled.
        let may_compile = !flags(info).contains(Flags::FAIL_ON_PIPELINE_COMPILE_REQUIRED);
        let compile = || {
            let modules = stages(info).iter().filter_map(|stage| field!(stage.module).optional());
            require(modules.map(|module| module.words.len() * PARSE_BYTES_PER_WORD).sum());
            create(info)
        };
        let compile = || attempt(compile).unwrap_or_else(|_| Err(link_failure(Error::OutOfMemory)));
        match if may_compile { compile() } else { Err(vk::Result::PIPELINE_COMPILE_REQUIRED) } {
            Ok(pipeline) => {
                let (program, name) = (pipeline.program_id(), pipeline.name().clone());
                let handle = Obj::create(pipeline);
                device.watchdog.add_pipeline(program, name, describe(handle, stages(info)));
                out.write_at(index, handle);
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

/// What messages call a pipeline that has no name.
fn describe(handle: vk::Pipeline, stages: &[StageInfo]) -> String {
    let describe_stage = |info: &StageInfo| {
        let stage = format!("{:?}", info.stage).to_lowercase().replace('_', " ");
        format!("{stage} shader {:?}", crate::debug_utils::text(field!(info.p_name)))
    };
    format!("{:#x} ({})", handle.as_raw(), stages.iter().map(describe_stage).collect::<Vec<_>>().join(", "))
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
    _: Callbacks,
    out: Out<vk::Pipeline>,
) -> vk::Result {
    let create = |info: &_| Ok(Pipeline::Graphics(Arc::new(GraphicsPipeline::new(device, info)?)));
    create_each(
        device,
        infos.items(count),
        &out,
        |info| info.flags,
        |info| field!(info.p_stages).items(info.stage_count),
        create,
    )
}

pub fn create_compute(
    device: &Obj<Device>,
    _: Option<&Obj<PipelineCache>>,
    count: u32,
    infos: Array<vk::ComputePipelineCreateInfo>,
    _: Callbacks,
    out: Out<vk::Pipeline>,
) -> vk::Result {
    let create = |info: &Valid<vk::ComputePipelineCreateInfo>| {
        let shader = shader::load(field!(info.stage), field!(info.layout).object())?;
        Ok(Pipeline::Compute(Arc::new(ComputeProgram::new(shader).map_err(link_failure)?)))
    };
    create_each(
        device,
        infos.items(count),
        &out,
        |info| info.flags,
        |info| std::slice::from_ref(field!(info.stage)),
        create,
    )
}

pub fn destroy(device: &Obj<Device>, pipeline: Option<Shared<Pipeline>>, _: Allocator) {
    if let Some(pipeline) = pipeline.filter(|_| !device.signals.is_inherited()) {
        device.watchdog.remove_pipeline(pipeline.program_id());
    }
}
