//! Operations that are expanded from the IR's own, so that each is written once and gives the same bits everywhere.
#![allow(unused_variables)]

use crate::{Builder, Type, Value};

macro_rules! functions {
    ($($name:ident($($operand:ident),*);)*) => { $(pub fn $name(b: &mut Builder, $($operand: Value),*) -> Value { todo!() })* };
}

// `F32`, within the precision that Vulkan asks for.
functions! {
    exp2(x); log2(x); exp(x); log(x); pow(x, y); sin(x); cos(x); tan(x); asin(x); acos(x); atan(x); atan2(y, x);
    sinh(x); cosh(x); tanh(x); asinh(x); acosh(x); atanh(x);
}
// `F32` or `F64`. `frexp_exponent` gives, and `ldexp` takes, an `I32`.
functions! { ldexp(x, exponent); frexp_fraction(x); frexp_exponent(x); }
// `I32` or `I64`. The counts are `I32`, and a zero has as many zeros as bits.
functions! { count_ones(x); leading_zeros(x); trailing_zeros(x); reverse_bits(x); }
// `F32` to half bits, rounding toward zero; `F64` to half bits, to nearest even with one rounding.
functions! { to_half_toward_zero(x); f64_to_half(x); }

/// An integer of either size to a float of type `to`, rounded once.
pub fn int_to_float(b: &mut Builder, x: Value, signed: bool, to: Type) -> Value {
    todo!()
}

/// A float of either size to an integer of type `to`, toward zero. It saturates, and NaN gives zero.
pub fn float_to_int(b: &mut Builder, x: Value, signed: bool, to: Type) -> Value {
    todo!()
}
