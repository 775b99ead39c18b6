//! `VkPhysicalDevice`: the answers about the one device, apart from its formats.

use std::ffi::c_char;

use ash::vk;

use crate::ffi::{Array, Obj, Out, Valid, object};
use crate::heap::Heap;
use crate::tables::{extensions, features, properties};
use crate::{instance, memory};

pub struct PhysicalDevice {
    /// The `x` of the Vulkan 1.`x` that the application asked its instance for.
    pub application_minor_version: u32,
    /// The instance has `VK_EXT_debug_utils`, which gives commands to its devices too.
    pub has_debug_utils: bool,
}
object!(PhysicalDevice, vk::PhysicalDevice);

type This<'a> = &'a Obj<PhysicalDevice>;

const QUEUE_FAMILY: vk::QueueFamilyProperties = vk::QueueFamilyProperties {
    queue_flags: vk::QueueFlags::from_raw(
        vk::QueueFlags::GRAPHICS.as_raw() | vk::QueueFlags::COMPUTE.as_raw() | vk::QueueFlags::TRANSFER.as_raw(),
    ),
    queue_count: 1,
    timestamp_valid_bits: 64,
    min_image_transfer_granularity: vk::Extent3D { width: 1, height: 1, depth: 1 },
};

pub fn get_features(_: This, out: Out<vk::PhysicalDeviceFeatures>) {
    out.write(features::core());
}

pub fn get_features2(_: This, out: &mut Valid<vk::PhysicalDeviceFeatures2>) {
    features::fill(out);
}

pub fn get_properties(_: This, out: Out<vk::PhysicalDeviceProperties>) {
    out.write(properties::core());
}

pub fn get_properties2(_: This, out: &mut Valid<vk::PhysicalDeviceProperties2>) {
    properties::fill(out);
}

pub fn get_queue_families(_: This, count: &mut Valid<u32>, out: Out<vk::QueueFamilyProperties>) {
    let _ = out.enumerate(count, &[QUEUE_FAMILY]);
}

pub fn get_queue_families2(_: This, count: &mut Valid<u32>, out: Out<vk::QueueFamilyProperties2>) {
    let _ = out.enumerate_into(count, &[QUEUE_FAMILY], |slot, family| slot.queue_family_properties = *family);
}

fn memory_properties() -> vk::PhysicalDeviceMemoryProperties {
    use vk::MemoryPropertyFlags as Flags;
    let property_flags = Flags::DEVICE_LOCAL | Flags::HOST_VISIBLE | Flags::HOST_COHERENT | Flags::HOST_CACHED;
    vk::PhysicalDeviceMemoryProperties::default()
        .memory_types(&[vk::MemoryType { property_flags, heap_index: 0 }])
        .memory_heaps(&[vk::MemoryHeap { size: Heap::get().size_bytes, flags: vk::MemoryHeapFlags::DEVICE_LOCAL }])
}

pub fn get_memory_properties(_: This, out: Out<vk::PhysicalDeviceMemoryProperties>) {
    out.write(memory_properties());
}

pub fn get_memory_properties2(_: This, out: &mut Valid<vk::PhysicalDeviceMemoryProperties2>) {
    out.memory_properties = memory_properties();
    if let Some(budget) = out.next_mut::<vk::PhysicalDeviceMemoryBudgetPropertiesEXT>() {
        (budget.heap_budget, budget.heap_usage) = Default::default();
        (budget.heap_budget[0], budget.heap_usage[0]) = (Heap::get().budget_bytes(), Heap::get().used_bytes());
    }
}

pub fn enumerate_extensions(
    _: This,
    layer: Array<c_char>,
    count: &mut Valid<u32>,
    out: Out<vk::ExtensionProperties>,
) -> vk::Result {
    extensions::enumerate(extensions::device(), layer.string(), count, &out)
}

pub fn enumerate_layers(_: This, count: &mut Valid<u32>, out: Out<vk::LayerProperties>) -> vk::Result {
    instance::enumerate_layers(count, out)
}

pub fn get_tools(_: This, count: &mut Valid<u32>, out: Out<vk::PhysicalDeviceToolProperties>) -> vk::Result {
    out.enumerate(count, &[])
}

pub fn get_external_buffer_properties(
    _: This,
    info: &Valid<vk::PhysicalDeviceExternalBufferInfo>,
    out: &mut Valid<vk::ExternalBufferProperties>,
) {
    let importable = memory::external_properties(info.handle_type).filter(|_| info.flags.is_empty());
    let unsupported = vk::ExternalMemoryProperties::default().compatible_handle_types(info.handle_type);
    out.external_memory_properties = importable.unwrap_or(unsupported);
}

pub fn get_external_fence_properties(
    _: This,
    _: &Valid<vk::PhysicalDeviceExternalFenceInfo>,
    out: &mut Valid<vk::ExternalFenceProperties>,
) {
    **out = vk::ExternalFenceProperties { p_next: out.p_next, ..Default::default() };
}

pub fn get_external_semaphore_properties(
    _: This,
    _: &Valid<vk::PhysicalDeviceExternalSemaphoreInfo>,
    out: &mut Valid<vk::ExternalSemaphoreProperties>,
) {
    **out = vk::ExternalSemaphoreProperties { p_next: out.p_next, ..Default::default() };
}
