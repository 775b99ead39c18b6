//! The commands, apart from those of the window systems.

use ash::vk;

use crate::command::{bind, draw, dynamic, query, rendering, subpass, sync, transfer};
use crate::device::destroy_child;
use crate::ffi::VoidFunction;
use crate::{
    buffer, command, debug_utils, descriptor, device, event, fence, format, framebuffer, image, image_view, instance,
    loader, memory, physical_device, pipeline, private_data, query_pool, queue, render_pass, sampler, semaphore, wsi,
};

/// What a command's first parameter is, or belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Level {
    Global,
    Instance,
    PhysicalDevice,
    Device,
}

/// What gives a command one of its names.
#[derive(Clone, Copy, Debug)]
pub enum Provider {
    /// Vulkan 1.`x`.
    Core(u32),
    Extension(&'static str),
}

/// Commands that a core version has, or an extension, or both.
pub struct Group {
    pub level: Level,
    pub core: Option<u32>,
    pub extension: Option<&'static str>,
    pub commands: &'static [Command],
}

pub struct Command {
    /// The name of the function pointer's type.
    pub declaration: &'static str,
    pub function: fn() -> VoidFunction,
}

/// Makes a `&[Group]`. In an extension, a command's name ends with that extension's vendor, whatever its type's does.
macro_rules! commands {
    (@optional) => { None };
    (@optional $value:literal) => { Some($value) };
    ($(
        [$level:ident $(, core $core:literal)? $(, $extension:literal)?]
        { $($declared:ident => $function:expr),* $(,)? }
    )*) => {
        &[$($crate::tables::commands::Group {
            level: $crate::tables::commands::Level::$level,
            core: $crate::tables::commands::commands!(@optional $($core)?),
            extension: $crate::tables::commands::commands!(@optional $($extension)?),
            commands: &[$($crate::tables::commands::Command {
                declaration: stringify!($declared),
                function: || $crate::ffi::entry!($declared, $function),
            }),*],
        }),*]
    };
}
pub(crate) use commands;

/// A name without its vendor, and that vendor.
fn split_vendor(name: &str) -> (&str, Option<&'static str>) {
    let mut vendors = ["KHR", "EXT"].into_iter();
    vendors.find_map(|vendor| Some((name.strip_suffix(vendor)?, Some(vendor)))).unwrap_or((name, None))
}

/// The command with this name, if the caller may have it from one of the groups that list it.
pub fn find(name: &str, is_allowed: impl Fn(Level, Provider) -> bool) -> Option<VoidFunction> {
    let (stem, vendor) = split_vendor(name);
    GROUPS.iter().chain(wsi::COMMANDS).find_map(|group| {
        let provider = match vendor {
            None => Provider::Core(group.core?),
            Some(vendor) => {
                Provider::Extension(group.extension.filter(|name| name["VK_".len()..].starts_with(vendor))?)
            }
        };
        let command = group.commands.iter().find(|it| split_vendor(&it.declaration["PFN_".len()..]).0 == stem)?;
        is_allowed(group.level, provider).then(command.function)
    })
}

const GROUPS: &[Group] = commands! {
    [Global, core 0] {
        PFN_vkCreateInstance => instance::create,
        PFN_vkEnumerateInstanceExtensionProperties => instance::enumerate_extensions,
        PFN_vkEnumerateInstanceLayerProperties => instance::enumerate_layers,
        PFN_vkGetInstanceProcAddr => loader::instance_proc_addr,
    }
    [Global, core 1] {
        PFN_vkEnumerateInstanceVersion => instance::enumerate_version,
    }
    [Instance, core 0] {
        PFN_vkDestroyInstance => instance::destroy,
        PFN_vkEnumeratePhysicalDevices => instance::enumerate_devices,
    }
    [Instance, core 1, "VK_KHR_device_group_creation"] {
        PFN_vkEnumeratePhysicalDeviceGroups => instance::enumerate_device_groups,
    }
    [Instance, "VK_EXT_debug_utils"] {
        PFN_vkCreateDebugUtilsMessengerEXT => debug_utils::create_messenger,
        PFN_vkDestroyDebugUtilsMessengerEXT => debug_utils::destroy_messenger,
        PFN_vkSubmitDebugUtilsMessageEXT => debug_utils::submit_message,
    }
    [PhysicalDevice, core 0] {
        PFN_vkCreateDevice => device::create,
        PFN_vkEnumerateDeviceExtensionProperties => physical_device::enumerate_extensions,
        PFN_vkEnumerateDeviceLayerProperties => physical_device::enumerate_layers,
        PFN_vkGetPhysicalDeviceFeatures => physical_device::get_features,
        PFN_vkGetPhysicalDeviceProperties => physical_device::get_properties,
        PFN_vkGetPhysicalDeviceQueueFamilyProperties => physical_device::get_queue_families,
        PFN_vkGetPhysicalDeviceMemoryProperties => physical_device::get_memory_properties,
        PFN_vkGetPhysicalDeviceFormatProperties => format::get_properties,
        PFN_vkGetPhysicalDeviceImageFormatProperties => format::get_image_properties,
        PFN_vkGetPhysicalDeviceSparseImageFormatProperties => format::get_sparse_properties,
    }
    [PhysicalDevice, core 1, "VK_KHR_get_physical_device_properties2"] {
        PFN_vkGetPhysicalDeviceFeatures2 => physical_device::get_features2,
        PFN_vkGetPhysicalDeviceProperties2 => physical_device::get_properties2,
        PFN_vkGetPhysicalDeviceQueueFamilyProperties2 => physical_device::get_queue_families2,
        PFN_vkGetPhysicalDeviceMemoryProperties2 => physical_device::get_memory_properties2,
        PFN_vkGetPhysicalDeviceFormatProperties2 => format::get_properties2,
        PFN_vkGetPhysicalDeviceImageFormatProperties2 => format::get_image_properties2,
        PFN_vkGetPhysicalDeviceSparseImageFormatProperties2 => format::get_sparse_properties2,
    }
    [PhysicalDevice, core 1, "VK_KHR_external_memory_capabilities"] {
        PFN_vkGetPhysicalDeviceExternalBufferProperties => physical_device::get_external_buffer_properties,
    }
    [PhysicalDevice, core 1, "VK_KHR_external_fence_capabilities"] {
        PFN_vkGetPhysicalDeviceExternalFenceProperties => physical_device::get_external_fence_properties,
    }
    [PhysicalDevice, core 1, "VK_KHR_external_semaphore_capabilities"] {
        PFN_vkGetPhysicalDeviceExternalSemaphoreProperties => physical_device::get_external_semaphore_properties,
    }
    [PhysicalDevice, core 3, "VK_EXT_tooling_info"] {
        PFN_vkGetPhysicalDeviceToolProperties => physical_device::get_tools,
    }
    [PhysicalDevice, "VK_EXT_calibrated_timestamps"] {
        PFN_vkGetPhysicalDeviceCalibrateableTimeDomainsKHR => query_pool::get_time_domains,
    }
    [Device, core 0] {
        PFN_vkGetDeviceProcAddr => loader::device_proc_addr,
        PFN_vkDestroyDevice => device::destroy,
        PFN_vkGetDeviceQueue => device::get_queue,
        PFN_vkDeviceWaitIdle => device::wait_idle,
        PFN_vkQueueSubmit => queue::submit,
        PFN_vkQueueWaitIdle => queue::wait_idle,
        PFN_vkQueueBindSparse => queue::bind_sparse,
        PFN_vkAllocateMemory => memory::allocate,
        PFN_vkFreeMemory => destroy_child::<memory::Memory>,
        PFN_vkMapMemory => memory::map,
        PFN_vkUnmapMemory => memory::unmap,
        PFN_vkFlushMappedMemoryRanges => memory::synchronize_ranges,
        PFN_vkInvalidateMappedMemoryRanges => memory::synchronize_ranges,
        PFN_vkGetDeviceMemoryCommitment => memory::get_commitment,
        PFN_vkCreateBuffer => buffer::create,
        PFN_vkDestroyBuffer => destroy_child::<buffer::Buffer>,
        PFN_vkGetBufferMemoryRequirements => buffer::get_requirements,
        PFN_vkBindBufferMemory => buffer::bind,
        PFN_vkCreateBufferView => buffer::create_view,
        PFN_vkDestroyBufferView => destroy_child::<buffer::BufferView>,
        PFN_vkCreateImage => image::create,
        PFN_vkDestroyImage => destroy_child::<image::Image>,
        PFN_vkGetImageMemoryRequirements => image::get_requirements,
        PFN_vkGetImageSparseMemoryRequirements => image::get_sparse_requirements,
        PFN_vkBindImageMemory => image::bind,
        PFN_vkGetImageSubresourceLayout => image::get_subresource_layout,
        PFN_vkCreateImageView => image_view::create,
        PFN_vkDestroyImageView => destroy_child::<image_view::ImageView>,
        PFN_vkCreateSampler => sampler::create,
        PFN_vkDestroySampler => destroy_child::<sampler::Sampler>,
        PFN_vkCreateFence => fence::create,
        PFN_vkDestroyFence => destroy_child::<fence::Fence>,
        PFN_vkResetFences => fence::reset,
        PFN_vkGetFenceStatus => fence::get_status,
        PFN_vkWaitForFences => fence::wait,
        PFN_vkCreateSemaphore => semaphore::create,
        PFN_vkDestroySemaphore => destroy_child::<semaphore::Semaphore>,
        PFN_vkCreateEvent => event::create,
        PFN_vkDestroyEvent => destroy_child::<event::Event>,
        PFN_vkGetEventStatus => event::get_status,
        PFN_vkSetEvent => event::set,
        PFN_vkResetEvent => event::reset,
        PFN_vkCreateQueryPool => query_pool::create,
        PFN_vkDestroyQueryPool => destroy_child::<query_pool::QueryPool>,
        PFN_vkGetQueryPoolResults => query_pool::get_results,
        PFN_vkCreateShaderModule => pipeline::shader::create,
        PFN_vkDestroyShaderModule => destroy_child::<pipeline::shader::ShaderModule>,
        PFN_vkCreatePipelineCache => pipeline::cache::create,
        PFN_vkDestroyPipelineCache => destroy_child::<pipeline::cache::PipelineCache>,
        PFN_vkGetPipelineCacheData => pipeline::cache::get_data,
        PFN_vkMergePipelineCaches => pipeline::cache::merge,
        PFN_vkCreatePipelineLayout => pipeline::layout::create,
        PFN_vkDestroyPipelineLayout => destroy_child::<pipeline::PipelineLayout>,
        PFN_vkCreateGraphicsPipelines => pipeline::create_graphics,
        PFN_vkCreateComputePipelines => pipeline::create_compute,
        PFN_vkDestroyPipeline => pipeline::destroy,
        PFN_vkCreateDescriptorSetLayout => descriptor::layout::create,
        PFN_vkDestroyDescriptorSetLayout => destroy_child::<descriptor::SetLayout>,
        PFN_vkCreateDescriptorPool => descriptor::pool::create,
        PFN_vkDestroyDescriptorPool => destroy_child::<descriptor::pool::DescriptorPool>,
        PFN_vkResetDescriptorPool => descriptor::pool::reset,
        PFN_vkAllocateDescriptorSets => descriptor::pool::allocate,
        PFN_vkFreeDescriptorSets => descriptor::pool::free,
        PFN_vkUpdateDescriptorSets => descriptor::set::update,
        PFN_vkCreateFramebuffer => framebuffer::create,
        PFN_vkDestroyFramebuffer => destroy_child::<framebuffer::Framebuffer>,
        PFN_vkCreateRenderPass => render_pass::create,
        PFN_vkDestroyRenderPass => destroy_child::<render_pass::RenderPass>,
        PFN_vkGetRenderAreaGranularity => render_pass::get_granularity,
        PFN_vkCreateCommandPool => command::pool::create,
        PFN_vkDestroyCommandPool => destroy_child::<command::pool::CommandPool>,
        PFN_vkResetCommandPool => command::pool::reset,
        PFN_vkAllocateCommandBuffers => command::pool::allocate,
        PFN_vkFreeCommandBuffers => command::pool::free,
        PFN_vkBeginCommandBuffer => command::buffer::begin,
        PFN_vkEndCommandBuffer => command::buffer::end,
        PFN_vkResetCommandBuffer => command::buffer::reset,
        PFN_vkCmdExecuteCommands => command::buffer::execute_commands,
    }
    [Device, core 0] {
        PFN_vkCmdBindPipeline => bind::pipeline,
        PFN_vkCmdBindDescriptorSets => bind::descriptor_sets,
        PFN_vkCmdPushConstants => bind::push_constants,
        PFN_vkCmdBindIndexBuffer => bind::index_buffer,
        PFN_vkCmdBindVertexBuffers => bind::vertex_buffers,
        PFN_vkCmdSetViewport => dynamic::viewport,
        PFN_vkCmdSetScissor => dynamic::scissor,
        PFN_vkCmdSetLineWidth => dynamic::line_width,
        PFN_vkCmdSetDepthBias => dynamic::depth_bias,
        PFN_vkCmdSetBlendConstants => dynamic::blend_constants,
        PFN_vkCmdSetDepthBounds => dynamic::depth_bounds,
        PFN_vkCmdSetStencilCompareMask => dynamic::stencil_compare_mask,
        PFN_vkCmdSetStencilWriteMask => dynamic::stencil_write_mask,
        PFN_vkCmdSetStencilReference => dynamic::stencil_reference,
        PFN_vkCmdDraw => draw::draw,
        PFN_vkCmdDrawIndexed => draw::indexed,
        PFN_vkCmdDrawIndirect => draw::indirect,
        PFN_vkCmdDrawIndexedIndirect => draw::indexed_indirect,
        PFN_vkCmdDispatch => draw::dispatch,
        PFN_vkCmdDispatchIndirect => draw::dispatch_indirect,
        PFN_vkCmdCopyBuffer => transfer::copy_buffer,
        PFN_vkCmdCopyImage => transfer::copy_image,
        PFN_vkCmdCopyBufferToImage => transfer::copy_buffer_to_image,
        PFN_vkCmdCopyImageToBuffer => transfer::copy_image_to_buffer,
        PFN_vkCmdBlitImage => transfer::blit_image,
        PFN_vkCmdResolveImage => transfer::resolve_image,
        PFN_vkCmdUpdateBuffer => transfer::update_buffer,
        PFN_vkCmdFillBuffer => transfer::fill_buffer,
        PFN_vkCmdClearColorImage => transfer::clear_color_image,
        PFN_vkCmdClearDepthStencilImage => transfer::clear_depth_stencil_image,
        PFN_vkCmdClearAttachments => rendering::clear_attachments,
        PFN_vkCmdBeginRenderPass => subpass::begin,
        PFN_vkCmdNextSubpass => subpass::next,
        PFN_vkCmdEndRenderPass => subpass::end,
        PFN_vkCmdSetEvent => sync::set_event,
        PFN_vkCmdResetEvent => sync::reset_event::<vk::PipelineStageFlags>,
        PFN_vkCmdWaitEvents => sync::wait_events,
        PFN_vkCmdPipelineBarrier => sync::barrier,
        PFN_vkCmdBeginQuery => query::begin,
        PFN_vkCmdEndQuery => query::end,
        PFN_vkCmdResetQueryPool => query::reset,
        PFN_vkCmdWriteTimestamp => query::write_timestamp::<vk::PipelineStageFlags>,
        PFN_vkCmdCopyQueryPoolResults => query::copy_results,
    }
    [Device, core 1] {
        PFN_vkGetDeviceQueue2 => device::get_queue2,
    }
    [Device, core 1, "VK_KHR_bind_memory2"] {
        PFN_vkBindBufferMemory2 => buffer::bind2,
        PFN_vkBindImageMemory2 => image::bind2,
    }
    [Device, core 1, "VK_KHR_device_group"] {
        PFN_vkGetDeviceGroupPeerMemoryFeatures => device::get_peer_memory_features,
        PFN_vkCmdSetDeviceMask => command::buffer::set_device_mask,
        PFN_vkCmdDispatchBase => draw::dispatch_base,
    }
    [Device, core 1, "VK_KHR_get_memory_requirements2"] {
        PFN_vkGetBufferMemoryRequirements2 => buffer::get_requirements2,
        PFN_vkGetImageMemoryRequirements2 => image::get_requirements2,
        PFN_vkGetImageSparseMemoryRequirements2 =>
            image::get_sparse_requirements2::<vk::ImageSparseMemoryRequirementsInfo2>,
    }
    [Device, core 1, "VK_KHR_maintenance1"] {
        PFN_vkTrimCommandPool => command::pool::trim,
    }
    [Device, core 1, "VK_KHR_maintenance3"] {
        PFN_vkGetDescriptorSetLayoutSupport => descriptor::layout::get_support,
    }
    [Device, core 1, "VK_KHR_sampler_ycbcr_conversion"] {
        PFN_vkCreateSamplerYcbcrConversion => sampler::create_conversion,
        PFN_vkDestroySamplerYcbcrConversion => destroy_child::<sampler::YcbcrConversion>,
    }
    [Device, core 1, "VK_KHR_descriptor_update_template"] {
        PFN_vkCreateDescriptorUpdateTemplate => descriptor::template::create,
        PFN_vkDestroyDescriptorUpdateTemplate => destroy_child::<descriptor::Template>,
        PFN_vkUpdateDescriptorSetWithTemplate => descriptor::template::update_set,
    }
    [Device, core 2, "VK_KHR_draw_indirect_count"] {
        PFN_vkCmdDrawIndirectCount => draw::indirect_count,
        PFN_vkCmdDrawIndexedIndirectCount => draw::indexed_indirect_count,
    }
    [Device, core 2, "VK_KHR_create_renderpass2"] {
        PFN_vkCreateRenderPass2 => render_pass::create2,
        PFN_vkCmdBeginRenderPass2 => subpass::begin2,
        PFN_vkCmdNextSubpass2 => subpass::next2,
        PFN_vkCmdEndRenderPass2 => subpass::end2,
    }
    [Device, core 2, "VK_EXT_host_query_reset"] {
        PFN_vkResetQueryPool => query_pool::reset,
    }
    [Device, core 2, "VK_KHR_timeline_semaphore"] {
        PFN_vkGetSemaphoreCounterValue => semaphore::get_value,
        PFN_vkWaitSemaphores => semaphore::wait,
        PFN_vkSignalSemaphore => semaphore::signal,
    }
    [Device, core 2, "VK_KHR_buffer_device_address"] {
        PFN_vkGetBufferDeviceAddress => buffer::get_address,
        PFN_vkGetBufferOpaqueCaptureAddress => buffer::get_opaque_address,
        PFN_vkGetDeviceMemoryOpaqueCaptureAddress => memory::get_opaque_address,
    }
    [Device, core 3, "VK_EXT_private_data"] {
        PFN_vkCreatePrivateDataSlot => private_data::create,
        PFN_vkDestroyPrivateDataSlot => destroy_child::<private_data::Slot>,
        PFN_vkSetPrivateData => private_data::set,
        PFN_vkGetPrivateData => private_data::get,
    }
    [Device, core 3, "VK_KHR_synchronization2"] {
        PFN_vkCmdSetEvent2 => sync::set_event2,
        PFN_vkCmdResetEvent2 => sync::reset_event::<vk::PipelineStageFlags2>,
        PFN_vkCmdWaitEvents2 => sync::wait_events2,
        PFN_vkCmdPipelineBarrier2 => sync::barrier2,
        PFN_vkCmdWriteTimestamp2 => query::write_timestamp::<vk::PipelineStageFlags2>,
        PFN_vkQueueSubmit2 => queue::submit2,
    }
    [Device, core 3, "VK_KHR_copy_commands2"] {
        PFN_vkCmdCopyBuffer2 => transfer::copy_buffer2,
        PFN_vkCmdCopyImage2 => transfer::copy_image2,
        PFN_vkCmdCopyBufferToImage2 => transfer::copy_buffer_to_image2,
        PFN_vkCmdCopyImageToBuffer2 => transfer::copy_image_to_buffer2,
        PFN_vkCmdBlitImage2 => transfer::blit_image2,
        PFN_vkCmdResolveImage2 => transfer::resolve_image2,
    }
    [Device, core 3, "VK_KHR_dynamic_rendering"] {
        PFN_vkCmdBeginRendering => rendering::begin,
        PFN_vkCmdEndRendering => rendering::end,
    }
    [Device, core 3, "VK_EXT_extended_dynamic_state"] {
        PFN_vkCmdBindVertexBuffers2 => bind::vertex_buffers2,
        PFN_vkCmdSetCullMode => dynamic::cull_mode,
        PFN_vkCmdSetFrontFace => dynamic::front_face,
        PFN_vkCmdSetPrimitiveTopology => dynamic::primitive_topology,
        PFN_vkCmdSetViewportWithCount => dynamic::viewport_with_count,
        PFN_vkCmdSetScissorWithCount => dynamic::scissor_with_count,
        PFN_vkCmdSetDepthTestEnable => dynamic::depth_test_enable,
        PFN_vkCmdSetDepthWriteEnable => dynamic::depth_write_enable,
        PFN_vkCmdSetDepthCompareOp => dynamic::depth_compare_op,
        PFN_vkCmdSetDepthBoundsTestEnable => dynamic::depth_bounds_test_enable,
        PFN_vkCmdSetStencilTestEnable => dynamic::stencil_test_enable,
        PFN_vkCmdSetStencilOp => dynamic::stencil_op,
    }
    [Device, core 3, "VK_EXT_extended_dynamic_state2"] {
        PFN_vkCmdSetRasterizerDiscardEnable => dynamic::rasterizer_discard_enable,
        PFN_vkCmdSetDepthBiasEnable => dynamic::depth_bias_enable,
        PFN_vkCmdSetPrimitiveRestartEnable => dynamic::primitive_restart_enable,
    }
    [Device, core 3, "VK_KHR_maintenance4"] {
        PFN_vkGetDeviceBufferMemoryRequirements => buffer::get_device_requirements,
        PFN_vkGetDeviceImageMemoryRequirements => image::get_device_requirements,
        PFN_vkGetDeviceImageSparseMemoryRequirements =>
            image::get_sparse_requirements2::<vk::DeviceImageMemoryRequirements>,
    }
    [Device, "VK_EXT_calibrated_timestamps"] {
        PFN_vkGetCalibratedTimestampsKHR => query_pool::get_calibrated_timestamps,
    }
    [Device, "VK_EXT_color_write_enable"] {
        PFN_vkCmdSetColorWriteEnableEXT => dynamic::color_write_enable,
    }
    [Device, "VK_EXT_conditional_rendering"] {
        PFN_vkCmdBeginConditionalRenderingEXT => draw::begin_conditional,
        PFN_vkCmdEndConditionalRenderingEXT => draw::end_conditional,
    }
    [Device, "VK_EXT_debug_utils"] {
        PFN_vkSetDebugUtilsObjectNameEXT => debug_utils::set_name,
        PFN_vkSetDebugUtilsObjectTagEXT => debug_utils::set_tag,
        PFN_vkCmdBeginDebugUtilsLabelEXT => debug_utils::begin_label,
        PFN_vkCmdEndDebugUtilsLabelEXT => debug_utils::end_label,
        PFN_vkCmdInsertDebugUtilsLabelEXT => debug_utils::insert_label,
        PFN_vkQueueBeginDebugUtilsLabelEXT => debug_utils::begin_queue_label,
        PFN_vkQueueEndDebugUtilsLabelEXT => debug_utils::end_queue_label,
        PFN_vkQueueInsertDebugUtilsLabelEXT => debug_utils::insert_queue_label,
    }
    [Device, "VK_EXT_extended_dynamic_state2"] {
        PFN_vkCmdSetPatchControlPointsEXT => dynamic::patch_control_points,
        PFN_vkCmdSetLogicOpEXT => dynamic::logic_op,
    }
    [Device, "VK_EXT_extended_dynamic_state3"] {
        PFN_vkCmdSetTessellationDomainOriginEXT => dynamic::tessellation_domain_origin,
        PFN_vkCmdSetDepthClampEnableEXT => dynamic::depth_clamp_enable,
        PFN_vkCmdSetPolygonModeEXT => dynamic::polygon_mode,
        PFN_vkCmdSetRasterizationSamplesEXT => dynamic::rasterization_samples,
        PFN_vkCmdSetSampleMaskEXT => dynamic::sample_mask,
        PFN_vkCmdSetAlphaToCoverageEnableEXT => dynamic::alpha_to_coverage_enable,
        PFN_vkCmdSetAlphaToOneEnableEXT => dynamic::alpha_to_one_enable,
        PFN_vkCmdSetLogicOpEnableEXT => dynamic::logic_op_enable,
        PFN_vkCmdSetColorBlendEnableEXT => dynamic::color_blend_enable,
        PFN_vkCmdSetColorBlendEquationEXT => dynamic::color_blend_equation,
        PFN_vkCmdSetColorWriteMaskEXT => dynamic::color_write_mask,
        PFN_vkCmdSetRasterizationStreamEXT => dynamic::rasterization_stream,
        PFN_vkCmdSetDepthClipEnableEXT => dynamic::depth_clip_enable,
        PFN_vkCmdSetProvokingVertexModeEXT => dynamic::provoking_vertex_mode,
        PFN_vkCmdSetLineRasterizationModeEXT => dynamic::line_rasterization_mode,
        PFN_vkCmdSetLineStippleEnableEXT => dynamic::line_stipple_enable,
        PFN_vkCmdSetDepthClipNegativeOneToOneEXT => dynamic::depth_clip_negative_one_to_one,
        PFN_vkCmdSetConservativeRasterizationModeEXT => dynamic::conservative_rasterization_mode,
        PFN_vkCmdSetExtraPrimitiveOverestimationSizeEXT => dynamic::extra_primitive_overestimation_size,
        PFN_vkCmdSetSampleLocationsEnableEXT => dynamic::sample_locations_enable,
        PFN_vkCmdSetColorBlendAdvancedEXT => dynamic::color_blend_advanced,
    }
    [Device, "VK_EXT_external_memory_host"] {
        PFN_vkGetMemoryHostPointerPropertiesEXT => memory::get_host_pointer_properties,
    }
    [Device, "VK_EXT_line_rasterization"] {
        PFN_vkCmdSetLineStippleKHR => dynamic::line_stipple,
    }
    [Device, "VK_EXT_multi_draw"] {
        PFN_vkCmdDrawMultiEXT => draw::multi,
        PFN_vkCmdDrawMultiIndexedEXT => draw::multi_indexed,
    }
    [Device, "VK_EXT_transform_feedback"] {
        PFN_vkCmdBindTransformFeedbackBuffersEXT => bind::xfb_buffers,
        PFN_vkCmdBeginTransformFeedbackEXT => draw::begin_xfb,
        PFN_vkCmdEndTransformFeedbackEXT => draw::end_xfb,
        PFN_vkCmdBeginQueryIndexedEXT => query::begin_indexed,
        PFN_vkCmdEndQueryIndexedEXT => query::end_indexed,
        PFN_vkCmdDrawIndirectByteCountEXT => draw::indirect_byte_count,
    }
    [Device, "VK_EXT_vertex_input_dynamic_state"] {
        PFN_vkCmdSetVertexInputEXT => dynamic::vertex_input,
    }
    [Device, "VK_KHR_push_descriptor"] {
        PFN_vkCmdPushDescriptorSetKHR => bind::push_descriptors,
        PFN_vkCmdPushDescriptorSetWithTemplateKHR => bind::push_descriptors_with_template,
    }
};

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tables::extensions;

    #[test]
    fn a_promoted_command_has_both_names_and_no_other() {
        let is_found = |name| find(name, |_, _| true).is_some();
        let names =
            ["vkCmdSetCullMode", "vkCmdSetCullModeEXT", "vkCmdSetCullModeKHR", "vkCmdSetLineStipple", "vkCmdDrawEXT"];
        assert_eq!(names.map(is_found), [true, true, false, false, false]);
        assert!(is_found("vkCmdSetLineStippleEXT"));
    }

    #[test]
    fn an_extension_has_the_commands_of_its_absent_features_too() {
        for state in ["ConservativeRasterizationMode", "SampleLocationsEnable", "ColorBlendAdvanced"] {
            assert!(find(&format!("vkCmdSet{state}EXT"), |_, _| true).is_some(), "{state}");
        }
    }

    #[test]
    fn every_extension_with_commands_is_offered() {
        for name in GROUPS.iter().chain(wsi::COMMANDS).filter_map(|group| group.extension) {
            assert!(extensions::instance().chain(extensions::device()).any(|offered| offered.name == name), "{name}");
        }
    }
}
