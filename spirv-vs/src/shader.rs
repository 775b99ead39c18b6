//! A checked shader, ready to be emitted.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, mpsc};

use host::thread::Thread;
use lanes::Builder;

use crate::limits::{DEPTHS, Depths, SHALLOW_DEPTHS};
use crate::module::Module;
use crate::survey::Survey;
use crate::{Environment, Error, Info, Layout, Stage, emit};

/// Many times what the deepest module needs, even in an unoptimised build.
const DEEP_STACK_BYTES: usize = 8 << 20;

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
        match Self::read(words, stage, entry_point, constants, Arc::clone(&layout), &SHALLOW_DEPTHS) {
            Err(error) if SHALLOW_DEPTHS.types.caused(&error) || SHALLOW_DEPTHS.calls.caused(&error) => {}
            result => return result,
        }
        // The caller's stack may be small, so the rare module that recurses deeply is read again on one of our own.
        let (words, entry_point, constants) = (words.to_vec(), entry_point.to_owned(), constants.to_vec());
        let read = move || Self::read(&words, stage, &entry_point, &constants, layout, &DEPTHS);
        let (sender, outcome) = mpsc::sync_channel(1);
        let body = move || drop(sender.send(catch_unwind(AssertUnwindSafe(read))));
        drop(Thread::spawn("outcode-spirv", DEEP_STACK_BYTES, || {}, body).map_err(|_| Error::NoThread)?);
        outcome.recv().expect("the thread always answers").unwrap_or_else(|cause| resume_unwind(cause))
    }

    fn read(
        words: &[u32],
        stage: Stage,
        entry_point: &str,
        constants: &[Specialization],
        layout: Arc<Layout>,
        depths: &'static Depths,
    ) -> Result<Self, Error> {
        let mut module = Module::parse(words, stage, entry_point, constants, depths)?;
        let survey = Survey::take(&module, &layout)?;
        module.stop_counting_visits()?;
        Ok(Self { module, layout, survey })
    }

    pub fn stage(&self) -> Stage {
        self.module.stage
    }

    pub fn info(&self) -> &Info {
        &self.survey.info
    }

    /// The first few that it reads.
    pub fn uniform_buffers(&self) -> &[crate::UniformBuffer] {
        &self.survey.uniform_buffers
    }

    /// Emits one invocation for each active lane. This may be inside a loop: each turn starts with fresh variables.
    /// In a fragment shader, each quad is 2x2 pixels in the order top left, top right, bottom left, bottom right.
    pub fn emit(&self, b: &mut Builder, environment: &mut dyn Environment) {
        if let Err(error) = emit::entry_point(&self.module, &self.layout, Some(&self.survey), b, environment) {
            unreachable!("the survey took the same path, and did not meet this: {error}");
        }
    }
}
