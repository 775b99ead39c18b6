//! `VkInstance`. Making one and listing its device start no thread.

use std::ffi::c_char;

use ash::prelude::VkResult;
use ash::vk;
use parking_lot::Mutex;

use crate::debug_utils::{self, Messenger};
use crate::ffi::{Allocator, Array, Obj, Out, Shared, Valid, field, object};
use crate::physical_device::PhysicalDevice;
use crate::report::{refuse, report_panics};
use crate::tables::extensions::{self, Enabled};
use crate::tables::version;

pub struct Instance {
    pub extensions: Enabled,
    pub messengers: Mutex<Vec<Shared<Messenger>>>,
    physical_device: Shared<PhysicalDevice>,
}
object!(Instance, vk::Instance);

pub fn create(info: &Valid<vk::InstanceCreateInfo>, _: Allocator, out: Out<vk::Instance>) -> VkResult<()> {
    report_panics();
    let names = field!(info.pp_enabled_extension_names).items(info.enabled_extension_count);
    let extensions = Enabled::new(names, extensions::instance())?;
    let asked = field!(info.p_application_info).get().map_or(0, |application| application.api_version);
    let application_minor_version =
        if vk::api_version_major(asked) > 1 { u32::MAX } else { vk::api_version_minor(asked) };
    if application_minor_version > 0 && crate::loader::knows_only_vulkan_1_0() {
        return Err(refuse(
            vk::Result::ERROR_INCOMPATIBLE_DRIVER,
            "this Vulkan loader is too old for a version above 1.0",
        ));
    }
    if let Some(application) = field!(info.p_application_info).get() {
        crate::explain::note_engine(&debug_utils::text(field!(application.p_engine_name)));
    }
    let has_debug_utils = extensions.contains(debug_utils::EXTENSION);
    let physical_device = Obj::new(PhysicalDevice { application_minor_version, has_debug_utils });
    out.write(Obj::create(Instance { extensions, messengers: Mutex::default(), physical_device }));
    Ok(())
}

pub fn destroy(_: Option<Shared<Instance>>, _: Allocator) {}

pub fn enumerate_version(out: Out<u32>) -> vk::Result {
    out.write(version::NEWEST);
    vk::Result::SUCCESS
}

pub fn enumerate_extensions(
    layer: Array<c_char>,
    count: &mut Valid<u32>,
    out: Out<vk::ExtensionProperties>,
) -> vk::Result {
    extensions::enumerate(extensions::instance(), layer.string(), count, &out)
}

pub fn enumerate_layers(count: &mut Valid<u32>, out: Out<vk::LayerProperties>) -> vk::Result {
    out.enumerate(count, &[])
}

pub fn enumerate_devices(instance: &Obj<Instance>, count: &mut Valid<u32>, out: Out<vk::PhysicalDevice>) -> vk::Result {
    out.enumerate(count, &[instance.physical_device.handle()])
}

pub fn enumerate_device_groups(
    instance: &Obj<Instance>,
    count: &mut Valid<u32>,
    out: Out<vk::PhysicalDeviceGroupProperties>,
) -> vk::Result {
    out.enumerate_into(count, &[instance.physical_device.handle()], |group, &device| {
        group.physical_device_count = 1;
        group.physical_devices = Default::default();
        group.physical_devices[0] = device;
        group.subset_allocation = vk::FALSE;
    })
}
