//! Copies a program in SSA form into a builder, piece by piece, for the passes that change its control flow.

use crate::builder::Builder;
use crate::ir::{Label, Value, Var};
use crate::program::{Op, Program};

pub(super) struct Copier<'a> {
    pub source: &'a Program,
    pub b: Builder,
    /// By source value: its latest copy.
    pub renamed: Vec<Value>,
    /// By phi.
    vars: Vec<Var>,
    /// By source label.
    labels: Vec<Label>,
}

impl<'a> Copier<'a> {
    pub fn new(source: &'a Program) -> Self {
        let mut b = Builder::new(source.width);
        b.emitter.prepare_for(source);
        let mut renamed = vec![Value(0); source.insts.len()];
        for value in source.values().filter(|&value| source[value].op.is_floating()) {
            renamed[value.index()] = b.emitter.emit(source[value]);
        }
        let (vars, labels) = (vec![Var(0); source.insts.len()], vec![Label(0); source.constructs.len()]);
        Self { source, b, renamed, vars, labels }
    }

    pub fn begin(&mut self, label: Label, is_loop: bool) {
        let construct = &self.source[label];
        for &phi in construct.phis.iter().chain(&construct.header_phis) {
            let zero = self.b.constant(self.source[phi].ty, 0);
            self.vars[phi.index()] = self.b.var_from(zero);
        }
        self.write_phis(Op::Begin(label));
        self.labels[label.index()] = if is_loop { self.b.begin_loop() } else { self.b.begin_block() };
    }

    pub fn read_phis(&mut self, phis: &[Value]) {
        for phi in phis {
            self.renamed[phi.index()] = self.b.get(self.vars[phi.index()]);
        }
    }

    pub fn write_phis(&mut self, op: Op) {
        for (phi, input) in self.source.moves(op) {
            self.b.set(self.vars[phi.index()], self.renamed[input.index()]);
        }
    }

    pub fn copy(&mut self, value: Value) {
        let source = self.source;
        let inst = source[value].map_args(|arg| self.renamed[arg.index()]);
        match inst.op {
            Op::Begin(label) => {
                self.begin(label, source[label].is_loop);
                self.read_phis(&source[label].header_phis);
            }
            Op::Branch { label, .. } => {
                self.write_phis(inst.op);
                self.b.branch_if(inst.args()[0], self.labels[label.index()]);
            }
            Op::Repeat(_) => self.write_phis(inst.op),
            Op::End(label) => {
                self.b.end();
                self.read_phis(&source[label].phis);
            }
            Op::Phi(_) => {}
            Op::LoadWords(_) => self.renamed[value.index()] = self.b.emitter.append(inst),
            _ => self.renamed[value.index()] = self.b.emitter.emit(inst),
        }
    }
}
