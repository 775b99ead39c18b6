//! Cutting a draw into batches. With primitive restart on this scans the indices, so that each batch knows where it
//! stands in its strip and which primitive ID it starts at.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use super::indices::Indices;
use super::topology::Topology;

/// Instances of at most this many vertices share a batch, and so share vectors. Larger ones fill their own, and gain
/// more from the instance being uniform.
const MAX_PACKED_INSTANCE_VERTICES: u32 = 96;

/// Never zero, and never the same twice.
pub(crate) fn next_assembly_serial() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(1);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

/// The vertices of one instance of a draw.
#[derive(Clone, Copy, Debug)]
pub(super) struct Source<'a> {
    pub topology: Topology,
    pub indices: Option<Indices<'a>>,
    pub vertex_count: u32,
    pub restart: bool,
}

/// A place between two primitives.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cursor {
    run_start: u32,
    run_end: u32,
    /// The run's primitives that lie behind.
    primitive: u32,
}

impl Source<'_> {
    #[inline]
    fn run_at(&self, run_start: u32) -> Cursor {
        let run_end = match self.indices {
            Some(indices) if self.restart => indices.find_restart(run_start..self.vertex_count),
            _ => self.vertex_count,
        };
        Cursor { run_start, run_end, primitive: 0 }
    }

    /// Moves over up to `limit` primitives, and shows `visit` each run with the primitives taken from it. Gives their
    /// number, and whether the end is known to be reached.
    #[inline]
    pub fn advance(
        &self,
        cursor: &mut Cursor,
        limit: u32,
        mut visit: impl FnMut(Range<u32>, Range<u32>),
    ) -> (u32, bool) {
        let mut taken = 0;
        loop {
            let in_run = self.topology.primitive_count(cursor.run_end - cursor.run_start);
            let count = (in_run - cursor.primitive).min(limit - taken);
            if count != 0 {
                visit(cursor.run_start..cursor.run_end, cursor.primitive..cursor.primitive + count);
                cursor.primitive += count;
                taken += count;
            }
            let is_at_end = cursor.run_end == self.vertex_count && cursor.primitive == in_run;
            if is_at_end || taken == limit {
                return (taken, is_at_end);
            }
            *cursor = self.run_at(cursor.run_end + 1);
        }
    }
}

/// A part of a draw, or several small instances of it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Batch {
    pub(super) start: Cursor,
    /// In each instance.
    pub(super) primitives: u32,
    pub(super) first_primitive_id: u32,
    /// Counted from the draw's first.
    pub(super) first_instance: u32,
    pub(super) instances: u32,
    /// See [`Front::split`](super::Front::split).
    pub(super) assembly_serial: u64,
    weight: u32,
}

impl Batch {
    /// About how many plain primitives take as long, for sharing work out.
    pub fn weight(&self) -> u32 {
        self.weight
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct BatchSize {
    pub primitives: u32,
    /// About how many plain primitives take as long as each of these, with all that the later stages make of it.
    pub weight: u32,
}

/// The batches of one draw, in order, made as they are asked for.
pub(crate) struct Batches {
    source: Source<'static>,
    size: BatchSize,
    assembly_serial: u64,
    instance_count: u32,
    instance_start: Cursor,
    instance: u32,
    cursor: Cursor,
    primitive_id: u32,
}

impl Batches {
    #[inline]
    pub(super) fn new(source: Source<'static>, size: BatchSize, instance_count: u32, assembly_serial: u64) -> Self {
        let cursor = source.run_at(0);
        Self {
            source,
            size,
            assembly_serial,
            instance_count,
            instance_start: cursor,
            instance: 0,
            cursor,
            primitive_id: 0,
        }
    }
}

impl Iterator for Batches {
    type Item = Batch;

    #[inline]
    fn next(&mut self) -> Option<Batch> {
        while self.instance < self.instance_count {
            let (start, first_primitive_id, first_instance) = (self.cursor, self.primitive_id, self.instance);
            let (primitives, is_at_end) = self.source.advance(&mut self.cursor, self.size.primitives, |_, _| ());
            let is_whole_instance = is_at_end && first_primitive_id == 0;
            if is_whole_instance && primitives == 0 {
                return None;
            }
            let remaining = self.instance_count - self.instance;
            let packs = is_whole_instance && remaining > 1 && self.source.vertex_count <= MAX_PACKED_INSTANCE_VERTICES;
            let instances = if packs { remaining.min(self.size.primitives / primitives) } else { 1 };
            self.primitive_id += primitives;
            if is_at_end {
                (self.cursor, self.primitive_id) = (self.instance_start, 0);
                self.instance += instances;
            }
            if primitives != 0 {
                let (assembly_serial, weight) = (self.assembly_serial, primitives * instances * self.size.weight);
                return Some(Batch {
                    start,
                    primitives,
                    first_primitive_id,
                    first_instance,
                    instances,
                    assembly_serial,
                    weight,
                });
            }
        }
        None
    }
}
