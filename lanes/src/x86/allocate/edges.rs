//! Where paths meet: choosing what the registers hold there, and the moves that bring each edge into line.

use std::collections::VecDeque;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::super::machine::{Class, Condition, Home, Reg};
use super::physical::{self, Physical, allocatable};
use super::{Allocator, Item, State, members};
use crate::ir::Label;

pub(super) struct Edge<'a> {
    state: State,
    moves: &'a [(Reg, Reg)],
}

pub(super) struct OpenLoop {
    pub span: Range<u32>,
    header: State,
    first_edge: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Location {
    Register(Physical),
    Home(u32),
    Stopover,
}

#[derive(Clone, Copy)]
struct Move {
    to: Location,
    from: Location,
    class: Class,
}

impl<'a> Allocator<'a> {
    pub(super) fn jump(&mut self, condition: Option<Condition>, label: Label, moves: &'a [(Reg, Reg)]) {
        self.out.items.push(Item::Jump(condition, label, self.edges.len()));
        self.out.edge_moves.push(Vec::new());
        self.arriving[label.index()].push(self.edges.len());
        self.edges.push(Edge { state: self.state, moves });
        moves.iter().for_each(|&(_, input)| self.release_if_dead(input));
    }

    /// The last edge tends to be the one that falls through, so the others follow it.
    pub(super) fn target(&mut self, label: Label) {
        let arriving = std::mem::take(&mut self.arriving[label.index()]);
        self.out.items.push(Item::Target(label));
        self.state.occupied = 0;
        let Some((&last, others)) = arriving.split_last() else { return };
        let Edge { state, moves } = self.edges[last];
        for (physical, reg) in state.held() {
            let is_held = |&edge: &usize| {
                self.edges[edge].state.holds(physical, reg) || self.edges[edge].state.find(reg).is_some()
            };
            if self.outlives(reg) && others.iter().all(is_held) {
                self.put(reg, physical);
            }
        }
        self.place_phis(&state, moves);
        let joined = self.state;
        for edge in arriving {
            let Edge { state, moves } = self.edges[edge];
            self.out.edge_moves[edge] = self.reconcile(&state, &joined, moves);
        }
        self.note_phis(moves);
    }

    pub(super) fn begin_loop(&mut self, moves: &[(Reg, Reg)]) {
        let entry = self.state;
        let span = self.lifetimes.loops[self.loops_begun].clone();
        self.loops_begun += 1;
        self.loops.push(OpenLoop { span, header: entry, first_edge: self.edges.len() });
        entry.held().for_each(|(_, reg)| self.release_if_dead(reg));
        self.place_phis(&entry, moves);
        let header = self.state;
        self.loops.last_mut().expect("just pushed").header = header;
        let items = self.reconcile(&entry, &header, moves);
        self.out.items.extend(items.into_iter().chain([Item::Loop]));
        self.note_phis(moves);
    }

    pub(super) fn repeat(&mut self, moves: &[(Reg, Reg)]) {
        let OpenLoop { span, mut header, first_edge } = self.loops.pop().expect("a loop is open");
        for (physical, reg) in header.clone().held() {
            // A value that the loop evicts and never reads is not worth reloading for each turn. But then no exit
            // may count on its register.
            let is_read = self.lifetimes.reads_around(reg, span.start + 1).1.is_some_and(|read| read <= span.end);
            if !is_read && !self.state.holds(physical, reg) && moves.iter().all(|&(phi, _)| phi != reg) {
                header.occupied &= !(1 << physical);
                self.needs_home(reg);
                for edge in self.edges[first_edge..].iter_mut().filter(|edge| edge.state.holds(physical, reg)) {
                    edge.state.occupied &= !(1 << physical);
                }
            }
        }
        let items = self.reconcile(&self.state.clone(), &header, moves);
        self.out.items.extend(items.into_iter().chain([Item::Repeat]));
    }

    /// A phi that gets no register lives in its slot.
    fn place_phis(&mut self, edge: &State, moves: &[(Reg, Reg)]) {
        for &(phi, input) in moves {
            if let Some(physical) = edge.find(input).filter(|physical| self.state.occupied >> physical & 1 == 0) {
                self.put(phi, physical);
            }
        }
        for &(phi, _) in moves {
            if self.place(phi).is_some() {
                continue;
            }
            let candidates = allocatable(self.level, self.class(phi));
            if let Some(free) = members(candidates & !self.state.occupied).next() {
                self.put(phi, free);
            } else if let Some(victim) = self.most_expendable(candidates)
                && self.expendability(self.state.holders[usize::from(victim)]) > self.expendability(phi)
            {
                self.evict(victim);
                self.put(phi, victim);
            }
        }
    }

    fn note_phis(&mut self, moves: &[(Reg, Reg)]) {
        for &(phi, _) in moves {
            if let Some(physical) = self.place(phi) {
                self.out.items.push(Item::Made(phi, physical));
                self.release_if_dead(phi);
            }
        }
    }

    fn locate(&mut self, state: &State, reg: Reg) -> Location {
        state.find(reg).map(Location::Register).unwrap_or_else(|| {
            self.needs_home(reg);
            Location::Home(reg.0)
        })
    }

    fn reconcile(&mut self, from: &State, to: &State, phis: &[(Reg, Reg)]) -> Vec<Item> {
        let mut moves = Vec::new();
        let mut others = to.occupied;
        for &(phi, input) in phis {
            let destination = self.locate(to, phi);
            if let Location::Register(physical) = destination {
                others &= !(1 << physical);
            }
            moves.push(Move { to: destination, from: self.locate(from, input), class: self.class(phi) });
        }
        for physical in members(others) {
            let reg = to.holders[usize::from(physical)];
            if !from.holds(physical, reg) {
                moves.push(Move {
                    to: Location::Register(physical),
                    from: self.locate(from, reg),
                    class: self.class(reg),
                });
            }
        }
        moves.retain(|step| step.to != step.from);
        self.sequence(moves, from.occupied | to.occupied)
    }

    /// Orders moves that are meant to happen at once.
    fn sequence(&self, mut moves: Vec<Move>, busy: u64) -> Vec<Item> {
        let mut items = Vec::new();
        let mut readers = FxHashMap::<Location, u32>::default();
        moves.iter().for_each(|step| *readers.entry(step.from).or_default() += 1);
        // The moves that must wait until their destination has been read, by destination.
        let (mut blocked, mut ready) = (FxHashMap::default(), VecDeque::new());
        for (index, step) in moves.iter().enumerate() {
            if readers.contains_key(&step.to) {
                blocked.insert(step.to, index);
            } else {
                ready.push_back(index);
            }
        }
        for first in 0..moves.len() {
            while let Some(index) = ready.pop_front() {
                let step = moves[index];
                self.emit_move(step, busy, &mut items);
                if let Some(count) = readers.get_mut(&step.from) {
                    *count -= 1;
                    ready.extend((*count == 0).then(|| blocked.remove(&step.from)).flatten());
                }
            }
            // Only cycles are left, so each source has one reader. The last move is never the first of a cycle.
            if blocked.contains_key(&moves[first].to) {
                self.emit_move(Move { to: Location::Stopover, ..moves[first] }, busy, &mut items);
                ready.extend(blocked.remove(&moves[first].from));
                moves[first].from = Location::Stopover;
            }
        }
        items
    }

    fn emit_move(&self, step: Move, busy: u64, items: &mut Vec<Item>) {
        let level = self.level;
        let memory = |location| match location {
            Location::Home(index) => (Reg(index), self.home(Reg(index))),
            _ => (Reg(0), Home::Frame(self.stopover)),
        };
        let load = |to, (reg, home)| physical::load(level, physical::whole(level, to), reg, (step.class, home));
        let store = |from, (reg, home)| physical::store(level, from, reg, home);
        match (step.to, step.from) {
            (Location::Register(to), Location::Register(from)) => items.push(physical::copy(level, to, from)),
            (Location::Register(to), from) => items.push(load(to, memory(from))),
            (to, Location::Register(from)) => items.push(store(from, memory(to))),
            (to, from) => {
                let candidates = allocatable(level, step.class);
                let free = members(candidates & !busy).next();
                let (carrier, saved) = (
                    free.unwrap_or(candidates.trailing_zeros() as Physical),
                    (Reg(0), Home::Frame(self.stopover + 64)),
                );
                items.extend(free.is_none().then(|| store(carrier, saved)));
                items.extend([load(carrier, memory(from)), store(carrier, memory(to))]);
                items.extend(free.is_none().then(|| load(carrier, saved)));
            }
        }
    }
}
