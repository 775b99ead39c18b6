//! Textures, objects and pipeline state that several scenes share.

use std::f32::consts::TAU;

use client::glam::{Vec3, vec3};
use client::mesh::{GpuMesh, Mesh, Vertex};
use client::*;
use libm::cosf;

use crate::stage::Stage;

pub const VEC4: vk::Format = vk::Format::R32G32B32A32_SFLOAT;
pub const TEXTURE_SIZE: u32 = 1024;

/// Where a [`Crowd`] is seen from, and what the eye looks at.
pub const CROWD_EYE: Vec3 = vec3(0.0, 11.0, 13.0);
pub const CROWD_CENTER: Vec3 = vec3(0.0, 0.0, 1.5);

/// A soft colour from around the colour wheel.
pub fn hue(turns: f32, alpha: f32) -> [f32; 4] {
    let channel = |third: f32| 0.6 + 0.35 * cosf((turns + third / 3.0) * TAU);
    [channel(0.0), channel(1.0), channel(2.0), alpha]
}

/// Tiles of different colours with dark joints. Alpha is a roughness.
pub fn tile_color(u: f32, v: f32) -> [f32; 4] {
    const TILES: f32 = 8.0;
    let (across, down) = (u * TILES, v * TILES);
    let to_joint = 0.5 - (across.fract() - 0.5).abs().max((down.fract() - 0.5).abs());
    let shade = (0.4 + to_joint * 10.0).min(1.0);
    let [red, green, blue, _] = hue(across.floor() * 0.13 + down.floor() * 0.29, 1.0);
    [red * shade, green * shade, blue * shade, 1.0 - 0.6 * shade]
}

pub fn tile_texture(stage: &Stage) -> Result<Image> {
    stage.texture(TEXTURE_SIZE, tile_color)
}

/// State for opaque, closed meshes.
pub fn solid(shaders: Vec<Shader>, camera: &DescriptorSet) -> GraphicsDesc {
    GraphicsDesc {
        shaders,
        sets: vec![camera.clone()],
        vertex_buffers: vec![Vertex::layout()],
        cull_mode: vk::CullModeFlags::BACK,
        depth_test: Some(vk::CompareOp::LESS),
        ..Default::default()
    }
}

/// The `place` (position and size) and `tint` of `count` objects, standing in rows on the ground.
pub fn placements(count: u32) -> Vec<[[f32; 4]; 2]> {
    const FIELD_WIDTH: f32 = 22.0;
    let columns = (count as f32 * 1.5).sqrt().ceil() as u32;
    let rows = count.div_ceil(columns);
    let spacing = FIELD_WIDTH / columns as f32;
    let centered = |cell: u32, cells: u32| (cell as f32 + 0.5 - cells as f32 / 2.0) * spacing;
    let mut random = fastrand::Rng::with_seed(1);
    (0..count)
        .map(|index| {
            let (x, z) = (centered(index % columns, columns), centered(index / columns, rows));
            let size = spacing * (0.3 + 0.12 * random.f32());
            let height = size + spacing * 0.5 * random.f32();
            [[x, height, z, size], hue(x * 0.04 + z * 0.03 + 0.15 * random.f32(), 1.0)]
        })
        .collect()
}

/// Instances of a mesh, for `shaders/instance.vert`.
#[derive(Clone)]
pub struct Crowd {
    mesh: GpuMesh,
    instances: Buffer,
    count: u32,
}

impl Crowd {
    pub fn new(stage: &Stage, mesh: &Mesh, placements: &[[[f32; 4]; 2]]) -> Result<Self> {
        let instances = stage.gpu.buffer(vk::BufferUsageFlags::VERTEX_BUFFER, placements)?;
        Ok(Self { mesh: mesh.upload(&stage.gpu)?, instances, count: placements.len() as u32 })
    }

    /// Rings of 1,024 triangles each.
    pub fn of_rings(stage: &Stage, standard_count: u32) -> Result<Self> {
        Self::new(stage, &Mesh::torus(0.45, 32, 16), &placements(stage.count(standard_count)))
    }

    /// State for drawing a crowd, with the stages that follow the vertex shader.
    pub fn desc(later_stages: Vec<Shader>, camera: &DescriptorSet) -> Result<GraphicsDesc> {
        let mut desc = solid(vec![Shader::vertex(glsl!("camera.glsl", "instance.vert"))?], camera);
        desc.shaders.extend(later_stages);
        desc.vertex_buffers.push(VertexLayout::packed(&[VEC4, VEC4]).per_instance());
        Ok(desc)
    }

    pub fn draw(&self, cmd: &mut Recorder) {
        cmd.bind_vertex_buffer(1, &self.instances).draw_mesh(&self.mesh, self.count);
    }
}
