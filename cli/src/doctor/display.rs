//! The probe that connects to the display servers, with the libraries that the driver presents through.
#![allow(unsafe_code)]

use std::ffi::{c_char, c_int, c_void};
use std::mem::ManuallyDrop;
use std::{env, ptr};

use anyhow::{Result, ensure};
use libloading::Library;
use serde_json::{Value, json};

fn setting(name: &str) -> Option<String> {
    env::var_os(name).filter(|value| !value.is_empty()).map(|value| format!("{name}={}", value.display()))
}

fn wayland_setting() -> Option<String> {
    setting("WAYLAND_SOCKET").or(setting("WAYLAND_DISPLAY"))
}

/// Whether the environment names a display, so that `outcode run` would start none.
pub fn is_named() -> bool {
    setting("DISPLAY").or(wayland_setting()).is_some()
}

/// Lists the servers that the environment names, each of which must answer. The process's end closes the connections.
pub fn try_connecting() -> Result<Value> {
    let mut servers = Vec::new();
    if let Some(setting) = setting("DISPLAY") {
        // SAFETY: these are the types in `xcb.h`, and a null name stands for `DISPLAY`.
        let error = unsafe {
            let xcb = ManuallyDrop::new(Library::new("libxcb.so.1")?);
            let connect =
                xcb.get::<unsafe extern "C" fn(*const c_char, *mut c_int) -> *mut c_void>(b"xcb_connect\0")?;
            let error_of = xcb.get::<unsafe extern "C" fn(*mut c_void) -> c_int>(b"xcb_connection_has_error\0")?;
            error_of(connect(ptr::null(), ptr::null_mut()))
        };
        ensure!(error == 0, "no X server accepts a connection at {setting}");
        servers.push(format!("X11 at {setting}"));
    }
    if let Some(setting) = wayland_setting() {
        // SAFETY: this is the type in `wayland-client-core.h`, and a null name stands for the variables.
        let display = unsafe {
            let wayland = ManuallyDrop::new(Library::new("libwayland-client.so.0")?);
            wayland.get::<unsafe extern "C" fn(*const c_char) -> *mut c_void>(b"wl_display_connect\0")?(ptr::null())
        };
        ensure!(!display.is_null(), "no Wayland compositor accepts a connection at {setting}");
        servers.push(format!("Wayland at {setting}"));
    }
    Ok(json!({ "servers": servers.join(" and ") }))
}
