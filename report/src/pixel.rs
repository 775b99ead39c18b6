//! What happened at the one pixel that was asked about.

use serde::{Deserialize, Serialize};

use crate::Number;

/// How a primitive fared at the pixel.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    NearPlane,
    FarPlane,
    ClipDistance,
    CulledByDistance,
    CulledByFacing,
    Scissored,
    MaskedByCoverage,
    FailedDepthBounds,
    FailedStencil,
    FailedDepth,
    Discarded,
    MaskedByWriteMask,
    #[default]
    Written,
}

/// A primitive at the pixel. One whose samples fared differently has a touch for each outcome.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Touch {
    /// Counts the draw's primitives from 0, through all instances and views.
    pub primitive: u64,
    pub layer: u32,
    /// In clip space.
    pub vertices: Vec<[Number; 4]>,
    pub outcome: Outcome,
    /// A bit for each sample, or none if it was never rasterised. The values below are those of the first.
    pub samples: u32,
    /// Present if the sample came to the tests.
    pub depth: Option<Number>,
    pub stored_depth: Option<Number>,
    pub stored_stencil: Option<u8>,
    pub colors: Vec<WrittenColor>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct WrittenColor {
    pub attachment: u32,
    /// What the shader gave.
    pub output: [Number; 4],
    /// What the attachment then held, as a shader would read it.
    pub stored: [Number; 4],
}
