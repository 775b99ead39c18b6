//! The sRGB transfer function for 8-bit codes, as minimax polynomials: a table would cost a gather for each channel.

use lanes::math::polynomial;
use lanes::{Builder, Value};

use crate::ops::Ops;

/// Codes for each unit of light, in the straight part near black.
const TOE_SLOPE: f32 = 12.92 * 255.0;
const FIRST_CURVED_CODE: f32 = 11.0;
const FIRST_CURVED_LIGHT: f32 = 0.003_130_8;
/// Light from a code, with a relative error of 2.3e-4, and exactly 1 at 255.
const DECODE: [f32; 7] =
    [0.000_869_352, 0.000_135_731_05, 7.638_224e-6, 4.698_413e-8, -1.316_279_9e-10, 3.134_514_4e-13, -3.368_936_4e-16];
/// A code from the square root of the light, within 0.02 of a step.
const ENCODE: [f32; 8] =
    [-11.164_809, 414.104_16, -618.601_56, 1_664.814_7, -3_012.431_4, 3_275.373_8, -1_927.321_2, 470.244_5];

/// Linear light from an `I32` code.
pub(crate) fn decode(b: &mut Builder, code: Value) -> Value {
    let code = b.to_f32(code);
    let (toe, curve) = (b.scale(code, 1.0 / TOE_SLOPE), polynomial(b, code, &DECODE));
    let knee = b.f32(FIRST_CURVED_CODE);
    let is_toe = b.lt(code, knee);
    b.select(is_toe, toe, curve)
}

/// The nearest `I32` code to linear light.
pub(crate) fn encode(b: &mut Builder, light: Value) -> Value {
    let light = b.clamp_f32(light, 0.0, 1.0);
    let root = b.sqrt(light);
    let (toe, curve) = (b.scale(light, TOE_SLOPE), polynomial(b, root, &ENCODE));
    let knee = b.f32(FIRST_CURVED_LIGHT);
    let is_toe = b.lt(light, knee);
    let code = b.select(is_toe, toe, curve);
    b.round_to_i32(code)
}
