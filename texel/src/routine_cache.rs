#![allow(unused_variables)]
use crate::*;
use lanes::{Builder, Value};

/// A bounded cache of the routines for descriptors whose keys are known only at run time. It outlives every
/// routine that was built with it.
pub struct RoutineCache {}

impl RoutineCache {
    pub fn new(options: lanes::Options) -> std::sync::Arc<Self> {
        todo!()
    }

    /// Emits `operation`, for the active lanes. Whatever the operands, it touches nothing outside the view, and gives
    /// robustness2's values for what is out of range or null. Unused results are zero.
    pub fn emit(
        &self,
        b: &mut Builder,
        ty: ImageType,
        image: Bound<ImageKey>,
        sampler: Option<Bound<SamplerKey>>,
        operation: ImageOperation,
    ) -> [Value; 4] {
        todo!()
    }
}
