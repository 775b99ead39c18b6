//! The modes in which several processes render in turns.

use std::process::Command;

use serde_json::Value;

fn only_row(arguments: &str) -> Value {
    let common = "--size 256x128 --scale 0.01 --rounds 2 --frames 2 --json sprites";
    let mut command = Command::new(env!("CARGO_BIN_EXE_outcode-bench"));
    let output = command.args(format!("{common} {arguments}").split(' ')).output().unwrap();
    let messages = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && !messages.contains("a submission took"), "{messages}");
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(report["scenes"].as_array().unwrap().len(), 1);
    report["scenes"][0].clone()
}

#[test]
fn growth_compares_two_scales() {
    assert!(only_row("--growth")["time_growth"].as_f64().unwrap() > 0.0);
}

#[test]
fn scaling_hears_from_the_driver_how_its_threads_shared_the_work() {
    if std::thread::available_parallelism().unwrap().get() < 2 {
        return eprintln!("skipped: this needs two CPUs");
    }
    let row = only_row("--scaling --threads 2");
    assert!((0.0..2.01).contains(&row["busy_threads"].as_f64().unwrap()), "{row}");
    assert!(row["ceiling"].is_f64() && row["speedup_at_equal_load"].is_f64(), "{row}");
}
