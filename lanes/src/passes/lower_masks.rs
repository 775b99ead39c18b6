//! Turns control flow as one lane sees it into control flow of the whole vector, in variable form.
//!
//! A branch that all waiting lanes take stays a jump. Any other moves lanes from the current mask to those that wait
//! at the target, and blends their values into the target's phis. Code in which no lane is active is skipped unless
//! it is short. Skipping never changes a value, not even in an inactive lane, so results do not depend on the width.

use super::Expand;
use super::lower_memory::{self, Operands};
use super::uniformity::{Shape, Uniformity};
use crate::arith::Arith;
use crate::builder::Builder;
use crate::ir::{Label, Memory, Type, Value, Var};
use crate::program::{Inst, MAX_ARGS, OFFSET, Op, Program};

/// Code that costs this many simple instructions is worth a test and a branch that may be mispredicted.
const SKIP_COST: u64 = 20;

fn cost(inst: &Inst, is_uniform: bool) -> u64 {
    match inst.op {
        // These must not run when no lane is active.
        Op::Call(_) | Op::Suspend | Op::Repeat(_) | Op::First | Op::Atomic(..) => SKIP_COST,
        Op::Load(access) | Op::LoadWords(access) if access.memory == Memory::Constant && is_uniform => 1,
        Op::Load(access) | Op::Store(access) if access.memory == Memory::Private && access.lane_stride != 0 => 2,
        op if op.access().is_some() => SKIP_COST,
        Op::Arith(Arith::Div | Arith::Sqrt) => 6,
        Op::Arith(Arith::Sdiv | Arith::Udiv | Arith::Srem | Arith::Urem) => SKIP_COST,
        Op::Begin(_) | Op::End(_) | Op::Branch { .. } | Op::Arith(Arith::AsInt | Arith::AsFloat) => 0,
        _ => 1,
    }
}

pub(super) fn run(source: &Program, expand: Expand) -> Program {
    let mut b = Builder::new(source.width);
    b.emitter.prepare_for(source);
    let uniformity = Uniformity::new(source);
    let mut renamed = vec![Value(0); source.insts.len()];
    for value in source.values().filter(|&value| source[value].op.is_floating()) {
        renamed[value.index()] = b.emitter.emit(source[value]);
    }
    let mut cost_before = vec![0];
    cost_before.extend(source.order.iter().scan(0, |sum, &value| {
        *sum += cost(&source[value], uniformity.is_uniform(value));
        Some(*sum)
    }));
    let spans = source.spans();
    let mut pass = Pass {
        source,
        expand,
        uniformity,
        renamed,
        first_lanes: vec![None; source.insts.len()],
        phi_vars: vec![Var(0); source.insts.len()],
        mask: b.bool(true),
        may_be_empty: false,
        b,
        open: Vec::new(),
        depths: vec![0; source.constructs.len()],
        jumps: 0,
    };
    for (position, &value) in source.order.iter().enumerate() {
        pass.rewrite(position, value);
        if pass.may_be_empty
            && matches!(source[value].op, Op::Branch { .. } | Op::End(_))
            && let Some(innermost) = pass.open.last()
            && cost_before[spans[innermost.source.index()].end] - cost_before[position + 1] >= SKIP_COST
        {
            pass.skip_if_empty(innermost.label);
        }
    }
    pass.b.finish()
}

#[derive(Clone, Copy)]
struct Open {
    source: Label,
    label: Label,
    entry_mask: Value,
    entry_may_be_empty: bool,
    entry_jumps: usize,
    /// The lanes that have reached the end, if they may be fewer than those that entered.
    arrived: Option<Var>,
    /// The lanes that start the next turn of a loop, if they may dwindle.
    looping: Option<Var>,
}

struct Pass<'a> {
    source: &'a Program,
    expand: Expand<'a>,
    uniformity: Uniformity,
    b: Builder,
    renamed: Vec<Value>,
    /// For a linear value that arithmetic made: its first lane, computed from uniform values alone.
    first_lanes: Vec<Option<Value>>,
    phi_vars: Vec<Var>,
    mask: Value,
    may_be_empty: bool,
    open: Vec<Open>,
    /// By source label: its position in `open`.
    depths: Vec<usize>,
    /// How many jumps have been emitted.
    jumps: usize,
}

impl Pass<'_> {
    fn rewrite(&mut self, position: usize, value: Value) {
        let original = &self.source[value];
        let inst = original.map_args(|arg| self.renamed[arg.index()]);
        let mut shapes = [Shape::Uniform; MAX_ARGS];
        for (shape, &arg) in shapes.iter_mut().zip(original.args()) {
            *shape = self.uniformity.shape(arg);
        }
        if let (Op::Arith(_), Shape::Linear(_)) = (inst.op, self.uniformity.shape(value)) {
            let twin = original.map_args(|arg| self.first_lane(arg));
            self.first_lanes[value.index()] = Some(self.b.emitter.append(twin));
        }
        self.renamed[value.index()] = match inst.op {
            Op::Begin(label) => return self.begin(label),
            Op::Branch { label, edge } => return self.branch(value, label, edge, inst.args()[0]),
            Op::Repeat(_) => return self.repeat(inst.op),
            Op::End(_) => return self.end(),
            Op::Phi(_) | Op::Word(_) => return,
            Op::Active => self.mask,
            Op::First | Op::Shuffle | Op::QuadSwizzle(_) if shapes[0] == Shape::Uniform => inst.args()[0],
            op if op.access().is_some() => {
                let mut operands = Operands { inst, shapes };
                if let Some(step) = operands.linear_step() {
                    operands.use_lane_stride(self.first_lane(original.args()[OFFSET]), step);
                }
                let results = lower_memory::lower(&mut self.b, operands, self.mask, self.expand);
                if let Op::LoadWords(_) = op {
                    for (word, result) in self.source.words_after(position).into_iter().zip(results) {
                        word.inspect(|word| self.renamed[word.index()] = result);
                    }
                }
                results[0]
            }
            _ => {
                let uniform = shapes.map(|shape| shape == Shape::Uniform);
                (self.expand)(&mut self.b, &inst, &uniform).unwrap_or_else(|| self.b.emitter.append(inst))
            }
        };
    }

    fn first_lane(&mut self, value: Value) -> Value {
        let renamed = self.renamed[value.index()];
        match self.first_lanes[value.index()] {
            Some(first) => first,
            None if self.uniformity.is_uniform(value) => renamed,
            None => self.b.emit(Op::Lane(0), Type::I32, &[renamed]),
        }
    }

    fn jump_if(&mut self, condition: Value, label: Label) {
        self.b.branch_if(condition, label);
        self.jumps += 1;
    }

    fn skip_if_empty(&mut self, label: Label) {
        let any = self.b.emit(Op::Any, Type::Bool, &[self.mask]);
        let none = self.b.not(any);
        self.jump_if(none, label);
        self.may_be_empty = false;
    }

    fn zeroed_var(&mut self, ty: Type) -> Var {
        let zero = self.b.constant(ty, 0);
        self.b.var_from(zero)
    }

    fn read_phis(&mut self, phis: &[Value]) {
        for phi in phis {
            self.renamed[phi.index()] = self.b.get(self.phi_vars[phi.index()]);
        }
    }

    fn begin(&mut self, source: Label) {
        let construct = &self.source[source];
        let exits = &self.uniformity.exits[source.index()];
        let (leak, dwindles) = (exits.leak, construct.is_loop && (exits.leak || exits.diverge));
        for &phi in &construct.phis {
            self.phi_vars[phi.index()] = self.zeroed_var(self.source[phi].ty);
        }
        for (phi, input) in self.source.moves(Op::Begin(source)) {
            self.phi_vars[phi.index()] = self.b.var_from(self.renamed[input.index()]);
        }
        let arrived = leak.then(|| self.zeroed_var(Type::Bool));
        let looping = dwindles.then(|| self.b.var_from(self.mask));
        let label = if construct.is_loop { self.b.begin_loop() } else { self.b.begin_block() };
        self.depths[source.index()] = self.open.len();
        let (entry_mask, entry_may_be_empty, entry_jumps) = (self.mask, self.may_be_empty, self.jumps);
        self.open.push(Open { source, label, entry_mask, entry_may_be_empty, entry_jumps, arrived, looping });
        if let Some(looping) = looping {
            self.mask = self.b.get(looping);
        }
        self.read_phis(&construct.header_phis);
    }

    fn repeat(&mut self, op: Op) {
        for (phi, input) in self.source.moves(op) {
            self.b.set(self.phi_vars[phi.index()], self.renamed[input.index()]);
        }
        if let Some(looping) = self.open.last().and_then(|open| open.looping) {
            self.b.set(looping, self.mask);
        }
    }

    fn end(&mut self) {
        let open = self.open.pop().expect("an end has a beginning");
        self.b.end();
        self.mask = open.arrived.map_or(open.entry_mask, |arrived| self.b.get(arrived));
        self.may_be_empty = open.entry_may_be_empty || open.arrived.is_some();
        self.read_phis(&self.source[open.source].phis);
    }

    fn branch(&mut self, branch: Value, source: Label, edge: u32, condition: Value) {
        let target = self.open[self.depths[source.index()]];
        let is_conditional = self.b.as_constant(condition).is_none();
        if self.uniformity.is_partial(branch) {
            let leaving = self.b.and(self.mask, condition);
            self.arrive(target, edge, leaving);
            self.mask = self.b.and_not(self.mask, condition);
            self.may_be_empty = true;
        } else if is_conditional && (target.arrived.is_some() || self.uniformity.exits[source.index()].diverge) {
            self.b.begin_if(condition);
            self.arrive(target, edge, self.mask);
            self.b.branch(target.label);
            self.b.end();
            self.jumps += 1;
        } else {
            self.arrive(target, edge, self.mask);
            self.jump_if(condition, target.label);
        }
    }

    /// Records that `lanes` wait at the end of `target`.
    fn arrive(&mut self, target: Open, edge: u32, lanes: Value) {
        let exits = &self.uniformity.exits[target.source.index()];
        // The first edge may write all lanes if it always runs, or if every lane is sure to be written by some edge.
        let all_arrive = self.b.as_constant(target.entry_mask) == Some(1) && !exits.leak;
        let overwrites = edge == 0 && !exits.repeat && (self.jumps == target.entry_jumps || all_arrive);
        for (phi, input) in self.source.moves(Op::Branch { label: target.source, edge }) {
            let (var, mut value) = (self.phi_vars[phi.index()], self.renamed[input.index()]);
            if !overwrites && self.uniformity.blends(self.source, target.source, phi) {
                let earlier = self.b.get(var);
                value = self.b.select(lanes, value, earlier);
            }
            self.b.set(var, value);
        }
        if let Some(arrived) = target.arrived {
            let earlier = if exits.diverge { self.b.get(arrived) } else { self.b.bool(false) };
            let all = self.b.or(earlier, lanes);
            self.b.set(arrived, all);
        }
    }
}
