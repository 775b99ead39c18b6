//! WebGPU, through wgpu in Rust and in Python.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use super::repository;
use crate::picture::Picture;
use crate::process::{run_without_display, stdout_of};

/// Drivers may differ in rounding, filtering and derivatives. Each pair is a difference in any channel, of 255, and
/// the share of the pixels that may exceed it.
const TOLERANCES: [(u8, f32); 3] = [(2, 0.005), (8, 0.0005), (48, 0.0)];

#[test]
#[ignore = "builds wgpu: run scripts/test-clients"]
fn wgpu_renders_and_computes_on_a_compliant_adapter() {
    let (package, target) = (repository("clients/wgpu/Cargo.toml"), repository("target/wgpu-client"));
    stdout_of(Command::new(env!("CARGO")).args([
        "build",
        "--locked",
        "--manifest-path",
        &package,
        "--target-dir",
        &target,
    ]));
    let program = format!("{target}/debug/outcode-wgpu-client");
    let expected = "adapter: Outcode on Vulkan\nWebGPU-compliant\ncomputed 4096 sums\nrendered 4096 pixels\n";
    assert_eq!(stdout_of(&mut run_without_display(&[&program])), expected);
    let reading_no_variable = ["--api-version", "1.1", &program, "--ignore-environment"];
    assert_eq!(stdout_of(&mut run_without_display(&reading_no_variable)), expected);
}

fn lavapipe_manifest() -> PathBuf {
    let mut manifests = fs::read_dir("/usr/share/vulkan/icd.d").unwrap().map(Result::unwrap);
    let names = ["lvp_icd.json".into(), format!("lvp_icd.{}.json", std::env::consts::ARCH)];
    manifests.find(|entry| names.iter().any(|name| entry.file_name() == **name)).expect("lavapipe is installed").path()
}

#[test]
#[ignore = "needs pygfx and lavapipe: run scripts/test-clients"]
fn pygfx_draws_what_it_draws_on_lavapipe() {
    let (python, scene) = (repository("target/python/bin/python"), repository("clients/pygfx_scene.py"));
    let draw = |command: &mut Command, adapter: &str| {
        let file = tempfile::Builder::new().suffix(".png").tempfile().unwrap();
        let report = stdout_of(command.arg(&scene).arg(file.path()));
        assert!(report.lines().any(|line| line.starts_with(adapter) && line.ends_with("via Vulkan")), "{report}");
        Picture::from_png(file.path())
    };
    let ours = draw(&mut run_without_display(&["--api-version", "1.1", &python]), "Outcode");
    let mut on_lavapipe = Command::new(&python);
    manifest::select(&mut on_lavapipe, &lavapipe_manifest()).unwrap();
    manifest::select_for_other_apis(&mut on_lavapipe);
    let theirs = draw(&mut on_lavapipe, "llvmpipe");

    let shadow = ours.share(|[red, green, blue]| red == green && green == blue && (40..100).contains(&red));
    let line = ours.share(|[red, green, blue]| green > 240 && red.max(blue) < 40);
    let text = ours.share(|[red, green, blue]| red.min(green) > 240 && blue < 40);
    assert!(shadow > 0.005 && line > 0.005 && text > 0.001, "shadow {shadow}, line {line}, text {text}");

    let difference = |(a, b): (&[u8; 3], &[u8; 3])| [0, 1, 2].map(|channel| a[channel].abs_diff(b[channel]));
    assert_eq!(ours.pixels.len(), theirs.pixels.len());
    let differences =
        Picture { width: ours.width, pixels: ours.pixels.iter().zip(&theirs.pixels).map(difference).collect() };
    for (limit, allowed) in TOLERANCES {
        let share = differences.share(|pixel| pixel.iter().any(|&channel| channel > limit));
        assert!(share <= allowed, "{share} of the pixels differ by more than {limit}");
    }
}
