//! A loop over the lanes for each operation and type, made from the scalar definition for the compiler to vectorise.

use super::{Kernel, Slots, Step, WIDTH};
use crate::arith::{self, Arith, for_each_arith};
use crate::ir::Type;

const TYPES: [Type; 5] = [Type::Bool, Type::I32, Type::F32, Type::I64, Type::F64];

/// # Safety
/// `vector` holds values of type `ty`.
#[inline(always)]
pub(super) unsafe fn read(vector: *const u8, ty: Type, lane: usize) -> u64 {
    // SAFETY: the caller's promise.
    unsafe { if ty.is_wide() { *vector.cast::<u64>().add(lane) } else { (*vector.cast::<u32>().add(lane)).into() } }
}

/// # Safety
/// `vector` has room for values of type `ty`.
#[inline(always)]
pub(super) unsafe fn write(vector: *mut u8, ty: Type, lane: usize, bits: u64) {
    // SAFETY: the caller's promise.
    unsafe {
        if ty.is_wide() {
            *vector.cast::<u64>().add(lane) = bits
        } else {
            *vector.cast::<u32>().add(lane) = bits as u32
        }
    }
}

/// Lanes that are read before any is written, so that the compiler need not fear an overlap.
const CHUNK: usize = 8;

/// # Safety
/// As for any [`Kernel`].
#[inline(always)]
unsafe fn portable<const OP: usize, const TYPE: usize>(step: &Step, slots: &Slots) {
    let (op, ty) = const { (Arith::ALL[OP], TYPES[TYPE]) };
    let result: *mut u8 = slots.pointer(step.result);
    let [a, b, c]: [*mut u8; 3] =
        [slots.pointer(step.args[0]), slots.pointer(step.args[1]), slots.pointer(step.args[2])];
    if matches!(op, Arith::Add16 | Arith::Sub16 | Arith::Mul16 | Arith::MulHigh16 | Arith::MulRound16) {
        // SAFETY: the caller's promise. The result is never an operand.
        return unsafe { on_halves(op, &*a.cast(), &*b.cast(), &mut *result.cast()) };
    }
    if matches!(op, Arith::ToI32 | Arith::RoundToI32) && matches!(ty, Type::F32) {
        // SAFETY: as above.
        return unsafe { to_integers(op, &*a.cast(), &mut *result.cast()) };
    }
    // A NaN survives in a sum, which is cheaper to keep than a flag.
    let mut sums = [0u64; CHUNK];
    let sums: *mut u8 = sums.as_mut_ptr().cast();
    let may_give_nan = op.propagates_nan() && ty.is_float();
    for first in (0..WIDTH).step_by(CHUNK) {
        let mut chunk = [0u64; CHUNK];
        // SAFETY: the caller's promise.
        unsafe {
            for lane in 0..CHUNK {
                let a = read(a, op.operand_type(ty, 0), first + lane);
                let b = if op.arity() > 1 { read(b, op.operand_type(ty, 1), first + lane) } else { 0 };
                let c = if op.arity() > 2 { read(c, ty, first + lane) } else { 0 };
                let bits = op.evaluate_with_any_nan(ty, [a, b, c]);
                if may_give_nan {
                    write(sums, ty, lane, Arith::Add.evaluate_with_any_nan(ty, [read(sums, ty, lane), bits, 0]));
                }
                write(chunk.as_mut_ptr().cast(), op.result_type(ty), lane, bits);
            }
            let chunk_bytes = CHUNK * if op.result_type(ty).is_wide() { 8 } else { 4 };
            result.add(first / CHUNK * chunk_bytes).copy_from_nonoverlapping(chunk.as_ptr().cast(), chunk_bytes);
        }
    }
    // SAFETY: the caller's promise, and `sums` has a chunk of lanes.
    unsafe {
        if may_give_nan && (0..CHUNK).fold(false, |any, lane| any | arith::is_nan(ty, read(sums, ty, lane))) {
            settle_nans(op, ty, step, slots);
        }
    }
}

/// The compiler finds the 16-bit instructions only when it sees the halves as lanes.
#[inline(always)]
fn on_halves(op: Arith, a: &[u16; 2 * WIDTH], b: &[u16; 2 * WIDTH], result: &mut [u16; 2 * WIDTH]) {
    for (half, result) in result.iter_mut().enumerate() {
        *result = op.evaluate_with_any_nan(Type::I32, [a[half].into(), b[half].into(), 0]) as u16;
    }
}

/// The compiler does not vectorise Rust's saturating conversion.
#[inline(always)]
fn to_integers(op: Arith, floats: &[f32; WIDTH], result: &mut [i32; WIDTH]) {
    const LEAST: f32 = i32::MIN as f32;
    for (result, &float) in result.iter_mut().zip(floats) {
        let float = if op == Arith::RoundToI32 { float.round_ties_even() } else { float };
        // SAFETY: either value is finite, and in range once it is truncated.
        *result = unsafe { if float.abs() < -LEAST { float } else { LEAST }.to_int_unchecked() };
    }
}

/// # Safety
/// As for any [`Kernel`].
#[cold]
unsafe fn settle_nans(op: Arith, ty: Type, step: &Step, slots: &Slots) {
    let result = slots.pointer(step.result);
    for lane in 0..WIDTH {
        // SAFETY: the caller's promise.
        unsafe {
            if arith::is_nan(ty, read(result, ty, lane)) {
                let bits =
                    std::array::from_fn(|index| read(slots.pointer(step.args[index.min(op.arity() - 1)]), ty, lane));
                write(result, ty, lane, arith::evaluate(op, ty, bits));
            }
        }
    }
}

/// # Safety
/// As for any [`Kernel`], and the CPU has these features.
#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,fma")]
unsafe fn with_avx2<const OP: usize, const TYPE: usize>(step: &Step, slots: &Slots) {
    // SAFETY: the caller's promise.
    unsafe { portable::<OP, TYPE>(step, slots) }
}

fn best<const OP: usize, const TYPE: usize>() -> Kernel {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
        return with_avx2::<OP, TYPE>;
    }
    portable::<OP, TYPE>
}

pub(super) fn kernel(op: Arith, ty: Type) -> Kernel {
    macro_rules! choose {
        ($($op:ident: $($ty:ident)*;)*) => {
            match (op, ty) {
                $($((Arith::$op, Type::$ty) => best::<{ Arith::$op as usize }, { Type::$ty as usize }>(),)*)*
                _ => unreachable!("{op:?} does not take {ty:?}"),
            }
        };
    }
    for_each_arith!(choose)
}
