//! The capabilities and extensions that are implemented.

use spirv::Capability;

use crate::error::{Result, decode, unsupported};

const EXTENSIONS: &[&str] = &[
    "SPV_EXT_demote_to_helper_invocation",
    "SPV_EXT_descriptor_indexing",
    "SPV_EXT_physical_storage_buffer",
    "SPV_EXT_shader_atomic_float_add",
    "SPV_EXT_shader_stencil_export",
    "SPV_EXT_shader_viewport_index_layer",
    "SPV_GOOGLE_decorate_string",
    "SPV_GOOGLE_hlsl_functionality1",
    "SPV_GOOGLE_user_type",
    "SPV_KHR_16bit_storage",
    "SPV_KHR_8bit_storage",
    "SPV_KHR_device_group",
    "SPV_KHR_float_controls",
    "SPV_KHR_integer_dot_product",
    "SPV_KHR_multiview",
    "SPV_KHR_no_integer_wrap_decoration",
    "SPV_KHR_non_semantic_info",
    "SPV_KHR_physical_storage_buffer",
    "SPV_KHR_relaxed_extended_instruction",
    "SPV_KHR_shader_ballot",
    "SPV_KHR_shader_clock",
    "SPV_KHR_shader_draw_parameters",
    "SPV_KHR_storage_buffer_storage_class",
    "SPV_KHR_subgroup_rotate",
    "SPV_KHR_subgroup_uniform_control_flow",
    "SPV_KHR_subgroup_vote",
    "SPV_KHR_terminate_invocation",
    "SPV_KHR_variable_pointers",
    "SPV_KHR_vulkan_memory_model",
    "SPV_KHR_workgroup_memory_explicit_layout",
];

pub(super) fn check_extension(name: &str) -> Result<()> {
    if EXTENSIONS.contains(&name) { Ok(()) } else { Err(unsupported("extension", name)) }
}

#[rustfmt::skip]
pub(super) fn check_capability(word: u32) -> Result<()> {
    use Capability::*;
    match decode("capability", word, Capability::from_u32)? {
        // Stages and their interfaces.
        Matrix | Shader | Geometry | Tessellation | TessellationPointSize | GeometryPointSize | ClipDistance
        | CullDistance | SampleRateShading | DerivativeControl | InterpolationFunction | TransformFeedback
        | GeometryStreams | MultiViewport | ShaderLayer | ShaderViewportIndex | ShaderViewportIndexLayerEXT
        | DrawParameters | DeviceGroup | MultiView | StencilExportEXT | DemoteToHelperInvocation
        // Numbers.
        | Float16 | Float64 | Int8 | Int16 | Int64 | Int64Atomics | DenormPreserve | SignedZeroInfNanPreserve
        | RoundingModeRTE | DotProduct | DotProductInputAll | DotProductInput4x8Bit | DotProductInput4x8BitPacked
        | AtomicFloat32AddEXT | AtomicFloat64AddEXT | ShaderClockKHR
        // Memory.
        | StorageBuffer16BitAccess | UniformAndStorageBuffer16BitAccess | StoragePushConstant16 | StorageInputOutput16
        | StorageBuffer8BitAccess | UniformAndStorageBuffer8BitAccess | StoragePushConstant8 | VariablePointers
        | VariablePointersStorageBuffer | PhysicalStorageBufferAddresses | VulkanMemoryModel
        | VulkanMemoryModelDeviceScope | WorkgroupMemoryExplicitLayoutKHR | WorkgroupMemoryExplicitLayout8BitAccessKHR
        | WorkgroupMemoryExplicitLayout16BitAccessKHR
        // Images.
        | ImageGatherExtended | StorageImageMultisample | ImageCubeArray | InputAttachment | MinLod | Sampled1D
        | Image1D | SampledCubeArray | SampledBuffer | ImageBuffer | ImageMSArray | StorageImageExtendedFormats
        | ImageQuery | StorageImageReadWithoutFormat | StorageImageWriteWithoutFormat
        // Arrays of descriptors.
        | ShaderNonUniform | RuntimeDescriptorArray | UniformBufferArrayDynamicIndexing
        | SampledImageArrayDynamicIndexing | StorageBufferArrayDynamicIndexing | StorageImageArrayDynamicIndexing
        | InputAttachmentArrayDynamicIndexing | UniformTexelBufferArrayDynamicIndexing
        | StorageTexelBufferArrayDynamicIndexing | UniformBufferArrayNonUniformIndexing
        | SampledImageArrayNonUniformIndexing | StorageBufferArrayNonUniformIndexing
        | StorageImageArrayNonUniformIndexing | InputAttachmentArrayNonUniformIndexing
        | UniformTexelBufferArrayNonUniformIndexing | StorageTexelBufferArrayNonUniformIndexing
        // Subgroups.
        | GroupNonUniform | GroupNonUniformVote | GroupNonUniformArithmetic | GroupNonUniformBallot
        | GroupNonUniformShuffle | GroupNonUniformShuffleRelative | GroupNonUniformClustered | GroupNonUniformQuad
        | GroupNonUniformRotateKHR | SubgroupBallotKHR | SubgroupVoteKHR => Ok(()),
        other => Err(unsupported("capability", other)),
    }
}
