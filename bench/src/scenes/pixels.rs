//! Scenes whose cost is in their pixels.

use client::glam::{Vec3, vec3};
use client::mesh::{Mesh, Vertex};
use client::*;
use libm::{hypotf, sinf};

use super::assets::{TEXTURE_SIZE, hue, tile_color, tile_texture};
use super::bc1;
use crate::stage::{Frame, Stage};

pub fn layers(stage: &Stage) -> Result<Frame> {
    const LAYERS: u32 = 8;
    let target = stage.flat_target()?;
    let shaders = vec![Shader::vertex(glsl!("layer.vert"))?, Shader::fragment(glsl!("vertex_color.frag"))?];
    let topology = vk::PrimitiveTopology::TRIANGLE_STRIP;
    let desc = GraphicsDesc { shaders, topology, blend: vec![blend::alpha()], ..Default::default() };
    let pipeline = stage.pipeline(&target.pass, &desc)?;
    Ok(target.frame(move |cmd| {
        cmd.bind_pipeline(&pipeline);
        for layer in 0..LAYERS {
            let corners = [0, 1, 2, 3].map(|corner| {
                hue(layer as f32 * 0.05 + corner as f32 * 0.25, 0.15 + 0.1 * ((layer + corner) % 4) as f32)
            });
            cmd.push(&corners).draw(0..4, 0..1);
        }
    }))
}

fn ripple_color(u: f32, v: f32) -> [f32; 4] {
    let grey = 0.8 + 0.2 * sinf(hypotf(u - 0.5, v - 0.5) * 90.0);
    [grey, grey, grey, 1.0]
}

pub fn textures(stage: &Stage) -> Result<Frame> {
    textured_ground(stage, tile_texture(stage)?, stage.texture(TEXTURE_SIZE, ripple_color)?)
}

pub fn compressed_textures(stage: &Stage) -> Result<Frame> {
    stage.require(stage.gpu.features().texture_compression_bc, "textureCompressionBC")?;
    textured_ground(
        stage,
        bc1::texture(stage, TEXTURE_SIZE, tile_color)?,
        bc1::texture(stage, TEXTURE_SIZE, ripple_color)?,
    )
}

fn textured_ground(stage: &Stage, tiles: Image, ripples: Image) -> Result<Frame> {
    let target = stage.flat_target()?;
    let ground = Mesh::plane(8, 8).upload(&stage.gpu)?;
    let sampler = stage.trilinear_sampler()?;
    let material = stage.gpu.descriptor_set(&[
        Binding::Texture((&tiles).into(), &sampler),
        Binding::Texture((&ripples).into(), &sampler),
    ])?;
    // Steep enough that the ground fills the picture.
    let camera = stage.camera(stage.view_projection(vec3(0.0, 4.0, 12.0), vec3(1.0, 0.0, 7.5)))?;
    let desc = GraphicsDesc {
        shaders: vec![Shader::vertex(glsl!("camera.glsl", "ground.vert"))?, Shader::fragment(glsl!("ground.frag"))?],
        sets: vec![camera.clone(), material.clone()],
        vertex_buffers: vec![Vertex::layout()],
        ..Default::default()
    };
    let pipeline = stage.pipeline(&target.pass, &desc)?;
    Ok(target.frame(move |cmd| {
        cmd.bind_pipeline(&pipeline).bind_set(0, &camera).bind_set(1, &material).draw_mesh(&ground, 1);
    }))
}

/// Set 0 of `shaders/pbr.frag`: the lights and a texture.
pub fn pbr_material(stage: &Stage) -> Result<DescriptorSet> {
    let positions = [vec3(-1.2, -0.6, 0.8), vec3(1.1, -0.5, 0.6), vec3(-0.5, 0.7, 0.5), vec3(0.9, 0.6, 0.9)];
    let colors = [vec3(1.6, 1.3, 1.0), vec3(0.5, 0.8, 1.3), vec3(1.0, 0.5, 0.4), Vec3::splat(1.2)];
    let lights = [positions, colors].map(|values| values.map(|value| value.extend(0.0)));
    let lights = stage.gpu.buffer(vk::BufferUsageFlags::UNIFORM_BUFFER, &lights)?;
    let (tiles, sampler) = (tile_texture(stage)?, stage.trilinear_sampler()?);
    stage.gpu.descriptor_set(&[Binding::Uniform(&lights), Binding::Texture((&tiles).into(), &sampler)])
}

pub fn pbr(stage: &Stage) -> Result<Frame> {
    pbr_walls(stage, 1)
}

pub fn pbr_overdraw(stage: &Stage) -> Result<Frame> {
    pbr_walls(stage, 6)
}

fn pbr_walls(stage: &Stage, walls: u32) -> Result<Frame> {
    let target = stage.depth_target(1)?;
    let material = pbr_material(stage)?;
    let desc = GraphicsDesc {
        shaders: vec![Shader::vertex(glsl!("wall.vert"))?, Shader::fragment(glsl!("brdf.glsl", "pbr.frag"))?],
        sets: vec![material.clone()],
        topology: vk::PrimitiveTopology::TRIANGLE_STRIP,
        depth_test: Some(vk::CompareOp::LESS),
        ..Default::default()
    };
    let pipeline = stage.pipeline(&target.pass, &desc)?;
    let aspect = stage.aspect();
    Ok(target.frame(move |cmd| {
        cmd.bind_pipeline(&pipeline).bind_set(0, &material);
        for wall in 0..walls {
            let depth = 0.9 - 0.1 * wall as f32;
            cmd.push(&[aspect, depth]).draw(0..4, 0..1);
        }
    }))
}

pub fn ray_marcher(stage: &Stage) -> Result<Frame> {
    let target = stage.flat_target()?;
    let shaders = vec![Shader::vertex(glsl!("screen.vert"))?, Shader::fragment(glsl!("raymarch.frag"))?];
    let pipeline = stage.pipeline(&target.pass, &GraphicsDesc { shaders, ..Default::default() })?;
    let aspect = stage.aspect();
    Ok(target.frame(move |cmd| _ = cmd.bind_pipeline(&pipeline).push(&aspect).draw(0..3, 0..1)))
}
