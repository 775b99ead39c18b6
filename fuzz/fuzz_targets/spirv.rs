//! Any words as a SPIR-V module: parsed, lowered, compiled for every executor, and run.
#![no_main]
// The tests use more of these modules than the target does.
#![allow(dead_code)]

#[path = "../../spirv-vs/tests/shaders/case.rs"]
mod case;
#[path = "../../spirv-vs/tests/shaders/exercise.rs"]
mod exercise;
#[path = "../../spirv-vs/tests/shaders/machine.rs"]
mod machine;
#[path = "shared/modules.rs"]
mod modules;
#[path = "../../spirv-vs/tests/shaders/tools.rs"]
mod tools;

use modules::mutate;

libfuzzer_sys::fuzz_target!(
    init: modules::write_seeds_if_asked(|| exercise::seeds().into_iter().map(|(_, module)| module).collect()),
    |bytes: &[u8]| drop(exercise::exercise(&modules::words(bytes)))
);
