//! How long values are needed.

use crate::ir::Label;
use crate::program::{Op, Program};

/// By value: the last position at which it is needed. A use in a loop that started later lasts to the loop's end.
pub(crate) fn last_uses(program: &Program) -> Vec<usize> {
    let spans = program.spans();
    let mut made = vec![0; program.insts.len()];
    let mut last = vec![0; program.insts.len()];
    let mut loops: Vec<Label> = Vec::new();
    for (position, &value) in program.order.iter().enumerate() {
        for used in program.uses(value) {
            let later = loops.partition_point(|label| spans[label.index()].start < made[used.index()]);
            let until = loops.get(later).map_or(position, |label| spans[label.index()].end);
            last[used.index()] = until.max(last[used.index()]);
        }
        made[value.index()] = position;
        last[value.index()] = position;
        match program[value].op {
            Op::Begin(label) if program[label].is_loop => loops.push(label),
            Op::Repeat(label) => program[label].header_phis.iter().for_each(|phi| last[phi.index()] = position),
            Op::End(label) => drop(loops.pop_if(|innermost| *innermost == label)),
            _ => {}
        }
    }
    last
}
