//! The tarball, the Debian package, the wheel and `cargo install`, each used as a newcomer would.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::account::{Account, devices};
use crate::clients::repository;
use crate::demo::assert_shows_the_demo;
use crate::picture::Picture;
use crate::process::{OUTCODE, stdout_of};
use crate::programs::check_cube;

const MAX_LIBRARY_BYTES: u64 = 5_000_000;

fn file_ending_in(folder: &Path, ending: &str) -> PathBuf {
    let mut paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.find(|path| path.to_string_lossy().ends_with(ending)).unwrap_or_else(|| panic!("no {ending} in {folder:?}"))
}

/// Runs vkcube and the demo, and checks their pixels.
fn assert_draws(account: &Account, command: &str) {
    let outcode = |arguments: &[&str]| stdout_of(&mut account.command(account.path(command), arguments));
    outcode(&["run", "--screenshot", "cube.png", "vkcube"]);
    check_cube(&Picture::from_png(&account.path("cube.png"))).unwrap();
    assert!(outcode(&["demo", "--size", "320x180"]).starts_with("Outcode"));
    assert_shows_the_demo(&Picture::from_png(&account.path("outcode.png")));
}

fn assert_unpacked_nothing(account: &Account) {
    assert!(!account.tree("home").iter().any(|path| path.ends_with(".so")), "the package's library was not used");
}

fn try_tarball(packages: &Path) {
    let account = Account::new();
    fs::create_dir(account.path("prefix")).unwrap();
    let tarball = file_ending_in(packages, ".tar.gz");
    stdout_of(account.command("tar", &["--strip-components=1", "-C", "prefix", "-xf"]).arg(tarball));
    assert_draws(&account, "prefix/bin/outcode");
    assert_unpacked_nothing(&account);
    assert!(
        devices(account.vulkaninfo().env("XDG_DATA_DIRS", account.path("prefix/share"))).contains(&"Outcode".into())
    );
    let example =
        "cc prefix/share/doc/outcode/examples/example.c $(pkg-config --cflags --libs prefix/lib/pkgconfig/outcode.pc)
                   LD_LIBRARY_PATH=prefix/lib ./a.out";
    assert!(stdout_of(&mut account.command("sh", &["-ec", example])).contains("skip it"));
    for licence in ["LICENSE-MIT", "LICENSE-APACHE", "THIRD-PARTY-NOTICES"] {
        assert!(account.path("prefix/share/doc/outcode").join(licence).metadata().unwrap().len() > 1000);
    }
}

fn try_debian_package(packages: &Path) {
    let account = Account::new();
    account.add_gpu("root/usr/share");
    fs::create_dir_all(account.path("root/var/lib/dpkg/updates")).unwrap();
    fs::write(account.path("root/var/lib/dpkg/status"), "").unwrap();
    let dpkg = |action| {
        let mut dpkg = account.command("dpkg", &["--force-not-root,depends,bad-path", "--log=dpkg.log", "--root"]);
        dpkg.arg(account.path("root")).arg(action);
        dpkg
    };
    let listed = || devices(account.vulkaninfo().env("XDG_DATA_DIRS", account.path("root/usr/share")));
    let (before, package) = (listed(), file_ending_in(packages, ".deb"));
    stdout_of(dpkg("--install").arg(&package));
    assert!(listed()[0] == "Mock GPU" && listed().len() == before.len() + 1, "{:?}", listed());
    assert_draws(&account, "root/usr/bin/outcode");
    assert_unpacked_nothing(&account);
    stdout_of(dpkg("--remove").arg("outcode"));
    assert_eq!(listed(), before);

    // This machine built the package, so it must meet the dependencies.
    let depends = stdout_of(account.command("dpkg-deb", &["--field"]).arg(&package).arg("Depends"));
    assert!(depends.contains("libc6 (>= 2.") && depends.contains("libvulkan1"), "{depends}");
    stdout_of(&mut account.command("dpkg-checkbuilddeps", &["-I", "-d", depends.trim(), "/dev/null"]));
}

/// Returns the account, whose `venv` folder holds the installed wheel.
fn try_wheel(packages: &Path) -> Account {
    let account = Account::new();
    account.add_gpu("share");
    stdout_of(Command::new("python3").args(["-m", "venv"]).arg(account.path("venv")));
    let pip = ["-m", "pip", "install", "--no-index", "--disable-pip-version-check"];
    stdout_of(python(&account).args(pip).arg(file_ending_in(packages, ".whl")));
    stdout_of(python(&account).arg(repository("packaging/tests/check_select.py")));
    assert_draws(&account, "venv/bin/outcode");
    account
}

fn python(account: &Account) -> Command {
    account.command(account.path("venv/bin/python"), &[])
}

fn package_this_build(output: &Path, size_limit_bytes: u64) -> Command {
    let mut command = Command::new(repository("scripts/package"));
    command.arg("--built").arg(Path::new(OUTCODE).parent().unwrap()).arg("--output").arg(output);
    command.args(["--size-limit", &size_limit_bytes.to_string()]);
    command
}

fn try_packages(packages: &Path) -> Account {
    let checked = stdout_of(Command::new("sha256sum").args(["--check", "SHA256SUMS"]).current_dir(packages));
    assert_eq!(checked.lines().count(), 3);
    try_tarball(packages);
    try_debian_package(packages);
    try_wheel(packages)
}

#[test]
fn the_packages_of_this_build_install_and_draw() {
    let folder = tempfile::tempdir().unwrap();
    // The limit is for releases, and this is usually a debug build.
    stdout_of(&mut package_this_build(folder.path(), u64::MAX));
    try_packages(folder.path());
}

#[test]
fn a_library_over_the_limit_gives_no_package() {
    let folder = tempfile::tempdir().unwrap();
    let output = package_this_build(folder.path(), 1_000_000).output().unwrap();
    assert!(output.status.code() == Some(1) && String::from_utf8_lossy(&output.stderr).contains("under 1,000,000"));
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
}

/// A clone of the latest commit, outside the checkout.
fn fresh_clone() -> tempfile::TempDir {
    let clone = tempfile::Builder::new().prefix("Outcode cloné ").tempdir().unwrap();
    stdout_of(Command::new("git").args(["clone", "--quiet", &repository("")]).arg(clone.path()));
    clone
}

#[test]
#[ignore = "makes a release build: run scripts/test-install"]
fn released_packages_need_no_build_folder() {
    let (clone, packages, again) = (fresh_clone(), tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    let sums = [&packages, &again].map(|folder| {
        stdout_of(Command::new(clone.path().join("scripts/package")).arg("--output").arg(folder.path()));
        fs::read_to_string(folder.path().join("SHA256SUMS")).unwrap()
    });
    assert_eq!(sums[0], sums[1]);
    clone.close().unwrap();

    let account = try_packages(packages.path());
    stdout_of(
        Command::new("lintian").args(["--fail-on", "error,warning"]).arg(file_ending_in(packages.path(), ".deb")),
    );

    let requirements = ["install", "--disable-pip-version-check", "-r", &repository("clients/requirements.txt")];
    stdout_of(Command::new(account.path("venv/bin/python")).args(["-m", "pip"]).args(requirements));
    let scene = "import pygfx, outcode, runpy; outcode.select(); runpy.run_path(sys.argv.pop(1), run_name='__main__')";
    let mut draw = python(&account);
    draw.args(["-c", &format!("import sys; {scene}"), &repository("clients/pygfx_scene.py"), "scene.png"]);
    assert!(stdout_of(&mut draw).lines().any(|line| line.starts_with("Outcode") && line.ends_with("via Vulkan")));
    let spiral = |[red, green, blue]: [u8; 3]| green > 240 && red.max(blue) < 40;
    assert!(Picture::from_png(&account.path("scene.png")).share(spiral) > 0.005);

    let late = "import outcode, wgpu; wgpu.gpu.enumerate_adapters_sync(); outcode.select()";
    let errors = python(&account).args(["-c", late]).output().unwrap().stderr;
    assert!(String::from_utf8_lossy(&errors).contains("too late, since wgpu has already looked"));
}

#[test]
#[ignore = "makes a release build: run scripts/test-install"]
fn cargo_install_needs_no_build_folder() {
    let (clone, build, account) = (fresh_clone(), tempfile::tempdir().unwrap(), Account::new());
    for flags in [&["--locked"][..], &[]] {
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args(["install", "--git", &format!("file://{}", clone.path().display()), "outcode"]).args(flags);
        let root = account.path(format!("cargo{}", flags.concat()));
        stdout_of(cargo.arg("--root").arg(root).arg("--target-dir").arg(build.path()).current_dir(account.path("")));
    }
    clone.close().and(build.close()).unwrap();
    for root in ["cargo--locked", "cargo"] {
        assert_eq!(account.tree(&format!("{root}/bin")), ["outcode"]);
        assert_draws(&account, &format!("{root}/bin/outcode"));
        let library = file_ending_in(&account.path("home/.cache/outcode"), ".so");
        assert!(library.metadata().unwrap().len() < MAX_LIBRARY_BYTES);
        fs::remove_file(library).unwrap();
    }
}
