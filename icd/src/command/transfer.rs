//! Fills, copies, clears, blits and resolves.
//!
//! Each `unsafe` block here hands the core the memory of resources that a pending command buffer uses. The application
//! keeps those alive, and keeps what a command writes apart from what it reads.
#![allow(unsafe_code)]

use std::ffi::c_void;

use ash::vk::{self, ImageAspectFlags as Aspect};
use outcode_core::transfer::{self, BlitBox, Corner};
use outcode_core::{BufferRange, ResolveMode};
use texel::{Numeric, Surface};

use super::{Recorder, color_words};
use crate::buffer::Buffer;
use crate::ffi::{Array, Obj, Valid, field};
use crate::image::{Image, each_aspect};
use crate::image_view::resolve_range;
use crate::report::refuse;

/// The newer form of each region in a slice.
macro_rules! upgrade {
    ($regions:expr => $newer:ident { $($member:ident),* }) => {
        $regions.iter().map(|old| vk::$newer { $($member: old.$member,)* ..Default::default() })
    };
}

/// The regions of a command's newer form.
macro_rules! regions {
    ($info:ident) => {
        field!($info.p_regions).values($info.region_count).iter().copied()
    };
}

pub fn fill_buffer(recorder: &mut Recorder, buffer: &Obj<Buffer>, offset_bytes: u64, size_bytes: u64, word: u32) {
    let mut range = buffer.range(offset_bytes, size_bytes);
    range.size_bytes -= range.size_bytes % size_of_val(&word) as u64;
    // SAFETY: see the module.
    recorder.record_change(move |executor| unsafe { transfer::fill_buffer(&executor.engine, range, word) });
}

pub fn update_buffer(recorder: &mut Recorder, buffer: &Obj<Buffer>, offset: u64, size_bytes: u64, data: Array<c_void>) {
    let range = buffer.tail(offset);
    recorder.record_change_with(data.bytes(size_bytes as usize), move |executor, data| executor.write(range, 0, data));
}

fn record_buffer_copies<'a>(
    recorder: &mut Recorder,
    source: &Buffer,
    destination: &Buffer,
    regions: impl Iterator<Item = vk::BufferCopy2<'a>>,
) {
    for region in regions {
        let from = source.range(region.src_offset, region.size);
        let to = destination.range(region.dst_offset, from.size_bytes);
        // SAFETY: see the module; `to` is no longer than `from`.
        recorder.record_change(move |executor| unsafe { transfer::copy_buffer(&executor.engine, from.address, to) });
    }
}

pub fn copy_buffer(
    recorder: &mut Recorder,
    from: &Obj<Buffer>,
    to: &Obj<Buffer>,
    count: u32,
    regions: Array<vk::BufferCopy>,
) {
    let regions = upgrade!(regions.values(count) => BufferCopy2 { src_offset, dst_offset, size });
    record_buffer_copies(recorder, from, to, regions);
}

pub fn copy_buffer2(recorder: &mut Recorder, info: &Valid<vk::CopyBufferInfo2>) {
    record_buffer_copies(recorder, field!(info.src_buffer).object(), field!(info.dst_buffer).object(), regions!(info));
}

fn layer_count(image: &Image, layers: &vk::ImageSubresourceLayers) -> u32 {
    layers.layer_count.min(image.layout.shape().layers.saturating_sub(layers.base_array_layer))
}

/// An image has either layers or depth, and the core's slices are whichever it has.
fn corner(image: &Image, aspect: Aspect, layers: &vk::ImageSubresourceLayers, offset: vk::Offset3D) -> Corner {
    let slice = if image.is_volume { offset.z as u32 } else { layers.base_array_layer };
    Corner { surface: image.surface(aspect, layers.mip_level), offset: [offset.x as u32, offset.y as u32, slice] }
}

fn extent(image: &Image, layers: &vk::ImageSubresourceLayers, extent: vk::Extent3D) -> [u32; 3] {
    [extent.width, extent.height, if image.is_volume { extent.depth } else { layer_count(image, layers) }]
}

fn record_copy(recorder: &mut Recorder, from: Corner, to: Corner, extent: [u32; 3]) {
    // SAFETY: see the module.
    recorder.record_change(move |executor| unsafe { transfer::copy_image(&executor.engine, from, to, extent) });
}

fn record_copy_to_image(
    recorder: &mut Recorder,
    from: Corner,
    to: Corner,
    extent: [u32; 3],
    image: &Image,
    level: u32,
) {
    record_copy(recorder, from, to, extent);
    if let Some(decoded) = image.decoded_copy.get().map(|copy| copy.surface(level)) {
        // SAFETY: see the module; the image owns its decoded copy.
        recorder.record_change(move |executor| unsafe {
            transfer::decode_copied(&executor.engine, from, to, extent, decoded)
        });
    }
}

fn record_image_copies<'a>(
    recorder: &mut Recorder,
    source: &Image,
    destination: &Image,
    regions: impl Iterator<Item = vk::ImageCopy2<'a>>,
) {
    for region in regions {
        let (from, to) = (&region.src_subresource, &region.dst_subresource);
        for (from_aspect, to_aspect) in each_aspect(from.aspect_mask).zip(each_aspect(to.aspect_mask)) {
            let from_corner = corner(source, from_aspect, from, region.src_offset);
            let to_corner = corner(destination, to_aspect, to, region.dst_offset);
            let extent = extent(source, from, region.extent);
            record_copy_to_image(recorder, from_corner, to_corner, extent, destination, to.mip_level);
        }
    }
}

pub fn copy_image(
    recorder: &mut Recorder,
    source: &Obj<Image>,
    _: vk::ImageLayout,
    destination: &Obj<Image>,
    _: vk::ImageLayout,
    count: u32,
    regions: Array<vk::ImageCopy>,
) {
    let regions = regions.values(count);
    let regions = upgrade!(regions => ImageCopy2 { src_subresource, src_offset, dst_subresource, dst_offset, extent });
    record_image_copies(recorder, source, destination, regions);
}

pub fn copy_image2(recorder: &mut Recorder, info: &Valid<vk::CopyImageInfo2>) {
    record_image_copies(recorder, field!(info.src_image).object(), field!(info.dst_image).object(), regions!(info));
}

/// A buffer's bytes as an image of this extent, if they are enough. Vulkan spec, `copies-buffers-images-addressing`.
fn buffer_surface(
    range: BufferRange,
    format: texel::Format,
    region: &vk::BufferImageCopy2,
    extent: [u32; 3],
) -> Option<Surface> {
    let [block_width, block_height] = format.block_extent();
    let row_bytes = |texels: u32| u64::from(texels.div_ceil(block_width)) * u64::from(format.block_bytes());
    let rows = |texels: u32| u64::from(texels.div_ceil(block_height));
    let row_pitch_bytes = row_bytes(region.buffer_row_length.max(extent[0]));
    let slice_pitch_bytes = rows(region.buffer_image_height.max(extent[1])).checked_mul(row_pitch_bytes)?;
    let last_slice = u64::from(extent[2].saturating_sub(1)).checked_mul(slice_pitch_bytes)?;
    let end = last_slice.checked_add(rows(extent[1]).saturating_sub(1) * row_pitch_bytes + row_bytes(extent[0]))?;
    let (address, sample_pitch_bytes) = (range.address, slice_pitch_bytes);
    let surface =
        Surface { address, format, extent, samples: 1, row_pitch_bytes, slice_pitch_bytes, sample_pitch_bytes };
    (end <= range.size_bytes).then_some(surface)
}

#[derive(Clone, Copy)]
enum Direction {
    ToImage,
    ToBuffer,
}

fn record_buffer_image_copies<'a>(
    recorder: &mut Recorder,
    buffer: &Buffer,
    image: &Image,
    direction: Direction,
    regions: impl Iterator<Item = vk::BufferImageCopy2<'a>>,
) {
    for region in regions {
        let layers = &region.image_subresource;
        let in_image = corner(image, layers.aspect_mask, layers, region.image_offset);
        let extent = extent(image, layers, region.image_extent);
        let Some(surface) = buffer_surface(buffer.tail(region.buffer_offset), in_image.surface.format, &region, extent)
        else {
            return recorder.fail(refuse(vk::Result::ERROR_UNKNOWN, "a copy to or from an image overruns its buffer"));
        };
        let in_buffer = Corner { surface, offset: [0; 3] };
        match direction {
            Direction::ToImage => record_copy_to_image(recorder, in_buffer, in_image, extent, image, layers.mip_level),
            Direction::ToBuffer => record_copy(recorder, in_image, in_buffer, extent),
        }
    }
}

fn upgrade_buffer_image(regions: &[vk::BufferImageCopy]) -> impl Iterator<Item = vk::BufferImageCopy2<'static>> {
    upgrade!(regions => BufferImageCopy2 {
        buffer_offset, buffer_row_length, buffer_image_height, image_subresource, image_offset, image_extent
    })
}

pub fn copy_buffer_to_image(
    recorder: &mut Recorder,
    buffer: &Obj<Buffer>,
    image: &Obj<Image>,
    _: vk::ImageLayout,
    count: u32,
    regions: Array<vk::BufferImageCopy>,
) {
    record_buffer_image_copies(
        recorder,
        buffer,
        image,
        Direction::ToImage,
        upgrade_buffer_image(regions.values(count)),
    );
}

pub fn copy_buffer_to_image2(recorder: &mut Recorder, info: &Valid<vk::CopyBufferToImageInfo2>) {
    let (buffer, image) = (field!(info.src_buffer).object(), field!(info.dst_image).object());
    record_buffer_image_copies(recorder, buffer, image, Direction::ToImage, regions!(info));
}

pub fn copy_image_to_buffer(
    recorder: &mut Recorder,
    image: &Obj<Image>,
    _: vk::ImageLayout,
    buffer: &Obj<Buffer>,
    count: u32,
    regions: Array<vk::BufferImageCopy>,
) {
    record_buffer_image_copies(
        recorder,
        buffer,
        image,
        Direction::ToBuffer,
        upgrade_buffer_image(regions.values(count)),
    );
}

pub fn copy_image_to_buffer2(recorder: &mut Recorder, info: &Valid<vk::CopyImageToBufferInfo2>) {
    let (buffer, image) = (field!(info.dst_buffer).object(), field!(info.src_image).object());
    record_buffer_image_copies(recorder, buffer, image, Direction::ToBuffer, regions!(info));
}

fn blit_box(image: &Image, aspect: Aspect, layers: &vk::ImageSubresourceLayers, offsets: [vk::Offset3D; 2]) -> BlitBox {
    let mut corners = offsets.map(|offset| [offset.x, offset.y, offset.z]);
    if !image.is_volume {
        corners[0][2] = layers.base_array_layer as i32;
        corners[1][2] = (layers.base_array_layer + layer_count(image, layers)) as i32;
    }
    BlitBox { surface: image.surface(aspect, layers.mip_level), corners }
}

fn record_blits<'a>(
    recorder: &mut Recorder,
    source: &Image,
    destination: &Image,
    filter: vk::Filter,
    regions: impl Iterator<Item = vk::ImageBlit2<'a>>,
) {
    let (linear, volume) = (filter == vk::Filter::LINEAR, source.is_volume);
    for region in regions {
        for aspect in each_aspect(region.src_subresource.aspect_mask) {
            let from = blit_box(source, aspect, &region.src_subresource, region.src_offsets);
            let to = blit_box(destination, aspect, &region.dst_subresource, region.dst_offsets);
            // SAFETY: see the module.
            recorder
                .record(move |executor| unsafe { transfer::blit_image(&executor.engine, from, to, linear, volume) });
        }
    }
}

pub fn blit_image(
    recorder: &mut Recorder,
    source: &Obj<Image>,
    _: vk::ImageLayout,
    destination: &Obj<Image>,
    _: vk::ImageLayout,
    count: u32,
    regions: Array<vk::ImageBlit>,
    filter: vk::Filter,
) {
    let regions = regions.values(count);
    let regions = upgrade!(regions => ImageBlit2 { src_subresource, src_offsets, dst_subresource, dst_offsets });
    record_blits(recorder, source, destination, filter, regions);
}

pub fn blit_image2(recorder: &mut Recorder, info: &Valid<vk::BlitImageInfo2>) {
    record_blits(
        recorder,
        field!(info.src_image).object(),
        field!(info.dst_image).object(),
        info.filter,
        regions!(info),
    );
}

fn record_resolves<'a>(
    recorder: &mut Recorder,
    source: &Image,
    destination: &Image,
    regions: impl Iterator<Item = vk::ImageResolve2<'a>>,
) {
    for region in regions {
        let from = corner(source, Aspect::COLOR, &region.src_subresource, region.src_offset);
        let to = corner(destination, Aspect::COLOR, &region.dst_subresource, region.dst_offset);
        let extent = extent(source, &region.src_subresource, region.extent);
        let is_integer = matches!(from.surface.format.numeric(), Numeric::Uint | Numeric::Sint);
        let mode = if is_integer { ResolveMode::SampleZero } else { ResolveMode::Average };
        // SAFETY: see the module.
        recorder.record(move |executor| unsafe { transfer::resolve_image(&executor.engine, from, to, extent, mode) });
    }
}

pub fn resolve_image(
    recorder: &mut Recorder,
    source: &Obj<Image>,
    _: vk::ImageLayout,
    destination: &Obj<Image>,
    _: vk::ImageLayout,
    count: u32,
    regions: Array<vk::ImageResolve>,
) {
    let regions = regions.values(count);
    let regions =
        upgrade!(regions => ImageResolve2 { src_subresource, src_offset, dst_subresource, dst_offset, extent });
    record_resolves(recorder, source, destination, regions);
}

pub fn resolve_image2(recorder: &mut Recorder, info: &Valid<vk::ResolveImageInfo2>) {
    record_resolves(recorder, field!(info.src_image).object(), field!(info.dst_image).object(), regions!(info));
}

pub(super) fn record_clear(recorder: &mut Recorder, corner: Corner, extent: [u32; 3], value: [u32; 4]) {
    // SAFETY: see the module.
    recorder.record_change(move |executor| unsafe { transfer::clear_image(&executor.engine, corner, extent, value) });
}

fn clear_ranges(
    recorder: &mut Recorder,
    image: &Image,
    ranges: &[vk::ImageSubresourceRange],
    value: impl Fn(Aspect) -> [u32; 4],
) {
    for range in ranges.iter().map(|&range| resolve_range(image, range, false)) {
        for aspect in each_aspect(range.aspect_mask) {
            for level in range.base_mip_level..range.base_mip_level + range.level_count {
                let surface = image.surface(aspect, level);
                let [width, height, depth] = surface.extent;
                let extent = [width, height, if image.is_volume { depth } else { range.layer_count }];
                record_clear(
                    recorder,
                    Corner { surface, offset: [0, 0, range.base_array_layer] },
                    extent,
                    value(aspect),
                );
            }
        }
    }
}

pub fn clear_color_image(
    recorder: &mut Recorder,
    image: &Obj<Image>,
    _: vk::ImageLayout,
    color: &Valid<vk::ClearColorValue>,
    count: u32,
    ranges: Array<vk::ImageSubresourceRange>,
) {
    clear_ranges(recorder, image, ranges.values(count), |_| color_words(**color));
}

pub fn clear_depth_stencil_image(
    recorder: &mut Recorder,
    image: &Obj<Image>,
    _: vk::ImageLayout,
    value: &Valid<vk::ClearDepthStencilValue>,
    count: u32,
    ranges: Array<vk::ImageSubresourceRange>,
) {
    let value = vk::ClearValue { depth_stencil: **value };
    clear_ranges(recorder, image, ranges.values(count), |aspect| super::rendering::clear_words(&value, aspect));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_buffer_needs_no_room_past_its_last_block() {
        let format = texel::Format::from_vk(vk::Format::BC1_RGB_UNORM_BLOCK).unwrap();
        let region = vk::BufferImageCopy2::default().buffer_row_length(16).buffer_image_height(12);
        let surface = |size_bytes| buffer_surface(BufferRange { address: 64, size_bytes }, format, &region, [6, 5, 2]);
        let fitting = surface(96 + 32 + 16).unwrap();
        assert_eq!((fitting.row_pitch_bytes, fitting.slice_pitch_bytes), (32, 96));
        assert_eq!(surface(96 + 32 + 15), None);
    }
}
