//! The folder that is kept for each failed case, and the script in it that repeats the case.

use std::ffi::OsStr;
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;

use crate::{driver, hash};

pub const FOLDER: &str = "failures";
const SCRIPT: &str = "reproduce.sh";
/// File systems stop at 255 bytes, and a few case names are longer.
const MAX_NAME_CHARS: usize = 230;

/// Makes the case's folder, or gives `None` if an earlier failure is already complete in it.
pub fn new_folder(output: &Path, case: &str) -> Result<Option<PathBuf>> {
    let dir = output.join(FOLDER).join(folder_name(case));
    fs::create_dir_all(&dir)?;
    Ok((!dir.join(SCRIPT).exists()).then_some(dir))
}

fn folder_name(case: &str) -> String {
    if case.len() <= MAX_NAME_CHARS {
        return case.to_owned();
    }
    format!("{}-{:016x}", case.chars().take(MAX_NAME_CHARS).collect::<String>(), hash::seeded(0, case))
}

pub fn quote(word: &OsStr) -> String {
    format!("'{}'", word.to_string_lossy().replace('\'', r"'\''"))
}

/// Completes the folder. `more_arguments` is shell text, in which `$here` is the folder.
pub fn write_script(dir: &Path, command: &Command, more_arguments: &str) -> Result<()> {
    let mut script = String::from(
        "#!/bin/sh\n# Runs this case alone. Arguments go before the binary: ./reproduce.sh gdb --args\n\
         here=$(cd \"$(dirname \"$0\")\" && pwd)\n",
    );
    for (name, value) in driver::settings() {
        script += &format!("export {name}={}\n", quote(value.as_ref()));
    }
    for (name, value) in command.get_envs() {
        script += &match value {
            Some(value) => format!("export {}={}\n", name.display(), quote(value)),
            None => format!("unset {}\n", name.display()),
        };
    }
    let folder = quote(command.get_current_dir().unwrap_or(Path::new(".")).as_os_str());
    let words: Vec<_> = [command.get_program()].into_iter().chain(command.get_args()).map(quote).collect();
    script += &format!("cd {folder} && exec \"$@\" {} {more_arguments}\n", words.join(" "));
    fs::write(dir.join(SCRIPT), script)?;
    Ok(fs::set_permissions(dir.join(SCRIPT), fs::Permissions::from_mode(0o755))?)
}
