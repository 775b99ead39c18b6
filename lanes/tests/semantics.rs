//! Known results, and the promises about control flow and compilation that random programs do not reach.
#![allow(unsafe_code)]

use std::sync::atomic::Ordering;

use outcode_lanes::Type::{self, *};
use outcode_lanes::{Address, Builder, CompileError, Executor, Frame, Memory, Options, Routine, Status, Value};

fn executors() -> impl Iterator<Item = Executor> {
    Executor::ALL.into_iter().filter(|executor| executor.is_available())
}

/// Checks the `I32` that `emit` gives in each lane, on every executor.
fn check_lanes(emit: impl Fn(&mut Builder) -> Value, expected: impl Fn(u32) -> u32) {
    for executor in executors() {
        let mut b = Builder::new(executor.width());
        let (result, out) = (emit(&mut b), b.param(0));
        b.store(Address::new(Memory::Private, out).per_lane(4), result);
        let routine = Routine::compile("test", b.finish(), &Options::new(executor)).unwrap();
        let mut lanes = vec![0; executor.width() as usize];
        // SAFETY: the program writes one word for each lane.
        assert_eq!(unsafe { routine.run(&mut Frame::default(), &[lanes.as_mut_ptr() as u64]) }, Status::Finished);
        assert_eq!(lanes, Vec::from_iter((0..executor.width()).map(&expected)), "{}", executor.name());
    }
}

#[test]
fn operations_give_their_documented_results() {
    type Binary = fn(&mut Builder, Value, Value) -> Value;
    const MIN: u64 = 0x8000_0000;
    const ONES: u64 = 0xffff_ffff;
    let [one, infinity, signalling, quiet] = [0x3f80_0000, 0x7f80_0000, 0x7f80_0001, 0x7fc0_0002];
    let cases: &[(Binary, Type, u64, u64, u64)] = &[
        (Builder::sdiv, I32, MIN, ONES, MIN),
        (Builder::sdiv, I32, -7i32 as u32 as u64, 2, -3i32 as u32 as u64),
        (Builder::udiv, I32, 5, 0, ONES),
        (Builder::srem, I32, 5, 0, 5),
        (Builder::smul_high, I32, ONES, 2, ONES),
        (Builder::umul_high, I64, u64::MAX, 4, 3),
        (Builder::shl, I32, 1, 32, 0),
        (Builder::sar, I32, MIN, 99, ONES),
        (Builder::and_not, I32, 0b110, 0b011, 0b100),
        (Builder::lt, I32, ONES, 0, 1),
        (Builder::ult, I32, ONES, 0, 0),
        (Builder::min, F32, quiet, one, one),
        (Builder::max, F32, one, quiet, quiet),
        (Builder::min, F32, MIN, 0, 0),
        (Builder::ne, F32, quiet, quiet, 1),
        (Builder::add, F32, signalling, quiet, 0x7fc0_0001),
        (Builder::mul, F32, quiet, signalling, quiet),
        (Builder::sub, F32, infinity, infinity, 0xffc0_0000),
        (Builder::add, F32, 1, 1, 2),
        (Builder::mul_round16, I32, 0x4000_ffff, 0x0003_4000, 0x0002_0000),
        (Builder::dot16, I32, 0xffff_0002, 0x0003_0005, 7),
        (Builder::add_saturate8, I32, 0xf0_01, 0x20_02, 0xff_03),
        (|b, x, _| b.to_i32(x), F32, quiet, 0, MIN),
        (|b, x, _| b.round_to_i32(x), F32, 2.5f32.to_bits().into(), 0, 2),
        (|b, x, _| b.to_half(x), F32, 65520f32.to_bits().into(), 0, 0x7c00),
        (|b, x, _| b.from_half(x), I32, 0xdead_3c00, 0, one),
        // (1 + 2^-23)^2 - (1 + 2^-22) is 2^-46, which a rounded product loses.
        (|b, x, y| b.fma(x, x, y), F32, one + 1, MIN | (one + 2), 2f32.powi(-46).to_bits().into()),
    ];
    for (index, &(operation, ty, x, y, expected)) in cases.iter().enumerate() {
        let mut b = Builder::new(8);
        let (x, y) = (b.constant(ty, x), b.constant(ty, y));
        let result = operation(&mut b, x, y);
        assert_eq!(b.as_constant(result), Some(expected), "case {index}");
    }
}

#[test]
fn division_by_a_constant_is_exact() {
    let dividend = |lane: u32| {
        [0, 1, u32::MAX, 1 << 31, (1 << 31) - 1].get(lane as usize).map_or(lane.wrapping_mul(0x9e37_79b9), |&x| x)
    };
    let dividends = Vec::from_iter((0..64).map(dividend));
    for divisor in [1, 3, 6, 7, 641, 0x7fff_ffff, 1 << 31, 0x8000_0001, -7i32 as u32, u32::MAX] {
        let emit = |b: &mut Builder| {
            let table = b.u64(dividends.as_ptr() as u64);
            let (x, y) = (b.load(I32, Address::field(table, 0).per_lane(4)), b.u32(divisor));
            let (unsigned, signed) = (b.udiv(x, y), b.srem(x, y));
            b.xor(unsigned, signed)
        };
        check_lanes(emit, |lane| {
            (dividend(lane) / divisor) ^ (dividend(lane) as i32).wrapping_rem(divisor as i32) as u32
        });
    }
}

/// `bits_to_mask` takes only uniform values.
#[test]
fn a_counter_is_uniform_in_a_loop_that_lanes_leave_in_turn() {
    let emit = |b: &mut Builder| {
        let (counter, lane) = (b.var(I64), b.lane_index());
        let (one, total) = (b.u64(1), b.var(I32));
        b.set(counter, one);
        let turns = b.begin_loop();
        let bit = b.get(counter);
        let is_done = b.bits_to_mask(bit);
        b.branch_if(is_done, turns);
        let (next, sum) = (b.shl_imm(bit, 1), b.get(total));
        let sum = b.add(sum, lane);
        b.set(counter, next);
        b.set(total, sum);
        b.end();
        b.get(total)
    };
    check_lanes(emit, |lane| lane * lane);
}

#[test]
fn quads_take_their_offsets_from_a_list() {
    let list = Vec::from_iter((0..64u32).map(|index| 4 * (index * 7 % 64)));
    let words = Vec::from_iter(100..170u32);
    let emit = |b: &mut Builder| {
        let (list, words) = (b.u64(list.as_ptr() as u64), b.u64(words.as_ptr() as u64));
        let firsts = b.load(I32, Address::field(list, 0).per_lane(4));
        let thirds = b.quad_swizzle(firsts, [2; 4]);
        let [x, y] = [firsts, thirds].map(|offsets| b.load_quads(Address::field(words, 0).offset(offsets)));
        let y = b.shl_imm(y, 16);
        b.or(x, y)
    };
    let word = |lane: u32, entry: u32| words[(list[(lane & !3 | entry) as usize] / 4 + lane % 4) as usize];
    check_lanes(emit, |lane| word(lane, 0) | word(lane, 2) << 16);
}

#[test]
fn scratch_memory_is_private_to_each_request() {
    let emit = |b: &mut Builder| {
        let (lane, size_bytes) = (b.lane_index(), 4 * b.width());
        let [first, second] = [(); 2].map(|()| Address::new(Memory::Private, b.scratch(size_bytes)).per_lane(4));
        let tripled = b.mul_imm(lane, 3);
        b.store(first, lane);
        b.store(second, tripled);
        let (x, y) = (b.load(I32, first), b.load(I32, second));
        b.add(x, y)
    };
    check_lanes(emit, |lane| 4 * lane);
}

#[test]
fn deep_nesting_needs_little_stack() {
    const DEPTH: u32 = 2000;
    let emit = |b: &mut Builder| {
        let (count, lane) = (b.var(I32), b.lane_index());
        let limit = b.mul_imm(lane, 100);
        for depth in 0..DEPTH {
            let depth = b.u32(depth);
            let goes_on = b.ult(depth, limit);
            b.begin_if(goes_on);
            let old = b.get(count);
            let new = b.add_imm(old, 1);
            b.set(count, new);
        }
        (0..DEPTH).for_each(|_| b.end());
        b.get(count)
    };
    let check = move || check_lanes(emit, |lane| DEPTH.min(100 * lane));
    std::thread::Builder::new().stack_size(128 << 10).spawn(check).unwrap().join().unwrap();
}

#[test]
fn an_endless_loop_can_be_cancelled() {
    for executor in executors() {
        let (mut b, options) = (Builder::new(executor.width()), Options::new(executor));
        b.begin_loop();
        b.end();
        let routine = Routine::compile("endless", b.finish(), &options).unwrap();
        std::thread::scope(|scope| {
            // SAFETY: the program touches no memory.
            let running = scope.spawn(|| unsafe { routine.run(&mut Frame::default(), &[]) });
            options.cancel.store(true, Ordering::Relaxed);
            assert_eq!(running.join().unwrap(), Status::Cancelled);
        });
    }
}

#[test]
fn a_huge_frame_is_refused() {
    for executor in executors() {
        let mut b = Builder::new(executor.width());
        b.scratch(u32::MAX);
        assert_eq!(
            Routine::compile("huge", b.finish(), &Options::new(executor)).err(),
            Some(CompileError::OutOfMemory)
        );
    }
}

#[test]
fn the_builder_folds_and_prints() {
    let mut b = Builder::new(8);
    let (base, one) = (b.param(0), b.f32(1.0));
    let x = b.load(F32, Address::field(base, 8));
    let again = b.load(F32, Address::field(base, 8));
    let same = b.mul(again, one);
    let sum = b.fma(x, one, same);
    b.store(Address::new(Memory::Shared, base).per_lane(4), sum);
    let expected = "%0: F32 = Load [Constant 4B +8] param0, 0x0, true\n\
                    %1: F32 = Add %0, %0\n\
                    Store [Shared 4B +0 +4*lane] param0, 0x0, true, %1\n";
    assert_eq!(b.finish().to_string(), expected);
}

#[cfg(debug_assertions)]
#[test]
#[should_panic(expected = "cannot take operands of types [I32, F32]")]
fn a_type_mistake_panics_at_the_call() {
    let mut b = Builder::new(8);
    let (integer, float) = (b.u32(1), b.f32(1.0));
    b.add(integer, float);
}

#[test]
fn a_look_up_wraps_around_its_table() {
    static TABLE: [u32; 17] = [99, 0, 1, 4, 9, 16, 25, 36, 49, 64, 81, 100, 121, 144, 169, 196, 225];
    for (step, mask) in [(0, u32::MAX), (1, u32::MAX), (7, u32::MAX), (3, 7)] {
        let emit = |b: &mut Builder| {
            let (table, lane) = (b.u64(TABLE.as_ptr().expose_provenance() as u64), b.lane_index());
            let index = b.mul_imm(lane, step.into());
            let index = b.add_imm(index, 5);
            let index = b.and_imm(index, mask.into());
            b.look_up(Address::field(table, 4), index)
        };
        check_lanes(emit, |lane| (((lane * step + 5) & mask) % 16).pow(2));
    }
}

#[test]
fn only_a_loop_that_waits_on_its_last_turn_asks_for_more_than_a_pair() {
    for (executor, is_carried) in executors().flat_map(|executor| [(executor, true), (executor, false)]) {
        let mut b = Builder::new(executor.width());
        let address = Address::new(Memory::Private, b.param(0)).per_lane(4);
        let start = b.load(F32, address);
        let (sum, counter, limit) = (b.var_from(start), b.var_from(start), b.f32(100.0));
        let turns = b.begin_loop();
        // A chain from the counter to the sum does not hold up the next turn's.
        let (before, count) = (b.get(sum), b.get(counter));
        let following = b.add(count, start);
        b.set(counter, following);
        let step = (0..2).fold(if is_carried { before } else { count }, |value, _| b.sqrt(value));
        let after = b.add(before, step);
        b.set(sum, after);
        let is_done = b.ge(after, limit);
        b.branch_if(is_done, turns);
        b.end();
        let result = b.get(sum);
        b.store(address, result);
        let routine = Routine::compile("test", b.finish(), &Options::new(executor)).unwrap();
        let expected = if is_carried && executor == Executor::Avx2 { 32 } else { executor.paired_width() };
        assert_eq!(routine.fastest_width(), expected, "{}, carried {is_carried}", executor.name());
    }
}

#[test]
fn a_long_loop_that_may_run_ahead_is_staged_and_stores_each_turn_in_order() {
    for executor in executors().filter(|executor| executor.paired_width() > executor.width()) {
        // With the marker last, the sum is read before it and is not covered by its promise.
        let compile = |marker_is_last: Option<bool>| {
            let mut b = Builder::new(executor.paired_width());
            let (counter, out, count) = (b.var(I32), Address::new(Memory::Private, b.param(0)).per_lane(4), b.param(1));
            let turns = b.begin_loop();
            let (turn, count, lane) = (b.get(counter), b.low_half(count), b.lane_index());
            let is_done = b.uge(turn, count);
            b.branch_if(is_done, turns);
            let start = b.add(turn, lane);
            let early = (marker_is_last == Some(true)).then(|| b.load(I32, out));
            let power = (0..100).fold(start, |power, _| b.mul(power, start));
            if marker_is_last == Some(false) {
                b.run_ahead();
            }
            let before = early.unwrap_or_else(|| b.load(I32, out));
            let shifted = b.mul_imm(before, 3);
            let after = b.add(shifted, power);
            b.store(out, after);
            if marker_is_last == Some(true) {
                b.run_ahead();
            }
            let next = b.add_imm(turn, 1);
            b.set(counter, next);
            b.end();
            Routine::compile("test", b.finish(), &Options::new(executor)).unwrap()
        };
        let routines = [false, true].map(|is_last| compile(Some(is_last)));
        assert!(routines[0].frame_bytes() > compile(None).frame_bytes(), "there are no trays");
        for (routine, count) in
            routines.iter().flat_map(|routine| [0, 1, 7, 8, 9, 16, 21].map(|count| (routine, count)))
        {
            let mut lanes = vec![0u32; executor.paired_width() as usize];
            // SAFETY: the program writes one word for each lane.
            unsafe { routine.run(&mut Frame::default(), &[lanes.as_mut_ptr() as u64, count.into()]) };
            let step = |sum: u32, start: u32| sum.wrapping_mul(3).wrapping_add(start.wrapping_pow(101));
            assert!((0..).zip(lanes).all(|(lane, sum)| sum == (lane..lane + count).fold(0, step)), "{count} turns");
        }
    }
}
