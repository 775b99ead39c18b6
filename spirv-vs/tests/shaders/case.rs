//! The format of the files in `cases/`.
//!
//! `== name` starts a case. Lines that start with `@` set it up and say what must come out, and the rest is GLSL, or
//! assembly after `@assembly`. A number with a point is an `f32`, and one that starts with `~` may be slightly off.
//!
//! | line | meaning |
//! | --- | --- |
//! | `@stage frag` | the stage, if it is not compute |
//! | `@vulkan vulkan1.0` | glslang's target, if it is not 1.3 |
//! | `@constant ID BITS` | a specialisation constant |
//! | `@given NAME WORDS` | a buffer, or `push` |
//! | `@expect NAME WORDS` | the start of a buffer, which is zeros if not given, or of an output |
//! | `@info TEXT` | part of the shader's `Info`, as it prints |
//! | `@unoptimised` | `spirv-opt` would remove what is tested |
//! | `@error TEXT` | part of the message with which it is refused |

use lanes::Executor;
use outcode_spirv_vs::{Error, Shader, Specialization, Stage};

use crate::machine::{self, Data};
use crate::tools;

const GLSL_START: &str = "#version 460
#extension GL_EXT_shader_explicit_arithmetic_types : enable
#extension GL_EXT_nonuniform_qualifier : enable
#extension GL_EXT_scalar_block_layout : enable
";

const COMPUTE_START: &str = "
layout(local_size_x = 8) in;
layout(binding = 1) buffer Results { int results[]; };
#define ID int(gl_GlobalInvocationID.x)
#define PUT(row, value) results[(row) * 8 + ID] = int(value)
#define PUT_FLOAT(index, value) results[index] = floatBitsToInt(float(value))
";

/// Declares `%id`, the invocation's index, and `%out`, a pointer to its word of buffer 1. A case has three parts
/// between lines of `--`: decorations, declarations, and the rest of `%main` with any other functions.
const ASSEMBLY: &str = r#"OpCapability Shader
OpCapability Int64
OpCapability Int16
OpCapability Float16
OpCapability VariablePointers
OpCapability DotProduct
OpCapability DotProductInput4x8BitPacked
{capabilities}
OpMemoryModel Logical GLSL450
OpEntryPoint GLCompute %main "main"
OpExecutionMode %main LocalSize 8 1 1
OpDecorate %index BuiltIn LocalInvocationIndex
OpDecorate %words ArrayStride 4
OpDecorate %word_pointer ArrayStride 4
OpDecorate %block Block
OpMemberDecorate %block 0 Offset 0
OpDecorate %buffer0 Binding 0
OpDecorate %buffer1 Binding 1
{0}
%void = OpTypeVoid
%procedure = OpTypeFunction %void
%bool = OpTypeBool
%int = OpTypeInt 32 1
%float = OpTypeFloat 32
%words = OpTypeRuntimeArray %int
%block = OpTypeStruct %words
%block_pointer = OpTypePointer StorageBuffer %block
%word_pointer = OpTypePointer StorageBuffer %int
%input_pointer = OpTypePointer Input %int
%index = OpVariable %input_pointer Input
%buffer0 = OpVariable %block_pointer StorageBuffer
%buffer1 = OpVariable %block_pointer StorageBuffer
%n0 = OpConstant %int 0
%n1 = OpConstant %int 1
%n2 = OpConstant %int 2
%n3 = OpConstant %int 3
%n4 = OpConstant %int 4
{1}
%main = OpFunction %void None %procedure
%entry = OpLabel
%id = OpLoad %int %index
%out = OpAccessChain %word_pointer %buffer1 %n0 %id
{2}
OpFunctionEnd
"#;

pub struct Case<'a> {
    pub name: &'a str,
    settings: Vec<(&'a str, &'a str)>,
    source: String,
}

fn word(text: &str) -> u32 {
    let text = text.trim_start_matches('~');
    match text.strip_prefix("0x") {
        Some(digits) => u32::from_str_radix(digits, 16).unwrap(),
        None if text.contains('.') => text.parse::<f32>().unwrap().to_bits(),
        None => text.parse::<i64>().unwrap() as u32,
    }
}

pub fn cases(file: &str) -> impl Iterator<Item = Case<'_>> {
    file.strip_prefix("== ").unwrap().split("\n== ").map(|text| {
        let (name, rest) = text.split_once('\n').unwrap();
        let (settings, source): (Vec<_>, Vec<_>) = rest.lines().partition(|line| line.starts_with('@'));
        let settings = settings.iter().map(|line| line[1..].split_once(' ').unwrap_or((&line[1..], ""))).collect();
        Case { name, settings, source: source.join("\n") }
    })
}

impl<'a> Case<'a> {
    fn all(&self, key: &'a str) -> impl Iterator<Item = &'a str> {
        self.settings.iter().filter(move |setting| setting.0 == key).map(|setting| setting.1)
    }

    fn get(&self, key: &'a str) -> Option<&'a str> {
        self.all(key).next()
    }

    fn stage(&self) -> Stage {
        tools::STAGES.iter().find(|entry| entry.0 == self.get("stage").unwrap_or("comp")).unwrap().1
    }

    pub fn is_optimisable(&self) -> bool {
        self.get("assembly").or(self.get("error")).or(self.get("unoptimised")).is_none()
    }

    pub fn module(&self) -> Vec<u32> {
        if let Some(capabilities) = self.get("assembly") {
            let parts = format!("\n{}", self.source);
            let fill = |text: String, (index, part)| text.replace(&format!("{{{index}}}"), part);
            let start = ASSEMBLY.replace("{capabilities}", capabilities);
            return tools::assemble(&parts.split("\n--").enumerate().fold(start, fill));
        }
        let (extensions, body): (Vec<_>, Vec<_>) = self.source.lines().partition(|line| line.starts_with("#extension"));
        let start = if self.stage() == Stage::Compute { COMPUTE_START } else { "\n" };
        let source = [GLSL_START, &extensions.join("\n"), start, &body.join("\n")].concat();
        tools::compile(&source, self.stage(), self.get("vulkan").unwrap_or("vulkan1.3"))
    }

    fn shader(&self, module: &[u32]) -> Result<Shader, Error> {
        let constant = |text: &str| {
            let (id, bits) = text.split_once(' ').unwrap();
            Specialization { id: word(id), bits: word(bits).into() }
        };
        let constants: Vec<_> = self.all("constant").map(constant).collect();
        Shader::new(module, self.stage(), "main", &constants, machine::layout())
    }

    /// The words of each name, with repeated names joined.
    fn lists(&self, key: &'a str) -> std::collections::BTreeMap<&'a str, Vec<&'a str>> {
        let mut lists = std::collections::BTreeMap::<_, Vec<_>>::new();
        for mut words in self.all(key).map(str::split_whitespace) {
            lists.entry(words.next().unwrap()).or_default().extend(words);
        }
        lists
    }

    fn check(&self, module: &[u32]) -> Result<(), String> {
        let shader = match (self.shader(module), self.get("error")) {
            (Err(error), Some(wanted)) if error.to_string().contains(wanted) => return Ok(()),
            (Ok(shader), None) => shader,
            (result, _) => return Err(format!("{:?}", result.map(|_| "accepted").map_err(|error| error.to_string()))),
        };
        let info = format!("{:?}", shader.info());
        if let Some(missing) = self.all("info").find(|&wanted| !info.contains(wanted)) {
            return Err(format!("{missing} is not in {info}"));
        }
        let expected = self.lists("expect");
        assert!(!expected.is_empty(), "{} expects nothing", self.name);
        let mut given: Data = expected.iter().map(|(&name, words)| (name.into(), vec![0; words.len()])).collect();
        given.extend(
            self.lists("given").into_iter().map(|(name, words)| (name.into(), words.into_iter().map(word).collect())),
        );
        for executor in Executor::ALL.into_iter().filter(|executor| executor.is_available()) {
            let result = machine::run(&shader, executor, &given);
            for (&name, wanted) in &expected {
                let found = result.get(name).ok_or(format!("{name} is not among {:?}", result.keys()))?;
                for (index, &text) in wanted.iter().enumerate() {
                    let (bits, float) = (found[index], f32::from_bits(found[index]));
                    let is_close = text.starts_with('~') && (float - f32::from_bits(word(text))).abs() < 1e-3;
                    if bits != word(text) && !is_close {
                        return Err(format!(
                            "{executor:?}: {name}[{index}] is {} ({bits:#x}, {float}), not {text}",
                            bits as i32
                        ));
                    }
                }
            }
        }
        Ok(())
    }
}

/// GLSL cases also run after `spirv-opt`, with their bytes swapped.
pub fn check_all(file: &str) {
    let mut failures = Vec::new();
    for case in cases(file) {
        let module = case.module();
        let mut result = case.check(&module);
        if result.is_ok() && case.is_optimisable() {
            let optimised: Vec<u32> = tools::optimise(&module, &["-O"]).into_iter().map(u32::swap_bytes).collect();
            result = case.check(&optimised).map_err(|failure| format!("optimised: {failure}"));
        }
        failures.extend(result.err().map(|failure| format!("{}: {failure}", case.name)));
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}
