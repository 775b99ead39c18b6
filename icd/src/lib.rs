//! The Outcode Vulkan driver.
