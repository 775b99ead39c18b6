//! `VkImage`: a layout, and the address of each of its planes.

use std::sync::OnceLock;

use ash::prelude::VkResult;
use ash::vk::{self, ImageAspectFlags};
use texel::{ImageLayout, ImageShape, Surface};

use crate::decoded_copy::{self, DecodedCopy};
use crate::device::Device;
use crate::ffi::{Allocator, Array, Obj, Out, Valid, field, object};
use crate::memory::{self, Memory};
use crate::tables::limits;
use crate::{format, wsi};

pub struct Image {
    pub name: outcode_core::Name,
    pub layout: ImageLayout,
    pub is_volume: bool,
    /// Each plane is bound by itself. Otherwise they follow one another.
    is_disjoint: bool,
    plane_addresses: [OnceLock<u64>; 3],
    suits_decoded_copy: bool,
    pub decoded_copy: OnceLock<DecodedCopy>,
}
object!(Image, vk::Image);

/// The single aspects of a mask.
pub fn each_aspect(mask: ImageAspectFlags) -> impl Iterator<Item = ImageAspectFlags> {
    use ImageAspectFlags as Aspect;
    [Aspect::COLOR, Aspect::DEPTH, Aspect::STENCIL, Aspect::PLANE_0, Aspect::PLANE_1, Aspect::PLANE_2]
        .into_iter()
        .filter(move |&aspect| mask.contains(aspect))
}

impl Image {
    /// An image with no memory yet.
    pub fn new(info: &vk::ImageCreateInfo) -> VkResult<Self> {
        let shape = ImageShape {
            format: format::require(info.format)?,
            extent: [info.extent.width, info.extent.height, info.extent.depth],
            levels: info.mip_levels,
            layers: info.array_layers,
            samples: info.samples.as_raw(),
            linear: info.tiling == vk::ImageTiling::LINEAR,
        };
        let layout = ImageLayout::new(shape).ok_or(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY)?;
        let is_planar = shape.format.aspects().contains(ImageAspectFlags::PLANE_0);
        Ok(Self {
            name: Default::default(),
            layout,
            is_volume: info.image_type == vk::ImageType::TYPE_3D,
            is_disjoint: is_planar && info.flags.contains(vk::ImageCreateFlags::DISJOINT),
            plane_addresses: Default::default(),
            suits_decoded_copy: decoded_copy::suits(info),
            decoded_copy: OnceLock::new(),
        })
    }

    /// An image that will share a swapchain's memory has the linear layout of the swapchain's own images.
    fn from_application(info: &Valid<vk::ImageCreateInfo>) -> VkResult<Self> {
        let swapchain = info.next::<vk::ImageSwapchainCreateInfoKHR>().map(|link| link.swapchain);
        let is_presentable = swapchain.is_some_and(|swapchain| swapchain != vk::SwapchainKHR::null());
        Self::new(&info.tiling(if is_presentable { vk::ImageTiling::LINEAR } else { info.tiling }))
    }

    pub fn size_bytes(&self) -> u64 {
        self.bytes_before(self.layout.plane_count())
    }

    fn bytes_before(&self, plane: usize) -> u64 {
        (0..plane).map(|earlier| self.layout.plane_size_bytes(earlier)).fold(0, u64::saturating_add)
    }

    /// Puts the image in the `size_bytes()` at `address`, which stay valid for as long as it is used.
    pub fn bind(&self, address: u64) {
        for plane in 0..self.layout.plane_count() {
            self.bind_plane(plane, address + self.bytes_before(plane));
        }
    }

    fn bind_plane(&self, plane: usize, address: u64) {
        let is_first = self.plane_addresses[plane].set(address).is_ok();
        debug_assert!(is_first, "VUID-vkBindImageMemory-image-07460");
    }

    /// Zero for a plane with no memory.
    pub fn plane_addresses(&self) -> [u64; 3] {
        self.plane_addresses.each_ref().map(|address| address.get().copied().unwrap_or(0))
    }

    /// One level of one aspect, with all its layers or depth slices.
    pub fn surface(&self, aspect: ImageAspectFlags, level: u32) -> Surface {
        let plane = self.layout.plane_index(aspect);
        let address = self.plane_addresses[plane].get().expect("an image is used before it is bound to memory");
        self.layout.surface(plane, *address, level)
    }

    /// What one binding needs: that of the plane with this aspect if the image is disjoint.
    fn binding_size_bytes(&self, aspect: Option<ImageAspectFlags>) -> u64 {
        match aspect.filter(|_| self.is_disjoint) {
            Some(aspect) => self.layout.plane_size_bytes(self.layout.plane_index(aspect)),
            None => self.size_bytes(),
        }
    }
}

pub fn create(_: &Obj<Device>, info: &Valid<vk::ImageCreateInfo>, _: Allocator, out: Out<vk::Image>) -> VkResult<()> {
    let image = Image::from_application(info)?;
    if image.size_bytes() > limits::ALLOCATION_BYTES {
        return Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY);
    }
    out.write(Obj::create(image));
    Ok(())
}

pub fn get_requirements(_: &Obj<Device>, image: &Obj<Image>, out: Out<vk::MemoryRequirements>) {
    out.write(memory::requirements(image.size_bytes()));
}

pub fn get_requirements2(
    _: &Obj<Device>,
    info: &Valid<vk::ImageMemoryRequirementsInfo2>,
    out: &mut Valid<vk::MemoryRequirements2>,
) {
    let aspect = info.next::<vk::ImagePlaneMemoryRequirementsInfo>().map(|plane| plane.plane_aspect);
    memory::fill_requirements(out, field!(info.image).object().binding_size_bytes(aspect));
}

pub fn get_device_requirements(
    _: &Obj<Device>,
    info: &Valid<vk::DeviceImageMemoryRequirements>,
    out: &mut Valid<vk::MemoryRequirements2>,
) {
    let image = field!(info.p_create_info).get().and_then(|image| Image::from_application(image).ok());
    memory::fill_requirements(out, image.map_or(u64::MAX, |image| image.binding_size_bytes(Some(info.plane_aspect))));
}

pub fn get_sparse_requirements(
    _: &Obj<Device>,
    _: &Obj<Image>,
    count: Out<u32>,
    _: Out<vk::SparseImageMemoryRequirements>,
) {
    count.write(0);
}

pub fn get_sparse_requirements2<Info>(
    _: &Obj<Device>,
    _: &Valid<Info>,
    count: Out<u32>,
    _: Out<vk::SparseImageMemoryRequirements2>,
) {
    count.write(0);
}

pub fn bind(_: &Obj<Device>, image: &Obj<Image>, memory: &Obj<Memory>, offset_bytes: u64) -> VkResult<()> {
    let address = memory.place(offset_bytes, image.size_bytes())?;
    image.bind(address);
    // The application may fill imported memory by itself.
    if image.suits_decoded_copy && !memory.is_imported() {
        #[allow(unsafe_code)]
        // SAFETY: the image fits in the memory, which is alive.
        let copy = unsafe { DecodedCopy::new(&image.layout, address) };
        _ = copy.map(|copy| image.decoded_copy.set(copy));
    }
    Ok(())
}

pub fn bind2(device: &Obj<Device>, count: u32, infos: Array<vk::BindImageMemoryInfo>) -> VkResult<()> {
    for info in infos.items(count) {
        let image = field!(info.image).object();
        let swapchain = info.next::<vk::BindImageMemorySwapchainInfoKHR>();
        if let Some(link) = swapchain.filter(|link| link.swapchain != vk::SwapchainKHR::null()) {
            wsi::bind_to_swapchain(image, link)?;
        } else if let Some(plane) = info.next::<vk::BindImagePlaneMemoryInfo>().filter(|_| image.is_disjoint) {
            let size_bytes = image.binding_size_bytes(Some(plane.plane_aspect));
            let address = field!(info.memory).object().place(info.memory_offset, size_bytes)?;
            image.bind_plane(image.layout.plane_index(plane.plane_aspect), address);
        } else {
            bind(device, image, field!(info.memory).object(), info.memory_offset)?;
        }
    }
    Ok(())
}

pub fn get_subresource_layout(
    _: &Obj<Device>,
    image: &Obj<Image>,
    subresource: &Valid<vk::ImageSubresource>,
    out: Out<vk::SubresourceLayout>,
) {
    let plane = image.layout.plane_index(subresource.aspect_mask);
    let plane_offset = if image.is_disjoint { 0 } else { image.bytes_before(plane) };
    let surface = image.layout.surface(plane, plane_offset, subresource.mip_level);
    let slices = if image.is_volume { surface.extent[2] } else { 1 };
    out.write(vk::SubresourceLayout {
        offset: surface.block_address(0, 0, subresource.array_layer, 0),
        size: surface.slice_pitch_bytes * u64::from(slices),
        row_pitch: surface.row_pitch_bytes,
        array_pitch: surface.slice_pitch_bytes,
        depth_pitch: surface.slice_pitch_bytes,
    });
}
