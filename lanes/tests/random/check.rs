//! Runs a script on an executor, and compares the memory that it leaves with the plain evaluation's.
#![allow(unsafe_code)]

use outcode_lanes::{Executor, Frame, Options, Routine, Status};

use crate::choices::Choices;
use crate::script::{Machine, Script};
use crate::{generate, reference};

/// Each executor that runs here, with each of its widths.
pub fn executors() -> Vec<(Executor, u32)> {
    let available = Executor::ALL.into_iter().filter(|executor| executor.is_available());
    let mut all: Vec<_> = available
        .flat_map(|executor| {
            [executor.width(), executor.paired_width(), executor.greatest_width()].map(|width| (executor, width))
        })
        .collect();
    all.dedup();
    all
}

/// Panics unless each of `options` gives what the plain evaluation does.
pub fn check(name: &str, script: &Script, start: &Machine, width: u32, options: &[Options]) {
    let mut expected = start.clone();
    reference::run(script, width as usize, &mut expected);
    for options in options {
        let routine = Routine::compile(name, script.build(width), options).unwrap();
        let (mut actual, mut frame) = (start.clone(), Frame::default());
        // SAFETY: scripts keep each access inside the machine's buffers.
        let mut status = unsafe { routine.run(&mut frame, &actual.params()) };
        while status == Status::Suspended {
            actual.suspensions += 1;
            // SAFETY: the frame was just suspended.
            status = unsafe { routine.resume(&mut frame) };
        }
        assert_eq!(status, Status::Finished);
        if let Some(difference) = actual.difference(&expected) {
            let (executor, optimise) = (options.executor.name(), options.optimise);
            panic!("{name}, {executor} with {width} lanes, optimise {optimise}: {difference}");
        }
    }
}

/// The `code_generators` fuzz target. A script sees its width, so executors of different widths cannot be compared
/// directly: each is held to the one evaluation, whose arithmetic is the interpreter's.
pub fn check_bytes(bytes: &[u8]) {
    static STARTS: std::sync::LazyLock<[Machine; 8]> =
        std::sync::LazyLock::new(|| std::array::from_fn(|seed| Machine::random(seed as u64)));
    let mut choices = Choices::from_bytes(bytes);
    let (executor, width) = choices.pick(&executors());
    let options = Options { optimise: !choices.one_in(4), ..Options::new(executor) };
    let start = &STARTS[choices.below(STARTS.len())];
    let generate = if choices.one_in(8) { generate::staged_program } else { generate::program };
    check("fuzzed", &generate(choices), start, width, &[options]);
}
