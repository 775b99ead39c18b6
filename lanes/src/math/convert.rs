//! Conversions between number types, and between a float and its fraction and exponent.

use super::SIGN_BIT;
use crate::{Builder, Type, Value};

const TWO_TO_31: f64 = (1u64 << 31) as f64;
const TWO_TO_32: f64 = (1u64 << 32) as f64;

fn float(b: &mut Builder, ty: Type, value: f64) -> Value {
    if ty == Type::F64 { b.f64(value) } else { b.f32(value as f32) }
}

/// The fields of `F32` or `F64`.
struct Fields {
    ty: Type,
    mantissa_bits: u32,
    bias: i32,
}

impl Fields {
    fn of(b: &Builder, x: Value) -> Self {
        match b.type_of(x) {
            Type::F64 => Self { ty: Type::F64, mantissa_bits: 52, bias: 1023 },
            ty => Self { ty, mantissa_bits: 23, bias: 127 },
        }
    }

    fn exponent_mask(&self) -> u64 {
        (2 * self.bias as u64 + 1) << self.mantissa_bits
    }

    /// `2^exponent`, for an `I32` in the normal range.
    fn power_of_two(&self, b: &mut Builder, exponent: Value) -> Value {
        let biased = b.add_imm(exponent, self.bias.into());
        let biased = if self.ty == Type::F64 { b.zero_extend(biased) } else { biased };
        let bits = b.shl_imm(biased, self.mantissa_bits);
        b.as_float(bits)
    }
}

fn clamp_magnitude(b: &mut Builder, x: Value, limit: i32) -> Value {
    let (low, high) = (b.i32(-limit), b.i32(limit));
    let raised = b.max(x, low);
    b.min(raised, high)
}

/// `x * 2^exponent`, for `F32` or `F64` and an `I32`.
pub fn ldexp(b: &mut Builder, x: Value, exponent: Value) -> Value {
    // Three normal powers reach from the smallest denormal past the largest number.
    let fields = Fields::of(b, x);
    let mut remaining = exponent;
    let steps = [(); 3].map(|()| {
        let step = clamp_magnitude(b, remaining, fields.bias - 1);
        remaining = b.sub(remaining, step);
        step
    });
    // With the largest step last, an earlier one rounds only what ends as zero.
    steps.into_iter().rfold(x, |product, step| {
        let power = fields.power_of_two(b, step);
        b.mul(product, power)
    })
}

/// Zero, infinity and NaN are their own fraction, with an exponent of zero.
fn frexp(b: &mut Builder, x: Value) -> (Value, Value) {
    let fields = Fields::of(b, x);
    let magnitude = b.abs(x);
    let smallest_normal = b.constant(fields.ty, 1 << fields.mantissa_bits);
    let is_denormal = b.lt(magnitude, smallest_normal);
    let (no_shift, denormal_shift) = (b.i32(0), b.u32(fields.mantissa_bits));
    let shift = b.select(is_denormal, denormal_shift, no_shift);
    let power = fields.power_of_two(b, shift);
    let normal = b.mul(x, power);

    let exponent_mask = b.constant(fields.ty, fields.exponent_mask());
    let (zero, half) = (float(b, fields.ty, 0.0), float(b, fields.ty, 0.5));
    let mantissa = b.and_not(normal, exponent_mask);
    let fraction = b.or(mantissa, half);
    let field = b.and(normal, exponent_mask);
    let field = b.as_int(field);
    let field = b.shr_imm(field, fields.mantissa_bits);
    let field = if fields.ty == Type::F64 { b.low_half(field) } else { field };
    let exponent = b.sub(field, shift);
    let exponent = b.add_imm(exponent, (1 - fields.bias).into());

    let (is_nonzero, is_finite) = (b.gt(magnitude, zero), b.lt(magnitude, exponent_mask));
    let is_ordinary = b.and(is_nonzero, is_finite);
    (b.select(is_ordinary, fraction, x), b.select(is_ordinary, exponent, no_shift))
}

/// An `F32` or `F64`, scaled by a power of two to a magnitude in `[0.5, 1)`.
pub fn frexp_fraction(b: &mut Builder, x: Value) -> Value {
    frexp(b, x).0
}

/// The `I32` exponent that goes with [`frexp_fraction`].
pub fn frexp_exponent(b: &mut Builder, x: Value) -> Value {
    frexp(b, x).1
}

/// The bits of a rounded float, one step nearer to zero where its value `rounded` is beyond `exact`.
fn undo_rounding_away(b: &mut Builder, bits: Value, rounded: Value, exact: Value) -> Value {
    let (rounded, exact) = (b.abs(rounded), b.abs(exact));
    let went_away = b.gt(rounded, exact);
    let nearer = b.add_imm(bits, -1);
    b.select(went_away, nearer, bits)
}

/// `F32` to half bits, rounding toward zero.
pub fn to_half_toward_zero(b: &mut Builder, x: Value) -> Value {
    let half = b.to_half(x);
    let rounded = b.from_half(half);
    undo_rounding_away(b, half, rounded, x)
}

/// `F64` to half bits, to nearest even with one rounding.
pub fn f64_to_half(b: &mut Builder, x: Value) -> Value {
    // Rounding to odd keeps what the second rounding needs to know.
    let narrow = b.narrow_float(x);
    let (bits, rounded) = (b.as_int(narrow), b.widen_float(narrow));
    let truncated = undo_rounding_away(b, bits, rounded, x);
    let (is_exact, one) = (b.eq(rounded, x), b.i32(1));
    let odd = b.or(truncated, one);
    let bits = b.select(is_exact, bits, odd);
    let narrow = b.as_float(bits);
    b.to_half(narrow)
}

fn word_to_f64(b: &mut Builder, x: Value, signed: bool) -> Value {
    if signed {
        return b.to_f64(x);
    }
    let (sign, bias) = (b.u32(SIGN_BIT), b.f64(TWO_TO_31));
    let biased = b.xor(x, sign);
    let biased = b.to_f64(biased);
    b.add(biased, bias)
}

/// An integer of either size to a float of type `to`, rounded once.
pub fn int_to_float(b: &mut Builder, x: Value, signed: bool, to: Type) -> Value {
    match (b.type_of(x), to) {
        (Type::I64, Type::F64) => {
            let (low, high) = (b.low_half(x), b.high_half(x));
            let (low, high) = (word_to_f64(b, low, false), word_to_f64(b, high, signed));
            let weight = b.f64(TWO_TO_32);
            b.fma(high, weight, low)
        }
        (Type::I64, _) => {
            // Past 2^52, the bits that a double cannot hold are folded into the one above them.
            const DROPPED: u64 = (1 << 11) - 1;
            let dropped = b.and_imm(x, DROPPED);
            let carry = b.add_imm(dropped, DROPPED as i64);
            let sticky = b.or(x, carry);
            let odd = b.and_imm(sticky, !DROPPED);
            let (magnitude, limit) = (if signed { b.abs(x) } else { x }, b.u64(1 << 52));
            let fits = b.ult(magnitude, limit);
            let x = b.select(fits, x, odd);
            let exact = int_to_float(b, x, signed, Type::F64);
            b.narrow_float(exact)
        }
        (_, Type::F64) => word_to_f64(b, x, signed),
        _ if signed => b.to_f32(x),
        _ => {
            let (low, high) = (b.and_imm(x, 0xffff), b.shr_imm(x, 16));
            let (low, high, weight) = (b.to_f32(low), b.to_f32(high), b.f32(65536.0));
            b.fma(high, weight, low)
        }
    }
}

/// A float from zero up to, but not including, 2^32.
fn to_unsigned_word(b: &mut Builder, x: Value) -> Value {
    let bias = float(b, b.type_of(x), TWO_TO_31);
    let (is_small, reduced) = (b.lt(x, bias), b.sub(x, bias));
    let (small, reduced, sign) = (b.to_i32(x), b.to_i32(reduced), b.u32(SIGN_BIT));
    let large = b.or(reduced, sign);
    b.select(is_small, small, large)
}

/// An `F64` from -2^63 up to, but not including, 2^63 if it is signed or 2^64 if not.
fn to_long(b: &mut Builder, x: Value, signed: bool) -> Value {
    let whole = b.trunc(x);
    let (down, up) = (b.f64(1.0 / TWO_TO_32), b.f64(-TWO_TO_32));
    let high = b.mul(whole, down);
    let high = b.floor(high);
    let low = b.fma(high, up, whole);
    let low = to_unsigned_word(b, low);
    let high = if signed { b.to_i32(high) } else { to_unsigned_word(b, high) };
    b.join_halves(low, high)
}

/// A float of either size to an integer of type `to`, toward zero. It saturates, and NaN gives zero.
pub fn float_to_int(b: &mut Builder, x: Value, signed: bool, to: Type) -> Value {
    let is_long = to == Type::I64;
    let x = if is_long && b.type_of(x) == Type::F32 { b.widen_float(x) } else { x };
    let from = b.type_of(x);
    let value_bits = if is_long { 64 } else { 32 } - u32::from(signed);
    let limit = (1u128 << value_bits) as f64;
    let zero = float(b, from, 0.0);
    let x = if signed {
        let is_number = b.eq(x, x);
        b.select(is_number, x, zero)
    } else {
        b.max(x, zero)
    };
    let converted = match (is_long, signed) {
        (true, _) => {
            let lowest = b.f64(-limit);
            let raised = b.max(x, lowest);
            to_long(b, raised, signed)
        }
        (false, true) => b.to_i32(x),
        (false, false) => to_unsigned_word(b, x),
    };
    let (limit, largest) = (float(b, from, limit), b.constant(to, u64::MAX >> (64 - value_bits)));
    let fits = b.lt(x, limit);
    b.select(fits, converted, largest)
}
