//! The driver under test.

use std::ffi::OsString;
use std::fmt;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use regex::Regex;

use crate::hash;
use crate::options::Options;

pub struct Driver {
    manifest: PathBuf,
    library: PathBuf,
    /// What makes the loader offer this driver alone. `None` removes a variable.
    environment: Vec<(&'static str, Option<OsString>)>,
    device_name: Option<Regex>,
}

impl Driver {
    pub fn find(options: &Options) -> Result<Self> {
        let (manifest, own_name) = match &options.driver {
            Some(path) => (std::path::absolute(path)?, None),
            None => (manifest::for_this_build()?, Some(Regex::new("^Outcode")?)),
        };
        let library = library_of(&manifest)
            .with_context(|| format!("cannot read {} as a driver's JSON manifest", manifest.display()))?;
        let environment = manifest::environment(&manifest)?;
        Ok(Self { manifest, library, environment, device_name: options.device_name.clone().or(own_name) })
    }

    pub fn select(&self, command: &mut Command) {
        for (name, value) in &self.environment {
            match value {
                Some(value) => command.env(name, value),
                None => command.env_remove(name),
            };
        }
    }

    pub fn check_device(&self, name: &str) -> Result<()> {
        let Some(expected) = &self.device_name else { return Ok(()) };
        ensure!(expected.is_match(name), "the wrong driver is loaded: the device {name:?} does not match {expected}");
        Ok(())
    }

    /// Changes when the driver is rebuilt or its settings change.
    pub fn version(&self) -> String {
        format!("{} {:?}", hash::file_version(&self.library), settings())
    }
}

impl fmt::Display for Driver {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.manifest.display().fmt(formatter)
    }
}

/// The `OUTCODE_` variables that the suite inherits.
pub fn settings() -> Vec<(String, OsString)> {
    let variables = std::env::vars_os().filter_map(|(name, value)| Some((name.into_string().ok()?, value)));
    let mut settings: Vec<_> = variables.filter(|(name, _)| name.starts_with("OUTCODE_")).collect();
    settings.sort();
    settings
}

fn library_of(manifest: &Path) -> Result<PathBuf> {
    let json: serde_json::Value = serde_json::from_reader(std::io::BufReader::new(std::fs::File::open(manifest)?))?;
    let library = json["ICD"]["library_path"].as_str().context("it has no ICD.library_path")?;
    Ok(manifest.parent().unwrap_or(Path::new("/")).join(library))
}
