//! Functions: their blocks, their phis, and which of their values outlive the construct that makes them.

use std::ops::Range;

use spirv::Op;

use super::graph::Graph;
use super::{Definition, Id, Instruction, Module, Step, structure};
use crate::error::{Result, Site, malformed, require};

#[derive(Clone, Debug)]
pub(crate) struct Block {
    /// Its instructions after the label, in the module's words.
    pub words: Range<usize>,
    /// Where its last instruction starts.
    pub terminator: usize,
    pub merge: Option<Id>,
    pub continue_target: Option<Id>,
    /// The phis of its successors are variables that it sets at its end, whichever way it then goes. That is safe
    /// because a phi reads its variable at once, and every other way to it sets the variable again.
    pub moves: Vec<PhiMove>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct PhiMove {
    pub phi: Id,
    pub ty: Id,
    pub value: Id,
}

#[derive(Debug, Default)]
pub(crate) struct Function {
    pub result_type: Id,
    /// The type and id of each.
    pub parameters: Vec<(Id, Id)>,
    pub blocks: Vec<Block>,
    /// Empty unless the entry point can reach the function.
    pub steps: Vec<Step>,
    /// The case values that the steps refer to.
    pub literals: Vec<u64>,
}

impl Module {
    pub fn function(&self, id: Id) -> Result<&Function> {
        Ok(&self.functions[self.function_index(id)?])
    }

    fn function_index(&self, id: Id) -> Result<usize> {
        match self.definition(id) {
            Definition::Function(index) => Ok(index as usize),
            _ => Err(malformed("an id is not a function")),
        }
    }

    /// The index of a block in a function that has `block_count` of them.
    pub(super) fn block_index(&self, id: Id, block_count: usize) -> Result<u32> {
        match self.definition(id) {
            Definition::Block(index) if (index as usize) < block_count => Ok(index),
            _ => Err(malformed("an id is not a block of this function")),
        }
    }

    /// Reads up to `OpFunctionEnd`. `rest` is the tail of a module of `total_words`.
    pub(super) fn read_function(&mut self, head: Instruction<'_>, total_words: usize, rest: &mut &[u32]) -> Result<()> {
        self.define(head.result()?, Definition::Function(self.functions.len() as u32))?;
        let mut function = Function { result_type: head.result_type()?, ..Function::default() };
        let mut open: Option<Block> = None;
        loop {
            let start = total_words - rest.len();
            let inst = Instruction::take(rest)?;
            let end = total_words - rest.len();
            let located = |error: crate::Error| error.at(inst.site());
            match (inst.op, &mut open) {
                (Op::FunctionEnd, None) => break,
                (Op::FunctionParameter, None) => function.parameters.push((inst.result_type()?, inst.result()?)),
                (Op::Label, None) => {
                    self.define(inst.word(0)?, Definition::Block(function.blocks.len() as u32)).map_err(located)?;
                    let words = end..end;
                    open =
                        Some(Block { words, terminator: end, merge: None, continue_target: None, moves: Vec::new() });
                }
                (Op::Line | Op::NoLine | Op::Nop | Op::ExtInst | Op::ExtInstWithForwardRefsKHR, None) => continue,
                (Op::Label | Op::FunctionEnd, Some(_)) => return Err(located(malformed("a block has no terminator"))),
                (_, None) => return Err(located(malformed("an instruction is outside any block"))),
                (Op::SelectionMerge, Some(block)) => block.merge = Some(inst.word(0)?),
                (Op::LoopMerge, Some(block)) => {
                    (block.merge, block.continue_target) = (Some(inst.word(0)?), Some(inst.word(1)?));
                }
                (_, Some(block)) if inst.ends_block() => {
                    (block.terminator, block.words.end) = (start, end);
                    function.blocks.extend(open.take());
                }
                _ => {}
            }
            if inst.has_typed_result() {
                let ty = inst.result_type().map_err(located)?;
                let local = if inst.op == Op::Undef {
                    Definition::Null { ty }
                } else {
                    Definition::Local { ty, escapes: false }
                };
                inst.result().and_then(|id| self.define(id, local)).map_err(located)?;
            }
        }
        require(!function.blocks.is_empty(), "a function has no body")?;
        self.functions.push(function);
        Ok(())
    }

    /// Finds the steps of the entry point and of all that it calls.
    pub(super) fn structure_functions(&mut self, words: &[u32]) -> Result<()> {
        let mut last_visible_step = vec![u32::MAX; self.id_bound()];
        let mut pending = vec![self.entry_point];
        while let Some(id) = pending.pop() {
            let located = |error: crate::Error| error.at(Site { opcode: Op::Function as u16, id: Some(id) });
            let index = self.function_index(id).map_err(located)?;
            if self.functions[index].steps.is_empty() {
                let mut function = std::mem::take(&mut self.functions[index]);
                let graph = Graph::new(self, words, &function.blocks).map_err(located)?;
                (function.steps, function.literals) = structure::steps(&graph).map_err(located)?;
                self.find_moves_and_calls(words, &mut function, &mut pending).map_err(located)?;
                self.find_escapes(words, &function, &mut last_visible_step)?;
                self.functions[index] = function;
            }
        }
        Ok(())
    }

    fn find_moves_and_calls(&self, words: &[u32], function: &mut Function, callees: &mut Vec<Id>) -> Result<()> {
        for step in &function.steps {
            let &Step::Code(block) = step else { continue };
            let mut rest = &words[function.blocks[block as usize].words.clone()];
            while !rest.is_empty() {
                let inst = Instruction::take(&mut rest)?;
                if inst.op == Op::FunctionCall {
                    callees.push(inst.word(2)?);
                } else if inst.op == Op::Phi {
                    for pair in inst.rest(2).chunks_exact(2) {
                        let parent = self.block_index(pair[1], function.blocks.len())?;
                        let phi_move = PhiMove { phi: inst.result()?, ty: inst.result_type()?, value: pair[0] };
                        function.blocks[parent as usize].moves.push(phi_move);
                    }
                }
            }
        }
        Ok(())
    }

    /// Every operand is taken for an id. A literal that looks like one only costs a variable that nothing reads.
    fn find_escapes(&mut self, words: &[u32], function: &Function, last_visible_step: &mut [u32]) -> Result<()> {
        let ends = structure::construct_ends(&function.steps);
        for (position, step) in (0..).zip(&function.steps) {
            let &Step::Code(block) = step else { continue };
            let block = &function.blocks[block as usize];
            let mut mark = |id: Id, last_visible_step: &[u32]| {
                if last_visible_step.get(id as usize).is_some_and(|&last| last < position)
                    && let Definition::Local { escapes, .. } = &mut self.definitions[id as usize]
                {
                    *escapes = true;
                }
            };
            let mut rest = &words[block.words.clone()];
            while !rest.is_empty() {
                let inst = Instruction::take(&mut rest)?;
                let used = match inst.op {
                    Op::Phi | Op::Line => &[],
                    Op::CompositeExtract | Op::Load => inst.operands.get(..3).unwrap_or_default(),
                    _ => inst.operands,
                };
                used.iter().for_each(|&id| mark(id, last_visible_step));
                if inst.has_typed_result() {
                    last_visible_step[inst.result()? as usize] = ends[position as usize];
                }
            }
            block.moves.iter().for_each(|phi_move| mark(phi_move.value, last_visible_step));
        }
        Ok(())
    }
}
