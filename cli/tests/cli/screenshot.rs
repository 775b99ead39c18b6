//! `outcode run --screenshot`.

use std::fs;

use crate::picture::Picture;
use crate::process::{assert_refused, eventually, outcode, run_without_display, stdout_of};
use crate::programs::check_cube;

/// A frame of a program. Only this driver can supply one, so the picture also shows who drew it.
pub fn frame_of(frame: u32, command_line: &[&str]) -> Picture {
    let file = tempfile::NamedTempFile::new().unwrap();
    let mut command = run_without_display(&["--frame", &frame.to_string(), "--screenshot"]);
    stdout_of(command.arg(file.path()).args(command_line));
    Picture::from_png(file.path())
}

#[test]
fn a_frame_is_the_same_each_time_even_if_it_is_the_last() {
    let [third, last, fourth] = [(3, "100"), (3, "3"), (4, "100")].map(|(frame, count)| {
        let picture = frame_of(frame, &["vkcube", "--width", "301", "--height", "300", "--c", count]);
        check_cube(&picture).unwrap();
        assert_eq!((picture.width, picture.height()), (301, 300));
        picture.pixels
    });
    assert!(third == last && third != fourth);
}

#[test]
fn a_scripts_children_are_ended_too() {
    let id_file = tempfile::NamedTempFile::new().unwrap();
    let script = "sleep 600 >/dev/null 2>&1 & echo $! >\"$0\"; vkcube; true";
    frame_of(1, &["sh", "-c", script, id_file.path().to_str().unwrap()]);
    let command_line = format!("/proc/{}/cmdline", fs::read_to_string(id_file).unwrap().trim());
    let has_ended = || fs::read(&command_line).unwrap_or_default().is_empty();
    eventually(|| has_ended().then_some(()).ok_or("the script's child is still running".into()));
}

#[test]
fn with_no_frame_the_old_picture_is_kept() {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, "old").unwrap();
    let attempt = |path, program| outcode(&["run", "--screenshot", path, program]).output().unwrap();
    let path = file.path().to_str().unwrap();
    assert_refused(&attempt(path, "true"), 1, "before it presented frame 1");
    assert_refused(&attempt(path, "no-such-program"), 127, "no-such-program");
    assert_refused(&attempt("/no/such/folder.png", "true"), 125, "/no/such/folder.png");
    assert_eq!(fs::read(&file).unwrap(), b"old");
}
