//! Draws each of many cases into a cleared target, and reads back every sample of each.
//!
//! Fragments add (1, value) to a float target, so a sample tells how often it was covered, and by what.

use std::ffi::CStr;

use client::vk::{BufferUsageFlags as Usage, Format};
use client::*;
use outcode_tests::{gpu_with, on_peer};

use super::frame::Frame;
use super::oracle::lattice::{self, Subpx};

/// A clip-space position, then four numbers that the shaders call `data`.
pub type Vertex = [[f32; 4]; 2];

/// In [`Case::indices`], whatever the index type.
pub const RESTART: u32 = u32::MAX;

/// One draw.
#[derive(Clone, Debug, Default)]
pub struct Case {
    pub vertices: Vec<Vertex>,
    pub indices: Option<Vec<u32>>,
}

impl Case {
    /// Vertex n's `data` is the nth unit vector, so its interpolated components are the vertices' weights.
    pub fn new(positions: &[[f32; 4]]) -> Self {
        Self::with_data(positions, |index| std::array::from_fn(|axis| f32::from(axis == index)))
    }

    pub fn with_data(positions: &[[f32; 4]], data: impl Fn(usize) -> [f32; 4]) -> Self {
        let vertices = positions.iter().enumerate().map(|(index, &position)| [position, data(index)]).collect();
        Self { vertices, indices: None }
    }

    pub fn positions<const N: usize>(&self) -> [[f32; 4]; N] {
        std::array::from_fn(|index| self.vertices[index][0])
    }
}

/// A target and a pipeline.
#[derive(Clone)]
pub struct Rig {
    pub gpu: Gpu,
    /// The width and height in pixels: a power of two, so that lattice points project exactly.
    pub size: u32,
    pub samples: u32,
    pub depth_format: Option<Format>,
    pub index_type: vk::IndexType,
    /// All but the shaders, vertex layout and blending.
    pub state: GraphicsDesc,
    /// GLSL for the top of both shaders.
    pub declarations: &'static str,
    /// GLSL statements that end the vertex shader.
    pub vertex_code: &'static str,
    /// A GLSL `vec3`. It sees `data` interpolated in four ways: `perspective`, `linear`, `provoked` and `central`.
    pub value: &'static str,
}

/// The objects that a rig draws with, for a caller that draws too often to make them each time.
pub struct Target {
    color: Image,
    depth: Option<Image>,
    pass: RenderPass,
    pipeline: Pipeline,
}

impl Rig {
    pub fn new(size: u32) -> Self {
        Self::with_extensions(size, &[])
    }

    pub fn with_extensions(size: u32, extensions: &[&'static CStr]) -> Self {
        Self::on(gpu_with(extensions), size)
    }

    pub fn on(gpu: Gpu, size: u32) -> Self {
        Self {
            gpu,
            size,
            samples: 1,
            depth_format: None,
            index_type: vk::IndexType::UINT32,
            state: GraphicsDesc::default(),
            declarations: "",
            vertex_code: "",
            value: "vec3(0)",
        }
    }

    pub fn topology(mut self, topology: vk::PrimitiveTopology) -> Self {
        self.state.topology = topology;
        self
    }

    pub fn value(self, value: &'static str) -> Self {
        Self { value, ..self }
    }

    /// This rig with 1, 2, 4, 8 and 16 samples. Only another driver may lack some.
    pub fn each_sample_count(&self) -> impl Iterator<Item = Self> {
        let supported = self.gpu.properties().limits.framebuffer_color_sample_counts.as_raw();
        let counts = [1, 2, 4, 8, 16].into_iter().filter(move |count| !on_peer() || supported & count != 0);
        counts.map(|samples| Self { samples, ..self.clone() })
    }

    /// The position that projects exactly onto a lattice point, at depth 0.5.
    pub fn position(&self, point: Subpx) -> [f32; 4] {
        lattice::position(point, self.size)
    }

    pub fn case(&self, points: &[Subpx]) -> Case {
        Case::new(&points.iter().map(|&point| self.position(point)).collect::<Vec<_>>())
    }

    pub fn draw_one(&self, case: Case) -> Result<Frame> {
        Ok(self.draw([case])?.remove(0))
    }

    pub fn draw(&self, cases: impl IntoIterator<Item = Case>) -> Result<Vec<Frame>> {
        self.draw_on(&self.target()?, cases)
    }

    pub fn target(&self) -> Result<Target> {
        let (gpu, size) = (&self.gpu, self.size);
        let color_desc = ImageDesc::color_target(Format::R32G32B32A32_SFLOAT, size, size).samples(self.samples);
        let color = gpu.image(&color_desc.also(vk::ImageUsageFlags::SAMPLED))?;
        let depth = self.depth_format.map(|format| gpu.image(&ImageDesc::depth_target(format, size, size)));
        let depth = depth.transpose()?;
        let pass = gpu.render_pass(&RenderPassDesc {
            depth_stencil: depth.as_ref().map(|image| Attachment::clear_depth_stencil(image, 1.0, 0)),
            ..RenderPassDesc::color(Attachment::clear_color(&color, [0.0; 4]))
        })?;
        Ok(Target { pipeline: self.pipeline(&pass)?, color, depth, pass })
    }

    pub fn draw_on(&self, target: &Target, cases: impl IntoIterator<Item = Case>) -> Result<Vec<Frame>> {
        let (gpu, size, Target { color, depth, pass, pipeline }) = (&self.gpu, self.size, target);
        let cases: Vec<_> = cases.into_iter().collect();
        assert!(!cases.is_empty());
        let all_vertices: Vec<_> = cases.iter().flat_map(|case| case.vertices.clone()).collect();
        let vertices = gpu.buffer(Usage::VERTEX_BUFFER, &all_vertices)?;
        let indices = cases.iter().map(|case| case.indices.as_ref().map(|list| self.index_buffer(list)).transpose());
        let indices = indices.collect::<Result<Vec<_>>>()?;

        let pixels = (size * size) as usize;
        let texels = pixels * self.samples as usize;
        let colors = Readback::new(gpu, color, cases.len(), texels * size_of::<[f32; 4]>())?;
        let depth_bytes = if self.depth_format == Some(Format::D16_UNORM) { 2 } else { 4 };
        let depths = depth.as_ref().map(|image| Readback::new(gpu, image, cases.len(), pixels * depth_bytes));
        let depths = depths.transpose()?;

        gpu.run(|cmd| {
            let mut first = 0;
            for (number, (case, indices)) in cases.iter().zip(&indices).enumerate() {
                let end = first + case.vertices.len() as u32;
                cmd.begin_pass(pass).bind_pipeline(pipeline).bind_vertex_buffer(0, &vertices);
                (0..).zip(&self.state.sets).for_each(|(number, set)| _ = cmd.bind_set(number, set));
                match indices.as_ref().zip(case.indices.as_ref()) {
                    Some((buffer, list)) => cmd.bind_index_buffer(buffer, self.index_type).draw_indexed(
                        0..list.len() as u32,
                        first as i32,
                        0..1,
                    ),
                    None => cmd.draw(first..end, 0..1),
                };
                cmd.end_pass();
                [&colors].into_iter().chain(&depths).for_each(|readback| readback.record(cmd, number));
                first = end;
            }
        })?;

        let colors: Vec<[f32; 4]> = colors.buffer.read();
        let depths: Vec<f64> = match depths {
            Some(depths) if depth_bytes == 2 => {
                depths.buffer.read::<u16>().into_iter().map(|steps| f64::from(steps) / f64::from(u16::MAX)).collect()
            }
            Some(depths) => depths.buffer.read::<f32>().into_iter().map(f64::from).collect(),
            None => Vec::new(),
        };
        let frame = |(number, case): (usize, Case)| Frame {
            case,
            size,
            sample_count: self.samples,
            texels: colors[number * texels..][..texels].to_vec(),
            depths: depths.chunks(pixels).nth(number).unwrap_or_default().to_vec(),
        };
        Ok(cases.into_iter().enumerate().map(frame).collect())
    }

    fn pipeline(&self, pass: &RenderPass) -> Result<Pipeline> {
        let Self { declarations, vertex_code, value, .. } = self;
        let varyings = |direction| {
            format!(
                "{declarations}
                layout(location = 0) {direction} vec4 perspective;
                layout(location = 1) noperspective {direction} vec4 linear;
                layout(location = 2) flat {direction} vec4 provoked;
                layout(location = 3) centroid {direction} vec4 central;"
            )
        };
        let vertex = varyings("out")
            + &format!(
                "layout(location = 0) in vec4 position;
                layout(location = 1) in vec4 data;
                void main() {{
                    gl_Position = position;
                    gl_PointSize = 1;
                    perspective = linear = provoked = central = data;
                    {vertex_code}
                }}"
            );
        let fragment =
            varyings("in") + &format!("layout(location = 0) out vec4 sum; void main() {{ sum = vec4(1, {value}); }}");
        let desc = GraphicsDesc {
            shaders: vec![Shader::vertex(&vertex)?, Shader::fragment(&fragment)?],
            vertex_buffers: vec![VertexLayout::packed(&[Format::R32G32B32A32_SFLOAT; 2])],
            blend: vec![blend::additive()],
            depth_test: self.depth_format.map(|_| vk::CompareOp::ALWAYS),
            ..self.state.clone()
        };
        self.gpu.graphics_pipeline(pass, &desc)
    }

    fn index_buffer(&self, indices: &[u32]) -> Result<Buffer> {
        let width = match self.index_type {
            vk::IndexType::UINT32 => 4,
            vk::IndexType::UINT16 => 2,
            _ => 1,
        };
        let bytes: Vec<u8> = indices.iter().flat_map(|index| index.to_le_bytes().into_iter().take(width)).collect();
        self.gpu.buffer(Usage::INDEX_BUFFER, &bytes)
    }
}

/// A buffer that collects an image's contents after each case.
struct Readback {
    image: Image,
    buffer: Buffer,
    frame_bytes: usize,
    /// Transfers cannot read single samples, so a multisampled image is read by a shader.
    fetch: Option<(Pipeline, DescriptorSet)>,
}

impl Readback {
    const FETCH_SAMPLES: &str = "
        layout(local_size_x = 8, local_size_y = 8) in;
        layout(binding = 0) uniform sampler2DMS image;
        layout(binding = 1) buffer Frames { vec4 texels[]; };
        layout(push_constant) uniform Push { int frame, size, samples; };
        void main() {
            ivec2 pixel = ivec2(gl_GlobalInvocationID.xy);
            int first = ((frame * size + pixel.y) * size + pixel.x) * samples;
            for (int index = 0; index < samples; index++) texels[first + index] = texelFetch(image, pixel, index);
        }";

    fn new(gpu: &Gpu, image: &Image, frames: usize, frame_bytes: usize) -> Result<Self> {
        let buffer = gpu.zeroed_buffer(Usage::TRANSFER_DST | Usage::STORAGE_BUFFER, frames * frame_bytes)?;
        let mut fetch = None;
        if image.desc().samples > 1 {
            let sampler = gpu.sampler(&sampler_info(vk::Filter::NEAREST, vk::SamplerAddressMode::CLAMP_TO_EDGE))?;
            let set = gpu.descriptor_set(&[Binding::Texture(image.into(), &sampler), Binding::Storage(&buffer)])?;
            let pipeline = gpu.compute_pipeline(&Shader::compute(Self::FETCH_SAMPLES)?, std::slice::from_ref(&set))?;
            fetch = Some((pipeline, set));
        }
        Ok(Self { image: image.clone(), buffer, frame_bytes, fetch })
    }

    fn record(&self, cmd: &mut Recorder, frame: usize) {
        let desc = self.image.desc();
        if let Some((pipeline, set)) = &self.fetch {
            cmd.bind_pipeline(pipeline).bind_set(0, set).push(&[frame as u32, desc.width, desc.samples]);
            cmd.dispatch(desc.width / 8, desc.height / 8, 1);
        } else {
            let region = vk::BufferImageCopy::default()
                .buffer_offset((frame * self.frame_bytes) as u64)
                .image_subresource(self.image.level(0))
                .image_extent(desc.extent(0));
            cmd.copy_image_to_buffer(&self.image, &self.buffer, &[region]);
        }
    }
}
