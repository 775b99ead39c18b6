//! Folders for the manifest and the unpacked driver. Both name or hold code that will run, so they are kept only where
//! no other user can write.

use std::hash::{DefaultHasher, Hasher};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::{env, fs};

use rustix::process::geteuid;

const OWNER_ONLY: u32 = 0o700;
const WRITABLE_BY_OTHERS: u32 = 0o022;

/// Where a private folder may be. Containers often have no home, or one that cannot be written.
pub enum Base {
    Runtime,
    Cache,
    Home,
    Temporary,
}

/// The folders under those of `bases` that the environment names.
pub fn candidates(bases: [Base; 4]) -> impl Iterator<Item = PathBuf> {
    let under = |variable, folder| env::var_os(variable).map(|base| Path::new(&base).join(folder));
    let folder_of = move |base| match base {
        Base::Runtime => under("XDG_RUNTIME_DIR", "outcode"),
        Base::Cache => under("XDG_CACHE_HOME", "outcode"),
        Base::Home => under("HOME", ".cache/outcode"),
        Base::Temporary => Some(env::temp_dir().join(format!("outcode-{}", geteuid().as_raw()))),
    };
    bases.into_iter().filter_map(folder_of).filter(|folder| folder.is_absolute())
}

/// The first success of `attempt`, or one line with what is wrong with each folder.
pub fn try_each(
    folders: impl IntoIterator<Item = PathBuf>,
    aim: &str,
    attempt: impl Fn(&Path) -> io::Result<PathBuf>,
) -> io::Result<PathBuf> {
    let (mut kind, mut reasons) = (ErrorKind::Other, String::new());
    for folder in folders {
        match attempt(&folder) {
            Ok(path) => return Ok(path),
            Err(error) => (kind, reasons) = (error.kind(), format!("{reasons}{folder:?}: {error}; ")),
        }
    }
    Err(io::Error::new(kind, format!("cannot {aim}: {reasons}set XDG_CACHE_HOME to a folder that will do")))
}

/// Makes `folder` if need be, and checks that it is this user's alone.
pub fn make(folder: &Path) -> io::Result<()> {
    fs::DirBuilder::new().recursive(true).mode(OWNER_ONLY).create(folder)?;
    let found = fs::symlink_metadata(folder)?;
    if !found.is_dir() || found.uid() != geteuid().as_raw() || found.mode() & WRITABLE_BY_OTHERS != 0 {
        return Err(io::Error::new(ErrorKind::PermissionDenied, "the folder is not private to this user"));
    }
    Ok(())
}

/// Keeps `contents` in a file that is named after them. A damaged file is replaced, and always atomically, so any
/// number of processes may call this while others use the file.
pub fn store(folder: &Path, stem: &str, extension: &str, contents: &[u8]) -> io::Result<PathBuf> {
    let mut hasher = DefaultHasher::new();
    hasher.write(contents);
    let path = folder.join(format!("{stem}.{:016x}.{extension}", hasher.finish()));
    let is_stored = || fs::read(&path).is_ok_and(|present| present == contents);
    if is_stored() {
        return Ok(path);
    }
    let mut draft = tempfile::NamedTempFile::new_in(folder)?;
    draft.write_all(contents)?;
    // The winner of a race keeps its file: a process that had loaded it would take a replacement for another library.
    if let Err(refused) = draft.persist_noclobber(&path)
        && !is_stored()
    {
        refused.file.persist(&path)?;
    }
    Ok(path)
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::os::unix::fs::PermissionsExt;

    #[test]
    fn a_folder_that_others_could_change_is_refused() {
        let root = tempfile::tempdir().unwrap();
        let link = root.path().join("link");
        std::os::unix::fs::symlink(root.path(), &link).unwrap();
        assert_eq!(make(&link).unwrap_err().kind(), ErrorKind::PermissionDenied);

        fs::set_permissions(root.path(), fs::Permissions::from_mode(0o777)).unwrap();
        assert_eq!(make(root.path()).unwrap_err().kind(), ErrorKind::PermissionDenied);
    }
}
