//! Before a wave: the routines that its states still lack.

use std::sync::Arc;

use lanes::CodeBatch;
use parking_lot::Mutex;

use super::Backlog;
use crate::engine::Error;

impl Backlog {
    /// Compiles each new variant, on all workers. Fragment routines take longest, so they go first.
    pub(super) fn compile(&self) -> Result<(), Error> {
        let mut pending = Vec::new();
        for state in &self.states {
            let fragment = state.pixel.routines.as_ref().and_then(|routines| routines.pending());
            pending.extend(
                [(false, fragment), (true, state.front.pending())]
                    .into_iter()
                    .filter_map(|(is_front, variant)| Some(((is_front, variant?), state))),
            );
        }
        pending.sort_by_key(|(variant, _)| *variant);
        pending.dedup_by_key(|(variant, _)| *variant);
        let (batch, outcome) = (Arc::<CodeBatch>::default(), Mutex::new(Ok(())));
        self.engine.workers.for_each(pending.len(), |_, index| {
            let ((is_front, _), state) = pending[index];
            let compiled = if is_front {
                state.front.compile(&self.engine, Some(&batch))
            } else {
                state.pixel.compile(&self.engine, &state.program, &batch)
            };
            if compiled.is_err() {
                *outcome.lock() = compiled;
            }
        });
        batch.install()?;
        outcome.into_inner()
    }
}
