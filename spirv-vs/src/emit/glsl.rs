//! The GLSL.std.450 instructions.

use lanes::{Builder, Type, Value, math};
use spirv::GlslStd450Op as Glsl;

use super::Emitter;
use super::conversions::resize_int;
use super::floats::{extreme_number, is_infinite};
use super::values::{Values, extend_sign, float_like, int_like, narrow};
use crate::error::{Result, decode, unsupported};
use crate::module::{Cell, Instruction};

type Unary = fn(&mut Builder, Value) -> Value;

fn is_single(cell: Cell) -> bool {
    cell.held_as() == Type::F32
}

/// The factor is rounded to the operand's own precision, as the Vulkan spec's table of precisions asks.
fn scaled(b: &mut Builder, cell: Cell, x: Value, factor: f64) -> Value {
    let factor = float_like(b, x, factor);
    let factor = narrow(b, cell, factor);
    b.mul(x, factor)
}

/// The functions of one float of any width.
fn exact_function(function: Glsl) -> Option<Unary> {
    Some(match function {
        Glsl::Round | Glsl::RoundEven => Builder::round_even,
        Glsl::Trunc => Builder::trunc,
        Glsl::FAbs => Builder::abs,
        Glsl::Floor => Builder::floor,
        Glsl::Ceil => Builder::ceil,
        Glsl::Sqrt => Builder::sqrt,
        Glsl::Fract => |b, x| {
            let whole = b.floor(x);
            b.sub(x, whole)
        },
        Glsl::InverseSqrt => |b, x| {
            let (one, root) = (float_like(b, x, 1.0), b.sqrt(x));
            b.div(one, root)
        },
        Glsl::FSign => |b, x| {
            let [minus_one, zero, one] = [-1.0, 0.0, 1.0].map(|constant| float_like(b, x, constant));
            let (negative, positive) = (b.lt(x, zero), b.gt(x, zero));
            let not_positive = b.select(negative, minus_one, x);
            b.select(positive, one, not_positive)
        },
        _ => return None,
    })
}

/// The functions of one float that SPIR-V does not define for doubles.
fn transcendental_function(function: Glsl) -> Option<Unary> {
    Some(match function {
        Glsl::Sin => math::sin,
        Glsl::Cos => math::cos,
        Glsl::Tan => math::tan,
        Glsl::Asin => math::asin,
        Glsl::Acos => math::acos,
        Glsl::Atan => math::atan,
        Glsl::Sinh => math::sinh,
        Glsl::Cosh => math::cosh,
        Glsl::Tanh => math::tanh,
        Glsl::Asinh => math::asinh,
        Glsl::Acosh => math::acosh,
        Glsl::Atanh => math::atanh,
        Glsl::Exp => math::exp,
        Glsl::Log => math::log,
        Glsl::Exp2 => math::exp2,
        Glsl::Log2 => math::log2,
        _ => return None,
    })
}

/// The greater or lesser of two numbers, compared as the minimum, maximum or clamp `function` says.
fn extreme(b: &mut Builder, function: Glsl, cell: Cell, greater: bool, pair: [Value; 2]) -> Value {
    let plain = if greater { Builder::max } else { Builder::min };
    match function {
        Glsl::UMin | Glsl::UMax | Glsl::UClamp if greater => b.umax(pair[0], pair[1]),
        Glsl::UMin | Glsl::UMax | Glsl::UClamp => b.umin(pair[0], pair[1]),
        Glsl::SMin | Glsl::SMax | Glsl::SClamp => {
            let [x, y] = pair.map(|value| extend_sign(b, cell, value));
            plain(b, x, y)
        }
        Glsl::NMin | Glsl::NMax | Glsl::NClamp => extreme_number(b, plain, pair),
        _ => plain(b, pair[0], pair[1]),
    }
}

fn smooth_step(b: &mut Builder, [low, high, x]: [Value; 3]) -> Value {
    let [minus_two, zero, one, three] = [-2.0, 0.0, 1.0, 3.0].map(|constant| float_like(b, x, constant));
    let (position, range) = (b.sub(x, low), b.sub(high, low));
    let ratio = b.div(position, range);
    let above = b.max(ratio, zero);
    let clamped = b.min(above, one);
    let (square, slope) = (b.mul(clamped, clamped), b.fma(clamped, minus_two, three));
    b.mul(square, slope)
}

/// The fraction has the sign of `x`, and that of an infinity is zero.
fn fraction_toward_zero(b: &mut Builder, x: Value) -> Value {
    let (whole, infinite) = (b.trunc(x), is_infinite(b, x));
    let (difference, zero, sign_bit) = (b.sub(x, whole), float_like(b, x, 0.0), float_like(b, x, -0.0));
    let (fraction, sign) = (b.select(infinite, zero, difference), b.and(x, sign_bit));
    b.or(fraction, sign)
}

/// The index of a bit as an `I32`, or -1 if there is none.
fn find_bit(b: &mut Builder, function: Glsl, cell: Cell, mut x: Value) -> Value {
    let last_bit = cell.bits().max(32) - 1;
    if function == Glsl::FindILsb {
        let (zero, missing) = (int_like(b, x, 0), b.i32(-1));
        let (is_zero, index) = (b.eq(x, zero), math::trailing_zeros(b, x));
        return b.select(is_zero, missing, index);
    }
    if function == Glsl::FindSMsb {
        let signed = extend_sign(b, cell, x);
        let sign = b.sar_imm(signed, last_bit);
        x = b.xor(signed, sign);
    }
    let (last_bit, zeros) = (b.u32(last_bit), math::leading_zeros(b, x));
    b.sub(last_bit, zeros)
}

/// A power whose exponent is a small whole constant, as in most lighting, is a few multiplications.
fn power(b: &mut Builder, x: Value, exponent: Option<f32>, y: Value) -> Value {
    const MOST_MULTIPLIED: f32 = 8.0;
    let Some(count) = exponent.filter(|y| y.fract() == 0.0 && (1.0..=MOST_MULTIPLIED).contains(y)) else {
        return math::pow(b, x, y);
    };
    let count = count as u32;
    (0..count.ilog2()).rev().fold(x, |partial, bit| {
        let square = b.mul(partial, partial);
        if count >> bit & 1 != 0 { b.mul(square, x) } else { square }
    })
}

impl Emitter<'_> {
    pub fn glsl(&mut self, inst: Instruction<'_>) -> Result<()> {
        use Glsl::*;
        let function = decode("GLSL.std.450 instruction", inst.word(3)?, Glsl::from_u32)?;
        let (first, operands) = (inst.word(4)?, inst.rest(4));
        let is_integer = matches!(function, UMin | UMax | UClamp | SMin | SMax | SClamp);
        let accept = if is_integer { Cell::is_int } else { Cell::is_float };
        let values = match function {
            FMin | UMin | SMin | NMin | FMax | UMax | SMax | NMax => {
                let greater = matches!(function, FMax | UMax | SMax | NMax);
                self.map(operands, accept, &|b, cell, pair| extreme(b, function, cell, greater, pair))?
            }
            FClamp | UClamp | SClamp | NClamp => self.map(operands, accept, &|b, cell, [x, low, high]| {
                let above = extreme(b, function, cell, true, [x, low]);
                extreme(b, function, cell, false, [above, high])
            })?,
            SAbs | SSign => self.map(operands, Cell::is_int, &|b, cell, [x]| {
                let signed = extend_sign(b, cell, x);
                if function == SAbs {
                    return b.abs(signed);
                }
                let (minus_one, one) = (int_like(b, x, -1), int_like(b, x, 1));
                let above = b.max(signed, minus_one);
                b.min(above, one)
            })?,
            FindILsb | FindSMsb | FindUMsb => {
                let to = self.result_cell(inst, Cell::is_int)?;
                self.map(operands, Cell::is_int, &|b, cell, [x]| {
                    let index = find_bit(b, function, cell, x);
                    resize_int(b, index, Cell::I32, to, true)
                })?
            }
            Radians => self.map(operands, accept, &|b, cell, [x]| scaled(b, cell, x, 1f64.to_radians()))?,
            Degrees => self.map(operands, accept, &|b, cell, [x]| scaled(b, cell, x, 1f64.to_degrees()))?,
            Atan2 => self.map(operands, is_single, &|b, _, [y, x]| math::atan2(b, y, x))?,
            Pow => self.pow(inst)?,
            Fma => self.map(operands, accept, &|b, _, [x, y, z]| b.fma(x, y, z))?,
            // This form is exact at both ends.
            FMix => self.map(operands, accept, &|b, _, [x, y, weight]| {
                let one = float_like(b, x, 1.0);
                let rest = b.sub(one, weight);
                let kept = b.mul(x, rest);
                b.fma(y, weight, kept)
            })?,
            Step => self.map(operands, accept, &|b, _, [edge, x]| {
                let (below, zero, one) = (b.lt(x, edge), float_like(b, x, 0.0), float_like(b, x, 1.0));
                b.select(below, zero, one)
            })?,
            SmoothStep => self.map(operands, accept, &|b, _, operands| smooth_step(b, operands))?,
            Modf | ModfStruct | Frexp | FrexpStruct => self.split_float(function, inst)?,
            Ldexp => {
                let (values, exponents) = (self.floats(first)?.values, self.i32s(inst.word(5)?)?);
                values.into_iter().zip(exponents).map(|(x, exponent)| math::ldexp(self.b, x, exponent)).collect()
            }
            Determinant | MatrixInverse => self.matrix_function(function, first)?,
            Length | Distance | Cross | Normalize | FaceForward | Reflect | Refract => {
                self.geometric_function(function, operands)?
            }
            PackSnorm4x8 | PackUnorm4x8 | PackSnorm2x16 | PackUnorm2x16 | PackHalf2x16 => self.pack(function, first)?,
            UnpackSnorm4x8 | UnpackUnorm4x8 | UnpackSnorm2x16 | UnpackUnorm2x16 | UnpackHalf2x16 => {
                self.unpack(function, first)?
            }
            PackDouble2x32 | UnpackDouble2x32 => self.cast_bits(first, inst)?,
            InterpolateAtCentroid | InterpolateAtSample | InterpolateAtOffset => self.interpolate_at(function, inst)?,
            _ => match (exact_function(function), transcendental_function(function)) {
                (Some(apply), _) => self.map(operands, accept, &|b, _, [x]| apply(b, x))?,
                (_, Some(apply)) => self.map(operands, is_single, &|b, _, [x]| apply(b, x))?,
                _ => return Err(unsupported("GLSL.std.450 instruction", function)),
            },
        };
        self.computed(inst, values)
    }

    /// Only the module's own constants choose the method, so that specialising a routine never changes a result.
    fn pow(&mut self, inst: Instruction<'_>) -> Result<Values> {
        let (_, [bases, exponents]) = self.alike(inst.rest(4), is_single)?;
        let is_constant = matches!(self.module.definition(inst.word(5)?), crate::module::Definition::Constant { .. });
        let component = |(x, y)| {
            let known = self.b.as_constant(y).filter(|_| is_constant).map(|bits| f32::from_bits(bits as u32));
            power(self.b, x, known, y)
        };
        Ok(bases.into_iter().zip(exponents).map(component).collect())
    }

    /// `Modf` and `Frexp`, whose second result goes to a pointer or to a structure's second member.
    fn split_float(&mut self, function: Glsl, inst: Instruction<'_>) -> Result<Values> {
        let is_modf = matches!(function, Glsl::Modf | Glsl::ModfStruct);
        let parts: [Unary; 2] =
            if is_modf { [fraction_toward_zero, Builder::trunc] } else { [math::frexp_fraction, math::frexp_exponent] };
        let values = self.floats(inst.word(4)?)?.values;
        let [mut first, mut second] = parts.map(|part| values.iter().map(|&x| part(self.b, x)).collect::<Values>());
        let pointer =
            if matches!(function, Glsl::Modf | Glsl::Frexp) { Some(self.pointer(inst.word(5)?)?) } else { None };
        let second_type = match pointer {
            Some(pointer) => pointer.pointee,
            None => self.module.part(inst.result_type()?, &[1])?.0,
        };
        if !is_modf {
            let to = self.module.number(second_type)?;
            second.iter_mut().for_each(|exponent| *exponent = resize_int(self.b, *exponent, Cell::I32, to, true));
        }
        match pointer {
            Some(pointer) => {
                let second = self.fit(second_type, second)?;
                self.store(pointer, &second, None)?;
            }
            None => first.extend(second),
        }
        Ok(first)
    }
}
