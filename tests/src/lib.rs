//! Tests of the driver through the Vulkan API.
