//! Shaders up to the limits compile in about linear time and on any stack, and those past a limit are refused.

mod limits;
mod shapes;
mod writer;

use std::time::Duration;

use client::*;
use outcode_tests::*;
use rustix::process::{Resource, Rlimit, setrlimit};

use self::shapes::SHAPES;
use self::writer::INVOCATIONS;

/// Many times what any test here needs, and far less than work that grows with the square of the size would.
pub fn cap_this_process() {
    for (resource, most) in [(Resource::Cpu, 120), (Resource::Data, 4 << 30)] {
        setrlimit(resource, Rlimit { current: Some(most), maximum: Some(most) }).unwrap();
    }
}

/// Makes a pipeline, runs it once, destroys it, and gives each invocation's result.
fn run(gpu: &Gpu, shader: &Shader) -> Result<Vec<u32>> {
    let results = gpu.zeroed_buffer(vk::BufferUsageFlags::STORAGE_BUFFER, 4 * (INVOCATIONS as usize + 1))?;
    let image = gpu.image(&ImageDesc::texture(vk::Format::R8G8B8A8_UNORM, 2, 2).mipmapped())?;
    image.upload(0, &[0x1020_3040u32, 0x5060_7080, 0x90a0_b0c0, 0xd0e0_f0ff])?;
    let sampler = gpu.sampler(&sampler_info(vk::Filter::LINEAR, vk::SamplerAddressMode::REPEAT))?;
    let sets = vec![gpu.descriptor_set(&[Binding::Storage(&results), Binding::Texture((&image).into(), &sampler)])?];
    if shader.stage == vk::ShaderStageFlags::COMPUTE {
        let pipeline = gpu.compute_pipeline(shader, &sets)?;
        gpu.run(|cmd| _ = cmd.bind_pipeline(&pipeline).bind_set(0, &sets[0]).dispatch(1, 1, 1))?;
    } else {
        let fragment = Shader::fragment(
            "layout(location = 0) flat in uvec4 given[25]; layout(location = 0) out vec4 color;
            void main() { color = vec4(given[int(gl_FragCoord.x)]); }",
        )?;
        let shaders = vec![full_screen_shader()?, shader.clone(), fragment];
        let (canvas, topology) = (Canvas::new(gpu, 4, 4)?, vk::PrimitiveTopology::POINT_LIST);
        let pipeline =
            canvas.pipeline(&GraphicsDesc { shaders, sets: sets.clone(), topology, ..Default::default() })?;
        canvas.render(|cmd| _ = cmd.bind_pipeline(&pipeline).bind_set(0, &sets[0]).draw(0..INVOCATIONS, 0..1))?;
    }
    Ok(results.read()[..INVOCATIONS as usize].to_vec())
}

#[test]
fn every_shape_gives_the_same_results_on_every_executor() {
    if is_child() {
        cap_this_process();
        let gpu = gpu();
        let results = SHAPES.iter().map(|shape| run(&gpu, &(shape.build)((shape.largest / 100).max(100))).unwrap());
        return child_result(bytemuck::cast_slice(&results.flatten().collect::<Vec<_>>()));
    }
    let test = "large_shaders::every_shape_gives_the_same_results_on_every_executor";
    let runs = Vec::from_iter(executors().map(|executor| run_child(test, &[("OUTCODE_EXECUTOR", executor)]).result));
    for (index, shape) in SHAPES.iter().enumerate() {
        let words = |run: usize| runs[run].chunks(4 * INVOCATIONS as usize).nth(index).unwrap();
        assert!(words(0).iter().any(|&byte| byte != 0), "{} gives only zeros", shape.name);
        assert!((1..runs.len()).all(|run| words(run) == words(0)), "{} differs between executors", shape.name);
    }
}

/// At this size, a sweep or a pass over the moves for each variable would take many minutes.
#[test]
fn a_long_delay_line_compiles_within_the_caps() {
    if !is_child() {
        return drop(run_child("large_shaders::a_long_delay_line_compiles_within_the_caps", &[]));
    }
    cap_this_process();
    let shape = SHAPES.iter().find(|shape| shape.name == "shifted_variables").unwrap();
    let expected = Vec::from_iter((0..INVOCATIONS).map(|index| index * index + 3 * index));
    assert_eq!(run(&gpu(), &(shape.build)(100_000)).unwrap(), expected);
    child_result(&[]);
}

fn cpu_time() -> Duration {
    rustix::time::clock_gettime(rustix::time::ClockId::ProcessCPUTime).try_into().unwrap()
}

/// `SHAPES` chooses some by name, and `SHRINK` divides their sizes.
#[test]
#[ignore = "a measurement, which takes minutes"]
fn print_compile_times() {
    let chosen = std::env::var("SHAPES").unwrap_or_default();
    let shrink: u32 = std::env::var("SHRINK").map_or(1, |text| text.parse().unwrap());
    let gpu = gpu();
    println!("| shape | n | ms at n / 10 | ms at n | ratio for each unit |");
    for shape in SHAPES.iter().filter(|shape| chosen.is_empty() || chosen.split(',').any(|name| name == shape.name)) {
        let size = shape.largest / shrink;
        let [small, large] = [size / 10, size].map(|size| {
            let (shader, start) = ((shape.build)(size), cpu_time());
            run(&gpu, &shader).map_or(f64::NAN, |_| (cpu_time() - start).as_secs_f64() * 1e3)
        });
        let growth = if shape.name == "call_tree" { 16.0 } else { 10.0 };
        println!("| {} | {size} | {small:.0} | {large:.0} | {:.1} |", shape.name, large / small / growth);
    }
}
