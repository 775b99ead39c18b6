//! What a draw's indices look like, for telling whether they are read at the wrong width.

use spirv_vs::Slot;

use crate::context::Bound;
use crate::{Draw, GraphicsProgram, IndexType, Vertices};

/// So many indices are quoted.
const QUOTED: usize = 6;

/// # Safety
/// The index buffer is null or valid.
pub(super) unsafe fn survey(bound: &Bound, program: &GraphicsProgram, draw: &Draw) -> Option<report::Indices> {
    let Vertices::Indexed { buffer, first_index, vertex_offset } = draw.vertices else { return None };
    let index_bytes = match buffer.index_type {
        IndexType::U8 => 1,
        IndexType::U16 => 2,
        IndexType::U32 => 4,
    };
    // SAFETY: the caller's promise.
    let bytes = unsafe { super::constants::bytes(buffer.range) };
    let read = |width: usize| {
        let from_first = bytes.get(first_index as usize * width..).unwrap_or_default();
        let widen = |index: &[u8]| index.iter().rev().fold(0, |value, &byte| value << 8 | u32::from(byte));
        from_first.chunks_exact(width).map(widen)
    };
    let count = draw.vertex_count as usize;
    let largest = |width: usize| {
        let restart = bound.state.assembly.primitive_restart.then_some(u32::MAX >> (32 - 8 * width));
        read(width).take(count).filter(|&index| Some(index) != restart).max().unwrap_or(0)
    };
    Some(report::Indices {
        bits: 8 * index_bytes as u32,
        first: read(index_bytes).take(count.min(QUOTED)).collect(),
        in_buffer: read(index_bytes).len() as u64,
        largest: largest(index_bytes),
        largest_at_half_width: largest(index_bytes.div_ceil(2)),
        every_second_is_zero: read(index_bytes).take(count).skip(1).step_by(2).all(|index| index == 0),
        vertex_offset,
        vertices_in_buffers: vertices_in_buffers(bound, program),
    })
}

fn vertices_in_buffers(bound: &Bound, program: &GraphicsProgram) -> Option<u64> {
    let (input, words) = (&bound.state.vertex_input, &program.shaders.vertex.info().inputs);
    let is_read = |at: u32| {
        words.iter().any(|word| matches!(word.slot, Slot::Location { location, .. } if at == location.into()))
    };
    let counts = input.attributes.iter().filter(|attribute| is_read(attribute.location)).filter_map(|attribute| {
        let (binding, buffer) =
            (input.bindings[attribute.binding as usize], bound.vertex_buffers[attribute.binding as usize]);
        let end_bytes = u64::from(attribute.offset_bytes) + u64::from(attribute.format.block_bytes());
        (binding.instance_divisor.is_none() && binding.stride_bytes != 0).then(|| {
            buffer.size_bytes.checked_sub(end_bytes).map_or(0, |spare| spare / u64::from(binding.stride_bytes) + 1)
        })
    });
    counts.min()
}
