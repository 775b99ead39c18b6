//! Float arithmetic and comparisons.
//!
//! A sum fuses with a multiplication that is directly its operand, the first if both are. The rule looks at nothing
//! but the expression, so equal expressions in different shaders give equal bits.

use lanes::{Builder, Value};
use spirv::{Decoration, Op};

use super::Emitter;
use super::values::{Values, float_like};
use crate::error::{Result, require};
use crate::module::{Cell, Instruction};

pub(super) fn is_infinite(b: &mut Builder, x: Value) -> Value {
    let (magnitude, infinity) = (b.abs(x), float_like(b, x, f64::INFINITY));
    b.eq(magnitude, infinity)
}

/// The lesser or greater of two floats. A NaN loses to a number.
pub(super) fn extreme_number(
    b: &mut Builder,
    extreme: fn(&mut Builder, Value, Value) -> Value,
    [x, y]: [Value; 2],
) -> Value {
    let (plain, y_is_nan) = (extreme(b, x, y), b.ne(y, y));
    b.select(y_is_nan, x, plain)
}

fn binary(b: &mut Builder, op: Op, x: Value, y: Value) -> Value {
    let opposite = |b: &mut Builder, op| {
        let holds = binary(b, op, x, y);
        b.not(holds)
    };
    match op {
        Op::FRem | Op::FMod => {
            let quotient = b.div(x, y);
            let whole = if op == Op::FRem { b.trunc(quotient) } else { b.floor(quotient) };
            let multiple = b.mul(whole, y);
            b.sub(x, multiple)
        }
        Op::FOrdEqual => b.eq(x, y),
        Op::FOrdLessThan => b.lt(x, y),
        Op::FOrdGreaterThan => b.gt(x, y),
        Op::FOrdLessThanEqual => b.le(x, y),
        Op::FOrdGreaterThanEqual => b.ge(x, y),
        Op::FOrdNotEqual => {
            let (less, greater) = (b.lt(x, y), b.gt(x, y));
            b.or(less, greater)
        }
        Op::FUnordEqual => opposite(b, Op::FOrdNotEqual),
        Op::FUnordLessThan => opposite(b, Op::FOrdGreaterThanEqual),
        Op::FUnordGreaterThan => opposite(b, Op::FOrdLessThanEqual),
        Op::FUnordLessThanEqual => opposite(b, Op::FOrdGreaterThan),
        Op::FUnordGreaterThanEqual => opposite(b, Op::FOrdLessThan),
        _ => b.ne(x, y),
    }
}

impl Emitter<'_> {
    pub fn float_operation(&mut self, inst: Instruction<'_>) -> Result<()> {
        let operands = inst.rest(2);
        let values = match inst.op {
            Op::FMul | Op::VectorTimesScalar | Op::MatrixTimesScalar => return self.multiply(inst),
            Op::FAdd | Op::FSub => self.sum(inst)?,
            Op::FDiv => self.quotient(inst)?,
            Op::FNegate => self.map(operands, Cell::is_float, &|b, _, [x]| b.neg(x))?,
            Op::IsNan => self.map(operands, Cell::is_float, &|b, _, [x]| b.ne(x, x))?,
            Op::IsInf => self.map(operands, Cell::is_float, &|b, _, [x]| is_infinite(b, x))?,
            op => self.map(operands, Cell::is_float, &|b, _, [x, y]| binary(b, op, x, y))?,
        };
        self.computed(inst, values)
    }

    /// Halves never fuse: they are rounded after each operation.
    pub fn may_fuse(&self, inst: Instruction<'_>, cell: Cell) -> Result<bool> {
        Ok(cell != Cell::F16 && !self.module.decorations.of(inst.result()?).has(Decoration::NoContraction))
    }

    fn multiply(&mut self, inst: Instruction<'_>) -> Result<()> {
        let (left, mut right) = (self.floats(inst.word(2)?)?, self.floats(inst.word(3)?)?);
        if inst.op != Op::FMul {
            right.values = Values::from_elem(right.values[0], left.values.len());
        }
        require(left.cell == right.cell && left.values.len() == right.values.len(), "operands differ in type")?;
        let products = left.values.iter().zip(&right.values).map(|(&x, &y)| self.b.mul(x, y)).collect();
        self.computed(inst, products)?;
        if self.may_fuse(inst, left.cell)? {
            self.set_factors(inst.result()?, &[left.values, right.values]);
        }
        Ok(())
    }

    /// Vulkan allows a quotient 2.5 ULP, and a product with the rounded reciprocal is within 1.5. That is quicker where
    /// the divisor is a constant, or one for a whole vector.
    fn quotient(&mut self, inst: Instruction<'_>) -> Result<Values> {
        let (cell, [dividends, divisors]) = self.alike(inst.rest(2), Cell::is_float)?;
        let may_invert = cell == Cell::F32 && self.may_fuse(inst, cell)?;
        let is_shared = divisors.len() > 2 && divisors.iter().all(|&divisor| divisor == divisors[0]);
        let b = &mut *self.b;
        let component = |(&x, &y): (&Value, &Value)| {
            let has_reciprocal = |bits| f32::from_bits(bits as u32).recip().is_normal();
            if !(may_invert && b.as_constant(x).is_none() && b.as_constant(y).map_or(is_shared, has_reciprocal)) {
                return b.div(x, y);
            }
            let one = b.f32(1.0);
            let reciprocal = b.div(one, y);
            b.mul(x, reciprocal)
        };
        Ok(dividends.iter().zip(&divisors).map(component).collect())
    }

    fn sum(&mut self, inst: Instruction<'_>) -> Result<Values> {
        let (cell, [left, right]) = self.alike(inst.rest(2), Cell::is_float)?;
        let (mut left_factors, mut right_factors) = (None, None);
        if self.may_fuse(inst, cell)? {
            (left_factors, right_factors) = (self.factors(inst.word(2)?), self.factors(inst.word(3)?));
        }
        let (b, subtract) = (&mut *self.b, inst.op == Op::FSub);
        let component = |at: usize| match (&left_factors, &right_factors) {
            (Some([x, y]), _) => {
                let addend = if subtract { b.neg(right[at]) } else { right[at] };
                b.fma(x[at], y[at], addend)
            }
            (None, Some([x, y])) => {
                let factor = if subtract { b.neg(x[at]) } else { x[at] };
                b.fma(factor, y[at], left[at])
            }
            _ if subtract => b.sub(left[at], right[at]),
            _ => b.add(left[at], right[at]),
        };
        Ok((0..left.len()).map(component).collect())
    }
}
