//! The passes between the builder and the executors.

mod copier;
pub(crate) mod liveness;
mod lower_masks;
mod lower_memory;
mod lower_variables;
pub(crate) mod merges;
mod opt_dead_code;
mod opt_hoist;
mod opt_schedule;
mod opt_sink;
mod opt_stages;
mod opt_unroll;
pub(crate) mod stalls;
pub(crate) mod uniformity;

use crate::builder::Builder;
use crate::ir::Value;
use crate::program::{Inst, Op, Program};
use crate::routine::Options;
use crate::verify::verify;

/// Lets an executor replace an instruction, whose mask is already applied, by others. `uniform` tells which operands
/// are uniform.
pub(crate) type Expand<'a> = &'a dyn Fn(&mut Builder, &Inst, &[bool]) -> Option<Value>;

/// Gives SSA form in which every branch is uniform and every access has its mask in its guard.
pub(crate) fn run(name: &str, program: Program, options: &Options, expand: Expand) -> Program {
    let checked = |pass: &str, program: Program| checked(name, pass, program, options);
    let optional = |pass: &str, run: fn(Program) -> Program, program: Program| {
        if options.optimise { checked(pass, run(program)) } else { program }
    };
    // Callers pair the routines that run for long, so those are worth more time here.
    let is_paired = program.width > options.executor.width();
    let program = checked("building", program);
    let program = checked("lower_variables", lower_variables::run(&program));
    let mut program = optional("opt_dead_code", opt_dead_code::run, program);
    if let Some(unrolled) = options.optimise.then(|| opt_unroll::run(&program, is_paired)).flatten() {
        program = checked("lower_variables", lower_variables::run(&checked("opt_unroll", unrolled)));
        program = optional("opt_dead_code", opt_dead_code::run, program);
    }
    let program = checked("lower_masks", lower_masks::run(&program, expand));
    let tidy = |program: &Program| {
        let program = checked("lower_variables", lower_variables::run(program));
        let program = optional("opt_dead_code", opt_dead_code::run, program);
        let program = optional("opt_hoist", opt_hoist::run, program);
        optional("opt_sink", opt_sink::run, program)
    };
    let mut program = tidy(&program);
    let staged = (is_paired && options.optimise).then(|| opt_stages::run(&program)).flatten();
    let is_staged = staged.is_some();
    if let Some(staged) = staged {
        program = tidy(&checked("opt_stages", staged));
    }
    program.order.retain(|value| program.insts[value.index()].op != Op::RunAhead);
    if is_paired && options.optimise {
        checked("opt_schedule", opt_schedule::run(program, options.executor, is_staged))
    } else {
        program
    }
}

/// Prints and verifies what a pass gave, as far as that is wanted.
pub(crate) fn checked(name: &str, pass: &str, program: Program, options: &Options) -> Program {
    if options.print_ir {
        eprintln!("; {name} after {pass}\n{program}");
    }
    if cfg!(debug_assertions)
        && let Err(problem) = verify(&program)
    {
        panic!("{name} is invalid after {pass}: {problem}\n{program}");
    }
    program
}
