//! A small, correct program to make mistakes in: one square of 16x16 pixels, in the middle of a target of 64x64.

use std::ffi::CString;

use client::ash::ext::debug_utils;
use client::glam::{Mat4, vec3};
use client::vk::BufferUsageFlags as Usage;
use client::*;

pub const SIZE: u32 = 64;
pub const DEPTH_FORMAT: vk::Format = vk::Format::D32_SFLOAT_S8_UINT;
pub const COLOR_FORMAT: vk::Format = vk::Format::R8G8B8A8_UNORM;

const CONSTANTS: &str = "layout(push_constant) uniform Pushed { mat4 matrix; vec4 color; };";

pub fn open() -> Result<Gpu> {
    Gpu::open_with(&Driver::Loader, &DeviceOptions::default(), &[debug_utils::NAME])
}

pub fn labels(gpu: &Gpu) -> debug_utils::Device {
    debug_utils::Device::new(gpu.instance(), gpu.device())
}

pub fn name(gpu: &Gpu, object: impl vk::Handle, name: &str) {
    let name = CString::new(name).unwrap();
    let info = vk::DebugUtilsObjectNameInfoEXT::default().object_handle(object).object_name(&name);
    // SAFETY: the object is this device's.
    unsafe { labels(gpu).set_debug_utils_object_name(&info) }.unwrap();
}

/// Records commands inside a labelled region.
pub fn labelled(cmd: &mut Recorder, label: &str, record: impl FnOnce(&mut Recorder)) {
    let (labels, label) = (labels(cmd.gpu()), CString::new(label).unwrap());
    // SAFETY: the command buffer is recording.
    unsafe { labels.cmd_begin_debug_utils_label(cmd.raw(), &vk::DebugUtilsLabelEXT::default().label_name(&label)) };
    record(cmd);
    // SAFETY: as above.
    unsafe { labels.cmd_end_debug_utils_label(cmd.raw()) };
}

/// A perspective view, from this far along z, with the near and far planes at 0.5 and 10.
pub fn camera(distance: f32) -> Mat4 {
    let slope = -10.0 / 9.5;
    let columns = [[1.5, 0.0, 0.0, 0.0], [0.0, 1.5, 0.0, 0.0], [0.0, 0.0, slope, -1.0], [0.0, 0.0, slope / 2.0, 0.0]];
    Mat4::from_cols_array_2d(&columns) * Mat4::from_translation(vec3(0.0, 0.0, -distance))
}

#[derive(Clone)]
pub struct Quad {
    pub desc: GraphicsDesc,
    /// `matrix` is pushed, and `bound` is in a uniform buffer.
    pub position: String,
    pub fragment: &'static str,
    pub matrix: Mat4,
    pub color: [f32; 4],
    /// The corners' z grows with x by this much.
    pub tilt: f32,
    pub index_bytes: Vec<u8>,
    pub index_type: vk::IndexType,
    pub indices: u32,
    pub instances: u32,
    /// `None` keeps what the fresh image holds.
    pub clear_depth: Option<f32>,
    pub label: &'static str,
}

pub const INDICES: [u16; 6] = [0, 1, 2, 2, 3, 0];

impl Default for Quad {
    fn default() -> Self {
        Self {
            desc: GraphicsDesc {
                vertex_buffers: vec![VertexLayout::packed(&[vk::Format::R32G32B32_SFLOAT])],
                cull_mode: vk::CullModeFlags::BACK,
                front_face: vk::FrontFace::CLOCKWISE,
                depth_test: Some(vk::CompareOp::LESS),
                ..GraphicsDesc::default()
            },
            position: "matrix * vec4(corner, 1)".into(),
            fragment: "result = color;",
            matrix: camera(3.0),
            color: [1.0, 0.0, 0.0, 1.0],
            tilt: 0.0,
            index_bytes: bytemuck::cast_slice(&INDICES).into(),
            index_type: vk::IndexType::UINT16,
            indices: 6,
            instances: 1,
            clear_depth: Some(1.0),
            label: "square",
        }
    }
}

/// A pass, and what is needed to draw squares in it.
pub struct Stage {
    pub gpu: Gpu,
    pub image: Image,
    pub pass: RenderPass,
}

pub struct Ready {
    quad: Quad,
    pub pipeline: Pipeline,
    set: DescriptorSet,
    buffers: [Buffer; 2],
}

impl Stage {
    pub fn new(clear_depth: Option<f32>) -> Result<Self> {
        let gpu = open()?;
        let image = gpu.image(&ImageDesc::color_target(COLOR_FORMAT, SIZE, SIZE))?;
        let depth = gpu.image(&ImageDesc::depth_target(DEPTH_FORMAT, SIZE, SIZE))?;
        let depth =
            clear_depth.map_or(Attachment::load(&depth), |value| Attachment::clear_depth_stencil(&depth, value, 0));
        let pass = gpu.render_pass(&RenderPassDesc::color_depth(Attachment::clear_color(&image, [0.0; 4]), depth))?;
        Ok(Self { gpu, image, pass })
    }

    pub fn prepare(&self, quad: Quad) -> Result<Ready> {
        let gpu = &self.gpu;
        let set = gpu
            .descriptor_set(&[Binding::Uniform(&gpu.buffer(Usage::UNIFORM_BUFFER, &[Mat4::IDENTITY, quad.matrix])?)])?;
        let vertex = format!(
            "{CONSTANTS} layout(binding = 0) uniform Bound {{ mat4 unused, bound; }};
            layout(location = 0) in vec3 corner; void main() {{ gl_Position = {}; gl_PointSize = 2; }}",
            quad.position,
        );
        let fragment = format!("{CONSTANTS} layout(location = 0) out vec4 result; void main() {{ {} }}", quad.fragment);
        let mut desc = GraphicsDesc { sets: vec![set.clone()], ..quad.desc.clone() };
        desc.shaders.extend([Shader::vertex(&vertex)?, Shader::fragment(&fragment)?]);
        let corners = [[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]].map(|[x, y]| [x, y, x * quad.tilt]);
        let buffers =
            [gpu.buffer(Usage::VERTEX_BUFFER, &corners)?, gpu.buffer(Usage::INDEX_BUFFER, &quad.index_bytes)?];
        Ok(Ready { pipeline: gpu.graphics_pipeline(&self.pass, &desc)?, quad, set, buffers })
    }

    /// One submission of one pass.
    pub fn submit(&self, draws: impl FnOnce(&mut Recorder)) -> Result<()> {
        self.gpu.run(|cmd| {
            draws(cmd.begin_pass(&self.pass));
            cmd.end_pass();
        })
    }
}

impl Ready {
    pub fn bind<'a>(&self, cmd: &'a mut Recorder) -> &'a mut Recorder {
        cmd.bind_pipeline(&self.pipeline).bind_set(0, &self.set).push(&self.quad.matrix).push_at(64, &self.quad.color);
        cmd.bind_vertex_buffer(0, &self.buffers[0]).bind_index_buffer(&self.buffers[1], self.quad.index_type)
    }

    pub fn draw(&self, cmd: &mut Recorder) {
        labelled(cmd, self.quad.label, |cmd| {
            _ = self.bind(cmd).draw_indexed(0..self.quad.indices, 0, 0..self.quad.instances)
        });
    }
}

impl Quad {
    pub fn run(self) -> Result<()> {
        let stage = Stage::new(self.clear_depth)?;
        let ready = stage.prepare(self)?;
        stage.submit(|cmd| ready.draw(cmd))
    }
}
