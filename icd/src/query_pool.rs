//! `VkQueryPool`, and the clock behind timestamps.

use std::ffi::c_void;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use ash::prelude::VkResult;
use ash::vk::{self, QueryResultFlags, QueryType, TimeDomainKHR};
use outcode_core::Counter;
use rustix::time::{ClockId, clock_gettime};

use crate::device::Device;
use crate::ffi::{Allocator, Array, Obj, Out, Valid, object};
use crate::heap::try_filled;
use crate::physical_device::PhysicalDevice;
use crate::report::refuse;
use crate::signals::FOREVER;

/// In the order of the bits of `VkQueryPipelineStatisticFlagBits`.
const STATISTICS: [Counter; 11] = [
    Counter::InputVertices,
    Counter::InputPrimitives,
    Counter::VertexInvocations,
    Counter::GeometryInvocations,
    Counter::GeometryPrimitives,
    Counter::ClippingInvocations,
    Counter::ClippingPrimitives,
    Counter::FragmentInvocations,
    Counter::TessellationPatches,
    Counter::TessellationEvaluationInvocations,
    Counter::ComputeInvocations,
];

pub struct QueryPool {
    /// What a query on the first vertex stream counts. Timestamps count nothing.
    counters: Vec<Counter>,
    values: Vec<AtomicU64>,
    available: Vec<AtomicBool>,
}
object!(QueryPool, vk::QueryPool);

impl QueryPool {
    pub fn counters(&self, stream: u8) -> impl Iterator<Item = Counter> {
        self.counters.iter().map(move |&counter| match counter {
            Counter::PrimitivesGenerated(_) => Counter::PrimitivesGenerated(stream),
            Counter::XfbPrimitivesNeeded(_) => Counter::XfbPrimitivesNeeded(stream),
            Counter::XfbPrimitivesWritten(_) => Counter::XfbPrimitivesWritten(stream),
            other => other,
        })
    }

    fn values(&self, query: u32) -> &[AtomicU64] {
        let count = self.counters.len().max(1);
        &self.values[query as usize * count..][..count]
    }

    fn is_available(&self, query: u32) -> bool {
        self.available[query as usize].load(Ordering::Acquire)
    }

    /// Makes a query available. Values that are not given are zero.
    pub fn publish(&self, query: u32, mut values: impl Iterator<Item = u64>) {
        for slot in self.values(query) {
            slot.store(values.next().unwrap_or(0), Ordering::Relaxed);
        }
        self.available[query as usize].store(true, Ordering::Release);
    }

    pub fn reset(&self, queries: Range<u32>) {
        for query in queries {
            self.available[query as usize].store(false, Ordering::Release);
        }
    }

    /// Gives `write` each result with its offset, and tells whether all the queries were available.
    pub fn read(
        &self,
        queries: Range<u32>,
        stride_bytes: u64,
        flags: QueryResultFlags,
        mut write: impl FnMut(u64, &[u8]),
    ) -> bool {
        let value_bytes = if flags.contains(QueryResultFlags::TYPE_64) { 8 } else { 4 };
        let mut all_available = true;
        for (row, query) in queries.enumerate() {
            let mut write_value = |column: usize, value: u64| {
                let offset = (row as u64).saturating_mul(stride_bytes).saturating_add((column * value_bytes) as u64);
                write(offset, &value.to_le_bytes()[..value_bytes]);
            };
            let (is_available, values) = (self.is_available(query), self.values(query));
            if is_available || flags.contains(QueryResultFlags::PARTIAL) {
                for (column, value) in values.iter().enumerate() {
                    write_value(column, if is_available { value.load(Ordering::Relaxed) } else { 0 });
                }
            }
            if flags.contains(QueryResultFlags::WITH_AVAILABILITY) {
                write_value(values.len(), is_available.into());
            }
            all_available &= is_available;
        }
        all_available
    }
}

pub fn create(
    _: &Obj<Device>,
    info: &Valid<vk::QueryPoolCreateInfo>,
    _: Allocator,
    out: Out<vk::QueryPool>,
) -> VkResult<()> {
    let counters = match info.query_type {
        QueryType::OCCLUSION => vec![Counter::SamplesPassed],
        QueryType::TIMESTAMP => Vec::new(),
        QueryType::PIPELINE_STATISTICS => {
            let is_asked = |bit: &usize| info.pipeline_statistics.as_raw() >> bit & 1 != 0;
            (0..STATISTICS.len()).filter(is_asked).map(|bit| STATISTICS[bit]).collect()
        }
        QueryType::TRANSFORM_FEEDBACK_STREAM_EXT => {
            vec![Counter::XfbPrimitivesWritten(0), Counter::XfbPrimitivesNeeded(0)]
        }
        QueryType::PRIMITIVES_GENERATED_EXT => vec![Counter::PrimitivesGenerated(0)],
        other => {
            let reason = format!("query type {other:?} is not supported");
            return Err(refuse(vk::Result::ERROR_FEATURE_NOT_PRESENT, reason));
        }
    };
    let count = info.query_count as usize;
    let values = try_filled(count * counters.len().max(1))?;
    out.write(Obj::create(QueryPool { counters, values, available: try_filled(count)? }));
    Ok(())
}

pub fn reset(_: &Obj<Device>, pool: &Obj<QueryPool>, first: u32, count: u32) {
    pool.reset(first..first + count);
}

pub fn get_results(
    device: &Obj<Device>,
    pool: &Obj<QueryPool>,
    first: u32,
    count: u32,
    size_bytes: usize,
    out: Out<c_void>,
    stride_bytes: u64,
    flags: QueryResultFlags,
) -> VkResult<vk::Result> {
    let queries = first..first + count;
    device.signals.check_not_lost()?;
    if flags.contains(QueryResultFlags::WAIT) {
        device.signals.wait_until(FOREVER, || queries.clone().all(|query| pool.is_available(query)))?;
    }
    let all_available = pool.read(queries, stride_bytes, flags, |offset, bytes| {
        if offset.saturating_add(bytes.len() as u64) <= size_bytes as u64 {
            out.write_bytes(offset as usize, bytes);
        }
    });
    Ok(if all_available { vk::Result::SUCCESS } else { vk::Result::NOT_READY })
}

fn clock_ns(clock: ClockId) -> u64 {
    let time = clock_gettime(clock);
    time.tv_sec as u64 * 1_000_000_000 + time.tv_nsec as u64
}

/// The device's clock is the host's monotonic one.
pub fn timestamp_ns() -> u64 {
    clock_ns(ClockId::Monotonic)
}

pub fn get_time_domains(_: &Obj<PhysicalDevice>, count: &mut Valid<u32>, out: Out<TimeDomainKHR>) -> vk::Result {
    out.enumerate(count, &[TimeDomainKHR::DEVICE, TimeDomainKHR::CLOCK_MONOTONIC, TimeDomainKHR::CLOCK_MONOTONIC_RAW])
}

pub fn get_calibrated_timestamps(
    _: &Obj<Device>,
    count: u32,
    infos: Array<vk::CalibratedTimestampInfoKHR>,
    timestamps: Out<u64>,
    max_deviation: Out<u64>,
) -> vk::Result {
    let (monotonic, raw) = (timestamp_ns(), clock_ns(ClockId::MonotonicRaw));
    max_deviation.write(timestamp_ns() - monotonic + 1);
    for (index, info) in infos.values(count).iter().enumerate() {
        timestamps
            .write_at(index, if info.time_domain == TimeDomainKHR::CLOCK_MONOTONIC_RAW { raw } else { monotonic });
    }
    vk::Result::SUCCESS
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_unavailable_query_writes_only_its_availability() {
        let (values, available) = (try_filled(2).unwrap(), try_filled(2).unwrap());
        let pool = QueryPool { counters: vec![Counter::SamplesPassed], values, available };
        pool.publish(1, [7].into_iter());
        let mut writes = Vec::new();
        let record = |offset, bytes: &[u8]| writes.push((offset, bytes.len(), bytes[0]));
        assert!(!pool.read(0..2, 16, QueryResultFlags::WITH_AVAILABILITY, record));
        assert_eq!(writes, [(4, 4, 0), (16, 4, 7), (20, 4, 1)]);
    }
}
