//! What is known about a shader without emitting it.

use crate::environment::{Interpolation, Slot, SystemValue};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Stage {
    Vertex,
    TessellationControl,
    TessellationEvaluation,
    Geometry,
    Fragment,
    Compute,
}

/// A primitive named by an execution mode. As a geometry shader's output, lines and triangles are strips.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Primitive {
    Points,
    Lines,
    LinesAdjacency,
    Triangles,
    TrianglesAdjacency,
    Quads,
    Isolines,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Spacing {
    Equal,
    FractionalEven,
    FractionalOdd,
}

/// Where transform feedback puts an output word.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct XfbCapture {
    pub buffer: u32,
    pub offset_bytes: u32,
    pub stride_bytes: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct InterfaceWord {
    pub slot: Slot,
    /// For fragment inputs. Integers and doubles are always flat.
    pub interpolation: Interpolation,
    /// For geometry outputs.
    pub stream: u32,
    pub xfb: Option<XfbCapture>,
}

/// A uniform buffer that a shader chooses by constants alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct UniformBuffer {
    pub set: u32,
    pub binding: u32,
    /// In the set's memory, in bytes.
    pub descriptor_offset: u32,
    /// Which of the set's dynamic offsets moves it.
    pub dynamic_offset: Option<u32>,
}

#[derive(Clone, Debug, Default)]
pub struct Info {
    /// The words that the shader may read, sorted by slot.
    pub inputs: Vec<InterfaceWord>,
    /// The words that it may write or that are captured, sorted by slot. A built-in that is only declared, as the
    /// members of `gl_PerVertex` often are, is not here.
    pub outputs: Vec<InterfaceWord>,
    pub system_values: Vec<SystemValue>,
    /// Bit `n` tells whether set `n` is used.
    pub sets: u32,
    /// The sets and offsets of the keys that it would be specialised on: see
    /// [`Environment::descriptor_key`](crate::Environment::descriptor_key).
    pub descriptor_keys: Vec<(u32, u32)>,
    /// The end of the push constant block.
    pub push_constant_bytes: u32,
    /// It has stores or atomics that others can see.
    pub has_side_effects: bool,
    pub has_barriers: bool,
    pub has_subgroup_operations: bool,

    pub workgroup_size: [u32; 3],
    pub shared_bytes: u32,

    /// The tessellation domain, or a geometry shader's input.
    pub input_primitive: Option<Primitive>,
    pub output_primitive: Option<Primitive>,
    /// The size of the output patch, or the most vertices that a geometry invocation emits.
    pub output_vertices: Option<u32>,
    pub invocations: u32,
    pub spacing: Option<Spacing>,
    pub clockwise: Option<bool>,
    pub point_mode: bool,

    pub discards: bool,
    pub early_fragment_tests: bool,
    /// It reads the sample's index or position, or has a `Sample` input.
    pub per_sample: bool,
    /// It has derivatives, implicit levels of detail or quad operations, or asks whether it is a helper.
    pub needs_helpers: bool,
    /// It interpolates at [`InterpolationPoint::Centroid`](crate::InterpolationPoint::Centroid).
    pub uses_centroid: bool,
    pub reads_input_attachments: bool,
}
