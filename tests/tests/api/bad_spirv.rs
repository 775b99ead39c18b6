//! Bad SPIR-V gives an error code and exactly one line with the cause, and the device goes on working.

use client::*;
use outcode_tests::*;
use spirv::Op;

use crate::large_shaders::cap_this_process;
use crate::mutate;
use crate::mutated_pipelines::PipelineCheck;

const HEADER_WORDS: usize = 5;
const ID_BOUND_WORD: usize = 3;

/// In a child, `attempt` must fail for each of the shaders, with one line that has the text beside it.
pub fn expect_refusals(
    test: &str,
    cases: impl FnOnce() -> Vec<(&'static str, Shader)>,
    attempt: impl Fn(&Gpu, &Shader) -> Result<()>,
) {
    if on_peer() {
        return eprintln!("skipped: only Outcode promises to refuse these");
    }
    if is_child() {
        cap_this_process();
        let (gpu, cases) = (gpu(), cases());
        for (cause, shader) in &cases {
            let outcome = attempt(&gpu, shader);
            let is_refused = |call: &str| call.starts_with("vkCreate") && call.ends_with("Pipelines");
            assert!(
                matches!(outcome, Err(Error::Vulkan(call, vk::Result::ERROR_UNKNOWN)) if is_refused(call)),
                "{cause}: {outcome:?}"
            );
        }
        assert_eq!(result_of(&gpu, &sound_shader()).unwrap(), 42, "the device works afterwards");
        return child_result(Vec::from_iter(cases.iter().map(|case| case.0)).join("\n").as_bytes());
    }
    let run = run_child(test, &[]);
    let causes = String::from_utf8(run.result).unwrap();
    assert_eq!(run.stderr.lines().count(), causes.lines().count(), "{}", run.stderr);
    for (line, cause) in run.stderr.lines().zip(causes.lines()) {
        assert!(
            line.starts_with("outcode: cannot use the ") && line.contains(cause),
            "{line:?} does not say {cause:?}"
        );
    }
}

fn sound_shader() -> Shader {
    let source = "layout(binding = 0) buffer Output { uint value; };
        uint inner() { return value + 40; }
        uint outer() { return inner() + 2; }
        void main() { value = outer(); }";
    Shader::compute(source).unwrap()
}

fn result_of(gpu: &Gpu, shader: &Shader) -> Result<u32> {
    let output = gpu.zeroed_buffer(vk::BufferUsageFlags::STORAGE_BUFFER, 4)?;
    let sets = [gpu.descriptor_set(&[Binding::Storage(&output)])?];
    let pipeline = gpu.compute_pipeline(shader, &sets)?;
    gpu.run(|cmd| _ = cmd.bind_pipeline(&pipeline).bind_set(0, &sets[0]).dispatch(1, 1, 1))?;
    Ok(output.read()[0])
}

/// Where each instruction with this opcode starts.
fn starts(words: &[u32], op: Op) -> Vec<usize> {
    let all = std::iter::successors(Some(HEADER_WORDS), |&at| {
        Some(at + (words[at] >> 16) as usize).filter(|&next| next < words.len())
    });
    all.filter(|&at| words[at] & 0xffff == op as u32).collect()
}

fn damaged_shaders() -> Vec<(&'static str, Shader)> {
    let sound = sound_shader();
    let words = &sound.words;
    let with_words = |words: &[u32]| Shader { words: words.to_vec(), ..sound.clone() };
    let with_word = |at: usize, word: u32| with_words(&[&words[..at], &[word], &words[at + 1..]].concat());
    let first = |op| starts(words, op)[0];
    let ([main_call, outer_call], sum) = (starts(words, Op::FunctionCall).try_into().unwrap(), first(Op::IAdd));
    let mut cases = vec![
        ("shorter than a header", with_words(&[])),
        ("magic number", with_word(0, 0x1234_5678)),
        ("version 2.0", with_word(1, 2 << 16)),
        ("outside the bound", with_word(ID_BOUND_WORD, 3)),
        ("no entry point", with_word(first(Op::EntryPoint) + 3, u32::from_le_bytes(*b"mane"))),
        ("a function is recursive", with_word(outer_call + 3, words[main_call + 3])),
        ("an id is not a function", with_word(main_call + 3, words[ID_BOUND_WORD] + 5)),
        ("an operand is not a value", with_word(sum + 3, words[ID_BOUND_WORD] + 5)),
        ("used before its definition", with_word(sum + 3, words[sum + 2])),
        ("defined twice", with_word(sum + 2, words[main_call + 2])),
        ("an id is not a type", with_word(sum + 1, words[main_call + 3])),
        ("malformed SPIR-V", with_word(sum + 1, words[first(Op::TypeVoid) + 1])),
        ("types do not match", with_word(main_call + 1, words[first(Op::TypeVoid) + 1])),
        ("malformed SPIR-V", with_word(sum, Op::IAdd as u32)),
    ];
    // Every cut, whether inside an instruction or between two.
    cases.extend((1..words.len()).map(|length| (": ", with_words(&words[..length]))));
    cases
}

#[test]
fn each_kind_of_damage_is_named() {
    expect_refusals("bad_spirv::each_kind_of_damage_is_named", damaged_shaders, |gpu, shader| {
        result_of(gpu, shader).map(drop)
    });
}

#[test]
fn a_byte_swapped_module_works() -> Result<()> {
    let mut shader = sound_shader();
    shader.words.iter_mut().for_each(|word| *word = word.swap_bytes());
    assert!(on_peer() || result_of(&gpu(), &shader)? == 42);
    Ok(())
}

/// A short run of the `pipelines` fuzz target.
#[test]
fn mutants_of_every_stage_are_drawn_with_or_get_one_line() -> Result<()> {
    const MUTANTS_FOR_EACH_STAGE: u64 = 300;
    if on_peer() {
        eprintln!("skipped: only Outcode promises to refuse these");
        return Ok(());
    }
    if is_child() {
        cap_this_process();
        let (check, mut refused) = (PipelineCheck::new(&gpu())?, Vec::new());
        for shader in &check.sound_shaders {
            assert!(check.run(&shader.words));
            let mutants = (0..MUTANTS_FOR_EACH_STAGE)
                .map(|seed| mutate::mutate(&mut fastrand::Rng::with_seed(seed), &shader.words));
            refused.extend(mutants.map(|mutant| u8::from(!check.run(&mutant))));
        }
        child_result(&refused);
        return Ok(());
    }
    let run = run_child("bad_spirv::mutants_of_every_stage_are_drawn_with_or_get_one_line", &[]);
    assert!(run.result.contains(&0) && run.result.contains(&1));
    assert_eq!(run.stderr.lines().count(), run.result.iter().filter(|&&refused| refused == 1).count());
    for line in run.stderr.lines() {
        assert!(line.starts_with("outcode: cannot ") && !line.contains("internal error"), "{line}");
    }
    Ok(())
}
