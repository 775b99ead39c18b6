//! OpenGL and GL ES, through Zink.

use super::assert_shows_gears;
use crate::process::{run_without_display, stdout_of};
use crate::screenshot::frame_of;

/// The scenes of glmark2's standard run that have a reference to validate against.
const GLMARK2_REFERENCES: usize = 27;

fn assert_names_this_driver(report: &str, label: &str) {
    let renderer = report.lines().find_map(|line| line.trim().strip_prefix(label)).unwrap_or_default().trim();
    assert!(renderer.starts_with("zink") && renderer.contains("(Outcode"), "{report}");
}

#[test]
fn glxinfo_reports_the_newest_versions_with_no_warning() {
    let output = run_without_display(&["glxinfo", "-B"]).env("GALLIUM_DRIVER", "llvmpipe").output().unwrap();
    let report = String::from_utf8_lossy(&output.stdout);
    assert_eq!(String::from_utf8_lossy(&output.stderr), "");
    assert_names_this_driver(&report, "OpenGL renderer string:");
    for version in ["4.6 (Core Profile)", "4.6 (Compatibility Profile)", "OpenGL ES 3.2"] {
        assert!(report.contains(&format!("version string: {version}")), "{report}");
    }
}

#[test]
fn glxgears_draws() {
    assert_shows_gears(&frame_of(3, &["glxgears"]));
}

/// Each scene compares pixels that it reads back with a reference of its own.
fn assert_validates(program: &str) {
    let report = stdout_of(&mut run_without_display(&[program, "--validate"]));
    assert_names_this_driver(&report, "GL_RENDERER:");
    assert!(report.matches("Validation: Success").count() >= GLMARK2_REFERENCES, "{report}");
    assert!(!report.contains("Failure"), "{report}");
}

#[test]
fn glmark2_validates() {
    assert_validates("glmark2");
}

#[test]
fn glmark2_validates_on_egl_and_gl_es() {
    assert_validates("glmark2-es2");
}
