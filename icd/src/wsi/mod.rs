//! Window systems: what the rest of the driver asks of them. None is supported yet.

use ash::prelude::VkResult;
use ash::vk;

use crate::ffi::Valid;
use crate::image::Image;
use crate::report::refuse;
use crate::tables::commands::Group;
use crate::tables::extensions::Extension;

pub const INSTANCE_EXTENSIONS: &[Extension] = &[];
pub const DEVICE_EXTENSIONS: &[Extension] = &[];
/// Written with `tables::commands::commands!`.
pub const COMMANDS: &[Group] = &[];

/// Makes an application's image, which has linear tiling, an alias of one of a swapchain's.
pub fn bind_to_swapchain(_: &Image, _: &Valid<vk::BindImageMemorySwapchainInfoKHR>) -> VkResult<()> {
    Err(refuse(vk::Result::ERROR_EXTENSION_NOT_PRESENT, "swapchains are not supported"))
}
