//! A SIMD program IR with an interpreter and an x86-64 code generator.
//!
//! A [`Program`] describes what one lane does. It runs on [`Executor::width`] lanes at once, and every executor
//! gives the same bits. [`Builder`] documents the operations, and [`math`] holds those that are expanded from them.

mod arith;
mod batch;
mod builder;
mod emitter;
mod fold;
mod frame;
mod interpreter;
mod ir;
mod lane_memory;
pub mod math;
mod passes;
mod program;
mod routine;
mod text;
mod verify;
#[cfg(all(target_arch = "x86_64", unix))]
mod x86;

pub use batch::CodeBatch;
pub use builder::Builder;
pub use frame::Frame;
pub use ir::{Address, Atomic, Label, Memory, Size, Type, Value, Var};
pub use program::{Program, TABLE_WORDS};
pub use routine::{CompileError, Executor, HostFunction, Options, Routine, Status};

/// Lanes in a subgroup. Every executor's width is a multiple of it, and no operation that moves values between
/// lanes crosses a subgroup.
pub const SUBGROUP_SIZE: u32 = 8;
