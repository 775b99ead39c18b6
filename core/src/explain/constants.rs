//! Finds the transforms among the constants that the vertex stages read.
//!
//! They are known by their values, since a translated shader often declares its constants as plain words.

use std::mem::offset_of;

use report::Number;
use report::matrix::Matrix;
use texel::Descriptor;

use crate::context::Bound;
use crate::{BufferRange, GraphicsProgram};

/// Only the start of each buffer is searched, and only the first finds are kept.
const SEARCHED_BYTES: usize = 1024;
const MAX_MATRICES: usize = 6;
const ALIGNMENT_BYTES: usize = 16;

/// # Safety
/// The range is null, or valid for `'a`.
pub(super) unsafe fn bytes<'a>(range: BufferRange) -> &'a [u8] {
    if range.address == 0 {
        return &[];
    }
    // SAFETY: the caller's promise.
    unsafe { std::slice::from_raw_parts(range.address as *const u8, range.size_bytes as usize) }
}

/// # Safety
/// The buffers that the program uses are valid.
pub(super) unsafe fn matrices(bound: &Bound, program: &GraphicsProgram) -> Vec<Matrix> {
    let (mut found, sets) = (Vec::new(), &bound.graphics_sets);
    for shader in program.shaders.geometry_stages() {
        let pushed = bound.push_constants.len().min(shader.info().push_constant_bytes as usize);
        search(&bound.push_constants[..pushed], None, &mut found);
        for buffer in shader.uniform_buffers() {
            let field = |offset_bytes: usize| sets.key(buffer.set, buffer.descriptor_offset + offset_bytes as u32);
            let shift = buffer.dynamic_offset.map_or(0, |position| sets.dynamic_offset(buffer.set, position));
            let range = BufferRange {
                address: field(offset_of!(Descriptor, address)) + u64::from(shift),
                size_bytes: u64::from(field(offset_of!(Descriptor, image_key_or_size)) as u32),
            };
            // SAFETY: this is the range that the shader itself may read.
            search(unsafe { bytes(range) }, Some([buffer.set, buffer.binding]), &mut found);
        }
    }
    found
}

fn search(bytes: &[u8], binding: Option<[u32; 2]>, found: &mut Vec<Matrix>) {
    let windows = bytes[..bytes.len().min(SEARCHED_BYTES)].windows(size_of::<[f32; 16]>());
    for (offset_bytes, window) in windows.enumerate().step_by(ALIGNMENT_BYTES) {
        let values = bytemuck::pod_read_unaligned::<[f32; 16]>(window).map(Number);
        let matrix = Matrix { binding, offset_bytes: offset_bytes as u32, values };
        if found.len() < MAX_MATRICES && matrix.as_meant().is_some() && !found.contains(&matrix) {
            found.push(matrix);
        }
    }
}
