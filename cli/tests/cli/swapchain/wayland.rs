//! Presenting to a Wayland compositor. The pixels are checked by the test of `vkcube`, which has a real window.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::os::fd::IntoRawFd;
use std::os::unix::net::UnixStream;
use std::ptr;

use client::ash::khr;
use client::vk;

use super::fixture::{Fixture, chain_info};
use crate::servers::Weston;

type Proxy = *mut c_void;
type Construct = unsafe extern "C" fn(Proxy, u32, *const c_void, u32, ...) -> Proxy;
const COMPOSITOR: &CStr = c"wl_compositor";
/// The first version with damage in buffer coordinates.
const COMPOSITOR_VERSION: u32 = 4;
const DISPLAY_SYNC: u32 = 0;
const DISPLAY_GET_REGISTRY: u32 = 1;
const REGISTRY_BIND: u32 = 0;
const COMPOSITOR_CREATE_SURFACE: u32 = 0;

unsafe extern "C" fn note_compositor(found: *mut u32, _: Proxy, name: u32, interface: *const c_char, _version: u32) {
    // SAFETY: the library passes a string, and the pointer that was registered.
    unsafe {
        if CStr::from_ptr(interface) == COMPOSITOR {
            *found = name;
        }
    }
}

/// A display, and a surface with no role. Both last until the process ends.
fn connect(weston: &Weston) -> (Proxy, Proxy) {
    // SAFETY: the types and requests are those of libwayland-client, and the registry is dispatched only here.
    unsafe {
        let library = Box::leak(Box::new(libloading::Library::new("libwayland-client.so.0").unwrap()));
        let interface = |name: &str| *library.get::<*const c_void>(format!("{name}_interface").as_bytes()).unwrap();
        let connect = library.get::<extern "C" fn(c_int) -> Proxy>(b"wl_display_connect_to_fd").unwrap();
        let construct = library.get::<Construct>(b"wl_proxy_marshal_constructor_versioned").unwrap();
        let listen =
            library.get::<extern "C" fn(Proxy, *const *const (), *mut u32) -> c_int>(b"wl_proxy_add_listener").unwrap();
        let round_trip = library.get::<extern "C" fn(Proxy) -> c_int>(b"wl_display_roundtrip").unwrap();

        let new_id: Proxy = ptr::null_mut();
        let display = connect(UnixStream::connect(weston.socket()).unwrap().into_raw_fd());
        let registry = construct(display, DISPLAY_GET_REGISTRY, interface("wl_registry"), 1, new_id);
        let (listener, mut name) = ([note_compositor as *const (), ptr::null()], 0);
        listen(registry, listener.as_ptr(), &raw mut name);
        assert!(round_trip(display) >= 0);
        let (version, wanted) = (COMPOSITOR_VERSION, COMPOSITOR.as_ptr());
        let compositor =
            construct(registry, REGISTRY_BIND, interface("wl_compositor"), version, name, wanted, version, new_id);
        (display, construct(compositor, COMPOSITOR_CREATE_SURFACE, interface("wl_surface"), version, new_id))
    }
}

#[test]
fn a_hidden_surface_keeps_presenting_until_the_compositor_goes_away() {
    const LOST: vk::Result = vk::Result::ERROR_SURFACE_LOST_KHR;
    let (weston, fixture) = (Weston::start(), Fixture::new());
    let (display, native_surface) = connect(&weston);
    let info = vk::WaylandSurfaceCreateInfoKHR::default().display(display).surface(native_surface);
    let commands = khr::wayland_surface::Instance::new(&fixture.entry, &fixture.instance);
    // SAFETY: the extension is enabled, and the native objects are never destroyed.
    fixture.with_surface(unsafe { commands.create_wayland_surface(&info, None) }, |surface| {
        // More frames than images, so the compositor must be heard to release some.
        let paced = fixture.swapchain(&chain_info(surface, 31, 20)).unwrap();
        (0..5).for_each(|frame| assert_eq!(paced.show(frame), Ok(false)));
        let info = chain_info(surface, 50, 60).present_mode(vk::PresentModeKHR::MAILBOX).min_image_count(2);
        let unpaced = fixture.swapchain(&info.old_swapchain(paced.raw)).unwrap();
        drop(paced);
        (0..50).for_each(|frame| assert_eq!(unpaced.show(frame), Ok(false)));

        drop(weston);
        assert_eq!(fixture.capabilities(surface).err(), Some(LOST));
        assert_eq!((0..3).find_map(|frame| unpaced.show(frame).err()), Some(LOST));
    });
}

/// How many objects the compositor holds for this connection. New ones take the free numbers first.
fn object_count(display: Proxy) -> u32 {
    const PROBES: u32 = 100;
    // SAFETY: the types and the request are those of libwayland-client.
    unsafe {
        let library = libloading::Library::new("libwayland-client.so.0").unwrap();
        let construct = library.get::<Construct>(b"wl_proxy_marshal_constructor_versioned").unwrap();
        let callback = *library.get::<*const c_void>(b"wl_callback_interface").unwrap();
        let id_of = library.get::<extern "C" fn(Proxy) -> u32>(b"wl_proxy_get_id").unwrap();
        assert!(library.get::<extern "C" fn(Proxy) -> c_int>(b"wl_display_roundtrip").unwrap()(display) >= 0);
        let probe = |_| id_of(construct(display, DISPLAY_SYNC, callback, 1, ptr::null_mut::<c_void>()));
        (0..PROBES).map(probe).max().unwrap() - PROBES
    }
}

#[test]
fn swapchains_leave_nothing_behind_in_the_compositor() {
    let (weston, fixture) = (Weston::start(), Fixture::new());
    let (display, native_surface) = connect(&weston);
    let info = vk::WaylandSurfaceCreateInfoKHR::default().display(display).surface(native_surface);
    let commands = khr::wayland_surface::Instance::new(&fixture.entry, &fixture.instance);
    // SAFETY: the extension is enabled, and the native objects are never destroyed.
    fixture.with_surface(unsafe { commands.create_wayland_surface(&info, None) }, |surface| {
        let info = chain_info(surface, 8, 8).present_mode(vk::PresentModeKHR::MAILBOX);
        (0..30).for_each(|frame| assert_eq!(fixture.swapchain(&info).unwrap().show(frame), Ok(false)));
        // The test's display, registry, compositor and surface, and the driver's registry and `wl_shm`.
        assert_eq!(object_count(display), 6);
    });
}
