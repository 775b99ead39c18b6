//! The `vkCmdSet*` commands. One that changes nothing costs the next draw nothing.

use ash::vk;
use outcode_core::state::{DepthBias, StencilOps, VertexAttribute, VertexBinding, VertexInput};

use super::Recorder;
use crate::ffi::{Array, Valid};
use crate::format;
use crate::pipeline::state;
use crate::report::refuse;

/// Records the setting of one member of the graphics state.
macro_rules! set {
    ($recorder:ident, [$($member:tt)+] = $value:expr) => {{
        let value = $value;
        $recorder.record_change(move |executor| {
            if executor.state().$($member)+ != value {
                executor.change_state(|state| state.$($member)+.clone_from(&value));
            }
        });
    }};
}
pub(super) use set;

/// Commands whose one parameter is the new value of one member.
macro_rules! plain_setters {
    ($($name:ident: $type:ty => $group:ident.$member:ident,)*) => {$(
        pub fn $name(recorder: &mut Recorder, value: $type) {
            set!(recorder, [$group.$member] = value);
        }
    )*};
}

plain_setters! {
    primitive_topology: vk::PrimitiveTopology => assembly.topology,
    primitive_restart_enable: bool => assembly.primitive_restart,
    patch_control_points: u32 => assembly.patch_control_points,
    rasterization_stream: u32 => assembly.rasterization_stream,
    rasterizer_discard_enable: bool => rasterization.discard,
    depth_clamp_enable: bool => rasterization.depth_clamp,
    depth_clip_negative_one_to_one: bool => rasterization.negative_one_to_one,
    polygon_mode: vk::PolygonMode => rasterization.polygon_mode,
    cull_mode: vk::CullModeFlags => rasterization.cull_mode,
    front_face: vk::FrontFace => rasterization.front_face,
    depth_bias_enable: bool => rasterization.depth_bias_enable,
    line_width: f32 => rasterization.line_width,
    line_stipple_enable: bool => rasterization.stipple_enable,
    alpha_to_coverage_enable: bool => multisample.alpha_to_coverage,
    alpha_to_one_enable: bool => multisample.alpha_to_one,
    depth_test_enable: bool => depth_stencil.depth_test,
    depth_write_enable: bool => depth_stencil.depth_write,
    depth_compare_op: vk::CompareOp => depth_stencil.depth_compare,
    depth_bounds_test_enable: bool => depth_stencil.depth_bounds_test,
    stencil_test_enable: bool => depth_stencil.stencil_test,
    logic_op_enable: bool => blend.logic_op_enable,
    logic_op: vk::LogicOp => blend.logic_op,
}

pub fn vertex_input(
    recorder: &mut Recorder,
    binding_count: u32,
    bindings: Array<vk::VertexInputBindingDescription2EXT>,
    attribute_count: u32,
    attributes: Array<vk::VertexInputAttributeDescription2EXT>,
) {
    let mut input = VertexInput::default();
    for given in bindings.values(binding_count) {
        let instance_divisor = (given.input_rate == vk::VertexInputRate::INSTANCE).then_some(given.divisor);
        input.bindings[given.binding as usize] = VertexBinding { stride_bytes: given.stride, instance_divisor };
    }
    for given in attributes.values(attribute_count) {
        let (location, binding, offset_bytes) = (given.location, given.binding, given.offset);
        match format::require(given.format) {
            Ok(format) => input.attributes.push(VertexAttribute { location, binding, format, offset_bytes }),
            Err(code) => recorder.fail(code),
        }
    }
    set!(recorder, [vertex_input] = input);
}

pub fn tessellation_domain_origin(recorder: &mut Recorder, origin: vk::TessellationDomainOrigin) {
    set!(recorder, [assembly.domain_origin_lower_left] = origin == vk::TessellationDomainOrigin::LOWER_LEFT);
}

pub fn provoking_vertex_mode(recorder: &mut Recorder, mode: vk::ProvokingVertexModeEXT) {
    set!(recorder, [assembly.provoking_vertex_last] = mode == vk::ProvokingVertexModeEXT::LAST_VERTEX);
}

pub fn viewport(recorder: &mut Recorder, first: u32, count: u32, viewports: Array<vk::Viewport>) {
    for (index, viewport) in (first as usize..).zip(viewports.values(count)) {
        set!(recorder, [viewports[index]] = state::viewport(viewport));
    }
}

pub fn viewport_with_count(recorder: &mut Recorder, count: u32, viewports: Array<vk::Viewport>) {
    set!(recorder, [viewport_count] = count as usize);
    viewport(recorder, 0, count, viewports);
}

pub fn scissor(recorder: &mut Recorder, first: u32, count: u32, scissors: Array<vk::Rect2D>) {
    for (index, scissor) in (first as usize..).zip(scissors.values(count)) {
        set!(recorder, [scissors[index]] = state::rect(scissor));
    }
}

/// The count must equal that of the viewports.
pub fn scissor_with_count(recorder: &mut Recorder, count: u32, scissors: Array<vk::Rect2D>) {
    scissor(recorder, 0, count, scissors);
}

pub fn depth_clip_enable(recorder: &mut Recorder, enable: bool) {
    recorder.record_change(move |executor| executor.set_depth_clip(enable));
}

pub fn depth_bias(recorder: &mut Recorder, constant: f32, clamp: f32, slope: f32) {
    set!(recorder, [rasterization.depth_bias] = DepthBias { constant, clamp, slope });
}

pub fn line_rasterization_mode(recorder: &mut Recorder, mode: vk::LineRasterizationModeEXT) {
    set!(recorder, [rasterization.line_mode] = state::line_mode(mode));
}

pub fn line_stipple(recorder: &mut Recorder, factor: u32, pattern: u16) {
    set!(recorder, [rasterization.stipple_factor] = factor);
    set!(recorder, [rasterization.stipple_pattern] = pattern);
}

pub fn rasterization_samples(recorder: &mut Recorder, samples: vk::SampleCountFlags) {
    set!(recorder, [multisample.samples] = samples.as_raw());
}

pub fn sample_mask(recorder: &mut Recorder, _: vk::SampleCountFlags, mask: Array<u32>) {
    set!(recorder, [multisample.sample_mask] = mask.get().map_or(u32::MAX, |mask| **mask));
}

pub fn depth_bounds(recorder: &mut Recorder, min: f32, max: f32) {
    set!(recorder, [depth_stencil.depth_bounds] = [min, max]);
}

/// Zero for the front, and one for the back.
fn each_face(faces: vk::StencilFaceFlags) -> impl Iterator<Item = usize> {
    (0..2).filter(move |face| faces.as_raw() >> face & 1 != 0)
}

pub fn stencil_op(
    recorder: &mut Recorder,
    faces: vk::StencilFaceFlags,
    fail: vk::StencilOp,
    pass: vk::StencilOp,
    depth_fail: vk::StencilOp,
    compare: vk::CompareOp,
) {
    let ops = StencilOps { fail, pass, depth_fail, compare };
    each_face(faces).for_each(|face| set!(recorder, [depth_stencil.stencil[face].ops] = ops));
}

pub fn stencil_compare_mask(recorder: &mut Recorder, faces: vk::StencilFaceFlags, mask: u32) {
    each_face(faces).for_each(|face| set!(recorder, [depth_stencil.stencil[face].compare_mask] = mask));
}

pub fn stencil_write_mask(recorder: &mut Recorder, faces: vk::StencilFaceFlags, mask: u32) {
    each_face(faces).for_each(|face| set!(recorder, [depth_stencil.stencil[face].write_mask] = mask));
}

pub fn stencil_reference(recorder: &mut Recorder, faces: vk::StencilFaceFlags, reference: u32) {
    each_face(faces).for_each(|face| set!(recorder, [depth_stencil.stencil[face].reference] = reference));
}

pub fn blend_constants(recorder: &mut Recorder, constants: &Valid<[f32; 4]>) {
    set!(recorder, [blend.constants] = **constants);
}

pub fn color_write_enable(recorder: &mut Recorder, count: u32, enables: Array<vk::Bool32>) {
    set!(recorder, [blend.write_disable] = state::write_disable(enables.values(count)));
}

pub fn color_blend_enable(recorder: &mut Recorder, first: u32, count: u32, enables: Array<vk::Bool32>) {
    for (index, &enable) in (first as usize..).zip(enables.values(count)) {
        set!(recorder, [blend.attachments[index].enable] = enable != vk::FALSE);
    }
}

pub fn color_blend_equation(recorder: &mut Recorder, first: u32, count: u32, all: Array<vk::ColorBlendEquationEXT>) {
    for (index, given) in (first as usize..).zip(all.values(count)) {
        let color = state::equation(given.src_color_blend_factor, given.dst_color_blend_factor, given.color_blend_op);
        let alpha = state::equation(given.src_alpha_blend_factor, given.dst_alpha_blend_factor, given.alpha_blend_op);
        set!(recorder, [blend.attachments[index].color] = color);
        set!(recorder, [blend.attachments[index].alpha] = alpha);
    }
}

pub fn color_write_mask(recorder: &mut Recorder, first: u32, count: u32, masks: Array<vk::ColorComponentFlags>) {
    for (index, mask) in (first as usize..).zip(masks.values(count)) {
        set!(recorder, [blend.attachments[index].write_mask] = mask.as_raw() as u8);
    }
}

/// `VK_EXT_extended_dynamic_state3` brings the commands for all its features, even those that are not supported.
fn absent(recorder: &mut Recorder, feature: &str) {
    let reason = format!("feature extendedDynamicState3{feature} is not supported");
    recorder.fail(refuse(vk::Result::ERROR_FEATURE_NOT_PRESENT, reason));
}

pub fn conservative_rasterization_mode(recorder: &mut Recorder, _: vk::ConservativeRasterizationModeEXT) {
    absent(recorder, "ConservativeRasterizationMode");
}

pub fn extra_primitive_overestimation_size(recorder: &mut Recorder, _: f32) {
    absent(recorder, "ExtraPrimitiveOverestimationSize");
}

pub fn sample_locations_enable(recorder: &mut Recorder, _: bool) {
    absent(recorder, "SampleLocationsEnable");
}

pub fn color_blend_advanced(recorder: &mut Recorder, _: u32, _: u32, _: Array<vk::ColorBlendAdvancedEXT>) {
    absent(recorder, "ColorBlendAdvanced");
}
