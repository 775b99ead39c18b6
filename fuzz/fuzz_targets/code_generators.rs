//! Programs that the input describes, on every executor.
#![no_main]
// The tests use more of these modules than the target does.
#![allow(dead_code)]

extern crate lanes as outcode_lanes;

#[path = "../../lanes/tests/random/check.rs"]
mod check;
#[path = "../../lanes/tests/random/choices.rs"]
mod choices;
#[path = "../../lanes/tests/random/generate.rs"]
mod generate;
#[path = "../../lanes/tests/random/operations.rs"]
mod operations;
#[path = "../../lanes/tests/random/reference.rs"]
mod reference;
#[path = "../../lanes/tests/random/script.rs"]
mod script;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| check::check_bytes(bytes));
