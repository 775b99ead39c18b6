//! The shader clock.

use std::sync::LazyLock;
use std::time::Instant;

use smallvec::smallvec;

use super::Emitter;
use crate::error::{Result, malformed};
use crate::module::{Cell, Instruction};

/// Nanoseconds since the first reading. It is the same clock on every thread, so it serves both scopes.
extern "C" fn now_ns(_: u64, _: u64, _: u64, _: u64) -> u64 {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    START.elapsed().as_nanos() as u64
}

impl Emitter<'_> {
    pub fn read_clock(&mut self, inst: Instruction<'_>) -> Result<()> {
        let time = self.b.call(now_ns, &[]);
        let values = match self.module.cells(inst.result_type()?)?[..] {
            [Cell::Int(64)] => smallvec![time],
            [Cell::I32, Cell::I32] => smallvec![self.b.low_half(time), self.b.high_half(time)],
            _ => return Err(malformed("a clock has 64 bits")),
        };
        self.moved(inst, values)
    }
}
