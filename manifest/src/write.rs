//! Writes the loader's JSON manifest.

use std::io;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use crate::environment::fits_in_a_path_list;
use crate::private_folder::{self, Base};

const API_VERSION: &str = "1.3.0";

/// Writes a manifest for the driver at `library` into a folder private to this user, and returns its path.
///
/// Each library has its own file, which is replaced atomically, so any number of processes may call this at once.
pub fn write_manifest(library: &Path) -> io::Result<PathBuf> {
    let text = manifest_text(&std::path::absolute(library)?)?;
    let folders = private_folder::candidates([Base::Runtime, Base::Cache, Base::Home, Base::Temporary]);
    let folders = folders.filter(|folder| fits_in_a_path_list(folder));
    private_folder::try_each(folders, "write the driver's manifest", |folder| write_into(folder, &text))
}

/// The manifest for a folder that every program's loader searches. It states the library's word size, so that the
/// loaders of programs with the other size pass over it.
pub fn registered_manifest(library: &Path) -> io::Result<Value> {
    if !every_loader_can_read(library) {
        return Err(io::Error::other(format!("a manifest cannot name {library:?}: {UNREADABLE}")));
    }
    let driver =
        json!({ "library_path": library, "library_arch": usize::BITS.to_string(), "api_version": API_VERSION });
    Ok(json!({ "file_format_version": "1.0.1", "ICD": driver }))
}

pub(crate) const UNREADABLE: &str = "the path is not UTF-8, or holds a quote, a backslash or a control character";

/// JSON is UTF-8, and older loaders take its escapes in a library's path literally.
pub(crate) fn every_loader_can_read(library: &Path) -> bool {
    library.to_str().is_some_and(|text| !text.contains(|letter| matches!(letter, '"' | '\\' | '\0'..' ')))
}

fn manifest_text(library: &Path) -> io::Result<String> {
    let library_path = library.to_str().ok_or_else(|| {
        io::Error::other(format!("a manifest cannot name {}: the path is not UTF-8", library.display()))
    })?;
    let manifest = json!({
        "file_format_version": "1.0.0",
        "ICD": { "library_path": library_path, "api_version": API_VERSION },
    });
    Ok(format!("{manifest:#}\n"))
}

fn write_into(folder: &Path, text: &str) -> io::Result<PathBuf> {
    private_folder::make(folder)?;
    private_folder::store(folder, "outcode_icd", "json", text.as_bytes())
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::fs;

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
}
