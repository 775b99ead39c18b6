//! `outcode env`, read back by real shells.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::process::Command;

use crate::account::{Account, devices};
use crate::process::{assert_refused, stdout_of};

/// Each variable that concerns a driver, from a command that ends in `env -0`.
fn variables(command: &mut Command) -> BTreeSet<Vec<u8>> {
    let output = command.env("GALLIUM_DRIVER", "llvmpipe").output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{command:?}: {output:?}");
    let prefixes = ["VK_", "MESA_", "LIBGL_", "__GLX_", "GALLIUM_", "NODEVICE_", "WGPU_", "OUTCODE_"];
    let concerns_a_driver = |entry: &&[u8]| prefixes.iter().any(|prefix| entry.starts_with(prefix.as_bytes()));
    output.stdout.split(|&byte| byte == 0).filter(concerns_a_driver).map(Vec::from).collect()
}

#[test]
fn each_shell_gets_what_run_gives_whatever_the_path() {
    let account = Account::new();
    let awkward = account.path(OsStr::from_bytes(b"$HOME `x` \"a\" \\' \\\\ ;(*)\nline \xe9"));
    let run = ["run", "--no-xvfb", "--api-version", "1.1", "env", "-0"];
    let expected = variables(account.outcode(&run).env("XDG_RUNTIME_DIR", &awkward));
    assert!(
        expected.iter().any(|entry| entry.starts_with(&[b"VK_DRIVER_FILES=", awkward.as_os_str().as_bytes()].concat()))
    );
    let posix = "set -eu; eval \"$(bin/outcode env --api-version 1.1)\"; env -0";
    let fish = "XDG_RUNTIME_DIR=$AWKWARD bin/outcode env --api-version 1.1 --format fish | source; and env -0";
    for shell in ["sh", "bash", "zsh"] {
        assert_eq!(
            variables(account.command(shell, &["-c", posix]).env("XDG_RUNTIME_DIR", &awkward)),
            expected,
            "{shell}"
        );
    }
    // In the C locale, fish itself changes bytes that are not ASCII.
    let mut fish = account.command("fish", &["--no-config", "-c", fish]);
    assert_eq!(variables(fish.env("AWKWARD", &awkward).env("LC_ALL", "C.UTF-8")), expected);
    for (format, cause) in [("github", "line break"), ("json", "UTF-8")] {
        let output = account.outcode(&["env", "--format", format]).env("XDG_RUNTIME_DIR", &awkward).output().unwrap();
        assert_refused(&output, 1, cause);
        assert!(output.stdout.is_empty());
    }
}

#[test]
fn a_ci_job_gets_this_driver_alone() {
    let account = Account::new();
    account.add_gpu("share");
    let in_the_way = [("VK_LOADER_DRIVERS_DISABLE", "*"), ("VK_LOADER_DRIVERS_SELECT", "gpu*")];
    let lines = stdout_of(account.outcode(&["env", "--format", "github"]).envs(in_the_way));
    let variables = lines.lines().map(|line| line.split_once('=').unwrap());
    assert_eq!(devices(account.vulkaninfo().envs(in_the_way).envs(variables)), ["Outcode"]);
    assert!(!lines.contains("GALLIUM_DRIVER"), "{lines}");
}
