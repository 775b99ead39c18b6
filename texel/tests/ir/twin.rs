//! Texel decoding and sampling as the Vulkan spec writes them, one texel at a time.

use ash::vk::{self, SamplerAddressMode as Mode, SamplerReductionMode as Reduction};
use outcode_texel::{Dim, Format, ImageType, Numeric, SamplerDescription};

use crate::harness::{Image, floats};

pub type Color = [f64; 4];

pub fn srgb_to_linear(encoded: f64) -> f64 {
    if encoded <= 0.04045 { encoded / 12.92 } else { ((encoded + 0.055) / 1.055).powf(2.4) }
}

pub fn decode(format: Format, bytes: &[u8]) -> Color {
    let texel = bytes.iter().rfold(0u128, |texel, &byte| texel << 8 | u128::from(byte));
    std::array::from_fn(|channel| {
        let mask =
            format.channel_mask(1 << channel).into_iter().rfold(0u128, |mask, word| mask << 32 | u128::from(word));
        if mask == 0 {
            return f64::from(channel == 3);
        }
        let (field, bits) = (((texel & mask) >> mask.trailing_zeros()) as u32, mask.count_ones());
        let (signed, largest) = (f64::from((field as i32) << (32 - bits) >> (32 - bits)), ((1u64 << bits) - 1) as f64);
        match format.numeric() {
            Numeric::Srgb if channel < 3 => srgb_to_linear(f64::from(field) / largest),
            Numeric::Unorm | Numeric::Srgb => f64::from(field) / largest,
            Numeric::Snorm => (signed / (largest / 2.0).floor()).max(-1.0),
            Numeric::Uint | Numeric::Uscaled => field.into(),
            Numeric::Sint | Numeric::Sscaled => signed,
            Numeric::Sfloat if bits == 32 => f32::from_bits(field).into(),
            Numeric::Ufloat if bits == 9 => f64::from(field) * 2f64.powi((texel >> 27 & 31) as i32 - 24),
            Numeric::Sfloat => half::f16::from_bits(field as u16).into(),
            Numeric::Ufloat => half::f16::from_bits((field << (15 - bits)) as u16).into(),
        }
    })
}

/// `None` for the border.
fn wrap(mode: Mode, texel: i64, size: i64) -> Option<i64> {
    let mirror = |texel: i64| if texel >= 0 { texel } else { -1 - texel };
    match mode {
        Mode::REPEAT => Some(texel.rem_euclid(size)),
        Mode::MIRRORED_REPEAT => Some(size - 1 - mirror(texel.rem_euclid(2 * size) - size)),
        Mode::CLAMP_TO_EDGE => Some(texel.clamp(0, size - 1)),
        Mode::MIRROR_CLAMP_TO_EDGE => Some(mirror(texel).min(size - 1)),
        _ => (0..size).contains(&texel).then_some(texel),
    }
}

pub fn direction(face: u32, s: f64, t: f64) -> [f64; 3] {
    [[1.0, -t, -s], [-1.0, -t, s], [s, 1.0, t], [s, -1.0, -t], [s, -t, 1.0], [-s, -t, -1.0]][face as usize]
}

fn project([x, y, z]: [f64; 3]) -> (u32, [f64; 2]) {
    let major = x.abs().max(y.abs()).max(z.abs());
    let faces = [(x, -z, -y), (-x, z, -y), (y, x, z), (-y, x, -z), (z, x, -y), (-z, -x, -y)];
    let face = faces.iter().rposition(|face| face.0 == major).unwrap();
    (face as u32, [faces[face].1, faces[face].2].map(|part| 0.5 * part / major + 0.5))
}

pub struct Twin<'a> {
    pub image: &'a Image,
    pub ty: ImageType,
    pub sampler: SamplerDescription,
    pub base_level: u32,
    pub base_layer: u32,
}

#[derive(Clone, Copy, Debug)]
pub struct Lookup {
    pub coordinates: [f64; 4],
    pub lod: f64,
    pub offset: [i64; 3],
    pub reference: f64,
}

impl Twin<'_> {
    fn axes(&self) -> usize {
        match self.ty.dim {
            Dim::D1 => 1,
            Dim::D3 => 3,
            _ => 2,
        }
    }

    fn extent(&self, level: u32) -> [i64; 3] {
        self.image.layout.shape().extent.map(|size| (size >> (self.base_level + level)).max(1).into())
    }

    /// `position` is `None` for the border.
    fn read(&self, lookup: &Lookup, level: u32, position: Option<[u32; 3]>, face: u32) -> Color {
        let shape = self.image.layout.shape();
        let (faces, layer_axis) = if self.ty.dim == Dim::Cube { (6, 3) } else { (1, self.axes()) };
        let layer = if self.ty.arrayed { lookup.coordinates[layer_axis].round_ties_even() as u32 } else { 0 };
        let slice = self.base_layer + layer.min((shape.layers - self.base_layer) / faces - 1) * faces + face;
        let (bits, border) = (shape.format.channel_bits(), floats(self.sampler.border_color));
        let color = match position {
            Some([x, y, z]) => decode(shape.format, self.image.block(self.base_level + level, [x, y, z + slice])),
            None => {
                std::array::from_fn(|channel| if bits[channel] > 0 { border[channel] } else { f64::from(channel == 3) })
            }
        };
        if self.sampler.compare.is_some() { [f64::from(lookup.reference < color[0]), 0.0, 0.0, 1.0] } else { color }
    }

    fn texel(&self, lookup: &Lookup, level: u32, texel: [i64; 3], face: u32) -> Color {
        let extent = self.extent(level);
        if self.ty.dim != Dim::Cube || !self.sampler.seamless_cube {
            let [x, y, z] = [0, 1, 2].map(|axis| wrap(self.sampler.address_modes[axis], texel[axis], extent[axis]));
            return self.read(
                lookup,
                level,
                x.zip(y).zip(z).map(|((x, y), z)| [x, y, z].map(|part| part as u32)),
                face,
            );
        }
        let (size, [x, y, _]) = (extent[0], texel);
        let (inner_x, inner_y) = (x.clamp(0, size - 1), y.clamp(0, size - 1));
        if x != inner_x && y != inner_y {
            let three = [[inner_x, inner_y, 0], [x, inner_y, 0], [inner_x, y, 0]]
                .map(|texel| self.texel(lookup, level, texel, face));
            return std::array::from_fn(|channel| three.iter().map(|color| color[channel] / 3.0).sum());
        }
        // A texel that is off the face is the one that a point just over the edge falls in.
        let [s, t] = [x, y].map(|texel| ((2 * texel + 1) as f64 / size as f64 - 1.0).clamp(-1.0001, 1.0001));
        let (face, coordinates) = project(direction(face, s, t));
        let [x, y] = coordinates.map(|coordinate| (coordinate * size as f64) as u32);
        self.read(lookup, level, Some([x, y, 0]), face)
    }

    /// The texels around the point, x fastest, with their weights.
    fn footprint(&self, lookup: &Lookup, level: u32, filter: vk::Filter) -> Vec<(f64, Color)> {
        let ([mut s, mut t, r, _], mut face) = (lookup.coordinates, 0);
        if self.ty.dim == Dim::Cube {
            (face, [s, t]) = project([s, t, r]);
        }
        let (extent, is_linear) = (self.extent(level), filter == vk::Filter::LINEAR);
        let tap = |corner: u32| {
            let (mut weight, mut texel) = (1.0, [0; 3]);
            for (axis, coordinate) in [s, t, r].into_iter().enumerate().take(self.axes()) {
                let mut position = coordinate * extent[axis] as f64 + lookup.offset[axis] as f64;
                if is_linear {
                    position = ((position - 0.5) * 256.0).round_ties_even() / 256.0 + f64::from(corner >> axis & 1);
                    let fraction = position - position.floor();
                    weight *= if corner >> axis & 1 == 1 { fraction } else { 1.0 - fraction };
                }
                texel[axis] = position.floor() as i64;
            }
            (weight, self.texel(lookup, level, texel, face))
        };
        (0..if is_linear { 1 << self.axes() } else { 1 }).map(tap).collect()
    }

    pub fn sample(&self, lookup: &Lookup) -> Color {
        let sampler = &self.sampler;
        let lod = (lookup.lod + f64::from(sampler.lod_bias)).clamp(sampler.min_lod.into(), sampler.max_lod.into());
        let filter = if lod <= 0.0 { sampler.mag_filter } else { sampler.min_filter };
        let mut position = lod.clamp(0.0, f64::from(self.image.layout.shape().levels - self.base_level - 1));
        if sampler.mipmap_mode == vk::SamplerMipmapMode::NEAREST {
            position = (position + 0.5).ceil() - 1.0;
        }
        let levels = [(position.floor(), 1.0 - position.fract()), (position.ceil(), position.fract())];
        let taps = levels.into_iter().flat_map(|(level, share)| {
            self.footprint(lookup, level as u32, filter).into_iter().map(move |(weight, color)| (weight * share, color))
        });
        let taps: Vec<_> = taps.filter(|tap| tap.0 > 0.0).collect();
        std::array::from_fn(|channel| match sampler.reduction {
            Reduction::MIN => taps.iter().map(|tap| tap.1[channel]).fold(f64::MAX, f64::min),
            Reduction::MAX => taps.iter().map(|tap| tap.1[channel]).fold(f64::MIN, f64::max),
            _ => taps.iter().map(|(weight, color)| weight * color[channel]).sum(),
        })
    }

    pub fn gather(&self, lookup: &Lookup, channel: usize) -> Color {
        let taps = self.footprint(lookup, 0, vk::Filter::LINEAR);
        [2, 3, 1, 0].map(|tap| taps[tap].1[channel])
    }
}
