//! Times one scene on the device that the loader finds first.

use std::time::{Duration, Instant};

use client::{DeviceOptions, Driver, Gpu, Result};
use serde::{Deserialize, Serialize};

use crate::stage::Stage;
use crate::{Picture, Scene, Workload, process};

/// How many frames to time after the first.
#[derive(Clone, Copy, Debug)]
pub enum FrameCount {
    Exactly(u32),
    /// As many as start within this time.
    Within(Duration),
}

/// What one process measured.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Measurement {
    pub device: String,
    /// Opening the device, creating the pipelines, and recording and running the first frame.
    pub first_frame_ms: f64,
    /// For each later frame: from submit to fence, plus creating any pipelines that are new in that frame.
    pub frame_ms: Vec<f64>,
    /// For each later frame: from submit to fence alone.
    pub submit_ms: Vec<f64>,
    /// For each later frame: recording its commands.
    pub record_ms: Vec<f64>,
    /// The process's highest resident size before the picture is read back, if the system tells it.
    pub peak_memory_mb: Option<f64>,
    /// How far the resident size rose during the frames, from where it was once the scene was built.
    pub working_memory_mb: Option<f64>,
    /// The CPU time that the driver's threads used in [`crate::IDLE_TIME`] after the frames, if that was asked for.
    pub idle_cpu_ms: Option<f64>,
}

/// Opens a device, renders `scene` repeatedly, and returns the times and the last picture.
pub fn measure(
    scene: &Scene,
    workload: Workload,
    frames: FrameCount,
    watch_idle: bool,
) -> Result<(Measurement, Picture)> {
    let mut timing = None;
    measure_while(scene, workload, watch_idle, |timed| match frames {
        FrameCount::Exactly(count) => timed < count as usize,
        FrameCount::Within(budget) => timing.get_or_insert_with(Instant::now).elapsed() < budget || timed == 0,
    })
}

/// As [`measure`], but asks `goes_on` after each frame, with the number that have been timed.
pub fn measure_while(
    scene: &Scene,
    workload: Workload,
    watch_idle: bool,
    mut goes_on: impl FnMut(usize) -> bool,
) -> Result<(Measurement, Picture)> {
    let opening = Instant::now();
    let gpu = Gpu::open(&Driver::Loader, &DeviceOptions::default())?;
    let open_time = opening.elapsed();

    let stage = Stage::new(&gpu, workload);
    let mut frame = (scene.build)(&stage)?;
    let build_compile_time = stage.take_compile_time();
    let build_peak_mb = process::peak_memory_mb();
    let built_mb = process::reset_peak_memory();
    let mut render = || -> Result<[Duration; 3]> {
        let recording = Instant::now();
        let commands = (frame.record)(&stage)?;
        let compile_time = stage.take_compile_time();
        let record_time = recording.elapsed() - compile_time;
        let running = Instant::now();
        gpu.submit(&commands)?.wait()?;
        Ok([record_time, compile_time, running.elapsed()])
    };

    let first_frame_ms = milliseconds(open_time + build_compile_time + render()?.iter().sum());
    let (mut frame_ms, mut submit_ms, mut record_ms) = (Vec::new(), Vec::new(), Vec::new());
    while goes_on(frame_ms.len()) {
        let [record_time, compile_time, submit_time] = render()?;
        record_ms.push(milliseconds(record_time));
        submit_ms.push(milliseconds(submit_time));
        frame_ms.push(milliseconds(compile_time + submit_time));
    }
    let frames_peak_mb = process::peak_memory_mb();
    let measurement = Measurement {
        device: gpu.name(),
        first_frame_ms,
        frame_ms,
        submit_ms,
        record_ms,
        peak_memory_mb: build_peak_mb.zip(frames_peak_mb).map(|(build, frames)| build.max(frames)),
        working_memory_mb: frames_peak_mb.zip(built_mb).map(|(peak, built)| (peak - built).max(0.0)),
        idle_cpu_ms: watch_idle.then(process::idle_cpu_time).flatten().map(milliseconds),
    };
    Ok((measurement, (frame.read)()?))
}

pub(crate) fn milliseconds(time: Duration) -> f64 {
    time.as_secs_f64() * 1e3
}
