//! The one place where a device's threads wait for each other.
//!
//! Fences, semaphores, events and queries keep their own state in atomics. Whoever changes one calls
//! [`Signals::notify`], so a wait for any mix of them is a plain condition, and losing the device ends every wait.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use ash::prelude::VkResult;
use ash::vk;
use host::process::Process;
use host::sync::Monitor;
use outcode_core::Error;

use crate::report::report;
use crate::watchdog::Activity;

/// The timeout that never passes.
pub const FOREVER: u64 = u64::MAX;

#[derive(Default)]
pub struct Signals {
    changes: Monitor<()>,
    /// The queue is to end. The device is lost once it has.
    stopping: AtomicBool,
    lost: AtomicBool,
    /// A command was left undone for lack of memory, and the application has yet to hear of it.
    ran_out_of_memory: AtomicBool,
    process: Process,
    pub activity: Activity,
}

impl Signals {
    pub fn notify(&self) {
        self.changes.change(|_| ());
    }

    pub fn stop_queue(&self) {
        self.stopping.store(true, Ordering::Release);
        self.notify();
    }

    pub fn lose(&self) {
        self.lost.store(true, Ordering::Release);
        self.stop_queue();
    }

    /// Whether this is the child of a `fork`, with a copy of the device but none of its threads.
    #[inline]
    pub fn is_inherited(&self) -> bool {
        !self.process.is_current()
    }

    pub fn check_not_lost(&self) -> VkResult<()> {
        if self.lost.load(Ordering::Acquire) || self.is_inherited() {
            Err(vk::Result::ERROR_DEVICE_LOST)
        } else {
            Ok(())
        }
    }

    pub fn check_not_stopping(&self) -> Result<(), Error> {
        if self.stopping.load(Ordering::Acquire) { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// A command has no result code, so the next wait that succeeds gives one in its place.
    pub fn note_out_of_memory(&self) {
        if !self.ran_out_of_memory.swap(true, Ordering::AcqRel) {
            report("there is no memory to run a submitted command, so its results are incomplete");
        }
    }

    /// For when the application learns that work is finished.
    pub fn check_work_was_whole(&self) -> VkResult<()> {
        let failed = self.ran_out_of_memory.swap(false, Ordering::AcqRel);
        if failed { Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY) } else { Ok(()) }
    }

    /// The application's wait. Fails with `TIMEOUT`, `ERROR_DEVICE_LOST` or `ERROR_OUT_OF_DEVICE_MEMORY`.
    pub fn wait_until(&self, timeout_ns: u64, condition: impl Fn() -> bool) -> VkResult<()> {
        self.check_not_lost()?;
        let deadline = Instant::now().checked_add(Duration::from_nanos(timeout_ns)).filter(|_| timeout_ns != FOREVER);
        let mut is_met = false;
        drop(self.changes.wait_until(deadline, |_| {
            is_met = condition();
            is_met || self.check_not_lost().is_err()
        }));
        self.check_not_lost()?;
        if is_met { self.check_work_was_whole() } else { Err(vk::Result::TIMEOUT) }
    }

    /// The queue's wait, for something that the application will do.
    pub fn wait_on_queue(&self, condition: impl Fn() -> bool) -> Result<(), Error> {
        if !condition() {
            self.activity.set_working(false);
            drop(self.changes.wait_until(None, |_| condition() || self.check_not_stopping().is_err()));
            self.activity.set_working(true);
        }
        self.check_not_stopping()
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
