//! One line of the doctor's report.

use std::fmt::{self, Display};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    Fine,
    /// Nothing is wrong, but the user may need to know.
    Note,
    /// Something is slower than it could be, or only some programs are affected.
    Warning,
    Failure,
}

pub struct Finding {
    pub verdict: Verdict,
    topic: &'static str,
    text: String,
    remedy: Option<String>,
}

impl Finding {
    pub fn fine(topic: &'static str, text: impl Display) -> Self {
        Self { verdict: Verdict::Fine, topic, text: format!("{text:#}"), remedy: None }
    }

    pub fn note(topic: &'static str, text: impl Display, remedy: impl Display) -> Self {
        Self { verdict: Verdict::Note, remedy: Some(remedy.to_string()), ..Self::fine(topic, text) }
    }

    pub fn warning(topic: &'static str, text: impl Display, remedy: impl Display) -> Self {
        Self { verdict: Verdict::Warning, ..Self::note(topic, text, remedy) }
    }

    pub fn failure(topic: &'static str, text: impl Display, remedy: impl Display) -> Self {
        Self { verdict: Verdict::Failure, ..Self::note(topic, text, remedy) }
    }
}

impl Display for Finding {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let label = match self.verdict {
            Verdict::Fine => "ok",
            Verdict::Note => "note",
            Verdict::Warning => "warning",
            Verdict::Failure => "FAILED",
        };
        writeln!(formatter, "{label:8} {:9} {}", self.topic, self.text)?;
        self.remedy.iter().try_for_each(|remedy| writeln!(formatter, "{:18} -> {remedy}", ""))
    }
}
