//! What the driver cannot handle gives an error code and one line that names it, and the device goes on working.

use client::*;
use outcode_tests::*;

const HEADER_WORDS: usize = 5;
const OP_CAPABILITY: u32 = 17;
const OP_FUNCTION_END: u32 = 56;
const CAPABILITY_RAY_QUERY: u32 = 4472;

/// Runs `attempt` in a child, and expects an error code and one line that contains `named`, in any case.
fn expect_refusal(test: &str, named: &str, attempt: impl FnOnce(&Gpu) -> Result<()>) {
    if on_peer() {
        // These calls are invalid, so another driver may do anything with them.
        return eprintln!("skipped: only Outcode promises to refuse this");
    }
    if is_child() {
        let gpu = gpu();
        let outcome = attempt(&gpu);
        assert!(matches!(outcome, Err(Error::Vulkan(_, code)) if code.as_raw() < 0), "{outcome:?}");
        let output = gpu.zeroed_buffer(vk::BufferUsageFlags::STORAGE_BUFFER, 4).unwrap();
        let set = gpu.descriptor_set(&[Binding::Storage(&output)]).unwrap();
        let pipeline = gpu.compute_pipeline(&good_shader().unwrap(), std::slice::from_ref(&set)).unwrap();
        gpu.run(|cmd| _ = cmd.bind_pipeline(&pipeline).bind_set(0, &set).dispatch(1, 1, 1)).unwrap();
        return child_result(&output.read::<u8>());
    }
    let run = run_child(&format!("refusals::{test}"), &[]);
    assert_eq!(run.result, 42u32.to_ne_bytes(), "the device works afterwards");
    let lines: Vec<_> = run.stderr.lines().collect();
    assert_eq!(lines.len(), 1, "{lines:#?}");
    assert!(lines[0].to_lowercase().contains(&named.to_lowercase()), "{:?} does not name {named}", lines[0]);
}

fn good_shader() -> Result<Shader> {
    Shader::compute("layout(binding = 0) buffer Output { uint value; }; void main() { value = 42; }")
}

fn compile_altered(gpu: &Gpu, alter: impl FnOnce(&mut Vec<u32>)) -> Result<()> {
    let mut shader = good_shader()?;
    alter(&mut shader.words);
    let output = gpu.zeroed_buffer(vk::BufferUsageFlags::STORAGE_BUFFER, 4)?;
    gpu.compute_pipeline(&shader, &[gpu.descriptor_set(&[Binding::Storage(&output)])?]).map(drop)
}

fn first_word(opcode: u32, word_count: u32) -> u32 {
    word_count << 16 | opcode
}

fn declare_ray_query(words: &mut Vec<u32>) {
    words.splice(HEADER_WORDS..HEADER_WORDS, [first_word(OP_CAPABILITY, 2), CAPABILITY_RAY_QUERY]);
}

#[test]
fn a_capability_in_a_compute_shader() {
    expect_refusal("a_capability_in_a_compute_shader", "RayQuery", |gpu| compile_altered(gpu, declare_ray_query));
}

#[test]
fn a_capability_in_a_fragment_shader() {
    expect_refusal("a_capability_in_a_fragment_shader", "RayQuery", |gpu| {
        let mut fragment = Shader::fragment("layout(location = 0) out vec4 color; void main() { color = vec4(1); }")?;
        declare_ray_query(&mut fragment.words);
        let shaders = vec![full_screen_shader()?, fragment];
        Canvas::new(gpu, 4, 4)?.pipeline(&GraphicsDesc { shaders, ..Default::default() }).map(drop)
    });
}

#[test]
fn a_module_cut_inside_an_instruction() {
    expect_refusal("a_module_cut_inside_an_instruction", "SPIR-V", |gpu| {
        compile_altered(gpu, |words| words.truncate(HEADER_WORDS + 1))
    });
}

#[test]
fn a_module_cut_between_instructions() {
    expect_refusal("a_module_cut_between_instructions", "SPIR-V", |gpu| {
        compile_altered(gpu, |words| {
            assert_eq!(words.pop(), Some(first_word(OP_FUNCTION_END, 1)));
            words.pop();
        })
    });
}

#[test]
fn an_unknown_opcode() {
    expect_refusal("an_unknown_opcode", "65000", |gpu| {
        compile_altered(gpu, |words| words.insert(words.len() - 2, first_word(65000, 1)))
    });
}

#[test]
#[allow(unsafe_code)]
fn a_missing_feature() {
    expect_refusal("a_missing_feature", "sparse", |gpu| {
        assert_eq!(gpu.features().sparse_binding, vk::FALSE);
        let features = vk::PhysicalDeviceFeatures::default().sparse_binding(true);
        let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
        let info = vk::DeviceCreateInfo::default().queue_create_infos(&queues).enabled_features(&features);
        // SAFETY: the create info is well formed; asking for a missing feature is an error that Vulkan defines.
        let code = unsafe { gpu.instance().create_device(gpu.physical_device(), &info, None) }.err();
        assert_eq!(code, Some(vk::Result::ERROR_FEATURE_NOT_PRESENT));
        Err(Error::Vulkan("vkCreateDevice", vk::Result::ERROR_FEATURE_NOT_PRESENT))
    });
}
