//! Device memory, and buffers that stay mapped.

use std::rc::Rc;

use ash::vk;
use bytemuck::Pod;

use crate::error::During;
use crate::owned::Owned;
use crate::{Error, Gpu, Result};

/// A buffer in host-visible, coherent memory. Clones share it.
#[derive(Clone)]
pub struct Buffer {
    pub(crate) owned: Rc<Owned<vk::Buffer>>,
    memory: Rc<Owned<vk::DeviceMemory>>,
    mapped: *mut u8,
    size_bytes: usize,
}

impl Gpu {
    pub(crate) fn allocate(
        &self,
        needs: vk::MemoryRequirements,
        flags: vk::MemoryPropertyFlags,
    ) -> Result<Rc<Owned<vk::DeviceMemory>>> {
        // SAFETY: the physical device is this instance's.
        let memory = unsafe { self.instance().get_physical_device_memory_properties(self.physical_device()) };
        let index = (0..memory.memory_type_count)
            .filter(|index| needs.memory_type_bits >> index & 1 != 0)
            .find(|&index| memory.memory_types[index as usize].property_flags.contains(flags))
            .ok_or_else(|| Error::Unsupported(format!("{flags:?} memory")))?;
        let info = vk::MemoryAllocateInfo::default().allocation_size(needs.size).memory_type_index(index);
        // SAFETY: the memory type is one of the device's.
        let handle = unsafe { self.device().allocate_memory(&info, None) }.during("vkAllocateMemory")?;
        Ok(Owned::new(self, handle, ash::Device::free_memory, vec![]))
    }

    /// A buffer that holds `contents`. It can always be copied to and from, besides `usage`.
    pub fn buffer<T: Pod>(&self, usage: vk::BufferUsageFlags, contents: &[T]) -> Result<Buffer> {
        let buffer = self.zeroed_buffer(usage, size_of_val(contents))?;
        buffer.write(0, contents);
        Ok(buffer)
    }

    /// A buffer of zeroes. It can always be copied to and from, besides `usage`.
    pub fn zeroed_buffer(&self, usage: vk::BufferUsageFlags, size_bytes: usize) -> Result<Buffer> {
        let device = self.device();
        let usage = usage | vk::BufferUsageFlags::TRANSFER_SRC | vk::BufferUsageFlags::TRANSFER_DST;
        let info = vk::BufferCreateInfo::default().size(size_bytes.max(1) as u64).usage(usage);
        // SAFETY: the memory meets the new buffer's requirements, so the mapping covers `size_bytes`.
        unsafe {
            let handle = device.create_buffer(&info, None).during("vkCreateBuffer")?;
            let flags = vk::MemoryPropertyFlags::HOST_VISIBLE | vk::MemoryPropertyFlags::HOST_COHERENT;
            let memory = self
                .allocate(device.get_buffer_memory_requirements(handle), flags)
                .inspect_err(|_| device.destroy_buffer(handle, None))?;
            let owned = Owned::new(self, handle, ash::Device::destroy_buffer, vec![memory.clone()]);
            device.bind_buffer_memory(handle, memory.handle, 0).during("vkBindBufferMemory")?;
            let mapped = device.map_memory(memory.handle, 0, vk::WHOLE_SIZE, Default::default());
            let mapped = mapped.during("vkMapMemory")?.cast::<u8>();
            mapped.write_bytes(0, size_bytes);
            Ok(Buffer { owned, memory, mapped, size_bytes })
        }
    }
}

impl Buffer {
    /// The raw handle.
    pub fn raw(&self) -> vk::Buffer {
        self.owned.handle
    }

    /// The raw memory, which holds this buffer alone.
    pub fn raw_memory(&self) -> vk::DeviceMemory {
        self.memory.handle
    }

    /// The size that the buffer was made with.
    pub fn size_bytes(&self) -> usize {
        self.size_bytes
    }

    /// Overwrites part of the buffer. Panics if `values` do not fit.
    pub fn write<T: Pod>(&self, offset_bytes: usize, values: &[T]) {
        let bytes: &[u8] = bytemuck::cast_slice(values);
        assert!(offset_bytes <= self.size_bytes && bytes.len() <= self.size_bytes - offset_bytes, "write out of range");
        // SAFETY: the range was just checked, and no reference into the mapping is ever handed out.
        unsafe { self.mapped.add(offset_bytes).copy_from_nonoverlapping(bytes.as_ptr(), bytes.len()) }
    }

    /// Copies out as many whole values as the buffer holds.
    pub fn read<T: Pod>(&self) -> Vec<T> {
        let mut values = vec![T::zeroed(); self.size_bytes / size_of::<T>()];
        let bytes: &mut [u8] = bytemuck::cast_slice_mut(&mut values);
        // SAFETY: `bytes` is no longer than the mapping.
        unsafe { self.mapped.copy_to_nonoverlapping(bytes.as_mut_ptr(), bytes.len()) };
        values
    }
}
