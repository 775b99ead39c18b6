//! Samplers: a key for what shapes the code, and a table for the numbers.

use ash::vk;

use crate::key::{SamplerKey, SamplerState};
use crate::recycled::{Pool, Recycled};

/// `maxSamplerLodBias`.
pub(crate) const MAX_LOD_BIAS: f32 = 15.0;
/// `maxSamplerAnisotropy`.
pub(crate) const MAX_ANISOTROPY: f32 = 16.0;

#[derive(Clone, Copy, Debug)]
pub struct SamplerDescription {
    pub mag_filter: vk::Filter,
    pub min_filter: vk::Filter,
    pub mipmap_mode: vk::SamplerMipmapMode,
    pub address_modes: [vk::SamplerAddressMode; 3],
    pub lod_bias: f32,
    pub min_lod: f32,
    pub max_lod: f32,
    pub max_anisotropy: Option<f32>,
    pub compare: Option<vk::CompareOp>,
    /// RGBA as `f32` or integer bits, whichever the image's format needs.
    pub border_color: [u32; 4],
    pub unnormalized_coordinates: bool,
    pub reduction: vk::SamplerReductionMode,
    pub seamless_cube: bool,
}

#[repr(C)]
pub(crate) struct SamplerTable {
    pub lod_bias: f32,
    pub min_lod: f32,
    pub max_lod: f32,
    pub max_anisotropy: f32,
    pub border_color: [u32; 4],
}

static TABLES: Pool<SamplerTable> = Pool::new();

/// A sampler, as shaders see it. Its table stays readable after it is dropped.
pub struct Sampler {
    key: SamplerKey,
    table: Recycled<SamplerTable>,
}

impl Sampler {
    pub fn new(description: &SamplerDescription) -> Self {
        let &SamplerDescription { lod_bias, min_lod, max_lod, border_color, reduction, .. } = description;
        let max_anisotropy = description.max_anisotropy.unwrap_or(1.0).clamp(1.0, MAX_ANISOTROPY);
        let key = SamplerKey::new(SamplerState {
            linear_mag: description.mag_filter == vk::Filter::LINEAR,
            linear_min: description.min_filter == vk::Filter::LINEAR,
            linear_mipmap: description.mipmap_mode == vk::SamplerMipmapMode::LINEAR,
            address_modes: description.address_modes,
            // Averaging several taps would undo what a minimum or a maximum is chosen for.
            anisotropic: max_anisotropy > 1.0 && reduction == vk::SamplerReductionMode::WEIGHTED_AVERAGE,
            compare: description.compare.unwrap_or(vk::CompareOp::NEVER),
            unnormalized: description.unnormalized_coordinates,
            reduction,
            seamless_cube: description.seamless_cube,
        });
        Self { key, table: TABLES.insert(SamplerTable { lod_bias, min_lod, max_lod, max_anisotropy, border_color }) }
    }

    pub(crate) fn key(&self) -> SamplerKey {
        self.key
    }

    pub(crate) fn table_address(&self) -> u64 {
        self.table.address()
    }
}
