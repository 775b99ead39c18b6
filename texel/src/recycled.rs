//! Tables that stay readable for ever.
//!
//! Routines may load from a descriptor's tables ahead of the branch that uses them, and a descriptor that nothing uses
//! may outlive its view. So a table's memory is never freed, only used again for another of its kind.

use std::sync::{Mutex, PoisonError};

pub(crate) struct Pool<T: 'static>(Mutex<Vec<&'static mut T>>);

pub(crate) struct Recycled<T: 'static> {
    /// `None` only while it is dropped.
    table: Option<&'static mut T>,
    pool: &'static Pool<T>,
}

impl<T> Pool<T> {
    pub const fn new() -> Self {
        Self(Mutex::new(Vec::new()))
    }

    pub fn insert(&'static self, value: T) -> Recycled<T> {
        let table = match self.0.lock().unwrap_or_else(PoisonError::into_inner).pop() {
            Some(table) => {
                *table = value;
                table
            }
            None => Box::leak(Box::new(value)),
        };
        Recycled { table: Some(table), pool: self }
    }
}

impl<T> Recycled<T> {
    pub fn address(&self) -> u64 {
        self.table.as_deref().map_or(0, |table| std::ptr::from_ref(table) as u64)
    }
}

impl<T> Drop for Recycled<T> {
    fn drop(&mut self) {
        self.pool.0.lock().unwrap_or_else(PoisonError::into_inner).extend(self.table.take());
    }
}
