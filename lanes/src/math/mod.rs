//! Operations that are expanded from the IR's own, so that each is written once and gives the same bits everywhere.
//!
//! The transcendental functions take `F32`, and meet the Vulkan spec's table `spirvenv-precision-core-table`. Their
//! polynomials are minimax fits, each with its own error noted beside it.

mod bits;
mod convert;
mod exponential;
#[cfg(test)]
mod tests;
mod trigonometry;

pub use bits::{count_ones, leading_zeros, reverse_bits, trailing_zeros};
pub use convert::{
    f64_to_half, float_to_int, frexp_exponent, frexp_fraction, int_to_float, ldexp, to_half_toward_zero,
};
pub use exponential::{acosh, asinh, atanh, cosh, exp, exp2, log, log2, pow, sinh, tanh};
pub use trigonometry::{acos, asin, atan, atan2, cos, sin, tan};

use crate::{Builder, Value};

const SIGN_BIT: u32 = 1 << 31;
const MANTISSA_BITS: u32 = f32::MANTISSA_DIGITS - 1;
/// Adding this to a small float rounds it to an integer, and leaves that integer in the sum's low bits.
const INTEGER_IN_LOW_BITS: f32 = (3 << (MANTISSA_BITS - 1)) as f32;

/// The `F32` polynomial in `x` with these coefficients, from the constant term up.
pub fn polynomial(b: &mut Builder, x: Value, coefficients: &[f32]) -> Value {
    let (&highest, rest) = coefficients.split_last().expect("a polynomial has a coefficient");
    let highest = b.f32(highest);
    rest.iter().rfold(highest, |sum, &coefficient| {
        let coefficient = b.f32(coefficient);
        b.fma(sum, x, coefficient)
    })
}

/// `x + x^3 * polynomial(x^2)`, which is exact near zero.
fn odd_series(b: &mut Builder, x: Value, coefficients: &[f32]) -> Value {
    let square = b.mul(x, x);
    let cube = b.mul(square, x);
    let tail = polynomial(b, square, coefficients);
    b.fma(tail, cube, x)
}

fn scale(b: &mut Builder, x: Value, factor: f32) -> Value {
    let factor = b.f32(factor);
    b.mul(x, factor)
}

/// A NaN stays a NaN.
fn clamp(b: &mut Builder, x: Value, low: f32, high: f32) -> Value {
    let (low, high) = (b.f32(low), b.f32(high));
    let raised = b.max(low, x);
    b.min(high, raised)
}

/// `x`, negated where the sign bit of `sign` is set.
fn flip_sign(b: &mut Builder, x: Value, sign: Value) -> Value {
    let sign = b.as_int(sign);
    let sign = b.and_imm(sign, SIGN_BIT.into());
    let sign = b.as_float(sign);
    b.xor(x, sign)
}
