//! Coordinates, layers, levels and samples out of range, and sampling at coordinates that are huge or not numbers.

use client::vk::{
    BufferUsageFlags as Usage, DescriptorType as Kind, Format, ImageUsageFlags, ImageViewType as ViewType,
    SamplerAddressMode as Mode,
};
use client::*;

use super::support::*;

const PRELUDE: &str = "#extension GL_EXT_nonuniform_qualifier : require
    layout(local_size_x = 64) in;
    layout(binding = 0) readonly buffer Inputs { int inputs[]; };
    layout(binding = 1) buffer Results { vec4 results[]; };
    #define lane gl_LocalInvocationIndex\n";
const SIZE: u32 = 8;
const COLOR: [f32; 4] = [1.0, 0.0, 1.0, 1.0];

fn raw_view(gpu: &Gpu, view: &ImageView) -> vk::ImageView {
    let info = vk::ImageViewCreateInfo::default().image(view.image.raw()).view_type(view.view_type);
    // SAFETY: the range is in the image. The view lasts as long as the child process.
    unsafe { gpu.device().create_image_view(&info.format(view.format).subresource_range(view.range), None) }.unwrap()
}

fn clear(gpu: &Gpu, view: &ImageView, float32: [f32; 4]) -> Result<()> {
    gpu.run(|cmd| _ = cmd.clear_color(&view.image, view.range, vk::ClearColorValue { float32 }))
}

/// Runs `body`, which has one of 64 inputs in `i` and gives `r`.
fn run(gpu: &Gpu, declaration: &str, body: &str, binding: (Kind, &[Raw]), inputs: &[u32]) -> Result<Vec<[f32; 4]>> {
    let (inputs, results) =
        (gpu.buffer(Usage::STORAGE_BUFFER, inputs)?, gpu.buffer(Usage::STORAGE_BUFFER, &[9f32; 256])?);
    let source =
        format!("{PRELUDE}{declaration}; void main() {{ int i = inputs[lane]; vec4 r; {body}; results[lane] = r; }}");
    let bindings = [(Kind::STORAGE_BUFFER, &[whole(&inputs)][..]), (Kind::STORAGE_BUFFER, &[whole(&results)]), binding];
    dispatch_raw(gpu, &source, &bindings, &[])?;
    Ok(results.read())
}

/// With `i` below `count` the result is [`COLOR`], and otherwise zero.
fn check(gpu: &Gpu, declaration: &str, body: &str, binding: (Kind, &[Raw]), count: u32) -> Result<()> {
    let indices = wild_indices(count);
    let expected = Vec::from_iter(indices.iter().map(|&index| if index < count { COLOR } else { [0.0; 4] }));
    assert_eq!(run(gpu, declaration, body, binding, &indices)?, expected, "{declaration}: {body}");
    Ok(())
}

fn image(gpu: &Gpu, desc: ImageDesc) -> Result<Image> {
    let image = gpu.image(&desc.also(ImageUsageFlags::STORAGE))?;
    clear(gpu, &(&image).into(), COLOR)?;
    Ok(image)
}

#[test]
fn fetches() {
    with_guard_pages(|gpu| {
        let sampler = gpu.sampler(&sampler_info(vk::Filter::NEAREST, Mode::REPEAT))?;
        for format in [Format::R8G8B8A8_UNORM, Format::R32G32B32A32_SFLOAT] {
            let desc = ImageDesc::texture(format, SIZE, SIZE);
            // The view leaves out a level and a layer on each side, which have another colour.
            let array = image(gpu, ImageDesc { width: 2 * SIZE, height: 2 * SIZE, ..desc }.mipmapped().layers(5))?;
            let part = array.view(ViewType::TYPE_2D_ARRAY, 1..4, 1..4);
            clear(gpu, &(&array).into(), [0.0, 1.0, 0.0, 1.0])?;
            clear(gpu, &part, COLOR)?;
            let (volume, samples) = (image(gpu, ImageDesc { depth: 4, ..desc })?, gpu.image(&desc.samples(4))?);
            clear(gpu, &(&samples).into(), COLOR)?;
            for (view, kind, arguments, count) in [
                (&part, "2DArray", "ivec3(i, 7, 2), 0", SIZE),
                (&part, "2DArray", "ivec3(3, i, 2), 1", SIZE / 2),
                (&part, "2DArray", "ivec3(7, 7, i), 0", 3),
                (&part, "2DArray", "ivec3(1, 1, 2), i", 3),
                (&(&volume).into(), "3D", "ivec3(7, 7, i), 0", 4),
                (&(&samples).into(), "2DMS", "ivec2(7, i), 3", SIZE),
                (&(&samples).into(), "2DMS", "ivec2(7, 7), i", 4),
            ] {
                let binding = (Kind::COMBINED_IMAGE_SAMPLER, &[Raw::Image(raw_view(gpu, view), sampler.raw())][..]);
                let declaration = format!("layout(binding = 2) uniform sampler{kind} image");
                check(gpu, &declaration, &format!("r = texelFetch(image, {arguments})"), binding, count)?;
            }
        }
        Ok(Vec::new())
    });
}

#[test]
fn loads_stores_and_atomics() {
    with_guard_pages(|gpu| {
        for (coordinates, count) in [("i, 7, 2", SIZE), ("7, i, 0", SIZE), ("7, 7, i", 3)] {
            let array = image(gpu, ImageDesc::texture(Format::R8G8B8A8_UNORM, SIZE, SIZE).layers(5))?;
            let view = raw_view(gpu, &array.view(ViewType::TYPE_2D_ARRAY, 0..1, 1..4));
            let body = format!(
                "ivec3 at = ivec3({coordinates}); if (uint(i) >= {count}) imageStore(image, at, vec4(0.5));
                r = imageLoad(image, at)"
            );
            let binding = (Kind::STORAGE_IMAGE, &[Raw::Image(view, vk::Sampler::null())][..]);
            check(gpu, "layout(binding = 2, rgba8) uniform image2DArray image", &body, binding, count)?;
            assert!(array.read::<[u8; 4]>()?.iter().all(|&texel| texel == [255, 0, 255, 255]));

            let counts = image(gpu, ImageDesc::texture(Format::R32_UINT, SIZE, SIZE).layers(3))?;
            let body = format!(
                "uint old = imageAtomicAdd(image, ivec3({coordinates}), uint(i) >= {count} ? 1 : 0);
                r = uintBitsToFloat(old) * vec4(1, 0, 1, 1)"
            );
            let binding =
                (Kind::STORAGE_IMAGE, &[Raw::Image(raw_view(gpu, &(&counts).into()), vk::Sampler::null())][..]);
            check(gpu, "layout(binding = 2, r32ui) uniform uimage2DArray image", &body, binding, count)?;
            assert!(counts.read::<f32>()?.iter().all(|&texel| texel == 1.0));
        }
        Ok(Vec::new())
    });
}

#[test]
fn arrays_of_images_with_null_and_unwritten_elements() {
    with_guard_pages(|gpu| {
        let image = image(gpu, ImageDesc::texture(Format::R8G8B8A8_UNORM, SIZE, SIZE))?;
        let sampler = gpu.sampler(&sampler_info(vk::Filter::LINEAR, Mode::REPEAT))?;
        let (view, null) = (raw_view(gpu, &(&image).into()), vk::ImageView::null());
        let [good, null] = [view, null].map(|view| Raw::Image(view, sampler.raw()));
        let elements = [good, good, null, Raw::Unwritten];
        for body in [
            "r = textureLod(images[nonuniformEXT(i)], vec2(0.3), 0)",
            "r = texelFetch(images[nonuniformEXT(i)], ivec2(1), 0) + textureLod(images[2], vec2(0), 0)
                + textureGather(images[3], vec2(0)) + textureSize(images[2], 0).x",
        ] {
            let binding = (Kind::COMBINED_IMAGE_SAMPLER, &elements[..]);
            check(gpu, "layout(binding = 2) uniform sampler2D images[4]", body, binding, 2)?;
        }
        let body = "if (uint(i) >= 2) imageStore(images[nonuniformEXT(i)], ivec2(1), vec4(0.5));
            r = imageLoad(images[nonuniformEXT(i)], ivec2(1))";
        check(gpu, "layout(binding = 2, rgba8) uniform image2D images[4]", body, (Kind::STORAGE_IMAGE, &elements), 2)?;
        Ok(Vec::new())
    });
}

/// Each lane has three floats from a list of eight, so that all pairs occur.
const WILD_FLOATS: &str = "float a = intBitsToFloat(inputs[lane % 8]), b = intBitsToFloat(inputs[lane / 8]);
    float c = intBitsToFloat(inputs[(lane + lane / 8) % 8]);";

/// The image has one colour and no border, so a texel from anywhere else would show in the red and green channels.
#[test]
fn sampling_at_wild_coordinates() {
    const KINDS: [(&str, &str); 4] = [
        ("2D", "textureLod(image, vec2(a, b), c) + textureGrad(image, vec2(c, a), vec2(b, c), vec2(a, 0.1))
            + textureLodOffset(image, vec2(b, a), 0, ivec2(7, -8)) + textureGatherOffset(image, vec2(a, b), ivec2(i), 1)"),
        ("2DArray", "textureLod(image, vec3(a, b, c), a)"),
        ("3D", "textureLod(image, vec3(a, b, c), b)"),
        ("CubeArray", "textureLod(image, vec4(a, b, c, a), 0) + textureGrad(image, vec4(c, a, b, b), vec3(a), vec3(c))"),
    ];
    with_guard_pages(|gpu| {
        let floats = [f32::NAN, f32::INFINITY, f32::NEG_INFINITY, f32::MAX, -3e9, 2_147_483_520.0, 1.0, -1e-40];
        let inputs = Vec::from_iter(floats.iter().cycle().take(64).map(|float| float.to_bits()));
        let mut all = Vec::new();
        for (format, width, mode, filter, anisotropy) in [
            (Format::R8G8B8A8_UNORM, 8, Mode::REPEAT, vk::Filter::LINEAR, false),
            (Format::R8G8B8A8_UNORM, 7, Mode::REPEAT, vk::Filter::LINEAR, true),
            (Format::R8_UNORM, 5, Mode::CLAMP_TO_EDGE, vk::Filter::LINEAR, false),
            (Format::R32G32B32A32_SFLOAT, 3, Mode::MIRRORED_REPEAT, vk::Filter::LINEAR, false),
            (Format::R16G16_SFLOAT, 6, Mode::MIRROR_CLAMP_TO_EDGE, vk::Filter::NEAREST, false),
            (Format::BC1_RGB_UNORM_BLOCK, 10, Mode::CLAMP_TO_BORDER, vk::Filter::LINEAR, false),
        ] {
            let sampler =
                gpu.sampler(&sampler_info(filter, mode).anisotropy_enable(anisotropy).max_anisotropy(16.0))?;
            for (kind, expression) in KINDS {
                let flat = ImageDesc::texture(format, width, width).mipmapped();
                let image = gpu.image(&match kind {
                    "2D" => flat,
                    "2DArray" => flat.layers(3),
                    "3D" => ImageDesc { depth: 3, ..flat },
                    _ => ImageDesc { flags: vk::ImageCreateFlags::CUBE_COMPATIBLE, ..flat.layers(12) },
                })?;
                let is_compressed = format == Format::BC1_RGB_UNORM_BLOCK;
                if !is_compressed {
                    clear(gpu, &(&image).into(), COLOR)?;
                }
                let descriptor = Raw::Image(raw_view(gpu, &(&image).into()), sampler.raw());
                let declaration = format!("layout(binding = 2) uniform sampler{kind} image");
                let body = format!("{WILD_FLOATS} r = {expression}");
                let results = run(gpu, &declaration, &body, (Kind::COMBINED_IMAGE_SAMPLER, &[descriptor]), &inputs)?;
                let red = if is_compressed {
                    0
                } else {
                    expression.matches("textureLod").count() + expression.matches("textureGrad").count()
                } as f32;
                let is_own = |texel: &[f32; 4]| texel[0].is_nan() || ((texel[0] - red).abs() < 0.01 && texel[1] == 0.0);
                assert!(results.iter().all(is_own), "{format:?}, {kind}: {results:?}");
                all.extend_from_slice(bytemuck::cast_slice(&results));
            }
        }
        Ok(all)
    });
}
