//! `VkDescriptorUpdateTemplate`.

use std::ffi::c_void;

use ash::vk;

use super::memory::Update;
use super::{DescriptorSet, SetMemory};
use crate::device::Device;
use crate::ffi::{Allocator, Array, Obj, Out, Valid, field, object};

pub struct Template {
    updates: Vec<Update>,
    /// For push descriptors.
    pub bind_point: vk::PipelineBindPoint,
}
object!(Template, vk::DescriptorUpdateTemplate);

impl Template {
    pub fn apply(&self, memory: &SetMemory, data: &Array<c_void>) {
        for update in &self.updates {
            memory.update(update, data);
        }
    }
}

pub fn create(
    _: &Obj<Device>,
    info: &Valid<vk::DescriptorUpdateTemplateCreateInfo>,
    _: Allocator,
    out: Out<vk::DescriptorUpdateTemplate>,
) -> vk::Result {
    let entries = field!(info.p_descriptor_update_entries).values(info.descriptor_update_entry_count);
    let updates = entries.iter().map(|entry| Update {
        binding: entry.dst_binding,
        first_element: entry.dst_array_element,
        count: entry.descriptor_count,
        kind: entry.descriptor_type,
        offset_bytes: entry.offset,
        stride_bytes: entry.stride,
    });
    out.write(Obj::create(Template { updates: updates.collect(), bind_point: info.pipeline_bind_point }));
    vk::Result::SUCCESS
}

pub fn update_set(_: &Obj<Device>, set: &Obj<DescriptorSet>, template: &Obj<Template>, data: Array<c_void>) {
    template.apply(&set.memory, &data);
}
