//! `outcode doctor` on a sound machine, and with each fault that it should find.

use std::fs;
use std::process::Command;

use crate::account::Account;
use crate::install::{LIBRARY, MANIFEST};
use crate::process::stdout_of;
use crate::servers::Xvfb;

/// Checks the exit status, and that each verdict and topic has a line, or a remedy below it, with the given words.
fn expect(doctor: &mut Command, status: i32, findings: &[(&str, &str, &str)]) {
    let output = doctor.output().unwrap();
    let report = String::from_utf8_lossy(&output.stdout).replace("\n  ", " ");
    assert_eq!(output.status.code(), Some(status), "{report}");
    for &(verdict, topic, words) in findings {
        let matches = |line: &str| line.split_whitespace().take(2).eq([verdict, topic]) && line.contains(words);
        assert!(report.lines().any(matches), "no {verdict} {topic} with {words:?} in\n{report}");
    }
    let lacks_remedy = |line: &&str| !line.starts_with("ok") && !line.contains(" -> ");
    assert_eq!(report.lines().find(lacks_remedy), None);
}

#[test]
fn a_sound_machine_passes() {
    let account = Account::new();
    account.add_gpu("share");
    stdout_of(&mut account.outcode(&["install"]));
    let findings = [
        ("ok", "driver", "draws the demo"),
        ("ok", "threads", " 1, and"),
        ("ok", "memory", "512 MiB"),
        ("ok", "loader", "Vulkan 1.3"),
        ("ok", "manifest", "names this build"),
        ("ok", "devices", "Mock GPU; Outcode"),
        ("ok", "display", "starts Xvfb"),
        ("ok", "Zink", "OpenGL 4.6"),
        ("note", "wgpu", "--api-version 1.1"),
    ];
    let settings = [("OUTCODE_THREADS", "1"), ("OUTCODE_MEMORY_LIMIT", "512M")];
    expect(account.outcode(&["doctor"]).envs(settings), 0, &findings);
    let findings = [("warning", "devices", "comes before a GPU")];
    expect(account.outcode(&["doctor", "--strict"]).env("VK_LOADER_DEVICE_SELECT", "0:0"), 1, &findings);
}

#[test]
fn what_only_limits_programs_is_a_warning() {
    let account = Account::new();
    // An empty file ahead of the real library makes loading it fail.
    fs::write(account.path("tmp/libEGL.so.1"), "").unwrap();
    let mut doctor = account.outcode(&["doctor"]);
    doctor.env("PATH", "/nonexistent").env("LD_LIBRARY_PATH", account.path("tmp")).envs([
        ("OUTCODE_EXECUTOR", "interpreter"),
        ("OUTCODE_THREADS", &(std::thread::available_parallelism().unwrap().get() + 1).to_string()),
        ("OUTCODE_MEMORY_LIMIT", "128M"),
        ("OUTCODE_API_VERSION", "7"),
    ]);
    let findings = [
        ("warning", "CPU", "unset OUTCODE_EXECUTOR"),
        ("warning", "threads", "unset OUTCODE_THREADS"),
        ("warning", "memory", "raise OUTCODE_MEMORY_LIMIT"),
        ("warning", "settings", "OUTCODE_API_VERSION"),
        ("warning", "display", "install xvfb"),
        ("warning", "Zink", "libegl1"),
    ];
    expect(&mut doctor, 0, &findings);
}

#[test]
fn a_missing_loader_a_damaged_driver_and_too_little_memory_fail() {
    let account = Account::new();
    fs::write(account.path("tmp/libvulkan.so.1"), "").unwrap();
    let findings = [("ok", "driver", "draws"), ("FAILED", "loader", "libvulkan1")];
    expect(account.outcode(&["doctor"]).env("LD_LIBRARY_PATH", account.path("tmp")), 1, &findings);
    let findings = [("FAILED", "driver", "cannot draw"), ("warning", "memory", "1 MiB")];
    expect(account.outcode(&["doctor"]).env("OUTCODE_MEMORY_LIMIT", "1M"), 1, &findings);
    fs::write(account.path("bin").join(manifest::LIBRARY_NAME), "").unwrap();
    expect(&mut account.outcode(&["doctor"]), 1, &[("FAILED", "driver", "bin/libvulkan_outcode.so")]);
}

#[test]
fn the_display_is_really_tried() {
    let (account, server) = (Account::new(), Xvfb::start());
    let findings = [("ok", "display", "X11 at DISPLAY=:"), ("ok", "Zink", "Outcode")];
    expect(account.outcode(&["doctor"]).env("DISPLAY", &server.display), 0, &findings);
    expect(account.outcode(&["doctor"]).env("DISPLAY", "nonsense"), 1, &[("FAILED", "display", "DISPLAY=nonsense")]);
    let findings = [("FAILED", "display", "no Wayland compositor")];
    expect(account.outcode(&["doctor"]).env("WAYLAND_DISPLAY", account.path("gone")), 1, &findings);
}

#[test]
fn stale_manifests_are_found_and_the_remedy_works() {
    let account = Account::new();
    let doctor = || {
        let mut doctor = account.outcode(&["doctor"]);
        // With no Xvfb to start, it is quicker.
        doctor.env("PATH", "/nonexistent");
        doctor
    };
    stdout_of(&mut account.outcode(&["install"]));
    fs::write(account.path(LIBRARY), "another build").unwrap();
    expect(&mut doctor(), 0, &[("warning", "manifest", "not this build")]);
    fs::remove_file(account.path(LIBRARY)).unwrap();
    expect(&mut doctor(), 1, &[("FAILED", "manifest", "run `outcode install`")]);
    stdout_of(&mut account.outcode(&["install"]));
    expect(&mut doctor(), 0, &[("ok", "manifest", "names this build")]);

    fs::write(account.path(MANIFEST).with_file_name("outcode_old.json"), "{").unwrap();
    let findings = [
        ("FAILED", "manifest", "outcode_old.json is damaged"),
        ("warning", "manifest", "times"),
        ("FAILED", "manifest", "VK_DRIVER_FILES names"),
    ];
    expect(doctor().env("VK_DRIVER_FILES", account.path("gone.json")), 1, &findings);
}
