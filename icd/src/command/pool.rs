//! `VkCommandPool`. It owns its command buffers, and each of those keeps its own memory.

use ash::vk;
use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use super::buffer::CommandBuffer;
use crate::device::Device;
use crate::ffi::{Allocator, Array, Obj, Out, Shared, Valid, field, object};
use crate::heap::room_in_pool;

#[derive(Default)]
pub struct CommandPool {
    buffers: Mutex<FxHashMap<vk::CommandBuffer, Shared<CommandBuffer>>>,
}
object!(CommandPool, vk::CommandPool);

pub fn create(
    _: &Obj<Device>,
    _: &Valid<vk::CommandPoolCreateInfo>,
    _: Allocator,
    out: Out<vk::CommandPool>,
) -> vk::Result {
    out.write(Obj::create(CommandPool::default()));
    vk::Result::SUCCESS
}

pub fn reset(_: &Obj<Device>, pool: &Obj<CommandPool>, flags: vk::CommandPoolResetFlags) -> vk::Result {
    for buffer in pool.buffers.lock().values() {
        buffer.reset(flags.contains(vk::CommandPoolResetFlags::RELEASE_RESOURCES));
    }
    vk::Result::SUCCESS
}

pub fn trim(_: &Obj<Device>, pool: &Obj<CommandPool>, _: vk::CommandPoolTrimFlags) {
    pool.buffers.lock().shrink_to_fit();
}

pub fn allocate(
    _: &Obj<Device>,
    info: &Valid<vk::CommandBufferAllocateInfo>,
    out: Out<vk::CommandBuffer>,
) -> vk::Result {
    let (mut owned, count) = (field!(info.command_pool).object().buffers.lock(), info.command_buffer_count as usize);
    if let Err(code) = room_in_pool(&mut owned, count) {
        // After a failure every handle must be null.
        (0..count).for_each(|index| out.write_at(index, vk::CommandBuffer::null()));
        return code;
    }
    for index in 0..count {
        let buffer = Obj::new(CommandBuffer::default());
        out.write_at(index, buffer.handle());
        owned.insert(buffer.handle(), buffer);
    }
    vk::Result::SUCCESS
}

pub fn free(_: &Obj<Device>, pool: &Obj<CommandPool>, count: u32, buffers: Array<vk::CommandBuffer>) {
    let mut owned = pool.buffers.lock();
    for buffer in buffers.values(count) {
        owned.remove(buffer);
    }
}
