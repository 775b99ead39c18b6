//! Running one test again in a process of its own, to give the driver other settings or to read its messages.

use std::io::Write;
use std::process::Command;
use std::sync::Once;
use std::{env, fs};

const RESULT_VARIABLE: &str = "OUTCODE_TEST_CHILD_RESULT";

/// What a child left behind.
pub struct ChildRun {
    /// What it gave to [`child_result`].
    pub result: Vec<u8>,
    pub stderr: String,
}

/// Whether this process was started by [`run_child`].
pub fn is_child() -> bool {
    env::var_os(RESULT_VARIABLE).is_some()
}

/// Hands bytes back to the parent. Every child must call this, which proves that it ran.
pub fn child_result(bytes: &[u8]) {
    fs::write(env::var_os(RESULT_VARIABLE).expect("only a child has a result"), bytes).expect("a writable result");
}

/// Runs the test with this full name (`module::function`) with only these driver settings. Panics if it fails.
pub fn run_child(test: &str, settings: &[(&str, &str)]) -> ChildRun {
    crate::driver_manifest();
    let folder = tempfile::tempdir().expect("a temporary folder");
    let result = folder.path().join("result");
    let mut command = Command::new(env::current_exe().expect("the test program's path"));
    for inherited in ["OUTCODE_EXECUTOR", "OUTCODE_THREADS", "OUTCODE_DEBUG", "OUTCODE_TIMEOUT", "OUTCODE_MEMORY_LIMIT"]
    {
        command.env_remove(inherited);
    }
    command.args([test, "--exact", "--nocapture"]).env(RESULT_VARIABLE, &result).envs(settings.iter().copied());
    let output = command.output().expect("the test program starts");
    let stderr = String::from_utf8_lossy(&output.stderr).into_owned();
    assert!(output.status.success(), "{test} with {settings:?} ended with {}:\n{stderr}", output.status);
    ChildRun { result: fs::read(result).unwrap_or_else(|_| panic!("{test} left no result")), stderr }
}

/// Each code generator, and whether this CPU can run its code.
pub fn generated_executors() -> [(&'static str, bool); 2] {
    #[cfg(target_arch = "x86_64")]
    let (avx2, avx512) = {
        use std::arch::is_x86_feature_detected as has;
        (has!("avx2") && has!("fma"), has!("avx512f") && has!("avx512vl") && has!("avx512dq") && has!("avx512bw"))
    };
    #[cfg(not(target_arch = "x86_64"))]
    let (avx2, avx512) = (false, false);
    [("avx2", avx2), ("avx512", avx512)]
}

/// The executors that run here, the interpreter first. The others are reported once as skipped, but never by a child,
/// whose lines are taken for the driver's.
pub fn executors() -> impl Iterator<Item = &'static str> {
    static REPORT: Once = Once::new();
    REPORT.call_once(|| {
        for (executor, _) in generated_executors().into_iter().filter(|(_, runs_here)| !runs_here && !is_child()) {
            // Not `eprintln!`, which the test harness would hide.
            _ = writeln!(std::io::stderr(), "skipped {executor}, which this CPU lacks");
        }
    });
    let all = [("interpreter", true)].into_iter().chain(generated_executors());
    all.filter_map(|(executor, runs_here)| runs_here.then_some(executor))
}
