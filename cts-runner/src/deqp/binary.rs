//! The user's `deqp-vk`, and the list of cases that it prints.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

use crate::hash;

pub struct Binary {
    path: PathBuf,
    cache_dir: PathBuf,
}

impl Binary {
    pub fn find(path: &Path, cache_root: &Path) -> Result<Self> {
        let path = if path.is_dir() { path.join("deqp-vk") } else { path.to_owned() };
        ensure!(
            path.is_file(),
            "there is no deqp-vk at {}: give --deqp the binary from your CTS build",
            path.display()
        );
        let path = path.canonicalize()?;
        let cache_dir = cache_root.join(format!("{:016x}", hash::seeded(0, &hash::file_version(&path))));
        Ok(Self { path, cache_dir })
    }

    pub fn version(&self) -> String {
        hash::file_version(&self.path)
    }

    /// Each build of the suite has its own, since neither its list nor its shader cache suits another.
    pub fn cache_dir(&self) -> &Path {
        &self.cache_dir
    }

    /// The binary finds its data files only from its own folder.
    pub fn command(&self) -> Command {
        let mut command = Command::new(&self.path);
        command.current_dir(self.path.parent().unwrap_or(Path::new("/")));
        command
    }

    /// Every case. Printing millions of them is slow, so the list is cached.
    pub fn list_cases(&self) -> Result<Vec<String>> {
        let cached = self.cache_dir.join("cases.txt");
        let text = fs::read_to_string(&cached).or_else(|_| self.write_list(&cached))?;
        Ok(text.lines().map(str::to_owned).collect())
    }

    fn write_list(&self, path: &Path) -> Result<String> {
        eprintln!("Listing the suite's cases, once for this binary");
        let output = self
            .command()
            .args(["--deqp-runmode=stdout-caselist", "--deqp-log-filename=/dev/null"])
            .stdin(Stdio::null())
            .output()
            .with_context(|| format!("cannot start {}", self.path.display()))?;
        let stdout = String::from_utf8_lossy(&output.stdout);
        let list: String = stdout.split_inclusive('\n').filter_map(|line| line.strip_prefix("TEST: ")).collect();
        ensure!(
            output.status.success() && !list.is_empty(),
            "{} did not list its cases ({}) {}",
            self.path.display(),
            output.status,
            String::from_utf8_lossy(&output.stderr).lines().next_back().unwrap_or_default()
        );
        // Renamed into place, so that no other run reads half a list.
        let partial = path.with_extension(std::process::id().to_string());
        fs::create_dir_all(&self.cache_dir)
            .and_then(|()| fs::write(&partial, &list))
            .and_then(|()| fs::rename(&partial, path))
            .with_context(|| format!("cannot write {}; choose another --cache", path.display()))?;
        Ok(list)
    }
}
