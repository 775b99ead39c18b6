//! Seeded work that aims at one fast path each, and must give the bytes that `no-fast-paths` does.

use client::vk::{CompareOp, Format};
use client::*;
use fastrand::Rng;
use outcode_tests::*;

fn compare(name: &str, render: fn(&Gpu) -> Result<Vec<u8>>) {
    if is_child() {
        return child_result(&render(&gpu()).unwrap());
    }
    let run =
        |flags| run_child(&format!("twins::{name}"), &[("OUTCODE_DEBUG", flags), ("OUTCODE_THREADS", "3")]).result;
    let plain = run("no-fast-paths");
    assert!(plain.iter().filter(|&&byte| byte != plain[0]).count() > plain.len() / 4, "little was drawn");
    for (flags, fast) in ["", "eager,tiny-bins"].map(|flags| (flags, run(flags))) {
        assert_eq!(fast.len(), plain.len());
        let difference = fast.iter().zip(&plain).position(|(fast, plain)| fast != plain);
        assert_eq!(difference, None, "the first byte that differs with {flags:?}");
    }
}

/// Triangles of one random size, which tend away from the eye. Many have the same depth, or are a step apart.
fn receding_triangles(random: &mut Rng, is_reversed: bool) -> Vec<[[f32; 4]; 2]> {
    let (reach, slope) = (random.choice([0.1, 1.0, 6.0, 30.0]).unwrap(), random.choice([0.0, 0.0, 1e-4, 0.5]).unwrap());
    let (first, step) = (f32::from(random.u8(1..5)) / 8.0, random.choice([0.0, 6e-8, 2e-5, 0.01]).unwrap());
    let mut vertices = Vec::new();
    for _ in 0..if reach < 1.0 { 100 } else { 12 } {
        let centre = [(); 2].map(|()| 2.0 * random.f32() - 1.0);
        let depth = first + step * f32::from(random.i8(-2..8));
        let color = [(); 4].map(|()| random.f32());
        for _ in 0..3 {
            let [x, y] = centre.map(|centre| centre + reach * (random.f32() - 0.5));
            let z = depth + slope * (random.f32() - 0.5);
            vertices.push([[x, y, if is_reversed { 1.0 - z } else { z }, 1.0], color]);
        }
    }
    vertices
}

fn hidden_triangles(gpu: &Gpu) -> Result<Vec<u8>> {
    const WIDTH: u32 = 150;
    const HEIGHT: u32 = 70;
    let vertex = Shader::vertex(
        "layout(location = 0) in vec4 position; layout(location = 1) in vec4 given; layout(location = 0) out vec4 color;
        void main() { gl_Position = position; color = given; gl_PointSize = 60; }",
    )?;
    let fragment = |body: &str| {
        Shader::fragment(&format!(
            "layout(location = 0) in vec4 color; layout(location = 0) out vec4 result;
            void main() {{ result = color; {body} }}"
        ))
    };
    let fragments = [fragment("")?, fragment("if (color.a < 0.2) discard;")?, fragment("gl_FragDepth = color.b;")?];
    let (mut random, mut bytes) = (Rng::with_seed(1), Vec::new());
    for round in 0..72 {
        let (is_reversed, samples) = (round % 2 == 1, if round % 8 < 6 { 1 } else { 4 });
        let format = [Format::D32_SFLOAT, Format::D16_UNORM, Format::X8_D24_UNORM_PACK32][round % 3];
        let color_desc = ImageDesc::color_target(Format::R8G8B8A8_UNORM, WIDTH, HEIGHT);
        let (picture, color) = (gpu.image(&color_desc)?, gpu.image(&color_desc.samples(samples))?);
        let depth = gpu.image(&ImageDesc::depth_target(format, WIDTH, HEIGHT).samples(samples))?;
        let farthest = Attachment::clear_depth_stencil(&depth, if is_reversed { 0.0 } else { 1.0 }, 0);
        let clear =
            vk::ClearAttachment::default().aspect_mask(vk::ImageAspectFlags::DEPTH).clear_value(farthest.clear_value);
        let pass = gpu.render_pass(&RenderPassDesc {
            resolves: Vec::from_iter((samples > 1).then(|| (&picture).into())),
            ..RenderPassDesc::color_depth(Attachment::clear_color(&color, [0.0; 4]), farthest)
        })?;
        let nearer = [[CompareOp::LESS, CompareOp::LESS_OR_EQUAL], [CompareOp::GREATER, CompareOp::GREATER_OR_EQUAL]];
        let mut draws = Vec::new();
        for _ in 0..12 {
            let (usual, any) =
                (nearer[usize::from(is_reversed)][random.usize(..2)], CompareOp::from_raw(random.i32(0..8)));
            let desc = GraphicsDesc {
                shaders: vec![vertex.clone(), fragments[random.usize(..8).saturating_sub(5)].clone()],
                vertex_buffers: vec![VertexLayout::packed(&[Format::R32G32B32A32_SFLOAT; 2])],
                topology: if random.u8(..8) == 0 {
                    vk::PrimitiveTopology::POINT_LIST
                } else {
                    vk::PrimitiveTopology::TRIANGLE_LIST
                },
                depth_test: Some(if random.u8(..4) == 0 { any } else { usual }),
                depth_write: random.u8(..5) > 0,
                ..Default::default()
            };
            let vertices = receding_triangles(&mut random, is_reversed);
            let buffer = gpu.buffer(vk::BufferUsageFlags::VERTEX_BUFFER, &vertices)?;
            draws.push((gpu.graphics_pipeline(&pass, &desc)?, buffer, vertices.len() as u32));
        }
        // Counts show a wrong sample even if a later draw covers it.
        let counts = gpu.query_pool(vk::QueryType::OCCLUSION, draws.len() as u32)?;
        gpu.run(|cmd| {
            cmd.reset_queries(&counts).begin_pass(&pass);
            for (query, (pipeline, buffer, count)) in (0..).zip(&draws) {
                if random.u8(..10) == 0 {
                    cmd.clear_attachment(clear, rect(random.i32(0..80), 9, 70, 40));
                }
                cmd.begin_query(&counts, query, vk::QueryControlFlags::PRECISE);
                cmd.bind_pipeline(pipeline)
                    .bind_vertex_buffer(0, buffer)
                    .draw(0..*count, 0..1)
                    .end_query(&counts, query);
            }
            cmd.end_pass();
        })?;
        bytes.extend(counts.results()?.into_iter().flat_map(u64::to_le_bytes));
        bytes.extend(if samples > 1 { picture } else { color }.read::<Rgba>()?.as_flattened());
    }
    Ok(bytes)
}

#[test]
fn coarse_depth() {
    compare("coarse_depth", hidden_triangles);
}

/// Samples each compressed format after a partial upload, and again after a copy from an uncompressed image.
fn compressed_lookups(gpu: &Gpu) -> Result<Vec<u8>> {
    let shader = Shader::fragment(
        "layout(binding = 0) uniform sampler2DArray image; layout(location = 0) out vec4 result;
        void main() {
            vec3 at = vec3(gl_FragCoord.xy / 27 - 0.1, int(gl_FragCoord.x) % 2);
            result = textureLod(image, at, gl_FragCoord.y / 11) + texelFetch(image, ivec3(gl_FragCoord.xy, 1), 0)
                + textureGather(image, at, 3);
        }",
    )?;
    let shaders = vec![full_screen_shader()?, shader];
    let target = gpu.image(&ImageDesc::color_target(Format::R32G32B32A32_SFLOAT, 32, 32))?;
    let pass = gpu.render_pass(&RenderPassDesc::color(Attachment::overwrite(&target)))?;
    let (mut random, mut bytes) = (Rng::with_seed(2), Vec::new());
    let mut noise = |count| Vec::from_iter(std::iter::repeat_with(|| random.u8(..)).take(count));
    let (first, first_astc) = (Format::BC1_RGB_UNORM_BLOCK.as_raw(), Format::ASTC_4X4_UNORM_BLOCK.as_raw());
    // Formats come in pairs, each of which may be viewed as the other. ASTC has three block sizes here.
    for code in (first..first_astc + 4).chain([Format::ASTC_12X10_UNORM_BLOCK.as_raw()]) {
        let (format, other) = (Format::from_raw(code), Format::from_raw(first + ((code - first) ^ 1)));
        let flags = vk::ImageCreateFlags::MUTABLE_FORMAT;
        let image = gpu.image(&ImageDesc { flags, ..ImageDesc::texture(format, 67, 29).mipmapped().layers(2) })?;
        for level in [0, 1, 3] {
            let mut blocks = noise(17 * 8 * 2 * 16);
            if code >= first_astc {
                // One partition of direct RGB on a 4x4 grid of weights, since random ASTC is seldom legal.
                blocks.chunks_mut(16).for_each(|block| block[..3].copy_from_slice(&[0x42, 0, 1]));
            }
            image.upload(level, &blocks)?;
        }
        let name = format!("{format:?}");
        let is_narrow =
            ["BC1", "BC4", "ETC2_R8G8B8_", "ETC2_R8G8B8A1", "EAC_R11_"].iter().any(|start| name.starts_with(start));
        let patch = gpu.image(&ImageDesc::texture(
            if is_narrow { Format::R32G32_UINT } else { Format::R32G32B32A32_UINT },
            2,
            1,
        ))?;
        patch.upload(0, &noise(32))?;
        let region = vk::ImageCopy::default()
            .src_subresource(patch.level(0))
            .dst_subresource(image.level(0).base_array_layer(1).layer_count(1))
            .dst_offset(vk::Offset3D { x: if name.starts_with("ASTC_5") { 10 } else { 12 }, y: 20, z: 0 })
            .extent(patch.desc().extent(0));
        let address = [vk::SamplerAddressMode::REPEAT, vk::SamplerAddressMode::CLAMP_TO_BORDER][code as usize / 2 % 2];
        let sampler = gpu.sampler(&sampler_info(vk::Filter::LINEAR, address))?;
        for format in [format, other] {
            let set = gpu.descriptor_set(&[Binding::Texture(ImageView { format, ..(&image).into() }, &sampler)])?;
            let desc = GraphicsDesc { shaders: shaders.clone(), sets: vec![set.clone()], ..Default::default() };
            let pipeline = gpu.graphics_pipeline(&pass, &desc)?;
            for _ in 0..2 {
                gpu.run(|cmd| {
                    cmd.begin_pass(&pass).bind_pipeline(&pipeline).bind_set(0, &set).draw(0..3, 0..1).end_pass();
                    cmd.barrier().copy_image(&patch, &image, &[region]);
                })?;
                bytes.extend(target.read::<[u8; 16]>()?.as_flattened());
            }
        }
    }
    Ok(bytes)
}

#[test]
fn decoded_copies() {
    compare("decoded_copies", compressed_lookups);
}

/// Runs of small draws that differ in one thing at a time, and are enough for workers to start early. Each fragment
/// shader reads other resources.
fn small_draws(gpu: &Gpu) -> Result<Vec<u8>> {
    const DECLARATIONS: &str = "layout(push_constant) uniform Pushed { vec2 place; float red; };
        layout(binding = 0) uniform Bound { vec4 tint; };";
    let vertex = Shader::vertex(&format!(
        "{DECLARATIONS} layout(location = 0) out vec4 color;
        void main() {{
            vec2 corner = vec2(gl_VertexIndex * 5 % 7, gl_VertexIndex * 3 % 5) + gl_InstanceIndex;
            gl_Position = vec4(place + corner / 20, 0, 1);
            color = vec4(corner / 8, red, tint.a);
        }}"
    ))?;
    let (canvas, mut random, mut bytes) = (Canvas::new(gpu, 100, 70)?, Rng::with_seed(3), Vec::new());
    let indices = gpu.buffer(vk::BufferUsageFlags::INDEX_BUFFER, &[(); 40].map(|()| random.u16(..12)))?;
    let other_indices = gpu.buffer(vk::BufferUsageFlags::INDEX_BUFFER, &[(); 40].map(|()| random.u16(..12)))?;
    let tints = [[0.2f32, 0.9, 0.1, 0.5], [0.8, 0.3, 0.6, 0.7]]
        .map(|tint| gpu.buffer(vk::BufferUsageFlags::UNIFORM_BUFFER, &tint));
    let tints = tints.into_iter().collect::<Result<Vec<_>>>()?;
    let sets = tints.iter().map(|tint| gpu.descriptor_set(&[Binding::Uniform(tint)])).collect::<Result<Vec<_>>>()?;
    let mut pipelines = Vec::new();
    for (result, blends) in
        ["color", "color * red", "color * tint"].into_iter().flat_map(|it| [(it, false), (it, true)])
    {
        let fragment = Shader::fragment(&format!(
            "{DECLARATIONS} layout(location = 0) in vec4 color; layout(location = 0) out vec4 result;
            void main() {{ result = {result}; }}"
        ))?;
        pipelines.push(canvas.pipeline(&GraphicsDesc {
            shaders: vec![vertex.clone(), fragment],
            sets: vec![sets[0].clone()],
            blend: vec![if blends {
                blend::alpha().src_color_blend_factor(vk::BlendFactor::CONSTANT_COLOR)
            } else {
                blend::replace()
            }],
            dynamic_states: vec![vk::DynamicState::BLEND_CONSTANTS],
            ..Default::default()
        })?);
    }
    for _ in 0..8 {
        let counts = gpu.query_pool(vk::QueryType::OCCLUSION, 30)?;
        gpu.run(|cmd| _ = cmd.reset_queries(&counts))?;
        let pixels = canvas.render(|cmd| {
            cmd.set_blend_constants([0.5; 4]);
            cmd.bind_pipeline(&pipelines[0]).bind_set(0, &sets[0]).bind_index_buffer(&indices, vk::IndexType::UINT16);
            let (mut first, mut count, mut is_indexed) = (0, 9, true);
            for draw in 0..3000 {
                if draw % 100 == 20 {
                    cmd.begin_query(&counts, draw / 100, vk::QueryControlFlags::PRECISE);
                } else if draw % 100 == 90 {
                    cmd.end_query(&counts, draw / 100);
                }
                match random.u8(..24) {
                    0 => first = random.u32(..20),
                    1 => count = random.u32(..20),
                    2 => is_indexed = random.bool(),
                    3 => {
                        _ = cmd.bind_index_buffer([&indices, &other_indices][random.usize(..2)], vk::IndexType::UINT16)
                    }
                    4 => _ = cmd.bind_set(0, &sets[random.usize(..2)]),
                    5 | 6 => _ = cmd.bind_pipeline(&pipelines[random.usize(..pipelines.len())]),
                    7 => _ = cmd.set_scissors(&[rect(20 * random.i32(0..2), 0, 80, 70)]),
                    8 => _ = cmd.set_blend_constants([f32::from(random.u8(1..12)) / 12.0; 4]),
                    _ => {}
                }
                cmd.push(&[2.0 * random.f32() - 1.1, 2.0 * random.f32() - 1.1, random.f32()]);
                let instances = 0..random.choice([1, 1, 1, 3]).unwrap();
                match is_indexed {
                    true => cmd.draw_indexed(first..first + count, random.i32(0..3), instances),
                    false => cmd.draw(first..first + count, instances),
                };
            }
        })?;
        bytes.extend(pixels.as_flattened());
        bytes.extend(counts.results()?.into_iter().flat_map(u64::to_le_bytes));
    }
    Ok(bytes)
}

#[test]
fn merged_draws() {
    compare("merged_draws", small_draws);
}
