//! Turns a lowered program into steps, giving each value a slot that is reused once the value is dead.

use super::{Action, IN_POOL, Interpreted, Kernel, Slot, Step, WIDTH, arith_steps, steps};
use crate::frame::{CacheLine, SCRATCH};
use crate::ir::{Type, Value};
use crate::passes::liveness::last_uses;
use crate::passes::uniformity::Uniformity;
use crate::program::{BASE, DATA, MAX_ARGS, Op, Program};

/// The ways to hold a value. A uniform one may be held in both.
#[derive(Clone, Copy, PartialEq)]
enum Form {
    Scalar,
    Vector,
}

const SLOT_BYTES: [u64; 3] = [64, 4 * WIDTH as u64, 8 * WIDTH as u64];

fn size_class(form: Form, ty: Type) -> usize {
    if form == Form::Scalar { 0 } else { 1 + usize::from(ty.is_wide()) }
}

struct Compiler<'a> {
    program: &'a Program,
    uniformity: Uniformity,
    out: Interpreted,
    last_uses: Vec<usize>,
    /// By value and form.
    wanted: Vec<[bool; 2]>,
    slots: Vec<[Slot; 2]>,
    /// By size class.
    free: [Vec<Slot>; 3],
    /// By position: the slots, with their size classes, that are free after it.
    expiring: Vec<Vec<(usize, Slot)>>,
    /// By label.
    loop_starts: Vec<u32>,
    exits: Vec<Vec<usize>>,
}

impl Interpreted {
    pub fn compile(program: &Program) -> Self {
        let mut compiler = Compiler {
            program,
            uniformity: Uniformity::new(program),
            out: Self { steps: Vec::new(), pool: Vec::new(), frame_bytes: SCRATCH as u64 + program.scratch_bytes },
            last_uses: last_uses(program),
            wanted: vec![[false; 2]; program.insts.len()],
            slots: vec![[Slot(0); 2]; program.insts.len()],
            free: Default::default(),
            expiring: vec![Vec::new(); program.order.len() + 1],
            loop_starts: vec![0; program.constructs.len()],
            exits: vec![Vec::new(); program.constructs.len()],
        };
        compiler.find_wanted_forms();
        for value in program.values().filter(|&value| program[value].op.is_floating()) {
            compiler.floating(value);
        }
        for (position, &value) in program.order.iter().enumerate() {
            compiler.instruction(position, value);
            for (class, slot) in std::mem::take(&mut compiler.expiring[position]) {
                compiler.free[class].push(slot);
            }
        }
        compiler.out
    }
}

impl Compiler<'_> {
    fn natural_form(&self, value: Value) -> Form {
        if self.uniformity.is_uniform(value) { Form::Scalar } else { Form::Vector }
    }

    fn runs_once(&self, value: Value) -> bool {
        let inst = &self.program[value];
        let all_uniform = inst.args().iter().all(|&arg| self.uniformity.is_uniform(arg));
        match inst.op {
            Op::Call(_) | Op::Fence | Op::Branch { .. } => true,
            Op::Arith(_) => all_uniform,
            Op::Shuffle | Op::QuadSwizzle(_) => self.uniformity.is_uniform(value),
            Op::Load(access) => all_uniform && access.lane_stride == 0,
            Op::Store(access) => all_uniform && access.lane_stride == 0 && inst.args().len() == DATA + 1,
            _ => false,
        }
    }

    fn operand_form(&self, user: Value, index: usize) -> Form {
        let inst = &self.program[user];
        match inst.op {
            Op::BitsToMask => Form::Scalar,
            _ if self.runs_once(user) => Form::Scalar,
            op if op.access().is_some() && index == BASE => self.natural_form(inst.args()[BASE]),
            _ => Form::Vector,
        }
    }

    fn find_wanted_forms(&mut self) {
        for &user in &self.program.order {
            let inst = &self.program[user];
            for (index, arg) in inst.args().iter().enumerate() {
                let form = self.operand_form(user, index);
                self.wanted[arg.index()][form as usize] = true;
            }
            for (phi, input) in self.program.moves(inst.op) {
                let form = self.natural_form(phi);
                self.wanted[input.index()][form as usize] = true;
            }
        }
    }

    fn allocate(&mut self, form: Form, ty: Type, until: usize) -> Slot {
        let class = size_class(form, ty);
        let slot = self.free[class].pop().unwrap_or_else(|| {
            self.out.frame_bytes += SLOT_BYTES[class];
            Slot((self.out.frame_bytes - SLOT_BYTES[class]) as u32)
        });
        self.expiring[until].push((class, slot));
        slot
    }

    fn define(&mut self, value: Value, form: Form) -> Slot {
        let inst = &self.program[value];
        let until = if inst.op.is_floating() { self.program.order.len() } else { self.last_uses[value.index()] };
        let slot = self.allocate(form, inst.ty, until);
        self.slots[value.index()][form as usize] = slot;
        slot
    }

    fn push(&mut self, action: Action, ty: Type, result: Slot, source: Slot) -> usize {
        let mut args = [Slot(0); MAX_ARGS];
        args[0] = source;
        self.out.steps.push(Step {
            action,
            op: Op::Phi(0),
            ty,
            count: 0,
            lanes: self.program.width as u8,
            result,
            args,
        });
        self.out.steps.len() - 1
    }

    /// Makes the other form of a value, if something wants it.
    fn convert(&mut self, value: Value, from: Form) {
        let (to, kernel): (Form, Kernel) = match from {
            Form::Scalar => (Form::Vector, steps::splat),
            Form::Vector => (Form::Scalar, steps::reduce::<false>),
        };
        if self.wanted[value.index()][to as usize] {
            let result = self.define(value, to);
            self.push(
                Action::Compute(kernel),
                self.program[value].ty,
                result,
                self.slots[value.index()][from as usize],
            );
        }
    }

    fn pool(&mut self, mut words: impl ExactSizeIterator<Item = u64>) -> Slot {
        let slot = Slot(IN_POOL | size_of_val(&self.out.pool[..]) as u32);
        while words.len() > 0 {
            self.out.pool.push(CacheLine(std::array::from_fn(|_| words.next().unwrap_or(0))));
        }
        slot
    }

    fn floating(&mut self, value: Value) {
        let inst = &self.program[value];
        let [wants_scalar, wants_vector] = self.wanted[value.index()];
        let pair = |even: u32, odd: u32| bytemuck::cast([even, odd]);
        match inst.op {
            _ if !wants_scalar && !wants_vector => {}
            Op::Constant(bits) => {
                if wants_scalar {
                    self.slots[value.index()][Form::Scalar as usize] = self.pool(std::iter::once(bits));
                }
                if wants_vector {
                    let (word, count) = if inst.ty.is_wide() { (bits, WIDTH) } else { (bits << 32 | bits, WIDTH / 2) };
                    self.slots[value.index()][Form::Vector as usize] = self.pool(std::iter::repeat_n(word, count));
                }
            }
            Op::LaneIndex => {
                let lanes = (0..WIDTH as u32).step_by(2).map(|lane| pair(lane, lane + 1));
                self.slots[value.index()][Form::Vector as usize] = self.pool(lanes);
                self.convert(value, Form::Vector);
            }
            Op::Param(index) => {
                self.slots[value.index()][Form::Scalar as usize] = Slot(8 * u32::from(index));
                self.convert(value, Form::Scalar);
            }
            op => {
                let result = self.define(value, Form::Scalar);
                let step = self.push(Action::Compute(steps::uniform), Type::I64, result, Slot(0));
                self.out.steps[step].op = op;
                self.convert(value, Form::Scalar);
            }
        }
    }

    fn copy(&mut self, form: Form, ty: Type, result: Slot, source: Slot) {
        let kernel: Kernel = if form == Form::Scalar { steps::uniform } else { steps::copy };
        self.push(Action::Compute(kernel), ty, result, source);
    }

    fn feed_phis(&mut self, position: usize, op: Op) {
        let mut copies = Vec::new();
        for (phi, input) in self.program.moves(op).filter(|(phi, input)| phi != input) {
            let (form, ty) = (self.natural_form(phi), self.program[phi].ty);
            let mut source = self.slots[input.index()][form as usize];
            if matches!((op, self.program[input].op), (Op::Repeat(_), Op::Phi(_))) {
                // The input may itself be overwritten on this edge.
                let saved = self.allocate(form, ty, position);
                self.copy(form, ty, saved, source);
                source = saved;
            }
            copies.push((form, ty, self.slots[phi.index()][form as usize], source));
        }
        copies.into_iter().for_each(|(form, ty, result, source)| self.copy(form, ty, result, source));
    }

    fn land_here(&mut self, jump: usize) {
        let here = self.out.steps.len() as u32;
        if let Action::Jump(target) | Action::JumpUnless(target) = &mut self.out.steps[jump].action {
            *target = here;
        }
    }

    fn instruction(&mut self, position: usize, value: Value) {
        let inst = &self.program[value];
        let control = |compiler: &mut Self, action, operand| compiler.push(action, Type::Bool, Slot(0), operand);
        match inst.op {
            Op::Begin(label) => {
                for &phi in self.program[label].header_phis.iter().chain(&self.program[label].phis) {
                    self.define(phi, self.natural_form(phi));
                }
                self.feed_phis(position, inst.op);
                self.loop_starts[label.index()] = self.out.steps.len() as u32;
            }
            Op::Branch { label, .. } => {
                let condition = self.slots[inst.args()[0].index()][Form::Scalar as usize];
                let stays = control(self, Action::JumpUnless(0), condition);
                self.feed_phis(position, inst.op);
                let leaves = control(self, Action::Jump(0), Slot(0));
                self.exits[label.index()].push(leaves);
                self.land_here(stays);
            }
            Op::Repeat(label) => {
                self.feed_phis(position, inst.op);
                control(self, Action::Repeat(self.loop_starts[label.index()]), Slot(0));
            }
            Op::End(label) => {
                std::mem::take(&mut self.exits[label.index()]).into_iter().for_each(|jump| self.land_here(jump));
            }
            Op::Suspend => drop(control(self, Action::Suspend, Slot(0))),
            Op::Phi(_) => self.convert(value, self.natural_form(value)),
            Op::Word(_) => self.convert(value, Form::Vector),
            _ => self.compute(position, value),
        }
    }

    fn compute(&mut self, position: usize, value: Value) {
        let inst = &self.program[value];
        let mut args = [Slot(0); MAX_ARGS];
        for (index, arg) in inst.args().iter().enumerate() {
            args[index] = self.slots[arg.index()][self.operand_form(value, index) as usize];
        }
        let ty = match inst.op {
            Op::Arith(op) => self.program[inst.args()[op.typed_operand()]].ty,
            Op::Store(_) => self.program[inst.args()[DATA]].ty,
            _ => inst.ty,
        };
        let lanes = self.program.width as u8;
        let is_narrow = usize::from(lanes) < WIDTH;
        let (kernel, form): (Kernel, Form) = match inst.op {
            _ if self.runs_once(value) => (steps::uniform, Form::Scalar),
            Op::Arith(op) => (arith_steps::kernel(op, ty), Form::Vector),
            Op::Any | Op::First | Op::Lane(_) | Op::MaskToBits => {
                (if is_narrow { steps::reduce::<true> } else { steps::reduce::<false> }, Form::Scalar)
            }
            Op::Shuffle | Op::QuadSwizzle(_) | Op::Ballot | Op::BitsToMask => (steps::permute, Form::Vector),
            _ => match (self.uniformity.is_uniform(inst.args()[BASE]), is_narrow) {
                (true, false) => (steps::access::<true, false>, Form::Vector),
                (false, false) => (steps::access::<false, false>, Form::Vector),
                (true, true) => (steps::access::<true, true>, Form::Vector),
                (false, true) => (steps::access::<false, true>, Form::Vector),
            },
        };
        let mut count = inst.args().len().saturating_sub(DATA) as u8;
        if let Op::LoadWords(access) = inst.op {
            count = access.size_bytes / 4;
            for (index, word) in self.program.words_after(position).into_iter().take(count.into()).enumerate() {
                args[DATA + index] = match word {
                    Some(word) => self.define(word, Form::Vector),
                    None => self.allocate(Form::Vector, Type::I32, position),
                };
            }
        }
        let result = self.define(value, form);
        self.out.steps.push(Step { action: Action::Compute(kernel), op: inst.op, ty, count, lanes, result, args });
        self.convert(value, form);
    }
}
