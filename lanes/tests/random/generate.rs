//! Makes random scripts that end, stay inside their buffers, and never look at an unspecified value.

use outcode_lanes::Type::{self, *};
use outcode_lanes::{Builder, Memory};

use crate::choices::Choices;
use crate::operations::{self, Operation, TYPES};
use crate::script::{BUFFER_BYTES, Expression, Id, MEMORIES, PART_BYTES, Place, Script, Statement, edge_value};

/// Results are stored from here on, each in its own row.
const RESULTS: usize = 6 * PART_BYTES;
const ROW_BYTES: usize = 512;

pub fn size_bytes(ty: Type) -> usize {
    if matches!(ty, I64 | F64) { 8 } else { 4 }
}

fn plain(memory: Memory, displacement: usize, lane_stride: usize) -> Place {
    let (displacement, lane_stride) = (displacement as i32, lane_stride as u32);
    Place { memory, base_shift: None, offset: None, displacement, lane_stride, guard: None }
}

struct Generator {
    choices: Choices,
    script: Script,
    visible: Vec<Id>,
    /// Values whose inactive lanes are specified too, so that they can be read across lanes.
    inputs: Vec<Id>,
    /// How many of the variables may be set freely; the rest count the turns of loops.
    free_vars: usize,
    uniform_percent: usize,
    labels: usize,
    rows: usize,
    budget: i32,
    /// The byte offset of this turn's inputs and results, in a loop that may run ahead.
    turn_offset: Option<Id>,
    /// In that loop's early part, which reads no memory that changes, and has no effect.
    is_early: bool,
}

pub fn one_operation(operation: &'static Operation, ty: Type, seed: u64) -> Script {
    let mut generator = Generator::new(Choices::seeded(seed));
    for _ in 0..40 {
        let operands = operation.operand_types(ty).into_iter().map(|ty| generator.input(ty)).collect();
        let result = generator.operate(operation, operands);
        generator.observe(result);
    }
    generator.script
}

pub fn program(choices: Choices) -> Script {
    let mut generator = Generator::new(choices);
    generator.uniform_percent = generator.choices.pick(&[10, 50, 90]);
    generator.budget = generator.choices.within(4..150) as i32;
    let most_vars = if generator.choices.one_in(8) { 60 } else { 8 };
    generator.free_vars = generator.choices.within(1..most_vars);
    generator.script.var_types = (0..generator.free_vars).map(|_| generator.any_type()).collect();
    for index in 0..generator.choices.within(10..40) {
        let input = generator.input(TYPES[index % TYPES.len()]);
        generator.inputs.push(input);
    }
    while generator.budget > 0 {
        generator.statement(0);
    }
    for var in 0..generator.free_vars {
        let value = generator.define(generator.script.var_types[var], Expression::Get(var));
        generator.observe(value);
    }
    generator.script
}

/// A counted loop that may run ahead. Now and then it is one that the compiler must leave whole.
pub fn staged_program(choices: Choices) -> Script {
    let mut generator = Generator::new(choices);
    let g = &mut generator;
    (g.uniform_percent, g.budget) = (g.choices.pick(&[10, 30]), g.choices.within(20..150) as i32);
    g.free_vars = g.choices.within(1..6);
    g.script.var_types = (0..g.free_vars).map(|_| g.choices.pick(&[Bool, I32, F32])).chain([I32]).collect();
    g.inputs = (0..2 * TYPES.len()).map(|index| g.input(TYPES[index % TYPES.len()])).collect();
    let counter = g.free_vars;
    let noise = g.define(I32, Expression::Load(plain(Memory::Constant, PART_BYTES + 4, 0), 4));
    let limit = g.with_constant("and", noise, 1);
    let least = g.choices.pick(&[0, 3, 7, 8, 15, 20]);
    let limit = g.with_constant("add", limit, least);
    let body = g.nested(|g| {
        let turn = g.define(I32, Expression::Get(counter));
        let is_done = g.operate(operations::named("uge"), vec![turn, limit]);
        g.push(Statement::Branch(is_done, 1));
        (g.turn_offset, g.is_early) = (Some(g.with_constant("mul", turn, 24)), true);
        for var in usize::from(g.choices.one_in(10))..g.free_vars {
            let value = g.input(g.script.var_types[var]);
            g.push(Statement::Set(var, value));
        }
        g.labels = 2;
        g.run_ahead(0);
        let next = g.with_constant("add", turn, 1);
        g.push(Statement::Set(counter, next));
    });
    g.turn_offset = None;
    let mut whole = vec![Statement::Loop(body)];
    if g.choices.one_in(10) {
        whole.extend(g.nested(|g| {
            let turns = g.define(I32, Expression::Get(counter));
            g.observe(turns);
        }));
    }
    g.push(Statement::Block(whole));
    generator.script
}

impl Generator {
    /// An early part, with the marker at its end or in a construct there, and then a late part that looks at it.
    fn run_ahead(&mut self, depth: usize) {
        let first = self.visible.len();
        (0..self.choices.within(5..40)).for_each(|_| self.statement(depth));
        if depth < 2 && self.choices.one_in(2) {
            let condition = self.pick(Bool);
            let then = self.nested(|generator| generator.run_ahead(depth + 1));
            self.push(Statement::If(condition, then, Vec::new()));
        } else {
            self.push(Statement::RunAhead);
            self.is_early = false;
        }
        for _ in 0..self.choices.within(2..12) {
            let value = self.visible[self.choices.within(first - 1..self.visible.len())];
            self.observe(value);
        }
        self.statements(depth);
    }

    fn new(choices: Choices) -> Self {
        let (script, visible, inputs) = (Script::default(), Vec::new(), Vec::new());
        Self {
            choices,
            script,
            visible,
            inputs,
            free_vars: 0,
            uniform_percent: 35,
            labels: 0,
            rows: 0,
            budget: 0,
            turn_offset: None,
            is_early: false,
        }
    }

    fn push(&mut self, statement: Statement) {
        self.script.body.push(statement);
    }

    fn declare(&mut self, ty: Type) -> Id {
        self.script.types.push(ty);
        self.visible.push(self.script.types.len() - 1);
        self.script.types.len() - 1
    }

    fn define(&mut self, ty: Type, expression: Expression) -> Id {
        let id = self.declare(ty);
        self.push(Statement::Let(id, expression));
        id
    }

    fn any_type(&mut self) -> Type {
        self.choices.pick(&[Bool, I32, I32, I32, F32, F32, I64, F64])
    }

    fn operate(&mut self, operation: &'static Operation, operands: Vec<Id>) -> Id {
        let (ty, _) = operation.evaluate(&mut Builder::new(8), operands.iter().map(|&id| (self.script.types[id], 0)));
        let result = self.define(ty, Expression::Operation(operation, operands));
        if matches!((operation.name, ty), ("mul" | "div", F32 | F64)) {
            // A factor of one may leave a signalling NaN as it is. Adding -0 makes it quiet and changes nothing else,
            // so later statements may see only that sum.
            self.visible.pop();
            return self.with_constant("add", result, 1 << (8 * size_bytes(ty) - 1));
        }
        result
    }

    fn with_constant(&mut self, name: &str, id: Id, bits: u64) -> Id {
        let constant = self.define(self.script.types[id], Expression::Constant(bits));
        self.operate(operations::named(name), vec![id, constant])
    }

    /// A constant, or a uniform or varying load of edge values.
    fn input(&mut self, ty: Type) -> Id {
        if self.choices.one_in(5) {
            let bits = edge_value(&mut self.choices, ty);
            return self.define(ty, Expression::Constant(bits));
        }
        let (size, is_uniform) = (size_bytes(ty), self.choices.below(100) < self.uniform_percent);
        let place = plain(
            Memory::Constant,
            ty as usize * PART_BYTES + 8 * self.choices.below(400),
            if is_uniform { 0 } else { size },
        );
        let place = Place { offset: self.turn_offset, ..place };
        let loaded = self.define(if ty == Bool { I32 } else { ty }, Expression::Load(place, size));
        if ty == Bool { self.with_constant("ne", loaded, 0) } else { loaded }
    }

    fn pick(&mut self, ty: Type) -> Id {
        let candidates: Vec<Id> = self.visible.iter().copied().filter(|&id| self.script.types[id] == ty).collect();
        match self.choices.below(8) {
            0 => self.input(ty),
            1..4 => self.choices.pick(&candidates),
            _ => candidates[self.choices.within(candidates.len().saturating_sub(3)..candidates.len())],
        }
    }

    fn pick_input(&mut self) -> Id {
        self.choices.pick(&self.inputs)
    }

    fn observe(&mut self, mut id: Id) {
        if self.is_early {
            return;
        }
        if self.script.types[id] == Bool {
            let [yes, no] = [1, 0].map(|bits| self.define(I32, Expression::Constant(bits)));
            id = self.operate(operations::named("select"), vec![id, yes, no]);
        }
        let size = size_bytes(self.script.types[id]);
        self.rows = (self.rows + 1) % ((BUFFER_BYTES - RESULTS) / ROW_BYTES);
        let memory = MEMORIES[self.choices.within(2..4)];
        let place = match self.turn_offset {
            None => plain(memory, RESULTS + self.rows * ROW_BYTES, size),
            // Turns overlap, so their order shows too.
            offset => Place { offset, ..plain(memory, RESULTS + self.rows % 32 * 2 * ROW_BYTES, size) },
        };
        self.push(Statement::Store(place, vec![id], size));
    }

    /// A multiple of `alignment` that is at most 2,048.
    fn offset(&mut self, alignment: u64) -> Id {
        let source = self.pick(I32);
        let mask = self.choices.pick(&[0x3ff, 0x3ff, 0x18]) & !(alignment - 1);
        let bounded = self.with_constant("and", source, mask);
        match self.choices.below(4) {
            0 => {
                let lane = self.define(I32, Expression::LaneIndex);
                let step = self.with_constant("mul", lane, alignment.max(4));
                self.operate(operations::named("add"), vec![bounded, step])
            }
            1 => self.with_constant("add", bounded, 24),
            _ => bounded,
        }
    }

    fn place(&mut self, memory: Memory, size: usize, alignment: usize) -> Place {
        let lane_stride = self.choices.pick(&[0, 0, size, size, 24]);
        let mut place = plain(memory, alignment * self.choices.below(4 * PART_BYTES / alignment), lane_stride);
        place.base_shift = (self.choices.one_in(6)).then(|| self.offset(alignment as u64));
        place.offset = (self.choices.below(3) != 0).then(|| self.offset(alignment as u64));
        place.guard = self.choices.one_in(2).then(|| self.pick(Bool));
        if let (Some(guard), Some(offset), true) = (place.guard, place.offset, self.choices.one_in(2)) {
            let wild = self.define(I32, Expression::Constant(0x7654_3210));
            place.offset = Some(self.operate(operations::named("select"), vec![guard, offset, wild]));
        }
        place
    }

    /// Quads overlap often, and their first lanes may be inactive.
    fn quad_place(&mut self, memory: Memory) -> Place {
        let source = self.inputs[1 + TYPES.len() * self.choices.below(2)];
        Place {
            offset: Some(self.with_constant("and", source, 0x74)),
            ..plain(memory, self.choices.below(PART_BYTES), 0)
        }
    }

    fn nested(&mut self, fill: impl FnOnce(&mut Self)) -> Vec<Statement> {
        let (outer, visible) = (std::mem::take(&mut self.script.body), self.visible.len());
        fill(self);
        self.visible.truncate(visible);
        std::mem::replace(&mut self.script.body, outer)
    }

    fn statements(&mut self, depth: usize) {
        (0..self.choices.below(8)).for_each(|_| self.statement(depth + 1));
    }

    fn statement(&mut self, depth: usize) {
        self.budget -= 1;
        let nests = depth < 6 && self.budget > 0;
        let (ty, var) = (self.any_type(), self.choices.below(self.free_vars));
        match self.choices.below(40) {
            0..4 if nests => {
                let condition = self.pick(Bool);
                let then = self.nested(|generator| generator.statements(depth));
                let otherwise = if self.choices.one_in(2) {
                    self.nested(|generator| generator.statements(depth))
                } else {
                    Vec::new()
                };
                self.push(Statement::If(condition, then, otherwise));
            }
            4..6 if nests => {
                self.labels += 1;
                let body = self.nested(|generator| generator.statements(depth));
                self.labels -= 1;
                self.push(Statement::Block(body));
            }
            6..9 if nests && self.labels < 4 => self.counted_loop(depth),
            9..13 if self.labels > 0 => {
                let (condition, target) = (self.pick(Bool), self.choices.below(self.labels));
                // A loop that may run ahead has the first two labels, and is seldom left early.
                if self.turn_offset.is_none() || target >= 2 || self.choices.one_in(30) {
                    self.push(Statement::Branch(condition, target));
                }
            }
            13..19 => {
                let value = self.pick(self.script.var_types[var]);
                self.push(Statement::Set(var, value));
            }
            19..23 => drop(self.define(self.script.var_types[var], Expression::Get(var))),
            23..26 => {
                let value = self.pick(ty);
                self.observe(value);
            }
            26..30 => self.access(if ty == Bool { I32 } else { ty }),
            30..32 => self.across_lanes(ty),
            32..34 => self.foldable_chain(if ty == I64 { I64 } else { I32 }),
            _ => {
                for _ in 0..self.choices.within(1..5) {
                    let operation = &operations::ALL[self.choices.below(operations::ALL.len())];
                    let ty = self.choices.pick(operation.types);
                    let operands = operation.operand_types(ty).into_iter().map(|ty| self.pick(ty)).collect();
                    self.operate(operation, operands);
                }
            }
        }
    }

    /// Operations with constants, one on the other, as the rules of folding look for them.
    fn foldable_chain(&mut self, ty: Type) {
        let mut value = self.pick(ty);
        for _ in 0..self.choices.within(2..5) {
            let names = [
                "shl", "shr", "sar", "and", "and", "or", "xor", "add", "sub", "mul", "umin", "min", "max", "srem",
                "udiv",
            ];
            let operation = operations::named(self.choices.pick(&names));
            let is_shift = ["shl", "shr", "sar"].contains(&operation.name);
            let constants =
                if is_shift { [1, 8, 8, 16, 24, 31] } else { [0xff, 0xff00, 0xff_00ff, 12, 0x100, u64::MAX << 1] };
            let bits = self.choices.pick(&constants);
            let (operand_type, bits) = if is_shift || ty == I32 { (I32, bits & 0xffff_ffff) } else { (ty, bits) };
            let constant = self.define(operand_type, Expression::Constant(bits));
            value = self.operate(operation, vec![value, constant]);
        }
        let name = self.choices.pick(&["eq", "lt", "ult", "ule"]);
        let compared = self.with_constant(name, value, 0xff);
        [value, compared].into_iter().for_each(|id| self.observe(id));
    }

    fn counted_loop(&mut self, depth: usize) {
        let counter = self.script.var_types.len();
        self.script.var_types.push(I32);
        let (zero, limit) = (self.define(I32, Expression::Constant(0)), self.pick(I32));
        let constant = self.choices.pick(&[0, 1, 2, 3]);
        let limit = match self.choices.one_in(2) {
            true => self.with_constant("and", limit, 3),
            false => self.define(I32, Expression::Constant(constant)),
        };
        self.push(Statement::Set(counter, zero));
        self.labels += 1;
        let body = self.nested(|generator| {
            generator.statements(depth);
            let turn = generator.define(I32, Expression::Get(counter));
            let is_done = generator.operate(operations::named("ge"), vec![turn, limit]);
            generator.push(Statement::Branch(is_done, generator.labels - 1));
            let next = generator.with_constant("add", turn, 1);
            generator.push(Statement::Set(counter, next));
            generator.statements(depth);
        });
        self.labels -= 1;
        self.push(Statement::Loop(body));
        let turns = self.define(I32, Expression::Get(counter));
        self.observe(turns);
    }

    fn access(&mut self, ty: Type) {
        let (readable, writable) =
            (MEMORIES[self.choices.below(if self.is_early { 2 } else { 4 })], MEMORIES[self.choices.within(2..4)]);
        let size = if ty == I32 { self.choices.pick(&[1, 2, 4, 4]) } else { size_bytes(ty) };
        let count = self.choices.within(1..5);
        match if self.is_early { self.choices.pick(&[0, 6, 6]) } else { self.choices.below(11) } {
            0..3 => {
                let place = self.place(readable, size, 1);
                self.define(ty, Expression::Load(place, size));
            }
            3..6 => {
                let (place, value) = (self.place(writable, size, 1), self.pick(ty));
                self.push(Statement::Store(place, vec![value], size));
            }
            6 => {
                let place = self.place(readable, 4 * count, 1);
                let words = (0..count).map(|_| self.declare(I32)).collect();
                self.push(Statement::LoadWords(words, place));
            }
            7 => {
                let (place, words) = (self.place(writable, 4 * count, 1), (0..count).map(|_| self.pick(I32)).collect());
                self.push(Statement::Store(place, words, 4));
            }
            8 => {
                let place = self.quad_place(MEMORIES[readable as usize & 2]);
                self.define(I32, Expression::LoadQuads(place));
            }
            9 => {
                let (place, value) = (self.quad_place(Memory::Private), self.pick(I32));
                self.push(Statement::StoreQuads(place, value));
            }
            _ => {
                let ty = if size == 8 { I64 } else { I32 };
                let (place, kind) = (self.place(Memory::Shared, 8, size_bytes(ty)), self.choices.below(10));
                let atomic = Expression::Atomic(place, kind, self.pick(ty), self.pick(ty));
                self.define(ty, atomic);
            }
        }
        if self.choices.one_in(2) {
            self.observe(*self.visible.last().unwrap());
        }
    }

    fn across_lanes(&mut self, ty: Type) {
        let (condition, input) = (self.pick(Bool), self.pick_input());
        let (ty, expression) = match self.choices.below(10) {
            0 => (Bool, Expression::Active),
            1 => (Bool, Expression::Any(condition)),
            2 => (ty, Expression::First(self.pick(ty))),
            3 => (I32, Expression::Ballot(condition)),
            4 => (I64, Expression::MaskToBits(condition)),
            5 => (self.script.types[input], Expression::Shuffle(input, self.pick(I32))),
            6 => (
                self.script.types[input],
                Expression::QuadSwizzle(input, [0; 4].map(|_| self.choices.pick(&[0, 1, 2, 3]))),
            ),
            7 | 9 if self.is_early => return,
            7 => return self.push(Statement::Suspend),
            kind => {
                let ty = if kind == 8 && self.choices.one_in(2) { I32 } else { I64 };
                let source = self.pick(ty);
                let uniform = self.define(ty, Expression::First(source));
                if kind == 8 { (Bool, Expression::BitsToMask(uniform)) } else { (I64, Expression::Call(uniform)) }
            }
        };
        let result = self.define(ty, expression);
        self.observe(result);
    }
}
