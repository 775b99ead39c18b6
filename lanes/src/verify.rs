//! Checks what every pass relies on:
//!
//! - operands have the types that their operation takes;
//! - a value is made before it is used, in a construct that is still open, and each phi input at its edge;
//! - constructs nest, and branches go to open ones;
//! - a `Word` directly follows its load.

use crate::ir::{Label, Memory, Type};
use crate::program::{DATA, Inst, Op, Program};

pub(crate) fn check_types(program: &Program, inst: &Inst) -> Result<(), String> {
    use Type::*;
    let types: smallvec::SmallVec<[Type; 8]> = inst.args().iter().map(|&arg| program[arg].ty).collect();
    let data = types.get(DATA..).unwrap_or_default();
    let is_word = |ty: &Type| ty.bits() == 32;
    let is_mutable = |memory| matches!(memory, Memory::Private | Memory::Shared);
    let is_right = match inst.op {
        Op::Arith(op) => {
            let ty = types[op.typed_operand()];
            op.accepts(ty) && types.iter().copied().eq((0..op.arity()).map(|index| op.operand_type(ty, index)))
        }
        Op::Any | Op::Ballot | Op::MaskToBits | Op::Branch { .. } => types[..] == [Bool],
        Op::First => types[..] == [inst.ty, Bool],
        Op::Shuffle => types[..] == [inst.ty, I32],
        Op::Lane(_) => types[..] == [I32],
        Op::BitsToMask => types[0].is_integer(),
        Op::Call(_) => types[..] == [I64; 4],
        Op::Set(var) => types[..] == [program.var_types[var.index()]],
        op if op.access().is_some() && !matches!(types[..DATA], [I64, I32 | I64, Bool]) => false,
        Op::Load(_) => inst.ty != Bool,
        Op::Store(access) => is_mutable(access.memory) && (data.iter().all(is_word) || matches!(data, [I64 | F64])),
        Op::LoadQuads(access) => matches!(access.memory, Memory::Constant | Memory::Private),
        Op::StoreQuads(access) => access.memory == Memory::Private && is_word(&data[0]),
        Op::Atomic(access, _) => is_mutable(access.memory) && inst.ty.is_integer() && data == [inst.ty; 2],
        _ => true,
    };
    if is_right { Ok(()) } else { Err(format!("{:?} cannot take operands of types {types:?}", inst.op)) }
}

pub(crate) fn verify(program: &Program) -> Result<(), String> {
    let mut made_in: Vec<Option<Option<Label>>> = vec![None; program.insts.len()];
    let mut is_open = vec![false; program.constructs.len()];
    let mut open = Vec::new();
    let mut row = None;
    for (position, &value) in program.order.iter().enumerate() {
        let inst = &program[value];
        let fail = |problem: &str| Err(format!("%{position}: {problem}"));
        if let Err(problem) = check_types(program, inst) {
            return fail(&problem);
        }
        for used in program.uses(value) {
            let is_visible =
                made_in[used.index()].is_some_and(|scope| scope.is_none_or(|label| is_open[label.index()]));
            if !(is_visible || program[used].op.is_floating()) || !program[used].op.has_result() {
                return fail("an operand is not in scope");
            }
        }
        if program.moves(inst.op).any(|(phi, input)| program[phi].ty != program[input].ty) {
            return fail("a phi gets a value of another type");
        }
        match inst.op {
            Op::Begin(label) => {
                open.push(label);
                is_open[label.index()] = true;
            }
            Op::End(label) | Op::Repeat(label) if open.last() != Some(&label) => return fail("constructs overlap"),
            Op::End(label) => {
                open.pop();
                is_open[label.index()] = false;
            }
            Op::Branch { label, .. } if !is_open[label.index()] => return fail("the label is not open"),
            Op::Word(_) if row != Some(inst.args()[0]) => return fail("a word is apart from its load"),
            _ => {}
        }
        if !matches!(inst.op, Op::Word(_)) {
            row = matches!(inst.op, Op::LoadWords(_)).then_some(value);
        }
        if made_in[value.index()].replace(open.last().copied()).is_some() {
            return fail("the instruction appears twice");
        }
    }
    if open.is_empty() { Ok(()) } else { Err("a construct never ends".to_string()) }
}
