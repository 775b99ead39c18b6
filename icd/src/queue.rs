//! `VkQueue`: a thread that runs batches in the order of their submission.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::{self, JoinHandle};

use ash::prelude::VkResult;
use ash::vk;
use outcode_core::{Engine, Error};
use parking_lot::Mutex;

use crate::command::{CommandList, Executor};
use crate::fence::Fence;
use crate::ffi::{Array, Obj, Shared, Valid, field, object};
use crate::report::{refuse, report};
use crate::semaphore::Semaphore;
use crate::signals::{FOREVER, Signals};

/// Routines are compiled on the queue's thread, and the compiler follows a shader's nesting by recursion. Only the
/// pages that are touched cost memory.
const STACK_BYTES: usize = 64 << 20;

/// Work for the queue, done in the order of these fields. If the device is lost, it is dropped undone.
#[derive(Default)]
pub struct Batch {
    /// Semaphores with their timeline values.
    pub waits: Vec<(Shared<Semaphore>, u64)>,
    pub commands: Vec<Arc<CommandList>>,
    pub action: Option<Box<dyn FnOnce() + Send>>,
    pub signals: Vec<(Shared<Semaphore>, u64)>,
    pub fence: Option<Shared<Fence>>,
}

pub struct Queue {
    engine: Arc<Engine>,
    signals: Arc<Signals>,
    thread: Mutex<Option<(Sender<Batch>, JoinHandle<()>)>>,
    submitted: AtomicU64,
    finished: Arc<AtomicU64>,
}
object!(Queue, vk::Queue);

impl Queue {
    pub fn start(engine: Arc<Engine>, signals: Arc<Signals>) -> VkResult<Self> {
        let (sender, batches) = channel();
        let finished = Arc::<AtomicU64>::default();
        let shared = (engine.clone(), signals.clone(), finished.clone());
        let builder = thread::Builder::new().name("outcode-queue".into()).stack_size(STACK_BYTES);
        let thread = builder.spawn(move || serve(shared.0, &shared.1, &shared.2, &batches)).map_err(|error| {
            refuse(vk::Result::ERROR_INITIALIZATION_FAILED, format_args!("cannot start the queue's thread: {error}"))
        })?;
        Ok(Self { engine, signals, thread: Mutex::new(Some((sender, thread))), submitted: 0.into(), finished })
    }

    pub fn submit(&self, batch: Batch) -> VkResult<()> {
        self.signals.check_not_lost()?;
        let thread = self.thread.lock();
        let (sender, _) = thread.as_ref().ok_or(vk::Result::ERROR_DEVICE_LOST)?;
        self.submitted.fetch_add(1, Ordering::AcqRel);
        sender.send(batch).map_err(|_| vk::Result::ERROR_DEVICE_LOST)
    }

    pub fn wait_idle(&self) -> VkResult<()> {
        let submitted = self.submitted.load(Ordering::Acquire);
        self.signals.wait_until(FOREVER, || self.finished.load(Ordering::Acquire) >= submitted)
    }

    /// Abandons any work that is left, and waits for the thread to end.
    pub fn stop(&self) {
        self.signals.lose();
        self.engine.cancel();
        if let Some((sender, thread)) = self.thread.lock().take() {
            drop(sender);
            let _ = thread.join();
        }
    }

    /// The fence goes with the last batch, so that it costs no further turn of the thread.
    fn submit_all(&self, mut batches: Vec<Batch>, fence: Option<&Obj<Fence>>) -> VkResult<()> {
        let last = Batch { fence: fence.map(Obj::share), ..batches.pop().unwrap_or_default() };
        batches.into_iter().chain([last]).try_for_each(|batch| self.submit(batch))
    }
}

/// The queue's thread. When it ends, for whatever reason, the device is lost.
fn serve(engine: Arc<Engine>, signals: &Arc<Signals>, finished: &AtomicU64, batches: &Receiver<Batch>) {
    let outcome = catch_unwind(AssertUnwindSafe(|| {
        let mut executor = Executor::new(engine, signals.clone());
        batches.iter().try_for_each(|batch| {
            run(batch, &mut executor, signals)?;
            finished.fetch_add(1, Ordering::AcqRel);
            signals.notify();
            Ok(())
        })
    }));
    match outcome {
        // A panic has had its line already, and so has whatever cancelled the work.
        Ok(Ok(()) | Err(Error::Cancelled)) | Err(_) => {}
        Ok(Err(error)) => report(format_args!("the device is lost: {error}")),
    }
    signals.lose();
}

fn run(batch: Batch, executor: &mut Executor, signals: &Signals) -> Result<(), Error> {
    signals.check_not_lost().or(Err(Error::Cancelled))?;
    for (semaphore, value) in batch.waits {
        semaphore.wait(signals, value).or(Err(Error::Cancelled))?;
    }
    // Each list is dropped before anything is signalled, so that its command buffer can use the memory again.
    for commands in batch.commands {
        executor.run_primary(&commands)?;
    }
    if let Some(action) = batch.action {
        action();
    }
    for (semaphore, value) in batch.signals {
        semaphore.signal(signals, value);
    }
    if let Some(fence) = batch.fence {
        fence.signal(signals);
    }
    Ok(())
}

pub fn submit(
    queue: &Obj<Queue>,
    count: u32,
    infos: Array<vk::SubmitInfo>,
    fence: Option<&Obj<Fence>>,
) -> VkResult<()> {
    let with_values = |semaphores: &[Valid<vk::Semaphore>], values: Option<&[u64]>| {
        let values = values.unwrap_or_default().iter().copied().chain(std::iter::repeat(0));
        semaphores.iter().map(|semaphore| semaphore.object().share()).zip(values).collect()
    };
    let batch = |info: &Valid<vk::SubmitInfo>| {
        let timeline = info.next::<vk::TimelineSemaphoreSubmitInfo>();
        let wait_values = timeline.map(|it| field!(it.p_wait_semaphore_values).values(it.wait_semaphore_value_count));
        let signal_values =
            timeline.map(|it| field!(it.p_signal_semaphore_values).values(it.signal_semaphore_value_count));
        let buffers = field!(info.p_command_buffers).items(info.command_buffer_count);
        Ok(Batch {
            waits: with_values(field!(info.p_wait_semaphores).items(info.wait_semaphore_count), wait_values),
            commands: buffers.iter().map(|buffer| buffer.object().commands()).collect::<VkResult<_>>()?,
            signals: with_values(field!(info.p_signal_semaphores).items(info.signal_semaphore_count), signal_values),
            ..Batch::default()
        })
    };
    queue.submit_all(infos.items(count).iter().map(batch).collect::<VkResult<_>>()?, fence)
}

pub fn submit2(
    queue: &Obj<Queue>,
    count: u32,
    infos: Array<vk::SubmitInfo2>,
    fence: Option<&Obj<Fence>>,
) -> VkResult<()> {
    let with_values = |infos: &[Valid<vk::SemaphoreSubmitInfo>]| {
        infos.iter().map(|info| (field!(info.semaphore).object().share(), info.value)).collect()
    };
    let batch = |info: &Valid<vk::SubmitInfo2>| {
        let buffers = field!(info.p_command_buffer_infos).items(info.command_buffer_info_count);
        Ok(Batch {
            waits: with_values(field!(info.p_wait_semaphore_infos).items(info.wait_semaphore_info_count)),
            commands: buffers
                .iter()
                .map(|it| field!(it.command_buffer).object().commands())
                .collect::<VkResult<_>>()?,
            signals: with_values(field!(info.p_signal_semaphore_infos).items(info.signal_semaphore_info_count)),
            ..Batch::default()
        })
    };
    queue.submit_all(infos.items(count).iter().map(batch).collect::<VkResult<_>>()?, fence)
}

pub fn wait_idle(queue: &Obj<Queue>) -> VkResult<()> {
    queue.wait_idle()
}

pub fn bind_sparse(_: &Obj<Queue>, _: u32, _: Array<vk::BindSparseInfo>, _: Option<&Obj<Fence>>) -> vk::Result {
    refuse(vk::Result::ERROR_FEATURE_NOT_PRESENT, "vkQueueBindSparse needs sparseBinding, which is not supported")
}
