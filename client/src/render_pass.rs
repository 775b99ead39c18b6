//! Vulkan 1.0 render passes of one subpass, each with its framebuffer.

use std::rc::Rc;

use ash::vk;

use crate::error::During;
use crate::owned::{Keep, Owned};
use crate::queue::ANY_ACCESS;
use crate::{Gpu, ImageView, Result};

/// An image in a render pass, and what happens to it at either end.
#[derive(Clone)]
pub struct Attachment {
    pub view: ImageView,
    pub load: vk::AttachmentLoadOp,
    pub store: vk::AttachmentStoreOp,
    pub clear_value: vk::ClearValue,
}

impl Attachment {
    /// Keeps what the image holds.
    pub fn load(view: impl Into<ImageView>) -> Self {
        let (load, store) = (vk::AttachmentLoadOp::LOAD, vk::AttachmentStoreOp::STORE);
        Self { view: view.into(), load, store, clear_value: Default::default() }
    }

    /// Leaves the first contents undefined, for a pass that writes every pixel.
    pub fn overwrite(view: impl Into<ImageView>) -> Self {
        Self { load: vk::AttachmentLoadOp::DONT_CARE, ..Self::load(view) }
    }

    /// Starts from `clear_value`.
    pub fn clear(view: impl Into<ImageView>, clear_value: vk::ClearValue) -> Self {
        Self { load: vk::AttachmentLoadOp::CLEAR, clear_value, ..Self::load(view) }
    }

    /// Starts from one colour.
    pub fn clear_color(view: impl Into<ImageView>, float32: [f32; 4]) -> Self {
        Self::clear(view, vk::ClearValue { color: vk::ClearColorValue { float32 } })
    }

    /// Starts from one depth and stencil value.
    pub fn clear_depth_stencil(view: impl Into<ImageView>, depth: f32, stencil: u32) -> Self {
        Self::clear(view, vk::ClearValue { depth_stencil: vk::ClearDepthStencilValue { depth, stencil } })
    }

    /// The contents are not needed after the pass.
    pub fn discarded(self) -> Self {
        Self { store: vk::AttachmentStoreOp::DONT_CARE, ..self }
    }

    fn description(&self) -> vk::AttachmentDescription {
        vk::AttachmentDescription::default()
            .format(self.view.format)
            .samples(vk::SampleCountFlags::from_raw(self.view.image.desc().samples))
            .load_op(self.load)
            .store_op(self.store)
            .stencil_load_op(self.load)
            .stencil_store_op(self.store)
            .initial_layout(vk::ImageLayout::GENERAL)
            .final_layout(vk::ImageLayout::GENERAL)
    }
}

/// The attachments of a pass, which has the size, layers and samples of the first.
#[derive(Clone, Default)]
pub struct RenderPassDesc {
    pub colors: Vec<Attachment>,
    pub depth_stencil: Option<Attachment>,
    /// Empty, or where each of `colors` is resolved to.
    pub resolves: Vec<ImageView>,
    /// The size of a pass with no attachments.
    pub empty_extent: vk::Extent2D,
}

impl RenderPassDesc {
    /// One colour attachment.
    pub fn color(color: Attachment) -> Self {
        Self { colors: vec![color], ..Self::default() }
    }

    /// One colour attachment and a depth or stencil attachment.
    pub fn color_depth(color: Attachment, depth_stencil: Attachment) -> Self {
        Self { depth_stencil: Some(depth_stencil), ..Self::color(color) }
    }
}

/// A render pass with its framebuffer. It is ordered after all earlier commands and before all later ones.
#[derive(Clone)]
pub struct RenderPass {
    handle: vk::RenderPass,
    pub(crate) framebuffer: Rc<Owned<vk::Framebuffer>>,
    pub(crate) clear_values: Vec<vk::ClearValue>,
    pub(crate) color_count: usize,
    pub(crate) samples: u32,
    extent: vk::Extent2D,
}

impl RenderPass {
    /// The raw handle.
    pub fn raw(&self) -> vk::RenderPass {
        self.handle
    }

    /// The whole framebuffer.
    pub fn area(&self) -> vk::Rect2D {
        self.extent.into()
    }

    /// The viewport that fills the framebuffer, with depths from 0 to 1.
    pub fn viewport(&self) -> vk::Viewport {
        vk::Viewport::default().width(self.extent.width as f32).height(self.extent.height as f32).max_depth(1.0)
    }
}

fn full_dependency(src_subpass: u32, dst_subpass: u32) -> vk::SubpassDependency {
    let stages = |subpass| match subpass {
        vk::SUBPASS_EXTERNAL => vk::PipelineStageFlags::ALL_COMMANDS,
        _ => vk::PipelineStageFlags::ALL_GRAPHICS,
    };
    vk::SubpassDependency::default()
        .src_subpass(src_subpass)
        .dst_subpass(dst_subpass)
        .src_stage_mask(stages(src_subpass))
        .dst_stage_mask(stages(dst_subpass))
        .src_access_mask(vk::AccessFlags::MEMORY_WRITE)
        .dst_access_mask(ANY_ACCESS)
}

impl Gpu {
    /// A render pass and its framebuffer.
    pub fn render_pass(&self, desc: &RenderPassDesc) -> Result<RenderPass> {
        let resolves: Vec<_> = desc.resolves.iter().cloned().map(Attachment::overwrite).collect();
        let attachments: Vec<_> = desc.colors.iter().chain(&resolves).chain(&desc.depth_stencil).collect();
        let references: Vec<_> = (0..attachments.len() as u32)
            .map(|attachment| vk::AttachmentReference { attachment, layout: vk::ImageLayout::GENERAL })
            .collect();
        let (color_references, rest) = references.split_at(desc.colors.len());
        let (resolve_references, depth_reference) = rest.split_at(resolves.len());
        let mut subpass = vk::SubpassDescription::default().color_attachments(color_references);
        if !resolves.is_empty() {
            assert_eq!(resolves.len(), desc.colors.len(), "resolve every colour attachment or none");
            subpass = subpass.resolve_attachments(resolve_references);
        }
        if let Some(reference) = depth_reference.first() {
            subpass = subpass.depth_stencil_attachment(reference);
        }
        let descriptions: Vec<_> = attachments.iter().map(|attachment| attachment.description()).collect();
        let dependencies = [full_dependency(vk::SUBPASS_EXTERNAL, 0), full_dependency(0, vk::SUBPASS_EXTERNAL)];
        let info = vk::RenderPassCreateInfo::default()
            .attachments(&descriptions)
            .subpasses(std::slice::from_ref(&subpass))
            .dependencies(&dependencies);
        // SAFETY: the create info and all that it points to outlive the call.
        let handle = unsafe { self.device().create_render_pass(&info, None) }.during("vkCreateRenderPass")?;
        let mut uses: Vec<Keep> = vec![Owned::new(self, handle, ash::Device::destroy_render_pass, vec![])];

        let mut views = Vec::new();
        for attachment in &attachments {
            let view = attachment.view.create()?;
            views.push(view.handle);
            uses.push(view);
        }
        let (extent, layers, samples) = attachments.first().map_or((desc.empty_extent, 1, 1), |first| {
            let (image, range) = (first.view.image.desc(), first.view.range);
            let vk::Extent3D { width, height, .. } = image.extent(range.base_mip_level);
            (vk::Extent2D { width, height }, range.layer_count, image.samples)
        });
        let info = vk::FramebufferCreateInfo::default()
            .render_pass(handle)
            .attachments(&views)
            .width(extent.width)
            .height(extent.height)
            .layers(layers);
        // SAFETY: the pass and the views are live, and the framebuffer keeps them so.
        let framebuffer = unsafe { self.device().create_framebuffer(&info, None) }.during("vkCreateFramebuffer")?;
        Ok(RenderPass {
            handle,
            framebuffer: Owned::new(self, framebuffer, ash::Device::destroy_framebuffer, uses),
            clear_values: attachments.iter().map(|attachment| attachment.clear_value).collect(),
            color_count: desc.colors.len(),
            samples,
            extent,
        })
    }
}
