//! Writes out the turns of short loops that count to a constant, so that their indices and bounds checks fold.

use std::ops::Range;

use super::copier::Copier;
use crate::arith;
use crate::ir::{Label, Type, Value};
use crate::program::{BACK_EDGE, ENTRY_EDGE, Op, Program};

/// The most instructions that one loop may become. A longer body has little to gain, and takes longer to compile.
const MAX_UNROLLED: usize = 384;
/// The same for a loop with no branch but its test, in a program that will be scheduled, where its turns can overlap.
/// Such a loop has no masks, so even inactive lanes get the same values at either width.
const MAX_OVERLAPPED: usize = 1536;
/// The most that a whole program may grow by.
const MAX_GROWTH: usize = 8 * MAX_UNROLLED;
/// How many operations may lie between a counter and its test, or its next value.
const MAX_DEPTH: u32 = 3;

/// Gives variable form, or nothing if no loop suits.
pub(super) fn run(source: &Program, is_scheduled: bool) -> Option<Program> {
    let spans = source.spans();
    let mut turns = vec![None; source.constructs.len()];
    let mut growth = 0;
    for &value in &source.order {
        if let Op::Repeat(label) = source[value].op
            && growth < MAX_GROWTH
        {
            let span = spans[label.index()].clone();
            let is_branch = |value: &&Value| matches!(source[**value].op, Op::Branch { .. });
            let is_straight =
                span.len() < MAX_OVERLAPPED && source.order[span.clone()].iter().filter(is_branch).count() == 1;
            let limit = if is_scheduled && is_straight { MAX_OVERLAPPED } else { MAX_UNROLLED };
            turns[label.index()] = count_turns(source, label, span.clone(), limit);
            growth += turns[label.index()].unwrap_or(0) * span.len();
        }
    }
    if growth == 0 {
        return None;
    }
    let mut copier = Copier::new(source);
    let mut position = 0;
    while let Some(&value) = source.order.get(position) {
        match source[value].op {
            Op::Begin(label) if turns[label.index()].is_some() => {
                let span = &spans[label.index()];
                unroll(&mut copier, label, &source.order[span.start + 1..span.end], turns[label.index()]?);
                position = span.end;
            }
            _ => {
                copier.copy(value);
                position += 1;
            }
        }
    }
    Some(copier.b.finish())
}

/// How often an innermost loop's start is reached at most, if a counter shows that and it is seldom enough.
fn count_turns(program: &Program, label: Label, span: Range<usize>, limit: usize) -> Option<usize> {
    let most_turns = Some(limit / span.len()).filter(|&turns| turns > 0)?;
    // The conditions of the exits that no lane can go round. Whatever they name is the loop or outside it.
    let (mut exits, mut depth) = (Vec::new(), 0);
    for &value in &program.order[span.start + 1..span.end] {
        match program[value].op {
            Op::Begin(inner) if program[inner].is_loop => return None,
            Op::Begin(_) => depth += 1,
            Op::End(_) => depth -= 1,
            Op::Branch { .. } if depth == 0 => exits.push(program[value].args()[0]),
            _ => {}
        }
    }
    program[label].header_phis.iter().filter(|&&phi| program[phi].ty != Type::Bool).find_map(|&phi| {
        let inputs = program.inputs(phi);
        let mut count = program.as_constant(inputs[ENTRY_EDGE as usize])?;
        for turn in 1..=most_turns + 1 {
            if exits.iter().any(|&exit| evaluate(program, exit, (phi, count), MAX_DEPTH) == Some(1)) {
                return Some(turn);
            }
            count = evaluate(program, inputs[BACK_EDGE as usize], (phi, count), MAX_DEPTH)?;
        }
        None
    })
}

/// The bits of a value that depends only on constants and the counter, which is given with its own bits.
fn evaluate(program: &Program, value: Value, counter: (Value, u64), depth: u32) -> Option<u64> {
    let inst = &program[value];
    match inst.op {
        _ if value == counter.0 => Some(counter.1),
        Op::Constant(bits) => Some(bits),
        Op::Arith(op) if depth > 0 => {
            let mut operands = [0; 3];
            for (bits, &arg) in operands.iter_mut().zip(inst.args()) {
                *bits = evaluate(program, arg, counter, depth - 1)?;
            }
            Some(arith::evaluate(op, program[inst.args()[op.typed_operand()]].ty, operands))
        }
        _ => None,
    }
}

fn unroll(copier: &mut Copier<'_>, label: Label, body: &[Value], turns: usize) {
    copier.begin(label, false);
    for _ in 0..turns {
        copier.read_phis(&copier.source[label].header_phis);
        body.iter().for_each(|&value| copier.copy(value));
    }
}
