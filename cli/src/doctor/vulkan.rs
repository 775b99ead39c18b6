//! The probes that use Vulkan.
#![allow(unsafe_code)]

use std::mem::ManuallyDrop;

use anyhow::{Context, Result, ensure};
use client::{DeviceOptions, Driver, Gpu, ash, vk};
use libloading::Library;
use outcode_core::settings::Settings;
use serde_json::{Value, json};

use crate::demo;
use crate::driver::LOADER_LIBRARY;

/// Opens the driver with no loader, and draws.
pub fn try_driver() -> Result<Value> {
    let library = manifest::find_library()?;
    let gpu = Gpu::open(&Driver::Library(library.clone()), &DeviceOptions::default())?;
    // SAFETY: the physical device is this instance's.
    let memory = unsafe { gpu.instance().get_physical_device_memory_properties(gpu.physical_device()) };
    let settings = Settings::get();
    Ok(json!({
        "library": library.to_string_lossy(),
        "release": version_text(gpu.properties().driver_version),
        "executor": settings.executor.name(),
        "threads": settings.threads,
        "heap_bytes": memory.memory_heaps[0].size,
        "drawing_error": demo::try_drawing(&gpu).err().map(|error| format!("{error:#}")),
    }))
}

/// Opens the first device through the loader, which the parent has told to use this driver.
pub fn try_loader() -> Result<Value> {
    let gpu = Gpu::open(&Driver::Loader, &DeviceOptions::default())?;
    ensure!(gpu.name().starts_with("Outcode"), "the loader gave {} when asked for Outcode", gpu.name());
    // SAFETY: the command has no preconditions.
    let loader_version = unsafe { gpu.entry().try_enumerate_instance_version() }?.unwrap_or(vk::API_VERSION_1_0);
    let device_version = gpu.properties().api_version;
    Ok(json!({
        "loader": version_text(loader_version),
        "vulkan": format!("{}.{}", vk::api_version_major(device_version), vk::api_version_minor(device_version)),
    }))
}

/// The devices that a plain Vulkan 1.0 program would list, in their order.
pub fn list_devices() -> Result<Value> {
    // SAFETY: the function has this type, the loader is never unloaded, and the instance outlives its devices' use.
    unsafe {
        let loader = ManuallyDrop::new(Library::new(LOADER_LIBRARY)?);
        let get_instance_proc_addr = *loader.get(b"vkGetInstanceProcAddr\0")?;
        let entry = ash::Entry::from_static_fn(ash::StaticFn { get_instance_proc_addr });
        let instance = match entry.create_instance(&vk::InstanceCreateInfo::default(), None) {
            Err(vk::Result::ERROR_INCOMPATIBLE_DRIVER) => return Ok(json!([])),
            outcome => outcome.context("vkCreateInstance failed")?,
        };
        let describe = |device| {
            let properties = instance.get_physical_device_properties(device);
            let name = properties.device_name_as_c_str().unwrap_or_default().to_string_lossy();
            json!({ "name": name, "is_cpu": properties.device_type == vk::PhysicalDeviceType::CPU })
        };
        // The loader fails this call when its drivers have no device between them.
        let devices = instance.enumerate_physical_devices().unwrap_or_default().into_iter().map(describe).collect();
        instance.destroy_instance(None);
        Ok(devices)
    }
}

fn version_text(version: u32) -> String {
    let parts = [vk::api_version_major, vk::api_version_minor, vk::api_version_patch];
    parts.map(|part| part(version).to_string()).join(".")
}
