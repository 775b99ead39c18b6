//! Where descriptors lie in the memory of their sets.

use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BindingKind {
    /// An array of [`texel::Descriptor`].
    Descriptors,
    /// The same, for buffers with dynamic offsets. `first_offset` counts within the set. The offset moves the
    /// address and leaves the size alone.
    DynamicBuffers { first_offset: u32 },
    /// An inline uniform block: `count` bytes of data.
    InlineBytes,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Binding {
    pub binding: u32,
    pub kind: BindingKind,
    pub offset_bytes: u32,
    pub count: u32,
    /// The set itself holds the real count, as a `u32` at [`SetLayout::VARIABLE_COUNT_OFFSET`].
    pub variable_count: bool,
}

/// A set's memory opens with a null descriptor, at which an index out of range is aimed, and the variable count.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct SetLayout {
    /// Sorted by binding number.
    pub bindings: Vec<Binding>,
}

impl SetLayout {
    pub const VARIABLE_COUNT_OFFSET: u32 = 32;
    /// No binding starts below this offset.
    pub const HEADER_BYTES: u32 = 64;
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Layout {
    pub sets: Vec<Arc<SetLayout>>,
}

impl Layout {
    pub const MAX_SETS: usize = 8;
    pub const MAX_DYNAMIC_OFFSETS_PER_SET: usize = 32;
    pub const MAX_PUSH_CONSTANT_BYTES: usize = 256;
}
