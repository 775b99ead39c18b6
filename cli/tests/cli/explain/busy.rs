//! A program that uses much of the pipeline, to show that explaining it changes nothing.

use client::glam::{Mat4, vec3};
use client::vk::{BufferUsageFlags as Usage, PrimitiveTopology as Topology};
use client::*;

use super::quad::{COLOR_FORMAT, DEPTH_FORMAT, open};
use super::{draws, findings, json_of, on_program};
use crate::process::stdout_of;

const SIZE: [u32; 2] = [150, 100];

/// Primitives of all sizes, some of which cross each plane.
const VERTEX: &str = "
    layout(push_constant) uniform Pushed { mat4 matrix; };
    layout(binding = 0) buffer Counts { uint vertices, fragments; };
    layout(location = 0) out vec4 color;
    vec4 noise(int seed) { return fract(sin(seed * vec4(1.1, 2.3, 3.7, 5.9)) * 437.0); }
    void main() {
        atomicAdd(vertices, 1);
        vec4 centre = noise(gl_VertexIndex / 3 + 99 * gl_InstanceIndex), own = noise(gl_VertexIndex + 7777);
        gl_Position = matrix * vec4(2.6 * centre.xyz - 1.3 + (own.xyz - 0.5) * pow(centre.w, 6) * 3, 1);
        gl_PointSize = 1 + 5 * own.w;
        color = own;
    }";

fn fragment(body: &str) -> Result<Shader> {
    Shader::fragment(&format!(
        "layout(binding = 0) buffer Counts {{ uint vertices, fragments; }};
        layout(location = 0) in vec4 color; layout(location = 0) out vec4 result;
        void main() {{ result = color; {body} }}"
    ))
}

fn pipelines(base: &GraphicsDesc) -> Result<Vec<GraphicsDesc>> {
    let with =
        |body, desc: GraphicsDesc| Ok(GraphicsDesc { shaders: vec![Shader::vertex(VERTEX)?, fragment(body)?], ..desc });
    let stencil = vk::StencilOpState::default().compare_op(vk::CompareOp::GREATER).reference(2).compare_mask(255);
    let stencil = Some([stencil.write_mask(255).pass_op(vk::StencilOp::INCREMENT_AND_CLAMP); 2]);
    [
        with("", GraphicsDesc { cull_mode: vk::CullModeFlags::BACK, ..base.clone() }),
        with("if (color.a < 0.4) discard; result.r = dFdx(color.g) * 9;", base.clone()),
        with("", GraphicsDesc { blend: vec![blend::alpha()], depth_write: false, stencil, ..base.clone() }),
        with("atomicAdd(fragments, 1);", GraphicsDesc { sample_mask: 0b1101, ..base.clone() }),
        with(
            "gl_FragDepth = color.b;",
            GraphicsDesc { alpha_to_coverage: true, min_sample_shading: Some(1.0), ..base.clone() },
        ),
        with(
            "result.g = gl_SampleMaskIn[0] / 16.0;",
            GraphicsDesc { topology: Topology::LINE_STRIP, sample_mask: 7, ..base.clone() },
        ),
        with("", GraphicsDesc { topology: Topology::POINT_LIST, depth_bounds: Some([0.3, 1.0]), ..base.clone() }),
    ]
    .into_iter()
    .collect()
}

/// Writes the pixels, the shaders' counts and a query's result to a file.
pub fn run(output: &str) -> Result<()> {
    let (gpu, mut bytes) = (open()?, Vec::new());
    let counts = gpu.buffer(Usage::STORAGE_BUFFER, &[0u32; 2])?;
    let (set, query) =
        (gpu.descriptor_set(&[Binding::Storage(&counts)])?, gpu.query_pool(vk::QueryType::OCCLUSION, 1)?);
    let arguments = gpu.buffer(Usage::INDIRECT_BUFFER, &[300u32, 2, 0, 0])?;
    for samples in [1, 4] {
        let [width, height] = SIZE;
        let shown = gpu.image(&ImageDesc::color_target(COLOR_FORMAT, width, height))?;
        let sampled = gpu.image(&ImageDesc::color_target(COLOR_FORMAT, width, height).samples(samples))?;
        let depth = gpu.image(&ImageDesc::depth_target(DEPTH_FORMAT, width, height).samples(samples))?;
        let color = Attachment::clear_color(if samples == 1 { &shown } else { &sampled }, [0.1, 0.2, 0.3, 1.0]);
        let pass = gpu.render_pass(&RenderPassDesc {
            colors: vec![if samples == 1 { color } else { color.discarded() }],
            depth_stencil: Some(Attachment::clear_depth_stencil(&depth, 1.0, 0).discarded()),
            resolves: Vec::from_iter((samples > 1).then(|| (&shown).into())),
            ..RenderPassDesc::default()
        })?;
        let base =
            GraphicsDesc { sets: vec![set.clone()], depth_test: Some(vk::CompareOp::LESS), ..GraphicsDesc::default() };
        let pipelines =
            pipelines(&base)?.iter().map(|desc| gpu.graphics_pipeline(&pass, desc)).collect::<Result<Vec<_>>>()?;
        let secondary = gpu.record_secondary(Some(&pass), |cmd| {
            for (index, pipeline) in (0..).zip(&pipelines) {
                let matrix = super::quad::camera(1.5) * Mat4::from_translation(vec3(0.05 * index as f32, 0.0, 0.0));
                cmd.bind_pipeline(pipeline).bind_set(0, &set).push(&matrix).draw(900 * index..900 * index + 600, 0..1);
                if index == 1 {
                    cmd.begin_query(&query, 0, vk::QueryControlFlags::PRECISE)
                        .draw_indirect(&arguments, 1)
                        .end_query(&query, 0);
                }
            }
        })?;
        gpu.run(|cmd| {
            cmd.reset_queries(&query).begin_pass_with(
                &pass,
                pass.area(),
                vk::SubpassContents::SECONDARY_COMMAND_BUFFERS,
            );
            cmd.execute(&secondary).end_pass();
        })?;
        bytes.extend(
            [query.results()?[0].to_le_bytes().to_vec(), counts.read(), shown.read::<[u8; 4]>()?.concat()].concat(),
        );
    }
    std::fs::write(output, bytes).unwrap();
    Ok(())
}

#[test]
fn explaining_changes_no_byte_and_counts_the_same_everywhere() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let program = format!("busy {}", file.path().display());
    stdout_of(&mut on_program(&["run"], &program));
    let expected = std::fs::read(&file).unwrap();
    let settings = [("OUTCODE_THREADS", "1"), ("OUTCODE_THREADS", "5"), ("OUTCODE_DEBUG", "tiny-bins")];
    // An executor that cannot run here gets a line, and the default.
    let executors = ["interpreter", "avx2"].map(|name| ("OUTCODE_EXECUTOR", name));
    let reports = settings.into_iter().chain(executors).map(|(variable, value)| {
        std::fs::write(&file, "").unwrap();
        let mut report = json_of(on_program(&["explain", "--json", "--pixel", "70,50"], &program).env(variable, value));
        assert!(std::fs::read(&file).unwrap() == expected, "{variable}={value}");
        report["draws"].as_array_mut().unwrap().iter_mut().for_each(|draw| draw["time_ns"] = 0.into());
        report
    });
    let reports: Vec<_> = reports.collect();
    assert!(reports.iter().all(|report| *report == reports[0]));

    let report = &reports[0];
    assert_eq!((draws(report).len(), findings(report)), (16, vec![]));
    // The driver's own query, in the run that was not explained, counted the third draw.
    assert_eq!(draws(report)[2]["fragments"]["written"], u64::from_le_bytes(*expected.first_chunk().unwrap()));
    let is_met = |part: &str, name: &str| {
        draws(report).iter().any(|draw| draw.pointer(&format!("/{part}/{name}")).unwrap() != 0)
    };
    for name in
        ["failed_depth", "failed_depth_bounds", "failed_stencil", "discarded", "masked_by_coverage", "wrote_stencil"]
    {
        assert!(is_met("fragments", name), "{name}");
    }
    for name in ["outside", "culled_by_facing", "no_sample", "inside_viewport", "inside_guard_band", "clipped"] {
        assert!(is_met("primitives/fates", name), "{name}");
    }
}
