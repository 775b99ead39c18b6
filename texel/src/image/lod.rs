//! The level of detail, and the anisotropy. Vulkan spec, `textures-lod-and-scale-factor`.

use std::mem::offset_of;

use lanes::{Builder, Value};

use super::sample::Sampling;
use super::wrap::WEIGHT_STEPS;
use crate::Dim;
use crate::ops::Ops;
use crate::sampler::{MAX_LOD_BIAS, SamplerTable};

/// A footprint this much longer than a whole number of taps gets no more, so that surfaces which nearly face the
/// eye take one.
const ANISOTROPY_SLACK: f32 = 0.25;

/// Levels of detail are `F32`, in the steps of a mip weight. All that does not depend on the gradients is computed
/// apart from them, so that it can leave the shader's loop.
pub(super) struct Detail {
    /// With the biases, before the clamps.
    unclamped_steps: Value,
    /// The least and the greatest level of detail, in levels.
    limits: [Value; 2],
    pub stretch: Option<Stretch>,
}

impl Detail {
    fn clamped_steps(&self, b: &mut Builder, limits: [Value; 2]) -> Value {
        let [low, high] = limits.map(|limit| b.scale(limit, WEIGHT_STEPS));
        b.clamp(self.unclamped_steps, low, high)
    }

    pub fn is_magnified(&self, b: &mut Builder) -> Value {
        let (steps, zero) = (self.clamped_steps(b, self.limits), b.f32(0.0));
        b.le(steps, zero)
    }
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
        let bias = self.sampler.float(b, offset_of!(SamplerTable, lod_bias));
        let bias = self.request.bias.map_or(bias, |own| b.add(bias, own));
        let bias = b.clamp_f32(bias, -MAX_LOD_BIAS, MAX_LOD_BIAS);
        let bias_steps = b.scale(bias, WEIGHT_STEPS);
        let (unclamped_steps, stretch) = match self.gradients {
            Some(gradients) => {
                let (square, stretch) = self.measure(b, gradients);
                (log2_of_root_steps(b, square, bias_steps), stretch)
            }
            None => {
                let (lod, steps) = (self.request.lod.unwrap_or_else(|| b.f32(0.0)), b.f32(WEIGHT_STEPS));
                (b.fma(lod, steps, bias_steps), None)
            }
        };
        let low = self.sampler.float(b, offset_of!(SamplerTable, min_lod));
        let low = self.request.min_lod.map_or(low, |own| b.max(own, low));
        let high = self.sampler.float(b, offset_of!(SamplerTable, max_lod));
        Detail { unclamped_steps, limits: [low, high], stretch }
    }

    /// Gives the square of the scale factor.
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
            return (long_square, None);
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
        (tap_square, Some(Stretch { taps: b.ceil(taps), axis }))
    }

    /// The level to read: in steps if levels are blended, and otherwise a whole number of levels.
    pub fn level_position(&self, b: &mut Builder, detail: &Detail) -> Value {
        let (zero, last) = (b.f32(0.0), self.texture.last_level(b));
        let last = b.to_f32(last);
        let limits = detail.limits.map(|limit| b.clamp(limit, zero, last));
        let steps = detail.clamped_steps(b, limits);
        if self.sampler.state.linear_mipmap {
            return steps;
        }
        let lowered = b.scale_add(steps, 1.0 / WEIGHT_STEPS, -0.5);
        let nearest = b.ceil(lowered);
        b.abs(nearest)
    }

    pub fn query_lod(&self, b: &mut Builder) -> [Value; 4] {
        let (detail, zero) = (self.detail(b), b.f32(0.0));
        let position = self.level_position(b, &detail);
        let level = if self.sampler.state.linear_mipmap { b.scale(position, 1.0 / WEIGHT_STEPS) } else { position };
        [level, b.scale(detail.unclamped_steps, 1.0 / WEIGHT_STEPS), zero, zero]
    }
}

/// `log2(sqrt(square))` in steps, plus a bias: within 1/2000 of a level, and exact at powers of two. A float's bits
/// are a logarithm that is linear between those, and a cubic in its mantissa makes up the rest.
fn log2_of_root_steps(b: &mut Builder, square: Value, bias_steps: Value) -> Value {
    const BOW: [f32; 3] = [0.422_865_24, -0.582_085_24, 0.159_22];
    const OCTAVE_STEPS: f32 = WEIGHT_STEPS / 2.0;
    const UNIT: f32 = f32::EPSILON;
    let bits = b.as_int(square);
    let (mantissa, above_one) = (b.and_imm(bits, 0x7f_ffff), b.add_imm(bits, -i64::from(1f32.to_bits())));
    let (mantissa, above_one, slope) = (b.to_f32(mantissa), b.to_f32(above_one), b.f32(OCTAVE_STEPS * UNIT));
    let rough = b.fma(above_one, slope, bias_steps);
    let [linear, quadratic, cubic] = [0, 1, 2].map(|term| BOW[term] * OCTAVE_STEPS * UNIT.powi(term as i32 + 1));
    let (upper, linear) = (b.scale_add(mantissa, cubic, quadratic), b.f32(linear));
    let bow = b.fma(upper, mantissa, linear);
    b.fma(bow, mantissa, rough)
}
