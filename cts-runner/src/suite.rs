//! What the scheduler needs from a test suite. Scheduling, the journal, judging and reports know no more of a suite
//! than this.

use anyhow::Result;
use deqp_runner::TestStatus;

/// What one case did on one attempt.
#[derive(Clone, Debug, PartialEq)]
pub struct Outcome {
    pub case: String,
    /// `None` if the suite never started the case.
    pub status: Option<TestStatus>,
    pub seconds: f32,
    /// The suite's reason, on one line.
    pub message: String,
}

pub trait Suite: Sync {
    /// Text that changes when the suite is rebuilt.
    fn version(&self) -> String;

    /// The name of the device that the suite sees.
    fn device_name(&self) -> Result<String>;

    /// Runs the cases, and reports each exactly once, as soon as it is known, whatever crashes or hangs.
    fn run_batch(&self, cases: &[&str], report: &mut dyn FnMut(Outcome) -> Result<()>) -> Result<()>;
}
