//! Turns variable form into SSA form, folding again with the constants that this uncovers.
//!
//! A value leaves its construct only through a phi, even along a single edge: lanes may take that edge at different
//! times.

use smallvec::{SmallVec, smallvec};

use crate::emitter::Emitter;
use crate::ir::{Label, Type, Value, Var};
use crate::program::{Inst, Op, Program};

pub(super) fn run(source: &Program) -> Program {
    let mut out = Emitter::new(source.width);
    out.prepare_for(source);
    let mut renamed = vec![Value(0); source.insts.len()];
    for value in source.values().filter(|&value| source[value].op.is_floating()) {
        renamed[value.index()] = out.emit(source[value]);
    }
    let current = source.var_types.iter().map(|&ty| out.constant(ty, 0)).collect();
    let depths = vec![0; source.constructs.len()];
    let carried = carried_variables(source, usize::MAX).expect("there is no limit");
    let mut pass = Pass { source, carried, out, renamed, current, open: Vec::new(), depths };
    let spans = source.spans();
    let mut position = 0;
    while let Some(&value) = source.order.get(position) {
        position += 1;
        match source[value].op {
            Op::End(_) => pass.end(),
            Op::Begin(label) if !pass.out.reachable => position = spans[label.index()].end + 1,
            _ if !pass.out.reachable => {}
            _ => pass.rewrite(value),
        }
    }
    let Program { insts, order, constructs, .. } = &mut pass.out.program;
    order.retain(|value| match insts[value.index()].op {
        Op::Begin(label) => constructs[label.index()].is_loop || constructs[label.index()].edges > 0,
        _ => true,
    });
    pass.out.program
}

/// By construct: the variables that are set inside it and may be read after it, or in its next turn. Gives up if
/// the lists would hold more than `room` in all.
pub(super) fn carried_variables(source: &Program, mut room: usize) -> Option<Vec<Vec<Var>>> {
    #[derive(Clone, Copy, Default)]
    struct Usage {
        /// The depth and end of the construct directly around the first access, if that is a `Set`.
        home: Option<(usize, usize)>,
        last_access: Option<usize>,
        is_read: bool,
    }
    let spans = source.spans();
    let mut usages = vec![Usage::default(); source.var_types.len()];
    let mut open: Vec<Label> = Vec::new();
    for (position, &value) in source.order.iter().enumerate() {
        match source[value].op {
            Op::Begin(label) => open.push(label),
            Op::End(_) => drop(open.pop()),
            op @ (Op::Get(var) | Op::Set(var)) => {
                let usage = &mut usages[var.index()];
                let is_read = matches!(op, Op::Get(_));
                if usage.last_access.replace(position).is_none() && !is_read {
                    usage.home = open.last().map(|label| (open.len(), spans[label.index()].end));
                }
                usage.is_read |= is_read;
            }
            _ => {}
        }
    }
    let mut carried = vec![Vec::new(); source.constructs.len()];
    let mut last_set = vec![0; usages.len()];
    for (position, &value) in source.order.iter().enumerate() {
        match source[value].op {
            Op::Begin(label) => open.push(label),
            Op::End(_) => drop(open.pop()),
            Op::Set(var) if usages[var.index()].is_read => {
                let Usage { home, last_access, .. } = usages[var.index()];
                // A first `Set` that encloses every access makes the variable local to its construct.
                let home_depth = home.filter(|&(_, end)| last_access < Some(end)).map_or(0, |(depth, _)| depth);
                let previous = std::mem::replace(&mut last_set[var.index()], position);
                for label in open[home_depth..].iter().rev().take_while(|label| spans[label.index()].start >= previous)
                {
                    room = room.checked_sub(1)?;
                    carried[label.index()].push(var);
                }
            }
            _ => {}
        }
    }
    Some(carried)
}

struct Open {
    source: Label,
    label: Label,
    /// For each edge in turn, the values of the carried variables.
    arrivals: Vec<Value>,
}

struct Pass<'a> {
    source: &'a Program,
    carried: Vec<Vec<Var>>,
    out: Emitter,
    renamed: Vec<Value>,
    /// By variable.
    current: Vec<Value>,
    open: Vec<Open>,
    /// By source label: its position in `open`.
    depths: Vec<usize>,
}

impl Pass<'_> {
    fn rewrite(&mut self, value: Value) {
        let inst = self.source[value].map_args(|arg| self.renamed[arg.index()]);
        match inst.op {
            Op::Get(var) => self.renamed[value.index()] = self.current[var.index()],
            Op::Set(var) => self.current[var.index()] = inst.args()[0],
            Op::Begin(label) => self.begin(label),
            Op::Branch { label, .. } => self.branch(self.depths[label.index()], inst.args()[0]),
            Op::LoadWords(_) => self.renamed[value.index()] = self.out.append(inst),
            _ => self.renamed[value.index()] = self.out.emit(inst),
        }
    }

    fn phi(&mut self, inputs: SmallVec<[Value; 4]>) -> Value {
        let program = &mut self.out.program;
        let inst = Inst::new(Op::Phi(program.phi_inputs.len() as u32), program[inputs[0]].ty, &[]);
        program.phi_inputs.push(inputs);
        self.out.append(inst)
    }

    fn begin(&mut self, source: Label) {
        let is_loop = self.source[source].is_loop;
        let label = self.out.begin(is_loop);
        self.depths[source.index()] = self.open.len();
        self.open.push(Open { source, label, arrivals: Vec::new() });
        if is_loop {
            for index in 0..self.carried[source.index()].len() {
                let var = self.carried[source.index()][index];
                let phi = self.phi(smallvec![self.current[var.index()]]);
                self.out.program[label].header_phis.push(phi);
                self.current[var.index()] = phi;
            }
        }
    }

    fn branch(&mut self, depth: usize, condition: Value) {
        let known = self.out.program.as_constant(condition);
        if known == Some(0) {
            return;
        }
        let Open { source, label, ref mut arrivals } = self.open[depth];
        arrivals.extend(self.carried[source.index()].iter().map(|var| self.current[var.index()]));
        let edge = self.out.program[label].edges;
        self.out.program[label].edges += 1;
        self.out.append(Inst::new(Op::Branch { label, edge }, Type::Bool, &[condition]));
        self.out.reachable = known.is_none();
    }

    fn end(&mut self) {
        let depth = self.open.len() - 1;
        let Open { source, label, .. } = self.open[depth];
        let is_loop = self.out.program[label].is_loop;
        let repeats = self.out.reachable;
        // A loop gets its `Repeat` even if that cannot be reached, so that all loops have one shape.
        if is_loop {
            self.out.reachable = true;
            for (index, var) in self.carried[source.index()].iter().enumerate() {
                let program = &mut self.out.program;
                let Op::Phi(inputs) = program[program[label].header_phis[index]].op else { unreachable!() };
                let inputs = &mut program.phi_inputs[inputs as usize];
                inputs.push(if repeats { self.current[var.index()] } else { inputs[0] });
            }
            self.out.append(Inst::new(Op::Repeat(label), Type::Bool, &[]));
        } else if self.out.reachable {
            let always = self.out.constant(Type::Bool, 1);
            self.branch(depth, always);
        }
        let Open { arrivals, .. } = self.open.pop().expect("an end has a beginning");
        if !is_loop && self.dissolve(label) {
            return;
        }
        self.out.reachable = true;
        self.out.end();
        self.out.reachable = self.out.program[label].edges > 0;
        let count = if self.out.reachable { self.carried[source.index()].len() } else { 0 };
        for index in 0..count {
            let inputs: SmallVec<[Value; 4]> = arrivals[index..].iter().step_by(count).copied().collect();
            let mut merged = inputs[0];
            if !(self.out.is_visible(merged) && inputs.iter().all(|&input| input == merged)) {
                merged = self.phi(inputs);
                self.out.program[label].phis.push(merged);
            }
            self.current[self.carried[source.index()][index].index()] = merged;
        }
    }

    /// Removes a block that nothing leaves early.
    fn dissolve(&mut self, label: Label) -> bool {
        let program = &mut self.out.program;
        let last = &program[*program.order.last().expect("the block has a beginning")];
        let falls_through = last.op == Op::Branch { label, edge: 0 };
        if falls_through {
            program.order.pop();
            program[label].edges = 0;
        }
        let dissolves = program[label].edges == 0;
        if dissolves {
            self.out.dissolve();
            self.out.reachable = falls_through;
        }
        dissolves
    }
}
