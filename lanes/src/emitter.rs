//! Appends instructions to a program, folding them and reusing equal values that are still in scope.

use std::cell::Cell;

use rustc_hash::FxHashMap;

use crate::arith::Arith;
use crate::ir::{Label, Type, Value};
use crate::program::{Construct, Inst, Op, Program};
use crate::verify;

/// A program checks for memory each time that it has grown by this many instructions. A shorter one compiles in the
/// driver's reserve if it must.
const MEMORY_CHECK_INSTS: usize = 1 << 14;
/// More than a pass or a back end takes for each instruction, on top of the program that it starts from.
const COMPILE_BYTES_PER_INST: usize = 768;

#[derive(Clone, Copy)]
enum ScopeState {
    Open,
    Closed,
    /// The construct was removed, and its contents now belong to this one.
    MergedInto(Option<Label>),
}

pub(crate) struct Emitter {
    pub program: Program,
    /// While this is false, instructions get a value but no place in the order.
    pub reachable: bool,
    numbering: FxHashMap<Inst, Value>,
    /// By value: the construct that made it.
    scopes: Vec<Option<Label>>,
    /// By value: the bits that can be one.
    possible_bits: Vec<u64>,
    /// By label.
    states: Vec<Cell<ScopeState>>,
    open: Vec<Label>,
}

impl Emitter {
    pub fn new(width: u32) -> Self {
        Self {
            program: Program { width, ..Program::default() },
            reachable: true,
            numbering: FxHashMap::default(),
            scopes: Vec::new(),
            possible_bits: Vec::new(),
            states: Vec::new(),
            open: Vec::new(),
        }
    }

    /// Prepares for a rewritten copy of `source`.
    pub fn prepare_for(&mut self, source: &Program) {
        let count = source.insts.len();
        self.program.scratch_bytes = source.scratch_bytes;
        self.program.insts.reserve(count);
        self.program.order.reserve(count);
        self.scopes.reserve(count);
        self.possible_bits.reserve(count);
        self.numbering.reserve(count);
    }

    pub fn scope(&self) -> Option<Label> {
        self.open.last().copied()
    }

    pub fn is_open(&self, mut scope: Option<Label>) -> bool {
        while let Some(label) = scope {
            let state = &self.states[label.index()];
            match state.get() {
                ScopeState::Open => return true,
                ScopeState::Closed => return false,
                ScopeState::MergedInto(parent) => {
                    // Each walk halves the chain, which deep nesting would otherwise make every walk pay for.
                    if let Some(further @ ScopeState::MergedInto(_)) = parent.map(|at| self.states[at.index()].get()) {
                        state.set(further);
                    }
                    scope = parent;
                }
            }
        }
        true
    }

    pub fn is_visible(&self, value: Value) -> bool {
        self.is_open(self.scopes[value.index()])
    }

    pub fn possible_bits(&self, value: Value) -> u64 {
        self.possible_bits[value.index()]
    }

    pub fn begin(&mut self, is_loop: bool) -> Label {
        let label = Label(self.program.constructs.len() as u32);
        self.program.constructs.push(Construct { is_loop, ..Construct::default() });
        self.states.push(Cell::new(ScopeState::Open));
        self.append(Inst::new(Op::Begin(label), Type::Bool, &[]));
        self.open.push(label);
        label
    }

    pub fn end(&mut self) {
        let label = self.open.pop().expect("nothing is open");
        self.states[label.index()].set(ScopeState::Closed);
        self.append(Inst::new(Op::End(label), Type::Bool, &[]));
    }

    /// Ends a block with no `End`, and keeps its values visible. The caller removes its `Begin`.
    pub fn dissolve(&mut self) {
        let label = self.open.pop().expect("nothing is open");
        self.states[label.index()].set(ScopeState::MergedInto(self.scope()));
    }

    /// Adds an instruction just as it is.
    pub fn append(&mut self, inst: Inst) -> Value {
        let value = Value(self.program.insts.len() as u32);
        if (value.index() + 1).is_multiple_of(MEMORY_CHECK_INSTS) {
            host::memory::require(value.index() * COMPILE_BYTES_PER_INST);
        }
        let floats = inst.op.is_floating();
        self.possible_bits.push(self.find_possible_bits(&inst));
        self.scopes.push(if floats { None } else { self.scope() });
        self.program.insts.push(inst);
        if self.reachable && !floats {
            self.program.order.push(value);
        }
        value
    }

    pub fn emit(&mut self, mut inst: Inst) -> Value {
        if cfg!(debug_assertions) {
            if let Err(problem) = verify::check_types(&self.program, &inst) {
                panic!("{problem}");
            }
            let in_scope = inst.args().iter().all(|&arg| self.is_visible(arg));
            assert!(in_scope || !self.reachable, "an operand of {:?} was made in a construct that has ended", inst.op);
        }
        if let Some(value) = self.fold(&mut inst) {
            return value;
        }
        if !inst.op.is_pure() || !(self.reachable || inst.op.is_floating()) {
            return self.append(inst);
        }
        match self.numbering.get(&inst) {
            Some(&earlier) if self.is_visible(earlier) => earlier,
            _ => {
                let value = self.append(inst);
                self.numbering.insert(inst, value);
                value
            }
        }
    }

    pub fn constant(&mut self, ty: Type, bits: u64) -> Value {
        self.emit(Inst::new(Op::Constant(bits & ty.all_ones()), ty, &[]))
    }

    pub fn arith(&mut self, op: Arith, args: &[Value]) -> Value {
        let ty = op.result_type(self.program[args[op.typed_operand()]].ty);
        self.emit(Inst::new(Op::Arith(op), ty, args))
    }

    pub fn arith_imm(&mut self, op: Arith, a: Value, bits: u64) -> Value {
        let b = self.constant(op.operand_type(self.program[a].ty, 1), bits);
        self.arith(op, &[a, b])
    }
}
