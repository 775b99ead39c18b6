//! One draw, and what became of its primitives and fragments.

use serde::{Deserialize, Serialize};

use crate::matrix::Matrix;
use crate::{Number, Span, State};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Draw {
    /// The [`Pass::number`](crate::Pass::number).
    pub pass: u32,
    /// From the outermost in.
    pub labels: Vec<String>,
    /// Pipelines are numbered from 1, as they are first drawn with.
    pub pipeline: u32,
    pub pipeline_name: Option<String>,
    pub call: Call,
    pub state: State,
    pub primitives: Primitives,
    pub fragments: Fragments,
    pub positions: Positions,
    pub indices: Option<Indices>,
    /// Some of the primitives, evenly spaced.
    pub examples: Vec<Primitive>,
    /// For a draw that wrote nothing: what looks like a transform among the vertex stages' constants.
    pub matrices: Vec<Matrix>,
    /// On one core, without compiling.
    pub time_ns: u64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Call {
    /// Or indices.
    pub vertices: u32,
    pub instances: u32,
    pub indirect: bool,
    /// By conditional rendering.
    pub skipped: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Fate {
    Outside,
    BehindEye,
    CulledByDistance,
    NotFinite,
    CulledByFacing,
    ZeroArea,
    NoSample,
    Scissored,
    #[default]
    InsideViewport,
    InsideGuardBand,
    Clipped,
}

impl Fate {
    pub const ALL: [Self; 11] = [
        Self::Outside,
        Self::BehindEye,
        Self::CulledByDistance,
        Self::NotFinite,
        Self::CulledByFacing,
        Self::ZeroArea,
        Self::NoSample,
        Self::Scissored,
        Self::InsideViewport,
        Self::InsideGuardBand,
        Self::Clipped,
    ];

    pub fn is_drawn(self) -> bool {
        matches!(self, Self::InsideViewport | Self::InsideGuardBand | Self::Clipped)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Fates {
    pub outside: u64,
    pub behind_eye: u64,
    pub culled_by_distance: u64,
    pub not_finite: u64,
    pub culled_by_facing: u64,
    pub zero_area: u64,
    pub no_sample: u64,
    pub scissored: u64,
    pub inside_viewport: u64,
    pub inside_guard_band: u64,
    pub clipped: u64,
}

impl Fates {
    pub fn count_mut(&mut self, fate: Fate) -> &mut u64 {
        match fate {
            Fate::Outside => &mut self.outside,
            Fate::BehindEye => &mut self.behind_eye,
            Fate::CulledByDistance => &mut self.culled_by_distance,
            Fate::NotFinite => &mut self.not_finite,
            Fate::CulledByFacing => &mut self.culled_by_facing,
            Fate::ZeroArea => &mut self.zero_area,
            Fate::NoSample => &mut self.no_sample,
            Fate::Scissored => &mut self.scissored,
            Fate::InsideViewport => &mut self.inside_viewport,
            Fate::InsideGuardBand => &mut self.inside_guard_band,
            Fate::Clipped => &mut self.clipped,
        }
    }

    pub fn count(mut self, fate: Fate) -> u64 {
        *self.count_mut(fate)
    }

    pub fn drawn(&self) -> u64 {
        self.inside_viewport + self.inside_guard_band + self.clipped
    }
}

/// Of the primitives whose fate is [`Fate::Outside`], those wholly outside each plane. One can be outside several.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Planes {
    /// x < -w.
    pub minus_x: u64,
    pub plus_x: u64,
    pub minus_y: u64,
    pub plus_y: u64,
    pub near: u64,
    pub far: u64,
    pub clip_distance: u64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Primitives {
    /// Those that the last geometry stage gave. Each has a fate, unless the rasteriser is off.
    pub total: u64,
    pub fates: Fates,
    pub outside_of: Planes,
}

/// Each covered sample counts as one fragment.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Fragments {
    /// The sum of the next seven.
    pub total: u64,
    pub failed_depth_bounds: u64,
    pub failed_stencil: u64,
    pub failed_depth: u64,
    pub discarded: u64,
    /// By the sample mask, the shader's own mask or alpha to coverage.
    pub masked_by_coverage: u64,
    /// They passed every test, and their colour was masked or they had nothing to write.
    pub masked_by_write_mask: u64,
    /// To colour or, in a draw with no colour output, to depth or stencil.
    pub written: u64,
    /// These three overlap the others.
    pub wrote_depth: u64,
    pub wrote_stencil: u64,
    /// The red, green or blue of some attachment.
    pub changed_color: u64,
    /// Of the fragments that failed the depth test.
    pub failed_depths: Span,
    /// Under the fragments that failed the depth or depth bounds test.
    pub stored_depths: Span,
    /// Under the fragments that failed the stencil test.
    pub stored_stencils: Span,
    /// Each channel that the shader gave for the first attachment that was written.
    pub outputs: [Span; 4],
}

/// Of the vertices of all primitives.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Positions {
    /// x, y, z and w.
    pub clip: [Span; 4],
    /// x, y and z over w, where w is above zero.
    pub normalized: [Span; 3],
    /// Whether x, y, z and w were ever NaN.
    pub nan: [bool; 4],
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Indices {
    pub bits: u32,
    /// The first few that the draw reads.
    pub first: Vec<u32>,
    /// How many the buffer holds, from the draw's first on.
    pub in_buffer: u64,
    /// Apart from restart values.
    pub largest: u32,
    /// The largest if the same count were read at half the width.
    pub largest_at_half_width: u32,
    pub every_second_is_zero: bool,
    pub vertex_offset: i32,
    /// How many vertices the smallest buffer with per-vertex attributes holds.
    pub vertices_in_buffers: Option<u64>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Primitive {
    pub fate: Fate,
    /// In clip space.
    pub vertices: Vec<[Number; 4]>,
}
