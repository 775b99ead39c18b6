//! Tests through the Vulkan API: one program, with a module for each topic.

mod attachments;
mod bad_spirv;
mod compute;
mod debug_utils;
mod draws;
mod fragments;
mod geometry;
mod golden;
mod large_shaders;
mod mutated_pipelines;
mod pipeline_cache;
mod queries;
mod refusals;
mod same_bytes;
mod shapes;
mod synchronization;
mod transfers;
mod twins;
mod without_loader;

// The compilers' tests own these, and use more of them.
#[allow(dead_code)]
#[path = "../../../lanes/tests/random/choices.rs"]
mod choices;
#[path = "../../../spirv-vs/tests/shaders/mutate.rs"]
mod mutate;
