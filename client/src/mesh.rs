//! Procedural meshes, and a camera to see them with.
//!
//! World space is right-handed with y up. Front faces are counter-clockwise under [`view_projection`].

use std::f32::consts::{PI, TAU};

use ash::vk;
use glam::{Mat4, Vec3, vec3};
use libm::{cosf, sinf};

use crate::{Buffer, Gpu, Recorder, Result, VertexLayout};

/// A vertex: locations 0, 1 and 2 under [`Vertex::layout`].
#[derive(Clone, Copy, Debug)]
pub struct Vertex {
    pub position: Vec3,
    pub normal: Vec3,
    pub uv: [f32; 2],
}

impl Vertex {
    /// How the vertex buffer of a [`GpuMesh`] is read.
    pub fn layout() -> VertexLayout {
        VertexLayout::packed(&[vk::Format::R32G32B32_SFLOAT, vk::Format::R32G32B32_SFLOAT, vk::Format::R32G32_SFLOAT])
    }

    fn packed(&self) -> [f32; 8] {
        let Self { position, normal, uv: [u, v] } = *self;
        [position.x, position.y, position.z, normal.x, normal.y, normal.z, u, v]
    }
}

/// An indexed triangle list.
#[derive(Clone, Debug, Default)]
pub struct Mesh {
    pub vertices: Vec<Vertex>,
    pub indices: Vec<u32>,
}

impl Mesh {
    /// `columns` by `rows` quads. `surface` maps u and v, from 0 to 1, to a position and a normal;
    /// the front is the side that the cross product of the u and v directions points to.
    pub fn parametric(columns: u32, rows: u32, surface: impl Fn(f32, f32) -> (Vec3, Vec3)) -> Self {
        let mut mesh = Self::default();
        for row in 0..=rows {
            for column in 0..=columns {
                let uv = [column as f32 / columns as f32, row as f32 / rows as f32];
                let (position, normal) = surface(uv[0], uv[1]);
                mesh.vertices.push(Vertex { position, normal, uv });
                if row < rows && column < columns {
                    let here = row * (columns + 1) + column;
                    let above = here + columns + 1;
                    mesh.indices.extend([here, here + 1, above + 1, here, above + 1, above]);
                }
            }
        }
        mesh
    }

    /// The square from -1 to 1 in x and z, facing up.
    pub fn plane(columns: u32, rows: u32) -> Self {
        Self::parametric(columns, rows, |u, v| (vec3(2.0 * u - 1.0, 0.0, 1.0 - 2.0 * v), Vec3::Y))
    }

    /// The unit sphere.
    pub fn sphere(segments: u32, rings: u32) -> Self {
        Self::parametric(segments, rings, |u, v| {
            let normal = around_y(u) * sinf(v * PI) - Vec3::Y * cosf(v * PI);
            (normal, normal)
        })
    }

    /// A ring of radius 1 around the y axis.
    pub fn torus(tube_radius: f32, segments: u32, sides: u32) -> Self {
        Self::parametric(segments, sides, |u, v| {
            let normal = around_y(u) * cosf(v * TAU) + Vec3::Y * sinf(v * TAU);
            (around_y(u) + normal * tube_radius, normal)
        })
    }

    /// The cube from -1 to 1.
    pub fn cube() -> Self {
        let mut cube = Self::default();
        for normal in [Vec3::X, Vec3::NEG_X, Vec3::Y, Vec3::NEG_Y, Vec3::Z, Vec3::NEG_Z] {
            let across = vec3(normal.y, normal.z, normal.x);
            let up = normal.cross(across);
            cube.append(&Self::parametric(1, 1, |u, v| {
                (normal + across * (2.0 * u - 1.0) + up * (2.0 * v - 1.0), normal)
            }));
        }
        cube
    }

    /// Adds the triangles of `other`.
    pub fn append(&mut self, other: &Self) {
        let base = self.vertices.len() as u32;
        self.vertices.extend(&other.vertices);
        self.indices.extend(other.indices.iter().map(|index| base + index));
    }

    /// Copies the mesh into buffers.
    pub fn upload(&self, gpu: &Gpu) -> Result<GpuMesh> {
        let vertices: Vec<_> = self.vertices.iter().map(Vertex::packed).collect();
        Ok(GpuMesh {
            vertices: gpu.buffer(vk::BufferUsageFlags::VERTEX_BUFFER, &vertices)?,
            indices: gpu.buffer(vk::BufferUsageFlags::INDEX_BUFFER, &self.indices)?,
            index_count: self.indices.len() as u32,
        })
    }
}

fn around_y(turns: f32) -> Vec3 {
    vec3(sinf(turns * TAU), 0.0, cosf(turns * TAU))
}

/// A mesh in buffers, with 32-bit indices.
#[derive(Clone)]
pub struct GpuMesh {
    pub vertices: Buffer,
    pub indices: Buffer,
    pub index_count: u32,
}

impl Recorder {
    /// Binds a mesh's indices, and its vertices as binding 0.
    pub fn bind_mesh(&mut self, mesh: &GpuMesh) -> &mut Self {
        self.bind_vertex_buffer(0, &mesh.vertices).bind_index_buffer(&mesh.indices, vk::IndexType::UINT32)
    }

    /// Binds a mesh and draws all of it.
    pub fn draw_mesh(&mut self, mesh: &GpuMesh, instances: u32) -> &mut Self {
        self.bind_mesh(mesh).draw_indexed(0..mesh.index_count, 0, 0..instances)
    }
}

/// World space to Vulkan's clip space, where y points down, for a camera at `eye` that is held level.
pub fn view_projection(eye: Vec3, target: Vec3, fov_y_degrees: f32, aspect: f32, near: f32, far: f32) -> Mat4 {
    Mat4::from_scale(vec3(1.0, -1.0, 1.0))
        * Mat4::perspective_rh(fov_y_degrees.to_radians(), aspect, near, far)
        * Mat4::look_at_rh(eye, target, Vec3::Y)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn triangles_wind_around_their_normals() {
        for mesh in [Mesh::plane(3, 2), Mesh::sphere(12, 8), Mesh::torus(0.3, 12, 8), Mesh::cube()] {
            for triangle in mesh.indices.as_chunks::<3>().0 {
                let [a, b, c] = triangle.map(|index| mesh.vertices[index as usize]);
                let facing = (b.position - a.position).cross(c.position - a.position);
                let is_at_pole = facing.length() < 1e-6;
                assert!(is_at_pole || facing.dot(a.normal) > 0.0, "{a:?} {b:?} {c:?}");
            }
        }
    }
}
