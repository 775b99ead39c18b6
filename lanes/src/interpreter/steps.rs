//! The steps that are uniform, cross lanes or touch memory. Each is a [`Kernel`](super::Kernel), with its contract.

use std::sync::atomic::{Ordering, fence};

use super::arith_steps::{read, write};
use super::{Slots, Step, WIDTH};
use crate::ir::{Memory, Type};
use crate::program::{BASE, DATA, GUARD, OFFSET, Op};
use crate::routine::HostFunction;
use crate::{SUBGROUP_SIZE, arith, lane_memory};

const SUBGROUP: usize = SUBGROUP_SIZE as usize;

/// An operation whose operands and result are all uniform.
pub(super) unsafe fn uniform(step: &Step, slots: &Slots) {
    // SAFETY: the contract of a kernel. Unused operands refer to the start of the frame.
    unsafe {
        let [a, b, c, d] = std::array::from_fn(|index| *slots.pointer::<u64>(step.args[index]));
        let result = match step.op {
            Op::Arith(op) => arith::evaluate(op, step.ty, [a, b, c]),
            Op::Scratch(offset) => slots.0[0].expose_provenance() as u64 + crate::frame::SCRATCH as u64 + offset,
            Op::Load(_) if c == 0 => 0,
            Op::Load(access) => lane_memory::load(access.address(a, b as u32, 0), access.size_bytes),
            Op::Store(_) if c == 0 => return,
            Op::Store(access) => return lane_memory::store(access.address(a, b as u32, 0), access.size_bytes, d),
            Op::Call(function) => std::mem::transmute::<usize, HostFunction>(function)(a, b, c, d),
            Op::Fence => return fence(Ordering::SeqCst),
            _ => a,
        };
        *slots.pointer(step.result) = result;
    }
}

pub(super) unsafe fn splat(step: &Step, slots: &Slots) {
    // SAFETY: the contract of a kernel.
    unsafe {
        let bits = *slots.pointer::<u64>(step.args[0]);
        if step.ty.is_wide() {
            *slots.pointer(step.result) = [bits; WIDTH];
        } else {
            *slots.pointer(step.result) = [bits as u32; WIDTH];
        }
    }
}

pub(super) unsafe fn copy(step: &Step, slots: &Slots) {
    let size_bytes = WIDTH * if step.ty.is_wide() { 8 } else { 4 };
    // SAFETY: the contract of a kernel.
    unsafe { slots.pointer::<u8>(step.result).copy_from(slots.pointer(step.args[0]), size_bytes) }
}

/// From vectors to a uniform value.
pub(super) unsafe fn reduce<const NARROW: bool>(step: &Step, slots: &Slots) {
    // SAFETY: the contract of a kernel.
    unsafe {
        let words = |index: usize| &(&*slots.pointer::<[u32; WIDTH]>(step.args[index]))[..step.width::<NARROW>()];
        let lane_of = |lane: usize| read(slots.pointer(step.args[0]), step.ty, lane);
        *slots.pointer::<u64>(step.result) = match step.op {
            Op::Any => words(0).iter().fold(0, |any, lane| any | lane).into(),
            Op::MaskToBits => words(0).iter().enumerate().fold(0, |bits, (lane, &set)| bits | u64::from(set) << lane),
            Op::First => lane_of(words(1).iter().position(|&set| set != 0).unwrap_or(0)),
            Op::Lane(lane) => lane_of(lane.into()),
            _ => lane_of(0),
        };
    }
}

fn swizzle_words(source: &[[u32; 4]; WIDTH / 4], pattern: [u8; 4], result: &mut [[u32; 4]; WIDTH / 4]) {
    let (lanes, quads) = (pattern.map(|lane| usize::from(lane & 3)), result.iter_mut().zip(source));
    if pattern == [pattern[0]; 4] {
        quads.for_each(|(to, from)| *to = [from[lanes[0]]; 4]);
    } else {
        quads.for_each(|(to, from)| *to = lanes.map(|lane| from[lane]));
    }
}

pub(super) unsafe fn permute(step: &Step, slots: &Slots) {
    let (ty, result, source) = (step.ty, slots.pointer::<u8>(step.result), slots.pointer::<u8>(step.args[0]));
    // SAFETY: the contract of a kernel.
    unsafe {
        match step.op {
            Op::QuadSwizzle(pattern) if !ty.is_wide() => {
                swizzle_words(&*source.cast(), pattern, &mut *result.cast::<[[u32; 4]; WIDTH / 4]>());
            }
            Op::QuadSwizzle(pattern) => (0..WIDTH).for_each(|lane| {
                write(result, ty, lane, read(source, ty, lane & !3 | usize::from(pattern[lane & 3])));
            }),
            Op::Shuffle => (0..WIDTH).for_each(|lane| {
                let index = read(slots.pointer(step.args[1]), Type::I32, lane) as usize;
                write(result, ty, lane, read(source, ty, lane - lane % SUBGROUP + index % SUBGROUP));
            }),
            Op::Ballot => (0..WIDTH).step_by(SUBGROUP).for_each(|first| {
                let bits = (0..SUBGROUP).fold(0, |bits, lane| bits | read(source, Type::Bool, first + lane) << lane);
                (first..first + SUBGROUP).for_each(|lane| write(result, Type::I32, lane, bits));
            }),
            _ => {
                let bits = read(source, Type::I64, 0);
                (0..WIDTH).for_each(|lane| write(result, Type::Bool, lane, bits >> lane & 1));
            }
        }
    }
}

/// Any access by lanes. The results of `LoadWords` take the place of data operands.
pub(super) unsafe fn access<const UNIFORM_BASE: bool, const NARROW: bool>(step: &Step, slots: &Slots) {
    let Some(access) = step.op.access() else { return };
    let (ty, result, base) = (step.ty, slots.pointer::<u8>(step.result), slots.pointer(step.args[BASE]));
    let width = step.width::<NARROW>();
    let data = |index: usize| slots.pointer::<u8>(step.args[DATA + index]);
    // SAFETY: the contract of a kernel.
    unsafe {
        let offsets = &(&*slots.pointer::<[u32; WIDTH]>(step.args[OFFSET]))[..width];
        let guards = &(&*slots.pointer::<[u32; WIDTH]>(step.args[GUARD]))[..width];
        let address = |lane: usize| {
            access.address(read(base, Type::I64, if UNIFORM_BASE { 0 } else { lane }), offsets[lane], lane)
        };
        let quad_address = |lane: usize| address(lane & !3).wrapping_add(4 * (lane & 3));
        let passing = || (0..width).filter(|&lane| guards[lane] != 0);
        let is_whole_vector = UNIFORM_BASE
            && (access.size_bytes, access.lane_stride) == (4, 4)
            && offsets.iter().zip(guards).fold(true, |all, (&offset, &guard)| all & (offset == 0) & (guard != 0));
        let is_plain = || access.lane_stride == 0 && guards.iter().fold(1, |all, guard| all & guard) != 0;
        let start = access.address(read(base, Type::I64, 0), 0, 0);
        let plain_address = |lane: usize| start.wrapping_offset(offsets[lane] as i32 as isize);
        let is_unshared = UNIFORM_BASE && access.memory != Memory::Shared;
        match step.op {
            Op::Load(_) if is_unshared && access.size_bytes == 4 && is_plain() => (0..width).for_each(|lane| {
                *result.cast::<u32>().add(lane) = plain_address(lane).cast::<u32>().read_unaligned();
            }),
            Op::LoadWords(_) if is_unshared && step.count == 2 && is_plain() => {
                let [first, second] = [0, 1].map(|word| data(word).cast::<u32>());
                for lane in 0..width {
                    [*first.add(lane), *second.add(lane)] = plain_address(lane).cast::<[u32; 2]>().read_unaligned();
                }
            }
            Op::Load(_) if is_whole_vector => result.copy_from(address(0), 4 * width),
            Op::Store(_) if is_whole_vector => address(0).copy_from(data(0), 4 * width),
            Op::Load(_) => (0..width).for_each(|lane| {
                let bits = if guards[lane] != 0 { lane_memory::load(address(lane), access.size_bytes) } else { 0 };
                write(result, ty, lane, bits);
            }),
            Op::LoadWords(_) => (0..step.count.into()).for_each(|word: usize| {
                let result = data(word);
                for (lane, &guard) in guards.iter().enumerate() {
                    let bits = if guard != 0 { lane_memory::load(address(lane).add(4 * word), 4) } else { 0 };
                    write(result, Type::I32, lane, bits);
                }
            }),
            Op::Store(_) => passing().for_each(|lane| {
                for index in 0..step.count.into() {
                    let bits = read(data(index), ty, lane);
                    lane_memory::store(address(lane).add(4 * index), access.size_bytes / step.count, bits);
                }
            }),
            Op::LoadQuads(_) => {
                (0..width).step_by(4).for_each(|lane| result.add(4 * lane).copy_from(address(lane), 16))
            }
            Op::StoreQuads(_) => {
                passing().for_each(|lane| lane_memory::store(quad_address(lane), 4, read(data(0), Type::I32, lane)));
            }
            Op::Atomic(_, update) => {
                (0..width).for_each(|lane| write(result, ty, lane, 0));
                for lane in passing() {
                    let (value, expected) = (read(data(0), ty, lane), read(data(1), ty, lane));
                    write(result, ty, lane, lane_memory::atomic(address(lane), ty, update, value, expected));
                }
            }
            _ => unreachable!("not an access"),
        }
    }
}
