//! `VkSemaphore`, binary and timeline.

use std::sync::atomic::{AtomicU64, Ordering};

use ash::prelude::VkResult;
use ash::vk;

use crate::device::Device;
use crate::ffi::{Allocator, Obj, Out, Valid, field, object};
use crate::signals::Signals;

pub struct Semaphore {
    is_timeline: bool,
    /// The timeline's value, or the binary signals that no wait has taken yet.
    value: AtomicU64,
}
object!(Semaphore, vk::Semaphore);

impl Semaphore {
    /// A binary semaphore ignores `value`.
    pub fn signal(&self, signals: &Signals, value: u64) {
        if self.is_timeline {
            self.value.fetch_max(value, Ordering::AcqRel);
        } else {
            self.value.fetch_add(1, Ordering::AcqRel);
        }
        signals.notify();
    }

    /// The queue's wait, which takes a binary semaphore's signal.
    pub fn wait(&self, signals: &Signals, value: u64) -> Result<(), outcode_core::Error> {
        let needed = if self.is_timeline { value } else { 1 };
        signals.wait_on_queue(|| self.value() >= needed)?;
        if !self.is_timeline {
            self.value.fetch_sub(1, Ordering::AcqRel);
        }
        Ok(())
    }

    fn value(&self) -> u64 {
        self.value.load(Ordering::Acquire)
    }
}

pub fn create(
    _: &Obj<Device>,
    info: &Valid<vk::SemaphoreCreateInfo>,
    _: Allocator,
    out: Out<vk::Semaphore>,
) -> vk::Result {
    let kind = info.next::<vk::SemaphoreTypeCreateInfo>();
    let timeline = kind.filter(|kind| kind.semaphore_type == vk::SemaphoreType::TIMELINE);
    let value = timeline.map_or(0, |timeline| timeline.initial_value).into();
    out.write(Obj::create(Semaphore { is_timeline: timeline.is_some(), value }));
    vk::Result::SUCCESS
}

pub fn get_value(device: &Obj<Device>, semaphore: &Obj<Semaphore>, out: Out<u64>) -> VkResult<()> {
    out.write(semaphore.value());
    device.signals.check_not_lost()?;
    device.signals.check_work_was_whole()
}

pub fn signal(device: &Obj<Device>, info: &Valid<vk::SemaphoreSignalInfo>) -> vk::Result {
    field!(info.semaphore).object().signal(&device.signals, info.value);
    vk::Result::SUCCESS
}

pub fn wait(device: &Obj<Device>, info: &Valid<vk::SemaphoreWaitInfo>, timeout_ns: u64) -> VkResult<()> {
    let semaphores = field!(info.p_semaphores).items(info.semaphore_count);
    let values = field!(info.p_values).values(info.semaphore_count);
    let any = info.flags.contains(vk::SemaphoreWaitFlags::ANY);
    device.signals.wait_until(timeout_ns, || {
        let mut states = semaphores.iter().zip(values).map(|(semaphore, &value)| semaphore.object().value() >= value);
        if any { states.any(|reached| reached) } else { states.all(|reached| reached) }
    })
}
