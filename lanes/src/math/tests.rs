//! The expansions against the standard library. On constants the builder folds them with the executors' arithmetic.

use super::*;
use crate::Type::{self, F32, F64, I32, I64};

type Unary = fn(&mut Builder, Value) -> Value;

fn fold(ty: Type, bits: u64, function: impl FnOnce(&mut Builder, Value) -> Value) -> u64 {
    let mut b = Builder::new(8);
    let operand = b.constant(ty, bits);
    let result = function(&mut b, operand);
    b.as_constant(result).unwrap()
}

fn of(function: impl FnOnce(&mut Builder, Value) -> Value, x: f32) -> f32 {
    f32::from_bits(fold(F32, x.to_bits().into(), function) as u32)
}

fn of_two(function: fn(&mut Builder, Value, Value) -> Value, x: f32, y: f32) -> f32 {
    let with_y = |b: &mut Builder, x| {
        let y = b.f32(y);
        function(b, x, y)
    };
    of(with_y, x)
}

fn ulp(value: f64) -> f64 {
    let value = value.abs() as f32;
    f64::from(value.next_up() - value)
}

/// Numbers of every length, with long runs of equal bits.
fn edgy_bits() -> impl Iterator<Item = u64> {
    let mut random = fastrand::Rng::with_seed(7);
    let some = std::iter::repeat_with(move || {
        let bits = (random.u64(..) << random.u32(..64) >> random.u32(..64)).wrapping_add(random.u64(..2));
        if random.bool() { !bits } else { bits }
    });
    [0, 1, u64::MAX, 1 << 63, 1 << 31].into_iter().chain(some.take(3000))
}

#[test]
fn functions_are_precise() {
    /// From the operand and the exact result.
    type Tolerance = fn(f64, f64) -> f64;
    type Case = (&'static str, Unary, fn(f64) -> f64, [f32; 2], Tolerance);
    let exponential: Tolerance = |x, y| (3.0 + 2.0 * x.abs()) * ulp(y);
    let logarithmic: Tolerance = |x, y| if (0.5..=2.0).contains(&x) { 2f64.powi(-21) } else { 3.0 * ulp(y) };
    let (absolute, relative): (Tolerance, Tolerance) = (|_, _| 3e-7, |_, y| 4e-6 * y.abs());
    let cases: [Case; 20] = [
        ("exp2", exp2, f64::exp2, [-2.0, 2.0], exponential),
        ("exp2", exp2, f64::exp2, [-126.0, 127.99], exponential),
        ("exp", exp, f64::exp, [-1.0, 1.0], exponential),
        ("exp", exp, f64::exp, [-87.0, 88.0], exponential),
        ("log2", log2, f64::log2, [0.01, 5.0], logarithmic),
        ("log2", log2, f64::log2, [1e30, 3e38], logarithmic),
        ("log", log, f64::ln, [0.01, 5.0], logarithmic),
        ("sin", sin, f64::sin, [-1000.0, 1000.0], absolute),
        ("cos", cos, f64::cos, [-1000.0, 1000.0], absolute),
        ("tan", tan, f64::tan, [-1.5, 1.5], relative),
        ("asin", asin, f64::asin, [-1.0, 1.0], relative),
        ("acos", acos, f64::acos, [-1.0, 1.0], relative),
        ("atan", atan, f64::atan, [-9.0, 9.0], relative),
        ("sinh", sinh, f64::sinh, [-3.0, 3.0], relative),
        ("cosh", cosh, f64::cosh, [-9.0, 9.0], relative),
        ("tanh", tanh, f64::tanh, [-3.0, 3.0], relative),
        ("asinh", asinh, f64::asinh, [-3.0, 3.0], relative),
        ("acosh", acosh, f64::acosh, [1.01, 9.0], relative),
        ("atanh", atanh, f64::atanh, [-0.99, 0.99], relative),
        ("pow", |b, x| pow(b, x, x), |x| x.powf(x), [0.01, 6.0], relative),
    ];
    let mut random = fastrand::Rng::with_seed(1);
    for (name, function, exact, [low, high], tolerance) in cases {
        for x in std::iter::repeat_with(|| low + (high - low) * random.f32()).take(4000) {
            let (result, expected) = (f64::from(of(function, x)), exact(x.into()));
            assert!(
                (result - expected).abs() <= tolerance(x.into(), expected),
                "{name}({x}) = {result}, not {expected}"
            );
        }
    }
}

#[test]
fn special_values_are_right() {
    const INF: f32 = f32::INFINITY;
    assert_eq!([-INF, -200.0, 0.0, 10.0, 128.0, INF].map(|x| of(exp2, x)), [0.0, 0.0, 1.0, 1024.0, INF, INF]);
    assert_eq!([-0.0, 0.0, 0.125, 1.0, INF].map(|x| of(log2, x)), [-INF, -INF, -3.0, 0.0, INF]);
    assert_eq!([-INF, 0.0, 100.0].map(|x| of(tanh, x)), [-1.0, 0.0, 1.0]);
    assert_eq!([of(sin, 0.0), of(cos, 0.0), of(cosh, 0.0), of(acos, 1.0), of(sinh, -INF)], [0.0, 1.0, 1.0, 0.0, -INF]);
    let powers = [(0.0, 0.1), (1.0, 99.5), (7.0, 0.0), (-3.0, 5.0), (2.0, 22.0), (INF, 0.5)];
    assert_eq!(powers.map(|(x, y)| of_two(pow, x, y)), [0.0, 1.0, 1.0, -243.0, 4194304.0, INF]);
    for (y, x) in [(0.0, 0.0), (0.0, -1.0), (-0.0, -1.0), (-1.0, 0.0), (INF, -INF), (-2.0, -3.0), (1.0, INF)] {
        assert!((of_two(atan2, y, x) - y.atan2(x)).abs() < 1e-6, "atan2({y}, {x})");
    }
    assert!(of(log2, -1.0).is_nan() && of(sin, INF).is_nan() && of(cos, 1e12).abs() <= 1.0);
    for function in [exp2, log2, sin, cos, atan, asin, tanh, sinh] {
        assert!(of(function, f32::NAN).is_nan());
    }
}

#[test]
fn bits_are_counted_and_reversed() {
    let functions = [count_ones, leading_zeros, trailing_zeros, reverse_bits];
    for long in edgy_bits() {
        let word = long as u32;
        let expected = [word.count_ones(), word.leading_zeros(), word.trailing_zeros(), word.reverse_bits()];
        assert_eq!(functions.map(|function| fold(I32, word.into(), function) as u32), expected);
        let expected =
            [long.count_ones().into(), long.leading_zeros().into(), long.trailing_zeros().into(), long.reverse_bits()];
        assert_eq!(functions.map(|function| fold(I64, long, function)), expected);
    }
}

#[test]
fn conversions_agree_with_casts() {
    for bits in edgy_bits() {
        let word = bits as u32;
        let to_floats =
            |from, bits, signed| [F32, F64].map(|to| fold(from, bits, |b, x| int_to_float(b, x, signed, to)));
        let floats = |exact: i128| [(exact as f32).to_bits().into(), (exact as f64).to_bits()];
        assert_eq!(to_floats(I64, bits, false), floats(bits.into()));
        assert_eq!(to_floats(I64, bits, true), floats((bits as i64).into()));
        assert_eq!(to_floats(I32, word.into(), false), floats(word.into()));
        assert_eq!(to_floats(I32, word.into(), true), floats((word as i32).into()));

        let targets = [(true, I32), (false, I32), (true, I64), (false, I64)];
        let to_integers =
            |from, bits| targets.map(|(signed, to)| fold(from, bits, |b, x| float_to_int(b, x, signed, to)));
        let integers = |x: f64| [(x as i32 as u32).into(), (x as u32).into(), x as i64 as u64, x as u64];
        for x in [f64::from_bits(bits), bits as f64, bits as i64 as f64 / 4.0] {
            assert_eq!(to_integers(F64, x.to_bits()), integers(x), "{x}");
            assert_eq!(to_integers(F32, (x as f32).to_bits().into()), integers((x as f32).into()), "{x}");
        }
    }
}

#[test]
fn ldexp_undoes_frexp() {
    let round_trip: Unary = |b, x| {
        let (fraction, exponent) = (frexp_fraction(b, x), frexp_exponent(b, x));
        ldexp(b, fraction, exponent)
    };
    for bits in edgy_bits() {
        let (single, double) = (f32::from_bits(bits as u32), f64::from_bits(bits));
        assert!(single.is_nan() || of(round_trip, single) == single);
        assert!(double.is_nan() || fold(F64, bits, round_trip) == bits);
        assert!(!single.is_finite() || single == 0.0 || (0.5..1.0).contains(&of(frexp_fraction, single).abs()));
    }
    assert_eq!([0, 1, 8f64.to_bits()].map(|bits| fold(F64, bits, frexp_exponent) as i32), [0, -1073, 4]);
}

#[test]
fn halves_round_as_named() {
    let toward_zero =
        [1.0009, -1.0019, 1e9, f32::INFINITY].map(|x: f32| fold(F32, x.to_bits().into(), to_half_toward_zero));
    assert_eq!(toward_zero, [0x3c00, 0xbc01, 0x7bff, 0x7c00]);
    let tie = 1.0 + 1.0 / 2048.0;
    let nearest =
        [tie, tie + 1e-12, tie + 1.0 / 1024.0 - 1e-12, 1e300].map(|x: f64| fold(F64, x.to_bits(), f64_to_half));
    assert_eq!(nearest, [0x3c00, 0x3c01, 0x3c01, 0x7c00]);
}
