//! `VkRenderPass`. Subpasses run one after another, so dependencies and layouts need nothing.

use ash::vk;

use crate::device::Device;
use crate::ffi::{Allocator, Obj, Out, Valid, field, object};

pub struct RenderPass {
    pub attachments: Vec<AttachmentOps>,
    pub subpasses: Vec<Subpass>,
}
object!(RenderPass, vk::RenderPass);

/// Each pair is for colour or depth, then for stencil.
#[derive(Clone, Copy)]
pub struct AttachmentOps {
    pub clears: [bool; 2],
    pub stores: [bool; 2],
}

/// Attachments are named by their index in the render pass.
#[derive(Default)]
pub struct Subpass {
    pub flags: vk::SubpassDescriptionFlags,
    pub view_mask: u32,
    /// With the aspects that may be read, or none if the application did not say.
    pub inputs: Vec<(Option<usize>, vk::ImageAspectFlags)>,
    pub colors: Vec<Option<usize>>,
    /// Empty, or as long as `colors`.
    pub resolves: Vec<Option<usize>>,
    pub depth_stencil: Option<usize>,
    /// With the modes for depth and for stencil.
    pub depth_stencil_resolve: Option<(usize, [vk::ResolveModeFlags; 2])>,
}

impl Subpass {
    pub fn reads_as_input(&self, attachment: usize) -> bool {
        self.inputs.iter().any(|&(input, _)| input == Some(attachment))
    }

    pub fn draws_to(&self, attachment: usize) -> bool {
        self.colors.contains(&Some(attachment)) || self.depth_stencil == Some(attachment)
    }

    pub fn uses(&self, attachment: usize) -> bool {
        self.reads_as_input(attachment)
            || self.draws_to(attachment)
            || self.resolves.contains(&Some(attachment))
            || self.depth_stencil_resolve.is_some_and(|(resolve, _)| resolve == attachment)
    }
}

fn used(attachment: u32) -> Option<usize> {
    (attachment != vk::ATTACHMENT_UNUSED).then_some(attachment as usize)
}

/// Reads the members that both versions of `VkRenderPassCreateInfo` have under the same names.
macro_rules! read_render_pass {
    ($info:ident) => {{
        let attachments = field!($info.p_attachments).values($info.attachment_count).iter().map(|attachment| {
            // What is written through one of two aliases must reach the other.
            let may_alias = attachment.flags.contains(vk::AttachmentDescriptionFlags::MAY_ALIAS);
            AttachmentOps {
                clears: [attachment.load_op, attachment.stencil_load_op].map(|op| op == vk::AttachmentLoadOp::CLEAR),
                stores: [attachment.store_op, attachment.stencil_store_op]
                    .map(|op| may_alias || op != vk::AttachmentStoreOp::DONT_CARE),
            }
        });
        let subpasses = field!($info.p_subpasses).items($info.subpass_count).iter().map(|subpass| {
            let inputs = field!(subpass.p_input_attachments).values(subpass.input_attachment_count);
            let [colors, resolves] = [field!(subpass.p_color_attachments), field!(subpass.p_resolve_attachments)]
                .map(|list| list.values(subpass.color_attachment_count).iter().map(|it| used(it.attachment)).collect());
            Subpass {
                flags: subpass.flags,
                inputs: inputs.iter().map(|input| (used(input.attachment), vk::ImageAspectFlags::empty())).collect(),
                colors,
                resolves,
                depth_stencil: field!(subpass.p_depth_stencil_attachment).get().and_then(|it| used(it.attachment)),
                ..Subpass::default()
            }
        });
        RenderPass { attachments: attachments.collect(), subpasses: subpasses.collect() }
    }};
}

pub fn create(
    _: &Obj<Device>,
    info: &Valid<vk::RenderPassCreateInfo>,
    _: Allocator,
    out: Out<vk::RenderPass>,
) -> vk::Result {
    let mut pass = read_render_pass!(info);
    if let Some(multiview) = info.next::<vk::RenderPassMultiviewCreateInfo>() {
        let view_masks = field!(multiview.p_view_masks).values(multiview.subpass_count);
        for (subpass, &view_mask) in pass.subpasses.iter_mut().zip(view_masks) {
            subpass.view_mask = view_mask;
        }
    }
    if let Some(aspects) = info.next::<vk::RenderPassInputAttachmentAspectCreateInfo>() {
        for reference in field!(aspects.p_aspect_references).values(aspects.aspect_reference_count) {
            let inputs = &mut pass.subpasses[reference.subpass as usize].inputs;
            inputs[reference.input_attachment_index as usize].1 = reference.aspect_mask;
        }
    }
    out.write(Obj::create(pass));
    vk::Result::SUCCESS
}

pub fn create2(
    _: &Obj<Device>,
    info: &Valid<vk::RenderPassCreateInfo2>,
    _: Allocator,
    out: Out<vk::RenderPass>,
) -> vk::Result {
    let mut pass = read_render_pass!(info);
    for (subpass, given) in pass.subpasses.iter_mut().zip(field!(info.p_subpasses).items(info.subpass_count)) {
        subpass.view_mask = given.view_mask;
        let references = field!(given.p_input_attachments).values(given.input_attachment_count);
        for (input, reference) in subpass.inputs.iter_mut().zip(references) {
            input.1 = reference.aspect_mask;
        }
        subpass.depth_stencil_resolve = given.next::<vk::SubpassDescriptionDepthStencilResolve>().and_then(|resolve| {
            let attachment = used(field!(resolve.p_depth_stencil_resolve_attachment).get()?.attachment)?;
            Some((attachment, [resolve.depth_resolve_mode, resolve.stencil_resolve_mode]))
        });
    }
    out.write(Obj::create(pass));
    vk::Result::SUCCESS
}

pub fn get_granularity(_: &Obj<Device>, _: &Obj<RenderPass>, out: Out<vk::Extent2D>) {
    out.write(vk::Extent2D { width: 1, height: 1 });
}
