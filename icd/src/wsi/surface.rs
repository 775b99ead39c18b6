//! `VkSurfaceKHR`: turns the application's native handles into a [`Window`].
#![allow(unsafe_code)]

use std::ffi::c_void;

use ash::prelude::VkResult;
use ash::vk::{self, Handle as _};
use host::process::Process;

use super::headless::Headless;
use super::wayland::{NativeSurface, WaylandWindow};
use super::window::Window;
use super::x11::{self, Connection, X11Window};
use crate::ffi::{Allocator, Argument, ICD_LOADER_MAGIC, Obj, Out, Shared, Valid, object};
use crate::instance::Instance;
use crate::physical_device::PhysicalDevice;
use crate::report::refuse;

pub struct Surface {
    pub window: Box<dyn Window>,
    process: Process,
}
object!(Surface, vk::SurfaceKHR);

/// An object of a window system's library, passed as an argument.
pub struct NativePointer(*mut c_void);

impl Argument for NativePointer {
    type Raw = *mut c_void;

    unsafe fn from_raw(pointer: *mut c_void) -> Self {
        Self(pointer)
    }
}

/// A surface that may be the loader's own. The loader passes that for a kind of surface which the driver does not make,
/// such as a display plane of another driver's.
pub struct AnySurface<'a>(pub Option<&'a Obj<Surface>>);

impl Argument for AnySurface<'_> {
    type Raw = vk::SurfaceKHR;

    unsafe fn from_raw(handle: vk::SurfaceKHR) -> Self {
        // SAFETY: the handle is null or live. The loader's starts with a small 32-bit number for its platform.
        unsafe {
            let is_ours = (handle.as_raw() as *const u32).as_ref() == Some(&(ICD_LOADER_MAGIC as u32));
            Self(is_ours.then(|| Obj::from_handle(handle)).flatten())
        }
    }
}

fn create(window: Result<impl Window + 'static, &libloading::Error>, out: Out<vk::SurfaceKHR>) -> VkResult<()> {
    let window = window.map_err(|error| {
        refuse(vk::Result::ERROR_INITIALIZATION_FAILED, format_args!("cannot create the surface: {error}"))
    })?;
    out.write(Obj::create(Surface { window: Box::new(window), process: Process::current() }));
    Ok(())
}

pub fn create_xcb(
    _: &Obj<Instance>,
    info: &Valid<vk::XcbSurfaceCreateInfoKHR>,
    _: Allocator,
    out: Out<vk::SurfaceKHR>,
) -> VkResult<()> {
    // SAFETY: the application keeps its connection open for as long as it uses the surface.
    let connection = unsafe { Connection::from_xcb(info.connection) };
    create(connection.map(|connection| X11Window { connection, id: info.window }), out)
}

pub fn create_xlib(
    _: &Obj<Instance>,
    info: &Valid<vk::XlibSurfaceCreateInfoKHR>,
    _: Allocator,
    out: Out<vk::SurfaceKHR>,
) -> VkResult<()> {
    // SAFETY: the application keeps its display open for as long as it uses the surface.
    let connection = unsafe { Connection::from_xlib(info.dpy) };
    // Xlib's `Window` is a long, of which the protocol uses 29 bits.
    create(connection.map(|connection| X11Window { connection, id: info.window as u32 }), out)
}

pub fn create_wayland(
    _: &Obj<Instance>,
    info: &Valid<vk::WaylandSurfaceCreateInfoKHR>,
    _: Allocator,
    out: Out<vk::SurfaceKHR>,
) -> VkResult<()> {
    // SAFETY: the application keeps both objects alive for as long as it uses the surface.
    create(unsafe { NativeSurface::new(info.display, info.surface) }.map(WaylandWindow::new), out)
}

pub fn create_headless(
    _: &Obj<Instance>,
    _: &Valid<vk::HeadlessSurfaceCreateInfoEXT>,
    _: Allocator,
    out: Out<vk::SurfaceKHR>,
) -> VkResult<()> {
    create(Ok(Headless), out)
}

/// The child of a `fork` must not use its parent's connection.
pub fn destroy(_: &Obj<Instance>, surface: Option<Shared<Surface>>, _: Allocator) {
    if surface.as_ref().is_some_and(|surface| !surface.process.is_current()) {
        std::mem::forget(surface);
    }
}

pub fn supports_xcb(_: &Obj<PhysicalDevice>, _family: u32, connection: NativePointer, visual: u32) -> vk::Bool32 {
    // SAFETY: the connection is open during the call.
    let connection = unsafe { Connection::from_xcb(connection.0) };
    connection.is_ok_and(|connection| x11::supports_visual(connection, visual)).into()
}

pub fn supports_xlib(
    _: &Obj<PhysicalDevice>,
    _family: u32,
    display: NativePointer,
    visual: vk::VisualID,
) -> vk::Bool32 {
    // SAFETY: the display is open during the call.
    let connection = unsafe { Connection::from_xlib(display.0) };
    connection.is_ok_and(|connection| x11::supports_visual(connection, visual)).into()
}

/// Every compositor has `wl_shm`.
pub fn supports_wayland(_: &Obj<PhysicalDevice>, _family: u32, _display: NativePointer) -> vk::Bool32 {
    vk::TRUE
}
