//! The portable executor. Each step is a function that does one operation for all 64 lanes, or once if it is uniform.
//!
//! It also stands in for generated code that got no executable memory. Such a program is narrower: the further lanes
//! compute values that mean nothing, and are left out of accesses and reductions.
#![allow(unsafe_code)]

mod arith_steps;
mod compile;
mod steps;

use std::sync::atomic::{AtomicBool, Ordering};

use crate::frame::{CacheLine, RESUME_POINT};
use crate::ir::Type;
use crate::program::{MAX_ARGS, Op};
use crate::routine::Status;

pub(crate) const WIDTH: usize = 64;

/// A byte offset in the frame or, with `IN_POOL` set, in the routine's constants.
///
/// A uniform value is a zero-extended `u64`. A vector is an array of `u64` for wide types, and of `u32` for the rest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Slot(u32);

const IN_POOL: u32 = 1 << 31;

/// The memory that slots refer to: the frame and the constants.
#[derive(Clone, Copy)]
struct Slots([*mut u8; 2]);

impl Slots {
    #[inline(always)]
    fn pointer<T>(&self, slot: Slot) -> *mut T {
        self.0[usize::from(slot.0 >= IN_POOL)].wrapping_add((slot.0 & !IN_POOL) as usize).cast()
    }
}

/// # Safety
/// The step's slots hold what its operation takes, and the accesses and calls that it makes are valid.
type Kernel = unsafe fn(&Step, &Slots);

#[derive(Clone, Copy, Debug)]
enum Action {
    Compute(Kernel),
    Jump(u32),
    /// Jumps if the first operand is false.
    JumpUnless(u32),
    Repeat(u32),
    Suspend,
}

#[derive(Clone, Copy, Debug)]
struct Step {
    action: Action,
    op: Op,
    /// The type of the data.
    ty: Type,
    /// How many data operands or results there are.
    count: u8,
    /// The program's width.
    lanes: u8,
    /// Never the same as an operand.
    result: Slot,
    args: [Slot; MAX_ARGS],
}

impl Step {
    /// A constant, unless the kernel is for narrow programs.
    #[inline(always)]
    fn width<const NARROW: bool>(&self) -> usize {
        if NARROW { usize::from(self.lanes).min(WIDTH) } else { WIDTH }
    }
}

#[derive(Debug)]
pub(crate) struct Interpreted {
    steps: Vec<Step>,
    pool: Vec<CacheLine>,
    pub frame_bytes: u64,
}

impl Interpreted {
    /// # Safety
    /// `frame` has `frame_bytes`, as a start or suspension of this routine left them, and the program's accesses and
    /// calls are valid.
    pub unsafe fn run(&self, frame: *mut u8, resumes: bool, cancel: &AtomicBool) -> Status {
        let slots = Slots([frame, self.pool.as_ptr().cast_mut().cast()]);
        let resume_point = slots.pointer::<usize>(Slot(RESUME_POINT as u32));
        // SAFETY: the frame holds every slot that `compile` gave out, and it gave each step the kernel for its
        // operands. The caller answers for the rest.
        unsafe {
            let mut next = if resumes { *resume_point } else { 0 };
            while let Some(step) = self.steps.get(next) {
                next += 1;
                match step.action {
                    Action::Compute(kernel) => kernel(step, &slots),
                    Action::JumpUnless(_) if *slots.pointer::<u64>(step.args[0]) != 0 => {}
                    Action::Repeat(_) if cancel.load(Ordering::Relaxed) => return Status::Cancelled,
                    Action::Jump(target) | Action::JumpUnless(target) | Action::Repeat(target) => {
                        next = target as usize
                    }
                    Action::Suspend => {
                        *resume_point = next;
                        return Status::Suspended;
                    }
                }
            }
        }
        Status::Finished
    }
}
