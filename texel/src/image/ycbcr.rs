//! Sampling through a YCbCr conversion. Each plane is filtered by itself, which is the Vulkan spec's
//! `textures-implicit-reconstruction`.

use std::mem::offset_of;

use ash::vk::SamplerYcbcrModelConversion as Model;
use lanes::{Address, Builder, Type, Value};

use super::request::Request;
use super::sample::{BoundSampler, Sampling};
use super::texture::Texture;
use crate::format::{Format, Kind};
use crate::key::{SamplerState, ViewState, YcbcrState};
use crate::ops::Ops;
use crate::view::ViewTable;

const NO_CONVERSION: YcbcrState =
    YcbcrState { model: Model::RGB_IDENTITY, narrow_range: false, cosited: [false; 2], linear_chroma: false };

pub(super) fn sample(
    b: &mut Builder,
    view: ViewState,
    luma: Texture,
    sampler: BoundSampler,
    request: &Request<Value>,
) -> [Value; 4] {
    let conversion = view.ycbcr.unwrap_or(NO_CONVERSION);
    let first = Sampling::new(b, luma, sampler, request).sample(b);
    let chroma = |b: &mut Builder, plane: usize, format, shift: [u8; 2]| {
        let table = b.load(Type::I64, Address::field(luma.table, offset_of!(ViewTable, chroma_tables) + 8 * plane));
        let texture = Texture::new(luma.ty, ViewState { format: Format::known(format), ..view }, table);
        let (mut sampler, mut request) = (sampler, *request);
        if shift != [0, 0] {
            let linear = conversion.linear_chroma;
            sampler.state = SamplerState { linear_mag: linear, linear_min: linear, ..sampler.state };
        }
        // A cosited sample lies on the even luma sample, half a luma texel before the middle of its own.
        for axis in (0..2).filter(|&axis| shift[axis] > 0 && conversion.cosited[axis] && conversion.linear_chroma) {
            let (size, half) = (luma.extent(b, None)[axis], b.f32(0.5));
            let size = b.to_f32(size);
            let half_texel = b.div(half, size);
            request.coordinates[axis] = request.coordinates[axis].map(|coordinate| b.add(coordinate, half_texel));
        }
        Sampling::new(b, texture, sampler, &request).sample(b)
    };
    let one = b.f32(1.0);
    let channels = match view.format.kind() {
        Kind::Planar { planes, chroma: format, chroma_shift, .. } => {
            let second = chroma(b, 0, format, chroma_shift);
            let red = if planes == 2 { second[1] } else { chroma(b, 1, format, chroma_shift)[0] };
            [red, first[0], second[0], one]
        }
        Kind::Interleaved { chroma: format, luma_first, .. } => {
            let (block, blue) = (chroma(b, 0, format, [1, 0]), usize::from(luma_first));
            [block[blue + 2], first[1 - blue], block[blue], one]
        }
        _ => first,
    };
    let channels = luma.swizzle(b, channels).map(|channel| b.as_float(channel));
    convert(b, conversion, view.format, channels)
}

/// Vulkan spec, `textures-sampler-YCbCr-conversion`.
fn convert(b: &mut Builder, conversion: YcbcrState, format: Format, channels: [Value; 4]) -> [Value; 4] {
    if conversion.model == Model::RGB_IDENTITY {
        return channels;
    }
    let [red_difference, luma, blue_difference] = [0, 1, 2].map(|index| {
        let codes = (1u64 << format.channel_bits()[index].max(1)) as f64;
        let (largest, eight_bit_step) = (codes - 1.0, codes / 256.0);
        let (zero, span) = match (index == 1, conversion.narrow_range) {
            (true, true) => (16.0 * eight_bit_step, 219.0 * eight_bit_step),
            (false, true) => (codes / 2.0, 224.0 * eight_bit_step),
            (true, false) => (0.0, largest),
            (false, false) => (codes / 2.0, largest),
        };
        b.scale_add(channels[index], (largest / span) as f32, (-zero / span) as f32)
    });
    // The shares of red and blue in luma.
    let (red_share, blue_share): (f64, f64) = match conversion.model {
        Model::YCBCR_601 => (0.299, 0.114),
        Model::YCBCR_709 => (0.2126, 0.0722),
        Model::YCBCR_2020 => (0.2627, 0.0593),
        _ => return [red_difference, luma, blue_difference, channels[3]],
    };
    let (red_gain, blue_gain, green_share) =
        (2.0 - 2.0 * red_share, 2.0 - 2.0 * blue_share, 1.0 - red_share - blue_share);
    let mut add = |sum: Value, difference: Value, gain: f64| {
        let gain = b.f32(gain as f32);
        b.fma(difference, gain, sum)
    };
    let green = add(luma, red_difference, -red_gain * red_share / green_share);
    let green = add(green, blue_difference, -blue_gain * blue_share / green_share);
    [add(luma, red_difference, red_gain), green, add(luma, blue_difference, blue_gain), channels[3]]
}
