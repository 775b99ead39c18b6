//! Moving cells: building, taking apart and choosing values.

use spirv::Op;

use super::Emitter;
use super::values::{Numbers, Operand, Values};
use crate::error::{Result, malformed, require};
use crate::module::{Cells, Id, Instruction, Shape, UNDEFINED_COMPONENT};

impl Emitter<'_> {
    pub fn composite(&mut self, inst: Instruction<'_>) -> Result<()> {
        let (module, ty) = (self.module, inst.result_type()?);
        let values = match inst.op {
            Op::CopyObject | Op::CopyLogical => {
                let (actual, operand) = self.operand(inst.word(2)?)?;
                if matches!(operand, Operand::Cells(_)) {
                    module.check_same_cells(actual, ty)?;
                }
                return self.define(inst.result()?, ty, operand);
            }
            Op::CompositeConstruct | Op::SampledImage => self.construct_value(ty, inst.rest(2))?,
            Op::CompositeExtract => {
                let (whole, values) = self.flat(inst.word(2)?)?;
                let (part, first) = module.part(whole, inst.rest(3))?;
                module.check_same_cells(part, ty)?;
                Values::from_slice(&values[first..][..module.ty(part)?.cell_count as usize])
            }
            Op::CompositeInsert => {
                let mut values = self.flat_as(inst.word(3)?, ty)?;
                let (part, first) = module.part(ty, inst.rest(4))?;
                let inserted = self.flat_as(inst.word(2)?, part)?;
                values[first..][..inserted.len()].copy_from_slice(&inserted);
                values
            }
            Op::Image => {
                let (source, values) = self.flat(inst.word(2)?)?;
                let shapes = (&module.ty(source)?.shape, &module.ty(ty)?.shape);
                require(matches!(shapes, (Shape::SampledImage(_), Shape::Image(_))), "a sampled image is needed")?;
                Values::from_slice(&values[..1])
            }
            Op::Select => self.select(inst)?,
            _ => {
                let Numbers { cell, values } = self.rearrange(inst)?;
                let result = module.ty(ty)?;
                require(
                    result.number == Some(cell) && result.cell_count as usize == values.len(),
                    "types do not match",
                )?;
                values
            }
        };
        self.moved(inst, values)
    }

    fn construct_value(&mut self, ty: Id, parts: &[Id]) -> Result<Values> {
        let wanted = self.module.cells(ty)?;
        let (mut cells, mut values) = (Cells::new(), Values::new());
        for &part in parts {
            let (part_type, part_values) = self.flat(part)?;
            cells.extend(self.module.cells(part_type)?);
            values.extend(part_values);
            require(values.len() <= wanted.len(), "a composite has too many parts")?;
        }
        require(cells == wanted, "the parts do not fit the composite")?;
        Ok(values)
    }

    fn select(&mut self, inst: Instruction<'_>) -> Result<Values> {
        let ty = inst.result_type()?;
        let conditions = self.bools(inst.word(2)?)?;
        require(conditions.len() == 1 || self.module.ty(ty)?.number.is_some(), "one condition is needed")?;
        let (yes, no) = (self.flat_as(inst.word(3)?, ty)?, self.flat_as(inst.word(4)?, ty)?);
        let choices = conditions.iter().cycle().zip(yes.into_iter().zip(no));
        Ok(choices.map(|(&condition, (yes, no))| self.b.select(condition, yes, no)).collect())
    }

    /// The operations on the components of a vector or matrix.
    fn rearrange(&mut self, inst: Instruction<'_>) -> Result<Numbers> {
        let Numbers { cell, mut values } = self.numbers(inst.word(2)?)?;
        let zero = self.b.constant(cell.held_as(), 0);
        let values = match inst.op {
            Op::VectorShuffle => {
                let second = self.numbers(inst.word(3)?)?;
                require(second.cell == cell, "operands differ in type")?;
                values.extend(second.values);
                let choose = |&index: &u32| match values.get(index as usize) {
                    None if index != UNDEFINED_COMPONENT => Err(malformed("an index is outside its composite")),
                    value => Ok(value.copied().unwrap_or(zero)),
                };
                inst.rest(4).iter().map(choose).collect::<Result<_>>()?
            }
            Op::VectorExtractDynamic => {
                let index = self.index(inst.word(3)?)?;
                let mut chosen = zero;
                for (position, value) in (0..).zip(values) {
                    let here = self.equals(index, position);
                    chosen = self.b.select(here, value, chosen);
                }
                Values::from_slice(&[chosen])
            }
            Op::VectorInsertDynamic => {
                let (inserted, index) = (self.numbers(inst.word(3)?)?, self.index(inst.word(4)?)?);
                require(inserted.cell == cell, "operands differ in type")?;
                for (position, value) in (0..).zip(&mut values) {
                    let here = self.equals(index, position);
                    *value = self.b.select(here, inserted.values[0], *value);
                }
                values
            }
            _ => {
                let matrix = self.matrix(inst.word(2)?)?;
                (0..matrix.rows).flat_map(|row| matrix.row(row)).collect()
            }
        };
        Ok(Numbers { cell, values })
    }

    /// Compares an `I32` with a constant.
    pub fn equals(&mut self, value: lanes::Value, constant: u32) -> lanes::Value {
        let constant = self.b.u32(constant);
        self.b.eq(value, constant)
    }
}
