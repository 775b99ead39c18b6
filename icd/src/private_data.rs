//! `VkPrivateDataSlot`. The values live in the objects, and so go with them.

use std::sync::atomic::{AtomicU64, Ordering};

use ash::vk;

use crate::device::Device;
use crate::ffi::{Allocator, Header, Obj, Out, Valid, object};

pub struct Slot {
    /// Never used twice, as an address may be.
    serial: u64,
}
object!(Slot, vk::PrivateDataSlot);

pub fn create(
    _: &Obj<Device>,
    _: &Valid<vk::PrivateDataSlotCreateInfo>,
    _: Allocator,
    out: Out<vk::PrivateDataSlot>,
) -> vk::Result {
    static SERIALS: AtomicU64 = AtomicU64::new(0);
    out.write(Obj::create(Slot { serial: SERIALS.fetch_add(1, Ordering::Relaxed) }));
    vk::Result::SUCCESS
}

pub fn set(_: &Obj<Device>, _: vk::ObjectType, object: &Header, slot: &Obj<Slot>, value: u64) -> vk::Result {
    let mut values = object.private_data.lock();
    values.retain(|&(serial, _)| serial != slot.serial);
    values.push((slot.serial, value));
    vk::Result::SUCCESS
}

pub fn get(_: &Obj<Device>, _: vk::ObjectType, object: &Header, slot: &Obj<Slot>, out: Out<u64>) {
    let values = object.private_data.lock();
    out.write(values.iter().find(|(serial, _)| *serial == slot.serial).map_or(0, |&(_, value)| value));
}
