//! Graphics states in the form that workers use, and the recent ones of a pass, to which draws often come back.

use std::sync::Arc;
use std::sync::atomic::AtomicU32;

use rustc_hash::FxHashMap;

use crate::bindings::Sets;
use crate::counters::Queries;
use crate::engine::{Engine, Error};
use crate::fragment::PixelState;
use crate::front::{Front, Xfb};
use crate::geometry::GeometryState;
use crate::program::GraphicsProgram;
use crate::progress::ProgramId;
use crate::state::{GraphicsState, MAX_VIEWPORTS};
use crate::tile::Targets;

/// Past this many states of one program the oldest goes, and past this many in all the cache starts again.
const MAX_FOR_PROGRAM: usize = 8;
const MAX_IN_ALL: usize = 256;

/// A graphics state, with its routines. The alignment keeps its reference count out of the lines that workers read.
#[repr(align(64))]
pub(crate) struct Prepared {
    pub program: Arc<GraphicsProgram>,
    pub front: Arc<Front>,
    pub geometry: GeometryState,
    pub pixel: Arc<PixelState>,
    pub queries: Queries,
    /// Where the backlog last put it in its list.
    pub last_index: AtomicU32,
}

/// What a state is prepared for.
pub(crate) struct Setting<'a> {
    pub engine: &'a Engine,
    pub program: &'a Arc<GraphicsProgram>,
    pub state: &'a GraphicsState,
    pub sets: &'a Sets,
    pub targets: &'a Targets,
    pub xfb: &'a Option<Arc<Xfb>>,
}

impl Prepared {
    fn new(setting: &Setting<'_>) -> Result<Arc<Self>, Error> {
        let Setting { engine, program, state, sets, targets, xfb } = *setting;
        let front = Front::new(engine, program, state, sets, xfb.clone())?;
        let pixel = PixelState::new(engine, program, state, front.output_kind(), targets, sets);
        Ok(Self::with_stages(setting, Arc::new(front), Arc::new(pixel)))
    }

    fn with_stages(setting: &Setting<'_>, front: Arc<Front>, pixel: Arc<PixelState>) -> Arc<Self> {
        let Setting { program, state, targets, .. } = *setting;
        let geometry = GeometryState::new(state, &program.layout, front.output_kind(), &targets.pass);
        let (program, queries) = (Arc::clone(program), state.queries.clone());
        Arc::new(Self { program, front, geometry, pixel, queries, last_index: AtomicU32::default() })
    }

    /// Whether the routines still fit, after other sets were bound.
    pub fn suits(&self, sets: &Sets) -> bool {
        self.front.suits(sets) && self.pixel.routines.as_ref().is_none_or(|routines| routines.suits(sets))
    }
}

struct Entry {
    state: GraphicsState,
    prepared: Arc<Prepared>,
    /// The last in which `state` was current.
    era: u64,
}

impl Entry {
    /// Whether [`Front`] and [`PixelState`] would be the same for another state of the same program.
    fn has_stages_of(&self, other: &GraphicsState) -> bool {
        let GraphicsState {
            program: _,
            viewports: _,
            scissors: _,
            viewport_count: _,
            vertex_input,
            assembly,
            rasterization,
            multisample,
            depth_stencil,
            blend,
            queries,
        } = &self.state;
        (assembly, rasterization, multisample) == (&other.assembly, &other.rasterization, &other.multisample)
            && (depth_stencil, blend, vertex_input) == (&other.depth_stencil, &other.blend, &other.vertex_input)
            && (queries.active.is_empty(), queries.statistics)
                == (other.queries.active.is_empty(), other.queries.statistics)
    }

    /// Compares the rest.
    fn has_views_and_queries_of(&self, other: &GraphicsState) -> bool {
        let (own, count) = (&self.state, other.viewport_count.clamp(1, MAX_VIEWPORTS));
        own.viewport_count == other.viewport_count
            && (&own.viewports[..count], &own.scissors[..count])
                == (&other.viewports[..count], &other.scissors[..count])
            && own.queries.active.iter().map(Arc::as_ptr).eq(other.queries.active.iter().map(Arc::as_ptr))
    }
}

/// It must be cleared when the targets or the transform feedback change.
#[derive(Default)]
pub(crate) struct RecentStates {
    by_program: FxHashMap<ProgramId, Vec<Entry>>,
    count: usize,
    /// Within an era, the program decides the whole state.
    era: u64,
}

impl RecentStates {
    pub fn clear(&mut self) {
        self.by_program.clear();
        self.count = 0;
    }

    pub fn end_era(&mut self) {
        self.era += 1;
    }

    /// What `program` has had in this era, if that suits the sets.
    #[inline]
    pub fn recall(&self, program: ProgramId, sets: &Sets) -> Option<Arc<Prepared>> {
        let is_current = |entry: &&Entry| entry.era == self.era && entry.prepared.suits(sets);
        self.by_program.get(&program)?.iter().find(is_current).map(|entry| Arc::clone(&entry.prepared))
    }

    pub fn prepare(&mut self, setting: &Setting<'_>) -> Result<Arc<Prepared>, Error> {
        let Setting { engine, program, state, sets, targets, .. } = *setting;
        if engine.settings.debug.no_fast_paths || targets.trace.is_some() {
            return Prepared::new(setting);
        } else if let Some(prepared) = self.recall(program.id, sets) {
            return Ok(prepared);
        } else if self.count == MAX_IN_ALL {
            self.clear();
        }
        let entries = self.by_program.entry(program.id).or_default();
        if let Some(entry) = entries.iter_mut().find(|entry| entry.has_stages_of(state) && entry.prepared.suits(sets)) {
            if !entry.has_views_and_queries_of(state) {
                let (own, Prepared { front, pixel, .. }) = (&mut entry.state, &*entry.prepared);
                (own.viewports, own.scissors, own.viewport_count) =
                    (state.viewports, state.scissors, state.viewport_count);
                own.queries.clone_from(&state.queries);
                entry.prepared = Prepared::with_stages(setting, Arc::clone(front), Arc::clone(pixel));
            }
            entry.era = self.era;
            return Ok(Arc::clone(&entry.prepared));
        }
        let prepared = Prepared::new(setting)?;
        if entries.len() == MAX_FOR_PROGRAM {
            entries.remove(0);
        } else {
            entries.reserve_exact(1);
            self.count += 1;
        }
        entries.push(Entry { state: state.clone(), prepared: Arc::clone(&prepared), era: self.era });
        Ok(prepared)
    }
}
