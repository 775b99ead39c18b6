//! `VkEvent`.

use std::sync::atomic::{AtomicBool, Ordering};

use ash::prelude::VkResult;
use ash::vk;

use crate::device::Device;
use crate::ffi::{Allocator, Obj, Out, Valid, object};
use crate::signals::Signals;

#[derive(Default)]
pub struct Event {
    is_set: AtomicBool,
}
object!(Event, vk::Event);

impl Event {
    pub fn store(&self, signals: &Signals, is_set: bool) {
        self.is_set.store(is_set, Ordering::Release);
        signals.notify();
    }

    pub fn is_set(&self) -> bool {
        self.is_set.load(Ordering::Acquire)
    }
}

pub fn create(_: &Obj<Device>, _: &Valid<vk::EventCreateInfo>, _: Allocator, out: Out<vk::Event>) -> vk::Result {
    out.write(Obj::create(Event::default()));
    vk::Result::SUCCESS
}

pub fn get_status(device: &Obj<Device>, event: &Obj<Event>) -> VkResult<vk::Result> {
    device.signals.check_not_lost()?;
    Ok(if event.is_set() { vk::Result::EVENT_SET } else { vk::Result::EVENT_RESET })
}

pub fn set(device: &Obj<Device>, event: &Obj<Event>) -> vk::Result {
    event.store(&device.signals, true);
    vk::Result::SUCCESS
}

pub fn reset(device: &Obj<Device>, event: &Obj<Event>) -> vk::Result {
    event.store(&device.signals, false);
    vk::Result::SUCCESS
}
