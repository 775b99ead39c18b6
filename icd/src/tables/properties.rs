//! The properties, beyond the limits of Vulkan 1.0.

use ash::vk::{self, ResolveModeFlags as Resolve, ShaderStageFlags, SubgroupFeatureFlags as Subgroup, TRUE};
use outcode_core::state::{MAX_XFB_BUFFERS, SUBPIXEL_BITS};

use super::extensions::c_text;
use super::limits::{self, DESCRIPTORS, DYNAMIC_BUFFERS, INLINE_BLOCKS, SUBGROUP_SIZE};
use super::version;
use crate::ffi::Valid;

const NAME: &str = "Outcode";
const RELEASE: &str = env!("CARGO_PKG_VERSION");

/// Sixteen bytes that differ between releases.
fn release_uuid() -> [u8; vk::UUID_SIZE] {
    let text = format!("{NAME} {RELEASE}");
    std::array::from_fn(|index| text.as_bytes().get(index).copied().unwrap_or(0))
}

/// Only Khronos gives out vendor IDs, driver IDs and conformance versions, so all of them are zero.
pub fn core() -> vk::PhysicalDeviceProperties {
    let release = [env!("CARGO_PKG_VERSION_MAJOR"), env!("CARGO_PKG_VERSION_MINOR"), env!("CARGO_PKG_VERSION_PATCH")];
    let [major, minor, patch] = release.map(|number| number.parse().unwrap_or(0));
    vk::PhysicalDeviceProperties {
        api_version: version::packed(version::minor()),
        driver_version: vk::make_api_version(0, major, minor, patch),
        device_type: vk::PhysicalDeviceType::CPU,
        device_name: c_text(NAME),
        pipeline_cache_uuid: release_uuid(),
        limits: limits::core(),
        ..Default::default()
    }
}

/// Each row has structures, and the members that they share. Members that no row names are zero.
macro_rules! properties {
    ($out:ident; $([$($structure:ident),+] $members:tt)*) => {
        $($(if let Some(found) = $out.next_mut::<vk::$structure>() {
            **found = vk::$structure { p_next: found.p_next, ..Default::default() };
        })+)*
        $($(properties!(@set $out, $structure, $members);)+)*
    };
    (@set $out:ident, $structure:ident, { $($member:ident: $value:expr),* $(,)? }) => {
        if let Some(_found) = $out.next_mut::<vk::$structure>() {
            $(_found.$member = $value;)*
        }
    };
}

pub fn fill(out: &mut Valid<vk::PhysicalDeviceProperties2>) {
    out.properties = core();
    let stages = ShaderStageFlags::ALL_GRAPHICS | ShaderStageFlags::COMPUTE;
    let subgroup_operations = (Subgroup::BASIC | Subgroup::VOTE | Subgroup::ARITHMETIC | Subgroup::BALLOT)
        | (Subgroup::SHUFFLE | Subgroup::SHUFFLE_RELATIVE | Subgroup::CLUSTERED | Subgroup::QUAD);
    properties! { out;
        [PhysicalDeviceVulkan11Properties, PhysicalDeviceIDProperties] {
            device_uuid: *b"Outcode on a CPU",
            driver_uuid: release_uuid(),
        }
        [PhysicalDeviceVulkan11Properties, PhysicalDeviceSubgroupProperties] { subgroup_size: SUBGROUP_SIZE }
        [PhysicalDeviceVulkan11Properties] {
            subgroup_supported_stages: stages,
            subgroup_supported_operations: subgroup_operations,
            subgroup_quad_operations_in_all_stages: TRUE,
        }
        [PhysicalDeviceSubgroupProperties] {
            supported_stages: stages,
            supported_operations: subgroup_operations,
            quad_operations_in_all_stages: TRUE,
        }
        [PhysicalDeviceVulkan11Properties, PhysicalDevicePointClippingProperties] {
            point_clipping_behavior: vk::PointClippingBehavior::ALL_CLIP_PLANES,
        }
        [PhysicalDeviceVulkan11Properties, PhysicalDeviceMultiviewProperties] {
            max_multiview_view_count: 8,
            max_multiview_instance_index: i32::MAX as u32,
        }
        [PhysicalDeviceProtectedMemoryProperties] {}
        [PhysicalDeviceVulkan11Properties, PhysicalDeviceMaintenance3Properties] {
            max_per_set_descriptors: limits::SET_DESCRIPTORS,
            max_memory_allocation_size: limits::ALLOCATION_BYTES,
        }

        [PhysicalDeviceVulkan12Properties, PhysicalDeviceDriverProperties] {
            driver_name: c_text(NAME),
            driver_info: c_text(RELEASE),
        }
        [PhysicalDeviceVulkan12Properties, PhysicalDeviceFloatControlsProperties] {
            denorm_behavior_independence: vk::ShaderFloatControlsIndependence::ALL,
            rounding_mode_independence: vk::ShaderFloatControlsIndependence::ALL,
            shader_signed_zero_inf_nan_preserve_float16: TRUE,
            shader_signed_zero_inf_nan_preserve_float32: TRUE,
            shader_signed_zero_inf_nan_preserve_float64: TRUE,
            shader_denorm_preserve_float16: TRUE,
            shader_denorm_preserve_float32: TRUE,
            shader_denorm_preserve_float64: TRUE,
            shader_rounding_mode_rte_float16: TRUE,
            shader_rounding_mode_rte_float32: TRUE,
            shader_rounding_mode_rte_float64: TRUE,
        }
        [PhysicalDeviceVulkan12Properties, PhysicalDeviceDescriptorIndexingProperties] {
            max_update_after_bind_descriptors_in_all_pools: u32::MAX,
            robust_buffer_access_update_after_bind: TRUE,
            max_per_stage_descriptor_update_after_bind_samplers: DESCRIPTORS,
            max_per_stage_descriptor_update_after_bind_uniform_buffers: DESCRIPTORS,
            max_per_stage_descriptor_update_after_bind_storage_buffers: DESCRIPTORS,
            max_per_stage_descriptor_update_after_bind_sampled_images: DESCRIPTORS,
            max_per_stage_descriptor_update_after_bind_storage_images: DESCRIPTORS,
            max_per_stage_descriptor_update_after_bind_input_attachments: limits::INPUT_ATTACHMENTS,
            max_per_stage_update_after_bind_resources: limits::SET_DESCRIPTORS,
            max_descriptor_set_update_after_bind_samplers: DESCRIPTORS,
            max_descriptor_set_update_after_bind_uniform_buffers: DESCRIPTORS,
            max_descriptor_set_update_after_bind_uniform_buffers_dynamic: DYNAMIC_BUFFERS,
            max_descriptor_set_update_after_bind_storage_buffers: DESCRIPTORS,
            max_descriptor_set_update_after_bind_storage_buffers_dynamic: DYNAMIC_BUFFERS,
            max_descriptor_set_update_after_bind_sampled_images: DESCRIPTORS,
            max_descriptor_set_update_after_bind_storage_images: DESCRIPTORS,
            max_descriptor_set_update_after_bind_input_attachments: limits::INPUT_ATTACHMENTS,
        }
        [PhysicalDeviceVulkan12Properties, PhysicalDeviceDepthStencilResolveProperties] {
            supported_depth_resolve_modes: Resolve::SAMPLE_ZERO | Resolve::AVERAGE | Resolve::MIN | Resolve::MAX,
            supported_stencil_resolve_modes: Resolve::SAMPLE_ZERO | Resolve::MIN | Resolve::MAX,
            independent_resolve_none: TRUE,
            independent_resolve: TRUE,
        }
        [PhysicalDeviceVulkan12Properties, PhysicalDeviceSamplerFilterMinmaxProperties] {
            filter_minmax_single_component_formats: TRUE,
            filter_minmax_image_component_mapping: TRUE,
        }
        [PhysicalDeviceVulkan12Properties, PhysicalDeviceTimelineSemaphoreProperties] {
            max_timeline_semaphore_value_difference: u64::MAX,
        }
        [PhysicalDeviceVulkan12Properties] { framebuffer_integer_color_sample_counts: limits::SAMPLE_COUNTS }

        [PhysicalDeviceVulkan13Properties, PhysicalDeviceSubgroupSizeControlProperties] {
            min_subgroup_size: SUBGROUP_SIZE,
            max_subgroup_size: SUBGROUP_SIZE,
            max_compute_workgroup_subgroups: limits::WORKGROUP_INVOCATIONS / SUBGROUP_SIZE,
            required_subgroup_size_stages: stages,
        }
        [PhysicalDeviceVulkan13Properties, PhysicalDeviceInlineUniformBlockProperties] {
            max_inline_uniform_block_size: limits::INLINE_BLOCK_BYTES,
            max_per_stage_descriptor_inline_uniform_blocks: INLINE_BLOCKS,
            max_per_stage_descriptor_update_after_bind_inline_uniform_blocks: INLINE_BLOCKS,
            max_descriptor_set_inline_uniform_blocks: INLINE_BLOCKS,
            max_descriptor_set_update_after_bind_inline_uniform_blocks: INLINE_BLOCKS,
        }
        [PhysicalDeviceVulkan13Properties] { max_inline_uniform_total_size: INLINE_BLOCKS * limits::INLINE_BLOCK_BYTES }
        [PhysicalDeviceShaderIntegerDotProductProperties] {}
        [PhysicalDeviceVulkan13Properties, PhysicalDeviceTexelBufferAlignmentProperties] {
            storage_texel_buffer_offset_alignment_bytes: limits::OFFSET_ALIGNMENT_BYTES,
            storage_texel_buffer_offset_single_texel_alignment: TRUE,
            uniform_texel_buffer_offset_alignment_bytes: limits::OFFSET_ALIGNMENT_BYTES,
            uniform_texel_buffer_offset_single_texel_alignment: TRUE,
        }
        [PhysicalDeviceVulkan13Properties, PhysicalDeviceMaintenance4Properties] {
            max_buffer_size: limits::BUFFER_BYTES,
        }

        [PhysicalDeviceCustomBorderColorPropertiesEXT] {
            max_custom_border_color_samplers: limits::core().max_sampler_allocation_count,
        }
        [PhysicalDeviceExtendedDynamicState3PropertiesEXT] { dynamic_primitive_topology_unrestricted: TRUE }
        [PhysicalDeviceExternalMemoryHostPropertiesEXT] { min_imported_host_pointer_alignment: 4096 }
        [PhysicalDeviceLineRasterizationPropertiesKHR] { line_sub_pixel_precision_bits: SUBPIXEL_BITS }
        [PhysicalDeviceMultiDrawPropertiesEXT] { max_multi_draw_count: 2048 }
        [PhysicalDeviceProvokingVertexPropertiesEXT] {
            provoking_vertex_mode_per_pipeline: TRUE,
            transform_feedback_preserves_triangle_fan_provoking_vertex: TRUE,
        }
        [PhysicalDevicePushDescriptorPropertiesKHR] { max_push_descriptors: 32 }
        [PhysicalDeviceRobustness2PropertiesEXT] {
            robust_storage_buffer_access_size_alignment: 1,
            robust_uniform_buffer_access_size_alignment: 1,
        }
        [PhysicalDeviceTransformFeedbackPropertiesEXT] {
            max_transform_feedback_streams: 4,
            max_transform_feedback_buffers: MAX_XFB_BUFFERS as u32,
            max_transform_feedback_buffer_size: limits::BUFFER_BYTES,
            max_transform_feedback_stream_data_size: 512,
            max_transform_feedback_buffer_data_size: 512,
            max_transform_feedback_buffer_data_stride: 2048,
            transform_feedback_queries: TRUE,
            transform_feedback_streams_lines_triangles: TRUE,
            transform_feedback_rasterization_stream_select: TRUE,
            transform_feedback_draw: TRUE,
        }
        [PhysicalDeviceVertexAttributeDivisorPropertiesEXT] { max_vertex_attrib_divisor: u32::MAX }
    }
}
