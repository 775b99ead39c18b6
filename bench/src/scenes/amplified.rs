//! Scenes whose triangles are made by tessellation and geometry shaders.

use client::glam::vec3;
use client::mesh::Mesh;
use client::*;

use super::assets::{CROWD_CENTER, CROWD_EYE, Crowd, placements, solid};
use crate::stage::{Frame, Stage};

pub fn tessellation(stage: &Stage) -> Result<Frame> {
    const WIDTH: f32 = 32.0;
    // lavapipe 22 garbles the surface if all of it is one draw.
    const CORNERS_PER_DRAW: u32 = 32 * 4;
    stage.require(stage.gpu.features().tessellation_shader, "tessellationShader")?;
    let target = stage.depth_target(1)?;
    let side = stage.side(32);
    let world = |line: u32| (line as f32 / side as f32 - 0.5) * WIDTH;
    let corners: Vec<[f32; 2]> = (0..side * side)
        .flat_map(|patch| {
            [[0, 0], [1, 0], [0, 1], [1, 1]].map(|[x, z]| [patch % side + x, patch / side + z].map(world))
        })
        .collect();
    let corner_count = corners.len() as u32;
    let corners = stage.gpu.buffer(vk::BufferUsageFlags::VERTEX_BUFFER, &corners)?;
    let eye = vec3(0.0, 9.0, 17.0);
    let camera = stage.camera(stage.view_projection(eye, vec3(0.0, 0.0, 4.0)))?;
    let shaders = vec![
        Shader::vertex(glsl!("patch.vert"))?,
        Shader::tessellation_control(glsl!("patch.tesc"))?,
        Shader::tessellation_evaluation(glsl!("camera.glsl", "patch.tese"))?,
        Shader::fragment(glsl!("sunlit.frag"))?,
    ];
    let desc = GraphicsDesc {
        vertex_buffers: vec![VertexLayout::packed(&[vk::Format::R32G32_SFLOAT])],
        topology: vk::PrimitiveTopology::PATCH_LIST,
        patch_control_points: 4,
        ..solid(shaders, &camera)
    };
    let pipeline = stage.pipeline(&target.pass, &desc)?;
    Ok(target.frame(move |cmd| {
        cmd.bind_pipeline(&pipeline).bind_set(0, &camera).push(&eye);
        cmd.bind_vertex_buffer(0, &corners);
        for first in (0..corner_count).step_by(CORNERS_PER_DRAW as usize) {
            cmd.draw(first..corner_count.min(first + CORNERS_PER_DRAW), 0..1);
        }
    }))
}

pub fn geometry_shader(stage: &Stage) -> Result<Frame> {
    stage.require(stage.gpu.features().geometry_shader, "geometryShader")?;
    let target = stage.depth_target(1)?;
    let crowd = Crowd::new(stage, &Mesh::torus(0.4, 32, 8), &placements(stage.count(126)))?;
    let camera = stage.camera(stage.view_projection(CROWD_EYE, CROWD_CENTER))?;
    let stages = vec![Shader::geometry(glsl!("camera.glsl", "pyramid.geom"))?, Shader::fragment(glsl!("sunlit.frag"))?];
    let pipeline = stage.pipeline(&target.pass, &Crowd::desc(stages, &camera)?)?;
    Ok(target.frame(move |cmd| crowd.draw(cmd.bind_pipeline(&pipeline).bind_set(0, &camera))))
}
