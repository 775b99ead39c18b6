//! `outcode explain --html`.

use std::path::{Path, PathBuf};
use std::process::Command;

use base64::prelude::{BASE64_STANDARD, Engine};

use super::on_program;
use crate::picture::Picture;
use crate::process::stdout_of;

/// As the page must hold the hostile label, and as a browser must give it back.
const SHOWN: &str = "&lt;/td&gt;&lt;script&gt;document.title='run'&lt;/script&gt;&lt;img src=x onerror=";

fn write_page(folder: &Path) -> PathBuf {
    let path = folder.join("a page é.html");
    stdout_of(&mut on_program(&["explain", "--pixel", "34,30", "--html", path.to_str().unwrap()], "layers"));
    path
}

#[test]
fn the_page_holds_the_frame_and_its_overdraw() {
    let folder = tempfile::tempdir().unwrap();
    let page = std::fs::read_to_string(write_page(folder.path())).unwrap();
    assert!(page.contains(SHOWN) && !page.contains("<script") && !page.contains("http:") && !page.contains("https:"));
    let pictures = page.split("data:image/png;base64,").skip(1).map(|rest| {
        let path = folder.path().join("picture.png");
        std::fs::write(&path, BASE64_STANDARD.decode(rest.split('"').next().unwrap()).unwrap()).unwrap();
        let picture = Picture::from_png(&path);
        // Outside all squares, in the nearest alone, and in two that were written.
        [0.1, 0.33, 0.5].map(|across| picture.at(across, 0.5))
    });
    let (frame, overdraw) = ([[0; 3], [0, 0, 51], [204, 0, 51]], [[16, 18, 28], [43, 76, 140], [32, 146, 160]]);
    assert_eq!(pictures.collect::<Vec<_>>(), [frame, overdraw]);
    assert_eq!(["<path class=\"inside\"", "<path class=\"facing\""].map(|shape| page.matches(shape).count()), [8, 2]);
}

#[test]
#[ignore = "needs Chromium: run scripts/test-clients"]
fn a_browser_shows_the_pictures_and_keeps_labels_as_text() {
    let folder = tempfile::tempdir().unwrap();
    let mut command = Command::new("chromium");
    command.args(["--headless", "--disable-gpu", "--window-size=1280,900", "--dump-dom", "--screenshot=page.png"]);
    command.args(crate::clients::STAY_OFFLINE).args(rustix::process::geteuid().is_root().then_some("--no-sandbox"));
    command.arg(format!("--user-data-dir={}", folder.path().display())).current_dir(&folder);
    let tree = stdout_of(command.arg(write_page(folder.path())));
    assert!(tree.contains(SHOWN) && tree.contains("<title>All draws of "), "{tree}");
    assert_eq!(["<script", "<img", "<svg"].map(|element| tree.matches(element).count()), [0, 2, 1]);
    let picture = Picture::from_png(&folder.path().join("page.png"));
    for (name, color) in [("frame", [204, 0, 51]), ("overdraw", [32, 146, 160]), ("guard band", [0x1c, 0x21, 0x30])] {
        assert!(picture.share(|pixel| pixel == color) > 0.002, "{name}");
    }
}
