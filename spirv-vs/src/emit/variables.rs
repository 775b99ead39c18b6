//! Variables that belong to one invocation.
//!
//! Most live in IR variables, one for each cell, and an index known only at run time chooses with a chain of selects.
//! Large ones with such an index live in scratch memory, laid out by cell and then by lane.

use std::rc::Rc;

use lanes::{Address, Memory, Type, Value, Var};
use smallvec::SmallVec;
use spirv::StorageClass;

use super::Emitter;
use super::conversions::{from_bits, to_bits};
use super::pointers::{Pointer, Root};
use super::ports::Port;
use super::values::{Operand, Values};
use crate::error::{Result, malformed, require};
use crate::module::{Cell, Cells, Definition, Id, Instruction};
use crate::survey::Contents;
use crate::{InterpolationPoint, limits};

/// Up to a `mat4`, a chain of selects is cheaper than a gather.
const MOST_SELECTED_CELLS: usize = 16;
/// Past this, a variable is in scratch memory even if all its indices are constants.
const MOST_VAR_CELLS: usize = 1024;
/// Past this, scratch memory is zeroed by a loop.
const MOST_UNROLLED_CELLS: usize = 64;

pub(super) type Vars = SmallVec<[Var; 4]>;

#[derive(Clone, Copy)]
pub(super) struct Scratch {
    base: Value,
    cell_bytes: u32,
    /// Zero if all lanes share one copy.
    lane_stride: u32,
}

pub(super) enum Storage {
    Vars(Vars),
    Scratch(Scratch),
    /// It only ever holds these constants, which are in memory too.
    Table(Values, Scratch),
    Input(Vec<Port>),
    /// With no variables, each access goes to the environment.
    Output(Vec<Port>, Option<Vars>),
}

pub(super) struct Variable {
    pub id: Id,
    pub cells: Cells,
    pub storage: Storage,
    /// It is an array of vertices, and `cells` are those of one.
    pub per_vertex: bool,
}

impl Variable {
    /// Whether the survey is needed to choose its storage.
    fn is_large(&self) -> bool {
        self.cells.len() > MOST_SELECTED_CELLS
    }
}

impl Emitter<'_> {
    /// Makes what must be ready before any control flow: constant tables, and global variables.
    pub fn set_up_variables(&mut self) -> Result<()> {
        let Some(known) = self.known else { return self.survey_listed_variables() };
        for (&id, used) in &known.variables {
            if let (Contents::Constant(constant), true) = (used.contents, used.indexed_at_run_time) {
                let (ty, values) = self.flat(constant)?;
                let cells = self.module.cells(ty)?;
                let scratch = self.allocate(&cells, false);
                for (index, (&cell, &value)) in (0..).zip(cells.iter().zip(&values)) {
                    self.store_scratch(self.cell_address(scratch, index), cell, value);
                }
                let index = self.add_variable(Variable {
                    id,
                    cells,
                    storage: Storage::Table(values, scratch),
                    per_vertex: false,
                });
                self.variable_indices.insert(id, index);
            }
        }
        known.globals.iter().try_for_each(|&id| self.global_variable(id).map(drop))
    }

    pub fn add_variable(&mut self, variable: Variable) -> u32 {
        self.work += variable.cells.len();
        self.variables.push(Rc::new(variable));
        self.variables.len() as u32 - 1
    }

    pub fn global_variable(&mut self, id: Id) -> Result<u32> {
        if let Some(&index) = self.variable_indices.get(&id) {
            return Ok(index);
        }
        let Definition::Global { ty, initializer } = self.module.definition(id) else {
            return Err(malformed("an id is not a variable"));
        };
        let (class, pointee) = self.module.pointer_type(ty)?;
        let index = match class {
            StorageClass::Private => self.private_variable(id, pointee, initializer)?,
            _ => self.interface_variable(id, class, pointee, initializer)?,
        };
        if class != StorageClass::Input {
            self.found.globals.push(id);
        }
        self.variable_indices.insert(id, index);
        Ok(index)
    }

    pub fn function_variable(&mut self, inst: Instruction<'_>) -> Result<()> {
        let (class, pointee) = self.module.pointer_type(inst.result_type()?)?;
        require(class == StorageClass::Function, "a function's variable has a wrong storage class")?;
        let index = self.private_variable(inst.result()?, pointee, inst.word(3).unwrap_or(0))?;
        let pointer = Pointer::new(Root::Variable { index, vertex: None }, pointee);
        self.define(inst.result()?, inst.result_type()?, Operand::Pointer(pointer))
    }

    /// Makes a variable, or finds the memory that an earlier call had for it, and gives it its first value.
    fn private_variable(&mut self, id: Id, ty: Id, initializer: Id) -> Result<u32> {
        let cells = self.module.cells(ty)?;
        let needs_memory = |known: &crate::survey::Survey| {
            known.arrays_stay_in_memory || known.variables.get(&id).is_some_and(|used| used.indexed_at_run_time)
        };
        let in_memory =
            cells.len() > MOST_VAR_CELLS || (cells.len() > MOST_SELECTED_CELLS && self.known.is_none_or(needs_memory));
        let index = match self.variable_indices.get(&id) {
            Some(&index) => index,
            None if in_memory => {
                self.private_cells += cells.len();
                limits::PRIVATE_CELLS.check(self.private_cells)?;
                let storage = Storage::Scratch(self.allocate(&cells, true));
                let index = self.add_variable(Variable { id, cells, storage, per_vertex: false });
                self.variable_indices.insert(id, index);
                index
            }
            None => {
                let storage = Storage::Vars(cells.iter().map(|cell| self.b.var(cell.held_as())).collect());
                self.add_variable(Variable { id, cells, storage, per_vertex: false })
            }
        };
        let variable = Rc::clone(&self.variables[index as usize]);
        self.work += variable.cells.len();
        match (self.module.definition(initializer), &variable.storage) {
            (Definition::Missing | Definition::Null { .. }, Storage::Vars(vars)) => {
                self.zero_vars(vars, &variable.cells)
            }
            (Definition::Missing | Definition::Null { .. }, Storage::Scratch(scratch)) => {
                self.zero_scratch(*scratch, variable.cells.len());
            }
            (Definition::Missing | Definition::Null { .. }, _) => {}
            (definition, _) => {
                // Globals are set up before any function runs, and one that named another could name itself.
                let is_constant = matches!(definition, Definition::Constant { .. });
                require(is_constant || self.is_plain_global(initializer)?, "an initialiser is not a constant")?;
                let values = self.flat_as(initializer, ty)?;
                let pointer = Pointer::new(Root::Variable { index, vertex: None }, ty);
                self.store_variable(pointer, &values, is_constant.then_some(initializer))?;
            }
        }
        // A zero that is asked for can be read, unlike one that stands for an undefined value.
        if matches!(self.module.definition(initializer), Definition::Null { .. }) {
            self.note_store(&variable, None);
        }
        Ok(index)
    }

    /// Whether `id` is a buffer or workgroup variable, whose address a variable pointer can hold.
    fn is_plain_global(&self, id: Id) -> Result<bool> {
        let Definition::Global { ty, .. } = self.module.definition(id) else { return Ok(false) };
        Ok(matches!(self.module.pointer_type(ty)?.0, StorageClass::StorageBuffer | StorageClass::Workgroup))
    }

    pub fn zero_vars(&mut self, vars: &[Var], cells: &[Cell]) {
        for (&var, cell) in vars.iter().zip(cells) {
            let zero = self.b.constant(cell.held_as(), 0);
            self.b.set(var, zero);
        }
    }

    fn allocate(&mut self, cells: &[Cell], per_lane: bool) -> Scratch {
        let lane_bytes = if cells.iter().any(|cell| cell.bits() == 64) { 8 } else { 4 };
        let (cell_bytes, lane_stride) =
            if per_lane { (lane_bytes * self.b.width(), lane_bytes) } else { (lane_bytes, 0) };
        Scratch { base: self.b.scratch(cell_bytes * cells.len() as u32), cell_bytes, lane_stride }
    }

    fn cell_address(&self, scratch: Scratch, cell: u32) -> Address {
        Address::new(Memory::Private, scratch.base)
            .plus((cell * scratch.cell_bytes) as i32)
            .per_lane(scratch.lane_stride)
    }

    fn zero_scratch(&mut self, scratch: Scratch, cell_count: usize) {
        let zero = if scratch.lane_stride == 8 { self.b.u64(0) } else { self.b.u32(0) };
        if cell_count <= MOST_UNROLLED_CELLS {
            return (0..cell_count as u32).for_each(|cell| self.b.store(self.cell_address(scratch, cell), zero));
        }
        let (first, b) = (self.cell_address(scratch, 0), &mut *self.b);
        let (start, end) = (b.u32(0), b.u32(cell_count as u32 * scratch.cell_bytes));
        let position = b.var_from(start);
        let done = b.begin_loop();
        let offset = b.get(position);
        // The guard is for inactive lanes, whose position may be left at the end from an earlier time.
        let inside = b.ult(offset, end);
        b.store(first.offset(offset).guard(inside), zero);
        let next = b.add_imm(offset, scratch.cell_bytes.into());
        b.set(position, next);
        let finished = b.uge(next, end);
        b.branch_if(finished, done);
        b.end();
    }

    fn store_scratch(&mut self, address: Address, cell: Cell, value: Value) {
        let value = if cell == Cell::Bool { to_bits(self.b, cell, value) } else { value };
        self.b.store(address, value);
    }

    /// The address of a pointer's first cell.
    fn scratch_address(&mut self, variable: &Variable, scratch: Scratch, pointer: &Pointer) -> Address {
        if pointer.dynamic.is_some() {
            self.found.variables.entry(variable.id).or_default().indexed_at_run_time = true;
        }
        let offset = pointer.dynamic.map(|dynamic| self.b.mul_imm(dynamic, scratch.cell_bytes.into()));
        // A constant past the end comes with a false guard.
        let first_cell = pointer.constant.min(variable.cells.len() as u32);
        Address { offset, guard: pointer.valid, ..self.cell_address(scratch, first_cell) }
    }

    fn note_store(&mut self, variable: &Variable, whole_constant: Option<Id>) {
        if self.is_survey() && variable.is_large() && matches!(variable.storage, Storage::Scratch(_)) {
            let contents = &mut self.found.variables.entry(variable.id).or_default().contents;
            *contents = match (*contents, whole_constant.map(Contents::Constant)) {
                (old, Some(new)) if old == Contents::Unwritten || old == new => new,
                _ => Contents::Varied,
            };
        }
    }

    /// The first cell of each place that a pointer may choose, and the condition under which it does.
    fn places(
        &mut self,
        variable: &Variable,
        pointer: &Pointer,
        cells: &[Cell],
    ) -> SmallVec<[(usize, Option<Value>); 4]> {
        let mut places = SmallVec::new();
        for offset in (0..=pointer.most_dynamic.min(variable.cells.len() as u32)).step_by(pointer.step.max(1) as usize)
        {
            let first = pointer.constant as usize + offset as usize;
            self.work += cells.len();
            if variable.cells.get(first..first + cells.len()) == Some(cells) {
                let here = pointer.dynamic.map(|dynamic| self.equals(dynamic, offset));
                let chosen = here.map(|here| super::values::both(self.b, pointer.valid, here)).or(pointer.valid);
                places.push((first, chosen));
            }
        }
        places
    }

    /// A pointer to each vertex, if the pointer is to a whole array of them.
    fn vertex_pointers(&mut self, pointer: &Pointer) -> Result<Option<Vec<Pointer>>> {
        match (pointer.root, self.module.ty(pointer.pointee)?.elements()) {
            (Root::Variable { index, vertex: None }, Some((element, count)))
                if self.variables[index as usize].per_vertex =>
            {
                limits::VERTICES.check(count)?;
                let vertex = |vertex| Pointer::new(Root::Variable { index, vertex: Some(self.b.u32(vertex)) }, element);
                Ok(Some((0..count).map(vertex).collect()))
            }
            _ => Ok(None),
        }
    }

    /// `point` overrides where a fragment input is interpolated.
    pub fn load_variable(&mut self, pointer: Pointer, point: Option<InterpolationPoint>) -> Result<Values> {
        let Root::Variable { index, vertex } = pointer.root else { return Err(malformed("a variable is needed")) };
        let (variable, cells) = (Rc::clone(&self.variables[index as usize]), self.module.cells(pointer.pointee)?);
        if let Some(vertices) = self.vertex_pointers(&pointer)? {
            let loaded = vertices.into_iter().map(|vertex| self.load_variable(vertex, point));
            return Ok(loaded.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect());
        }
        if let (&Storage::Scratch(scratch), _) | (&Storage::Table(_, scratch), Some(_)) =
            (&variable.storage, pointer.dynamic)
        {
            let first = self.scratch_address(&variable, scratch, &pointer);
            let load = |(index, &cell): (u32, &Cell)| {
                let address = first.plus((index * scratch.cell_bytes) as i32);
                if cell != Cell::Bool {
                    return self.b.load(cell.held_as(), address);
                }
                let bits = self.b.load(Type::I32, address);
                from_bits(self.b, cell, bits)
            };
            return Ok((0..).zip(&cells).map(load).collect());
        }
        let mut values: Values = cells.iter().map(|cell| self.b.constant(cell.held_as(), 0)).collect();
        for (first, chosen) in self.places(&variable, &pointer, &cells) {
            for (at, value) in (first..).zip(&mut values) {
                let read = match &variable.storage {
                    Storage::Vars(vars) | Storage::Output(_, Some(vars)) => self.b.get(vars[at]),
                    Storage::Table(constants, _) => constants[at],
                    Storage::Input(ports) => self.read_input(&ports[at], vertex, point),
                    Storage::Output(ports, None) => self.read_output(&ports[at], vertex),
                    Storage::Scratch(_) => *value,
                };
                *value = chosen.map_or(read, |chosen| self.b.select(chosen, read, *value));
            }
        }
        Ok(values)
    }

    pub fn store_variable(&mut self, pointer: Pointer, values: &[Value], constant: Option<Id>) -> Result<()> {
        let Root::Variable { index, vertex } = pointer.root else { return Err(malformed("a variable is needed")) };
        let (variable, cells) = (Rc::clone(&self.variables[index as usize]), self.module.cells(pointer.pointee)?);
        if let Some(vertices) = self.vertex_pointers(&pointer)? {
            let mut parts = vertices.into_iter().zip(values.chunks(variable.cells.len().max(1)));
            return parts.try_for_each(|(vertex, values)| self.store_variable(vertex, values, None));
        }
        self.note_store(&variable, constant.filter(|_| cells.len() == variable.cells.len() && pointer.valid.is_none()));
        let (ports, vars) = match &variable.storage {
            Storage::Input(_) => return Err(malformed("an input is written")),
            Storage::Table(..) => return Ok(()),
            &Storage::Scratch(scratch) => {
                let first = self.scratch_address(&variable, scratch, &pointer);
                for (index, (&cell, &value)) in (0..).zip(cells.iter().zip(values)) {
                    self.store_scratch(first.plus(index * scratch.cell_bytes as i32), cell, value);
                }
                return Ok(());
            }
            Storage::Vars(vars) => (&[][..], Some(vars)),
            Storage::Output(ports, vars) => (&ports[..], vars.as_ref()),
        };
        for (first, chosen) in self.places(&variable, &pointer, &cells) {
            ports.iter().skip(first).take(values.len()).for_each(|port| self.note_output(port));
            let Some(vars) = vars else {
                chosen.into_iter().for_each(|chosen| self.b.begin_if(chosen));
                ports[first..].iter().zip(values).for_each(|(port, &value)| self.write_output(port, vertex, value));
                chosen.into_iter().for_each(|_| self.b.end());
                continue;
            };
            for (&var, &value) in vars[first..].iter().zip(values) {
                let value = chosen.map_or(value, |chosen| {
                    let old = self.b.get(var);
                    self.b.select(chosen, value, old)
                });
                self.b.set(var, value);
            }
        }
        Ok(())
    }
}
