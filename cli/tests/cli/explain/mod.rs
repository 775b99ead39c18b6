//! `outcode explain`, on small programs with one mistake each, and on larger ones with none.
//!
//! The Vulkan programs are this test executable itself, started again with a variable that names one of them.
#![allow(unsafe_code)]

mod busy;
mod frames;
mod mistakes;
mod opengl;
mod page;
mod quad;

use std::process::Command;

use serde_json::Value;

use crate::process::{outcode, stdout_of};

const PROGRAM_VARIABLE: &str = "EXPLAINED_PROGRAM";

#[test]
#[ignore = "it is the program that the other tests explain"]
fn program() {
    let name = std::env::var(PROGRAM_VARIABLE).expect("only the other tests start this one");
    match name.split_once(' ').unwrap_or((&name, "")) {
        ("wrong", mistake) => mistakes::scene(mistake, false).run(),
        ("corrected", mistake) => mistakes::scene(mistake, true).run(),
        ("busy", output) => busy::run(output),
        _ => frames::run(&name),
    }
    .unwrap();
}

/// `outcode` with these arguments, on one of the programs.
fn on_program(arguments: &[&str], name: &str) -> Command {
    let mut command = outcode(arguments);
    command.arg(std::env::current_exe().unwrap()).args(["--ignored", "--exact", "explain::program"]);
    command.env(PROGRAM_VARIABLE, name);
    command
}

/// The program's harness prints too, so this also shows that its output is kept out of the report.
fn json_of(command: &mut Command) -> Value {
    serde_json::from_str(&stdout_of(command)).unwrap()
}

fn draws(report: &Value) -> &[Value] {
    report["draws"].as_array().unwrap()
}

/// The cause and sentence of each finding.
fn findings(report: &Value) -> Vec<(&str, &str)> {
    let findings = draws(report).iter().map(|draw| &draw["finding"]);
    findings.filter_map(|finding| Some((finding["cause"].as_str()?, finding["sentence"].as_str()?))).collect()
}
