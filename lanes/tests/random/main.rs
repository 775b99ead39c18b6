//! Seeded random programs, run on every executor and compared with a plain evaluation of each lane.
#![allow(unsafe_code)]

mod generate;
mod operations;
mod reference;
mod script;

use std::ops::Range;

use outcode_lanes::{Executor, Frame, Options, Routine, Status, Type};
use script::{Machine, Script};

/// Each executor with each of its widths.
fn executors() -> Vec<(Executor, u32)> {
    let (available, missing): (Vec<_>, Vec<_>) =
        Executor::ALL.into_iter().partition(|executor| executor.is_available());
    missing.iter().for_each(|executor| eprintln!("skipped: {} cannot run here", executor.name()));
    let mut all: Vec<_> = available
        .into_iter()
        .flat_map(|executor| [(executor, executor.width()), (executor, executor.paired_width())])
        .collect();
    all.dedup();
    all
}

/// `LANES_SEEDS=FIRST..END` runs other seeds, and prints the IR if there is only one.
fn seeds(default: Range<u64>) -> Range<u64> {
    let Ok(text) = std::env::var("LANES_SEEDS") else { return default };
    let (first, end) = text.split_once("..").expect("LANES_SEEDS is FIRST..END");
    first.parse().unwrap()..end.parse().unwrap()
}

fn check(name: &str, script: &Script, seed: u64, (executor, width): (Executor, u32)) {
    let start = Machine::random(seed);
    let mut expected = start.clone();
    reference::run(script, width as usize, &mut expected);
    for optimise in [false, true] {
        let options = Options { optimise, print_ir: seeds(0..0).count() == 1, ..Options::new(executor) };
        let routine = Routine::compile(name, script.build(width), &options).unwrap();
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
            panic!("{name}, seed {seed}, {} with {width} lanes, optimise {optimise}: {difference}", executor.name());
        }
    }
}

#[test]
fn each_operation_agrees_on_edge_values() {
    for executor in executors() {
        for operation in operations::ALL {
            for &ty in operation.types {
                for seed in seeds(0..2) {
                    let script = generate::one_operation(operation, ty, seed);
                    check(&format!("{} of {ty:?}", operation.name), &script, seed, executor);
                }
            }
        }
    }
}

#[test]
fn random_programs_agree() {
    for executor in executors() {
        for seed in seeds(0..150) {
            check("random", &generate::program(seed), seed, executor);
        }
    }
}

const TYPES: [Type; 5] = [Type::Bool, Type::I32, Type::F32, Type::I64, Type::F64];
