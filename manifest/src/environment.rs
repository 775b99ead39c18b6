//! The environment that makes the Vulkan loader use one driver and no other.

use std::ffi::OsString;
use std::io;
use std::path::Path;
use std::process::Command;

/// Both replace the loader's search. Loaders before 1.3.207 know only the second.
const DRIVER_LISTS: [&str; 2] = ["VK_DRIVER_FILES", "VK_ICD_FILENAMES"];

/// These could add a second driver, or hide the chosen driver or its device.
const INTERFERING: [&str; 6] = [
    "VK_ADD_DRIVER_FILES",
    "VK_LOADER_DRIVERS_SELECT",
    "VK_LOADER_DRIVERS_DISABLE",
    "VK_LOADER_DEVICE_ID_FILTER",
    "VK_LOADER_VENDOR_ID_FILTER",
    "VK_LOADER_DRIVER_ID_FILTER",
];

/// The variables that select the driver of `manifest` alone. `None` means that the variable must be removed.
pub fn environment(manifest: &Path) -> io::Result<Vec<(&'static str, Option<OsString>)>> {
    let unusable = |kind, reason: &dyn std::fmt::Display| {
        io::Error::new(kind, format!("cannot use the driver manifest {}: {reason}", manifest.display()))
    };
    // Absolute, because the program may change its working folder before it starts Vulkan.
    let path = std::path::absolute(manifest).map_err(|error| unusable(error.kind(), &error))?;
    if !path.metadata().map_err(|error| unusable(error.kind(), &error))?.is_file() {
        return Err(unusable(io::ErrorKind::InvalidInput, &"it is not a file"));
    }
    if !fits_in_a_path_list(&path) {
        return Err(unusable(io::ErrorKind::InvalidInput, &"the Vulkan loader would split its path at the colon"));
    }
    let set = DRIVER_LISTS.map(|name| (name, Some(path.clone().into_os_string())));
    Ok(set.into_iter().chain(INTERFERING.map(|name| (name, None))).collect())
}

/// Makes `command`, and whatever it starts, use the driver of `manifest` alone.
pub fn select(command: &mut Command, manifest: &Path) -> io::Result<()> {
    for (name, value) in environment(manifest)? {
        match value {
            Some(value) => command.env(name, value),
            None => command.env_remove(name),
        };
    }
    Ok(())
}

pub(crate) fn fits_in_a_path_list(path: &Path) -> bool {
    std::env::join_paths([path]).is_ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_program_sees_one_driver_and_no_filter() {
        let manifest = tempfile::Builder::new().prefix("my drivér").tempfile().unwrap();
        let mut command = Command::new("env");
        command.env("VK_LOADER_DRIVERS_DISABLE", "*").env("VK_ICD_FILENAMES", "/other.json");
        select(&mut command, manifest.path()).unwrap();
        let seen = String::from_utf8_lossy(&command.output().unwrap().stdout).into_owned();
        for name in ["VK_DRIVER_FILES", "VK_ICD_FILENAMES"] {
            assert!(seen.contains(&format!("{name}={}\n", manifest.path().display())));
        }
        assert!(!seen.contains("VK_LOADER_DRIVERS_DISABLE"));
    }

    #[test]
    fn a_manifest_that_the_loader_would_miss_is_an_error() {
        let with_colon = tempfile::Builder::new().prefix("a:b").tempfile().unwrap();
        assert!(environment(with_colon.path()).unwrap_err().to_string().contains("colon"));
        assert!(environment(Path::new("/no/such.json")).unwrap_err().to_string().contains("/no/such.json"));
    }
}
