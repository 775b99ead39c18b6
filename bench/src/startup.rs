//! Times the way from an unloaded driver to a first picture.

use std::time::Instant;

use client::*;

use crate::measure::milliseconds;
use crate::stage::Stage;
use crate::{Measurement, Picture, Workload};

const SIDE: u32 = 256;
const CORNER_COLORS: [[f32; 4]; 4] = [[1.0, 0.0, 0.0, 1.0], [0.0, 1.0, 0.0, 1.0], [0.0, 0.0, 1.0, 1.0], [1.0; 4]];

/// Loads Vulkan, opens a device, draws a small gradient and reads it back. All of that is the one frame of the
/// measurement. The process must not have used Vulkan before.
pub fn measure_startup() -> Result<(Measurement, Picture)> {
    let vertex = Shader::vertex(include_str!("shaders/layer.vert"))?;
    let shaders = vec![vertex, Shader::fragment(include_str!("shaders/vertex_color.frag"))?];
    let desc = GraphicsDesc { shaders, topology: vk::PrimitiveTopology::TRIANGLE_STRIP, ..Default::default() };

    let start = Instant::now();
    let gpu = Gpu::open(&Driver::Loader, &DeviceOptions::default())?;
    let stage = Stage::new(&gpu, Workload { width: SIDE, height: SIDE, scale: 1.0 });
    let target = stage.flat_target()?;
    let pipeline = stage.pipeline(&target.pass, &desc)?;
    let mut frame = target.frame(move |cmd| _ = cmd.bind_pipeline(&pipeline).push(&CORNER_COLORS).draw(0..4, 0..1));
    let recording = Instant::now();
    let commands = (frame.record)(&stage)?;
    let running = Instant::now();
    gpu.submit(&commands)?.wait()?;
    let submit_time = running.elapsed();
    let picture = (frame.read)()?;
    let total_ms = milliseconds(start.elapsed());

    let measurement = Measurement {
        device: gpu.name(),
        first_frame_ms: total_ms,
        frame_ms: vec![total_ms],
        submit_ms: vec![milliseconds(submit_time)],
        record_ms: vec![milliseconds(running - recording)],
        ..Measurement::default()
    };
    Ok((measurement, picture))
}
