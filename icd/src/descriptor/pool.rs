//! `VkDescriptorPool`. It owns and counts its sets; each has an allocation of its own, so a pool never fragments.

use ash::prelude::VkResult;
use ash::vk;
use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use super::{DescriptorSet, SetMemory};
use crate::device::Device;
use crate::ffi::{Allocator, Array, Obj, Out, Shared, Valid, field, object};
use crate::heap::room_in_pool;

pub struct DescriptorPool {
    max_sets: usize,
    sets: Mutex<FxHashMap<vk::DescriptorSet, Shared<DescriptorSet>>>,
}
object!(DescriptorPool, vk::DescriptorPool);

pub fn create(
    _: &Obj<Device>,
    info: &Valid<vk::DescriptorPoolCreateInfo>,
    _: Allocator,
    out: Out<vk::DescriptorPool>,
) -> vk::Result {
    out.write(Obj::create(DescriptorPool { max_sets: info.max_sets as usize, sets: Mutex::default() }));
    vk::Result::SUCCESS
}

pub fn reset(_: &Obj<Device>, pool: &Obj<DescriptorPool>, _: vk::DescriptorPoolResetFlags) -> vk::Result {
    pool.sets.lock().clear();
    vk::Result::SUCCESS
}

pub fn allocate(
    _: &Obj<Device>,
    info: &Valid<vk::DescriptorSetAllocateInfo>,
    out: Out<vk::DescriptorSet>,
) -> VkResult<()> {
    let layouts = field!(info.p_set_layouts).items(info.descriptor_set_count);
    // After a failure every handle must be null.
    (0..layouts.len()).for_each(|index| out.write_at(index, vk::DescriptorSet::null()));
    let pool = field!(info.descriptor_pool).object();
    let mut owned = pool.sets.lock();
    if owned.len() + layouts.len() > pool.max_sets {
        return Err(vk::Result::ERROR_OUT_OF_POOL_MEMORY);
    }
    room_in_pool(&mut owned, layouts.len())?;
    let counts = info.next::<vk::DescriptorSetVariableDescriptorCountAllocateInfo>();
    let counts = counts.map_or(&[][..], |it| field!(it.p_descriptor_counts).values(it.descriptor_set_count));
    let counts = counts.iter().copied().chain(std::iter::repeat(0));
    let memories = layouts.iter().zip(counts).map(|(layout, count)| SetMemory::new(layout.object().share(), count));
    for (index, memory) in memories.collect::<VkResult<Vec<_>>>()?.into_iter().enumerate() {
        let set = Obj::new(DescriptorSet { memory });
        out.write_at(index, set.handle());
        owned.insert(set.handle(), set);
    }
    Ok(())
}

pub fn free(_: &Obj<Device>, pool: &Obj<DescriptorPool>, count: u32, sets: Array<vk::DescriptorSet>) -> vk::Result {
    let mut owned = pool.sets.lock();
    for set in sets.values(count) {
        owned.remove(set);
    }
    vk::Result::SUCCESS
}
