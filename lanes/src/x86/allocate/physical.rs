//! The machine's registers, and the instructions that move values among them and memory.

use iced_x86::{Code, Instruction, OpKind, Register};

use super::super::machine::{Class, Home, Level, Reg, View};
use super::super::opcodes::{BROADCAST, LOAD, STORE};
use super::Item;

/// General registers are numbered from 0, vectors from `FIRST_VECTOR` and masks from `FIRST_MASK`.
pub(super) type Physical = u8;

const FIRST_VECTOR: Physical = 16;
const FIRST_MASK: Physical = 48;
pub(super) const COUNT: usize = 56;
pub(in super::super) const FRAME: Register = Register::RBX;

/// One bit for each register that can be given out.
pub(super) fn allocatable(level: Level, class: Class) -> u64 {
    match class {
        // All but rax, rcx, rdx, rbx and rsp.
        Class::General => 0xffe0,
        Class::Vector => level.pick(0xffff, 0xffff_ffff) << FIRST_VECTOR,
        // `k0` cannot mask an instruction.
        Class::Mask => 0xfe << FIRST_MASK,
    }
}

pub(super) fn class_of(physical: Physical) -> Class {
    match physical {
        ..FIRST_VECTOR => Class::General,
        FIRST_VECTOR..FIRST_MASK => Class::Vector,
        _ => Class::Mask,
    }
}

pub(super) fn register(physical: Physical, view: View) -> Register {
    let (first, number) = match view {
        View::Dword => (Register::EAX, physical),
        View::Qword => (Register::RAX, physical),
        View::Xmm => (Register::XMM0, physical - FIRST_VECTOR),
        View::Ymm => (Register::YMM0, physical - FIRST_VECTOR),
        View::Zmm => (Register::ZMM0, physical - FIRST_VECTOR),
        View::Mask => (Register::K0, physical - FIRST_MASK),
    };
    first + u32::from(number)
}

pub(super) fn whole(level: Level, physical: Physical) -> Register {
    let view = match class_of(physical) {
        Class::General => View::Qword,
        Class::Vector => level.full(),
        Class::Mask => View::Mask,
    };
    register(physical, view)
}

pub(in super::super) fn new_instruction(code: Code) -> Instruction {
    let mut instruction = Instruction::default();
    instruction.set_code(code);
    instruction
}

pub(in super::super) fn set_memory(instruction: &mut Instruction, operand: u32, base: Register, displacement: i64) {
    instruction.set_op_kind(operand, OpKind::Memory);
    instruction.set_memory_base(base);
    instruction.set_memory_displacement64(displacement as u64);
    // The encoder widens a one-byte displacement that does not fit.
    instruction.set_memory_displ_size(if base == Register::RIP { 8 } else { (displacement != 0).into() });
}

/// Makes an operand refer to `reg` at its home, which is in memory. Gives the register whose slot is still to be added.
pub(super) fn set_home(
    instruction: &mut Instruction,
    operand: u32,
    reg: Reg,
    home: Home,
    skip_bytes: u8,
) -> Option<Reg> {
    let (base, offset) = match home {
        Home::Pool { offset, is_broadcast: true } => (Register::RIP, offset),
        Home::Pool { offset, .. } => (Register::RIP, offset + u32::from(skip_bytes)),
        Home::Frame(offset) | Home::FrameAddress(offset) => (FRAME, offset + u32::from(skip_bytes)),
        Home::Spill => (FRAME, skip_bytes.into()),
        Home::Immediate(_) => unreachable!("an immediate is not in memory"),
    };
    set_memory(instruction, operand, base, offset.into());
    (home == Home::Spill).then_some(reg)
}

fn move_codes(level: Level, class: Class) -> [Code; 2] {
    match class {
        Class::General => [Code::Mov_r64_rm64, Code::Mov_rm64_r64],
        Class::Vector => [level.code(LOAD), level.code(STORE)],
        Class::Mask => [Code::VEX_Kmovw_kr_km16, Code::VEX_Kmovw_m16_kr],
    }
}

pub(super) fn copy(level: Level, to: Physical, from: Physical) -> Item {
    let mut instruction = new_instruction(move_codes(level, class_of(to))[0]);
    instruction.set_op0_register(whole(level, to));
    instruction.set_op1_register(whole(level, from));
    Item::Instruction(instruction, None)
}

pub(super) fn load(level: Level, to: Register, reg: Reg, (class, home): (Class, Home)) -> Item {
    let mut instruction = new_instruction(match home {
        Home::Pool { is_broadcast: true, .. } => level.code(BROADCAST),
        Home::FrameAddress(_) => Code::Lea_r64_m,
        Home::Immediate(bits) if i32::try_from(bits as i64).is_ok() => Code::Mov_rm64_imm32,
        Home::Immediate(_) => Code::Mov_r64_imm64,
        _ => move_codes(level, class)[0],
    });
    instruction.set_op0_register(to);
    let mut slot = None;
    match (home, instruction.code()) {
        (Home::Immediate(bits), Code::Mov_rm64_imm32) => {
            instruction.set_op1_kind(OpKind::Immediate32to64);
            instruction.set_immediate32to64(bits as i64);
        }
        (Home::Immediate(bits), _) => {
            instruction.set_op1_kind(OpKind::Immediate64);
            instruction.set_immediate64(bits);
        }
        _ => slot = set_home(&mut instruction, 1, reg, home, 0),
    }
    Item::Instruction(instruction, slot)
}

pub(super) fn store(level: Level, from: Physical, reg: Reg, home: Home) -> Item {
    let mut instruction = new_instruction(move_codes(level, class_of(from))[1]);
    instruction.set_op1_register(whole(level, from));
    let slot = set_home(&mut instruction, 0, reg, home, 0);
    Item::Instruction(instruction, slot)
}
