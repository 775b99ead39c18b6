//! Turns allocated code into bytes: the constants, then the routine, its epilogue, and moves that are out of line.

use iced_x86::{Code, Encoder, Instruction, OpKind, Register};

use super::allocate::physical::{FRAME, new_instruction, set_memory};
use super::allocate::{Allocated, Item};
use super::machine::{Condition, Function};
use crate::frame::RESUME_POINT;
use crate::routine::Status;

/// The registers that a caller expects to keep, and one more to align the stack for calls.
const SAVED: [Register; 7] =
    [Register::RBX, Register::RBP, Register::R12, Register::R13, Register::R14, Register::R15, Register::RCX];

pub(super) struct Image {
    pub bytes: Vec<u8>,
    /// Offsets for starting and for resuming.
    pub entries: [usize; 2],
}

struct Writer<'a> {
    allocated: &'a Allocated,
    encoder: Encoder,
    offset: usize,
    /// By mark. The first marks are the function's labels.
    marks: Vec<usize>,
    /// The offsets just after 32-bit distances, with the marks that they lead to.
    distances: Vec<(usize, usize)>,
}

pub(super) fn run(function: &Function, allocated: &Allocated, cancel: *mut bool) -> Image {
    let mut bytes = Vec::with_capacity(function.pool.len() + 8 * function.nodes.len() + 256);
    bytes.extend_from_slice(&function.pool);
    bytes.resize(bytes.len().next_multiple_of(64), 0);
    let start = bytes.len();
    let mut encoder = Encoder::new(64);
    encoder.set_buffer(bytes);
    let mut writer =
        Writer { allocated, encoder, offset: start, marks: vec![0; function.label_count], distances: Vec::new() };
    let (epilogue, cancelled) = (writer.new_mark(), writer.new_mark());
    let (mut loops, mut detours) = (Vec::new(), Vec::new());
    writer.prologue();
    for (index, item) in allocated.items.iter().enumerate() {
        match *item {
            Item::Instruction(..) | Item::Made(..) => writer.item(item),
            Item::Jump(None, label, edge) => {
                allocated.edge_moves[edge].iter().for_each(|item| writer.item(item));
                if !matches!(allocated.items.get(index + 1), Some(&Item::Target(next)) if next == label) {
                    writer.jump(None, label.index());
                }
            }
            Item::Jump(condition, label, edge) if allocated.edge_moves[edge].is_empty() => {
                writer.jump(condition, label.index())
            }
            Item::Jump(condition, label, edge) => {
                let detour = writer.new_mark();
                writer.jump(condition, detour);
                detours.push((detour, label, edge));
            }
            Item::Target(label) => writer.bind(label.index()),
            Item::Loop => loops.push(writer.new_mark()),
            Item::Repeat => {
                writer.test_flag(cancel);
                writer.jump(Some(Condition::EQUAL), loops.pop().expect("a loop is open"));
                writer.jump(None, cancelled);
            }
            Item::Suspend => writer.suspend(epilogue),
        }
    }
    writer.set_status(Status::Finished);
    writer.bind(epilogue);
    writer.emit(new_instruction(Code::VEX_Vzeroupper));
    SAVED.iter().rev().for_each(|&register| writer.on_registers(Code::Pop_r64, &[register]));
    writer.emit(new_instruction(Code::Retnq));
    writer.bind(cancelled);
    writer.set_status(Status::Cancelled);
    writer.jump(None, epilogue);
    for (detour, label, edge) in detours {
        writer.bind(detour);
        allocated.edge_moves[edge].iter().for_each(|item| writer.item(item));
        writer.jump(None, label.index());
    }
    let resume = writer.offset;
    writer.prologue();
    writer.emit(at_resume_point(Code::Jmp_rm64));
    Image { bytes: writer.finish(), entries: [start, resume] }
}

fn at_resume_point(code: Code) -> Instruction {
    let mut instruction = new_instruction(code);
    set_memory(&mut instruction, 0, FRAME, RESUME_POINT as i64);
    instruction
}

impl Writer<'_> {
    /// It starts out bound to here.
    fn new_mark(&mut self) -> usize {
        self.marks.push(self.offset);
        self.marks.len() - 1
    }

    fn bind(&mut self, mark: usize) {
        self.marks[mark] = self.offset;
    }

    fn emit(&mut self, instruction: Instruction) {
        let encoded = self.encoder.encode(&instruction, self.offset as u64);
        self.offset +=
            encoded.unwrap_or_else(|error| panic!("cannot encode x86 code {}: {error}", instruction.code() as u32));
    }

    fn on_registers(&mut self, code: Code, registers: &[Register]) {
        let mut instruction = new_instruction(code);
        (0..).zip(registers).for_each(|(index, &register)| instruction.set_op_register(index, register));
        self.emit(instruction);
    }

    fn item(&mut self, item: &Item) {
        match *item {
            Item::Instruction(mut instruction, slot) => {
                if let Some(reg) = slot {
                    let offset = u64::from(self.allocated.slot_offsets[reg.index()]);
                    instruction.set_memory_displacement64(instruction.memory_displacement64() + offset);
                    instruction.set_memory_displ_size(1);
                }
                self.emit(instruction);
            }
            Item::Made(reg, physical) => drop(self.allocated.spill(reg, physical).inspect(|store| self.item(store))),
            _ => unreachable!("not a plain instruction"),
        }
    }

    /// Writes an opcode that is followed by a 32-bit distance, which `finish` fills in.
    fn with_distance(&mut self, opcode: &[u8], mark: usize) {
        opcode.iter().chain(&[0; 4]).for_each(|&byte| self.encoder.write_u8(byte));
        self.offset += opcode.len() + 4;
        self.distances.push((self.offset, mark));
    }

    fn jump(&mut self, condition: Option<Condition>, mark: usize) {
        match condition {
            Some(condition) => self.with_distance(&[0x0f, 0x80 | condition.0], mark),
            None => self.with_distance(&[0xe9], mark),
        }
    }

    fn prologue(&mut self) {
        SAVED.iter().for_each(|&register| self.on_registers(Code::Push_r64, &[register]));
        self.on_registers(Code::Mov_r64_rm64, &[FRAME, Register::RDI]);
    }

    fn set_rax(&mut self, bits: u64) {
        let mut instruction = new_instruction(Code::Mov_r64_imm64);
        instruction.set_op0_register(Register::RAX);
        instruction.set_op1_kind(OpKind::Immediate64);
        instruction.set_immediate64(bits);
        self.emit(instruction);
    }

    fn set_status(&mut self, status: Status) {
        self.set_rax(status as u64);
    }

    fn test_flag(&mut self, flag: *mut bool) {
        self.set_rax(flag.expose_provenance() as u64);
        let mut compare = new_instruction(Code::Cmp_rm8_imm8);
        set_memory(&mut compare, 0, Register::RAX, 0);
        compare.set_op1_kind(OpKind::Immediate8);
        self.emit(compare);
    }

    fn suspend(&mut self, epilogue: usize) {
        const LEA_RAX_RELATIVE: [u8; 3] = [0x48, 0x8d, 0x05];
        let resume_point = self.new_mark();
        self.with_distance(&LEA_RAX_RELATIVE, resume_point);
        let mut save = at_resume_point(Code::Mov_rm64_r64);
        save.set_op1_register(Register::RAX);
        self.emit(save);
        self.set_status(Status::Suspended);
        self.jump(None, epilogue);
        self.bind(resume_point);
    }

    fn finish(mut self) -> Vec<u8> {
        let mut bytes = self.encoder.take_buffer();
        for (end, mark) in self.distances {
            bytes[end - 4..end].copy_from_slice(&(self.marks[mark].wrapping_sub(end) as u32).to_le_bytes());
        }
        bytes
    }
}
