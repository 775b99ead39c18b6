//! Moves each pure value to just before the outermost loop in which it does not change.

use crate::ir::{Label, Value};
use crate::program::{Op, Program};

pub(super) fn run(mut program: Program) -> Program {
    // By value: how many loops are around its new place.
    let mut depths = vec![0; program.insts.len()];
    let mut hoisted: Vec<Vec<Value>> = vec![Vec::new(); program.constructs.len()];
    let mut loops: Vec<Label> = Vec::new();
    let mut staying = Vec::with_capacity(program.order.len());
    for &value in &program.order {
        let inst = &program[value];
        let needed = || inst.args().iter().map(|arg| depths[arg.index()]).max().unwrap_or(0);
        let depth = if inst.op.is_pure() { needed() } else { loops.len() };
        depths[value.index()] = depth;
        loops.get(depth).map_or(&mut staying, |label| &mut hoisted[label.index()]).push(value);
        match inst.op {
            Op::Begin(label) if program[label].is_loop => loops.push(label),
            Op::End(label) => drop(loops.pop_if(|innermost| *innermost == label)),
            _ => {}
        }
    }
    program.order.clear();
    for value in staying {
        if let Op::Begin(label) = program[value].op {
            program.order.append(&mut hoisted[label.index()]);
        }
        program.order.push(value);
    }
    program
}
