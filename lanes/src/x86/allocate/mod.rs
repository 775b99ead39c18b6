//! Register allocation, in one pass over the code.
//!
//! When registers run out, the value whose next use is furthest gives up its own. That takes no instruction there: a
//! value that is ever spilled is stored once, where it is made, and from then on is read from its slot, as a memory
//! operand where possible. `edges` reconciles the registers where paths meet.

mod edges;
mod lifetimes;
pub(super) mod physical;

use std::ops::Range;

use iced_x86::{OpKind, Register};

use self::edges::{Edge, OpenLoop};
use self::lifetimes::Lifetimes;
use self::physical::{COUNT, FRAME, Physical, allocatable, new_instruction, register, set_home, set_memory};
use super::machine::{Class, Condition, Function, Home, Instruction, Level, Node, Operand, Reg, View};
use crate::ir::Label;

pub(super) enum Item {
    /// The offset of this register's slot is to be added to the displacement.
    Instruction(iced_x86::Instruction, Option<Reg>),
    /// A value has been made here, and is stored if it turns out to be spilled.
    Made(Reg, Physical),
    /// With the index of the moves to make on the way.
    Jump(Option<Condition>, Label, usize),
    Target(Label),
    Loop,
    Repeat,
    Suspend,
}

pub(super) struct Allocated {
    level: Level,
    pub items: Vec<Item>,
    /// By jump.
    pub edge_moves: Vec<Vec<Item>>,
    /// By register.
    spilled: Vec<bool>,
    pub slot_offsets: Vec<u32>,
    pub frame_bytes: u64,
}

impl Allocated {
    /// What an `Item::Made` comes to.
    pub fn spill(&self, reg: Reg, from: Physical) -> Option<Item> {
        self.spilled[reg.index()].then(|| physical::store(self.level, from, reg, Home::Spill))
    }
}

/// Which value each register holds.
#[derive(Clone, Copy)]
struct State {
    occupied: u64,
    holders: [Reg; COUNT],
}

fn members(mut set: u64) -> impl Iterator<Item = Physical> {
    std::iter::from_fn(move || {
        let lowest = (set != 0).then(|| set.trailing_zeros() as Physical)?;
        set &= set - 1;
        Some(lowest)
    })
}

impl State {
    fn held(&self) -> impl Iterator<Item = (Physical, Reg)> {
        members(self.occupied).map(|physical| (physical, self.holders[usize::from(physical)]))
    }

    fn holds(&self, physical: Physical, reg: Reg) -> bool {
        self.occupied >> physical & 1 != 0 && self.holders[usize::from(physical)] == reg
    }

    fn find(&self, reg: Reg) -> Option<Physical> {
        self.held().find(|&(_, holder)| holder == reg).map(|(physical, _)| physical)
    }
}

struct Allocator<'a> {
    function: &'a Function,
    level: Level,
    lifetimes: Lifetimes,
    out: Allocated,
    state: State,
    /// By register: where it was last put, which `state` tells whether it still is.
    places: Vec<Physical>,
    /// By register: the phi that it will be moved to.
    hints: Vec<Option<Reg>>,
    position: u32,
    edges: Vec<Edge<'a>>,
    /// By label.
    arriving: Vec<Vec<usize>>,
    loops: Vec<OpenLoop>,
    loops_begun: usize,
    /// Two vectors in the frame, for moves that need a stopover.
    stopover: u32,
}

pub(super) fn run(function: &Function, level: Level) -> Allocated {
    let count = function.regs.len();
    let mut hints = vec![None; count];
    for node in &function.nodes {
        if let Node::Repeat(moves) = node {
            moves.iter().for_each(|&(phi, input)| hints[input.index()] = Some(phi));
        }
    }
    let mut allocator = Allocator {
        function,
        level,
        lifetimes: Lifetimes::new(function),
        out: Allocated {
            level,
            items: Vec::with_capacity(2 * function.nodes.len() + 64),
            edge_moves: Vec::new(),
            spilled: vec![false; count],
            slot_offsets: Vec::new(),
            frame_bytes: function.frame_bytes + 128,
        },
        state: State { occupied: 0, holders: [Reg(0); COUNT] },
        places: vec![0; count],
        hints,
        position: 0,
        edges: Vec::new(),
        arriving: vec![Vec::new(); function.label_count],
        loops: Vec::new(),
        loops_begun: 0,
        stopover: function.frame_bytes as u32,
    };
    for node in &function.nodes {
        allocator.node(node);
        allocator.position += 1;
    }
    let Allocator { mut out, lifetimes, .. } = allocator;
    out.slot_offsets = lifetimes.assign_slots(function, level, &out.spilled, &mut out.frame_bytes);
    out
}

impl<'a> Allocator<'a> {
    fn node(&mut self, node: &'a Node) {
        match node {
            Node::Instruction(instruction) => self.instruction(instruction),
            Node::Jump { condition, label, moves } => self.jump(*condition, *label, moves),
            Node::Target(label) => self.target(*label),
            Node::Loop(moves) => self.begin_loop(moves),
            Node::Repeat(moves) => self.repeat(moves),
            Node::Clobber => members(self.state.occupied).for_each(|physical| self.evict(physical)),
            Node::Argument(register, reg) => self.load(*register, *reg),
            Node::Suspend => self.out.items.push(Item::Suspend),
        }
    }

    fn class(&self, reg: Reg) -> Class {
        self.function.regs[reg.index()].0
    }

    fn home(&self, reg: Reg) -> Home {
        self.function.regs[reg.index()].1
    }

    fn place(&self, reg: Reg) -> Option<Physical> {
        Some(self.places[reg.index()]).filter(|&physical| self.state.holds(physical, reg))
    }

    fn outlives(&self, reg: Reg) -> bool {
        self.lifetimes.live[reg.index()].end > self.position
    }

    fn put(&mut self, reg: Reg, physical: Physical) {
        self.state.occupied |= 1 << physical;
        self.state.holders[usize::from(physical)] = reg;
        self.places[reg.index()] = physical;
    }

    fn release_if_dead(&mut self, reg: Reg) {
        if !self.outlives(reg)
            && let Some(physical) = self.place(reg)
        {
            self.state.occupied &= !(1 << physical);
        }
    }

    fn needs_home(&mut self, reg: Reg) {
        self.out.spilled[reg.index()] = self.home(reg) == Home::Spill;
    }

    fn evict(&mut self, physical: Physical) {
        let reg = self.state.holders[usize::from(physical)];
        if self.lifetimes.live[reg.index()].end >= self.position {
            self.needs_home(reg);
        }
        self.state.occupied &= !(1 << physical);
    }

    fn load(&mut self, to: Register, reg: Reg) {
        self.needs_home(reg);
        self.out.items.push(physical::load(self.level, to, reg, self.function.regs[reg.index()]));
    }

    /// How little it would cost to do without a value's register.
    fn expendability(&self, reg: Reg) -> u64 {
        const AFTER_THIS_LOOP: u64 = 1 << 32;
        let span: Range<u32> = self.loops.last().map_or(0..u32::MAX, |open| open.span.clone());
        let is_invariant = self.lifetimes.live[reg.index()].start < span.start;
        let distance = match self.lifetimes.reads_around(reg, self.position) {
            (_, Some(next)) if next <= span.end => u64::from(next - self.position),
            (Some(previous), _) if is_invariant && previous > span.start => {
                u64::from(span.end - self.position) + u64::from(previous - span.start)
            }
            (_, next) => AFTER_THIS_LOOP + u64::from(next.unwrap_or(u32::MAX)),
        };
        let needs_no_store = is_invariant || self.out.spilled[reg.index()] || self.home(reg) != Home::Spill;
        if needs_no_store { 4 * distance } else { distance }
    }

    fn most_expendable(&self, candidates: u64) -> Option<Physical> {
        members(candidates).max_by_key(|&physical| self.expendability(self.state.holders[usize::from(physical)]))
    }

    /// Empties a register for `reg` that is not in `locked`.
    fn take(&mut self, reg: Reg, locked: u64) -> Physical {
        let candidates = allocatable(self.level, self.class(reg)) & !locked;
        let free = candidates & !self.state.occupied;
        let hinted = self.hints[reg.index()].map(|phi| self.places[phi.index()]).filter(|hint| free >> hint & 1 != 0);
        hinted.or_else(|| members(free).next()).unwrap_or_else(|| {
            let victim = self.most_expendable(candidates).expect("no instruction needs every register");
            self.evict(victim);
            victim
        })
    }

    fn fetch(&mut self, reg: Reg, locked: &mut u64) -> Physical {
        let physical = self.place(reg).unwrap_or_else(|| {
            let physical = self.take(reg, *locked);
            self.load(physical::whole(self.level, physical), reg);
            self.put(reg, physical);
            physical
        });
        *locked |= 1 << physical;
        physical
    }

    /// Whether an operand that is in no register can be read where it is.
    fn is_readable_at_home(&self, reg: Reg, may_broadcast: bool) -> bool {
        match self.home(reg) {
            Home::Pool { is_broadcast, .. } => may_broadcast || !is_broadcast,
            Home::Spill | Home::Frame(_) => true,
            Home::FrameAddress(_) | Home::Immediate(_) => false,
        }
    }

    fn instruction(&mut self, instruction: &Instruction) {
        let mut reads = smallvec::SmallVec::<[Reg; 6]>::new();
        reads.extend(instruction.mask);
        reads.extend(instruction.operands.iter().filter_map(|operand| match *operand {
            Operand::Use(reg, _) | Operand::Any { reg, .. } | Operand::Part(reg, _) => Some(reg),
            Operand::Memory { base: reg, .. } | Operand::Tied { from: reg, .. } => Some(reg),
            _ => None,
        }));
        let mut locked = reads.iter().filter_map(|&reg| self.place(reg)).fold(0, |set, physical| set | 1 << physical);
        let mut machine = new_instruction(instruction.code);
        if let Some(mask) = instruction.mask {
            machine.set_op_mask(register(self.fetch(mask, &mut locked), View::Mask));
            machine.set_zeroing_masking(instruction.zeroes);
        }
        let mut slot = None;
        for (index, &operand) in (0..).zip(&instruction.operands) {
            slot = self.read_operand(&mut machine, index, operand, &mut locked).or(slot);
        }
        let mut made = None;
        if let Some(&Operand::Tied { to, from, view }) = instruction.operands.first() {
            let physical = self.overwritable_copy(from, to, locked);
            made = Some((to, physical, view));
        }
        reads.iter().for_each(|&reg| self.release_if_dead(reg));
        if let Some(&Operand::Def(reg, view)) = instruction.operands.first() {
            made = Some((reg, self.take(reg, 0), view));
        }
        if let Some((_, physical, view)) = made {
            machine.set_op0_register(register(physical, view));
        }
        self.out.items.push(Item::Instruction(machine, slot));
        if let Some((reg, physical, _)) = made {
            self.put(reg, physical);
            self.out.items.push(Item::Made(reg, physical));
            self.release_if_dead(reg);
        }
    }

    fn overwritable_copy(&mut self, from: Reg, to: Reg, locked: u64) -> Physical {
        let place = self.place(from);
        if let Some(physical) = place.filter(|_| !self.outlives(from)) {
            return physical;
        }
        let physical = self.take(to, locked);
        match place {
            Some(source) => self.out.items.push(physical::copy(self.level, physical, source)),
            None => self.load(physical::whole(self.level, physical), from),
        }
        physical
    }

    /// Gives the register whose slot the operand is in, if any.
    fn read_operand(
        &mut self,
        machine: &mut iced_x86::Instruction,
        index: u32,
        operand: Operand,
        locked: &mut u64,
    ) -> Option<Reg> {
        match operand {
            Operand::Def(..) | Operand::Tied { .. } => {}
            Operand::Any { reg, may_broadcast, .. }
                if self.place(reg).is_none() && self.is_readable_at_home(reg, may_broadcast) =>
            {
                machine.set_is_broadcast(matches!(self.home(reg), Home::Pool { is_broadcast: true, .. }));
                self.needs_home(reg);
                return set_home(machine, index, reg, self.home(reg), 0);
            }
            Operand::Part(reg, skip_bytes) => {
                self.needs_home(reg);
                return set_home(machine, index, reg, self.home(reg), skip_bytes);
            }
            Operand::Use(reg, view) | Operand::Any { reg, view, .. } => {
                machine.set_op_register(index, register(self.fetch(reg, locked), view));
            }
            Operand::Memory { base, displacement, is_indexed, is_broadcast } => {
                let in_frame = if let Home::FrameAddress(offset) = self.home(base) {
                    displacement.checked_add_unsigned(offset)
                } else {
                    None
                };
                match in_frame {
                    Some(displacement) => set_memory(machine, index, FRAME, displacement.into()),
                    None => {
                        set_memory(machine, index, register(self.fetch(base, locked), View::Qword), displacement.into())
                    }
                }
                machine.set_memory_index(if is_indexed { Register::RAX } else { Register::None });
                machine.set_is_broadcast(is_broadcast);
            }
            Operand::Fixed(register) => machine.set_op_register(index, register),
            Operand::Imm8(bits) => {
                machine.set_op_kind(index, OpKind::Immediate8);
                machine.set_immediate8(bits);
            }
            Operand::Imm32(bits) => {
                machine.set_op_kind(index, OpKind::Immediate32);
                machine.set_immediate32(bits as u32);
            }
            Operand::Imm32To64(bits) => {
                machine.set_op_kind(index, OpKind::Immediate32to64);
                machine.set_immediate32to64(bits.into());
            }
        }
        None
    }
}
