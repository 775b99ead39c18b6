//! The promises of `docs/robustness.md`. Most of these tests run in a child process, under caps on memory and time.
#![allow(unsafe_code)]

mod buffers;
mod draws;
mod endless;
mod executable;
mod exhaustion;
mod images;
mod limits;
mod loader;
mod process;
mod refuse;
#[path = "../api/shapes.rs"]
mod shapes;
mod soak;
mod support;
mod threads;
mod window;
