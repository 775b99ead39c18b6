//! Memory that the application gave for a call's results.
#![allow(unsafe_code)]

use std::ffi::c_void;

use ash::vk;

use super::Valid;

/// Room for as many results as the specification says. It may be uninitialised, so it is never read.
pub struct Out<T>(*mut T);

impl<T> Out<T> {
    /// # Safety
    /// The pointer is null, or is writable for the results of the current call.
    pub(super) unsafe fn new(pointer: *mut T) -> Self {
        Self(pointer)
    }

    pub fn is_null(&self) -> bool {
        self.0.is_null()
    }

    pub fn write(&self, value: T) {
        self.write_at(0, value);
    }

    /// Does nothing if the application gave no room.
    pub fn write_at(&self, index: usize, value: T) {
        if !self.is_null() {
            // SAFETY: the application gave room for each result that it asked for.
            unsafe { self.0.add(index).write(value) }
        }
    }

    /// Answers a call of the kind that is made once for the count, and again for the items.
    pub fn enumerate(&self, count: &mut u32, items: &[T]) -> vk::Result
    where
        T: Copy,
    {
        self.enumerate_by(count, items.len(), |index| self.write_at(index, items[index]))
    }

    /// The same, for structures whose tags and chains the application has set.
    pub fn enumerate_into<I>(&self, count: &mut u32, items: &[I], fill: impl Fn(&mut Valid<T>, &I)) -> vk::Result {
        // SAFETY: the index is below the application's count of valid structures.
        self.enumerate_by(count, items.len(), |index| fill(unsafe { &mut *self.0.add(index).cast() }, &items[index]))
    }

    fn enumerate_by(&self, count: &mut u32, available: usize, write: impl Fn(usize)) -> vk::Result {
        if self.is_null() {
            *count = available as u32;
            return vk::Result::SUCCESS;
        }
        let written = available.min(*count as usize);
        (0..written).for_each(write);
        *count = written as u32;
        if written < available { vk::Result::INCOMPLETE } else { vk::Result::SUCCESS }
    }
}

impl Out<c_void> {
    pub fn write_bytes(&self, offset_bytes: usize, bytes: &[u8]) {
        // SAFETY: callers stay below the size that the application gave with the pointer.
        unsafe { self.0.cast::<u8>().add(offset_bytes).copy_from_nonoverlapping(bytes.as_ptr(), bytes.len()) }
    }
}
