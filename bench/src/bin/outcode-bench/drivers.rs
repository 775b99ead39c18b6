//! Finds Outcode and its peers.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};

use crate::options::Options;

pub const OUTCODE: &str = "outcode";

/// Each peer's manifest, where distributions and browsers install it.
const USUAL_PEERS: [(&str, &[&str]); 2] = [
    (
        "lavapipe",
        &[
            "/usr/share/vulkan/icd.d/lvp_icd.x86_64.json",
            "/usr/share/vulkan/icd.d/lvp_icd.aarch64.json",
            "/usr/share/vulkan/icd.d/lvp_icd.json",
        ],
    ),
    (
        "swiftshader",
        &[
            "/usr/lib/chromium/vk_swiftshader_icd.json",
            "/usr/lib64/chromium-browser/vk_swiftshader_icd.json",
            "/opt/google/chrome/vk_swiftshader_icd.json",
            "/usr/share/vulkan/icd.d/vk_swiftshader_icd.json",
        ],
    ),
];

pub struct Driver {
    pub name: String,
    manifest: PathBuf,
}

impl Driver {
    pub fn is_outcode(&self) -> bool {
        self.name == OUTCODE
    }

    /// What to set, or with `None` to remove, so that a process runs on this driver and compiles from scratch.
    pub fn environment(&self) -> Result<Vec<(&'static str, Option<OsString>)>> {
        let mut variables = manifest::environment(&self.manifest)?;
        variables.push(("MESA_SHADER_CACHE_DISABLE", Some("true".into())));
        Ok(variables)
    }

    /// Must be called before any driver is loaded.
    #[allow(unsafe_code)]
    pub fn select_for_this_process(&self) -> Result<()> {
        for (name, value) in self.environment()? {
            // SAFETY: only drivers start threads in this program, and none is loaded yet.
            unsafe {
                match value {
                    Some(value) => std::env::set_var(name, value),
                    None => std::env::remove_var(name),
                }
            }
        }
        Ok(())
    }
}

/// The drivers that the options ask for, Outcode first. There is at least one.
pub fn find(options: &Options) -> Result<Vec<Driver>> {
    let mut drivers = Vec::new();
    for (name, places) in USUAL_PEERS {
        let installed = places.iter().map(Path::new).find(|path| path.is_file());
        drivers.extend(installed.map(|path| Driver { name: name.into(), manifest: path.into() }));
    }
    for (name, manifest) in &options.peer {
        ensure!(name != OUTCODE, "a peer needs another name than {OUTCODE}");
        drivers.retain(|driver| driver.name != *name);
        drivers.push(Driver { name: name.clone(), manifest: manifest.clone() });
    }

    let known: Vec<_> = [OUTCODE].into_iter().chain(drivers.iter().map(|driver| driver.name.as_str())).collect();
    if let Some(unknown) = options.only.iter().find(|name| !known.contains(&name.as_str())) {
        bail!("there is no driver named {unknown}; found {}", known.join(", "));
    }
    let is_wanted = |name: &str| options.only.is_empty() || options.only.iter().any(|only| only == name);
    drivers.retain(|driver| is_wanted(&driver.name));
    if is_wanted(OUTCODE) {
        drivers.insert(0, Driver { name: OUTCODE.into(), manifest: manifest::for_this_build()? });
    }
    // A bad manifest is reported now, not minutes into the run.
    drivers.iter().try_for_each(|driver| driver.environment().map(drop))?;
    Ok(drivers)
}
