//! Finds the manifests of this driver that the loader would read, and those that have gone stale.

use std::path::{Path, PathBuf};
use std::{env, fs};

use serde_json::Value;

use super::finding::Finding;
use crate::install;

const TOPIC: &str = "manifest";
/// The first of these that is set replaces the loader's search.
const OVERRIDES: [&str; 2] = ["VK_DRIVER_FILES", "VK_ICD_FILENAMES"];
const ADDITIONS: &str = "VK_ADD_DRIVER_FILES";

fn paths_in(variable: &str) -> Option<Vec<PathBuf>> {
    env::var_os(variable).filter(|value| !value.is_empty()).map(|value| env::split_paths(&value).collect())
}

/// The loader's driver interface, "Driver Discovery on Linux".
fn searched_folders() -> Vec<PathBuf> {
    let in_home = |folder| env::var_os("HOME").iter().map(|home| Path::new(home).join(folder)).collect();
    let bases = [
        paths_in("XDG_CONFIG_HOME").unwrap_or_else(|| in_home(".config")),
        paths_in("XDG_CONFIG_DIRS").unwrap_or(vec!["/etc/xdg".into()]),
        vec!["/etc".into()],
        paths_in("XDG_DATA_HOME").unwrap_or_else(|| in_home(".local/share")),
        paths_in("XDG_DATA_DIRS").unwrap_or(vec!["/usr/local/share".into(), "/usr/share".into()]),
    ];
    bases.iter().flatten().map(|base| base.join("vulkan/icd.d")).collect()
}

pub fn check() -> Vec<Finding> {
    let mut paths = Vec::new();
    for entry in searched_folders().iter().flat_map(fs::read_dir).flatten().flatten() {
        if entry.path().extension().is_some_and(|extension| extension == "json") {
            paths.push(entry.path());
        }
    }
    paths.sort();
    paths.dedup();
    let mut findings: Vec<_> = paths.iter().filter_map(|path| check_manifest(path)).collect();
    match findings.len() {
        0 => findings.push(Finding::note(
            TOPIC,
            "the driver is not registered, which `outcode run` and `outcode env` do not need",
            "for every Vulkan program to list it, run `outcode install`",
        )),
        1 => {}
        count => findings.push(Finding::warning(
            TOPIC,
            format!("the driver is registered {count} times, so programs may list it as often"),
            "keep one, and remove the others with `outcode uninstall` or the package manager",
        )),
    }
    let variables = OVERRIDES.into_iter().find(|name| paths_in(name).is_some()).into_iter().chain([ADDITIONS]);
    for (name, path) in variables.flat_map(|name| paths_in(name).into_iter().flatten().map(move |path| (name, path))) {
        // The loader looks for a bare name in its usual folders.
        if path.is_absolute() && !path.exists() {
            let text = format!("{name} names {}, which does not exist", path.display());
            findings.push(Finding::failure(TOPIC, text, "unset it, or set it afresh with `outcode env`"));
        } else {
            findings.extend(check_manifest(&path));
        }
    }
    findings
}

/// `None` for another driver's manifest.
fn check_manifest(path: &Path) -> Option<Finding> {
    let is_ours = |path: &Path| path.file_name().is_some_and(|name| name.to_string_lossy().contains("outcode"));
    let (shown, contents) = (path.display(), fs::read(path).ok().filter(|_| path.is_file())?);
    let manifest: Value = serde_json::from_slice(&contents).unwrap_or_default();
    let Some(named) = manifest["ICD"]["library_path"].as_str().map(Path::new) else {
        return is_ours(path).then(|| Finding::failure(TOPIC, format!("{shown} is damaged"), "delete it"));
    };
    if !is_ours(named) {
        return None;
    }
    if named.parent() == Some(Path::new("")) {
        return Some(Finding::fine(TOPIC, format!("{shown} leaves {} to the dynamic linker", named.display())));
    }
    let library = path.parent()?.join(named);
    let remedy = match install::flags_for(path) {
        Some(flags) => format!("run `outcode install{flags}`, or `outcode uninstall{flags}`"),
        None => "update or remove whatever wrote it".to_owned(),
    };
    Some(match fs::read(&library) {
        Err(error) => Finding::failure(TOPIC, format!("{shown} is stale: {}: {error}", library.display()), remedy),
        Ok(found) if manifest::read_library().is_ok_and(|ours| ours != found) => {
            Finding::warning(TOPIC, format!("{shown} names {}, which is not this build", library.display()), remedy)
        }
        Ok(_) => Finding::fine(TOPIC, format!("{shown} names this build")),
    })
}
