//! What recorded commands run on: the core's context, and the Vulkan state that the core does not keep.
//!
//! The addresses that reach the core from here are those of resources that a pending command buffer uses, which the
//! application must keep alive and bound (Vulkan spec, `commandbuffers-lifecycle`).
#![allow(unsafe_code)]

use std::sync::Arc;

use bytemuck::Pod;
use outcode_core::state::{GraphicsState, MAX_XFB_BUFFERS};
use outcode_core::{BufferRange, ComputeProgram, Context, Draw, Engine, Error, IndexBuffer, Pass};

use super::CommandList;
use super::query::Queries;
use crate::buffer::subrange;
use crate::explain::Session;
use crate::pipeline::GraphicsPipeline;
use crate::pipeline::state::Implied;
use crate::signals::Signals;

pub struct Executor {
    pub(super) context: Context,
    pub(super) engine: Arc<Engine>,
    pub(super) signals: Arc<Signals>,
    pub(super) bound: Bound,
    pub(super) queries: Queries,
    /// The view mask of the current pass, if there is one.
    pub(super) pass_views: Option<u32>,
    pub(super) explain: Option<Box<Session>>,
}

/// State that lasts until the end of a primary command buffer.
#[derive(Default)]
pub(super) struct Bound {
    /// The graphics pipeline, while binding it again would change nothing.
    graphics: Option<Arc<GraphicsPipeline>>,
    /// The context's state is still that of an earlier pipeline with the same dynamic state. Draws can often do without.
    is_state_behind: bool,
    implied: Implied,
    pub compute: Option<Arc<ComputeProgram>>,
    pub index_buffer: IndexBuffer,
    pub xfb_buffers: [BufferRange; MAX_XFB_BUFFERS],
    /// Conditional rendering is on, and its condition has failed.
    pub is_skipping: bool,
    /// The current draw has its arguments from a buffer.
    pub is_indirect: bool,
}

impl Executor {
    pub fn new(engine: Arc<Engine>, signals: Arc<Signals>) -> Self {
        let context = Context::new(engine.clone());
        Self {
            context,
            engine,
            signals,
            bound: Bound::default(),
            queries: Queries::default(),
            pass_views: None,
            explain: Session::new(),
        }
    }

    /// Only between command buffers.
    pub fn drop_buffers(&mut self) {
        self.context = Context::new(self.engine.clone());
    }

    pub fn run_primary(&mut self, commands: &CommandList) -> Result<(), Error> {
        commands.run(self, Self::recover)?;
        // Only invalid use leaves a pass open, but its draws must not outlive their command buffer.
        self.end_pass().or_else(|error| self.recover(error))?;
        self.context.reset();
        (self.bound, self.queries) = Default::default();
        Ok(())
    }

    /// The commands after one that ran out of memory still run, so that no event or query is left waiting.
    pub(super) fn recover(&self, error: Error) -> Result<(), Error> {
        (error == Error::OutOfMemory).then(|| self.signals.note_out_of_memory()).ok_or(error)
    }

    pub(super) fn bind_graphics(&mut self, pipeline: &Arc<GraphicsPipeline>) {
        match &self.bound.graphics {
            Some(bound) if Arc::ptr_eq(bound, pipeline) => return,
            Some(bound) if bound.has_dynamic_state_of(pipeline) => self.bound.is_state_behind = true,
            _ => {
                self.catch_up();
                pipeline.bind(self.context.state_mut(), &mut self.bound.implied);
            }
        }
        self.bound.graphics = Some(pipeline.clone());
    }

    fn catch_up(&mut self) {
        if std::mem::take(&mut self.bound.is_state_behind)
            && let Some(pipeline) = &self.bound.graphics
        {
            pipeline.bind(self.context.state_mut_by_program(), &mut self.bound.implied);
        }
    }

    pub(super) fn state(&mut self) -> &GraphicsState {
        self.catch_up();
        self.context.state()
    }

    /// The next draw looks its routines up again, so call this only for a real change.
    pub(super) fn change_state(&mut self, change: impl FnOnce(&mut GraphicsState)) {
        self.catch_up();
        let state = self.context.state_mut();
        change(state);
        self.bound.implied.apply(state);
        self.bound.graphics = None;
    }

    pub(super) fn set_depth_clip(&mut self, enable: bool) {
        self.catch_up();
        if self.bound.implied.depth_clip.replace(enable) != Some(enable) {
            self.change_state(|_| ());
        }
    }

    pub(super) fn begin_pass(&mut self, pass: &Pass) {
        self.pass_views = Some(pass.view_mask);
        if let Some(session) = &mut self.explain {
            session.begin_pass(pass);
        }
        // SAFETY: see the module.
        unsafe { self.context.begin_pass(pass) }
    }

    pub(super) fn end_pass(&mut self) -> Result<(), Error> {
        if self.pass_views.take().is_some() {
            self.context.end_pass().or_else(|error| self.recover(error))?;
            self.queries.publish(&self.signals);
        }
        Ok(())
    }

    /// Finishes all work so far. Outside a pass every command is done when it returns.
    pub(super) fn flush(&mut self) -> Result<(), Error> {
        if self.pass_views.is_some() {
            self.context.flush().or_else(|error| self.recover(error))?;
            self.queries.publish(&self.signals);
        }
        Ok(())
    }

    #[inline]
    pub(super) fn draw(&mut self, draw: &Draw) -> Result<(), Error> {
        if self.explain.is_some() {
            self.catch_up();
            return self.explain_draw(draw);
        }
        if self.bound.is_skipping || draw.vertex_count == 0 || draw.instance_count == 0 {
            return Ok(());
        }
        if let Bound { graphics: Some(pipeline), is_state_behind: true, .. } = &self.bound {
            // SAFETY: as below.
            if unsafe { self.context.draw_remembered(pipeline.program().id, draw)? } {
                return Ok(());
            }
            self.catch_up();
        }
        // SAFETY: see the module. A pass ends, and so flushes, within its primary command buffer.
        unsafe { self.context.draw(draw) }
    }

    pub(super) fn dispatch(&mut self, base: [u32; 3], count: [u32; 3]) -> Result<(), Error> {
        if self.bound.is_skipping || count.contains(&0) {
            return Ok(());
        }
        let program = self.bound.compute.as_ref().ok_or_else(|| Error::Link("a dispatch has no pipeline".into()))?;
        // SAFETY: see the module.
        unsafe { self.context.dispatch(program, base, count) }
    }

    /// A value in a buffer, if it lies wholly inside.
    pub(super) fn read<T: Pod>(&self, buffer: BufferRange, offset_bytes: u64) -> Option<T> {
        let range = subrange(buffer, offset_bytes, size_of::<T>() as u64);
        // SAFETY: the bytes are inside the buffer, which is alive (see the module), and any bytes are a `T`.
        (range.size_bytes == size_of::<T>() as u64).then(|| unsafe { (range.address as *const T).read_unaligned() })
    }

    /// Writes as many of the bytes as fit in the buffer.
    pub(super) fn write(&self, buffer: BufferRange, offset_bytes: u64, bytes: &[u8]) {
        let range = subrange(buffer, offset_bytes, bytes.len() as u64);
        if range.size_bytes > 0 {
            // SAFETY: the range is inside the buffer, which is alive (see the module).
            unsafe { (range.address as *mut u8).copy_from(bytes.as_ptr(), range.size_bytes as usize) }
        }
    }
}
