//! One classic mistake each. The mistake gets its sentence, and its correction gets none.

use client::glam::{Mat4, vec3};
use client::vk::{self, CompareOp};
use client::{Shader, blend, bytemuck};

use super::quad::{INDICES, Quad, camera};
use super::{draws, findings, json_of, on_program};
use crate::process::stdout_of;

/// A name, the cause, words of the sentence, and the program: wrong, or corrected if the flag is set.
type Mistake = (&'static str, &'static str, &'static str, fn(&mut Quad, bool));

fn either<T>(is_corrected: bool, wrong: T, right: T) -> T {
    if is_corrected { right } else { wrong }
}

fn viewport(y: f32, height: f32) -> Vec<vk::Viewport> {
    vec![vk::Viewport::default().y(y).width(64.0).height(height).max_depth(1.0)]
}

fn scissor(x: i32, side: u32) -> Vec<vk::Rect2D> {
    vec![vk::Rect2D { offset: vk::Offset2D { x, y: 0 }, extent: vk::Extent2D { width: side, height: side } }]
}

/// The camera as a constant of the shader, where no uniform shows it.
fn constant_camera(quad: &mut Quad, is_corrected: bool) {
    let columns =
        either(is_corrected, camera(3.0).transpose(), camera(3.0)).to_cols_array().map(|it| format!("{it:?}"));
    (quad.position, quad.matrix) = (format!("mat4({}) * vec4(corner, 1)", columns.join(", ")), Mat4::IDENTITY);
}

#[rustfmt::skip]
const MISTAKES: &[Mistake] = &[
    ("winding", "winding", "face away and are culled: the winding on screen is clockwise, the front face is counter", |it, ok| {
        it.desc.front_face = either(ok, vk::FrontFace::COUNTER_CLOCKWISE, vk::FrontFace::CLOCKWISE);
    }),
    ("flipped viewport", "flipped_viewport", "the front face is clockwise, and the viewport's height is negative", |it, ok| {
        it.desc.viewports = viewport(64.0, -64.0);
        it.desc.front_face = either(ok, vk::FrontFace::CLOCKWISE, vk::FrontFace::COUNTER_CLOCKWISE);
    }),
    ("viewport flipped in place", "viewport_off_target", "its y must be the bottom edge, 64, and not 0", |it, ok| {
        (it.desc.viewports, it.desc.cull_mode) = (viewport(either(ok, 0.0, 64.0), -64.0), vk::CullModeFlags::NONE);
    }),
    ("empty viewport", "empty_viewport", "64x0", |it, ok| it.desc.viewports = viewport(0.0, either(ok, 0.0, 64.0))),
    ("depth convention", "depth_convention", "Every z lies between -w and 0 (z/w is -0.5), as from an OpenGL", |it, ok| {
        it.matrix = Mat4::from_translation(vec3(0.0, 0.0, either(ok, -0.5, 0.25)));
    }),
    ("pushed matrix", "transposed_matrix", "at byte 0 of the push constants is used transposed", |it, ok| {
        it.matrix = either(ok, it.matrix.transpose(), it.matrix);
    }),
    ("product order", "transposed_matrix", "at byte 64 of set 0, binding 0 is used transposed", |it, ok| {
        (it.position, it.tilt) = (either(ok, "vec4(corner, 1) * bound", "bound * vec4(corner, 1)").into(), 0.5);
    }),
    ("constant matrix", "transposed_matrix", "probably transposed", constant_camera),
    ("constant matrix on a slope", "transposed_matrix", "probably transposed", |it, ok| {
        constant_camera(it, ok);
        it.tilt = 0.5;
    }),
    ("zero w", "zero_w", "a w of 0", |it, ok| it.position = format!("vec4(corner, {})", u8::from(ok))),
    ("projected direction", "zero_w", "a w of 0", |it, ok| {
        (it.position, it.tilt) = (format!("matrix * vec4(corner, {})", u8::from(ok)), 0.5);
    }),
    ("unset matrix", "zero_w", "never set", |it, ok| it.matrix = either(ok, Mat4::ZERO, it.matrix)),
    ("nan", "not_finite", "NaN", |it, ok| {
        it.position = format!("matrix * vec4(corner + 0.1 * normalize(vec3(0, color.g + {}, 0)), 1)", u8::from(ok));
    }),
    ("behind", "behind_eye", "w is -3", |it, ok| it.matrix = camera(either(ok, -3.0, 3.0))),
    ("too far", "outside", "beyond the far plane", |it, ok| it.matrix = camera(either(ok, 12.0, 9.0))),
    ("to the side", "outside", "outside the right plane", |it, ok| {
        it.matrix *= Mat4::from_translation(vec3(either(ok, 5.0, 2.0), 0.0, 0.0));
    }),
    ("empty scissor", "empty_scissor", "scissor is empty (0x0)", |it, ok| it.desc.scissors = scissor(0, either(ok, 0, 64))),
    ("scissor elsewhere", "scissored", "8x8 at (0, 0)", |it, ok| it.desc.scissors = scissor(0, either(ok, 8, 32))),
    ("depth clear", "depth_clear", "All 256 fragments fail the depth test: depth is cleared to 0, the compare op is LESS", |it, ok| {
        it.clear_depth = Some(either(ok, 0.0, 1.0));
    }),
    ("no depth clear", "depth_clear", "does not clear depth, which holds 0", |it, ok| it.clear_depth = ok.then_some(1.0)),
    ("depth compare", "depth_compare", "the compare op is GREATER and depth is cleared to 1", |it, ok| {
        it.desc.depth_test = Some(either(ok, CompareOp::GREATER, CompareOp::LESS));
    }),
    ("sky", "depth_compare", "LESS_OR_EQUAL would pass", |it, ok| {
        it.position = "(matrix * vec4(corner, 1)).xyww".into();
        it.desc.depth_test = Some(either(ok, CompareOp::LESS, CompareOp::LESS_OR_EQUAL));
    }),
    ("colour mask", "color_mask", "the colour write mask is 0, so nothing is written", |it, ok| {
        (it.desc.blend, it.desc.depth_test) = (vec![either(ok, Default::default(), blend::replace())], None);
    }),
    ("colour mask with depth", "color_mask", "only depth or stencil is written", |it, ok| {
        it.desc.blend = vec![either(ok, Default::default(), blend::replace())];
    }),
    ("16 as 32", "index_type", "UINT32, but the indices look like 16-bit ones", |it, ok| {
        it.index_type = either(ok, vk::IndexType::UINT32, vk::IndexType::UINT16);
    }),
    ("32 as 16", "index_type", "UINT16, but the indices look like 32-bit ones", |it, ok| {
        it.index_bytes = bytemuck::cast_slice(&INDICES.map(u32::from)).into();
        it.index_type = either(ok, vk::IndexType::UINT16, vk::IndexType::UINT32);
    }),
    ("no instances", "no_instances", "instance count is 0", |it, ok| it.instances = ok.into()),
    ("two vertices", "too_few_vertices", "only 2 vertices", |it, ok| it.indices = either(ok, 2, 3)),
    ("no stride", "one_point", "stride is 0", |it, ok| it.desc.vertex_buffers[0].stride_bytes = either(ok, 0, 12)),
    ("rasteriser discard", "rasterizer_discard", "rasterizerDiscardEnable", |it, ok| it.desc.rasterizer_discard = !ok),
    ("stencil", "stencil", "the stored value is 0, and the test is EQUAL with reference 1", |it, ok| {
        let face = vk::StencilOpState::default().compare_op(CompareOp::EQUAL).compare_mask(0xff).reference((!ok).into());
        it.desc.stencil = Some([face; 2]);
    }),
    ("discard", "discarded", "All 256 fragments are discarded", |it, ok| {
        (it.fragment, it.color[3]) = ("if (color.a < 0.5) discard; result = color;", either(ok, 0.25, 1.0));
    }),
    ("sample mask", "sample_mask", "0x0", |it, ok| it.desc.sample_mask = ok.into()),
    ("alpha", "transparent", "alpha is 0", |it, ok| (it.desc.blend, it.color[3]) = (vec![blend::alpha()], either(ok, 0.0, 0.5))),
    ("black", "same_color", "in (0, 0, 0), the colour that was already there", |it, ok| it.color[0] = either(ok, 0.0, 0.1)),
    ("short strip", "nothing_emitted", "geometry shader emits no whole primitive", |it, ok| {
        let source = format!(
            "layout(triangles) in; layout(triangle_strip, max_vertices = 3) out;
            void main() {{ for (int i = 0; i < {}; i++) {{ gl_Position = gl_in[i].gl_Position; EmitVertex(); }} }}",
            either(ok, 2, 3),
        );
        it.desc.shaders.push(Shader::geometry(&source).unwrap());
    }),
    ("lines out of view", "outside", "All 3 lines lie beyond the far plane", |it, ok| {
        (it.desc.topology, it.matrix) = (vk::PrimitiveTopology::LINE_LIST, camera(either(ok, 12.0, 3.0)));
    }),
    ("points out of view", "behind_eye", "All 6 points are behind the eye", |it, ok| {
        (it.desc.topology, it.matrix) = (vk::PrimitiveTopology::POINT_LIST, camera(either(ok, -1.0, 3.0)));
    }),
];

pub fn scene(name: &str, is_corrected: bool) -> Quad {
    let mut quad = Quad::default();
    MISTAKES.iter().find(|mistake| mistake.0 == name).unwrap().3(&mut quad, is_corrected);
    quad
}

#[test]
fn each_mistake_gets_its_sentence() {
    let mut misses = Vec::new();
    for (name, cause, words, _) in MISTAKES {
        let report = json_of(&mut on_program(&["explain", "--json"], &format!("wrong {name}")));
        let is_right =
            matches!(findings(&report)[..], [(found, sentence)] if found == *cause && sentence.contains(words));
        if !is_right || draws(&report)[0]["finding"]["likely_mistake"] != true {
            misses.push(format!("{name}: {:?}", findings(&report)));
        }
    }
    assert!(misses.is_empty(), "{}", misses.join("\n"));
}

#[test]
fn each_correction_gets_none() {
    for (name, ..) in MISTAKES {
        let report = json_of(&mut on_program(&["explain", "--json"], &format!("corrected {name}")));
        assert_eq!(findings(&report), [], "{name}");
        assert_ne!(draws(&report)[0]["fragments"]["changed_color"], 0, "{name}");
    }
}

#[test]
fn the_table_has_the_counts_and_then_the_sentence() {
    let [wrong, corrected] =
        ["wrong", "corrected"].map(|it| stdout_of(&mut on_program(&["explain"], &format!("{it} winding"))));
    for expected in ["square  2 triangles back-facing", "\n! Draw 1 (square): Both triangles face away"] {
        assert!(wrong.contains(expected), "{wrong}");
    }
    assert!(corrected.contains("2 triangles in viewport  256 written") && !corrected.contains('!'), "{corrected}");
}
