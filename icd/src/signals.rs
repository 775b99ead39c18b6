//! The one place where a device's threads wait for each other.
//!
//! Fences, semaphores, events and queries keep their own state in atomics. Whoever changes one calls
//! [`Signals::notify`], so a wait for any mix of them is a plain condition, and losing the device ends every wait.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use ash::prelude::VkResult;
use ash::vk;
use parking_lot::{Condvar, Mutex};

/// The timeout that never passes.
pub const FOREVER: u64 = u64::MAX;

#[derive(Default)]
pub struct Signals {
    lock: Mutex<()>,
    changed: Condvar,
    lost: AtomicBool,
}

impl Signals {
    pub fn notify(&self) {
        // A waiter that has seen the old state holds the lock until it sleeps.
        drop(self.lock.lock());
        self.changed.notify_all();
    }

    pub fn lose(&self) {
        self.lost.store(true, Ordering::Release);
        self.notify();
    }

    pub fn check_not_lost(&self) -> VkResult<()> {
        if self.lost.load(Ordering::Acquire) { Err(vk::Result::ERROR_DEVICE_LOST) } else { Ok(()) }
    }

    /// Fails with `TIMEOUT` or `ERROR_DEVICE_LOST`.
    pub fn wait_until(&self, timeout_ns: u64, condition: impl Fn() -> bool) -> VkResult<()> {
        let deadline = Instant::now().checked_add(Duration::from_nanos(timeout_ns)).filter(|_| timeout_ns != FOREVER);
        let mut guard = self.lock.lock();
        loop {
            self.check_not_lost()?;
            match deadline {
                _ if condition() => return Ok(()),
                Some(deadline) if Instant::now() >= deadline => return Err(vk::Result::TIMEOUT),
                Some(deadline) => _ = self.changed.wait_until(&mut guard, deadline),
                None => self.changed.wait(&mut guard),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_zero_timeout_polls() {
        let signals = Signals::default();
        assert_eq!(signals.wait_until(0, || true), Ok(()));
        assert_eq!(signals.wait_until(0, || false), Err(vk::Result::TIMEOUT));
    }

    #[test]
    fn losing_the_device_ends_a_wait() {
        let signals = Signals::default();
        std::thread::scope(|scope| {
            let waiter = scope.spawn(|| signals.wait_until(FOREVER, || false));
            signals.lose();
            assert_eq!(waiter.join().unwrap(), Err(vk::Result::ERROR_DEVICE_LOST));
        });
    }
}
