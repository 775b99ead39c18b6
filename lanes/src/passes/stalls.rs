//! Finds whether a program's time goes to waiting: a loop in which each turn needs the result of a long chain in the
//! turn before, as in a ray marcher or a fractal. Only more vectors in step speed that up.

use super::opt_schedule::latency;
use crate::ir::Value;
use crate::program::{Op, Program};

/// With a shorter chain, a pair of vectors already keeps the processor busy.
const LEAST_TICKS_PER_OPERATION: usize = 2;
/// A longer body, or one that carries more values, has enough independent work or too few registers.
const MOST_OPERATIONS: usize = 256;
const MOST_CARRIED: usize = 32;
/// How often a loop is taken to turn, when it is weighed against the rest of the program.
const ASSUMED_TURNS: usize = 8;

/// For a program in SSA form.
pub(crate) fn has_stalling_loop(program: &Program) -> bool {
    let (mut innermost, mut ticks) = (None, Vec::new());
    for (position, &value) in program.order.iter().enumerate() {
        match program[value].op {
            Op::Begin(label) if program[label].is_loop => innermost = Some(position),
            // These bring many values at once, or keep their order, so more vectors would only spill.
            Op::LoadWords(_) | Op::LoadQuadsAt(_) => innermost = None,
            op if op.has_side_effect() => innermost = None,
            Op::Repeat(label) => {
                let Some(body) = innermost.take().map(|start| &program.order[start..position]) else { continue };
                if body.len() > MOST_OPERATIONS || program[label].header_phis.len() > MOST_CARRIED {
                    continue;
                }
                ticks.resize(program.insts.len(), None);
                let chains =
                    program.moves(Op::Repeat(label)).map(|ends| longest_chain(program, body, ends, &mut ticks));
                let chain = chains.max().unwrap_or(0);
                if chain >= LEAST_TICKS_PER_OPERATION * body.len() && ASSUMED_TURNS * chain >= program.order.len() {
                    return true;
                }
            }
            _ => {}
        }
    }
    false
}

/// From a phi to what it becomes in the next turn. `ticks` is by value, and is all `None` before and after.
fn longest_chain(program: &Program, body: &[Value], (phi, next): (Value, Value), ticks: &mut [Option<usize>]) -> usize {
    ticks[phi.index()] = Some(0);
    for &value in body.iter().filter(|&&value| value != phi) {
        let inst = &program[value];
        let latest = inst.args().iter().chain(program.inputs(value)).filter_map(|input| ticks[input.index()]).max();
        let own = if matches!(inst.op, Op::Phi(_)) { 0 } else { latency(inst) as usize };
        ticks[value.index()] = latest.map(|latest| latest + own);
    }
    let chain = ticks[next.index()];
    body.iter().chain([&phi]).for_each(|value| ticks[value.index()] = None);
    chain.unwrap_or(0)
}
