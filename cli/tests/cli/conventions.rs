//! Help, versions, completions, exit statuses and closed pipes.

use std::fs;
use std::process::Stdio;

use crate::account::Account;
use crate::process::{assert_refused, outcode, stdout_of};

#[test]
fn help_and_version_succeed_and_a_wrong_command_line_gets_status_2() {
    assert_eq!(stdout_of(&mut outcode(&["--version"])), format!("outcode {}\n", env!("CARGO_PKG_VERSION")));
    for command in ["run", "demo", "install", "uninstall", "env", "doctor", "completions"] {
        assert!(stdout_of(&mut outcode(&["--help"])).contains(&format!("\n  {command} ")));
        assert!(stdout_of(&mut outcode(&[command, "--help"])).contains(&format!("Usage: outcode {command}")));
    }
    let account = Account::new();
    for wrong in ["nonsense", "install --user --system", "install --root .", "env --format csh", "completions"] {
        let output = account.outcode(&wrong.split(' ').collect::<Vec<_>>()).output().unwrap();
        assert!(output.status.code() == Some(2) && output.stdout.is_empty() && !output.stderr.is_empty(), "{wrong}");
    }
}

#[test]
fn a_closed_pipe_is_no_error_but_a_full_disk_is() {
    let account = Account::new();
    for arguments in [&["--help"][..], &["env"], &["completions", "bash"], &["install"], &["doctor"], &["uninstall"]] {
        let (_, writer) = std::io::pipe().unwrap();
        let output = account.outcode(arguments).stdout(writer).output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{arguments:?}: {output:?}");
    }
    let full = Stdio::from(fs::File::options().write(true).open("/dev/full").unwrap());
    assert_refused(&account.outcode(&["env"]).stdout(full).output().unwrap(), 1, "standard output");
}

#[test]
fn shells_complete_commands_and_options() {
    let account = Account::new();
    let bash = r#"eval "$(bin/outcode completions bash)"; COMP_WORDS=(outcode install --sy) COMP_CWORD=2
                  _outcode outcode --sy install; echo "${COMPREPLY[@]}""#;
    assert_eq!(stdout_of(&mut account.command("bash", &["-c", bash])), "--system\n");
    let fish = "bin/outcode completions fish | source; complete --do-complete 'outcode doc'";
    assert!(stdout_of(&mut account.command("fish", &["--no-config", "-c", fish])).starts_with("doctor\t"));
    let zsh = r#"autoload compinit; compinit -u -D; eval "$(bin/outcode completions zsh)"; echo $_comps[outcode]"#;
    assert_eq!(stdout_of(&mut account.command("zsh", &["-c", zsh])), "_outcode\n");
}
