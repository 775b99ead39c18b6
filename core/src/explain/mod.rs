//! Draws that are watched, for `outcode explain`.
//!
//! A watched draw is rendered by itself, on the queue's thread, through the plain paths and a traced fragment routine.
//! None of that changes a byte, and each shader runs once, as it would otherwise. Since one thread does it all,
//! primitives are seen in API order, and the time is that of one core.
#![allow(unsafe_code)]

mod constants;
mod footprint;
mod fragments;
mod history;
mod indices;
mod overdraw;
mod picture;
mod primitives;
mod state;

use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

pub(crate) use self::fragments::Shaded;
use self::history::History;
pub use self::overdraw::Overdraw;
pub use self::picture::{channel_value, picture};
use self::primitives::Examples;
pub(crate) use self::primitives::{Binned, Ruling};
use crate::fragment::trace::TRACE_WORDS;
use crate::tile::WaveEnd;
use crate::{Context, Draw, Error};

/// What the stages of a watched draw report to.
pub(crate) struct Trace {
    pub pixel: Option<[i32; 2]>,
    /// Where fragment routines write.
    words: Box<[AtomicU32]>,
    seen: Mutex<Seen>,
}

#[derive(Default)]
struct Seen {
    primitives: report::Primitives,
    positions: report::Positions,
    fragments: report::Fragments,
    examples: Examples,
    history: History,
    overdraw: Overdraw,
    /// The time that the watching itself has taken.
    watching: Duration,
}

impl Trace {
    pub fn words_address(&self) -> u64 {
        self.words.as_ptr() as u64
    }

    fn watch(&self, look: impl FnOnce(&mut Seen)) {
        let (start, mut seen) = (Instant::now(), self.seen.lock());
        look(&mut seen);
        seen.watching += start.elapsed();
    }
}

/// Watches the draws of one context.
pub struct Watcher(Arc<Trace>);

/// What one draw is watched for, besides its counts.
pub struct Watch<'a> {
    /// The draw is only described: conditional rendering skips it.
    pub is_skipped: bool,
    pub max_examples: usize,
    /// The draw's written fragments are added to it.
    pub overdraw: &'a mut Overdraw,
}

/// A watched draw. Only the caller knows its pass, labels and pipeline number.
pub struct Watched {
    pub draw: report::Draw,
    pub touches: Vec<report::Touch>,
    pub omitted_touches: u64,
}

impl Watcher {
    /// `pixel` is the one whose history is kept.
    pub fn new(pixel: Option<[u32; 2]>) -> Self {
        let pixel = pixel.map(|pixel| pixel.map(|coordinate| coordinate.min(i32::MAX as u32) as i32));
        let words = std::iter::repeat_with(AtomicU32::default).take(TRACE_WORDS).collect();
        Self(Arc::new(Trace { pixel, words, seen: Mutex::default() }))
    }

    /// Does what [`Context::draw`] does, and tells what came of it. Gives nothing if no program is bound.
    ///
    /// # Safety
    /// As for [`Context::draw`].
    pub unsafe fn draw(&self, context: &mut Context, draw: &Draw, watch: Watch<'_>) -> Result<Option<Watched>, Error> {
        context.render(WaveEnd::More)?;
        let overdraw = std::mem::take(watch.overdraw);
        *self.0.seen.lock() = Seen { examples: Examples::new(watch.max_examples), overdraw, ..Seen::default() };
        (context.backlog.targets.trace, context.prepared) = (Some(Arc::clone(&self.0)), None);
        // SAFETY: the caller's promise.
        let time = unsafe { render_alone(context, draw, watch.is_skipped) };
        context.backlog.targets.trace = None;
        let (prepared, seen) = (context.prepared.take(), std::mem::take(&mut *self.0.seen.lock()));
        *watch.overdraw = seen.overdraw;
        let (time, Some(prepared)) = (time?, prepared) else { return Ok(None) };

        let has_run = seen.primitives.total > 0;
        let needs_matrices = has_run && seen.fragments.written == 0;
        // SAFETY: the caller keeps valid the buffers that the program uses.
        let matrices = needs_matrices.then(|| unsafe { constants::matrices(&context.bound, &prepared.program) });
        let (touches, omitted_touches) = seen.history.finish();
        let draw = report::Draw {
            pipeline_name: prepared.program.name.get(),
            call: report::Call {
                vertices: draw.vertex_count,
                instances: draw.instance_count,
                indirect: false,
                skipped: watch.is_skipped,
            },
            state: state::describe(context, &prepared),
            primitives: seen.primitives,
            fragments: seen.fragments,
            positions: seen.positions,
            // SAFETY: the caller keeps the index buffer valid.
            indices: has_run.then(|| unsafe { indices::survey(&context.bound, &prepared.program, draw) }).flatten(),
            examples: seen.examples.finish(),
            matrices: matrices.unwrap_or_default(),
            time_ns: time.saturating_sub(seen.watching).as_nanos() as u64,
            ..report::Draw::default()
        };
        Ok(Some(Watched { draw, touches, omitted_touches }))
    }
}

/// Gives the time that the draw took, once it was compiled.
///
/// # Safety
/// As for [`Context::draw`].
unsafe fn render_alone(context: &mut Context, draw: &Draw, is_skipped: bool) -> Result<Duration, Error> {
    context.prepare()?;
    let is_empty = is_skipped || draw.vertex_count == 0 || draw.instance_count == 0;
    let Some(prepared) = context.prepared.as_ref().filter(|_| !is_empty) else { return Ok(Duration::ZERO) };
    prepared.front.compile(&context.engine, None)?;
    prepared.pixel.compile(&context.engine, &prepared.program, None)?;
    let start = Instant::now();
    // SAFETY: the caller's promise.
    unsafe { context.draw(draw) }?;
    context.render(WaveEnd::More)?;
    Ok(start.elapsed())
}
