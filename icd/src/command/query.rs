//! Query commands. A query that ends inside a pass becomes available when the draws before it are done.

use std::sync::Arc;

use ash::vk;
use outcode_core::{Counter, Counters};

use super::{Executor, Recorder};
use crate::buffer::Buffer;
use crate::ffi::{Obj, Shared};
use crate::query_pool::{QueryPool, timestamp_ns};
use crate::signals::Signals;

#[derive(Default)]
pub(super) struct Queries {
    active: Vec<Query>,
    /// Each with the number of slots that it takes.
    ended: Vec<(Query, u32)>,
}

struct Query {
    pool: Shared<QueryPool>,
    slot: u32,
    stream: u8,
    /// `None` for a timestamp.
    counters: Option<Arc<Counters>>,
}

impl Queries {
    /// Whether an active query could be all that a draw is for.
    pub fn counts_what_is_drawn(&self) -> bool {
        let mut counted = self.active.iter().flat_map(|query| query.pool.counters(0));
        counted.any(|counter| matches!(counter, Counter::SamplesPassed | Counter::PrimitivesGenerated(_)))
    }

    /// Call this when all draws so far are done.
    pub fn publish(&mut self, signals: &Signals) {
        if self.ended.is_empty() {
            return;
        }
        for (Query { pool, slot, stream, counters }, slot_count) in self.ended.drain(..) {
            match counters {
                Some(counters) => pool.publish(slot, pool.counters(stream).map(|counter| counters.get(counter))),
                None => pool.publish(slot, [timestamp_ns()].into_iter()),
            }
            // Vulkan spec, `queries-operation`: with multiview, the first slot may hold the total and the rest zero.
            (slot + 1..slot + slot_count).for_each(|other| pool.publish(other, [].into_iter()));
        }
        signals.notify();
    }
}

impl Executor {
    fn finish_query(&mut self, query: Query) {
        self.queries.ended.push((query, self.pass_views.unwrap_or(0).count_ones().max(1)));
        if self.pass_views.is_none() {
            self.queries.publish(&self.signals);
        }
    }

    fn pass_on_active_queries(&mut self) {
        let (active, queries) = (&self.queries.active, &mut self.context.state_mut().queries);
        queries.active = active.iter().filter_map(|query| query.counters.clone()).collect();
        let mut counted = active.iter().flat_map(|query| query.pool.counters(0));
        queries.statistics = counted.any(|counter| counter == Counter::FragmentInvocations);
    }
}

pub fn begin(recorder: &mut Recorder, pool: &Obj<QueryPool>, slot: u32, flags: vk::QueryControlFlags) {
    begin_indexed(recorder, pool, slot, flags, 0);
}

/// Every query is precise.
pub fn begin_indexed(recorder: &mut Recorder, pool: &Obj<QueryPool>, slot: u32, _: vk::QueryControlFlags, stream: u32) {
    let (pool, stream) = (pool.share(), stream as u8);
    recorder.record_change(move |executor| {
        executor.queries.active.push(Query { pool: pool.clone(), slot, stream, counters: Some(Arc::default()) });
        executor.pass_on_active_queries();
    });
}

pub fn end(recorder: &mut Recorder, pool: &Obj<QueryPool>, slot: u32) {
    end_indexed(recorder, pool, slot, 0);
}

pub fn end_indexed(recorder: &mut Recorder, pool: &Obj<QueryPool>, slot: u32, _stream: u32) {
    let pool = pool.share();
    recorder.record_change(move |executor| {
        let active = &mut executor.queries.active;
        let position = active.iter().position(|query| Arc::ptr_eq(&query.pool, &pool) && query.slot == slot);
        let query = active.remove(position.expect("VUID-vkCmdEndQuery-None-01923"));
        executor.pass_on_active_queries();
        executor.finish_query(query);
    });
}

/// Both versions, which differ only in how they name stages.
pub fn write_timestamp<Stage>(recorder: &mut Recorder, _: Stage, pool: &Obj<QueryPool>, slot: u32) {
    let pool = pool.share();
    recorder.record_change(move |executor| {
        executor.finish_query(Query { pool: pool.clone(), slot, stream: 0, counters: None });
    });
}

pub fn reset(recorder: &mut Recorder, pool: &Obj<QueryPool>, first: u32, count: u32) {
    let pool = pool.share();
    recorder.record_change(move |_| pool.reset(first..first + count));
}

/// This runs outside a pass, on the only queue, so there is never anything to wait for.
pub fn copy_results(
    recorder: &mut Recorder,
    pool: &Obj<QueryPool>,
    first: u32,
    count: u32,
    buffer: &Obj<Buffer>,
    offset_bytes: u64,
    stride_bytes: u64,
    flags: vk::QueryResultFlags,
) {
    let (pool, destination) = (pool.share(), buffer.tail(offset_bytes));
    recorder.record_change(move |executor| {
        pool.read(first..first + count, stride_bytes, flags, |offset, bytes| {
            executor.write(destination, offset, bytes)
        });
    });
}
