//! Finds the driver library that was built or installed with the running executable.

use std::borrow::Cow;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

use crate::carried;
use crate::write::every_loader_can_read;

/// The file name of the driver.
pub const LIBRARY_NAME: &str = "libvulkan_outcode.so";

/// The absolute path of the driver: beside the running executable, in `deps/` beside it, or under `../lib`. Failing
/// those, the one that the executable [carries](crate::set_carried_library) is unpacked.
pub fn find_library() -> io::Result<PathBuf> {
    match (find_on_disk(), carried::library()) {
        (Ok(path), _) if every_loader_can_read(&path) => Ok(path),
        (_, Some(library)) => carried::unpack(library),
        (found, None) => found,
    }
}

/// The contents of the driver that belongs to the running executable. Nothing is unpacked.
pub fn read_library() -> io::Result<Cow<'static, [u8]>> {
    match find_on_disk() {
        Ok(path) => fs::read(&path)
            .map(Cow::Owned)
            .map_err(|error| io::Error::new(error.kind(), format!("cannot read {}: {error}", path.display()))),
        Err(error) => carried::library().map(Cow::Borrowed).ok_or(error),
    }
}

fn find_on_disk() -> io::Result<PathBuf> {
    let executable = env::current_exe()
        .map_err(|error| io::Error::new(error.kind(), format!("cannot find the running executable: {error}")))?;
    find_near(executable.parent().unwrap_or(Path::new("/")))
}

fn find_near(folder: &Path) -> io::Result<PathBuf> {
    // Cargo always writes the library into `deps/`, but refreshes the copy above it only when the driver is built by
    // name, so that copy can be stale.
    let built = [folder.join("deps").join(LIBRARY_NAME), folder.join(LIBRARY_NAME)];
    let newest_built = built
        .into_iter()
        .filter_map(|path| Some((path.metadata().ok().filter(|file| file.is_file())?.modified().ok()?, path)))
        .max_by_key(|(modified, _)| *modified)
        .map(|(_, path)| path);
    let installed = || {
        let (prefix, debian_lib) = (folder.parent()?, format!("lib/{}-linux-gnu", env::consts::ARCH));
        ["lib", &debian_lib].into_iter().map(|lib| prefix.join(lib).join(LIBRARY_NAME)).find(|path| path.is_file())
    };
    newest_built.or_else(installed).ok_or_else(|| {
        let message = format!("cannot find {LIBRARY_NAME} in {}, its deps folder or ../lib", folder.display());
        io::Error::new(io::ErrorKind::NotFound, message)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::time::{Duration, SystemTime};

    fn place_library(folder: &Path, modified_seconds: u64) -> PathBuf {
        fs::create_dir_all(folder).unwrap();
        let path = folder.join(LIBRARY_NAME);
        let modified = SystemTime::UNIX_EPOCH + Duration::from_secs(modified_seconds);
        fs::File::create(&path).unwrap().set_modified(modified).unwrap();
        path
    }

    #[test]
    fn the_newest_build_wins_and_an_installed_library_comes_last() {
        let root = tempfile::tempdir().unwrap();
        let bin = root.path().join("bin");
        assert!(find_near(&bin).unwrap_err().to_string().contains(LIBRARY_NAME));

        let installed = place_library(&root.path().join("lib"), 900);
        assert_eq!(find_near(&bin).unwrap(), installed);
        let beside = place_library(&bin, 100);
        assert_eq!(find_near(&bin).unwrap(), beside);
        let in_deps = place_library(&bin.join("deps"), 200);
        assert_eq!(find_near(&bin).unwrap(), in_deps);
        place_library(&bin, 300);
        assert_eq!(find_near(&bin).unwrap(), beside);
    }
}
