//! Integer, bit and logical operations.

use lanes::{Builder, Type, Value, math};
use smallvec::smallvec;
use spirv::Op;

use super::Emitter;
use super::conversions::resize_int;
use super::values::{Binary, Numbers, Values, extend_sign, int_like};
use crate::error::{Result, require};
use crate::module::{Cell, Instruction};

fn binary(b: &mut Builder, op: Op, cell: Cell, x: Value, y: Value) -> Value {
    let (signed, operation): (bool, Binary) = match op {
        Op::IAdd => (false, Builder::add),
        Op::ISub => (false, Builder::sub),
        Op::IMul => (false, Builder::mul),
        Op::UDiv => (false, Builder::udiv),
        Op::UMod => (false, Builder::urem),
        Op::SDiv => (true, Builder::sdiv),
        Op::SRem => (true, Builder::srem),
        Op::SMod => (true, modulo),
        Op::BitwiseOr | Op::LogicalOr => (false, Builder::or),
        Op::BitwiseAnd | Op::LogicalAnd => (false, Builder::and),
        Op::BitwiseXor => (false, Builder::xor),
        Op::IEqual | Op::LogicalEqual => (false, Builder::eq),
        Op::ULessThan => (false, Builder::ult),
        Op::ULessThanEqual => (false, Builder::ule),
        Op::UGreaterThan => (false, Builder::ugt),
        Op::UGreaterThanEqual => (false, Builder::uge),
        Op::SLessThan => (true, Builder::lt),
        Op::SLessThanEqual => (true, Builder::le),
        Op::SGreaterThan => (true, Builder::gt),
        Op::SGreaterThanEqual => (true, Builder::ge),
        _ => (false, Builder::ne),
    };
    let [x, y] = [x, y].map(|value| if signed { extend_sign(b, cell, value) } else { value });
    operation(b, x, y)
}

/// The remainder that has the divisor's sign.
fn modulo(b: &mut Builder, x: Value, y: Value) -> Value {
    let (remainder, zero) = (b.srem(x, y), int_like(b, x, 0));
    let signs = b.xor(remainder, y);
    let (differ, inexact) = (b.lt(signs, zero), b.ne(remainder, zero));
    let (wrong_side, moved) = (b.and(differ, inexact), b.add(remainder, y));
    b.select(wrong_side, moved, remainder)
}

/// The sum of two values of a `cell`'s width, extended as `signed` says, clamped to that width.
fn saturating_add(b: &mut Builder, cell: Cell, signed: bool, x: Value, y: Value) -> Value {
    let sum = b.add(x, y);
    let most = int_like(b, x, (cell.mask() >> u32::from(signed)) as i64);
    if cell.bits() < 32 {
        let least = b.not(most);
        let above = b.max(sum, least);
        b.min(above, most)
    } else if signed {
        let (zero, sign) = (int_like(b, x, 0), b.sar_imm(x, cell.bits() - 1));
        let (x_changed, y_changed) = (b.xor(sum, x), b.xor(sum, y));
        let both_changed = b.and(x_changed, y_changed);
        let (overflowed, limit) = (b.lt(both_changed, zero), b.xor(most, sign));
        b.select(overflowed, limit, sum)
    } else {
        let carried = b.ult(sum, x);
        b.select(carried, most, sum)
    }
}

impl Emitter<'_> {
    pub fn integer_operation(&mut self, inst: Instruction<'_>) -> Result<()> {
        let operands = inst.rest(2);
        let values = match inst.op {
            Op::SNegate => self.map(operands, Cell::is_int, &|b, _, [x]| b.neg(x))?,
            Op::Not => self.map(operands, Cell::is_int, &|b, _, [x]| b.not(x))?,
            Op::BitCount => {
                let to = self.result_cell(inst, Cell::is_int)?;
                self.map(operands, Cell::is_int, &|b, _, [x]| {
                    let count = math::count_ones(b, x);
                    resize_int(b, count, Cell::I32, to, false)
                })?
            }
            Op::BitReverse => self.map(operands, Cell::is_int, &|b, cell, [x]| {
                let reversed = math::reverse_bits(b, x);
                b.shr_imm(reversed, 32u32.saturating_sub(cell.bits()))
            })?,
            op => self.map(operands, Cell::is_int, &|b, cell, [x, y]| binary(b, op, cell, x, y))?,
        };
        self.computed(inst, values)
    }

    pub fn logical(&mut self, inst: Instruction<'_>) -> Result<()> {
        let is_bool = |cell| cell == Cell::Bool;
        let values = match inst.op {
            Op::LogicalNot => self.map(inst.rest(2), is_bool, &|b, _, [x]| b.not(x))?,
            Op::Any | Op::All => {
                let combine = if inst.op == Op::Any { Builder::or } else { Builder::and };
                self.bools(inst.word(2)?)?.into_iter().reduce(|x, y| combine(self.b, x, y)).into_iter().collect()
            }
            op => self.map(inst.rest(2), is_bool, &|b, cell, [x, y]| binary(b, op, cell, x, y))?,
        };
        self.computed(inst, values)
    }

    pub fn shift(&mut self, inst: Instruction<'_>) -> Result<()> {
        let (Numbers { cell, values }, counts) = (self.ints(inst.word(2)?)?, self.i32s(inst.word(3)?)?);
        let component = |(value, count)| match inst.op {
            Op::ShiftLeftLogical => self.b.shl(value, count),
            Op::ShiftRightLogical => self.b.shr(value, count),
            _ => {
                let signed = extend_sign(self.b, cell, value);
                self.b.sar(signed, count)
            }
        };
        let values = values.into_iter().zip(counts).map(component).collect();
        self.computed(inst, values)
    }

    /// Empty and full fields need no case of their own, since a long shift moves everything out.
    pub fn bit_field(&mut self, inst: Instruction<'_>) -> Result<()> {
        let first = if inst.op == Op::BitFieldInsert { 4 } else { 3 };
        let (offset, count) = (self.index(inst.word(first)?)?, self.index(inst.word(first + 1)?)?);
        let low_bits = |b: &mut Builder, like: Value| {
            let ones = int_like(b, like, -1);
            let high = b.shl(ones, count);
            b.not(high)
        };
        let values = if inst.op == Op::BitFieldInsert {
            self.map(inst.rest(2), Cell::is_int, &|b, _, [base, inserted]| {
                let low = low_bits(b, base);
                let (field, moved) = (b.shl(low, offset), b.shl(inserted, offset));
                let (kept, new) = (b.and_not(base, field), b.and(moved, field));
                b.or(kept, new)
            })?
        } else {
            self.map(inst.rest(2), Cell::is_int, &|b, cell, [base]| {
                let (moved, low) = (b.shr(base, offset), low_bits(b, base));
                let field = b.and(moved, low);
                if inst.op == Op::BitFieldUExtract {
                    return field;
                }
                let width = b.u32(cell.bits().max(32));
                let unused = b.sub(width, count);
                let high = b.shl(field, unused);
                b.sar(high, unused)
            })?
        };
        self.computed(inst, values)
    }

    /// The operations whose result is a structure of low and high parts.
    pub fn extended_arithmetic(&mut self, inst: Instruction<'_>) -> Result<()> {
        let (cell, [left, right]) = self.alike(inst.rest(2), Cell::is_int)?;
        let (b, is_narrow) = (&mut *self.b, cell.bits() < 32);
        let (mut lows, mut highs) = (Values::new(), Values::new());
        for (x, y) in left.into_iter().zip(right) {
            let [x, y] =
                [x, y].map(|value| if inst.op == Op::SMulExtended { extend_sign(b, cell, value) } else { value });
            let low = match inst.op {
                Op::IAddCarry => b.add(x, y),
                Op::ISubBorrow => b.sub(x, y),
                _ => b.mul(x, y),
            };
            lows.push(low);
            highs.push(match inst.op {
                Op::UMulExtended | Op::SMulExtended | Op::IAddCarry if is_narrow => b.shr_imm(low, cell.bits()),
                Op::UMulExtended => b.umul_high(x, y),
                Op::SMulExtended => b.smul_high(x, y),
                _ => {
                    let wrapped = if inst.op == Op::IAddCarry { b.ult(low, x) } else { b.ult(x, y) };
                    let (one, zero) = (int_like(b, x, 1), int_like(b, x, 0));
                    b.select(wrapped, one, zero)
                }
            });
        }
        lows.extend(highs);
        self.computed(inst, lows)
    }

    pub fn integer_dot(&mut self, inst: Instruction<'_>) -> Result<()> {
        let to = self.result_cell(inst, Cell::is_int)?;
        let signs = [!matches!(inst.op, Op::UDot | Op::UDotAccSat), matches!(inst.op, Op::SDot | Op::SDotAccSat)];
        let (mut cell, mut vectors) = self.alike::<2>(inst.rest(2), Cell::is_int)?;
        // A scalar holds four packed bytes.
        if vectors[0].len() == 1 {
            require(cell == Cell::I32, "a packed vector has 32 bits")?;
            cell = Cell::Int(8);
            vectors = vectors
                .map(|packed| (0..4).map(|n| self.b.shuffle_bytes(packed[0], [Some(n), None, None, None])).collect());
        }
        let mut sum = self.b.constant(to.held_as(), 0);
        for (&x, &y) in vectors[0].iter().zip(&vectors[1]) {
            let (x, y) = (resize_int(self.b, x, cell, to, signs[0]), resize_int(self.b, y, cell, to, signs[1]));
            let product = self.b.mul(x, y);
            sum = self.b.add(sum, product);
        }
        if matches!(inst.op, Op::SDotAccSat | Op::UDotAccSat | Op::SUDotAccSat) {
            let start = self.flat_as(inst.word(4)?, inst.result_type()?)?[0];
            let start = resize_int(self.b, start, to, to, signs[0]);
            if to.held_as() == Type::I32 && to.bits() < 32 && !signs[0] {
                // An unsigned sum that passed 31 bits must not be taken for a negative one.
                let most = self.b.u32(to.mask() as u32);
                sum = self.b.umin(sum, most);
            }
            sum = saturating_add(self.b, to, signs[0], start, sum);
        }
        self.computed(inst, smallvec![sum])
    }
}
