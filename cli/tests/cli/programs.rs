//! Unmodified programs from `vulkan-tools` under `outcode run`.

use std::collections::HashSet;
use std::fs;
use std::process::{Command, Stdio};

use crate::picture::Picture;
use crate::process::{OUTCODE, Running, eventually, outcode, stdout_of};
use crate::servers::{Weston, Xvfb};

pub fn device_names(vulkaninfo: &str) -> Vec<&str> {
    vulkaninfo.lines().filter_map(|line| Some(line.trim().strip_prefix("deviceName")?.split_once("= ")?.1)).collect()
}

#[test]
fn vulkaninfo_finds_this_driver_alone_and_its_surfaces() {
    let server = Xvfb::start();
    let mut command = outcode(&["run", "vulkaninfo"]);
    let report = stdout_of(command.env("DISPLAY", &server.display).env("VK_LOADER_DRIVERS_DISABLE", "*"));
    assert!(matches!(device_names(&report)[..], [name] if name.starts_with("Outcode")), "{report}");
    let (_, surfaces) = report.split_once("Presentable Surfaces").expect("a section on surfaces");
    for expected in ["VK_KHR_xcb_surface", "VK_KHR_xlib_surface", "FORMAT_B8G8R8A8_SRGB", "PRESENT_MODE_FIFO_KHR"] {
        assert!(surfaces.contains(expected), "no {expected} in {surfaces}");
    }
}

#[test]
fn an_installed_copy_works_from_a_path_with_spaces_and_accents() {
    let prefix = tempfile::Builder::new().prefix("mes outils é").tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let [bin, lib] = ["bin", "lib"].map(|name| prefix.path().join(name));
    fs::create_dir(&bin).and(fs::create_dir(&lib)).unwrap();
    fs::hard_link(OUTCODE, bin.join("outcode")).unwrap();
    fs::hard_link(manifest::find_library().unwrap(), lib.join(manifest::LIBRARY_NAME)).unwrap();

    let mut command = Command::new(bin.join("outcode"));
    command.args(["run", "vulkaninfo", "--summary"]).env_clear().env("XDG_RUNTIME_DIR", prefix.path());
    let report = stdout_of(command.env("PATH", std::env::var_os("PATH").unwrap()));
    assert!(matches!(device_names(&report)[..], [name] if name.starts_with("Outcode")), "{report}");
}

/// The cube is grey with a teal logo, lit from one side, in the middle of a flat grey background.
pub fn check_cube(picture: &Picture) -> Result<(), String> {
    // The program clears to 0.2, in a UNORM or an sRGB format depending on its version.
    let background = picture.at(0.0, 0.0);
    let corners = [(0.99, 0.0), (0.0, 0.99), (0.99, 0.99)].map(|(across, down)| picture.at(across, down));
    let has_background = [[51; 3], [124; 3]].contains(&background) && corners == [background; 3];
    let cube = picture.share(|pixel| pixel != background);
    let teal = picture.share(|[red, green, blue]| green.min(blue).saturating_sub(red) > 20);
    let reddish = picture.share(|[red, _, blue]| red.saturating_sub(blue) > 20);
    let colours = picture.pixels.iter().collect::<HashSet<_>>().len();
    if has_background && (0.25..0.5).contains(&cube) && teal > 0.02 && reddish < 0.001 && colours > 200 {
        return Ok(());
    }
    Err(format!(
        "background {background:?} {corners:?}, cube {cube}, teal {teal}, reddish {reddish}, {colours} colours"
    ))
}

/// Waits for two different pictures of the cube, drawn by this driver.
fn assert_cube_spins(command: &mut Command, screenshot: impl Fn() -> Result<Picture, String>) {
    let mut program = Running::start(command.stdout(Stdio::null()));
    let mut cube_unlike = |earlier: &[[u8; 3]]| {
        eventually(|| {
            program.assert_alive();
            let picture = screenshot()?;
            check_cube(&picture)?;
            if picture.pixels == earlier { Err("the cube stands still".into()) } else { Ok(picture.pixels) }
        })
    };
    let first = cube_unlike(&[]);
    cube_unlike(&first);
    let maps = fs::read_to_string(format!("/proc/{}/maps", program.0.id())).unwrap();
    assert!(maps.contains(manifest::LIBRARY_NAME) && maps.contains("outcode-swapchain"), "another driver drew it");
}

fn assert_runs_on_x11(program: &str) {
    let server = Xvfb::start();
    let screenshot = || server.screenshot(server.first_window().ok_or("no window")?);
    assert_cube_spins(outcode(&["run", program]).env("DISPLAY", &server.display), screenshot);
    stdout_of(outcode(&["run", program, "--c", "5"]).env("DISPLAY", &server.display));
}

#[test]
fn vkcube_draws_and_ends_cleanly() {
    assert_runs_on_x11("vkcube");
}

#[test]
fn vkcubepp_draws_and_ends_cleanly() {
    assert_runs_on_x11("vkcubepp");
}

#[test]
fn vkcube_draws_and_ends_cleanly_on_wayland() {
    let weston = Weston::start();
    // Later releases of the tools have one program for all window systems.
    let is_separate = Command::new("vkcube-wayland").arg("--help").output().is_ok();
    let cube = || {
        let mut command =
            outcode(if is_separate { &["run", "vkcube-wayland"] } else { &["run", "vkcube", "--wsi", "wayland"] });
        command.env("WAYLAND_DISPLAY", weston.socket());
        command
    };
    assert_cube_spins(&mut cube(), || Ok(weston.screenshot()));
    stdout_of(cube().args(["--c", "5"]));
}
