//! Writing programs: constants, variables and control flow.

mod memory;
mod operations;

use crate::emitter::Emitter;
use crate::ir::{Label, Type, Value, Var};
use crate::program::{Inst, Op, Program};
use crate::routine::Routine;

/// Builds a [`Program`], folding constants and repeated expressions as it goes.
///
/// Control flow is written as one lane sees it. The compiler finds which values are uniform, turns uniform
/// conditions into branches and the rest into masks, and skips code in which no lane is active. Arithmetic is
/// computed for inactive lanes too, and never traps. Floats are IEEE 754, rounded to nearest even, with denormals
/// kept; no pass changes a result's bits, those of a NaN included, but multiplying or dividing by a constant one may
/// leave a signalling NaN as it is. An operation on NaNs gives the first of them, made quiet; an invalid one gives
/// the negative quiet NaN with no payload.
pub struct Builder {
    pub(crate) emitter: Emitter,
    open: Vec<Open>,
    loop_depth: u32,
    /// By variable. It lets `get` see through to constants in straight code; a later pass does the rest.
    last_seen: Vec<Seen>,
    is_hot: bool,
}

#[derive(Clone, Copy)]
struct Open {
    label: Label,
    role: Role,
    /// Whether its start can be reached.
    entered: bool,
}

/// An `if` is a block for the whole, which holds a block for the first arm and then the code of the second.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    Plain,
    ThenArm,
}

#[derive(Clone, Copy)]
struct Seen {
    value: Value,
    scope: Option<Label>,
    loop_depth: u32,
}

impl Builder {
    /// Starts a program for executors of `width` lanes. All lanes are active at its start.
    pub fn new(width: u32) -> Self {
        Self { emitter: Emitter::new(width), open: Vec::new(), loop_depth: 0, last_seen: Vec::new(), is_hot: false }
    }

    pub fn width(&self) -> u32 {
        self.emitter.program.width
    }

    pub fn finish(self) -> Program {
        assert!(self.open.is_empty(), "a construct is still open");
        self.emitter.program
    }

    /// How many instructions there are so far, for callers that limit a program's size.
    pub fn instruction_count(&self) -> usize {
        self.emitter.program.insts.len()
    }

    /// Whether more than `most` values meet at joins, for callers that limit a program's size. No construct may be open.
    pub fn merges_exceed(&self, most: usize) -> bool {
        crate::passes::merges::exceed(&self.emitter.program, most)
    }

    pub fn type_of(&self, value: Value) -> Type {
        self.emitter.program[value].ty
    }

    /// The bits of a value that has folded to a constant.
    pub fn as_constant(&self, value: Value) -> Option<u64> {
        self.emitter.program.as_constant(value)
    }

    pub fn constant(&mut self, ty: Type, bits: u64) -> Value {
        self.emitter.constant(ty, bits)
    }

    pub fn bool(&mut self, value: bool) -> Value {
        self.constant(Type::Bool, value.into())
    }

    pub fn i32(&mut self, value: i32) -> Value {
        self.u32(value as u32)
    }

    pub fn u32(&mut self, value: u32) -> Value {
        self.constant(Type::I32, value.into())
    }

    pub fn u64(&mut self, value: u64) -> Value {
        self.constant(Type::I64, value)
    }

    pub fn f32(&mut self, value: f32) -> Value {
        self.constant(Type::F32, value.to_bits().into())
    }

    pub fn f64(&mut self, value: f64) -> Value {
        self.constant(Type::F64, value.to_bits())
    }

    /// The uniform `I64` that the caller passed at `index`, below [`Routine::MAX_PARAMS`](crate::Routine::MAX_PARAMS).
    pub fn param(&mut self, index: usize) -> Value {
        assert!(index < Routine::MAX_PARAMS, "there is no parameter {index}");
        self.emit(Op::Param(index as u8), Type::I64, &[])
    }

    /// The uniform address of `size_bytes` of [`Private`](crate::Memory::Private) memory in the frame, for the whole
    /// vector, aligned to 64. It lasts across suspensions, may be used anywhere, and holds stale bytes at first.
    pub fn scratch(&mut self, size_bytes: u32) -> Value {
        let offset_bytes = self.emitter.program.scratch_bytes;
        self.emitter.program.scratch_bytes += u64::from(size_bytes).next_multiple_of(64);
        self.emit(Op::Scratch(offset_bytes), Type::I64, &[])
    }

    pub fn var(&mut self, ty: Type) -> Var {
        self.emitter.program.var_types.push(ty);
        let zero = self.constant(ty, 0);
        self.last_seen.push(Seen { value: zero, scope: None, loop_depth: 0 });
        Var(self.last_seen.len() as u32 - 1)
    }

    /// A new variable, set to `value`.
    pub fn var_from(&mut self, value: Value) -> Var {
        let var = self.var(self.type_of(value));
        self.set(var, value);
        var
    }

    pub fn get(&mut self, var: Var) -> Value {
        let seen = self.last_seen[var.index()];
        if seen.loop_depth == self.loop_depth && self.emitter.is_open(seen.scope) {
            return seen.value;
        }
        let value = self.emit(Op::Get(var), self.type_of(seen.value), &[]);
        self.remember(var, value);
        value
    }

    /// Sets the variable in the active lanes.
    pub fn set(&mut self, var: Var, value: Value) {
        self.effect(Op::Set(var), &[value]);
        self.remember(var, value);
    }

    /// Opens a block. A branch to its label goes to its end.
    pub fn begin_block(&mut self) -> Label {
        self.begin(false, Role::Plain)
    }

    /// Opens a loop. Lanes that reach its end start again, together; a branch to its label *leaves* it. For
    /// `continue`, branch to a block inside it. Each turn polls [`Options::cancel`](crate::Options::cancel).
    pub fn begin_loop(&mut self) -> Label {
        self.begin(true, Role::Plain)
    }

    pub fn begin_if(&mut self, condition: Value) {
        self.begin(false, Role::Plain);
        let then_arm = self.begin(false, Role::ThenArm);
        let skips = self.not(condition);
        self.branch_if(skips, then_arm);
    }

    pub fn begin_else(&mut self) {
        let [.., whole, Open { role: Role::ThenArm, .. }] = self.open[..] else { panic!("`else` without `if`") };
        self.branch(whole.label);
        self.close();
    }

    /// Closes the innermost block, loop or `if`. The lanes that entered it, and did not branch further out, go on
    /// together.
    pub fn end(&mut self) {
        if self.close() == Role::ThenArm {
            self.close();
        }
    }

    /// The active lanes leave the construct. Code after this, up to the next `end` or `begin_else`, is dropped.
    pub fn branch(&mut self, label: Label) {
        let always = self.bool(true);
        self.branch_if(always, label);
    }

    pub fn branch_if(&mut self, condition: Value, label: Label) {
        debug_assert!(self.open.iter().any(|open| open.label == label), "the label is not open");
        let known = self.as_constant(condition);
        if known == Some(0) || !self.emitter.reachable {
            return;
        }
        self.effect(Op::Branch { label, edge: 0 }, &[condition]);
        self.emitter.program[label].edges += 1;
        self.emitter.reachable = known.is_none();
    }

    /// Tells those who emit code that the program will run so much that its speed matters more than its length.
    pub fn mark_hot(&mut self) {
        self.is_hot = true;
    }

    pub fn is_hot(&self) -> bool {
        self.is_hot
    }

    /// Hints that each 16 lanes are a block of 4x4 pixels, quad by quad, and that the blocks below come soon. Loads that
    /// go lane by lane then fetch ahead for those.
    pub fn walk_blocks(&mut self) {
        self.emitter.program.walks_blocks = true;
    }

    /// Promises that the loads which this turn of the outermost loop has made so far do not depend on what its earlier
    /// turns did after this point. The compiler may then run that part of several turns before the rest of any.
    pub fn run_ahead(&mut self) {
        self.effect(Op::RunAhead, &[]);
    }

    /// Returns [`Status::Suspended`](crate::Status::Suspended) with all state kept in the frame, if any lane is active.
    pub fn suspend(&mut self) {
        self.effect(Op::Suspend, &[]);
    }

    pub(crate) fn emit(&mut self, op: Op, ty: Type, args: &[Value]) -> Value {
        self.emitter.emit(Inst::new(op, ty, args))
    }

    pub(crate) fn effect(&mut self, op: Op, args: &[Value]) {
        self.emit(op, Type::Bool, args);
    }

    fn remember(&mut self, var: Var, value: Value) {
        if self.emitter.reachable {
            self.last_seen[var.index()] = Seen { value, scope: self.emitter.scope(), loop_depth: self.loop_depth };
        }
    }

    fn begin(&mut self, is_loop: bool, role: Role) -> Label {
        let label = self.emitter.begin(is_loop);
        self.open.push(Open { label, role, entered: self.emitter.reachable });
        self.loop_depth += u32::from(is_loop);
        label
    }

    fn close(&mut self) -> Role {
        let Open { label, role, entered } = self.open.pop().expect("nothing is open");
        let falls_through = self.emitter.reachable;
        let construct = &mut self.emitter.program[label];
        self.loop_depth -= u32::from(construct.is_loop);
        construct.is_loop &= falls_through;
        let is_left = construct.edges > 0 || (falls_through && !construct.is_loop);
        self.emitter.reachable = entered;
        self.emitter.end();
        self.emitter.reachable = is_left;
        role
    }
}
