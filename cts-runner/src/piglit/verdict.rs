//! Reads a piglit test's result from what it printed and how it ended.

use std::process::ExitStatus;

use deqp_runner::TestStatus;
use serde_json::Value;

/// The status and its reason. `ending` is `None` for a test that ran out of time.
pub fn judge(lines: &[String], ending: Option<ExitStatus>) -> (TestStatus, String) {
    let (mut result, mut failed_subtests, mut remarks) = (None, Vec::new(), Vec::new());
    for line in lines.iter().filter(|line| !line.is_empty()) {
        match line.strip_prefix("PIGLIT:").and_then(|json| serde_json::from_str::<Value>(json).ok()) {
            Some(record) => {
                result = record["result"].as_str().map(str::to_owned).or(result);
                let subtests = record["subtest"].as_object().into_iter().flatten();
                failed_subtests.extend(subtests.filter(|(_, status)| *status == "fail").map(|(name, _)| name.clone()));
            }
            None => remarks.push(line.as_str()),
        }
    }
    // What the driver says explains more than the test's complaint that follows from it.
    let remark = remarks.iter().find(|line| line.starts_with("outcode: ")).or(remarks.first());
    let remark = remark.copied().unwrap_or_default().replace('\t', " ");
    let Some(ending) = ending else { return (TestStatus::Timeout, "out of time".into()) };
    if ending.code().is_none() {
        return (TestStatus::Crash, format!("{ending}: {remark}"));
    }
    match (result.as_deref(), failed_subtests.first()) {
        (None, _) => (TestStatus::Crash, format!("no result, {ending}: {remark}")),
        (_, Some(subtest)) => (TestStatus::Fail, format!("subtest {subtest:?}: {remark}")),
        (Some("pass"), _) if ending.success() => (TestStatus::Pass, String::new()),
        (Some("warn"), _) => (TestStatus::Warn, remark),
        (Some("skip"), _) => (TestStatus::Skip, remark),
        _ => (TestStatus::Fail, remark),
    }
}

#[cfg(test)]
mod tests {
    use std::os::unix::process::ExitStatusExt;

    use super::*;

    #[test]
    fn a_pass_needs_its_subtests_and_a_clean_exit() {
        let status = |lines: &[&str], ending: Option<i32>| {
            judge(&lines.iter().map(|&line| line.into()).collect::<Vec<_>>(), ending.map(ExitStatus::from_raw)).0
        };
        let pass = r#"PIGLIT: {"result": "pass" }"#;
        let (clean, exit_1, segfault) = (Some(0), Some(1 << 8), Some(11));
        assert_eq!(status(&["text", pass], clean), TestStatus::Pass);
        assert_eq!(status(&[r#"PIGLIT: {"subtest": {"a" : "fail"}}"#, pass], clean), TestStatus::Fail);
        assert_eq!(status(&[r#"PIGLIT: {"result": "skip" }"#], clean), TestStatus::Skip);
        assert_eq!(status(&[pass], exit_1), TestStatus::Fail);
        assert_eq!(status(&[pass], segfault), TestStatus::Crash);
        assert_eq!(status(&["text"], clean), TestStatus::Crash);
        assert_eq!(status(&[pass], None), TestStatus::Timeout);
    }
}
