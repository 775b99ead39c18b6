//! Where each cell of an input or output variable lies in the interface between stages.

use smallvec::SmallVec;
use spirv::{BuiltIn, Decoration};

use crate::error::{Result, decode, malformed, require, unsupported};
use crate::module::{Cell, Decorated, Id, Module, Shape};
use crate::{InterfaceWord, Interpolation, Slot, Stage, SystemValue, XfbCapture, limits};

#[derive(Clone, Copy)]
pub(super) enum Link {
    /// One word, or two for a 64-bit cell.
    Words(InterfaceWord, Option<InterfaceWord>),
    System(SystemValue),
    GlobalInvocationId(u8),
    SubgroupInvocation,
    /// The first word of a subgroup mask.
    SubgroupMask(BuiltIn),
    /// It reads as this, and writes go nowhere.
    Constant(u32),
}

#[derive(Clone, Copy)]
pub(super) struct Port {
    pub link: Link,
    pub cell: Cell,
    pub signed: bool,
    pub centroid: bool,
    pub per_sample: bool,
}

/// The decorations that pass from a variable to its members.
#[derive(Clone, Copy, Default)]
struct Qualifiers {
    built_in: Option<u32>,
    component: u32,
    interpolation: Interpolation,
    centroid: bool,
    per_sample: bool,
    patch: bool,
    second_color: bool,
    stream: u32,
    xfb_buffer: Option<u32>,
    xfb_stride_bytes: u32,
    captured: bool,
}

impl Qualifiers {
    fn with(self, decorated: Decorated<'_>) -> Self {
        let interpolation = match (decorated.has(Decoration::Flat), decorated.has(Decoration::NoPerspective)) {
            (true, _) => Interpolation::Flat,
            (_, true) => Interpolation::Linear,
            _ => self.interpolation,
        };
        Self {
            built_in: decorated.get(Decoration::BuiltIn).or(self.built_in),
            component: decorated.get(Decoration::Component).unwrap_or(self.component),
            interpolation,
            centroid: self.centroid || decorated.has(Decoration::Centroid),
            per_sample: self.per_sample || decorated.has(Decoration::Sample),
            patch: self.patch || decorated.has(Decoration::Patch),
            second_color: self.second_color || decorated.get(Decoration::Index) == Some(1),
            stream: decorated.get(Decoration::Stream).unwrap_or(self.stream),
            xfb_buffer: decorated.get(Decoration::XfbBuffer).or(self.xfb_buffer),
            xfb_stride_bytes: decorated.get(Decoration::XfbStride).unwrap_or(self.xfb_stride_bytes),
            captured: self.captured || decorated.has(Decoration::Offset),
        }
    }
}

/// Whether a variable is an array with an element for each vertex.
pub(super) fn is_per_vertex(module: &Module, id: Id, ty: Id, is_output: bool) -> Result<bool> {
    let has_vertices = match module.stage {
        Stage::TessellationControl => true,
        Stage::TessellationEvaluation | Stage::Geometry => !is_output,
        _ => false,
    };
    let decorated = module.decorations.of(id);
    let vertex_built_ins = [BuiltIn::Position, BuiltIn::PointSize, BuiltIn::ClipDistance, BuiltIn::CullDistance];
    Ok(has_vertices
        && decorated.get(Decoration::BuiltIn).is_none_or(|word| vertex_built_ins.iter().any(|&b| b as u32 == word))
        && !decorated.has(Decoration::Patch)
        && !module.decorations.of_member(module.innermost(ty)?, 0).has(Decoration::Patch))
}

/// The ports of a variable of type `ty`, which for a per-vertex array is the type of one vertex.
pub(super) fn ports(module: &Module, id: Id, ty: Id, is_output: bool) -> Result<Vec<Port>> {
    let decorated = module.decorations.of(id);
    let (location, xfb_offset_bytes) =
        (decorated.get(Decoration::Location), decorated.get(Decoration::Offset).unwrap_or(0));
    let mut walk = Walk { module, is_output, location, xfb_offset_bytes, ports: Vec::new() };
    walk.value(ty, Qualifiers::default().with(decorated))?;
    Ok(walk.ports)
}

struct Walk<'a> {
    module: &'a Module,
    is_output: bool,
    /// Where the next value goes.
    location: Option<u32>,
    xfb_offset_bytes: u32,
    ports: Vec<Port>,
}

impl Walk<'_> {
    fn value(&mut self, id: Id, qualifiers: Qualifiers) -> Result<()> {
        let (module, ty) = (self.module, self.module.ty(id)?);
        if ty.cell_count == 0 {
            return Ok(());
        }
        if let Some(built_in) = qualifiers.built_in {
            return self.built_in(decode("built-in", built_in, BuiltIn::from_u32)?, id, qualifiers);
        }
        self.align_capture(ty.packed_alignment);
        let start_bytes = if qualifiers.captured { self.xfb_offset_bytes } else { 0 };
        match (&ty.shape, ty.number, ty.elements()) {
            (Shape::Scalar | Shape::Vector { .. }, Some(cell), _) => {
                return self.vector(cell, ty.cell_count, ty.signed, qualifiers);
            }
            (Shape::Struct(members), ..) => {
                for (index, member) in (0..).zip(members) {
                    let decorated = module.decorations.of_member(id, index);
                    self.location = decorated.get(Decoration::Location).or(self.location);
                    if let Some(offset) = decorated.get(Decoration::Offset) {
                        self.xfb_offset_bytes = start_bytes.saturating_add(offset);
                    }
                    self.value(member.ty, qualifiers.with(decorated))?;
                }
                self.align_capture(ty.packed_alignment);
            }
            // Each block of an array is captured by a buffer of its own.
            (_, _, Some((element, count)))
                if module.decorations.of(module.innermost(element)?).has(Decoration::Block) =>
            {
                let block_cells = module.ty(module.innermost(element)?)?.cell_count;
                let blocks_in_element = module.ty(element)?.cell_count / block_cells;
                for index in 0..count {
                    self.xfb_offset_bytes = start_bytes;
                    let xfb_buffer = qualifiers.xfb_buffer.map(|first| first.saturating_add(index * blocks_in_element));
                    self.value(element, Qualifiers { xfb_buffer, ..qualifiers })?;
                }
            }
            (_, _, Some((element, count))) => (0..count).try_for_each(|_| self.value(element, qualifiers))?,
            _ => return Err(malformed("this type cannot be an input or output")),
        }
        Ok(())
    }

    fn align_capture(&mut self, alignment: u32) {
        self.xfb_offset_bytes = self.xfb_offset_bytes.checked_next_multiple_of(alignment).unwrap_or(u32::MAX);
    }

    fn word(&mut self, slot: Slot, cell: Cell, qualifiers: Qualifiers) -> Result<InterfaceWord> {
        let buffer = qualifiers.xfb_buffer.filter(|_| qualifiers.captured && self.is_output && self.module.captures);
        limits::STREAM.check(qualifiers.stream.max(buffer.unwrap_or(0)))?;
        if buffer.is_some() && cell.bits() < 32 {
            return Err(unsupported("transform feedback of", cell));
        }
        let (offset_bytes, stride_bytes) = (self.xfb_offset_bytes, qualifiers.xfb_stride_bytes);
        self.xfb_offset_bytes = offset_bytes.saturating_add(4);
        let interpolation =
            if matches!(cell, Cell::Float(..=32)) { qualifiers.interpolation } else { Interpolation::Flat };
        let xfb = buffer.map(|buffer| XfbCapture { buffer, offset_bytes, stride_bytes });
        Ok(InterfaceWord { slot, interpolation, stream: qualifiers.stream, xfb })
    }

    fn push(&mut self, link: Link, cell: Cell, signed: bool, qualifiers: Qualifiers) {
        self.ports.push(Port { link, cell, signed, centroid: qualifiers.centroid, per_sample: qualifiers.per_sample });
    }

    fn vector(&mut self, cell: Cell, count: u32, signed: bool, qualifiers: Qualifiers) -> Result<()> {
        let stage = self.module.stage;
        require(stage != Stage::Compute, "a compute shader has only built-in inputs")?;
        require(qualifiers.component < 4, "a component is out of range")?;
        let is_patch = qualifiers.patch
            && stage == if self.is_output { Stage::TessellationControl } else { Stage::TessellationEvaluation };
        let first_location = self.location.ok_or_else(|| malformed("an input or output has no location"))?;
        limits::LOCATION.check(first_location)?;
        let mut position = first_location * 4 + qualifiers.component;
        for _ in 0..count {
            let mut words = SmallVec::<[InterfaceWord; 2]>::new();
            for _ in 0..cell.bits().div_ceil(32) {
                let (location, component) = ((position / 4) as u8, (position % 4) as u8);
                let slot = if is_patch {
                    Slot::Patch { location, component }
                } else if qualifiers.second_color && self.is_output && stage == Stage::Fragment {
                    Slot::SecondColor(component)
                } else {
                    Slot::Location { location, component }
                };
                words.push(self.word(slot, cell, qualifiers)?);
                position += 1;
            }
            self.push(Link::Words(words[0], words.get(1).copied()), cell, signed, qualifiers);
        }
        self.location = Some(position.div_ceil(4));
        Ok(())
    }

    fn built_in(&mut self, built_in: BuiltIn, ty: Id, qualifiers: Qualifiers) -> Result<()> {
        let cells = self.module.cells(ty)?;
        limits::DISTANCES.check(cells.len())?;
        for (index, cell) in (0..).zip(cells) {
            let is_flag = matches!(built_in, BuiltIn::FrontFacing | BuiltIn::HelperInvocation);
            require(
                if is_flag { cell == Cell::Bool } else { matches!(cell, Cell::I32 | Cell::F32) },
                "a built-in has a wrong type",
            )?;
            let link = match slot(built_in, index, self.module.stage, self.is_output) {
                Some(slot) => Link::Words(self.word(slot, cell, qualifiers)?, None),
                // The words of a sample mask past the first stand for samples that do not exist.
                None if built_in == BuiltIn::SampleMask && index > 0 => Link::Constant(0),
                None => system_link(built_in, index, self.module.stage)
                    .filter(|_| !self.is_output)
                    .ok_or_else(|| unsupported("use in this stage of built-in", built_in))?,
            };
            self.push(link, cell, false, qualifiers);
        }
        Ok(())
    }
}

/// The word of a built-in that passes between stages.
fn slot(built_in: BuiltIn, index: u8, stage: Stage, is_output: bool) -> Option<Slot> {
    let (is_fragment, is_geometry) = (stage == Stage::Fragment, !matches!(stage, Stage::Fragment | Stage::Compute));
    let of_vertex = is_geometry && (is_output || stage != Stage::Vertex);
    let rasterized = if is_output { is_geometry } else { is_fragment };
    let of_patch = stage == if is_output { Stage::TessellationControl } else { Stage::TessellationEvaluation };
    Some(match (built_in, index) {
        (BuiltIn::Position, ..4) if of_vertex => Slot::Position(index),
        (BuiltIn::PointSize, 0) if of_vertex => Slot::PointSize,
        (BuiltIn::ClipDistance, _) if of_vertex || rasterized => Slot::ClipDistance(index),
        (BuiltIn::CullDistance, _) if of_vertex || rasterized => Slot::CullDistance(index),
        (BuiltIn::Layer, 0) if of_vertex || rasterized => Slot::Layer,
        (BuiltIn::ViewportIndex, 0) if of_vertex || rasterized => Slot::ViewportIndex,
        (BuiltIn::PrimitiveId, 0) if rasterized => Slot::PrimitiveId,
        (BuiltIn::TessLevelOuter, ..4) if of_patch => Slot::TessLevelOuter(index),
        (BuiltIn::TessLevelInner, ..2) if of_patch => Slot::TessLevelInner(index),
        (BuiltIn::FragDepth, 0) if is_fragment && is_output => Slot::FragDepth,
        (BuiltIn::FragStencilRefEXT, 0) if is_fragment && is_output => Slot::FragStencilRef,
        (BuiltIn::SampleMask, 0) if is_fragment && is_output => Slot::SampleMask,
        _ => return None,
    })
}

/// The source of a built-in input that no shader wrote.
fn system_link(built_in: BuiltIn, index: u8, stage: Stage) -> Option<Link> {
    use BuiltIn::*;
    use Stage::{Compute, Fragment, Geometry, TessellationControl, TessellationEvaluation, Vertex};
    Some(Link::System(match (built_in, index, stage) {
        (VertexIndex, 0, Vertex) => SystemValue::VertexIndex,
        (InstanceIndex, 0, Vertex) => SystemValue::InstanceIndex,
        (BaseVertex, 0, Vertex) => SystemValue::BaseVertex,
        (BaseInstance, 0, Vertex) => SystemValue::BaseInstance,
        (DrawIndex, 0, Vertex) => SystemValue::DrawIndex,
        (ViewIndex, 0, _) if stage != Compute => SystemValue::ViewIndex,
        (InvocationId, 0, TessellationControl | Geometry) => SystemValue::InvocationId,
        (PrimitiveId, 0, TessellationControl | TessellationEvaluation | Geometry) => SystemValue::PrimitiveId,
        (PatchVertices, 0, TessellationControl | TessellationEvaluation) => SystemValue::PatchVertices,
        (TessCoord, ..3, TessellationEvaluation) => SystemValue::TessCoord(index),
        (FragCoord, ..4, Fragment) => SystemValue::FragCoord(index),
        (PointCoord, ..2, Fragment) => SystemValue::PointCoord(index),
        (SamplePosition, ..2, Fragment) => SystemValue::SamplePosition(index),
        (FrontFacing, 0, Fragment) => SystemValue::FrontFacing,
        (HelperInvocation, 0, Fragment) => SystemValue::HelperInvocation,
        (SampleId, 0, Fragment) => SystemValue::SampleId,
        (SampleMask, 0, Fragment) => SystemValue::SampleMask,
        (LocalInvocationId, ..3, Compute) => SystemValue::LocalInvocationId(index),
        (LocalInvocationIndex, 0, Compute) => SystemValue::LocalInvocationIndex,
        (WorkgroupId, ..3, Compute) => SystemValue::WorkgroupId(index),
        (NumWorkgroups, ..3, Compute) => SystemValue::NumWorkgroups(index),
        (SubgroupId, 0, Compute) => SystemValue::SubgroupId,
        (NumSubgroups, 0, Compute) => SystemValue::NumSubgroups,
        (GlobalInvocationId, ..3, Compute) => return Some(Link::GlobalInvocationId(index)),
        (DeviceIndex, 0, _) => return Some(Link::Constant(0)),
        (SubgroupSize, 0, _) => return Some(Link::Constant(lanes::SUBGROUP_SIZE)),
        (SubgroupLocalInvocationId, 0, _) => return Some(Link::SubgroupInvocation),
        (SubgroupEqMask | SubgroupGeMask | SubgroupGtMask | SubgroupLeMask | SubgroupLtMask, ..) => {
            return Some(if index == 0 { Link::SubgroupMask(built_in) } else { Link::Constant(0) });
        }
        _ => return None,
    }))
}
