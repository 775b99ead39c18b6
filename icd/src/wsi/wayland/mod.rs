//! Surfaces of a Wayland compositor, which reads the swapchain's own memory through `wl_shm`.

mod connection;
mod ffi;
mod protocol;

use std::sync::Arc;
use std::time::{Duration, Instant};

use ash::prelude::VkResult;
use ash::vk;
use parking_lot::Mutex;

pub use self::connection::NativeSurface;
use self::protocol::{Session, Shm};
use super::window::{BGRA_FORMATS, Buffer, Description, Fit, PresentConfig, Presenter, Window};

/// A compositor never asks a hidden window for a frame, and FIFO must still make progress.
const HIDDEN_FRAME_INTERVAL: Duration = Duration::from_millis(250);
/// Beyond this the whole image is damaged, since libwayland fails when a burst of requests fills its buffers.
const MAX_DAMAGE_RECTANGLES: usize = 64;

pub struct WaylandWindow {
    native: NativeSurface,
    /// Bound for the first swapchain.
    shm: Mutex<Option<Shm>>,
}

impl WaylandWindow {
    pub fn new(native: NativeSurface) -> Self {
        Self { native, shm: Mutex::default() }
    }
}

impl Window for WaylandWindow {
    fn describe(&self) -> VkResult<Description> {
        self.native.check()?;
        Ok(Description {
            extent: None,
            formats: BGRA_FORMATS,
            present_modes: &[vk::PresentModeKHR::MAILBOX, vk::PresentModeKHR::FIFO],
            composite_alpha: vk::CompositeAlphaFlagsKHR::OPAQUE | vk::CompositeAlphaFlagsKHR::PRE_MULTIPLIED,
        })
    }

    fn attach(&self, config: &PresentConfig, buffers: Vec<Buffer>) -> VkResult<Arc<dyn Presenter>> {
        let mut bound = self.shm.lock();
        let shm = bound.take().map_or_else(|| Shm::bind(self.native), Ok)?;
        let session = Session::new(bound.insert(shm), config, buffers.into_iter().map(|buffer| buffer.file))?;
        let paced = config.present_mode == vk::PresentModeKHR::FIFO;
        Ok(Arc::new(WaylandPresenter { session: Mutex::new(session), paced }))
    }
}

struct WaylandPresenter {
    session: Mutex<Session>,
    /// Whether each frame waits until the compositor has used the one before.
    paced: bool,
}

impl Presenter for WaylandPresenter {
    fn present(&self, image: usize, damage: &[vk::Rect2D]) -> VkResult<Fit> {
        let mut session = self.session.lock();
        session.dispatch(Duration::ZERO)?;
        let deadline = Instant::now() + HIDDEN_FRAME_INTERVAL;
        while !session.wants_frame()
            && let Some(time_left) = deadline.checked_duration_since(Instant::now())
        {
            session.dispatch(time_left)?;
        }
        session.commit(image, if damage.len() <= MAX_DAMAGE_RECTANGLES { damage } else { &[] }, self.paced)?;
        Ok(Fit::Exact)
    }

    /// A commit also applies whatever the application has asked of the surface, such as a new size. A late one would
    /// pair the next frame's state with this frame's image, which the compositor can treat as a protocol error.
    fn is_synchronous(&self) -> bool {
        true
    }

    fn holds(&self, image: usize) -> bool {
        !self.session.lock().is_released(image)
    }

    fn wait_for_release(&self, timeout: Duration) -> VkResult<()> {
        self.session.lock().dispatch(timeout)
    }
}
