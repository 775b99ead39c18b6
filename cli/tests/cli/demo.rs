//! The demo, with and without a Vulkan loader.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::picture::Picture;
use crate::process::{assert_refused, outcode, stdout_of};

fn small_demo(output: &Path) -> Command {
    let mut command = outcode(&["demo", "--size", "320x180", "--output"]);
    // With no programs to find, it cannot be using a shader compiler.
    command.arg(output).env("PATH", "/nonexistent");
    command
}

fn count_of(report: &str, label: &str) -> u64 {
    let line = report.lines().find(|line| line.contains(label)).unwrap_or_else(|| panic!("no {label:?} in {report}"));
    line.split_whitespace().next().unwrap().parse().unwrap()
}

pub fn assert_shows_the_demo(picture: &Picture) {
    assert_eq!((picture.width, picture.height()), (320, 180));
    // Each place, with its channels from the strongest to the weakest.
    let (red, green, blue) = (0, 1, 2);
    for (what, across, down, channels) in [
        ("sky", 0.45, 0.1, [blue, green, red]),
        ("gold knot", 0.52, 0.66, [red, green, blue]),
        ("green ball", 0.09, 0.66, [green, blue, red]),
        ("blue ball", 0.87, 0.64, [blue, green, red]),
    ] {
        let colour = picture.at(across, down);
        let [strongest, middle, weakest] = channels.map(|channel| i32::from(colour[channel]));
        assert!(strongest > middle && strongest > weakest + 30, "the {what} is {colour:?}");
    }
}

#[test]
fn it_draws_the_same_scene_with_and_without_a_loader() {
    let folder = tempfile::tempdir().unwrap();
    let [through_loader, direct] = ["café noir.png", "direct.png"].map(|name| folder.path().join(name));
    let report = stdout_of(&mut small_demo(&through_loader));
    assert!(report.starts_with("Outcode") && report.contains("through the system's Vulkan loader"), "{report}");
    for fate in ["outside the view", "culled by facing", "drawn inside the viewport", "drawn after clipping"] {
        assert!((1..count_of(&report, " triangles ")).contains(&count_of(&report, fate)), "{report}");
    }

    let picture = Picture::from_png(&through_loader);
    assert_shows_the_demo(&picture);

    // An empty file ahead of the real loader makes loading it fail.
    fs::write(folder.path().join("libvulkan.so.1"), "").unwrap();
    let report = stdout_of(small_demo(&direct).env("LD_LIBRARY_PATH", folder.path()));
    assert!(report.starts_with("Outcode") && report.contains("no Vulkan loader was found"), "{report}");
    assert!(Picture::from_png(&direct).pixels == picture.pixels, "the two pictures differ");
}

#[test]
fn bad_requests_get_one_line() {
    assert_refused(&outcode(&["demo", "--size", "100000x10"]).output().unwrap(), 1, "100000x10 is too large");
    let output = outcode(&["demo", "--size", "8x8", "--output", "/no/such/folder.png"]).output().unwrap();
    assert_refused(&output, 1, "cannot write /no/such/folder.png");
}

/// Compilers of different versions number and order things differently, so the SPIR-V is tied to its sources by the
/// checksums that the script records, not by compiling again.
#[test]
fn the_spirv_is_in_step_with_the_glsl() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("shaders");
    let now = stdout_of(Command::new("sh").args(["-c", "sha256sum *.*"]).env("LC_ALL", "C").current_dir(&folder));
    assert_eq!(now, fs::read_to_string(folder.join("SHA256SUMS")).unwrap(), "run scripts/build-demo-shaders");
}
