//! Interleaves the independent chains of straight code, further ahead than the processor can look by itself.
//!
//! This is list scheduling against a rough model, in which one operation starts at each tick. Operations that are
//! not pure keep their order, and only so many results may be made early, since each holds registers.

use smallvec::SmallVec;

use super::uniformity::Uniformity;
use crate::arith::Arith::*;
use crate::ir::{Type, Value};
use crate::program::{Inst, Op, Program};
use crate::routine::Executor;

/// How far past the oldest waiting operation another may be taken from. The `pbr` scene gains nothing from more.
const WINDOW: usize = 320;
/// The processor overlaps the turns of a [stage](super::opt_stages) this short, so early results would only spill.
const SHORT_STAGE: usize = 250;

/// Ticks until the result of a paired operation is ready.
pub(super) fn latency(inst: &Inst) -> u32 {
    match inst.op {
        Op::Arith(AsInt | AsFloat) | Op::Word(_) => 0,
        Op::Arith(Sqrt) => 32,
        Op::Arith(Div) => 20,
        Op::Arith(Fma) | Op::Shuffle | Op::Lookup { .. } => 6,
        Op::Arith(Mul | Mul16 | MulHigh16 | Floor | ToF32 | ToI32 | RoundToI32) => 5,
        Op::Arith(_) if inst.ty == Type::Bool => 6,
        Op::LoadWords(_) => 40,
        Op::Load(_) | Op::LoadQuadsAt(_) => 12,
        _ => 3,
    }
}

#[derive(Clone, Default)]
struct Node {
    /// By position in the run.
    operands: SmallVec<[u32; 3]>,
    followers: SmallVec<[u32; 4]>,
    /// How many operations it still waits for, and how many still need it.
    waits_for: u32,
    needed_by: u32,
    is_varying: bool,
    latency: u32,
    /// The longest chain from here to the end of the run, in ticks.
    height: u32,
    ready_tick: u32,
    is_done: bool,
}

pub(super) fn run(mut program: Program, executor: Executor, is_staged: bool) -> Program {
    // A paired program has as many lanes as its machine has registers. This overfills them, as a spill costs less
    // than a stall.
    let most_ahead = executor.paired_width() as usize * 3 / 4;
    let uniformity = Uniformity::new(&program);
    let mut positions = vec![u32::MAX; program.insts.len()];
    let is_barrier = |value: &Value| {
        let op = program[*value].op;
        matches!(op, Op::Phi(_) | Op::Call(_) | Op::Suspend) || !(op.has_result() || op.has_side_effect())
    };
    let mut order = Vec::with_capacity(program.order.len());
    for piece in program.order.split_inclusive(is_barrier) {
        let (straight, barrier) = piece.split_at(piece.len() - usize::from(piece.last().is_some_and(is_barrier)));
        let nodes = link(&program, &uniformity, straight, &mut positions);
        let most_ahead = if is_staged && straight.len() < SHORT_STAGE { 0 } else { most_ahead };
        order.extend(schedule(&program, straight, nodes, most_ahead).into_iter().chain(barrier.iter().copied()));
    }
    program.order = order;
    program
}

/// `positions` is by value. It is all ones before and after.
fn link(program: &Program, uniformity: &Uniformity, values: &[Value], positions: &mut [u32]) -> Vec<Node> {
    let mut nodes: Vec<Node> = Vec::with_capacity(values.len());
    let mut last_impure = None;
    for (position, &value) in (0..).zip(values) {
        let inst = &program[value];
        let operands: SmallVec<[u32; 3]> =
            inst.args().iter().map(|arg| positions[arg.index()]).filter(|&operand| operand != u32::MAX).collect();
        let earlier = if inst.op.is_pure() { None } else { last_impure.replace(position) };
        operands.iter().for_each(|&operand| nodes[operand as usize].needed_by += 1);
        operands.iter().chain(&earlier).for_each(|&before| nodes[before as usize].followers.push(position));
        let is_varying = !uniformity.is_uniform(value);
        nodes.push(Node {
            waits_for: (operands.len() + usize::from(earlier.is_some())) as u32,
            operands,
            is_varying,
            latency: if is_varying { latency(inst) } else { 1 },
            ..Node::default()
        });
        positions[value.index()] = position;
    }
    for position in (0..nodes.len()).rev() {
        let rest = nodes[position].followers.iter().map(|&follower| nodes[follower as usize].height).max();
        nodes[position].height = nodes[position].latency + rest.unwrap_or(0);
        positions[values[position].index()] = u32::MAX;
    }
    nodes
}

fn schedule(program: &Program, values: &[Value], mut nodes: Vec<Node>, most_ahead: usize) -> Vec<Value> {
    let is_word = |position: usize| values.get(position).is_some_and(|&value| matches!(program[value].op, Op::Word(_)));
    let mut order = Vec::with_capacity(values.len());
    // The operations in the window that wait for nothing, and the results that were made early and are still needed.
    let (mut ready, mut ahead) = (Vec::new(), Vec::<usize>::new());
    let (mut oldest, mut window_end, mut tick) = (0, 0, 0);
    while oldest < nodes.len() {
        let end = nodes.len().min(oldest + WINDOW);
        ready.extend((window_end..end).filter(|&position| nodes[position].waits_for == 0 && !nodes[position].is_done));
        window_end = end;
        let is_allowed = |position: usize| {
            let ends = |&operand: &u32| nodes[operand as usize].needed_by == 1 && ahead.contains(&(operand as usize));
            ahead.len() < most_ahead || position == oldest || nodes[position].operands.iter().any(ends)
        };
        let rank = |position: usize| (nodes[position].ready_tick.max(tick), !nodes[position].height, position);
        let chosen =
            ready.iter().copied().filter(|&position| is_allowed(position)).min_by_key(|&position| rank(position));
        let first = chosen.expect("the oldest operation waits for nothing");
        tick = tick.max(nodes[first].ready_tick) + u32::from(nodes[first].is_varying);
        // Words directly follow their load.
        for position in (first..).take_while(|&position| position == first || is_word(position)) {
            order.push(values[position]);
            nodes[position].is_done = true;
            let done_tick = tick.max(nodes[position].ready_tick) + nodes[position].latency;
            for operand in std::mem::take(&mut nodes[position].operands) {
                nodes[operand as usize].needed_by -= 1;
            }
            for follower in std::mem::take(&mut nodes[position].followers) {
                let node = &mut nodes[follower as usize];
                (node.waits_for, node.ready_tick) = (node.waits_for - 1, node.ready_tick.max(done_tick));
                ready.extend((node.waits_for == 0 && (follower as usize) < window_end).then_some(follower as usize));
            }
            ahead.extend(nodes[position].is_varying.then_some(position));
        }
        while nodes.get(oldest).is_some_and(|node| node.is_done) {
            oldest += 1;
        }
        ready.retain(|&position| !nodes[position].is_done);
        ahead.retain(|&position| position > oldest && nodes[position].needed_by > 0);
    }
    order
}
