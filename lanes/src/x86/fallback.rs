//! Rare operations (atomics, 64-bit division), which generated code hands to Rust to do lane by lane.

use crate::ir::Type;
use crate::program::{DATA, Op};
use crate::{arith, lane_memory};

/// The low and high words of a value in each lane.
pub(super) type Planes = [[u32; 16]; 2];
/// The operands in the frame. The result replaces the first.
pub(super) type Exchange = [Planes; DATA + 2];

#[derive(Clone, Copy, Debug)]
pub(super) struct Fallback {
    pub op: Op,
    pub ty: Type,
    pub lanes: usize,
}

/// # Safety
/// The addresses of an atomic operation are valid.
pub(super) unsafe extern "sysv64" fn run(fallback: &Fallback, exchange: &mut Exchange) {
    for lane in 0..fallback.lanes {
        let [a, b, c, value, expected] =
            exchange.each_ref().map(|[low, high]| u64::from(low[lane]) | u64::from(high[lane]) << 32);
        let result = match fallback.op {
            Op::Arith(op) => arith::evaluate(op, fallback.ty, [a, b, c]),
            // SAFETY: the caller's promise.
            Op::Atomic(access, update) if c != 0 => unsafe {
                lane_memory::atomic(access.address(a, b as u32, lane), fallback.ty, update, value, expected)
            },
            _ => 0,
        };
        exchange[0][0][lane] = result as u32;
        exchange[0][1][lane] = (result >> 32) as u32;
    }
}
