//! A frame of several passes, as in a game: shadow maps, a geometry buffer, lighting, and tone mapping.

use std::f32::consts::TAU;

use client::glam::{Mat4, Vec3, Vec4, vec3};
use client::mesh::Mesh;
use client::vk::ImageUsageFlags as Usage;
use client::*;
use libm::{cosf, sinf};

use super::assets::{CROWD_CENTER, CROWD_EYE, Crowd, hue, tile_texture};
use crate::stage::{DEPTH_FORMAT, Frame, Stage};

const HALF_FLOAT: vk::Format = vk::Format::R16G16B16A16_SFLOAT;
/// Towards the two lights that cast shadows.
const SUNS: [Vec3; 2] = [vec3(0.5, 0.8, 0.3), vec3(-0.6, 0.7, 0.1)];
const LAMPS: usize = 8;

/// One pass, which draws with one pipeline.
struct Step {
    pass: RenderPass,
    pipeline: Pipeline,
    sets: Vec<DescriptorSet>,
    /// With none, the pass draws over the whole screen.
    crowds: Vec<Crowd>,
}

impl Step {
    fn new(stage: &Stage, pass: RenderPass, desc: GraphicsDesc, crowds: &[Crowd]) -> Result<Self> {
        Ok(Self { pipeline: stage.pipeline(&pass, &desc)?, pass, sets: desc.sets, crowds: crowds.to_vec() })
    }

    fn over_screen(stage: &Stage, pass: RenderPass, fragment: &str, bindings: &[Binding<'_>]) -> Result<Self> {
        let shaders = vec![Shader::vertex(glsl!("screen.vert"))?, Shader::fragment(fragment)?];
        let sets = vec![stage.gpu.descriptor_set(bindings)?];
        Self::new(stage, pass, GraphicsDesc { shaders, sets, ..Default::default() }, &[])
    }

    fn record(&self, cmd: &mut Recorder) {
        cmd.begin_pass(&self.pass).bind_pipeline(&self.pipeline);
        for (number, set) in (0..).zip(&self.sets) {
            cmd.bind_set(number, set);
        }
        if self.crowds.is_empty() {
            cmd.draw(0..3, 0..1);
        }
        self.crowds.iter().for_each(|crowd| crowd.draw(cmd));
        cmd.end_pass();
    }
}

fn sun_view_projection(towards_sun: Vec3) -> Mat4 {
    Mat4::orthographic_rh(-15.0, 15.0, 15.0, -15.0, 0.0, 60.0)
        * Mat4::look_at_rh(towards_sun.normalize() * 30.0, Vec3::ZERO, Vec3::Y)
}

fn shadow_step(stage: &Stage, towards_sun: Vec3, casters: &Crowd) -> Result<(Step, Image)> {
    let size = stage.workload.height.next_power_of_two();
    let map = stage.gpu.image(&ImageDesc::depth_target(DEPTH_FORMAT, size, size).also(Usage::SAMPLED))?;
    let depth_stencil = Some(Attachment::clear_depth_stencil(&map, 1.0, 0));
    let pass = stage.gpu.render_pass(&RenderPassDesc { depth_stencil, ..Default::default() })?;
    let desc = GraphicsDesc {
        depth_bias: Some(DepthBias { slope: 2.0, ..Default::default() }),
        ..Crowd::desc(vec![], &stage.camera(sun_view_projection(towards_sun))?)?
    };
    Ok((Step::new(stage, pass, desc, std::slice::from_ref(casters))?, map))
}

/// Fills albedo, normal and depth.
fn geometry_step(stage: &Stage, view_projection: Mat4, crowds: &[Crowd]) -> Result<(Step, [Image; 3])> {
    let gpu = &stage.gpu;
    let albedo = gpu.image(&stage.color_desc(vk::Format::R8G8B8A8_SRGB).also(Usage::SAMPLED))?;
    let normal = gpu.image(&stage.color_desc(HALF_FLOAT).also(Usage::SAMPLED))?;
    let depth = gpu.image(&stage.depth_desc().also(Usage::SAMPLED))?;
    let pass = gpu.render_pass(&RenderPassDesc {
        colors: vec![Attachment::clear_color(&albedo, [0.0; 4]), Attachment::clear_color(&normal, [0.0; 4])],
        depth_stencil: Some(Attachment::clear_depth_stencil(&depth, 1.0, 0)),
        ..Default::default()
    })?;
    let mut desc = Crowd::desc(vec![Shader::fragment(glsl!("gbuffer.frag"))?], &stage.camera(view_projection)?)?;
    desc.sets
        .push(gpu.descriptor_set(&[Binding::Texture((&tile_texture(stage)?).into(), &stage.trilinear_sampler()?)])?);
    Ok((Step::new(stage, pass, desc, crowds)?, [albedo, normal, depth]))
}

/// The `Lighting` block of `shaders/deferred.frag`.
fn lighting_uniforms(view_projection: Mat4) -> Vec<Vec4> {
    let matrices = [view_projection.inverse()].into_iter().chain(SUNS.map(sun_view_projection));
    let mut values: Vec<_> = matrices.flat_map(|matrix| [0, 1, 2, 3].map(|column| matrix.col(column))).collect();
    values.push(CROWD_EYE.extend(1.0));
    values.extend(SUNS.map(|sun| sun.normalize().extend(0.0)));
    let turns = (0..LAMPS).map(|lamp| lamp as f32 / LAMPS as f32);
    values.extend(turns.clone().map(|turn| vec3(8.0 * cosf(turn * TAU), 2.5, 5.0 * sinf(turn * TAU)).extend(1.0)));
    values.extend(turns.map(|turn| Vec4::from(hue(turn, 0.0)) * 8.0));
    values
}

pub fn deferred(stage: &Stage) -> Result<Frame> {
    let gpu = &stage.gpu;
    let rings = Crowd::of_rings(stage, 96)?;
    let ground = Crowd::new(stage, &Mesh::plane(8, 8), &[[[0.0, 0.0, 0.0, 24.0], [0.8, 0.8, 0.8, 1.0]]])?;
    let view_projection = stage.view_projection(CROWD_EYE, CROWD_CENTER);

    let (first_shadow, first_map) = shadow_step(stage, SUNS[0], &rings)?;
    let (second_shadow, second_map) = shadow_step(stage, SUNS[1], &rings)?;
    let (geometry, [albedo, normal, depth]) = geometry_step(stage, view_projection, &[rings, ground])?;

    let clamp = vk::SamplerAddressMode::CLAMP_TO_EDGE;
    let nearest = gpu.sampler(&sampler_info(vk::Filter::NEAREST, clamp))?;
    let comparing =
        gpu.sampler(&sampler_info(vk::Filter::LINEAR, clamp).compare_enable(true).compare_op(vk::CompareOp::LESS))?;
    let uniforms = gpu.buffer(vk::BufferUsageFlags::UNIFORM_BUFFER, &lighting_uniforms(view_projection))?;
    let radiance = gpu.image(&stage.color_desc(HALF_FLOAT).also(Usage::SAMPLED))?;
    let lighting = Step::over_screen(
        stage,
        gpu.render_pass(&RenderPassDesc::color(Attachment::overwrite(&radiance)))?,
        glsl!("brdf.glsl", "deferred.frag"),
        &[
            Binding::Uniform(&uniforms),
            Binding::Texture((&albedo).into(), &nearest),
            Binding::Texture((&normal).into(), &nearest),
            Binding::Texture((&depth).into(), &nearest),
            Binding::Texture((&first_map).into(), &comparing),
            Binding::Texture((&second_map).into(), &comparing),
        ],
    )?;

    let target = stage.flat_target()?;
    let bindings = [Binding::Texture((&radiance).into(), &nearest)];
    let tone_mapping = Step::over_screen(stage, target.pass, glsl!("brdf.glsl", "tone_map.frag"), &bindings)?;
    let steps = [first_shadow, second_shadow, geometry, lighting, tone_mapping];
    Ok(Frame::of_image(target.image, move |stage| {
        stage.gpu.record(|cmd| steps.iter().for_each(|step| step.record(cmd)))
    }))
}
