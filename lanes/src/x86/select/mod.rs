//! Instruction selection.
//!
//! A varying value is one vector, or two (of low and high words) if it is wide; a varying `Bool` is a mask register,
//! or with AVX2 a vector of all ones or zeros. A uniform integer or `Bool` is zero-extended in a general register, and
//! a uniform float is a vector. A value that is needed in its other form is converted once, where it is made.

mod forms;
mod lanes;
mod memory;
mod plan;
mod scalar;
mod vector;
mod wide;

use iced_x86::{Code, Register};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use self::forms::{Held, Source};
use self::plan::Plan;
use super::fallback::{self, Exchange, Fallback, Planes};
use super::machine::Operand::{self, *};
use super::machine::{Class, Function, Home, Instruction, Level, Moves, Node, Reg, View};
use super::opcodes::{self as opcode, Opcode};
use crate::frame::SCRATCH;
use crate::ir::{Type, Value};
use crate::program::{Op, Program};

struct Selector<'a> {
    program: &'a Program,
    level: Level,
    plan: Plan<'a>,
    out: Function,
    /// By value.
    held: Vec<Held>,
    constants: FxHashMap<(Class, u64), Reg>,
    tables: FxHashMap<[u32; 16], Reg>,
    position: usize,
    walks_blocks: bool,
    /// Each with its register, and the node that loaded it. None is from before a jump or a call.
    recent_loads: SmallVec<[(Source, Reg, usize); 8]>,
    /// Each with the register that stands for its address.
    fallbacks: Vec<(Fallback, Reg)>,
    exchange: Option<Reg>,
}

pub(super) fn run(program: &Program, level: Level, walks_blocks: bool) -> (Function, Vec<Fallback>) {
    let out = Function {
        nodes: Vec::with_capacity(2 * program.order.len()),
        label_count: program.constructs.len(),
        frame_bytes: SCRATCH as u64 + program.scratch_bytes,
        ..Function::default()
    };
    let mut selector = Selector {
        program,
        level,
        plan: Plan::new(program, level),
        out,
        held: vec![Held::default(); program.insts.len()],
        constants: FxHashMap::default(),
        tables: FxHashMap::default(),
        position: 0,
        walks_blocks,
        recent_loads: SmallVec::new(),
        fallbacks: Vec::new(),
        exchange: None,
    };
    for value in program.values().filter(|&value| program[value].op.is_floating()) {
        selector.floating(value);
    }
    for (position, &value) in program.order.iter().enumerate() {
        selector.position = position;
        if selector.plan.root(value) == value && !selector.plan.of(value).is_merged {
            selector.instruction(value);
        }
    }
    let fallbacks: Vec<Fallback> = selector.fallbacks.iter().map(|&(fallback, _)| fallback).collect();
    for (fallback, (_, reg)) in fallbacks.iter().zip(&selector.fallbacks) {
        selector.out.regs[reg.index()].1 = Home::Immediate(std::ptr::from_ref(fallback).expose_provenance() as u64);
    }
    (selector.out, fallbacks)
}

fn at(base: Reg, displacement: i32) -> Operand {
    Memory { base, displacement, is_indexed: false, is_broadcast: false }
}

fn any(reg: Reg, view: View) -> Operand {
    Any { reg, view, may_broadcast: false }
}

impl Selector<'_> {
    fn reg_at(&mut self, class: Class, home: Home) -> Reg {
        self.out.regs.push((class, home));
        Reg(self.out.regs.len() as u32 - 1)
    }

    fn reg(&mut self, class: Class) -> Reg {
        self.reg_at(class, Home::Spill)
    }

    fn emit(&mut self, code: Code, operands: &[Operand]) {
        let instruction = Instruction { code, operands: SmallVec::from_slice(operands), mask: None, zeroes: false };
        self.out.nodes.push(Node::Instruction(instruction));
    }

    fn emit_vector(&mut self, opcode: Opcode, operands: &[Operand]) {
        self.emit(self.level.code(opcode), operands);
    }

    /// Emits an instruction whose first operand is a new register.
    fn make(&mut self, code: Code, view: View, rest: &[Operand]) -> Reg {
        let result = self.reg(view.class());
        self.emit(code, &[Def(result, view)]);
        self.last().operands.extend_from_slice(rest);
        result
    }

    fn make_vector(&mut self, opcode: Opcode, view: View, rest: &[Operand]) -> Reg {
        self.make(self.level.code(opcode), view, rest)
    }

    /// Emits an instruction that overwrites its first operand.
    fn update(&mut self, code: Code, from: Reg, view: View, rest: &[Operand]) -> Reg {
        let to = self.reg(view.class());
        self.emit(code, &[Tied { to, from, view }]);
        self.last().operands.extend_from_slice(rest);
        to
    }

    fn last(&mut self) -> &mut Instruction {
        let Some(Node::Instruction(instruction)) = self.out.nodes.last_mut() else {
            unreachable!("nothing was emitted")
        };
        instruction
    }

    /// Applies a mask to the last instruction.
    fn masked(&mut self, mask: Option<Reg>, zeroes: bool) {
        let last = self.last();
        (last.mask, last.zeroes) = (mask, zeroes && mask.is_some());
    }

    fn instruction(&mut self, value: Value) {
        let program = self.program;
        let inst = &program[value];
        let held = match inst.op {
            Op::Begin(_) | Op::Branch { .. } | Op::Repeat(_) | Op::End(_) => return self.control(value),
            Op::Suspend => return self.out.nodes.extend([Node::Clobber, Node::Suspend]),
            Op::Fence => return self.emit(Code::Mfence, &[]),
            Op::Store(access) => return self.store(value, access),
            Op::StoreQuadsAt(access) => return self.store_quads(inst.args(), access),
            Op::LoadWords(access) => return self.load_words(value, access),
            Op::Phi(_) | Op::Word(_) => self.held[value.index()],
            Op::Load(access) => self.load(value, access),
            Op::Lookup { displacement, in_first_half } => self.look_up(inst.args(), displacement, in_first_half).into(),
            Op::LoadQuadsAt(access) => self.load_quads(inst.args(), access).into(),
            Op::Call(function) => {
                let arguments: Vec<Reg> = inst.args().iter().map(|&arg| self.scalar(arg)).collect();
                self.call(function, &arguments);
                Held::scalar(self.make(Code::Mov_r64_rm64, View::Qword, &[Fixed(Register::RAX)]))
            }
            Op::Atomic(..) => self.fall_back(value, inst.ty),
            Op::Arith(op) => {
                let ty = program[inst.args()[op.typed_operand()]].ty;
                match self.plan.of(value).is_scalar {
                    true => Held::scalar(self.scalar_arith(op, ty, value)),
                    false => self.vector_arith(op, ty, inst.args()).unwrap_or_else(|| self.fall_back(value, ty)),
                }
            }
            _ => self.across_lanes(value),
        };
        self.define(value, held);
    }

    fn control(&mut self, value: Value) {
        let program = self.program;
        let inst = &program[value];
        if let Op::Begin(label) = inst.op {
            for &phi in program[label].header_phis.iter().chain(&program[label].phis) {
                self.held[phi.index()] = self.new_phi(phi);
            }
        }
        let mut moves = Moves::new();
        for (phi, input) in program.moves(inst.op) {
            let held = self.held[phi.index()];
            if self.plan.of(phi).is_scalar {
                moves.extend(held.scalar.map(|to| (to, self.scalar(input))));
                continue;
            }
            for (plane, to) in held.planes.into_iter().enumerate() {
                if let Some(Source::Reg(to)) = to {
                    moves.push((to, self.plane_in_reg(input, plane)));
                }
            }
        }
        self.recent_loads.clear();
        let node = match inst.op {
            Op::Begin(label) if program[label].is_loop => Node::Loop(moves),
            Op::Repeat(_) => Node::Repeat(moves),
            Op::End(label) => Node::Target(label),
            Op::Branch { label, .. } => {
                let is_conditional = program.as_constant(inst.args()[0]).is_none();
                Node::Jump { condition: is_conditional.then(|| self.set_flags(inst.args()[0])), label, moves }
            }
            _ => return,
        };
        self.out.nodes.push(node);
    }

    fn new_phi(&mut self, phi: Value) -> Held {
        match self.program[phi].ty {
            _ if self.plan.of(phi).is_scalar => Held::scalar(self.reg(Class::General)),
            Type::Bool => self.reg(self.mask_view().class()).into(),
            ty => self.by_planes(ty, |selector, _| selector.reg(Class::Vector)),
        }
    }

    fn call(&mut self, function: usize, arguments: &[Reg]) {
        self.recent_loads.clear();
        self.out.nodes.push(Node::Clobber);
        let function = self.scalar_constant(function as u64);
        let registers = [Register::RAX, Register::RDI, Register::RSI, Register::RDX, Register::RCX];
        for (register, &argument) in registers.into_iter().zip([function].iter().chain(arguments)) {
            self.out.nodes.push(Node::Argument(register, argument));
        }
        self.emit(Code::VEX_Vzeroupper, &[]);
        self.emit(Code::Call_rm64, &[Fixed(Register::RAX)]);
    }

    fn fall_back(&mut self, value: Value, ty: Type) -> Held {
        let inst = &self.program[value];
        let exchange = self.exchange.unwrap_or_else(|| {
            let home = Home::FrameAddress(self.out.frame_bytes as u32);
            self.out.frame_bytes += size_of::<Exchange>() as u64;
            self.reg_at(Class::General, home)
        });
        self.exchange = Some(exchange);
        let place =
            |operand: usize, plane: usize| at(exchange, ((2 * operand + plane) * size_of::<Planes>() / 2) as i32);
        let full = self.level.full();
        for (operand, &arg) in inst.args().iter().enumerate() {
            for plane in 0..2 {
                let words = match self.program[arg].ty {
                    ty if plane == 1 && !ty.is_wide() => self.splat_constant(0),
                    Type::Bool => {
                        let (mask, one, zero) = (self.mask(arg), self.splat_constant(1), self.splat_constant(0));
                        self.blend(mask, one.into(), zero.into())
                    }
                    _ => self.plane_in_reg(arg, plane),
                };
                self.emit_vector(opcode::STORE, &[place(operand, plane), Use(words, full)]);
            }
        }
        let lanes = if self.plan.uniformity.is_uniform(value) { 1 } else { self.level.lanes() };
        let description = self.reg(Class::General);
        self.fallbacks.push((Fallback { op: inst.op, ty, lanes }, description));
        self.call(fallback::run as *const () as usize, &[description, exchange]);
        let load = if lanes == 1 { opcode::BROADCAST } else { opcode::LOAD };
        self.by_planes(inst.ty, |selector, plane| selector.make_vector(load, full, &[place(0, plane)]))
    }
}
