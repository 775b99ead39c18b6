//! Moves pure values toward their uses, though never into a loop.
//!
//! A value that only one block needs goes into that block, which may be skipped. A *light* value, one that is a few
//! steps from memory or from values that are needed for long anyway, goes to just before its first use, so that it
//! holds no register until then. The rest keep the author's order, which tends to need fewer registers than
//! computing everything on demand.

use super::uniformity::Uniformity;
use crate::arith::Arith;
use crate::ir::{Label, Value};
use crate::program::{Op, Program};

/// Enough for a perspective-correct interpolation from loaded plane equations.
const MAX_LIGHT_STEPS: u8 = 6;
/// A value with this many uses is taken to be needed for long.
const MANY_USES: u32 = 4;
/// Uses that are nested more deeply than this below a value leave it where it is, which keeps the pass linear.
const MAX_NESTING: usize = 32;

struct Layout {
    spans: Vec<std::ops::Range<usize>>,
    /// By position: the construct around it. A `Begin` is outside its own.
    around: Vec<Option<Label>>,
}

impl Layout {
    /// The latest position, in no deeper loop than `made`, that comes before all uses on every path to them.
    fn latest(&self, program: &Program, made: usize, first_use: usize, last_use: usize) -> usize {
        let (mut latest, mut inner) = (first_use, self.around[first_use]);
        for _ in 0..MAX_NESTING {
            let Some(label) = inner.filter(|_| inner != self.around[made]) else { return latest };
            let span = &self.spans[label.index()];
            if program[label].is_loop || span.end < last_use {
                latest = span.start;
            }
            inner = self.around[span.start];
        }
        made
    }
}

/// Words move with their load.
fn leader(program: &Program, value: Value) -> Value {
    if let Op::Word(_) = program[value].op { program[value].args()[0] } else { value }
}

fn find_light(program: &Program) -> Vec<bool> {
    let uniformity = Uniformity::new(program);
    let mut uses = vec![0; program.insts.len()];
    program.order.iter().flat_map(|&user| program[user].args()).for_each(|arg| uses[arg.index()] += 1);
    let mut steps = vec![0; program.insts.len()];
    let mut light = vec![false; program.insts.len()];
    for &value in &program.order {
        let inst = &program[value];
        let is_slow = matches!(inst.op, Op::Arith(Arith::Div | Arith::Sqrt));
        let from = |arg: &Value| if uses[arg.index()] >= MANY_USES { 0 } else { steps[arg.index()] };
        let own = match inst.op {
            _ if uniformity.is_uniform(value) => 0,
            Op::Arith(Arith::AsInt | Arith::AsFloat) | Op::Word(_) => steps[inst.args()[0].index()],
            op if op.is_pure() && !is_slow => inst.args().iter().map(from).max().unwrap_or(0u8).saturating_add(1),
            _ => u8::MAX,
        };
        steps[value.index()] = own;
        light[value.index()] = own <= MAX_LIGHT_STEPS && !is_slow;
    }
    light
}

pub(super) fn run(mut program: Program) -> Program {
    let light = find_light(&program);
    let mut layout = Layout { spans: program.spans(), around: Vec::with_capacity(program.order.len()) };
    let mut positions = vec![0; program.insts.len()];
    let mut open = Vec::new();
    for (position, &value) in program.order.iter().enumerate() {
        positions[value.index()] = position;
        layout.around.push(open.last().copied());
        match program[value].op {
            Op::Begin(label) => open.push(label),
            Op::End(_) => drop(open.pop()),
            _ => {}
        }
    }
    // By value: the first and last position at which it is used.
    let mut used = vec![(usize::MAX, 0); program.insts.len()];
    // Each value, after the position that it goes before and its rank there.
    let mut placed = Vec::with_capacity(program.order.len());
    for (position, &value) in program.order.iter().enumerate().rev() {
        let (op, (first_use, last_use)) = (program[value].op, used[value.index()]);
        if let Op::Word(_) = op {
            continue;
        }
        let mut place = position;
        if op.is_pure() && first_use != usize::MAX {
            let latest = layout.latest(&program, position, first_use, last_use);
            if light[value.index()] || layout.around[latest] != layout.around[position] {
                place = latest;
            }
        }
        for operand in program.uses(value) {
            let (first, last) = &mut used[leader(&program, operand).index()];
            (*first, *last) = (place.min(*first), place.max(*last));
        }
        // Light values are pulled in by their users, except that none may be left for after a `Begin`.
        let is_pulled = place != position && light[value.index()];
        if !is_pulled || matches!(program[program.order[place]].op, Op::Begin(_)) {
            placed.push((place as u32, if place == position { 2 } else { u8::from(is_pulled) }, position as u32));
        }
    }
    placed.reverse();
    placed.sort();
    let mut is_done: Vec<bool> = program.insts.iter().map(|inst| inst.op.is_floating()).collect();
    let mut order = Vec::with_capacity(program.order.len());
    let mut stack = Vec::new();
    for (.., position) in placed {
        stack.push((program.order[position as usize], false));
        while let Some((value, has_operands)) = stack.pop() {
            if has_operands {
                order.push(value);
                if let Op::LoadWords(_) = program[value].op {
                    order.extend(program.words_after(positions[value.index()]).into_iter().flatten());
                }
            } else if !std::mem::replace(&mut is_done[value.index()], true) {
                stack.push((value, true));
                let first = stack.len();
                let operands = program.uses(value).map(|operand| leader(&program, operand));
                stack.extend(operands.filter(|operand| !is_done[operand.index()]).map(|operand| (operand, false)));
                stack[first..].reverse();
            }
        }
    }
    program.order = order;
    program
}
