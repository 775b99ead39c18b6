//! The Vulkan loader's driver manifest for Outcode.
