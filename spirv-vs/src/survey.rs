//! The trial emit, which finds a shader's faults and learns what it uses.
//!
//! Its environment gives values of which nothing is known. A real one can only make more values constant, so a real
//! emit touches a subset of what the trial did. For that to hold, no error may depend on what the builder folds.

use lanes::{Address, Builder, Memory, SUBGROUP_SIZE, Type, Value};
use rustc_hash::FxHashMap;
use texel::RoutineCache;

use crate::error::Result;
use crate::module::{Id, Module};
use crate::{Environment, Info, InterpolationPoint, Layout, Slot, SystemValue, emit};

/// What is ever stored in a variable.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Contents {
    #[default]
    Unwritten,
    /// Only this constant, as a whole.
    Constant(Id),
    Varied,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct VariableUse {
    pub contents: Contents,
    pub indexed_at_run_time: bool,
}

#[derive(Debug, Default)]
pub(crate) struct Survey {
    pub info: Info,
    pub uniform_buffers: Vec<crate::UniformBuffer>,
    /// The private and output variables that are used, which are set up before the first instruction.
    pub globals: Vec<Id>,
    /// The function and private variables that are indexed at run time or are large.
    pub variables: FxHashMap<Id, VariableUse>,
    /// Whether holding its arrays in IR variables could make too many values meet at joins.
    pub arrays_stay_in_memory: bool,
    /// Bit `n` tells whether an image or sampler comes from set `n`.
    pub handle_sets: u32,
    /// The arrays of buffers whose own address a variable pointer may hold.
    pub choosable_arrays: Vec<Id>,
    /// Whether it has barriers or atomics, through which it could see another invocation's stores.
    pub synchronizes: bool,
    /// Whether invocations can be terminated.
    pub leaves_early: bool,
}

impl Survey {
    pub fn take(module: &Module, layout: &Layout) -> Result<Self> {
        let mut survey = emit::entry_point(module, layout, None, &mut Builder::new(SUBGROUP_SIZE), &mut Unknown)?;
        for words in [&mut survey.info.inputs, &mut survey.info.outputs] {
            // Of two variables that share a word, the captured one is kept.
            words.sort_by_key(|word| (word.slot, word.xfb.is_none()));
            words.dedup_by_key(|word| word.slot);
        }
        survey.info.descriptor_keys.sort_unstable();
        survey.info.descriptor_keys.dedup();
        Ok(survey)
    }
}

/// A value that the builder cannot fold, or merge with another.
pub(crate) fn unknown(b: &mut Builder, ty: Type) -> Value {
    let base = b.param(0);
    b.load(ty, Address::new(Memory::Shared, base))
}

struct Unknown;

impl Environment for Unknown {
    fn descriptor_set(&mut self, b: &mut Builder, set: u32) -> Value {
        let base = b.param(1);
        b.load(Type::I64, Address::field(base, set as usize * size_of::<u64>()))
    }

    fn dynamic_offsets(&mut self, b: &mut Builder, set: u32) -> Value {
        self.descriptor_set(b, set + Layout::MAX_SETS as u32)
    }

    fn push_constants(&mut self, b: &mut Builder) -> Value {
        b.param(2)
    }

    fn descriptor_key(&mut self, _: u32, _: u32) -> Option<u64> {
        None
    }

    fn image_routines(&self) -> &RoutineCache {
        unreachable!("the survey checks image operations without emitting them")
    }

    fn system_value(&mut self, b: &mut Builder, value: SystemValue) -> Value {
        let word = unknown(b, Type::I32);
        if matches!(value, SystemValue::FrontFacing | SystemValue::HelperInvocation) {
            let zero = b.u32(0);
            return b.ne(word, zero);
        }
        word
    }

    fn input(&mut self, b: &mut Builder, _: Slot, _: Option<Value>) -> Value {
        unknown(b, Type::I32)
    }

    fn set_output(&mut self, _: &mut Builder, _: Slot, _: Option<Value>, _: Value) {}

    fn output(&mut self, b: &mut Builder, _: Slot, _: Option<Value>) -> Value {
        unknown(b, Type::I32)
    }

    fn emit_vertex(&mut self, _: &mut Builder, _: u32) {}

    fn end_primitive(&mut self, _: &mut Builder, _: u32) {}

    fn interpolate(&mut self, b: &mut Builder, _: Slot, _: InterpolationPoint) -> Value {
        unknown(b, Type::I32)
    }

    fn demote(&mut self, _: &mut Builder) {}

    fn attachment_coordinates(&mut self, b: &mut Builder) -> [Value; 3] {
        [(); 3].map(|()| unknown(b, Type::I32))
    }

    fn shared_memory(&mut self, b: &mut Builder) -> Value {
        b.param(3)
    }

    fn barrier(&mut self, _: &mut Builder) {}
}
