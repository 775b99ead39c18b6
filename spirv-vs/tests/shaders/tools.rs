//! The Khronos tools that make modules.

use std::process::Command;

use outcode_spirv_vs::Stage;

/// Runs a tool from one file to another.
fn run(tool: &str, arguments: &[&str], input: &[u8]) -> Vec<u32> {
    let folder = tempfile::tempdir().unwrap();
    let (from, to) = (folder.path().join("input"), folder.path().join("output"));
    std::fs::write(&from, input).unwrap();
    let output = Command::new(tool).args(arguments).arg(&from).arg("-o").arg(&to).output();
    let output = output.unwrap_or_else(|error| panic!("{tool} is needed: {error}"));
    let messages = [output.stdout, output.stderr].concat();
    assert!(output.status.success(), "{tool}: {}", String::from_utf8_lossy(&messages));
    std::fs::read(to).unwrap().chunks(4).map(|bytes| u32::from_le_bytes(bytes.try_into().unwrap())).collect()
}

pub const STAGES: [(&str, Stage); 6] = [
    ("vert", Stage::Vertex),
    ("tesc", Stage::TessellationControl),
    ("tese", Stage::TessellationEvaluation),
    ("geom", Stage::Geometry),
    ("frag", Stage::Fragment),
    ("comp", Stage::Compute),
];

pub fn compile(source: &str, stage: Stage, vulkan: &str) -> Vec<u32> {
    let name = STAGES.iter().find(|entry| entry.1 == stage).unwrap().0;
    run("glslangValidator", &["-g", "--target-env", vulkan, "-S", name], source.as_bytes())
}

pub fn assemble(source: &str) -> Vec<u32> {
    run("spirv-as", &["--target-env", "spv1.4"], source.as_bytes())
}

pub fn optimise(words: &[u32], passes: &[&str]) -> Vec<u32> {
    run("spirv-opt", passes, &words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<_>>())
}
