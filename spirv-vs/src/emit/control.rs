//! Control flow, phis and inlined calls.

use lanes::{Label, Value, Var};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use spirv::Op;

use super::Emitter;
use super::values::{Operand, Values};
use crate::error::{Result, malformed, require};
use crate::limits;
use crate::module::{Condition, Function, Id, Instruction, Step, Target};

type Vars = SmallVec<[Var; 4]>;

/// The key of the result among a call's phis. No id is zero.
const RESULT: Id = 0;

/// One inlined copy of a function.
struct Call<'a> {
    function: &'a Function,
    labels: Vec<Option<Label>>,
    phis: FxHashMap<Id, Vars>,
    /// How many scopes were open at its start.
    depth: usize,
    /// The result, if the only return is outside all constructs.
    result: Option<Operand>,
}

impl<'a> Emitter<'a> {
    pub fn run_entry_point(&mut self) -> Result<()> {
        let function = self.module.function(self.module.entry_point)?;
        require(function.parameters.is_empty(), "the entry point has parameters")?;
        let wrapped = self.known.is_none_or(|survey| survey.leaves_early);
        if wrapped {
            self.exit = Some(self.b.begin_block());
        }
        self.inline(function)?;
        if wrapped {
            self.b.end();
        }
        Ok(())
    }

    /// Ends the active invocations.
    fn leave(&mut self) {
        self.control_steps += 1;
        self.found.leaves_early = true;
        if let Some(exit) = self.exit {
            self.b.branch(exit);
        }
    }

    fn open_scope(&mut self) -> Result<()> {
        self.scope_count += 1;
        self.scopes.push(self.scope_count);
        limits::CONTROL_DEPTH.check(self.scopes.len())
    }

    fn inline(&mut self, function: &'a Function) -> Result<Operand> {
        let labels = vec![None; Target::count(function.blocks.len())];
        self.work += function.steps.len() + function.blocks.len();
        self.control_steps += function.steps.iter().filter(|step| !matches!(step, Step::Code(_))).count();
        let mut call = Call { function, labels, phis: FxHashMap::default(), depth: self.scopes.len(), result: None };
        for step in &function.steps {
            match step {
                Step::Code(block) => self.block(&mut call, *block as usize)?,
                _ => self.construct(&mut call, step)?,
            }
        }
        match call.result.take() {
            Some(result) => Ok(result),
            None => Ok(Operand::Cells(self.read_phi(&mut call, RESULT, function.result_type)?)),
        }
    }

    #[inline(never)]
    fn construct(&mut self, call: &mut Call<'a>, step: &Step) -> Result<()> {
        let label = |target: &Target| call.labels[target.index()].ok_or_else(|| malformed("a branch has no target"));
        match step {
            Step::Code(_) => {}
            Step::Block(target) | Step::Loop(target) => {
                let is_loop = matches!(step, Step::Loop(_));
                call.labels[target.index()] = Some(if is_loop { self.b.begin_loop() } else { self.b.begin_block() });
                self.open_scope()?;
            }
            Step::If(condition) => {
                let condition = self.condition(call.function, condition)?;
                self.b.begin_if(condition);
                self.open_scope()?;
            }
            Step::Else => {
                self.b.begin_else();
                self.scopes.pop();
                self.open_scope()?;
            }
            Step::End => {
                self.b.end();
                self.scopes.pop();
            }
            Step::Branch(target) => self.b.branch(label(target)?),
            Step::BranchIf(condition, target) => {
                let condition = self.condition(call.function, condition)?;
                self.b.branch_if(condition, label(target)?);
            }
        }
        Ok(())
    }

    fn condition(&mut self, function: &Function, condition: &Condition) -> Result<Value> {
        let met = match &condition.cases {
            None => self.bools(condition.value)?[0],
            Some(cases) => {
                let selector = self.ints(condition.value)?;
                let mut met = self.b.bool(false);
                for &literal in &function.literals[cases.clone()] {
                    let literal = self.b.constant(selector.cell.held_as(), literal);
                    let equal = self.b.eq(selector.values[0], literal);
                    met = self.b.or(met, equal);
                }
                self.work += cases.len();
                met
            }
        };
        Ok(if condition.negated { self.b.not(met) } else { met })
    }

    fn block(&mut self, call: &mut Call<'a>, index: usize) -> Result<()> {
        let mut rest = &self.module.words[call.function.blocks[index].words.clone()];
        while !rest.is_empty() {
            let inst = Instruction::take(&mut rest)?;
            self.work += 1 + inst.operands.len() / 8;
            match inst.op {
                Op::FunctionCall => self.call(inst),
                Op::Phi => self.phi(call, inst),
                _ if rest.is_empty() => self.terminator(call, index, inst),
                _ => self.instruction(inst),
            }
            .and_then(|()| self.check_size())
            .map_err(|error| error.at(inst.site()))?;
        }
        Ok(())
    }

    /// Only the survey counts: a real builder also holds the routine around the shader.
    pub fn check_size(&self) -> Result<()> {
        if self.is_survey() { limits::INLINED_SIZE.check(self.work.max(self.b.instruction_count())) } else { Ok(()) }
    }

    #[inline(never)]
    fn terminator(&mut self, call: &mut Call<'a>, index: usize, inst: Instruction<'_>) -> Result<()> {
        match inst.op {
            Op::Kill | Op::TerminateInvocation => {
                self.demote()?;
                self.leave();
            }
            Op::ReturnValue if self.scopes.len() == call.depth => {
                let (ty, result) = self.operand(inst.word(0)?)?;
                self.module.check_same_cells(ty, call.function.result_type)?;
                call.result = Some(result);
            }
            Op::ReturnValue => self.write_phi(call, RESULT, call.function.result_type, inst.word(0)?)?,
            _ => {
                for phi_move in &call.function.blocks[index].moves {
                    self.write_phi(call, phi_move.phi, phi_move.ty, phi_move.value)?;
                    self.check_size()?;
                }
            }
        }
        Ok(())
    }

    fn phi_vars(&mut self, call: &mut Call<'a>, phi: Id, ty: Id) -> Result<Vars> {
        if let Some(vars) = call.phis.get(&phi) {
            return Ok(vars.clone());
        }
        let vars: Vars = self.module.cells(ty)?.iter().map(|cell| self.b.var(cell.held_as())).collect();
        call.phis.insert(phi, vars.clone());
        Ok(vars)
    }

    fn write_phi(&mut self, call: &mut Call<'a>, phi: Id, ty: Id, value: Id) -> Result<()> {
        let values = self.flat_as(value, ty)?;
        self.phi_vars(call, phi, ty)?.into_iter().zip(values).for_each(|(var, value)| self.b.set(var, value));
        Ok(())
    }

    #[inline(never)]
    fn read_phi(&mut self, call: &mut Call<'a>, phi: Id, ty: Id) -> Result<Values> {
        Ok(self.phi_vars(call, phi, ty)?.into_iter().map(|var| self.b.get(var)).collect())
    }

    #[inline(never)]
    fn phi(&mut self, call: &mut Call<'a>, inst: Instruction<'_>) -> Result<()> {
        let values = self.read_phi(call, inst.result()?, inst.result_type()?)?;
        self.moved(inst, values)
    }

    fn call(&mut self, inst: Instruction<'_>) -> Result<()> {
        let function = self.module.function(inst.word(2)?)?;
        self.pass_arguments(function, inst)?;
        require(!self.callees.contains(&inst.word(2)?), "a function is recursive")?;
        self.callees.push(inst.word(2)?);
        self.module.depths.calls.check(self.callees.len())?;
        let result = self.inline(function)?;
        self.callees.pop();
        self.define(inst.result()?, inst.result_type()?, result)
    }

    #[inline(never)]
    fn pass_arguments(&mut self, function: &Function, inst: Instruction<'_>) -> Result<()> {
        require(inst.rest(3).len() == function.parameters.len(), "a call has a wrong number of arguments")?;
        self.module.check_same_cells(inst.result_type()?, function.result_type)?;
        for (&(ty, parameter), &argument) in function.parameters.iter().zip(inst.rest(3)) {
            let (actual, operand) = self.operand(argument)?;
            if matches!(operand, Operand::Cells(_)) {
                self.module.check_same_cells(actual, ty)?;
            }
            self.define(parameter, ty, operand)?;
            self.check_size()?;
        }
        Ok(())
    }
}
