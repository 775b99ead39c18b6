//! A small Vulkan client library for the demo, the bench and the tests.
