//! A device with the window-system extensions, and swapchains that present a known pattern.
//!
//! The driver is opened with no loader, so these tests leave the process's environment alone.

use std::ffi::{CStr, c_void};

use client::ash::prelude::VkResult;
use client::ash::{self, ext, khr};
use client::vk;

use crate::picture::Rgb;

const INSTANCE_EXTENSIONS: [&CStr; 6] = [
    khr::surface::NAME,
    khr::get_surface_capabilities2::NAME,
    khr::wayland_surface::NAME,
    khr::xcb_surface::NAME,
    khr::xlib_surface::NAME,
    ext::headless_surface::NAME,
];
const DEVICE_EXTENSIONS: [&CStr; 3] =
    [khr::swapchain::NAME, khr::swapchain_mutable_format::NAME, khr::incremental_present::NAME];
const BUFFER_BYTES: u64 = 4 << 20;
pub const FORMAT: vk::Format = vk::Format::B8G8R8A8_UNORM;

/// Differs between any two pixels of a frame, and from one frame to the next.
pub fn pattern(size: vk::Extent2D, frame: u8) -> Vec<Rgb> {
    let colour = |index: u32| [(index >> 16) as u8 ^ frame.wrapping_mul(40), (index >> 8) as u8, index as u8];
    (0..size.width * size.height).map(colour).collect()
}

/// One device, and a mapped buffer through which pixels go to and from images.
pub struct Fixture {
    pub entry: ash::Entry,
    pub instance: ash::Instance,
    pub physical: vk::PhysicalDevice,
    pub device: ash::Device,
    pub surfaces: khr::surface::Instance,
    pub swapchains: khr::swapchain::Device,
    queue: vk::Queue,
    pool: vk::CommandPool,
    buffer: vk::Buffer,
    memory: vk::DeviceMemory,
    mapped: *mut [u8; 4],
}

/// A swapchain. It must be dropped before its surface is destroyed.
pub struct Chain<'a> {
    fixture: &'a Fixture,
    pub raw: vk::SwapchainKHR,
    pub images: Vec<vk::Image>,
    pub size: vk::Extent2D,
    acquired: vk::Fence,
    /// One for each image.
    rendered: Vec<vk::Semaphore>,
}

impl Fixture {
    pub fn new() -> Self {
        // SAFETY: plain set-up, in which each create info outlives its call. The library is never unloaded.
        unsafe {
            let library = Box::leak(Box::new(libloading::Library::new(manifest::find_library().unwrap()).unwrap()));
            let negotiate = library
                .get::<extern "system" fn(&mut u32) -> vk::Result>(b"vk_icdNegotiateLoaderICDInterfaceVersion\0");
            assert_eq!(negotiate.unwrap()(&mut 5), vk::Result::SUCCESS);
            let get_instance_proc_addr = *library.get(b"vk_icdGetInstanceProcAddr\0").unwrap();
            let entry = ash::Entry::from_static_fn(ash::StaticFn { get_instance_proc_addr });
            let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_3);
            let names = INSTANCE_EXTENSIONS.map(CStr::as_ptr);
            let info = vk::InstanceCreateInfo::default().application_info(&application).enabled_extension_names(&names);
            let instance = entry.create_instance(&info, None).unwrap();
            let physical = instance.enumerate_physical_devices().unwrap()[0];
            let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
            let names = DEVICE_EXTENSIONS.map(CStr::as_ptr);
            let info = vk::DeviceCreateInfo::default().queue_create_infos(&queues).enabled_extension_names(&names);
            let device = instance.create_device(physical, &info, None).unwrap();

            let usage = vk::BufferUsageFlags::TRANSFER_SRC | vk::BufferUsageFlags::TRANSFER_DST;
            let buffer =
                device.create_buffer(&vk::BufferCreateInfo::default().size(BUFFER_BYTES).usage(usage), None).unwrap();
            let info =
                vk::MemoryAllocateInfo::default().allocation_size(device.get_buffer_memory_requirements(buffer).size);
            let memory = device.allocate_memory(&info, None).unwrap();
            device.bind_buffer_memory(buffer, memory, 0).unwrap();
            Self {
                mapped: device.map_memory(memory, 0, BUFFER_BYTES, Default::default()).unwrap().cast(),
                pool: device.create_command_pool(&Default::default(), None).unwrap(),
                queue: device.get_device_queue(0, 0),
                surfaces: khr::surface::Instance::new(&entry, &instance),
                swapchains: khr::swapchain::Device::new(&instance, &device),
                entry,
                instance,
                physical,
                device,
                buffer,
                memory,
            }
        }
    }

    /// Runs `test` with a surface, then destroys it.
    pub fn with_surface(&self, surface: VkResult<vk::SurfaceKHR>, test: impl FnOnce(vk::SurfaceKHR)) {
        let surface = surface.unwrap();
        test(surface);
        // SAFETY: the test has dropped its swapchains.
        unsafe { self.surfaces.destroy_surface(surface, None) }
    }

    pub fn with_headless_surface(&self, test: impl FnOnce(vk::SurfaceKHR)) {
        let commands = ext::headless_surface::Instance::new(&self.entry, &self.instance);
        // SAFETY: the extension is enabled.
        self.with_surface(unsafe { commands.create_headless_surface(&Default::default(), None) }, test);
    }

    /// The connection must stay open until this returns.
    pub fn with_xcb_surface(&self, connection: *mut c_void, window: u32, test: impl FnOnce(vk::SurfaceKHR)) {
        let commands = khr::xcb_surface::Instance::new(&self.entry, &self.instance);
        let info = vk::XcbSurfaceCreateInfoKHR::default().connection(connection).window(window);
        // SAFETY: the extension is enabled, and the connection outlives the surface.
        self.with_surface(unsafe { commands.create_xcb_surface(&info, None) }, test);
    }

    pub fn capabilities(&self, surface: vk::SurfaceKHR) -> VkResult<vk::SurfaceCapabilitiesKHR> {
        // SAFETY: the surface is this instance's.
        unsafe { self.surfaces.get_physical_device_surface_capabilities(self.physical, surface) }
    }

    pub fn swapchain(&self, info: &vk::SwapchainCreateInfoKHR<'_>) -> VkResult<Chain<'_>> {
        // SAFETY: the tests pass valid create infos.
        unsafe {
            let raw = self.swapchains.create_swapchain(info, None)?;
            let images = self.swapchains.get_swapchain_images(raw)?;
            let rendered =
                images.iter().map(|_| self.device.create_semaphore(&Default::default(), None).unwrap()).collect();
            let acquired = self.device.create_fence(&Default::default(), None)?;
            Ok(Chain { fixture: self, raw, images, size: info.image_extent, acquired, rendered })
        }
    }

    /// Copies the pattern into `image`, and leaves it ready to present.
    pub fn paint(&self, image: vk::Image, size: vk::Extent2D, frame: u8, signal: &[vk::Semaphore]) {
        for (texel, [red, green, blue]) in self.texels(size).zip(pattern(size, frame)) {
            // SAFETY: the texel is in the buffer, which the queue has finished with.
            unsafe { texel.write([blue, green, red, u8::MAX]) }
        }
        // SAFETY: the region lies in the image and in the buffer.
        self.transfer(image, vk::ImageLayout::UNDEFINED, signal, |commands| unsafe {
            self.device.cmd_copy_buffer_to_image(
                commands,
                self.buffer,
                image,
                vk::ImageLayout::GENERAL,
                &[whole(size)],
            );
        });
    }

    pub fn read(&self, image: vk::Image, size: vk::Extent2D) -> Vec<Rgb> {
        // SAFETY: each texel is in the buffer, and the region lies in the image and in the buffer.
        unsafe {
            self.texels(size).for_each(|texel| texel.write([0; 4]));
            self.transfer(image, vk::ImageLayout::PRESENT_SRC_KHR, &[], |commands| {
                self.device.cmd_copy_image_to_buffer(
                    commands,
                    image,
                    vk::ImageLayout::GENERAL,
                    self.buffer,
                    &[whole(size)],
                );
            });
            self.texels(size).map(|texel| texel.read()).map(|[blue, green, red, _]| [red, green, blue]).collect()
        }
    }

    fn texels(&self, size: vk::Extent2D) -> impl Iterator<Item = *mut [u8; 4]> {
        assert!(u64::from(size.width * size.height) * 4 <= BUFFER_BYTES);
        (0..(size.width * size.height) as usize).map(|index| self.mapped.wrapping_add(index))
    }

    /// Runs `copy` with `image` in the general layout, and waits.
    fn transfer(
        &self,
        image: vk::Image,
        from: vk::ImageLayout,
        signal: &[vk::Semaphore],
        copy: impl FnOnce(vk::CommandBuffer),
    ) {
        let range =
            vk::ImageSubresourceRange::default().aspect_mask(vk::ImageAspectFlags::COLOR).level_count(1).layer_count(1);
        let (stages, access) =
            (vk::PipelineStageFlags::ALL_COMMANDS, vk::AccessFlags::MEMORY_READ | vk::AccessFlags::MEMORY_WRITE);
        let barrier = vk::ImageMemoryBarrier::default()
            .image(image)
            .subresource_range(range)
            .src_access_mask(access)
            .dst_access_mask(access);
        // SAFETY: all handles are this device's, and the queue is idle before and after.
        unsafe {
            let info = vk::CommandBufferAllocateInfo::default().command_pool(self.pool).command_buffer_count(1);
            let commands = self.device.allocate_command_buffers(&info).unwrap();
            let change_layout = |old, new| {
                let barrier = barrier.old_layout(old).new_layout(new);
                self.device.cmd_pipeline_barrier(commands[0], stages, stages, Default::default(), &[], &[], &[barrier]);
            };
            self.device.begin_command_buffer(commands[0], &Default::default()).unwrap();
            change_layout(from, vk::ImageLayout::GENERAL);
            copy(commands[0]);
            change_layout(vk::ImageLayout::GENERAL, vk::ImageLayout::PRESENT_SRC_KHR);
            self.device.end_command_buffer(commands[0]).unwrap();
            let submit = vk::SubmitInfo::default().command_buffers(&commands).signal_semaphores(signal);
            self.device.queue_submit(self.queue, &[submit], vk::Fence::null()).unwrap();
            self.device.queue_wait_idle(self.queue).unwrap();
        }
    }
}

impl Drop for Fixture {
    fn drop(&mut self) {
        // SAFETY: swapchains borrow the fixture, so they are gone, and nothing is running.
        unsafe {
            self.device.destroy_command_pool(self.pool, None);
            self.device.destroy_buffer(self.buffer, None);
            self.device.free_memory(self.memory, None);
            self.device.destroy_device(None);
            self.instance.destroy_instance(None);
        }
    }
}

fn whole(size: vk::Extent2D) -> vk::BufferImageCopy {
    let colour = vk::ImageSubresourceLayers::default().aspect_mask(vk::ImageAspectFlags::COLOR).layer_count(1);
    vk::BufferImageCopy::default().image_subresource(colour).image_extent(size.into())
}

/// Three images that can be copied to and from.
pub fn chain_info(surface: vk::SurfaceKHR, width: u32, height: u32) -> vk::SwapchainCreateInfoKHR<'static> {
    vk::SwapchainCreateInfoKHR::default()
        .surface(surface)
        .min_image_count(3)
        .image_format(FORMAT)
        .image_extent(vk::Extent2D { width, height })
        .image_array_layers(1)
        .image_usage(vk::ImageUsageFlags::TRANSFER_SRC | vk::ImageUsageFlags::TRANSFER_DST)
        .pre_transform(vk::SurfaceTransformFlagsKHR::IDENTITY)
        .composite_alpha(vk::CompositeAlphaFlagsKHR::OPAQUE)
        .present_mode(vk::PresentModeKHR::FIFO)
}

impl Chain<'_> {
    /// The image's index, and whether the swapchain is suboptimal.
    pub fn acquire(&self, timeout_ns: u64) -> VkResult<(u32, bool)> {
        let Fixture { device, swapchains, .. } = self.fixture;
        // SAFETY: the fence is unsignalled before and after.
        unsafe {
            let acquired = swapchains.acquire_next_image(self.raw, timeout_ns, vk::Semaphore::null(), self.acquired)?;
            device
                .wait_for_fences(&[self.acquired], true, u64::MAX)
                .and(device.reset_fences(&[self.acquired]))
                .unwrap();
            Ok(acquired)
        }
    }

    /// Paints an acquired image and presents it. Tells whether the swapchain is suboptimal.
    pub fn present(&self, index: u32, frame: u8) -> VkResult<bool> {
        let (rendered, swapchains, indices) = ([self.rendered[index as usize]], [self.raw], [index]);
        self.fixture.paint(self.images[index as usize], self.size, frame, &rendered);
        let changed = [vk::RectLayerKHR::default().extent(self.size)];
        let regions = [vk::PresentRegionKHR::default().rectangles(&changed)];
        let mut regions = vk::PresentRegionsKHR::default().regions(&regions);
        let mut results = [vk::Result::ERROR_UNKNOWN];
        let info =
            vk::PresentInfoKHR::default().wait_semaphores(&rendered).swapchains(&swapchains).image_indices(&indices);
        // SAFETY: the image is acquired, and the semaphore has been signalled.
        let outcome = unsafe {
            self.fixture
                .swapchains
                .queue_present(self.fixture.queue, &info.results(&mut results).push_next(&mut regions))
        };
        let code = outcome.map(|suboptimal| if suboptimal { vk::Result::SUBOPTIMAL_KHR } else { vk::Result::SUCCESS });
        assert_eq!(results, [code.unwrap_or_else(|error| error)]);
        outcome
    }

    /// Acquires, paints and presents.
    pub fn show(&self, frame: u8) -> VkResult<bool> {
        self.present(self.acquire(u64::MAX)?.0, frame)
    }
}

impl Drop for Chain<'_> {
    fn drop(&mut self) {
        let Fixture { device, swapchains, .. } = self.fixture;
        // SAFETY: nothing uses these objects once the device is idle.
        unsafe {
            let _ = device.device_wait_idle();
            swapchains.destroy_swapchain(self.raw, None);
            device.destroy_fence(self.acquired, None);
            self.rendered.iter().for_each(|&semaphore| device.destroy_semaphore(semaphore, None));
        }
    }
}
