//! Triangles and lines anywhere in clip space, against exact arithmetic.
#![no_main]
// The tests use more of these modules than the target does.
#![allow(dead_code)]

#[path = "../../lanes/tests/random/choices.rs"]
mod choices;
#[path = "shared/driver.rs"]
mod driver;
#[path = "../../tests/tests/api/geometry"]
mod geometry {
    mod frame;
    pub mod fuzzed;
    mod oracle;
    mod rig;
}

use std::cell::RefCell;
use std::mem::ManuallyDrop;

use choices::Choices;
use geometry::fuzzed::{ClipperCheck, EXTENSIONS};

thread_local! {
    static CHECK: ManuallyDrop<RefCell<ClipperCheck>> =
        ManuallyDrop::new(ClipperCheck::new(driver::open(&EXTENSIONS)).into());
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    CHECK.with(|check| check.borrow_mut().run(Choices::from_bytes(bytes)));
});
