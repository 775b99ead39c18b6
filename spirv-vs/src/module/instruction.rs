//! The stream of instructions.

use spirv::Op;

use super::Id;
use crate::error::{Result, Site, malformed, unsupported};

#[derive(Clone, Copy)]
pub(crate) struct Instruction<'a> {
    pub op: Op,
    pub operands: &'a [u32],
}

impl<'a> Instruction<'a> {
    /// Takes the first instruction off `words`.
    pub fn take(words: &mut &'a [u32]) -> Result<Self> {
        let head = *words.first().ok_or_else(|| malformed("the module ends early"))?;
        let (opcode, length) = (head as u16, (head >> 16) as usize);
        let site = Site { opcode, id: None };
        let operands = words.get(1..length).ok_or_else(|| malformed("an instruction has a wrong length").at(site))?;
        let op = Op::from_u32(opcode.into()).ok_or_else(|| unsupported("opcode", opcode))?;
        *words = &words[length..];
        Ok(Self { op, operands })
    }

    pub fn word(self, index: usize) -> Result<u32> {
        self.operands.get(index).copied().ok_or_else(|| malformed("an operand is missing"))
    }

    /// The operands from `index` on, if there are any.
    pub fn rest(self, index: usize) -> &'a [u32] {
        self.operands.get(index..).unwrap_or_default()
    }

    pub fn result_type(self) -> Result<Id> {
        self.word(0)
    }

    pub fn result(self) -> Result<Id> {
        self.word(1)
    }

    /// The string that starts at operand `index`, and the operands after it.
    pub fn string(self, index: usize) -> (String, &'a [u32]) {
        let bytes: Vec<u8> = self.rest(index).iter().flat_map(|w| w.to_le_bytes()).take_while(|&c| c != 0).collect();
        (String::from_utf8_lossy(&bytes).into_owned(), self.rest(index + bytes.len() / 4 + 1))
    }

    pub fn ends_block(self) -> bool {
        use Op::*;
        matches!(
            self.op,
            Branch | BranchConditional | Switch | Return | ReturnValue | Kill | TerminateInvocation | Unreachable
        )
    }

    /// Whether it starts with a result type and a result. This is right for the supported instructions.
    pub fn has_typed_result(self) -> bool {
        use Op::*;
        let is_declaration = (TypeVoid as u32..=TypeForwardPointer as u32).contains(&(self.op as u32));
        #[rustfmt::skip]
        let has_none = matches!(
            self.op,
            Nop | Line | NoLine | Label | Store | CopyMemory | ImageWrite | AtomicStore | ControlBarrier | MemoryBarrier
                | EmitVertex | EndPrimitive | EmitStreamVertex | EndStreamPrimitive | LoopMerge | SelectionMerge
                | DemoteToHelperInvocation | FunctionEnd | Decorate | DecorateId | MemberDecorate | GroupDecorate
                | GroupMemberDecorate | ExecutionMode | ExecutionModeId | ExtInstImport
        );
        !(is_declaration || has_none || self.ends_block())
    }

    pub fn site(self) -> Site {
        let id = match self.op {
            Op::Capability | Op::Extension | Op::MemoryModel => None,
            _ => self.operands.get(usize::from(self.has_typed_result())).copied(),
        };
        Site { opcode: self.op as u16, id }
    }
}
