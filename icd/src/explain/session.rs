//! What one queue keeps while its process is being explained.
#![allow(unsafe_code)]

use std::sync::{Arc, Weak};

use outcode_core::explain::{self, Watch, Watched, Watcher};
use outcode_core::state::Rect;
use outcode_core::{ClearTarget, Context, Draw, Engine, Error, GraphicsProgram, Load, Pass};
use report::{Attachment, Ending, Number, Picture, Record};
use rustc_hash::FxHashMap;
use texel::Surface;

use super::journal::Journal;
use super::labels::{LabelChange, LabelScope, Labels};
use super::targets::Targets;

/// A draw keeps this many example primitives, until the frame has `EXAMPLE_BUDGET` of them; and then this many.
const MAX_EXAMPLES: [usize; 2] = [1024, 2];
const EXAMPLE_BUDGET: usize = 8192;

pub struct Session {
    journal: &'static Journal,
    watcher: Watcher,
    labels: Labels,
    targets: Targets,
    /// By address, which the weak pointer keeps from being used again.
    pipelines: FxHashMap<usize, (u32, Weak<GraphicsProgram>)>,
    /// The current pass, if it is part of the frame.
    pass: Option<RecordedPass>,
    has_drawn: bool,
}

struct RecordedPass {
    pass: Pass,
    number: u32,
    target: u32,
    depth_cleared_to: Option<Number>,
}

impl RecordedPass {
    fn clear(&mut self, target: ClearTarget, words: [u32; 4]) -> Option<report::Clear> {
        let (attachment, value) = match target {
            ClearTarget::Color(index) => {
                let format = self.pass.colors.get(index)?.as_ref()?.surface.format;
                (Attachment::Color(index as u32), words.map(|bits| Number(explain::channel_value(format, bits))).into())
            }
            ClearTarget::Depth => {
                (Attachment::Depth, vec![*self.depth_cleared_to.insert(Number(f32::from_bits(words[0])))])
            }
            ClearTarget::Stencil => (Attachment::Stencil, vec![Number((words[0] as u8).into())]),
        };
        Some(report::Clear { pass: self.number, attachment, value })
    }
}

impl Session {
    /// Nothing, unless the process is being explained.
    pub fn new() -> Option<Box<Self>> {
        let journal = super::journal()?;
        Some(Box::new(Self {
            journal,
            watcher: Watcher::new(journal.request.pixel),
            labels: Labels::default(),
            targets: Targets::default(),
            pipelines: FxHashMap::default(),
            pass: None,
            has_drawn: false,
        }))
    }

    pub fn change_label(&mut self, scope: LabelScope, change: &LabelChange) {
        self.labels.change(scope, change);
    }

    pub fn begin_pass(&mut self, pass: &Pass) {
        self.pass = None;
        self.journal.end_if_full();
        if !self.journal.is_recording() {
            return;
        }
        let (number, api) = {
            let mut progress = self.journal.progress();
            progress.passes += 1;
            (progress.passes, progress.api)
        };
        let target = self.targets.number(self.journal, pass);
        let recorded = self.pass.insert(RecordedPass { pass: pass.clone(), number, target, depth_cleared_to: None });
        let colors = pass.colors.iter().enumerate().map(|(index, color)| (ClearTarget::Color(index), color));
        let attachments = colors.chain([(ClearTarget::Depth, &pass.depth), (ClearTarget::Stencil, &pass.stencil)]);
        let clears = attachments.filter_map(|(which, attachment)| match attachment.as_ref()?.load {
            Load::Clear(words) => recorded.clear(which, words),
            Load::Keep => None,
        });
        let Rect { min: [x, y], max: [right, bottom] } = pass.area;
        let (area, view_mask) = ([x, y, right.saturating_sub(x), bottom.saturating_sub(y)], pass.view_mask);
        self.journal.write(Record::Pass(report::Pass {
            number,
            target,
            api,
            area,
            view_mask,
            clears: clears.collect(),
        }));
    }

    pub fn clear(&mut self, target: ClearTarget, words: [u32; 4], rect: Rect) {
        let Some(clear) = self.pass.as_mut().and_then(|pass| pass.clear(target, words)) else { return };
        let holds = |pixel: [u32; 2]| !Rect::new(pixel.map(u32::cast_signed), [1, 1]).intersect(rect).is_empty();
        if self.journal.request.pixel.is_some_and(holds) && self.journal.is_recording() {
            self.journal.write(Record::Clear(clear));
        }
    }

    /// Does the draw, unless it is skipped, and records it if it is part of the frame. `finish` adds what only the
    /// caller knows.
    ///
    /// # Safety
    /// As for [`Context::draw`].
    pub unsafe fn draw(
        &mut self,
        context: &mut Context,
        draw: &Draw,
        is_skipped: bool,
        finish: &dyn Fn(&mut report::Draw),
    ) -> Result<(), Error> {
        self.has_drawn = true;
        self.journal.end_if_full();
        let (journal, program) = (self.journal, context.state().program.clone());
        let Some((pass, program)) = self.pass.as_ref().zip(program).filter(|_| journal.is_recording()) else {
            // SAFETY: the caller's promise.
            return if is_skipped { Ok(()) } else { unsafe { context.draw(draw) } };
        };
        let max_examples = MAX_EXAMPLES[usize::from(journal.progress().examples >= EXAMPLE_BUDGET)];
        let watch =
            Watch { is_skipped, max_examples, overdraw: self.targets.overdraw(journal, pass.target, &pass.pass) };
        // SAFETY: the caller's promise.
        let Some(watched) = unsafe { self.watcher.draw(context, draw, watch) }? else { return Ok(()) };
        let Watched { mut draw, touches, omitted_touches } = watched;

        let mut progress = journal.progress();
        (progress.draws, progress.examples) = (progress.draws + 1, progress.examples + draw.examples.len());
        let (pipeline, _) = self.pipelines.entry(Arc::as_ptr(&program).addr()).or_insert_with(|| {
            progress.pipelines += 1;
            (progress.pipelines, Arc::downgrade(&program))
        });
        drop(progress);
        (draw.pass, draw.labels, draw.pipeline) = (pass.number, self.labels.current(), *pipeline);
        if let Some(depth) = &mut draw.state.depth {
            depth.cleared_to = pass.depth_cleared_to;
        }
        finish(&mut draw);
        journal.write(Record::Draw(Box::new(draw), touches, omitted_touches));
        Ok(())
    }

    /// # Safety
    /// The submission is still pending.
    pub unsafe fn end_submission(&mut self, engine: &Engine) -> Result<(), Error> {
        if std::mem::take(&mut self.has_drawn) {
            self.labels.end_submission();
            // SAFETY: the caller's promise.
            unsafe { self.targets.save(self.journal, engine) }?;
            self.journal.count_submission();
        }
        Ok(())
    }

    /// # Safety
    /// The image is valid.
    pub unsafe fn present(&mut self, engine: &Engine, image: Surface) -> Result<(), Error> {
        if self.journal.is_recording() {
            if self.journal.request.pictures {
                // SAFETY: the caller's promise.
                let (size, rows) = unsafe { explain::picture(engine, image) }?;
                self.journal.write_picture(Picture::Presented, size, &rows);
            }
            self.journal.end(Ending::Presented(self.targets.number_at(image.address)));
        }
        self.journal.count_present();
        Ok(())
    }
}
