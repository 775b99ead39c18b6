//! `VkDescriptorSet`.

use ash::vk;

use super::SetMemory;
use crate::device::Device;
use crate::ffi::{Array, Obj, field, object};

pub struct DescriptorSet {
    pub memory: SetMemory,
}
object!(DescriptorSet, vk::DescriptorSet);

pub fn update(
    _: &Obj<Device>,
    write_count: u32,
    writes: Array<vk::WriteDescriptorSet>,
    copy_count: u32,
    copies: Array<vk::CopyDescriptorSet>,
) {
    for write in writes.items(write_count) {
        field!(write.dst_set).object().memory.write(write);
    }
    for copy in copies.items(copy_count) {
        field!(copy.dst_set).object().memory.copy_from(&field!(copy.src_set).object().memory, copy);
    }
}
