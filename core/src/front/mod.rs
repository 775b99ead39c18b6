//! From a draw call to shaded primitives: input assembly, vertex fetch, the vertex, tessellation and geometry
//! shaders, and transform feedback.
//!
//! A draw is cut into batches by its commands and indices alone, never by the thread count or the executor. Batches
//! run on any worker, and start in order.
#![allow(unsafe_code)]

use std::sync::Arc;

use crate::arena::Arena;
use crate::bindings::{BufferRange, Resources, Sets};
use crate::counters::Queries;
use crate::draw::{Draw, XfbBuffer};
use crate::engine::{Engine, Error};
use crate::program::{GraphicsProgram, Shaders, VertexLayout};
use crate::state::{GraphicsState, MAX_VERTEX_BINDINGS, MAX_XFB_BUFFERS};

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

/// What is linked and compiled for one program's geometry stages.
pub(crate) struct FrontProgram {}

impl FrontProgram {
    pub fn new(shaders: &Shaders, layout: &VertexLayout) -> Result<Self, Error> {
        todo!()
    }
}

/// The geometry stages under one state, shared by the draws that have it.
pub(crate) struct Front {}

/// What a draw's batches read besides the state.
#[derive(Clone, Copy)]
pub(crate) struct DrawInputs {
    pub draw: Draw,
    pub view: u32,
    pub resources: Resources,
    /// From [`Front::snapshot_vertex_buffers`].
    pub vertex_buffers: u64,
}

/// A part of a draw, or several small instances of it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Batch {}

impl Batch {
    /// About how many primitives it will give, for sharing work out.
    pub fn weight(&self) -> u32 {
        todo!()
    }
}

/// The batches of one draw, in order, made as they are asked for.
pub(crate) struct Batches {}

impl Iterator for Batches {
    type Item = Batch;
    fn next(&mut self) -> Option<Batch> {
        todo!()
    }
}

/// The buffers and offsets of active transform feedback.
pub(crate) struct Xfb {}

impl Xfb {
    pub fn new(buffers: [XfbBuffer; MAX_XFB_BUFFERS]) -> Self {
        todo!()
    }
    pub fn offsets(&self) -> [u64; MAX_XFB_BUFFERS] {
        todo!()
    }
}

/// One worker's buffers.
#[derive(Default)]
pub(crate) struct FrontScratch {}

impl Front {
    /// Finds or compiles the routines. This runs at each change of state, so a hit must be cheap.
    pub fn new(
        engine: &Engine,
        program: &Arc<GraphicsProgram>,
        state: &GraphicsState,
        sets: &Sets,
        xfb: Option<Arc<Xfb>>,
    ) -> Result<Self, Error> {
        todo!()
    }
    /// Whether the routines still fit, after other sets were bound.
    pub fn suits(&self, sets: &Sets) -> bool {
        todo!()
    }
    /// What reaches the rasteriser.
    pub fn output_kind(&self) -> PrimitiveKind {
        todo!()
    }
    /// Copies what the routines need of the bound buffers. It is used until the state or a buffer changes.
    pub fn snapshot_vertex_buffers(&self, buffers: &[BufferRange; MAX_VERTEX_BINDINGS], arena: &mut Arena) -> u64 {
        todo!()
    }
    /// # Safety
    /// The index buffer stays valid while the result is in use.
    pub unsafe fn split(&self, draw: &Draw) -> Batches {
        todo!()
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
        todo!()
    }
}
