//! What one lane does to memory.
#![allow(unsafe_code)]

use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::SeqCst};

use crate::arith::{self, Arith};
use crate::ir::Type;
use crate::program::{Access, Update};

impl Access {
    #[inline(always)]
    pub(crate) fn address(self, base: u64, offset: u32, lane: usize) -> *mut u8 {
        let distance =
            i64::from(offset as i32) + i64::from(self.displacement) + lane as i64 * i64::from(self.lane_stride);
        std::ptr::with_exposed_provenance_mut(base.wrapping_add_signed(distance) as usize)
    }
}

/// # Safety
/// `size_bytes` at `address` are readable.
#[inline(always)]
pub(crate) unsafe fn load(address: *const u8, size_bytes: u8) -> u64 {
    // SAFETY: the caller's promise.
    unsafe {
        match size_bytes {
            1 => address.read().into(),
            2 => address.cast::<u16>().read_unaligned().into(),
            4 => address.cast::<u32>().read_unaligned().into(),
            _ => address.cast::<u64>().read_unaligned(),
        }
    }
}

/// # Safety
/// `size_bytes` at `address` are writable.
#[inline(always)]
pub(crate) unsafe fn store(address: *mut u8, size_bytes: u8, bits: u64) {
    // SAFETY: the caller's promise.
    unsafe {
        match size_bytes {
            1 => address.write(bits as u8),
            2 => address.cast::<u16>().write_unaligned(bits as u16),
            4 => address.cast::<u32>().write_unaligned(bits as u32),
            _ => address.cast::<u64>().write_unaligned(bits),
        }
    }
}

/// Gives the old value.
///
/// # Safety
/// `address` is aligned and writable for `ty`.
pub(crate) unsafe fn atomic(address: *mut u8, ty: Type, update: Update, value: u64, expected: u64) -> u64 {
    let next = |old: u64| match update {
        Update::Combine(op) => Some(arith::evaluate(op, ty, [old, value, 0])),
        Update::AddFloat => {
            Some(Arith::Add.evaluate(if ty.is_wide() { Type::F64 } else { Type::F32 }, [old, value, 0]))
        }
        Update::Exchange => Some(value),
        Update::CompareExchange => (old == expected).then_some(value),
    };
    if ty.is_wide() {
        // SAFETY: the caller's promise.
        let cell = unsafe { AtomicU64::from_ptr(address.cast()) };
        cell.fetch_update(SeqCst, SeqCst, next).unwrap_or_else(|old| old)
    } else {
        // SAFETY: the caller's promise.
        let cell = unsafe { AtomicU32::from_ptr(address.cast()) };
        cell.fetch_update(SeqCst, SeqCst, |old| next(old.into()).map(|new| new as u32)).unwrap_or_else(|old| old).into()
    }
}
