//! A user with an empty home and no variables, who has nothing but a lone copy of the executable.

use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

use crate::process::{OUTCODE, stdout_of};
use crate::programs::device_names;

pub struct Account(TempDir);

impl Account {
    pub fn new() -> Self {
        let folder = tempfile::Builder::new().prefix("Zoë's files ").tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
        let account = Self(folder);
        for folder in ["bin", "home", "tmp", "share"] {
            fs::create_dir(account.path(folder)).unwrap();
        }
        fs::hard_link(OUTCODE, account.path("bin/outcode")).unwrap();
        account
    }

    pub fn path(&self, relative: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(relative)
    }

    /// The loader takes the account's `share` for the system's, so it finds no driver that a package installed.
    pub fn command(&self, program: impl AsRef<OsStr>, arguments: &[&str]) -> Command {
        let mut command = Command::new(program);
        command.args(arguments).env_clear().env("PATH", std::env::var_os("PATH").unwrap()).current_dir(self.0.path());
        command.envs(
            [("HOME", "home"), ("TMPDIR", "tmp"), ("XDG_DATA_DIRS", "share")]
                .map(|(name, folder)| (name, self.path(folder))),
        );
        command
    }

    pub fn outcode(&self, arguments: &[&str]) -> Command {
        self.command(self.path("bin/outcode"), arguments)
    }

    pub fn vulkaninfo(&self) -> Command {
        self.command("vulkaninfo", &["--summary"])
    }

    /// Every file and folder below `relative`, sorted.
    pub fn tree(&self, relative: &str) -> Vec<String> {
        let listing = stdout_of(&mut self.command("find", &[relative, "-mindepth", "1", "-printf", "%P\\n"]));
        let mut paths: Vec<_> = listing.lines().map(String::from).collect();
        paths.sort();
        paths
    }

    /// Registers a driver that reports a discrete GPU, in the `vulkan/icd.d` of `base`.
    pub fn add_gpu(&self, base: &str) {
        let (library, folder) = (self.path("mock_gpu.so"), self.path(base).join("vulkan/icd.d"));
        let mut compile = Command::new("gcc");
        compile.args(["-shared", "-fPIC", "-Wall", "-Wextra", "-Werror", "-fanalyzer", "-o"]).arg(&library);
        compile.arg(format!("-DREAL_DRIVER={:?}", manifest::find_library().unwrap()));
        stdout_of(compile.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/mock_gpu.c")).arg("-ldl"));
        fs::create_dir_all(&folder).unwrap();
        fs::write(folder.join("gpu.json"), manifest::registered_manifest(&library).unwrap().to_string()).unwrap();
    }
}

/// The devices that a run of `vulkaninfo` lists. It fails if there is none.
pub fn devices(vulkaninfo: &mut Command) -> Vec<String> {
    let report = vulkaninfo.output().unwrap().stdout;
    device_names(&String::from_utf8_lossy(&report)).into_iter().map(String::from).collect()
}
