//! Mistakes in an OpenGL ES program, which reaches the driver through Zink.

use std::process::Command;

use super::{draws, findings, json_of};
use crate::process::{outcode, stdout_of};

const MISTAKES: [(&str, &str, &str); 8] = [
    ("winding", "winding", "clockwise, glFrontFace is GL_CCW, and GL_CULL_FACE is enabled with glCullFace(GL_BACK)"),
    (
        "cull-face",
        "winding",
        "is counter-clockwise, glFrontFace is GL_CCW, and GL_CULL_FACE is enabled with glCullFace(GL_FRONT)",
    ),
    ("depth-clear", "depth_clear", "depth is cleared to 0, glDepthFunc is GL_LESS"),
    ("scissor", "empty_scissor", "glScissor"),
    ("color-mask", "color_mask", "glColorMask"),
    ("transpose", "transposed_matrix", "glUniformMatrix4fv"),
    ("index-type", "index_type", "GL_UNSIGNED_SHORT, but the indices look like 32-bit ones"),
    ("viewport", "viewport_off_target", "The viewport, 64x64 at (0, 100), lies off"),
];

#[test]
fn opengl_mistakes_are_told_in_opengls_terms() {
    let folder = tempfile::tempdir().unwrap();
    let (program, source) = (folder.path().join("square"), concat!(env!("CARGO_MANIFEST_DIR"), "/tests/gl_square.c"));
    let mut compiler = Command::new("gcc");
    compiler.args(["-Wall", "-Wextra", "-Werror", "-fanalyzer", source, "-lEGL", "-lGLESv2", "-o"]);
    stdout_of(compiler.arg(&program));
    // Zink draws the two kinds of framebuffer opposite ways up.
    for framebuffer in ["surface", "object"] {
        let explain =
            |mistake: &str| json_of(outcode(&["explain", "--json"]).arg(&program).args([framebuffer, mistake]));
        let correct = explain("none");
        assert_eq!((findings(&correct), &draws(&correct)[0]["fragments"]["written"]), (vec![], &256.into()));
        for (mistake, cause, words) in MISTAKES {
            let report = explain(mistake);
            let is_right =
                matches!(findings(&report)[..], [(found, sentence)] if found == cause && sentence.contains(words));
            assert!(is_right, "{mistake} in a framebuffer {framebuffer}: {:?}", findings(&report));
        }
    }
}
