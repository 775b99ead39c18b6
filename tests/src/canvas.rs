//! A small colour target, for tests that draw and then check each pixel.

use std::fmt::Debug;

use client::{
    Attachment, Gpu, GraphicsDesc, Image, ImageDesc, Pipeline, Recorder, RenderPass, RenderPassDesc, Result, Shader, vk,
};

/// One `R8G8B8A8` pixel.
pub type Rgba = [u8; 4];

/// What a canvas is cleared to. Its alpha is zero too.
pub const BLACK: Rgba = [0; 4];
pub const WHITE: Rgba = [255; 4];
pub const RED: Rgba = [255, 0, 0, 255];
pub const GREEN: Rgba = [0, 255, 0, 255];
pub const BLUE: Rgba = [0, 0, 255, 255];

/// An `R8G8B8A8_UNORM` image, and a pass that clears it to [`BLACK`].
pub struct Canvas {
    pub gpu: Gpu,
    pub image: Image,
    pub pass: RenderPass,
}

impl Canvas {
    pub fn new(gpu: &Gpu, width: u32, height: u32) -> Result<Self> {
        let image = gpu.image(&ImageDesc::color_target(vk::Format::R8G8B8A8_UNORM, width, height))?;
        let pass = gpu.render_pass(&RenderPassDesc::color(Attachment::clear_color(&image, [0.0; 4])))?;
        Ok(Self { gpu: gpu.clone(), image, pass })
    }

    /// A pipeline for this canvas.
    pub fn pipeline(&self, desc: &GraphicsDesc) -> Result<Pipeline> {
        self.gpu.graphics_pipeline(&self.pass, desc)
    }

    /// Runs `draws` inside the pass and returns the pixels.
    pub fn render(&self, draws: impl FnOnce(&mut Recorder)) -> Result<Vec<Rgba>> {
        self.gpu.run(|cmd| {
            draws(cmd.begin_pass(&self.pass));
            cmd.end_pass();
        })?;
        self.image.read()
    }
}

/// A vertex shader whose vertices 0, 1 and 2 cover the viewport, clockwise and at depth 0.5.
pub fn full_screen_shader() -> Result<Shader> {
    Shader::vertex(
        "void main() { gl_Position = vec4(gl_VertexIndex % 2 * 4 - 1, gl_VertexIndex / 2 * 4 - 1, 0.5, 1); }",
    )
}

/// A rectangle of pixels.
pub fn rect(x: i32, y: i32, width: u32, height: u32) -> vk::Rect2D {
    vk::Rect2D { offset: vk::Offset2D { x, y }, extent: vk::Extent2D { width, height } }
}

/// Checks every pixel against `expected(x, y)`, and names the first that differs.
#[track_caller]
pub fn assert_pixels<T: PartialEq + Debug>(pixels: &[T], width: u32, expected: impl Fn(u32, u32) -> T) {
    assert!(!pixels.is_empty(), "there are no pixels");
    for (index, pixel) in (0..).zip(pixels) {
        let (x, y) = (index % width, index / width);
        assert_eq!(*pixel, expected(x, y), "at pixel ({x}, {y})");
    }
}
