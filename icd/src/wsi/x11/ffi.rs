//! The parts of libxcb, libxcb-shm and libX11-xcb that presenting needs.
#![allow(unsafe_code, non_snake_case)]

use std::ffi::{c_int, c_uint, c_void};

use crate::wsi::library::{Global, client_library};

/// An `xcb_connection_t *`.
pub type RawConnection = *mut c_void;

/// Names a request that has been sent. All of xcb's cookie types have this layout.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Cookie {
    pub sequence: c_uint,
}

/// The signature of every `xcb_*_reply` function. The caller frees both the reply and the error.
pub type ReadReply<T> = unsafe extern "C" fn(RawConnection, Cookie, error: *mut *mut c_void) -> *mut T;

// Replies are declared up to the last field that is read.

#[derive(Clone, Copy)]
#[repr(C)]
pub struct GeometryReply {
    _response_type: u8,
    pub depth: u8,
    _sequence: u16,
    _length: u32,
    _root: u32,
    _position: [i16; 2],
    pub width: u16,
    pub height: u16,
}

#[derive(Clone, Copy)]
#[repr(C)]
pub struct WindowAttributesReply {
    _header: [u32; 2],
    pub visual: u32,
}

#[derive(Clone, Copy)]
#[repr(C)]
pub struct ExtensionReply {
    _header: [u32; 2],
    pub present: u8,
}

#[derive(Clone, Copy)]
#[repr(C)]
pub struct ShmVersionReply {
    _header: [u32; 2],
    pub major: u16,
    pub minor: u16,
}

client_library! {
    /// The core protocol.
    Xcb from "libxcb.so.1" {
        xcb_get_setup: unsafe extern "C" fn(RawConnection) -> *const u8,
        xcb_connection_has_error: unsafe extern "C" fn(RawConnection) -> c_int,
        xcb_get_file_descriptor: unsafe extern "C" fn(RawConnection) -> c_int,
        xcb_get_maximum_request_length: unsafe extern "C" fn(RawConnection) -> u32,
        xcb_get_extension_data: unsafe extern "C" fn(RawConnection, extension: Global) -> *const ExtensionReply,
        xcb_generate_id: unsafe extern "C" fn(RawConnection) -> u32,
        xcb_flush: unsafe extern "C" fn(RawConnection) -> c_int,
        xcb_request_check: unsafe extern "C" fn(RawConnection, Cookie) -> *mut c_void,
        xcb_discard_reply: unsafe extern "C" fn(RawConnection, sequence: c_uint),
        xcb_get_geometry: unsafe extern "C" fn(RawConnection, drawable: u32) -> Cookie,
        xcb_get_geometry_reply: ReadReply<GeometryReply>,
        xcb_get_window_attributes: unsafe extern "C" fn(RawConnection, window: u32) -> Cookie,
        xcb_get_window_attributes_reply: ReadReply<WindowAttributesReply>,
        xcb_create_gc_checked:
            unsafe extern "C" fn(RawConnection, gc: u32, drawable: u32, value_mask: u32, values: *const u32) -> Cookie,
        xcb_free_gc_checked: unsafe extern "C" fn(RawConnection, gc: u32) -> Cookie,
        xcb_put_image_checked: unsafe extern "C" fn(
            RawConnection, format: u8, drawable: u32, gc: u32, width: u16, height: u16, x: i16, y: i16,
            left_pad: u8, depth: u8, data_len: u32, data: *const u8,
        ) -> Cookie,
    }
}

client_library! {
    /// The MIT-SHM extension.
    XcbShm from "libxcb-shm.so.0" {
        xcb_shm_id: Global,
        xcb_shm_query_version: unsafe extern "C" fn(RawConnection) -> Cookie,
        xcb_shm_query_version_reply: ReadReply<ShmVersionReply>,
        xcb_shm_attach_fd_checked:
            unsafe extern "C" fn(RawConnection, segment: u32, file: c_int, read_only: u8) -> Cookie,
        xcb_shm_detach_checked: unsafe extern "C" fn(RawConnection, segment: u32) -> Cookie,
        xcb_shm_put_image_checked: unsafe extern "C" fn(
            RawConnection, drawable: u32, gc: u32, total_width: u16, total_height: u16,
            source_x: u16, source_y: u16, width: u16, height: u16, x: i16, y: i16,
            depth: u8, format: u8, send_event: u8, segment: u32, offset: u32,
        ) -> Cookie,
    }
}

client_library! {
    /// Finds the xcb connection under an Xlib display.
    XlibXcb from "libX11-xcb.so.1" {
        XGetXCBConnection: unsafe extern "C" fn(display: *mut c_void) -> RawConnection,
    }
}

unsafe extern "C" {
    /// xcb allocates replies and errors with the C runtime.
    pub fn free(allocation: *mut c_void);
}
