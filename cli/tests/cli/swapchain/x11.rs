//! Presenting to an X server: exact pixels by either route, resizes, and the loss of the window or the server.

use std::cell::Cell;
use std::ffi::{CString, c_char, c_int, c_void};
use std::os::fd::AsRawFd;

use client::ash::khr;
use client::vk;
use x11rb::connection::Connection;
use x11rb::protocol::xproto::ConnectionExt;

use super::fixture::{Chain, Fixture, chain_info, pattern};
use crate::process::eventually;
use crate::servers::Xvfb;

const LOST: vk::Result = vk::Result::ERROR_SURFACE_LOST_KHR;

fn assert_shows(server: &Xvfb, window: u32, chain: &Chain<'_>, frame: u8) {
    assert_eq!(chain.show(frame), Ok(false));
    let expected = pattern(chain.size, frame);
    eventually(|| (server.screenshot(window)?.pixels == expected).then_some(()).ok_or(format!("no frame {frame}")));
}

/// Rows of an odd length, and enough of them to need several PutImage requests.
fn assert_presents_exactly(server: &Xvfb, shared_images: usize) {
    let (fixture, window) = (Fixture::new(), server.create_window(701, 333));
    fixture.with_xcb_surface(server.connection.get_raw_xcb_connection(), window, |surface| {
        let chain = fixture.swapchain(&chain_info(surface, 701, 333)).unwrap();
        (0..5).for_each(|frame| assert_shows(server, window, &chain, frame));
        assert_eq!(server.shared_images(), shared_images);
    });
    eventually(|| (server.shared_images() == 0).then_some(()).ok_or("the server still has the images".into()));
}

#[test]
fn pixels_arrive_through_shared_memory() {
    assert_presents_exactly(&Xvfb::start(), 3);
}

#[test]
fn pixels_arrive_without_shared_memory() {
    assert_presents_exactly(&Xvfb::start_with(24, &["-extension", "MIT-SHM"]), 0);
}

#[test]
fn pixels_arrive_through_xlib_until_the_server_goes_away() {
    let (mut server, fixture) = (Xvfb::start(), Fixture::new());
    let window = server.create_window(64, 48);
    // SAFETY: the types are those of Xlib.h, the library stays loaded, and the display is never closed.
    unsafe {
        let xlib = Box::leak(Box::new(libloading::Library::new("libX11.so.6").unwrap()));
        assert_ne!(xlib.get::<extern "C" fn() -> c_int>(b"XInitThreads\0").unwrap()(), 0);
        let name = CString::new(server.display.clone()).unwrap();
        let display =
            xlib.get::<extern "C" fn(*const c_char) -> *mut c_void>(b"XOpenDisplay\0").unwrap()(name.as_ptr());
        assert!(!display.is_null());
        let info = vk::XlibSurfaceCreateInfoKHR::default().dpy(display).window(window.into());
        let surface =
            khr::xlib_surface::Instance::new(&fixture.entry, &fixture.instance).create_xlib_surface(&info, None);
        fixture.with_surface(surface, |surface| {
            let chain = fixture.swapchain(&chain_info(surface, 64, 48)).unwrap();
            assert_shows(&server, window, &chain, 1);
            // Xlib keeps this request back. Were it made to send it to a dead server, it would end the program.
            xlib.get::<extern "C" fn(*mut c_void) -> c_int>(b"XNoOp\0").unwrap()(display);
            server.stop();
            assert_eq!(fixture.capabilities(surface).err(), Some(LOST));
            assert_eq!((0..4).find_map(|frame| chain.show(frame).err()), Some(LOST));
        });
    }
}

#[test]
fn a_resize_is_reported_and_a_new_swapchain_fills_the_window() {
    let (server, fixture) = (Xvfb::start(), Fixture::new());
    let window = server.create_window(100, 80);
    fixture.with_xcb_surface(server.connection.get_raw_xcb_connection(), window, |surface| {
        let mut chain = fixture.swapchain(&chain_info(surface, 100, 80)).unwrap();
        for (width, height) in [(333, 200), (7, 5)] {
            server.resize(window, width, height);
            assert_eq!(fixture.capabilities(surface).unwrap().current_extent, vk::Extent2D { width, height });
            // With three images, the fourth frame cannot start before the first has been shown.
            assert!((0..4).any(|frame| chain.show(frame).unwrap()), "the resize went unreported");
            chain = fixture.swapchain(&chain_info(surface, width, height).old_swapchain(chain.raw)).unwrap();
            assert_shows(&server, window, &chain, 9);
        }
    });
}

fn assert_loss_is_reported(lose: impl FnOnce(&mut Xvfb, u32)) -> Xvfb {
    let (mut server, fixture) = (Xvfb::start(), Fixture::new());
    let window = server.create_window(40, 30);
    fixture.with_xcb_surface(server.connection.get_raw_xcb_connection(), window, |surface| {
        let chain = fixture.swapchain(&chain_info(surface, 40, 30)).unwrap();
        assert_shows(&server, window, &chain, 0);
        lose(&mut server, window);
        assert_eq!((0..4).find_map(|frame| chain.show(frame).err()), Some(LOST));
        assert_eq!(fixture.capabilities(surface).err(), Some(LOST));
        assert_eq!(fixture.swapchain(&chain_info(surface, 40, 30).old_swapchain(chain.raw)).err(), Some(LOST));
    });
    server
}

#[test]
fn a_server_that_goes_away_is_a_lost_surface() {
    assert_loss_is_reported(|server, _| server.stop());
}

/// The server may go between the driver's look at the socket and its write. Shutting the socket has the same effect.
#[test]
fn a_write_to_a_broken_connection_raises_no_sigpipe() {
    thread_local!(static IS_SIGNALLED: Cell<bool> = const { Cell::new(false) });
    extern "C" fn note(_: c_int) {
        IS_SIGNALLED.set(true);
    }
    let (server, fixture) = (Xvfb::start(), Fixture::new());
    fixture.with_xcb_surface(server.connection.get_raw_xcb_connection(), server.create_window(8, 8), |surface| {
        let chain = fixture.swapchain(&chain_info(surface, 8, 8)).unwrap();
        // A server that is running would answer the shutdown by closing its own end.
        server.signal(rustix::process::Signal::STOP);
        // SAFETY: the handler only sets a flag of its own thread, and the socket is this test's.
        unsafe {
            libc::signal(libc::SIGPIPE, note as *const () as libc::sighandler_t);
            libc::shutdown(server.connection.as_raw_fd(), libc::SHUT_WR);
        }
        let outcome = fixture.capabilities(surface).err();
        drop(chain);
        server.signal(rustix::process::Signal::CONT);
        assert_eq!((outcome, IS_SIGNALLED.get()), (Some(LOST), false));
    });
}

#[test]
fn a_destroyed_window_is_a_lost_surface_and_the_program_sees_no_x_error() {
    let server =
        assert_loss_is_reported(|server, window| server.connection.destroy_window(window).unwrap().check().unwrap());
    server.connection.get_input_focus().unwrap().reply().unwrap();
    let event = server.connection.poll_for_event().unwrap();
    assert!(event.is_none(), "{event:?}");
}

#[test]
fn only_visuals_with_eight_bit_channels_are_supported() {
    let fixture = Fixture::new();
    for (depth, expected) in [(16, false), (24, true), (30, false)] {
        let server = Xvfb::start_with(depth, &[]);
        fixture.with_xcb_surface(server.connection.get_raw_xcb_connection(), server.create_window(8, 8), |surface| {
            // SAFETY: the surface is this instance's.
            let supported =
                unsafe { fixture.surfaces.get_physical_device_surface_support(fixture.physical, 0, surface) };
            assert_eq!(supported, Ok(expected), "depth {depth}");
        });
    }
}
