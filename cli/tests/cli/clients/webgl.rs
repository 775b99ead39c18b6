//! WebGL 2 in Chromium, through ANGLE.

use super::repository;
use crate::picture::Picture;
use crate::process::{run_without_display, stdout_of};

const USE_VULKAN: [&str; 4] = ["--enable-gpu", "--use-gl=angle", "--use-angle=vulkan", "--ignore-gpu-blocklist"];
pub const STAY_OFFLINE: [&str; 6] = [
    "--no-first-run",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND",
];

#[test]
#[ignore = "needs Chromium: run scripts/test-clients"]
fn chromium_draws_a_webgl_2_page() {
    let folder = tempfile::tempdir().unwrap();
    let mut command = run_without_display(&["chromium", "--headless", "--window-size=640,480", "--dump-dom"]);
    // Chromium refuses to start as root with its sandbox.
    command.args(USE_VULKAN).args(STAY_OFFLINE).args(rustix::process::geteuid().is_root().then_some("--no-sandbox"));
    command.arg(format!("--user-data-dir={}", folder.path().display())).arg("--screenshot=page.png");
    let page = stdout_of(command.arg(repository("clients/webgl2.html")).current_dir(&folder));
    let renderer = page.lines().find_map(|line| line.strip_prefix("<p id=\"renderer\">")).expect(&page);
    assert!(
        renderer.starts_with("ANGLE") && renderer.contains("(Outcode") && renderer.contains("error 0<"),
        "{renderer}"
    );

    let picture = Picture::from_png(&folder.path().join("page.png"));
    let (red, green, blue, yellow) = ([255, 0, 0], [0, 255, 0], [0, 0, 255], [255, 255, 0]);
    let centres = [(0.3, 0.7), (0.7, 0.7), (0.3, 0.3), (0.7, 0.3)].map(|(across, down)| picture.at(across, down));
    assert_eq!((picture.at(0.0, 0.0), centres), ([51; 3], [red, green, blue, yellow]));
    // The blue ball is drawn later, so the red one shows inside its outline only through the shader's depth.
    let [below_seam, above_seam] = [0.53, 0.47].map(|down| picture.at(0.3, down));
    assert!(
        matches!((below_seam, above_seam), ([200..=205, 0, 0], [0, 0, 200..=205])),
        "{below_seam:?} {above_seam:?}"
    );
}
