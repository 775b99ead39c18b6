//! The driver, linked into the target so that the fuzzer sees its coverage.

use std::ffi::{CStr, c_char};

use client::{DeviceOptions, Driver, Gpu, vk};
use vulkan_outcode as _;

unsafe extern "system" {
    fn vk_icdGetInstanceProcAddr(instance: vk::Instance, name: *const c_char) -> vk::PFN_vkVoidFunction;
}

pub fn open(extensions: &[&'static CStr]) -> Gpu {
    // The fuzzer's hook aborts on a panic in any thread. The driver's own would turn it into a result code.
    let abort = std::panic::take_hook();
    let options = DeviceOptions { extensions: extensions.to_vec(), ..Default::default() };
    let gpu = Gpu::open(&Driver::Linked(vk_icdGetInstanceProcAddr), &options);
    std::panic::set_hook(abort);
    gpu.expect("a device")
}
