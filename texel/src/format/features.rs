//! What each format may be used for, derived from its row of the table.

use ash::vk::FormatFeatureFlags2 as Feature;

use super::{Format, Kind, Numeric};

impl Format {
    /// Linear tiling, optimal tiling and buffer features.
    pub fn features(self) -> [Feature; 3] {
        let image = self.image_features();
        let is_depth_stencil = image.contains(Feature::DEPTH_STENCIL_ATTACHMENT);
        [if is_depth_stencil { Feature::empty() } else { image }, image, self.buffer_features()]
    }

    fn is_scaled(self) -> bool {
        matches!(self.numeric(), Numeric::Uscaled | Numeric::Sscaled)
    }

    /// Whether every bit of a texel belongs to a channel of its own.
    fn is_dense_color(self) -> bool {
        let bits: u32 = self.channel_bits().into_iter().map(u32::from).sum();
        self.kind() == Kind::Color && bits == 8 * self.block_bytes()
    }

    /// The Khronos tests cannot judge stores to a `SINT` one, or blits to an `SNORM` one: see docs/cts.md.
    fn has_two_bit_alpha(self, numeric: Numeric) -> bool {
        self.numeric() == numeric && self.channel_bits()[3] == 2
    }

    fn is_storable(self) -> bool {
        let is_plain = self.is_dense_color() && self.numeric() != Numeric::Srgb;
        is_plain && self.block_bytes().is_power_of_two() && !self.has_two_bit_alpha(Numeric::Sint)
    }

    fn has_atomics(self) -> bool {
        self.kind() == Kind::Color && self.channel_bits() == [32, 0, 0, 0]
    }

    fn image_features(self) -> Feature {
        if self.is_scaled() {
            return Feature::empty();
        }
        let filtered = !self.is_integer();
        let basic = Feature::SAMPLED_IMAGE
            | Feature::TRANSFER_SRC
            | Feature::TRANSFER_DST
            | when(filtered, Feature::SAMPLED_IMAGE_FILTER_LINEAR);
        let plain = basic | Feature::BLIT_SRC | when(filtered, Feature::SAMPLED_IMAGE_FILTER_MINMAX);
        let ycbcr = basic
            | Feature::MIDPOINT_CHROMA_SAMPLES
            | Feature::COSITED_CHROMA_SAMPLES
            | Feature::SAMPLED_IMAGE_YCBCR_CONVERSION_LINEAR_FILTER
            | Feature::SAMPLED_IMAGE_YCBCR_CONVERSION_SEPARATE_RECONSTRUCTION_FILTER;
        match self.kind() {
            Kind::Color => {
                let attachment = Feature::COLOR_ATTACHMENT | when(filtered, Feature::COLOR_ATTACHMENT_BLEND);
                plain
                    | when(!self.has_two_bit_alpha(Numeric::Snorm), Feature::BLIT_DST)
                    | when(self.block_bytes().is_power_of_two(), attachment)
                    | when(self.is_storable(), Feature::STORAGE_IMAGE | without_format())
                    | when(self.has_atomics(), Feature::STORAGE_IMAGE_ATOMIC)
            }
            Kind::Depth | Kind::Stencil | Kind::DepthStencil { .. } => {
                plain
                    | Feature::BLIT_DST
                    | Feature::DEPTH_STENCIL_ATTACHMENT
                    | when(filtered, Feature::SAMPLED_IMAGE_DEPTH_COMPARISON)
            }
            Kind::SharedExponent | Kind::Compressed { .. } => plain,
            Kind::Planar { .. } => ycbcr | Feature::DISJOINT,
            Kind::Interleaved { .. } | Kind::PaddedRgba => ycbcr,
        }
    }

    fn buffer_features(self) -> Feature {
        if !self.is_dense_color() || self.numeric() == Numeric::Srgb {
            return Feature::empty();
        }
        let texels = Feature::UNIFORM_TEXEL_BUFFER
            | when(self.is_storable(), Feature::STORAGE_TEXEL_BUFFER | without_format())
            | when(self.has_atomics(), Feature::STORAGE_TEXEL_BUFFER_ATOMIC);
        when(self.channel_bits()[0] >= 8, Feature::VERTEX_BUFFER) | when(!self.is_scaled(), texels)
    }
}

fn without_format() -> Feature {
    Feature::STORAGE_READ_WITHOUT_FORMAT | Feature::STORAGE_WRITE_WITHOUT_FORMAT
}

fn when(condition: bool, features: Feature) -> Feature {
    if condition { features } else { Feature::empty() }
}
