//! The targets of one device: their numbers, overdraw maps and pictures.
#![allow(unsafe_code)]

use outcode_core::explain::{self, Overdraw};
use outcode_core::{Engine, Error, Load, Pass};
use report::{Picture, Record};
use rustc_hash::FxHashMap;
use texel::{Format, Surface};

use super::journal::Journal;

/// Only the targets that were drawn to last keep their pictures.
const MAX_CANVASES: usize = 8;

/// The address, size and format of a pass's first attachment, or of what that is resolved to.
type Identity = (u64, [u32; 2], Option<Format>);

struct Canvas {
    target: u32,
    overdraw: Overdraw,
    /// It has been drawn to in this submission.
    is_touched: bool,
    /// Where the colours of its first layer are, if they outlast the pass.
    color: Option<Surface>,
}

#[derive(Default)]
pub(super) struct Targets {
    numbers: FxHashMap<Identity, u32>,
    /// The latest is last.
    canvases: Vec<Canvas>,
    no_overdraw: Overdraw,
}

fn first_attachment(pass: &Pass) -> Option<&outcode_core::Attachment> {
    pass.colors.iter().chain([&pass.depth, &pass.stencil]).flatten().next()
}

fn identity(pass: &Pass) -> Identity {
    let Some(first) = first_attachment(pass) else { return (0, pass.area.max.map(|end| end.max(0) as u32), None) };
    let surface = first.resolve.map_or(first.surface, |resolve| resolve.surface);
    (surface.address, [surface.extent[0], surface.extent[1]], Some(surface.format))
}

impl Targets {
    /// The number of the pass's target. A new one is written to the journal.
    pub fn number(&mut self, journal: &Journal, pass: &Pass) -> u32 {
        let (address, size, format) = identity(pass);
        let number = *self.numbers.entry((address, size, format)).or_insert_with(|| {
            let number = {
                let mut progress = journal.progress();
                progress.targets += 1;
                progress.targets
            };
            let surface = first_attachment(pass).map(|first| first.surface);
            journal.write(Record::Target(report::Target {
                number,
                name: journal.name_at(address).or_else(|| journal.name_at(surface?.address)),
                format: format.map(|format| format!("{format:?}")),
                size,
                samples: surface.map_or(1, |surface| surface.samples),
            }));
            number
        });
        if first_attachment(pass).is_some_and(|first| first.load != Load::Keep) {
            self.canvases.retain(|canvas| canvas.target != number);
        }
        number
    }

    pub fn number_at(&self, address: u64) -> Option<u32> {
        self.numbers.iter().filter(|(identity, _)| identity.0 == address).map(|(_, &number)| number).max()
    }

    /// The map that a draw to this target adds to. It starts again when a pass clears the target.
    pub fn overdraw(&mut self, journal: &Journal, target: u32, pass: &Pass) -> &mut Overdraw {
        if !journal.request.pictures {
            return &mut self.no_overdraw;
        }
        let layer = if pass.view_mask == 0 { 0 } else { pass.view_mask.trailing_zeros() };
        let known = self.canvases.iter().position(|canvas| canvas.target == target);
        let overdraw =
            known.map_or_else(|| Overdraw::new(identity(pass).1, layer), |at| self.canvases.remove(at).overdraw);
        if self.canvases.len() == MAX_CANVASES {
            let target = self.canvases.remove(0).target;
            [Picture::Color { target }, Picture::Overdraw { target }]
                .into_iter()
                .for_each(|it| journal.remove_picture(it));
        }
        let color = pass.colors.iter().flatten().next().and_then(|first| {
            let surface = first.resolve.map(|resolve| resolve.surface).or(first.store.then_some(first.surface))?;
            (layer < surface.extent[2]).then(|| surface.slices(layer, 1))
        });
        self.canvases.push(Canvas { target, overdraw, is_touched: true, color });
        &mut self.canvases.last_mut().expect("one has just been pushed").overdraw
    }

    /// Saves the targets that the submission drew to.
    ///
    /// # Safety
    /// The submission is still pending, so its attachments are valid.
    pub unsafe fn save(&mut self, journal: &Journal, engine: &Engine) -> Result<(), Error> {
        for Canvas { target, overdraw, is_touched, color } in &mut self.canvases {
            if !std::mem::take(is_touched) {
                continue;
            }
            journal.write_picture(Picture::Overdraw { target: *target }, overdraw.size(), overdraw.counts());
            if let Some(surface) = color.take() {
                // SAFETY: the caller's promise.
                let (size, rows) = unsafe { explain::picture(engine, surface) }?;
                journal.write_picture(Picture::Color { target: *target }, size, &rows);
            }
        }
        Ok(())
    }
}
