//! Draw commands, and the ways that values reach their shaders.

use client::*;
use outcode_tests::*;

#[test]
fn push_constants_color_the_scissor() -> Result<()> {
    let canvas = Canvas::new(&gpu(), 8, 8)?;
    let fragment = "layout(push_constant) uniform Push { vec4 value; }; layout(location = 0) out vec4 color;
        void main() { color = value; }";
    let shaders = vec![full_screen_shader()?, Shader::fragment(fragment)?];
    let pipeline =
        canvas.pipeline(&GraphicsDesc { shaders, scissors: vec![rect(0, 0, 3, 8)], ..Default::default() })?;
    let pixels = canvas.render(|cmd| _ = cmd.bind_pipeline(&pipeline).push(&[1f32, 0.0, 0.0, 1.0]).draw(0..3, 0..1))?;
    assert_pixels(&pixels, 8, |x, _| if x < 3 { RED } else { BLACK });
    Ok(())
}
