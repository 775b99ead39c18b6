//! `VkSwapchainKHR`: images in memory that the window system shares, and the commands that pass them back and forth.

use std::sync::Arc;
use std::time::Duration;

use ash::prelude::VkResult;
use ash::vk;

use super::capabilities::MIN_IMAGES;
use super::capture::{self, Picture};
use super::present_thread::PresentThread;
use super::rotation::Rotation;
use super::shared_memory::SharedMemory;
use super::window::{Buffer, Fit, PresentConfig};
use crate::device::Device;
use crate::explain;
use crate::fence::Fence;
use crate::ffi::{Allocator, Obj, Out, Shared, Valid, field, object};
use crate::heap::{Heap, Reservation};
use crate::image::Image;
use crate::queue::{Batch, Queue};
use crate::report::{refuse, refuse_thread};
use crate::semaphore::Semaphore;

/// The rotation is declared first: dropping it waits for the frames that still need the rest.
pub struct Swapchain {
    rotation: Rotation,
    thread: Arc<PresentThread>,
    images: Vec<PresentableImage>,
    format: vk::Format,
    config: PresentConfig,
}
object!(Swapchain, vk::SwapchainKHR);

struct PresentableImage {
    image: Shared<Image>,
    memory: Arc<SharedMemory>,
    _reservation: Reservation<'static>,
}

impl PresentableImage {
    fn new(info: &vk::ImageCreateInfo) -> VkResult<(Self, Buffer)> {
        const NO_MEMORY: vk::Result = vk::Result::ERROR_OUT_OF_DEVICE_MEMORY;
        let image = Obj::new(Image::new(info)?);
        let reservation = Heap::get().reserve(image.size_bytes()).ok_or(NO_MEMORY)?;
        let (memory, file) = SharedMemory::new(image.size_bytes().try_into().or(Err(NO_MEMORY))?)
            .map_err(|error| refuse(NO_MEMORY, format_args!("cannot make shared memory for a swapchain: {error}")))?;
        let memory = Arc::new(memory);
        image.bind(memory.address());
        Ok((Self { image, memory: memory.clone(), _reservation: reservation }, Buffer { memory, file }))
    }
}

pub fn create(
    _: &Obj<Device>,
    info: &Valid<vk::SwapchainCreateInfoKHR>,
    _: Allocator,
    out: Out<vk::SwapchainKHR>,
) -> VkResult<()> {
    const FAILED: vk::Result = vk::Result::ERROR_INITIALIZATION_FAILED;
    // The old swapchain is retired even if the new one cannot be made.
    let old = field!(info.old_swapchain).optional().inspect(|old| old.rotation.retire());
    let window = &field!(info.surface).object().window;
    let (format, extent) = (info.image_format, info.image_extent);
    if !window.describe()?.formats.contains(&format) || extent.width == 0 || extent.height == 0 {
        let vk::Extent2D { width, height } = extent;
        return Err(refuse(FAILED, format_args!("this surface cannot show {width}x{height} images of {format:?}")));
    }

    // Any image can be viewed in any compatible format, so a mutable format needs nothing more.
    let image_info = vk::ImageCreateInfo::default()
        .image_type(vk::ImageType::TYPE_2D)
        .format(format)
        .extent(extent.into())
        .mip_levels(1)
        .array_layers(1)
        .samples(vk::SampleCountFlags::TYPE_1)
        .tiling(vk::ImageTiling::LINEAR);
    let images = (0..info.min_image_count.max(MIN_IMAGES)).map(|_| PresentableImage::new(&image_info));
    let (images, buffers): (Vec<_>, Vec<_>) = images.collect::<VkResult<_>>()?;
    let row_pitch_bytes = images[0].image.surface(vk::ImageAspectFlags::COLOR, 0).row_pitch_bytes;
    let config = PresentConfig {
        extent,
        row_pitch_bytes: row_pitch_bytes.try_into().or(Err(FAILED))?,
        present_mode: info.present_mode,
        composite_alpha: info.composite_alpha,
    };
    let rotation = Rotation::new(window.attach(&config, buffers)?, images.len());

    // On one thread, the old swapchain's last frames cannot overtake the new one's first.
    let thread = old.map_or_else(|| PresentThread::spawn().map(Arc::new), |old| Ok(old.thread.clone()));
    let thread = thread.map_err(refuse_thread)?;
    explain::note_swapchain();
    out.write(Obj::create(Swapchain { rotation, thread, images, format, config }));
    Ok(())
}

pub fn get_images(
    _: &Obj<Device>,
    swapchain: &Obj<Swapchain>,
    count: &mut Valid<u32>,
    out: Out<vk::Image>,
) -> vk::Result {
    out.enumerate(count, &swapchain.images.iter().map(|each| each.image.handle()).collect::<Vec<_>>())
}

/// Puts an image of the application's in the memory of one of a swapchain's.
pub fn bind_to_swapchain(image: &Image, link: &Valid<vk::BindImageMemorySwapchainInfoKHR>) -> VkResult<()> {
    let original = field!(link.swapchain).object().images.get(link.image_index as usize);
    let original =
        original.filter(|original| original.image.layout.shape() == image.layout.shape()).ok_or_else(|| {
            refuse(
                vk::Result::ERROR_OUT_OF_DEVICE_MEMORY,
                "an image differs from the swapchain image that it is bound to",
            )
        })?;
    image.bind(original.memory.address());
    Ok(())
}

fn result_code(fit: Fit) -> vk::Result {
    match fit {
        Fit::Exact => vk::Result::SUCCESS,
        Fit::Resized => vk::Result::SUBOPTIMAL_KHR,
    }
}

pub fn acquire(
    device: &Obj<Device>,
    swapchain: &Obj<Swapchain>,
    timeout_ns: u64,
    semaphore: Option<&Obj<Semaphore>>,
    fence: Option<&Obj<Fence>>,
    out: Out<u32>,
) -> VkResult<vk::Result> {
    device.signals.check_not_lost()?;
    let (index, fit) = match swapchain.rotation.acquire(Duration::from_nanos(timeout_ns)) {
        Err(vk::Result::TIMEOUT) if timeout_ns == 0 => return Ok(vk::Result::NOT_READY),
        outcome => outcome?,
    };
    if let Some(semaphore) = semaphore {
        semaphore.signal(&device.signals, 0);
    }
    if let Some(fence) = fence {
        fence.signal(&device.signals);
    }
    out.write(index as u32);
    Ok(result_code(fit))
}

pub fn acquire2(
    device: &Obj<Device>,
    info: &Valid<vk::AcquireNextImageInfoKHR>,
    out: Out<u32>,
) -> VkResult<vk::Result> {
    let (semaphore, fence) = (field!(info.semaphore).optional(), field!(info.fence).optional());
    acquire(device, field!(info.swapchain).object(), info.timeout, semaphore, fence, out)
}

/// The parts of a present region that lie in the image.
fn damage(region: &Valid<vk::PresentRegionKHR>, image: vk::Extent2D) -> Vec<vk::Rect2D> {
    let clamp = |&vk::RectLayerKHR { offset, extent, .. }| {
        let x = offset.x.clamp(0, image.width.cast_signed());
        let y = offset.y.clamp(0, image.height.cast_signed());
        let width = extent.width.min(image.width - x.cast_unsigned());
        let height = extent.height.min(image.height - y.cast_unsigned());
        vk::Rect2D { offset: vk::Offset2D { x, y }, extent: vk::Extent2D { width, height } }
    };
    field!(region.p_rectangles).values(region.rectangle_count).iter().map(clamp).collect()
}

pub fn present(queue: &Obj<Queue>, info: &Valid<vk::PresentInfoKHR>) -> VkResult<vk::Result> {
    let swapchains = field!(info.p_swapchains).items(info.swapchain_count);
    let indices = field!(info.p_image_indices).values(info.swapchain_count);
    let regions = info.next::<vk::PresentRegionsKHR>().map(|all| field!(all.p_regions).items(all.swapchain_count));
    if let Err(code) = queue.check_can_submit(1) {
        (0..swapchains.len()).for_each(|position| field!(info.p_results).out().write_at(position, code));
        return Err(code);
    }
    let mut hand_overs = Vec::new();
    for (position, (swapchain, &index)) in swapchains.iter().map(Valid::object).zip(indices).enumerate() {
        assert!((index as usize) < swapchain.images.len(), "VUID-VkPresentInfoKHR-pImageIndices-01430");
        let region = regions.and_then(|regions| regions.get(position));
        let damage = region.map(|region| damage(region, swapchain.config.extent)).unwrap_or_default();
        hand_overs.push(swapchain.thread.hand_over(swapchain.rotation.begin_frame(index as usize, damage)));
    }

    let capture = swapchains.first().zip(capture::count_frame()).map(|(swapchain, path)| {
        let Swapchain { images, format, config, .. } = &**swapchain.object();
        Picture { memory: images[indices[0] as usize].memory.clone(), format: *format, config: *config }
            .save_later(path)
    });
    let (save, saved) = capture.unzip();
    let first_image = swapchains.first().map(|swapchain| &swapchain.object().images[indices[0] as usize].image);
    let (count, counted) =
        first_image.and_then(|image| explain::present(image.surface(vk::ImageAspectFlags::COLOR, 0))).unzip();

    // The semaphores are waited for even if a surface is lost, as the specification demands.
    let semaphores = field!(info.p_wait_semaphores).items(info.wait_semaphore_count);
    let submitted = queue.submit(Batch {
        waits: semaphores.iter().map(|semaphore| (semaphore.object().share(), 0)).collect(),
        commands: count.into_iter().collect(),
        action: Some(Box::new(move || {
            if let Some(save) = save {
                save();
            }
            hand_overs.into_iter().for_each(|hand_over| hand_over());
        })),
        ..Batch::default()
    });
    for finished in saved.into_iter().chain(counted) {
        // The program may exit straight after this frame. An error means that the queue dropped the batch.
        let _ = finished.recv();
    }

    let mut worst = Ok(Fit::Exact);
    for (position, swapchain) in swapchains.iter().enumerate() {
        let status = submitted.and_then(|()| swapchain.object().rotation.present_status());
        field!(info.p_results).out().write_at(position, status.map_or_else(|code| code, result_code));
        worst = worst.and_then(|earlier: Fit| Ok(earlier.max(status?)));
    }
    worst.map(result_code)
}
