//! Work that never ends: the line that names it, and the timeout that loses the device.

use std::time::Duration;

use client::ash::{ext, khr};
use client::vk::{BufferUsageFlags as Usage, ShaderStageFlags as Stage};
use client::*;
use outcode_tests::*;

use super::support::*;

const LOST: vk::Result = vk::Result::ERROR_DEVICE_LOST;
const TIMEOUT: (&str, &str) = ("OUTCODE_TIMEOUT", "0.2");
const GATE: &str = "layout(binding = 0) volatile buffer Gate { uint is_open; uint turns; };";
const WAIT: &str = "while (is_open == 0) {}";

fn gate(gpu: &Gpu) -> Result<(Buffer, DescriptorSet)> {
    let buffer = gpu.buffer(Usage::STORAGE_BUFFER, &[0u32; 2])?;
    let set = gpu.descriptor_set(&[Binding::Storage(&buffer)])?;
    Ok((buffer, set))
}

/// With all five stages, of which one runs `body` first.
fn graphics(canvas: &Canvas, set: &DescriptorSet, slow_stage: Stage, body: &str) -> Result<Pipeline> {
    let stages = [
        (Stage::VERTEX, "", "gl_Position = vec4(gl_VertexIndex % 2 * 4 - 1, gl_VertexIndex % 3 / 2 * 4 - 1, 0.5, 1);"),
        (
            Stage::TESSELLATION_CONTROL,
            "layout(vertices = 3) out;",
            "gl_out[gl_InvocationID].gl_Position = gl_in[gl_InvocationID].gl_Position;
            gl_TessLevelOuter = float[](1, 1, 1, 1); gl_TessLevelInner = float[](1, 1);",
        ),
        (
            Stage::TESSELLATION_EVALUATION,
            "layout(triangles) in;",
            "gl_Position = mat3x4(gl_in[0].gl_Position, gl_in[1].gl_Position, gl_in[2].gl_Position) * gl_TessCoord;",
        ),
        (
            Stage::GEOMETRY,
            "layout(triangles) in; layout(triangle_strip, max_vertices = 3) out;",
            "for (int n = 0; n < 3; n++) { gl_Position = gl_in[n].gl_Position; EmitVertex(); }",
        ),
        (Stage::FRAGMENT, "layout(location = 0) out vec4 color;", "color = vec4(1);"),
    ];
    let shader = |(stage, declarations, rest)| {
        let body = if stage == slow_stage { body } else { "" };
        Shader::glsl(stage, &format!("{GATE} {declarations} void main() {{ {body} {rest} }}"))
    };
    let (shaders, topology) =
        (stages.into_iter().map(shader).collect::<Result<_>>()?, vk::PrimitiveTopology::PATCH_LIST);
    canvas.pipeline(&GraphicsDesc { shaders, topology, sets: vec![set.clone()], ..Default::default() })
}

fn compute(gpu: &Gpu, set: &DescriptorSet, body: &str) -> Result<Pipeline> {
    let shader = Shader::compute(&format!("{GATE} layout(local_size_x = 256) in; void main() {{ {body} }}"))?;
    gpu.compute_pipeline(&shader, std::slice::from_ref(set))
}

/// The stage, what it runs, and the counts of the dispatch or of the draw's vertices and instances.
const CASES: [(Stage, &str, [u32; 2]); 13] = [
    (Stage::COMPUTE, WAIT, [1, 1]),
    (Stage::COMPUTE, "while (true) {}", [64, 1]),
    (Stage::COMPUTE, "while (is_open == 0) barrier();", [64, 1]),
    (Stage::COMPUTE, "turns = 1;", [65535, 65535]),
    (Stage::VERTEX, WAIT, [3000, 10]),
    (Stage::TESSELLATION_CONTROL, WAIT, [3, 1]),
    (Stage::TESSELLATION_EVALUATION, WAIT, [3, 1]),
    (Stage::GEOMETRY, WAIT, [3, 1]),
    (Stage::GEOMETRY, "while (is_open == 0) EmitVertex();", [3, 1]),
    // With no store, the draw that follows would hide this one, and it would never be shaded.
    (Stage::FRAGMENT, "while (is_open == 0) turns = 1;", [3, 1]),
    (Stage::FRAGMENT, "atomicAdd(turns, 1);", [3, 100_000]),
    (Stage::VERTEX, "", [3, u32::MAX]),
    (Stage::VERTEX, "if (is_open == 0) return;", [u32::MAX, u32::MAX]),
];

#[test]
fn a_timeout_loses_the_device_in_every_stage_and_a_new_one_works() {
    let runs = in_children(&on_each_executor(&[TIMEOUT]), || {
        let mut handles = String::new();
        for (stage, body, [first, second]) in CASES {
            let gpu = gpu();
            let ((_gate, set), canvas) = (gate(&gpu)?, Canvas::new(&gpu, 256, 256)?);
            let innocent = graphics(&canvas, &set, Stage::VERTEX, "")?;
            let is_compute = stage == Stage::COMPUTE;
            let pipeline = if is_compute { compute(&gpu, &set, body) } else { graphics(&canvas, &set, stage, body) }?;
            let outcome = gpu.run(|cmd| {
                if is_compute {
                    cmd.bind_pipeline(&pipeline).bind_set(0, &set).dispatch(first, second, 1);
                } else {
                    cmd.begin_pass(&canvas.pass).bind_pipeline(&innocent).bind_set(0, &set).draw(0..3, 0..1);
                    cmd.bind_pipeline(&pipeline).draw(0..first, 0..second);
                    cmd.bind_pipeline(&innocent).draw(0..3, 0..1).end_pass();
                }
            });
            assert_eq!(code_of(outcome), LOST, "{stage:?}: {body}");
            handles += &format!("{:?}\n", pipeline.raw());
        }
        let gpu = gpu();
        let (buffer, _) = gate(&gpu)?;
        gpu.run(|cmd| _ = cmd.fill_buffer(&buffer, 0..8, 7))?;
        assert_eq!(buffer.read::<u32>(), [7, 7]);
        Ok(handles.into_bytes())
    });
    for run in runs {
        assert_eq!(run.stderr.lines().count(), CASES.len(), "{}", run.stderr);
        for (line, handle) in run.stderr.lines().zip(String::from_utf8(run.result).unwrap().lines()) {
            assert!(["device is lost", handle, "shader \"main\""].iter().all(|part| line.contains(part)), "{line}");
        }
    }
}

#[test]
fn every_wait_returns_when_the_device_is_lost() {
    let lines = in_child(&[TIMEOUT], || {
        let gpu = super::window::gpu();
        let (device, swapchain) = (gpu.device(), super::window::Swapchain::new(&gpu).unwrap());
        let ((_gate, set), queries) = (gate(&gpu)?, gpu.query_pool(vk::QueryType::TIMESTAMP, 1)?);
        let (pipeline, event) = (compute(&gpu, &set, WAIT)?, gpu.event()?);
        let name = vk::DebugUtilsObjectNameInfoEXT::default().object_handle(pipeline.raw()).object_name(c"spin\ner");
        let mut timeline = vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE);
        // SAFETY: every handle is live, and each thread below has waits that need no outside synchronisation.
        unsafe {
            ext::debug_utils::Device::new(gpu.instance(), device).set_debug_utils_object_name(&name).unwrap();
            let info = vk::SemaphoreCreateInfo::default().push_next(&mut timeline);
            let semaphores = [device.create_semaphore(&info, None).unwrap()];
            let fence = gpu.submit(&gpu.record(|cmd| {
                cmd.wait_event(&event, vk::PipelineStageFlags::HOST);
                cmd.bind_pipeline(&pipeline).bind_set(0, &set).dispatch(1, 1, 1).write_timestamp(&queries, 0);
            })?)?;
            // All the images are now behind the endless work.
            (0..2).for_each(|_| swapchain.show().unwrap());
            let (swapchains, chain) = (khr::swapchain::Device::new(gpu.instance(), device), swapchain.raw);
            let (fences, pool, queue, acquired) = ([fence.raw()], queries.raw(), gpu.queue(), gpu.semaphore()?);
            let acquired = acquired.raw();
            let waits: [&(dyn Fn() -> ash::prelude::VkResult<()> + Sync); 5] = [
                &|| device.wait_for_fences(&fences, true, u64::MAX),
                &|| {
                    device.wait_semaphores(
                        &vk::SemaphoreWaitInfo::default().semaphores(&semaphores).values(&[1]),
                        u64::MAX,
                    )
                },
                &|| device.get_query_pool_results(pool, 0, &mut [0u32], vk::QueryResultFlags::WAIT),
                &|| device.queue_wait_idle(queue),
                &|| swapchains.acquire_next_image(chain, u64::MAX, acquired, vk::Fence::null()).map(drop),
            ];
            std::thread::scope(|scope| {
                let threads = waits.map(|wait| scope.spawn(wait));
                event.set().unwrap();
                assert_eq!(threads.map(|thread| thread.join().unwrap()), [Err(LOST); 5]);
            });
            assert_eq!([device.device_wait_idle(), swapchain.show(), swapchain.present(0)], [Err(LOST); 3]);
            assert_eq!([code_of(fence.is_signaled()), code_of(gpu.run(|_| ()))], [LOST; 2]);
        }
        Ok(())
    });
    assert!(lines.is_none_or(|lines| matches!(&lines[..], [line] if line.contains(r#"pipeline "spin\ner""#))));
}

/// The gate opens only once the line is there, so nothing here depends on timing.
fn is_named_once_and_runs_to_its_end(settings: Settings, period: &str) {
    in_quiet_child(settings, || {
        use std::io::BufRead;
        use std::os::fd::AsRawFd;
        let gpu = gpu();
        let (gate, set) = gate(&gpu)?;
        let pipeline = compute(&gpu, &set, &format!("{WAIT} atomicAdd(turns, 1);"))?;
        let (reader, writer) = std::io::pipe().unwrap();
        // SAFETY: these only copy descriptors that are open.
        let redirect = |to| unsafe { (libc::dup(libc::STDERR_FILENO), libc::dup2(to, libc::STDERR_FILENO)).0 };
        let (original, mut lines) = (redirect(writer.as_raw_fd()), std::io::BufReader::new(reader).lines());
        let fence =
            gpu.submit(&gpu.record(|cmd| _ = cmd.bind_pipeline(&pipeline).bind_set(0, &set).dispatch(2, 1, 1))?)?;
        let line = lines.next().unwrap().unwrap();
        let has_ended = fence.wait_for(Duration::from_millis(300));
        gate.write(0, &[1u32]);
        fence.wait()?;
        // SAFETY: the descriptor is the copy that was just made.
        unsafe { libc::close(redirect(original)) };
        drop(writer);
        assert!(line.contains(&format!("pipeline {:?} (compute shader \"main\")", pipeline.raw())), "{line}");
        assert!(line.contains(&format!("has run for {period} ")), "{line}");
        assert_eq!((has_ended?, gate.read::<u32>()[1], lines.count()), (false, 512, 0));
        Ok(())
    });
}

#[test]
fn with_no_timeout_the_pipeline_is_named_after_thirty_seconds() {
    is_named_once_and_runs_to_its_end(&[("OUTCODE_THREADS", "1")], "30 s");
}

#[test]
fn an_impatient_driver_names_it_sooner() {
    is_named_once_and_runs_to_its_end(&[("OUTCODE_DEBUG", "impatient")], "0.25 s");
}

#[test]
fn waiting_for_the_host_and_finishing_many_draws_are_not_endless() {
    const LONGER_THAN_TIMEOUT: Duration = Duration::from_millis(600);
    in_quiet_child(&[("OUTCODE_TIMEOUT", "0.3")], || {
        let gpu = gpu();
        let (event, (gate, set), canvas) = (gpu.event()?, gate(&gpu)?, Canvas::new(&gpu, 128, 128)?);
        let fence = gpu.submit(&gpu.record(|cmd| _ = cmd.wait_event(&event, vk::PipelineStageFlags::HOST))?)?;
        assert!(!fence.wait_for(LONGER_THAN_TIMEOUT)?);
        event.set()?;
        fence.wait()?;

        // One pass, with twice the draws each time, until it has outlasted the timeout.
        let pipeline = graphics(&canvas, &set, Stage::FRAGMENT, "atomicAdd(turns, 1);")?;
        for draws in (10..).map(|power| 1u32 << power) {
            gate.write(4, &[0u32]);
            let start = std::time::Instant::now();
            canvas.render(|cmd| {
                cmd.bind_pipeline(&pipeline).bind_set(0, &set);
                (0..draws).for_each(|_| _ = cmd.draw(0..3, 0..1));
            })?;
            assert_eq!(gate.read::<u32>()[1], draws.wrapping_mul(128 * 128));
            if start.elapsed() > LONGER_THAN_TIMEOUT {
                break;
            }
        }
        Ok(())
    });
}

#[test]
fn the_threads_of_an_idle_device_go_to_sleep() {
    in_quiet_child(&[("OUTCODE_TIMEOUT", "5")], || {
        let gpu = gpu();
        Workload::new()?.run(&gpu, 1)?;
        let states = || {
            std::thread::sleep(Duration::from_millis(200));
            let is_state = |line: &&str| line.starts_with("State:") || line.contains("ctxt_switches");
            driver_threads().concat().lines().filter(is_state).collect::<String>()
        };
        assert!(
            (0..50).any(|_| Some(states()).is_some_and(|before| before == states() && !before.contains("running")))
        );
        Ok(())
    });
}
