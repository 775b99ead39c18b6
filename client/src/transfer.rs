//! Recording copies, blits, clears and resolves. Put a [`Recorder::barrier`] between those that depend on each other.

use std::ops::Range;

use ash::vk;
use bytemuck::Pod;

use crate::commands::record;
use crate::{Buffer, Image, Recorder};

const GENERAL: vk::ImageLayout = vk::ImageLayout::GENERAL;

impl Recorder {
    /// Copies between buffers.
    pub fn copy_buffer(&mut self, from: &Buffer, to: &Buffer, regions: &[vk::BufferCopy]) -> &mut Self {
        record!(self, [from.owned, to.owned], cmd_copy_buffer(from.raw(), to.raw(), regions))
    }

    /// Repeats one word over part of a buffer.
    pub fn fill_buffer(&mut self, buffer: &Buffer, bytes: Range<u64>, word: u32) -> &mut Self {
        record!(self, [buffer.owned], cmd_fill_buffer(buffer.raw(), bytes.start, bytes.end - bytes.start, word))
    }

    /// Writes values that are stored in the command buffer.
    pub fn update_buffer<T: Pod>(&mut self, buffer: &Buffer, offset_bytes: u64, values: &[T]) -> &mut Self {
        record!(self, [buffer.owned], cmd_update_buffer(buffer.raw(), offset_bytes, bytemuck::cast_slice(values)))
    }

    /// Copies texels from a buffer to an image.
    pub fn copy_buffer_to_image(&mut self, from: &Buffer, to: &Image, regions: &[vk::BufferImageCopy]) -> &mut Self {
        record!(self, [from.owned, to.owned], cmd_copy_buffer_to_image(from.raw(), to.raw(), GENERAL, regions))
    }

    /// Copies texels from an image to a buffer.
    pub fn copy_image_to_buffer(&mut self, from: &Image, to: &Buffer, regions: &[vk::BufferImageCopy]) -> &mut Self {
        record!(self, [from.owned, to.owned], cmd_copy_image_to_buffer(from.raw(), GENERAL, to.raw(), regions))
    }

    /// Copies between images.
    pub fn copy_image(&mut self, from: &Image, to: &Image, regions: &[vk::ImageCopy]) -> &mut Self {
        record!(self, [from.owned, to.owned], cmd_copy_image(from.raw(), GENERAL, to.raw(), GENERAL, regions))
    }

    /// Copies between images, scaling and converting.
    pub fn blit(&mut self, from: &Image, to: &Image, regions: &[vk::ImageBlit], filter: vk::Filter) -> &mut Self {
        record!(self, [from.owned, to.owned], cmd_blit_image(from.raw(), GENERAL, to.raw(), GENERAL, regions, filter))
    }

    /// Fills each mip level from the one above it, by linear blits.
    pub fn generate_mipmaps(&mut self, image: &Image) -> &mut Self {
        let corners = |level| {
            let vk::Extent3D { width, height, depth } = image.desc().extent(level);
            [vk::Offset3D::default(), vk::Offset3D { x: width as i32, y: height as i32, z: depth as i32 }]
        };
        for level in 1..image.desc().mip_levels {
            let region = vk::ImageBlit {
                src_subresource: image.level(level - 1),
                src_offsets: corners(level - 1),
                dst_subresource: image.level(level),
                dst_offsets: corners(level),
            };
            self.blit(image, image, &[region], vk::Filter::LINEAR).barrier();
        }
        self
    }

    /// Resolves the whole of a multisampled image.
    pub fn resolve(&mut self, from: &Image, to: &Image) -> &mut Self {
        let region = vk::ImageResolve::default()
            .src_subresource(from.level(0))
            .dst_subresource(to.level(0))
            .extent(from.desc().extent(0));
        record!(self, [from.owned, to.owned], cmd_resolve_image(from.raw(), GENERAL, to.raw(), GENERAL, &[region]))
    }

    /// Clears part of a colour image, outside a pass.
    pub fn clear_color(
        &mut self,
        image: &Image,
        range: vk::ImageSubresourceRange,
        color: vk::ClearColorValue,
    ) -> &mut Self {
        record!(self, [image.owned], cmd_clear_color_image(image.raw(), GENERAL, &color, &[range]))
    }

    /// Clears part of a depth or stencil image, outside a pass.
    pub fn clear_depth_stencil(
        &mut self,
        image: &Image,
        range: vk::ImageSubresourceRange,
        value: vk::ClearDepthStencilValue,
    ) -> &mut Self {
        record!(self, [image.owned], cmd_clear_depth_stencil_image(image.raw(), GENERAL, &value, &[range]))
    }

    /// Clears a rectangle of an attachment's first layer, inside a pass.
    pub fn clear_attachment(&mut self, attachment: vk::ClearAttachment, rect: vk::Rect2D) -> &mut Self {
        let rects = [vk::ClearRect { rect, base_array_layer: 0, layer_count: 1 }];
        record!(self, [], cmd_clear_attachments(&[attachment], &rects))
    }
}
