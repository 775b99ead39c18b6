//! Chains of feature structures: asked of the device, then handed back to enable all that it has.

use std::ffi::{CStr, c_void};

use ash::vk::{self, TaggedStructure};
use ash::{ext, khr};

/// One feature structure of any type, in storage aligned for its `pNext`.
struct Link(Vec<u64>);

impl Link {
    fn new<T: TaggedStructure + vk::ExtendsPhysicalDeviceFeatures2>() -> Self {
        let mut link = Self(vec![0; size_of::<T>().div_ceil(size_of::<u64>())]);
        link.header().s_type = T::STRUCTURE_TYPE;
        link
    }

    fn header(&mut self) -> &mut vk::BaseOutStructure<'static> {
        // SAFETY: every feature structure starts with this header, for which zeroes are valid.
        unsafe { &mut *self.0.as_mut_ptr().cast() }
    }

    fn downcast<T: TaggedStructure>(&mut self) -> Option<&mut T> {
        // SAFETY: the structure type says that the storage was made for a `T`.
        (self.header().s_type == T::STRUCTURE_TYPE).then(|| unsafe { &mut *self.0.as_mut_ptr().cast() })
    }
}

/// The feature structure of `extension`, unless a core structure of `api_version` has its members.
fn extension_link(extension: &CStr, api_version: u32) -> Option<Link> {
    const NEVER: u32 = u32::MAX;
    const V1_2: u32 = vk::API_VERSION_1_2;
    const V1_3: u32 = vk::API_VERSION_1_3;
    macro_rules! table {
        ($($vendor:ident::$name:ident, $features:ident, $core_since:ident;)*) => {
            $(if extension == $vendor::$name::NAME {
                return (api_version < $core_since).then(Link::new::<vk::$features<'_>>);
            })*
        };
    }
    table! {
        ext::border_color_swizzle, PhysicalDeviceBorderColorSwizzleFeaturesEXT, NEVER;
        ext::color_write_enable, PhysicalDeviceColorWriteEnableFeaturesEXT, NEVER;
        ext::conditional_rendering, PhysicalDeviceConditionalRenderingFeaturesEXT, NEVER;
        ext::custom_border_color, PhysicalDeviceCustomBorderColorFeaturesEXT, NEVER;
        ext::depth_clamp_zero_one, PhysicalDeviceDepthClampZeroOneFeaturesEXT, NEVER;
        ext::depth_clip_control, PhysicalDeviceDepthClipControlFeaturesEXT, NEVER;
        ext::depth_clip_enable, PhysicalDeviceDepthClipEnableFeaturesEXT, NEVER;
        ext::extended_dynamic_state, PhysicalDeviceExtendedDynamicStateFeaturesEXT, NEVER;
        ext::extended_dynamic_state2, PhysicalDeviceExtendedDynamicState2FeaturesEXT, NEVER;
        ext::extended_dynamic_state3, PhysicalDeviceExtendedDynamicState3FeaturesEXT, NEVER;
        ext::host_query_reset, PhysicalDeviceHostQueryResetFeatures, V1_2;
        ext::image_2d_view_of_3d, PhysicalDeviceImage2DViewOf3DFeaturesEXT, NEVER;
        ext::index_type_uint8, PhysicalDeviceIndexTypeUint8FeaturesEXT, NEVER;
        ext::line_rasterization, PhysicalDeviceLineRasterizationFeaturesEXT, NEVER;
        ext::multi_draw, PhysicalDeviceMultiDrawFeaturesEXT, NEVER;
        ext::primitive_topology_list_restart, PhysicalDevicePrimitiveTopologyListRestartFeaturesEXT, NEVER;
        ext::primitives_generated_query, PhysicalDevicePrimitivesGeneratedQueryFeaturesEXT, NEVER;
        ext::provoking_vertex, PhysicalDeviceProvokingVertexFeaturesEXT, NEVER;
        ext::robustness2, PhysicalDeviceRobustness2FeaturesEXT, NEVER;
        ext::scalar_block_layout, PhysicalDeviceScalarBlockLayoutFeatures, V1_2;
        ext::transform_feedback, PhysicalDeviceTransformFeedbackFeaturesEXT, NEVER;
        ext::vertex_attribute_divisor, PhysicalDeviceVertexAttributeDivisorFeaturesEXT, NEVER;
        khr::dynamic_rendering, PhysicalDeviceDynamicRenderingFeatures, V1_3;
        khr::multiview, PhysicalDeviceMultiviewFeatures, V1_2;
        khr::synchronization2, PhysicalDeviceSynchronization2Features, V1_3;
        khr::timeline_semaphore, PhysicalDeviceTimelineSemaphoreFeatures, V1_2;
    }
    None
}

/// The feature structures of a Vulkan version and some extensions, linked by `pNext`.
pub(crate) struct FeatureChain(Vec<Link>);

impl FeatureChain {
    pub fn new(api_version: u32, extensions: &[&CStr]) -> Self {
        let mut links: Vec<_> = extensions.iter().filter_map(|name| extension_link(name, api_version)).collect();
        if api_version >= vk::API_VERSION_1_2 {
            links.push(Link::new::<vk::PhysicalDeviceVulkan11Features<'_>>());
            links.push(Link::new::<vk::PhysicalDeviceVulkan12Features<'_>>());
        }
        if api_version >= vk::API_VERSION_1_3 {
            links.push(Link::new::<vk::PhysicalDeviceVulkan13Features<'_>>());
        }
        Self(links)
    }

    /// Links the structures and returns the first, for a `pNext`.
    pub fn head(&mut self) -> *mut c_void {
        let mut next = std::ptr::null_mut();
        for link in &mut self.0 {
            link.header().p_next = next;
            next = link.0.as_mut_ptr().cast();
        }
        next.cast()
    }

    pub fn find<T: TaggedStructure>(&mut self) -> Option<&mut T> {
        self.0.iter_mut().find_map(Link::downcast)
    }
}
