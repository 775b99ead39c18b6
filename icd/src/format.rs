//! What each format can be used for, and which images can be made of it.

use ash::prelude::VkResult;
use ash::vk::{self, FormatFeatureFlags2 as Features, ImageCreateFlags as Create, ImageUsageFlags as Usage};
use texel::Format;

use crate::ffi::{Obj, Out, Valid};
use crate::image::each_aspect;
use crate::memory;
use crate::physical_device::PhysicalDevice;
use crate::report::refuse;
use crate::tables::limits;

type This<'a> = &'a Obj<PhysicalDevice>;

const NOT_SUPPORTED: vk::Result = vk::Result::ERROR_FORMAT_NOT_SUPPORTED;

/// Each usage needs one of these features.
const USAGE_FEATURES: [(Usage, &[Features]); 8] = [
    (Usage::TRANSFER_SRC, &[Features::TRANSFER_SRC]),
    (Usage::TRANSFER_DST, &[Features::TRANSFER_DST]),
    (Usage::SAMPLED, &[Features::SAMPLED_IMAGE]),
    (Usage::STORAGE, &[Features::STORAGE_IMAGE]),
    (Usage::COLOR_ATTACHMENT, &[Features::COLOR_ATTACHMENT]),
    (Usage::DEPTH_STENCIL_ATTACHMENT, &[Features::DEPTH_STENCIL_ATTACHMENT]),
    (Usage::INPUT_ATTACHMENT, &[Features::COLOR_ATTACHMENT, Features::DEPTH_STENCIL_ATTACHMENT]),
    (Usage::TRANSIENT_ATTACHMENT, &[Features::COLOR_ATTACHMENT, Features::DEPTH_STENCIL_ATTACHMENT]),
];

/// The format of an object that is being made.
pub fn require(format: vk::Format) -> VkResult<Format> {
    Format::from_vk(format).ok_or_else(|| refuse(NOT_SUPPORTED, format_args!("format {format:?} is not supported")))
}

fn features(format: vk::Format) -> [Features; 3] {
    Format::from_vk(format).map(Format::features).unwrap_or_default()
}

fn properties(format: vk::Format) -> vk::FormatProperties {
    // The older flags are the low 31 bits of the newer ones.
    let [linear_tiling_features, optimal_tiling_features, buffer_features] =
        features(format).map(|flags| vk::FormatFeatureFlags::from_raw(flags.as_raw() as u32 & (u32::MAX >> 1)));
    vk::FormatProperties { linear_tiling_features, optimal_tiling_features, buffer_features }
}

pub fn get_properties(_: This, format: vk::Format, out: Out<vk::FormatProperties>) {
    out.write(properties(format));
}

pub fn get_properties2(_: This, format: vk::Format, out: &mut Valid<vk::FormatProperties2>) {
    out.format_properties = properties(format);
    if let Some(wide) = out.next_mut::<vk::FormatProperties3>() {
        [wide.linear_tiling_features, wide.optimal_tiling_features, wide.buffer_features] = features(format);
    }
}

/// Vulkan spec, `formats-requiring-sampler-ycbcr-conversion`.
fn needs_ycbcr_conversion(format: Format) -> bool {
    use vk::Format as F;
    format.aspects().contains(vk::ImageAspectFlags::PLANE_0)
        || format.block_extent() == [2, 1]
        || matches!(format.to_vk(), F::R10X6G10X6B10X6A10X6_UNORM_4PACK16 | F::R12X4G12X4B12X4A12X4_UNORM_4PACK16)
}

/// The features of all the formats that a view of such an image may have.
fn view_features(format: Format, flags: Create, of_tiling: impl Fn(Format) -> Features) -> Features {
    let is_plain = |format: Format| format.aspects() == vk::ImageAspectFlags::COLOR && format.block_extent() == [1, 1];
    let planes: Vec<Format> = match format.aspects() & !vk::ImageAspectFlags::COLOR {
        planes if planes.contains(vk::ImageAspectFlags::PLANE_0) => {
            each_aspect(planes).map(|aspect| format.plane_format(aspect)).collect()
        }
        _ if is_plain(format) || flags.contains(Create::BLOCK_TEXEL_VIEW_COMPATIBLE) => vec![format],
        _ => Vec::new(),
    };
    (1..=vk::Format::E5B9G9R9_UFLOAT_PACK32.as_raw())
        .filter_map(|raw| Format::from_vk(vk::Format::from_raw(raw)))
        .filter(|&view| is_plain(view) && planes.iter().any(|plane| plane.block_bytes() == view.block_bytes()))
        .fold(of_tiling(format), |all, view| all | of_tiling(view))
}

fn image_properties(info: &vk::PhysicalDeviceImageFormatInfo2) -> Option<vk::ImageFormatProperties> {
    let format = Format::from_vk(info.format)?;
    let tiling = [vk::ImageTiling::LINEAR, vk::ImageTiling::OPTIMAL].iter().position(|&known| known == info.tiling)?;
    let of_tiling = |format: Format| format.features()[tiling];
    let own = of_tiling(format);
    let usable =
        if info.flags.contains(Create::EXTENDED_USAGE) { view_features(format, info.flags, of_tiling) } else { own };
    let lacks = |(usage, any_of): &(Usage, &[Features])| {
        info.usage.contains(*usage) && !any_of.iter().any(|&feature| usable.contains(feature))
    };
    let absent_flags = Create::SPARSE_BINDING | Create::SPARSE_RESIDENCY | Create::SPARSE_ALIASED | Create::PROTECTED;
    if own.is_empty() || USAGE_FEATURES.iter().any(lacks) || info.flags.intersects(absent_flags) {
        return None;
    }

    let is_ycbcr = needs_ycbcr_conversion(format);
    let (flat, deep) = (limits::IMAGE_SIZE, limits::VOLUME_SIZE);
    let ([width, height, depth], layers) = match info.ty {
        vk::ImageType::TYPE_2D => ([flat, flat, 1], if is_ycbcr { 1 } else { limits::ARRAY_LAYERS }),
        vk::ImageType::TYPE_1D if !is_ycbcr => ([flat, 1, 1], limits::ARRAY_LAYERS),
        vk::ImageType::TYPE_3D if !is_ycbcr => ([deep; 3], 1),
        _ => return None,
    };
    let is_multisampled = info.tiling == vk::ImageTiling::OPTIMAL
        && info.ty == vk::ImageType::TYPE_2D
        && !is_ycbcr
        && !info.flags.contains(Create::CUBE_COMPATIBLE)
        && own.intersects(Features::COLOR_ATTACHMENT | Features::DEPTH_STENCIL_ATTACHMENT);
    Some(vk::ImageFormatProperties {
        max_extent: vk::Extent3D { width, height, depth },
        max_mip_levels: if is_ycbcr { 1 } else { width.ilog2() + 1 },
        max_array_layers: layers,
        sample_counts: if is_multisampled { limits::SAMPLE_COUNTS } else { vk::SampleCountFlags::TYPE_1 },
        max_resource_size: limits::ALLOCATION_BYTES,
    })
}

pub fn get_image_properties(
    _: This,
    format: vk::Format,
    ty: vk::ImageType,
    tiling: vk::ImageTiling,
    usage: Usage,
    flags: Create,
    out: Out<vk::ImageFormatProperties>,
) -> VkResult<()> {
    let info = vk::PhysicalDeviceImageFormatInfo2 { format, ty, tiling, usage, flags, ..Default::default() };
    let properties = image_properties(&info);
    out.write(properties.unwrap_or_default());
    properties.map(drop).ok_or(NOT_SUPPORTED)
}

pub fn get_image_properties2(
    _: This,
    info: &Valid<vk::PhysicalDeviceImageFormatInfo2>,
    out: &mut Valid<vk::ImageFormatProperties2>,
) -> VkResult<()> {
    out.image_format_properties = Default::default();
    let stencil_usage = info.next::<vk::ImageStencilUsageCreateInfo>().map(|stencil| stencil.stencil_usage);
    let properties = image_properties(&info.usage(info.usage | stencil_usage.unwrap_or_default()));
    let external = match info.next::<vk::PhysicalDeviceExternalImageFormatInfo>().map(|external| external.handle_type) {
        Some(handle_type) if !handle_type.is_empty() => {
            memory::external_properties(handle_type).ok_or(NOT_SUPPORTED)?
        }
        _ => Default::default(),
    };
    out.image_format_properties = properties.ok_or(NOT_SUPPORTED)?;
    if let Some(answer) = out.next_mut::<vk::ExternalImageFormatProperties>() {
        answer.external_memory_properties = external;
    }
    if let Some(answer) = out.next_mut::<vk::SamplerYcbcrConversionImageFormatProperties>() {
        answer.combined_image_sampler_descriptor_count = 1;
    }
    Ok(())
}

pub fn get_sparse_properties(
    _: This,
    _: vk::Format,
    _: vk::ImageType,
    _: vk::SampleCountFlags,
    _: Usage,
    _: vk::ImageTiling,
    count: Out<u32>,
    _: Out<vk::SparseImageFormatProperties>,
) {
    count.write(0);
}

pub fn get_sparse_properties2(
    _: This,
    _: &Valid<vk::PhysicalDeviceSparseImageFormatInfo2>,
    count: Out<u32>,
    _: Out<vk::SparseImageFormatProperties2>,
) {
    count.write(0);
}
