//! Query pools and the commands that use them.

use std::rc::Rc;

use ash::vk;

use crate::commands::record;
use crate::error::During;
use crate::owned::Owned;
use crate::{Buffer, Gpu, Recorder, Result};

const RESULT_FLAGS: vk::QueryResultFlags =
    vk::QueryResultFlags::from_raw(vk::QueryResultFlags::TYPE_64.as_raw() | vk::QueryResultFlags::WAIT.as_raw());

/// Queries of one type. Clones share them.
#[derive(Clone)]
pub struct QueryPool {
    owned: Rc<Owned<vk::QueryPool>>,
    count: u32,
    values_per_query: usize,
}

impl Gpu {
    /// `count` queries, already reset.
    pub fn query_pool(&self, query_type: vk::QueryType, count: u32) -> Result<QueryPool> {
        let values = if query_type == vk::QueryType::TRANSFORM_FEEDBACK_STREAM_EXT { 2 } else { 1 };
        self.create_query_pool(&vk::QueryPoolCreateInfo::default().query_type(query_type).query_count(count), values)
    }

    /// `count` pipeline statistics queries, already reset. Each gives its counters in the order of their bits.
    pub fn statistics_pool(&self, counters: vk::QueryPipelineStatisticFlags, count: u32) -> Result<QueryPool> {
        let info = vk::QueryPoolCreateInfo::default()
            .query_type(vk::QueryType::PIPELINE_STATISTICS)
            .query_count(count)
            .pipeline_statistics(counters);
        self.create_query_pool(&info, counters.as_raw().count_ones() as usize)
    }

    fn create_query_pool(&self, info: &vk::QueryPoolCreateInfo<'_>, values_per_query: usize) -> Result<QueryPool> {
        // SAFETY: the create info outlives the call.
        let handle = unsafe { self.device().create_query_pool(info, None) }.during("vkCreateQueryPool")?;
        let owned = Owned::new(self, handle, ash::Device::destroy_query_pool, vec![]);
        let pool = QueryPool { owned, count: info.query_count, values_per_query };
        self.run(|cmd| _ = cmd.reset_queries(&pool))?;
        Ok(pool)
    }
}

impl QueryPool {
    /// The raw handle.
    pub fn raw(&self) -> vk::QueryPool {
        self.owned.handle
    }

    /// Waits for all the queries, and returns their values one query after another.
    pub fn results(&self) -> Result<Vec<u64>> {
        let device = self.owned.gpu.device();
        let mut values = vec![0u64; self.count as usize * self.values_per_query];
        let (size, data) = (size_of_val(values.as_slice()), values.as_mut_ptr().cast());
        let get_results = device.fp_v1_0().get_query_pool_results;
        // SAFETY: `values` has room for every value of every query.
        unsafe {
            get_results(device.handle(), self.raw(), 0, self.count, size, data, self.stride_bytes(), RESULT_FLAGS)
        }
        .result_with_success(values)
        .during("vkGetQueryPoolResults")
    }

    fn stride_bytes(&self) -> u64 {
        (self.values_per_query * size_of::<u64>()) as u64
    }
}

impl Recorder {
    /// Resets all of a pool's queries.
    pub fn reset_queries(&mut self, pool: &QueryPool) -> &mut Self {
        record!(self, [pool.owned], cmd_reset_query_pool(pool.raw(), 0, pool.count))
    }

    /// Starts a query.
    pub fn begin_query(&mut self, pool: &QueryPool, query: u32, flags: vk::QueryControlFlags) -> &mut Self {
        record!(self, [pool.owned], cmd_begin_query(pool.raw(), query, flags))
    }

    /// Ends a query.
    pub fn end_query(&mut self, pool: &QueryPool, query: u32) -> &mut Self {
        record!(self, [pool.owned], cmd_end_query(pool.raw(), query))
    }

    /// Writes the time at which all earlier commands have finished.
    pub fn write_timestamp(&mut self, pool: &QueryPool, query: u32) -> &mut Self {
        record!(self, [pool.owned], cmd_write_timestamp(vk::PipelineStageFlags::BOTTOM_OF_PIPE, pool.raw(), query))
    }

    /// Copies what [`QueryPool::results`] would return.
    pub fn copy_query_results(&mut self, pool: &QueryPool, to: &Buffer) -> &mut Self {
        let (count, stride) = (pool.count, pool.stride_bytes());
        record!(
            self,
            [pool.owned, to.owned],
            cmd_copy_query_pool_results(pool.raw(), 0, count, to.raw(), 0, stride, RESULT_FLAGS)
        )
    }
}
