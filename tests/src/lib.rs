//! Shared set-up for the tests that go through the Vulkan API.
//!
//! They run on this build's driver, through the system's loader. `OUTCODE_TEST_DRIVER=manifest.json` points them
//! at another driver instead, which shows whether a failure is the test's or ours.

mod canvas;
mod child;

use std::env;
use std::ffi::CStr;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

pub use canvas::{BLACK, BLUE, Canvas, GREEN, RED, Rgba, WHITE, assert_pixels, full_screen_shader, rect};
pub use child::{ChildRun, child_result, executors, generated_executors, is_child, run_child};
use client::{DeviceOptions, Driver, Gpu, Result};

const PEER_VARIABLE: &str = "OUTCODE_TEST_DRIVER";

/// Whether the tests are pointed at another driver.
pub fn on_peer() -> bool {
    env::var_os(PEER_VARIABLE).is_some()
}

/// The manifest of the driver under test. The first call selects it for this process and its children.
#[allow(unsafe_code)]
pub fn driver_manifest() -> &'static Path {
    static MANIFEST: OnceLock<PathBuf> = OnceLock::new();
    MANIFEST.get_or_init(|| {
        let path = env::var_os(PEER_VARIABLE)
            .map_or_else(|| manifest::for_this_build().expect("this build's driver"), PathBuf::from);
        for (name, value) in manifest::environment(&path).expect("a usable manifest") {
            // SAFETY: Rust's own readers of the environment take a lock. The only others are the loader and the
            // driver, and every test waits for this cell before it loads them.
            unsafe {
                match value {
                    Some(value) => env::set_var(name, value),
                    None => env::remove_var(name),
                }
            }
        }
        path
    })
}

/// Opens a device of the driver under test.
pub fn open(options: &DeviceOptions) -> Result<Gpu> {
    driver_manifest();
    let gpu = Gpu::open(&Driver::Loader, options)?;
    assert!(on_peer() || gpu.name().starts_with("Outcode"), "the loader gave us {}", gpu.name());
    Ok(gpu)
}

/// A new device with its core features.
pub fn gpu() -> Gpu {
    gpu_with(&[])
}

/// A new device with its core features and these extensions. Panics if one is missing.
pub fn gpu_with(extensions: &[&'static CStr]) -> Gpu {
    open(&DeviceOptions { extensions: extensions.to_vec(), ..Default::default() }).expect("a device")
}
