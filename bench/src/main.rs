//! Times scenes through the Vulkan loader on Outcode and its peers.

fn main() {}
