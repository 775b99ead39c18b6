//! Compute dispatches.
//!
//! Workers take runs of workgroups. A workgroup's invocations fill lanes in the order of their local index, so its
//! subgroups are the same at every width.
#![allow(unsafe_code)]

use std::sync::atomic::{AtomicU64, Ordering};

use host::memory::attempt;
use lanes::{Address, Builder, Routine, SUBGROUP_SIZE, Type, Value};
use parking_lot::Mutex;
use spirv_vs::{Environment, Info, Shader, SystemValue};

use crate::bindings::{Resources, Sets, resource_methods};
use crate::counters::{Counter, Queries};
use crate::engine::{Engine, Error};
use crate::invocations::{AlignedWords, Frames, emit_divide, emit_loop, emit_param_u32, emit_where};
use crate::progress::ProgramId;
use crate::variants::{Specialiser, Variants};

/// Far above the advertised limit, and low enough for [`emit_divide`].
const MAX_WORKGROUP_INVOCATIONS: u64 = 1 << 15;
/// A worker takes no more invocations than this at a time, unless one workgroup has more.
const CHUNK_INVOCATIONS: u64 = 1 << 14;
/// What is left makes at least this many chunks for each worker. So they shrink, and all finish at about the same time.
const CHUNKS_PER_WORKER: u64 = 8;
/// If a worker's frames are larger than this, they are not kept for the next dispatch.
const KEPT_FRAME_BYTES: usize = 16 << 20;

/// The address of the dispatch's base, then its count, as six `u32`.
const PARAM_GRID: usize = 2;
const PARAM_SHARED_MEMORY: usize = 3;
/// The first workgroup's x and y from the base, in the low and high half.
const PARAM_FIRST_XY: usize = 4;
const PARAM_FIRST_Z: usize = 5;
const PARAM_WORKGROUPS: usize = 6;
/// Under [`Packing::Suspending`], the local index of the first lane.
const PARAM_FIRST_INDEX: usize = 7;

pub struct ComputeProgram {
    /// What the application calls the pipeline.
    pub name: crate::Name,
    pub id: ProgramId,
    shader: Shader,
    /// In one workgroup.
    invocations: u32,
    routines: Variants<(), Routine>,
}

/// The workers' buffers, kept from one dispatch to the next.
#[derive(Default)]
pub(crate) struct ComputeScratch {
    workers: Vec<Mutex<WorkerScratch>>,
}

#[derive(Default)]
struct WorkerScratch {
    frames: Frames,
    shared_memory: AlignedWords,
}

/// A dispatch's workgroups, and what they read.
pub(crate) struct Dispatch<'a> {
    pub base: [u32; 3],
    pub count: [u32; 3],
    pub sets: &'a Sets,
    pub resources: Resources,
    pub queries: &'a Queries,
}

/// How workgroups lie in vectors. Lanes of one vector run in step, so a barrier among them needs no code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Packing {
    /// Several workgroups in each vector, this many lanes apart.
    Shared { lanes: u32 },
    /// The routine runs a workgroup's vectors one after another.
    Looping,
    /// The routine runs one vector, and suspends at barriers.
    Suspending,
}

impl Packing {
    fn choose(info: &Info, invocations: u32, width: u32) -> Self {
        let lanes = invocations.next_power_of_two().max(if info.has_subgroup_operations { SUBGROUP_SIZE } else { 1 });
        if lanes < width && info.shared_bytes == 0 {
            Self::Shared { lanes }
        } else if info.has_barriers && invocations > width {
            Self::Suspending
        } else {
            Self::Looping
        }
    }
}

impl ComputeProgram {
    pub fn new(shader: Shader) -> Result<Self, Error> {
        let size = shader.info().workgroup_size;
        let invocations = size.iter().fold(1_u64, |product, &extent| product.saturating_mul(extent.into()));
        if !(1..=MAX_WORKGROUP_INVOCATIONS).contains(&invocations) {
            return Err(Error::Link(format!("a workgroup of size {size:?} is empty or too large")));
        }
        Ok(Self {
            name: Default::default(),
            id: ProgramId::next(),
            shader,
            invocations: invocations as u32,
            routines: Variants::default(),
        })
    }

    /// # Safety
    /// Every address that the dispatch reaches is valid.
    pub(crate) unsafe fn run(
        &self,
        engine: &Engine,
        dispatch: &Dispatch<'_>,
        scratch: &mut ComputeScratch,
    ) -> Result<(), Error> {
        let total = dispatch.count.iter().fold(1_u64, |product, &count| product.saturating_mul(count.into()));
        if total == 0 {
            return Ok(());
        }
        let packing = Packing::choose(self.shader.info(), self.invocations, engine.width());
        let build = |specialiser: &mut Specialiser<'_>| self.build(specialiser, packing);
        let routine = self.routines.choose(&(), dispatch.sets, [&self.shader]);
        routine.compile(engine, None, build)?;

        let workers = engine.workers.count();
        scratch.workers.resize_with(workers, Mutex::default);
        let per_vector = if let Packing::Shared { lanes } = packing { engine.width() / lanes } else { 1 };
        let chunk_from = |first: u64| {
            let fair_share = total.saturating_sub(first) / (workers as u64 * CHUNKS_PER_WORKER);
            fair_share.min(CHUNK_INVOCATIONS / u64::from(self.invocations)).max(1).next_multiple_of(per_vector.into())
        };

        let run = Run { program: self, routine: &routine, dispatch, packing, width: engine.width() };
        let next = AtomicU64::new(0);
        let frame_bytes = routine.frame_bytes() * run.vectors();
        let job = |worker: usize| {
            let (scratch, mark) = (&mut *scratch.workers[worker].lock(), &engine.progress.workers[worker]);
            // A worker that gets no frames leaves its share to the others.
            if attempt(|| scratch.frames.make_room(&routine, run.vectors())).is_err() {
                return *scratch = WorkerScratch::default();
            }
            mark.set(self.id, 0);
            while let chunk = chunk_from(next.load(Ordering::Relaxed))
                && let first = next.fetch_add(chunk, Ordering::Relaxed)
                && first < total
                && !engine.is_cancelled()
                // SAFETY: the caller's promise.
                && unsafe { run.workgroups(first, chunk.min(total - first), scratch) }.is_ok()
            {}
            mark.clear();
        };
        if total > chunk_from(0) {
            engine.workers.run(&job)
        } else {
            job(0)
        }
        let has_started = || next.load(Ordering::Relaxed) > 0;
        if !has_started() {
            // The workers may have taken the room from each other.
            scratch.workers.iter().for_each(|scratch| *scratch.lock() = WorkerScratch::default());
            job(0);
        }
        engine.progress.end_round();
        if frame_bytes > KEPT_FRAME_BYTES {
            scratch.workers.clear();
        }
        if !has_started() {
            return Err(Error::OutOfMemory);
        }
        dispatch.queries.add(Counter::ComputeInvocations, total.wrapping_mul(self.invocations.into()));
        engine.check_cancelled()
    }

    fn build(&self, specialiser: &mut Specialiser<'_>, packing: Packing) -> Result<Routine, Error> {
        let engine = specialiser.engine;
        let mut builder = engine.builder();
        let b = &mut builder;
        let (width, invocations) = (b.width(), self.invocations);
        let (zero, lane, size) = (b.u32(0), b.lane_index(), b.u32(invocations));
        let workgroups = emit_param_u32(b, PARAM_WORKGROUPS);
        let mut emit_shader = |b: &mut Builder, workgroup_id, first_index, lane, is_live| {
            let local_index = b.add(first_index, lane);
            let local_id = emit_local_id(b, self.shader.info().workgroup_size, first_index, lane);
            let mut environment =
                ComputeEnvironment { specialiser, packing, invocations, workgroup_id, local_index, local_id };
            emit_where(b, is_live, |b| self.shader.emit(b, &mut environment));
        };
        let emit_is_live = |b: &mut Builder, first_index| {
            let index = b.add(first_index, lane);
            (!invocations.is_multiple_of(width)).then(|| b.ult(index, size))
        };
        match packing {
            Packing::Shared { lanes } => emit_loop(b, zero, workgroups, width / lanes, |b, first| {
                let (workgroup, index) = emit_divide(b, lane, lanes);
                let workgroup = b.add(first, workgroup);
                let (in_run, in_workgroup) = (b.ult(workgroup, workgroups), b.ult(index, size));
                let (id, is_live) = (emit_workgroup_id(b, workgroup), b.and(in_run, in_workgroup));
                emit_shader(b, id, zero, index, Some(is_live));
            }),
            Packing::Looping => emit_loop(b, zero, workgroups, 1, |b, workgroup| {
                let id = emit_workgroup_id(b, workgroup);
                emit_loop(b, zero, size, width, |b, first_index| {
                    let is_live = emit_is_live(b, first_index);
                    emit_shader(b, id, first_index, lane, is_live);
                });
            }),
            Packing::Suspending => {
                let (id, first_index) = (emit_first_workgroup(b), emit_param_u32(b, PARAM_FIRST_INDEX));
                let (id, is_live) = (emit_add_base(b, id), emit_is_live(b, first_index));
                emit_shader(b, id, first_index, lane, is_live);
            }
        }
        engine.compile("compute", builder)
    }
}

struct Run<'a> {
    program: &'a ComputeProgram,
    routine: &'a Routine,
    dispatch: &'a Dispatch<'a>,
    packing: Packing,
    width: u32,
}

impl Run<'_> {
    /// How many are under way at once.
    fn vectors(&self) -> usize {
        if self.packing == Packing::Suspending { self.program.invocations.div_ceil(self.width) as usize } else { 1 }
    }

    /// Runs `count` workgroups, numbered with x changing fastest.
    ///
    /// # Safety
    /// Every address that the dispatch reaches is valid.
    unsafe fn workgroups(&self, first: u64, count: u64, scratch: &mut WorkerScratch) -> Result<(), Error> {
        let Dispatch { base, count: extent, resources, .. } = *self.dispatch;
        let grid = [base, extent];
        let params = |workgroup: u64, count: u64, shared_memory: u64, first_index: u64| {
            let (x, row) = (workgroup % u64::from(extent[0]), workgroup / u64::from(extent[0]));
            let (y, z) = (row % u64::from(extent[1]), row / u64::from(extent[1]));
            let grid = grid.as_ptr() as u64;
            [resources.set_table, resources.push_constants, grid, shared_memory, x | y << 32, z, count, first_index]
        };
        let shared_words = self.program.shader.info().shared_bytes.div_ceil(4) as usize;
        if shared_words == 0 && self.packing != Packing::Suspending {
            // SAFETY: the caller's promise, and `grid` outlives the run.
            return unsafe { scratch.frames.run(self.routine, &params(first, count, 0, 0)) };
        }
        for workgroup in first..first + count {
            let shared_memory = scratch.shared_memory.room(shared_words);
            shared_memory.fill(0);
            let common = params(workgroup, 1, shared_memory.as_mut_ptr() as u64, 0);
            let of_vector = |vector: usize| {
                let mut params = common;
                params[PARAM_FIRST_INDEX] = vector as u64 * u64::from(self.width);
                params
            };
            // SAFETY: as above, and the shared memory has the size that the shader declares.
            unsafe { scratch.frames.run_together(self.routine, self.vectors(), of_vector) }?;
        }
        Ok(())
    }
}

fn emit_grid_word(b: &mut Builder, word: usize) -> Value {
    let grid = b.param(PARAM_GRID);
    b.load(Type::I32, Address::field(grid, 4 * word))
}

fn emit_workgroup_count(b: &mut Builder, axis: usize) -> Value {
    emit_grid_word(b, 3 + axis)
}

fn emit_first_workgroup(b: &mut Builder) -> [Value; 3] {
    let xy = b.param(PARAM_FIRST_XY);
    [b.low_half(xy), b.high_half(xy), emit_param_u32(b, PARAM_FIRST_Z)]
}

fn emit_add_base(b: &mut Builder, id: [Value; 3]) -> [Value; 3] {
    std::array::from_fn(|axis| {
        let base = emit_grid_word(b, axis);
        b.add(base, id[axis])
    })
}

/// The ID of the workgroup that comes `steps` after the run's first.
fn emit_workgroup_id(b: &mut Builder, steps: Value) -> [Value; 3] {
    let mut id = emit_first_workgroup(b);
    let mut carry = steps;
    for (axis, coordinate) in id[..2].iter_mut().enumerate() {
        let (sum, count) = (b.add(*coordinate, carry), emit_workgroup_count(b, axis));
        carry = b.udiv(sum, count);
        let wrapped = b.mul(carry, count);
        *coordinate = b.sub(sum, wrapped);
    }
    id[2] = b.add(id[2], carry);
    emit_add_base(b, id)
}

/// The local ID of index `first_index + lane`, where `first_index` is a uniform multiple of the width. Coordinates
/// that cannot differ within a vector are computed from uniform values, so that addresses come out consecutive.
fn emit_local_id(b: &mut Builder, size: [u32; 3], first_index: Value, lane: Value) -> [Value; 3] {
    let (width, zero, index) = (b.width(), b.u32(0), b.add(first_index, lane));
    if size[1] * size[2] == 1 {
        return [index, zero, zero];
    }
    let (row, x) = if size[0].is_multiple_of(width) {
        let (row, first_x) = emit_divide(b, first_index, size[0]);
        (row, b.add(first_x, lane))
    } else {
        emit_divide(b, index, size[0])
    };
    if size[2] == 1 {
        return [x, row, zero];
    }
    let (z, y) = emit_divide(b, row, size[1]);
    [x, y, z]
}

struct ComputeEnvironment<'a, 'b> {
    specialiser: &'a mut Specialiser<'b>,
    packing: Packing,
    invocations: u32,
    workgroup_id: [Value; 3],
    local_index: Value,
    local_id: [Value; 3],
}

impl Environment for ComputeEnvironment<'_, '_> {
    resource_methods!();

    fn system_value(&mut self, b: &mut Builder, value: SystemValue) -> Value {
        match value {
            SystemValue::LocalInvocationId(axis) => self.local_id[usize::from(axis)],
            SystemValue::LocalInvocationIndex => self.local_index,
            SystemValue::WorkgroupId(axis) => self.workgroup_id[usize::from(axis)],
            SystemValue::NumWorkgroups(axis) => emit_workgroup_count(b, axis.into()),
            SystemValue::SubgroupId => b.shr_imm(self.local_index, SUBGROUP_SIZE.ilog2()),
            SystemValue::NumSubgroups => b.u32(self.invocations.div_ceil(SUBGROUP_SIZE)),
            _ => unreachable!("a compute shader has no {value:?}"),
        }
    }

    fn shared_memory(&mut self, b: &mut Builder) -> Value {
        b.param(PARAM_SHARED_MEMORY)
    }

    fn barrier(&mut self, b: &mut Builder) {
        if self.packing == Packing::Suspending {
            b.suspend();
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use spirv_vs::Stage;

    use super::*;
    use crate::counters::Counters;
    use crate::testing::{engines, glsl};

    const BASE: [u32; 3] = [1, 2, 3];
    const COUNT: [u32; 3] = [7, 3, 2];
    const SIZES: [[u32; 3]; 7] = [[1, 1, 1], [3, 1, 1], [2, 3, 2], [8, 8, 1], [16, 3, 2], [64, 2, 1], [67, 1, 1]];

    fn coordinates(index: u32, size: [u32; 3]) -> [u32; 3] {
        [index % size[0], index / size[0] % size[1], index / (size[0] * size[1])]
    }

    /// `body` adds to `result`, which each invocation must leave as `expected` of its workgroup, index and size says.
    fn check(declarations: &str, body: &str, expected: impl Fn(u32, u32, [u32; 3]) -> u32) {
        for size @ [x, y, z] in SIZES {
            let source = format!(
                "#extension GL_EXT_buffer_reference : require
                #extension GL_KHR_shader_subgroup_arithmetic : require
                layout(local_size_x = {x}, local_size_y = {y}, local_size_z = {z}) in;
                layout(buffer_reference, buffer_reference_align = 4) buffer Results {{ uint values[]; }};
                layout(push_constant) uniform Push {{ Results results; }};
                const uint size = {x} * {y} * {z};
                {declarations}
                void main() {{
                    uvec3 id = gl_WorkGroupID - uvec3(1, 2, 3);
                    uint index = gl_LocalInvocationIndex, result = 0;
                    uint group = id.x + gl_NumWorkGroups.x * (id.y + gl_NumWorkGroups.y * id.z);
                    {body}
                    results.values[group * size + index] += result;
                }}"
            );
            let (invocations, sets) = (x * y * z, Sets::default());
            let total = COUNT.iter().product::<u32>() * invocations;
            let expected: Vec<u32> = (0..total).map(|n| expected(n / invocations, n % invocations, size)).collect();
            for engine in engines(3) {
                let (mut results, counters) = (vec![0; expected.len()], Arc::new(Counters::default()));
                let push_constants = results.as_mut_ptr() as u64;
                let resources = Resources { set_table: 0, push_constants: &raw const push_constants as u64 };
                let queries = Queries { active: [Arc::clone(&counters)].into_iter().collect(), ..Queries::default() };
                let dispatch = Dispatch { base: BASE, count: COUNT, sets: &sets, resources, queries: &queries };
                let program = ComputeProgram::new(glsl(Stage::Compute, &source)).unwrap();
                // SAFETY: the shader touches one result for each invocation.
                unsafe { program.run(&engine, &dispatch, &mut ComputeScratch::default()) }.unwrap();
                assert_eq!(results, expected, "size {size:?} on {} lanes", engine.width());
                assert_eq!(counters.get(Counter::ComputeInvocations), total.into());
            }
        }
    }

    #[test]
    fn each_invocation_runs_once_with_its_own_id() {
        let body = "result = gl_GlobalInvocationID.x | gl_GlobalInvocationID.y << 10 | gl_GlobalInvocationID.z << 20;";
        check("", body, |group, index, size| {
            let (group, local) = (coordinates(group, COUNT), coordinates(index, size));
            (0..3).map(|axis| ((BASE[axis] + group[axis]) * size[axis] + local[axis]) << (10 * axis)).sum()
        });
    }

    #[test]
    fn shared_memory_starts_at_zero_and_barriers_order_it() {
        let body = "for (uint turn = 0; turn < 3; turn++) {
            cells[index] += group + index; barrier(); result += cells[size - 1 - index]; barrier(); }";
        check("shared uint cells[size];", body, |group, index, [x, y, z]| 6 * (group + x * y * z - 1 - index));
    }

    #[test]
    fn a_subgroup_is_eight_consecutive_invocations_of_one_workgroup() {
        check(
            "",
            "result = subgroupAdd(1u) + 10 * gl_SubgroupID + 1000 * gl_SubgroupInvocationID;",
            |_, index, [x, y, z]| (x * y * z - index / 8 * 8).min(8) + 10 * (index / 8) + 1000 * (index % 8),
        );
    }
}
