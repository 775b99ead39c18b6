//! What is counted: the fate of each primitive, and the totals behind queries.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use smallvec::SmallVec;

/// What became of a primitive that reached the clipper.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fate {
    Outside,
    BehindEye,
    CulledByDistance,
    NotFinite,
    CulledByFacing,
    ZeroArea,
    NoSample,
    Scissored,
    InsideViewport,
    InsideGuardBand,
    Clipped,
}

static FATE_TOTALS: [AtomicU64; Fate::ALL.len()] = [const { AtomicU64::new(0) }; Fate::ALL.len()];

impl Fate {
    /// The order is part of the C interface, so a new fate goes at the end.
    pub const ALL: &[Self] = &[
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

    pub fn name(self) -> &'static std::ffi::CStr {
        match self {
            Self::Outside => c"outside the view",
            Self::BehindEye => c"behind the eye",
            Self::CulledByDistance => c"culled by distance",
            Self::NotFinite => c"not finite",
            Self::CulledByFacing => c"culled by facing",
            Self::ZeroArea => c"zero area",
            Self::NoSample => c"no sample hit",
            Self::Scissored => c"scissored",
            Self::InsideViewport => c"drawn inside the viewport",
            Self::InsideGuardBand => c"drawn thanks to the guard band",
            Self::Clipped => c"drawn after clipping",
        }
    }

    /// How many primitives have met this fate, on all devices of the process.
    pub fn total(self) -> u64 {
        FATE_TOTALS[self as usize].load(Ordering::Relaxed)
    }
}

/// One worker's count of fates.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct FateCounts([u64; Fate::ALL.len()]);

impl FateCounts {
    #[inline(always)]
    pub fn count(&mut self, fate: Fate) {
        self.count_many(fate, 1);
    }

    #[inline(always)]
    pub fn count_many(&mut self, fate: Fate, primitives: usize) {
        self.0[fate as usize] += primitives as u64;
    }

    pub fn add(&mut self, other: &Self) {
        self.0.iter_mut().zip(other.0).for_each(|(count, more)| *count += more);
    }

    pub fn get(&self, fate: Fate) -> u64 {
        self.0[fate as usize]
    }

    pub fn drawn(&self) -> u64 {
        self.get(Fate::InsideViewport) + self.get(Fate::InsideGuardBand) + self.get(Fate::Clipped)
    }

    /// The primitives that clipping did not reject.
    pub fn past_clipping(&self) -> u64 {
        self.0[Fate::CulledByFacing as usize..].iter().sum()
    }

    /// Moves the counts to the process's totals.
    pub fn publish(&mut self) {
        for (total, count) in FATE_TOTALS.iter().zip(std::mem::take(&mut self.0)).filter(|(_, count)| *count != 0) {
            total.fetch_add(count, Ordering::Relaxed);
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Counter {
    InputVertices,
    InputPrimitives,
    VertexInvocations,
    GeometryInvocations,
    GeometryPrimitives,
    ClippingInvocations,
    ClippingPrimitives,
    FragmentInvocations,
    TessellationPatches,
    TessellationEvaluationInvocations,
    ComputeInvocations,
    SamplesPassed,
    /// For each vertex stream.
    PrimitivesGenerated(u8),
    /// Those that transform feedback was asked for, and those that it had room for, for each vertex stream.
    XfbPrimitivesNeeded(u8),
    XfbPrimitivesWritten(u8),
}

impl Counter {
    const COUNT: usize = 24;

    fn index(self) -> usize {
        match self {
            Self::InputVertices => 0,
            Self::InputPrimitives => 1,
            Self::VertexInvocations => 2,
            Self::GeometryInvocations => 3,
            Self::GeometryPrimitives => 4,
            Self::ClippingInvocations => 5,
            Self::ClippingPrimitives => 6,
            Self::FragmentInvocations => 7,
            Self::TessellationPatches => 8,
            Self::TessellationEvaluationInvocations => 9,
            Self::ComputeInvocations => 10,
            Self::SamplesPassed => 11,
            Self::PrimitivesGenerated(stream) => 12 + usize::from(stream & 3),
            Self::XfbPrimitivesNeeded(stream) => 16 + usize::from(stream & 3),
            Self::XfbPrimitivesWritten(stream) => 20 + usize::from(stream & 3),
        }
    }
}

/// The totals of one query. They are final once the context has been flushed.
#[derive(Debug, Default)]
pub struct Counters([AtomicU64; Counter::COUNT]);

impl Counters {
    pub fn get(&self, counter: Counter) -> u64 {
        self.0[counter.index()].load(Ordering::Relaxed)
    }
}

/// The active queries. Each gets every count.
#[derive(Clone, Debug, Default)]
pub struct Queries {
    pub active: SmallVec<[Arc<Counters>; 2]>,
    /// One of them wants fragment invocations, so hidden fragments must be shaded too.
    pub statistics: bool,
}

impl Queries {
    pub(crate) fn add(&self, counter: Counter, amount: u64) {
        for counters in &self.active {
            counters.0[counter.index()].fetch_add(amount, Ordering::Relaxed);
        }
    }
}
