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

/// # Safety
/// As for any [`Kernel`].
#[inline(always)]
unsafe fn portable<const OP: usize, const TYPE: usize>(step: &Step, slots: &Slots) {
    let (op, ty) = const { (Arith::ALL[OP], TYPES[TYPE]) };
    let result = slots.pointer(step.result);
    let [a, b, c] = [slots.pointer(step.args[0]), slots.pointer(step.args[1]), slots.pointer(step.args[2])];
    let mut has_nan = false;
    for lane in 0..WIDTH {
        // SAFETY: the caller's promise.
        unsafe {
            let a = read(a, op.operand_type(ty, 0), lane);
            let b = if op.arity() > 1 { read(b, op.operand_type(ty, 1), lane) } else { 0 };
            let c = if op.arity() > 2 { read(c, ty, lane) } else { 0 };
            let bits = op.evaluate_with_any_nan(ty, [a, b, c]);
            has_nan |= op.propagates_nan() && arith::is_nan(ty, bits);
            write(result, op.result_type(ty), lane, bits);
        }
    }
    if has_nan {
        // SAFETY: the caller's promise.
        unsafe { settle_nans(op, ty, result, [a, b, c]) }
    }
}

/// # Safety
/// The result and the operands that `op` takes are vectors of `ty`.
#[cold]
unsafe fn settle_nans(op: Arith, ty: Type, result: *mut u8, args: [*mut u8; 3]) {
    for lane in 0..WIDTH {
        // SAFETY: the caller's promise.
        unsafe {
            if arith::is_nan(ty, read(result, ty, lane)) {
                let bits = std::array::from_fn(|index| read(args[index.min(op.arity() - 1)], ty, lane));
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
