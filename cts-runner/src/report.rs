//! The files and the summary that end a run.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::process::ExitCode;
use std::sync::LazyLock;

use anyhow::{Context, Result};
use deqp_runner::{JunitGeneratorOptions, RunnerResult, RunnerResults, RunnerStatus, TestStatus};
use regex::Regex;
use structopt::StructOpt;

use crate::expectations::{Class, Verdict};
use crate::select::top_level_group;

pub const FILES: [&str; 5] = ["results.csv", "failures.csv", "reasons.tsv", "junit.xml", "summary.txt"];
/// The rows of each list that the terminal gets; `summary.txt` has them all.
pub const TERMINAL_ROWS: usize = 15;

const COLUMNS: [&str; 9] =
    ["passed", "unsupported", "failed", "crashed", "timed out", "flaked", "missing", "known", "not run"];
const EXIT_REGRESSION: u8 = 1;
const EXIT_STALE_BASELINE: u8 = 2;

pub struct Report {
    verdicts: Vec<Verdict>,
}

impl Report {
    pub fn new(verdicts: Vec<Verdict>) -> Self {
        Self { verdicts }
    }

    pub fn exit_code(&self) -> ExitCode {
        if self.verdicts.iter().any(|verdict| verdict.class.is_regression()) {
            ExitCode::from(EXIT_REGRESSION)
        } else if self.of_class(Class::Improved).next().is_some() {
            ExitCode::from(EXIT_STALE_BASELINE)
        } else {
            ExitCode::SUCCESS
        }
    }

    pub fn write_files(&self, dir: &Path) -> Result<()> {
        let (mut results, mut for_junit) = (RunnerResults::new(), RunnerResults::new());
        let (mut failures, mut reasons) = (String::new(), String::new());
        for Verdict { result, message, class } in &self.verdicts {
            results.record_result(result.clone());
            // deqp-runner would show a slip or a new flake as a success.
            let is_stricter = class.is_regression() && result.status.is_success();
            let status = if is_stricter { RunnerStatus::Fail } else { result.status };
            for_junit.record_result(RunnerResult { status, ..result.clone() });
            if !status.is_success() {
                failures += &format!("{},{}\n", result.test, result.status);
            }
            if result.status != RunnerStatus::Pass {
                reasons += &format!("{}\t{}\t{message}\n", result.test, result.status);
            }
        }
        let (mut csv, mut junit) = (Vec::new(), Vec::new());
        results.write_results(&mut csv)?;
        let junit_options = ["junit", "--testsuite", "cts", "--template", "See {{testcase}} in reasons.tsv"];
        for_junit.write_junit_failures(&mut junit, &JunitGeneratorOptions::from_iter_safe(junit_options)?)?;

        let contents = [csv, failures.into(), reasons.into(), junit, self.summary(usize::MAX).into()];
        for (name, bytes) in FILES.into_iter().zip(contents) {
            let path = dir.join(name);
            fs::write(&path, bytes).with_context(|| format!("cannot write {}", path.display()))?;
        }
        Ok(())
    }

    pub fn summary(&self, max_rows: usize) -> String {
        let cases = |class| {
            let row = |verdict: &Verdict| format!("{},{}", verdict.result.test, verdict.result.status);
            self.of_class(class).map(row).collect()
        };
        let unsupported = self.verdicts.iter().filter(|verdict| column(verdict) == "unsupported");
        let sections: [(&str, Vec<String>); 7] = [
            ("Unsupported, by reason", count_reasons(unsupported)),
            ("Failed, by reason", count_reasons(self.of_class(Class::Failed))),
            ("Failed", cases(Class::Failed)),
            ("New flakes", cases(Class::NewFlake)),
            ("Passed in the baseline, unsupported now", cases(Class::Slipped)),
            ("Passed in the baseline, unsupported now, by reason", count_reasons(self.of_class(Class::Slipped))),
            ("Better than the baseline", cases(Class::Improved)),
        ];
        let mut text = String::new();
        for (title, rows) in sections.iter().filter(|(_, rows)| !rows.is_empty()) {
            text += &format!("\n{title}:\n");
            text.extend(rows.iter().take(max_rows).map(|row| format!("  {row}\n")));
            if rows.len() > max_rows {
                text += &format!("  and {} more in summary.txt\n", rows.len() - max_rows);
            }
        }
        text + "\n" + &self.table()
    }

    /// Markdown, to paste into a page. Columns past "failed" appear only when they count something.
    fn table(&self) -> String {
        type Counts = BTreeMap<&'static str, usize>;
        let (mut groups, mut total) = (BTreeMap::<_, Counts>::new(), Counts::new());
        for verdict in &self.verdicts {
            for counts in [groups.entry(top_level_group(&verdict.result.test)).or_default(), &mut total] {
                *counts.entry(column(verdict)).or_default() += 1;
            }
        }
        let (always, optional) = COLUMNS.split_at(3);
        let columns: Vec<_> = always.iter().chain(optional.iter().filter(|name| total.contains_key(*name))).collect();
        let name_width = groups.keys().map(|group| group.len()).fold("group".len(), usize::max);
        let count_width = self.verdicts.len().to_string().len();
        let row = |name: &str, cell: &dyn Fn(&str, usize) -> String| {
            let cells = columns.iter().map(|column| {
                let width = column.len().max(count_width);
                format!(" {:>width$} |", cell(column, width))
            });
            format!("| {name:name_width$} |{}\n", cells.collect::<String>())
        };
        let mut table = row("group", &|column, _| column.to_owned());
        table += &row(&"-".repeat(name_width), &|_, width| "-".repeat(width - 1) + ":");
        for (group, counts) in groups.iter().chain([(&"total", &total)]) {
            table += &row(group, &|column, _| counts.get(column).unwrap_or(&0).to_string());
        }
        table
    }

    fn of_class(&self, class: Class) -> impl Iterator<Item = &Verdict> {
        self.verdicts.iter().filter(move |verdict| verdict.class == class)
    }
}

fn column(verdict: &Verdict) -> &'static str {
    use RunnerStatus::{Crash, Missing, Timeout, UnexpectedImprovement};
    match (verdict.class, verdict.result.status) {
        (Class::Unsupported | Class::Slipped, _) | (_, UnexpectedImprovement(TestStatus::Skip)) => "unsupported",
        (_, UnexpectedImprovement(TestStatus::Fail)) => "failed",
        (Class::Passed | Class::Improved, _) => "passed",
        (Class::NotRun, _) => "not run",
        (Class::Known, _) => "known",
        (Class::NewFlake, _) => "flaked",
        (Class::Failed, Crash) => "crashed",
        (Class::Failed, Timeout) => "timed out",
        (Class::Failed, Missing) => "missing",
        (Class::Failed, _) => "failed",
    }
}

/// The commonest first. The suite ends most messages with its own file and line, which would split one reason into many.
fn count_reasons<'a>(verdicts: impl Iterator<Item = &'a Verdict>) -> Vec<String> {
    static SOURCE_LINE: LazyLock<Regex> = LazyLock::new(|| Regex::new(r" at \S+\.[ch]pp:\d+$").unwrap());
    let mut counts = BTreeMap::<_, usize>::new();
    for verdict in verdicts {
        *counts.entry(SOURCE_LINE.replace(&verdict.message, "")).or_default() += 1;
    }
    let mut counts: Vec<_> = counts.into_iter().collect();
    counts.sort_by_key(|&(_, count)| Reverse(count));
    counts.iter().map(|(reason, count)| format!("{count:6}  {reason}")).collect()
}
