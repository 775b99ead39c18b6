//! Damaged modules are refused with one line, or else give the same results on every executor.

use std::panic::catch_unwind;

use fastrand::Rng;
use outcode_spirv_vs::{Error, Shader, Stage};

use crate::{exercise, machine, mutate, tools};

/// `MUTATIONS` sets how many there are for each seed module, for a longer search.
#[test]
fn mutated_modules_never_panic() {
    let count = std::env::var("MUTATIONS").map_or(40, |text| text.parse().unwrap());
    let (mut accepted, mut refused, mut panics) = (0, 0, Vec::new());
    for (name, original) in exercise::seeds() {
        for seed in 0..count {
            let module = mutate::mutate(&mut Rng::with_seed(seed), &original);
            match catch_unwind(|| exercise::exercise(&module)) {
                Ok(Ok(())) => accepted += 1,
                Ok(Err(_)) => refused += 1,
                Err(_) => panics.push((name.clone(), seed)),
            }
        }
    }
    assert!(panics.is_empty(), "{panics:?}");
    assert!(accepted > 0 && refused > 0);
}

#[test]
fn only_a_storage_block_on_a_uniform_blocks_binding_counts_as_a_race() {
    for vulkan in ["vulkan1.0", "vulkan1.2"] {
        for (kind, binding, expected) in [("uniform", 0, true), ("uniform", 1, false), ("buffer", 0, false)] {
            let source = format!(
                "#version 450\nlayout(binding = 0) {kind} Given {{ int first, second; }};
                layout(binding = {binding}) buffer Copy {{ int first, second; }} copies[1];
                void main() {{ copies[0].second = first; copies[0].first = second; }}"
            );
            let module = mutate::Summary::of(&tools::compile(&source, Stage::Compute, vulkan));
            assert_eq!(exercise::may_write_its_uniforms(&module), expected, "{kind} and {binding} in {vulkan}");
        }
    }
}

fn new_shader(words: &[u32], name: &str) -> Result<Shader, Error> {
    Shader::new(words, Stage::Compute, name, &[], machine::layout())
}

#[test]
fn headers_and_entry_points_are_checked() {
    let module = tools::compile("#version 450\nvoid main() {}", Stage::Compute, "vulkan1.0");
    let with_word = |index: usize, word| [&module[..index], &[word], &module[index + 1..]].concat();
    let message = |words: &[u32], name| new_shader(words, name).unwrap_err().to_string();
    assert!(message(&[], "main").contains("shorter than a header"));
    assert!(message(&with_word(0, 1), "main").contains("magic"));
    assert!(message(&with_word(1, 0x0001_0700), "main").contains("version 1.7"));
    assert!(message(&with_word(3, u32::MAX), "main").contains("id bound"));
    assert!(message(&module, "other").contains("no entry point \"other\""));
}

/// A chain of functions, each of which calls the next `calls` times. The last has a variable of a nested type.
fn call_chain(depth: u32, calls: u32, type_depth: u32) -> Vec<u32> {
    let mut text = "OpCapability Shader\nOpMemoryModel Logical GLSL450\nOpEntryPoint GLCompute %f0 \"main\"
        OpExecutionMode %f0 LocalSize 1 1 1\n%void = OpTypeVoid\n%procedure = OpTypeFunction %void\n%t0 = OpTypeFloat 32\n"
        .to_owned();
    text.extend((0..type_depth).map(|level| format!("%t{} = OpTypeStruct %t{level}\n", level + 1)));
    text += &format!("%pointer = OpTypePointer Workgroup %t{type_depth}\n%variable = OpVariable %pointer Workgroup\n");
    for level in 0..depth {
        text += &format!("%f{level} = OpFunction %void None %procedure\n%start{level} = OpLabel\n");
        text.extend((0..calls).map(|call| format!("%c{level}_{call} = OpFunctionCall %void %f{}\n", level + 1)));
        text += "OpReturn\nOpFunctionEnd\n";
    }
    text += &format!("%f{depth} = OpFunction %void None %procedure\n%last = OpLabel\n");
    tools::assemble(&(text + "OpCopyMemory %variable %variable\nOpReturn\nOpFunctionEnd\n"))
}

#[test]
fn the_deepest_module_fits_a_small_stack() {
    let module = call_chain(64, 1, 255);
    let thread = std::thread::Builder::new().stack_size(256 << 10);
    let shared_bytes = thread.spawn(move || new_shader(&module, "main").unwrap().info().shared_bytes);
    assert_eq!(shared_bytes.unwrap().join().unwrap(), 4);
}

#[test]
fn limits_are_named() {
    let message = |module: Vec<u32>| new_shader(&module, "main").unwrap_err().to_string();
    assert!(message(call_chain(65, 1, 0)).contains("nesting of calls"));
    assert!(message(call_chain(1, 1, 256)).contains("nesting of types"));
    assert!(message(call_chain(40, 2, 0)).contains("after inlining"));
}
