//! Exponentials, logarithms and the hyperbolic functions. Denormal operands and results count as zero.

use std::f32::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

use super::{INTEGER_IN_LOW_BITS, MANTISSA_BITS, clamp, flip_sign, odd_series, polynomial, scale};
use crate::{Builder, Value};

/// `2^f` on `[0, 1]`, with a relative error of 8.3e-8.
const EXP2: [f32; 6] = [1.0, 0.693_151_3, 0.240_164_44, 0.055_799_95, 0.009_016_979_5, 0.001_867_153_8];
/// `log2(1 + f) / f` for `1 + f` from `sqrt(1/2)` to `sqrt(2)`. The logarithm's error is 4.9e-8.
#[allow(clippy::approx_constant)]
const LOG2: [f32; 8] =
    [1.442_694_8, -0.721_357_17, 0.480_939_45, -0.360_087_13, 0.286_707_13, -0.250_069_7, 0.236_893_13, -0.145_745_83];
const EXPONENT_BIAS: f32 = 127.0;
/// Below this magnitude the odd hyperbolic functions use Taylor series, since their formulas cancel.
const SERIES_LIMIT: f32 = 0.125;
/// Constant whole powers up to this one are multiplied out, in at most ten products.
const LARGEST_MULTIPLIED_POWER: f32 = 64.0;

pub fn exp2(b: &mut Builder, x: Value) -> Value {
    // At these bounds the exponent field is all zeros or all ones, which gives zero or infinity.
    let x = clamp(b, x, -EXPONENT_BIAS, EXPONENT_BIAS + 1.0);
    let whole = b.floor(x);
    let fraction = b.sub(x, whole);
    let bias = b.f32(INTEGER_IN_LOW_BITS + EXPONENT_BIAS);
    let biased = b.add(whole, bias);
    let biased = b.as_int(biased);
    let power = b.shl_imm(biased, MANTISSA_BITS);
    let power = b.as_float(power);
    let mantissa = polynomial(b, fraction, &EXP2);
    b.mul(mantissa, power)
}

pub fn exp(b: &mut Builder, x: Value) -> Value {
    let x = scale(b, x, LOG2_E);
    exp2(b, x)
}

/// `log2`, except that a negative number counts as zero.
fn log2_of_non_negative(b: &mut Builder, x: Value) -> Value {
    let bits = b.as_int(x);
    let centred = b.add_imm(bits, -i64::from(FRAC_1_SQRT_2.to_bits()));
    let exponent = b.sar_imm(centred, MANTISSA_BITS);
    let exponent_field = b.and_imm(centred, (u32::MAX << MANTISSA_BITS).into());
    let mantissa = b.sub(bits, exponent_field);
    let mantissa = b.as_float(mantissa);
    let one = b.f32(1.0);
    let fraction = b.sub(mantissa, one);
    let slope = polynomial(b, fraction, &LOG2);
    let exponent = b.to_f32(exponent);
    let logarithm = b.fma(slope, fraction, exponent);

    let [smallest, infinity, minus_infinity] = [f32::MIN_POSITIVE, f32::INFINITY, f32::NEG_INFINITY].map(|c| b.f32(c));
    let (is_zero, is_finite) = (b.lt(x, smallest), b.lt(x, infinity));
    let logarithm = b.select(is_finite, logarithm, x);
    b.select(is_zero, minus_infinity, logarithm)
}

pub fn log2(b: &mut Builder, x: Value) -> Value {
    let logarithm = log2_of_non_negative(b, x);
    let (largest_negative, nan) = (b.f32(-f32::MIN_POSITIVE), b.f32(f32::NAN));
    let is_negative = b.le(x, largest_negative);
    b.select(is_negative, nan, logarithm)
}

pub fn log(b: &mut Builder, x: Value) -> Value {
    let logarithm = log2(b, x);
    scale(b, logarithm, LN_2)
}

/// Vulkan leaves a negative `x` undefined. It counts as zero, unless `y` is a small whole constant.
pub fn pow(b: &mut Builder, x: Value, y: Value) -> Value {
    if let Some(power) = b.as_constant(y).map(|bits| f32::from_bits(bits as u32))
        && (1.0..=LARGEST_MULTIPLIED_POWER).contains(&power)
        && power == (power as u32) as f32
    {
        let power = power as u32;
        return (0..power.ilog2()).rfold(x, |product, bit| {
            let square = b.mul(product, product);
            if power >> bit & 1 == 1 { b.mul(square, x) } else { square }
        });
    }
    let logarithm = log2_of_non_negative(b, x);
    let exponent = b.mul(logarithm, y);
    exp2(b, exponent)
}

/// An odd function: its series near zero, and elsewhere `formula` of the magnitude.
fn odd_function(b: &mut Builder, x: Value, series: &[f32], formula: fn(&mut Builder, Value) -> Value) -> Value {
    let magnitude = b.abs(x);
    let (near, far) = (odd_series(b, magnitude, series), formula(b, magnitude));
    let limit = b.f32(SERIES_LIMIT);
    let is_near = b.lt(magnitude, limit);
    let result = b.select(is_near, near, far);
    flip_sign(b, result, x)
}

/// `(e^x + sign * e^-x) / 2`.
fn mean_of_exponentials(b: &mut Builder, x: Value, sign: f32) -> Value {
    let growing = exp(b, x);
    let (half, signed_half) = (b.f32(0.5), b.f32(0.5 * sign));
    let decaying = b.div(signed_half, growing);
    b.fma(growing, half, decaying)
}

pub fn sinh(b: &mut Builder, x: Value) -> Value {
    odd_function(b, x, &[1.0 / 6.0, 1.0 / 120.0], |b, x| mean_of_exponentials(b, x, -1.0))
}

pub fn cosh(b: &mut Builder, x: Value) -> Value {
    let magnitude = b.abs(x);
    mean_of_exponentials(b, magnitude, 1.0)
}

pub fn tanh(b: &mut Builder, x: Value) -> Value {
    odd_function(b, x, &[-1.0 / 3.0, 2.0 / 15.0, -17.0 / 315.0], |b, x| {
        let exponent = scale(b, x, -2.0 * LOG2_E);
        let decay = exp2(b, exponent);
        let one = b.f32(1.0);
        let (difference, sum) = (b.sub(one, decay), b.add(one, decay));
        b.div(difference, sum)
    })
}

/// `log(x + sqrt(x^2 + addend))`.
fn log_of_hypotenuse_sum(b: &mut Builder, x: Value, addend: f32) -> Value {
    let addend = b.f32(addend);
    let square = b.fma(x, x, addend);
    let root = b.sqrt(square);
    let sum = b.add(x, root);
    log(b, sum)
}

pub fn asinh(b: &mut Builder, x: Value) -> Value {
    odd_function(b, x, &[-1.0 / 6.0, 3.0 / 40.0, -15.0 / 336.0], |b, x| log_of_hypotenuse_sum(b, x, 1.0))
}

pub fn acosh(b: &mut Builder, x: Value) -> Value {
    log_of_hypotenuse_sum(b, x, -1.0)
}

pub fn atanh(b: &mut Builder, x: Value) -> Value {
    odd_function(b, x, &[1.0 / 3.0, 1.0 / 5.0, 1.0 / 7.0], |b, x| {
        let one = b.f32(1.0);
        let (sum, difference) = (b.add(one, x), b.sub(one, x));
        let ratio = b.div(sum, difference);
        let logarithm = log2(b, ratio);
        scale(b, logarithm, 0.5 * LN_2)
    })
}
