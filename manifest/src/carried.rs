//! The driver that an executable carries inside it, which becomes a file when the loader needs one.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use rustix::fs::{StatVfsMountFlags, statvfs};

use crate::private_folder::{self, Base};
use crate::write::{UNREADABLE, every_loader_can_read};

static CARRIED: OnceLock<&'static [u8]> = OnceLock::new();

/// Gives the contents of the driver's library, for use if none is found near the executable. The first call counts.
pub fn set_carried_library(library: &'static [u8]) {
    CARRIED.get_or_init(|| library);
}

pub(crate) fn library() -> Option<&'static [u8]> {
    CARRIED.get().copied()
}

pub(crate) fn unpack(library: &[u8]) -> io::Result<PathBuf> {
    // The runtime folder comes late, since it takes up memory and is emptied at logout.
    let folders = private_folder::candidates([Base::Cache, Base::Home, Base::Runtime, Base::Temporary]);
    private_folder::try_each(folders, "unpack the driver", |folder| unpack_into(folder, library))
}

fn unpack_into(folder: &Path, library: &[u8]) -> io::Result<PathBuf> {
    if !every_loader_can_read(folder) {
        return Err(io::Error::new(ErrorKind::InvalidInput, UNREADABLE));
    }
    private_folder::make(folder)?;
    if statvfs(folder)?.f_flag.contains(StatVfsMountFlags::NOEXEC) {
        return Err(io::Error::new(ErrorKind::PermissionDenied, "it is mounted noexec, so no library loads from it"));
    }
    private_folder::store(folder, "libvulkan_outcode", "so", library)
}
