//! The demo's three passes: the sun's shadow map, the view mirrored in the floor, and the picture itself.

use client::mesh::Vertex;
use client::{
    Attachment, Binding, CommandBuffer, DepthBias, DescriptorSet, Gpu, GraphicsDesc, Image, ImageDesc, Pipeline,
    Recorder, RenderPass, RenderPassDesc, Result, Shader, sampler_info, vk,
};

use super::scene::{self, Object, View};
use super::textures;

/// Samples for each pixel of the picture.
pub const SAMPLES: u32 = 4;
const SHADOW_MAP_SIZE: vk::Extent2D = vk::Extent2D { width: 2048, height: 1024 };
const DEPTH_FORMAT: vk::Format = vk::Format::D32_SFLOAT;
/// The ID of `TONE_MAP` in `shaders/light.glsl`.
const TONE_MAP_CONSTANT: u32 = 0;

macro_rules! shader {
    ($stage:ident, $file:literal) => {
        Shader::from_spirv(vk::ShaderStageFlags::$stage, include_bytes!(concat!("../../shaders/", $file, ".spv")))
    };
}

/// Recorded commands, and the image that they leave the picture in.
pub struct Frame {
    pub commands: CommandBuffer,
    pub picture: Image,
}

impl Frame {
    pub fn new(gpu: &Gpu, size: vk::Extent2D) -> Result<Self> {
        let sampled = |desc: ImageDesc| gpu.image(&desc.also(vk::ImageUsageFlags::SAMPLED));
        let shadow_map = sampled(ImageDesc::depth_target(DEPTH_FORMAT, SHADOW_MAP_SIZE.width, SHADOW_MAP_SIZE.height))?;
        let reflection = sampled(ImageDesc::color_target(vk::Format::R16G16B16A16_SFLOAT, size.width, size.height))?;
        let picture = gpu.image(&ImageDesc::color_target(vk::Format::R8G8B8A8_SRGB, size.width, size.height))?;

        let [direct, mirrored] = descriptor_sets(gpu, View::from_eye(size), &shadow_map, &reflection)?;
        let (solids, floor) = (scene::solids(gpu)?, [scene::floor(gpu)?]);

        let depth_only = Some(Attachment::clear_depth_stencil(&shadow_map, 1.0, 0));
        let shadow_pass = gpu.render_pass(&RenderPassDesc { depth_stencil: depth_only, ..Default::default() })?;
        let shadow = Pass { gpu, render_pass: shadow_pass, set: direct.clone(), tone_map: false };
        let mirror = Pass { gpu, render_pass: scene_pass(gpu, &reflection, 1)?, set: mirrored, tone_map: false };
        let main = Pass { gpu, render_pass: scene_pass(gpu, &picture, SAMPLES)?, set: direct, tone_map: true };

        let casters = shadow.caster_pipeline()?;
        let mirrored_solids = mirror.mesh_pipeline(shader!(FRAGMENT, "solid.frag"))?;
        let main_solids = main.mesh_pipeline(shader!(FRAGMENT, "solid.frag"))?;
        let main_floor = main.mesh_pipeline(shader!(FRAGMENT, "floor.frag"))?;
        let (mirrored_sky, main_sky) = (mirror.sky_pipeline()?, main.sky_pipeline()?);
        let commands = gpu.record(|commands| {
            shadow.record(commands, &[(&casters, &solids)], None);
            mirror.record(commands, &[(&mirrored_solids, &solids)], Some(&mirrored_sky));
            main.record(commands, &[(&main_solids, &solids), (&main_floor, &floor)], Some(&main_sky));
        })?;
        Ok(Self { commands, picture })
    }
}

/// The sets for `view` and for its mirror image, with the binding numbers that the shaders declare.
fn descriptor_sets(gpu: &Gpu, view: View, shadow_map: &Image, reflection: &Image) -> Result<[DescriptorSet; 2]> {
    let clamped_info = sampler_info(vk::Filter::LINEAR, vk::SamplerAddressMode::CLAMP_TO_EDGE);
    let clamped = gpu.sampler(&clamped_info)?;
    let comparing = gpu.sampler(&clamped_info.compare_enable(true).compare_op(vk::CompareOp::LESS_OR_EQUAL))?;
    let repeating_info = sampler_info(vk::Filter::LINEAR, vk::SamplerAddressMode::REPEAT);
    let repeating = gpu.sampler(&repeating_info)?;
    let anisotropic = gpu.sampler(
        &repeating_info
            .anisotropy_enable(gpu.features().sampler_anisotropy == vk::TRUE)
            .max_anisotropy(gpu.properties().limits.max_sampler_anisotropy.min(8.0)),
    )?;
    let (patterns, tiles) = (textures::patterns(gpu)?, textures::tiles(gpu)?);
    let set_for = |view: View| {
        gpu.descriptor_set(&[
            Binding::Uniform(&gpu.buffer(vk::BufferUsageFlags::UNIFORM_BUFFER, &[view])?),
            Binding::Texture((&patterns).into(), &repeating),
            Binding::Texture(shadow_map.into(), &comparing),
            Binding::Texture((&tiles).into(), &anisotropic),
            Binding::Texture(reflection.into(), &clamped),
        ])
    };
    Ok([set_for(view)?, set_for(view.mirrored())?])
}

/// A pass with a depth buffer that leaves its colours in `target`.
fn scene_pass(gpu: &Gpu, target: &Image, samples: u32) -> Result<RenderPass> {
    let desc = *target.desc();
    let depth = gpu.image(&ImageDesc::depth_target(DEPTH_FORMAT, desc.width, desc.height).samples(samples))?;
    let depth = Attachment::clear_depth_stencil(&depth, 1.0, 0).discarded();
    if samples == 1 {
        return gpu.render_pass(&RenderPassDesc::color_depth(Attachment::overwrite(target), depth));
    }
    let colour = Attachment::overwrite(&gpu.image(&desc.samples(samples))?).discarded();
    gpu.render_pass(&RenderPassDesc { resolves: vec![target.into()], ..RenderPassDesc::color_depth(colour, depth) })
}

struct Pass<'a> {
    gpu: &'a Gpu,
    render_pass: RenderPass,
    set: DescriptorSet,
    tone_map: bool,
}

impl Pass<'_> {
    fn mesh_state(&self, shaders: Vec<Shader>) -> GraphicsDesc {
        GraphicsDesc {
            shaders,
            sets: vec![self.set.clone()],
            vertex_buffers: vec![Vertex::layout()],
            cull_mode: vk::CullModeFlags::BACK,
            depth_test: Some(vk::CompareOp::LESS_OR_EQUAL),
            ..Default::default()
        }
    }

    fn caster_pipeline(&self) -> Result<Pipeline> {
        // Enough that the filter's neighbouring texels do not shadow a sloping surface.
        let depth_bias = Some(DepthBias { slope: 2.5, ..Default::default() });
        let state = GraphicsDesc { depth_bias, ..self.mesh_state(vec![shader!(VERTEX, "shadow.vert")]) };
        self.gpu.graphics_pipeline(&self.render_pass, &state)
    }

    fn mesh_pipeline(&self, fragment: Shader) -> Result<Pipeline> {
        let fragment = fragment.specialize(TONE_MAP_CONSTANT, u32::from(self.tone_map));
        self.gpu.graphics_pipeline(&self.render_pass, &self.mesh_state(vec![shader!(VERTEX, "mesh.vert"), fragment]))
    }

    fn sky_pipeline(&self) -> Result<Pipeline> {
        let fragment = shader!(FRAGMENT, "sky.frag").specialize(TONE_MAP_CONSTANT, u32::from(self.tone_map));
        let state = self.mesh_state(vec![shader!(VERTEX, "sky.vert"), fragment]);
        let state = GraphicsDesc { vertex_buffers: vec![], cull_mode: vk::CullModeFlags::NONE, ..state };
        self.gpu.graphics_pipeline(&self.render_pass, &state)
    }

    /// Draws each group of objects with its pipeline, then the sky wherever they leave room.
    fn record(&self, commands: &mut Recorder, groups: &[(&Pipeline, &[Object])], sky: Option<&Pipeline>) {
        commands.begin_pass(&self.render_pass);
        for &(pipeline, objects) in groups {
            commands.bind_pipeline(pipeline).bind_set(0, &self.set);
            for object in objects {
                commands.push(&object.constants).draw_mesh(&object.mesh, 1);
            }
        }
        if let Some(sky) = sky {
            commands.bind_pipeline(sky).bind_set(0, &self.set).draw(0..3, 0..1);
        }
        commands.end_pass();
    }
}
