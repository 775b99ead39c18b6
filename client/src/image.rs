//! Images and their views.

use std::ops::Range;
use std::rc::Rc;

use ash::vk::{self, ImageAspectFlags as Aspect, ImageUsageFlags as Usage};
use bytemuck::Pod;

use crate::error::During;
use crate::owned::Owned;
use crate::{Error, Gpu, Result};

/// What kind of image to make. It can always be copied to and from, besides `usage`.
#[derive(Clone, Copy, Debug)]
pub struct ImageDesc {
    pub format: vk::Format,
    pub width: u32,
    pub height: u32,
    /// More than 1 makes a 3D image.
    pub depth: u32,
    pub mip_levels: u32,
    pub layers: u32,
    pub samples: u32,
    pub usage: Usage,
    pub flags: vk::ImageCreateFlags,
}

impl ImageDesc {
    /// A 2D image of one level, layer and sample.
    pub fn new(format: vk::Format, width: u32, height: u32, usage: Usage) -> Self {
        Self { format, width, height, depth: 1, mip_levels: 1, layers: 1, samples: 1, usage, flags: Default::default() }
    }

    /// A colour attachment.
    pub fn color_target(format: vk::Format, width: u32, height: u32) -> Self {
        Self::new(format, width, height, Usage::COLOR_ATTACHMENT)
    }

    /// A depth or stencil attachment.
    pub fn depth_target(format: vk::Format, width: u32, height: u32) -> Self {
        Self::new(format, width, height, Usage::DEPTH_STENCIL_ATTACHMENT)
    }

    /// A sampled image.
    pub fn texture(format: vk::Format, width: u32, height: u32) -> Self {
        Self::new(format, width, height, Usage::SAMPLED)
    }

    /// With every mip level, down to one texel.
    pub fn mipmapped(self) -> Self {
        Self { mip_levels: self.width.max(self.height).max(self.depth).ilog2() + 1, ..self }
    }

    /// With `samples` samples for each pixel.
    pub fn samples(self, samples: u32) -> Self {
        Self { samples, ..self }
    }

    /// With `layers` array layers.
    pub fn layers(self, layers: u32) -> Self {
        Self { layers, ..self }
    }

    /// With more uses.
    pub fn also(self, usage: Usage) -> Self {
        Self { usage: self.usage | usage, ..self }
    }

    /// The size of a mip level.
    pub fn extent(&self, level: u32) -> vk::Extent3D {
        let [width, height, depth] = [self.width, self.height, self.depth].map(|size| (size >> level).max(1));
        vk::Extent3D { width, height, depth }
    }

    /// The aspects of the format.
    pub fn aspects(&self) -> Aspect {
        use vk::Format as F;
        match self.format {
            F::D16_UNORM | F::X8_D24_UNORM_PACK32 | F::D32_SFLOAT => Aspect::DEPTH,
            F::D16_UNORM_S8_UINT | F::D24_UNORM_S8_UINT | F::D32_SFLOAT_S8_UINT => Aspect::DEPTH | Aspect::STENCIL,
            F::S8_UINT => Aspect::STENCIL,
            _ => Aspect::COLOR,
        }
    }

    fn view_type(&self) -> vk::ImageViewType {
        match (self.flags.contains(vk::ImageCreateFlags::CUBE_COMPATIBLE), self.layers) {
            _ if self.depth > 1 => vk::ImageViewType::TYPE_3D,
            (true, 6) => vk::ImageViewType::CUBE,
            (true, _) => vk::ImageViewType::CUBE_ARRAY,
            (false, 1) => vk::ImageViewType::TYPE_2D,
            (false, _) => vk::ImageViewType::TYPE_2D_ARRAY,
        }
    }
}

/// An image with optimal tiling, in the `GENERAL` layout. Clones share it.
#[derive(Clone)]
pub struct Image {
    pub(crate) owned: Rc<Owned<vk::Image>>,
    desc: ImageDesc,
}

/// Part or all of an image, as an attachment or a descriptor sees it. `&Image` converts to the whole.
#[derive(Clone)]
pub struct ImageView {
    pub image: Image,
    pub view_type: vk::ImageViewType,
    pub format: vk::Format,
    pub components: vk::ComponentMapping,
    pub range: vk::ImageSubresourceRange,
}

impl Gpu {
    /// An image with undefined contents. A kind that the device lacks is [`Error::Unsupported`].
    pub fn image(&self, desc: &ImageDesc) -> Result<Image> {
        let device = self.device();
        let info = vk::ImageCreateInfo::default()
            .flags(desc.flags)
            .image_type(if desc.depth > 1 { vk::ImageType::TYPE_3D } else { vk::ImageType::TYPE_2D })
            .format(desc.format)
            .extent(desc.extent(0))
            .mip_levels(desc.mip_levels)
            .array_layers(desc.layers)
            .samples(vk::SampleCountFlags::from_raw(desc.samples))
            .usage(desc.usage | Usage::TRANSFER_SRC | Usage::TRANSFER_DST);
        if !self.supports_image(&info) {
            return Err(Error::Unsupported(format!("images like {desc:?}")));
        }
        // SAFETY: the device supports this image, and the memory meets its requirements.
        let owned = unsafe {
            let handle = device.create_image(&info, None).during("vkCreateImage")?;
            let memory = self
                .allocate(device.get_image_memory_requirements(handle), vk::MemoryPropertyFlags::DEVICE_LOCAL)
                .inspect_err(|_| device.destroy_image(handle, None))?;
            let owned = Owned::new(self, handle, ash::Device::destroy_image, vec![memory.clone()]);
            device.bind_image_memory(handle, memory.handle, 0).during("vkBindImageMemory")?;
            owned
        };
        let image = Image { owned, desc: *desc };
        self.run(|cmd| _ = cmd.enter_general_layout(&image))?;
        Ok(image)
    }

    fn supports_image(&self, info: &vk::ImageCreateInfo<'_>) -> bool {
        let vk::ImageCreateInfo { format, image_type, tiling, usage, flags, extent, .. } = *info;
        // SAFETY: the physical device is this instance's.
        let limits = unsafe {
            let physical = self.physical_device();
            self.instance()
                .get_physical_device_image_format_properties(physical, format, image_type, tiling, usage, flags)
        };
        limits.is_ok_and(|limits| {
            limits.sample_counts.contains(info.samples)
                && extent.width <= limits.max_extent.width
                && extent.height <= limits.max_extent.height
        })
    }
}

impl Image {
    /// The raw handle.
    pub fn raw(&self) -> vk::Image {
        self.owned.handle
    }

    /// What the image was made with.
    pub fn desc(&self) -> &ImageDesc {
        &self.desc
    }

    /// Every aspect, level and layer.
    pub fn whole_range(&self) -> vk::ImageSubresourceRange {
        vk::ImageSubresourceRange::default()
            .aspect_mask(self.desc.aspects())
            .level_count(self.desc.mip_levels)
            .layer_count(self.desc.layers)
    }

    /// Every aspect and layer of one level.
    pub fn level(&self, level: u32) -> vk::ImageSubresourceLayers {
        vk::ImageSubresourceLayers::default()
            .aspect_mask(self.desc.aspects())
            .mip_level(level)
            .layer_count(self.desc.layers)
    }

    /// A view of some levels and layers.
    pub fn view(&self, view_type: vk::ImageViewType, levels: Range<u32>, layers: Range<u32>) -> ImageView {
        let range = self.whole_range().base_mip_level(levels.start).level_count(levels.len() as u32);
        let range = range.base_array_layer(layers.start).layer_count(layers.len() as u32);
        ImageView { image: self.clone(), view_type, format: self.desc.format, components: Default::default(), range }
    }

    /// Fills every layer of a level with tightly packed texels, and waits.
    pub fn upload<T: Pod>(&self, level: u32, texels: &[T]) -> Result<()> {
        let gpu = &self.owned.gpu;
        let staging = gpu.buffer(vk::BufferUsageFlags::empty(), texels)?;
        let region =
            vk::BufferImageCopy::default().image_subresource(self.level(level)).image_extent(self.desc.extent(level));
        gpu.run(|cmd| _ = cmd.copy_buffer_to_image(&staging, self, &[region]))
    }

    /// The first level's colour or depth, row by row and layer by layer. `T` must be one whole texel.
    pub fn read<T: Pod>(&self) -> Result<Vec<T>> {
        let aspects = self.desc.aspects();
        self.read_part(if aspects.contains(Aspect::DEPTH) { Aspect::DEPTH } else { aspects }, 0)
    }

    /// One aspect of one level, row by row and layer by layer. `T` must be one whole texel.
    pub fn read_part<T: Pod>(&self, aspect: Aspect, level: u32) -> Result<Vec<T>> {
        let gpu = &self.owned.gpu;
        let extent = self.desc.extent(level);
        let count: usize =
            [extent.width, extent.height, extent.depth, self.desc.layers].iter().map(|&size| size as usize).product();
        let staging = gpu.zeroed_buffer(vk::BufferUsageFlags::empty(), count * size_of::<T>())?;
        let region = vk::BufferImageCopy::default()
            .image_subresource(self.level(level).aspect_mask(aspect))
            .image_extent(extent);
        gpu.run(|cmd| _ = cmd.copy_image_to_buffer(self, &staging, &[region]))?;
        Ok(staging.read())
    }
}

impl From<&Image> for ImageView {
    fn from(image: &Image) -> Self {
        image.view(image.desc.view_type(), 0..image.desc.mip_levels, 0..image.desc.layers)
    }
}

impl ImageView {
    pub(crate) fn create(&self) -> Result<Rc<Owned<vk::ImageView>>> {
        let gpu = &self.image.owned.gpu;
        let info = vk::ImageViewCreateInfo::default()
            .image(self.image.raw())
            .view_type(self.view_type)
            .format(self.format)
            .components(self.components)
            .subresource_range(self.range);
        // SAFETY: the image is live, and the view keeps it so.
        let handle = unsafe { gpu.device().create_image_view(&info, None) }.during("vkCreateImageView")?;
        Ok(Owned::new(gpu, handle, ash::Device::destroy_image_view, vec![self.image.owned.clone()]))
    }
}
