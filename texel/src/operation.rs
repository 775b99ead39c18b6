//! The operations that shaders do on images.

use lanes::{Atomic, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Dim {
    D1,
    D2,
    D3,
    Cube,
    Buffer,
}

/// The type of an image, as the shader declares it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ImageType {
    pub dim: Dim,
    pub arrayed: bool,
    pub multisampled: bool,
    /// Results and written texels are `I32`, not `F32`.
    pub integer: bool,
    /// Written by shaders, so loads may not be merged or moved.
    pub storage: bool,
}

/// A descriptor in a routine. With its key known (and then a uniform address), the operation is inlined; without,
/// the address may vary between lanes, and a routine from the [`RoutineCache`](crate::RoutineCache) is called for each distinct one.
#[derive(Clone, Copy, Debug)]
pub struct Bound<Key> {
    /// `I64`: the address of a [`Descriptor`](crate::Descriptor), readable in every lane.
    pub descriptor: Value,
    pub key: Option<Key>,
}

#[derive(Clone, Copy, Debug)]
pub enum Lod {
    /// From the differences within each quad, with an optional bias.
    Implicit {
        bias: Option<Value>,
    },
    Explicit(Value),
    Gradients {
        dx: [Value; 3],
        dy: [Value; 3],
    },
}

/// An operation on an image. Coordinates are those of SPIR-V: the array layer follows the others, and what a
/// dimension does not use is ignored. Projection has been done.
#[derive(Clone, Copy, Debug)]
pub enum ImageOperation {
    Sample {
        coordinates: [Value; 4],
        lod: Lod,
        min_lod: Option<Value>,
        offset: Option<[Value; 3]>,
        reference: Option<Value>,
    },
    /// `offsets` has one offset for the whole footprint (the same four times), or one for each result.
    Gather {
        coordinates: [Value; 4],
        component: u8,
        offsets: Option<[[Value; 2]; 4]>,
        per_texel_offsets: bool,
        reference: Option<Value>,
    },
    /// Gives the level that would be used, and the unclamped level of detail.
    QueryLod {
        coordinates: [Value; 4],
    },
    /// A fetch or a storage read, at integer coordinates.
    Read {
        coordinates: [Value; 4],
        level: Option<Value>,
        sample: Option<Value>,
    },
    Write {
        coordinates: [Value; 4],
        sample: Option<Value>,
        texel: [Value; 4],
    },
    Atomic {
        coordinates: [Value; 4],
        sample: Option<Value>,
        operation: Atomic,
        value: Value,
    },
    QuerySize {
        level: Option<Value>,
    },
    QueryLevels,
    QuerySamples,
}
