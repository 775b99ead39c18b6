//! A scene made of many small images, each of which shows one state or format.
//!
//! Set-up here uses only arithmetic that is exact or correctly rounded, so that no host library shapes a hash.

use client::vk::Format;
use client::*;
use outcode_bench::Picture;

/// The side of each image, in pixels.
pub const CELL: u32 = 48;
pub const RGBA8: Format = Format::R8G8B8A8_UNORM;
pub const BACKGROUND: [f32; 4] = [0.1, 0.2, 0.3, 0.6];
const COLUMNS: usize = 8;

/// A clip-space position and a colour.
pub type Vertex = [[f32; 4]; 2];

const PLAIN_VERTEX_SHADER: &str = "
    layout(location = 0) in vec4 position;
    layout(location = 1) in vec4 given;
    layout(location = 0) out vec4 color;
    void main() { gl_Position = position; color = given; gl_PointSize = 12 * given.a; }";

pub struct Sheet {
    pub gpu: Gpu,
    cells: Vec<Vec<[u8; 4]>>,
    /// The images' own texels, which may hold more than the picture shows.
    pub exact_bytes: Vec<u8>,
}

impl Sheet {
    pub fn new(gpu: &Gpu) -> Self {
        Self { gpu: gpu.clone(), cells: Vec::new(), exact_bytes: Vec::new() }
    }

    /// Adds a colour image of a cell's size.
    pub fn add(&mut self, image: &Image) -> Result<()> {
        self.add_bytes(image, vk::ImageAspectFlags::COLOR)?;
        let shown = self.target(RGBA8)?;
        self.gpu.run(|cmd| _ = cmd.blit(image, &shown, &[whole_blit(image, &shown)], vk::Filter::NEAREST))?;
        self.cells.push(shown.read()?);
        Ok(())
    }

    /// Counts an aspect in the hash without showing it.
    pub fn add_bytes(&mut self, image: &Image, aspect: vk::ImageAspectFlags) -> Result<()> {
        const MOST_TEXEL_BYTES: u32 = 16;
        let buffer =
            self.gpu.zeroed_buffer(vk::BufferUsageFlags::empty(), (CELL * CELL * MOST_TEXEL_BYTES) as usize)?;
        let region = vk::BufferImageCopy::default()
            .image_subresource(image.level(0).aspect_mask(aspect))
            .image_extent(image.desc().extent(0));
        self.gpu.run(|cmd| _ = cmd.copy_image_to_buffer(image, &buffer, &[region]))?;
        self.exact_bytes.extend(buffer.read::<u8>());
        Ok(())
    }

    pub fn target(&self, format: Format) -> Result<Image> {
        self.gpu.image(&ImageDesc::color_target(format, CELL, CELL))
    }

    /// Draws each pipeline's vertices in one pass. A pipeline with no shaders passes its colours through.
    pub fn draw_pass(&self, pass: &RenderPassDesc, draws: &[(GraphicsDesc, &[Vertex])]) -> Result<()> {
        let pass = self.gpu.render_pass(pass)?;
        let mut ready = Vec::new();
        for (desc, vertices) in draws {
            let vertex_buffers = vec![VertexLayout::packed(&[Format::R32G32B32A32_SFLOAT; 2])];
            let mut desc = GraphicsDesc { vertex_buffers, ..desc.clone() };
            for default in [Shader::vertex(PLAIN_VERTEX_SHADER)?, fragment("", "result = color;")?] {
                if desc.shaders.iter().all(|shader| shader.stage != default.stage) {
                    desc.shaders.push(default);
                }
            }
            let buffer = self.gpu.buffer(vk::BufferUsageFlags::VERTEX_BUFFER, vertices)?;
            ready.push((self.gpu.graphics_pipeline(&pass, &desc)?, desc.sets, buffer, vertices.len() as u32));
        }
        self.gpu.run(|cmd| {
            cmd.begin_pass(&pass);
            for (pipeline, sets, buffer, count) in &ready {
                cmd.bind_pipeline(pipeline).bind_vertex_buffer(0, buffer);
                (0..).zip(sets).for_each(|(number, set)| _ = cmd.bind_set(number, set));
                cmd.draw(0..*count, 0..1);
            }
            cmd.end_pass();
        })
    }

    /// Adds a cell with one draw.
    pub fn draw(&mut self, format: Format, desc: GraphicsDesc, vertices: &[Vertex]) -> Result<()> {
        let image = self.target(format)?;
        self.draw_pass(&RenderPassDesc::color(Attachment::clear_color(&image, BACKGROUND)), &[(desc, vertices)])?;
        self.add(&image)
    }

    pub fn picture(&self) -> Picture {
        let side = CELL as usize;
        let (width, height) = (COLUMNS * side, self.cells.len().div_ceil(COLUMNS) * side);
        let pixel = |index: usize| {
            let (x, y) = (index % width, index / width);
            let cell = self.cells.get(y / side * COLUMNS + x / side);
            let [red, green, blue, _] = cell.map_or([0; 4], |cell| cell[y % side * side + x % side]);
            [red, green, blue, u8::MAX]
        };
        Picture { width: width as u32, height: height as u32, pixels: (0..width * height).map(pixel).collect() }
    }
}

/// A fragment shader that reads `color` and writes `result`.
pub fn fragment(declarations: &str, body: &str) -> Result<Shader> {
    Shader::fragment(&format!(
        "layout(location = 0) in vec4 color; layout(location = 0) out vec4 result; {declarations}
        void main() {{ {body} }}"
    ))
}

pub fn whole_blit(from: &Image, to: &Image) -> vk::ImageBlit {
    let corners = |image: &Image| {
        [vk::Offset3D::default(), vk::Offset3D { x: image.desc().width as i32, y: image.desc().height as i32, z: 1 }]
    };
    vk::ImageBlit {
        src_subresource: from.level(0),
        src_offsets: corners(from),
        dst_subresource: to.level(0),
        dst_offsets: corners(to),
    }
}

/// SplitMix64, spelt out since a library may change its sequence.
pub struct Noise(pub u64);

impl Noise {
    pub fn byte(&mut self) -> u8 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        ((mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb) >> 56) as u8
    }

    pub fn bytes(&mut self, count: u32) -> Vec<u8> {
        (0..count).map(|_| self.byte()).collect()
    }

    pub fn fraction(&mut self) -> f32 {
        f32::from(self.byte()) / 255.0
    }

    /// Vertices of any colour and various w, up to `reach` half viewports from the centre.
    pub fn vertices(&mut self, count: usize, reach: f32) -> Vec<Vertex> {
        let mut vertex = || {
            let (w, depth) = (0.5 + self.fraction(), self.fraction());
            let [x, y] = [(); 2].map(|()| (2.0 * self.fraction() - 1.0) * reach * w);
            [[x, y, depth * w, w], [(); 4].map(|()| self.fraction())]
        };
        (0..count).map(|_| vertex()).collect()
    }
}
