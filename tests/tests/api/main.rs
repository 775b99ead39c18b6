//! Tests through the Vulkan API: one program, with a module for each topic.

mod attachments;
mod compute;
mod debug_utils;
mod draws;
mod fragments;
mod geometry;
mod queries;
mod refusals;
mod same_bytes;
mod shapes;
mod synchronization;
mod transfers;
mod without_loader;
