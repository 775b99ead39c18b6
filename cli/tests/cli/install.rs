//! `outcode install` and `outcode uninstall`.

use std::ffi::OsStr;
use std::fs;
use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;

use crate::account::{Account, devices};
use crate::process::{OUTCODE, assert_refused, stdout_of};

pub const MANIFEST: &str = "home/.local/share/vulkan/icd.d/outcode_icd.json";
pub const LIBRARY: &str = "home/.local/share/outcode/libvulkan_outcode.so";

#[test]
fn the_driver_outlives_the_command_and_uninstalling_leaves_nothing() {
    let account = Account::new();
    let before = devices(&mut account.vulkaninfo());
    assert!(stdout_of(&mut account.outcode(&["install"])).starts_with("Installed"));
    let inodes = || [MANIFEST, LIBRARY].map(|file| account.path(file).metadata().unwrap().ino());
    let first = inodes();
    assert!(stdout_of(&mut account.outcode(&["install", "--user"])).starts_with("Already"));
    assert_eq!(inodes(), first);

    fs::remove_dir_all(account.path("bin")).unwrap();
    let listed = devices(&mut account.vulkaninfo());
    assert!(listed.len() == before.len() + 1 && listed.contains(&"Outcode".into()), "{listed:?}");

    assert!(stdout_of(&mut account.command(OUTCODE, &["uninstall"])).starts_with("Removed"));
    assert_eq!(account.tree("home"), [""; 0]);
    assert!(stdout_of(&mut account.command(OUTCODE, &["uninstall"])).starts_with("Nothing"));
}

#[test]
fn a_gpu_stays_first_wherever_it_is_registered() {
    // The loader searches the first before the user's data, and the last after it.
    for base in ["home/.config", "home/.local/share", "share"] {
        let account = Account::new();
        account.add_gpu(base);
        let (before, files) = (devices(&mut account.vulkaninfo()), account.tree("home"));
        stdout_of(&mut account.outcode(&["install"]));
        let listed = devices(&mut account.vulkaninfo());
        assert!(listed[0] == "Mock GPU" && listed.contains(&"Outcode".into()), "{listed:?}");
        stdout_of(&mut account.outcode(&["uninstall"]));
        assert_eq!((devices(&mut account.vulkaninfo()), account.tree("home")), (before, files));
    }
}

#[test]
fn an_upgrade_leaves_the_old_library_to_those_who_have_it_open() {
    let account = Account::new();
    stdout_of(&mut account.outcode(&["install"]));
    fs::write(account.path(LIBRARY), "an older release").unwrap();
    let mut in_use = fs::File::open(account.path(LIBRARY)).unwrap();
    stdout_of(&mut account.outcode(&["install"]));
    let mut seen = String::new();
    in_use.read_to_string(&mut seen).unwrap();
    assert_eq!(seen, "an older release");
    assert!(devices(&mut account.vulkaninfo()).contains(&"Outcode".into()));

    fs::write(account.path("home/.local/share/outcode/notes"), "").unwrap();
    stdout_of(&mut account.outcode(&["uninstall"]));
    assert_eq!(account.tree("home/.local/share"), ["outcode", "outcode/notes"]);
}

#[test]
fn the_data_folder_follows_the_xdg_rules() {
    let account = Account::new();
    let data = account.path("mes données");
    stdout_of(account.outcode(&["install"]).env("XDG_DATA_HOME", &data));
    assert!(devices(account.vulkaninfo().env("XDG_DATA_HOME", &data)).contains(&"Outcode".into()));
    let files = account.tree(".");
    for (folder, cause) in
        [(&b"caf\xe9"[..], "UTF-8"), (b"a\"b", "quote"), (b"a:b", "colon"), (b"bin/outcode/x", "cannot")]
    {
        let mut command = account.outcode(&["install"]);
        command.env("XDG_DATA_HOME", account.path(OsStr::from_bytes(folder)));
        assert_refused(&command.output().unwrap(), 1, cause);
    }
    assert_refused(&account.outcode(&["install"]).env_remove("HOME").output().unwrap(), 1, "HOME");
    assert_eq!(account.tree("."), files);
    stdout_of(account.outcode(&["install"]).env("XDG_DATA_HOME", "relative"));
    assert!(account.path(MANIFEST).is_file());
}

#[test]
fn a_manifest_by_another_hand_is_left_alone() {
    let account = Account::new();
    fs::create_dir_all(account.path(MANIFEST).parent().unwrap()).unwrap();
    for (contents, cause) in [("{}", "left alone"), (r#"{"outcode_install": {"version": 2}}"#, "later release")] {
        fs::write(account.path(MANIFEST), contents).unwrap();
        for command in ["install", "uninstall"] {
            assert_refused(&account.outcode(&[command]).output().unwrap(), 1, cause);
        }
        assert_eq!(fs::read_to_string(account.path(MANIFEST)).unwrap(), contents);
    }
}

#[test]
fn every_user_can_read_what_is_installed_for_the_system() {
    let account = Account::new();
    fs::create_dir_all(account.path("image/etc")).unwrap();
    stdout_of(&mut account.command("sh", &["-c", "umask 077; bin/outcode install --system --root image"]));
    let (manifest, library) = ("etc/vulkan/icd.d/outcode_icd.json", "/usr/local/lib/outcode/libvulkan_outcode.so");
    let written: serde_json::Value =
        serde_json::from_slice(&fs::read(account.path("image").join(manifest)).unwrap()).unwrap();
    assert_eq!(written["ICD"]["library_path"], library);
    assert!(fs::read(account.path(format!("image{library}"))).unwrap() == *manifest::read_library().unwrap());
    for path in account.tree("image").iter().filter(|path| *path != "etc") {
        let found = account.path("image").join(path).metadata().unwrap();
        assert_eq!(found.mode() & 0o777, if found.is_dir() { 0o755 } else { 0o644 }, "{path}");
    }
    stdout_of(&mut account.outcode(&["uninstall", "--system", "--root", "image"]));
    assert_eq!((account.tree("image"), account.tree("home")), (vec!["etc".to_owned()], vec![]));
}
