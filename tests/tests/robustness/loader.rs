//! What the loader's driver interface asks of a driver, where no loader on this system would show it.

use client::ash::khr;
use client::vk::Handle;
use client::*;

use super::support::*;

#[test]
fn a_loader_older_than_interface_5_gets_only_vulkan_1_0() {
    in_child(&[], || {
        // SAFETY: the symbols have these types, and each create info outlives its call.
        unsafe {
            let library = libloading::Library::new(manifest::find_library().unwrap()).unwrap();
            let name = b"vk_icdNegotiateLoaderICDInterfaceVersion";
            let negotiate = *library.get::<extern "system" fn(&mut u32) -> vk::Result>(name).unwrap();
            let get_instance_proc_addr = *library.get(b"vk_icdGetInstanceProcAddr").unwrap();
            let entry = ash::Entry::from_static_fn(ash::StaticFn { get_instance_proc_addr });
            for (mut interface, minor, is_taken) in [(4, 0, true), (4, 1, false), (5, 1, true), (7, 9, true)] {
                assert_eq!(negotiate(&mut interface), vk::Result::SUCCESS);
                let application = vk::ApplicationInfo::default().api_version(vk::make_api_version(0, 1, minor, 0));
                let instance =
                    entry.create_instance(&vk::InstanceCreateInfo::default().application_info(&application), None);
                let outcome = instance.map(|instance| instance.destroy_instance(None));
                assert_eq!(outcome, if is_taken { Ok(()) } else { Err(vk::Result::ERROR_INCOMPATIBLE_DRIVER) });
            }
        }
        Ok(())
    });
}

#[test]
fn a_surface_of_the_loaders_own_is_not_supported() {
    /// `VK_ICD_WSI_PLATFORM_DISPLAY`, with which such a surface starts.
    const DISPLAY_PLANE: u64 = 8;
    in_quiet_child(&[], || {
        let driver = Driver::Library(manifest::find_library().unwrap());
        let gpu = Gpu::open_with(&driver, &Default::default(), &[khr::surface::NAME])?;
        let (commands, object) = (khr::surface::Instance::new(gpu.entry(), gpu.instance()), [DISPLAY_PLANE, 0, 0, 0]);
        let surface = vk::SurfaceKHR::from_raw(object.as_ptr() as u64);
        // SAFETY: this is what the loader passes.
        let support = unsafe { commands.get_physical_device_surface_support(gpu.physical_device(), 0, surface) };
        assert_eq!(support, Ok(false));
        Ok(())
    });
}
