//! Finds the values that are the same in all lanes, and the branches that all waiting lanes take together.
//!
//! The analysis starts from "everything is uniform" and weakens that until nothing changes, so a counter stays
//! uniform in a loop that lanes leave at different times.

use smallvec::{SmallVec, smallvec};

use crate::arith::Arith;
use crate::ir::{Label, Type, Value};
use crate::program::{Inst, Op, Program};

/// Nearly all programs have settled after this many sweeps, which cost less than finding each value's users.
const USUAL_SWEEPS: u32 = 4;

/// How a value differs between lanes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shape {
    /// Not yet reached by the analysis.
    Unknown,
    Uniform,
    /// An `I32` that grows by this much from each lane to the next, wrapping.
    Linear(i32),
    Varying,
}

impl Shape {
    fn step(self) -> Option<i32> {
        match self {
            Self::Unknown | Self::Uniform => Some(0),
            Self::Linear(step) => Some(step),
            Self::Varying => None,
        }
    }

    fn meet(self, other: Self) -> Self {
        match (self, other) {
            (Self::Unknown, shape) | (shape, Self::Unknown) => shape,
            _ if self == other => self,
            _ => Self::Varying,
        }
    }
}

/// How lanes leave a construct.
#[derive(Clone, Debug, Default)]
pub(crate) struct Exits {
    /// Some lanes may reach its end while others are still inside.
    pub diverge: bool,
    /// Some lanes may leave for an outer construct while others stay.
    pub leak: bool,
    /// Some edge starts inside a loop, or the construct is one.
    pub repeat: bool,
    /// For a loop: the constructs at whose end lanes from earlier turns may be waiting.
    waiting: Vec<Label>,
}

pub(crate) struct Uniformity {
    shapes: Vec<Shape>,
    /// By branch: whether lanes that entered its target may stay behind when it is taken.
    partial: Vec<bool>,
    /// By label.
    pub exits: Vec<Exits>,
}

impl Uniformity {
    pub fn new(program: &Program) -> Self {
        let shape = |inst: &Inst| match inst.op {
            Op::LaneIndex => Shape::Linear(1),
            op if op.is_floating() => Shape::Uniform,
            _ => Shape::Unknown,
        };
        let mut analysis = Self {
            shapes: program.insts.iter().map(shape).collect(),
            partial: vec![false; program.insts.len()],
            exits: vec![Exits::default(); program.constructs.len()],
        };
        let mut sweeps = 0;
        while analysis.sweep(program) {
            sweeps += 1;
            if sweeps >= USUAL_SWEEPS {
                analysis.spread(program);
            }
        }
        analysis
    }

    pub fn shape(&self, value: Value) -> Shape {
        self.shapes[value.index()]
    }

    pub fn is_uniform(&self, value: Value) -> bool {
        matches!(self.shape(value), Shape::Uniform | Shape::Unknown)
    }

    pub fn is_partial(&self, branch: Value) -> bool {
        self.partial[branch.index()]
    }

    /// Whether a phi after the construct must pick its input lane by lane.
    pub fn blends(&self, program: &Program, label: Label, phi: Value) -> bool {
        let (exits, inputs) = (&self.exits[label.index()], program.inputs(phi));
        exits.diverge && (exits.repeat || inputs.iter().any(|&input| input != inputs[0]))
    }

    fn merged_inputs(&self, program: &Program, phi: Value) -> Shape {
        program.inputs(phi).iter().fold(self.shape(phi), |shape, &input| shape.meet(self.shape(input)))
    }

    /// Gives whether something that an earlier instruction depends on has changed.
    fn sweep(&mut self, program: &Program) -> bool {
        let mut changed = false;
        let mut depths = vec![0; program.constructs.len()];
        // For each open construct, the outermost depth that a partial branch inside it goes to.
        let mut open: Vec<usize> = Vec::new();
        let mut loops: Vec<Label> = Vec::new();
        let mut waiting_depths = std::collections::BTreeSet::new();
        for &value in &program.order {
            match program[value].op {
                Op::Begin(label) => {
                    depths[label.index()] = open.len();
                    open.push(usize::MAX);
                    if program[label].is_loop {
                        loops.push(label);
                        waiting_depths.extend(self.exits[label.index()].waiting.iter().map(|at| depths[at.index()]));
                    }
                    for &phi in &program[label].header_phis {
                        self.shapes[phi.index()] = self.merged_inputs(program, phi);
                    }
                }
                Op::Repeat(label) => {
                    let phis = &program[label].header_phis;
                    changed |= phis.iter().any(|&phi| self.merged_inputs(program, phi) != self.shape(phi));
                }
                Op::Branch { label, .. } => {
                    let depth = depths[label.index()];
                    let outermost_loop = loops.get(loops.partition_point(|inner| depths[inner.index()] < depth));
                    self.exits[label.index()].repeat |= outermost_loop.is_some();
                    if self.is_uniform(program[value].args()[0]) && waiting_depths.last() <= Some(&depth) {
                        continue;
                    }
                    waiting_depths.insert(depth);
                    self.exits[label.index()].diverge = true;
                    let reach = open.last_mut().expect("the target is open");
                    *reach = depth.min(*reach);
                    if !std::mem::replace(&mut self.partial[value.index()], true)
                        && let Some(inner) = outermost_loop
                    {
                        self.exits[inner.index()].waiting.push(label);
                        changed = true;
                    }
                }
                Op::End(label) => {
                    let reach = open.pop().expect("an end has a beginning");
                    waiting_depths.remove(&open.len());
                    loops.pop_if(|innermost| *innermost == label);
                    self.exits[label.index()].leak = reach < open.len();
                    if let Some(outer) = open.last_mut() {
                        *outer = reach.min(*outer);
                    }
                    for &phi in &program[label].phis {
                        let blends = self.blends(program, label, phi);
                        self.shapes[phi.index()] =
                            if blends { Shape::Varying } else { self.merged_inputs(program, phi) };
                    }
                }
                Op::Phi(_) => {}
                _ => self.shapes[value.index()] = self.shape(value).meet(self.transfer(program, &program[value])),
            }
        }
        changed
    }

    /// Follows varying values to all that depend on them. A sweep goes round a loop once, so a chain of variables that
    /// the loop shifts along would take one sweep for each link. This finds nothing that sweeps would not.
    fn spread(&mut self, program: &Program) {
        let mut users: Vec<SmallVec<[Value; 2]>> = vec![SmallVec::new(); program.insts.len()];
        for &user in &program.order {
            program[user].args().iter().chain(program.inputs(user)).for_each(|used| users[used.index()].push(user));
        }
        let mut pending: Vec<Value> = program.values().filter(|&value| self.shape(value) == Shape::Varying).collect();
        while let Some(value) = pending.pop() {
            for &user in &users[value.index()] {
                let varying: SmallVec<[Value; 4]> = match program[user].op {
                    Op::Branch { label, .. } if !std::mem::replace(&mut self.exits[label.index()].diverge, true) => {
                        program[label].phis.iter().copied().filter(|&phi| self.blends(program, label, phi)).collect()
                    }
                    Op::Branch { .. } => continue,
                    Op::Phi(_) => smallvec![user],
                    _ if self.transfer(program, &program[user]) == Shape::Varying => smallvec![user],
                    _ => continue,
                };
                for found in varying {
                    if std::mem::replace(&mut self.shapes[found.index()], Shape::Varying) != Shape::Varying {
                        pending.push(found);
                    }
                }
            }
        }
    }

    fn transfer(&self, program: &Program, inst: &Inst) -> Shape {
        let args = inst.args();
        match inst.op {
            Op::Any | Op::First | Op::Lane(_) | Op::MaskToBits | Op::Call(_) => Shape::Uniform,
            Op::Active | Op::Ballot | Op::BitsToMask | Op::Atomic(..) => Shape::Varying,
            Op::LoadQuads(_) | Op::LoadQuadsAt(_) => Shape::Varying,
            Op::Load(access) | Op::LoadWords(access) if access.lane_stride != 0 => Shape::Varying,
            Op::Shuffle if self.is_uniform(args[0]) => Shape::Uniform,
            _ if args.iter().all(|&arg| self.is_uniform(arg)) => Shape::Uniform,
            Op::Arith(op) if inst.ty == Type::I32 => {
                self.linear_step(program, op, args).map_or(Shape::Varying, Shape::Linear)
            }
            _ => Shape::Varying,
        }
    }

    fn linear_step(&self, program: &Program, op: Arith, args: &[Value]) -> Option<i32> {
        let step = |index: usize| self.shape(args[index]).step();
        let constant = || program.as_constant(args[1]);
        match op {
            Arith::Add => Some(step(0)?.wrapping_add(step(1)?)),
            Arith::Sub => Some(step(0)?.wrapping_sub(step(1)?)),
            Arith::Mul => Some(step(0)?.wrapping_mul(constant()? as i32)),
            Arith::Shl => step(0)?.checked_shl(constant()? as u32),
            Arith::Select if self.is_uniform(args[0]) && step(1) == step(2) => step(1),
            _ => None,
        }
    }
}
