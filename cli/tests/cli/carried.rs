//! The driver that a lone executable carries.

use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::PermissionsExt;
use std::process::Stdio;

use crate::account::{Account, devices};
use crate::process::{assert_refused, stdout_of};

const LIST_DEVICES: [&str; 4] = ["run", "--no-xvfb", "vulkaninfo", "--summary"];

fn unpacked(account: &Account, folder: &str) -> Vec<String> {
    let libraries = account.tree(folder).into_iter().filter(|path| path.ends_with(".so"));
    libraries.map(|path| format!("{folder}/{path}")).collect()
}

#[test]
fn many_first_runs_unpack_one_copy_of_this_build_and_a_damaged_one_is_replaced() {
    let account = Account::new();
    let runs = [(); 6].map(|()| account.outcode(&["demo", "--size", "8x8"]).stdout(Stdio::null()).spawn().unwrap());
    assert_eq!(runs.map(|mut run| run.wait().unwrap().code()), [Some(0); 6]);
    assert_eq!(account.tree("home/.cache/outcode").len(), 2, "a library and a manifest");
    assert_eq!(account.path("home/.cache/outcode").metadata().unwrap().permissions().mode() & 0o777, 0o700);
    let library = account.path(&unpacked(&account, "home")[0]);
    let built = fs::read(manifest::find_library().unwrap()).unwrap();
    assert!(fs::read(&library).unwrap() == built, "the carried library is not the one that was built");

    fs::write(&library, &built[..1000]).unwrap();
    assert_eq!(devices(&mut account.outcode(&LIST_DEVICES)), ["Outcode"]);
}

#[test]
fn a_home_that_will_not_do_is_passed_over() {
    let account = Account::new();
    let not_utf8 = account.path(OsStr::from_bytes(b"caf\xe9"));
    for home in [account.path("bin/outcode"), not_utf8, account.path("a\"quote"), "relative".into()] {
        assert_eq!(devices(account.outcode(&LIST_DEVICES).env("HOME", &home)), ["Outcode"], "{home:?}");
    }
    assert_eq!(devices(account.outcode(&LIST_DEVICES).env_remove("HOME")), ["Outcode"]);
    assert_eq!((unpacked(&account, "tmp").len(), unpacked(&account, ".").len()), (1, 1));

    let output = account.outcode(&LIST_DEVICES).env("HOME", "/dev/null").env("TMPDIR", "/dev/null").output().unwrap();
    assert_refused(&output, 125, "cannot unpack the driver");
}

#[test]
fn a_library_that_no_manifest_can_name_gives_way_to_the_carried_one() {
    let account = Account::new();
    let folder = account.path(OsStr::from_bytes(b"caf\xe9"));
    fs::hard_link(manifest::find_library().unwrap(), account.path("bin").join(manifest::LIBRARY_NAME)).unwrap();
    assert_eq!(devices(&mut account.outcode(&LIST_DEVICES)), ["Outcode"]);
    assert_eq!(unpacked(&account, "home"), [""; 0]);
    fs::rename(account.path("bin"), &folder).unwrap();
    assert_eq!(devices(&mut account.command(folder.join("outcode"), &LIST_DEVICES)), ["Outcode"]);
    assert_eq!(unpacked(&account, "home").len(), 1);
}

#[test]
fn a_noexec_folder_is_passed_over_or_named() {
    let account = Account::new();
    let with_noexec = |folders: &str, command: &str| {
        let script = format!("for each in {folders}; do mount -t tmpfs -o noexec none $each || exit; done; {command}");
        account.command("unshare", &["--map-root-user", "--mount", "sh", "-c", &script])
    };
    if !with_noexec("home", "true").output().is_ok_and(|output| output.status.success()) {
        return eprintln!("skipped: this host lets no process have mounts of its own");
    }
    assert!(stdout_of(&mut with_noexec("home", "bin/outcode demo --size 8x8")).starts_with("Outcode"));
    assert_refused(&with_noexec("home tmp", "bin/outcode run true").output().unwrap(), 125, "mounted noexec");
    assert_refused(&with_noexec("home", "bin/outcode install").output().unwrap(), 1, "mounted noexec");
}
