//! The features. Enabling one changes nothing: the driver always behaves as if all were on.
#![allow(unsafe_code)]

use std::mem::offset_of;

use ash::prelude::VkResult;
use ash::vk::{self, TaggedStructure};

use crate::ffi::{Valid, field};
use crate::report::refuse;

pub struct Feature {
    member: &'static str,
    pub is_supported: bool,
}

/// Features, and the structures that hold them.
struct Group {
    features: &'static [Feature],
    /// With the offset of each feature's `VkBool32`.
    structures: &'static [(vk::StructureType, &'static [usize])],
}

/// A `!` marks a feature that is not supported.
macro_rules! features {
    ([$($done:expr),*]) => { &[$($done),*] };
    ([$($done:expr),*] !$member:ident $(, $($rest:tt)*)?) => {
        features!([$($done,)* Feature { member: stringify!($member), is_supported: false }] $($($rest)*)?)
    };
    ([$($done:expr),*] $member:ident $(, $($rest:tt)*)?) => {
        features!([$($done,)* Feature { member: stringify!($member), is_supported: true }] $($($rest)*)?)
    };
}

macro_rules! offsets {
    ($structure:ident { $($(!)? $member:ident),* }) => { &[$(offset_of!(vk::$structure, $member)),*] };
}

macro_rules! list {
    ({ $($members:tt)* }) => { features!([] $($members)*) };
}

macro_rules! groups {
    ($([$($structure:ident),+] $members:tt)*) => {
        &[$(Group {
            features: list!($members),
            structures: &[$((vk::$structure::STRUCTURE_TYPE, offsets!($structure $members))),+],
        }),*]
    };
}

macro_rules! core_features {
    ($members:tt) => { (list!($members), offsets!(PhysicalDeviceFeatures $members)) };
}

const CORE: (&[Feature], &[usize]) = core_features!({
    robust_buffer_access, full_draw_index_uint32, image_cube_array, independent_blend, geometry_shader,
    tessellation_shader, sample_rate_shading, dual_src_blend, logic_op, multi_draw_indirect,
    draw_indirect_first_instance, depth_clamp, depth_bias_clamp, fill_mode_non_solid, depth_bounds, wide_lines,
    large_points, alpha_to_one, multi_viewport, sampler_anisotropy, texture_compression_etc2,
    texture_compression_astc_ldr, texture_compression_bc, occlusion_query_precise, pipeline_statistics_query,
    vertex_pipeline_stores_and_atomics, fragment_stores_and_atomics, shader_tessellation_and_geometry_point_size,
    shader_image_gather_extended, shader_storage_image_extended_formats, shader_storage_image_multisample,
    shader_storage_image_read_without_format, shader_storage_image_write_without_format,
    shader_uniform_buffer_array_dynamic_indexing, shader_sampled_image_array_dynamic_indexing,
    shader_storage_buffer_array_dynamic_indexing, shader_storage_image_array_dynamic_indexing, shader_clip_distance,
    shader_cull_distance, shader_float64, shader_int64, shader_int16, !shader_resource_residency,
    shader_resource_min_lod, !sparse_binding, !sparse_residency_buffer, !sparse_residency_image2_d,
    !sparse_residency_image3_d, !sparse_residency2_samples, !sparse_residency4_samples, !sparse_residency8_samples,
    !sparse_residency16_samples, !sparse_residency_aliased, variable_multisample_rate, inherited_queries
});

const GROUPS: &[Group] = groups! {
    [PhysicalDeviceVulkan11Features, PhysicalDevice16BitStorageFeatures] {
        storage_buffer16_bit_access, uniform_and_storage_buffer16_bit_access, storage_push_constant16,
        storage_input_output16
    }
    [PhysicalDeviceVulkan11Features, PhysicalDeviceMultiviewFeatures] {
        multiview, multiview_geometry_shader, multiview_tessellation_shader
    }
    [PhysicalDeviceVulkan11Features, PhysicalDeviceVariablePointersFeatures] {
        variable_pointers_storage_buffer, variable_pointers
    }
    [PhysicalDeviceVulkan11Features, PhysicalDeviceProtectedMemoryFeatures] { !protected_memory }
    [PhysicalDeviceVulkan11Features, PhysicalDeviceSamplerYcbcrConversionFeatures] { sampler_ycbcr_conversion }
    [PhysicalDeviceVulkan11Features, PhysicalDeviceShaderDrawParametersFeatures] { shader_draw_parameters }
    [PhysicalDeviceVulkan12Features, PhysicalDevice8BitStorageFeatures] {
        storage_buffer8_bit_access, uniform_and_storage_buffer8_bit_access, storage_push_constant8
    }
    [PhysicalDeviceVulkan12Features, PhysicalDeviceShaderAtomicInt64Features] {
        shader_buffer_int64_atomics, shader_shared_int64_atomics
    }
    [PhysicalDeviceVulkan12Features, PhysicalDeviceShaderFloat16Int8Features] { shader_float16, shader_int8 }
    [PhysicalDeviceVulkan12Features, PhysicalDeviceDescriptorIndexingFeatures] {
        shader_input_attachment_array_dynamic_indexing, shader_uniform_texel_buffer_array_dynamic_indexing,
        shader_storage_texel_buffer_array_dynamic_indexing, shader_uniform_buffer_array_non_uniform_indexing,
        shader_sampled_image_array_non_uniform_indexing, shader_storage_buffer_array_non_uniform_indexing,
        shader_storage_image_array_non_uniform_indexing, shader_input_attachment_array_non_uniform_indexing,
        shader_uniform_texel_buffer_array_non_uniform_indexing, shader_storage_texel_buffer_array_non_uniform_indexing,
        descriptor_binding_uniform_buffer_update_after_bind, descriptor_binding_sampled_image_update_after_bind,
        descriptor_binding_storage_image_update_after_bind, descriptor_binding_storage_buffer_update_after_bind,
        descriptor_binding_uniform_texel_buffer_update_after_bind,
        descriptor_binding_storage_texel_buffer_update_after_bind, descriptor_binding_update_unused_while_pending,
        descriptor_binding_partially_bound, descriptor_binding_variable_descriptor_count, runtime_descriptor_array
    }
    [PhysicalDeviceVulkan12Features, PhysicalDeviceScalarBlockLayoutFeatures] { scalar_block_layout }
    [PhysicalDeviceVulkan12Features, PhysicalDeviceImagelessFramebufferFeatures] { imageless_framebuffer }
    [PhysicalDeviceVulkan12Features, PhysicalDeviceUniformBufferStandardLayoutFeatures] {
        uniform_buffer_standard_layout
    }
    [PhysicalDeviceVulkan12Features, PhysicalDeviceShaderSubgroupExtendedTypesFeatures] {
        shader_subgroup_extended_types
    }
    [PhysicalDeviceVulkan12Features, PhysicalDeviceSeparateDepthStencilLayoutsFeatures] {
        separate_depth_stencil_layouts
    }
    [PhysicalDeviceVulkan12Features, PhysicalDeviceHostQueryResetFeatures] { host_query_reset }
    [PhysicalDeviceVulkan12Features, PhysicalDeviceTimelineSemaphoreFeatures] { timeline_semaphore }
    [PhysicalDeviceVulkan12Features, PhysicalDeviceBufferDeviceAddressFeatures] {
        buffer_device_address, !buffer_device_address_capture_replay, !buffer_device_address_multi_device
    }
    [PhysicalDeviceVulkan12Features, PhysicalDeviceVulkanMemoryModelFeatures] {
        vulkan_memory_model, vulkan_memory_model_device_scope, vulkan_memory_model_availability_visibility_chains
    }
    [PhysicalDeviceVulkan12Features] {
        sampler_mirror_clamp_to_edge, draw_indirect_count, descriptor_indexing, sampler_filter_minmax,
        shader_output_viewport_index, shader_output_layer, subgroup_broadcast_dynamic_id
    }
    [PhysicalDeviceVulkan13Features, PhysicalDeviceImageRobustnessFeatures] { robust_image_access }
    [PhysicalDeviceVulkan13Features, PhysicalDeviceInlineUniformBlockFeatures] {
        inline_uniform_block, descriptor_binding_inline_uniform_block_update_after_bind
    }
    [PhysicalDeviceVulkan13Features, PhysicalDevicePipelineCreationCacheControlFeatures] {
        pipeline_creation_cache_control
    }
    [PhysicalDeviceVulkan13Features, PhysicalDevicePrivateDataFeatures] { private_data }
    [PhysicalDeviceVulkan13Features, PhysicalDeviceShaderDemoteToHelperInvocationFeatures] {
        shader_demote_to_helper_invocation
    }
    [PhysicalDeviceVulkan13Features, PhysicalDeviceShaderTerminateInvocationFeatures] { shader_terminate_invocation }
    [PhysicalDeviceVulkan13Features, PhysicalDeviceSubgroupSizeControlFeatures] {
        subgroup_size_control, compute_full_subgroups
    }
    [PhysicalDeviceVulkan13Features, PhysicalDeviceSynchronization2Features] { synchronization2 }
    [PhysicalDeviceVulkan13Features, PhysicalDeviceTextureCompressionASTCHDRFeatures] { !texture_compression_astc_hdr }
    [PhysicalDeviceVulkan13Features, PhysicalDeviceZeroInitializeWorkgroupMemoryFeatures] {
        shader_zero_initialize_workgroup_memory
    }
    [PhysicalDeviceVulkan13Features, PhysicalDeviceDynamicRenderingFeatures] { dynamic_rendering }
    [PhysicalDeviceVulkan13Features, PhysicalDeviceShaderIntegerDotProductFeatures] { shader_integer_dot_product }
    [PhysicalDeviceVulkan13Features, PhysicalDeviceMaintenance4Features] { maintenance4 }
    [PhysicalDevice4444FormatsFeaturesEXT] { format_a4r4g4b4, format_a4b4g4r4 }
    [PhysicalDeviceAttachmentFeedbackLoopLayoutFeaturesEXT] { attachment_feedback_loop_layout }
    [PhysicalDeviceBorderColorSwizzleFeaturesEXT] { border_color_swizzle, border_color_swizzle_from_image }
    [PhysicalDeviceColorWriteEnableFeaturesEXT] { color_write_enable }
    [PhysicalDeviceConditionalRenderingFeaturesEXT] { conditional_rendering, inherited_conditional_rendering }
    [PhysicalDeviceCustomBorderColorFeaturesEXT] { custom_border_colors, custom_border_color_without_format }
    [PhysicalDeviceDepthClampZeroOneFeaturesEXT] { depth_clamp_zero_one }
    [PhysicalDeviceDepthClipControlFeaturesEXT] { depth_clip_control }
    [PhysicalDeviceDepthClipEnableFeaturesEXT] { depth_clip_enable }
    [PhysicalDeviceExtendedDynamicStateFeaturesEXT] { extended_dynamic_state }
    [PhysicalDeviceExtendedDynamicState2FeaturesEXT] {
        extended_dynamic_state2, extended_dynamic_state2_logic_op, extended_dynamic_state2_patch_control_points
    }
    [PhysicalDeviceExtendedDynamicState3FeaturesEXT] {
        extended_dynamic_state3_tessellation_domain_origin, extended_dynamic_state3_depth_clamp_enable,
        extended_dynamic_state3_polygon_mode, extended_dynamic_state3_rasterization_samples,
        extended_dynamic_state3_sample_mask, extended_dynamic_state3_alpha_to_coverage_enable,
        extended_dynamic_state3_alpha_to_one_enable, extended_dynamic_state3_logic_op_enable,
        extended_dynamic_state3_color_blend_enable, extended_dynamic_state3_color_blend_equation,
        extended_dynamic_state3_color_write_mask, extended_dynamic_state3_rasterization_stream,
        !extended_dynamic_state3_conservative_rasterization_mode,
        !extended_dynamic_state3_extra_primitive_overestimation_size, extended_dynamic_state3_depth_clip_enable,
        !extended_dynamic_state3_sample_locations_enable, !extended_dynamic_state3_color_blend_advanced,
        extended_dynamic_state3_provoking_vertex_mode, extended_dynamic_state3_line_rasterization_mode,
        extended_dynamic_state3_line_stipple_enable, extended_dynamic_state3_depth_clip_negative_one_to_one,
        !extended_dynamic_state3_viewport_w_scaling_enable, !extended_dynamic_state3_viewport_swizzle,
        !extended_dynamic_state3_coverage_to_color_enable, !extended_dynamic_state3_coverage_to_color_location,
        !extended_dynamic_state3_coverage_modulation_mode, !extended_dynamic_state3_coverage_modulation_table_enable,
        !extended_dynamic_state3_coverage_modulation_table, !extended_dynamic_state3_coverage_reduction_mode,
        !extended_dynamic_state3_representative_fragment_test_enable,
        !extended_dynamic_state3_shading_rate_image_enable
    }
    [PhysicalDeviceImage2DViewOf3DFeaturesEXT] { image2_d_view_of3_d, sampler2_d_view_of3_d }
    [PhysicalDeviceMultiDrawFeaturesEXT] { multi_draw }
    [PhysicalDeviceMutableDescriptorTypeFeaturesEXT] { mutable_descriptor_type }
    [PhysicalDeviceNonSeamlessCubeMapFeaturesEXT] { non_seamless_cube_map }
    [PhysicalDevicePrimitiveTopologyListRestartFeaturesEXT] {
        primitive_topology_list_restart, primitive_topology_patch_list_restart
    }
    [PhysicalDevicePrimitivesGeneratedQueryFeaturesEXT] {
        primitives_generated_query, primitives_generated_query_with_rasterizer_discard,
        primitives_generated_query_with_non_zero_streams
    }
    [PhysicalDeviceProvokingVertexFeaturesEXT] { provoking_vertex_last, transform_feedback_preserves_provoking_vertex }
    [PhysicalDeviceRasterizationOrderAttachmentAccessFeaturesEXT] {
        rasterization_order_color_attachment_access, rasterization_order_depth_attachment_access,
        rasterization_order_stencil_attachment_access
    }
    [PhysicalDeviceRobustness2FeaturesEXT] { robust_buffer_access2, robust_image_access2, null_descriptor }
    [PhysicalDeviceShaderAtomicFloatFeaturesEXT] {
        shader_buffer_float32_atomics, shader_buffer_float32_atomic_add, shader_buffer_float64_atomics,
        shader_buffer_float64_atomic_add, shader_shared_float32_atomics, shader_shared_float32_atomic_add,
        shader_shared_float64_atomics, shader_shared_float64_atomic_add, shader_image_float32_atomics,
        shader_image_float32_atomic_add, !sparse_image_float32_atomics, !sparse_image_float32_atomic_add
    }
    [PhysicalDeviceShaderClockFeaturesKHR] { shader_subgroup_clock, shader_device_clock }
    [PhysicalDeviceShaderSubgroupUniformControlFlowFeaturesKHR] { shader_subgroup_uniform_control_flow }
    [PhysicalDeviceWorkgroupMemoryExplicitLayoutFeaturesKHR] {
        workgroup_memory_explicit_layout, workgroup_memory_explicit_layout_scalar_block_layout,
        workgroup_memory_explicit_layout8_bit_access, workgroup_memory_explicit_layout16_bit_access
    }
    [PhysicalDeviceTexelBufferAlignmentFeaturesEXT] { texel_buffer_alignment }
    [PhysicalDeviceTransformFeedbackFeaturesEXT] { transform_feedback, geometry_streams }
    [PhysicalDeviceVertexInputDynamicStateFeaturesEXT] { vertex_input_dynamic_state }
    [PhysicalDeviceYcbcr2Plane444FormatsFeaturesEXT] { ycbcr2plane444_formats }
    [PhysicalDeviceIndexTypeUint8FeaturesKHR] { index_type_uint8 }
    [PhysicalDeviceLineRasterizationFeaturesKHR] {
        rectangular_lines, bresenham_lines, smooth_lines, stippled_rectangular_lines, stippled_bresenham_lines,
        stippled_smooth_lines
    }
    [PhysicalDeviceVertexAttributeDivisorFeaturesKHR] {
        vertex_attribute_instance_rate_divisor, vertex_attribute_instance_rate_zero_divisor
    }
};

impl Feature {
    /// As the specification spells it.
    pub fn name(&self) -> String {
        let mut words = self.member.split('_');
        let first = words.next().unwrap_or_default().to_owned();
        let name = words.fold(first, |name, word| name + &word[..1].to_uppercase() + &word[1..]);
        let irregular = [("Etc2", "ETC2"), ("AstcLdr", "ASTC_LDR"), ("AstcHdr", "ASTC_HDR"), ("Bc", "BC")];
        let formats = [("A4r4g4b4", "A4R4G4B4"), ("A4b4g4r4", "A4B4G4R4"), ("2Plane", "2plane")];
        irregular.iter().chain(&formats).fold(name, |name, (regular, spelt)| name.replace(regular, spelt))
    }
}

#[cfg(test)]
pub fn all() -> impl Iterator<Item = &'static Feature> {
    CORE.0.iter().chain(GROUPS.iter().flat_map(|group| group.features))
}

/// Where each Vulkan 1.0 feature is in this structure.
fn core_flags(structure: *mut vk::PhysicalDeviceFeatures) -> impl Iterator<Item = (&'static Feature, *mut vk::Bool32)> {
    CORE.0.iter().zip(CORE.1.iter().map(move |&offset| structure.wrapping_byte_add(offset).cast()))
}

/// Where each other feature is in this chain.
fn chained_flags<T: TaggedStructure>(head: &Valid<T>) -> impl Iterator<Item = (&'static Feature, *mut vk::Bool32)> {
    GROUPS.iter().flat_map(move |group| {
        let present = group.structures.iter().filter_map(move |&(tag, offsets)| Some((head.find(tag)?, offsets)));
        present.flat_map(|(structure, offsets)| {
            group.features.iter().zip(offsets.iter().map(move |&offset| structure.wrapping_byte_add(offset).cast()))
        })
    })
}

pub fn core() -> vk::PhysicalDeviceFeatures {
    let mut features = vk::PhysicalDeviceFeatures::default();
    for (feature, flag) in core_flags(&raw mut features) {
        // SAFETY: the offset is that of a member.
        unsafe { flag.write(feature.is_supported.into()) }
    }
    features
}

pub fn fill(out: &mut Valid<vk::PhysicalDeviceFeatures2>) {
    out.features = core();
    for (feature, flag) in chained_flags(out) {
        // SAFETY: the offset is that of a member of the structure with this tag, and the chain is writable.
        unsafe { flag.write(feature.is_supported.into()) }
    }
}

/// Fails if a new device is asked for a feature that is not supported.
pub fn check(info: &Valid<vk::DeviceCreateInfo>) -> VkResult<()> {
    let chained = info.next::<vk::PhysicalDeviceFeatures2>().map(|features| field!(features.features));
    let core = field!(info.p_enabled_features).get().into_iter().chain(chained);
    let mut flags = core.flat_map(|core| core_flags(std::ptr::from_ref(&**core).cast_mut())).chain(chained_flags(info));
    // SAFETY: each offset is that of a member of a valid structure.
    match flags.find(|(feature, flag)| !feature.is_supported && unsafe { flag.read() } != vk::FALSE) {
        Some((feature, _)) => Err(refuse(
            vk::Result::ERROR_FEATURE_NOT_PRESENT,
            format_args!("feature {} is not supported", feature.name()),
        )),
        None => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_members_of_each_structure_follow_one_another_with_none_left_out() {
        let is_complete = |mut offsets: Vec<usize>, start: usize| {
            offsets.sort();
            offsets.iter().copied().eq((start..).step_by(4).take(offsets.len()))
        };
        assert!(is_complete(CORE.1.to_vec(), 0));
        assert_eq!(CORE.1.len() * 4, size_of::<vk::PhysicalDeviceFeatures>());
        let structures = || GROUPS.iter().flat_map(|group| group.structures);
        for (tag, _) in structures() {
            let offsets = structures().filter(|(other, _)| other == tag).flat_map(|(_, offsets)| offsets.to_vec());
            assert!(is_complete(offsets.collect(), size_of::<vk::BaseOutStructure>()), "{tag:?}");
        }
    }
}
