//! A parsed module: dense tables by id, and the structure of each function that one entry point can reach.

mod constants;
mod decorations;
mod features;
mod function;
mod graph;
mod instruction;
mod modes;
mod structure;
mod types;

use std::sync::atomic::{AtomicUsize, Ordering};

use rustc_hash::FxHashMap;
use spirv::{AddressingModel, ExecutionModel, Op, StorageClass};

pub(crate) use constants::UNDEFINED_COMPONENT;
pub(crate) use decorations::Decorated;
use decorations::Decorations;
pub(crate) use function::Function;
pub(crate) use instruction::Instruction;
pub(crate) use structure::{Condition, Step, Target};
pub(crate) use types::{Cell, Cells, Image, MatrixLayout, Shape, Type};

use crate::error::{Error, Result, decode, malformed, require, unsupported};
use crate::limits::Depths;
use crate::{Info, Specialization, Stage, limits};

pub(crate) type Id = u32;

const HEADER_WORDS: usize = 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Definition {
    Missing,
    Type(u32),
    Constant {
        ty: Id,
        start: u32,
    },
    /// A null or undefined constant.
    Null {
        ty: Id,
    },
    /// A variable outside any function. The initialiser is zero if there is none.
    Global {
        ty: Id,
        initializer: Id,
    },
    Function(u32),
    /// The index of a block within its function.
    Block(u32),
    /// The result of an instruction in a function. It escapes if it is used outside the IR construct that makes it.
    Local {
        ty: Id,
        escapes: bool,
    },
    GlslInstructions,
    IgnoredInstructions,
}

#[derive(Debug)]
pub(crate) struct Module {
    pub words: Vec<u32>,
    pub stage: Stage,
    pub entry_point: Id,
    /// The variables that the entry point lists.
    pub interface: Vec<Id>,
    /// What the execution modes say.
    pub declared: Info,
    /// Whether transform feedback decorations count.
    pub captures: bool,
    /// Whether workgroup variables are blocks, which have explicit layouts and share one address.
    pub workgroup_blocks: bool,
    /// Only a module that says so may have pointers that are not checked.
    declares_addresses: bool,
    pub decorations: Decorations,
    pub depths: &'static Depths,
    /// How many parts of types and constants have been looked at, until the survey is over. A few instructions can
    /// describe a huge type, and then every instruction that names it may have to walk it.
    visits: Option<AtomicUsize>,
    definitions: Vec<Definition>,
    types: Vec<Type>,
    constants: Vec<u64>,
    functions: Vec<Function>,
    /// The `WorkgroupSize` built-in, which overrides the execution modes.
    workgroup_size: Option<[u32; 3]>,
}

fn execution_model(stage: Stage) -> ExecutionModel {
    match stage {
        Stage::Vertex => ExecutionModel::Vertex,
        Stage::TessellationControl => ExecutionModel::TessellationControl,
        Stage::TessellationEvaluation => ExecutionModel::TessellationEvaluation,
        Stage::Geometry => ExecutionModel::Geometry,
        Stage::Fragment => ExecutionModel::Fragment,
        Stage::Compute => ExecutionModel::GLCompute,
    }
}

/// Checks the header, and gives the words in this machine's byte order.
fn native_words(words: &[u32]) -> Result<Vec<u32>> {
    require(words.len() >= HEADER_WORDS, "the module is shorter than a header")?;
    limits::MODULE_WORDS.check(words.len())?;
    let words: Vec<u32> =
        if words[0] == spirv::MAGIC_NUMBER { words.to_vec() } else { words.iter().map(|w| w.swap_bytes()).collect() };
    require(words[0] == spirv::MAGIC_NUMBER, "the magic number is wrong")?;
    let [_, major, minor, _] = words[1].to_be_bytes();
    if major != 1 || minor > 6 {
        return Err(unsupported("version", format_args!("{major}.{minor}")));
    }
    limits::ID_BOUND.check(words[3])?;
    Ok(words)
}

impl Module {
    pub fn parse(
        words: &[u32],
        stage: Stage,
        name: &str,
        constants: &[Specialization],
        depths: &'static Depths,
    ) -> Result<Self> {
        let words = native_words(words)?;
        // The first entry for an id counts.
        let constants = &constants.iter().rev().map(|constant| (constant.id, constant.bits)).collect();
        let mut module = Self {
            words: Vec::new(),
            stage,
            entry_point: 0,
            interface: Vec::new(),
            declared: Info { invocations: 1, ..Info::default() },
            captures: false,
            workgroup_blocks: false,
            declares_addresses: false,
            decorations: Decorations::default(),
            depths,
            visits: Some(AtomicUsize::new(0)),
            definitions: vec![Definition::Missing; words[3] as usize],
            types: Vec::new(),
            constants: Vec::new(),
            functions: Vec::new(),
            workgroup_size: None,
        };
        let mut modes = Vec::new();
        let mut rest = &words[HEADER_WORDS..];
        while !rest.is_empty() {
            let inst = Instruction::take(&mut rest)?;
            match inst.op {
                Op::ExecutionMode | Op::ExecutionModeId => {
                    modes.push(inst);
                    Ok(())
                }
                Op::Function => module.read_function(inst, words.len(), &mut rest),
                _ => module.declare(inst, name, constants),
            }
            .map_err(|error| error.at(inst.site()))?;
        }
        if module.entry_point == 0 {
            return Err(Error::NoEntryPoint { name: name.into() });
        }
        for inst in modes {
            if inst.word(0)? == module.entry_point {
                module.apply_mode(inst).map_err(|error| error.at(inst.site()))?;
            }
        }
        module.check_modes()?;
        module.structure_functions(&words)?;
        Ok(Self { words, ..module })
    }

    /// Only one thread has the module while it counts.
    fn count_visits(&self, count: usize) -> Result<()> {
        let Some(visits) = &self.visits else { return Ok(()) };
        let total = visits.load(Ordering::Relaxed) + count;
        visits.store(total, Ordering::Relaxed);
        limits::TYPE_VISITS.check(total)
    }

    /// Each later emit does no more than the survey did.
    pub fn stop_counting_visits(&mut self) -> Result<()> {
        self.count_visits(0)?;
        self.visits = None;
        Ok(())
    }

    pub fn id_bound(&self) -> usize {
        self.definitions.len()
    }

    pub fn definition(&self, id: Id) -> Definition {
        self.definitions.get(id as usize).copied().unwrap_or(Definition::Missing)
    }

    fn define(&mut self, id: Id, definition: Definition) -> Result<()> {
        let place = self.definitions.get_mut(id as usize).filter(|_| id != 0);
        let place = place.ok_or_else(|| malformed("an id is outside the bound"))?;
        require(std::mem::replace(place, definition) == Definition::Missing, "an id is defined twice")
    }

    /// Handles an instruction outside any function.
    fn declare(&mut self, inst: Instruction<'_>, name: &str, constants: &FxHashMap<u32, u64>) -> Result<()> {
        use Op::*;
        match inst.op {
            Nop | Source | SourceContinued | SourceExtension | Name | MemberName | String | Line | NoLine
            | ModuleProcessed | DecorationGroup | DecorateString | MemberDecorateString => Ok(()),
            Capability => {
                self.declares_addresses |= inst.word(0)? == spirv::Capability::PhysicalStorageBufferAddresses as u32;
                features::check_capability(inst.word(0)?)
            }
            Extension => features::check_extension(&inst.string(0).0),
            ExtInstImport => match inst.string(1).0.as_str() {
                "GLSL.std.450" => self.define(inst.word(0)?, Definition::GlslInstructions),
                set if set.starts_with("NonSemantic.") || set.contains("DebugInfo") => {
                    self.define(inst.word(0)?, Definition::IgnoredInstructions)
                }
                set => Err(unsupported("instruction set", set)),
            },
            ExtInst | ExtInstWithForwardRefsKHR => require(
                self.definition(inst.word(2)?) == Definition::IgnoredInstructions,
                "an extended instruction is outside any function",
            ),
            MemoryModel => match decode("addressing model", inst.word(0)?, AddressingModel::from_u32)? {
                AddressingModel::Logical | AddressingModel::PhysicalStorageBuffer64 => Ok(()),
                other => Err(unsupported("addressing model", other)),
            },
            EntryPoint => {
                let (found, interface) = inst.string(2);
                if inst.word(0)? == execution_model(self.stage) as u32 && found == name {
                    self.entry_point = inst.word(1)?;
                    self.interface = interface.to_vec();
                }
                Ok(())
            }
            Decorate | DecorateId | MemberDecorate | GroupDecorate | GroupMemberDecorate => self.decorations.add(inst),
            Undef
            | ConstantTrue
            | ConstantFalse
            | Constant
            | ConstantComposite
            | ConstantNull
            | SpecConstantTrue
            | SpecConstantFalse
            | SpecConstant
            | SpecConstantComposite
            | SpecConstantOp => self.declare_constant(inst, constants),
            Variable => {
                let ty = inst.result_type()?;
                let (class, pointee) = self.pointer_type(ty)?;
                self.workgroup_blocks |=
                    class == StorageClass::Workgroup && self.decorations.of(pointee).has(spirv::Decoration::Block);
                self.define(inst.result()?, Definition::Global { ty, initializer: inst.word(3).unwrap_or(0) })
            }
            _ => {
                self.decorations.seal()?;
                self.declare_type(inst)
            }
        }
    }
}
