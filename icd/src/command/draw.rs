//! Draws and dispatches, with the transform feedback and conditions around them.
//!
//! Indirect arguments are read when the queue runs. Those that lie outside their buffer do nothing.

use ash::vk;
use outcode_core::state::MAX_XFB_BUFFERS;
use outcode_core::{BufferRange, Draw, Error, Vertices, XfbBuffer};

use super::{Executor, Recorder, bind};
use crate::buffer::Buffer;
use crate::ffi::{Array, Obj, Valid, field};

/// In the order of `VkDrawIndirectCommand`.
type Arguments = [u32; 4];
/// In the order of `VkDrawIndexedIndirectCommand`.
type IndexedArguments = [u32; 5];

#[inline]
fn run(executor: &mut Executor, arguments: Arguments, draw_index: u32) -> Result<(), Error> {
    let [vertex_count, instance_count, first_vertex, first_instance] = arguments;
    let vertices = Vertices::Consecutive { first_vertex };
    executor.draw(&Draw { vertices, vertex_count, first_instance, instance_count, draw_index })
}

#[inline]
fn run_indexed(executor: &mut Executor, arguments: IndexedArguments, draw_index: u32) -> Result<(), Error> {
    let [vertex_count, instance_count, first_index, vertex_offset, first_instance] = arguments;
    let buffer = executor.bound.index_buffer;
    let vertices = Vertices::Indexed { buffer, first_index, vertex_offset: vertex_offset as i32 };
    executor.draw(&Draw { vertices, vertex_count, first_instance, instance_count, draw_index })
}

pub fn draw(recorder: &mut Recorder, vertices: u32, instances: u32, first_vertex: u32, first_instance: u32) {
    recorder.record(move |executor| run(executor, [vertices, instances, first_vertex, first_instance], 0));
}

pub fn indexed(
    recorder: &mut Recorder,
    indices: u32,
    instances: u32,
    first_index: u32,
    offset: i32,
    first_instance: u32,
) {
    let arguments = [indices, instances, first_index, offset as u32, first_instance];
    recorder.record(move |executor| run_indexed(executor, arguments, 0));
}

pub fn multi(
    recorder: &mut Recorder,
    count: u32,
    draws: Array<vk::MultiDrawInfoEXT>,
    instances: u32,
    first_instance: u32,
    stride_bytes: u32,
) {
    for index in 0..count {
        let draw = draws.read_at::<vk::MultiDrawInfoEXT>(index as usize * stride_bytes as usize);
        let arguments = [draw.vertex_count, instances, draw.first_vertex, first_instance];
        recorder.record(move |executor| run(executor, arguments, index));
    }
}

pub fn multi_indexed(
    recorder: &mut Recorder,
    count: u32,
    draws: Array<vk::MultiDrawIndexedInfoEXT>,
    instances: u32,
    first_instance: u32,
    stride_bytes: u32,
    common_offset: Array<i32>,
) {
    for index in 0..count {
        // With a common vertex offset, the application may pack the elements without their own.
        let start = index as usize * stride_bytes as usize;
        let [first_index, indices] = *draws.read_at::<[u32; 2]>(start);
        let own_offset = || draws.read_at::<vk::MultiDrawIndexedInfoEXT>(start).vertex_offset;
        let offset = common_offset.get().map_or_else(own_offset, |offset| **offset);
        let arguments = [indices, instances, first_index, offset as u32, first_instance];
        recorder.record(move |executor| run_indexed(executor, arguments, index));
    }
}

fn record_indirect<const WORDS: usize>(
    recorder: &mut Recorder,
    arguments: BufferRange,
    count_buffer: Option<BufferRange>,
    max_count: u32,
    stride_bytes: u32,
    run: fn(&mut Executor, [u32; WORDS], u32) -> Result<(), Error>,
) {
    recorder.record(move |executor| {
        let count = count_buffer.map_or(max_count, |buffer| executor.read(buffer, 0).unwrap_or(0).min(max_count));
        executor.bound.is_indirect = true;
        for index in 0..count {
            let Some(arguments) = executor.read(arguments, u64::from(index) * u64::from(stride_bytes)) else { break };
            run(executor, arguments, index)?;
        }
        executor.bound.is_indirect = false;
        Ok(())
    });
}

pub fn indirect(recorder: &mut Recorder, buffer: &Obj<Buffer>, offset: u64, count: u32, stride_bytes: u32) {
    record_indirect(recorder, buffer.tail(offset), None, count, stride_bytes, run);
}

pub fn indexed_indirect(recorder: &mut Recorder, buffer: &Obj<Buffer>, offset: u64, count: u32, stride_bytes: u32) {
    record_indirect(recorder, buffer.tail(offset), None, count, stride_bytes, run_indexed);
}

pub fn indirect_count(
    recorder: &mut Recorder,
    buffer: &Obj<Buffer>,
    offset: u64,
    count_buffer: &Obj<Buffer>,
    count_offset: u64,
    max_count: u32,
    stride_bytes: u32,
) {
    record_indirect(recorder, buffer.tail(offset), Some(count_buffer.tail(count_offset)), max_count, stride_bytes, run);
}

pub fn indexed_indirect_count(
    recorder: &mut Recorder,
    buffer: &Obj<Buffer>,
    offset: u64,
    count_buffer: &Obj<Buffer>,
    count_offset: u64,
    max_count: u32,
    stride_bytes: u32,
) {
    let count = Some(count_buffer.tail(count_offset));
    record_indirect(recorder, buffer.tail(offset), count, max_count, stride_bytes, run_indexed);
}

pub fn indirect_byte_count(
    recorder: &mut Recorder,
    instances: u32,
    first_instance: u32,
    counter_buffer: &Obj<Buffer>,
    counter_buffer_offset: u64,
    skipped_bytes: u32,
    stride_bytes: u32,
) {
    let counter = counter_buffer.tail(counter_buffer_offset);
    recorder.record(move |executor| {
        let captured_bytes = executor.read::<u32>(counter, 0).unwrap_or(0).saturating_sub(skipped_bytes);
        run(executor, [captured_bytes.checked_div(stride_bytes).unwrap_or(0), instances, 0, first_instance], 0)
    });
}

pub fn dispatch(recorder: &mut Recorder, x: u32, y: u32, z: u32) {
    dispatch_base(recorder, 0, 0, 0, x, y, z);
}

pub fn dispatch_base(recorder: &mut Recorder, base_x: u32, base_y: u32, base_z: u32, x: u32, y: u32, z: u32) {
    recorder.record(move |executor| executor.dispatch([base_x, base_y, base_z], [x, y, z]));
}

pub fn dispatch_indirect(recorder: &mut Recorder, buffer: &Obj<Buffer>, offset: u64) {
    let arguments = buffer.tail(offset);
    recorder.record(move |executor| executor.dispatch([0; 3], executor.read(arguments, 0).unwrap_or_default()));
}

/// Where each transform feedback buffer's counter is; empty if it has none.
fn counters(
    first: u32,
    count: u32,
    buffers: &Array<vk::Buffer>,
    offsets: &Array<u64>,
) -> [BufferRange; MAX_XFB_BUFFERS] {
    let mut counters = [BufferRange::default(); MAX_XFB_BUFFERS];
    for (index, range) in (first as usize..).zip(bind::ranges(count, buffers, offsets.values(count), &[])) {
        counters[index] = range;
    }
    counters
}

pub fn begin_xfb(recorder: &mut Recorder, first: u32, count: u32, buffers: Array<vk::Buffer>, offsets: Array<u64>) {
    let counters = counters(first, count, &buffers, &offsets);
    recorder.record_change(move |executor| {
        let buffers = std::array::from_fn(|index| XfbBuffer {
            range: executor.bound.xfb_buffers[index],
            offset_bytes: executor.read::<u32>(counters[index], 0).unwrap_or(0).into(),
        });
        executor.context.begin_xfb(buffers);
    });
}

pub fn end_xfb(recorder: &mut Recorder, first: u32, count: u32, buffers: Array<vk::Buffer>, offsets: Array<u64>) {
    let counters = counters(first, count, &buffers, &offsets);
    recorder.record(move |executor| {
        for (counter, offset_bytes) in counters.into_iter().zip(executor.context.end_xfb()?) {
            executor.write(counter, 0, &(offset_bytes as u32).to_ne_bytes());
        }
        Ok(())
    });
}

/// Vulkan spec, `VkConditionalRenderingBeginInfoEXT`: the predicate may be latched here.
pub fn begin_conditional(recorder: &mut Recorder, info: &Valid<vk::ConditionalRenderingBeginInfoEXT>) {
    let predicate = field!(info.buffer).object().tail(info.offset);
    let is_inverted = info.flags.contains(vk::ConditionalRenderingFlagsEXT::INVERTED);
    recorder.record_change(move |executor| {
        executor.bound.is_skipping = (executor.read::<u32>(predicate, 0).unwrap_or(0) == 0) != is_inverted;
    });
}

pub fn end_conditional(recorder: &mut Recorder) {
    recorder.record_change(|executor| executor.bound.is_skipping = false);
}
