//! What is kept of a failure: its log, its images, what was printed, and a command that repeats it.
//!
//! The log is searched as text, because a crash leaves its XML unfinished.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::Command;
use std::sync::LazyLock;

use anyhow::Result;
use regex::Regex;

use super::images;
use super::output::Attempt;
use crate::{driver, hash};

pub const FAILURES: &str = "failures";
/// File systems stop at 255 bytes, and a few case names are longer.
const MAX_NAME_CHARS: usize = 230;

/// A `.qpa` log that the suite is still writing, read forwards only.
pub struct Log(BufReader<File>);

impl Log {
    pub fn open(path: &Path) -> Result<Self> {
        Ok(Self(BufReader::new(File::open(path)?)))
    }

    /// As much of the case's part as was written. Cases must be asked for in the order that they ran.
    pub fn section(&mut self, case: &str) -> Result<String> {
        let heading = format!("#beginTestCaseResult {case}");
        let mut section = String::new();
        for line in (&mut self.0).split(b'\n') {
            let line = String::from_utf8_lossy(&line?).into_owned();
            if !section.is_empty() || line.trim_end() == heading {
                section.extend([&line, "\n"]);
                if line.starts_with("#endTestCaseResult") || line.starts_with("#terminateTestCaseResult") {
                    break;
                }
            }
        }
        Ok(section)
    }
}

/// A log's messages and shader sources, without markup or images.
pub fn plain_text(section: &str) -> String {
    static MARKUP: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r"<Image [^>]*>[^<]*|<[^>]*>|(?m)^#\w+Result.*").unwrap());
    let mut text = MARKUP.replace_all(section, "").into_owned();
    for (entity, character) in [("&lt;", "<"), ("&gt;", ">"), ("&quot;", "\""), ("&apos;", "'"), ("&amp;", "&")] {
        text = text.replace(entity, character);
    }
    text.lines().filter(|line| !line.trim().is_empty()).flat_map(|line| [line, "\n"]).collect()
}

/// Keeps the first failure of a case; `command` is the suite's, before any case is chosen.
pub fn save(output: &Path, attempt: &Attempt, section: &str, command: &Command) -> Result<()> {
    let case = &attempt.outcome.case;
    let dir = output.join(FAILURES).join(folder_name(case));
    let script = dir.join("reproduce.sh");
    if script.exists() {
        return Ok(());
    }
    fs::create_dir_all(&dir)?;
    fs::write(dir.join("log.qpa"), format!("#beginSession\n{section}#endSession\n"))?;
    fs::write(dir.join("log.txt"), plain_text(section))?;
    fs::write(dir.join("output.txt"), format!("{}\n{}\n", attempt.output.trim_end(), attempt.outcome.message))?;
    images::save(section, &dir)?;
    fs::write(&script, reproduction(case, command))?;
    Ok(fs::set_permissions(script, fs::Permissions::from_mode(0o755))?)
}

fn folder_name(case: &str) -> String {
    if case.len() <= MAX_NAME_CHARS {
        return case.to_owned();
    }
    format!("{}-{:016x}", case.chars().take(MAX_NAME_CHARS).collect::<String>(), hash::seeded(0, case))
}

fn reproduction(case: &str, command: &Command) -> String {
    let quote = |word: &OsStr| format!("'{}'", word.to_string_lossy().replace('\'', r"'\''"));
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
    script
        + &format!("cd {folder} && exec \"$@\" {} --deqp-case={} \\\n", words.join(" "), quote(case.as_ref()))
        + "    --deqp-shadercache=disable --deqp-log-filename=\"$here/reproduced.qpa\"\n"
}
