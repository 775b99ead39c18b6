//! The system refuses memory, threads or file descriptors. Calls give the out-of-memory codes, and work again later.

use client::*;
use outcode_tests::*;

use super::support::*;
use super::{refuse, window};

/// The tests themselves have to live through this too.
#[global_allocator]
static ALLOCATOR: host::Allocator = host::Allocator;

const HEADROOM: &str = "OUTCODE_TEST_HEADROOM_KIB";
const RESOURCE: &str = "OUTCODE_TEST_RESOURCE";

/// Runs `work` with only as much memory to spare as the child's settings say.
fn squeezed<T>(work: impl FnOnce() -> T) -> T {
    let is_data = std::env::var(RESOURCE).unwrap() == "data";
    let (resource, used) = if is_data { (libc::RLIMIT_DATA, "VmData") } else { (libc::RLIMIT_AS, "VmSize") };
    let headroom_bytes = std::env::var(HEADROOM).unwrap().parse::<u64>().unwrap() << 10;
    host::memory::set_reserve_aside().unwrap();
    let mut taken = Vec::with_capacity(1 << 20);
    let used_bytes = status_bytes(used);
    set_limit(resource, used_bytes);
    // What the C runtime has free would soften the limit.
    for size in [1 << 16, 1 << 10, 24] {
        // SAFETY: each block is freed below, and never used.
        taken.extend(std::iter::repeat_with(|| unsafe { libc::malloc(size) }).take_while(|block| !block.is_null()));
    }
    set_limit(resource, used_bytes + headroom_bytes);
    let result = work();
    set_limit(resource, 4096 * MIB);
    // SAFETY: as above.
    taken.into_iter().for_each(|block| unsafe { libc::free(block) });
    result
}

/// `work` gives its result code. Over these headrooms, it must both fail and succeed.
fn sweep(headrooms_kib: impl Iterator<Item = u64>, work: impl FnOnce() -> Result<vk::Result>) {
    let headrooms: Vec<_> = headrooms_kib.map(|headroom| headroom.to_string()).collect();
    // With one arena, no thread has address space of its own in hand.
    let kinds = [("space", "1"), ("data", "8")];
    let settings = kinds.iter().flat_map(|&(resource, arenas)| {
        headrooms.iter().map(move |kib| vec![(RESOURCE, resource), ("MALLOC_ARENA_MAX", arenas), (HEADROOM, kib)])
    });
    let runs = in_children(&Vec::from_iter(settings), || {
        let code = work()?;
        assert!(code == vk::Result::SUCCESS || is_out_of_memory(code), "{code:?}");
        Ok(vec![u8::from(code == vk::Result::SUCCESS)])
    });
    for runs in runs.chunks(headrooms.len()) {
        assert_eq!([runs[0].result[0], runs[runs.len() - 1].result[0]], [0, 1]);
    }
}

fn without_loader() -> Driver {
    Driver::Library(manifest::find_library().unwrap())
}

#[test]
fn making_a_device() {
    sweep((0..=24).map(|step| step * 7001), || {
        let (workload, driver) = (Workload::new()?, without_loader());
        // SAFETY: the driver's library has no initialiser. It is loaded now, since that needs memory too.
        let _library = unsafe { libloading::Library::new(manifest::find_library().unwrap()) }.unwrap();
        let run = |seed| workload.run(&Gpu::open(&driver, &Default::default())?, seed);
        let code = code_of(squeezed(|| run(1)));
        run(2).map(|()| code)
    });
}

#[test]
fn rendering_and_presenting() {
    sweep((0..=16).map(|step| step * step * step * 8), || {
        let (workload, gpu) = (Workload::new()?, window::gpu());
        let code = squeezed(|| match code_of(workload.run(&gpu, 1)) {
            vk::Result::SUCCESS => {
                window::Swapchain::new(&gpu).and_then(|chain| chain.show()).err().unwrap_or_default()
            }
            code => code,
        });
        workload.run(&gpu, 2).map(|()| code)
    });
}

/// Device memory that is there already can be used with no headroom at all, and nothing small can exhaust the reserve.
#[test]
fn a_device_works_from_its_reserve_and_refuses_objects_before_that_is_gone() {
    let settings = [(RESOURCE, "space"), ("MALLOC_ARENA_MAX", "1"), (HEADROOM, "0")];
    in_quiet_child(&settings, || {
        let canvas = Canvas::new(&Gpu::open(&without_loader(), &Default::default())?, 200, 200)?;
        let (gpu, device) = (&canvas.gpu, canvas.gpu.device());
        let (workload, mut events) = (Workload::new()?, Vec::with_capacity(1 << 20));
        let pipeline = crate::shapes::fill_pipeline(gpu, &canvas.pass, Default::default())?;
        let draw = |cmd: &mut Recorder| {
            crate::shapes::fill(cmd.begin_pass(&canvas.pass), &pipeline, canvas.pass.area(), GREEN);
            cmd.end_pass();
        };
        let (drawn, hoarded) = squeezed(|| {
            // SAFETY: the events are destroyed below.
            let mut make = || unsafe { device.create_event(&Default::default(), None) }.map(|event| events.push(event));
            (gpu.run(draw), (0..1 << 20).try_for_each(|_| make()))
        });
        assert_eq!((code_of(drawn), hoarded), (vk::Result::SUCCESS, Err(vk::Result::ERROR_OUT_OF_HOST_MEMORY)));
        assert_eq!(canvas.image.read::<Rgba>()?, [GREEN; 200 * 200]);
        workload.run(gpu, 1)?;
        // SAFETY: nothing uses them.
        events.into_iter().for_each(|event| unsafe { device.destroy_event(event, None) });
        Ok(())
    });
}

#[test]
fn submissions_that_pile_up_are_refused() {
    let settings = [(RESOURCE, "data"), (HEADROOM, "20000")];
    in_quiet_child(&settings, || {
        let gpu = gpu();
        let (event, batches) = (gpu.event()?, vec![vk::SubmitInfo::default(); 1000]);
        let _held = gpu.submit(&gpu.record(|cmd| _ = cmd.wait_event(&event, vk::PipelineStageFlags::HOST))?)?;
        // SAFETY: the batches are empty.
        let submit = |_| unsafe { gpu.device().queue_submit(gpu.queue(), &batches, vk::Fence::null()) };
        let outcome = squeezed(|| (0..10_000).try_for_each(submit));
        event.set()?;
        assert_eq!(outcome, Err(vk::Result::ERROR_OUT_OF_HOST_MEMORY));
        Workload::new()?.run(&gpu, 1)
    });
}

/// Its calls inline to a program whose compilation takes more memory than the reserve has.
#[test]
fn compiling_a_huge_shader() {
    const LEVELS: u32 = 15;
    sweep([0, 30_000, 100_000, 1_500_000].into_iter(), || {
        let calls: String =
            (0..LEVELS).map(|n| format!("uint f{}(uint x) {{ return f{n}(f{n}(x)); }}\n", n + 1)).collect();
        let shader = Shader::compute(&format!(
            "layout(binding = 0) buffer Data {{ uint value; }}; uint f0(uint x) {{ return x * x + 3 ^ x >> 5; }}
            {calls} void main() {{ value = f{LEVELS}(value); }}"
        ))?;
        let (gpu, workload) = (gpu(), Workload::new()?);
        let data = gpu.buffer(vk::BufferUsageFlags::STORAGE_BUFFER, &[1u32])?;
        let set = [gpu.descriptor_set(&[Binding::Storage(&data)])?];
        let code = code_of(squeezed(|| {
            let pipeline = gpu.compute_pipeline(&shader, &set)?;
            gpu.run(|cmd| _ = cmd.bind_pipeline(&pipeline).bind_set(0, &set[0]).dispatch(1, 1, 1))
        }));
        let expected = (0..1 << LEVELS).fold(1u32, |x, _| x.wrapping_mul(x).wrapping_add(3) ^ x >> 5);
        assert_eq!(data.read::<u32>(), [if code == vk::Result::SUCCESS { expected } else { 1 }]);
        workload.run(&gpu, 1).map(|()| code)
    });
}

#[test]
fn with_no_more_threads_the_queue_does_all_the_work() {
    let lines = in_child(&[], || {
        let (workload, gpu) = (Workload::new()?, window::gpu());
        refuse::new_threads();
        assert_eq!(code_of(open(&Default::default())), vk::Result::ERROR_OUT_OF_HOST_MEMORY);
        assert_eq!(window::Swapchain::new(&gpu).err(), Some(vk::Result::ERROR_OUT_OF_HOST_MEMORY));
        workload.run(&gpu, 1)
    });
    assert!(lines.is_none_or(|lines| lines.len() == 2 && lines.iter().all(|line| line.contains("thread"))));
}

#[test]
fn with_no_file_descriptors_only_swapchains_fail() {
    let lines = in_child(&[], || {
        let (workload, gpu) = (Workload::new()?, window::gpu());
        set_limit(libc::RLIMIT_NOFILE, 0);
        assert!(window::Swapchain::new(&gpu).is_err_and(is_out_of_memory));
        workload.run(&gpu, 1)?;
        set_limit(libc::RLIMIT_NOFILE, 256);
        assert_eq!(window::Swapchain::new(&gpu).and_then(|chain| chain.show()), Ok(()));
        Ok(())
    });
    assert!(lines.is_none_or(|lines| matches!(&lines[..], [line] if line.contains("open files"))));
}
