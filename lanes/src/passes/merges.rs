//! Counts the values that must be merged where paths meet. It is the one cost of a compile that the number of
//! instructions does not bound: each way out of a construct hands over every variable that is set in it.

use super::lower_variables::carried_variables;
use crate::ir::Label;
use crate::program::{Op, Program};

/// Takes time in proportion to the program's size and `most`.
pub(crate) fn exceed(program: &Program, most: usize) -> bool {
    let ways_out = |label: Label| program[label].edges as usize + 1;
    let all_ways_out: usize = program.constructs.iter().map(|construct| construct.edges as usize + 1).sum();
    if all_ways_out.saturating_mul(program.var_types.len() + 1).saturating_mul(program.constructs.len()) <= most {
        return false;
    }
    let Some(carried) = carried_variables(program, most) else { return true };
    let mut count = 0usize;
    let mut open: Vec<(Label, usize)> = Vec::new();
    // By label: the position of the latest branch to it.
    let mut last_branch = vec![0; program.constructs.len()];
    for (position, &value) in program.order.iter().enumerate() {
        match program[value].op {
            Op::Begin(label) => {
                open.push((label, position));
                count += ways_out(label) * carried[label.index()].len();
            }
            Op::End(_) => drop(open.pop()),
            // Under masks, the lanes that leave and their values pass through the end of each construct on the way.
            Op::Branch { label, .. } => {
                let previous = std::mem::replace(&mut last_branch[label.index()], position);
                let passed = open.iter().rev().take_while(|&&(inner, start)| inner != label && start >= previous);
                count += passed.map(|&(inner, _)| ways_out(inner)).sum::<usize>() * (carried[label.index()].len() + 1);
            }
            _ => {}
        }
        if count > most {
            return true;
        }
    }
    false
}
