//! Conversions between numbers, and casts of their bits.

use lanes::{Builder, Type, Value, math};
use spirv::{Decoration, FPRoundingMode, Op};

use super::Emitter;
use super::values::{Values, extend_sign, float_like, narrow};
use crate::error::{Result, decode, require};
use crate::module::{Cell, Instruction};

const SMALLEST_NORMAL_HALF: f64 = 1.0 / 16384.0;

/// Changes an integer's width. A narrow result is left with stray high bits.
pub(super) fn resize_int(b: &mut Builder, value: Value, from: Cell, to: Cell, signed: bool) -> Value {
    let value = if signed { extend_sign(b, from, value) } else { value };
    match (from.bits() == 64, to.bits() == 64) {
        (true, false) => b.low_half(value),
        (false, true) if signed => b.sign_extend(value),
        (false, true) => b.zero_extend(value),
        _ => value,
    }
}

/// Changes a float's width, rounding once to nearest even.
pub(super) fn resize_float(b: &mut Builder, value: Value, from: Cell, to: Cell) -> Value {
    match (from.bits(), to.bits()) {
        (64, 16) => {
            let half = math::f64_to_half(b, value);
            b.from_half(half)
        }
        (64, 32) => b.narrow_float(value),
        (32, 16) => narrow(b, to, value),
        (16 | 32, 64) => b.widen_float(value),
        _ => value,
    }
}

/// The bits of a cell, as a zero-extended integer.
pub(super) fn to_bits(b: &mut Builder, cell: Cell, value: Value) -> Value {
    match cell {
        Cell::Bool => {
            let (one, zero) = (b.u32(1), b.u32(0));
            b.select(value, one, zero)
        }
        Cell::F16 => b.to_half(value),
        _ => b.as_int(value),
    }
}

pub(super) fn from_bits(b: &mut Builder, cell: Cell, bits: Value) -> Value {
    match cell {
        Cell::Bool => {
            let zero = b.u32(0);
            b.ne(bits, zero)
        }
        Cell::F16 => b.from_half(bits),
        Cell::Float(_) => b.as_float(bits),
        _ => bits,
    }
}

/// Narrows a float with a directed rounding: to nearest, then one step if that went the wrong way.
fn round_directed(b: &mut Builder, value: Value, from: Cell, to: Cell, mode: FPRoundingMode) -> Value {
    let nearest = resize_float(b, value, from, to);
    let (widened, zero) = (resize_float(b, nearest, to, from), float_like(b, value, 0.0));
    let away_from_zero = match mode {
        FPRoundingMode::RTP => b.gt(value, zero),
        FPRoundingMode::RTN => b.lt(value, zero),
        _ => b.bool(false),
    };
    let (rounded, exact) = (b.abs(widened), b.abs(value));
    let (shrank, grew) = (b.lt(rounded, exact), b.gt(rounded, exact));
    let (step_up, step_down) = (b.and(shrank, away_from_zero), b.and_not(grew, away_from_zero));
    let bits = to_bits(b, to, nearest);
    let (larger, smaller) = (b.add_imm(bits, 1), b.add_imm(bits, -1));
    let raised = b.select(step_up, larger, bits);
    let stepped = b.select(step_down, smaller, raised);
    from_bits(b, to, stepped)
}

fn quantize(b: &mut Builder, value: Value) -> Value {
    let (half, smallest, sign_bit) = (narrow(b, Cell::F16, value), b.f32(SMALLEST_NORMAL_HALF as f32), b.f32(-0.0));
    let magnitude = b.abs(half);
    let (is_tiny, zero) = (b.lt(magnitude, smallest), b.and(half, sign_bit));
    b.select(is_tiny, zero, half)
}

/// Cuts or joins zero-extended integers into those of another width, lowest first.
fn regroup(b: &mut Builder, mut parts: Values, mut from_bits: u32, to_bits: u32) -> Values {
    while from_bits > to_bits {
        from_bits /= 2;
        let halves = |whole| match from_bits {
            32 => [b.low_half(whole), b.high_half(whole)],
            _ => [b.and_imm(whole, (1 << from_bits) - 1), b.shr_imm(whole, from_bits)],
        };
        parts = parts.into_iter().flat_map(halves).collect();
    }
    while from_bits < to_bits {
        let whole = |pair: &[Value]| {
            if from_bits == 32 {
                return b.join_halves(pair[0], pair[1]);
            }
            let high = b.shl_imm(pair[1], from_bits);
            b.or(pair[0], high)
        };
        parts = parts.chunks_exact(2).map(whole).collect();
        from_bits *= 2;
    }
    parts
}

impl Emitter<'_> {
    pub fn convert(&mut self, inst: Instruction<'_>) -> Result<()> {
        let signed = matches!(inst.op, Op::ConvertFToS | Op::ConvertSToF | Op::SConvert);
        let gives_int = matches!(inst.op, Op::ConvertFToS | Op::ConvertFToU | Op::SConvert | Op::UConvert);
        let to = self.result_cell(inst, if gives_int { Cell::is_int } else { Cell::is_float })?;
        let operands = inst.rest(2);
        let values = match inst.op {
            Op::UConvert | Op::SConvert => {
                self.map(operands, Cell::is_int, &|b, from, [x]| resize_int(b, x, from, to, signed))?
            }
            Op::ConvertFToS | Op::ConvertFToU => self.map(operands, Cell::is_float, &|b, _, [x]| {
                let fits_i32 = to.bits() < 32 || (to.bits() == 32 && signed);
                if fits_i32 { b.to_i32(x) } else { math::float_to_int(b, x, signed, to.held_as()) }
            })?,
            Op::ConvertSToF | Op::ConvertUToF => self.map(operands, Cell::is_int, &|b, from, [x]| {
                let x = resize_int(b, x, from, from, signed);
                math::int_to_float(b, x, signed || from.bits() < 32, to.held_as())
            })?,
            Op::QuantizeToF16 => self.map(operands, |cell| cell.held_as() == Type::F32, &|b, _, [x]| quantize(b, x))?,
            _ => {
                let mode = self.module.decorations.of(inst.result()?).get(Decoration::FPRoundingMode);
                let mode = mode.map(|mode| decode("rounding mode", mode, FPRoundingMode::from_u32)).transpose()?;
                self.map(operands, Cell::is_float, &|b, from, [x]| match mode {
                    Some(mode) if mode != FPRoundingMode::RTE && to.bits() < from.bits() => {
                        round_directed(b, x, from, to, mode)
                    }
                    _ => resize_float(b, x, from, to),
                })?
            }
        };
        self.computed(inst, values)
    }

    pub fn bitcast(&mut self, inst: Instruction<'_>) -> Result<()> {
        let values = self.cast_bits(inst.word(2)?, inst)?;
        self.moved(inst, values)
    }

    /// The bits of `operand` as a value of the instruction's result type.
    pub fn cast_bits(&mut self, operand: u32, inst: Instruction<'_>) -> Result<Values> {
        let (source, values) = self.flat(operand)?;
        let (from, to) = (self.module.cells(source)?, self.module.cells(inst.result_type()?)?);
        let is_plain = |cells: &[Cell]| {
            matches!(cells.first(), Some(Cell::Int(_) | Cell::Float(_) | Cell::Address))
                && cells.iter().all(|&cell| cell == cells[0])
        };
        require(is_plain(&from) && is_plain(&to), "only numbers and physical pointers can be cast")?;
        let bits: Values = values.into_iter().map(|value| to_bits(self.b, from[0], value)).collect();
        let bits = if matches!(inst.op, Op::ConvertPtrToU | Op::ConvertUToPtr) {
            require(from.len() == 1 && to.len() == 1, "a scalar is needed")?;
            let resized = resize_int(self.b, bits[0], from[0], to[0], false);
            Values::from_slice(&[narrow(self.b, Cell::Int(to[0].bits() as u8), resized)])
        } else {
            require(from.len() as u32 * from[0].bits() == to.len() as u32 * to[0].bits(), "a cast changes the size")?;
            regroup(self.b, bits, from[0].bits(), to[0].bits())
        };
        Ok(bits.into_iter().map(|bits| from_bits(self.b, to[0], bits)).collect())
    }
}
