//! What ids stand for, and typed access to operands and results.

use lanes::{Builder, Type, Value};
use smallvec::SmallVec;

use super::Emitter;
use super::pointers::Pointer;
use crate::error::{Result, malformed, require};
use crate::module::{Cell, Definition, Id, Instruction};

/// The cells of a value, in order. Matrices go by columns.
pub(super) type Values = SmallVec<[Value; 16]>;

/// An operation on two values.
pub(super) type Binary = fn(&mut Builder, Value, Value) -> Value;

#[derive(Clone, Copy, Default)]
enum Content {
    #[default]
    Unset,
    Cells {
        start: u32,
        count: u32,
    },
    /// Like `Cells`, and followed by the cells of its two factors.
    Product {
        start: u32,
        count: u32,
    },
    Pointer(u32),
}

#[derive(Clone, Copy, Default)]
pub(super) struct Entry {
    ty: Id,
    content: Content,
    /// The construct in which it was made, as a place in the stack of scopes and a serial number.
    depth: u32,
    scope: u32,
    first_carrier: Option<u32>,
}

/// A scalar, vector or matrix.
pub(super) struct Numbers {
    pub cell: Cell,
    pub values: Values,
}

/// A value as it is passed on, with all that is known about a pointer.
pub(super) enum Operand {
    Cells(Values),
    Pointer(Pointer),
}

/// Gives a narrow integer its sign, in all 32 bits.
pub(super) fn extend_sign(b: &mut Builder, cell: Cell, value: Value) -> Value {
    if cell.bits() >= 32 {
        return value;
    }
    let high = b.shl_imm(value, 32 - cell.bits());
    b.sar_imm(high, 32 - cell.bits())
}

/// Brings the result of a 32-bit operation back to the range or precision of a narrow type.
pub(super) fn narrow(b: &mut Builder, cell: Cell, value: Value) -> Value {
    match cell {
        Cell::Int(8 | 16) => b.and_imm(value, cell.mask()),
        Cell::F16 => {
            let half = b.to_half(value);
            b.from_half(half)
        }
        _ => value,
    }
}

/// An integer constant of the same type as `like`.
pub(super) fn int_like(b: &mut Builder, like: Value, constant: i64) -> Value {
    if b.type_of(like) == Type::I64 { b.u64(constant as u64) } else { b.i32(constant as i32) }
}

/// A float constant of the same type as `like`.
pub(super) fn float_like(b: &mut Builder, like: Value, constant: f64) -> Value {
    if b.type_of(like) == Type::F64 { b.f64(constant) } else { b.f32(constant as f32) }
}

/// The conjunction of a condition with one that may be absent.
pub(super) fn both(b: &mut Builder, first: Option<Value>, second: Value) -> Value {
    first.map_or(second, |first| b.and(first, second))
}

/// A signed integer as an `I32`. One that does not fit saturates, so it never wraps into range.
pub(super) fn saturate_to_i32(b: &mut Builder, cell: Cell, value: Value) -> Value {
    if cell.bits() < 64 {
        return extend_sign(b, cell, value);
    }
    let (least, most) = (int_like(b, value, i32::MIN.into()), int_like(b, value, i32::MAX.into()));
    let above = b.max(value, least);
    let clamped = b.min(above, most);
    b.low_half(clamped)
}

impl Emitter<'_> {
    fn is_visible(&self, entry: &Entry) -> bool {
        self.scopes.get(entry.depth as usize) == Some(&entry.scope)
    }

    pub fn operand(&mut self, id: Id) -> Result<(Id, Operand)> {
        let entry = self.entries.get(id as usize).copied().unwrap_or_default();
        let mut operand = match entry.content {
            Content::Unset => return self.module_operand(id),
            Content::Cells { start, count } | Content::Product { start, count } => {
                self.work += count as usize;
                Operand::Cells(Values::from_slice(&self.cells[start as usize..][..count as usize]))
            }
            Content::Pointer(index) => Operand::Pointer(self.pointers[index as usize]),
        };
        if !self.is_visible(&entry) {
            let first = entry.first_carrier.ok_or_else(|| malformed("a use is not dominated by its definition"))?;
            let mut carriers = self.carriers[first as usize..].iter();
            operand.for_each_value(|value| {
                if let Some(&Some(carrier)) = carriers.next() {
                    *value = self.b.get(carrier);
                }
            });
        }
        Ok((entry.ty, operand))
    }

    /// A constant or a global variable.
    fn module_operand(&mut self, id: Id) -> Result<(Id, Operand)> {
        match self.module.definition(id) {
            Definition::Global { ty, .. } => Ok((ty, Operand::Pointer(self.global_pointer(id, ty)?))),
            Definition::Constant { .. } | Definition::Null { .. } => {
                let (ty, bits) = self.module.constant(id)?;
                let cells = self.module.cells(ty)?;
                let values: Values =
                    cells.iter().zip(bits).map(|(c, bits)| self.b.constant(c.held_as(), bits)).collect();
                let content = self.keep(&values);
                self.entries[id as usize] = Entry { ty, content, ..Entry::default() };
                Ok((ty, Operand::Cells(values)))
            }
            _ => Err(malformed("an operand is not a value, or is used before its definition")),
        }
    }

    /// The type and cells of any value.
    pub fn flat(&mut self, id: Id) -> Result<(Id, Values)> {
        match self.operand(id)? {
            (ty, Operand::Cells(values)) => Ok((ty, values)),
            (ty, Operand::Pointer(pointer)) => Ok((ty, self.flatten_pointer(ty, pointer)?)),
        }
    }

    pub fn flat_as(&mut self, id: Id, ty: Id) -> Result<Values> {
        let (actual, values) = self.flat(id)?;
        self.module.check_same_cells(actual, ty)?;
        Ok(values)
    }

    pub fn pointer(&mut self, id: Id) -> Result<Pointer> {
        match self.operand(id)? {
            (_, Operand::Pointer(pointer)) => Ok(pointer),
            (ty, Operand::Cells(values)) => self.pointer_from_cells(ty, &values),
        }
    }

    pub fn numbers(&mut self, id: Id) -> Result<Numbers> {
        let (ty, values) = self.flat(id)?;
        Ok(Numbers { cell: self.module.number(ty)?, values })
    }

    fn numbers_that(&mut self, id: Id, accept: fn(Cell) -> bool) -> Result<Numbers> {
        let numbers = self.numbers(id)?;
        require(accept(numbers.cell), "an operand has a wrong type")?;
        Ok(numbers)
    }

    pub fn ints(&mut self, id: Id) -> Result<Numbers> {
        self.numbers_that(id, Cell::is_int)
    }

    pub fn floats(&mut self, id: Id) -> Result<Numbers> {
        self.numbers_that(id, Cell::is_float)
    }

    pub fn bools(&mut self, id: Id) -> Result<Values> {
        Ok(self.numbers_that(id, |cell| cell == Cell::Bool)?.values)
    }

    /// Floats that are held as `F32`.
    pub fn f32s(&mut self, id: Id) -> Result<Values> {
        Ok(self.numbers_that(id, |cell| cell.held_as() == Type::F32)?.values)
    }

    /// Signed integers of any width, as `I32`.
    pub fn i32s(&mut self, id: Id) -> Result<Values> {
        let Numbers { cell, values } = self.ints(id)?;
        Ok(values.iter().map(|&value| saturate_to_i32(self.b, cell, value)).collect())
    }

    pub fn index(&mut self, id: Id) -> Result<Value> {
        Ok(self.i32s(id)?[0])
    }

    /// Operands of one type, whose component passes `accept`.
    pub fn alike<const N: usize>(&mut self, ids: &[Id], accept: fn(Cell) -> bool) -> Result<(Cell, [Values; N])> {
        require(ids.len() >= N, "an operand is missing")?;
        let Numbers { cell, values } = self.numbers_that(ids[0], accept)?;
        let mut all = [const { Values::new_const() }; N];
        all[0] = values;
        for index in 1..N {
            let next = self.numbers(ids[index])?;
            require(next.cell == cell && next.values.len() == all[0].len(), "operands differ in type")?;
            all[index] = next.values;
        }
        Ok((cell, all))
    }

    /// Applies `operation` to each component of operands of one type.
    pub fn map<const N: usize>(
        &mut self,
        ids: &[Id],
        accept: fn(Cell) -> bool,
        operation: &dyn Fn(&mut Builder, Cell, [Value; N]) -> Value,
    ) -> Result<Values> {
        let (cell, all) = self.alike::<N>(ids, accept)?;
        Ok((0..all[0].len()).map(|at| operation(self.b, cell, std::array::from_fn(|n| all[n][at]))).collect())
    }

    /// The two factors of a value that is directly the result of a multiplication that may be fused.
    pub fn factors(&self, id: Id) -> Option<[Values; 2]> {
        let entry = self.entries.get(id as usize).filter(|entry| self.is_visible(entry))?;
        let Content::Product { start, count } = entry.content else { return None };
        Some([1, 2].map(|n| Values::from_slice(&self.cells[(start + n * count) as usize..][..count as usize])))
    }

    /// Records the factors of the value that was defined last.
    pub fn set_factors(&mut self, id: Id, factors: &[Values; 2]) {
        let entry = &mut self.entries[id as usize];
        if let Content::Cells { start, count } = entry.content {
            entry.content = Content::Product { start, count };
            self.cells.extend(factors.iter().flatten());
        }
    }

    fn keep(&mut self, values: &[Value]) -> Content {
        let start = self.cells.len() as u32;
        self.cells.extend_from_slice(values);
        self.work += values.len();
        Content::Cells { start, count: values.len() as u32 }
    }

    /// Gives a result its value, which the caller has checked to be of type `ty`.
    pub fn define(&mut self, id: Id, ty: Id, mut operand: Operand) -> Result<()> {
        let Definition::Local { escapes, .. } = self.module.definition(id) else {
            return Err(malformed("a result has no id"));
        };
        let first_carrier = escapes.then_some(self.carriers.len() as u32);
        if escapes {
            operand.for_each_value(|&mut value| {
                self.carriers.push(self.b.as_constant(value).is_none().then(|| self.b.var_from(value)));
            });
        }
        let content = match operand {
            Operand::Cells(values) => self.keep(&values),
            Operand::Pointer(pointer) => {
                self.pointers.push(pointer);
                Content::Pointer(self.pointers.len() as u32 - 1)
            }
        };
        let depth = self.scopes.len() - 1;
        self.entries[id as usize] =
            Entry { ty, content, depth: depth as u32, scope: self.scopes[depth], first_carrier };
        Ok(())
    }

    /// Defines an instruction's result from cells that were moved, and are known to fit its type.
    pub fn moved(&mut self, inst: Instruction<'_>, values: Values) -> Result<()> {
        self.define(inst.result()?, inst.result_type()?, Operand::Cells(values))
    }

    /// Checks that computed values fit a type made of numbers, and narrows them to it.
    pub fn fit(&mut self, ty: Id, mut values: Values) -> Result<Values> {
        let cells = self.module.cells(ty)?;
        require(cells.len() == values.len(), "the result has a wrong number of components")?;
        for (cell, value) in cells.into_iter().zip(&mut values) {
            let is_number = matches!(cell, Cell::Bool | Cell::Int(_) | Cell::Float(_));
            require(is_number && cell.held_as() == self.b.type_of(*value), "the result has a wrong type")?;
            *value = narrow(self.b, cell, *value);
        }
        Ok(values)
    }

    /// Defines an instruction's result from computed values.
    pub fn computed(&mut self, inst: Instruction<'_>, values: Values) -> Result<()> {
        let values = self.fit(inst.result_type()?, values)?;
        self.moved(inst, values)
    }

    /// The component of an instruction's result, which passes `accept`.
    pub fn result_cell(&self, inst: Instruction<'_>, accept: fn(Cell) -> bool) -> Result<Cell> {
        let cell = self.module.number(inst.result_type()?)?;
        require(accept(cell), "the result has a wrong type")?;
        Ok(cell)
    }
}

impl Operand {
    fn for_each_value(&mut self, visit: impl FnMut(&mut Value)) {
        match self {
            Self::Cells(values) => values.iter_mut().for_each(visit),
            Self::Pointer(pointer) => pointer.for_each_value(visit),
        }
    }
}
