//! Flat rectangles, which many tests draw.

use client::*;
use outcode_tests::{Rgba, full_screen_shader};

/// A pipeline for [`fill`], with any other state from `desc`.
pub fn fill_pipeline(gpu: &Gpu, pass: &RenderPass, desc: GraphicsDesc) -> Result<Pipeline> {
    let fragment = "layout(push_constant) uniform Push { vec4 value; }; layout(location = 0) out vec4 color;
        void main() { color = value; }";
    let shaders = vec![full_screen_shader()?, Shader::fragment(fragment)?];
    gpu.graphics_pipeline(pass, &GraphicsDesc { shaders, dynamic_states: vec![vk::DynamicState::SCISSOR], ..desc })
}

/// Draws a rectangle of one colour, at depth 0.5.
pub fn fill(cmd: &mut Recorder, pipeline: &Pipeline, area: vk::Rect2D, color: Rgba) {
    cmd.bind_pipeline(pipeline).set_scissors(&[area]).push(&unorm(color)).draw(0..3, 0..1);
}

pub fn unorm(color: Rgba) -> [f32; 4] {
    color.map(|channel| f32::from(channel) / 255.0)
}
