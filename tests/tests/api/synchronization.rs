//! Fences, semaphores and events.

use std::time::Duration;

use client::ash::khr::timeline_semaphore;
use client::*;
use outcode_tests::*;

fn word_buffer(gpu: &Gpu) -> Result<Buffer> {
    gpu.zeroed_buffer(vk::BufferUsageFlags::empty(), size_of::<u32>())
}

fn copy_word(cmd: &mut Recorder, from: &Buffer, to: &Buffer) {
    cmd.copy_buffer(from, to, &[vk::BufferCopy::default().size(4)]);
}

#[test]
fn events_are_set_and_reset_by_host_and_device() -> Result<()> {
    let gpu = gpu();
    let event = gpu.event()?;
    assert!(!event.is_set()?);
    event.set()?;
    assert!(event.is_set()?);
    gpu.run(|cmd| _ = cmd.reset_event(&event))?;
    assert!(!event.is_set()?);
    gpu.run(|cmd| _ = cmd.set_event(&event))?;
    assert!(event.is_set()?);
    event.reset()?;
    assert!(!event.is_set()?);
    Ok(())
}

#[test]
fn an_event_orders_commands() -> Result<()> {
    let gpu = gpu();
    let (event, first, second) = (gpu.event()?, word_buffer(&gpu)?, word_buffer(&gpu)?);
    gpu.run(|cmd| {
        cmd.fill_buffer(&first, 0..4, 7).set_event(&event).wait_event(&event, vk::PipelineStageFlags::ALL_COMMANDS);
        copy_word(cmd, &first, &second);
    })?;
    assert_eq!(second.read::<u32>(), [7]);
    Ok(())
}

/// Submitting returns while the work is held up, so the queue does not run on the caller's thread.
#[test]
#[allow(unsafe_code)]
fn a_fence_is_unsignaled_until_the_host_releases_the_queue() -> Result<()> {
    let gpu = gpu_with(&[timeline_semaphore::NAME]);
    let (device, buffer) = (gpu.device(), word_buffer(&gpu)?);
    let commands = gpu.record(|cmd| _ = cmd.fill_buffer(&buffer, 0..4, 7))?;
    let mut timeline = vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE);
    let mut values = vk::TimelineSemaphoreSubmitInfo::default().wait_semaphore_values(&[1]);
    // SAFETY: the extension is enabled, and the semaphore is destroyed only after the work that waits for it.
    unsafe {
        let gate =
            [device.create_semaphore(&vk::SemaphoreCreateInfo::default().push_next(&mut timeline), None).unwrap()];
        let wait = vk::SubmitInfo::default()
            .wait_semaphores(&gate)
            .wait_dst_stage_mask(&[vk::PipelineStageFlags::ALL_COMMANDS])
            .push_next(&mut values);
        device.queue_submit(gpu.queue(), &[wait], vk::Fence::null()).unwrap();
        let fence = gpu.submit(&commands)?;
        let while_held = (fence.wait_for(Duration::from_millis(20)), fence.is_signaled(), buffer.read::<u32>());
        let release = vk::SemaphoreSignalInfo::default().semaphore(gate[0]).value(1);
        timeline_semaphore::Device::new(gpu.instance(), device).signal_semaphore(&release).unwrap();
        fence.wait()?;
        device.destroy_semaphore(gate[0], None);
        assert_eq!((while_held.0?, while_held.1?, while_held.2), (false, false, vec![0]));
        assert!(fence.is_signaled()?);
    }
    assert_eq!(buffer.read::<u32>(), [7]);
    Ok(())
}

#[test]
fn a_semaphore_orders_submissions_and_can_be_used_again() -> Result<()> {
    let gpu = gpu();
    let (semaphore, first, second) = (gpu.semaphore()?, word_buffer(&gpu)?, word_buffer(&gpu)?);
    let copy = gpu.record(|cmd| copy_word(cmd, &first, &second))?;
    for value in 1..4 {
        let fill = gpu.record(|cmd| _ = cmd.fill_buffer(&first, 0..4, value))?;
        let filled = gpu.submit_with(Submission { commands: &[&fill], signal: &[&semaphore], wait: &[] })?;
        gpu.submit_with(Submission { wait: &[&semaphore], commands: &[&copy], signal: &[] })?.wait()?;
        assert!(filled.is_signaled()?);
        assert_eq!(second.read::<u32>(), [value]);
    }
    Ok(())
}

#[test]
fn an_empty_submission_signals_its_fence() -> Result<()> {
    assert!(gpu().submit_with(Submission::default())?.wait_for(Duration::MAX)?);
    Ok(())
}
