//! The parts of libwayland-client that presenting needs.
#![allow(unsafe_code)]

use std::ffi::{c_char, c_int, c_void};

use crate::wsi::library::{Global, client_library};

/// A `wl_proxy *`, which every protocol object is, the display included.
pub type RawProxy = *mut c_void;
/// A `wl_event_queue *`.
pub type RawQueue = *mut c_void;

/// One argument of a request: `union wl_argument`.
#[derive(Clone, Copy)]
#[repr(C)]
pub union Argument {
    pub int: i32,
    pub uint: u32,
    pub string: *const c_char,
    pub object: RawProxy,
}

/// Stands for the object that a request creates.
pub const NEW_ID: Argument = Argument { object: std::ptr::null_mut() };

/// Receives all events of one proxy. `context` is the pointer that was registered with it.
pub type Dispatcher = unsafe extern "C" fn(
    context: *const c_void,
    proxy: RawProxy,
    opcode: u32,
    message: *const c_void,
    arguments: *const Argument,
) -> c_int;

client_library! {
    /// The Wayland client library.
    Client from "libwayland-client.so.0" {
        wl_display_create_queue: unsafe extern "C" fn(display: RawProxy) -> RawQueue,
        wl_display_roundtrip_queue: unsafe extern "C" fn(display: RawProxy, RawQueue) -> c_int,
        wl_display_prepare_read_queue: unsafe extern "C" fn(display: RawProxy, RawQueue) -> c_int,
        wl_display_read_events: unsafe extern "C" fn(display: RawProxy) -> c_int,
        wl_display_cancel_read: unsafe extern "C" fn(display: RawProxy),
        wl_display_dispatch_queue_pending: unsafe extern "C" fn(display: RawProxy, RawQueue) -> c_int,
        wl_display_flush: unsafe extern "C" fn(display: RawProxy) -> c_int,
        wl_display_get_error: unsafe extern "C" fn(display: RawProxy) -> c_int,
        wl_display_get_fd: unsafe extern "C" fn(display: RawProxy) -> c_int,
        wl_event_queue_destroy: unsafe extern "C" fn(RawQueue),
        wl_proxy_create_wrapper: unsafe extern "C" fn(RawProxy) -> RawProxy,
        wl_proxy_wrapper_destroy: unsafe extern "C" fn(RawProxy),
        wl_proxy_set_queue: unsafe extern "C" fn(RawProxy, RawQueue),
        wl_proxy_get_version: unsafe extern "C" fn(RawProxy) -> u32,
        wl_proxy_add_dispatcher:
            unsafe extern "C" fn(RawProxy, Dispatcher, context: *const c_void, user_data: *mut c_void) -> c_int,
        wl_proxy_marshal_array: unsafe extern "C" fn(RawProxy, opcode: u32, arguments: *mut Argument),
        wl_proxy_marshal_array_constructor_versioned: unsafe extern "C" fn(
            RawProxy, opcode: u32, arguments: *mut Argument, interface: Global, version: u32,
        ) -> RawProxy,
        wl_proxy_destroy: unsafe extern "C" fn(RawProxy),
        wl_registry_interface: Global,
        wl_shm_interface: Global,
        wl_shm_pool_interface: Global,
        wl_buffer_interface: Global,
        wl_callback_interface: Global,
    }
}
