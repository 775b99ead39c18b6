//! A function's control flow graph, its order and its dominators.
//!
//! A header counts as having edges to its merge block and continue target. They are then its children in the
//! dominator tree and come after the rest of the construct, which is what makes lanes meet again there.

use smallvec::SmallVec;
use spirv::Op;

use super::function::Block;
use super::{Cell, Definition, Id, Instruction, Module};
use crate::error::{Result, malformed, require};

const UNVISITED: u32 = u32::MAX;

type Blocks = SmallVec<[u32; 4]>;

/// How a block ends.
#[derive(Clone, Debug, Default)]
pub(super) enum Exit {
    #[default]
    Return,
    Jump(u32),
    Either {
        condition: Id,
        yes: u32,
        no: u32,
    },
    /// The cases are sorted by target, and none goes to the default.
    Switch {
        selector: Id,
        default: u32,
        cases: Vec<(u32, u64)>,
    },
}

#[derive(Clone, Debug, Default)]
pub(super) struct Node {
    pub exit: Exit,
    pub merge: Option<u32>,
    /// Its place in reverse postorder.
    pub rank: u32,
    /// Some block branches back to it.
    pub is_loop: bool,
    /// Lanes meet here, so it is reached by leaving a construct. Any other block is placed at its one branch.
    pub is_join: bool,
    /// The joins that it immediately dominates, in order.
    pub joins: Blocks,
    continue_target: Option<u32>,
    successors: Blocks,
    reachable: bool,
}

pub(super) struct Graph {
    pub nodes: Vec<Node>,
}

#[derive(Clone, Copy, Default)]
struct Shortcut {
    depth: u32,
    ancestor: u32,
}

/// By rank: a skew-binary jump up the dominator tree, with which any ancestor is a logarithmic number of steps away.
/// Without them, a long run of blocks that each break out of a loop takes quadratic time.
#[derive(Default)]
struct Shortcuts(Vec<Shortcut>);

impl Shortcuts {
    fn push(&mut self, parent: u32) {
        let Some(&near) = self.0.get(parent as usize) else { return self.0.push(Shortcut::default()) };
        let middle = self.0[near.ancestor as usize];
        let jumps_match = near.depth - middle.depth == middle.depth - self.0[middle.ancestor as usize].depth;
        self.0.push(Shortcut { depth: near.depth + 1, ancestor: if jumps_match { middle.ancestor } else { parent } });
    }
}

fn read_exit(module: &Module, inst: Instruction<'_>, block_count: usize) -> Result<Exit> {
    let target = |index| module.block_index(inst.word(index)?, block_count);
    Ok(match inst.op {
        Op::Branch => Exit::Jump(target(0)?),
        Op::BranchConditional if target(1)? == target(2)? => Exit::Jump(target(1)?),
        Op::BranchConditional => Exit::Either { condition: inst.word(0)?, yes: target(1)?, no: target(2)? },
        Op::Switch => {
            let (selector, default) = (inst.word(0)?, target(1)?);
            let (Definition::Local { ty, .. } | Definition::Constant { ty, .. } | Definition::Null { ty }) =
                module.definition(selector)
            else {
                return Err(malformed("a selector is not a value"));
            };
            let cell = module.number(ty)?;
            let literal_words = if cell == Cell::Int(64) { 2 } else { 1 };
            let mut cases = Vec::new();
            for case in inst.rest(2).chunks_exact(literal_words + 1) {
                let literal = case[..literal_words].iter().rfold(0, |high, &word| high << 32 | u64::from(word));
                cases.push((module.block_index(case[literal_words], block_count)?, literal & cell.mask()));
            }
            cases.sort_unstable_by_key(|case| case.1);
            require(cases.windows(2).all(|pair| pair[0].1 != pair[1].1), "a case is repeated")?;
            cases.retain(|case| case.0 != default);
            cases.sort_unstable();
            if cases.is_empty() { Exit::Jump(default) } else { Exit::Switch { selector, default, cases } }
        }
        _ => Exit::Return,
    })
}

impl Graph {
    pub fn new(module: &Module, words: &[u32], blocks: &[Block]) -> Result<Self> {
        let mut graph = Self { nodes: vec![Node { rank: UNVISITED, ..Node::default() }; blocks.len()] };
        let mut pending = vec![0];
        while let Some(index) = pending.pop() {
            let (node, block) = (&mut graph.nodes[index as usize], &blocks[index as usize]);
            if std::mem::replace(&mut node.reachable, true) {
                continue;
            }
            let inst = Instruction::take(&mut &words[block.terminator..])?;
            node.exit = read_exit(module, inst, blocks.len()).map_err(|error| error.at(inst.site()))?;
            match &node.exit {
                Exit::Return => {}
                Exit::Jump(target) => node.successors.push(*target),
                Exit::Either { yes, no, .. } => node.successors.extend([*no, *yes]),
                Exit::Switch { default, cases, .. } => {
                    node.successors.extend(cases.iter().rev().map(|case| case.0).chain([*default]));
                    node.successors.dedup();
                }
            }
            let resolve = |id: Option<Id>| id.map(|id| module.block_index(id, blocks.len())).transpose();
            (node.merge, node.continue_target) = (resolve(block.merge)?, resolve(block.continue_target)?);
            pending.extend_from_slice(&node.successors);
        }
        let order = graph.rank_nodes();
        graph.find_joins(&order);
        Ok(graph)
    }

    /// The merge block and continue target, where some path reaches them.
    fn declared_joins(&self, index: u32) -> impl Iterator<Item = u32> {
        let node = &self.nodes[index as usize];
        node.merge.into_iter().chain(node.continue_target).filter(|&join| self.nodes[join as usize].reachable)
    }

    /// Gives the reachable blocks in reverse postorder. What the search takes first ends up last.
    fn rank_nodes(&mut self) -> Vec<u32> {
        let mut order = Vec::with_capacity(self.nodes.len());
        let mut visited = vec![false; self.nodes.len()];
        let mut stack = vec![(0, false)];
        while let Some((index, finished)) = stack.pop() {
            if finished {
                order.push(index);
            } else if !std::mem::replace(&mut visited[index as usize], true) {
                stack.push((index, true));
                let start = stack.len();
                let edges = self.declared_joins(index).chain(self.nodes[index as usize].successors.iter().copied());
                stack.extend(edges.map(|next| (next, false)));
                stack[start..].reverse();
            }
        }
        order.reverse();
        (0..).zip(&order).for_each(|(rank, &index)| self.nodes[index as usize].rank = rank);
        order
    }

    /// One pass finds the dominators, since edges that go back do not change them in a reducible graph.
    fn find_joins(&mut self, order: &[u32]) {
        let mut dominator_ranks = vec![UNVISITED; order.len()];
        let mut shortcuts = Shortcuts::default();
        for (rank, &index) in (0..).zip(order) {
            shortcuts.push(if rank == 0 { 0 } else { dominator_ranks[rank as usize] });
            if rank > 0 && self.nodes[index as usize].is_join {
                self.nodes[order[dominator_ranks[rank as usize] as usize] as usize].joins.push(index);
            }
            let declared: Blocks = self.declared_joins(index).collect();
            let successors = std::mem::take(&mut self.nodes[index as usize].successors);
            let edges = declared.iter().map(|&next| (next, true)).chain(successors.iter().map(|&next| (next, false)));
            for (next, is_declared) in edges {
                let node = &mut self.nodes[next as usize];
                if node.rank <= rank {
                    node.is_loop |= !is_declared;
                    continue;
                }
                let (mut old, mut new) = (dominator_ranks[node.rank as usize], rank);
                node.is_join |= is_declared || old != UNVISITED;
                while old != UNVISITED && old != new {
                    let (later, earlier) = if old > new { (&mut old, new) } else { (&mut new, old) };
                    let far = shortcuts.0[*later as usize].ancestor;
                    *later = if far >= earlier { far } else { dominator_ranks[*later as usize] };
                }
                dominator_ranks[node.rank as usize] = new;
            }
        }
    }
}
