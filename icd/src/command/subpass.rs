//! Render pass instances. Each subpass becomes a pass of the core, with memory in between.

use ash::vk::{self, ImageAspectFlags as Aspect, ResolveModeFlags, SubpassDescriptionFlags as Flags};
use outcode_core::state::Rect;
use outcode_core::transfer::Corner;
use outcode_core::{Attachment, Load, Pass};
use texel::{Numeric, Surface};

use super::rendering::{self, clear_words, plane};
use super::{Recorder, transfer};
use crate::ffi::{Shared, Valid, field};
use crate::framebuffer::targets_of;
use crate::image_view::Target;
use crate::pipeline::state;
use crate::render_pass::{RenderPass, Subpass};

const ASPECTS: [Aspect; 3] = [Aspect::COLOR, Aspect::DEPTH, Aspect::STENCIL];

pub(super) struct RenderPassInstance {
    pass: Shared<RenderPass>,
    targets: Vec<Target>,
    clear_values: Vec<vk::ClearValue>,
    area: Rect,
    layers: u32,
    subpass_index: usize,
}

/// Without multiview, all the layers together count as the one view.
fn views(subpass: &Subpass) -> u32 {
    subpass.view_mask.max(1)
}

/// The index into `AttachmentOps`' pairs.
fn ops_index(aspect: Aspect) -> usize {
    usize::from(aspect == Aspect::STENCIL)
}

impl RenderPassInstance {
    fn subpass(&self) -> &Subpass {
        &self.pass.subpasses[self.subpass_index]
    }

    /// The views for which this subpass is the attachment's first use, which is where its load operation happens.
    fn fresh_views(&self, attachment: usize) -> u32 {
        let earlier = self.pass.subpasses[..self.subpass_index].iter().filter(|earlier| earlier.uses(attachment));
        earlier.fold(views(self.subpass()), |fresh, earlier| fresh & !views(earlier))
    }

    fn clear_value(&self, attachment: usize, aspect: Aspect) -> Option<[u32; 4]> {
        let is_cleared = self.pass.attachments[attachment].clears[ops_index(aspect)];
        self.clear_values.get(attachment).filter(|_| is_cleared).map(|value| clear_words(value, aspect))
    }

    /// Whether the core's pass can do the clearing: it draws to all the views to be cleared, and no shader can look
    /// at the attachment's memory first.
    fn clears_in_pass(&self, attachment: usize) -> bool {
        let subpass = self.subpass();
        let is_only_drawn = subpass.draws_to(attachment) && !subpass.reads_as_input(attachment);
        is_only_drawn && self.fresh_views(attachment) == views(subpass)
    }

    /// The load operations that the core's pass cannot do. A colour resolve overwrites the whole area anyway.
    fn record_other_clears(&self, recorder: &mut Recorder) {
        let subpass = self.subpass();
        let needs_clear = |&attachment: &usize| {
            let is_overwritten = subpass.resolves.contains(&Some(attachment)) && !subpass.reads_as_input(attachment);
            subpass.uses(attachment) && !self.clears_in_pass(attachment) && !is_overwritten
        };
        for attachment in (0..self.targets.len()).filter(needs_clear) {
            for aspect in ASPECTS {
                let surface = plane(&self.targets[attachment], aspect);
                let Some((surface, value)) = surface.zip(self.clear_value(attachment, aspect)) else { continue };
                let layers = if subpass.view_mask == 0 { self.layers } else { 1 };
                let [x, y] = self.area.min.map(|start| start as u32);
                let [width, height] = [0, 1].map(|axis| self.area.max[axis].abs_diff(self.area.min[axis]));
                let fresh = self.fresh_views(attachment);
                for view in (0..u32::BITS).filter(|view| fresh >> view & 1 != 0) {
                    let corner = Corner { surface, offset: [x, y, view] };
                    transfer::record_clear(recorder, corner, [width, height, layers], value);
                }
            }
        }
    }

    /// The input attachments that are this aspect of this attachment. If one may be either depth or stencil, the
    /// shader reads it through its descriptor, which is right unless rasterisation order is asked for.
    fn input_indices(&self, attachment: usize, aspect: Aspect) -> u32 {
        let subpass = self.subpass();
        let (other, ordered) = match aspect {
            Aspect::DEPTH => (Aspect::STENCIL, Flags::RASTERIZATION_ORDER_ATTACHMENT_DEPTH_ACCESS_EXT),
            _ => (Aspect::DEPTH, Flags::RASTERIZATION_ORDER_ATTACHMENT_STENCIL_ACCESS_EXT),
        };
        let is_certain = plane(&self.targets[attachment], other).is_none() || subpass.flags.contains(ordered);
        let reads = |&(input, aspects): &(Option<usize>, Aspect)| {
            let may_read = aspects.is_empty() || aspects.contains(aspect);
            input == Some(attachment) && (aspect == Aspect::COLOR || aspects == aspect || (may_read && is_certain))
        };
        subpass.inputs.iter().take(u32::BITS as usize).rev().fold(0, |bits, input| bits << 1 | u32::from(reads(input)))
    }

    fn attachment(
        &self,
        attachment: usize,
        aspect: Aspect,
        resolve: impl FnOnce(&Surface) -> Option<(usize, ResolveModeFlags)>,
    ) -> Option<Attachment> {
        let surface = plane(&self.targets[attachment], aspect)?;
        let clear = self.clear_value(attachment, aspect).filter(|_| self.clears_in_pass(attachment));
        let is_read_later = self.pass.subpasses[self.subpass_index + 1..].iter().any(|later| later.uses(attachment));
        Some(Attachment {
            surface,
            load: clear.map_or(Load::Keep, Load::Clear),
            store: is_read_later || self.pass.attachments[attachment].stores[ops_index(aspect)],
            resolve: resolve(&surface)
                .and_then(|(to, mode)| rendering::resolve(plane(&self.targets[to], aspect), mode)),
            input_indices: self.input_indices(attachment, aspect),
        })
    }

    fn core_pass(&self) -> Pass {
        let subpass = self.subpass();
        let color = |index: usize| {
            self.attachment((*subpass.colors.get(index)?)?, Aspect::COLOR, |surface| {
                let is_integer = matches!(surface.format.numeric(), Numeric::Uint | Numeric::Sint);
                let mode = if is_integer { ResolveModeFlags::SAMPLE_ZERO } else { ResolveModeFlags::AVERAGE };
                Some(((*subpass.resolves.get(index)?)?, mode))
            })
        };
        let [depth, stencil] = [Aspect::DEPTH, Aspect::STENCIL].map(|aspect| {
            let resolve = subpass.depth_stencil_resolve.map(|(to, modes)| (to, modes[ops_index(aspect)]));
            self.attachment(subpass.depth_stencil?, aspect, |_| resolve)
        });
        let (area, layers, view_mask) = (self.area, self.layers, subpass.view_mask);
        Pass { area, layers, view_mask, colors: std::array::from_fn(color), depth, stencil }
    }

    fn start_subpass(self, recorder: &mut Recorder) {
        self.record_other_clears(recorder);
        rendering::record_pass(recorder, self.core_pass());
        recorder.render_pass = Some(self);
    }
}

/// Whether the contents are inline or in secondary command buffers makes no difference.
pub fn begin(recorder: &mut Recorder, info: &Valid<vk::RenderPassBeginInfo>, _: vk::SubpassContents) {
    let framebuffer = field!(info.framebuffer).object();
    let targets = match info.next::<vk::RenderPassAttachmentBeginInfo>().filter(|it| it.attachment_count > 0) {
        Some(imageless) => targets_of(field!(imageless.p_attachments).items(imageless.attachment_count)),
        None => framebuffer.targets.clone(),
    };
    let pass = field!(info.render_pass).object().share();
    let last_cleared = pass.attachments.iter().rposition(|ops| ops.clears.contains(&true));
    let value_count = info.clear_value_count.min(last_cleared.map_or(0, |last| last as u32 + 1));
    let clear_values = field!(info.p_clear_values).values(value_count).to_vec();
    let (area, layers) = (state::rect(&info.render_area), framebuffer.layers);
    RenderPassInstance { pass, targets, clear_values, area, layers, subpass_index: 0 }.start_subpass(recorder);
}

pub fn begin2(recorder: &mut Recorder, info: &Valid<vk::RenderPassBeginInfo>, subpass: &Valid<vk::SubpassBeginInfo>) {
    begin(recorder, info, subpass.contents);
}

pub fn next(recorder: &mut Recorder, _: vk::SubpassContents) {
    let mut instance = recorder.render_pass.take().expect("VUID-vkCmdNextSubpass-renderpass");
    rendering::end(recorder);
    instance.subpass_index += 1;
    instance.start_subpass(recorder);
}

pub fn next2(recorder: &mut Recorder, info: &Valid<vk::SubpassBeginInfo>, _: &Valid<vk::SubpassEndInfo>) {
    next(recorder, info.contents);
}

pub fn end(recorder: &mut Recorder) {
    recorder.render_pass = None;
    rendering::end(recorder);
}

pub fn end2(recorder: &mut Recorder, _: &Valid<vk::SubpassEndInfo>) {
    end(recorder);
}
