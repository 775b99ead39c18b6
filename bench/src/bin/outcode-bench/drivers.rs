//! Finds Outcode and its peers.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, bail, ensure};

use crate::options::Options;

pub const OUTCODE: &str = "outcode";
pub const SWIFTSHADER: &str = "swiftshader";
/// Mesa's OpenGL driver, which only glmark2 runs on.
pub const LLVMPIPE: &str = "llvmpipe";
/// Between Outcode's name and that of a forced setting. No peer's name can contain it.
const VARIANT_MARK: char = '+';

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
        SWIFTSHADER,
        &[
            "/usr/lib/chromium/vk_swiftshader_icd.json",
            "/usr/lib64/chromium-browser/vk_swiftshader_icd.json",
            "/opt/google/chrome/vk_swiftshader_icd.json",
            "/usr/share/vulkan/icd.d/vk_swiftshader_icd.json",
        ],
    ),
];

/// Whether this names Outcode, as it is or with a setting forced.
pub fn is_outcode(name: &str) -> bool {
    name.split(VARIANT_MARK).next() == Some(OUTCODE)
}

pub struct Driver {
    pub name: String,
    manifest: PathBuf,
    /// A variable of Outcode's, and the value that it is forced to.
    setting: Option<(&'static str, String)>,
}

impl Driver {
    fn new(name: &str, manifest: &Path) -> Self {
        Self { name: name.into(), manifest: manifest.into(), setting: None }
    }

    pub fn outcode() -> Result<Self> {
        Ok(Self::new(OUTCODE, &manifest::for_this_build()?))
    }

    /// Outcode with one of its variables forced.
    pub fn outcode_with(variable: &'static str, value: &str) -> Result<Self> {
        let name = format!("{OUTCODE}{VARIANT_MARK}{value}");
        Ok(Self { name, setting: Some((variable, value.into())), ..Self::outcode()? })
    }

    /// Judged by the library, since `--peer` may give it any name.
    pub fn is_lavapipe(&self) -> bool {
        std::fs::read_to_string(&self.manifest).is_ok_and(|manifest| manifest.contains("libvulkan_lvp"))
    }

    /// What to set, or with `None` to remove, so that a process runs on this driver and compiles from scratch.
    fn environment(&self) -> Result<Vec<(&'static str, Option<OsString>)>> {
        let mut variables = manifest::environment(&self.manifest)?;
        variables.push(("MESA_SHADER_CACHE_DISABLE", Some("true".into())));
        variables.extend(self.setting.iter().map(|(name, value)| (*name, Some(value.into()))));
        Ok(variables)
    }

    pub fn select(&self, command: &mut Command) -> Result<()> {
        for (name, value) in self.environment()? {
            match value {
                Some(value) => command.env(name, value),
                None => command.env_remove(name),
            };
        }
        Ok(())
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

/// The Vulkan drivers that the options ask for, Outcode first. There is at least one, except for glmark2.
pub fn find(options: &Options) -> Result<Vec<Driver>> {
    let mut drivers = Vec::new();
    for (name, places) in USUAL_PEERS {
        let installed = places.iter().map(Path::new).find(|path| path.is_file());
        drivers.extend(installed.map(|path| Driver::new(name, path)));
    }
    for (name, manifest) in &options.peer {
        ensure!(name != OUTCODE, "a peer needs another name than {OUTCODE}");
        drivers.retain(|driver| driver.name != *name);
        drivers.push(Driver::new(name, manifest));
    }

    let mut known: Vec<_> = [OUTCODE].into_iter().chain(drivers.iter().map(|driver| driver.name.as_str())).collect();
    known.extend(options.glmark2.then_some(LLVMPIPE));
    if let Some(unknown) = options.only.iter().find(|name| !known.contains(&name.as_str())) {
        bail!("there is no driver named {unknown}; found {}", known.join(", "));
    }
    drivers.retain(|driver| options.wants(&driver.name));
    for executor in options.also.iter().rev() {
        let variant = Driver::outcode_with("OUTCODE_EXECUTOR", executor)?;
        drivers.retain(|driver| driver.name != variant.name);
        drivers.insert(0, variant);
    }
    if options.wants(OUTCODE) {
        drivers.insert(0, Driver::outcode()?);
    }
    // A bad manifest is reported now, not minutes into the run.
    drivers.iter().try_for_each(|driver| driver.environment().map(drop))?;
    Ok(drivers)
}
