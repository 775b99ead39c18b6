//! Where virtual registers are made and read, and the spill slots that follow from it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use super::super::machine::{Class, Function, Level, Node, Operand, Reg};

pub(super) struct Lifetimes {
    /// By register: from its first write to its last read, which lasts through any loop that began in between.
    pub live: Vec<Range<u32>>,
    /// By register: until when its slot may be written or read.
    slot_end: Vec<u32>,
    /// By register: where its reads start in `reads`.
    first_read: Vec<u32>,
    reads: Vec<u32>,
    /// In the order in which they start.
    pub loops: Vec<Range<u32>>,
}

enum Touch {
    Write,
    Read,
    /// It is read, but not from a register.
    ReadAtHome,
}

#[inline(always)]
fn for_each_touch(node: &Node, mut visit: impl FnMut(Reg, Touch)) {
    match node {
        Node::Instruction(instruction) => {
            for operand in &instruction.operands {
                match *operand {
                    Operand::Def(reg, _) => visit(reg, Touch::Write),
                    Operand::Tied { to, from, .. } => {
                        visit(from, Touch::Read);
                        visit(to, Touch::Write);
                    }
                    Operand::Use(reg, _) | Operand::Any { reg, .. } | Operand::Memory { base: reg, .. } => {
                        visit(reg, Touch::Read)
                    }
                    Operand::Part(reg, _) => visit(reg, Touch::ReadAtHome),
                    _ => {}
                }
            }
            instruction.mask.inspect(|&mask| visit(mask, Touch::Read));
        }
        Node::Jump { moves, .. } | Node::Loop(moves) | Node::Repeat(moves) => {
            for &(phi, input) in moves {
                visit(input, Touch::Read);
                visit(phi, Touch::Write);
            }
        }
        Node::Argument(_, reg) => visit(*reg, Touch::ReadAtHome),
        Node::Target(_) | Node::Clobber | Node::Suspend => {}
    }
}

impl Lifetimes {
    pub fn new(function: &Function) -> Self {
        let count = function.regs.len();
        let (mut loops, mut open) = (Vec::new(), Vec::new());
        for (position, node) in (0..).zip(&function.nodes) {
            match node {
                Node::Loop(_) => {
                    open.push(loops.len());
                    loops.push(position..position);
                }
                Node::Repeat(_) => loops[open.pop().expect("a loop is open")].end = position,
                _ => {}
            }
        }
        let (mut live, mut slot_end, mut first_read) = (vec![0..0; count], vec![0; count], vec![0; count + 1]);
        // By register: how many loops are around the place where it is made. Those without such a place have none.
        let mut depths: Vec<Option<u32>> = vec![None; count];
        let mut all_reads = Vec::with_capacity(2 * function.nodes.len());
        let mut next_loop = 0;
        // By label: the phis that are made at it.
        let mut made_at: Vec<Vec<Reg>> = vec![Vec::new(); function.label_count];
        for (position, node) in (0..).zip(&function.nodes) {
            let depth = open.len() as u32 + u32::from(matches!(node, Node::Loop(_)));
            for_each_touch(node, |reg, touch| {
                let index = reg.index();
                if let Touch::Write = touch {
                    if depths[index].is_none() {
                        (depths[index], live[index]) = (Some(depth), position..position);
                    }
                    slot_end[index] = position;
                    return;
                }
                let outer: Option<&usize> = open.get(depths[index].unwrap_or(0) as usize);
                live[index].end = live[index].end.max(outer.map_or(position, |&outer| loops[outer].end));
                if let Touch::Read = touch {
                    first_read[index] += 1;
                    all_reads.push((reg, position));
                }
            });
            match node {
                Node::Loop(_) => {
                    open.push(next_loop);
                    next_loop += 1;
                }
                Node::Repeat(_) => drop(open.pop()),
                Node::Jump { label, moves, .. } if made_at[label.index()].is_empty() => {
                    made_at[label.index()].extend(moves.iter().map(|&(phi, _)| phi));
                }
                Node::Target(label) => {
                    for phi in &made_at[label.index()] {
                        (depths[phi.index()], live[phi.index()].end) = (Some(depth), position);
                    }
                }
                _ => {}
            }
        }
        (1..=count).for_each(|index| first_read[index] += first_read[index - 1]);
        let mut reads = vec![0; all_reads.len()];
        for &(reg, position) in all_reads.iter().rev() {
            first_read[reg.index()] -= 1;
            reads[first_read[reg.index()] as usize] = position;
        }
        Self { live, slot_end, first_read, reads, loops }
    }

    /// The last read before `position`, and the first from there on.
    pub fn reads_around(&self, reg: Reg, position: u32) -> (Option<u32>, Option<u32>) {
        let reads = &self.reads[self.first_read[reg.index()] as usize..self.first_read[reg.index() + 1] as usize];
        let (before, after) = reads.split_at(reads.partition_point(|&read| read < position));
        (before.last().copied(), after.first().copied())
    }

    /// Gives the offset of each spilled register's slot, and grows the frame to hold them.
    pub fn assign_slots(&self, function: &Function, level: Level, spilled: &[bool], frame_bytes: &mut u64) -> Vec<u32> {
        let mut offsets = vec![0; spilled.len()];
        for (is_vector, size_bytes) in [(true, 4 * level.lanes() as u64), (false, 8)] {
            let is_wanted = |&index: &usize| spilled[index] && (function.regs[index].0 == Class::Vector) == is_vector;
            let mut wanted: Vec<usize> = (0..spilled.len()).filter(is_wanted).collect();
            wanted.sort_by_key(|&index| self.live[index].start);
            let mut taken: BinaryHeap<Reverse<(u32, u32)>> = BinaryHeap::new();
            for index in wanted {
                let is_reusable = taken.peek().is_some_and(|&Reverse((end, _))| end < self.live[index].start);
                offsets[index] = if let Some(Reverse((_, offset))) = is_reusable.then(|| taken.pop()).flatten() {
                    offset
                } else {
                    *frame_bytes += size_bytes;
                    (*frame_bytes - size_bytes) as u32
                };
                taken.push(Reverse((self.live[index].end.max(self.slot_end[index]), offsets[index])));
            }
        }
        offsets
    }
}
