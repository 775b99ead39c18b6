//! Golden images: each scene's bytes have one hash on every machine, executor and thread count, and the changelog
//! accounts for every change of one. `docs/golden-images.md` says how to rewrite them.

mod attachments;
mod computed;
mod primitives;
mod sheet;
mod textures;

/// The command's own source, since it has no library.
#[allow(dead_code)]
#[path = "../../../../cli/src/demo"]
mod demo {
    mod meshes;
    pub mod render;
    mod scene;
    mod textures;
}

use std::hash::Hasher;
use std::path::{Path, PathBuf};
use std::{env, fs};

use client::*;
use outcode_bench::{FrameCount, Picture, Workload, measure};
use outcode_tests::*;

use self::sheet::Sheet;

const TEST_NAME: &str = "golden::every_scene_has_its_hash";
const REWRITE_VARIABLE: &str = "OUTCODE_TEST_REWRITE";
/// Several tiles each way, and not a whole number of them.
const SMALL: Workload = Workload { width: 203, height: 141, scale: 0.03 };

type Fill = fn(&mut Sheet) -> Result<()>;

const SHEETS: [(&str, Fill); 14] = [
    ("filters", textures::filters),
    ("image_kinds", textures::image_kinds),
    ("compressed", textures::compressed),
    ("blits", textures::blits),
    ("blending", attachments::blending),
    ("color_formats", attachments::color_formats),
    ("multisampling", attachments::multisampling),
    ("depth_stencil", attachments::depth_stencil),
    ("line_modes", primitives::line_modes),
    ("points_and_outlines", primitives::points_and_outlines),
    ("clipping", primitives::clipping),
    ("patches", primitives::patches),
    ("functions", computed::functions),
    ("workgroups", computed::workgroups),
];

fn folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("golden")
}

fn picture_folder() -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join("golden")
}

fn recorded_hashes() -> String {
    fs::read_to_string(folder().join("hashes.txt")).unwrap_or_default()
}

fn hash(bytes: &[u8]) -> String {
    let mut hasher = fnv::FnvHasher::default();
    hasher.write(bytes);
    format!("{:016x}", hasher.finish())
}

fn is_rewriting() -> bool {
    env::var_os(REWRITE_VARIABLE).is_some()
}

/// A line for each scene. Those that are not as recorded are saved as pictures.
fn render_all() -> Result<String> {
    let (recorded, mut lines) = (recorded_hashes(), String::new());
    let mut add = |name: &str, picture: Picture, other_bytes: &[u8]| {
        let line = format!("{}  {name}\n", hash(&[picture.pixels.as_flattened(), other_bytes].concat()));
        lines += &line;
        if is_rewriting() || !recorded.contains(&line) {
            let [executor, threads] = ["OUTCODE_EXECUTOR", "OUTCODE_THREADS"].map(|name| env::var(name).unwrap());
            fs::create_dir_all(picture_folder()).unwrap();
            picture.save(&picture_folder().join(format!("{name}-{executor}-{threads}.png"))).unwrap();
        }
        assert!(!picture.is_blank(), "{name} is blank");
    };
    let gpu = gpu_with(&[ash::ext::line_rasterization::NAME]);
    for scene in outcode_bench::SCENES {
        add(scene.name, measure(scene, SMALL, FrameCount::Exactly(0), false)?.1, &[]);
    }
    let Workload { width, height, .. } = SMALL;
    let frame = demo::render::Frame::new(&gpu, vk::Extent2D { width, height })?;
    gpu.submit(&frame.commands)?.wait()?;
    add("demo", Picture { width, height, pixels: frame.picture.read()? }, &[]);
    for (name, fill) in SHEETS {
        let mut sheet = Sheet::new(&gpu);
        fill(&mut sheet)?;
        add(name, sheet.picture(), &sheet.exact_bytes);
    }
    Ok(lines)
}

fn render_in_child(executor: &str, threads: &str, debug: &str) -> String {
    let spirv = folder().join("spirv");
    let mut settings = vec![("OUTCODE_EXECUTOR", executor), ("OUTCODE_THREADS", threads), ("OUTCODE_DEBUG", debug)];
    settings.push(("OUTCODE_TEST_SPIRV", spirv.to_str().unwrap()));
    if !is_rewriting() {
        // With no compiler to find, a shader that is not in the repository is an error.
        settings.push(("PATH", "/nonexistent"));
    }
    let run = run_child(TEST_NAME, &settings);
    // A setting that the driver refused would leave us checking the default again.
    assert_eq!(run.stderr, "", "with {settings:?}");
    String::from_utf8(run.result).unwrap()
}

#[test]
fn every_scene_has_its_hash() {
    if on_peer() {
        return eprintln!("skipped: the hashes are Outcode's");
    }
    if is_child() {
        return child_result(render_all().unwrap().as_bytes());
    }
    if is_rewriting() {
        fs::write(folder().join("hashes.txt"), render_in_child("interpreter", "2", "")).unwrap();
    }
    let (recorded, mut faults) = (recorded_hashes(), Vec::new());
    for (executor, thread_counts) in executors().zip([["1", "3"], ["1", "7"], ["2", "16"]]) {
        // At this size only `eager` brings in the faster forms of routines.
        for (threads, debug) in thread_counts.into_iter().zip(["", "eager"]) {
            let lines = render_in_child(executor, threads, debug);
            if lines != recorded {
                let changed = lines.lines().filter(|line| !recorded.contains(line));
                let names = Vec::from_iter(changed.filter_map(|line| line.split(' ').next_back()));
                faults.push(format!("{executor}, {threads} threads: {names:?}"));
            }
        }
    }
    let pictures = picture_folder();
    assert!(faults.is_empty(), "scenes differ from hashes.txt; see {}\n{}", pictures.display(), faults.join("\n"));
}

/// The newest entry of the changelog that speaks of golden images must give the digest of all the hashes.
#[test]
fn the_changelog_accounts_for_the_hashes() {
    const LABEL: &str = "Golden images `";
    let changelog = fs::read_to_string(folder().join("../../CHANGELOG.md")).unwrap();
    let named = changelog.split_once(LABEL).and_then(|(_, rest)| rest.split('`').next());
    let digest = hash(Vec::from_iter(recorded_hashes().lines()).join("\n").as_bytes());
    assert_eq!(named, Some(&*digest), "in CHANGELOG.md, say which scenes changed and why, after \"{LABEL}{digest}`\"");
}
