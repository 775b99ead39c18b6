//! What the stages that run flat lists of invocations share: loops, barriers and buffers.
#![allow(unsafe_code)]

use lanes::{Builder, Frame, Routine, Status, Value};

use crate::engine::Error;

/// Every executor's width divides this, so work that is cut at its multiples is packed alike on all of them.
pub(crate) const MAX_WIDTH: usize = 64;

/// Emits `body` for each uniform `I32` from `start`, by `step`, below `end`.
pub(crate) fn emit_loop(b: &mut Builder, start: Value, end: Value, step: u32, body: impl FnOnce(&mut Builder, Value)) {
    let counter = b.var_from(start);
    let turns = b.begin_loop();
    let current = b.get(counter);
    let is_done = b.uge(current, end);
    b.branch_if(is_done, turns);
    body(b, current);
    let next = b.add_imm(current, step.into());
    b.set(counter, next);
    b.end();
}

/// Emits `body` for each uniform index below `count`, with no loop if that is the constant one.
pub(crate) fn repeat(b: &mut Builder, count: Value, body: impl FnOnce(&mut Builder, Value)) {
    let zero = b.u32(0);
    if b.as_constant(count) == Some(1) { body(b, zero) } else { emit_loop(b, zero, count, 1, body) }
}

/// Emits `body` for the lanes in which `condition` holds, or for all if there is none.
pub(crate) fn emit_where(b: &mut Builder, condition: Option<Value>, body: impl FnOnce(&mut Builder)) {
    let Some(condition) = condition else { return body(b) };
    b.begin_if(condition);
    body(b);
    b.end();
}

/// The quotient and remainder of an `I32` whose product with `divisor` fits in 32 bits.
pub(crate) fn emit_divide(b: &mut Builder, dividend: Value, divisor: u32) -> (Value, Value) {
    if divisor.is_power_of_two() {
        return (b.shr_imm(dividend, divisor.ilog2()), b.and_imm(dividend, u64::from(divisor - 1)));
    }
    let reciprocal = b.u32(u32::MAX / divisor + 1);
    let quotient = b.umul_high(dividend, reciprocal);
    let whole = b.mul_imm(quotient, divisor.into());
    (quotient, b.sub(dividend, whole))
}

/// The low half of a parameter.
pub(crate) fn emit_param_u32(b: &mut Builder, index: usize) -> Value {
    let param = b.param(index);
    b.low_half(param)
}

/// One worker's frames.
#[derive(Default)]
pub(crate) struct Frames {
    frames: Vec<Frame>,
    waiting: Vec<usize>,
}

impl Frames {
    /// Makes room for this many vectors of a routine, or [gives up](host::memory::give_up).
    pub fn make_room(&mut self, routine: &Routine, vectors: usize) {
        self.frames.resize_with(vectors.max(self.frames.len()), Frame::default);
        for frame in &mut self.frames[..vectors] {
            host::memory::require_reserve();
            frame.make_room(routine.frame_bytes());
        }
    }

    /// Runs a routine that never suspends.
    ///
    /// # Safety
    /// As [`Routine::run`].
    #[inline]
    pub unsafe fn run(&mut self, routine: &Routine, params: &[u64]) -> Result<(), Error> {
        if self.frames.is_empty() {
            self.frames.push(Frame::default());
        }
        // SAFETY: the caller's promise.
        is_suspended(unsafe { routine.run(&mut self.frames[0], params) }).map(drop)
    }

    /// Runs `vectors` vectors in turns, so that none passes a barrier before all have reached it or ended.
    ///
    /// # Safety
    /// As [`Routine::run`], for the parameters of each vector.
    pub unsafe fn run_together<const N: usize>(
        &mut self,
        routine: &Routine,
        vectors: usize,
        params: impl Fn(usize) -> [u64; N],
    ) -> Result<(), Error> {
        if self.frames.len() < vectors {
            self.frames.resize_with(vectors, Frame::default);
        }
        self.waiting.clear();
        for (vector, frame) in self.frames[..vectors].iter_mut().enumerate() {
            // SAFETY: the caller's promise.
            if is_suspended(unsafe { routine.run(frame, &params(vector)) })? {
                self.waiting.push(vector);
            }
        }
        let mut outcome = Ok(false);
        while !self.waiting.is_empty() && outcome.is_ok() {
            self.waiting.retain(|&vector| {
                if outcome.is_ok() {
                    // SAFETY: only vectors that this routine left suspended are waiting.
                    outcome = is_suspended(unsafe { routine.resume(&mut self.frames[vector]) });
                }
                matches!(outcome, Ok(true))
            });
        }
        outcome.map(drop)
    }
}

fn is_suspended(status: Status) -> Result<bool, Error> {
    match status {
        Status::Finished => Ok(false),
        Status::Suspended => Ok(true),
        Status::Cancelled => Err(Error::Cancelled),
    }
}

/// Words that start on a cache line. The buffer only grows, and what it held is lost when it does.
#[derive(Default)]
pub(crate) struct AlignedWords {
    storage: Vec<u32>,
    start: usize,
}

impl AlignedWords {
    const LINE_BYTES: usize = 64;

    #[inline]
    pub fn room(&mut self, words: usize) -> &mut [u32] {
        if self.storage.len() < self.start + words {
            self.storage = vec![0; words.next_power_of_two() + Self::LINE_BYTES / 4];
            self.start = (self.storage.as_ptr() as usize).wrapping_neg() % Self::LINE_BYTES / 4;
        }
        &mut self.storage[self.start..][..words]
    }

    #[inline]
    pub fn words(&self) -> &[u32] {
        &self.storage[self.start..]
    }
}
