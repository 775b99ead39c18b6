//! `VkPipelineLayout`.

use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk;
use spirv_vs::Layout;

use crate::descriptor::SetLayout;
use crate::device::Device;
use crate::ffi::{Allocator, Obj, Out, Shared, Valid, field, object};
use crate::report::refuse;

pub struct PipelineLayout {
    pub sets: Vec<Shared<SetLayout>>,
    pub placement: Arc<Layout>,
}
object!(PipelineLayout, vk::PipelineLayout);

pub fn create(
    _: &Obj<Device>,
    info: &Valid<vk::PipelineLayoutCreateInfo>,
    _: Allocator,
    out: Out<vk::PipelineLayout>,
) -> VkResult<()> {
    let sets = field!(info.p_set_layouts).items(info.set_layout_count);
    if sets.len() > Layout::MAX_SETS {
        let reason = format!("a pipeline layout has {} sets, and the limit is {}", sets.len(), Layout::MAX_SETS);
        return Err(refuse(super::REFUSED, reason));
    }
    let sets: Vec<_> = sets.iter().map(|set| set.object().share()).collect();
    let placement = Arc::new(Layout { sets: sets.iter().map(|set| set.placement.clone()).collect() });
    out.write(Obj::create(PipelineLayout { sets, placement }));
    Ok(())
}
