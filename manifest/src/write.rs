//! Writes the loader's JSON manifest.
//!
//! A manifest names code that the loader will run, so it is kept only in a folder that no other user can write to.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::{env, fs};

use crate::environment::fits_in_a_path_list;

const API_VERSION: &str = "1.3.0";
const OWNER_ONLY: u32 = 0o700;
const WRITABLE_BY_OTHERS: u32 = 0o022;

/// Writes a manifest for the driver at `library` into a folder private to this user, and returns its path.
///
/// Each library has its own file, which is replaced atomically, so any number of processes may call this at once.
pub fn write_manifest(library: &Path) -> io::Result<PathBuf> {
    let text = manifest_text(&std::path::absolute(library)?)?;
    let mut failure = io::Error::other("no folder can hold the driver's manifest: set XDG_CACHE_HOME to one");
    for folder in candidate_folders() {
        match write_into(&folder, &text) {
            Ok(path) => return Ok(path),
            Err(error) => {
                let message = format!("cannot write the driver's manifest in {}: {error}", folder.display());
                failure = io::Error::new(error.kind(), message);
            }
        }
    }
    Err(failure)
}

fn manifest_text(library: &Path) -> io::Result<String> {
    let library_path = library.to_str().ok_or_else(|| {
        io::Error::other(format!("a manifest cannot name {}: the path is not UTF-8", library.display()))
    })?;
    let manifest = serde_json::json!({
        "file_format_version": "1.0.0",
        "ICD": { "library_path": library_path, "api_version": API_VERSION },
    });
    Ok(format!("{manifest:#}\n"))
}

/// The folders to try, best first. Containers often have no home, or one that cannot be written.
fn candidate_folders() -> impl Iterator<Item = PathBuf> {
    let under = |variable, folder| env::var_os(variable).map(|base| Path::new(&base).join(folder));
    let temporary = env::temp_dir().join(format!("outcode-{}", rustix::process::geteuid().as_raw()));
    let folders = [
        under("XDG_RUNTIME_DIR", "outcode"),
        under("XDG_CACHE_HOME", "outcode"),
        under("HOME", ".cache/outcode"),
        Some(temporary),
    ];
    folders.into_iter().flatten().filter(|folder| folder.is_absolute() && fits_in_a_path_list(folder))
}

fn write_into(folder: &Path, text: &str) -> io::Result<PathBuf> {
    fs::DirBuilder::new().recursive(true).mode(OWNER_ONLY).create(folder)?;
    let found = fs::symlink_metadata(folder)?;
    if !found.is_dir() || found.uid() != rustix::process::geteuid().as_raw() || found.mode() & WRITABLE_BY_OTHERS != 0 {
        return Err(io::Error::new(io::ErrorKind::PermissionDenied, "the folder is not private to this user"));
    }

    let mut hasher = DefaultHasher::new();
    text.hash(&mut hasher);
    let path = folder.join(format!("outcode_icd.{:016x}.json", hasher.finish()));
    if fs::read(&path).is_ok_and(|present| present == text.as_bytes()) {
        return Ok(path);
    }
    let mut draft = tempfile::NamedTempFile::new_in(folder)?;
    draft.write_all(text.as_bytes())?;
    draft.persist(&path)?;
    Ok(path)
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::os::unix::fs::PermissionsExt;

    #[test]
    fn awkward_paths_survive_and_a_damaged_manifest_is_replaced() {
        let root = tempfile::tempdir().unwrap();
        let library = "/café \"au\" lait/libvulkan_outcode.so";
        let text = manifest_text(Path::new(library)).unwrap();
        let path = write_into(&root.path().join("new folder"), &text).unwrap();
        fs::write(&path, "{").unwrap();
        assert_eq!(write_into(path.parent().unwrap(), &text).unwrap(), path);

        let written: serde_json::Value = serde_json::from_slice(&fs::read(&path).unwrap()).unwrap();
        assert_eq!(written["ICD"]["library_path"], library);
        assert_eq!(written["ICD"]["api_version"], "1.3.0");
        assert_eq!(fs::read_dir(path.parent().unwrap()).unwrap().count(), 1);
    }

    #[test]
    fn two_builds_get_two_manifests() {
        let root = tempfile::tempdir().unwrap();
        let write = |library| write_into(root.path(), &manifest_text(Path::new(library)).unwrap()).unwrap();
        assert_ne!(write("/debug/driver.so"), write("/release/driver.so"));
    }

    #[test]
    fn a_folder_that_others_could_change_is_refused() {
        let root = tempfile::tempdir().unwrap();
        let link = root.path().join("link");
        std::os::unix::fs::symlink(root.path(), &link).unwrap();
        assert_eq!(write_into(&link, "{}").unwrap_err().kind(), io::ErrorKind::PermissionDenied);

        fs::set_permissions(root.path(), fs::Permissions::from_mode(0o777)).unwrap();
        assert_eq!(write_into(root.path(), "{}").unwrap_err().kind(), io::ErrorKind::PermissionDenied);
    }
}
