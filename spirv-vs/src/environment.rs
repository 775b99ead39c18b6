//! What a shader asks of the routine around it.

use lanes::{Builder, Value};
use texel::RoutineCache;

/// One 32-bit word of the interface between stages. A 64-bit value takes two components, and a narrower one is
/// widened (a half to `F32`).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Slot {
    Position(u8),
    PointSize,
    ClipDistance(u8),
    CullDistance(u8),
    Layer,
    ViewportIndex,
    /// As a geometry shader's output and a fragment shader's input. Other stages read [`SystemValue::PrimitiveId`].
    PrimitiveId,
    /// A vertex attribute, a varying or a colour output.
    Location {
        location: u8,
        component: u8,
    },
    /// A varying that belongs to a whole patch.
    Patch {
        location: u8,
        component: u8,
    },
    TessLevelOuter(u8),
    TessLevelInner(u8),
    /// A component of the second colour for dual-source blending.
    SecondColor(u8),
    FragDepth,
    FragStencilRef,
    SampleMask,
}

/// A built-in input that no earlier shader wrote. `I32` unless marked. The subgroup's size, masks and invocation
/// index come from the lane, and the device index is zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SystemValue {
    VertexIndex,
    InstanceIndex,
    BaseVertex,
    BaseInstance,
    DrawIndex,
    ViewIndex,
    InvocationId,
    PrimitiveId,
    PatchVertices,
    /// `F32`.
    TessCoord(u8),
    /// `F32`.
    FragCoord(u8),
    /// `F32`.
    PointCoord(u8),
    /// `F32`.
    SamplePosition(u8),
    /// `Bool`.
    FrontFacing,
    /// `Bool`: whether the lane is a helper at this point, from the start or by demotion.
    HelperInvocation,
    SampleId,
    SampleMask,
    LocalInvocationId(u8),
    LocalInvocationIndex,
    WorkgroupId(u8),
    NumWorkgroups(u8),
    SubgroupId,
    NumSubgroups,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Interpolation {
    #[default]
    Perspective,
    Linear,
    Flat,
}

/// Where in the pixel a fragment input is taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum InterpolationPoint {
    /// The centre, or the current sample under sample shading.
    Default,
    Centroid,
    Sample(Value),
    /// From the pixel's centre, as two `F32`.
    Offset([Value; 2]),
}

/// The routine around a shader. A method may be called under any control flow, and more than once. Interface words
/// are `I32` or `F32`, and the receiver casts them. A shader calls only the methods that its stage can need.
#[allow(unused_variables)]
pub trait Environment {
    /// The uniform address of a set's memory, which does not change while the routine runs.
    fn descriptor_set(&mut self, b: &mut Builder, set: u32) -> Value;

    /// The uniform address of a set's dynamic offsets, as `u32`.
    fn dynamic_offsets(&mut self, b: &mut Builder, set: u32) -> Value;

    /// The uniform address of [`Info::push_constant_bytes`](crate::Info::push_constant_bytes) bytes.
    fn push_constants(&mut self, b: &mut Builder) -> Value;

    /// The 64 bits at `offset_bytes` in a set, if the routine may be specialised on them: an image's or a sampler's key.
    fn descriptor_key(&mut self, set: u32, offset_bytes: u32) -> Option<u64>;

    fn image_routines(&self) -> &RoutineCache;

    fn system_value(&mut self, b: &mut Builder, value: SystemValue) -> Value;

    /// An input of any stage but the fragment stage. `vertex` indexes a per-vertex array, and may be out of range.
    fn input(&mut self, b: &mut Builder, slot: Slot, vertex: Option<Value>) -> Value {
        unreachable!("this stage has no plain inputs")
    }

    /// Sets an output. A tessellation control shader calls this at each store, and gives `vertex` for per-vertex
    /// outputs. The others call it for every output word at their end or before `emit_vertex`.
    fn set_output(&mut self, b: &mut Builder, slot: Slot, vertex: Option<Value>, value: Value) {
        unreachable!("this stage has no outputs")
    }

    /// Reads back an output of a tessellation control shader, which another invocation may have written.
    fn output(&mut self, b: &mut Builder, slot: Slot, vertex: Option<Value>) -> Value {
        unreachable!("only tessellation control shaders share outputs")
    }

    fn emit_vertex(&mut self, b: &mut Builder, stream: u32) {
        unreachable!("only geometry shaders emit vertices")
    }

    fn end_primitive(&mut self, b: &mut Builder, stream: u32) {
        unreachable!("only geometry shaders end primitives")
    }

    /// A fragment shader's input, interpolated as its [`InterfaceWord`](crate::InterfaceWord) says.
    fn interpolate(&mut self, b: &mut Builder, slot: Slot, point: InterpolationPoint) -> Value {
        unreachable!("only fragment shaders interpolate")
    }

    /// The active lanes become helpers, and their fragments are dropped. To terminate, a shader then leaves.
    fn demote(&mut self, b: &mut Builder) {
        unreachable!("only fragment shaders discard")
    }

    /// The `I32` x, y and layer at which this fragment reads input attachments.
    fn attachment_coordinates(&mut self, b: &mut Builder) -> [Value; 3] {
        unreachable!("only fragment shaders have input attachments")
    }

    /// An input attachment's texel, if it is being rendered to. With `None` the shader reads through its descriptor.
    /// `integer` tells the sampled type, and so whether a depth and stencil attachment's stencil is meant.
    fn attachment_texel(
        &mut self,
        b: &mut Builder,
        index: u32,
        integer: bool,
        sample: Option<Value>,
    ) -> Option<[Value; 4]> {
        None
    }

    /// The uniform address of the workgroup's [`Info::shared_bytes`](crate::Info::shared_bytes), zeroed at its start.
    fn shared_memory(&mut self, b: &mut Builder) -> Value {
        unreachable!("only compute shaders have shared memory")
    }

    /// Waits for the rest of the workgroup or patch.
    fn barrier(&mut self, b: &mut Builder) {
        unreachable!("this stage has no workgroup")
    }
}
