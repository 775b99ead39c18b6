//! Turns what `deqp-vk` prints into outcomes.
//!
//! A case is handed on only when the next one begins or the process ends. By then its log is complete, and a crash
//! in what it left behind has been laid at its door.

use std::collections::VecDeque;
use std::process::ExitStatus;
use std::time::{Duration, Instant};

use deqp_runner::TestStatus;

use crate::suite::Outcome;

/// The last lines are kept, since they are the ones nearest to a crash.
const MAX_LINES_PER_CASE: usize = 500;
const MAX_MESSAGE_CHARS: usize = 300;

pub struct Attempt {
    pub outcome: Outcome,
    /// What the suite and the driver printed meanwhile.
    pub output: String,
}

#[derive(Clone, Copy)]
pub enum Ending {
    Exited(ExitStatus),
    Killed(Duration),
}

pub struct Transcript {
    /// The newest case. It has no status while it runs.
    current: Option<Outcome>,
    /// Printed since the newest case began.
    lines: VecDeque<String>,
    /// The message has an open bracket, and goes on.
    in_message: bool,
    last_step: Instant,
    complete: bool,
    ending: Option<Ending>,
}

impl Transcript {
    pub fn new() -> Self {
        let last_step = Instant::now();
        Self { current: None, lines: VecDeque::new(), in_message: false, last_step, complete: false, ending: None }
    }

    pub fn is_in_case(&self) -> bool {
        self.current.as_ref().is_some_and(|outcome| outcome.status.is_none())
    }

    /// When the process started, or a case last began or ended.
    pub fn last_step(&self) -> Instant {
        self.last_step
    }

    /// Whether the suite got to the end of its list.
    pub fn is_complete(&self) -> bool {
        self.complete
    }

    pub fn read(&mut self, line: String) -> Option<Attempt> {
        let mut finished = None;
        if let Some(case) = line.strip_prefix("Test case '").and_then(|rest| rest.strip_suffix("'..")) {
            finished = self.take_attempt();
            self.lines.clear();
            self.current = Some(Outcome { case: case.into(), status: None, seconds: 0.0, message: String::new() });
            (self.last_step, self.in_message) = (Instant::now(), false);
        } else if line == "DONE!" {
            (self.complete, self.in_message) = (true, false);
        } else if line == "Test run was ABORTED!" {
            // It follows "DONE!" and the totals, although the rest of the list has not been run.
            self.complete = false;
        } else if let Some(outcome) = &mut self.current {
            let message_part = match parse_result(&line) {
                Some((status, message)) if outcome.status.is_none() => {
                    outcome.status = Some(status);
                    outcome.seconds = self.last_step.elapsed().as_secs_f32();
                    self.last_step = Instant::now();
                    Some(message)
                }
                _ => self.in_message.then_some(line.as_str()),
            };
            if let Some(part) = message_part {
                self.in_message = !part.ends_with(')');
                outcome.message += &format!(" {}", part.strip_suffix(')').unwrap_or(part));
            }
        }
        if self.lines.len() == MAX_LINES_PER_CASE {
            self.lines.pop_front();
        }
        self.lines.push_back(line);
        finished
    }

    pub fn end(&mut self, ending: Ending) -> Option<Attempt> {
        self.ending = Some(ending);
        let message = self.describe_ending();
        let outcome = self.current.as_mut()?;
        // The suite exits with 1 when a case has failed, or when it gives up after one.
        let is_orderly = matches!(ending, Ending::Exited(status) if matches!(status.code(), Some(0 | 1)));
        if outcome.status.is_none() {
            outcome.seconds = self.last_step.elapsed().as_secs_f32();
        }
        if outcome.status.is_none() || !is_orderly {
            let status = if matches!(ending, Ending::Killed(_)) { TestStatus::Timeout } else { TestStatus::Crash };
            outcome.message = match outcome.status.replace(status) {
                Some(earlier) => format!("after the result {earlier}: {message}"),
                None => message,
            };
        }
        self.take_attempt()
    }

    pub fn why_cases_are_missing(&self) -> String {
        if self.complete {
            return "this binary has no such case".into();
        }
        one_line(&format!("the suite stopped before it began ({})", self.describe_ending()))
    }

    fn describe_ending(&self) -> String {
        let is_news = |line: &&String| {
            !line.is_empty() && !["Test case '", "  ", "note: ", "DONE!"].iter().any(|start| line.starts_with(start))
        };
        let last_words = self.lines.iter().rev().find(is_news).filter(|_| !self.complete);
        let ending = match self.ending {
            Some(Ending::Exited(status)) => status.to_string(),
            Some(Ending::Killed(limit)) => format!("still running after {limit:?}"),
            None => "still running".into(),
        };
        last_words.map_or(ending.clone(), |words| format!("{ending}: {words}"))
    }

    fn take_attempt(&mut self) -> Option<Attempt> {
        let mut outcome = self.current.take()?;
        if outcome.status.is_none() {
            (outcome.status, outcome.message) = (Some(TestStatus::Fail), "the suite printed no result".into());
        }
        outcome.message = one_line(&outcome.message);
        Some(Attempt { outcome, output: self.lines.iter().map(|line| format!("{line}\n")).collect() })
    }
}

/// `  Fail (Image differs)` gives the status, as deqp-runner maps it, and `Image differs)`.
fn parse_result(line: &str) -> Option<(TestStatus, &str)> {
    let (before, message) = line.split_once(" (")?;
    let status = match before.rsplit_once("  ")?.1 {
        "Pass" => TestStatus::Pass,
        "NotSupported" => TestStatus::Skip,
        "QualityWarning" | "CompatibilityWarning" | "Waiver" => TestStatus::Warn,
        "Fail" | "Pending" | "ResourceError" | "InternalError" => TestStatus::Fail,
        "Crash" | "DeviceLost" => TestStatus::Crash,
        "Timeout" => TestStatus::Timeout,
        _ => return None,
    };
    Some((status, message))
}

fn one_line(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ").chars().take(MAX_MESSAGE_CHARS).collect()
}
