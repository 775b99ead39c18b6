//! Opens this build's driver in this process, and reads its counters through the functions of `outcode.h`.
#![allow(unsafe_code)]

use std::ffi::{CStr, c_char};
use std::path::Path;

use anyhow::Result;
use client::{DeviceOptions, Driver, Gpu};
use libloading::Library;

pub const LOADER_LIBRARY: &str = "libvulkan.so.1";

/// A device of the driver.
pub struct OpenDriver {
    pub gpu: Gpu,
    /// False if the system has no Vulkan loader, so that the driver was opened directly.
    pub uses_loader: bool,
    library: Library,
}

impl OpenDriver {
    /// Call this before any thread is started: it changes the process's environment.
    pub fn open() -> Result<Self> {
        let path = manifest::find_library()?;
        // SAFETY: the initialisers of the driver and of the loader have no preconditions.
        let (library, loader) = unsafe { (Library::new(&path)?, Library::new(LOADER_LIBRARY)) };
        let uses_loader = loader.is_ok();
        let driver = if uses_loader {
            select_for_this_process(&path)?;
            Driver::Loader
        } else {
            Driver::Library(path)
        };
        Ok(Self { gpu: Gpu::open(&driver, &DeviceOptions::default())?, uses_loader, library })
    }

    /// The name of each fate, and how many primitives have met it in this process.
    pub fn fate_totals(&self) -> Result<Vec<(String, u64)>> {
        // SAFETY: the types are those in `outcode.h`, and each fate below the count has a name.
        unsafe {
            let count = self.library.get::<extern "C" fn() -> u32>(b"outcode_fate_count\0")?;
            let name = self.library.get::<extern "C" fn(u32) -> *const c_char>(b"outcode_fate_name\0")?;
            let total = self.library.get::<extern "C" fn(u32) -> u64>(b"outcode_fate_total\0")?;
            Ok((0..count()).map(|fate| (CStr::from_ptr(name(fate)).to_string_lossy().into(), total(fate))).collect())
        }
    }
}

fn select_for_this_process(library: &Path) -> Result<()> {
    for (name, value) in manifest::environment(&manifest::write_manifest(library)?)? {
        // SAFETY: the process has one thread; loading the driver and the loader starts none.
        unsafe {
            match value {
                Some(value) => std::env::set_var(name, value),
                None => std::env::remove_var(name),
            }
        }
    }
    Ok(())
}
