//! Runs one queue's commands.
#![allow(unsafe_code)]

use std::ops::Range;
use std::sync::Arc;

use crate::state::{GraphicsState, MAX_XFB_BUFFERS, Rect};
use crate::{BindPoint, BufferRange, ClearTarget, ComputeProgram, Draw, Engine, Error, Pass, XfbBuffer};

/// The state of one queue, and the draws that it has not finished. Draws wait until `flush` or `end_pass`, or until
/// there are enough of them; a dispatch is done when it returns. Make it on the thread that will use it.
pub struct Context {}

impl Context {
    /// Also puts this thread in the default floating-point mode.
    pub fn new(engine: Arc<Engine>) -> Self {
        todo!()
    }
    pub fn state(&self) -> &GraphicsState {
        todo!()
    }
    /// The next draw looks its routines up again, so call this only for a real change.
    pub fn state_mut(&mut self) -> &mut GraphicsState {
        todo!()
    }
    /// Forgets all state, bindings and programs, as at the end of a primary command buffer.
    pub fn reset(&mut self) {
        todo!()
    }
    pub fn bind_set(&mut self, point: BindPoint, index: usize, memory: BufferRange, dynamic_offsets: &[u32]) {
        todo!()
    }
    pub fn push_constants(&mut self, offset_bytes: usize, bytes: &[u8]) {
        todo!()
    }
    pub fn bind_vertex_buffer(&mut self, binding: usize, range: BufferRange) {
        todo!()
    }
    pub fn begin_xfb(&mut self, buffers: [XfbBuffer; MAX_XFB_BUFFERS]) {
        todo!()
    }
    /// Finishes the captured draws, and gives each buffer's new offset.
    pub fn end_xfb(&mut self) -> Result<[u64; MAX_XFB_BUFFERS], Error> {
        todo!()
    }
    /// # Safety
    /// The attachments' memory stays valid until `end_pass`, and holds the pass's area and layers.
    pub unsafe fn begin_pass(&mut self, pass: &Pass) {
        todo!()
    }
    /// # Safety
    /// The index buffer, and the bound sets and buffers that the program uses with all that they point to, stay
    /// valid until the next flush.
    pub unsafe fn draw(&mut self, draw: &Draw) -> Result<(), Error> {
        todo!()
    }
    /// With multiview, `layers` is ignored and every view is cleared.
    pub fn clear_attachment(
        &mut self,
        target: ClearTarget,
        value: [u32; 4],
        rect: Rect,
        layers: Range<u32>,
    ) -> Result<(), Error> {
        todo!()
    }
    /// Finishes every draw so far, and leaves the attachments in memory: a barrier inside a pass.
    pub fn flush(&mut self) -> Result<(), Error> {
        todo!()
    }
    pub fn end_pass(&mut self) -> Result<(), Error> {
        todo!()
    }
    /// Counts for the queries in [`GraphicsState::queries`].
    ///
    /// # Safety
    /// The bound sets that the program uses, and all that they point to, are valid.
    pub unsafe fn dispatch(&mut self, program: &ComputeProgram, base: [u32; 3], count: [u32; 3]) -> Result<(), Error> {
        todo!()
    }
}
