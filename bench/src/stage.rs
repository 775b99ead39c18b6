//! What scenes are built from: the device, the size of the work, and the objects that most of them need.

use std::cell::Cell;
use std::time::{Duration, Instant};

use client::glam::{Mat4, Vec3};
use client::*;

use crate::Picture;

const COLOR_FORMAT: vk::Format = vk::Format::R8G8B8A8_UNORM;
pub(crate) const DEPTH_FORMAT: vk::Format = vk::Format::D32_SFLOAT;
pub(crate) const BACKGROUND: [f32; 4] = [0.09, 0.11, 0.16, 1.0];

/// How big a scene is.
#[derive(Clone, Copy, Debug)]
pub struct Workload {
    pub width: u32,
    pub height: u32,
    /// Multiplies the number of triangles, draws, sprites, pipelines and matrix elements. The standard is 1.
    pub scale: f32,
}

type Record = Box<dyn FnMut(&Stage) -> Result<CommandBuffer>>;

/// A scene that is ready to render.
pub(crate) struct Frame {
    /// Called for each frame, since applications record their commands anew.
    pub record: Record,
    pub read: Box<dyn Fn() -> Result<Picture>>,
}

impl Frame {
    /// A frame that leaves its picture in `image`.
    pub fn of_image(image: Image, record: impl FnMut(&Stage) -> Result<CommandBuffer> + 'static) -> Self {
        let ImageDesc { width, height, .. } = *image.desc();
        Self { record: Box::new(record), read: Box::new(move || Ok(Picture { width, height, pixels: image.read()? })) }
    }
}

/// A pass that ends in a picture.
pub(crate) struct Target {
    pub image: Image,
    pub pass: RenderPass,
}

impl Target {
    /// A frame of this one pass.
    pub fn frame(self, draws: impl Fn(&mut Recorder) + 'static) -> Frame {
        Frame::of_image(self.image, move |stage| {
            stage.gpu.record(|cmd| {
                draws(cmd.begin_pass(&self.pass));
                cmd.end_pass();
            })
        })
    }
}

pub(crate) struct Stage {
    pub gpu: Gpu,
    pub workload: Workload,
    compile_time: Cell<Duration>,
}

impl Stage {
    pub fn new(gpu: &Gpu, workload: Workload) -> Self {
        Self { gpu: gpu.clone(), workload, compile_time: Cell::default() }
    }

    /// A standard number of things, scaled.
    pub fn count(&self, standard: u32) -> u32 {
        ((standard as f32 * self.workload.scale).round() as u32).max(1)
    }

    /// A standard side of a grid, scaled so that the number of cells follows the scale.
    pub fn side(&self, standard: u32) -> u32 {
        ((standard as f32 * self.workload.scale.sqrt()).round() as u32).max(1)
    }

    pub fn aspect(&self) -> f32 {
        self.workload.width as f32 / self.workload.height as f32
    }

    /// Ends a scene that needs a feature which the device lacks.
    pub fn require(&self, feature: vk::Bool32, name: &str) -> Result<()> {
        if feature == vk::TRUE { Ok(()) } else { Err(Error::Unsupported(name.into())) }
    }

    pub fn pipeline(&self, pass: &RenderPass, desc: &GraphicsDesc) -> Result<Pipeline> {
        self.compiling(|| self.gpu.graphics_pipeline(pass, desc))
    }

    pub fn compute_pipeline(&self, shader: &Shader, set: &DescriptorSet) -> Result<Pipeline> {
        self.compiling(|| self.gpu.compute_pipeline(shader, std::slice::from_ref(set)))
    }

    fn compiling<T>(&self, compile: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let compiled = compile();
        self.compile_time.set(self.compile_time.get() + start.elapsed());
        compiled
    }

    /// The time spent creating pipelines since the last call.
    pub fn take_compile_time(&self) -> Duration {
        self.compile_time.take()
    }

    /// A colour attachment as big as the picture.
    pub fn color_desc(&self, format: vk::Format) -> ImageDesc {
        ImageDesc::color_target(format, self.workload.width, self.workload.height)
    }

    /// A depth attachment as big as the picture.
    pub fn depth_desc(&self) -> ImageDesc {
        ImageDesc::depth_target(DEPTH_FORMAT, self.workload.width, self.workload.height)
    }

    /// A cleared target without depth.
    pub fn flat_target(&self) -> Result<Target> {
        let image = self.gpu.image(&self.color_desc(COLOR_FORMAT))?;
        let pass = self.gpu.render_pass(&RenderPassDesc::color(Attachment::clear_color(&image, BACKGROUND)))?;
        Ok(Target { image, pass })
    }

    /// A cleared target with depth, resolved at the end of the pass if it has several samples.
    pub fn depth_target(&self, samples: u32) -> Result<Target> {
        let image = self.gpu.image(&self.color_desc(COLOR_FORMAT))?;
        let depth = self.gpu.image(&self.depth_desc().samples(samples))?;
        let depth = Attachment::clear_depth_stencil(&depth, 1.0, 0).discarded();
        let desc = if samples == 1 {
            RenderPassDesc::color_depth(Attachment::clear_color(&image, BACKGROUND), depth)
        } else {
            let multisampled = self.gpu.image(&self.color_desc(COLOR_FORMAT).samples(samples))?;
            let color = Attachment::clear_color(&multisampled, BACKGROUND).discarded();
            RenderPassDesc { resolves: vec![(&image).into()], ..RenderPassDesc::color_depth(color, depth) }
        };
        Ok(Target { pass: self.gpu.render_pass(&desc)?, image })
    }

    /// World space to clip space.
    pub fn view_projection(&self, eye: Vec3, target: Vec3) -> Mat4 {
        mesh::view_projection(eye, target, 50.0, self.aspect(), 0.1, 200.0)
    }

    /// A set with the uniform block of `shaders/camera.glsl`.
    pub fn camera(&self, view_projection: Mat4) -> Result<DescriptorSet> {
        let buffer = self.gpu.buffer(vk::BufferUsageFlags::UNIFORM_BUFFER, &[view_projection])?;
        self.gpu.descriptor_set(&[Binding::Uniform(&buffer)])
    }

    /// A square, mipmapped texture from a function of u and v.
    pub fn texture(&self, size: u32, color: impl Fn(f32, f32) -> [f32; 4]) -> Result<Image> {
        let image = self.gpu.image(&ImageDesc::texture(COLOR_FORMAT, size, size).mipmapped())?;
        let center = |texel| (texel as f32 + 0.5) / size as f32;
        let texels: Vec<_> = (0..size * size)
            .map(|index| color(center(index % size), center(index / size)).map(|value| (value * 255.0).round() as u8))
            .collect();
        image.upload(0, &texels)?;
        self.gpu.run(|cmd| _ = cmd.generate_mipmaps(&image))?;
        Ok(image)
    }

    pub fn trilinear_sampler(&self) -> Result<Sampler> {
        self.gpu.sampler(&sampler_info(vk::Filter::LINEAR, vk::SamplerAddressMode::REPEAT))
    }
}
