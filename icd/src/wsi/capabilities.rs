//! What a physical device can do with a surface.

use ash::prelude::VkResult;
use ash::vk::{self, ImageUsageFlags as Usage};

use super::surface::{AnySurface, Surface};
use crate::device::Device;
use crate::ffi::{Obj, Out, Valid, field};
use crate::physical_device::PhysicalDevice;
use crate::tables::limits;

/// A compositor may keep one image for as long as it shows it.
pub const MIN_IMAGES: u32 = 2;
/// Each image takes a file descriptor while its swapchain is being made.
const MAX_IMAGES: u32 = 16;
const LARGEST: vk::Extent2D = vk::Extent2D { width: limits::IMAGE_SIZE, height: limits::IMAGE_SIZE };
/// The `currentExtent` of a surface that takes the size of its swapchain.
const SET_BY_SWAPCHAIN: vk::Extent2D = vk::Extent2D { width: u32::MAX, height: u32::MAX };
/// A device group is the one device, which presents its own images.
const GROUP_MODES: vk::DeviceGroupPresentModeFlagsKHR = vk::DeviceGroupPresentModeFlagsKHR::LOCAL;

impl Surface {
    fn capabilities(&self) -> VkResult<vk::SurfaceCapabilitiesKHR> {
        let window = self.window.describe()?;
        let attachment = Usage::COLOR_ATTACHMENT | Usage::INPUT_ATTACHMENT;
        Ok(vk::SurfaceCapabilitiesKHR {
            min_image_count: MIN_IMAGES,
            max_image_count: MAX_IMAGES,
            current_extent: window.extent.unwrap_or(SET_BY_SWAPCHAIN),
            min_image_extent: window.extent.unwrap_or(vk::Extent2D { width: 1, height: 1 }),
            max_image_extent: window.extent.unwrap_or(LARGEST),
            max_image_array_layers: 1,
            supported_transforms: vk::SurfaceTransformFlagsKHR::IDENTITY,
            current_transform: vk::SurfaceTransformFlagsKHR::IDENTITY,
            supported_composite_alpha: window.composite_alpha,
            supported_usage_flags: attachment
                | Usage::TRANSFER_SRC
                | Usage::TRANSFER_DST
                | Usage::SAMPLED
                | Usage::STORAGE,
        })
    }

    fn formats(&self) -> VkResult<Vec<vk::SurfaceFormatKHR>> {
        let in_srgb_space = |&format| vk::SurfaceFormatKHR { format, color_space: vk::ColorSpaceKHR::SRGB_NONLINEAR };
        Ok(self.window.describe()?.formats.iter().map(in_srgb_space).collect())
    }
}

pub fn get_support(_: &Obj<PhysicalDevice>, _family: u32, surface: AnySurface, out: Out<vk::Bool32>) -> VkResult<()> {
    let formats = surface.0.map(|surface| surface.formats()).transpose()?;
    out.write(formats.is_some_and(|formats| !formats.is_empty()).into());
    Ok(())
}

pub fn get(_: &Obj<PhysicalDevice>, surface: &Obj<Surface>, out: Out<vk::SurfaceCapabilitiesKHR>) -> VkResult<()> {
    out.write(surface.capabilities()?);
    Ok(())
}

pub fn get2(
    _: &Obj<PhysicalDevice>,
    info: &Valid<vk::PhysicalDeviceSurfaceInfo2KHR>,
    out: &mut Valid<vk::SurfaceCapabilities2KHR>,
) -> VkResult<()> {
    out.surface_capabilities = field!(info.surface).object().capabilities()?;
    // The loader offers the extension of this structure if any installed driver has it.
    if let Some(protected) = out.next_mut::<vk::SurfaceProtectedCapabilitiesKHR>() {
        protected.supports_protected = vk::FALSE;
    }
    Ok(())
}

pub fn get_formats(
    _: &Obj<PhysicalDevice>,
    surface: &Obj<Surface>,
    count: &mut Valid<u32>,
    out: Out<vk::SurfaceFormatKHR>,
) -> VkResult<vk::Result> {
    Ok(out.enumerate(count, &surface.formats()?))
}

pub fn get_formats2(
    _: &Obj<PhysicalDevice>,
    info: &Valid<vk::PhysicalDeviceSurfaceInfo2KHR>,
    count: &mut Valid<u32>,
    out: Out<vk::SurfaceFormat2KHR>,
) -> VkResult<vk::Result> {
    let formats = field!(info.surface).object().formats()?;
    Ok(out.enumerate_into(count, &formats, |slot, &format| slot.surface_format = format))
}

pub fn get_present_modes(
    _: &Obj<PhysicalDevice>,
    surface: &Obj<Surface>,
    count: &mut Valid<u32>,
    out: Out<vk::PresentModeKHR>,
) -> VkResult<vk::Result> {
    Ok(out.enumerate(count, surface.window.describe()?.present_modes))
}

pub fn get_present_rectangles(
    _: &Obj<PhysicalDevice>,
    surface: &Obj<Surface>,
    count: &mut Valid<u32>,
    out: Out<vk::Rect2D>,
) -> vk::Result {
    // This command has no code for a lost surface, on which nothing can be presented.
    let whole = surface.window.describe().map(|window| vk::Rect2D::from(window.extent.unwrap_or(LARGEST)));
    out.enumerate(count, whole.ok().as_slice())
}

pub fn get_for_group(_: &Obj<Device>, out: &mut Valid<vk::DeviceGroupPresentCapabilitiesKHR>) -> vk::Result {
    out.present_mask = std::array::from_fn(|device| u32::from(device == 0));
    out.modes = GROUP_MODES;
    vk::Result::SUCCESS
}

pub fn get_group_modes(_: &Obj<Device>, _: &Obj<Surface>, out: Out<vk::DeviceGroupPresentModeFlagsKHR>) -> vk::Result {
    out.write(GROUP_MODES);
    vk::Result::SUCCESS
}
