//! The attachments of the current pass, and their planes in a tile.

use std::sync::Arc;

use lanes::Routine;
use texel::{Format, Numeric};

use super::{PLANE_BLOCKS, TileGrid};
use crate::engine::{Engine, Error};
use crate::explain::Trace;
use crate::pass::{Attachment, Load, Pass};
use crate::state::{MAX_COLOR_ATTACHMENTS, MAX_FRAMEBUFFER_SIZE, Rect};

/// Attachments are numbered with the colours first.
pub(crate) const DEPTH: usize = MAX_COLOR_ATTACHMENTS;
pub(crate) const STENCIL: usize = DEPTH + 1;
const MAX_LAYERS: u32 = 2048;

/// One bit for each attachment.
pub(crate) type AttachmentSet = u16;

/// Word `w` of sample `s` is in plane `first + s * format.words() + w`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Planes {
    pub format: Format,
    pub first: u32,
    pub samples: u32,
}

impl Planes {
    pub fn is_integer(&self) -> bool {
        matches!(self.format.numeric(), Numeric::Uint | Numeric::Sint)
    }

    pub fn all_blocks(&self) -> std::ops::Range<usize> {
        self.blocks(0).start..self.blocks(self.samples).start
    }

    /// The blocks of a tile that hold one sample.
    pub fn blocks(&self, sample: u32) -> std::ops::Range<usize> {
        let first = self.first as usize + sample as usize * self.format.words();
        first * PLANE_BLOCKS..(first + self.format.words()) * PLANE_BLOCKS
    }
}

pub(super) struct Target {
    pub attachment: Attachment,
    pub planes: Planes,
    /// The words of a clear that memory has not seen yet.
    pub clear: Option<[u32; 4]>,
    pub resolve: Option<Arc<Routine>>,
}

#[derive(Default)]
pub(crate) struct Targets {
    /// With its area and layers cut down to what every attachment has.
    pub pass: Pass,
    pub grid: TileGrid,
    pub(super) targets: [Option<Target>; STENCIL + 1],
    /// The first of the planes that take a resolved texel.
    pub(super) spare_plane: u32,
    pub(super) plane_count: u32,
    /// What draws and clears have read or written, and what they have written, since memory was last up to date.
    pub used: AttachmentSet,
    pub written: AttachmentSet,
    /// Present while one draw is rendered by itself, and watched.
    pub trace: Option<Arc<Trace>>,
}

impl Targets {
    pub fn new(pass: &Pass) -> Self {
        let mut this = Self { pass: pass.clone(), ..Self::default() };
        let mut limits = [MAX_FRAMEBUFFER_SIZE, MAX_FRAMEBUFFER_SIZE, MAX_LAYERS];
        let attachments = pass.colors.iter().chain([&pass.depth, &pass.stencil]);
        for (target, attachment) in this.targets.iter_mut().zip(attachments) {
            let Some(attachment) = *attachment else { continue };
            for surface in [attachment.surface].into_iter().chain(attachment.resolve.map(|resolve| resolve.surface)) {
                limits = [0, 1, 2].map(|axis| limits[axis].min(surface.extent[axis]));
            }
            let planes = Planes {
                format: attachment.surface.format,
                first: this.spare_plane,
                samples: attachment.surface.samples,
            };
            this.spare_plane += planes.samples * planes.format.words() as u32;
            let clear = match attachment.load {
                Load::Keep => None,
                Load::Clear(value) => Some(planes.format.pack_constant(value)),
            };
            *target = Some(Target { attachment, planes, clear, resolve: None });
        }
        this.plane_count =
            this.spare_plane + if this.set(|target| target.attachment.resolve.is_some()) == 0 { 0 } else { 4 };
        this.pass.area = pass.area.intersect(Rect::new([0, 0], [limits[0], limits[1]]));
        // Vulkan spec, `interfaces-builtin-variables-layer`: a layer beyond the count may still be drawn. With no
        // attachment there is nothing to overrun, and Zink 22 gives such passes a count of one whatever it draws.
        let layers = if this.targets.iter().all(Option::is_none) { MAX_LAYERS } else { pass.layers };
        this.pass.layers = layers.clamp(1, limits[2].max(1));
        this.pass.view_mask &= u32::MAX >> 32u32.saturating_sub(limits[2].max(1));
        this.grid = TileGrid::new(this.pass.area);
        this
    }

    pub fn planes(&self, attachment: usize) -> Option<Planes> {
        self.targets.get(attachment)?.as_ref().map(|target| target.planes)
    }

    pub fn color_count(&self) -> usize {
        self.targets[..DEPTH].iter().flatten().count()
    }

    /// The attachments that shaders may read, each with its input indices.
    pub fn inputs(&self) -> impl Iterator<Item = (u32, Planes)> {
        self.targets
            .iter()
            .flatten()
            .map(|target| (target.attachment.input_indices, target.planes))
            .filter(|(indices, _)| *indices != 0)
    }

    pub fn input_set(&self) -> AttachmentSet {
        self.set(|target| target.attachment.input_indices != 0)
    }

    /// The layers that the pass renders to.
    pub fn layers(&self) -> impl Iterator<Item = u32> + use<> {
        let mask = self.pass.view_mask;
        (0..if mask == 0 { self.pass.layers } else { 32 }).filter(move |layer| mask == 0 || mask >> layer & 1 != 0)
    }

    /// Whether a tile that nothing is drawn in still has to be visited.
    pub fn has_work_everywhere(&self, resolving: bool) -> bool {
        self.set(|target| target.clear.is_some() || (resolving && target.attachment.resolve.is_some())) != 0
    }

    pub fn prepare_resolves(&mut self, engine: &Engine) -> Result<(), Error> {
        for target in self.targets.iter_mut().flatten() {
            if let Some(resolve) = target.attachment.resolve {
                target.resolve = Some(engine.resolve_routines.get(engine, target.planes, resolve.mode)?);
            }
        }
        Ok(())
    }

    /// Notes that memory now holds everything.
    pub fn settle(&mut self) {
        self.targets.iter_mut().flatten().for_each(|target| target.clear = None);
        (self.used, self.written) = (0, 0);
    }

    pub(super) fn set(&self, test: impl Fn(&Target) -> bool) -> AttachmentSet {
        self.each(AttachmentSet::MAX).filter(|(_, target)| test(target)).fold(0, |set, (index, _)| set | 1 << index)
    }

    pub(super) fn each(&self, set: AttachmentSet) -> impl Iterator<Item = (usize, &Target)> {
        let present = self.targets.iter().enumerate().filter_map(|(index, target)| Some((index, target.as_ref()?)));
        present.filter(move |(index, _)| set >> index & 1 != 0)
    }
}
