//! `VkDevice`: an engine, and the thread of its one queue.

use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk;
use outcode_core::Engine;
use outcode_core::settings::Settings;

use crate::ffi::{Allocator, Obj, Object, Out, Shared, Valid, field, object};
use crate::physical_device::PhysicalDevice;
use crate::queue::Queue;
use crate::signals::Signals;
use crate::tables::extensions::{self, Enabled};
use crate::tables::features;

pub struct Device {
    pub extensions: Enabled,
    /// The `x` of the Vulkan 1.`x` that the application may use.
    pub minor_version: u32,
    pub signals: Arc<Signals>,
    pub queue: Shared<Queue>,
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
    let signals = Arc::<Signals>::default();
    let queue = Obj::new(Queue::start(Engine::new(Settings::get()), signals.clone())?);
    let minor_version = physical_device.application_minor_version;
    out.write(Obj::create(Device { extensions, minor_version, signals, queue }));
    Ok(())
}

pub fn destroy(device: Option<Shared<Device>>, _: Allocator) {
    if let Some(device) = device {
        device.queue.stop();
    }
}

/// `vkDestroy*` and `vkFreeMemory`. The object goes once no command buffer or other object holds it.
pub fn destroy_child<T: Object>(_: &Obj<Device>, _: Option<Shared<T>>, _: Allocator) {}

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
