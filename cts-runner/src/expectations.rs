//! Judges outcomes against the baseline, skips and flakes.
//!
//! The statuses are deqp-runner's. Two that it accepts fail a run here, because each hides a fault: a case that has
//! slipped from passing to unsupported, and a flake that nobody has listed.

use anyhow::Result;
use deqp_runner::{RunnerResult, RunnerResults, RunnerStatus, TestStatus};
use regex::RegexSet;

use crate::lists;
use crate::options::Options;
use crate::suite::Outcome;

pub struct Expectations {
    baseline: RunnerResults,
    skips: RegexSet,
    flakes: RegexSet,
}

/// The last word on one case.
pub struct Verdict {
    pub result: RunnerResult,
    pub message: String,
    pub class: Class,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Passed,
    /// Passed, or failed less badly, where the baseline expected worse.
    Improved,
    Unsupported,
    /// On the skips list.
    NotRun,
    /// A failure in the baseline, or a listed flake.
    Known,
    Failed,
    /// Unsupported now, but passed in the baseline.
    Slipped,
    NewFlake,
}

impl Class {
    pub fn is_regression(self) -> bool {
        matches!(self, Class::Failed | Class::Slipped | Class::NewFlake)
    }
}

impl Expectations {
    pub fn read(options: &Options) -> Result<Self> {
        Ok(Self {
            baseline: options.baseline.as_deref().map(lists::read_baseline).transpose()?.unwrap_or_default(),
            skips: lists::read_patterns(&options.skips)?,
            flakes: lists::read_patterns(&options.flakes)?,
        })
    }

    pub fn is_skipped(&self, case: &str) -> bool {
        self.skips.is_match(case)
    }

    /// Whether a second attempt could turn this result into a flake.
    pub fn needs_rerun(&self, outcome: &Outcome) -> bool {
        outcome.status.is_some() && !self.judge(&outcome.case, Some(outcome), None).result.status.is_success()
    }

    pub fn judge(&self, case: &str, first: Option<&Outcome>, second: Option<&Outcome>) -> Verdict {
        let verdict = |status, class, duration, message| Verdict {
            result: RunnerResult { test: case.to_owned(), status, duration, subtest: false },
            message,
            class,
        };
        let Some(first) = first.filter(|_| !self.is_skipped(case)) else {
            return verdict(RunnerStatus::Skip, Class::NotRun, 0.0, "on the skips list".into());
        };
        let Some(first_status) = first.status else {
            return verdict(RunnerStatus::Missing, Class::Failed, 0.0, first.message.clone());
        };

        let expected = self.baseline.get(case).map(|row| match row.status {
            RunnerStatus::UnexpectedImprovement(status) => RunnerStatus::from_deqp(status),
            status => status,
        });
        let mut status = RunnerStatus::from_deqp(first_status).with_baseline(expected);
        let mut message = first.message.clone();
        if !status.is_success() && self.flakes.is_match(case) {
            status = RunnerStatus::KnownFlake;
        } else if let Some(other) = second.and_then(|second| second.status).filter(|&other| other != first_status) {
            status = RunnerStatus::Flake;
            message = format!("{first_status}, then {other}: {message}");
        }

        let class = match status {
            RunnerStatus::Pass | RunnerStatus::Warn => Class::Passed,
            RunnerStatus::ExpectedFail if first_status == TestStatus::Warn => Class::Passed,
            RunnerStatus::Skip if matches!(expected, Some(RunnerStatus::Pass | RunnerStatus::Warn)) => Class::Slipped,
            RunnerStatus::Skip => Class::Unsupported,
            RunnerStatus::ExpectedFail | RunnerStatus::KnownFlake => Class::Known,
            RunnerStatus::Flake => Class::NewFlake,
            RunnerStatus::UnexpectedImprovement(_) => Class::Improved,
            RunnerStatus::Fail | RunnerStatus::Crash | RunnerStatus::Timeout | RunnerStatus::Missing => Class::Failed,
        };
        verdict(status, class, first.seconds, message)
    }
}
