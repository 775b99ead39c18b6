//! Hosts that forbid executable memory, from the start or from some moment on.

use outcode_bench::{FrameCount, SCENES, measure};
use outcode_tests::*;

use super::refuse;
use super::support::*;

fn assert_one_line(runs: &[ChildRun]) {
    // The first is the interpreter's, which never asks.
    for (position, run) in runs.iter().enumerate() {
        assert_eq!(run.stderr.lines().count(), position.min(1), "{}", run.stderr);
        assert!(run.stderr.lines().all(|line| line.contains("executable memory") && line.contains("interpreter")));
    }
}

#[test]
fn forbidden_from_the_start() {
    let mut settings = on_each_executor(&[]);
    if settings.len() > 1 {
        settings.push(Vec::new());
    }
    assert_one_line(&in_children(&settings, || {
        refuse::write_then_execute();
        (1..3).try_for_each(|seed| Workload::new()?.run(&gpu(), seed)).map(|()| Vec::new())
    }));
}

#[test]
fn forbidden_while_a_device_is_in_use() {
    assert_one_line(&in_children(&on_each_executor(&[]), || {
        let (workload, first) = (Workload::new()?, gpu());
        workload.run(&first, 1)?;
        refuse::executable_memory(libc::EPERM);
        (2..4).try_for_each(|seed| workload.run(&first, seed))?;
        workload.run(&gpu(), 4).map(|()| Vec::new())
    }));
}

/// A refusal for lack of memory may pass, so the driver goes on building programs for the code generators, and the
/// interpreter runs every one of those.
#[test]
fn the_interpreter_gives_the_same_bytes_in_the_place_of_generated_code() {
    let runs = in_children(&on_each_executor(&[("OUTCODE_DEBUG", "eager")]), || {
        refuse::executable_memory(libc::ENOMEM);
        let scenes = ["textures", "msaa", "matrix", "tessellation", "geometry", "lines", "deferred"];
        let size = outcode_bench::Workload { width: 100, height: 70, scale: 0.01 };
        let render = |scene| measure(scene, size, FrameCount::Exactly(0), false).unwrap().1.pixels.into_flattened();
        driver_manifest();
        Ok(SCENES.iter().filter(|scene| scenes.contains(&scene.name)).flat_map(render).collect())
    });
    assert!(runs.iter().all(|run| run.stderr.is_empty() && !run.result.is_empty() && run.result == runs[0].result));
}
