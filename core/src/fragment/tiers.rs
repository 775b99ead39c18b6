//! The routines of one fragment state. The first is compiled at once, and faster ones when they have proved useful.
//! All give the same bytes, so it does not matter which worker makes the change, or when.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use lanes::Routine;

use super::key::FragmentKey;
use super::pixels::Packing;
use super::routine::build;
use crate::engine::{Engine, Error};
use crate::program::GraphicsProgram;
use crate::variants::{Specialiser, Variant};

/// After this many pixels, the first routine has lost about as much time as a faster one takes to compile. Both grow
/// with the shader's length, so one figure serves for all.
const HOT_PIXELS: usize = 1 << 19;

#[derive(Default)]
struct Later {
    routine: OnceLock<Routine>,
    wanted_pixels: AtomicUsize,
}

pub(crate) struct FragmentRoutines {
    key: FragmentKey,
    /// For quads, at the executor's own width.
    first: Routine,
    /// For each packing, at [`later_width`](Self::later_width).
    later: [Later; 2],
}

impl FragmentRoutines {
    pub(super) fn new(
        program: &GraphicsProgram,
        key: &FragmentKey,
        specialiser: &mut Specialiser<'_>,
    ) -> Result<Self, Error> {
        let first = build(program, key, Packing::Quads, specialiser.engine.width(), specialiser)?;
        Ok(Self { key: key.clone(), first, later: Default::default() })
    }

    /// The best routine for quads so far, and its width.
    #[inline(always)]
    pub(super) fn quads(&self, engine: &Engine) -> (&Routine, u32) {
        self.later[Packing::Quads as usize]
            .routine
            .get()
            .map_or((&self.first, engine.width()), |routine| (routine, self.later_width()))
    }

    #[inline(always)]
    pub(super) fn later_width(&self) -> u32 {
        self.first.fastest_width()
    }
}

impl Variant<FragmentRoutines> {
    /// Notes that a later routine could have shaded `pixels`, and gives it if it is worth having by now.
    #[inline(always)]
    pub(super) fn want(
        &self,
        engine: &Engine,
        program: &GraphicsProgram,
        packing: Packing,
        pixels: usize,
    ) -> Option<&Routine> {
        self.later[packing as usize].routine.get().or_else(|| self.warm(engine, program, packing, pixels))
    }

    fn warm(&self, engine: &Engine, program: &GraphicsProgram, packing: Packing, pixels: usize) -> Option<&Routine> {
        let (later, threshold) =
            (&self.later[packing as usize], if engine.settings.debug.eager { 0 } else { HOT_PIXELS });
        let before = later.wanted_pixels.fetch_add(pixels, Ordering::Relaxed);
        if !(before..before + pixels).contains(&threshold) {
            return None;
        }
        // If there is no memory for it, the first routine goes on serving.
        let compile = || build(program, &self.key, packing, self.later_width(), &mut self.specialiser(engine));
        let routine = host::memory::attempt(compile).ok()?.ok()?;
        Some(later.routine.get_or_init(|| routine))
    }
}
