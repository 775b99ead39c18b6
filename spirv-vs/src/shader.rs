//! A checked shader, ready to be emitted.

use std::sync::Arc;

use lanes::Builder;

use crate::module::Module;
use crate::survey::Survey;
use crate::{Environment, Error, Info, Layout, Stage, emit};

/// The value of a specialisation constant, zero-extended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Specialization {
    pub id: u32,
    pub bits: u64,
}

/// One entry point of a module, with its constants and layout fixed. It is `Send` and `Sync`.
#[derive(Debug)]
pub struct Shader {
    module: Module,
    layout: Arc<Layout>,
    survey: Survey,
}

impl Shader {
    /// Whatever can be wrong with the module is found here, so that `emit` cannot fail.
    pub fn new(
        words: &[u32],
        stage: Stage,
        entry_point: &str,
        constants: &[Specialization],
        layout: Arc<Layout>,
    ) -> Result<Self, Error> {
        let module = Module::parse(words, stage, entry_point, constants)?;
        let survey = Survey::take(&module, &layout)?;
        Ok(Self { module, layout, survey })
    }

    pub fn stage(&self) -> Stage {
        self.module.stage
    }

    pub fn info(&self) -> &Info {
        &self.survey.info
    }

    /// Emits one invocation for each active lane. This may be inside a loop: each turn starts with fresh variables.
    /// In a fragment shader, each quad is 2x2 pixels in the order top left, top right, bottom left, bottom right.
    pub fn emit(&self, b: &mut Builder, environment: &mut dyn Environment) {
        if let Err(error) = emit::entry_point(&self.module, &self.layout, Some(&self.survey), b, environment) {
            unreachable!("the survey took the same path, and did not meet this: {error}");
        }
    }
}
