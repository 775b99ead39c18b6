//! A draw call, and the buffers that it reads and writes.

use crate::bindings::BufferRange;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum IndexType {
    U8,
    #[default]
    U16,
    U32,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct IndexBuffer {
    pub range: BufferRange,
    pub index_type: IndexType,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Vertices {
    Consecutive { first_vertex: u32 },
    Indexed { buffer: IndexBuffer, first_index: u32, vertex_offset: i32 },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Draw {
    pub vertices: Vertices,
    pub vertex_count: u32,
    pub first_instance: u32,
    pub instance_count: u32,
    pub draw_index: u32,
}

impl Draw {
    /// Whether an instance of each has the same vertices and primitives, before any offset is added to the indices.
    pub(crate) fn assembles_like(&self, other: &Self) -> bool {
        let indices = |draw: &Self| match draw.vertices {
            Vertices::Consecutive { .. } => None,
            Vertices::Indexed { buffer, first_index, .. } => Some((buffer, first_index)),
        };
        self.vertex_count == other.vertex_count && indices(self) == indices(other)
    }
}

/// A transform feedback buffer, and how much of it is filled.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct XfbBuffer {
    pub range: BufferRange,
    pub offset_bytes: u64,
}
