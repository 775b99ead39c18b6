//! Loads and stores, and the bounds checks of memory that is addressed in bytes.

use lanes::{Address, Memory, Size, Type, Value};
use smallvec::{SmallVec, smallvec};
use spirv::Op;

use super::Emitter;
use super::conversions::{from_bits, to_bits};
use super::pointers::{OFFSET_LIMIT, Pointer, Root};
use super::values::{Values, both};
use crate::error::{Result, malformed, require};
use crate::module::{Cell, Definition, Id, Instruction, Shape};
use crate::{Stage, limits};

/// The memory that a pointer must stay inside.
pub(super) struct Window {
    pub memory: Memory,
    pub base: Value,
    pub size_bytes: Value,
}

/// Cells that lie side by side, and share one bounds check: a scalar or a vector.
#[derive(Clone, Copy)]
struct Run {
    offset_bytes: u32,
    cell: Cell,
    count: u32,
}

type Runs = SmallVec<[Run; 4]>;

fn narrow_size(cell: Cell) -> Option<Size> {
    match cell.bits() {
        8 => Some(Size::Byte),
        16 => Some(Size::Half),
        _ => None,
    }
}

impl Emitter<'_> {
    pub fn transfer(&mut self, inst: Instruction<'_>) -> Result<()> {
        if inst.op == Op::Load {
            let pointer = self.pointer(inst.word(2)?)?;
            self.module.check_same_cells(pointer.pointee, inst.result_type()?)?;
            let values = self.load(pointer)?;
            return self.moved(inst, values);
        }
        let (target, source) = (self.pointer(inst.word(0)?)?, inst.word(1)?);
        if inst.op == Op::Store {
            let values = self.flat_as(source, target.pointee)?;
            let is_constant = matches!(self.module.definition(source), Definition::Constant { .. });
            return self.store(target, &values, is_constant.then_some(source));
        }
        let source = self.pointer(source)?;
        self.module.check_same_cells(source.pointee, target.pointee)?;
        let values = self.load(source)?;
        self.store(target, &values, None)
    }

    pub fn load(&mut self, pointer: Pointer) -> Result<Values> {
        match pointer.root {
            Root::Variable { .. } => return self.load_variable(pointer, None),
            Root::Descriptors(variable) => return self.load_handles(variable, pointer),
            _ => {}
        }
        let mut values = Values::new();
        for Run { offset_bytes, cell, count } in self.runs(pointer)? {
            let address = self.address(&pointer, offset_bytes, cell.bytes() * count)?;
            let b = &mut *self.b;
            let may_vary = address.offset.is_some() || matches!(pointer.root, Root::Physical(_));
            let words = (cell.bits() == 32 && count > 1 && may_vary).then(|| b.load_words(address, count as usize));
            for index in 0..count {
                let address = address.plus((index * cell.bytes()) as i32);
                let bits = match (words, narrow_size(cell)) {
                    (Some(words), _) => words[index as usize],
                    (_, Some(size)) => b.load_narrow(size, address),
                    _ => b.load(if cell == Cell::Bool { Type::I32 } else { cell.held_as() }, address),
                };
                values.push(from_bits(b, cell, bits));
            }
        }
        Ok(values)
    }

    /// Stores the cells of a value of the pointee's type. `constant` is its id, if it is one.
    pub fn store(&mut self, pointer: Pointer, mut values: &[Value], constant: Option<Id>) -> Result<()> {
        if matches!(pointer.root, Root::Variable { .. }) {
            return self.store_variable(pointer, values, constant);
        }
        for Run { offset_bytes, cell, count } in self.runs(pointer)? {
            let address = self.store_address(&pointer, offset_bytes, cell.bytes() * count)?;
            let (run, rest) = values.split_at(count as usize);
            let run: Values = run.iter().map(|&value| to_bits(self.b, cell, value)).collect();
            values = rest;
            if cell.bits() == 32 && count > 1 {
                self.b.store_words(address, &run);
                continue;
            }
            for (index, bits) in (0..).zip(run) {
                let address = address.plus(index * cell.bytes() as i32);
                match narrow_size(cell) {
                    Some(size) => self.b.store_narrow(size, address, bits),
                    None => self.b.store(address, bits),
                }
            }
        }
        Ok(())
    }

    fn runs(&self, pointer: Pointer) -> Result<Runs> {
        limits::VALUE_CELLS.check(self.module.ty(pointer.pointee)?.cell_count)?;
        let mut runs = Runs::new();
        self.push_runs(&Pointer { constant: 0, ..pointer }, &mut runs)?;
        Ok(runs)
    }

    fn push_runs(&self, pointer: &Pointer, runs: &mut Runs) -> Result<()> {
        let (ty, offset_bytes) = (self.module.ty(pointer.pointee)?, pointer.constant);
        let part = |pointee, bytes: u32, matrix| Pointer {
            pointee,
            constant: offset_bytes.saturating_add(bytes),
            matrix,
            ..*pointer
        };
        match (&ty.shape, ty.number, ty.elements()) {
            _ if ty.cell_count == 0 => {}
            (Shape::Scalar, Some(cell), _) => runs.push(Run { offset_bytes, cell, count: 1 }),
            (&Shape::Vector { count, .. }, Some(cell), _) if pointer.packed || !pointer.matrix.row_major => {
                runs.push(Run { offset_bytes, cell, count });
            }
            (_, _, Some((element, count))) => {
                let stride = pointer.stride_bytes(ty, self.module.ty(element)?);
                for index in 0..count {
                    self.push_runs(&part(element, index.saturating_mul(stride), pointer.matrix), runs)?;
                }
            }
            (Shape::Struct(members), ..) => {
                for member in members {
                    let bytes = if pointer.packed { member.packed_offset_bytes } else { member.offset_bytes };
                    self.push_runs(&part(member.ty, bytes, member.matrix), runs)?;
                }
            }
            (Shape::Pointer { .. }, ..) if ty.cell_count == 1 => {
                runs.push(Run { offset_bytes, cell: Cell::Address, count: 1 })
            }
            _ => return Err(malformed("this type cannot be in a buffer or in workgroup memory")),
        }
        Ok(())
    }

    pub fn window(&mut self, root: Root) -> Result<Window> {
        let info = &self.known.unwrap_or(&self.found).info;
        let (memory, size_bytes, base) = match root {
            Root::Window { base, size_bytes } => return Ok(Window { memory: Memory::Shared, base, size_bytes }),
            Root::Buffer { set, descriptor, dynamic_offset, memory } => {
                return Ok(self.buffer_window(set, descriptor, dynamic_offset, memory));
            }
            Root::InlineBlock { set, binding } => return Ok(self.inline_window(set, &binding)),
            Root::PushConstants => {
                (Memory::Constant, info.push_constant_bytes, self.environment.push_constants(self.b))
            }
            Root::Workgroup => (Memory::Shared, info.shared_bytes, self.environment.shared_memory(self.b)),
            _ => return Err(malformed("a pointer has a wrong storage class")),
        };
        // The survey does not yet know the final size, and must not fold a check against a smaller one.
        let size_bytes =
            if self.is_survey() { crate::survey::unknown(self.b, Type::I32) } else { self.b.u32(size_bytes) };
        Ok(Window { memory, base, size_bytes })
    }

    /// The guarded address of `size_bytes` that lie `offset_bytes` past a pointer.
    pub fn address(&mut self, pointer: &Pointer, offset_bytes: u32, size_bytes: u32) -> Result<Address> {
        let start = pointer.constant.saturating_add(offset_bytes);
        let end = start.saturating_add(size_bytes);
        let (mut address, limit) = match pointer.root {
            Root::Physical(address) => (Address::new(Memory::Shared, address), None),
            Root::Workgroup => (Address::new(Memory::Shared, self.environment.shared_memory(self.b)), None),
            root => {
                self.window(root).map(|window| (Address::new(window.memory, window.base), Some(window.size_bytes)))?
            }
        };
        let b = &mut *self.b;
        if end >= OFFSET_LIMIT {
            return Ok(address.guard(b.bool(false)));
        }
        (address.offset, address.guard) = (pointer.dynamic, pointer.valid);
        if let Some(limit) = limit {
            // The bound is uniform, so a varying offset costs one comparison.
            let (room, zero) = (b.add_imm(limit, 1 - i64::from(end)), b.u32(0));
            let inside = match pointer.dynamic {
                Some(dynamic) => {
                    let bound = b.max(room, zero);
                    b.ult(dynamic, bound)
                }
                None => b.gt(room, zero),
            };
            address.guard = Some(both(b, pointer.valid, inside));
        }
        Ok(address.plus(start as i32))
    }

    /// The same for a store or an atomic, which helper invocations must not do.
    pub fn store_address(&mut self, pointer: &Pointer, offset_bytes: u32, size_bytes: u32) -> Result<Address> {
        let mut address = self.address(pointer, offset_bytes, size_bytes)?;
        require(address.memory == Memory::Shared, "read-only memory is written")?;
        self.found.info.has_side_effects |= !matches!(pointer.root, Root::Workgroup);
        if let Some(real) = self.not_helper() {
            address.guard = Some(both(self.b, address.guard, real));
        }
        Ok(address)
    }

    pub fn array_length(&mut self, inst: Instruction<'_>) -> Result<()> {
        let pointer = self.pointer(inst.word(2)?)?;
        let Shape::Struct(members) = &self.module.ty(pointer.pointee)?.shape else {
            return Err(malformed("a pointer to a structure is needed"));
        };
        let member =
            members.get(inst.word(3)? as usize).ok_or_else(|| malformed("an index is outside its composite"))?;
        let stride = self.module.ty(member.ty)?.stride_bytes.ok_or_else(|| malformed("an array has no stride"))?;
        let (size_bytes, to) = (self.window(pointer.root)?.size_bytes, self.result_cell(inst, Cell::is_int)?);
        let b = &mut *self.b;
        let start = b.u32(pointer.constant.saturating_add(member.offset_bytes).min(OFFSET_LIMIT - 1));
        let start = pointer.dynamic.map_or(start, |dynamic| b.add(start, dynamic));
        let (room, zero, stride) = (b.sub(size_bytes, start), b.u32(0), b.u32(stride));
        let room = b.max(room, zero);
        let length = b.udiv(room, stride);
        let length = super::conversions::resize_int(b, length, Cell::I32, to, false);
        self.computed(inst, smallvec![length])
    }

    pub fn push_constant_pointer(&mut self, pointee: Id) -> Result<Pointer> {
        let size_bytes = self.module.explicit_bytes(pointee, Default::default())?;
        limits::PUSH_CONSTANT_BYTES.check(size_bytes)?;
        self.found.info.push_constant_bytes = self.found.info.push_constant_bytes.max(size_bytes);
        Ok(Pointer::new(Root::PushConstants, pointee))
    }

    /// Variables get their places as they are first used, so those of other entry points take no room.
    pub fn workgroup_pointer(&mut self, id: Id, pointee: Id) -> Result<Pointer> {
        self.require_stage(Stage::Compute)?;
        let (ty, packed) = (self.module.ty(pointee)?, !self.module.workgroup_blocks);
        let total_bytes = &mut self.found.info.shared_bytes;
        let (constant, size_bytes) = if packed {
            let start = self.workgroup_offsets.entry(id).or_insert(total_bytes.next_multiple_of(ty.packed_alignment));
            (*start, ty.packed_bytes)
        } else {
            (0, self.module.explicit_bytes(pointee, Default::default())?)
        };
        *total_bytes = constant.saturating_add(size_bytes).max(*total_bytes);
        limits::SHARED_BYTES.check(*total_bytes)?;
        Ok(Pointer { constant, packed, ..Pointer::new(Root::Workgroup, pointee) })
    }
}
