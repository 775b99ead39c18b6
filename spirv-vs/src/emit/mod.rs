//! Lowers a module to `lanes`, in one walk over the steps of its functions.
//!
//! The same walk serves the survey and real emits. Operands are checked before the builder sees them, so a malformed
//! module gives an error and never a malformed program.

mod atomics;
mod clock;
mod composites;
mod control;
mod conversions;
mod descriptors;
mod floats;
mod geometric;
mod glsl;
mod images;
mod integers;
mod interface;
mod memory;
mod packing;
mod pointers;
mod ports;
mod stages;
mod subgroups;
mod values;
mod variables;

use std::rc::Rc;

use lanes::{Builder, Label, Value, Var};
use rustc_hash::{FxHashMap, FxHashSet};
use spirv::Op;

use crate::error::{Result, malformed, require, unsupported};
use crate::module::{Definition, Id, Instruction, Module};
use crate::survey::Survey;
use crate::{Environment, InterfaceWord, Layout, Stage, limits};
use pointers::Pointer;
use values::Entry;
use variables::Variable;

struct Emitter<'a> {
    module: &'a Module,
    layout: &'a Layout,
    b: &'a mut Builder,
    environment: &'a mut dyn Environment,
    /// What the survey found, or `None` during the survey.
    known: Option<&'a Survey>,
    found: Survey,
    /// Scalar operations so far, including those that the builder folded away.
    work: usize,

    /// What each id stands for. Calls never recurse, so each inlined copy of a function overwrites the last.
    entries: Vec<Entry>,
    cells: Vec<Value>,
    pointers: Vec<Pointer>,
    /// The variables that carry escaping values. A constant needs none.
    carriers: Vec<Option<Var>>,
    /// The serial numbers of the open constructs, from the outermost.
    scopes: Vec<u32>,
    scope_count: u32,
    /// The functions that are being inlined, from the outermost.
    callees: Vec<Id>,
    /// How many branches, and starts and ends of constructs, there have been.
    control_steps: usize,
    /// The block around the whole shader, if anything leaves it.
    exit: Option<Label>,

    variables: Vec<Rc<Variable>>,
    /// The variables that are made only once: globals, and those in scratch memory.
    variable_indices: FxHashMap<Id, u32>,
    private_cells: usize,
    /// The outputs that wait in variables until they are handed over, and how often that has been done.
    held_outputs: Vec<Rc<Variable>>,
    flushes: usize,
    /// What the survey has listed as inputs, and as outputs.
    noted_words: [FxHashSet<InterfaceWord>; 2],
    workgroup_offsets: FxHashMap<Id, u32>,
    /// The input attachment behind each constant handle.
    attachment_indices: FxHashMap<u64, u32>,
    /// How often a variable pointer has chosen among the arrays of buffers, not all of which the survey knows by then.
    choices_entered: usize,
    uses_images: bool,
}

/// Emits the entry point. Without `known` this is the survey, and its findings are the result.
pub(crate) fn entry_point(
    module: &Module,
    layout: &Layout,
    known: Option<&Survey>,
    b: &mut Builder,
    environment: &mut dyn Environment,
) -> Result<Survey> {
    let mut emitter = Emitter {
        module,
        layout,
        b,
        environment,
        known,
        found: Survey { info: module.declared.clone(), ..Survey::default() },
        work: 0,
        entries: vec![Entry::default(); module.id_bound()],
        cells: Vec::with_capacity(module.words.len() / 2),
        pointers: Vec::with_capacity(module.words.len() / 16),
        carriers: Vec::new(),
        scopes: vec![0],
        scope_count: 0,
        callees: Vec::new(),
        control_steps: 0,
        exit: None,
        variables: Vec::new(),
        variable_indices: FxHashMap::default(),
        private_cells: 0,
        held_outputs: Vec::new(),
        flushes: 0,
        noted_words: Default::default(),
        workgroup_offsets: FxHashMap::default(),
        attachment_indices: FxHashMap::default(),
        choices_entered: 0,
        uses_images: false,
    };
    emitter.set_up_variables()?;
    emitter.run_entry_point()?;
    if !matches!(module.stage, Stage::Geometry | Stage::TessellationControl) {
        emitter.flush_outputs(None);
    }
    require(!emitter.uses_images || emitter.found.handle_sets != 0, "an image comes from no descriptor")?;
    if emitter.is_survey() {
        emitter.check_totals()?;
    }
    Ok(emitter.found)
}

impl Emitter<'_> {
    fn is_survey(&self) -> bool {
        self.known.is_none()
    }

    /// The limits that only the whole shader shows.
    fn check_totals(&mut self) -> Result<()> {
        self.count_flushes();
        self.work += self.choices_entered * self.found.choosable_arrays.len();
        self.check_size()?;
        let most_merges = limits::MERGES.most as usize;
        // The survey keeps all arrays in memory, so their merges are not in its count.
        self.found.arrays_stay_in_memory = self.private_cells.saturating_mul(self.control_steps) > most_merges;
        if self.b.merges_exceed(most_merges) { Err(limits::MERGES.passed()) } else { Ok(()) }
    }

    fn require_stage(&self, stage: Stage) -> Result<()> {
        require(self.module.stage == stage, "the instruction is not allowed in this stage")
    }

    /// Any instruction but those of control flow.
    #[rustfmt::skip]
    #[inline(never)]
    fn instruction(&mut self, inst: Instruction<'_>) -> Result<()> {
        use Op::*;
        match inst.op {
            Nop | Line | NoLine | Undef | SelectionMerge | LoopMerge => Ok(()),
            Variable => self.function_variable(inst),
            Load | Store | CopyMemory => self.transfer(inst),
            AccessChain | InBoundsAccessChain | PtrAccessChain | InBoundsPtrAccessChain => self.access_chain(inst),
            PtrEqual | PtrNotEqual | PtrDiff => self.compare_pointers(inst),
            ArrayLength => self.array_length(inst),
            CopyObject | CopyLogical | CompositeConstruct | CompositeExtract | CompositeInsert | VectorShuffle
            | VectorExtractDynamic | VectorInsertDynamic | Select | Transpose | SampledImage | Image => {
                self.composite(inst)
            }
            FNegate | FAdd | FSub | FMul | FDiv | FRem | FMod | VectorTimesScalar | MatrixTimesScalar | IsNan | IsInf
            | FOrdEqual | FOrdNotEqual | FOrdLessThan | FOrdGreaterThan | FOrdLessThanEqual | FOrdGreaterThanEqual
            | FUnordEqual | FUnordNotEqual | FUnordLessThan | FUnordGreaterThan | FUnordLessThanEqual
            | FUnordGreaterThanEqual => self.float_operation(inst),
            Dot | VectorTimesMatrix | MatrixTimesVector | MatrixTimesMatrix | OuterProduct => self.product(inst),
            SNegate | Not | IAdd | ISub | IMul | UDiv | SDiv | UMod | SRem | SMod | BitwiseOr | BitwiseXor | BitwiseAnd
            | IEqual | INotEqual | UGreaterThan | SGreaterThan | UGreaterThanEqual | SGreaterThanEqual | ULessThan
            | SLessThan | ULessThanEqual | SLessThanEqual | BitCount | BitReverse => self.integer_operation(inst),
            ShiftRightLogical | ShiftRightArithmetic | ShiftLeftLogical => self.shift(inst),
            BitFieldInsert | BitFieldSExtract | BitFieldUExtract => self.bit_field(inst),
            IAddCarry | ISubBorrow | UMulExtended | SMulExtended => self.extended_arithmetic(inst),
            SDot | UDot | SUDot | SDotAccSat | UDotAccSat | SUDotAccSat => self.integer_dot(inst),
            LogicalEqual | LogicalNotEqual | LogicalOr | LogicalAnd | LogicalNot | Any | All => self.logical(inst),
            ConvertFToU | ConvertFToS | ConvertSToF | ConvertUToF | UConvert | SConvert | FConvert | QuantizeToF16 => {
                self.convert(inst)
            }
            Bitcast | ConvertPtrToU | ConvertUToPtr => self.bitcast(inst),
            ExtInst | ExtInstWithForwardRefsKHR => match self.module.definition(inst.word(2)?) {
                Definition::GlslInstructions => self.glsl(inst),
                Definition::IgnoredInstructions => Ok(()),
                _ => Err(malformed("an id is not an instruction set")),
            },
            ImageSampleImplicitLod | ImageSampleExplicitLod | ImageSampleDrefImplicitLod | ImageSampleDrefExplicitLod
            | ImageSampleProjImplicitLod | ImageSampleProjExplicitLod | ImageSampleProjDrefImplicitLod
            | ImageSampleProjDrefExplicitLod | ImageFetch | ImageGather | ImageDrefGather | ImageRead | ImageQuerySizeLod
            | ImageQuerySize | ImageQueryLod | ImageQueryLevels | ImageQuerySamples => self.image_value(inst),
            ImageWrite => self.image_write(inst),
            ImageTexelPointer => self.texel_pointer(inst),
            AtomicLoad | AtomicStore | AtomicExchange | AtomicCompareExchange | AtomicIIncrement | AtomicIDecrement
            | AtomicIAdd | AtomicISub | AtomicSMin | AtomicUMin | AtomicSMax | AtomicUMax | AtomicAnd | AtomicOr
            | AtomicXor | AtomicFAddEXT => self.atomic(inst),
            ReadClockKHR => self.read_clock(inst),
            ControlBarrier | MemoryBarrier => self.barrier(inst),
            DPdx | DPdy | Fwidth | DPdxFine | DPdyFine | FwidthFine | DPdxCoarse | DPdyCoarse | FwidthCoarse => {
                self.derivative(inst)
            }
            DemoteToHelperInvocation => self.demote(),
            IsHelperInvocationEXT => self.is_helper(inst),
            EmitVertex | EndPrimitive | EmitStreamVertex | EndStreamPrimitive => self.geometry_output(inst),
            SubgroupBallotKHR | SubgroupFirstInvocationKHR | SubgroupAllKHR | SubgroupAnyKHR | SubgroupAllEqualKHR
            | SubgroupReadInvocationKHR | GroupNonUniformRotateKHR => self.subgroup(inst),
            op if (GroupNonUniformElect as u32..=GroupNonUniformQuadSwap as u32).contains(&(op as u32)) => {
                self.subgroup(inst)
            }
            other => Err(unsupported("instruction", other)),
        }
    }
}
