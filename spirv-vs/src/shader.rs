//! A checked shader, ready to be emitted.
#![allow(unused_variables)]

use std::fmt;
use std::sync::Arc;

use lanes::Builder;

use crate::{Environment, Info, Layout, Stage};

/// The value of a specialisation constant, zero-extended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Specialization {
    pub id: u32,
    pub bits: u64,
}

/// Why a module was refused. It prints as one line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Error {}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        todo!()
    }
}

impl std::error::Error for Error {}

/// One entry point of a module, with its constants and layout fixed. It is `Send` and `Sync`.
#[derive(Debug)]
pub struct Shader {}

impl Shader {
    /// Whatever can be wrong with the module is found here, so that `emit` cannot fail.
    pub fn new(
        words: &[u32],
        stage: Stage,
        entry_point: &str,
        constants: &[Specialization],
        layout: Arc<Layout>,
    ) -> Result<Self, Error> {
        todo!()
    }

    pub fn stage(&self) -> Stage {
        todo!()
    }

    pub fn info(&self) -> &Info {
        todo!()
    }

    /// Emits one invocation for each active lane. This may be inside a loop: each turn starts with fresh variables.
    /// In a fragment shader, each quad is 2x2 pixels in the order top left, top right, bottom left, bottom right.
    pub fn emit(&self, b: &mut Builder, environment: &mut dyn Environment) {
        todo!()
    }
}
