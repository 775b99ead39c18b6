//! Before a wave: the routines that its states still lack.

use std::sync::Arc;

use lanes::CodeBatch;

use super::{Backlog, Prepared};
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
        let compile = |&((is_front, _), state): &(_, &Arc<Prepared>), batch: Option<&Arc<CodeBatch>>| {
            if is_front {
                state.front.compile(&self.engine, batch)
            } else {
                state.pixel.compile(&self.engine, &state.program, batch)
            }
        };
        // Whatever fails here is tried again below, one at a time, when there is the most memory for it.
        let batch = Arc::<CodeBatch>::default();
        self.engine.workers.for_each(pending.len(), |_, index| _ = compile(&pending[index], Some(&batch)));
        let _ = batch.install();
        pending.iter().try_for_each(|variant| compile(variant, None))
    }
}
