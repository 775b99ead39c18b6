//! What the demo shows, and from where: a knot in a round colonnade at sunset, on a polished floor.
//!
//! [`View`] and [`Constants`] have the layouts that `shaders/common.glsl` declares.

use std::f32::consts::TAU;

use bytemuck::{Pod, Zeroable};
use client::glam::{Mat4, Vec3, Vec4, vec2, vec3, vec4};
use client::mesh::{GpuMesh, Mesh, view_projection};
use client::{Gpu, Result, vk};

use super::meshes;

const EYE: Vec3 = vec3(0.0, 1.75, 8.2);
const LOOK_AT: Vec3 = vec3(0.0, 1.7, 0.0);
const FIELD_OF_VIEW_DEGREES: f32 = 44.0;
const TO_SUN: Vec3 = vec3(-0.92, 0.6, 0.25);
const COLONNADE_RADIUS: f32 = 9.0;
const COLUMNS: u32 = 20;
/// The floor reaches this far in each direction: past the haze in front, and behind the eye.
const FLOOR_REACH: f32 = 400.0;

/// The uniform buffer of one pass.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct View {
    world_to_clip: Mat4,
    clip_to_world: Mat4,
    world_to_shadow: Mat4,
    eye: Vec4,
    to_sun: Vec4,
    pixel_size: Vec4,
}

impl View {
    pub fn from_eye(size: vk::Extent2D) -> Self {
        let (width, height) = (size.width as f32, size.height as f32);
        let world_to_clip =
            view_projection(EYE, LOOK_AT, FIELD_OF_VIEW_DEGREES, width / height, 0.2, 2.0 * FLOOR_REACH);
        let to_sun = TO_SUN.normalize();
        let from_sun = Mat4::look_to_rh(Vec3::ZERO, -to_sun, Vec3::Y);
        Self {
            world_to_clip,
            clip_to_world: world_to_clip.inverse(),
            // Top and bottom are swapped, as in the eye's projection, so that the same faces are at the front.
            world_to_shadow: Mat4::orthographic_rh(-10.5, 10.5, 9.5, -6.0, -14.0, 28.0) * from_sun,
            eye: EYE.extend(1.0),
            to_sun: to_sun.extend(0.0),
            pixel_size: vec4(1.0 / width, 1.0 / height, 0.0, 0.0),
        }
    }

    /// What the floor reflects. The picture is turned upside down too, which restores the triangles' winding.
    pub fn mirrored(self) -> Self {
        let flip = Mat4::from_scale(vec3(1.0, -1.0, 1.0));
        let world_to_clip = flip * self.world_to_clip * flip;
        Self { world_to_clip, clip_to_world: world_to_clip.inverse(), eye: flip * self.eye, ..self }
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Material {
    colour: Vec3,
    roughness: f32,
    metalness: f32,
    marbling: f32,
    repeats: [f32; 2],
}

impl Material {
    const fn marble(colour: Vec3, roughness: f32, repeats: [f32; 2]) -> Self {
        Self { colour, roughness, metalness: 0.0, marbling: 1.0, repeats }
    }

    const fn metal(colour: Vec3, roughness: f32) -> Self {
        Self { colour, roughness, metalness: 0.9, marbling: 0.0, repeats: [1.0; 2] }
    }
}

const LIMESTONE: Vec3 = vec3(0.62, 0.56, 0.48);

/// The push constants of one draw.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Constants {
    model_to_world: Mat4,
    material: Material,
}

pub struct Object {
    pub mesh: GpuMesh,
    pub constants: Constants,
}

impl Object {
    fn new(mesh: &GpuMesh, model_to_world: Mat4, material: Material) -> Self {
        Self { mesh: mesh.clone(), constants: Constants { model_to_world, material } }
    }
}

pub fn floor(gpu: &Gpu) -> Result<Object> {
    let placement = Mat4::from_rotation_y(TAU / 8.0) * Mat4::from_scale(Vec3::splat(FLOOR_REACH));
    let material = Material::marble(Vec3::ONE, 0.4, [1.0; 2]);
    Ok(Object::new(&Mesh::plane(16, 16).upload(gpu)?, placement, material))
}

/// Everything that stands on the floor.
pub fn solids(gpu: &Gpu) -> Result<Vec<Object>> {
    let knot_placement =
        Mat4::from_translation(vec3(0.0, 2.2, 0.0)) * Mat4::from_rotation_y(-0.2) * Mat4::from_rotation_z(-TAU / 4.0);
    let mut solids = vec![
        Object::new(&meshes::knot().upload(gpu)?, knot_placement, Material::metal(vec3(1.0, 0.60, 0.24), 0.2)),
        Object::new(&meshes::plinth().upload(gpu)?, Mat4::IDENTITY, Material::marble(LIMESTONE, 0.4, [0.3; 2])),
    ];

    let ball = Mesh::sphere(64, 32).upload(gpu)?;
    // Where each ball stands, its radius, and its material.
    for (x, z, radius, material) in [
        (-4.9, -1.0, 0.8, Material::marble(vec3(0.01, 0.30, 0.27), 0.18, [2.0, 1.0])),
        (-2.3, 2.3, 0.42, Material::metal(vec3(0.95, 0.93, 0.90), 0.16)),
        (2.4, 2.0, 0.5, Material::marble(vec3(0.55, 0.025, 0.02), 0.18, [2.0, 1.0])),
        (4.3, 0.4, 0.65, Material::marble(vec3(0.03, 0.10, 0.50), 0.18, [2.0, 1.0])),
        (1.4, 3.0, 0.2, Material::metal(vec3(0.95, 0.50, 0.35), 0.25)),
    ] {
        let placement = Mat4::from_translation(vec3(x, radius, z)) * Mat4::from_scale(Vec3::splat(radius));
        solids.push(Object::new(&ball, placement, material));
    }

    let column = meshes::column().upload(gpu)?;
    for index in 0..COLUMNS {
        let turns = (index as f32 + 0.5) / COLUMNS as f32;
        let placement = Mat4::from_translation(meshes::around(turns, vec2(COLONNADE_RADIUS, 0.0)))
            * Mat4::from_rotation_y(index as f32);
        solids.push(Object::new(&column, placement, Material::marble(LIMESTONE, 0.6, [1.0; 2])));
    }
    let beam = meshes::beam(COLONNADE_RADIUS).upload(gpu)?;
    solids.push(Object::new(&beam, Mat4::IDENTITY, Material::marble(LIMESTONE, 0.6, [0.4; 2])));
    Ok(solids)
}
