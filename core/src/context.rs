//! Runs one queue's commands.
#![allow(unsafe_code)]

use std::ops::Range;
use std::sync::Arc;

use spirv_vs::Layout;

use crate::arena::Arena;
use crate::backlog::Backlog;
use crate::bindings::{Resources, Sets};
use crate::compute::{ComputeScratch, Dispatch};
use crate::front::{DrawInputs, Xfb};
use crate::prepared::{Prepared, RecentStates, Setting};
use crate::state::{GraphicsState, MAX_VERTEX_BINDINGS, MAX_XFB_BUFFERS, Rect};
use crate::tile::{Clear, DEPTH, STENCIL, Targets, WaveEnd};
use crate::{BindPoint, BufferRange, ClearTarget, ComputeProgram, Draw, Engine, Error, Pass, ProgramId, XfbBuffer};

/// What commands have bound.
pub(crate) struct Bound {
    pub state: GraphicsState,
    pub graphics_sets: Sets,
    compute_sets: Sets,
    pub push_constants: [u8; Layout::MAX_PUSH_CONSTANT_BYTES],
    pub vertex_buffers: [BufferRange; MAX_VERTEX_BINDINGS],
}

impl Default for Bound {
    fn default() -> Self {
        Self {
            state: GraphicsState::default(),
            graphics_sets: Sets::default(),
            compute_sets: Sets::default(),
            push_constants: [0; _],
            vertex_buffers: Default::default(),
        }
    }
}

/// The copies, in the arena, of bindings that have not changed since the last draw.
#[derive(Default)]
struct Snapshots {
    set_table: Option<u64>,
    push_constants: Option<u64>,
    vertex_buffers: Option<u64>,
}

/// The state of one queue, and the draws that it has not finished. Draws wait until `flush` or `end_pass`, or until
/// there are enough of them; a dispatch is done when it returns. Make it on the thread that will use it.
pub struct Context {
    pub(crate) engine: Arc<Engine>,
    pub(crate) bound: Bound,
    xfb: Option<Arc<Xfb>>,
    pub(crate) prepared: Option<Arc<Prepared>>,
    recent_states: RecentStates,
    snapshots: Snapshots,
    /// Its early jobs read the arena, so it is dropped first.
    pub(crate) backlog: Backlog,
    arena: Arena,
    compute_arena: Arena,
    compute_scratch: ComputeScratch,
}

impl Context {
    /// Also puts this thread in the default floating-point mode.
    pub fn new(engine: Arc<Engine>) -> Self {
        host::float_mode::set_default();
        Self {
            backlog: Backlog::new(Arc::clone(&engine)),
            engine,
            bound: Bound::default(),
            xfb: None,
            prepared: None,
            recent_states: RecentStates::default(),
            snapshots: Snapshots::default(),
            arena: Arena::default(),
            compute_arena: Arena::default(),
            compute_scratch: ComputeScratch::default(),
        }
    }

    pub fn state(&self) -> &GraphicsState {
        &self.bound.state
    }

    /// The next draw looks its routines up again, so call this only for a real change.
    pub fn state_mut(&mut self) -> &mut GraphicsState {
        self.recent_states.end_era();
        self.state_mut_by_program()
    }

    /// For a change of program, and of state that goes with it: between two calls of [`state_mut`](Self::state_mut), a
    /// program must always have the same state.
    pub fn state_mut_by_program(&mut self) -> &mut GraphicsState {
        self.prepared = None;
        &mut self.bound.state
    }

    /// Forgets all state, bindings and programs, as at the end of a primary command buffer.
    pub fn reset(&mut self) {
        (self.bound, self.xfb, self.snapshots) = Default::default();
        self.forget_prepared();
    }

    fn forget_prepared(&mut self) {
        self.prepared = None;
        self.recent_states.clear();
    }

    pub fn bind_set(&mut self, point: BindPoint, index: usize, memory: BufferRange, dynamic_offsets: &[u32]) {
        match point {
            BindPoint::Compute => self.bound.compute_sets.bind(index, memory, dynamic_offsets),
            BindPoint::Graphics => {
                self.bound.graphics_sets.bind(index, memory, dynamic_offsets);
                self.snapshots.set_table = None;
            }
        }
    }

    pub fn push_constants(&mut self, offset_bytes: usize, bytes: &[u8]) {
        self.bound.push_constants[offset_bytes..][..bytes.len()].copy_from_slice(bytes);
        self.snapshots.push_constants = None;
    }

    pub fn bind_vertex_buffer(&mut self, binding: usize, range: BufferRange) {
        self.bound.vertex_buffers[binding] = range;
        self.snapshots.vertex_buffers = None;
    }

    pub fn begin_xfb(&mut self, buffers: [XfbBuffer; MAX_XFB_BUFFERS]) {
        self.xfb = Some(Arc::new(Xfb::new(buffers)));
        self.forget_prepared();
    }

    /// Finishes the captured draws, and gives each buffer's new offset.
    pub fn end_xfb(&mut self) -> Result<[u64; MAX_XFB_BUFFERS], Error> {
        self.forget_prepared();
        self.render(WaveEnd::More)?;
        Ok(self.xfb.take().map(|xfb| xfb.offsets()).unwrap_or_default())
    }

    /// # Safety
    /// The attachments' memory stays valid until `end_pass`.
    pub unsafe fn begin_pass(&mut self, pass: &Pass) {
        self.backlog.targets = Targets::new(pass);
        self.forget_prepared();
    }

    /// # Safety
    /// The index buffer, and the bound sets and buffers that the program uses with all that they point to, stay
    /// valid until the next flush.
    pub unsafe fn draw(&mut self, draw: &Draw) -> Result<(), Error> {
        if draw.vertex_count == 0 || draw.instance_count == 0 {
            return Ok(());
        }
        self.make_room()?;
        self.prepare()?;
        // SAFETY: the caller's promise.
        unsafe { self.draw_prepared(draw) }
    }

    /// Draws as if [`state_mut_by_program`](Self::state_mut_by_program) had put in `program` and its state. If those are
    /// not remembered, it gives false and draws nothing.
    ///
    /// # Safety
    /// As for [`draw`](Self::draw).
    pub unsafe fn draw_remembered(&mut self, program: ProgramId, draw: &Draw) -> Result<bool, Error> {
        self.make_room()?;
        if !self.is_prepared_for(program) {
            self.replace_prepared(self.recent_states.recall(program, &self.bound.graphics_sets));
        }
        // SAFETY: the caller's promise.
        unsafe { self.draw_prepared(draw)? };
        Ok(self.prepared.is_some())
    }

    #[inline]
    fn make_room(&mut self) -> Result<(), Error> {
        if self.backlog.is_full() { self.render(WaveEnd::More) } else { Ok(()) }
    }

    /// # Safety
    /// As for [`draw`](Self::draw).
    #[inline(always)]
    unsafe fn draw_prepared(&mut self, draw: &Draw) -> Result<(), Error> {
        let Self { prepared: Some(prepared), bound, snapshots, arena, backlog, .. } = self else { return Ok(()) };
        let push_constants =
            &bound.push_constants[..prepared.program.push_constant_bytes.min(Layout::MAX_PUSH_CONSTANT_BYTES)];
        let resources = Resources {
            set_table: *snapshots.set_table.get_or_insert_with(|| bound.graphics_sets.snapshot(arena)),
            push_constants: *snapshots.push_constants.get_or_insert_with(|| arena.copy(push_constants)),
        };
        let vertex_buffers = *snapshots
            .vertex_buffers
            .get_or_insert_with(|| prepared.front.snapshot_vertex_buffers(&bound.vertex_buffers, arena));
        let mut views = backlog.targets.pass.view_mask.max(1);
        while views != 0 {
            let inputs = DrawInputs { draw: *draw, view: views.trailing_zeros(), resources, vertex_buffers };
            // SAFETY: the caller's promise covers the buffers, and the arena is cleared only after rendering.
            unsafe { backlog.add_draw(prepared, inputs)? };
            views &= views - 1;
        }
        Ok(())
    }

    /// Leaves `prepared` right for the state and sets, or empty if no program is bound.
    pub(crate) fn prepare(&mut self) -> Result<(), Error> {
        if self.bound.state.program.as_ref().is_some_and(|program| self.is_prepared_for(program.id)) {
            return Ok(());
        }
        self.replace_prepared(None);
        let (Bound { state, graphics_sets: sets, .. }, targets) = (&self.bound, &self.backlog.targets);
        let Some(program) = &state.program else { return Ok(()) };
        let setting = Setting { engine: &self.engine, program, state, sets, targets, xfb: &self.xfb };
        self.prepared = Some(self.recent_states.prepare(&setting)?);
        Ok(())
    }

    #[inline]
    fn is_prepared_for(&self, program: ProgramId) -> bool {
        let (has_same_sets, sets) = (self.snapshots.set_table.is_some(), &self.bound.graphics_sets);
        self.prepared.as_ref().is_some_and(|it| it.program.id == program && (has_same_sets || it.suits(sets)))
    }

    #[inline]
    fn replace_prepared(&mut self, prepared: Option<Arc<Prepared>>) {
        (self.prepared, self.snapshots.push_constants, self.snapshots.vertex_buffers) = (prepared, None, None);
    }

    /// With multiview, `layers` is ignored and every view is cleared.
    pub fn clear_attachment(
        &mut self,
        target: ClearTarget,
        value: [u32; 4],
        rect: Rect,
        layers: Range<u32>,
    ) -> Result<(), Error> {
        self.make_room()?;
        let attachment = match target {
            ClearTarget::Color(index) => index,
            ClearTarget::Depth => DEPTH,
            ClearTarget::Stencil => STENCIL,
        };
        let targets = &self.backlog.targets;
        let (pixels, multiview) = (rect.intersect(targets.pass.area), targets.pass.view_mask != 0);
        if let Some(planes) = targets.planes(attachment).filter(|_| !pixels.is_empty()) {
            let layers = targets.layers().filter(|layer| multiview || layers.contains(layer));
            self.backlog.add_clear(
                attachment,
                Clear { planes, words: planes.format.pack_constant(value), pixels },
                layers,
            );
        }
        Ok(())
    }

    /// Finishes every draw so far, and leaves the attachments in memory: a barrier inside a pass.
    pub fn flush(&mut self) -> Result<(), Error> {
        self.render(WaveEnd::Barrier)
    }

    pub fn end_pass(&mut self) -> Result<(), Error> {
        let outcome = self.render(WaveEnd::Pass);
        self.backlog.targets = Targets::default();
        self.forget_prepared();
        outcome
    }

    pub(crate) fn render(&mut self, end: WaveEnd) -> Result<(), Error> {
        let outcome = self.backlog.render(end);
        self.arena.clear();
        self.snapshots = Snapshots::default();
        outcome
    }

    /// Counts for the queries in [`GraphicsState::queries`].
    ///
    /// # Safety
    /// The bound sets that the program uses, and all that they point to, are valid.
    pub unsafe fn dispatch(&mut self, program: &ComputeProgram, base: [u32; 3], count: [u32; 3]) -> Result<(), Error> {
        let (Bound { state, compute_sets: sets, push_constants, .. }, arena) = (&self.bound, &mut self.compute_arena);
        arena.clear();
        let resources = Resources { set_table: sets.snapshot(arena), push_constants: arena.copy(push_constants) };
        let dispatch = Dispatch { base, count, sets, resources, queries: &state.queries };
        // SAFETY: the caller's promise covers the sets, and the snapshots outlive the call.
        unsafe { program.run(&self.engine, &dispatch, &mut self.compute_scratch) }
    }
}
