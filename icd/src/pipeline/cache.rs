//! `VkPipelineCache`. It holds only its header: data from the application is never read, so it never becomes code.

use std::ffi::c_void;

use ash::vk;

use crate::device::Device;
use crate::ffi::{Allocator, Array, Obj, Out, Valid, object};
use crate::tables::properties;

pub struct PipelineCache;
object!(PipelineCache, vk::PipelineCache);

pub fn create(
    _: &Obj<Device>,
    _: &Valid<vk::PipelineCacheCreateInfo>,
    _: Allocator,
    out: Out<vk::PipelineCache>,
) -> vk::Result {
    out.write(Obj::create(PipelineCache));
    vk::Result::SUCCESS
}

pub fn get_data(
    _: &Obj<Device>,
    _: &Obj<PipelineCache>,
    size_bytes: &mut Valid<usize>,
    out: Out<c_void>,
) -> vk::Result {
    const HEADER_BYTES: usize = size_of::<vk::PipelineCacheHeaderVersionOne>();
    if !out.is_null() {
        if **size_bytes < HEADER_BYTES {
            **size_bytes = 0;
            return vk::Result::INCOMPLETE;
        }
        let device = properties::core();
        let version = vk::PipelineCacheHeaderVersion::ONE.as_raw() as u32;
        let words = [HEADER_BYTES as u32, version, device.vendor_id, device.device_id].map(u32::to_le_bytes);
        out.write_bytes(0, &[words.as_flattened(), &device.pipeline_cache_uuid].concat());
    }
    **size_bytes = HEADER_BYTES;
    vk::Result::SUCCESS
}

pub fn merge(_: &Obj<Device>, _: &Obj<PipelineCache>, _: u32, _: Array<vk::PipelineCache>) -> vk::Result {
    vk::Result::SUCCESS
}
