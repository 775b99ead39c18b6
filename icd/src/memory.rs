//! `VkDeviceMemory`: zeroed pages from the system, or the application's own. A device address is a host address.
#![allow(unsafe_code)]

use std::ffi::c_void;

use ash::prelude::VkResult;
use ash::vk::{self, ExternalMemoryHandleTypeFlags as HandleType};
use outcode_core::settings::Settings;
use rustix::mm::{self, Advice, MapFlags, MprotectFlags, ProtFlags};

use crate::device::Device;
use crate::ffi::{Allocator, Array, Obj, Out, Valid, object};
use crate::heap::{Heap, Reservation};
use crate::report::refuse;
use crate::tables::limits;

/// There is one memory type.
const TYPE_BITS: u32 = 1;
/// Readable bytes past the end, so that a vector load may start at the last byte.
const SLACK_BYTES: usize = 64;
const HUGE_PAGE_BYTES: usize = 2 << 20;
/// A whole number of pages on any CPU.
const GUARD_BYTES: usize = 64 << 10;

pub struct Memory {
    address: u64,
    size_bytes: u64,
    /// `None` for imported memory.
    _pages: Option<Pages>,
}
object!(Memory, vk::DeviceMemory);

struct Pages {
    address: usize,
    length_bytes: usize,
    /// Where the memory starts in the mapping.
    offset_bytes: usize,
    _reservation: Reservation<'static>,
}

impl Pages {
    fn map(size_bytes: u64) -> Option<Self> {
        let reservation = Heap::get().reserve(size_bytes)?;
        let (size_bytes, is_guarded) = (usize::try_from(size_bytes).ok()?, Settings::get().debug.guard_pages);
        let length_bytes = if is_guarded {
            size_bytes.checked_next_multiple_of(GUARD_BYTES)?.checked_add(2 * GUARD_BYTES)?
        } else {
            size_bytes.checked_add(SLACK_BYTES)?
        };
        let access = ProtFlags::READ | ProtFlags::WRITE;
        // SAFETY: a new mapping, at an address that the system chooses, disturbs nothing.
        let start =
            unsafe { mm::mmap_anonymous(std::ptr::null_mut(), length_bytes, access, MapFlags::PRIVATE) }.ok()?;
        if length_bytes >= HUGE_PAGE_BYTES {
            // SAFETY: the range is the new mapping, and this advice changes no contents.
            let _ = unsafe { mm::madvise(start, length_bytes, Advice::LinuxHugepage) };
        }
        let pages = Self { address: start as usize, length_bytes, offset_bytes: 0, _reservation: reservation };
        if is_guarded { pages.guard(size_bytes) } else { Some(pages) }
    }

    /// Forbids both ends of the mapping, and puts the memory as near to the far one as its alignment allows.
    fn guard(mut self, size_bytes: usize) -> Option<Self> {
        let end = self.length_bytes - GUARD_BYTES;
        for guard in [self.address, self.address + end] {
            // SAFETY: the range is part of this mapping, which nothing uses yet.
            unsafe { mm::mprotect(guard as *mut c_void, GUARD_BYTES, MprotectFlags::empty()) }.ok()?;
        }
        self.offset_bytes = end - size_bytes.next_multiple_of(limits::RESOURCE_ALIGNMENT_BYTES as usize);
        Some(self)
    }
}

impl Drop for Pages {
    fn drop(&mut self) {
        // SAFETY: this is the mapping from `map`, and by VUID-vkFreeMemory-memory-00677 no work uses it any more.
        let _ = unsafe { mm::munmap(self.address as *mut c_void, self.length_bytes) };
    }
}

impl Memory {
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
        Memory { address: import.p_host_pointer as u64, size_bytes, _pages: None }
    } else {
        let pages = Pages::map(size_bytes).ok_or(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY)?;
        Memory { address: (pages.address + pages.offset_bytes) as u64, size_bytes, _pages: Some(pages) }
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
