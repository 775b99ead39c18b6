//! The Outcode Vulkan driver: entry points, objects, commands, the queue and window systems.
//!
//! `loader` hands out the functions in `tables::commands`. Each is a plain Rust function, whose arguments `ffi` makes
//! from the application's pointers and handles. Commands are recorded as closures over plain values, and the queue's
//! thread replays them on an `outcode_core::Context`.
#![allow(clippy::too_many_arguments, reason = "Vulkan fixes the parameters of its commands")]

mod buffer;
mod command;
mod debug_utils;
mod decoded_copy;
mod descriptor;
mod device;
mod event;
mod explain;
mod exports;
mod fence;
mod ffi;
mod format;
mod framebuffer;
mod heap;
mod image;
mod image_view;
mod inbox;
mod instance;
mod loader;
mod memory;
mod pages;
mod physical_device;
mod pipeline;
mod private_data;
mod query_pool;
mod queue;
mod render_pass;
mod report;
mod sampler;
mod semaphore;
mod signals;
mod tables;
mod watchdog;
mod wsi;

#[global_allocator]
static ALLOCATOR: host::Allocator = host::Allocator;
