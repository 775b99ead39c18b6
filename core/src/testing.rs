//! What unit tests share.

use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use lanes::Executor;
use spirv_vs::{Shader, Stage};

use crate::engine::Engine;
use crate::settings::{DebugFlags, Settings};
use crate::simd::Level;

/// Those that this machine can run. The others are reported as skipped.
pub(crate) fn levels() -> impl Iterator<Item = Level> {
    let (available, missing): (Vec<_>, Vec<_>) =
        Executor::ALL.into_iter().partition(|executor| executor.is_available());
    missing.iter().for_each(|executor| eprintln!("skipped: this machine cannot run {}", executor.name()));
    available.into_iter().map(Level::of)
}

/// Compiles GLSL 4.60 that uses no descriptors.
pub(crate) fn glsl(stage: Stage, source: &str) -> Shader {
    static NEXT_FILE: AtomicU32 = AtomicU32::new(0);
    let extension = match stage {
        Stage::Vertex => "vert",
        Stage::TessellationControl => "tesc",
        Stage::TessellationEvaluation => "tese",
        Stage::Geometry => "geom",
        Stage::Fragment => "frag",
        Stage::Compute => "comp",
    };
    let name = format!("outcode-{}-{}.{extension}", std::process::id(), NEXT_FILE.fetch_add(1, Ordering::Relaxed));
    let input = std::env::temp_dir().join(name);
    let output = input.with_extension("spv");
    std::fs::write(&input, format!("#version 460\n{source}")).unwrap();
    let run =
        Command::new("glslangValidator").args(["--target-env", "vulkan1.2", "-o"]).args([&output, &input]).output();
    std::fs::remove_file(input).unwrap();
    let run = run.expect("the tests need glslangValidator");
    assert!(run.status.success(), "{}", String::from_utf8_lossy(&run.stdout));
    let bytes = std::fs::read(&output).unwrap();
    std::fs::remove_file(output).unwrap();
    let words: Vec<u32> = bytes.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word)).collect();
    Shader::new(&words, stage, "main", &[], Arc::default()).unwrap()
}

/// An engine for each executor that can run here.
pub(crate) fn engines(threads: usize) -> impl Iterator<Item = Arc<Engine>> {
    Executor::ALL.into_iter().filter_map(move |executor| {
        if !executor.is_available() {
            eprintln!("skipped: {} cannot run here", executor.name());
            return None;
        }
        Some(Engine::new(Settings { threads, executor, debug: DebugFlags::default(), timeout: None }))
    })
}
