//! The `pipelines` fuzz target: any module takes its stage's place in a pipeline, which is refused or else drawn with.

use client::vk::ShaderStageFlags as Stage;
use client::*;
use outcode_tests::Canvas;
use spirv::{Capability, Op};

use crate::mutate;

/// In the order of SPIR-V's execution models, each with a shader that uses much of its stage.
const STAGES: [(Stage, &str); 6] = [
    (
        Stage::VERTEX,
        "layout(location = 0) in vec4 position; layout(location = 0) out vec4 color;
        layout(push_constant) uniform Push { vec4 shift; };
        void main() { gl_Position = position + shift; color = position; gl_PointSize = 2; gl_ClipDistance[0] = 1; }",
    ),
    (
        Stage::TESSELLATION_CONTROL,
        "layout(vertices = 3) out; layout(location = 0) in vec4 given[]; layout(location = 0) out vec4 color[];
        layout(location = 1) patch out vec2 shared_by_all;
        void main() {
            gl_out[gl_InvocationID].gl_Position = gl_in[gl_InvocationID].gl_Position;
            color[gl_InvocationID] = given[gl_InvocationID];
            barrier();
            shared_by_all = color[0].xy;
            gl_TessLevelOuter = float[](2, 3, 2, 1); gl_TessLevelInner[gl_InvocationID & 1] = gl_PatchVerticesIn;
        }",
    ),
    (
        Stage::TESSELLATION_EVALUATION,
        "layout(triangles, fractional_odd_spacing, cw) in; layout(location = 0) in vec4 given[];
        layout(location = 1) patch in vec2 shared_by_all; layout(location = 0) out vec4 color;
        void main() {
            gl_Position = mat3x4(gl_in[0].gl_Position, gl_in[1].gl_Position, gl_in[2].gl_Position) * gl_TessCoord;
            color = given[gl_PrimitiveID] + shared_by_all.xyxy * gl_TessLevelOuter[1];
        }",
    ),
    (
        Stage::GEOMETRY,
        "layout(triangles, invocations = 2) in; layout(triangle_strip, max_vertices = 3) out;
        layout(location = 0) in vec4 given[]; layout(location = 0) out vec4 color;
        void put(int corner) {
            gl_Position = gl_in[corner].gl_Position; color = given[corner];
            gl_Layer = 0; gl_ViewportIndex = gl_InvocationID; gl_PrimitiveID = gl_PrimitiveIDIn;
            EmitVertex();
        }
        void main() { put(0); put(1); put(2); EndPrimitive(); }",
    ),
    (
        Stage::FRAGMENT,
        "layout(location = 0) in vec4 given; layout(location = 0) out vec4 color;
        layout(binding = 5) uniform sampler2D image; layout(binding = 1) buffer Data { uint count; vec4 values[]; };
        void main() {
            if (given.x > 0.9) discard;
            color = texture(image, given.xy) + textureGather(image, given.zw) + texelFetch(image, ivec2(gl_FragCoord), 0);
            color += interpolateAtOffset(given, gl_PointCoord) + fwidth(given) + values[atomicAdd(count, 1)];
            gl_FragDepth = given.z; gl_SampleMask[0] = gl_SampleMaskIn[0] + int(gl_FrontFacing);
        }",
    ),
    (
        Stage::COMPUTE,
        "layout(local_size_x = 4, local_size_y = 5) in; shared uint sums[20];
        layout(binding = 5) uniform sampler2D image; layout(binding = 1) buffer Data { uint count; vec4 values[]; };
        void main() {
            atomicAdd(sums[gl_LocalInvocationID.x], gl_NumWorkGroups.x);
            barrier();
            values[gl_GlobalInvocationID.y] = textureLod(image, vec2(sums[count]), 1.0);
        }",
    ),
];

pub struct PipelineCheck {
    canvas: Canvas,
    set: DescriptorSet,
    vertices: Buffer,
    /// One for each of `STAGES`.
    pub sound_shaders: Vec<Shader>,
}

impl PipelineCheck {
    pub fn new(gpu: &Gpu) -> Result<Self> {
        let data = gpu.zeroed_buffer(vk::BufferUsageFlags::STORAGE_BUFFER, 1024)?;
        let image = gpu.image(&ImageDesc::texture(vk::Format::R8G8B8A8_UNORM, 8, 8).mipmapped())?;
        let sampler = gpu.sampler(&sampler_info(vk::Filter::LINEAR, vk::SamplerAddressMode::REPEAT))?;
        let mut bindings = Vec::from_iter((0..5).map(|_| Binding::Storage(&data)));
        bindings.push(Binding::Texture((&image).into(), &sampler));
        let corners = [[-1f32, -1.0, 0.5, 1.0], [1.0, -1.0, 0.5, 1.0], [0.0, 2.0, 0.5, 2.0]];
        Ok(Self {
            canvas: Canvas::new(gpu, 8, 8)?,
            set: gpu.descriptor_set(&bindings)?,
            vertices: gpu.buffer(vk::BufferUsageFlags::VERTEX_BUFFER, &corners)?,
            sound_shaders: STAGES.iter().map(|&(stage, source)| Shader::glsl(stage, source)).collect::<Result<_>>()?,
        })
    }

    /// Whether the pipeline was made. Panics if it then fails, or if it is refused with an unexpected code.
    pub fn run(&self, words: &[u32]) -> bool {
        let module = mutate::Summary::of(words);
        let stage = STAGES[module.first_operands(Op::EntryPoint).next().unwrap_or(0) as usize % STAGES.len()].0;
        let pipeline = match self.pipeline(Shader { stage, words: words.to_vec(), constants: Vec::new() }) {
            Ok(pipeline) => pipeline,
            Err(Error::Vulkan(_, vk::Result::ERROR_UNKNOWN)) => return false,
            Err(error) => panic!("{error}"),
        };
        // A loop may never end, and physical addresses are trusted.
        if module.has(Op::LoopMerge) || module.declares(Capability::PhysicalStorageBufferAddresses) {
            return true;
        }
        let bind = |cmd: &mut Recorder| _ = cmd.bind_pipeline(&pipeline).bind_set(0, &self.set).push(&[0u32; 32]);
        let result = self.canvas.gpu.run(|cmd| {
            bind(cmd);
            match stage {
                Stage::COMPUTE => cmd.dispatch(2, 1, 1),
                _ => {
                    cmd.begin_pass(&self.canvas.pass).bind_vertex_buffer(0, &self.vertices).draw(0..3, 0..1).end_pass()
                }
            };
        });
        result.expect("what can refuse a shader does so when the pipeline is created");
        true
    }

    fn pipeline(&self, shader: Shader) -> Result<Pipeline> {
        let tessellation = Stage::TESSELLATION_CONTROL | Stage::TESSELLATION_EVALUATION;
        let (topology, extra_stages) = match shader.stage {
            Stage::COMPUTE => return self.canvas.gpu.compute_pipeline(&shader, std::slice::from_ref(&self.set)),
            stage if tessellation.contains(stage) => (vk::PrimitiveTopology::PATCH_LIST, tessellation),
            stage => (vk::PrimitiveTopology::TRIANGLE_LIST, stage),
        };
        let partners = (Stage::VERTEX | Stage::FRAGMENT | extra_stages) & !shader.stage;
        let sound = self.sound_shaders.iter().filter(|sound| partners.contains(sound.stage)).cloned();
        self.canvas.pipeline(&GraphicsDesc {
            shaders: sound.chain([shader]).collect(),
            sets: vec![self.set.clone()],
            vertex_buffers: vec![VertexLayout::packed(&[vk::Format::R32G32B32A32_SFLOAT])],
            topology,
            ..Default::default()
        })
    }
}
