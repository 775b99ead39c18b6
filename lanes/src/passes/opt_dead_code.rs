//! Removes the values, phis and whole blocks that no side effect depends on. Loops stay, since they may not end.

use crate::ir::{Label, Value};
use crate::program::{Op, Program};

pub(super) fn run(mut program: Program) -> Program {
    // By value: the `Begin` of the construct whose branches decide whether it runs or, for a phi, what it gives.
    let mut controller: Vec<Option<Value>> = vec![None; program.insts.len()];
    let mut branches: Vec<Vec<Value>> = vec![Vec::new(); program.constructs.len()];
    let mut begins = vec![Value(0); program.constructs.len()];
    let mut open: Vec<Value> = Vec::new();
    let mut work = Vec::new();
    let mut last_marker = None;
    for &value in &program.order {
        let op = program[value].op;
        controller[value.index()] = open.last().copied();
        match op {
            Op::Begin(label) => {
                begins[label.index()] = value;
                open.push(value);
                last_marker = Some(value);
                if program[label].is_loop {
                    work.push(value);
                }
            }
            Op::End(_) => last_marker = open.pop(),
            Op::Phi(_) => controller[value.index()] = last_marker,
            Op::Branch { label, .. } => branches[label.index()].push(value),
            _ if op.has_side_effect() => work.push(value),
            _ => {}
        }
    }
    let mut live = vec![false; program.insts.len()];
    work.iter().for_each(|value| live[value.index()] = true);
    while let Some(value) = work.pop() {
        let inst = &program[value];
        let exits = if let Op::Begin(label) = inst.op { &branches[label.index()][..] } else { &[] };
        for needed in [inst.args(), program.inputs(value), exits, controller[value.index()].as_slice()] {
            for &needed in needed {
                if !std::mem::replace(&mut live[needed.index()], true) {
                    work.push(needed);
                }
            }
        }
    }
    let is_kept = |label: Label| live[begins[label.index()].index()];
    let Program { insts, order, constructs, .. } = &mut program;
    order.retain(|value| match insts[value.index()].op {
        Op::End(label) | Op::Repeat(label) => is_kept(label),
        _ => live[value.index()],
    });
    for construct in constructs {
        construct.phis.retain(|phi| live[phi.index()]);
        construct.header_phis.retain(|phi| live[phi.index()]);
    }
    program
}
