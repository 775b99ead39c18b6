//! `VK_EXT_headless_surface`: a window that nobody sees, so presenting only hands the image back.

use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk;

use super::window::{Buffer, Description, Fit, PresentConfig, Presenter, UNPACED_MODES, Window};

const FORMATS: &[vk::Format] =
    &[vk::Format::B8G8R8A8_SRGB, vk::Format::B8G8R8A8_UNORM, vk::Format::R8G8B8A8_SRGB, vk::Format::R8G8B8A8_UNORM];

pub struct Headless;

impl Window for Headless {
    fn describe(&self) -> VkResult<Description> {
        Ok(Description {
            extent: None,
            formats: FORMATS,
            present_modes: UNPACED_MODES,
            composite_alpha: vk::CompositeAlphaFlagsKHR::OPAQUE | vk::CompositeAlphaFlagsKHR::PRE_MULTIPLIED,
        })
    }

    fn attach(&self, _config: &PresentConfig, _buffers: Vec<Buffer>) -> VkResult<Arc<dyn Presenter>> {
        Ok(Arc::new(Headless))
    }
}

impl Presenter for Headless {
    fn present(&self, _image: usize, _damage: &[vk::Rect2D]) -> VkResult<Fit> {
        Ok(Fit::Exact)
    }
}
