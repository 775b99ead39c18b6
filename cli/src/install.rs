//! `outcode install` and `outcode uninstall`: a copy of the driver, and a manifest where every loader looks.
//!
//! The manifest is one more among the system's, and no variable is set, so other drivers stay as they are. It is
//! written last and removed first, so it never names a missing library. It also holds the receipt, which marks it as
//! ours and lists the folders that were made for it.

use std::fs::{self, Permissions};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use serde_json::{Value, json};

use crate::output;

const MANIFEST: &str = "vulkan/icd.d/outcode_icd.json";
const RECEIPT_KEY: &str = "outcode_install";
const RECEIPT_VERSION: u64 = 1;
const FILE_MODE: u32 = 0o644;
const SYSTEM_FOLDER_MODE: u32 = 0o755;

#[derive(clap::Args, Default)]
pub struct Options {
    /// For this user, under $XDG_DATA_HOME or ~/.local/share. This is the default
    #[arg(long, conflicts_with = "system")]
    user: bool,

    /// For all users, under /etc/vulkan and /usr/local/lib
    #[arg(long)]
    system: bool,

    /// Take this folder for the system's /, as when building an image
    #[arg(long, value_name = "FOLDER", requires = "system", conflicts_with = "user")]
    root: Option<PathBuf>,
}

/// Where one installation's files go. Its paths are those that programs will see.
struct Site {
    root: PathBuf,
    manifest: PathBuf,
    library: PathBuf,
    is_system: bool,
}

pub fn install(options: &Options) -> Result<()> {
    let site = Site::new(options)?;
    let changed = site.install().map_err(|error| site.with_advice(error))?;
    let [library, manifest] = [&site.library, &site.manifest].map(|path| site.on_disk(path).display().to_string());
    let state = if changed { "Installed" } else { "Already installed:" };
    output::print(format!(
        "{state} {library}\nRegistered in {manifest}\n\
         Programs list Outcode after any GPU. To make one use it, start it with `outcode run`.\n"
    ))
}

pub fn uninstall(options: &Options) -> Result<()> {
    let site = Site::new(options)?;
    let removed = site.uninstall().map_err(|error| site.with_advice(error))?;
    if removed.is_empty() {
        return output::print(format!("Nothing to remove: there is no {}\n", site.on_disk(&site.manifest).display()));
    }
    output::print(removed.iter().map(|path| format!("Removed {}\n", path.display())).collect::<String>())
}

/// If `install` manages this manifest, what to add to the command to do so.
pub fn flags_for(manifest: &Path) -> Option<&'static str> {
    let manages = |system| {
        let site = Site::new(&Options { system, ..Options::default() });
        site.is_ok_and(|site| site.manifest == manifest && site.folders_made().is_ok())
    };
    [(false, ""), (true, " --system")].into_iter().find(|&(system, _)| manages(system)).map(|(_, flags)| flags)
}

/// The XDG base directory specification ignores a value that is empty or relative.
fn data_home() -> Result<PathBuf> {
    let absolute = |name| std::env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    absolute("XDG_DATA_HOME")
        .or_else(|| Some(absolute("HOME")?.join(".local/share")))
        .context("neither XDG_DATA_HOME nor HOME is an absolute path: set one, or give --system")
}

impl Site {
    fn new(options: &Options) -> Result<Self> {
        // The loader searches /etc whatever the XDG variables say.
        let (manifests, libraries) = match options.system {
            true => ("/etc".into(), "/usr/local/lib".into()),
            false => (data_home()?, data_home()?),
        };
        ensure!(
            std::env::join_paths([&manifests]).is_ok(),
            "the Vulkan loader would split {manifests:?} at the colon: set XDG_DATA_HOME to another folder"
        );
        let root = std::path::absolute(options.root.as_deref().unwrap_or(Path::new("/")))?;
        ensure!(root.is_dir(), "the root {} is not a folder", root.display());
        let library = libraries.join("outcode").join(manifest::LIBRARY_NAME);
        Ok(Self { root, manifest: manifests.join(MANIFEST), library, is_system: options.system })
    }

    fn on_disk(&self, path: &Path) -> PathBuf {
        self.root.join(path.strip_prefix("/").unwrap_or(path))
    }

    fn with_advice(&self, error: anyhow::Error) -> anyhow::Error {
        let is_denied = error.downcast_ref::<io::Error>().is_some_and(|io| io.kind() == ErrorKind::PermissionDenied);
        if is_denied && self.is_system { anyhow::anyhow!("{error:#}; run this as root") } else { error }
    }

    /// The folders that the two files are in, at any depth. Each comes before the folder that holds it.
    fn folders(&self) -> Vec<&Path> {
        let mut folders: Vec<_> =
            [&self.library, &self.manifest].iter().flat_map(|file| file.ancestors().skip(1)).collect();
        folders.sort_by(|a, b| b.cmp(a));
        folders.dedup();
        folders
    }

    /// The folders on the receipt. It is an error if the manifest's place is taken by a file that has none.
    fn folders_made(&self) -> Result<Vec<&Path>> {
        let path = self.on_disk(&self.manifest);
        let text = match fs::read(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
            outcome => outcome.with_context(|| format!("cannot read {}", path.display()))?,
        };
        let receipt = &serde_json::from_slice::<Value>(&text).unwrap_or_default()[RECEIPT_KEY];
        match receipt["version"].as_u64() {
            Some(RECEIPT_VERSION) => {}
            Some(_) => bail!("{} was written by a later release: uninstall with that", path.display()),
            None => bail!("{} was not written by `outcode install`, so it is left alone: move it away", path.display()),
        }
        let listed: Vec<_> = receipt["folders"].as_array().into_iter().flatten().filter_map(Value::as_str).collect();
        Ok(self.folders().into_iter().filter(|&folder| listed.iter().any(|name| Path::new(name) == folder)).collect())
    }

    /// Returns whether anything had to change.
    fn install(&self) -> Result<bool> {
        let mut manifest = manifest::registered_manifest(&self.library)?;
        let (library, made_before) = (manifest::read_library()?, self.folders_made()?);
        let mut made = self.folders();
        made.retain(|folder| made_before.contains(folder) || !self.on_disk(folder).exists());
        manifest[RECEIPT_KEY] = json!({ "version": RECEIPT_VERSION, "folders": made });

        let library_path = self.on_disk(&self.library);
        let had_library = library_path.exists();
        let write = || -> Result<bool> {
            made.iter().rev().try_for_each(|folder| self.make_folder(&self.on_disk(folder)))?;
            ensure!(
                self.root != Path::new("/") || allows_libraries(library_path.parent().unwrap_or(&self.root)),
                "{} would not load: its file system is mounted noexec",
                library_path.display()
            );
            let new_library = replace(&library_path, &library)?;
            Ok(replace(&self.on_disk(&self.manifest), format!("{manifest:#}\n").as_bytes())? || new_library)
        };
        write().inspect_err(|_| {
            if !had_library {
                let _ = fs::remove_file(&library_path);
            }
            self.remove_if_empty(&made);
        })
    }

    fn make_folder(&self, folder: &Path) -> Result<()> {
        let outcome = match fs::create_dir(folder) {
            // Root's umask must not hide the driver from other users.
            Ok(()) if self.is_system => fs::set_permissions(folder, Permissions::from_mode(SYSTEM_FOLDER_MODE)),
            Err(_) if folder.is_dir() => Ok(()),
            outcome => outcome,
        };
        outcome.with_context(|| format!("cannot make {}", folder.display()))
    }

    /// Returns the files that were there to remove.
    fn uninstall(&self) -> Result<Vec<PathBuf>> {
        let (made, mut removed) = (self.folders_made()?, Vec::new());
        for path in [&self.manifest, &self.library].map(|path| self.on_disk(path)) {
            match fs::remove_file(&path) {
                Ok(()) => removed.push(path),
                Err(error) if error.kind() == ErrorKind::NotFound => {}
                Err(error) => return Err(error).context(format!("cannot remove {}", path.display())),
            }
        }
        self.remove_if_empty(&made);
        Ok(removed)
    }

    fn remove_if_empty(&self, folders: &[&Path]) {
        for folder in folders {
            let _ = fs::remove_dir(self.on_disk(folder));
        }
    }
}

fn allows_libraries(folder: &Path) -> bool {
    !rustix::fs::statvfs(folder).is_ok_and(|mount| mount.f_flag.contains(rustix::fs::StatVfsMountFlags::NOEXEC))
}

/// Renames a new file over `path`, so that running programs keep the old one. Returns false if there was no need.
fn replace(path: &Path, contents: &[u8]) -> Result<bool> {
    if fs::read(path).is_ok_and(|present| present == contents) {
        return Ok(false);
    }
    let write = || -> io::Result<()> {
        let mut draft = tempfile::NamedTempFile::new_in(path.parent().unwrap_or(path))?;
        draft.write_all(contents)?;
        draft.as_file().set_permissions(Permissions::from_mode(FILE_MODE))?;
        draft.as_file().sync_all()?;
        draft.persist(path)?;
        Ok(())
    };
    write().with_context(|| format!("cannot write {}", path.display()))?;
    Ok(true)
}
