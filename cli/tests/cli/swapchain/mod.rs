//! Surfaces and swapchains through the Vulkan API.
#![allow(unsafe_code)]

mod fixture;
mod headless;
mod wayland;
mod x11;
