//! Dynamic rendering, and what it shares with subpasses: starting a pass of the core, and clearing inside one.

use ash::vk::{self, ImageAspectFlags as Aspect, ResolveModeFlags};

use outcode_core::{Attachment, ClearTarget, Load, Pass, Resolve, ResolveMode};
use texel::Surface;

use super::{Executor, Recorder};
use crate::ffi::{Array, Valid, field};
use crate::image_view::Target;
use crate::pipeline::state;

#[allow(unsafe_code)]
pub fn color_words(color: vk::ClearColorValue) -> [u32; 4] {
    // SAFETY: each member of the union is four 32-bit numbers.
    unsafe { color.uint32 }
}

/// The value for one aspect, as the core takes it.
#[allow(unsafe_code)]
pub(super) fn clear_words(value: &vk::ClearValue, aspect: Aspect) -> [u32; 4] {
    // SAFETY: the aspect tells which member the application set, and all members are plain numbers.
    unsafe {
        match aspect {
            Aspect::DEPTH => [value.depth_stencil.depth.to_bits(), 0, 0, 0],
            Aspect::STENCIL => [value.depth_stencil.stencil, 0, 0, 0],
            _ => value.color.uint32,
        }
    }
}

pub(super) fn plane(target: &Target, aspect: Aspect) -> Option<Surface> {
    match aspect {
        Aspect::DEPTH => target.depth,
        Aspect::STENCIL => target.stencil,
        _ => target.color,
    }
}

pub(super) fn resolve(surface: Option<Surface>, mode: ResolveModeFlags) -> Option<Resolve> {
    let mode = match mode {
        ResolveModeFlags::AVERAGE => ResolveMode::Average,
        ResolveModeFlags::SAMPLE_ZERO => ResolveMode::SampleZero,
        ResolveModeFlags::MIN => ResolveMode::Min,
        ResolveModeFlags::MAX => ResolveMode::Max,
        _ => return None,
    };
    Some(Resolve { surface: surface?, mode })
}

pub(super) fn record_pass(recorder: &mut Recorder, pass: Pass) {
    recorder.record_change(move |executor| executor.begin_pass(&pass));
}

pub fn begin(recorder: &mut Recorder, info: &Valid<vk::RenderingInfo>) {
    // A suspended pass is stored unresolved, and the one that resumes it loads that.
    let is_resumed = info.flags.contains(vk::RenderingFlags::RESUMING);
    let is_suspended = info.flags.contains(vk::RenderingFlags::SUSPENDING);
    let attachment = |given: &Valid<vk::RenderingAttachmentInfo>, aspect| {
        let surface = plane(&field!(given.image_view).optional()?.target, aspect)?;
        let is_resolved = !is_suspended && given.resolve_mode != ResolveModeFlags::NONE;
        let resolve_view = if is_resolved { field!(given.resolve_image_view).optional() } else { None };
        let is_cleared = given.load_op == vk::AttachmentLoadOp::CLEAR && !is_resumed;
        Some(Attachment {
            surface,
            load: if is_cleared { Load::Clear(clear_words(&given.clear_value, aspect)) } else { Load::Keep },
            store: is_suspended || given.store_op != vk::AttachmentStoreOp::DONT_CARE,
            resolve: resolve(resolve_view.and_then(|view| plane(&view.target, aspect)), given.resolve_mode),
            input_indices: 0,
        })
    };
    let colors = field!(info.p_color_attachments).items(info.color_attachment_count);
    let pass = Pass {
        area: state::rect(&info.render_area),
        layers: info.layer_count,
        view_mask: info.view_mask,
        colors: std::array::from_fn(|index| attachment(colors.get(index)?, Aspect::COLOR)),
        depth: field!(info.p_depth_attachment).get().and_then(|given| attachment(given, Aspect::DEPTH)),
        stencil: field!(info.p_stencil_attachment).get().and_then(|given| attachment(given, Aspect::STENCIL)),
    };
    record_pass(recorder, pass);
}

pub fn end(recorder: &mut Recorder) {
    recorder.record(Executor::end_pass);
}

pub fn clear_attachments(
    recorder: &mut Recorder,
    attachment_count: u32,
    attachments: Array<vk::ClearAttachment>,
    rect_count: u32,
    rects: Array<vk::ClearRect>,
) {
    for attachment in attachments.values(attachment_count) {
        for aspect in crate::image::each_aspect(attachment.aspect_mask) {
            let target = match aspect {
                Aspect::DEPTH => ClearTarget::Depth,
                Aspect::STENCIL => ClearTarget::Stencil,
                _ if attachment.color_attachment == vk::ATTACHMENT_UNUSED => continue,
                _ => ClearTarget::Color(attachment.color_attachment as usize),
            };
            let value = clear_words(&attachment.clear_value, aspect);
            for &vk::ClearRect { rect, base_array_layer: first, layer_count } in rects.values(rect_count) {
                recorder.record(move |executor| {
                    if executor.bound.is_skipping {
                        return Ok(());
                    }
                    if let Some(session) = &mut executor.explain {
                        session.clear(target, value, state::rect(&rect));
                    }
                    executor.context.clear_attachment(target, value, state::rect(&rect), first..first + layer_count)
                });
            }
        }
    }
}
