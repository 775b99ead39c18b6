//! What is kept of a failure: its log, its images, what was printed, and a command that repeats it.
//!
//! The log is searched as text, because a crash leaves its XML unfinished.

use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::Command;
use std::sync::LazyLock;

use anyhow::Result;
use regex::Regex;

use super::images;
use super::output::Attempt;
use crate::failure;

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
    let Some(dir) = failure::new_folder(output, case)? else { return Ok(()) };
    fs::write(dir.join("log.qpa"), format!("#beginSession\n{section}#endSession\n"))?;
    fs::write(dir.join("log.txt"), plain_text(section))?;
    fs::write(dir.join("output.txt"), format!("{}\n{}\n", attempt.output.trim_end(), attempt.outcome.message))?;
    images::save(section, &dir)?;
    let arguments = format!(
        "--deqp-case={} \\\n    --deqp-shadercache=disable --deqp-log-filename=\"$here/reproduced.qpa\"",
        failure::quote(case.as_ref())
    );
    failure::write_script(&dir, command, &arguments)
}
