//! `outcode doctor`: tries each thing that programs need, and says how to mend what is wrong.

mod checks;
mod display;
mod finding;
mod opengl;
mod probe;
mod registered;
mod vulkan;

use anyhow::{Result, ensure};

use self::finding::{Finding, Verdict};
use self::probe::Probe;
use crate::output;

#[derive(clap::Args)]
#[command(after_help = "The exit status is 1 if a check fails, and otherwise 0.")]
pub struct Options {
    /// Count a warning as a failure
    #[arg(long)]
    strict: bool,
}

pub fn run(options: &Options) -> Result<()> {
    if let Some(probe) = Probe::requested() {
        return probe.answer();
    }
    let mut verdicts = Vec::new();
    let mut show = |findings: Vec<Finding>| {
        verdicts.extend(findings.iter().map(|finding| finding.verdict));
        let is_sound = findings.iter().all(|finding| finding.verdict != Verdict::Failure);
        output::print(findings.iter().map(Finding::to_string).collect::<String>()).map(|()| is_sound)
    };
    // A check is left out if it could only repeat an earlier failure.
    let has_vulkan = show(checks::driver())? && show(vec![checks::loader()])?;
    show(registered::check())?;
    if has_vulkan {
        show(vec![checks::device_order()])?;
    }
    let (finding, display_variables) = checks::display();
    if show(vec![finding])? && has_vulkan {
        show(vec![checks::zink(display_variables), checks::wgpu()])?;
    }

    let counts = |verdict: &&Verdict| **verdict == Verdict::Failure || options.strict && **verdict == Verdict::Warning;
    let failures = verdicts.iter().filter(counts).count();
    ensure!(failures == 0, "{failures} of {} checks failed", verdicts.len());
    Ok(())
}
