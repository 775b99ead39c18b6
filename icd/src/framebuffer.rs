//! `VkFramebuffer`.

use ash::vk;

use crate::device::Device;
use crate::ffi::{Allocator, Obj, Out, Valid, field, object};
use crate::image_view::Target;

pub struct Framebuffer {
    /// Empty if the framebuffer is imageless.
    pub targets: Vec<Target>,
    pub layers: u32,
}
object!(Framebuffer, vk::Framebuffer);

pub fn targets_of(views: &[Valid<vk::ImageView>]) -> Vec<Target> {
    views.iter().map(|view| view.optional().map(|view| view.target).unwrap_or_default()).collect()
}

pub fn create(
    _: &Obj<Device>,
    info: &Valid<vk::FramebufferCreateInfo>,
    _: Allocator,
    out: Out<vk::Framebuffer>,
) -> vk::Result {
    let count = if info.flags.contains(vk::FramebufferCreateFlags::IMAGELESS) { 0 } else { info.attachment_count };
    let targets = targets_of(field!(info.p_attachments).items(count));
    out.write(Obj::create(Framebuffer { targets, layers: info.layers }));
    vk::Result::SUCCESS
}
