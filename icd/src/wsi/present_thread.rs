//! The thread that talks to the window system, so that the queue renders the next frame while this one is shown.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{Sender, channel};
use std::thread::{self, JoinHandle};

use super::rotation::Frame;

/// Shows frames in the order in which they arrive. Dropping it waits for the thread to end.
pub struct PresentThread {
    /// `None` asks the thread to end.
    frames: Sender<Option<Frame>>,
    thread: Option<JoinHandle<()>>,
}

impl PresentThread {
    pub fn spawn() -> io::Result<Self> {
        let (frames, inbox) = channel::<Option<Frame>>();
        let thread = thread::Builder::new().name("outcode-present".into()).spawn(move || {
            while let Ok(Some(frame)) = inbox.recv() {
                // A frame that is dropped by a panic reports a lost device through its swapchain.
                let _ = catch_unwind(AssertUnwindSafe(|| frame.show()));
            }
        })?;
        Ok(Self { frames, thread: Some(thread) })
    }

    /// An action for the queue to run once the frame's image is finished.
    pub fn hand_over(&self, frame: Frame) -> impl FnOnce() + Send + use<> {
        let frames = self.frames.clone();
        move || drop(frames.send(Some(frame)))
    }
}

impl Drop for PresentThread {
    fn drop(&mut self) {
        let _ = self.frames.send(None);
        let _ = self.thread.take().map(JoinHandle::join);
    }
}
