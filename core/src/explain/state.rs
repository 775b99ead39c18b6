//! A draw's state, in the report's terms.

use std::fmt::Debug;

use report::{ColorState, DepthState, Number, Shape, StencilState};
use spirv_vs::Slot;

use crate::Context;
use crate::front::PrimitiveKind;
use crate::geometry::lattice::SUBPX;
use crate::geometry::viewport::GUARD_BAND_SUBPX;
use crate::prepared::Prepared;
use crate::state::{CullModeFlags, GraphicsState, MAX_COLOR_ATTACHMENTS, StencilFace, Viewport};
use crate::tile::{DEPTH, Planes, STENCIL};

fn name(enumerant: &dyn Debug) -> String {
    format!("{enumerant:?}")
}

pub(super) fn shape(kind: PrimitiveKind) -> Shape {
    match kind {
        PrimitiveKind::Point => Shape::Point,
        PrimitiveKind::Line => Shape::Line,
        PrimitiveKind::Triangle => Shape::Triangle,
    }
}

/// The caller adds what it alone knows: the depth that was cleared to, and the kind of any query.
pub(super) fn describe(context: &Context, prepared: &Prepared) -> report::State {
    let (state, targets, shaders) = (context.state(), &context.backlog.targets, &prepared.program.shaders);
    let (raster, tests, scissor) = (&state.rasterization, &state.depth_stencil, state.scissors[0]);
    let Viewport { x, y, width, height, min_depth, max_depth } = state.viewports[0];
    let (has_depth, has_stencil) = (targets.planes(DEPTH).is_some(), targets.planes(STENCIL).is_some());
    let stencil = |face: StencilFace| StencilState {
        compare: name(&face.ops.compare),
        reference: face.reference as u8,
        compare_mask: face.compare_mask as u8,
        write_mask: face.write_mask as u8,
    };
    let cull_mode = match [CullModeFlags::FRONT, CullModeFlags::BACK].map(|side| raster.cull_mode.contains(side)) {
        [false, false] => "NONE",
        [true, false] => "FRONT",
        [false, true] => "BACK",
        [true, true] => "FRONT_AND_BACK",
    };
    let colors =
        (0..MAX_COLOR_ATTACHMENTS).filter_map(|index| Some(color(state, prepared, index, targets.planes(index)?)));
    let scissor_size = [0, 1].map(|axis| scissor.max[axis].saturating_sub(scissor.min[axis]));
    report::State {
        topology: name(&state.assembly.topology),
        patch_control_points: shaders.tessellation.is_some().then_some(state.assembly.patch_control_points),
        geometry_shader: shaders.geometry.is_some(),
        shape: shape(prepared.geometry.kind),
        rasterizer_discard: raster.discard,
        viewports: prepared.geometry.viewports.len() as u32,
        viewport: [x, y, width, height, min_depth, max_depth].map(Number),
        scissor: [scissor.min[0], scissor.min[1], scissor_size[0], scissor_size[1]],
        guard_band: GUARD_BAND_SUBPX.map(|end| end / SUBPX),
        depth_clip: raster.depth_clip,
        negative_one_to_one: raster.negative_one_to_one,
        cull_mode: cull_mode.into(),
        front_face: name(&raster.front_face),
        polygon_mode: name(&raster.polygon_mode),
        samples: prepared.geometry.samples,
        sample_mask: state.multisample.sample_mask,
        alpha_to_coverage: state.multisample.alpha_to_coverage,
        depth: (tests.depth_test && has_depth).then(|| DepthState {
            compare: name(&tests.depth_compare),
            write: tests.depth_write,
            cleared_to: None,
        }),
        depth_bounds: (tests.depth_bounds_test && has_depth).then_some(tests.depth_bounds.map(Number)),
        stencil: (tests.stencil_test && has_stencil).then(|| tests.stencil.map(stencil)),
        fragment_shader: shaders.fragment.is_some(),
        colors: colors.collect(),
        vertex_stores: shaders.geometry_stages().any(|shader| shader.info().has_side_effects),
        fragment_stores: shaders.fragment.as_ref().is_some_and(|shader| shader.info().has_side_effects),
        transform_feedback: prepared.front.captures(),
        query: false,
    }
}

fn color(state: &GraphicsState, prepared: &Prepared, index: usize, planes: Planes) -> ColorState {
    let (wanted, bits) = (state.blend.attachments[index], planes.format.channel_bits());
    let present = (0..4).fold(0, |mask, channel| mask | u8::from(bits[channel] != 0) << channel);
    let mut outputs = prepared.program.shaders.fragment.iter().flat_map(|shader| &shader.info().outputs);
    ColorState {
        attachment: index as u32,
        has_output: outputs
            .any(|word| matches!(word.slot, Slot::Location { location, .. } if usize::from(location) == index)),
        write_mask: if state.blend.write_disable >> index & 1 != 0 { 0 } else { wanted.write_mask & present },
        blend: (wanted.enable && !state.blend.logic_op_enable && !planes.is_integer()).then(|| report::Blend {
            source: name(&wanted.color.source),
            destination: name(&wanted.color.destination),
            op: name(&wanted.color.op),
        }),
    }
}
