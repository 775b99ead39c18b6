//! Shader caches that outlive a run. The suite spends much of its time compiling GLSL, and its cache file cannot be
//! shared by two processes, so each process locks a numbered one. That holds across runs that overlap, too.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

/// The suite indexes the whole file at each start, with 32-bit offsets. A larger one is begun again.
const MAX_BYTES: u64 = 1 << 30;

pub struct ShaderCache {
    dir: PathBuf,
    _lock: File,
}

impl ShaderCache {
    pub fn claim(root: &Path) -> Result<Self> {
        Self::claim_first_free(root).with_context(|| format!("cannot use {}; choose another --cache", root.display()))
    }

    fn claim_first_free(root: &Path) -> Result<Self> {
        let mut number = 0;
        let cache = loop {
            let dir = root.join(format!("worker{number}"));
            fs::create_dir_all(&dir)?;
            let lock = File::create(dir.join("lock"))?;
            match lock.try_lock() {
                Ok(()) => break Self { dir, _lock: lock },
                Err(TryLockError::WouldBlock) => number += 1,
                Err(error) => return Err(error.into()),
            }
        };
        // A killed process may have left half an entry, after which the suite would misread every later one.
        let sound_bytes = fs::read_to_string(cache.length_path()).ok().and_then(|text| text.parse::<u64>().ok());
        let file = File::options().append(true).create(true).open(cache.path())?;
        let usable_bytes = file.metadata()?.len().min(MAX_BYTES);
        file.set_len(sound_bytes.filter(|&bytes| bytes <= usable_bytes).unwrap_or(0))?;
        Ok(cache)
    }

    pub fn path(&self) -> PathBuf {
        self.dir.join("shaders.bin")
    }

    /// A file that no other process uses while this cache is held.
    pub fn scratch_file(&self, name: &str) -> PathBuf {
        self.dir.join(name)
    }

    /// For when the process has ended by itself, and so not in the middle of a write.
    pub fn keep_new_shaders(&self) -> Result<()> {
        Ok(fs::write(self.length_path(), self.path().metadata()?.len().to_string())?)
    }

    fn length_path(&self) -> PathBuf {
        self.dir.join("shaders.length")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn caches_are_exclusive_and_lose_only_what_a_killed_process_added() {
        let root = tempfile::tempdir().unwrap();
        let first = ShaderCache::claim(root.path()).unwrap();
        assert_ne!(ShaderCache::claim(root.path()).unwrap().path(), first.path());
        fs::write(first.path(), "whole").unwrap();
        first.keep_new_shaders().unwrap();
        fs::write(first.path(), "whole, ha").unwrap();
        drop(first);
        assert_eq!(fs::read_to_string(ShaderCache::claim(root.path()).unwrap().path()).unwrap(), "whole");
    }
}
