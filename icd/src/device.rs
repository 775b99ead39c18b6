//! `VkDevice`: an engine, and the thread of its one queue, and the watchdog over it.

use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk;
use outcode_core::Engine;
use outcode_core::settings::Settings;

use crate::ffi::{Allocator, Obj, Object, Out, Shared, Valid, field, object};
use crate::heap::Heap;
use crate::physical_device::PhysicalDevice;
use crate::queue::Queue;
use crate::report::refuse_thread;
use crate::signals::Signals;
use crate::tables::extensions::{self, Enabled};
use crate::tables::features;
use crate::watchdog::Watchdog;

pub struct Device {
    pub extensions: Enabled,
    /// The `x` of the Vulkan 1.`x` that the application may use.
    pub minor_version: u32,
    pub signals: Arc<Signals>,
    pub queue: Shared<Queue>,
    pub watchdog: Watchdog,
}
object!(
    Device,
    vk::Device,
    fn poison(&self) {
        self.signals.lose();
    }
);

pub fn create(
    physical_device: &Obj<PhysicalDevice>,
    info: &Valid<vk::DeviceCreateInfo>,
    _: Allocator,
    out: Out<vk::Device>,
) -> VkResult<()> {
    let names = field!(info.pp_enabled_extension_names).items(info.enabled_extension_count);
    let mut extensions = Enabled::new(names, extensions::device())?;
    if physical_device.has_debug_utils {
        extensions.add(crate::debug_utils::EXTENSION);
    }
    features::check(info)?;
    // The limit on memory holds from here on, even if the application never asks for it.
    Heap::get();
    host::memory::set_reserve_aside().or(Err(vk::Result::ERROR_OUT_OF_HOST_MEMORY))?;
    let (engine, signals) = (Engine::new(Settings::get()), Arc::<Signals>::default());
    let watchdog = Watchdog::start(engine.clone(), signals.clone()).map_err(refuse_thread)?;
    let queue = Obj::new(Queue::start(engine, signals.clone())?);
    watchdog.wait_until_prepared();
    let minor_version = physical_device.application_minor_version;
    out.write(Obj::create(Device { extensions, minor_version, signals, queue, watchdog }));
    Ok(())
}

pub fn destroy(device: Option<Shared<Device>>, _: Allocator) {
    match device {
        Some(device) if device.signals.is_inherited() => std::mem::forget(device),
        Some(device) => device.queue.stop(),
        None => {}
    }
}

/// `vkDestroy*` and `vkFreeMemory`. The object goes once no command buffer or other object holds it.
///
/// In the child of a `fork` it stays, since a swapchain shares its connection with the parent and waits for a thread.
pub fn destroy_child<T: Object>(device: &Obj<Device>, object: Option<Shared<T>>, _: Allocator) {
    if device.signals.is_inherited() {
        std::mem::forget(object);
    }
}

pub fn get_queue(device: &Obj<Device>, _family: u32, _index: u32, out: Out<vk::Queue>) {
    out.write(device.queue.handle());
}

pub fn get_queue2(device: &Obj<Device>, info: &Valid<vk::DeviceQueueInfo2>, out: Out<vk::Queue>) {
    // The queue is never made with flags, so asking with any finds nothing.
    out.write(if info.flags.is_empty() { device.queue.handle() } else { vk::Queue::null() });
}

pub fn wait_idle(device: &Obj<Device>) -> VkResult<()> {
    device.queue.wait_idle()
}

pub fn get_peer_memory_features(_: &Obj<Device>, _heap: u32, _: u32, _: u32, out: Out<vk::PeerMemoryFeatureFlags>) {
    use vk::PeerMemoryFeatureFlags as Peer;
    out.write(Peer::COPY_SRC | Peer::COPY_DST | Peer::GENERIC_SRC | Peer::GENERIC_DST);
}
