//! From a draw call to shaded primitives: input assembly, vertex fetch, the vertex, tessellation and geometry
//! shaders, and transform feedback.
//!
//! A draw is cut into batches by its commands and indices alone, never by the thread count or the executor. Batches
//! run on any worker, and start in order.
#![allow(unsafe_code)]

mod assembly;
mod batches;
mod distinct;
mod fetch;
mod geometry_shader;
mod indices;
mod link;
mod records;
mod tessellation;
mod tessellator;
#[cfg(test)]
mod tests;
mod topology;
mod vertex;
mod xfb;

use std::sync::Arc;

use lanes::CodeBatch;

use self::assembly::{Assembler, AssemblyOptions};
use self::batches::Source;
pub(crate) use self::batches::{Batch, Batches, next_assembly_serial};
use self::fetch::Fetch;
use self::geometry_shader::GeometryScratch;
use self::indices::Indices;
pub(crate) use self::link::FrontProgram;
use self::link::{MAX_PATCH_SIZE, RoutineKey, Routines, check_limit};
use self::records::Shaded;
use self::tessellation::TessellationScratch;
use self::topology::Topology;
pub(crate) use self::xfb::Xfb;
use crate::arena::Arena;
use crate::bindings::{BufferRange, Resources, Sets};
use crate::counters::{Counter, Queries};
use crate::draw::{Draw, Vertices};
use crate::engine::{Engine, Error};
use crate::invocations::Frames;
use crate::program::GraphicsProgram;
use crate::state::{Assembly, GraphicsState, MAX_VERTEX_BINDINGS};
use crate::variants::Variant;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum PrimitiveKind {
    Point,
    Line,
    Triangle,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Primitive {
    /// In winding order, with the provoking vertex first or, in that mode, last. A point or line repeats its last.
    pub vertices: [u16; 3],
    /// A line that goes on from the one before it in a strip, which may be in the previous batch.
    pub continues_strip: bool,
    /// What the fragment shader reads as its primitive ID when no geometry shader writes one.
    pub id: u32,
}

/// A bounded piece of a batch's output, in API order.
pub(crate) struct Piece<'a> {
    /// Clip-space x, y, z and w. Each slice has one value for each vertex.
    pub positions: [&'a [f32]; 4],
    /// [`VertexLayout::stride_words`] for each vertex.
    pub records: &'a [u32],
    pub primitives: &'a [Primitive],
}

/// The geometry stages under one state, shared by the draws that have it.
pub(crate) struct Front {
    program: Arc<GraphicsProgram>,
    key: RoutineKey,
    routines: Arc<Variant<Routines>>,
    fetch: Fetch,
    assembly: Assembly,
    topology: Topology,
    options: AssemblyOptions,
    output_kind: PrimitiveKind,
    /// Present if transform feedback is active and the program captures something.
    xfb: Option<Arc<Xfb>>,
}

/// What a draw's batches read besides the state.
#[derive(Clone, Copy)]
pub(crate) struct DrawInputs {
    pub draw: Draw,
    pub view: u32,
    pub resources: Resources,
    /// From [`Front::snapshot_vertex_buffers`].
    pub vertex_buffers: u64,
}

/// What every stage's routine needs of a draw.
#[derive(Clone, Copy)]
struct Call {
    resources: Resources,
    view: u32,
}

impl Call {
    fn new(inputs: &DrawInputs) -> Self {
        Self { resources: inputs.resources, view: inputs.view }
    }
}

/// One worker's buffers.
#[derive(Default)]
pub(crate) struct FrontScratch {
    assembler: Assembler,
    frames: Frames,
    shaded: Shaded,
    tessellation: TessellationScratch,
    geometry: GeometryScratch,
}

impl Front {
    /// Chooses the routines. This runs at each change of state, so a hit must be cheap.
    pub fn new(
        engine: &Engine,
        program: &Arc<GraphicsProgram>,
        state: &GraphicsState,
        sets: &Sets,
        xfb: Option<Arc<Xfb>>,
    ) -> Result<Self, Error> {
        let (linked, assembly) = (&program.front, state.assembly);
        let patch_size = if linked.tessellation.is_some() { assembly.patch_control_points.max(1) } else { 0 };
        check_limit("control points in a patch", patch_size, MAX_PATCH_SIZE)?;
        let topology = match patch_size {
            0 => Topology::new(assembly.topology, linked.geometry.is_some(), assembly.provoking_vertex_last)
                .ok_or_else(|| Error::Link("patches are drawn with no tessellation shaders".into()))?,
            _ => Topology::patches(patch_size),
        };
        let later_kind = match (&linked.geometry, &linked.tessellation) {
            (Some(stage), _) => Some(stage.output_kind),
            (None, stages) => stages.as_ref().map(|stages| stages.output_kind()),
        };
        let (fetch, attributes) = Fetch::new(program.shaders.vertex.info(), &state.vertex_input);
        let key = RoutineKey { attributes, patch_size };
        Ok(Self {
            program: Arc::clone(program),
            routines: linked.routines.choose(&key, sets, program.shaders.geometry_stages()),
            key,
            fetch,
            assembly,
            topology,
            options: AssemblyOptions {
                width: engine.width() as usize,
                level: engine.level,
                for_rasteriser: later_kind.is_none(),
                batch_primitives: linked.batch_size.primitives,
            },
            output_kind: later_kind.unwrap_or(topology.kind()),
            xfb: xfb.filter(|_| !linked.captures.is_empty()),
        })
    }

    /// See [`Variant::pending`].
    pub fn pending(&self) -> Option<usize> {
        self.routines.pending()
    }

    /// Comes before the first `run`.
    pub fn compile(&self, engine: &Engine, batch: Option<&Arc<CodeBatch>>) -> Result<(), Error> {
        self.routines.compile(engine, batch, |specialiser| {
            self.program.front.build(specialiser, &self.program.shaders, &self.key)
        })
    }

    /// Whether the routines still fit, after other sets were bound.
    pub fn suits(&self, sets: &Sets) -> bool {
        self.routines.suits(sets)
    }

    /// Whether transform feedback takes its primitives.
    pub fn captures(&self) -> bool {
        self.xfb.is_some()
    }

    /// What reaches the rasteriser.
    pub fn output_kind(&self) -> PrimitiveKind {
        self.output_kind
    }

    /// Copies what the routines need of the bound buffers. It is used until the state or a buffer changes.
    pub fn snapshot_vertex_buffers(&self, buffers: &[BufferRange; MAX_VERTEX_BINDINGS], arena: &mut Arena) -> u64 {
        self.fetch.snapshot(buffers, arena)
    }

    /// Instances with the same `assembly_serial`, unless it is zero, reuse each other's input assembly.
    ///
    /// # Safety
    /// The index buffer stays valid while the result is in use.
    #[inline]
    pub unsafe fn split(&self, draw: &Draw, assembly_serial: u64) -> Batches {
        // SAFETY: the caller's promise.
        Batches::new(unsafe { self.source(draw) }, self.program.front.batch_size, draw.instance_count, assembly_serial)
    }

    /// # Safety
    /// The index buffer stays valid while the result is in use.
    #[inline]
    unsafe fn source(&self, draw: &Draw) -> Source<'static> {
        let indices = match draw.vertices {
            Vertices::Consecutive { .. } => None,
            // SAFETY: the caller's promise.
            Vertices::Indexed { buffer, first_index, .. } => Some(unsafe { Indices::new(buffer, first_index) }),
        };
        let restart = self.assembly.primitive_restart;
        Source { topology: self.topology, indices, vertex_count: draw.vertex_count, restart }
    }

    /// Shades a batch, counts it for `queries` (all but the clipping and fragment counters), and hands the
    /// rasterised stream to `sink`. Before anything that must happen in API order, such as taking room in a
    /// transform feedback buffer, it calls `wait_turn`, which returns once all earlier batches are done.
    ///
    /// # Safety
    /// Every address in `inputs` and in the transform feedback state is valid.
    pub unsafe fn run(
        &self,
        inputs: &DrawInputs,
        batch: &Batch,
        queries: &Queries,
        scratch: &mut FrontScratch,
        wait_turn: &dyn Fn(),
        sink: &mut dyn FnMut(&Piece<'_>),
    ) {
        let mut deliver = |stream: u32, piece: &Piece<'_>| {
            let count = piece.primitives.len() as u64;
            queries.add(Counter::PrimitivesGenerated(stream as u8), count);
            if self.program.front.geometry.is_some() {
                queries.add(Counter::GeometryPrimitives, count);
            }
            if let Some(xfb) = &self.xfb {
                let corners = match self.output_kind {
                    PrimitiveKind::Point => 1,
                    PrimitiveKind::Line => 2,
                    PrimitiveKind::Triangle => 3,
                };
                wait_turn();
                // SAFETY: the caller's promise.
                let written = unsafe { xfb.append(&self.program.front.captures, stream, corners, piece) };
                queries.add(Counter::XfbPrimitivesNeeded(stream as u8), count);
                queries.add(Counter::XfbPrimitivesWritten(stream as u8), written as u64);
            }
            if stream == self.assembly.rasterization_stream {
                sink(piece);
            }
        };
        // SAFETY: the caller's promise. The only error is cancellation, which the caller learns of from the engine.
        let _ = unsafe { self.run_stages(inputs, batch, queries, scratch, &mut deliver) };
    }

    /// # Safety
    /// Every address in `inputs` is valid.
    #[inline]
    unsafe fn run_stages(
        &self,
        inputs: &DrawInputs,
        batch: &Batch,
        queries: &Queries,
        scratch: &mut FrontScratch,
        deliver: &mut impl FnMut(u32, &Piece<'_>),
    ) -> Result<(), Error> {
        let FrontScratch { assembler, frames, shaded, tessellation, geometry } = scratch;
        let (linked, routines, call) = (&self.program.front, &**self.routines, Call::new(inputs));
        // SAFETY: the caller's promise.
        let assembled = assembler.assemble(&unsafe { self.source(&inputs.draw) }, batch, self.options);
        // SAFETY: the caller's promise. Here and below, each routine gets the formats that it was built for.
        unsafe { routines.vertex.run((inputs, batch), assembled, &linked.vertex_format, frames, shaded) }?;
        let primitive_count = u64::from(batch.primitives * batch.instances);
        queries.add(Counter::InputVertices, u64::from(assembled.input_vertices) * u64::from(batch.instances));
        queries.add(Counter::InputPrimitives, primitive_count);
        queries.add(Counter::VertexInvocations, assembled.vertex_count as u64);
        if self.options.for_rasteriser {
            deliver(0, &shaded.piece(&assembled.primitives));
            return Ok(());
        }

        let corners = self.topology.corners();
        let ids = (batch.first_primitive_id..batch.first_primitive_id + batch.primitives).cycle();
        let primitives = assembled.corners.chunks_exact(corners).zip(ids);
        let Some((stages, stage_routines)) = linked.tessellation.as_ref().zip(routines.tessellation.as_ref()) else {
            // SAFETY: as above.
            return unsafe { self.run_geometry((&call, queries), shaded, primitives, frames, geometry, deliver) };
        };
        tessellation.rows.fill(&linked.vertex_format, corners as u32, primitives);
        // SAFETY: as above.
        unsafe { stages.control(stage_routines, &call, (shaded.records(), corners as u32), frames, tessellation) }?;
        queries.add(Counter::TessellationPatches, primitive_count);
        let next_stage = |frames: &mut Frames, shaded: &Shaded, vertex_count: usize, primitives: &[Primitive]| {
            queries.add(Counter::TessellationEvaluationInvocations, vertex_count as u64);
            if linked.geometry.is_none() {
                deliver(0, &shaded.piece(primitives));
                return Ok(());
            }
            let primitives = primitives.iter().map(|primitive| (&primitive.vertices[..], primitive.id));
            // SAFETY: as above.
            unsafe { self.run_geometry((&call, queries), shaded, primitives, frames, geometry, deliver) }
        };
        let origin_lower_left = self.assembly.domain_origin_lower_left;
        // SAFETY: as above.
        unsafe { stages.evaluate(stage_routines, (&call, origin_lower_left), frames, tessellation, next_stage) }
    }

    /// Runs the geometry shader on `primitives`: their corners in `shaded`, and their IDs.
    ///
    /// # Safety
    /// The call's resources are valid, and `shaded` comes from the stage before the geometry shader.
    unsafe fn run_geometry<'a>(
        &self,
        (call, queries): (&Call, &Queries),
        shaded: &Shaded,
        primitives: impl Iterator<Item = (&'a [u16], u32)>,
        frames: &mut Frames,
        scratch: &mut GeometryScratch,
        deliver: &mut dyn FnMut(u32, &Piece<'_>),
    ) -> Result<(), Error> {
        let linked = &self.program.front;
        let (Some(stage), Some(routine)) = (&linked.geometry, &self.routines.geometry) else {
            unreachable!("the program has no geometry shader")
        };
        scratch.rows.fill(linked.geometry_input_format(), stage.input_vertices, primitives);
        queries.add(Counter::GeometryInvocations, scratch.rows.count as u64 * u64::from(stage.invocations));
        let provoking_last = self.assembly.provoking_vertex_last;
        // SAFETY: the caller's promise.
        unsafe { stage.run(routine, (call, provoking_last), shaded.records(), frames, scratch, deliver) }
    }
}
