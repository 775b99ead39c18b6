//! The driver's threads. Each runs in the default floating-point mode, and takes none of the application's signals.

use std::io;
use std::sync::{Arc, OnceLock};
use std::thread::{Builder, JoinHandle};

use crate::process::Process;
use crate::signals::Blocked;
use crate::{float_mode, memory};

/// Dropping it waits for the thread to end.
pub struct Thread {
    handle: Option<JoinHandle<()>>,
    is_prepared: Arc<OnceLock<()>>,
    process: Process,
}

impl Thread {
    /// Runs `prepare` and then `body` on a new thread.
    ///
    /// The C runtime aborts if it has no memory to record a thread-local destructor. So `prepare` uses each
    /// thread-local value that `body` may, and no thread is started unless the system has some memory to spare.
    pub fn spawn(
        name: &str,
        stack_bytes: usize,
        prepare: fn(),
        body: impl FnOnce() + Send + 'static,
    ) -> io::Result<Self> {
        if !memory::system_has(stack_bytes) {
            return Err(io::ErrorKind::OutOfMemory.into());
        }
        let (process, is_prepared) = (Process::current(), Arc::<OnceLock<()>>::default());
        let news = Arc::clone(&is_prepared);
        let _blocked = Blocked::all_but_faults();
        let handle = Builder::new().name(name.to_owned()).stack_size(stack_bytes).spawn(move || {
            float_mode::set_default();
            news.get_or_init(prepare);
            body();
        })?;
        Ok(Self { handle: Some(handle), is_prepared, process })
    }

    /// After this, the thread can live through a lack of memory.
    pub fn wait_until_prepared(&self) {
        self.is_prepared.wait();
    }
}

impl Drop for Thread {
    fn drop(&mut self) {
        match self.handle.take() {
            // A panic has had its line already.
            Some(handle) if self.process.is_current() => drop(handle.join()),
            handle => std::mem::forget(handle),
        }
    }
}
