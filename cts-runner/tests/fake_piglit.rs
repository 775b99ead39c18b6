//! The runner against a folder that is laid out like piglit's, with shell scripts for tests.

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use flate2::write::GzEncoder;

const TEST_PROGRAM: &str = r#"
[ "$2 $3 $MESA_LOADER_DRIVER_OVERRIDE" = "-auto -fbo zink" ] || exit 9
case $1 in
    crash) kill -SEGV $$ ;;
    hang) exec sleep 600 ;;
    *) echo "the reason"; echo "PIGLIT: {\"result\": \"$1\" }" ;;
esac"#;

#[test]
fn results_are_told_apart_and_another_renderer_is_refused() {
    let root = tempfile::tempdir().unwrap();
    let path = |name: &str| root.path().join(name);
    fs::create_dir(path("bin")).and(fs::create_dir(path("tests"))).unwrap();
    for (name, script) in [("bin/glinfo", r#"echo "GL_RENDERER = $RENDERER""#), ("bin/fake", TEST_PROGRAM)] {
        fs::write(path(name), format!("#!/bin/sh\n{script}\n")).unwrap();
        fs::set_permissions(path(name), PermissionsExt::from_mode(0o755)).unwrap();
    }
    for (profile, names) in [("quick_gl", &["crash", "fail", "hang"][..]), ("quick_shader", &["pass", "skip"])] {
        let test = |name| format!(r#"<Test name="{name}"><option name="command" value="['fake', '{name}']" /></Test>"#);
        let mut file =
            GzEncoder::new(File::create(path(&format!("tests/{profile}.xml.gz"))).unwrap(), Default::default());
        write!(file, "<List>{}</List>", names.iter().map(test).collect::<String>()).unwrap();
    }
    fs::write(path("icd.json"), r#"{"ICD": {"library_path": "none.so"}}"#).unwrap();
    let run = |renderer, subset| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_cts-runner"));
        command.args(["--piglit=.", "--driver=icd.json", "--device-name=^Outcode$", "--no-rerun", "-oout", subset]);
        command.args((subset == "*.hang").then_some("--timeout=0.1")).env("DISPLAY", "unused");
        command.env("RENDERER", renderer).current_dir(&root).output().unwrap()
    };
    let statuses = || {
        let results = fs::read_to_string(path("out/results.csv")).unwrap();
        results.lines().map(|row| row.split(',').nth(1).unwrap().to_owned()).collect::<Vec<_>>()
    };

    assert_eq!(run("zink (Outcode)", "quick_shader").status.code(), Some(0));
    assert_eq!(statuses(), ["Pass", "Skip"]);
    for (subset, status) in [("*.crash", "Crash"), ("*.hang", "Timeout"), ("*.fail", "Fail")] {
        assert_eq!(run("zink (Outcode)", subset).status.code(), Some(1));
        assert_eq!(statuses(), [status]);
    }
    let again = Command::new(path("out/failures/piglit.quick_gl.fail/reproduce.sh")).output().unwrap();
    assert!(again.stdout.starts_with(b"the reason\n"));
    for renderer in ["llvmpipe (Outcode)", "zink (llvmpipe)"] {
        let output = run(renderer, "all");
        assert_eq!(output.status.code(), Some(3));
        assert!(String::from_utf8_lossy(&output.stderr).contains("llvmpipe"));
    }
}
