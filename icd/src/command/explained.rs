//! Where the executor meets `outcode explain`.
#![allow(unsafe_code)]

use outcode_core::{Draw, Error};
use texel::Surface;

use super::Executor;
use crate::explain::{LabelChange, LabelScope};

impl Executor {
    #[cold]
    pub(super) fn explain_draw(&mut self, draw: &Draw) -> Result<(), Error> {
        let Some(session) = &mut self.explain else { return Ok(()) };
        let (is_indirect, is_counted) = (self.bound.is_indirect, self.queries.counts_what_is_drawn());
        let finish = |draw: &mut report::Draw| (draw.call.indirect, draw.state.query) = (is_indirect, is_counted);
        // SAFETY: as for a draw that is not explained.
        unsafe { session.draw(&mut self.context, draw, self.bound.is_skipping, &finish) }
    }

    pub fn change_label(&mut self, scope: LabelScope, change: &LabelChange) {
        if let Some(session) = &mut self.explain {
            session.change_label(scope, change);
        }
    }

    /// Comes after the last command buffer of a batch, and before the batch signals anything.
    pub fn end_submission(&mut self) -> Result<(), Error> {
        let Some(session) = &mut self.explain else { return Ok(()) };
        // SAFETY: the command buffers are pending until the batch signals.
        unsafe { session.end_submission(&self.engine) }.or_else(|error| self.recover(error))
    }

    pub fn explain_present(&mut self, image: Surface) -> Result<(), Error> {
        // SAFETY: `vkQueuePresentKHR` does not return before this has run, so its swapchain is alive.
        self.explain.as_mut().map_or(Ok(()), |session| unsafe { session.present(&self.engine, image) })
    }
}
