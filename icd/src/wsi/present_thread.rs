//! The thread that talks to the window system, so that the queue renders the next frame while this one is shown.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use host::thread::Thread;

use super::rotation::Frame;
use crate::inbox::Inbox;

const STACK_BYTES: usize = 2 << 20;

/// Shows frames in the order in which they arrive. Dropping it waits for the thread to end.
pub struct PresentThread {
    frames: Arc<Inbox<Frame>>,
    _thread: Thread,
}

impl PresentThread {
    pub fn spawn() -> io::Result<Self> {
        let frames = Arc::new(Inbox::<Frame>::new());
        let inbox = frames.clone();
        let thread = Thread::spawn("outcode-present", STACK_BYTES, outcode_core::prepare_thread, move || {
            while let Some(frame) = inbox.receive() {
                // A frame that is dropped by a panic reports a lost device through its swapchain.
                let _ = catch_unwind(AssertUnwindSafe(|| frame.show()));
            }
        })?;
        thread.wait_until_prepared();
        Ok(Self { frames, _thread: thread })
    }

    /// An action for the queue to run once the frame's image is finished.
    pub fn hand_over(&self, frame: Frame) -> impl FnOnce() + Send + use<> {
        let frames = self.frames.clone();
        move || _ = frames.send(frame)
    }
}

impl Drop for PresentThread {
    fn drop(&mut self) {
        self.frames.close();
    }
}
