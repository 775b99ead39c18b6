//! Times one scene on the device that the loader finds first.

use std::time::{Duration, Instant};

use client::{DeviceOptions, Driver, Gpu, Result};
use serde::{Deserialize, Serialize};

use crate::stage::Stage;
use crate::{Picture, Scene, Workload};

/// How many frames to time after the first.
#[derive(Clone, Copy, Debug)]
pub enum FrameCount {
    Exactly(u32),
    /// As many as start within this time.
    Within(Duration),
}

/// What one process measured.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Measurement {
    pub device: String,
    /// Opening the device, creating the pipelines, and recording and running the first frame.
    pub first_frame_ms: f64,
    /// For each later frame: from submit to fence, plus creating any pipelines that are new in that frame.
    pub frame_ms: Vec<f64>,
    /// For each later frame: recording its commands.
    pub record_ms: Vec<f64>,
    /// The process's highest resident size before the picture is read back, if the system tells it.
    pub peak_memory_mb: Option<f64>,
}

/// Opens a device, renders `scene` repeatedly, and returns the times and the last picture.
pub fn measure(scene: &Scene, workload: Workload, frames: FrameCount) -> Result<(Measurement, Picture)> {
    let opening = Instant::now();
    let gpu = Gpu::open(&Driver::Loader, &DeviceOptions::default())?;
    let open_time = opening.elapsed();

    let stage = Stage::new(&gpu, workload);
    let mut frame = (scene.build)(&stage)?;
    let build_compile_time = stage.take_compile_time();
    let mut render = || -> Result<(Duration, Duration)> {
        let recording = Instant::now();
        let commands = (frame.record)(&stage)?;
        let compile_time = stage.take_compile_time();
        let record_time = recording.elapsed() - compile_time;
        let running = Instant::now();
        gpu.submit(&commands)?.wait()?;
        Ok((record_time, compile_time + running.elapsed()))
    };

    let (record_time, frame_time) = render()?;
    let first_frame_ms = milliseconds(open_time + build_compile_time + record_time + frame_time);
    let (mut frame_ms, mut record_ms) = (Vec::new(), Vec::new());
    let timing = Instant::now();
    while match frames {
        FrameCount::Exactly(count) => frame_ms.len() < count as usize,
        FrameCount::Within(budget) => frame_ms.is_empty() || timing.elapsed() < budget,
    } {
        let (record_time, frame_time) = render()?;
        record_ms.push(milliseconds(record_time));
        frame_ms.push(milliseconds(frame_time));
    }
    let measurement =
        Measurement { device: gpu.name(), first_frame_ms, frame_ms, record_ms, peak_memory_mb: peak_memory_mb() };
    Ok((measurement, (frame.read)()?))
}

fn milliseconds(time: Duration) -> f64 {
    time.as_secs_f64() * 1e3
}

fn peak_memory_mb() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?.split_whitespace().next()?;
    Some(kibibytes.parse::<f64>().ok()? * 1024.0 / 1e6)
}
