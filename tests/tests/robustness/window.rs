//! A device with a headless swapchain.

use client::ash::prelude::VkResult;
use client::ash::{ext, khr};
use client::*;

pub fn gpu() -> Gpu {
    outcode_tests::driver_manifest();
    let options = DeviceOptions { extensions: vec![khr::swapchain::NAME], ..Default::default() };
    let instance_extensions = [khr::surface::NAME, ext::headless_surface::NAME, ext::debug_utils::NAME];
    Gpu::open_with(&Driver::Loader, &options, &instance_extensions).unwrap()
}

/// It has two images.
pub struct Swapchain {
    pub raw: vk::SwapchainKHR,
    commands: khr::swapchain::Device,
    ready: Semaphore,
    surface: Surface,
}

struct Surface(Gpu, vk::SurfaceKHR);

impl Swapchain {
    pub fn new(gpu: &Gpu) -> VkResult<Self> {
        let ready = gpu.semaphore().map_err(|error| super::support::code_of::<()>(Err(error)))?;
        let headless = ext::headless_surface::Instance::new(gpu.entry(), gpu.instance());
        // SAFETY: the extension is enabled.
        let surface = Surface(gpu.clone(), unsafe { headless.create_headless_surface(&Default::default(), None) }?);
        let info = vk::SwapchainCreateInfoKHR::default()
            .surface(surface.1)
            .min_image_count(2)
            .image_format(vk::Format::B8G8R8A8_UNORM)
            .image_extent(vk::Extent2D { width: 256, height: 256 })
            .image_array_layers(1)
            .image_usage(vk::ImageUsageFlags::COLOR_ATTACHMENT)
            .pre_transform(vk::SurfaceTransformFlagsKHR::IDENTITY)
            .composite_alpha(vk::CompositeAlphaFlagsKHR::OPAQUE)
            .present_mode(vk::PresentModeKHR::FIFO);
        let commands = khr::swapchain::Device::new(gpu.instance(), gpu.device());
        // SAFETY: the surface offers all of this.
        Ok(Self { raw: unsafe { commands.create_swapchain(&info, None) }?, commands, ready, surface })
    }

    /// Acquires an image and presents it as it is.
    pub fn show(&self) -> VkResult<()> {
        // SAFETY: each present waits for the semaphore.
        self.present(
            unsafe { self.commands.acquire_next_image(self.raw, u64::MAX, self.ready.raw(), vk::Fence::null()) }?.0,
        )
    }

    pub fn present(&self, image: u32) -> VkResult<()> {
        let (ready, swapchains, images) = ([self.ready.raw()], [self.raw], [image]);
        let info = vk::PresentInfoKHR::default().wait_semaphores(&ready).swapchains(&swapchains).image_indices(&images);
        // SAFETY: the image is acquired, or the device is lost.
        unsafe { self.commands.queue_present(self.surface.0.queue(), &info) }.map(drop)
    }
}

impl Drop for Swapchain {
    fn drop(&mut self) {
        // SAFETY: nothing uses the swapchain once the device is idle or lost.
        unsafe {
            let _ = self.surface.0.device().device_wait_idle();
            self.commands.destroy_swapchain(self.raw, None);
        }
    }
}

impl Drop for Surface {
    fn drop(&mut self) {
        // SAFETY: its swapchain is gone.
        unsafe { khr::surface::Instance::new(self.0.entry(), self.0.instance()).destroy_surface(self.1, None) }
    }
}
