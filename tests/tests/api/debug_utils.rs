//! `VK_EXT_debug_utils`, through the loader and with none. The tests of `outcode explain` check names and labels.
#![allow(unsafe_code)]

use std::ffi::{CStr, c_void};
use std::sync::atomic::{AtomicU32, Ordering};

use ash::ext::debug_utils;
use ash::vk::{self, DebugUtilsMessageSeverityFlagsEXT as Severity, DebugUtilsMessageTypeFlagsEXT as Type};
use outcode_tests::driver_manifest;

fn entries() -> [ash::Entry; 2] {
    let manifest: serde_json::Value = serde_json::from_slice(&std::fs::read(driver_manifest()).unwrap()).unwrap();
    let library = driver_manifest().parent().unwrap().join(manifest["ICD"]["library_path"].as_str().unwrap());
    [("libvulkan.so.1".into(), c"vkGetInstanceProcAddr"), (library, c"vk_icdGetInstanceProcAddr")].map(
        |(path, name)| {
            // SAFETY: these are the names and the type of the Vulkan API, and the library stays loaded.
            unsafe {
                let library = std::mem::ManuallyDrop::new(libloading::Library::new(path).unwrap());
                let get_instance_proc_addr = *library.get(name.to_bytes_with_nul()).unwrap();
                ash::Entry::from_static_fn(ash::StaticFn { get_instance_proc_addr })
            }
        },
    )
}

fn with_device(entry: &ash::Entry, extensions: &[&CStr], test: impl FnOnce(&ash::Instance, &ash::Device)) {
    let names: Vec<_> = extensions.iter().map(|name| name.as_ptr()).collect();
    let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
    // SAFETY: the calls are valid, and the test leaves no child object behind.
    unsafe {
        let info = vk::InstanceCreateInfo::default().enabled_extension_names(&names);
        let instance = entry.create_instance(&info, None).unwrap();
        let info = vk::DeviceCreateInfo::default().queue_create_infos(&queues);
        let device = instance.create_device(instance.enumerate_physical_devices().unwrap()[0], &info, None).unwrap();
        test(&instance, &device);
        device.destroy_device(None);
        instance.destroy_instance(None);
    }
}

unsafe extern "system" fn count(
    _: Severity,
    _: Type,
    _: *const vk::DebugUtilsMessengerCallbackDataEXT,
    counter: *mut c_void,
) -> vk::Bool32 {
    // SAFETY: the test passes a counter that outlives the messenger.
    unsafe { &*counter.cast::<AtomicU32>() }.fetch_add(1, Ordering::Relaxed);
    vk::FALSE
}

#[test]
fn a_messenger_gets_each_message_that_it_asked_for_once() {
    for entry in entries() {
        let counter = AtomicU32::new(0);
        with_device(&entry, &[debug_utils::NAME], |instance, _| {
            let utils = debug_utils::Instance::new(&entry, instance);
            let info = vk::DebugUtilsMessengerCreateInfoEXT::default()
                .message_severity(Severity::ERROR)
                .message_type(Type::PERFORMANCE)
                .pfn_user_callback(Some(count))
                .user_data(std::ptr::from_ref(&counter).cast_mut().cast());
            let data = vk::DebugUtilsMessengerCallbackDataEXT::default().message(c"hello");
            // SAFETY: the calls are valid.
            unsafe {
                let messenger = utils.create_debug_utils_messenger(&info, None).unwrap();
                utils.submit_debug_utils_message(Severity::ERROR, Type::PERFORMANCE, &data);
                utils.submit_debug_utils_message(Severity::INFO, Type::PERFORMANCE, &data);
                utils.submit_debug_utils_message(Severity::ERROR, Type::GENERAL, &data);
                utils.destroy_debug_utils_messenger(messenger, None);
                utils.submit_debug_utils_message(Severity::ERROR, Type::PERFORMANCE, &data);
            }
        });
        assert_eq!(counter.into_inner(), 1);
    }
}

#[test]
fn objects_that_the_loader_wraps_can_be_named() {
    for entry in entries() {
        with_device(&entry, &[debug_utils::NAME], |instance, device| {
            let (utils, named) =
                (debug_utils::Device::new(instance, device), vk::DebugUtilsObjectNameInfoEXT::default());
            // SAFETY: the calls are valid.
            unsafe {
                let physical = instance.enumerate_physical_devices().unwrap()[0];
                for info in [named.object_handle(instance.handle()), named.object_handle(physical)] {
                    assert_eq!(utils.set_debug_utils_object_name(&info.object_name(c"name")), Ok(()));
                }
            }
        });
    }
}

#[test]
fn the_commands_are_there_only_with_the_extension() {
    let [_, entry] = entries();
    for extensions in [&[][..], &[debug_utils::NAME]] {
        with_device(&entry, extensions, |instance, device| {
            // SAFETY: the device is live.
            let found =
                unsafe { instance.get_device_proc_addr(device.handle(), c"vkCmdEndDebugUtilsLabelEXT".as_ptr()) };
            assert_eq!(found.is_some(), !extensions.is_empty());
        });
    }
}
