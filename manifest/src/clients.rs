//! The environment that sends other graphics APIs through Vulkan.

use std::process::Command;

const SETTINGS: [(&str, &str); 7] = [
    // OpenGL and EGL: Mesa's Zink, which takes a CPU device only if software rendering is asked for.
    ("MESA_LOADER_DRIVER_OVERRIDE", "zink"),
    ("LIBGL_ALWAYS_SOFTWARE", "1"),
    ("__GLX_VENDOR_LIBRARY_NAME", "mesa"),
    // Mesa's layer for ordering devices has nothing to order, and complains where there is no Wayland session.
    ("NODEVICE_SELECT", "1"),
    // wgpu in Rust, then in Python. It hides a device whose conformance version is 0 unless it is told not to.
    ("WGPU_BACKEND", "vulkan"),
    ("WGPU_BACKEND_TYPE", "Vulkan"),
    ("WGPU_ALLOW_UNDERLYING_NONCOMPLIANT_ADAPTER", "1"),
];

/// These would choose another of Mesa's drivers, or keep Zink from presenting through Vulkan.
const INTERFERING: [&str; 2] = ["GALLIUM_DRIVER", "LIBGL_KOPPER_DISABLE"];

/// Makes OpenGL, EGL and wgpu in `command` draw with the Vulkan driver that [`crate::select`] chose.
pub fn select_for_other_apis(command: &mut Command) {
    command.envs(SETTINGS);
    for name in INTERFERING {
        command.env_remove(name);
    }
}
