//! Which loop is cut, what each stage repeats, and where in a tray the values that cross a cut are kept.

use std::ops::Range;

use crate::ir::{Label, Value};
use crate::passes::uniformity::Uniformity;
use crate::program::{BACK_EDGE, ENTRY_EDGE, Op, Program};

/// Finding the cuts takes time by the square of a loop's length.
const MOST_OPERATIONS: usize = 4096;

#[derive(Clone, Copy)]
pub(super) struct Slot {
    /// The stage that makes the value.
    pub stage: usize,
    pub offset_bytes: u32,
    pub is_uniform: bool,
}

pub(super) struct Stage {
    /// Positions in the order.
    pub span: Range<usize>,
    /// The `Begin`s of the blocks that are open at its start, and the branches to them that lie behind.
    pub reopened: Vec<usize>,
    /// How many blocks are open at its end.
    pub left_open: usize,
}

pub(super) struct Plan {
    /// From the loop's `Begin` to its `End`.
    pub span: Range<usize>,
    /// The position of the only branch that leaves it.
    pub exit: usize,
    /// Its only phi, with the first value and the next.
    pub counter: Value,
    pub start: Value,
    pub step: Value,
    pub stages: Vec<Stage>,
    /// By value.
    pub slots: Vec<Option<Slot>>,
    pub tray_bytes: u32,
}

/// A loop's instructions.
pub(super) struct Body<'a> {
    pub program: &'a Program,
    pub uniformity: Uniformity,
    /// After the `Begin`, up to the `Repeat`.
    pub span: Range<usize>,
    /// By value that the body makes: its position, and the last at which a cut would leave it needed.
    pub lives: Vec<Option<Range<usize>>>,
}

impl Plan {
    pub fn new(program: &Program) -> Option<Self> {
        let (label, marker) = find_marker(program)?;
        let spans = program.spans();
        let (span, construct) = (spans[label.index()].clone(), &program[label]);
        let (&[counter], [], 1) = (&construct.header_phis[..], &construct.phis[..], construct.edges) else {
            return None;
        };
        let [start, step] = [ENTRY_EDGE, BACK_EDGE].map(|edge| program.inputs(counter)[edge as usize]);
        let op = |position: usize| program[program.order[position]].op;
        let exit = (span.start + 2..span.end).find(|&position| !op(position).is_pure())?;
        let counts = matches!(program[step].op, Op::Arith(_))
            && program[step].args().iter().all(|&arg| arg == counter || program.as_constant(arg).is_some());
        let is_regular = counts && matches!(op(exit), Op::Branch { label: target, .. } if target == label);
        if !is_regular || span.len() > MOST_OPERATIONS {
            return None;
        }
        // No effect may run ahead, nor a load that could see one. The promise covers only effects after the marker.
        let promised_until = if (exit..marker).any(|position| op(position).has_side_effect()) { exit } else { marker };
        let ends_freedom = |&position: &usize| {
            let op = op(position);
            let is_access = op.access().is_some() || matches!(op, Op::LoadQuadsAt(_));
            position != marker && (op.has_side_effect() || (position > promised_until && is_access && !op.is_pure()))
        };
        let last_cut = (exit..span.end - 1).find(ends_freedom)?;
        let body = Body::new(program, span.start + 1..span.end - 1, &spans);
        let leaves_further = |position: usize| matches!(op(position), Op::Branch { label, .. } if spans[label.index()].start < span.start);
        let mut used_after = program.order[span.end..].iter().flat_map(|&value| program.uses(value));
        if span.clone().any(leaves_further) || used_after.any(|value| body.lives[value.index()].is_some()) {
            return None;
        }
        let pieces = body.cut(exit + 1..last_cut + 1).into_iter();
        let mut stages: Vec<Stage> = pieces.map(|span| Stage { span, reopened: Vec::new(), left_open: 0 }).collect();
        body.reopen(&mut stages, exit);
        let (slots, tray_bytes) = body.assign_slots(&stages);
        (stages.len() > 1 && tray_bytes > 0).then_some(Self {
            span,
            exit,
            counter,
            start,
            step,
            stages,
            slots,
            tray_bytes,
        })
    }
}

/// The first marker that is in exactly one loop, with that loop.
fn find_marker(program: &Program) -> Option<(Label, usize)> {
    let mut loops = Vec::new();
    for (position, &value) in program.order.iter().enumerate() {
        match (program[value].op, &loops[..]) {
            (Op::RunAhead, &[label]) => return Some((label, position)),
            (Op::Begin(label), _) if program[label].is_loop => loops.push(label),
            (Op::Repeat(_), _) => drop(loops.pop()),
            _ => {}
        }
    }
    None
}

impl<'a> Body<'a> {
    fn new(program: &'a Program, span: Range<usize>, spans: &[Range<usize>]) -> Self {
        let mut lives: Vec<Option<Range<usize>>> = vec![None; program.insts.len()];
        for position in span.clone() {
            let value = program.order[position];
            // A branch is taken again by each stage that starts inside its block.
            let until = match program[value].op {
                Op::Branch { label, .. } if !program[label].is_loop => spans[label.index()].end,
                _ => position,
            };
            for used in program.uses(value) {
                if let Some(life) = &mut lives[used.index()] {
                    life.end = life.end.max(until);
                }
            }
            lives[value.index()] = Some(position..position);
        }
        Self { program, uniformity: Uniformity::new(program), span, lives }
    }

    pub fn value(&self, position: usize) -> Value {
        self.program.order[position]
    }

    fn reopen(&self, stages: &mut [Stage], exit: usize) {
        // For each open construct, its `Begin` and the branches directly in it.
        let mut open: Vec<Vec<usize>> = Vec::new();
        for stage in stages {
            stage.reopened = open.concat();
            for position in stage.span.clone().filter(|&position| position != exit) {
                match self.program[self.value(position)].op {
                    Op::Begin(_) => open.push(vec![position]),
                    Op::Branch { .. } => open.last_mut().expect("only one branch leaves the loop").push(position),
                    Op::End(_) => drop(open.pop()),
                    _ => {}
                }
            }
            stage.left_open = open.len();
        }
    }

    /// A slot is used again once the last stage that reads it has ended. Gives the size of a tray too.
    fn assign_slots(&self, stages: &[Stage]) -> (Vec<Option<Slot>>, u32) {
        let vector_bytes = 4 * self.program.width;
        let mut slots = vec![None; self.program.insts.len()];
        // For vectors and for uniform values: each slot's offset, and the last stage that reads it.
        let mut taken: [Vec<(u32, usize)>; 2] = Default::default();
        let (mut tray_bytes, mut next_scalar) = (0, 0);
        for (index, stage) in stages.iter().enumerate() {
            for value in stage.span.clone().map(|position| self.value(position)) {
                let last_use = self.lives[value.index()].as_ref().map_or(0, |life| life.end);
                let last_stage = stages.partition_point(|stage| stage.span.end <= last_use);
                if last_stage <= index {
                    continue;
                }
                let is_uniform = self.uniformity.is_uniform(value);
                let taken = &mut taken[usize::from(is_uniform)];
                let free = taken.iter().position(|&(_, busy_until)| busy_until < index).unwrap_or_else(|| {
                    let shares_vector = is_uniform && next_scalar % vector_bytes != 0;
                    let offset_bytes = if shares_vector { next_scalar } else { tray_bytes };
                    tray_bytes += if shares_vector { 0 } else { vector_bytes };
                    next_scalar = if is_uniform { offset_bytes + 8 } else { next_scalar };
                    taken.push((offset_bytes, 0));
                    taken.len() - 1
                });
                taken[free].1 = last_stage;
                slots[value.index()] = Some(Slot { stage: index, offset_bytes: taken[free].0, is_uniform });
            }
        }
        (slots, tray_bytes)
    }
}
