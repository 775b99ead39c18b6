//! `VkQueue`: a thread that runs batches in the order of their submission.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use ash::prelude::VkResult;
use ash::vk;
use host::memory;
use host::thread::Thread;
use outcode_core::settings::Settings;
use outcode_core::{Engine, Error};
use parking_lot::Mutex;

use crate::command::{CommandList, Executor};
use crate::fence::Fence;
use crate::ffi::{Array, Obj, Shared, Valid, field, object};
use crate::inbox::Inbox;
use crate::report::{refuse, refuse_thread, report};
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
    batches: Arc<Inbox<Batch>>,
    thread: Mutex<Option<Thread>>,
    submitted: AtomicU64,
    finished: Arc<AtomicU64>,
}
object!(Queue, vk::Queue);

impl Queue {
    pub fn start(engine: Arc<Engine>, signals: Arc<Signals>) -> VkResult<Self> {
        let (batches, finished) = (Arc::new(Inbox::new()), Arc::<AtomicU64>::default());
        let shared = (engine.clone(), signals.clone(), finished.clone(), batches.clone());
        let body = move || serve(&shared.0, &shared.1, &shared.2, &shared.3);
        let thread =
            Thread::spawn("outcode-queue", STACK_BYTES, outcode_core::prepare_thread, body).map_err(refuse_thread)?;
        thread.wait_until_prepared();
        Ok(Self { engine, signals, batches, thread: Mutex::new(Some(thread)), submitted: 0.into(), finished })
    }

    /// A full heap is no reason to refuse work, but a system that has no memory left is.
    pub fn check_can_submit(&self, batches: usize) -> VkResult<()> {
        self.signals.check_not_lost()?;
        memory::can_allocate(self.batches.growth_bytes(batches))
            .then_some(())
            .ok_or(vk::Result::ERROR_OUT_OF_HOST_MEMORY)
    }

    pub fn submit(&self, batch: Batch) -> VkResult<()> {
        self.signals.check_not_lost()?;
        self.submitted.fetch_add(1, Ordering::AcqRel);
        self.batches.send(batch).then_some(()).ok_or(vk::Result::ERROR_DEVICE_LOST)
    }

    pub fn wait_idle(&self) -> VkResult<()> {
        let submitted = self.submitted.load(Ordering::Acquire);
        self.signals.wait_until(FOREVER, || self.finished.load(Ordering::Acquire) >= submitted)
    }

    /// Abandons any work that is left, and waits for the thread to end.
    pub fn stop(&self) {
        self.signals.lose();
        self.engine.cancel();
        self.batches.close();
        drop(self.thread.lock().take());
    }

    /// The fence goes with the last batch, so that it costs no further turn of the thread.
    fn submit_all(&self, mut batches: Vec<Batch>, fence: Option<&Obj<Fence>>) -> VkResult<()> {
        self.check_can_submit(batches.len().max(1))?;
        let last = Batch { fence: fence.map(Obj::share), ..batches.pop().unwrap_or_default() };
        batches.into_iter().chain([last]).try_for_each(|batch| self.submit(batch))
    }
}

/// The queue's thread. When it ends, for whatever reason, the device is lost.
fn serve(engine: &Arc<Engine>, signals: &Arc<Signals>, finished: &AtomicU64, batches: &Inbox<Batch>) {
    let run_all = || {
        let mut executor = Executor::new(engine.clone(), signals.clone());
        while let Some(batch) = batches.receive() {
            signals.activity.set_working(true);
            run(batch, engine, &mut executor, signals)?;
            signals.activity.set_working(false);
            finished.fetch_add(1, Ordering::AcqRel);
            signals.notify();
        }
        Ok(())
    };
    let outcome = catch_unwind(AssertUnwindSafe(|| memory::attempt(run_all)?));
    match outcome {
        // A panic has had its line already, and so has whatever cancelled the work.
        Ok(Ok(()) | Err(Error::Cancelled)) | Err(_) => {}
        Ok(Err(error)) => report(format_args!("the device is lost: {error}")),
    }
    signals.activity.set_working(false);
    signals.lose();
    batches.close();
}

fn run(batch: Batch, engine: &Arc<Engine>, executor: &mut Executor, signals: &Arc<Signals>) -> Result<(), Error> {
    signals.check_not_stopping()?;
    for (semaphore, value) in batch.waits {
        semaphore.wait(signals, value)?;
    }
    let start = (Settings::get().debug.timing && !batch.commands.is_empty()).then(Instant::now);
    // Each list is dropped before anything is signalled, so that its command buffer can use the memory again.
    for commands in batch.commands {
        executor.run_primary(&commands)?;
    }
    if engine.is_cancelled() {
        return Err(Error::Cancelled);
    }
    executor.end_submission()?;
    if let Some(start) = start {
        let (sharing, time) = (engine.take_sharing(), start.elapsed());
        let [time, work] =
            [time, time.saturating_sub(sharing.span) + sharing.work].map(|time| time.as_secs_f64() * 1e3);
        report(format_args!("a submission took {time:.3} ms, and {work:.3} ms of work on all threads"));
    }
    // The buffers that an executor keeps between batches give way to the application.
    if !memory::has_room(0) {
        executor.drop_buffers();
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
