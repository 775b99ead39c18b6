//! Window systems: surfaces, swapchains and presenting.
//!
//! `x11`, `wayland` and `headless` each implement the traits in `window`, and know nothing of Vulkan objects. The
//! other modules do not know which of them they are using.

mod capabilities;
mod capture;
mod headless;
mod library;
mod present_thread;
mod rotation;
mod shared_memory;
mod socket;
mod surface;
mod swapchain;
mod wayland;
mod window;
mod x11;

use self::swapchain::Swapchain;
pub use self::swapchain::bind_to_swapchain;
use crate::device::destroy_child;
use crate::tables::commands::{Group, commands};
use crate::tables::extensions::Extension;

pub const INSTANCE_EXTENSIONS: &[Extension] = &[
    Extension::new("VK_EXT_headless_surface", 1),
    Extension::new("VK_KHR_get_surface_capabilities2", 1),
    Extension::new("VK_KHR_surface", 25),
    Extension::new("VK_KHR_wayland_surface", 6),
    Extension::new("VK_KHR_xcb_surface", 6),
    Extension::new("VK_KHR_xlib_surface", 6),
];

pub const DEVICE_EXTENSIONS: &[Extension] = &[
    Extension::new("VK_KHR_incremental_present", 2),
    Extension::new("VK_KHR_swapchain", 70),
    Extension::new("VK_KHR_swapchain_mutable_format", 1),
];

pub const COMMANDS: &[Group] = commands! {
    [Instance, "VK_KHR_surface"] {
        PFN_vkDestroySurfaceKHR => surface::destroy,
    }
    [PhysicalDevice, "VK_KHR_surface"] {
        PFN_vkGetPhysicalDeviceSurfaceSupportKHR => capabilities::get_support,
        PFN_vkGetPhysicalDeviceSurfaceCapabilitiesKHR => capabilities::get,
        PFN_vkGetPhysicalDeviceSurfaceFormatsKHR => capabilities::get_formats,
        PFN_vkGetPhysicalDeviceSurfacePresentModesKHR => capabilities::get_present_modes,
    }
    [PhysicalDevice, "VK_KHR_get_surface_capabilities2"] {
        PFN_vkGetPhysicalDeviceSurfaceCapabilities2KHR => capabilities::get2,
        PFN_vkGetPhysicalDeviceSurfaceFormats2KHR => capabilities::get_formats2,
    }
    [Instance, "VK_KHR_xcb_surface"] {
        PFN_vkCreateXcbSurfaceKHR => surface::create_xcb,
    }
    [PhysicalDevice, "VK_KHR_xcb_surface"] {
        PFN_vkGetPhysicalDeviceXcbPresentationSupportKHR => surface::supports_xcb,
    }
    [Instance, "VK_KHR_xlib_surface"] {
        PFN_vkCreateXlibSurfaceKHR => surface::create_xlib,
    }
    [PhysicalDevice, "VK_KHR_xlib_surface"] {
        PFN_vkGetPhysicalDeviceXlibPresentationSupportKHR => surface::supports_xlib,
    }
    [Instance, "VK_KHR_wayland_surface"] {
        PFN_vkCreateWaylandSurfaceKHR => surface::create_wayland,
    }
    [PhysicalDevice, "VK_KHR_wayland_surface"] {
        PFN_vkGetPhysicalDeviceWaylandPresentationSupportKHR => surface::supports_wayland,
    }
    [Instance, "VK_EXT_headless_surface"] {
        PFN_vkCreateHeadlessSurfaceEXT => surface::create_headless,
    }
    [PhysicalDevice, "VK_KHR_swapchain"] {
        PFN_vkGetPhysicalDevicePresentRectanglesKHR => capabilities::get_present_rectangles,
    }
    [Device, "VK_KHR_swapchain"] {
        PFN_vkCreateSwapchainKHR => swapchain::create,
        PFN_vkDestroySwapchainKHR => destroy_child::<Swapchain>,
        PFN_vkGetSwapchainImagesKHR => swapchain::get_images,
        PFN_vkAcquireNextImageKHR => swapchain::acquire,
        PFN_vkAcquireNextImage2KHR => swapchain::acquire2,
        PFN_vkQueuePresentKHR => swapchain::present,
        PFN_vkGetDeviceGroupPresentCapabilitiesKHR => capabilities::get_for_group,
        PFN_vkGetDeviceGroupSurfacePresentModesKHR => capabilities::get_group_modes,
    }
};
