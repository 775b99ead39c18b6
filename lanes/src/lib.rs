//! A SIMD program IR with an interpreter and an x86-64 code generator.
//!
//! A [`Program`] describes what one lane does. It runs on [`Executor::width`] lanes at once, and every executor
//! gives the same bits. [`Builder`] documents the operations, and [`math`] holds those that are expanded from them.

mod builder;
mod ir;
pub mod math;
mod routine;

pub use builder::Builder;
pub use ir::{Address, Atomic, Label, Memory, Program, Size, Type, Value, Var};
pub use routine::{CompileError, Executor, Frame, HostFunction, Options, Routine, Status};

/// Lanes in a subgroup. Every executor's width is a multiple of it, and no operation that moves values between
/// lanes crosses a subgroup.
pub const SUBGROUP_SIZE: u32 = 8;
