//! `VkDeviceMemory`: zeroed pages from the system, or the application's own. A device address is a host address.

use std::ffi::c_void;

use ash::prelude::VkResult;
use ash::vk::{self, ExternalMemoryHandleTypeFlags as HandleType};

use crate::device::Device;
use crate::ffi::{Allocator, Array, Obj, Out, Valid, object};
use crate::heap::{Heap, Reservation};
use crate::pages::Pages;
use crate::report::refuse;
use crate::tables::limits;

/// There is one memory type.
const TYPE_BITS: u32 = 1;

pub struct Memory {
    address: u64,
    size_bytes: u64,
    /// `None` for imported memory.
    pages: Option<(Pages, Reservation<'static>)>,
}
object!(Memory, vk::DeviceMemory);

impl Memory {
    pub fn is_imported(&self) -> bool {
        self.pages.is_none()
    }

    /// The address of a resource that is being bound. One that does not fit is refused, since shaders are kept
    /// inside their resources and nothing else.
    pub fn place(&self, offset_bytes: u64, size_bytes: u64) -> VkResult<u64> {
        if offset_bytes.checked_add(size_bytes).is_some_and(|end| end <= self.size_bytes) {
            return Ok(self.address + offset_bytes);
        }
        let reason = format!("{size_bytes} bytes at offset {offset_bytes} do not fit in memory of {}", self.size_bytes);
        Err(refuse(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY, reason))
    }
}

/// What a buffer or image of this size needs.
pub fn requirements(size_bytes: u64) -> vk::MemoryRequirements {
    let alignment = limits::RESOURCE_ALIGNMENT_BYTES;
    let size = size_bytes.checked_next_multiple_of(alignment).unwrap_or(u64::MAX);
    vk::MemoryRequirements { size, alignment, memory_type_bits: TYPE_BITS }
}

pub fn fill_requirements(out: &mut Valid<vk::MemoryRequirements2>, size_bytes: u64) {
    out.memory_requirements = requirements(size_bytes);
    if let Some(dedicated) = out.next_mut::<vk::MemoryDedicatedRequirements>() {
        dedicated.prefers_dedicated_allocation = vk::FALSE;
        dedicated.requires_dedicated_allocation = vk::FALSE;
    }
}

/// `None` unless memory with this type of handle can be imported.
pub fn external_properties(handle_type: HandleType) -> Option<vk::ExternalMemoryProperties> {
    (handle_type == HandleType::HOST_ALLOCATION_EXT).then_some(vk::ExternalMemoryProperties {
        external_memory_features: vk::ExternalMemoryFeatureFlags::IMPORTABLE,
        export_from_imported_handle_types: HandleType::empty(),
        compatible_handle_types: handle_type,
    })
}

fn check_importable(handle_type: HandleType) -> VkResult<()> {
    external_properties(handle_type).map(drop).ok_or(vk::Result::ERROR_INVALID_EXTERNAL_HANDLE)
}

pub fn allocate(
    _: &Obj<Device>,
    info: &Valid<vk::MemoryAllocateInfo>,
    _: Allocator,
    out: Out<vk::DeviceMemory>,
) -> VkResult<()> {
    let size_bytes = info.allocation_size;
    let import = info.next::<vk::ImportMemoryHostPointerInfoEXT>().filter(|import| !import.handle_type.is_empty());
    let memory = if let Some(import) = import {
        check_importable(import.handle_type)?;
        Memory { address: import.p_host_pointer as u64, size_bytes, pages: None }
    } else {
        let reservation = Heap::get().reserve(size_bytes).ok_or(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY)?;
        let pages = Pages::map(size_bytes).ok_or(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY)?;
        Memory { address: pages.address(), size_bytes, pages: Some((pages, reservation)) }
    };
    out.write(Obj::create(memory));
    Ok(())
}

pub fn map(
    _: &Obj<Device>,
    memory: &Obj<Memory>,
    offset_bytes: u64,
    _size_bytes: u64,
    _: vk::MemoryMapFlags,
    out: Out<*mut c_void>,
) -> vk::Result {
    out.write((memory.address + offset_bytes) as *mut c_void);
    vk::Result::SUCCESS
}

pub fn unmap(_: &Obj<Device>, _: &Obj<Memory>) {}

/// Flushing and invalidating: the memory is coherent.
pub fn synchronize_ranges(_: &Obj<Device>, _: u32, _: Array<vk::MappedMemoryRange>) -> vk::Result {
    vk::Result::SUCCESS
}

pub fn get_commitment(_: &Obj<Device>, memory: &Obj<Memory>, out: Out<u64>) {
    out.write(memory.size_bytes);
}

pub fn get_host_pointer_properties(
    _: &Obj<Device>,
    handle_type: HandleType,
    _: Array<c_void>,
    out: &mut Valid<vk::MemoryHostPointerPropertiesEXT>,
) -> VkResult<()> {
    check_importable(handle_type)?;
    out.memory_type_bits = TYPE_BITS;
    Ok(())
}

/// Addresses cannot be captured and replayed, which zero says.
pub fn get_opaque_address(_: &Obj<Device>, _: &Valid<vk::DeviceMemoryOpaqueCaptureAddressInfo>) -> u64 {
    0
}
