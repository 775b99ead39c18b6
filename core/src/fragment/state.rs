//! Decides where a draw's fragment operations happen, and finds its routines.

use std::sync::Arc;

use lanes::CodeBatch;
use smallvec::SmallVec;
use spirv_vs::{Info, InterfaceWord, Interpolation, Slot, SystemValue};
use texel::Numeric;

use super::abi::Constants;
use super::key::{ColorKey, DepthKey, FragmentKey, StencilKey, Tests};
use super::tiers::FragmentRoutines;
use super::trace::TraceKey;
use crate::bindings::Sets;
use crate::engine::{Engine, Error};
use crate::explain::Trace;
use crate::front::PrimitiveKind;
use crate::program::GraphicsProgram;
use crate::raster::depth::DepthTest;
use crate::raster::records::row;
use crate::state::{
    AttachmentBlend, CompareOp, GraphicsState, LineMode, MAX_COLOR_ATTACHMENTS, PolygonMode, StencilOp,
};
use crate::tile::{AttachmentSet, DEPTH, Planes, STENCIL, Targets};
use crate::variants::Variant;

pub(crate) struct PixelState {
    /// Present if it removes any sample.
    pub sample_mask: Option<u32>,
    /// The test that the rasteriser does.
    pub depth_test: Option<DepthTest>,
    pub counts_in_raster: bool,
    /// `None` if nothing is left to do after the rasteriser.
    pub routines: Option<Arc<Variant<FragmentRoutines>>>,
    /// Its fragments do nothing but write colours, so those that end up hidden need not be shaded.
    pub deferrable: bool,
    /// Its fragments replace every colour under them.
    pub opaque: bool,
    /// Whether the fragment shader reads descriptor sets, and push constants.
    pub reads_resources: [bool; 2],
    /// Whether wider routines may take over.
    pub has_tiers: bool,
    /// Subgroups are visible to the shader, so each is always the same half of a block.
    pub fixed_packing: bool,
    pub routine_counts: bool,
    /// Which of a record's rarer rows the routine reads.
    pub needs_linear_rows: bool,
    pub needs_frame_rows: bool,
    pub needs_draw_rows: bool,
    pub record_rows: usize,
    pub used: AttachmentSet,
    pub written: AttachmentSet,
    pub constants: Constants,
    /// The shader has an output for some attachment of the pass, masked or not.
    pub has_color_output: bool,
    pub trace: Option<Arc<Trace>>,
    pub key: FragmentKey,
}

fn tests_of(state: &GraphicsState, planes: &dyn Fn(usize) -> Option<Planes>) -> Tests {
    let wanted = &state.depth_stencil;
    let ops = wanted.stencil.map(|face| face.ops);
    let changes = |face: usize| [ops[face].fail, ops[face].pass, ops[face].depth_fail] != [StencilOp::KEEP; 3];
    let write = (0..2).any(|face| changes(face) && wanted.stencil[face].write_mask & 0xff != 0);
    let stencil_matters = write || ops.iter().any(|ops| ops.compare != CompareOp::ALWAYS);
    let depth_matters = wanted.depth_write || wanted.depth_compare != CompareOp::ALWAYS;
    Tests {
        bounds: planes(DEPTH).filter(|_| wanted.depth_bounds_test),
        stencil: planes(STENCIL).filter(|_| wanted.stencil_test && stencil_matters).map(|planes| StencilKey {
            is_two_sided: wanted.stencil[0] != wanted.stencil[1],
            planes,
            ops,
            write,
        }),
        depth: planes(DEPTH).filter(|_| wanted.depth_test && depth_matters).map(|planes| DepthKey {
            planes,
            compare: wanted.depth_compare,
            write: wanted.depth_write,
        }),
    }
}

fn colors_of(state: &GraphicsState, info: &Info, planes: &dyn Fn(usize) -> Option<Planes>) -> SmallVec<[ColorKey; 2]> {
    let color = |location: u8| {
        let (planes, wanted) = (planes(location.into())?, state.blend.attachments[usize::from(location)]);
        let present = (0..4)
            .filter(|&channel| planes.format.channel_bits()[channel] != 0)
            .fold(0, |mask, channel| mask | 1 << channel);
        let is_output =
            info.outputs.iter().any(|word| matches!(word.slot, Slot::Location { location: at, .. } if at == location));
        if !is_output || wanted.write_mask & present == 0 || state.blend.write_disable >> location & 1 != 0 {
            return None;
        }
        let write_mask = if wanted.write_mask & present == present { 0xf } else { wanted.write_mask };
        let blends = wanted.enable && !state.blend.logic_op_enable && !planes.is_integer();
        Some(ColorKey {
            location,
            planes,
            blend: AttachmentBlend { write_mask, ..if blends { wanted } else { AttachmentBlend::default() } },
        })
    };
    (0..MAX_COLOR_ATTACHMENTS as u8).filter_map(color).collect()
}

impl PixelState {
    pub fn new(
        engine: &Engine,
        program: &GraphicsProgram,
        state: &GraphicsState,
        kind: PrimitiveKind,
        targets: &Targets,
        sets: &Sets,
    ) -> Self {
        let no_shader = Info::default();
        let info = program.shaders.fragment.as_ref().map_or(&no_shader, |shader| shader.info());
        let writes = |slot: Slot| info.outputs.iter().any(|word| word.slot == slot);
        let reads = |value: SystemValue| info.system_values.contains(&value);
        let (multisample, raster, trace) = (state.multisample, &state.rasterization, targets.trace.as_ref());
        let plain = engine.settings.debug.no_fast_paths || trace.is_some();
        let samples = multisample.samples.max(1);
        let planes = |attachment: usize| targets.planes(attachment).filter(|planes| planes.samples == samples);

        let (tests, colors) = (tests_of(state, &planes), colors_of(state, info, &planes));
        let inputs: SmallVec<_> = targets.inputs().filter(|_| info.reads_input_attachments).collect();
        let alpha_to_coverage = multisample.alpha_to_coverage && writes(Slot::Location { location: 0, component: 3 });
        let drops_samples = info.discards || writes(Slot::SampleMask) || alpha_to_coverage;
        let exports = !info.early_fragment_tests && (writes(Slot::FragDepth) || writes(Slot::FragStencilRef));
        let counts = !state.queries.active.is_empty();
        let tests_write =
            tests.depth.is_some_and(|depth| depth.write) || tests.stencil.is_some_and(|stencil| stencil.write);
        let late = !info.early_fragment_tests
            && (exports || info.has_side_effects || !inputs.is_empty() || (drops_samples && (tests_write || counts)));
        // These shaders can tell which samples the rasteriser found, so nothing may remove any before the routine.
        let sees_coverage = reads(SystemValue::SampleMask)
            || reads(SystemValue::HelperInvocation)
            || info.has_subgroup_operations
            || (samples > 1 && info.uses_centroid);
        let only_depth = tests.bounds.is_none() && tests.stencil.is_none();
        let tests_in_raster = only_depth && !late && !sees_coverage && inputs.is_empty() && !plain;
        let runs_shader = program.shaders.fragment.is_some()
            && (!colors.is_empty()
                || info.has_side_effects
                || (late && (exports || drops_samples))
                || state.queries.statistics);
        let draws_lines = kind == PrimitiveKind::Line
            || (kind == PrimitiveKind::Triangle && raster.polygon_mode == PolygonMode::LINE);
        let key = FragmentKey {
            samples,
            per_sample: samples > 1 && runs_shader && (multisample.sample_shading || info.per_sample),
            alpha_to_coverage,
            alpha_to_one: multisample.alpha_to_one,
            smooth_lines: draws_lines && raster.line_mode == LineMode::Smooth,
            runs_shader,
            colors,
            logic_op: state.blend.logic_op_enable.then_some(state.blend.logic_op),
            tests: (!tests_in_raster && tests != Tests::default()).then_some(tests),
            late,
            inputs,
            counts_samples: counts && !tests_in_raster,
            counts_invocations: state.queries.statistics,
            trace: trace
                .map(|trace| TraceKey { sample_mask: multisample.sample_mask, all_colors: trace.pixel.is_some() }),
        };

        // Under these comparisons, what fails against an older depth also fails against the newer one. So the
        // rasteriser can weed out fragments that the routine would shade and then reject.
        let weeds = |depth: &DepthKey| {
            let is_monotonic = ![CompareOp::NOT_EQUAL, CompareOp::ALWAYS].contains(&depth.compare);
            is_monotonic
                && tests.stencil.is_none()
                && !(exports || info.has_side_effects || sees_coverage || plain || state.queries.statistics)
        };
        let depth_test = tests.depth.filter(|depth| tests_in_raster || weeds(depth)).map(|depth| DepthTest {
            first_plane: depth.planes.first as usize,
            fixed_point: (depth.planes.format.numeric() != Numeric::Sfloat)
                .then(|| (1 << depth.planes.format.channel_bits()[0]) - 1),
            // The bits of a comparison's value say whether less, equal and greater pass.
            passes: [1, 2, 4].map(|bit| if depth.compare.as_raw() & bit != 0 { u16::MAX } else { 0 }),
            write: depth.write && tests_in_raster,
        });

        let needs_routine =
            !raster.discard && (runs_shader || key.tests.is_some() || key.counts_samples || trace.is_some());
        let routines = needs_routine.then(|| program.fragment.choose(&key, sets, &program.shaders.fragment));

        let deferrable = tests_in_raster && !info.has_side_effects && !state.queries.statistics;
        let replaces = |color: &ColorKey| !color.blend.enable && color.blend.write_mask == 0xf;
        let replaces_all =
            key.colors.len() == targets.color_count() && key.colors.iter().all(replaces) && key.logic_op.is_none();
        let set_of = |attachment: usize, included: bool| AttachmentSet::from(included) << attachment;
        let written = key.colors.iter().fold(0, |set, color| set | set_of(color.location.into(), true))
            | set_of(DEPTH, tests.depth.is_some_and(|depth| depth.write))
            | set_of(STENCIL, tests.stencil.is_some_and(|stencil| stencil.write));
        let tested =
            set_of(DEPTH, tests.depth.is_some() || tests.bounds.is_some()) | set_of(STENCIL, tests.stencil.is_some());
        let is_attached = |word: &InterfaceWord| matches!(word.slot, Slot::Location { location, .. } if usize::from(location) < DEPTH && planes(location.into()).is_some());
        let (all_samples, stencil, layout) = ((1 << samples) - 1, &state.depth_stencil.stencil, &program.layout);
        Self {
            sample_mask: (multisample.sample_mask & all_samples != all_samples && trace.is_none())
                .then_some(multisample.sample_mask),
            depth_test,
            counts_in_raster: counts && tests_in_raster,
            routines,
            deferrable,
            opaque: deferrable && replaces_all && !drops_samples,
            reads_resources: [info.sets != 0, info.push_constant_bytes != 0],
            has_tiers: engine.paired_width() > engine.width() && !plain && !info.has_subgroup_operations,
            fixed_packing: info.has_subgroup_operations,
            routine_counts: key.counts_samples || key.counts_invocations || trace.is_some(),
            needs_linear_rows: info.inputs.iter().any(|word| word.interpolation == Interpolation::Linear),
            needs_draw_rows: exports
                || trace.is_some()
                || tests.stencil.is_some_and(|stencil| stencil.is_two_sided)
                || reads(SystemValue::FrontFacing)
                || reads(SystemValue::PrimitiveId)
                || info.inputs.iter().any(|word| word.slot == Slot::PrimitiveId),
            needs_frame_rows: key.smooth_lines
                || reads(SystemValue::PointCoord(0))
                || reads(SystemValue::PointCoord(1)),
            record_rows: row::VARYINGS + 3 * layout.interpolated_words.div_ceil(4) + layout.flat_words.div_ceil(4),
            used: written | tested | if key.inputs.is_empty() { 0 } else { targets.input_set() },
            written,
            constants: Constants {
                blend: state.blend.constants,
                depth_bounds: state.depth_stencil.depth_bounds,
                stencil_reference: stencil.map(|face| face.reference & 0xff),
                stencil_compare_mask: stencil.map(|face| face.compare_mask & 0xff),
                stencil_write_mask: stencil.map(|face| face.write_mask & 0xff),
                trace: trace.map_or(0, |trace| trace.words_address()),
            },
            has_color_output: !key.colors.is_empty() || info.outputs.iter().any(is_attached),
            trace: trace.cloned(),
            key,
        }
    }

    /// Comes before the first tile.
    pub fn compile(
        &self,
        engine: &Engine,
        program: &GraphicsProgram,
        batch: Option<&Arc<CodeBatch>>,
    ) -> Result<(), Error> {
        let Some(routines) = &self.routines else { return Ok(()) };
        routines.compile(engine, batch, |specialiser| FragmentRoutines::new(program, &self.key, specialiser))
    }
}
