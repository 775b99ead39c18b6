//! Constants, with specialisation done. They are kept as the bits of their cells.

use half::f16;
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};
use spirv::{BuiltIn, Decoration, Op};

use super::{Cell, Definition, Id, Instruction, Module};
use crate::error::{Result, decode, malformed, require, unsupported};
use crate::limits;

pub(crate) type Bits = SmallVec<[u64; 16]>;

/// The index of a component that a shuffle leaves undefined.
pub(crate) const UNDEFINED_COMPONENT: u32 = u32::MAX;

fn signed(bits: u64, cell: Cell) -> i64 {
    let unused = 64 - cell.bits();
    (bits << unused) as i64 >> unused
}

fn hold_half(half: f16) -> u64 {
    half.to_f32().to_bits().into()
}

/// One component of an `OpSpecConstantOp`, whose first operand is a `from`. It need not be masked.
fn evaluate(op: Op, from: Cell, to: Cell, a: u64, b: u64) -> Result<u64> {
    let (signed_a, signed_b) = (signed(a, from), signed(b, from));
    let float = if from.bits() == 64 { f64::from_bits(a) } else { f32::from_bits(a as u32).into() };
    let remainder = if signed_b == 0 { signed_a } else { signed_a.wrapping_rem(signed_b) };
    Ok(match op {
        Op::UConvert => a,
        Op::SConvert => signed_a as u64,
        Op::FConvert => match to.bits() {
            16 => hold_half(f16::from_f64(float)),
            32 => (float as f32).to_bits().into(),
            _ => float.to_bits(),
        },
        Op::QuantizeToF16 => match f16::from_f64(float) {
            half if half.classify() == std::num::FpCategory::Subnormal => hold_half(f16::ZERO.copysign(half)),
            half => hold_half(half),
        },
        Op::SNegate => a.wrapping_neg(),
        Op::Not => !a,
        Op::IAdd => a.wrapping_add(b),
        Op::ISub => a.wrapping_sub(b),
        Op::IMul => a.wrapping_mul(b),
        Op::UDiv => a.checked_div(b).unwrap_or(u64::MAX),
        Op::UMod => a.checked_rem(b).unwrap_or(a),
        Op::SDiv if signed_b == 0 => u64::MAX,
        Op::SDiv => signed_a.wrapping_div(signed_b) as u64,
        Op::SMod if remainder != 0 && (remainder < 0) != (signed_b < 0) => remainder.wrapping_add(signed_b) as u64,
        Op::SRem | Op::SMod => remainder as u64,
        Op::ShiftLeftLogical => a.unbounded_shl(b.min(64) as u32),
        Op::ShiftRightLogical => a.unbounded_shr(b.min(64) as u32),
        Op::ShiftRightArithmetic => (signed_a >> b.min(63)) as u64,
        Op::BitwiseOr | Op::LogicalOr => a | b,
        Op::BitwiseAnd | Op::LogicalAnd => a & b,
        Op::BitwiseXor => a ^ b,
        Op::LogicalNot => (a == 0).into(),
        Op::IEqual | Op::LogicalEqual => (a == b).into(),
        Op::INotEqual | Op::LogicalNotEqual => (a != b).into(),
        Op::ULessThan => (a < b).into(),
        Op::UGreaterThan => (a > b).into(),
        Op::ULessThanEqual => (a <= b).into(),
        Op::UGreaterThanEqual => (a >= b).into(),
        Op::SLessThan => (signed_a < signed_b).into(),
        Op::SGreaterThan => (signed_a > signed_b).into(),
        Op::SLessThanEqual => (signed_a <= signed_b).into(),
        Op::SGreaterThanEqual => (signed_a >= signed_b).into(),
        other => return Err(unsupported("specialisation operation", other)),
    })
}

impl Module {
    /// The type and cells of a constant.
    pub fn constant(&self, id: Id) -> Result<(Id, Bits)> {
        match self.definition(id) {
            Definition::Constant { ty, start } => {
                let cell_count = self.ty(ty)?.cell_count as usize;
                self.count_visits(cell_count)?;
                Ok((ty, Bits::from_slice(&self.constants[start as usize..][..cell_count])))
            }
            Definition::Null { ty } => Ok((ty, smallvec![0; self.cells(ty)?.len()])),
            _ => Err(malformed("a constant is needed")),
        }
    }

    /// An integer constant. One too large for 32 bits saturates.
    pub fn constant_u32(&self, id: Id) -> Result<u32> {
        let (ty, bits) = self.constant(id)?;
        require(bits.len() == 1 && self.ty(ty)?.number.is_some_and(Cell::is_int), "an integer constant is needed")?;
        Ok(bits[0].try_into().unwrap_or(u32::MAX))
    }

    fn constant_as(&self, id: Id, ty: Id) -> Result<Bits> {
        let (actual, bits) = self.constant(id)?;
        self.check_same_cells(actual, ty)?;
        Ok(bits)
    }

    fn constant_numbers(&self, id: Id) -> Result<(Cell, Bits)> {
        let (ty, bits) = self.constant(id)?;
        Ok((self.number(ty)?, bits))
    }

    /// The component of a scalar, vector or matrix type.
    pub fn number(&self, ty: Id) -> Result<Cell> {
        self.ty(ty)?.number.ok_or_else(|| malformed("a scalar, vector or matrix is needed"))
    }

    pub(super) fn declare_constant(&mut self, inst: Instruction<'_>, chosen: &FxHashMap<u32, u64>) -> Result<()> {
        let (ty, id) = (inst.result_type()?, inst.result()?);
        let cell_count = self.ty(ty)?.cell_count;
        let decorated = self.decorations.of(id);
        let spec_id = decorated.get(Decoration::SpecId);
        let chosen = spec_id.and_then(|spec_id| chosen.get(&spec_id)).copied();
        let bits = match inst.op {
            Op::ConstantNull | Op::Undef => return self.define(id, Definition::Null { ty }),
            Op::ConstantTrue | Op::ConstantFalse | Op::SpecConstantTrue | Op::SpecConstantFalse => {
                require(self.number(ty)? == Cell::Bool, "a Boolean type is needed")?;
                let default = matches!(inst.op, Op::ConstantTrue | Op::SpecConstantTrue);
                smallvec![chosen.map_or(default, |bits| bits != 0).into()]
            }
            Op::Constant | Op::SpecConstant => {
                let cell = self.number(ty)?;
                require(cell != Cell::Bool, "a numeric type is needed")?;
                let high = if cell.bits() == 64 { inst.word(3)? } else { 0 };
                let bits = chosen.unwrap_or(u64::from(high) << 32 | u64::from(inst.word(2)?)) & cell.mask();
                smallvec![if cell == Cell::F16 { hold_half(f16::from_bits(bits as u16)) } else { bits }]
            }
            Op::SpecConstantOp => self.operate(ty, inst)?,
            _ => {
                limits::VALUE_CELLS.check(cell_count)?;
                let mut bits = Bits::new();
                for (index, &part) in (0..).zip(inst.rest(2)) {
                    bits.extend(self.constant_as(part, self.part(ty, &[index])?.0)?);
                }
                bits
            }
        };
        require(bits.len() == cell_count as usize, "a constant does not fit its type")?;
        if decorated.get(Decoration::BuiltIn) == Some(BuiltIn::WorkgroupSize as u32) {
            require(bits.len() == 3, "the workgroup size has three components")?;
            self.workgroup_size = Some([0, 1, 2].map(|axis| bits[axis] as u32));
        }
        let start = self.constants.len() as u32;
        self.constants.extend(bits);
        limits::CONSTANT_CELLS.check(self.constants.len())?;
        self.define(id, Definition::Constant { ty, start })
    }

    fn operate(&self, ty: Id, inst: Instruction<'_>) -> Result<Bits> {
        match decode("opcode", inst.word(2)?, Op::from_u32)? {
            Op::CompositeExtract => {
                let (whole, bits) = self.constant(inst.word(3)?)?;
                let (part, first) = self.part(whole, inst.rest(4))?;
                self.check_same_cells(part, ty)?;
                Ok(Bits::from_slice(&bits[first..][..self.ty(part)?.cell_count as usize]))
            }
            Op::CompositeInsert => {
                let mut bits = self.constant_as(inst.word(4)?, ty)?;
                let (part, first) = self.part(ty, inst.rest(5))?;
                let inserted = self.constant_as(inst.word(3)?, part)?;
                bits[first..][..inserted.len()].copy_from_slice(&inserted);
                Ok(bits)
            }
            Op::VectorShuffle => {
                let (first, second) = (self.constant_numbers(inst.word(3)?)?, self.constant_numbers(inst.word(4)?)?);
                require(first.0 == self.number(ty)? && first.0 == second.0, "types do not match")?;
                let choose = |&index: &u32| match first.1.iter().chain(&second.1).nth(index as usize) {
                    None if index != UNDEFINED_COMPONENT => Err(malformed("an index is outside its composite")),
                    bits => Ok(bits.copied().unwrap_or(0)),
                };
                inst.rest(5).iter().map(choose).collect()
            }
            Op::Select => {
                let conditions = self.constant_numbers(inst.word(3)?)?.1;
                let (yes, no) = (self.constant_as(inst.word(4)?, ty)?, self.constant_as(inst.word(5)?, ty)?);
                require(conditions.len() == 1 || self.ty(ty)?.number.is_some(), "one condition is needed")?;
                let choices = conditions.iter().cycle().zip(yes.into_iter().zip(no));
                Ok(choices.map(|(&condition, (yes, no))| if condition != 0 { yes } else { no }).collect())
            }
            op => {
                let to = self.number(ty)?;
                let mask = match to {
                    Cell::Bool => 1,
                    Cell::F16 => Cell::F32.mask(),
                    _ => to.mask(),
                };
                let (from, first) = self.constant_numbers(inst.word(3)?)?;
                let second = self.constant_numbers(inst.word(4).or(inst.word(3))?)?.1;
                first.iter().zip(second).map(|(&a, b)| Ok(evaluate(op, from, to, a, b)? & mask)).collect()
            }
        }
    }
}
