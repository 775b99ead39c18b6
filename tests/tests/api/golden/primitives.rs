//! Lines, points, clipped triangles and tessellated patches.

use client::vk::{Format, LineRasterizationModeEXT as LineMode, PolygonMode, PrimitiveTopology as Topology};
use client::*;

use super::sheet::{Noise, RGBA8, Sheet, fragment};

fn of(topology: Topology) -> GraphicsDesc {
    GraphicsDesc { topology, blend: vec![blend::alpha()], ..Default::default() }
}

pub fn line_modes(sheet: &mut Sheet) -> Result<()> {
    let vertices = Noise(5).vertices(14, 1.3);
    for mode in [LineMode::DEFAULT, LineMode::RECTANGULAR, LineMode::BRESENHAM, LineMode::RECTANGULAR_SMOOTH] {
        for (line_width, line_stipple) in [(1.0, None), (3.5, None), (1.0, Some((1, 0x1c7f))), (2.0, Some((3, 0x5555)))]
        {
            let desc = GraphicsDesc { line_mode: Some(mode), line_width, line_stipple, ..of(Topology::LINE_STRIP) };
            sheet.draw(RGBA8, desc, &vertices)?;
        }
    }
    Ok(())
}

pub fn points_and_outlines(sheet: &mut Sheet) -> Result<()> {
    let vertices = Noise(6).vertices(30, 1.2);
    let sprite =
        fragment("", "if (length(gl_PointCoord - 0.5) > 0.5) discard; result = vec4(gl_PointCoord, color.b, 1);")?;
    sheet.draw(RGBA8, of(Topology::POINT_LIST), &vertices)?;
    sheet.draw(RGBA8, GraphicsDesc { shaders: vec![sprite], ..of(Topology::POINT_LIST) }, &vertices)?;
    for polygon_mode in [PolygonMode::LINE, PolygonMode::POINT] {
        for topology in [Topology::TRIANGLE_LIST, Topology::TRIANGLE_STRIP, Topology::TRIANGLE_FAN] {
            let desc = GraphicsDesc { polygon_mode, cull_mode: vk::CullModeFlags::BACK, ..of(topology) };
            sheet.draw(RGBA8, desc, &vertices)?;
        }
    }
    Ok(())
}

const WITH_CLIP_DISTANCES: &str = "
    layout(location = 0) in vec4 position;
    layout(location = 1) in vec4 given;
    layout(location = 0) out vec4 color;
    out float gl_ClipDistance[2];
    void main() { gl_Position = position; color = given; gl_ClipDistance = float[](given.r - 0.3, 0.8 - given.g); }";

pub fn clipping(sheet: &mut Sheet) -> Result<()> {
    let mut noise = Noise(7);
    // Each spoils every third vertex: past a depth plane, the guard band or the eye, or to the ends of the float range.
    let factors: [[f32; 4]; 8] = [
        [1.0, 1.0, -2.0, 1.0],
        [1.0, 1.0, 5.0, 1.0],
        [40.0, 40.0, 1.0, 1.0],
        [1e7, 1e7, 1.0, 1.0],
        [1.0, 1.0, 0.0, 0.0],
        [1.0, 1.0, -1.0, -1.0],
        [1e30; 4],
        [1e-30, 1e-30, 1e-36, 1e-35],
    ];
    let states = [
        of(Topology::TRIANGLE_LIST),
        GraphicsDesc { depth_clamp: true, ..of(Topology::TRIANGLE_LIST) },
        GraphicsDesc { shaders: vec![Shader::vertex(WITH_CLIP_DISTANCES)?], ..of(Topology::TRIANGLE_LIST) },
        of(Topology::LINE_STRIP),
    ];
    for state in states {
        for factor in factors {
            let mut vertices = noise.vertices(12, 1.0);
            for [position, _] in vertices.iter_mut().step_by(3) {
                *position = std::array::from_fn(|axis| position[axis] * factor[axis]);
            }
            sheet.draw(Format::R32G32B32A32_SFLOAT, state.clone(), &vertices)?;
        }
    }
    Ok(())
}

const LEVELS: &str = "
    layout(vertices = 1) out;
    void main() { gl_TessLevelOuter = float[](2.3, 5.6, 1.0, 4.1); gl_TessLevelInner = float[](4.4, 3.2); }";

pub fn patches(sheet: &mut Sheet) -> Result<()> {
    for domain in ["triangles", "quads", "isolines"] {
        for spacing in ["equal_spacing", "fractional_even_spacing", "fractional_odd_spacing"] {
            let evaluation = Shader::tessellation_evaluation(&format!(
                "layout({domain}, {spacing}) in; layout(location = 0) out vec4 color;
                void main() {{ gl_Position = vec4(1.8 * gl_TessCoord.xy - 0.9, 0, 1); color = vec4(gl_TessCoord, 1) + 0.3; }}"
            ))?;
            let shaders = vec![Shader::tessellation_control(LEVELS)?, evaluation];
            let desc = GraphicsDesc { shaders, polygon_mode: PolygonMode::LINE, ..of(Topology::PATCH_LIST) };
            sheet.draw(Format::R32G32B32A32_SFLOAT, desc, &Noise(8).vertices(3, 1.0))?;
        }
    }
    Ok(())
}
