//! The circular functions and their inverses.

use std::f32::consts::{FRAC_1_PI, FRAC_PI_2, PI};

use super::{INTEGER_IN_LOW_BITS, clamp, flip_sign, odd_series, polynomial};
use crate::{Builder, Value};

/// The odd series of the sine up to a quarter turn, with a relative error of 4.9e-9.
const SIN: [f32; 4] = [-0.166_666_61, 0.008_333_088, -0.000_198_111_1, 2.608_925_8e-6];
/// The cosine up to a quarter turn, in the square of the angle, with an error of 5.3e-8.
const COS: [f32; 5] = [1.0, -0.499_999_3, 0.041_663_99, -0.001_385_592_4, 2.319_431e-5];
/// The odd series of the arc tangent on `[0, 1]`, with a relative error of 6.6e-7.
const ATAN: [f32; 6] = [-0.333_288_4, 0.199_028_39, -0.135_674_73, 0.085_301_615, -0.038_217_142, 0.008_249_1];
const PI_REMAINDER: f32 = (std::f64::consts::PI - PI as f64) as f32;

/// A function that changes sign at each half turn, from its values within a quarter turn of zero.
fn alternating(b: &mut Builder, x: Value, near_zero: fn(&mut Builder, Value) -> Value) -> Value {
    let [per_radian, rounder, pi, pi_remainder] =
        [FRAC_1_PI, INTEGER_IN_LOW_BITS, -PI, -PI_REMAINDER].map(|c| b.f32(c));
    let rounded = b.fma(x, per_radian, rounder);
    let half_turns = b.sub(rounded, rounder);
    let angle = b.fma(half_turns, pi, x);
    let angle = b.fma(half_turns, pi_remainder, angle);
    let result = near_zero(b, angle);
    // The reduction fails past 2^22 half turns, where neighbouring floats are a radian apart.
    let result = clamp(b, result, -1.0, 1.0);
    let parity = b.as_int(rounded);
    let sign = b.shl_imm(parity, 31);
    let sign = b.as_float(sign);
    b.xor(result, sign)
}

pub fn sin(b: &mut Builder, x: Value) -> Value {
    alternating(b, x, |b, angle| odd_series(b, angle, &SIN))
}

pub fn cos(b: &mut Builder, x: Value) -> Value {
    alternating(b, x, |b, angle| {
        let square = b.mul(angle, angle);
        polynomial(b, square, &COS)
    })
}

pub fn tan(b: &mut Builder, x: Value) -> Value {
    let (sine, cosine) = (sin(b, x), cos(b, x));
    b.div(sine, cosine)
}

/// `total - angle` where `condition` holds, and `angle` elsewhere.
fn reflect_if(b: &mut Builder, condition: Value, total: f32, angle: Value) -> Value {
    let total = b.f32(total);
    let reflected = b.sub(total, angle);
    b.select(condition, reflected, angle)
}

pub fn atan2(b: &mut Builder, y: Value, x: Value) -> Value {
    let (run, rise) = (b.abs(x), b.abs(y));
    let is_steep = b.gt(rise, run);
    let (shorter, longer) = (b.select(is_steep, run, rise), b.select(is_steep, rise, run));
    let ratio = b.div(shorter, longer);
    // Two zeros give a slope of zero, and two infinities a slope of one.
    let (zero, one) = (b.f32(0.0), b.f32(1.0));
    let (is_diagonal, is_flat) = (b.eq(run, rise), b.eq(rise, zero));
    let diagonal = b.select(is_flat, zero, one);
    let slope = b.select(is_diagonal, diagonal, ratio);

    let angle = odd_series(b, slope, &ATAN);
    let angle = reflect_if(b, is_steep, FRAC_PI_2, angle);
    let (x_bits, no_bits) = (b.as_int(x), b.i32(0));
    let is_left = b.lt(x_bits, no_bits);
    let angle = reflect_if(b, is_left, PI, angle);
    flip_sign(b, angle, y)
}

pub fn atan(b: &mut Builder, x: Value) -> Value {
    let one = b.f32(1.0);
    atan2(b, x, one)
}

/// `sqrt(1 - x^2)`.
fn other_leg(b: &mut Builder, x: Value) -> Value {
    let (negated, one) = (b.neg(x), b.f32(1.0));
    let square = b.fma(negated, x, one);
    b.sqrt(square)
}

pub fn asin(b: &mut Builder, x: Value) -> Value {
    let cosine = other_leg(b, x);
    atan2(b, x, cosine)
}

pub fn acos(b: &mut Builder, x: Value) -> Value {
    let sine = other_leg(b, x);
    atan2(b, sine, x)
}
