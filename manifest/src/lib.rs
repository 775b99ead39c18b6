//! Finds the driver, describes it to the Vulkan loader, and selects it for one process.
//!
//! ```no_run
//! let mut program = std::process::Command::new("vulkaninfo");
//! manifest::select(&mut program, &manifest::for_this_build()?)?;
//! # use outcode_manifest as manifest;
//! # Ok::<(), std::io::Error>(())
//! ```
//!
//! Every error is one line that can be shown to the user as it is.

mod carried;
mod clients;
mod environment;
mod library;
mod private_folder;
mod write;
mod xvfb;

use std::io;
use std::path::PathBuf;

pub use carried::set_carried_library;
pub use clients::select_for_other_apis;
pub use environment::{environment, select};
pub use library::{LIBRARY_NAME, find_library, read_library};
pub use write::{registered_manifest, write_manifest};
pub use xvfb::{end_with_this_process, start_xvfb};

/// Finds the driver that belongs to the running executable, and returns the path of a manifest for it.
pub fn for_this_build() -> io::Result<PathBuf> {
    write_manifest(&find_library()?)
}
