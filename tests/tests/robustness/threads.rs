//! Eight application threads that create, record and submit at once.

use client::*;
use outcode_tests::*;

use super::support::*;

const THREADS: u32 = 8;

fn on_all_threads(work: impl Fn(u32) -> Result<()> + Sync) {
    let (start, work) = (&std::sync::Barrier::new(THREADS as usize), &work);
    std::thread::scope(|scope| {
        for thread in 0..THREADS {
            scope.spawn(move || {
                start.wait();
                work(thread).unwrap();
            });
        }
    });
}

#[test]
fn on_one_device() -> Result<()> {
    let (workload, gpu) = (Workload::new()?, gpu());
    let shared = gpu.share();
    on_all_threads(|thread| (0..20).try_for_each(|turn| workload.run(&shared.gpu(), THREADS * turn + thread)));
    Ok(())
}

#[test]
fn each_with_its_own_devices() -> Result<()> {
    let workload = Workload::new()?;
    on_all_threads(|thread| (0..4).try_for_each(|turn| workload.run(&gpu(), THREADS * turn + thread)));
    Ok(())
}
