//! Keeps `outcode.h`, the driver's source and the built library in step.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

/// The files that define exported functions.
const SOURCES: [&str; 1] = ["../icd/src/exports.rs"];

/// The parts of the C runtime: glibc's libraries, its dynamic linker, and the unwinder.
const C_RUNTIME: [&str; 7] = ["libc.so", "libm.so", "libdl.so", "libpthread.so", "librt.so", "ld-linux", "libgcc_s.so"];

fn here(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(name)
}

fn stdout_of(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("cannot start {command:?}: {error}"));
    assert!(output.status.success(), "{command:?}: {}\n{}", output.status, String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn the_header_is_current() {
    let builder = cbindgen::Builder::new().with_config(cbindgen::Config::from_file(here("cbindgen.toml")).unwrap());
    let mut generated = Vec::new();
    SOURCES
        .iter()
        .fold(builder, |builder, source| builder.with_src(here(source)))
        .generate()
        .unwrap()
        .write(&mut generated);
    let generated = String::from_utf8(generated).unwrap();
    if env::var_os("OUTCODE_BLESS").is_some() {
        fs::write(here("outcode.h"), &generated).unwrap();
    }
    assert_eq!(fs::read_to_string(here("outcode.h")).unwrap(), generated, "set OUTCODE_BLESS=1 to update outcode.h");
}

#[test]
fn the_library_exports_exactly_what_the_header_declares() {
    let header = fs::read_to_string(here("outcode.h")).unwrap();
    // Comments and continued declarations are indented, or open with a slash.
    let declarations = header.lines().filter(|line| line.starts_with(char::is_alphabetic));
    let declared: BTreeSet<_> =
        declarations.filter_map(|line| line.split_once('(')?.0.rsplit([' ', '*']).next()).collect();
    let symbols = stdout_of(Command::new("nm").args(["-D", "--defined-only"]).arg(manifest::find_library().unwrap()));
    let exported: BTreeSet<_> = symbols.lines().filter_map(|line| line.split_whitespace().last()).collect();
    assert!(exported.contains("vk_icdGetInstanceProcAddr"));
    assert_eq!(exported, declared);
}

#[test]
fn the_library_links_only_to_the_c_runtime() {
    let section = stdout_of(Command::new("readelf").arg("--dynamic").arg(manifest::find_library().unwrap()));
    let needed: Vec<_> =
        section.lines().filter(|line| line.contains("(NEEDED)")).map(|line| line.split_once('[').unwrap().1).collect();
    assert!(needed.iter().any(|name| name.starts_with("libc.so")), "{section}");
    assert!(needed.iter().all(|name| C_RUNTIME.iter().any(|part| name.starts_with(part))), "{needed:?}");
}

/// Compiles a program with warnings as errors, links it to the library, and returns what it prints.
fn output_of(source: &str, compiler: &str, language: &[&str]) -> String {
    let (folder, library) =
        (tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap(), manifest::find_library().unwrap());
    let program = folder.path().join("program");
    let mut compile = Command::new(compiler);
    compile.args(language).args(["-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Werror", "-I"]).arg(here(""));
    compile.arg(here(source)).arg("-L").arg(library.parent().unwrap()).args(["-lvulkan_outcode", "-o"]).arg(&program);
    stdout_of(&mut compile);
    stdout_of(Command::new(program).env("LD_LIBRARY_PATH", library.parent().unwrap()))
}

#[test]
fn a_c_program_compiles_and_reads_the_fates() {
    let report = output_of("tests/fates.c", "gcc", &["-std=c99", "-fanalyzer"]);
    assert!(report.starts_with("outside the view: 0\n") && report.contains("drawn after clipping: 0\n"), "{report}");
}

#[test]
fn the_example_runs_as_c_and_as_cpp() {
    let expected = "\
        pixels: x -32768 to 49152, y -32768 to 49152\n\
        normalised: x -65 to 95, y -191 to 129\n\
        behind the camera: skip it\n\
        across the right edge: no clipping\n\
        around the camera: may be clipped\n\
        negative radius: bad arguments\n\
        outside the view: 0\n";
    for (compiler, language) in [("gcc", ["-std=c99", "-fanalyzer"]), ("g++", ["-std=c++11", "-xc++"])] {
        let report = output_of("example.c", compiler, &language);
        assert!(report.starts_with(expected), "{report}");
    }
}
