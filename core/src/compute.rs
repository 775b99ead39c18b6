//! Compute dispatches.
#![allow(unsafe_code)]

use spirv_vs::Shader;

use crate::bindings::{Resources, Sets};
use crate::counters::Queries;
use crate::engine::{Engine, Error};

pub struct ComputeProgram {}

/// The workers' buffers, kept from one dispatch to the next.
#[derive(Default)]
pub(crate) struct ComputeScratch {}

/// A dispatch's workgroups, and what they read.
pub(crate) struct Dispatch<'a> {
    pub base: [u32; 3],
    pub count: [u32; 3],
    pub sets: &'a Sets,
    pub resources: Resources,
    pub queries: &'a Queries,
}

impl ComputeProgram {
    pub fn new(shader: Shader) -> Result<Self, Error> {
        todo!()
    }

    /// # Safety
    /// Every address that the dispatch reaches is valid.
    pub(crate) unsafe fn run(
        &self,
        engine: &Engine,
        dispatch: &Dispatch<'_>,
        scratch: &mut ComputeScratch,
    ) -> Result<(), Error> {
        todo!()
    }
}
