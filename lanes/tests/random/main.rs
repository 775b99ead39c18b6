//! Seeded random programs, run on every executor and compared with a plain evaluation of each lane.

mod check;
mod choices;
mod generate;
mod operations;
mod reference;
mod script;

use std::ops::Range;

use choices::Choices;
use outcode_lanes::{Executor, Options};
use script::{Machine, Script};

fn executors() -> Vec<(Executor, u32)> {
    let missing = Executor::ALL.into_iter().filter(|executor| !executor.is_available());
    missing.for_each(|executor| eprintln!("skipped: {} cannot run here", executor.name()));
    check::executors()
}

/// `LANES_SEEDS=FIRST..END` runs other seeds, and prints the IR if there is only one.
fn seeds(default: Range<u64>) -> Range<u64> {
    let Ok(text) = std::env::var("LANES_SEEDS") else { return default };
    let (first, end) = text.split_once("..").expect("LANES_SEEDS is FIRST..END");
    first.parse().unwrap()..end.parse().unwrap()
}

fn check(name: &str, script: &Script, seed: u64, (executor, width): (Executor, u32)) {
    let print_ir = seeds(0..0).count() == 1;
    let options = [false, true].map(|optimise| Options { optimise, print_ir, ..Options::new(executor) });
    check::check(&format!("{name}, seed {seed}"), script, &Machine::random(seed), width, &options);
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
            check("random", &generate::program(Choices::seeded(seed)), seed, executor);
        }
    }
}

#[test]
fn loops_that_run_ahead_agree() {
    for (executor, width) in executors().into_iter().filter(|(executor, width)| *width > executor.width()) {
        for seed in seeds(0..300) {
            let script = generate::staged_program(Choices::seeded(seed));
            check("staged", &script, seed, (executor, width));
        }
    }
}

#[test]
fn the_fuzz_target_passes_on_random_bytes() {
    for seed in seeds(0..100) {
        let mut rng = fastrand::Rng::with_seed(seed);
        check::check_bytes(&Vec::from_iter((0..rng.usize(..2000)).map(|_| rng.u8(..))));
    }
}
