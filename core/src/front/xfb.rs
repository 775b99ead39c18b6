//! Transform feedback (Vulkan spec, `vertexpostproc-transform-feedback`).

use parking_lot::Mutex;
use spirv_vs::{Info, Slot};

use super::Piece;
use crate::bindings::BufferRange;
use crate::draw::XfbBuffer;
use crate::engine::Error;
use crate::program::VertexLayout;
use crate::state::MAX_XFB_BUFFERS;

/// The buffers and offsets of active transform feedback.
pub(crate) struct Xfb {
    ranges: [BufferRange; MAX_XFB_BUFFERS],
    offsets_bytes: Mutex<[u64; MAX_XFB_BUFFERS]>,
}

#[derive(Clone, Copy, Debug)]
enum Origin {
    Position(usize),
    Record(usize),
}

/// What a shader puts in one buffer for each vertex.
#[derive(Debug)]
struct BufferCapture {
    buffer: usize,
    stream: u32,
    stride_bytes: u64,
    /// With each word's byte offset, which leaves it inside the stride.
    words: Vec<(Origin, u32)>,
}

/// What the last geometry stage captures.
#[derive(Debug)]
pub(super) struct Captures {
    buffers: Vec<BufferCapture>,
    record_words: usize,
}

impl Captures {
    pub fn new(shader: &Info, layout: &VertexLayout) -> Result<Self, Error> {
        let mut buffers: Vec<BufferCapture> = Vec::new();
        for (output, capture) in shader.outputs.iter().filter_map(|output| Some((output, output.xfb?))) {
            let (buffer, offset_bytes) = (capture.buffer as usize, capture.offset_bytes);
            let known = buffers.iter().position(|known| known.buffer == buffer).unwrap_or_else(|| {
                let stride_bytes = capture.stride_bytes.into();
                buffers.push(BufferCapture { buffer, stream: output.stream, stride_bytes, words: Vec::new() });
                buffers.len() - 1
            });
            let origin = match output.slot {
                Slot::Position(axis) => Some(Origin::Position(axis.into())),
                slot => layout.word_of(slot).map(Origin::Record),
            };
            let fits = buffer < MAX_XFB_BUFFERS && u64::from(offset_bytes) + 4 <= buffers[known].stride_bytes;
            let Some(origin) = origin.filter(|_| fits) else {
                let reason = format!("transform feedback buffer {buffer} has no place at offset {offset_bytes}");
                return Err(Error::Link(reason));
            };
            buffers[known].words.push((origin, offset_bytes));
        }
        Ok(Self { buffers, record_words: layout.stride_words() })
    }

    pub fn is_empty(&self) -> bool {
        self.buffers.is_empty()
    }
}

impl Xfb {
    pub fn new(buffers: [XfbBuffer; MAX_XFB_BUFFERS]) -> Self {
        let offsets_bytes = Mutex::new(buffers.map(|buffer| buffer.offset_bytes));
        Self { ranges: buffers.map(|buffer| buffer.range), offsets_bytes }
    }

    pub fn offsets(&self) -> [u64; MAX_XFB_BUFFERS] {
        *self.offsets_bytes.lock()
    }

    /// Appends as many whole primitives as fit in all of the stream's bound buffers, and gives their number.
    ///
    /// # Safety
    /// Each buffer is null or valid.
    pub(super) unsafe fn append(&self, captures: &Captures, stream: u32, corners: usize, piece: &Piece<'_>) -> usize {
        let mut offsets_bytes = self.offsets_bytes.lock();
        let is_target = |capture: &&BufferCapture| capture.stream == stream && self.ranges[capture.buffer].address != 0;
        let targets = captures.buffers.iter().filter(is_target);
        let room = |capture: &BufferCapture| {
            let free_bytes = self.ranges[capture.buffer].size_bytes.saturating_sub(offsets_bytes[capture.buffer]);
            free_bytes / (capture.stride_bytes * corners as u64)
        };
        let written = targets.clone().map(room).fold(piece.primitives.len() as u64, u64::min) as usize;
        for capture in targets {
            let offset_bytes = &mut offsets_bytes[capture.buffer];
            for &vertex in piece.primitives[..written].iter().flat_map(|primitive| &primitive.vertices[..corners]) {
                let (vertex, address) = (usize::from(vertex), self.ranges[capture.buffer].address + *offset_bytes);
                for &(origin, word_offset_bytes) in &capture.words {
                    let bits = match origin {
                        Origin::Position(axis) => piece.positions[axis][vertex].to_bits(),
                        Origin::Record(word) => piece.records[vertex * captures.record_words + word],
                    };
                    // SAFETY: the word is inside its stride, and the buffer has room for that stride.
                    unsafe { ((address + u64::from(word_offset_bytes)) as *mut u32).write_unaligned(bits) };
                }
                *offset_bytes += capture.stride_bytes;
            }
        }
        written
    }
}
