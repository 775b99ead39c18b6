//! `VkFence`.

use std::sync::atomic::{AtomicBool, Ordering};

use ash::prelude::VkResult;
use ash::vk;

use crate::device::Device;
use crate::ffi::{Allocator, Array, Obj, Out, Valid, object};
use crate::signals::Signals;

#[derive(Default)]
pub struct Fence {
    signaled: AtomicBool,
}
object!(Fence, vk::Fence);

impl Fence {
    pub fn signal(&self, signals: &Signals) {
        self.signaled.store(true, Ordering::Release);
        signals.notify();
    }

    fn is_signaled(&self) -> bool {
        self.signaled.load(Ordering::Acquire)
    }
}

pub fn create(_: &Obj<Device>, info: &Valid<vk::FenceCreateInfo>, _: Allocator, out: Out<vk::Fence>) -> vk::Result {
    out.write(Obj::create(Fence { signaled: info.flags.contains(vk::FenceCreateFlags::SIGNALED).into() }));
    vk::Result::SUCCESS
}

pub fn reset(_: &Obj<Device>, count: u32, fences: Array<vk::Fence>) -> vk::Result {
    for fence in fences.items(count) {
        fence.object().signaled.store(false, Ordering::Release);
    }
    vk::Result::SUCCESS
}

pub fn get_status(device: &Obj<Device>, fence: &Obj<Fence>) -> VkResult<vk::Result> {
    device.signals.check_not_lost()?;
    if !fence.is_signaled() {
        return Ok(vk::Result::NOT_READY);
    }
    device.signals.check_work_was_whole().map(|()| vk::Result::SUCCESS)
}

pub fn wait(device: &Obj<Device>, count: u32, fences: Array<vk::Fence>, all: bool, timeout_ns: u64) -> VkResult<()> {
    device.signals.wait_until(timeout_ns, || {
        let mut states = fences.items(count).iter().map(|fence| fence.object().is_signaled());
        if all { states.all(|signaled| signaled) } else { states.any(|signaled| signaled) }
    })
}
