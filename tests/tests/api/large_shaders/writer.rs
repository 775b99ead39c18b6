//! Writes SPIR-V directly, since the Khronos tools take far longer over a large module than the driver does.

use client::{Shader, vk};
use spirv::{BuiltIn, Capability, Decoration, ExecutionMode, ExecutionModel, Op, StorageClass};

pub type Id = u32;

/// More than any executor's width, so that barriers suspend.
pub const INVOCATIONS: u32 = 128;

fn push(section: &mut Vec<u32>, op: Op, operands: &[u32]) {
    section.push(u32::from(u16::try_from(operands.len() + 1).expect("a short instruction")) << 16 | op as u32);
    section.extend(operands);
}

/// A module whose `main` works on unsigned words. Binding 0 is a buffer of them, and binding 1 a texture.
#[derive(Default)]
pub struct Writer {
    is_geometry: bool,
    pub id_bound: Id,
    annotations: Vec<u32>,
    declarations: Vec<u32>,
    code: Vec<u32>,
    /// The label of the open block.
    pub block: Id,
    main: Id,
    pub void: Id,
    pub boolean: Id,
    pub word: Id,
    pub float: Id,
    word_pointer: Id,
    private_word_pointer: Id,
    buffer: Id,
    zero: Id,
    index_variable: Id,
    /// The invocation's index, once `main` has begun.
    pub index: Id,
}

impl Writer {
    pub fn compute() -> Self {
        Self::new(false)
    }

    pub fn geometry() -> Self {
        Self::new(true)
    }

    fn new(is_geometry: bool) -> Self {
        let mut w = Self { is_geometry, id_bound: 1, ..Self::default() };
        (w.main, w.void, w.boolean) = (w.id(), w.ty(Op::TypeVoid, &[]), w.ty(Op::TypeBool, &[]));
        (w.word, w.float) = (w.ty(Op::TypeInt, &[32, 0]), w.ty(Op::TypeFloat, &[32]));
        let words = w.ty(Op::TypeRuntimeArray, &[w.word]);
        let block = w.ty(Op::TypeStruct, &[words]);
        w.word_pointer = w.pointer(StorageClass::StorageBuffer, w.word);
        w.private_word_pointer = w.pointer(StorageClass::Private, w.word);
        (w.buffer, w.zero) = (w.global(StorageClass::StorageBuffer, block), w.constant(0));
        w.index_variable = w.global(StorageClass::Input, w.word);
        let built_in = if is_geometry { BuiltIn::PrimitiveId } else { BuiltIn::LocalInvocationIndex };
        w.decorate(w.index_variable, Decoration::BuiltIn, &[built_in as u32]);
        w.decorate(words, Decoration::ArrayStride, &[4]);
        w.decorate(block, Decoration::Block, &[]);
        w.decorate(w.buffer, Decoration::Binding, &[0]);
        w
    }

    pub fn id(&mut self) -> Id {
        self.id_bound += 1;
        self.id_bound - 1
    }

    pub fn decorate(&mut self, target: Id, decoration: Decoration, operands: &[u32]) {
        push(&mut self.annotations, Op::Decorate, &[&[target, decoration as u32], operands].concat());
    }

    pub fn ty(&mut self, op: Op, operands: &[u32]) -> Id {
        let id = self.id();
        push(&mut self.declarations, op, &[&[id], operands].concat());
        id
    }

    pub fn pointer(&mut self, class: StorageClass, pointee: Id) -> Id {
        self.ty(Op::TypePointer, &[class as u32, pointee])
    }

    pub fn array(&mut self, element: Id, length: u32) -> Id {
        let length = self.constant(length);
        self.ty(Op::TypeArray, &[element, length])
    }

    /// A constant or variable outside any function.
    pub fn declare(&mut self, op: Op, ty: Id, operands: &[u32]) -> Id {
        let id = self.id();
        push(&mut self.declarations, op, &[&[ty, id], operands].concat());
        id
    }

    pub fn constant(&mut self, value: u32) -> Id {
        self.declare(Op::Constant, self.word, &[value])
    }

    pub fn global(&mut self, class: StorageClass, ty: Id) -> Id {
        let pointer = self.pointer(class, ty);
        self.declare(Op::Variable, pointer, &[class as u32])
    }

    pub fn variables(&mut self, count: u32) -> Vec<Id> {
        (0..count)
            .map(|_| self.declare(Op::Variable, self.private_word_pointer, &[StorageClass::Private as u32]))
            .collect()
    }

    pub fn effect(&mut self, op: Op, operands: &[u32]) {
        push(&mut self.code, op, operands);
    }

    pub fn typed(&mut self, op: Op, ty: Id, operands: &[u32]) -> Id {
        let id = self.id();
        self.effect(op, &[&[ty, id], operands].concat());
        id
    }

    /// An instruction that gives a word.
    pub fn op(&mut self, op: Op, operands: &[u32]) -> Id {
        self.typed(op, self.word, operands)
    }

    /// `a * b + a`, which does not fold.
    pub fn mix(&mut self, a: Id, b: Id) -> Id {
        let product = self.op(Op::IMul, &[a, b]);
        self.op(Op::IAdd, &[product, a])
    }

    pub fn less(&mut self, a: Id, bound: u32) -> Id {
        let bound = self.constant(bound);
        self.typed(Op::ULessThan, self.boolean, &[a, bound])
    }

    /// Mixes `value` into a private word.
    pub fn accumulate(&mut self, variable: Id, value: Id) {
        let old = self.op(Op::Load, &[variable]);
        let new = self.mix(value, old);
        self.effect(Op::Store, &[variable, new]);
    }

    pub fn sum_of_variables(&mut self, variables: &[Id]) -> Id {
        variables.iter().fold(self.index, |sum, &variable| {
            let value = self.op(Op::Load, &[variable]);
            self.op(Op::IAdd, &[sum, value])
        })
    }

    pub fn private_word(&mut self, variable: Id, indices: &[Id]) -> Id {
        self.typed(Op::AccessChain, self.private_word_pointer, &[&[variable], indices].concat())
    }

    pub fn buffer_word(&mut self, index: Id) -> Id {
        self.typed(Op::AccessChain, self.word_pointer, &[self.buffer, self.zero, index])
    }

    pub fn label(&mut self, label: Id) {
        self.effect(Op::Label, &[label]);
        self.block = label;
    }

    pub fn jump(&mut self, to: Id, next_label: Id) {
        self.effect(Op::Branch, &[to]);
        self.label(next_label);
    }

    /// Goes to `target` if the condition holds, and otherwise on into a new block.
    pub fn leave_if(&mut self, condition: Id, target: Id) {
        let next = self.id();
        self.effect(Op::BranchConditional, &[condition, target, next]);
        self.label(next);
    }

    /// Gives the merge block, for `end_if`.
    pub fn begin_if(&mut self, condition: Id) -> Id {
        let (then, merge) = (self.id(), self.id());
        self.effect(Op::SelectionMerge, &[merge, 0]);
        self.effect(Op::BranchConditional, &[condition, then, merge]);
        self.label(then);
        merge
    }

    pub fn end_if(&mut self, merge: Id) {
        self.jump(merge, merge);
    }

    /// Gives the header, the continue target and the merge block, for `end_loop`.
    pub fn begin_loop(&mut self) -> [Id; 3] {
        let [header, body, repeat, merge] = [(); 4].map(|()| self.id());
        self.jump(header, header);
        self.effect(Op::LoopMerge, &[merge, repeat, 0]);
        self.jump(body, body);
        [header, repeat, merge]
    }

    /// The loop goes round until the private word `counter`, which is never reset, reaches two.
    pub fn end_loop(&mut self, [header, repeat, merge]: [Id; 3], counter: Id) {
        self.jump(repeat, repeat);
        let (turns, one) = (self.op(Op::Load, &[counter]), self.constant(1));
        let turns = self.op(Op::IAdd, &[turns, one]);
        self.effect(Op::Store, &[counter, turns]);
        let goes_on = self.less(turns, 2);
        self.effect(Op::BranchConditional, &[goes_on, header, merge]);
        self.label(merge);
    }

    /// A function from one word to another. It must come before `main`.
    pub fn function(&mut self, body: impl FnOnce(&mut Self, Id) -> Id) -> Id {
        let signature = self.ty(Op::TypeFunction, &[self.word, self.word]);
        let function = self.op(Op::Function, &[0, signature]);
        let (parameter, start) = (self.op(Op::FunctionParameter, &[]), self.id());
        self.label(start);
        let result = body(self, parameter);
        self.effect(Op::ReturnValue, &[result]);
        self.effect(Op::FunctionEnd, &[]);
        function
    }

    /// Finishes the module. Each invocation stores what `body` gives at its own index.
    pub fn main(mut self, body: impl FnOnce(&mut Self) -> Id) -> Shader {
        let (signature, start) = (self.ty(Op::TypeFunction, &[self.void]), self.id());
        self.effect(Op::Function, &[self.void, self.main, 0, signature]);
        self.label(start);
        self.index = self.op(Op::Load, &[self.index_variable]);
        let (result, place) = (body(&mut self), self.buffer_word(self.index));
        self.effect(Op::Store, &[place, result]);
        self.effect(Op::Return, &[]);
        self.effect(Op::FunctionEnd, &[]);

        let mode = |mode: ExecutionMode, operands: &[u32]| [&[self.main, mode as u32], operands].concat();
        let (stage, model, modes) = if self.is_geometry {
            let modes = [ExecutionMode::InputPoints, ExecutionMode::OutputPoints].map(|kind| mode(kind, &[]));
            let modes = [&modes[..], &[mode(ExecutionMode::OutputVertices, &[4])]].concat();
            (vk::ShaderStageFlags::GEOMETRY, ExecutionModel::Geometry, modes)
        } else {
            let modes = vec![mode(ExecutionMode::LocalSize, &[INVOCATIONS, 1, 1])];
            (vk::ShaderStageFlags::COMPUTE, ExecutionModel::GLCompute, modes)
        };
        let mut words = vec![spirv::MAGIC_NUMBER, 0x1_0300, 0, self.id_bound, 0];
        push(
            &mut words,
            Op::Capability,
            &[if self.is_geometry { Capability::Geometry } else { Capability::Shader } as u32],
        );
        push(&mut words, Op::MemoryModel, &[0, 1]);
        push(
            &mut words,
            Op::EntryPoint,
            &[model as u32, self.main, u32::from_le_bytes(*b"main"), 0, self.index_variable],
        );
        modes.iter().for_each(|mode| push(&mut words, Op::ExecutionMode, mode));
        words.extend([self.annotations, self.declarations, self.code].concat());
        Shader { stage, words, constants: Vec::new() }
    }
}
