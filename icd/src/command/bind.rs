//! Binding pipelines, descriptors, push constants and geometry buffers.

use std::ffi::c_void;

use ash::vk;
use outcode_core::{BindPoint, BufferRange, IndexBuffer, IndexType};
use smallvec::SmallVec;

use super::Recorder;
use crate::buffer::Buffer;
use crate::descriptor::{SetMemory, Template};
use crate::ffi::{Array, Obj};
use crate::pipeline::{Pipeline, PipelineLayout};

fn bind_point(point: vk::PipelineBindPoint) -> BindPoint {
    if point == vk::PipelineBindPoint::COMPUTE { BindPoint::Compute } else { BindPoint::Graphics }
}

pub fn pipeline(recorder: &mut Recorder, _: vk::PipelineBindPoint, pipeline: &Obj<Pipeline>) {
    match &**pipeline {
        Pipeline::Graphics(pipeline) => {
            let pipeline = pipeline.clone();
            recorder.record_change(move |executor| executor.bind_graphics(&pipeline));
        }
        Pipeline::Compute(program) => {
            let program = program.clone();
            recorder.record_change(move |executor| executor.bound.compute = Some(program.clone()));
        }
    }
}

pub fn descriptor_sets(
    recorder: &mut Recorder,
    point: vk::PipelineBindPoint,
    _: &Obj<PipelineLayout>,
    first_set: u32,
    count: u32,
    sets: Array<vk::DescriptorSet>,
    offset_count: u32,
    offsets: Array<u32>,
) {
    let (point, mut offsets) = (bind_point(point), offsets.values(offset_count));
    for (index, set) in (first_set..).zip(sets.items(count)) {
        let Some(set) = set.optional() else { continue };
        let own = offsets.split_off(..set.memory.layout.dynamic_offsets);
        let own = own.expect("VUID-vkCmdBindDescriptorSets-dynamicOffsetCount-00359");
        let memory = set.memory.range();
        recorder.record_change_with(bytemuck::cast_slice(own), move |executor, offsets| {
            executor.context.bind_set(point, index as usize, memory, bytemuck::cast_slice(offsets));
        });
    }
}

/// Updates the descriptors pushed so far, and binds a copy of them that lives in the command list.
fn push_set(
    recorder: &mut Recorder,
    point: vk::PipelineBindPoint,
    layout: &PipelineLayout,
    index: u32,
    update: impl FnOnce(&SetMemory),
) {
    let (point, layout) = (bind_point(point), layout.sets[index as usize].clone());
    let memory = match recorder.pushed_sets[point as usize].take() {
        Some(mut memory) if memory.layout.placement == layout.placement => {
            memory.change_layout(layout);
            memory
        }
        _ => match SetMemory::new(layout, 0) {
            Ok(memory) => memory,
            Err(code) => return recorder.fail(code),
        },
    };
    update(&memory);
    // Room for the header and `maxPushDescriptors`, with some to spare.
    let words: SmallVec<[u64; 256]> = memory.words().collect();
    recorder.record_change_with(bytemuck::cast_slice(&words), move |executor, copy| {
        let memory = BufferRange { address: copy.as_ptr() as u64, size_bytes: copy.len() as u64 };
        executor.context.bind_set(point, index as usize, memory, &[]);
    });
    recorder.pushed_sets[point as usize] = Some(memory);
}

pub fn push_descriptors(
    recorder: &mut Recorder,
    point: vk::PipelineBindPoint,
    layout: &Obj<PipelineLayout>,
    set: u32,
    count: u32,
    writes: Array<vk::WriteDescriptorSet>,
) {
    push_set(recorder, point, layout, set, |memory| writes.items(count).iter().for_each(|write| memory.write(write)));
}

pub fn push_descriptors_with_template(
    recorder: &mut Recorder,
    template: &Obj<Template>,
    layout: &Obj<PipelineLayout>,
    set: u32,
    data: Array<c_void>,
) {
    push_set(recorder, template.bind_point, layout, set, |memory| template.apply(memory, &data));
}

pub fn push_constants(
    recorder: &mut Recorder,
    _: Option<&Obj<PipelineLayout>>,
    _: vk::ShaderStageFlags,
    offset_bytes: u32,
    size_bytes: u32,
    values: Array<c_void>,
) {
    recorder.record_change_with(values.bytes(size_bytes as usize), move |executor, bytes| {
        executor.context.push_constants(offset_bytes as usize, bytes);
    });
}

pub fn index_buffer(recorder: &mut Recorder, buffer: Option<&Obj<Buffer>>, offset_bytes: u64, kind: vk::IndexType) {
    let index_type = match kind {
        vk::IndexType::UINT8_EXT => IndexType::U8,
        vk::IndexType::UINT16 => IndexType::U16,
        _ => IndexType::U32,
    };
    let range = buffer.map(|buffer| buffer.tail(offset_bytes)).unwrap_or_default();
    recorder.record_change(move |executor| executor.bound.index_buffer = IndexBuffer { range, index_type });
}

/// Null buffers are empty. With no sizes, each range runs to its buffer's end.
pub(super) fn ranges<'a>(
    count: u32,
    buffers: &'a Array<vk::Buffer>,
    offsets: &'a [u64],
    sizes: &'a [u64],
) -> impl Iterator<Item = BufferRange> {
    buffers.items(count).iter().enumerate().map(|(index, buffer)| {
        let offset_bytes = offsets.get(index).copied().unwrap_or(0);
        let size_bytes = sizes.get(index).copied().unwrap_or(vk::WHOLE_SIZE);
        buffer.optional().map(|buffer| buffer.range(offset_bytes, size_bytes)).unwrap_or_default()
    })
}

fn record_vertex_buffers(recorder: &mut Recorder, first: u32, ranges: impl Iterator<Item = BufferRange>) {
    for (binding, range) in (first as usize..).zip(ranges) {
        recorder.record_change(move |executor| executor.context.bind_vertex_buffer(binding, range));
    }
}

pub fn vertex_buffers(
    recorder: &mut Recorder,
    first: u32,
    count: u32,
    buffers: Array<vk::Buffer>,
    offsets: Array<u64>,
) {
    record_vertex_buffers(recorder, first, ranges(count, &buffers, offsets.values(count), &[]));
}

pub fn vertex_buffers2(
    recorder: &mut Recorder,
    first: u32,
    count: u32,
    buffers: Array<vk::Buffer>,
    offsets: Array<u64>,
    sizes: Array<u64>,
    strides: Array<u64>,
) {
    record_vertex_buffers(recorder, first, ranges(count, &buffers, offsets.values(count), sizes.values(count)));
    for (binding, &stride) in (first as usize..).zip(strides.values(count)) {
        super::dynamic::set!(recorder, [vertex_input.bindings[binding].stride_bytes] = stride as u32);
    }
}

pub fn xfb_buffers(
    recorder: &mut Recorder,
    first: u32,
    count: u32,
    buffers: Array<vk::Buffer>,
    offsets: Array<u64>,
    sizes: Array<u64>,
) {
    for (binding, range) in (first as usize..).zip(ranges(count, &buffers, offsets.values(count), sizes.values(count)))
    {
        recorder.record_change(move |executor| executor.bound.xfb_buffers[binding] = range);
    }
}
