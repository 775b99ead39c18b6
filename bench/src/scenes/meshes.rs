//! Scenes whose cost is in their triangles and draws.

use client::glam::{Mat4, Vec3, vec3};
use client::mesh::Mesh;
use client::*;
use libm::{cosf, sinf};

use super::assets::{CROWD_CENTER, CROWD_EYE, Crowd, placements, solid};
use crate::stage::{Frame, Stage};

/// A surface of rolling hills, `width` across, in `columns` by `rows` quads.
fn hills(columns: u32, rows: u32, width: f32, height: impl Fn(f32, f32) -> f32) -> Mesh {
    const STEP: f32 = 0.01;
    Mesh::parametric(columns, rows, |u, v| {
        let (x, z) = ((u - 0.5) * width, (0.5 - v) * width);
        let y = height(x, z);
        (vec3(x, y, z), vec3(y - height(x + STEP, z), STEP, y - height(x, z + STEP)).normalize())
    })
}

fn landscape(stage: &Stage, mesh: Mesh, view_projection: Mat4) -> Result<Frame> {
    let buffers = mesh.upload(&stage.gpu)?;
    drop(mesh);
    let target = stage.depth_target(1)?;
    let camera = stage.camera(view_projection)?;
    let shaders =
        vec![Shader::vertex(glsl!("camera.glsl", "landscape.vert"))?, Shader::fragment(glsl!("sunlit.frag"))?];
    let pipeline = stage.pipeline(&target.pass, &solid(shaders, &camera))?;
    Ok(target.frame(move |cmd| _ = cmd.bind_pipeline(&pipeline).bind_set(0, &camera).draw_mesh(&buffers, 1)))
}

pub fn tiny_triangles(stage: &Stage) -> Result<Frame> {
    let height = |x: f32, z: f32| 2.0 * sinf(x * 0.5) * cosf(z * 0.3);
    let mesh = hills(stage.side(1000), stage.side(500), 40.0, height);
    // From straight above, with the whole surface just filling the picture.
    let from_above = Mat4::look_at_rh(Vec3::Y * 10.0, Vec3::ZERO, Vec3::NEG_Z);
    landscape(stage, mesh, Mat4::orthographic_rh(-20.0, 20.0, 20.0, -20.0, 0.0, 20.0) * from_above)
}

pub fn terrain(stage: &Stage) -> Result<Frame> {
    let height = |x: f32, z: f32| {
        2.2 * sinf(x * 0.13) * cosf(z * 0.11) + 0.7 * sinf(x * 0.41 + z * 0.33) + 0.15 * sinf(x * 1.3 - z * 1.7)
    };
    let mesh = hills(stage.side(700), stage.side(700), 240.0, height);
    landscape(stage, mesh, stage.view_projection(vec3(0.0, 4.0, -20.0), vec3(3.0, 1.0, -32.0)))
}

fn rings(stage: &Stage, standard_count: u32, samples: u32) -> Result<Frame> {
    let target = stage.depth_target(samples)?;
    let crowd = Crowd::of_rings(stage, standard_count)?;
    let camera = stage.camera(stage.view_projection(CROWD_EYE, CROWD_CENTER))?;
    let pipeline =
        stage.pipeline(&target.pass, &Crowd::desc(vec![Shader::fragment(glsl!("sunlit.frag"))?], &camera)?)?;
    Ok(target.frame(move |cmd| crowd.draw(cmd.bind_pipeline(&pipeline).bind_set(0, &camera))))
}

pub fn instanced(stage: &Stage) -> Result<Frame> {
    rings(stage, 504, 1)
}

pub fn multisampled(stage: &Stage) -> Result<Frame> {
    rings(stage, 126, 4)
}

pub fn small_draws(stage: &Stage) -> Result<Frame> {
    let target = stage.depth_target(1)?;
    let cube = Mesh::cube().upload(&stage.gpu)?;
    let objects = placements(stage.count(20_000));
    let camera = stage.camera(stage.view_projection(CROWD_EYE, CROWD_CENTER))?;
    let shaders = vec![Shader::vertex(glsl!("camera.glsl", "object.vert"))?, Shader::fragment(glsl!("sunlit.frag"))?];
    let pipeline = stage.pipeline(&target.pass, &solid(shaders, &camera))?;
    Ok(target.frame(move |cmd| {
        cmd.bind_pipeline(&pipeline).bind_set(0, &camera).bind_mesh(&cube);
        for object in &objects {
            cmd.push(object).draw_indexed(0..cube.index_count, 0, 0..1);
        }
    }))
}

/// The draws are not sorted by state, as in a user interface or a simple engine.
pub fn materials(stage: &Stage) -> Result<Frame> {
    let target = stage.depth_target(1)?;
    let objects = placements(stage.count(20_000));
    let shaders = vec![Shader::vertex(glsl!("camera.glsl", "object.vert"))?, Shader::fragment(glsl!("sunlit.frag"))?];
    let camera =
        |step: u8| stage.camera(stage.view_projection(CROWD_EYE + Vec3::Y * f32::from(step) / 8.0, CROWD_CENTER));
    let cameras = (0..5).map(camera).collect::<Result<Vec<_>>>()?;
    let meshes = (0..3).map(|_| Mesh::cube().upload(&stage.gpu)).collect::<Result<Vec<_>>>()?;
    let mut pipelines = Vec::new();
    for cull_mode in [vk::CullModeFlags::BACK, vk::CullModeFlags::NONE] {
        for compare in [vk::CompareOp::LESS, vk::CompareOp::LESS_OR_EQUAL] {
            let desc = GraphicsDesc { cull_mode, depth_test: Some(compare), ..solid(shaders.clone(), &cameras[0]) };
            pipelines.push(stage.pipeline(&target.pass, &desc)?);
        }
    }
    Ok(target.frame(move |cmd| {
        for (index, object) in objects.iter().enumerate() {
            cmd.bind_pipeline(&pipelines[index % pipelines.len()]).bind_set(0, &cameras[index % cameras.len()]);
            cmd.push(object).draw_mesh(&meshes[index % meshes.len()], 1);
        }
    }))
}
