//! The rules of swapchains that hold on any window system.

use client::ash::khr;
use client::vk;

use super::fixture::{FORMAT, Fixture, chain_info, pattern};

#[test]
fn images_take_turns_and_keep_their_contents() {
    let fixture = Fixture::new();
    fixture.with_headless_surface(|surface| {
        let chain = fixture.swapchain(&chain_info(surface, 33, 17)).unwrap();
        assert_eq!(chain.images.len(), 3);
        for frame in 0..10 {
            let (index, suboptimal) = chain.acquire(u64::MAX).unwrap();
            assert_eq!((index, suboptimal), (u32::from(frame % 3), false));
            if frame >= 3 {
                assert!(fixture.read(chain.images[index as usize], chain.size) == pattern(chain.size, frame - 3));
            }
            assert_eq!(chain.present(index, frame), Ok(false));
        }
    });
}

#[test]
fn acquiring_fails_with_the_right_code() {
    let fixture = Fixture::new();
    fixture.with_headless_surface(|surface| {
        let old = fixture.swapchain(&chain_info(surface, 8, 8)).unwrap();
        let held = [(); 3].map(|()| old.acquire(0).unwrap().0);
        assert_eq!(old.acquire(0), Err(vk::Result::NOT_READY));
        assert_eq!(old.acquire(1_000_000), Err(vk::Result::TIMEOUT));

        let new = fixture.swapchain(&chain_info(surface, 9, 9).old_swapchain(old.raw)).unwrap();
        assert_eq!(old.present(held[0], 0), Ok(false));
        assert_eq!(old.acquire(0), Err(vk::Result::ERROR_OUT_OF_DATE_KHR));
        drop(old);
        assert_eq!(new.show(0), Ok(false));
    });
}

#[test]
fn an_image_bound_to_a_swapchain_shares_its_pixels() {
    let fixture = Fixture::new();
    fixture.with_headless_surface(|surface| {
        let formats = [FORMAT, vk::Format::B8G8R8A8_SRGB];
        let [mut chain_formats, mut image_formats] =
            [vk::ImageFormatListCreateInfo::default().view_formats(&formats); 2];
        let info = chain_info(surface, 37, 21)
            .flags(vk::SwapchainCreateFlagsKHR::MUTABLE_FORMAT)
            .push_next(&mut chain_formats);
        let chain = fixture.swapchain(&info).unwrap();
        let [_, (index, _)] = [(); 2].map(|()| chain.acquire(u64::MAX).unwrap());

        let mut of_swapchain = vk::ImageSwapchainCreateInfoKHR::default().swapchain(chain.raw);
        let alias_info = vk::ImageCreateInfo::default()
            .flags(vk::ImageCreateFlags::MUTABLE_FORMAT | vk::ImageCreateFlags::EXTENDED_USAGE)
            .image_type(vk::ImageType::TYPE_2D)
            .format(FORMAT)
            .extent(chain.size.into())
            .mip_levels(1)
            .array_layers(1)
            .samples(vk::SampleCountFlags::TYPE_1)
            .usage(info.image_usage)
            .push_next(&mut image_formats)
            .push_next(&mut of_swapchain);
        let mut binding = vk::BindImageMemorySwapchainInfoKHR::default().swapchain(chain.raw).image_index(index);
        // SAFETY: the image matches the swapchain's, and is idle when it is destroyed.
        unsafe {
            let alias = fixture.device.create_image(&alias_info, None).unwrap();
            let bind = vk::BindImageMemoryInfo::default().image(alias).push_next(&mut binding);
            fixture.device.bind_image_memory2(&[bind]).unwrap();
            fixture.paint(alias, chain.size, 5, &[]);
            fixture.device.destroy_image(alias, None);
        }
        assert!(fixture.read(chain.images[index as usize], chain.size) == pattern(chain.size, 5));
    });
}

#[test]
fn both_forms_of_each_query_agree() {
    let fixture = Fixture::new();
    let newer = khr::get_surface_capabilities2::Instance::new(&fixture.entry, &fixture.instance);
    // SAFETY: the extensions are enabled, and the surface is this instance's.
    fixture.with_headless_surface(|surface| unsafe {
        let info = vk::PhysicalDeviceSurfaceInfo2KHR::default().surface(surface);
        let mut capabilities = vk::SurfaceCapabilities2KHR::default();
        newer.get_physical_device_surface_capabilities2(fixture.physical, &info, &mut capabilities).unwrap();
        let capabilities = capabilities.surface_capabilities;
        assert_eq!(capabilities.current_extent, vk::Extent2D { width: u32::MAX, height: u32::MAX });
        assert_eq!(format!("{capabilities:?}"), format!("{:?}", fixture.capabilities(surface).unwrap()));

        let formats = fixture.surfaces.get_physical_device_surface_formats(fixture.physical, surface).unwrap();
        let mut formats2 = vec![vk::SurfaceFormat2KHR::default(); formats.len()];
        newer.get_physical_device_surface_formats2(fixture.physical, &info, &mut formats2).unwrap();
        assert_eq!(formats2.iter().map(|format| format.surface_format).collect::<Vec<_>>(), formats);
        assert!(formats.iter().any(|format| format.format == FORMAT));

        let mut group = vk::DeviceGroupPresentCapabilitiesKHR::default();
        fixture.swapchains.get_device_group_present_capabilities(&mut group).unwrap();
        assert_eq!(group.present_mask[..2], [1, 0]);
        assert_eq!(fixture.swapchains.get_device_group_surface_present_modes(surface), Ok(group.modes));
    });
}
