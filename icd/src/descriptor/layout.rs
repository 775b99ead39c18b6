//! `VkDescriptorSetLayout`.

use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk::{self, DescriptorType};
use spirv_vs::{Binding, BindingKind};

use crate::device::Device;
use crate::ffi::{Allocator, Obj, Out, Shared, Valid, field, object};
use crate::report::refuse;
use crate::sampler::Sampler;
use crate::tables::limits;

pub const DESCRIPTOR_BYTES: usize = size_of::<texel::Descriptor>();
const HEADER_BYTES: usize = spirv_vs::SetLayout::HEADER_BYTES as usize;
/// Room for a full set with all its inline blocks, and far below the 2^31 that offsets must not reach.
const MAX_SET_BYTES: usize = 2 * limits::SET_DESCRIPTORS as usize * DESCRIPTOR_BYTES;

pub struct SetLayout {
    pub placement: Arc<spirv_vs::SetLayout>,
    /// For each binding of `placement`; empty unless its samplers are immutable.
    pub immutable_samplers: Vec<Vec<Shared<Sampler>>>,
    pub dynamic_offsets: usize,
}
object!(SetLayout, vk::DescriptorSetLayout);

pub fn element_bytes(binding: &Binding) -> usize {
    if binding.kind == BindingKind::InlineBytes { 1 } else { DESCRIPTOR_BYTES }
}

fn end_bytes(binding: &Binding, count: u32) -> usize {
    (binding.offset_bytes as usize + count as usize * element_bytes(binding)).next_multiple_of(DESCRIPTOR_BYTES)
}

impl SetLayout {
    /// `None` if it is past the limits.
    fn new(info: &Valid<vk::DescriptorSetLayoutCreateInfo>) -> Option<Self> {
        let flags = info.next::<vk::DescriptorSetLayoutBindingFlagsCreateInfo>();
        let flags = flags.map_or(&[][..], |flags| field!(flags.p_binding_flags).values(flags.binding_count));
        let mut sorted: Vec<_> = field!(info.p_bindings).items(info.binding_count).iter().enumerate().collect();
        sorted.sort_by_key(|(_, given)| given.binding);

        let (mut bindings, mut immutable_samplers) = (Vec::new(), Vec::new());
        let (mut size_bytes, mut dynamic_offsets) = (HEADER_BYTES, 0);
        for (position, given) in sorted {
            let count = given.descriptor_count;
            let kind = match given.descriptor_type {
                DescriptorType::INLINE_UNIFORM_BLOCK => BindingKind::InlineBytes,
                DescriptorType::UNIFORM_BUFFER_DYNAMIC | DescriptorType::STORAGE_BUFFER_DYNAMIC => {
                    let first_offset = dynamic_offsets as u32;
                    dynamic_offsets += count as usize;
                    BindingKind::DynamicBuffers { first_offset }
                }
                _ => BindingKind::Descriptors,
            };
            let variable = vk::DescriptorBindingFlags::VARIABLE_DESCRIPTOR_COUNT;
            let variable_count = flags.get(position).is_some_and(|flags| flags.contains(variable));
            let binding =
                Binding { binding: given.binding, kind, offset_bytes: size_bytes as u32, count, variable_count };
            size_bytes = end_bytes(&binding, count);
            if size_bytes > MAX_SET_BYTES || dynamic_offsets > spirv_vs::Layout::MAX_DYNAMIC_OFFSETS_PER_SET {
                return None;
            }
            let has_samplers =
                matches!(given.descriptor_type, DescriptorType::SAMPLER | DescriptorType::COMBINED_IMAGE_SAMPLER);
            let samplers = field!(given.p_immutable_samplers).items(if has_samplers { count } else { 0 });
            immutable_samplers.push(samplers.iter().map(|sampler| sampler.object().share()).collect());
            bindings.push(binding);
        }
        Some(Self { placement: Arc::new(spirv_vs::SetLayout { bindings }), immutable_samplers, dynamic_offsets })
    }

    /// The size of a set. Only the last binding may have a variable count.
    pub fn size_bytes(&self, variable_count: u32) -> usize {
        self.placement.bindings.last().map_or(HEADER_BYTES, |last| {
            end_bytes(last, if last.variable_count { variable_count.min(last.count) } else { last.count })
        })
    }

    /// The byte offset of each element from this one on, and whether its sampler is immutable. Vulkan spec,
    /// `descriptorsets-updates-consecutive`: an update runs on into the following bindings.
    pub fn elements(&self, binding: u32, first_element: u32) -> impl Iterator<Item = (usize, bool)> {
        let first = self.placement.bindings.partition_point(|earlier| earlier.binding < binding);
        let bindings = self.placement.bindings[first..].iter().zip(&self.immutable_samplers[first..]);
        let mut to_skip = first_element;
        bindings.flat_map(move |(binding, samplers)| {
            let start = to_skip.min(binding.count);
            to_skip -= start;
            let offset = |element: u32| binding.offset_bytes as usize + element as usize * element_bytes(binding);
            (start..binding.count).map(move |element| (offset(element), !samplers.is_empty()))
        })
    }
}

pub fn create(
    _: &Obj<Device>,
    info: &Valid<vk::DescriptorSetLayoutCreateInfo>,
    _: Allocator,
    out: Out<vk::DescriptorSetLayout>,
) -> VkResult<()> {
    let too_large = || refuse(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY, "a descriptor set layout is past the limits");
    out.write(Obj::create(SetLayout::new(info).ok_or_else(too_large)?));
    Ok(())
}

pub fn get_support(
    _: &Obj<Device>,
    info: &Valid<vk::DescriptorSetLayoutCreateInfo>,
    out: &mut Valid<vk::DescriptorSetLayoutSupport>,
) {
    let layout = SetLayout::new(info);
    out.supported = layout.is_some().into();
    if let Some(support) = out.next_mut::<vk::DescriptorSetVariableDescriptorCountLayoutSupport>() {
        let last = layout.and_then(|layout| layout.placement.bindings.last().copied());
        support.max_variable_descriptor_count = match last.filter(|last| last.variable_count) {
            Some(last) if last.kind == BindingKind::InlineBytes => limits::INLINE_BLOCK_BYTES,
            Some(last) => ((MAX_SET_BYTES - last.offset_bytes as usize) / DESCRIPTOR_BYTES) as u32,
            None => 0,
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_update_runs_on_past_empty_bindings() {
        let binding = |binding, offset_bytes, count| Binding {
            binding,
            kind: BindingKind::Descriptors,
            offset_bytes,
            count,
            variable_count: false,
        };
        let bindings = vec![binding(0, 64, 1), binding(2, 96, 2), binding(3, 160, 0), binding(7, 160, 2)];
        let placement = Arc::new(spirv_vs::SetLayout { bindings });
        let layout = SetLayout { placement, immutable_samplers: vec![Vec::new(); 4], dynamic_offsets: 0 };
        let offsets = |element| layout.elements(2, element).map(|(offset, _)| offset).collect::<Vec<_>>();
        assert_eq!(offsets(1), [128, 160, 192]);
        assert_eq!(offsets(3), [192]);
        assert_eq!(layout.size_bytes(0), 224);
    }
}
