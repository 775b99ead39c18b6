//! Runs subsets of the Khronos CTS against a Vulkan driver.

fn main() {}
