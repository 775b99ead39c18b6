//! A small Vulkan client library for the demo, the bench and the API tests.
//!
//! It owns object lifetimes: every object keeps alive what it refers to, and a command buffer keeps
//! alive what it uses. The rest of Vulkan's valid usage is the caller's duty, which the validation
//! layer checks. Images always stay in the `GENERAL` layout, and buffers are always mapped.
//!
//! ```no_run
//! use outcode_client::*;
//!
//! # fn main() -> Result<()> {
//! let gpu = Gpu::open(&Driver::Loader, &DeviceOptions::default())?;
//! let target = gpu.image(&ImageDesc::color_target(vk::Format::R8G8B8A8_UNORM, 64, 64))?;
//! let pass = gpu.render_pass(&RenderPassDesc::color(Attachment::clear_color(&target, [0.0; 4])))?;
//! let shaders = vec![
//!     Shader::vertex("layout(location = 0) in vec4 position; void main() { gl_Position = position; }")?,
//!     Shader::fragment("layout(location = 0) out vec4 color; void main() { color = vec4(1); }")?,
//! ];
//! let vertex_buffers = vec![VertexLayout::packed(&[vk::Format::R32G32_SFLOAT])];
//! let pipeline = gpu.graphics_pipeline(&pass, &GraphicsDesc { shaders, vertex_buffers, ..Default::default() })?;
//! let vertices = gpu.buffer(vk::BufferUsageFlags::VERTEX_BUFFER, &[[0f32, -1.0], [-1.0, 1.0], [1.0, 1.0]])?;
//! gpu.run(|cmd| {
//!     cmd.begin_pass(&pass).bind_pipeline(&pipeline).bind_vertex_buffer(0, &vertices).draw(0..3, 0..1).end_pass();
//! })?;
//! let pixels: Vec<[u8; 4]> = target.read()?;
//! # Ok(()) }
//! ```

// Nearly every function here is a thin wrapper of a foreign call.
#![allow(unsafe_code)]

mod buffer;
mod commands;
mod descriptor;
mod error;
mod features;
mod gpu;
mod image;
pub mod mesh;
mod owned;
mod picture;
mod pipeline;
mod pipeline_desc;
mod query;
mod queue;
mod render_pass;
mod shader;
mod transfer;

pub use ash::{self, vk};
pub use {bytemuck, glam};

pub use buffer::Buffer;
pub use commands::Recorder;
pub use descriptor::{Binding, DescriptorSet, Sampler, sampler_info};
pub use error::{Error, Result};
pub use gpu::{DeviceOptions, Driver, Gpu, SharedGpu};
pub use image::{Image, ImageDesc, ImageView};
pub use picture::write_png;
pub use pipeline::Pipeline;
pub use pipeline_desc::{DepthBias, GraphicsDesc, VertexLayout, blend};
pub use query::QueryPool;
pub use queue::{CommandBuffer, Event, Fence, Semaphore, Submission};
pub use render_pass::{Attachment, RenderPass, RenderPassDesc};
pub use shader::Shader;
