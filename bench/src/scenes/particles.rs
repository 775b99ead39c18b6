//! Scenes of many small things: sprites, lines and points.

use std::f32::consts::TAU;

use client::glam::{Vec3, vec3};
use client::*;
use libm::{cosf, hypotf, sinf};

use super::assets::{VEC4, hue};
use crate::stage::{Frame, Stage};

pub fn sprites(stage: &Stage) -> Result<Frame> {
    let target = stage.flat_target()?;
    let count = stage.count(20_000);
    let mut random = fastrand::Rng::with_seed(2);
    let mut vertices = Vec::new();
    for _ in 0..count {
        let (x, y) = (random.f32() * 2.0 - 1.0, random.f32() * 2.0 - 1.0);
        // 16 to 32 pixels across in a picture of 1,080 rows.
        let radius = (16.0 + 16.0 * random.f32()) / 1080.0;
        let tint = hue(x * 0.3 + y * 0.2 + 0.2 * random.f32(), 0.8);
        for [u, v] in [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0]] {
            vertices.push([[x + (2.0 * u - 1.0) * radius / stage.aspect(), y + (2.0 * v - 1.0) * radius, u, v], tint]);
        }
    }
    let indices: Vec<u32> =
        (0..count).flat_map(|sprite| [0, 1, 2, 2, 1, 3].map(|corner| 4 * sprite + corner)).collect();
    let vertices = stage.gpu.buffer(vk::BufferUsageFlags::VERTEX_BUFFER, &vertices)?;
    let indices = stage.gpu.buffer(vk::BufferUsageFlags::INDEX_BUFFER, &indices)?;
    let glow = stage.texture(32, |u, v| [1.0, 1.0, 1.0, (1.5 - 3.0 * hypotf(u - 0.5, v - 0.5)).clamp(0.0, 1.0)])?;
    let material = stage.gpu.descriptor_set(&[Binding::Texture((&glow).into(), &stage.trilinear_sampler()?)])?;
    let desc = GraphicsDesc {
        shaders: vec![Shader::vertex(glsl!("sprite.vert"))?, Shader::fragment(glsl!("sprite.frag"))?],
        sets: vec![material.clone()],
        vertex_buffers: vec![VertexLayout::packed(&[VEC4, VEC4])],
        blend: vec![blend::alpha()],
        ..Default::default()
    };
    let pipeline = stage.pipeline(&target.pass, &desc)?;
    Ok(target.frame(move |cmd| {
        cmd.bind_pipeline(&pipeline).bind_set(0, &material).bind_vertex_buffer(0, &vertices);
        cmd.bind_index_buffer(&indices, vk::IndexType::UINT32).draw_indexed(0..6 * count, 0, 0..1);
    }))
}

/// A scientific plot: curves that wind around a ring, and a cloud of points.
pub fn lines_and_points(stage: &Stage) -> Result<Frame> {
    const SEGMENTS_PER_CURVE: u32 = 1000;
    stage.require(stage.gpu.features().large_points, "largePoints")?;
    let target = stage.depth_target(1)?;
    let (curves, points) = (stage.count(100), stage.count(100_000));
    let vertex = |position: Vec3, point_size, turns| [position.extend(point_size).to_array(), hue(turns, 1.0)];
    let mut vertices = Vec::new();
    for curve in 0..curves {
        let phase = curve as f32 / curves as f32;
        vertices.extend((0..=SEGMENTS_PER_CURVE).map(|step| {
            let along = step as f32 / SEGMENTS_PER_CURVE as f32;
            let (around, twist) = (along * TAU, (3.0 * along + phase) * TAU);
            let radius = 5.0 + 1.6 * cosf(twist);
            vertex(
                vec3(radius * cosf(around), 1.6 * sinf(twist), radius * sinf(around)),
                1.0,
                along + 0.1 * sinf(twist),
            )
        }));
    }
    let first_point = vertices.len() as u32;
    let mut random = fastrand::Rng::with_seed(3);
    vertices.extend((0..points).map(|_| {
        let (radius, angle) = (14.0 * random.f32().sqrt(), TAU * random.f32());
        let position = vec3(radius * cosf(angle), 0.4 * cosf(radius) - 2.5, radius * sinf(angle));
        let [place, color] = vertex(position, random.u8(1..=3).into(), radius * 0.06);
        [place, color.map(|channel| channel * 0.5)]
    }));
    let vertices = stage.gpu.buffer(vk::BufferUsageFlags::VERTEX_BUFFER, &vertices)?;
    let camera = stage.camera(stage.view_projection(vec3(0.0, 8.0, 10.5), vec3(0.0, -1.0, 0.5)))?;
    let pipeline = |topology| {
        let desc = GraphicsDesc {
            shaders: vec![
                Shader::vertex(glsl!("camera.glsl", "plot.vert"))?,
                Shader::fragment(glsl!("vertex_color.frag"))?,
            ],
            sets: vec![camera.clone()],
            vertex_buffers: vec![VertexLayout::packed(&[VEC4, VEC4])],
            topology,
            depth_test: Some(vk::CompareOp::LESS),
            ..Default::default()
        };
        stage.pipeline(&target.pass, &desc)
    };
    let line_pipeline = pipeline(vk::PrimitiveTopology::LINE_STRIP)?;
    let point_pipeline = pipeline(vk::PrimitiveTopology::POINT_LIST)?;
    Ok(target.frame(move |cmd| {
        cmd.bind_pipeline(&line_pipeline).bind_set(0, &camera).bind_vertex_buffer(0, &vertices);
        for first in (0..first_point).step_by(SEGMENTS_PER_CURVE as usize + 1) {
            cmd.draw(first..first + SEGMENTS_PER_CURVE + 1, 0..1);
        }
        cmd.bind_pipeline(&point_pipeline).draw(first_point..first_point + points, 0..1);
    }))
}
