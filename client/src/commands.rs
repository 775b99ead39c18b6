//! Recording passes, draws, dispatches and barriers.

use std::ops::Range;

use ash::vk::{self, PipelineStageFlags as Stages};
use bytemuck::Pod;

use crate::owned::Keep;
use crate::pipeline::Interface;
use crate::queue::ANY_ACCESS;
use crate::{Buffer, CommandBuffer, DescriptorSet, Event, Gpu, Image, Pipeline, RenderPass};

/// A command buffer that is being recorded. Calls chain.
pub struct Recorder {
    pub(crate) gpu: Gpu,
    pub(crate) handle: vk::CommandBuffer,
    pub(crate) uses: Vec<Keep>,
    pub(crate) interface: Option<Interface>,
}

/// Records one command and keeps the listed objects alive, then gives the recorder back.
macro_rules! record {
    ($recorder:ident, [$($used:expr),*], $command:ident($($argument:expr),*)) => {{
        $($recorder.uses.push($used.clone());)*
        // SAFETY: the command buffer is recording, and now holds every object that the command names.
        unsafe { $recorder.gpu.device().$command($recorder.handle, $($argument),*) };
        $recorder
    }};
}
pub(crate) use record;

fn after_writes(access: vk::AccessFlags) -> [vk::MemoryBarrier<'static>; 1] {
    [vk::MemoryBarrier::default().src_access_mask(vk::AccessFlags::MEMORY_WRITE).dst_access_mask(access)]
}

impl Recorder {
    /// The raw handle, for commands that this library does not wrap.
    pub fn raw(&self) -> vk::CommandBuffer {
        self.handle
    }

    /// The device that is being recorded for.
    pub fn gpu(&self) -> &Gpu {
        &self.gpu
    }

    /// Begins a pass over its whole framebuffer.
    pub fn begin_pass(&mut self, pass: &RenderPass) -> &mut Self {
        self.begin_pass_with(pass, pass.area(), vk::SubpassContents::INLINE)
    }

    /// Begins a pass over part of its framebuffer, or one made of secondary command buffers.
    pub fn begin_pass_with(&mut self, pass: &RenderPass, area: vk::Rect2D, contents: vk::SubpassContents) -> &mut Self {
        let info = vk::RenderPassBeginInfo::default()
            .render_pass(pass.raw())
            .framebuffer(pass.framebuffer.handle)
            .render_area(area)
            .clear_values(&pass.clear_values);
        record!(self, [pass.framebuffer], cmd_begin_render_pass(&info, contents))
    }

    /// Ends the pass.
    pub fn end_pass(&mut self) -> &mut Self {
        record!(self, [], cmd_end_render_pass())
    }

    /// Runs a secondary command buffer.
    pub fn execute(&mut self, secondary: &CommandBuffer) -> &mut Self {
        record!(self, [secondary.uses], cmd_execute_commands(&[secondary.raw()]))
    }

    /// Binds a pipeline, which later sets and push constants are then for.
    pub fn bind_pipeline(&mut self, pipeline: &Pipeline) -> &mut Self {
        self.interface = Some(pipeline.interface);
        record!(self, [pipeline.owned], cmd_bind_pipeline(pipeline.interface.bind_point(), pipeline.raw()))
    }

    fn interface(&self) -> Interface {
        self.interface.expect("bind a pipeline before its sets and push constants")
    }

    /// Binds a descriptor set for the pipeline that was bound last.
    pub fn bind_set(&mut self, number: u32, set: &DescriptorSet) -> &mut Self {
        let interface = self.interface();
        let (bind_point, layout) = (interface.bind_point(), interface.layout);
        record!(self, [set.pool], cmd_bind_descriptor_sets(bind_point, layout, number, &[set.raw()], &[]))
    }

    /// Pushes constants, from offset 0, for the pipeline that was bound last.
    pub fn push<T: Pod>(&mut self, constants: &T) -> &mut Self {
        self.push_at(0, constants)
    }

    /// Pushes some of the constants, and keeps the rest.
    pub fn push_at<T: Pod>(&mut self, offset_bytes: u32, constants: &T) -> &mut Self {
        let Interface { layout, stages } = self.interface();
        record!(self, [], cmd_push_constants(layout, stages, offset_bytes, bytemuck::bytes_of(constants)))
    }

    /// Binds a whole buffer of vertices or instances.
    pub fn bind_vertex_buffer(&mut self, binding: u32, buffer: &Buffer) -> &mut Self {
        record!(self, [buffer.owned], cmd_bind_vertex_buffers(binding, &[buffer.raw()], &[0]))
    }

    /// Binds a whole buffer of indices.
    pub fn bind_index_buffer(&mut self, buffer: &Buffer, index_type: vk::IndexType) -> &mut Self {
        record!(self, [buffer.owned], cmd_bind_index_buffer(buffer.raw(), 0, index_type))
    }

    /// Sets dynamic viewports, from the first.
    pub fn set_viewports(&mut self, viewports: &[vk::Viewport]) -> &mut Self {
        record!(self, [], cmd_set_viewport(0, viewports))
    }

    /// Sets dynamic scissors, from the first.
    pub fn set_scissors(&mut self, scissors: &[vk::Rect2D]) -> &mut Self {
        record!(self, [], cmd_set_scissor(0, scissors))
    }

    /// Sets the dynamic blend constants.
    pub fn set_blend_constants(&mut self, constants: [f32; 4]) -> &mut Self {
        record!(self, [], cmd_set_blend_constants(&constants))
    }

    /// Sets the dynamic stencil reference of both faces.
    pub fn set_stencil_reference(&mut self, reference: u32) -> &mut Self {
        record!(self, [], cmd_set_stencil_reference(vk::StencilFaceFlags::FRONT_AND_BACK, reference))
    }

    /// Draws consecutive vertices.
    pub fn draw(&mut self, vertices: Range<u32>, instances: Range<u32>) -> &mut Self {
        record!(self, [], cmd_draw(vertices.len() as u32, instances.len() as u32, vertices.start, instances.start))
    }

    /// Draws consecutive indices, adding `vertex_offset` to each.
    pub fn draw_indexed(&mut self, indices: Range<u32>, vertex_offset: i32, instances: Range<u32>) -> &mut Self {
        let (index_count, instance_count) = (indices.len() as u32, instances.len() as u32);
        record!(self, [], cmd_draw_indexed(index_count, instance_count, indices.start, vertex_offset, instances.start))
    }

    /// Draws from `count` tightly packed `VkDrawIndirectCommand`s.
    pub fn draw_indirect(&mut self, commands: &Buffer, count: u32) -> &mut Self {
        let stride = size_of::<vk::DrawIndirectCommand>() as u32;
        record!(self, [commands.owned], cmd_draw_indirect(commands.raw(), 0, count, stride))
    }

    /// Draws from `count` tightly packed `VkDrawIndexedIndirectCommand`s.
    pub fn draw_indexed_indirect(&mut self, commands: &Buffer, count: u32) -> &mut Self {
        let stride = size_of::<vk::DrawIndexedIndirectCommand>() as u32;
        record!(self, [commands.owned], cmd_draw_indexed_indirect(commands.raw(), 0, count, stride))
    }

    /// Runs a grid of workgroups.
    pub fn dispatch(&mut self, x: u32, y: u32, z: u32) -> &mut Self {
        record!(self, [], cmd_dispatch(x, y, z))
    }

    /// Runs the grid of workgroups that a buffer describes.
    pub fn dispatch_indirect(&mut self, command: &Buffer) -> &mut Self {
        record!(self, [command.owned], cmd_dispatch_indirect(command.raw(), 0))
    }

    /// Orders all later commands after all earlier ones.
    pub fn barrier(&mut self) -> &mut Self {
        self.barrier_before(Stages::ALL_COMMANDS, ANY_ACCESS)
    }

    pub(crate) fn final_barrier(&mut self) -> &mut Self {
        self.barrier_before(Stages::ALL_COMMANDS | Stages::HOST, ANY_ACCESS | vk::AccessFlags::HOST_READ)
    }

    fn barrier_before(&mut self, stages: Stages, access: vk::AccessFlags) -> &mut Self {
        let barriers = after_writes(access);
        record!(self, [], cmd_pipeline_barrier(Stages::ALL_COMMANDS, stages, Default::default(), &barriers, &[], &[]))
    }

    pub(crate) fn enter_general_layout(&mut self, image: &Image) -> &mut Self {
        let barrier = vk::ImageMemoryBarrier::default()
            .dst_access_mask(ANY_ACCESS)
            .new_layout(vk::ImageLayout::GENERAL)
            .src_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
            .dst_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
            .image(image.raw())
            .subresource_range(image.whole_range());
        let (before, after) = (Stages::TOP_OF_PIPE, Stages::ALL_COMMANDS);
        record!(self, [image.owned], cmd_pipeline_barrier(before, after, Default::default(), &[], &[], &[barrier]))
    }

    /// Sets an event once all earlier commands have finished.
    pub fn set_event(&mut self, event: &Event) -> &mut Self {
        record!(self, [event.0], cmd_set_event(event.raw(), Stages::ALL_COMMANDS))
    }

    /// Resets an event once all earlier commands have finished.
    pub fn reset_event(&mut self, event: &Event) -> &mut Self {
        record!(self, [event.0], cmd_reset_event(event.raw(), Stages::ALL_COMMANDS))
    }

    /// Holds back later commands until `event` is set: by `HOST`, or by `ALL_COMMANDS` for [`Self::set_event`].
    pub fn wait_event(&mut self, event: &Event, set_by: Stages) -> &mut Self {
        let barriers = after_writes(ANY_ACCESS);
        record!(self, [event.0], cmd_wait_events(&[event.raw()], set_by, Stages::ALL_COMMANDS, &barriers, &[], &[]))
    }
}
