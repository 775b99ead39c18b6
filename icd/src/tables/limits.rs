//! The limits.

use ash::vk::{self, SampleCountFlags};
use outcode_core::state;
use spirv_vs::Layout;

pub const IMAGE_SIZE: u32 = state::MAX_FRAMEBUFFER_SIZE;
pub const VOLUME_SIZE: u32 = 2048;
pub const ARRAY_LAYERS: u32 = 2048;
/// 1, 2, 4, 8 and 16.
pub const SAMPLE_COUNTS: SampleCountFlags = SampleCountFlags::from_raw(0b1_1111);

/// A cache line, and the widest vector.
pub const RESOURCE_ALIGNMENT_BYTES: u64 = 64;
/// Of the offset of a buffer descriptor or view.
pub const OFFSET_ALIGNMENT_BYTES: u64 = 16;
pub const ALLOCATION_BYTES: u64 = 1 << 40;
/// Routines reach into a buffer by signed 32-bit offsets.
pub const BUFFER_BYTES: u64 = 1 << 31;
const DESCRIPTOR_RANGE_BYTES: u32 = 1 << 30;

/// Of each type, in a stage or a pipeline layout.
pub const DESCRIPTORS: u32 = 1 << 20;
/// Of all types, in a set or a stage.
pub const SET_DESCRIPTORS: u32 = 8 * DESCRIPTORS;
/// Of uniform buffers, and again of storage buffers.
pub const DYNAMIC_BUFFERS: u32 = Layout::MAX_DYNAMIC_OFFSETS_PER_SET as u32 / 2;
/// The core names the input attachments that are being drawn to by the bits of a word.
pub const INPUT_ATTACHMENTS: u32 = u32::BITS;
pub const INLINE_BLOCK_BYTES: u32 = 4096;
pub const INLINE_BLOCKS: u32 = 8;

pub const SUBGROUP_SIZE: u32 = 8;
pub const WORKGROUP_INVOCATIONS: u32 = 1024;
const VARYING_COMPONENTS: u32 = 128;
/// Half a width is snapped to a subpixel.
const WIDTH_GRANULARITY: f32 = 2.0 / (1 << state::SUBPIXEL_BITS) as f32;

pub fn core() -> vk::PhysicalDeviceLimits {
    vk::PhysicalDeviceLimits {
        max_image_dimension1_d: IMAGE_SIZE,
        max_image_dimension2_d: IMAGE_SIZE,
        max_image_dimension3_d: VOLUME_SIZE,
        max_image_dimension_cube: IMAGE_SIZE,
        max_image_array_layers: ARRAY_LAYERS,
        // The largest texel has 16 bytes.
        max_texel_buffer_elements: DESCRIPTOR_RANGE_BYTES / 16,
        max_uniform_buffer_range: DESCRIPTOR_RANGE_BYTES,
        max_storage_buffer_range: DESCRIPTOR_RANGE_BYTES,
        max_push_constants_size: Layout::MAX_PUSH_CONSTANT_BYTES as u32,
        max_memory_allocation_count: 1 << 20,
        max_sampler_allocation_count: 1 << 20,
        buffer_image_granularity: 1,
        sparse_address_space_size: 0,
        max_bound_descriptor_sets: Layout::MAX_SETS as u32,
        max_per_stage_descriptor_samplers: DESCRIPTORS,
        max_per_stage_descriptor_uniform_buffers: DESCRIPTORS,
        max_per_stage_descriptor_storage_buffers: DESCRIPTORS,
        max_per_stage_descriptor_sampled_images: DESCRIPTORS,
        max_per_stage_descriptor_storage_images: DESCRIPTORS,
        max_per_stage_descriptor_input_attachments: INPUT_ATTACHMENTS,
        max_per_stage_resources: SET_DESCRIPTORS,
        max_descriptor_set_samplers: DESCRIPTORS,
        max_descriptor_set_uniform_buffers: DESCRIPTORS,
        max_descriptor_set_uniform_buffers_dynamic: DYNAMIC_BUFFERS,
        max_descriptor_set_storage_buffers: DESCRIPTORS,
        max_descriptor_set_storage_buffers_dynamic: DYNAMIC_BUFFERS,
        max_descriptor_set_sampled_images: DESCRIPTORS,
        max_descriptor_set_storage_images: DESCRIPTORS,
        max_descriptor_set_input_attachments: INPUT_ATTACHMENTS,
        max_vertex_input_attributes: 32,
        max_vertex_input_bindings: state::MAX_VERTEX_BINDINGS as u32,
        max_vertex_input_attribute_offset: 2047,
        max_vertex_input_binding_stride: 2048,
        max_vertex_output_components: VARYING_COMPONENTS,
        max_tessellation_generation_level: 64,
        max_tessellation_patch_size: 32,
        max_tessellation_control_per_vertex_input_components: VARYING_COMPONENTS,
        max_tessellation_control_per_vertex_output_components: VARYING_COMPONENTS,
        max_tessellation_control_per_patch_output_components: VARYING_COMPONENTS,
        max_tessellation_control_total_output_components: 32 * VARYING_COMPONENTS,
        max_tessellation_evaluation_input_components: VARYING_COMPONENTS,
        max_tessellation_evaluation_output_components: VARYING_COMPONENTS,
        max_geometry_shader_invocations: 32,
        max_geometry_input_components: VARYING_COMPONENTS,
        max_geometry_output_components: VARYING_COMPONENTS,
        max_geometry_output_vertices: 256,
        max_geometry_total_output_components: 1024,
        max_fragment_input_components: VARYING_COMPONENTS,
        max_fragment_output_attachments: state::MAX_COLOR_ATTACHMENTS as u32,
        max_fragment_dual_src_attachments: 1,
        max_fragment_combined_output_resources: 2 * DESCRIPTORS + state::MAX_COLOR_ATTACHMENTS as u32,
        max_compute_shared_memory_size: 64 << 10,
        max_compute_work_group_count: [65535; 3],
        max_compute_work_group_invocations: WORKGROUP_INVOCATIONS,
        max_compute_work_group_size: [WORKGROUP_INVOCATIONS; 3],
        sub_pixel_precision_bits: state::SUBPIXEL_BITS,
        sub_texel_precision_bits: 8,
        mipmap_precision_bits: 8,
        max_draw_indexed_index_value: u32::MAX,
        max_draw_indirect_count: u32::MAX,
        max_sampler_lod_bias: 15.0,
        max_sampler_anisotropy: 16.0,
        max_viewports: state::MAX_VIEWPORTS as u32,
        max_viewport_dimensions: [IMAGE_SIZE; 2],
        viewport_bounds_range: [-32768.0, 32767.0],
        viewport_sub_pixel_bits: state::SUBPIXEL_BITS,
        min_memory_map_alignment: RESOURCE_ALIGNMENT_BYTES as usize,
        min_texel_buffer_offset_alignment: OFFSET_ALIGNMENT_BYTES,
        min_uniform_buffer_offset_alignment: OFFSET_ALIGNMENT_BYTES,
        min_storage_buffer_offset_alignment: OFFSET_ALIGNMENT_BYTES,
        min_texel_offset: -8,
        max_texel_offset: 7,
        min_texel_gather_offset: -32,
        max_texel_gather_offset: 31,
        min_interpolation_offset: -0.5,
        max_interpolation_offset: 0.5,
        sub_pixel_interpolation_offset_bits: 8,
        max_framebuffer_width: IMAGE_SIZE,
        max_framebuffer_height: IMAGE_SIZE,
        max_framebuffer_layers: ARRAY_LAYERS,
        framebuffer_color_sample_counts: SAMPLE_COUNTS,
        framebuffer_depth_sample_counts: SAMPLE_COUNTS,
        framebuffer_stencil_sample_counts: SAMPLE_COUNTS,
        framebuffer_no_attachments_sample_counts: SAMPLE_COUNTS,
        max_color_attachments: state::MAX_COLOR_ATTACHMENTS as u32,
        sampled_image_color_sample_counts: SAMPLE_COUNTS,
        sampled_image_integer_sample_counts: SAMPLE_COUNTS,
        sampled_image_depth_sample_counts: SAMPLE_COUNTS,
        sampled_image_stencil_sample_counts: SAMPLE_COUNTS,
        storage_image_sample_counts: SAMPLE_COUNTS,
        max_sample_mask_words: 1,
        timestamp_compute_and_graphics: vk::TRUE,
        timestamp_period: 1.0,
        max_clip_distances: 8,
        max_cull_distances: 8,
        max_combined_clip_and_cull_distances: 16,
        discrete_queue_priorities: 2,
        point_size_range: [1.0, state::MAX_POINT_SIZE],
        line_width_range: [1.0, state::MAX_LINE_WIDTH],
        point_size_granularity: WIDTH_GRANULARITY,
        line_width_granularity: WIDTH_GRANULARITY,
        strict_lines: vk::TRUE,
        standard_sample_locations: vk::TRUE,
        optimal_buffer_copy_offset_alignment: 1,
        optimal_buffer_copy_row_pitch_alignment: 1,
        non_coherent_atom_size: RESOURCE_ALIGNMENT_BYTES,
    }
}
