//! The loader interface, and the look-up of commands by name. A program with no loader can start from
//! `vk_icdGetInstanceProcAddr` too.
#![allow(unsafe_code)]

use std::ffi::c_char;
use std::ops::RangeInclusive;
use std::sync::atomic::{AtomicU32, Ordering};

use ash::vk;

use crate::device::Device;
use crate::ffi::{Array, Obj, VoidFunction, erase, trampoline};
use crate::instance::Instance;
use crate::tables::commands::{self, Level, Provider};
use crate::tables::{extensions, version};

/// From version 3 on, the driver makes its own surface objects.
const INTERFACE_VERSIONS: RangeInclusive<u32> = 3..=7;
/// A loader with an older interface knows only Vulkan 1.0, and leaves it to the driver to refuse a later version.
const CHECKS_API_VERSION_SINCE: u32 = 5;

/// A program with no loader need not negotiate.
static AGREED_VERSION: AtomicU32 = AtomicU32::new(*INTERFACE_VERSIONS.end());

pub fn knows_only_vulkan_1_0() -> bool {
    AGREED_VERSION.load(Ordering::Relaxed) < CHECKS_API_VERSION_SINCE
}

/// # Safety
/// `version` points to the newest interface version that the loader knows.
pub unsafe extern "system" fn negotiate_version(version: *mut u32) -> vk::Result {
    // SAFETY: by the caller's promise.
    match unsafe { version.as_mut() } {
        Some(version) if *version >= *INTERFACE_VERSIONS.start() => {
            *version = (*version).min(*INTERFACE_VERSIONS.end());
            AGREED_VERSION.store(*version, Ordering::Relaxed);
            vk::Result::SUCCESS
        }
        _ => vk::Result::ERROR_INCOMPATIBLE_DRIVER,
    }
}

pub fn instance_proc_addr(instance: Option<&Obj<Instance>>, name: Array<c_char>) -> Option<VoidFunction> {
    match name.string().to_str().ok()? {
        "vk_icdNegotiateLoaderICDInterfaceVersion" => {
            Some(erase(negotiate_version as unsafe extern "system" fn(_) -> _))
        }
        "vk_icdGetPhysicalDeviceProcAddr" => Some(erase(trampoline(physical_device_proc_addr))),
        name => commands::find(name, |level, provider| match instance {
            Some(instance) => is_provided(instance, provider),
            None => level == Level::Global,
        }),
    }
}

pub fn physical_device_proc_addr(instance: &Obj<Instance>, name: Array<c_char>) -> Option<VoidFunction> {
    let name = name.string().to_str().ok()?;
    commands::find(name, |level, provider| level == Level::PhysicalDevice && is_provided(instance, provider))
}

/// Vulkan spec, `vkGetInstanceProcAddr`: instance extensions must be enabled, and device extensions only available.
fn is_provided(instance: &Instance, provider: Provider) -> bool {
    match provider {
        Provider::Core(_) => true,
        Provider::Extension(name) => {
            instance.extensions.contains(name) || extensions::device().any(|extension| extension.name == name)
        }
    }
}

pub fn device_proc_addr(device: &Obj<Device>, name: Array<c_char>) -> Option<VoidFunction> {
    commands::find(name.string().to_str().ok()?, |level, provider| {
        level == Level::Device
            && match provider {
                Provider::Core(minor) => minor <= device.minor_version.min(version::minor()),
                Provider::Extension(name) => device.extensions.contains(name),
            }
    })
}
