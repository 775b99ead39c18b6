//! All that the library exports: the loader's interface and our own queries. `outcode.h` is generated from this file.
#![allow(unsafe_code)]

use std::ffi::c_char;

use ash::vk::{self, PFN_vkVoidFunction};
use outcode_core::Fate;

use crate::ffi::trampoline;
use crate::loader;

/// Agrees on a version of the interface between the Vulkan loader and the driver.
///
/// # Safety
/// `version` points to the newest version that the caller knows, and receives the one to use.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vk_icdNegotiateLoaderICDInterfaceVersion(version: *mut u32) -> vk::Result {
    // SAFETY: by the caller's promise.
    unsafe { loader::negotiate_version(version) }
}

/// The driver's `vkGetInstanceProcAddr`. A program with no loader can find every command from it.
///
/// # Safety
/// As for `vkGetInstanceProcAddr`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vk_icdGetInstanceProcAddr(instance: vk::Instance, name: *const c_char) -> PFN_vkVoidFunction {
    // SAFETY: by the caller's promise.
    unsafe { trampoline(loader::instance_proc_addr)(instance, name) }
}

/// The same, but only for commands whose first parameter is a physical device.
///
/// # Safety
/// As for `vkGetInstanceProcAddr`, and the instance is not null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vk_icdGetPhysicalDeviceProcAddr(
    instance: vk::Instance,
    name: *const c_char,
) -> PFN_vkVoidFunction {
    // SAFETY: by the caller's promise.
    unsafe { trampoline(loader::physical_device_proc_addr)(instance, name) }
}

/// The number of fates that a primitive can meet. Fates are numbered from 0, and a later release only adds to the end.
#[unsafe(no_mangle)]
pub extern "C" fn outcode_fate_count() -> u32 {
    Fate::ALL.len() as u32
}

/// A short English name for a fate, or NULL past the last one. The string lasts as long as the library is loaded.
#[unsafe(no_mangle)]
pub extern "C" fn outcode_fate_name(fate: u32) -> *const c_char {
    Fate::ALL.get(fate as usize).map_or(std::ptr::null(), |fate| fate.name().as_ptr())
}

/// How many primitives have met a fate, on all devices of the process, since the library was loaded; 0 past the last
/// fate. Any thread may call it. A submission is fully counted once its fence is signalled.
#[unsafe(no_mangle)]
pub extern "C" fn outcode_fate_total(fate: u32) -> u64 {
    Fate::ALL.get(fate as usize).map_or(0, |fate| fate.total())
}
