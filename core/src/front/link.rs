//! Linking the geometry stages of a program, within the driver's limits, and compiling them.

use lanes::Routine;
use spirv_vs::{InterfaceWord, Shader, Slot};

use super::batches::BatchSize;
use super::fetch::AttributeKeys;
use super::geometry_shader::GeometryStage;
use super::records::RecordFormat;
use super::tessellation::{Tessellation, TessellationRoutines};
use super::vertex::VertexRoutines;
use super::xfb::Captures;
use crate::engine::Error;
use crate::program::{Shaders, VertexLayout};
use crate::variants::{Specialiser, Variants};

pub(super) const MAX_PATCH_SIZE: u32 = 32;
pub(super) const MAX_EMITTED_VERTICES: u32 = 256;
pub(super) const MAX_GEOMETRY_INVOCATIONS: u32 = 32;
pub(super) const MAX_STREAMS: u32 = 4;
/// For each vertex, and again for each patch, not counting built-ins.
const MAX_COMPONENTS: u32 = 128;

/// A batch's shaded vertices should stay in the cache until they are binned.
const BATCH_PRIMITIVES: u32 = 1024;
/// A patch may become 8,192 triangles, so few go in a batch. Its levels are not known when the batch is cut.
const PATCH_BATCH: BatchSize = BatchSize { primitives: 16, weight: 64 };
/// Enough to fill vectors, however much a geometry shader emits.
const MIN_BATCH_PRIMITIVES: u32 = 16;

/// What is linked and compiled for one program's geometry stages.
pub(crate) struct FrontProgram {
    /// What the vertex shader writes.
    pub(super) vertex_format: RecordFormat,
    pub(super) tessellation: Option<Tessellation>,
    pub(super) geometry: Option<GeometryStage>,
    pub(super) captures: Captures,
    pub(super) batch_size: BatchSize,
    pub(super) routines: Variants<RoutineKey, Routines>,
}

/// The state that routines are specialised on.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct RoutineKey {
    pub attributes: AttributeKeys,
    /// Zero without tessellation.
    pub patch_size: u32,
}

pub(super) struct Routines {
    pub vertex: VertexRoutines,
    pub tessellation: Option<TessellationRoutines>,
    pub geometry: Option<Routine>,
}

impl FrontProgram {
    pub fn new(shaders: &Shaders, layout: &VertexLayout) -> Result<Self, Error> {
        let stages = [&shaders.vertex].into_iter().chain(shaders.tessellation.iter().flatten());
        for shader in stages.chain(&shaders.geometry) {
            check_components(&shader.info().inputs)?;
            check_components(&shader.info().outputs)?;
        }
        let format = |producer: &Shader, consumer: Option<&Shader>| match consumer {
            Some(consumer) => RecordFormat::between(producer.info(), consumer.info()),
            None => RecordFormat { slots: layout.slots.clone(), has_positions: true },
        };
        let control = shaders.tessellation.as_ref().map(|[control, _]| control);
        let tessellation = shaders.tessellation.as_ref().map(|[control, evaluation]| {
            Tessellation::link(control.info(), evaluation.info(), format(evaluation, shaders.geometry.as_ref()))
        });
        let geometry = shaders.geometry.as_ref().map(|shader| GeometryStage::link(shader.info(), format(shader, None)));
        let (tessellation, geometry) = (tessellation.transpose()?, geometry.transpose()?);
        let batch_size = match (&tessellation, &geometry) {
            (Some(_), _) => PATCH_BATCH,
            (None, Some(stage)) => {
                let amplification = stage.invocations * stage.max_vertices.div_ceil(2).max(1);
                let primitives = (BATCH_PRIMITIVES / amplification).next_multiple_of(MIN_BATCH_PRIMITIVES);
                BatchSize { primitives: primitives.max(MIN_BATCH_PRIMITIVES), weight: 2 * amplification }
            }
            (None, None) => BatchSize { primitives: BATCH_PRIMITIVES, weight: 1 },
        };
        Ok(Self {
            vertex_format: format(&shaders.vertex, control.or(shaders.geometry.as_ref())),
            tessellation,
            geometry,
            captures: Captures::new(shaders.last_geometry_stage().info(), layout)?,
            batch_size,
            routines: Variants::default(),
        })
    }

    /// What the stage before the geometry shader writes.
    pub(super) fn geometry_input_format(&self) -> &RecordFormat {
        self.tessellation.as_ref().map_or(&self.vertex_format, Tessellation::format)
    }

    /// `shaders` are those that were linked.
    pub(super) fn build(
        &self,
        specialiser: &mut Specialiser<'_>,
        shaders: &Shaders,
        key: &RoutineKey,
    ) -> Result<Routines, Error> {
        let vertex = VertexRoutines::build(specialiser, &shaders.vertex, &key.attributes, &self.vertex_format)?;
        let tessellation = self.tessellation.as_ref().zip(shaders.tessellation.as_ref());
        let tessellation = tessellation
            .map(|(stages, shaders)| stages.build(specialiser, shaders, &self.vertex_format, key.patch_size))
            .transpose()?;
        let geometry = self.geometry.as_ref().zip(shaders.geometry.as_ref());
        let geometry = geometry
            .map(|(stage, shader)| stage.build(specialiser, shader, self.geometry_input_format()))
            .transpose()?;
        Ok(Routines { vertex, tessellation, geometry })
    }
}

pub(super) fn check_limit(what: &str, count: u32, limit: u32) -> Result<(), Error> {
    if count > limit { Err(Error::Link(format!("{count} {what} are more than the limit of {limit}"))) } else { Ok(()) }
}

fn check_components(words: &[InterfaceWord]) -> Result<(), Error> {
    let count = |is_kind: fn(Slot) -> bool| words.iter().filter(|word| is_kind(word.slot)).count() as u32;
    check_limit("components of a vertex", count(|slot| matches!(slot, Slot::Location { .. })), MAX_COMPONENTS)?;
    check_limit("components of a patch", count(|slot| matches!(slot, Slot::Patch { .. })), MAX_COMPONENTS)
}
