//! The driver leaves the application's signals and floating-point mode alone, and lives through `dlclose`, `exit` and
//! `fork`.

use std::os::fd::AsRawFd;
use std::ptr;

use client::vk::BufferUsageFlags as Usage;
use client::*;
use outcode_tests::*;

use super::support::*;
use super::window;

/// Each signal's handler, and whether this thread blocks it.
fn signal_state() -> Vec<(usize, i32)> {
    // SAFETY: these only read into plain structures.
    let state_of = |signal| unsafe {
        let (mut action, mut mask) = (std::mem::zeroed::<libc::sigaction>(), std::mem::zeroed());
        libc::sigaction(signal, ptr::null(), &raw mut action);
        libc::pthread_sigmask(libc::SIG_BLOCK, ptr::null(), &raw mut mask);
        (action.sa_sigaction, libc::sigismember(&raw const mask, signal))
    };
    (1..libc::SIGRTMAX()).map(state_of).collect()
}

#[test]
fn handlers_and_masks_stay_and_no_thread_of_the_driver_takes_a_signal() {
    in_quiet_child(&[], || {
        let (workload, before) = (Workload::new()?, signal_state());
        let gpu = window::gpu();
        let swapchain = window::Swapchain::new(&gpu).unwrap();
        workload.run(&gpu, 1)?;
        swapchain.show().unwrap();
        assert_eq!(signal_state(), before);
        let threads = driver_threads();
        assert_eq!(threads.len(), 4, "the queue, a worker, the watchdog, and the one that presents");
        for status in threads {
            let mask = status.lines().find_map(|line| line.strip_prefix("SigBlk:\t")).unwrap();
            let blocks = |signal: i32| u64::from_str_radix(mask, 16).unwrap() >> (signal - 1) & 1 != 0;
            assert!(
                [libc::SIGINT, libc::SIGTERM, libc::SIGCHLD, libc::SIGALRM, libc::SIGRTMIN()].into_iter().all(blocks)
            );
            assert!(!blocks(libc::SIGSEGV), "a crash handler must still run");
        }
        Ok(())
    });
}

#[test]
fn a_message_that_nobody_reads_raises_no_sigpipe() {
    in_quiet_child(&[("OUTCODE_TIMEOUT", "bad")], || {
        let (workload, (_, writer)) =
            (Workload::new()?, std::io::pipe().map(|(reader, writer)| (drop(reader), writer)).unwrap());
        // SAFETY: this child has no other use for the signal or for standard error.
        unsafe {
            libc::signal(libc::SIGPIPE, libc::SIG_DFL);
            libc::dup2(writer.as_raw_fd(), libc::STDERR_FILENO);
        }
        workload.run(&gpu(), 1)
    });
}

#[cfg(target_arch = "x86_64")]
#[test]
fn an_odd_floating_point_mode_changes_no_result_and_stays_set() {
    const MODE: &str = "OUTCODE_TEST_MXCSR";
    fn swap_mode(new: u32) -> u32 {
        let mut old = 0;
        // SAFETY: both are live words. Between the two calls, this test's own code does only exact arithmetic.
        unsafe { std::arch::asm!("stmxcsr [{}]", "ldmxcsr [{}]", in(reg) &raw mut old, in(reg) &raw const new) };
        old
    }
    // The default; flushing and rounding up; rounding toward zero with every exception unmasked.
    let modes = ["1f80", "dfc0", "6000"];
    let settings: Vec<_> = modes
        .iter()
        .flat_map(|mode| on_each_executor(&[]).into_iter().map(|it| [it, vec![(MODE, *mode)]].concat()))
        .collect();
    let runs = in_children(&settings, || {
        // The first four are folded when the pipeline is made, and the rest are computed when it runs.
        let shader = Shader::compute(
            "layout(constant_id = 0) const float one = 0; layout(constant_id = 1) const float tiny = 0;
            layout(binding = 0) buffer Data { vec4 folded, computed, sampled; vec2 given; };
            layout(binding = 1) uniform sampler2D image;
            vec4 work(float one, float tiny) { return vec4(one + tiny, tiny * 0.3, sqrt(-one), one / (one - 1) + sin(one)); }
            void main() { folded = work(one, tiny); computed = work(given.x, given.y);
                sampled = textureLod(image, vec2(-1), 0.3) + sin(one) + float(int(one * 3e9)); }",
        )?
        .specialize(0, 1f32)
        .specialize(1, 1e-39f32);
        let (workload, driver) = (Workload::new()?, Driver::Library(manifest::find_library().unwrap()));
        let mode = u32::from_str_radix(&std::env::var(MODE).unwrap(), 16).unwrap();
        let original = swap_mode(mode);
        let gpu = Gpu::open(&driver, &Default::default())?;
        workload.run(&gpu, 3)?;
        let image = gpu.image(&ImageDesc::texture(vk::Format::R8G8B8A8_SRGB, 7, 5).mipmapped())?;
        gpu.run(|cmd| _ = cmd.clear_color(&image, image.whole_range(), vk::ClearColorValue { float32: [0.3; 4] }))?;
        let info = sampler_info(vk::Filter::LINEAR, vk::SamplerAddressMode::REPEAT).mip_lod_bias(0.1).min_lod(0.1);
        let (sampler, data) = (gpu.sampler(&info)?, gpu.zeroed_buffer(Usage::STORAGE_BUFFER, 56)?);
        data.write(48, &[1f32, 1e-39]);
        let set = [gpu.descriptor_set(&[Binding::Storage(&data), Binding::Texture((&image).into(), &sampler)])?];
        let pipeline = gpu.compute_pipeline(&shader, &set)?;
        gpu.run(|cmd| _ = cmd.bind_pipeline(&pipeline).bind_set(0, &set[0]).dispatch(1, 1, 1))?;
        let after = swap_mode(original);
        assert!(after == mode || mode == 0x1f80, "{after:x}");
        let values = data.read::<f32>();
        assert_eq!([&values[..2], &values[4..6]], [[1.0, 1e-39 * 0.3]; 2]);
        Ok(data.read())
    });
    assert!(runs.iter().all(|run| run.stderr.is_empty() && run.result == runs[0].result));
}

#[test]
fn unloading_leaves_no_thread_and_a_thread_that_used_the_driver_can_end() {
    in_quiet_child(&[], || {
        let workload = Workload::new()?;
        // SAFETY: the symbol has this type, and nothing of the library's is used once it is closed.
        let cycle = || unsafe {
            let library = libloading::Library::new(manifest::find_library().unwrap()).unwrap();
            let driver = Driver::Linked(*library.get(b"vk_icdGetInstanceProcAddr").unwrap());
            let gpu = Gpu::open(&driver, &Default::default()).unwrap();
            workload.run(&gpu, 1).unwrap();
            assert!(!driver_threads().is_empty());
            drop(gpu);
            library.close().unwrap();
            assert_eq!(driver_threads(), [""; 0]);
        };
        (0..3).for_each(|_| std::thread::scope(|scope| scope.spawn(cycle).join().unwrap()));
        Ok(())
    });
}

/// Submits a shader that runs until the buffer's first word is set, and waits until it has started.
fn start_endless_work(gpu: &Gpu) -> Result<(Buffer, Fence)> {
    let gate = gpu.buffer(Usage::STORAGE_BUFFER, &[0u32; 2])?;
    let set = [gpu.descriptor_set(&[Binding::Storage(&gate)])?];
    let source = "layout(binding = 0) volatile buffer Gate { uint is_open, has_started; };
        void main() { has_started = 1; while (is_open == 0) {} }";
    let pipeline = gpu.compute_pipeline(&Shader::compute(source)?, &set)?;
    let fence =
        gpu.submit(&gpu.record(|cmd| _ = cmd.bind_pipeline(&pipeline).bind_set(0, &set[0]).dispatch(1, 1, 1))?)?;
    while gate.read::<u32>()[1] == 0 {
        fence.wait_for(std::time::Duration::from_millis(1))?;
    }
    Ok((gate, fence))
}

#[test]
fn exit_with_a_shader_running() {
    in_quiet_child(&[], || {
        let _work = start_endless_work(&gpu())?;
        child_result(&[]);
        std::process::exit(0)
    });
}

#[test]
fn the_child_of_a_fork_finds_the_device_lost_and_can_make_its_own() {
    in_quiet_child(&[], || {
        let (workload, gpu) = (Workload::new()?, window::gpu());
        let swapchain = window::Swapchain::new(&gpu).unwrap();
        workload.run(&gpu, 1)?;
        let (gate, fence) = start_endless_work(&gpu)?;
        swapchain.show().unwrap();
        // SAFETY: the test harness's other thread only waits, and holds no lock that the child takes.
        let child = unsafe { libc::fork() };
        if child == 0 {
            // SAFETY: this only sets a timer, which the child does not inherit.
            unsafe { libc::alarm(60) };
            let is_lost = code_of(fence.wait()) == vk::Result::ERROR_DEVICE_LOST;
            drop((fence, gate, swapchain, gpu));
            let works = workload.run(&outcode_tests::gpu(), 2).is_ok();
            std::process::exit(if is_lost && works { 42 } else { 1 });
        }
        let mut status = 0;
        // SAFETY: the child is ours.
        unsafe { libc::waitpid(child, &raw mut status, 0) };
        assert!(std::process::Command::new("true").status().unwrap().success());
        gate.write(0, &[1u32]);
        fence.wait()?;
        assert_eq!((libc::WIFEXITED(status), libc::WEXITSTATUS(status)), (true, 42));
        workload.run(&gpu, 3)
    });
}
