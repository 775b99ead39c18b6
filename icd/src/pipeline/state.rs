//! The pieces of graphics state. A pipeline's static state is the pieces that binding it sets, so that the core sees
//! no difference between that and dynamic state.

use ash::vk::{self, DynamicState as Dynamic};
use outcode_core::state::{BlendEquation, GraphicsState, LineMode, Rect, Viewport};

/// Copies one piece from the second state to the first.
type Piece = fn(&mut GraphicsState, &GraphicsState);

/// A piece made of these members, or of these members of each element of an array.
macro_rules! piece {
    (each $($array:ident).+: $($member:ident),+) => {
        |to, from| {
            for (to, from) in to.$($array).+.iter_mut().zip(&from.$($array).+) {
                $(to.$member = from.$member;)+
            }
        }
    };
    ($($($member:ident).+),+) => {
        |to, from| {
            $(to.$($member).+.clone_from(&from.$($member).+);)+
        }
    };
}

/// Each piece, after the dynamic states that take it from the pipeline.
const PIECES: &[(&[Dynamic], Piece)] = &[
    (&[], piece!(program, rasterization.unrestricted_depth)),
    (&[Dynamic::VERTEX_INPUT_EXT], piece!(vertex_input.attributes)),
    (&[Dynamic::VERTEX_INPUT_EXT], piece!(each vertex_input.bindings: instance_divisor)),
    (
        &[Dynamic::VERTEX_INPUT_EXT, Dynamic::VERTEX_INPUT_BINDING_STRIDE],
        piece!(each vertex_input.bindings: stride_bytes),
    ),
    (&[Dynamic::PRIMITIVE_TOPOLOGY], piece!(assembly.topology)),
    (&[Dynamic::PRIMITIVE_RESTART_ENABLE], piece!(assembly.primitive_restart)),
    (&[Dynamic::PATCH_CONTROL_POINTS_EXT], piece!(assembly.patch_control_points)),
    (&[Dynamic::TESSELLATION_DOMAIN_ORIGIN_EXT], piece!(assembly.domain_origin_lower_left)),
    (&[Dynamic::PROVOKING_VERTEX_MODE_EXT], piece!(assembly.provoking_vertex_last)),
    (&[Dynamic::RASTERIZATION_STREAM_EXT], piece!(assembly.rasterization_stream)),
    (&[Dynamic::VIEWPORT_WITH_COUNT], piece!(viewport_count)),
    (&[Dynamic::VIEWPORT, Dynamic::VIEWPORT_WITH_COUNT], piece!(viewports)),
    (&[Dynamic::SCISSOR, Dynamic::SCISSOR_WITH_COUNT], piece!(scissors)),
    (&[Dynamic::RASTERIZER_DISCARD_ENABLE], piece!(rasterization.discard)),
    (&[Dynamic::DEPTH_CLAMP_ENABLE_EXT], piece!(rasterization.depth_clamp)),
    (&[Dynamic::DEPTH_CLIP_NEGATIVE_ONE_TO_ONE_EXT], piece!(rasterization.negative_one_to_one)),
    (&[Dynamic::POLYGON_MODE_EXT], piece!(rasterization.polygon_mode)),
    (&[Dynamic::CULL_MODE], piece!(rasterization.cull_mode)),
    (&[Dynamic::FRONT_FACE], piece!(rasterization.front_face)),
    (&[Dynamic::DEPTH_BIAS_ENABLE], piece!(rasterization.depth_bias_enable)),
    (&[Dynamic::DEPTH_BIAS], piece!(rasterization.depth_bias)),
    (&[Dynamic::LINE_WIDTH], piece!(rasterization.line_width)),
    (&[Dynamic::LINE_RASTERIZATION_MODE_EXT], piece!(rasterization.line_mode)),
    (&[Dynamic::LINE_STIPPLE_ENABLE_EXT], piece!(rasterization.stipple_enable)),
    (&[Dynamic::LINE_STIPPLE_EXT], piece!(rasterization.stipple_factor, rasterization.stipple_pattern)),
    (&[Dynamic::RASTERIZATION_SAMPLES_EXT], piece!(multisample.samples)),
    (&[Dynamic::SAMPLE_MASK_EXT], piece!(multisample.sample_mask)),
    (&[Dynamic::ALPHA_TO_COVERAGE_ENABLE_EXT], piece!(multisample.alpha_to_coverage)),
    (&[Dynamic::ALPHA_TO_ONE_ENABLE_EXT], piece!(multisample.alpha_to_one)),
    (&[Dynamic::DEPTH_TEST_ENABLE], piece!(depth_stencil.depth_test)),
    (&[Dynamic::DEPTH_WRITE_ENABLE], piece!(depth_stencil.depth_write)),
    (&[Dynamic::DEPTH_COMPARE_OP], piece!(depth_stencil.depth_compare)),
    (&[Dynamic::DEPTH_BOUNDS_TEST_ENABLE], piece!(depth_stencil.depth_bounds_test)),
    (&[Dynamic::DEPTH_BOUNDS], piece!(depth_stencil.depth_bounds)),
    (&[Dynamic::STENCIL_TEST_ENABLE], piece!(depth_stencil.stencil_test)),
    (&[Dynamic::STENCIL_OP], piece!(each depth_stencil.stencil: ops)),
    (&[Dynamic::STENCIL_COMPARE_MASK], piece!(each depth_stencil.stencil: compare_mask)),
    (&[Dynamic::STENCIL_WRITE_MASK], piece!(each depth_stencil.stencil: write_mask)),
    (&[Dynamic::STENCIL_REFERENCE], piece!(each depth_stencil.stencil: reference)),
    (&[Dynamic::COLOR_BLEND_ENABLE_EXT], piece!(each blend.attachments: enable)),
    (&[Dynamic::COLOR_BLEND_EQUATION_EXT], piece!(each blend.attachments: color, alpha)),
    (&[Dynamic::COLOR_WRITE_MASK_EXT], piece!(each blend.attachments: write_mask)),
    (&[Dynamic::COLOR_WRITE_ENABLE_EXT], piece!(blend.write_disable)),
    (&[Dynamic::LOGIC_OP_ENABLE_EXT], piece!(blend.logic_op_enable)),
    (&[Dynamic::LOGIC_OP_EXT], piece!(blend.logic_op)),
    (&[Dynamic::BLEND_CONSTANTS], piece!(blend.constants)),
];

/// One bit for each of [`PIECES`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct StaticPieces(u64);

impl StaticPieces {
    pub fn new(dynamic: &[Dynamic]) -> Self {
        const { assert!(PIECES.len() <= u64::BITS as usize) };
        let is_static = |states: &[Dynamic]| !states.iter().any(|state| dynamic.contains(state));
        Self(PIECES.iter().rfold(0, |bits, (states, _)| bits << 1 | u64::from(is_static(states))))
    }

    pub fn copy(self, to: &mut GraphicsState, from: &GraphicsState) {
        for (bit, (_, piece)) in PIECES.iter().enumerate() {
            if self.0 >> bit & 1 != 0 {
                piece(to, from);
            }
        }
    }
}

/// State that the core sees only combined with other state, which may change later.
#[derive(Clone, Copy, Default)]
pub struct Implied {
    /// With `None`, depth is clipped unless it is clamped.
    pub depth_clip: Option<bool>,
    /// Zero if sample shading is off.
    pub min_sample_shading: f32,
}

impl Implied {
    pub fn apply(&self, state: &mut GraphicsState) {
        state.rasterization.depth_clip = self.depth_clip.unwrap_or(!state.rasterization.depth_clamp);
        state.multisample.sample_shading = self.min_sample_shading * state.multisample.samples as f32 > 1.0;
    }
}

pub fn viewport(viewport: &vk::Viewport) -> Viewport {
    let vk::Viewport { x, y, width, height, min_depth, max_depth } = *viewport;
    Viewport { x, y, width, height, min_depth, max_depth }
}

pub fn rect(rect: &vk::Rect2D) -> Rect {
    Rect::new([rect.offset.x, rect.offset.y], [rect.extent.width, rect.extent.height])
}

pub fn line_mode(mode: vk::LineRasterizationModeEXT) -> LineMode {
    match mode {
        vk::LineRasterizationModeEXT::BRESENHAM => LineMode::Bresenham,
        vk::LineRasterizationModeEXT::RECTANGULAR_SMOOTH => LineMode::Smooth,
        _ => LineMode::Rectangular,
    }
}

pub fn equation(source: vk::BlendFactor, destination: vk::BlendFactor, op: vk::BlendOp) -> BlendEquation {
    BlendEquation { source, destination, op }
}

/// A bit for each attachment whose writes are off.
pub fn write_disable(enables: &[vk::Bool32]) -> u8 {
    enables.iter().rev().fold(0, |bits, &enable| bits << 1 | u8::from(enable == vk::FALSE))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn binding_leaves_dynamic_state_alone() {
        let (mut current, mut pipeline) = (GraphicsState::default(), GraphicsState::default());
        current.vertex_input.bindings[3].stride_bytes = 12;
        pipeline.vertex_input.bindings[3].instance_divisor = Some(2);
        (current.rasterization.line_width, pipeline.rasterization.line_width) = (3.0, 1.0);
        StaticPieces::new(&[Dynamic::VERTEX_INPUT_BINDING_STRIDE]).copy(&mut current, &pipeline);
        let binding = current.vertex_input.bindings[3];
        assert_eq!((binding.stride_bytes, binding.instance_divisor), (12, Some(2)));
        assert_eq!(current.rasterization.line_width, 1.0);
    }
}
