//! Runs programs on the Outcode Vulkan driver.

fn main() {}
