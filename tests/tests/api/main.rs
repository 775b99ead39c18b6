//! Tests through the Vulkan API: one program, with a module for each topic.

mod draws;
