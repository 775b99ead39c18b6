//! Tests through the Vulkan API: one program, with a module for each topic.

mod attachments;
mod compute;
mod debug_utils;
mod draws;
mod fragments;
mod geometry;
mod golden;
mod pipeline_cache;
mod queries;
mod refusals;
mod same_bytes;
mod shapes;
mod synchronization;
mod transfers;
mod without_loader;

// The code generators' tests own this, and use more of it.
#[allow(dead_code)]
#[path = "../../../lanes/tests/random/choices.rs"]
mod choices;
