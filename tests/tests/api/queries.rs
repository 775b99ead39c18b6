//! Occlusion, statistics and timestamp queries.

use client::*;
use outcode_tests::*;

use crate::shapes::{fill, fill_pipeline};

#[test]
fn occlusion_counts_the_samples_that_pass_at_the_time() -> Result<()> {
    let gpu = gpu();
    for samples in [1, 4] {
        let color = gpu.image(&ImageDesc::color_target(vk::Format::R8G8B8A8_UNORM, 200, 100).samples(samples))?;
        let depth = gpu.image(&ImageDesc::depth_target(vk::Format::D16_UNORM, 200, 100).samples(samples))?;
        let pass = gpu.render_pass(&RenderPassDesc::color_depth(
            Attachment::clear_color(&color, [0.0; 4]),
            Attachment::clear_depth_stencil(&depth, 1.0, 0),
        ))?;
        let testing = |op| fill_pipeline(&gpu, &pass, GraphicsDesc { depth_test: Some(op), ..Default::default() });
        let (less, always) = (testing(vk::CompareOp::LESS)?, testing(vk::CompareOp::ALWAYS)?);
        let pool = gpu.query_pool(vk::QueryType::OCCLUSION, 3)?;
        let copied = gpu.zeroed_buffer(vk::BufferUsageFlags::empty(), 3 * size_of::<u64>())?;
        gpu.run(|cmd| {
            cmd.begin_pass(&pass);
            for (query, width) in (0..).zip([70, 150, 100]) {
                fill(cmd.begin_query(&pool, query, vk::QueryControlFlags::PRECISE), &less, rect(0, 0, width, 90), RED);
                cmd.end_query(&pool, query);
            }
            // Hiding it all afterwards changes no count.
            fill(cmd, &always, pass.area(), BLUE);
            cmd.end_pass().copy_query_results(&pool, &copied);
        })?;
        let expected = [70 * 90, 80 * 90, 0].map(|pixels| pixels * u64::from(samples));
        assert_eq!(pool.results()?, expected);
        assert_eq!(copied.read::<u64>(), expected);
    }
    Ok(())
}

#[test]
fn statistics_count_vertices_primitives_and_invocations() -> Result<()> {
    use vk::QueryPipelineStatisticFlags as Counter;
    let canvas = Canvas::new(&gpu(), 4, 4)?;
    let gpu = &canvas.gpu;
    let graphics = fill_pipeline(gpu, &canvas.pass, Default::default())?;
    let output = gpu.zeroed_buffer(vk::BufferUsageFlags::STORAGE_BUFFER, 4)?;
    let set = gpu.descriptor_set(&[Binding::Storage(&output)])?;
    let source = "layout(local_size_x = 5) in; layout(binding = 0) buffer Output { uint count; };
        void main() { atomicAdd(count, 1); }";
    let compute = gpu.compute_pipeline(&Shader::compute(source)?, std::slice::from_ref(&set))?;
    let counters =
        Counter::INPUT_ASSEMBLY_VERTICES | Counter::INPUT_ASSEMBLY_PRIMITIVES | Counter::COMPUTE_SHADER_INVOCATIONS;
    let pool = gpu.statistics_pool(counters, 1)?;
    gpu.run(|cmd| {
        cmd.begin_query(&pool, 0, Default::default()).begin_pass(&canvas.pass);
        fill(cmd, &graphics, canvas.pass.area(), RED);
        cmd.draw(0..3, 0..4).end_pass().bind_pipeline(&compute).bind_set(0, &set).dispatch(2, 3, 1);
        cmd.end_query(&pool, 0).barrier().dispatch(1, 1, 1);
    })?;
    assert_eq!(pool.results()?, [15, 5, 30]);
    Ok(())
}

#[test]
fn timestamps_grow_across_work() -> Result<()> {
    let canvas = Canvas::new(&gpu(), 256, 256)?;
    let pool = canvas.gpu.query_pool(vk::QueryType::TIMESTAMP, 2)?;
    canvas.gpu.run(|cmd| _ = cmd.write_timestamp(&pool, 0))?;
    canvas.gpu.run(|cmd| _ = cmd.begin_pass(&canvas.pass).end_pass().write_timestamp(&pool, 1))?;
    let times = pool.results()?;
    assert!(times[0] < times[1], "{times:?}");
    Ok(())
}

/// Valgrind takes away the vDSO that the kernel says is there.
#[test]
fn the_clock_works_under_valgrind() {
    let mut valgrind = std::process::Command::new("valgrind");
    valgrind.args(["--quiet", "--error-exitcode=1"]).arg(std::env::current_exe().unwrap());
    let output = valgrind.args(["--exact", "queries::timestamps_grow_across_work"]).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    assert!(String::from_utf8_lossy(&output.stdout).contains(" 1 passed"));
}
