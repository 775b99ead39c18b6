//! What a swapchain needs from a window system. Nothing here knows about Vulkan objects.

use std::os::fd::OwnedFd;
use std::sync::Arc;
use std::time::Duration;

use ash::prelude::VkResult;
use ash::vk;

use super::shared_memory::SharedMemory;

/// Every format that can be presented has four bytes in a pixel.
pub const PIXEL_BYTES: u32 = 4;

/// What X servers and Wayland compositors show without a conversion.
pub const BGRA_FORMATS: &[vk::Format] = &[vk::Format::B8G8R8A8_SRGB, vk::Format::B8G8R8A8_UNORM];

/// For window systems with no vertical blank to wait for: each frame is shown at once, which satisfies every mode.
pub const UNPACED_MODES: &[vk::PresentModeKHR] = &[
    vk::PresentModeKHR::IMMEDIATE,
    vk::PresentModeKHR::MAILBOX,
    vk::PresentModeKHR::FIFO,
    vk::PresentModeKHR::FIFO_RELAXED,
];

/// A native window. Every method gives `ERROR_SURFACE_LOST_KHR` once the window or its server is gone.
pub trait Window: Send + Sync {
    fn describe(&self) -> VkResult<Description>;

    /// Shares a swapchain's images with the window system.
    fn attach(&self, config: &PresentConfig, buffers: Vec<Buffer>) -> VkResult<Arc<dyn Presenter>>;
}

/// The state of a window now.
pub struct Description {
    /// `None` if the window takes the size of whatever is presented.
    pub extent: Option<vk::Extent2D>,
    /// Empty if the driver cannot present to this window.
    pub formats: &'static [vk::Format],
    pub present_modes: &'static [vk::PresentModeKHR],
    pub composite_alpha: vk::CompositeAlphaFlagsKHR,
}

/// What all the images of one swapchain have in common.
#[derive(Clone, Copy)]
pub struct PresentConfig {
    pub extent: vk::Extent2D,
    pub row_pitch_bytes: u32,
    pub present_mode: vk::PresentModeKHR,
    pub composite_alpha: vk::CompositeAlphaFlagsKHR,
}

/// The memory of one image: plain rows from its first byte on.
pub struct Buffer {
    pub memory: Arc<SharedMemory>,
    /// Lets the window system map the same memory. It is closed once it has been sent.
    pub file: OwnedFd,
}

/// Whether a swapchain's images still have the size of its window. Greater is worse.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fit {
    Exact,
    Resized,
}

/// Shows the images of one swapchain, named by their position in the list given to [`Window::attach`].
pub trait Presenter: Send + Sync {
    /// Shows a finished image. `damage` holds what changed since the last one, or is empty if anything may have.
    fn present(&self, image: usize, damage: &[vk::Rect2D]) -> VkResult<Fit>;

    /// Whether `vkQueuePresentKHR` may return only after [`Presenter::present`] has.
    fn is_synchronous(&self) -> bool {
        false
    }

    /// Whether the window system goes on reading an image after [`Presenter::present`] has returned.
    fn holds(&self, _image: usize) -> bool {
        false
    }

    /// Waits at most `timeout` for news that may change [`Presenter::holds`].
    fn wait_for_release(&self, _timeout: Duration) -> VkResult<()> {
        Ok(())
    }
}
