//! The level of detail, and the anisotropy. Vulkan spec, `textures-lod-and-scale-factor`.

use std::mem::offset_of;

use lanes::{Builder, Value};

use super::sample::Sampling;
use crate::Dim;
use crate::ops::Ops;
use crate::sampler::{MAX_LOD_BIAS, SamplerTable};

/// A footprint this much longer than a whole number of taps gets no more, so that surfaces which nearly face the
/// eye take one.
const ANISOTROPY_SLACK: f32 = 0.25;

pub(super) struct Detail {
    /// With the biases, before the clamps.
    pub unclamped: Value,
    pub lod: Value,
    pub stretch: Option<Stretch>,
}

/// The long axis of an anisotropic footprint.
#[derive(Clone, Copy)]
pub(super) struct Stretch {
    /// `F32`, a whole number from 1 to 16.
    pub taps: Value,
    /// In normalised coordinates.
    pub axis: [Value; 2],
}

impl Sampling<'_> {
    pub fn is_anisotropic(&self) -> bool {
        let is_flat = matches!(self.texture.ty.dim, Dim::D2 | Dim::Cube);
        self.sampler.state.anisotropic && is_flat && self.gradients.is_some()
    }

    pub fn detail(&self, b: &mut Builder) -> Detail {
        let (base, stretch) = match self.gradients {
            Some(gradients) => self.measure(b, gradients),
            None => (self.request.lod.unwrap_or_else(|| b.f32(0.0)), None),
        };
        let bias = self.sampler.float(b, offset_of!(SamplerTable, lod_bias));
        let bias = self.request.bias.map_or(bias, |own| b.add(bias, own));
        let bias = b.clamp_f32(bias, -MAX_LOD_BIAS, MAX_LOD_BIAS);
        let unclamped = b.add(base, bias);
        let low = self.sampler.float(b, offset_of!(SamplerTable, min_lod));
        let low = self.request.min_lod.map_or(low, |own| b.max(own, low));
        let high = self.sampler.float(b, offset_of!(SamplerTable, max_lod));
        Detail { unclamped, lod: b.clamp(unclamped, low, high), stretch }
    }

    fn measure(&self, b: &mut Builder, gradients: [[Value; 3]; 2]) -> (Value, Option<Stretch>) {
        let extent = self.texture.extent(b, None);
        let [square_x, square_y] = gradients.map(|gradient| {
            let mut sum = None;
            for (&change, &size) in gradient.iter().zip(&extent).take(self.texture.ty.dim.axes()) {
                let size = b.to_f32(size);
                let texels = b.mul(change, size);
                sum = Some(if let Some(sum) = sum { b.fma(texels, texels, sum) } else { b.mul(texels, texels) });
            }
            sum.expect("an image has an axis")
        });
        let long_square = b.max(square_x, square_y);
        if !self.is_anisotropic() {
            return (log2_of_root(b, long_square), None);
        }
        // Nothing is gained by resolving the short axis more finely than a texel.
        let (short_square, one) = (b.min(square_x, square_y), b.f32(1.0));
        let short_square = b.max(short_square, one);
        let limit = self.sampler.float(b, offset_of!(SamplerTable, max_anisotropy));
        let (ratio_square, limit_square) = (b.div(long_square, short_square), b.mul(limit, limit));
        let ratio_square = b.clamp(ratio_square, one, limit_square);
        let ratio = b.sqrt(ratio_square);
        let taps = b.scale_add(ratio, 1.0, -ANISOTROPY_SLACK);
        let x_is_long = b.gt(square_x, square_y);
        let axis = [0, 1].map(|axis| b.select(x_is_long, gradients[0][axis], gradients[1][axis]));
        let tap_square = b.div(long_square, ratio_square);
        (log2_of_root(b, tap_square), Some(Stretch { taps: b.ceil(taps), axis }))
    }

    /// The level to read, with its fraction if levels are blended.
    pub fn level_position(&self, b: &mut Builder, lod: Value) -> Value {
        let (zero, last) = (b.f32(0.0), self.texture.last_level(b));
        let last = b.to_f32(last);
        let position = b.clamp(lod, zero, last);
        if self.sampler.state.linear_mipmap {
            return position;
        }
        let lowered = b.scale_add(position, 1.0, -0.5);
        let nearest = b.ceil(lowered);
        b.abs(nearest)
    }

    pub fn query_lod(&self, b: &mut Builder) -> [Value; 4] {
        let (detail, zero) = (self.detail(b), b.f32(0.0));
        [self.level_position(b, detail.lod), detail.unclamped, zero, zero]
    }
}

/// `log2(sqrt(square))` within 1/2000, and exact at powers of two. A float's bits are a logarithm that is linear
/// between those, and a cubic makes up the rest.
fn log2_of_root(b: &mut Builder, square: Value) -> Value {
    const BOW: [f32; 2] = [0.422_865_24, -0.159_22];
    let bits = b.as_int(square);
    let bits = b.to_f32(bits);
    let rough = b.scale_add(bits, f32::EPSILON, -127.0);
    let whole = b.floor(rough);
    let fraction = b.sub(rough, whole);
    let negated = b.neg(fraction);
    let (arch, height) = (b.fma(negated, fraction, fraction), b.scale_add(fraction, BOW[1], BOW[0]));
    let logarithm = b.fma(arch, height, rough);
    b.scale(logarithm, 0.5)
}
