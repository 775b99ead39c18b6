//! SPIR-V for one stage, given as it is or compiled from GLSL by `glslangValidator`.

use std::hash::Hasher;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, io};

use ash::vk::ShaderStageFlags as Stage;

use crate::{Error, Result};

const COMPILER: &str = "glslangValidator";

/// The `main` of a SPIR-V module, with values for its specialisation constants. It belongs to no device.
#[derive(Clone, Debug)]
pub struct Shader {
    pub stage: Stage,
    pub words: Vec<u32>,
    /// Constant IDs, each with the 32 bits of its value.
    pub constants: Vec<(u32, u32)>,
}

impl Shader {
    /// From the bytes of a `.spv` file.
    pub fn from_spirv(stage: Stage, bytes: &[u8]) -> Self {
        let words = bytes.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word)).collect();
        Self { stage, words, constants: Vec::new() }
    }

    /// Compiles GLSL for Vulkan 1.0. Source with no `#version` line gets `#version 450`.
    pub fn glsl(stage: Stage, source: &str) -> Result<Self> {
        Self::glsl_for("vulkan1.0", stage, source)
    }

    /// Compiles GLSL for a `--target-env` such as `vulkan1.3`.
    pub fn glsl_for(target_env: &str, stage: Stage, source: &str) -> Result<Self> {
        let version = if source.contains("#version") { "" } else { "#version 450\n" };
        let bytes = compile_cached(target_env, file_extension(stage)?, &format!("{version}{source}"))?;
        Ok(Self::from_spirv(stage, &bytes))
    }

    /// Compiles a vertex shader.
    pub fn vertex(source: &str) -> Result<Self> {
        Self::glsl(Stage::VERTEX, source)
    }

    /// Compiles a tessellation control shader.
    pub fn tessellation_control(source: &str) -> Result<Self> {
        Self::glsl(Stage::TESSELLATION_CONTROL, source)
    }

    /// Compiles a tessellation evaluation shader.
    pub fn tessellation_evaluation(source: &str) -> Result<Self> {
        Self::glsl(Stage::TESSELLATION_EVALUATION, source)
    }

    /// Compiles a geometry shader.
    pub fn geometry(source: &str) -> Result<Self> {
        Self::glsl(Stage::GEOMETRY, source)
    }

    /// Compiles a fragment shader.
    pub fn fragment(source: &str) -> Result<Self> {
        Self::glsl(Stage::FRAGMENT, source)
    }

    /// Compiles a compute shader.
    pub fn compute(source: &str) -> Result<Self> {
        Self::glsl(Stage::COMPUTE, source)
    }

    /// Sets a 32-bit specialisation constant. A `bool` is the `u32` 0 or 1.
    pub fn specialize<T: bytemuck::Pod>(mut self, constant_id: u32, value: T) -> Self {
        self.constants.push((constant_id, bytemuck::cast(value)));
        self
    }
}

fn file_extension(stage: Stage) -> Result<&'static str> {
    Ok(match stage {
        Stage::VERTEX => "vert",
        Stage::TESSELLATION_CONTROL => "tesc",
        Stage::TESSELLATION_EVALUATION => "tese",
        Stage::GEOMETRY => "geom",
        Stage::FRAGMENT => "frag",
        Stage::COMPUTE => "comp",
        _ => return Err(Error::Shader(format!("cannot compile GLSL for the stage {stage:?}"))),
    })
}

/// Beside the running program, so that `cargo clean` empties it. The golden images name a folder in the repository
/// instead, so that they do not depend on the compiler's version.
fn cache_dir() -> io::Result<PathBuf> {
    let dir = match env::var_os("OUTCODE_TEST_SPIRV") {
        Some(dir) => dir.into(),
        None => env::current_exe()?.with_file_name("spirv-cache"),
    };
    fs::create_dir_all(&dir)?;
    Ok(dir)
}

fn compile_cached(target_env: &str, extension: &str, source: &str) -> Result<Vec<u8>> {
    let file_error = |error| Error::File(format!("cannot use the SPIR-V cache beside this program: {error}"));
    let mut hasher = fnv::FnvHasher::default();
    hasher.write([target_env, extension, source].join("\n").as_bytes());
    let dir = cache_dir().map_err(file_error)?;
    let cached = dir.join(format!("{:016x}.{extension}.spv", hasher.finish()));
    if !cached.exists() {
        // Other threads and processes may want the same shader, so it appears by one rename.
        let scratch = tempfile::tempdir_in(&dir).map_err(file_error)?;
        let (input, output) = (scratch.path().join(format!("shader.{extension}")), scratch.path().join("shader.spv"));
        fs::write(&input, source).map_err(file_error)?;
        compile(target_env, &input, &output)?;
        fs::rename(output, &cached).map_err(file_error)?;
    }
    fs::read(cached).map_err(file_error)
}

fn compile(target_env: &str, input: &Path, output: &Path) -> Result<()> {
    let run = Command::new(COMPILER).args(["--target-env", target_env, "-o"]).args([output, input]).output();
    let run = run.map_err(|error| Error::Shader(format!("cannot run {COMPILER} (package glslang-tools): {error}")))?;
    if run.status.success() {
        return Ok(());
    }
    Err(Error::Shader(format!("{COMPILER} refused a shader: {}", String::from_utf8_lossy(&run.stdout).trim())))
}
