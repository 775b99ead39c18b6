//! `VkBuffer` and `VkBufferView`.

use std::sync::OnceLock;

use ash::prelude::VkResult;
use ash::vk;
use outcode_core::BufferRange;

use crate::device::Device;
use crate::ffi::{Allocator, Array, Obj, Out, Valid, field, object};
use crate::format;
use crate::memory::{self, Memory};
use crate::tables::limits;

pub struct Buffer {
    size_bytes: u64,
    address: OnceLock<u64>,
}
object!(Buffer, vk::Buffer);

pub struct BufferView {
    pub view: texel::View,
}
object!(BufferView, vk::BufferView);

impl Buffer {
    /// The part of the asked range that lies in the buffer: `WHOLE_SIZE` needs no special case, and a buffer without
    /// memory is empty.
    pub fn range(&self, offset_bytes: u64, size_bytes: u64) -> BufferRange {
        let whole = self.address.get().map(|&address| BufferRange { address, size_bytes: self.size_bytes });
        subrange(whole.unwrap_or_default(), offset_bytes, size_bytes)
    }

    pub fn tail(&self, offset_bytes: u64) -> BufferRange {
        self.range(offset_bytes, vk::WHOLE_SIZE)
    }
}

/// The part of `range` with this offset and size.
pub fn subrange(range: BufferRange, offset_bytes: u64, size_bytes: u64) -> BufferRange {
    let offset_bytes = offset_bytes.min(range.size_bytes);
    BufferRange { address: range.address + offset_bytes, size_bytes: size_bytes.min(range.size_bytes - offset_bytes) }
}

pub fn create(_: &Obj<Device>, info: &Valid<vk::BufferCreateInfo>, _: Allocator, out: Out<vk::Buffer>) -> VkResult<()> {
    if info.size > limits::BUFFER_BYTES {
        return Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY);
    }
    out.write(Obj::create(Buffer { size_bytes: info.size, address: OnceLock::new() }));
    Ok(())
}

pub fn get_requirements(_: &Obj<Device>, buffer: &Obj<Buffer>, out: Out<vk::MemoryRequirements>) {
    out.write(memory::requirements(buffer.size_bytes));
}

pub fn get_requirements2(
    _: &Obj<Device>,
    info: &Valid<vk::BufferMemoryRequirementsInfo2>,
    out: &mut Valid<vk::MemoryRequirements2>,
) {
    memory::fill_requirements(out, field!(info.buffer).object().size_bytes);
}

pub fn get_device_requirements(
    _: &Obj<Device>,
    info: &Valid<vk::DeviceBufferMemoryRequirements>,
    out: &mut Valid<vk::MemoryRequirements2>,
) {
    memory::fill_requirements(out, field!(info.p_create_info).get().map_or(0, |buffer| buffer.size));
}

pub fn bind(_: &Obj<Device>, buffer: &Obj<Buffer>, memory: &Obj<Memory>, offset_bytes: u64) -> VkResult<()> {
    let is_first = buffer.address.set(memory.place(offset_bytes, buffer.size_bytes)?).is_ok();
    debug_assert!(is_first, "VUID-vkBindBufferMemory-buffer-07459");
    Ok(())
}

pub fn bind2(device: &Obj<Device>, count: u32, infos: Array<vk::BindBufferMemoryInfo>) -> VkResult<()> {
    let mut infos = infos.items(count).iter();
    infos.try_for_each(|it| bind(device, field!(it.buffer).object(), field!(it.memory).object(), it.memory_offset))
}

pub fn get_address(_: &Obj<Device>, info: &Valid<vk::BufferDeviceAddressInfo>) -> u64 {
    field!(info.buffer).object().tail(0).address
}

/// Addresses cannot be captured and replayed, which zero says.
pub fn get_opaque_address(_: &Obj<Device>, _: &Valid<vk::BufferDeviceAddressInfo>) -> u64 {
    0
}

pub fn create_view(
    _: &Obj<Device>,
    info: &Valid<vk::BufferViewCreateInfo>,
    _: Allocator,
    out: Out<vk::BufferView>,
) -> VkResult<()> {
    let range = field!(info.buffer).object().range(info.offset, info.range);
    let view = texel::View::of_buffer(range.address, range.size_bytes, format::require(info.format)?);
    out.write(Obj::create(BufferView { view }));
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_stay_inside_the_buffer() {
        let buffer = Buffer { size_bytes: 100, address: OnceLock::new() };
        assert_eq!(buffer.tail(8), BufferRange::default());
        buffer.address.set(1000).unwrap();
        assert_eq!(buffer.range(8, 16), BufferRange { address: 1008, size_bytes: 16 });
        assert_eq!(buffer.range(90, 16), BufferRange { address: 1090, size_bytes: 10 });
        assert_eq!(buffer.tail(u64::MAX), BufferRange { address: 1100, size_bytes: 0 });
    }
}
