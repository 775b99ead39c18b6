//! The scene whose cost is in compiling shaders.

use client::*;

use super::pixels::pbr_material;
use crate::stage::{Frame, Stage};

/// Each pipeline's swatch is a small part of the picture, so that drawing costs little beside compiling.
const SWATCH_FRACTION_OF_CELL: f32 = 0.3;
/// Too small to see, but it makes each frame's shaders new to any cache.
const NUDGE_PER_FRAME: f32 = 1e-6;

pub fn new_pipelines(stage: &Stage) -> Result<Frame> {
    let target = stage.depth_target(1)?;
    let material = pbr_material(stage)?;
    let count = stage.count(30);
    let variants = (0..count)
        .map(|variant| {
            let defines = format!(
                "#define LIGHTS {}\n#define METALNESS {:?}\n#define BUMPS {:?}\n",
                4 - variant % 3,
                variant as f32 / count as f32,
                2.0 + variant as f32 * 0.25,
            );
            let vertex = Shader::vertex(&format!("{defines}{}", glsl!("wall.vert")))?;
            Ok([vertex, Shader::fragment(&format!("{defines}{}", glsl!("brdf.glsl", "pbr.frag")))?])
        })
        .collect::<Result<Vec<_>>>()?;

    let mut frame_number = 0;
    Ok(Frame::of_image(target.image, move |stage| {
        frame_number += 1;
        let gain = 1.0 + NUDGE_PER_FRAME * frame_number as f32;
        let mut pipelines = Vec::new();
        for (variant, shaders) in (0..).zip(&variants) {
            let desc = GraphicsDesc {
                shaders: shaders.iter().map(|shader| shader.clone().specialize(0, gain)).collect(),
                sets: vec![material.clone()],
                topology: vk::PrimitiveTopology::TRIANGLE_STRIP,
                viewports: vec![swatch(target.pass.viewport(), variant, count)],
                depth_test: Some(vk::CompareOp::LESS),
                ..Default::default()
            };
            pipelines.push(stage.pipeline(&target.pass, &desc)?);
        }
        stage.gpu.record(|cmd| {
            cmd.begin_pass(&target.pass);
            for pipeline in &pipelines {
                cmd.bind_pipeline(pipeline).bind_set(0, &material).push(&[stage.aspect(), 0.5]).draw(0..4, 0..1);
            }
            cmd.end_pass();
        })
    }))
}

/// The middle of one cell in a square grid of at least `count` cells.
fn swatch(whole: vk::Viewport, index: u32, count: u32) -> vk::Viewport {
    let side = (count as f32).sqrt().ceil() as u32;
    let start =
        |cell: u32, size: f32| (size * (cell as f32 + 0.5 - SWATCH_FRACTION_OF_CELL / 2.0) / side as f32).floor();
    let length = |size: f32| (size * SWATCH_FRACTION_OF_CELL / side as f32).ceil();
    whole
        .x(start(index % side, whole.width))
        .y(start(index / side, whole.height))
        .width(length(whole.width))
        .height(length(whole.height))
}
