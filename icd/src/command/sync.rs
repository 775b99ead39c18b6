//! Barriers and events. Only the draws of a pass are ever unfinished, so a barrier's masks and lists do not matter.

use ash::vk;

use super::{Executor, Recorder};
use crate::event::Event;
use crate::ffi::{Array, Obj, Valid};

pub fn barrier(
    recorder: &mut Recorder,
    _: vk::PipelineStageFlags,
    _: vk::PipelineStageFlags,
    _: vk::DependencyFlags,
    _: u32,
    _: Array<vk::MemoryBarrier>,
    _: u32,
    _: Array<vk::BufferMemoryBarrier>,
    _: u32,
    _: Array<vk::ImageMemoryBarrier>,
) {
    recorder.record(Executor::flush);
}

pub fn barrier2(recorder: &mut Recorder, _: &Valid<vk::DependencyInfo>) {
    recorder.record(Executor::flush);
}

fn store_event(recorder: &mut Recorder, event: &Obj<Event>, is_set: bool) {
    let event = event.share();
    recorder.record_change(move |executor| event.store(&executor.signals, is_set));
}

pub fn set_event(recorder: &mut Recorder, event: &Obj<Event>, _: vk::PipelineStageFlags) {
    store_event(recorder, event, true);
}

pub fn set_event2(recorder: &mut Recorder, event: &Obj<Event>, _: &Valid<vk::DependencyInfo>) {
    store_event(recorder, event, true);
}

/// Both versions, which differ only in how they name stages.
pub fn reset_event<Stages>(recorder: &mut Recorder, event: &Obj<Event>, _: Stages) {
    store_event(recorder, event, false);
}

fn record_waits(recorder: &mut Recorder, events: &[Valid<vk::Event>]) {
    for event in events {
        let event = event.object().share();
        recorder.record(move |executor| executor.signals.wait_on_queue(|| event.is_set()));
    }
}

pub fn wait_events(
    recorder: &mut Recorder,
    count: u32,
    events: Array<vk::Event>,
    _: vk::PipelineStageFlags,
    _: vk::PipelineStageFlags,
    _: u32,
    _: Array<vk::MemoryBarrier>,
    _: u32,
    _: Array<vk::BufferMemoryBarrier>,
    _: u32,
    _: Array<vk::ImageMemoryBarrier>,
) {
    record_waits(recorder, events.items(count));
}

pub fn wait_events2(recorder: &mut Recorder, count: u32, events: Array<vk::Event>, _: Array<vk::DependencyInfo>) {
    record_waits(recorder, events.items(count));
}
