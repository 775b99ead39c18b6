//! Memory, threads, mappings and file descriptors stay flat over many devices, pipelines and frames.

use std::fs;

use client::*;
use outcode_tests::*;

use super::support::*;
use super::window;
use crate::shapes::{fill, fill_pipeline};

/// What may drift without a leak. One of 20 bytes a turn would show in 10,000 turns.
const DRIFT_ALLOCATED_BYTES: u64 = MIB / 8;
const DRIFT_RESIDENT_BYTES: u64 = 4 * MIB;
const DRIFT_MAPPINGS: usize = 8;

#[derive(Debug)]
struct Holdings {
    resident_bytes: u64,
    /// By the C runtime's count, which shows a small leak long before the resident size does.
    allocated_bytes: u64,
    mappings: usize,
    threads_and_files: [usize; 2],
}

impl Holdings {
    fn now() -> Self {
        // SAFETY: this only reads statistics.
        let heap = unsafe { libc::mallinfo2() };
        Self {
            resident_bytes: status_bytes("RssAnon") + status_bytes("RssShmem"),
            allocated_bytes: (heap.uordblks + heap.hblkhd) as u64,
            mappings: fs::read_to_string("/proc/self/maps").unwrap().lines().count(),
            threads_and_files: [driver_threads().len(), fs::read_dir("/proc/self/fd").unwrap().count()],
        }
    }
}

/// The first fifth of the turns fills the caches.
fn assert_flat(turns: u32, mut turn: impl FnMut(u32) -> Result<()>) -> Result<()> {
    (0..turns / 5).try_for_each(&mut turn)?;
    let before = Holdings::now();
    (turns / 5..turns).try_for_each(&mut turn)?;
    let after = Holdings::now();
    let is_flat = after.resident_bytes <= before.resident_bytes + DRIFT_RESIDENT_BYTES
        && after.allocated_bytes <= before.allocated_bytes + DRIFT_ALLOCATED_BYTES
        && after.mappings <= before.mappings + DRIFT_MAPPINGS
        && after.threads_and_files == before.threads_and_files;
    assert!(is_flat, "{before:?} became {after:?}");
    Ok(())
}

#[test]
fn a_thousand_devices() {
    in_quiet_child(&[], || {
        let workload = Workload::new()?;
        assert_flat(1000, |turn| {
            let gpu = window::gpu();
            window::Swapchain::new(&gpu).and_then(|swapchain| swapchain.show()).unwrap();
            if turn % 4 == 0 { workload.run(&gpu, turn) } else { gpu.run(|_| ()) }
        })
    });
}

#[test]
fn ten_thousand_pipelines() {
    in_quiet_child(&[], || {
        let (gpu, canvas_size) = (gpu(), 4);
        let canvas = Canvas::new(&gpu, canvas_size, canvas_size)?;
        let data = gpu.buffer(vk::BufferUsageFlags::STORAGE_BUFFER, &[0u32])?;
        let set = [gpu.descriptor_set(&[Binding::Storage(&data)])?];
        let source = "layout(constant_id = 0) const uint seed = 0; layout(binding = 0) buffer Data { uint value; };
            void main() { value = seed; }";
        let (vertex, fragment, compute) = (full_screen_shader()?, Shader::fragment(source)?, Shader::compute(source)?);
        assert_flat(10_000, |turn| {
            if turn % 4 == 0 {
                let shaders = vec![vertex.clone(), fragment.clone().specialize(0, turn)];
                let pipeline = canvas.pipeline(&GraphicsDesc { shaders, sets: set.to_vec(), ..Default::default() })?;
                canvas.render(|cmd| _ = cmd.bind_pipeline(&pipeline).bind_set(0, &set[0]).draw(0..3, 0..1))?;
            } else {
                let pipeline = gpu.compute_pipeline(&compute.clone().specialize(0, turn), &set)?;
                gpu.run(|cmd| _ = cmd.bind_pipeline(&pipeline).bind_set(0, &set[0]).dispatch(1, 1, 1))?;
            }
            assert_eq!(data.read::<u32>(), [turn]);
            Ok(())
        })
    });
}

#[test]
fn ten_thousand_frames() {
    in_quiet_child(&[], || {
        let gpu = window::gpu();
        let (canvas, swapchain) = (Canvas::new(&gpu, 70, 8)?, window::Swapchain::new(&gpu).unwrap());
        let pipeline = fill_pipeline(&gpu, &canvas.pass, Default::default())?;
        assert_flat(10_000, |turn| {
            let color = turn.to_le_bytes();
            let pixels = canvas.render(|cmd| fill(cmd, &pipeline, canvas.pass.area(), color))?;
            assert_eq!((pixels[0], pixels[pixels.len() - 1], swapchain.show()), (color, color, Ok(())));
            Ok(())
        })
    });
}
