//! `VkImageView`: what shaders see of an image, and what a render pass draws to.

use ash::prelude::VkResult;
use ash::vk::{self, ImageAspectFlags};
use texel::{Format, Surface, View, ViewDescription};

use crate::device::Device;
use crate::ffi::{Allocator, Obj, Out, Valid, field, object};
use crate::format;
use crate::image::Image;

pub struct ImageView {
    pub view: View,
    pub target: Target,
}
object!(ImageView, vk::ImageView);

/// The first level of a view, as an attachment.
#[derive(Clone, Copy, Default)]
pub struct Target {
    pub color: Option<Surface>,
    pub depth: Option<Surface>,
    pub stencil: Option<Surface>,
}

impl Target {
    fn new(image: &Image, format: Format, range: vk::ImageSubresourceRange) -> Self {
        let surface = |aspect| {
            let whole = image.surface(aspect, range.base_mip_level);
            whole.slices(range.base_array_layer, range.layer_count)
        };
        // Vulkan spec, `VkImageSubresourceRange`: a depth/stencil attachment ignores the view's aspect mask.
        let aspects = image.layout.shape().format.aspects();
        let [depth, stencil] = [ImageAspectFlags::DEPTH, ImageAspectFlags::STENCIL]
            .map(|aspect| aspects.contains(aspect).then(|| surface(aspect)));
        let is_drawable = format.aspects() == ImageAspectFlags::COLOR && format.block_extent() == [1, 1];
        let color = is_drawable.then(|| {
            // In an uncompressed view of a compressed image, each block is a texel.
            let stored = surface(range.aspect_mask);
            let ([width, height, slices], block) = (stored.extent, stored.format.block_extent());
            Surface { format, extent: [width.div_ceil(block[0]), height.div_ceil(block[1]), slices], ..stored }
        });
        Self { color, depth, stencil }
    }
}

/// Replaces the `REMAINING` counts. With `slices_as_layers`, the layers are the depth slices of the first level.
pub fn resolve_range(
    image: &Image,
    range: vk::ImageSubresourceRange,
    slices_as_layers: bool,
) -> vk::ImageSubresourceRange {
    let shape = image.layout.shape();
    let layers = if slices_as_layers { (shape.extent[2] >> range.base_mip_level).max(1) } else { shape.layers };
    range
        .level_count(range.level_count.min(shape.levels.saturating_sub(range.base_mip_level)))
        .layer_count(range.layer_count.min(layers.saturating_sub(range.base_array_layer)))
}

pub fn create(
    _: &Obj<Device>,
    info: &Valid<vk::ImageViewCreateInfo>,
    _: Allocator,
    out: Out<vk::ImageView>,
) -> VkResult<()> {
    let image = field!(info.image).object();
    let format = format::require(info.format)?;
    let slices_as_layers = image.is_volume && info.view_type != vk::ImageViewType::TYPE_3D;
    let range = resolve_range(image, info.subresource_range, slices_as_layers);
    let conversion = info.next::<vk::SamplerYcbcrConversionInfo>().and_then(|link| field!(link.conversion).optional());
    let description = ViewDescription {
        layout: &image.layout,
        plane_addresses: image.plane_addresses(),
        view_type: info.view_type,
        format,
        components: info.components,
        range,
        ycbcr: conversion.map(|conversion| conversion.description),
    };
    let of_copy =
        image.decoded_copy.get().and_then(|copy| View::of_decoded_copy(&description, &copy.layout, copy.address()));
    let view = of_copy.unwrap_or_else(|| View::of_image(&description));
    let target = Target::new(image, format, range);
    crate::explain::note_view(&target, &image.name);
    out.write(Obj::create(ImageView { view, target }));
    Ok(())
}
