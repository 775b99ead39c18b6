//! Halves a program's width, by doing each varying operation on both halves, one after the other.
//!
//! A shader is mostly long chains of dependent operations, and the processor cannot look far enough ahead to overlap
//! one vector's chain with the next one's. Two halves in step keep twice the work in flight.

use crate::arith::Arith;
use crate::ir::{Type, Value};
use crate::passes::uniformity::Uniformity;
use crate::program::{Inst, Op, Program};

struct Splitter<'a> {
    source: &'a Program,
    uniformity: Uniformity,
    out: Program,
    /// By value. Both are the same if it is uniform.
    halves: Vec<[Value; 2]>,
}

pub(super) fn run(source: &Program) -> Program {
    let mut out = Program { width: source.width / 2, scratch_bytes: source.scratch_bytes, ..Program::default() };
    out.insts.reserve(2 * source.order.len());
    let halves = vec![[Value(0); 2]; source.insts.len()];
    let mut splitter = Splitter { source, uniformity: Uniformity::new(source), out, halves };
    for value in source.values().filter(|&value| source[value].op.is_floating()) {
        let first = splitter.append(source[value]);
        let is_lane = source[value].op == Op::LaneIndex;
        let second = if is_lane { splitter.with_width(Arith::Add, first) } else { first };
        splitter.halves[value.index()] = [first, second];
    }
    for (position, &value) in source.order.iter().enumerate() {
        if !matches!(source[value].op, Op::Word(_)) {
            splitter.halves[value.index()] = splitter.split(position, value);
        }
    }
    splitter.connect_phis();
    splitter.out
}

impl Splitter<'_> {
    fn append(&mut self, inst: Inst) -> Value {
        let value = Value(self.out.insts.len() as u32);
        self.out.insts.push(inst);
        self.out.order.extend((!inst.op.is_floating()).then_some(value));
        value
    }

    fn emit(&mut self, op: Op, ty: Type, args: &[Value]) -> Value {
        self.append(Inst::new(op, ty, args))
    }

    /// `op(a, width)`.
    fn with_width(&mut self, op: Arith, a: Value) -> Value {
        let width = self.emit(Op::Constant(self.out.width.into()), Type::I32, &[]);
        self.emit(Op::Arith(op), self.out[a].ty, &[a, width])
    }

    fn split(&mut self, position: usize, value: Value) -> [Value; 2] {
        let inst = self.source[value];
        let [first, second] = [0, 1].map(|half| inst.map_args(|arg| self.halves[arg.index()][half]));
        let width = self.out.width;
        let once = match inst.op {
            Op::Any => {
                let either = self.emit(Op::Arith(Arith::Or), Type::Bool, &[first.args()[0], second.args()[0]]);
                self.emit(Op::Any, Type::Bool, &[either])
            }
            Op::MaskToBits => {
                let (low, high) = (self.append(first), self.append(second));
                let high = self.with_width(Arith::Shl, high);
                self.emit(Op::Arith(Arith::Or), Type::I64, &[low, high])
            }
            Op::BitsToMask => {
                let rest = self.with_width(Arith::Shr, first.args()[0]);
                return [self.append(first), self.emit(Op::BitsToMask, Type::Bool, &[rest])];
            }
            Op::First if self.source.as_constant(inst.args()[1]).is_none() => {
                let operands =
                    [self.emit(Op::Any, Type::Bool, &first.args()[1..]), self.append(first), self.append(second)];
                self.emit(Op::Arith(Arith::Select), inst.ty, &operands)
            }
            Op::Lane(lane) if u32::from(lane) >= width => {
                self.emit(Op::Lane(lane - width as u8), inst.ty, second.args())
            }
            Op::LoadQuadsAt(_) | Op::StoreQuadsAt(_) => {
                let quads = width as usize / 4;
                let starts = inst.args().len() - 2 * quads;
                return [(first, starts), (second, starts + quads)].map(|(half, own)| {
                    self.emit(inst.op, inst.ty, &[&half.args()[..starts], &half.args()[own..own + quads]].concat())
                });
            }
            Op::LoadWords(_) => return self.on_both(position, first, second),
            _ if self.uniformity.is_uniform(value) && inst.op.access().is_none_or(|access| access.lane_stride == 0) => {
                self.append(first)
            }
            _ => return self.on_both(position, first, second),
        };
        [once; 2]
    }

    fn on_both(&mut self, position: usize, first: Inst, mut second: Inst) -> [Value; 2] {
        if let Some(access) = second.op.access_mut() {
            access.displacement =
                access.displacement.wrapping_add_unsigned(access.lane_stride.wrapping_mul(self.out.width));
        }
        [(0, first), (1, second)].map(|(half, inst)| {
            let result = self.append(inst);
            if let Op::LoadWords(_) = inst.op {
                for word in self.source.words_after(position).into_iter().flatten() {
                    self.halves[word.index()][half] = self.emit(self.source[word].op, Type::I32, &[result]);
                }
            }
            result
        })
    }

    fn connect_phis(&mut self) {
        let mut constructs = self.source.constructs.clone();
        for phis in constructs.iter_mut().flat_map(|construct| [&mut construct.phis, &mut construct.header_phis]) {
            for original in std::mem::take(phis) {
                let count = if self.uniformity.is_uniform(original) { 1 } else { 2 };
                for (half, phi) in self.halves[original.index()].into_iter().enumerate().take(count) {
                    self.out.insts[phi.index()].op = Op::Phi(self.out.phi_inputs.len() as u32);
                    let inputs = self.source.inputs(original).iter().map(|input| self.halves[input.index()][half]);
                    self.out.phi_inputs.push(inputs.collect());
                    phis.push(phi);
                }
            }
        }
        self.out.constructs = constructs;
    }
}
