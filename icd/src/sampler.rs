//! `VkSampler` and `VkSamplerYcbcrConversion`.

use ash::prelude::VkResult;
use ash::vk::{self, BorderColor};
use texel::SamplerDescription;

use crate::command::color_words;
use crate::device::Device;
use crate::ffi::{Allocator, Obj, Out, Valid, object};
use crate::format;

pub struct Sampler {
    pub sampler: texel::Sampler,
}
object!(Sampler, vk::Sampler);

/// A view and its sampler name the same conversion, and it is the view that applies it.
pub struct YcbcrConversion {
    pub description: texel::YcbcrConversion,
}
object!(YcbcrConversion, vk::SamplerYcbcrConversion);

fn border_color(info: &Valid<vk::SamplerCreateInfo>) -> [u32; 4] {
    const ONE: u32 = 1f32.to_bits();
    match info.border_color {
        BorderColor::FLOAT_OPAQUE_BLACK => [0, 0, 0, ONE],
        BorderColor::INT_OPAQUE_BLACK => [0, 0, 0, 1],
        BorderColor::FLOAT_OPAQUE_WHITE => [ONE; 4],
        BorderColor::INT_OPAQUE_WHITE => [1; 4],
        BorderColor::FLOAT_CUSTOM_EXT | BorderColor::INT_CUSTOM_EXT => {
            let custom = info.next::<vk::SamplerCustomBorderColorCreateInfoEXT>();
            custom.map_or([0; 4], |custom| color_words(custom.custom_border_color))
        }
        _ => [0; 4],
    }
}

pub fn create(_: &Obj<Device>, info: &Valid<vk::SamplerCreateInfo>, _: Allocator, out: Out<vk::Sampler>) -> vk::Result {
    let reduction = info.next::<vk::SamplerReductionModeCreateInfo>().map(|reduction| reduction.reduction_mode);
    let sampler = texel::Sampler::new(&SamplerDescription {
        mag_filter: info.mag_filter,
        min_filter: info.min_filter,
        mipmap_mode: info.mipmap_mode,
        address_modes: [info.address_mode_u, info.address_mode_v, info.address_mode_w],
        lod_bias: info.mip_lod_bias,
        min_lod: info.min_lod,
        max_lod: info.max_lod,
        max_anisotropy: (info.anisotropy_enable != vk::FALSE).then_some(info.max_anisotropy),
        compare: (info.compare_enable != vk::FALSE).then_some(info.compare_op),
        border_color: border_color(info),
        unnormalized_coordinates: info.unnormalized_coordinates != vk::FALSE,
        reduction: reduction.unwrap_or(vk::SamplerReductionMode::WEIGHTED_AVERAGE),
        seamless_cube: !info.flags.contains(vk::SamplerCreateFlags::NON_SEAMLESS_CUBE_MAP_EXT),
    });
    out.write(Obj::create(Sampler { sampler }));
    vk::Result::SUCCESS
}

pub fn create_conversion(
    _: &Obj<Device>,
    info: &Valid<vk::SamplerYcbcrConversionCreateInfo>,
    _: Allocator,
    out: Out<vk::SamplerYcbcrConversion>,
) -> VkResult<()> {
    let description = texel::YcbcrConversion {
        format: format::require(info.format)?,
        model: info.ycbcr_model,
        range: info.ycbcr_range,
        components: info.components,
        chroma_offsets: [info.x_chroma_offset, info.y_chroma_offset],
        chroma_filter: info.chroma_filter,
    };
    out.write(Obj::create(YcbcrConversion { description }));
    Ok(())
}
