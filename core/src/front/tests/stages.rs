//! Whole draws with real shaders, on each executor.

use std::sync::Arc;

use ash::vk;
use spirv_vs::Stage;
use texel::Format;

use crate::arena::Arena;
use crate::bindings::{BufferRange, Resources, Sets};
use crate::counters::{Counter, Counters};
use crate::draw::{Draw, IndexBuffer, IndexType, Vertices, XfbBuffer};
use crate::engine::{Engine, Error};
use crate::front::{DrawInputs, Front, FrontScratch, Piece, Xfb};
use crate::program::{GraphicsProgram, Shaders};
use crate::state::{GraphicsState, MAX_VERTEX_BINDINGS, PrimitiveTopology, VertexAttribute, VertexBinding};
use crate::testing::{engines, glsl};

const NUMBERING: &str = "void main() { gl_Position = vec4(gl_VertexIndex, gl_InstanceIndex, 0, 1); }";

fn link(vertex: &str, tessellation: Option<[&str; 2]>, geometry: Option<&str>) -> Result<GraphicsProgram, Error> {
    GraphicsProgram::new(Shaders {
        vertex: glsl(Stage::Vertex, vertex),
        tessellation: tessellation.map(|[control, evaluation]| {
            [glsl(Stage::TessellationControl, control), glsl(Stage::TessellationEvaluation, evaluation)]
        }),
        geometry: geometry.map(|source| glsl(Stage::Geometry, source)),
        fragment: None,
    })
}

fn range_of<T>(values: &mut [T]) -> BufferRange {
    BufferRange { address: values.as_mut_ptr() as u64, size_bytes: size_of_val(values) as u64 }
}

struct Scene {
    state: GraphicsState,
    buffers: [BufferRange; MAX_VERTEX_BINDINGS],
    draw: Draw,
    xfb: Option<Arc<Xfb>>,
}

impl Scene {
    fn new(topology: PrimitiveTopology, vertex_count: u32, instance_count: u32) -> Self {
        let mut state = GraphicsState::default();
        state.assembly.topology = topology;
        let vertices = Vertices::Consecutive { first_vertex: 0 };
        let draw = Draw { vertices, vertex_count, first_instance: 0, instance_count, draw_index: 0 };
        Self { state, buffers: Default::default(), draw, xfb: None }
    }

    /// The positions of the corners of each rasterised primitive, and the counts.
    fn run(&self, engine: &Engine, program: GraphicsProgram) -> (Vec<[[f32; 4]; 3]>, Arc<Counters>) {
        let (mut arena, mut scratch, mut seen) = (Arena::default(), FrontScratch::default(), Vec::new());
        let (counters, mut queries) = (Arc::new(Counters::default()), self.state.queries.clone());
        queries.active.push(Arc::clone(&counters));
        let front = Front::new(engine, &Arc::new(program), &self.state, &Sets::default(), self.xfb.clone()).unwrap();
        front.compile(engine, None).unwrap();
        let vertex_buffers = front.snapshot_vertex_buffers(&self.buffers, &mut arena);
        let inputs = DrawInputs { draw: self.draw, view: 0, resources: Resources::default(), vertex_buffers };
        let mut sink = |piece: &Piece<'_>| {
            let position = |vertex: u16| piece.positions.map(|plane| plane[usize::from(vertex)]);
            seen.extend(piece.primitives.iter().map(|primitive| primitive.vertices.map(position)));
        };
        // SAFETY: each test keeps its buffers alive, and no shader reads resources.
        unsafe {
            front
                .split(&self.draw, crate::front::next_assembly_serial())
                .for_each(|batch| front.run(&inputs, &batch, &queries, &mut scratch, &|| (), &mut sink))
        };
        (seen, counters)
    }
}

#[test]
fn attributes_follow_their_rates_and_read_zero_out_of_range() {
    let source = "layout(location = 0) in vec4 a; layout(location = 1) in float b; layout(location = 2) in float c;
        layout(location = 3) in float unbound;
        void main() { gl_Position = vec4(a.y + a.w, b, c + unbound, gl_InstanceIndex); }";
    let mut data: Vec<f32> = (0..21).map(|n| n as f32).collect();
    for (engine, vertex_count) in engines(1).flat_map(|engine| [(Arc::clone(&engine), 5), (engine, 1500)]) {
        let mut indices: Vec<u16> = (0..vertex_count).map(|n| n * 3 % 14).collect();
        let mut scene = Scene::new(PrimitiveTopology::POINT_LIST, vertex_count.into(), 7);
        let buffer = IndexBuffer { range: range_of(&mut indices), index_type: IndexType::U16 };
        scene.draw.vertices = Vertices::Indexed { buffer, first_index: 0, vertex_offset: -1 };
        scene.draw.first_instance = 2;
        for (n, instance_divisor) in [None, Some(3), Some(0), None].into_iter().enumerate() {
            let format = Format::from_vk(vk::Format::R32G32_SFLOAT).unwrap();
            let input = &mut scene.state.vertex_input;
            input.attributes.push(VertexAttribute { location: n as u32, binding: n as u32, format, offset_bytes: 4 });
            input.bindings[n] = VertexBinding { stride_bytes: 8, instance_divisor };
        }
        scene.buffers[..3].fill(range_of(&mut data));
        let point = |instance: u16, index: u16| {
            let y = if (1..=10).contains(&index) { 2 * index } else { 0 };
            [[y + 1, 2 * (2 + instance / 3) + 1, 5, 2 + instance].map(f32::from); 3]
        };
        let expected: Vec<_> =
            (0..7).flat_map(|instance| indices.iter().map(move |&index| point(instance, index))).collect();
        assert_eq!(scene.run(&engine, link(source, None, None).unwrap()).0, expected);
    }
}

#[test]
fn control_invocations_see_each_other_after_a_barrier() {
    for (engine, size) in engines(1).flat_map(|engine| [(Arc::clone(&engine), 3), (engine, 27)]) {
        let control = format!(
            "layout(vertices = {size}) out; layout(location = 0) out float own[]; layout(location = 1) out float far[];
            layout(location = 2) patch out float first;
            void main() {{
                own[gl_InvocationID] = gl_in[gl_InvocationID % gl_PatchVerticesIn].gl_Position.x + 1000 * gl_InvocationID;
                barrier();
                far[gl_InvocationID] = own[{size} - 1 - gl_InvocationID];
                if (gl_InvocationID == {size} - 1) first = own[0];
                gl_TessLevelOuter[0] = gl_PrimitiveID == 1 ? 0 : 1;
                gl_TessLevelOuter[1] = 64;
            }}"
        );
        let evaluation =
            "layout(isolines) in; layout(location = 1) in float far[]; layout(location = 2) patch in float first;
            void main() { gl_Position = vec4(far[0], first, gl_PrimitiveID, gl_TessCoord.x * gl_TessLevelOuter[1]); }";
        let mut scene = Scene::new(PrimitiveTopology::PATCH_LIST, 81, 1);
        scene.state.assembly.patch_control_points = 2;
        let (seen, counters) = scene.run(&engine, link(NUMBERING, Some([&control, evaluation]), None).unwrap());
        let point = |patch: i32, n: i32| [2 * patch + 1000 * (size - 1), 2 * patch, patch, n].map(|value| value as f32);
        let lines = |patch| (0..64).map(move |n| [point(patch, n), point(patch, n + 1), point(patch, n + 1)]);
        assert_eq!(seen, (0..40).filter(|&patch| patch != 1).flat_map(lines).collect::<Vec<_>>());
        assert_eq!(counters.get(Counter::TessellationPatches), 40);
        assert_eq!(counters.get(Counter::TessellationEvaluationInvocations), 39 * 65);
    }
}

#[test]
fn the_origin_and_the_vertex_order_set_the_winding_that_a_geometry_shader_sees() {
    let control = "layout(vertices = 1) out;
        void main() { gl_TessLevelOuter = float[](20, 20, 20, 20); gl_TessLevelInner = float[](20, 20); }";
    let geometry = "layout(triangles) in; layout(triangle_strip, max_vertices = 3) out;
        void main() { for (int n = 0; n < 3; n++) { gl_Position = gl_in[n].gl_Position; EmitVertex(); } }";
    for engine in engines(1) {
        for (order, lower_left, sign) in [("cw", false, 1.0), ("ccw", false, -1.0), ("ccw", true, 1.0)] {
            let evaluation =
                format!("layout(quads, {order}) in; void main() {{ gl_Position = vec4(gl_TessCoord, 1); }}");
            let mut scene = Scene::new(PrimitiveTopology::PATCH_LIST, 2, 2);
            scene.state.assembly.patch_control_points = 1;
            scene.state.assembly.domain_origin_lower_left = lower_left;
            let (seen, _) = scene.run(&engine, link(NUMBERING, Some([control, &evaluation]), Some(geometry)).unwrap());
            assert_eq!(seen.len(), 4 * 800);
            assert!(
                seen.iter()
                    .all(|[a, b, c]| sign * ((b[0] - a[0]) * (c[1] - a[1]) - (c[0] - a[0]) * (b[1] - a[1])) > 0.0)
            );
        }
    }
}

#[test]
fn geometry_invocations_come_out_in_order_and_stop_at_their_maximum() {
    let geometry = "layout(lines, invocations = 3) in; layout(triangle_strip, max_vertices = 6) out;
        void main() {
            for (int n = 0; n < gl_PrimitiveIDIn % 9; n++) {
                gl_Position = vec4(gl_in[1].gl_Position.xy, gl_InvocationID, n);
                EmitVertex();
                if (n == 0) EndPrimitive();
            }
        }";
    let orders = [(false, [[1, 2, 3], [2, 4, 3], [3, 4, 5]]), (true, [[1, 2, 3], [3, 2, 4], [3, 4, 5]])];
    for (engine, (last, strip)) in engines(1).flat_map(|engine| orders.map(|order| (Arc::clone(&engine), order))) {
        let mut scene = Scene::new(PrimitiveTopology::LINE_STRIP, 301, 2);
        scene.state.assembly.provoking_vertex_last = last;
        let mut expected = Vec::new();
        for (instance, line, invocation) in (0..1800).map(|n| (n / 900, n / 3 % 300, n % 3)) {
            let triangles = strip.iter().take(usize::saturating_sub(line % 9, 3));
            expected.extend(
                triangles.map(|corners| corners.map(|n| [line + 1, instance, invocation, n].map(|x| x as f32))),
            );
        }
        let (seen, counters) = scene.run(&engine, link(NUMBERING, None, Some(geometry)).unwrap());
        assert_eq!(seen, expected);
        let counts = [Counter::InputVertices, Counter::GeometryInvocations, Counter::GeometryPrimitives];
        assert_eq!(counts.map(|counter| counters.get(counter)), [602, 1800, expected.len() as u64]);
    }
}

#[test]
fn feedback_takes_whole_primitives_and_leaves_gaps_alone() {
    let vertex = "layout(location = 0, xfb_buffer = 1, xfb_offset = 4, xfb_stride = 8) out int id;
        void main() { id = gl_VertexIndex; }";
    for engine in engines(1) {
        let (mut captured, mut buffers) = ([-1; 18], [XfbBuffer::default(); 4]);
        buffers[1] = XfbBuffer { range: range_of(&mut captured), offset_bytes: 4 };
        let mut scene = Scene::new(PrimitiveTopology::TRIANGLE_STRIP, 6, 1);
        scene.xfb = Some(Arc::new(Xfb::new(buffers)));
        let (_, counters) = scene.run(&engine, link(vertex, None, None).unwrap());
        assert_eq!(captured, [-1, -1, 0, -1, 1, -1, 2, -1, 1, -1, 3, -1, 2, -1, -1, -1, -1, -1]);
        assert_eq!(scene.xfb.unwrap().offsets(), [0, 52, 0, 0]);
        let counts =
            [Counter::PrimitivesGenerated(0), Counter::XfbPrimitivesNeeded(0), Counter::XfbPrimitivesWritten(0)];
        assert_eq!(counts.map(|counter| counters.get(counter)), [4, 4, 2]);
    }
}

#[test]
fn each_stream_goes_to_its_own_buffer_and_one_is_rasterised() {
    let geometry = "layout(points) in; layout(points, max_vertices = 3) out;
        layout(location = 0, stream = 2, xfb_buffer = 0, xfb_offset = 0) out int id;
        void main() {
            id = gl_PrimitiveIDIn; EmitStreamVertex(2);
            gl_Position = gl_in[0].gl_Position; EmitStreamVertex(0);
            id = gl_PrimitiveIDIn + 10; EmitStreamVertex(2);
        }";
    for engine in engines(1) {
        let (mut captured, mut buffers) = ([-1; 5], [XfbBuffer::default(); 4]);
        buffers[0].range = range_of(&mut captured);
        let mut scene = Scene::new(PrimitiveTopology::POINT_LIST, 2, 1);
        scene.xfb = Some(Arc::new(Xfb::new(buffers)));
        let (seen, counters) = scene.run(&engine, link(NUMBERING, None, Some(geometry)).unwrap());
        assert_eq!(captured, [0, 10, 1, 11, -1]);
        assert_eq!(seen, [[[0.0, 0.0, 0.0, 1.0]; 3], [[1.0, 0.0, 0.0, 1.0]; 3]]);
        assert_eq!([0, 1, 2].map(|stream| counters.get(Counter::PrimitivesGenerated(stream))), [2, 0, 4]);
    }
}

#[test]
fn a_shader_past_a_limit_is_refused() {
    let geometry = "layout(points, invocations = 33) in; layout(points, max_vertices = 1) out; void main() {}";
    let reason = "33 geometry invocations are more than the limit of 32";
    assert_eq!(link(NUMBERING, None, Some(geometry)).err(), Some(Error::Link(reason.into())));
}
