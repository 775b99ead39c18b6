//! Lays a function's graph out as the IR's nested blocks, loops and ifs.
//!
//! Each join follows a block that is opened at its dominator, so a branch to it leaves that block. A branch to where
//! control would fall anyway is left out, and so is a block that nothing leaves.

use std::ops::Range;

use super::Id;
use super::graph::{Exit, Graph};
use crate::error::{Result, require};

/// Where a branch goes, as a small index: to a block, to the next turn of a loop, or out of the function.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Target(u32);

impl Target {
    pub const RETURN: Self = Self(0);
    /// The end of a loop that has no way out of its own.
    const NOWHERE: Self = Self(1);

    fn block(index: u32) -> Self {
        Self(2 * index + 2)
    }

    fn repeat(index: u32) -> Self {
        Self(2 * index + 3)
    }

    pub fn index(self) -> usize {
        self.0 as usize
    }

    pub fn count(block_count: usize) -> usize {
        2 * block_count + 2
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Condition {
    pub value: Id,
    /// For a switch, the function's literals of which the value must equal one.
    pub cases: Option<Range<usize>>,
    pub negated: bool,
}

#[derive(Clone, Debug)]
pub(crate) enum Step {
    /// The instructions of a block.
    Code(u32),
    /// These open a construct whose end is the target.
    Block(Target),
    Loop(Target),
    If(Condition),
    Else,
    End,
    Branch(Target),
    BranchIf(Condition, Target),
}

/// `next` is where control falls when a task's steps end.
enum Task {
    Put(Step),
    Open(Step, Target),
    Close(Target),
    /// A block, and all that it dominates.
    Tree {
        block: u32,
        next: Target,
    },
    Edge {
        from: u32,
        to: u32,
        next: Target,
    },
    Branch(Option<Condition>, Target),
}

struct Planner<'a> {
    graph: &'a Graph,
    /// What comes next, in order.
    planned: Vec<Task>,
    literals: Vec<u64>,
}

impl Planner<'_> {
    /// The branch that an edge needs, or `None` if its block is placed at the edge.
    fn target(&self, from: u32, to: u32) -> Option<Target> {
        let node = &self.graph.nodes[to as usize];
        if node.rank <= self.graph.nodes[from as usize].rank {
            Some(Target::repeat(to))
        } else {
            node.is_join.then(|| Target::block(to))
        }
    }

    fn tree(&mut self, block: u32, next: Target) {
        let nodes = &self.graph.nodes;
        let node = &nodes[block as usize];
        if !node.is_loop {
            self.open_joins(&node.joins);
            self.code(block, node.joins.first().map_or(next, |&join| Target::block(join)));
            return self.close_joins(&node.joins, next);
        }
        let merge_rank = node.merge.map_or(u32::MAX, |merge| nodes[merge as usize].rank);
        let (inside, outside) =
            node.joins.split_at(node.joins.partition_point(|&j| nodes[j as usize].rank < merge_rank));
        let (after, repeat) =
            (outside.first().map_or(Target::NOWHERE, |&join| Target::block(join)), Target::repeat(block));
        self.open_joins(outside.get(1..).unwrap_or_default());
        self.planned.extend([Task::Open(Step::Loop(after), after), Task::Open(Step::Block(repeat), repeat)]);
        self.open_joins(inside);
        self.code(block, inside.first().map_or(repeat, |&join| Target::block(join)));
        self.close_joins(inside, repeat);
        self.planned.push(Task::Close(repeat));
        if outside.is_empty() {
            self.planned.push(Task::Close(after));
        }
        self.close_joins(outside, next);
    }

    fn open_joins(&mut self, joins: &[u32]) {
        let targets = joins.iter().rev().map(|&join| Target::block(join));
        self.planned.extend(targets.map(|target| Task::Open(Step::Block(target), target)));
    }

    fn close_joins(&mut self, joins: &[u32], next: Target) {
        for (index, &block) in joins.iter().enumerate() {
            let next = joins.get(index + 1).map_or(next, |&join| Target::block(join));
            self.planned.extend([Task::Close(Target::block(block)), Task::Tree { block, next }]);
        }
    }

    fn code(&mut self, from: u32, next: Target) {
        self.planned.push(Task::Put(Step::Code(from)));
        match &self.graph.nodes[from as usize].exit {
            Exit::Return if next == Target::RETURN => {}
            Exit::Return => self.planned.push(Task::Branch(None, Target::RETURN)),
            &Exit::Jump(to) => self.planned.push(Task::Edge { from, to, next }),
            &Exit::Either { condition, yes, no } => self.either(from, condition, [yes, no], next),
            // The conditions exclude each other, so lanes that fall out of one case enter no other.
            Exit::Switch { selector, default, cases } => {
                let first = self.literals.len();
                for group in cases.chunk_by(|a, b| a.0 == b.0) {
                    let start = self.literals.len();
                    self.literals.extend(group.iter().map(|case| case.1));
                    let cases = Some(start..self.literals.len());
                    self.edge_if(Condition { value: *selector, cases, negated: false }, from, group[0].0, next);
                }
                let cases = Some(first..self.literals.len());
                self.edge_if(Condition { value: *selector, cases, negated: true }, from, *default, next);
            }
        }
    }

    fn either(&mut self, from: u32, value: Id, sides: [u32; 2], next: Target) {
        let when = |side: usize| Condition { value, cases: None, negated: side == 1 };
        let targets = sides.map(|to| self.target(from, to));
        let edge = |side: usize| Task::Edge { from, to: sides[side], next };
        if let Some(falling) = targets.iter().position(|&target| target == Some(next)) {
            self.edge_if(when(1 - falling), from, sides[1 - falling], next);
        } else if let Some(leaving) = targets.iter().position(Option::is_some) {
            self.edge_if(when(leaving), from, sides[leaving], next);
            self.planned.push(edge(1 - leaving));
        } else {
            let put = Task::Put;
            self.planned.extend([put(Step::If(when(0))), edge(0), put(Step::Else), edge(1), put(Step::End)]);
        }
    }

    fn edge_if(&mut self, condition: Condition, from: u32, to: u32, next: Target) {
        match self.target(from, to) {
            Some(target) if target == next => {}
            Some(target) => self.planned.push(Task::Branch(Some(condition), target)),
            None => self.planned.extend([
                Task::Put(Step::If(condition)),
                Task::Tree { block: to, next },
                Task::Put(Step::End),
            ]),
        }
    }
}

/// The steps of a function, and the literals of its switches.
pub(super) fn steps(graph: &Graph) -> Result<(Vec<Step>, Vec<u64>)> {
    let mut planner = Planner { graph, planned: Vec::new(), literals: Vec::new() };
    let mut steps: Vec<Option<Step>> = Vec::new();
    // For each target: the step that opened its construct, while that is open, and whether anything branches to it.
    let mut opened_at = vec![None; Target::count(graph.nodes.len())];
    let mut used = vec![false; opened_at.len()];
    let whole = Target::RETURN;
    let mut stack =
        vec![Task::Close(whole), Task::Tree { block: 0, next: whole }, Task::Open(Step::Block(whole), whole)];
    while let Some(task) = stack.pop() {
        match task {
            Task::Put(step) => steps.push(Some(step)),
            Task::Open(step, target) => {
                opened_at[target.index()] = Some(steps.len());
                steps.push(Some(step));
            }
            Task::Close(target) => match opened_at[target.index()].take() {
                Some(start) if !used[target.index()] && matches!(steps[start], Some(Step::Block(_))) => {
                    steps[start] = None;
                }
                _ => steps.push(Some(Step::End)),
            },
            Task::Tree { block, next } => planner.tree(block, next),
            Task::Edge { from, to, next } => match planner.target(from, to) {
                Some(target) if target == next => {}
                Some(target) => stack.push(Task::Branch(None, target)),
                None => planner.tree(to, next),
            },
            Task::Branch(condition, target) => {
                require(opened_at[target.index()].is_some(), "control flow is not structured")?;
                used[target.index()] = true;
                steps.push(Some(condition.map_or(Step::Branch(target), |condition| Step::BranchIf(condition, target))));
            }
        }
        stack.extend(planner.planned.drain(..).rev());
    }
    Ok((steps.into_iter().flatten().collect(), planner.literals))
}

/// For each step, the position at which the innermost construct or arm around it ends.
pub(super) fn construct_ends(steps: &[Step]) -> Vec<u32> {
    let mut ends = vec![u32::MAX; steps.len()];
    let mut open = Vec::new();
    for (position, step) in steps.iter().enumerate().rev() {
        if matches!(step, Step::Block(_) | Step::Loop(_) | Step::If(_) | Step::Else) {
            open.pop();
        }
        if matches!(step, Step::End | Step::Else) {
            open.push(position as u32);
        }
        ends[position] = open.last().copied().unwrap_or(u32::MAX);
    }
    ends
}
