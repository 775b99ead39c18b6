//! The extensions, apart from those of the window systems.

use std::ffi::{CStr, c_char};

use ash::prelude::VkResult;
use ash::vk;

use super::version;
use crate::ffi::{Array, Out};
use crate::report::refuse;
use crate::wsi;

#[derive(Clone, Copy)]
pub struct Extension {
    pub name: &'static str,
    pub revision: u32,
}

impl Extension {
    pub const fn new(name: &'static str, revision: u32) -> Self {
        Self { name, revision }
    }
}

const INSTANCE: &[Extension] = &[
    Extension::new("VK_EXT_debug_utils", 2),
    Extension::new("VK_KHR_device_group_creation", 1),
    Extension::new("VK_KHR_external_fence_capabilities", 1),
    Extension::new("VK_KHR_external_memory_capabilities", 1),
    Extension::new("VK_KHR_external_semaphore_capabilities", 1),
    Extension::new("VK_KHR_get_physical_device_properties2", 2),
];

const DEVICE: &[Extension] = &[
    Extension::new("VK_ARM_rasterization_order_attachment_access", 1),
    Extension::new("VK_EXT_4444_formats", 1),
    Extension::new("VK_EXT_attachment_feedback_loop_layout", 2),
    Extension::new("VK_EXT_border_color_swizzle", 1),
    Extension::new("VK_EXT_calibrated_timestamps", 2),
    Extension::new("VK_EXT_color_write_enable", 1),
    Extension::new("VK_EXT_conditional_rendering", 2),
    Extension::new("VK_EXT_custom_border_color", 12),
    Extension::new("VK_EXT_depth_clamp_zero_one", 1),
    Extension::new("VK_EXT_depth_clip_control", 1),
    Extension::new("VK_EXT_depth_clip_enable", 1),
    Extension::new("VK_EXT_depth_range_unrestricted", 1),
    Extension::new("VK_EXT_descriptor_indexing", 2),
    Extension::new("VK_EXT_extended_dynamic_state", 1),
    Extension::new("VK_EXT_extended_dynamic_state2", 1),
    Extension::new("VK_EXT_extended_dynamic_state3", 2),
    Extension::new("VK_EXT_external_memory_host", 1),
    Extension::new("VK_EXT_host_query_reset", 1),
    Extension::new("VK_EXT_image_2d_view_of_3d", 1),
    Extension::new("VK_EXT_image_robustness", 1),
    Extension::new("VK_EXT_index_type_uint8", 1),
    Extension::new("VK_EXT_inline_uniform_block", 1),
    Extension::new("VK_EXT_line_rasterization", 1),
    Extension::new("VK_EXT_load_store_op_none", 1),
    Extension::new("VK_EXT_memory_budget", 1),
    Extension::new("VK_EXT_multi_draw", 1),
    Extension::new("VK_EXT_mutable_descriptor_type", 1),
    Extension::new("VK_EXT_non_seamless_cube_map", 1),
    Extension::new("VK_EXT_pipeline_creation_cache_control", 3),
    Extension::new("VK_EXT_pipeline_creation_feedback", 1),
    Extension::new("VK_EXT_primitive_topology_list_restart", 1),
    Extension::new("VK_EXT_primitives_generated_query", 1),
    Extension::new("VK_EXT_private_data", 1),
    Extension::new("VK_EXT_provoking_vertex", 1),
    Extension::new("VK_EXT_rasterization_order_attachment_access", 1),
    Extension::new("VK_EXT_robustness2", 1),
    Extension::new("VK_EXT_sampler_filter_minmax", 2),
    Extension::new("VK_EXT_scalar_block_layout", 1),
    Extension::new("VK_EXT_separate_stencil_usage", 1),
    Extension::new("VK_EXT_shader_atomic_float", 1),
    Extension::new("VK_EXT_shader_demote_to_helper_invocation", 1),
    Extension::new("VK_EXT_shader_stencil_export", 1),
    Extension::new("VK_EXT_shader_subgroup_ballot", 1),
    Extension::new("VK_EXT_shader_subgroup_vote", 1),
    Extension::new("VK_EXT_shader_viewport_index_layer", 1),
    Extension::new("VK_EXT_subgroup_size_control", 2),
    Extension::new("VK_EXT_texel_buffer_alignment", 1),
    Extension::new("VK_EXT_tooling_info", 1),
    Extension::new("VK_EXT_transform_feedback", 1),
    Extension::new("VK_EXT_vertex_attribute_divisor", 3),
    Extension::new("VK_EXT_vertex_input_dynamic_state", 2),
    Extension::new("VK_EXT_ycbcr_2plane_444_formats", 1),
    Extension::new("VK_GOOGLE_decorate_string", 1),
    Extension::new("VK_GOOGLE_hlsl_functionality1", 1),
    Extension::new("VK_KHR_16bit_storage", 1),
    Extension::new("VK_KHR_8bit_storage", 1),
    Extension::new("VK_KHR_bind_memory2", 1),
    Extension::new("VK_KHR_buffer_device_address", 1),
    Extension::new("VK_KHR_copy_commands2", 1),
    Extension::new("VK_KHR_create_renderpass2", 1),
    Extension::new("VK_KHR_dedicated_allocation", 3),
    Extension::new("VK_KHR_depth_stencil_resolve", 1),
    Extension::new("VK_KHR_descriptor_update_template", 1),
    Extension::new("VK_KHR_device_group", 4),
    Extension::new("VK_KHR_draw_indirect_count", 1),
    Extension::new("VK_KHR_driver_properties", 1),
    Extension::new("VK_KHR_dynamic_rendering", 1),
    Extension::new("VK_KHR_external_fence", 1),
    Extension::new("VK_KHR_external_memory", 1),
    Extension::new("VK_KHR_external_semaphore", 1),
    Extension::new("VK_KHR_format_feature_flags2", 2),
    Extension::new("VK_KHR_get_memory_requirements2", 1),
    Extension::new("VK_KHR_image_format_list", 1),
    Extension::new("VK_KHR_imageless_framebuffer", 1),
    Extension::new("VK_KHR_maintenance1", 2),
    Extension::new("VK_KHR_maintenance2", 1),
    Extension::new("VK_KHR_maintenance3", 1),
    Extension::new("VK_KHR_maintenance4", 2),
    Extension::new("VK_KHR_multiview", 1),
    Extension::new("VK_KHR_push_descriptor", 2),
    Extension::new("VK_KHR_relaxed_block_layout", 1),
    Extension::new("VK_KHR_sampler_mirror_clamp_to_edge", 3),
    Extension::new("VK_KHR_sampler_ycbcr_conversion", 14),
    Extension::new("VK_KHR_separate_depth_stencil_layouts", 1),
    Extension::new("VK_KHR_shader_atomic_int64", 1),
    Extension::new("VK_KHR_shader_clock", 1),
    Extension::new("VK_KHR_shader_draw_parameters", 1),
    Extension::new("VK_KHR_shader_float16_int8", 1),
    Extension::new("VK_KHR_shader_float_controls", 4),
    Extension::new("VK_KHR_shader_integer_dot_product", 1),
    Extension::new("VK_KHR_shader_non_semantic_info", 1),
    Extension::new("VK_KHR_shader_subgroup_extended_types", 1),
    Extension::new("VK_KHR_shader_subgroup_uniform_control_flow", 1),
    Extension::new("VK_KHR_shader_terminate_invocation", 1),
    Extension::new("VK_KHR_spirv_1_4", 1),
    Extension::new("VK_KHR_storage_buffer_storage_class", 1),
    Extension::new("VK_KHR_synchronization2", 1),
    Extension::new("VK_KHR_timeline_semaphore", 2),
    Extension::new("VK_KHR_uniform_buffer_standard_layout", 1),
    Extension::new("VK_KHR_variable_pointers", 1),
    Extension::new("VK_KHR_vulkan_memory_model", 3),
    Extension::new("VK_KHR_workgroup_memory_explicit_layout", 1),
    Extension::new("VK_KHR_zero_initialize_workgroup_memory", 1),
];

pub fn instance() -> impl Iterator<Item = Extension> {
    INSTANCE.iter().chain(wsi::INSTANCE_EXTENSIONS).copied()
}

/// Below Vulkan 1.2 the device states no conformance version at all. wgpu hides a device that states 0.0.0.0, and
/// only Khronos gives out other versions.
pub fn device() -> impl Iterator<Item = Extension> {
    let is_offered = |extension: &Extension| extension.name != "VK_KHR_driver_properties" || version::minor() >= 2;
    DEVICE.iter().chain(wsi::DEVICE_EXTENSIONS).copied().filter(is_offered)
}

/// Text in a fixed-size C array.
pub fn c_text<const SIZE: usize>(text: &str) -> [c_char; SIZE] {
    assert!(text.len() < SIZE);
    std::array::from_fn(|index| text.as_bytes().get(index).map_or(0, |&byte| byte as c_char))
}

pub fn enumerate(
    extensions: impl Iterator<Item = Extension>,
    layer: &CStr,
    count: &mut u32,
    out: &Out<vk::ExtensionProperties>,
) -> vk::Result {
    if !layer.is_empty() {
        return vk::Result::ERROR_LAYER_NOT_PRESENT;
    }
    let describe =
        |it: Extension| vk::ExtensionProperties { extension_name: c_text(it.name), spec_version: it.revision };
    out.enumerate(count, &extensions.map(describe).collect::<Vec<_>>())
}

/// The extensions that an instance or a device was made with.
pub struct Enabled(Vec<&'static str>);

impl Enabled {
    pub fn new(names: &[Array<c_char>], offered: impl Iterator<Item = Extension>) -> VkResult<Self> {
        let offered: Vec<_> = offered.map(|extension| extension.name).collect();
        let find = |name: &Array<c_char>| {
            let name = name.string().to_string_lossy();
            offered.iter().copied().find(|&known| known == name).ok_or_else(|| {
                refuse(vk::Result::ERROR_EXTENSION_NOT_PRESENT, format_args!("extension {name} is not supported"))
            })
        };
        names.iter().map(find).collect::<VkResult<_>>().map(Self)
    }

    pub fn add(&mut self, name: &'static str) {
        self.0.push(name);
    }

    pub fn contains(&self, name: &str) -> bool {
        self.0.contains(&name)
    }
}
