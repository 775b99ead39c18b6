//! Draws that reach outside their buffers, their interface arrays or their framebuffer.

use client::ash::ext::transform_feedback;
use client::vk::BufferUsageFlags as Usage;
use client::*;
use outcode_tests::*;

use super::support::*;

/// Draws points with no fragments, and gives each vertex's attribute, as transform feedback saw it.
struct Capture {
    gpu: Gpu,
    pass: RenderPass,
    pipeline: Pipeline,
}

impl Capture {
    fn new(gpu: &Gpu, layout: VertexLayout) -> Result<Self> {
        let shader = Shader::vertex(
            "layout(location = 0) in uvec4 given; layout(location = 0, xfb_buffer = 0, xfb_offset = 0) out uint seen;
            void main() { seen = given.x; gl_PointSize = 1; }",
        )?;
        let pass = Canvas::new(gpu, 4, 4)?.pass;
        let desc = GraphicsDesc {
            shaders: vec![shader],
            vertex_buffers: vec![layout],
            topology: vk::PrimitiveTopology::POINT_LIST,
            rasterizer_discard: true,
            ..Default::default()
        };
        Ok(Self { gpu: gpu.clone(), pipeline: gpu.graphics_pipeline(&pass, &desc)?, pass })
    }

    /// Captures into `words` of `output`, from where `counter` says.
    fn run(&self, output: &Buffer, words: [u64; 2], counter: u32, draws: impl FnOnce(&mut Recorder)) -> Result<()> {
        let commands = transform_feedback::Device::new(self.gpu.instance(), self.gpu.device());
        let counter = self.gpu.buffer(Usage::TRANSFORM_FEEDBACK_COUNTER_BUFFER_EXT, &[counter])?;
        let (commands, [offset, size]) = (commands.fp(), words.map(|words| 4 * words));
        // SAFETY: the buffers outlive the work, and each array has the one element that its count says.
        self.gpu.run(|cmd| unsafe {
            cmd.begin_pass(&self.pass).bind_pipeline(&self.pipeline);
            (commands.cmd_bind_transform_feedback_buffers_ext)(cmd.raw(), 0, 1, &output.raw(), &offset, &size);
            (commands.cmd_begin_transform_feedback_ext)(cmd.raw(), 0, 1, &counter.raw(), &0);
            draws(cmd);
            (commands.cmd_end_transform_feedback_ext)(cmd.raw(), 0, 1, &counter.raw(), &0);
            cmd.end_pass();
        })
    }

    fn seen(&self, draws: impl FnOnce(&mut Recorder)) -> Result<Vec<u32>> {
        let output = self.gpu.buffer(Usage::TRANSFORM_FEEDBACK_BUFFER_EXT, &[u32::MAX; 256])?;
        self.run(&output, [0, 256], 0, draws)?;
        Ok(output.read().into_iter().take_while(|&word| word != u32::MAX).collect())
    }
}

fn layout(format: vk::Format, stride_bytes: u32) -> VertexLayout {
    VertexLayout { stride_bytes, attributes: vec![(format, 0)], rate: vk::VertexInputRate::VERTEX, divisor: 1 }
}

/// 64 vertices, of which vertex `n` starts with `n + 1`. The last ends at the guard page.
fn vertices(gpu: &Gpu, stride_bytes: u32) -> Result<Buffer> {
    let byte = |offset: u32| if offset.is_multiple_of(stride_bytes) { (offset / stride_bytes + 1) as u8 } else { 0 };
    gpu.buffer(Usage::VERTEX_BUFFER, &Vec::from_iter((0..64 * stride_bytes).map(byte)))
}

fn fetched(indices: impl IntoIterator<Item = u32>) -> Vec<u32> {
    indices.into_iter().map(|index| if index < 64 { index + 1 } else { 0 }).collect()
}

#[test]
fn vertices_and_instances() {
    use vk::Format as F;
    with_guard_pages(|gpu| {
        let indices = wild_indices(64);
        let index_buffer = gpu.buffer(Usage::INDEX_BUFFER, &indices)?;
        for (format, stride) in [
            (F::R8_UINT, 1),
            (F::R8G8B8_UINT, 3),
            (F::R16_UINT, 2),
            (F::R16G16B16_UINT, 6),
            (F::R32_UINT, 4),
            (F::R32G32B32_UINT, 12),
            (F::R32G32B32A32_UINT, 16),
        ] {
            let (capture, buffer) = (Capture::new(gpu, layout(format, stride))?, vertices(gpu, stride)?);
            for offset in [0, -1, 60, i32::MIN, i32::MAX] {
                let seen = capture.seen(|cmd| {
                    cmd.bind_vertex_buffer(0, &buffer).bind_index_buffer(&index_buffer, vk::IndexType::UINT32);
                    cmd.draw_indexed(0..64, offset, 0..1);
                })?;
                assert_eq!(seen, fetched(indices.iter().map(|index| index.wrapping_add_signed(offset))), "{format:?}");
            }
            let by_instance = Capture::new(gpu, layout(format, stride).per_instance())?;
            for range in [0..100, 63..66, 1 << 30..(1 << 30) + 9, u32::MAX - 20..u32::MAX] {
                let seen = capture.seen(|cmd| _ = cmd.bind_vertex_buffer(0, &buffer).draw(range.clone(), 0..1))?;
                assert_eq!(seen, fetched(range.clone()), "{format:?}");
                let seen = by_instance.seen(|cmd| _ = cmd.bind_vertex_buffer(0, &buffer).draw(0..1, range.clone()))?;
                assert_eq!(seen, fetched(range), "{format:?}");
            }
            assert_eq!(capture.seen(|cmd| _ = cmd.draw(0..5, 0..1))?, [0; 5], "with no buffer");
        }
        Ok(Vec::new())
    });
}

#[test]
fn indices_and_indirect_arguments() {
    with_guard_pages(|gpu| {
        let (capture, buffer) = (Capture::new(gpu, layout(vk::Format::R32_UINT, 4))?, vertices(gpu, 4)?);
        let indices = gpu.buffer(Usage::INDEX_BUFFER, &Vec::from_iter(1..=32u16))?;
        let seen = |draw: &dyn Fn(&mut Recorder)| {
            capture
                .seen(|cmd| draw(cmd.bind_vertex_buffer(0, &buffer).bind_index_buffer(&indices, vk::IndexType::UINT16)))
        };
        // An index past the end is zero.
        for range in [0..100, 31..34, 1 << 31..(1 << 31) + 3, u32::MAX - 3..u32::MAX] {
            let expected = fetched(range.clone().map(|position| if position < 32 { position + 1 } else { 0 }));
            assert_eq!(seen(&|cmd| _ = cmd.draw_indexed(range.clone(), 0, 0..1))?, expected);
        }
        // Four draws of one vertex. Those that would follow the buffer's end draw nothing.
        let arguments = gpu.buffer(Usage::INDIRECT_BUFFER, &[0, 1, 2, 3].map(|first| [1u32, 1, first, 0]))?;
        let count = gpu.buffer(Usage::INDIRECT_BUFFER, &[u32::MAX; 16])?;
        assert_eq!(seen(&|cmd| _ = cmd.draw_indirect(&arguments, u32::MAX))?, [1, 2, 3, 4]);
        for (offset, count_offset, expected) in [(32, 60, &[3, 4][..]), (56, 0, &[]), (0, 64, &[]), (1 << 40, 0, &[])] {
            // SAFETY: the buffers outlive the work. The ranges are invalid on purpose.
            let draw = |cmd: &mut Recorder| unsafe {
                let (device, arguments) = (gpu.device(), arguments.raw());
                device.cmd_draw_indirect_count(cmd.raw(), arguments, offset, count.raw(), count_offset, u32::MAX, 16);
            };
            assert_eq!(seen(&draw)?, expected);
        }
        Ok(Vec::new())
    });
}

#[test]
fn transform_feedback_stops_at_the_end_of_its_range() {
    with_guard_pages(|gpu| {
        let (capture, buffer) = (Capture::new(gpu, layout(vk::Format::R32_UINT, 4))?, vertices(gpu, 4)?);
        for (range, counter, written) in [
            ([4, 8], 0, 4..12),
            ([4, 8], 24, 10..12),
            ([4, 8], u32::MAX - 3, 0..0),
            ([12, 1000], 0, 12..16),
            ([1000, 8], 0, 0..0),
        ] {
            let output = gpu.buffer(Usage::TRANSFORM_FEEDBACK_BUFFER_EXT, &[0u32; 16])?;
            capture.run(&output, range, counter, |cmd| _ = cmd.bind_vertex_buffer(0, &buffer).draw(0..50_000, 0..1))?;
            let expected = (0..16).map(|word| if written.contains(&word) { word - written.start + 1 } else { 0 });
            assert_eq!(output.read::<u32>(), Vec::from_iter(expected));
        }
        Ok(Vec::new())
    });
}

const PUSHED_INDEX: &str = "layout(push_constant) uniform Push { int i; };";
const CORNER: &str = "vec4(gl_VertexIndex % 2 * 4 - 1, gl_VertexIndex / 2 * 4 - 1, 0.5, 1)";
/// A vertex past the primitive's last reads as zero, or as the last one, in which these values are one.
const STRAY: &str = "float stray(float value) { return value * (1 - value); }";
const WILD: [i32; 7] = [3, 4, 100, -1, 1 << 28, i32::MIN, i32::MAX];

/// Each stage writes outside its output arrays, and adds what it reads outside its input arrays to the colour.
#[test]
fn interface_arrays_of_every_stage() {
    let sources = [
        format!(
            "out float gl_ClipDistance[2]; out float gl_CullDistance[2]; layout(location = 0) out float v[3];
            void main() {{ gl_Position = {CORNER}; v = float[](1, 1, 1); v[i] = 9;
                gl_ClipDistance = float[](1, 1); gl_ClipDistance[i] = -1;
                gl_CullDistance = float[](1, 1); gl_CullDistance[i] = -1; }}"
        ),
        "layout(vertices = 3) out; layout(location = 0) in float v[][3]; layout(location = 0) out float w[][3];
        layout(location = 4) patch out float p[3];
        void main() { gl_out[gl_InvocationID].gl_Position = gl_in[gl_InvocationID].gl_Position + stray(gl_in[i].gl_Position.w);
            w[gl_InvocationID] = float[](v[0][0] + stray(v[i][0]) + v[0][i], 1, 1); w[gl_InvocationID][i] = 9;
            p = float[](0, 0, 0); p[i] = 9; gl_TessLevelOuter = float[](1, 1, 1, 1); gl_TessLevelInner = float[](1, 1);
            gl_TessLevelInner[i] = 9; barrier(); gl_out[gl_InvocationID].gl_Position.z += stray(w[i][1]); }"
            .to_owned(),
        "layout(triangles) in; layout(location = 0) in float w[][3]; layout(location = 4) patch in float p[3];
        layout(location = 0) out float x[3];
        void main() { gl_Position = mat3x4(gl_in[0].gl_Position, gl_in[1].gl_Position, gl_in[2].gl_Position) * gl_TessCoord;
            x = float[](w[0][0] + stray(w[i][0]) + w[1][i] + p[i] + p[2] + gl_TessLevelInner[i], 1, 1); x[i] = 9; }"
            .to_owned(),
        "layout(triangles) in; layout(triangle_strip, max_vertices = 3) out; out float gl_ClipDistance[2];
        layout(location = 0) in float x[][3]; layout(location = 0) out float y[3];
        void main() { for (int n = 0; n < 1000; n++) { gl_Position = gl_in[n].gl_Position;
            gl_ClipDistance = float[](1, 1); gl_ClipDistance[i] = -1;
            y = float[](x[n][0] + stray(x[i][0]) + x[0][i], 1, 1); y[i] = 9; EmitVertex(); } }"
            .to_owned(),
        "layout(location = 0) in float y[3]; in float gl_ClipDistance[2]; layout(location = 0) out vec4 colors[1];
        void main() { colors[0] = vec4(y[i] + gl_ClipDistance[i] + gl_SampleMaskIn[i], y[0] * 0.2, 0, 1);
            colors[i] = vec4(1); gl_SampleMask[0] = 1; gl_SampleMask[i] = 0; }"
            .to_owned(),
    ];
    with_guard_pages(|gpu| {
        let stage = |(source, bit): (_, u32)| {
            Shader::glsl(vk::ShaderStageFlags::from_raw(1 << bit), &format!("{PUSHED_INDEX}{STRAY}{source}"))
        };
        let shaders = sources.iter().zip(0..).map(stage).collect::<Result<_>>()?;
        let canvas = Canvas::new(gpu, 16, 16)?;
        let topology = vk::PrimitiveTopology::PATCH_LIST;
        let pipeline = canvas.pipeline(&GraphicsDesc { shaders, topology, ..Default::default() })?;
        for index in WILD {
            let pixels = canvas.render(|cmd| _ = cmd.bind_pipeline(&pipeline).push(&index).draw(0..3, 0..1))?;
            assert_eq!(pixels, [[0, 51, 0, 255]; 256], "with index {index}");
        }
        Ok(Vec::new())
    });
}

#[test]
fn a_layer_or_viewport_that_is_not_there() {
    with_guard_pages(|gpu| {
        let image = gpu.image(&ImageDesc::color_target(vk::Format::R8G8B8A8_UNORM, 8, 8).layers(4))?;
        let view = image.view(vk::ImageViewType::TYPE_2D_ARRAY, 0..1, 1..3);
        let pass = gpu.render_pass(&RenderPassDesc::color(Attachment::clear_color(view, [0.0; 4])))?;
        let mut all = Vec::new();
        for output in ["gl_Layer", "gl_ViewportIndex"] {
            let vertex = Shader::vertex(&format!(
                "#extension GL_ARB_shader_viewport_layer_array : require
                {PUSHED_INDEX} void main() {{ gl_Position = {CORNER}; {output} = i; }}"
            ))?;
            let fragment = Shader::fragment("layout(location = 0) out vec4 color; void main() { color = vec4(1); }")?;
            let desc = GraphicsDesc { shaders: vec![vertex, fragment], ..Default::default() };
            let pipeline = gpu.graphics_pipeline(&pass, &desc)?;
            for index in [0, 2].into_iter().chain(WILD) {
                gpu.run(|cmd| {
                    _ = cmd.begin_pass(&pass).bind_pipeline(&pipeline).push(&index).draw(0..3, 0..1).end_pass()
                })?;
                let pixels = image.read::<Rgba>()?;
                assert!(pixels[..64] == [BLACK; 64] && pixels[192..] == [BLACK; 64], "{output} = {index}");
                assert!(index != 0 || pixels[64..128] == [WHITE; 64]);
                all.extend(pixels.into_flattened());
            }
        }
        Ok(all)
    });
}
