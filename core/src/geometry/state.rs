//! The state of a draw, in the form that clipping, culling and binning use.

use parking_lot::Mutex;
use smallvec::SmallVec;
use spirv_vs::Slot;
use texel::{Format, Numeric};

use super::bins::EntryKind;
use super::lattice::SampleSpan;
use super::outcode::{FAR, FIRST_CLIP_DISTANCE, FIRST_CULL_DISTANCE, NEAR, Outcode};
use super::shape::Bias;
use super::viewport::ViewportTransform;
use crate::front::PrimitiveKind;
use crate::pass::Pass;
use crate::program::VertexLayout;
use crate::state::{
    CullModeFlags, FrontFace, GraphicsState, LineMode, MAX_LINE_WIDTH, MAX_VIEWPORTS, PolygonMode, Rasterization,
};

pub(crate) struct GeometryState {
    pub kind: PrimitiveKind,
    pub rasterization: Rasterization,
    pub viewports: SmallVec<[ViewportTransform; 1]>,
    pub samples: u32,
    pub span: SampleSpan,
    pub bias: Option<Bias>,
    pub line_width: f64,
    /// What a primitive is binned as if no plane touches it, and it needs no [`Shape`](super::shape::Shape).
    pub plain_kind: Option<EntryKind>,
    /// The planes that are in use.
    pub enabled: Outcode,
    pub near_factor: f32,
    /// Which of a primitive's three vertices is the provoking one.
    pub provoking: usize,
    pub layers: u32,
    pub multiview: bool,
    pub stride_words: usize,
    /// The outcode bit and the word of each clip and cull distance.
    pub distance_words: SmallVec<[(Outcode, usize); 2]>,
    pub point_size_word: Option<usize>,
    pub layer_word: Option<usize>,
    pub viewport_word: Option<usize>,
    /// The stipple counter at the end of the latest piece.
    pub stipple_counter: Mutex<f64>,
}

impl GeometryState {
    pub fn new(state: &GraphicsState, layout: &VertexLayout, kind: PrimitiveKind, pass: &Pass) -> Self {
        let (rasterization, samples) = (state.rasterization, state.multisample.samples.max(1));
        let depth_format = pass.depth.map(|attachment| attachment.surface.format);
        let unit = depth_format.and_then(depth_bias_unit);
        let unrestricted = rasterization.unrestricted_depth && unit.is_none();
        let viewport_word = layout.word_of(Slot::ViewportIndex);
        let viewport_count = if viewport_word.is_some() { state.viewport_count.clamp(1, MAX_VIEWPORTS) } else { 1 };
        let transform = |index: usize| {
            let scissor = state.scissors[index].intersect(pass.area);
            ViewportTransform::new(&state.viewports[index], scissor, &rasterization, samples, unrestricted)
        };
        let distance_word = |(word, slot): (usize, &Slot)| match *slot {
            Slot::ClipDistance(index @ 0..8) => Some((FIRST_CLIP_DISTANCE << index, word)),
            Slot::CullDistance(index @ 0..8) => Some((FIRST_CULL_DISTANCE << index, word)),
            _ => None,
        };
        Self {
            kind,
            rasterization,
            viewports: (0..viewport_count).map(transform).collect(),
            samples,
            span: SampleSpan::new(samples),
            bias: rasterization.depth_bias_enable.then_some(Bias { factors: rasterization.depth_bias, unit }),
            line_width: if rasterization.line_width > 0.0 {
                rasterization.line_width.min(MAX_LINE_WIDTH).into()
            } else {
                0.0
            },
            plain_kind: match kind {
                PrimitiveKind::Point => Some(EntryKind::Point),
                PrimitiveKind::Line => (rasterization.line_mode == LineMode::Rectangular
                    && !rasterization.stipple_enable)
                    .then_some(EntryKind::Line),
                PrimitiveKind::Triangle => {
                    (rasterization.polygon_mode == PolygonMode::FILL).then_some(EntryKind::Triangle)
                }
            },
            enabled: if rasterization.depth_clip { !0 } else { !(NEAR | FAR) },
            near_factor: if rasterization.negative_one_to_one { -1.0 } else { 0.0 },
            provoking: if state.assembly.provoking_vertex_last { 2 } else { 0 },
            layers: pass.layers.max(1),
            multiview: pass.view_mask != 0,
            stride_words: layout.stride_words(),
            distance_words: layout.slots.iter().enumerate().filter_map(distance_word).collect(),
            point_size_word: layout.word_of(Slot::PointSize),
            layer_word: layout.word_of(Slot::Layer),
            viewport_word,
            stipple_counter: Mutex::new(0.0),
        }
    }

    /// Vulkan spec, `primsrast-polygons-basic`: the spec's area has the other sign, and zero area faces back under
    /// both windings.
    #[inline(always)]
    pub fn faces_back(&self, doubled_area: i64) -> bool {
        if self.rasterization.front_face == FrontFace::CLOCKWISE { doubled_area <= 0 } else { doubled_area >= 0 }
    }

    #[inline(always)]
    pub fn point_size(&self, record: &[u32]) -> f32 {
        self.point_size_word.map_or(1.0, |word| f32::from_bits(record[word]))
    }

    #[inline(always)]
    pub fn culls(&self, faces_back: bool) -> bool {
        self.rasterization.cull_mode.contains(if faces_back { CullModeFlags::BACK } else { CullModeFlags::FRONT })
    }
}

/// One step of a 16-bit format. A 24-bit one gets two, the most that is allowed, as `f32` could round one away.
fn depth_bias_unit(format: Format) -> Option<f64> {
    match format.channel_bits()[0] {
        _ if format.numeric() == Numeric::Sfloat => None,
        16 => Some(1.0 / f64::from(u16::MAX)),
        _ => Some(1.0 / f64::from(1 << 23)),
    }
}
