//! Decides, before any instruction is chosen, where each value is computed and in which forms it is needed.

use super::super::machine::Level;
use super::vector::simple_binary;
use crate::arith::Arith::*;
use crate::ir::{Memory, Type, Value};
use crate::passes::liveness::last_uses;
use crate::passes::uniformity::Uniformity;
use crate::program::{BASE, DATA, OFFSET, Op, Program};

/// How far an instruction may be delayed to be merged into its user.
const MAX_DELAY: usize = 24;

#[derive(Clone, Copy, Default)]
pub(super) struct Facts {
    /// It is computed in a general register.
    pub is_scalar: bool,
    pub wants_scalar: bool,
    pub wants_vector: bool,
    /// Its only user emits it.
    pub is_merged: bool,
    uses: u32,
    position: u32,
    pub last_use: u32,
}

pub(super) struct Plan<'a> {
    program: &'a Program,
    pub uniformity: Uniformity,
    facts: Vec<Facts>,
}

impl<'a> Plan<'a> {
    pub fn new(program: &'a Program, level: Level) -> Self {
        let facts = vec![Facts::default(); program.insts.len()];
        let mut plan = Self { program, uniformity: Uniformity::new(program), facts };
        for (value, last_use) in program.values().zip(last_uses(program)) {
            let root = plan.root(value);
            let facts = &mut plan.facts[root.index()];
            facts.last_use = facts.last_use.max(last_use as u32);
            facts.is_scalar = program[root].op.is_floating() && program[root].op != Op::LaneIndex;
        }
        for (position, &value) in program.order.iter().enumerate() {
            if plan.root(value) == value {
                plan.facts[value.index()].is_scalar = plan.can_be_scalar(value);
                plan.facts[value.index()].position = position as u32;
                plan.note_uses(value);
            }
        }
        let mut last_barrier = 0;
        for (position, &value) in program.order.iter().enumerate() {
            plan.merge_operands(value, level, last_barrier.max(position.saturating_sub(MAX_DELAY)) as u32);
            if matches!(program[value].op, Op::Begin(_) | Op::End(_) | Op::Call(_) | Op::Suspend) {
                last_barrier = position;
            }
        }
        plan
    }

    /// Casts that keep the bits make no instruction, so everything is recorded under the value that was cast.
    pub fn root(&self, value: Value) -> Value {
        let inst = &self.program[value];
        if matches!(inst.op, Op::Arith(AsInt | AsFloat)) { inst.args()[0] } else { value }
    }

    pub fn of(&self, value: Value) -> &Facts {
        &self.facts[self.root(value).index()]
    }

    /// Whether it is a load that its users can repeat as a broadcast operand.
    pub fn is_folded_load(&self, value: Value) -> bool {
        let inst = &self.program[value];
        matches!(inst.op, Op::Load(access) if access.memory == Memory::Constant && access.size_bytes >= 4)
            && self.is_one_address(value)
    }

    /// Whether it is a load of a whole vector that its few users can repeat.
    pub fn is_folded_vector(&self, value: Value) -> bool {
        matches!(self.program[value].op, Op::Load(access) if access.memory == Memory::Constant && access.size_bytes == 4)
            && self.of(value).uses <= 2
    }

    /// Whether an access has the same address in all lanes, and all of it is in the base and displacement.
    pub fn is_one_address(&self, value: Value) -> bool {
        let inst = &self.program[value];
        inst.op.access().is_some_and(|access| access.lane_stride == 0)
            && self.program.as_constant(inst.args()[OFFSET]) == Some(0)
    }

    fn can_be_scalar(&self, value: Value) -> bool {
        let inst = &self.program[value];
        self.uniformity.is_uniform(value)
            && match inst.op {
                Op::Any | Op::Lane(_) | Op::MaskToBits | Op::Call(_) => true,
                Op::Load(_) => self.is_one_address(value),
                Op::Phi(_) => !inst.ty.is_float(),
                Op::Arith(op) => {
                    let ty = self.program[inst.args()[op.typed_operand()]].ty;
                    let avoids_transfer =
                        ty == Type::I32 && inst.ty == Type::I32 && !self.of(inst.args()[op.typed_operand()]).is_scalar;
                    match op {
                        _ if ty.is_float() || avoids_transfer => false,
                        Add | Sub | Mul | Neg | Abs | Min | Max | Umin | Umax | Shl | Shr | Sar => true,
                        And | Or | Xor | AndNot | Not | Eq | Ne | Lt | Le | Ult | Ule | Select => true,
                        ZeroExtend | SignExtend | LowHalf | HighHalf | JoinHalves => true,
                        UmulHigh => ty == Type::I32,
                        _ => false,
                    }
                }
                _ => false,
            }
    }

    fn note_uses(&mut self, user: Value) {
        let program = self.program;
        let inst = &program[user];
        for (index, &arg) in inst.args().iter().enumerate() {
            let as_scalar = match inst.op {
                Op::Arith(_) => self.of(user).is_scalar,
                Op::Branch { .. } | Op::Call(_) | Op::BitsToMask | Op::LoadQuadsAt(_) => true,
                Op::StoreQuadsAt(_) => index >= 2,
                Op::Store(_) if index == DATA && self.is_one_address(user) => self.of(arg).is_scalar,
                Op::Load(_) | Op::LoadWords(_) | Op::Store(_) | Op::Lookup { .. } => index == BASE,
                _ => false,
            };
            self.note_use(arg, as_scalar);
        }
        for (phi, input) in program.moves(inst.op) {
            self.note_use(input, self.can_be_scalar(phi));
        }
    }

    fn note_use(&mut self, value: Value, as_scalar: bool) {
        let root = self.root(value);
        let facts = &mut self.facts[root.index()];
        facts.uses += 1;
        facts.wants_scalar |= as_scalar;
        facts.wants_vector |= !as_scalar;
    }

    /// Merges comparisons into what reads the flags and, with AVX-512, operations into the masks that apply to them.
    fn merge_operands(&mut self, user: Value, level: Level, earliest: u32) {
        let program = self.program;
        let (inst, is_scalar) = (&program[user], self.facts[user.index()].is_scalar);
        let is_free = |plan: &Self, value: Value| {
            let facts = plan.of(value);
            facts.uses == 1 && facts.position >= earliest && !program[value].op.is_floating()
        };
        let is_comparison = |value: Value| matches!(program[value].op, Op::Arith(Eq | Ne | Lt | Le | Ult | Ule));
        let has_masks = level == Level::Avx512 && !is_scalar;
        let mut merged = None;
        match (inst.op, inst.args()) {
            (Op::Branch { .. }, &[mut condition]) | (Op::Arith(Select), &[mut condition, ..])
                if is_scalar || !inst.op.has_result() =>
            {
                if program[condition].op == Op::Arith(Not) && is_free(self, condition) {
                    self.facts[condition.index()].is_merged = true;
                    condition = program[condition].args()[0];
                }
                let sets_flags = is_comparison(condition) || program[condition].op == Op::Any;
                merged = (sets_flags && self.of(condition).is_scalar && is_free(self, condition)).then_some(condition);
            }
            (Op::Arith(Select), &[_, chosen, other]) if has_masks && inst.ty.bits() == 32 => {
                let chosen = self.root(chosen);
                let can_be_masked = match program[chosen].op {
                    Op::Arith(Fma) => self.root(program[chosen].args()[2]) == self.root(other),
                    Op::Arith(op) => simple_binary(op, program[chosen].ty).is_some_and(|(opcode, _)| opcode.by_words),
                    _ => false,
                };
                merged = (can_be_masked && !self.of(chosen).is_scalar && is_free(self, chosen)).then_some(chosen);
            }
            (Op::Arith(And), &[a, b]) if has_masks && inst.ty == Type::Bool => {
                merged = [b, a].into_iter().find(|&value| {
                    is_comparison(value)
                        && program[program[value].args()[0]].ty.bits() == 32
                        && !self.of(value).is_scalar
                        && is_free(self, value)
                });
            }
            _ => {}
        }
        if let Some(value) = merged {
            self.facts[value.index()].is_merged = true;
        }
    }
}
