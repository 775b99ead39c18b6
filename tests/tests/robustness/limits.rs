//! `OUTCODE_MEMORY_LIMIT`: what counts toward it, and that the device works at it and after it.

use client::vk::BufferUsageFlags as Usage;
use client::*;
use outcode_tests::*;

use super::support::*;
use crate::shapes::{fill, fill_pipeline};

const LIMIT: (&str, &str) = ("OUTCODE_MEMORY_LIMIT", "32M");
const HEAP_BYTES: u64 = 32 * MIB;
const NO_HOST_MEMORY: vk::Result = vk::Result::ERROR_OUT_OF_HOST_MEMORY;
const NO_DEVICE_MEMORY: vk::Result = vk::Result::ERROR_OUT_OF_DEVICE_MEMORY;

/// The heap's size, budget and usage.
fn heap(gpu: &Gpu) -> [u64; 3] {
    let mut budget = vk::PhysicalDeviceMemoryBudgetPropertiesEXT::default();
    let mut properties = vk::PhysicalDeviceMemoryProperties2::default().push_next(&mut budget);
    // SAFETY: the chain is well formed.
    unsafe { gpu.instance().get_physical_device_memory_properties2(gpu.physical_device(), &mut properties) };
    [properties.memory_properties.memory_heaps[0].size, budget.heap_budget[0], budget.heap_usage[0]]
}

fn allocate(gpu: &Gpu, size_bytes: u64) -> Result<Buffer> {
    gpu.zeroed_buffer(Usage::STORAGE_BUFFER, size_bytes as usize)
}

#[test]
fn the_whole_heap_can_be_allocated_and_used_and_no_more() {
    in_quiet_child(&[LIMIT], || {
        let gpu = gpu();
        assert_eq!(heap(&gpu), [HEAP_BYTES, HEAP_BYTES, 0]);
        let most = allocate(&gpu, HEAP_BYTES - MIB)?;
        Workload::new()?.run(&gpu, 1)?;
        let rest = allocate(&gpu, MIB)?;
        assert_eq!(heap(&gpu), [HEAP_BYTES; 3]);
        assert_eq!(code_of(allocate(&gpu, 1)), NO_DEVICE_MEMORY);
        assert_eq!(super::window::Swapchain::new(&super::window::gpu()).err(), Some(NO_DEVICE_MEMORY));
        gpu.run(|cmd| _ = cmd.fill_buffer(&rest, 0..MIB, 5))?;
        assert!(rest.read::<u32>().iter().all(|&word| word == 5));
        drop((most, rest));
        assert_eq!(heap(&gpu)[2], 0);
        Ok(())
    });
}

/// Makes things until one is refused, and gives that one's code.
fn hoard<T>(make: impl Fn() -> Result<T>) -> vk::Result {
    let mut kept = Vec::new();
    code_of((0..1 << 20).try_for_each(|_| make().map(|thing| kept.push(thing))))
}

#[test]
fn objects_and_commands_count_too() {
    in_child(&[LIMIT], || {
        let (gpu, workload) = (gpu(), Workload::new()?);
        let (buffer, shader) = (allocate(&gpu, 1 << 16)?, Shader::compute("void main() {}")?);
        let (device, before) = (gpu.device(), status_bytes("VmRSS"));
        let hoards: [&dyn Fn() -> vk::Result; 7] = [
            &|| hoard(|| gpu.event()),
            &|| hoard(|| gpu.descriptor_set(&[Binding::Storage(&buffer)])),
            &|| hoard(|| gpu.compute_pipeline(&shader, &[])),
            &|| hoard(|| gpu.record(|cmd| _ = cmd.update_buffer(&buffer, 0, &[0u8; 4096]))),
            &|| {
                code_of(gpu.record(|cmd| (0..1 << 16).for_each(|_| _ = cmd.update_buffer(&buffer, 0, &[0u8; 1 << 16]))))
            },
            &|| code_of(gpu.query_pool(vk::QueryType::OCCLUSION, 1 << 24)),
            // SAFETY: the pool is destroyed after its one use.
            &|| unsafe {
                let pool = device.create_command_pool(&Default::default(), None).unwrap();
                let info = vk::CommandBufferAllocateInfo::default().command_pool(pool).command_buffer_count(1 << 20);
                let code = device.allocate_command_buffers(&info).unwrap_err();
                device.destroy_command_pool(pool, None);
                code
            },
        ];
        for (seed, hoard) in (0..).zip(hoards) {
            assert_eq!(hoard(), NO_HOST_MEMORY, "hoard {seed}");
            workload.run(&gpu, seed)?;
        }
        // The limit, its allowance, and what this test holds itself.
        assert!(status_bytes("VmHWM") - before < 5 * HEAP_BYTES, "{} MiB", status_bytes("VmHWM") / MIB);
        Ok(())
    });
}

/// Each invocation has 128 KiB of its own, and a barrier keeps all of them under way at once.
fn private_memory_shader(invocations: u32) -> Result<Shader> {
    Shader::compute(&format!(
        "layout(local_size_x = {invocations}) in; layout(binding = 0) buffer Data {{ uint data[]; }};
        void main() {{ uint own[32768]; own[data[1]] = 7; barrier(); data[0] = own[data[2]]; }}"
    ))
}

#[test]
fn work_that_does_not_fit_is_reported_by_the_wait_and_the_device_goes_on() {
    let runs = in_children(&on_each_executor(&[LIMIT]), || {
        let gpu = gpu();
        let (data, event) = (allocate(&gpu, 64)?, gpu.event()?);
        let set = gpu.descriptor_set(&[Binding::Storage(&data)])?;
        // The frames of the second fit only once, so one worker does it all.
        for (invocations, code, result) in [(1024, NO_DEVICE_MEMORY, 0), (256, vk::Result::SUCCESS, 7)] {
            let pipeline = gpu.compute_pipeline(&private_memory_shader(invocations)?, std::slice::from_ref(&set))?;
            let outcome =
                gpu.run(|cmd| _ = cmd.bind_pipeline(&pipeline).bind_set(0, &set).dispatch(4, 1, 1).set_event(&event));
            assert_eq!((code_of(outcome), data.read::<u32>()[0], event.is_set()?), (code, result, true));
        }

        let canvas = Canvas::new(&gpu, 8, 8)?;
        let fragment = Shader::fragment(
            "layout(location = 0) out vec4 color; void main() { float a[65536], b[65536]; int i = int(gl_FragCoord.x);
                a[i] = b[i + 1] = 0.5; color = vec4(a[i] + b[i + 1]); }",
        )?;
        let pipeline =
            canvas.pipeline(&GraphicsDesc { shaders: vec![full_screen_shader()?, fragment], ..Default::default() })?;
        let render = || canvas.render(|cmd| _ = cmd.bind_pipeline(&pipeline).draw(0..3, 0..1));
        let ballast = Vec::from_iter(std::iter::from_fn(|| gpu.query_pool(vk::QueryType::OCCLUSION, 1 << 17).ok()));
        assert_eq!(code_of(render()), NO_DEVICE_MEMORY);
        drop(ballast);
        assert_eq!(render()?, [WHITE; 64]);
        Workload::new()?.run(&gpu, 1).map(|()| Vec::new())
    });
    for run in runs {
        assert!(run.stderr.lines().count() == 2 && run.stderr.matches("no memory").count() == 2, "{}", run.stderr);
    }
}

/// The depth buffer is larger than the allowance, and must outlast a wave for the second draw to fail its test.
#[test]
fn a_discarded_attachment_needs_no_second_copy() {
    in_quiet_child(&[("OUTCODE_MEMORY_LIMIT", "65M"), ("OUTCODE_DEBUG", "tiny-bins")], || {
        let gpu = gpu();
        let target = gpu.image(&ImageDesc::color_target(vk::Format::R8G8B8A8_UNORM, 4096, 2048))?;
        let depth = gpu.image(&ImageDesc::depth_target(vk::Format::D32_SFLOAT, 4096, 2048))?;
        let discarded = Attachment::clear_depth_stencil(&depth, 1.0, 0).discarded();
        let pass =
            gpu.render_pass(&RenderPassDesc::color_depth(Attachment::clear_color(&target, [0.0; 4]), discarded))?;
        let pipeline =
            fill_pipeline(&gpu, &pass, GraphicsDesc { depth_test: Some(vk::CompareOp::LESS), ..Default::default() })?;
        let before = status_bytes("VmRSS");
        gpu.run(|cmd| {
            cmd.begin_pass(&pass);
            [GREEN, RED, RED].into_iter().for_each(|color| fill(cmd, &pipeline, pass.area(), color));
            cmd.end_pass();
        })?;
        assert!(status_bytes("VmHWM") - before < 90 * MIB);
        drop((pass, depth));
        assert!(target.read::<Rgba>()?.iter().all(|&pixel| pixel == GREEN));
        Ok(())
    });
}

#[test]
fn at_any_limit_each_call_works_or_says_that_memory_is_out() {
    let limits = ["1", "4K", "37K", "40K", "73K", "76K", "1M"].map(|limit| vec![("OUTCODE_MEMORY_LIMIT", limit)]);
    let runs = in_children(&limits, || {
        let code = code_of(Workload::new()?.run(&gpu(), 1));
        assert!([vk::Result::SUCCESS, NO_DEVICE_MEMORY].contains(&code), "{code:?}");
        Ok(vec![u8::from(code == vk::Result::SUCCESS)])
    });
    let worked = Vec::from_iter(runs.iter().map(|run| run.result[0]));
    assert!(runs.is_empty() || (worked.is_sorted() && worked[0] < worked[limits.len() - 1]), "{worked:?}");
}
