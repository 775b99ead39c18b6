//! A value that threads can wait on.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

/// Unlike `parking_lot`, this keeps no record of a sleeping thread outside itself. So waiting needs no memory, and the
/// child of a `fork` inherits no record of a thread that it lacks.
#[derive(Default)]
pub struct Monitor<T> {
    value: Mutex<T>,
    changed: Condvar,
    /// Spares a system call when there are none. It changes only under the lock.
    sleepers: AtomicUsize,
}

impl<T> Monitor<T> {
    /// For reading, and for changes that nobody waits for.
    pub fn lock(&self) -> MutexGuard<'_, T> {
        self.value.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Changes the value, and has each waiter test its condition again.
    pub fn change<R>(&self, change: impl FnOnce(&mut T) -> R) -> R {
        let result = change(&mut self.lock());
        if self.sleepers.load(Relaxed) > 0 {
            self.changed.notify_all();
        }
        result
    }

    /// Gives the value once the condition holds or the deadline has passed.
    pub fn wait_until(&self, deadline: Option<Instant>, mut condition: impl FnMut(&T) -> bool) -> MutexGuard<'_, T> {
        let mut value = self.lock();
        while !condition(&value) {
            let time_left = deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
            if time_left.is_some_and(|time| time.is_zero()) {
                break;
            }
            self.sleepers.fetch_add(1, Relaxed);
            value = match time_left {
                Some(time) => self.changed.wait_timeout(value, time).unwrap_or_else(PoisonError::into_inner).0,
                None => self.changed.wait(value).unwrap_or_else(PoisonError::into_inner),
            };
            self.sleepers.fetch_sub(1, Relaxed);
        }
        value
    }
}
