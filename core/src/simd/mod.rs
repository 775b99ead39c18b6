//! Sixteen 32-bit lanes on whatever the CPU has, for the fixed kernels that need no generated code.
//!
//! A [`Simd`] value proves that its instructions exist. All levels give the same bits.
#![allow(unsafe_code)]

use lanes::Executor;

/// One word for each pixel of a 4x4 block.
#[repr(C, align(64))]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Block(pub [u32; 16]);

pub(crate) const LINE_BYTES: usize = 64;

/// Four words: a vertex, or a row of a primitive's record.
pub(crate) type Row = [u32; 4];

pub(crate) trait Simd: Copy {
    /// Bits, which each operation takes as `i32` or, with `f` in its name, as `f32`.
    type Vector: Copy;

    /// Runs a kernel as a function of its own, so that its loop has all the registers.
    fn run<K: Kernel>(self, kernel: K) -> K::Output;
    fn splat(self, bits: u32) -> Self::Vector;
    fn load(self, block: &Block) -> Self::Vector;
    fn load_words(self, words: &[u32; 16]) -> Self::Vector;
    /// Lanes past the end of `words` are zero.
    fn load_first(self, words: &[u32]) -> Self::Vector;
    fn store_words(self, words: &mut [u32; 16], value: Self::Vector);
    /// Swaps vector and lane within each group of four lanes.
    fn transpose(self, vectors: [Self::Vector; 4]) -> [Self::Vector; 4];
    /// Deals groups of 1, 2 or 4 `WORDS` out to two vectors in turn.
    fn unzip<const WORDS: usize>(self, vectors: [Self::Vector; 2]) -> [Self::Vector; 2];
    /// Undoes `unzip`.
    fn zip<const WORDS: usize>(self, vectors: [Self::Vector; 2]) -> [Self::Vector; 2];
    fn add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn sub(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn min(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn max(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// The sum of the products of the signed 16-bit halves.
    fn dot16(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// By counts below 32.
    fn shl(self, a: Self::Vector, count: Self::Vector) -> Self::Vector;
    fn sar(self, a: Self::Vector, count: Self::Vector) -> Self::Vector;
    fn xor(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn to_float(self, a: Self::Vector) -> Self::Vector;
    fn fsub(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn fdiv(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn mul(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn and(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn or(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn fadd(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn fmul(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// These give `b` if either side is NaN, as the IR's do.
    fn fmin(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn fmax(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// To the nearest even integer. The levels agree only if it is below 2^30 either way.
    fn fround(self, a: Self::Vector) -> Self::Vector;
    fn negative(self, a: Self::Vector) -> u16;
    fn less(self, a: Self::Vector, b: Self::Vector) -> u16;
    fn fless(self, a: Self::Vector, b: Self::Vector) -> u16;
    /// A vector that is negative in the lanes of `mask` alone.
    fn spread(self, mask: u16) -> Self::Vector;
    /// `a` where `signs` is negative, and `b` elsewhere.
    fn select(self, signs: Self::Vector, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// `bits` where `a < b`, and zero elsewhere.
    fn fless_bits(self, a: Self::Vector, b: Self::Vector, bits: u32) -> Self::Vector;

    /// One vector for each word of the rows. Lanes are in [`transposed`] order, which `store_rows` undoes.
    #[inline(always)]
    fn load_rows(self, rows: &[Row; 16]) -> [Self::Vector; 4] {
        let words: &[[u32; 16]; 4] = bytemuck::cast_ref(rows);
        self.transpose([
            self.load_words(&words[0]),
            self.load_words(&words[1]),
            self.load_words(&words[2]),
            self.load_words(&words[3]),
        ])
    }

    #[inline(always)]
    fn store_rows(self, rows: &mut [Row; 16], vectors: [Self::Vector; 4]) {
        let (words, vectors): (&mut [[u32; 16]; 4], _) = (bytemuck::cast_mut(rows), self.transpose(vectors));
        for (words, vector) in words.iter_mut().zip(vectors) {
            self.store_words(words, vector);
        }
    }

    #[inline(always)]
    fn has_any(self, a: Self::Vector, bits: u32) -> u16 {
        self.less(self.int(0), self.and(a, self.splat(bits & i32::MAX as u32)))
    }

    #[inline(always)]
    fn fabs(self, a: Self::Vector) -> Self::Vector {
        self.and(a, self.int(i32::MAX))
    }

    #[inline(always)]
    fn int(self, value: i32) -> Self::Vector {
        self.splat(value as u32)
    }

    #[inline(always)]
    fn float(self, value: f32) -> Self::Vector {
        self.splat(value.to_bits())
    }
}

/// Work to be compiled once for each level. `run`, and all that it calls with vectors, must be `#[inline(always)]`.
pub(crate) trait Kernel {
    type Output;

    fn run<S: Simd>(self, simd: S) -> Self::Output;
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Level {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(x86::Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(x86::Avx512),
}

impl Level {
    /// The level that goes with an executor, so that one setting chooses all vector code.
    pub fn of(executor: Executor) -> Self {
        match executor {
            #[cfg(target_arch = "x86_64")]
            Executor::Avx2 => x86::Avx2::detect().map_or(Self::Portable, Self::Avx2),
            #[cfg(target_arch = "x86_64")]
            Executor::Avx512 => x86::Avx512::detect().map_or(Self::Portable, Self::Avx512),
            _ => Self::Portable,
        }
    }

    pub fn run<K: Kernel>(self, kernel: K) -> K::Output {
        match self {
            Self::Portable => Portable.run(kernel),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(simd) => simd.run(kernel),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(simd) => simd.run(kernel),
        }
    }
}

/// To nearest even, for a size below 2^31. The sum has room for no fraction, and its low bits are the integer.
#[inline(always)]
pub(crate) fn round_to_int(value: f64) -> i32 {
    (value + (3u64 << 51) as f64).to_bits() as i32
}

/// The row that holds lane `n` of [`Simd::load_rows`], and the reverse.
pub(crate) const fn transposed(index: usize) -> usize {
    index % 4 * 4 + index / 4 % 4
}

/// For each lane that [`Simd::zip`] or [`Simd::unzip`] gives, which of the 32 it takes.
const fn zip_sources(words: usize, undoes: bool) -> [[u32; 16]; 2] {
    let (mut sources, mut zipped) = ([[0; 16]; 2], 0);
    while zipped < 32 {
        let apart = zipped / words % 2 * 16 + zipped / (2 * words) * words + zipped % words;
        let (to, from) = if undoes { (apart, zipped) } else { (zipped, apart) };
        sources[to / 16][to % 16] = from as u32;
        zipped += 1;
    }
    sources
}

/// Two quads side by side as their two rows of four pixels, and the reverse.
#[inline(always)]
pub(crate) fn swap_quads_and_rows([a, b]: [Row; 2]) -> [Row; 2] {
    // Left to itself, the compiler makes masked loads of this that are several times slower.
    #[cfg(target_arch = "x86_64")]
    {
        use std::arch::x86_64::{_mm_unpackhi_epi64, _mm_unpacklo_epi64};
        let (a, b) = (bytemuck::cast(a), bytemuck::cast(b));
        // SAFETY: every x86-64 CPU has these instructions.
        unsafe { [bytemuck::cast(_mm_unpacklo_epi64(a, b)), bytemuck::cast(_mm_unpackhi_epi64(a, b))] }
    }
    #[cfg(not(target_arch = "x86_64"))]
    [[a[0], a[1], b[0], b[1]], [a[2], a[3], b[2], b[3]]]
}

/// Starts to bring `value` into the cache.
#[inline(always)]
pub(crate) fn prefetch<T>(value: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 CPU has the instruction, and it cannot fault.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(value.cast());
    }
    let _ = value;
}

/// As [`prefetch`], and takes it from the caches of other cores.
#[inline(always)]
pub(crate) fn prefetch_to_write<T>(value: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: the instruction cannot fault, and a CPU that lacks it does nothing.
    unsafe {
        std::arch::asm!("prefetchw [{}]", in(reg) value, options(readonly, nostack, preserves_flags));
    }
    let _ = value;
}

/// For a list that has just grown by `added` items, and whose room other cores have read: claims as much again, some
/// way ahead. Otherwise the stores queue up, and hold back the loads that follow them.
#[inline(always)]
pub(crate) fn prefetch_growth<T>(list: &[T], added: usize) {
    const AHEAD_BYTES: usize = 2048;
    let (end, added_bytes) = (list.as_ptr_range().end, added * size_of::<T>());
    for byte in (AHEAD_BYTES.saturating_sub(added_bytes)..AHEAD_BYTES).step_by(LINE_BYTES) {
        prefetch_to_write(end.wrapping_byte_add(byte));
    }
}

#[derive(Clone, Copy)]
struct Portable;

macro_rules! lanewise {
    ($($name:ident: $view:expr, $back:expr, |$a:ident, $b:ident| $result:expr;)*) => {$(
        #[inline(always)]
        fn $name(self, a: [u32; 16], b: [u32; 16]) -> [u32; 16] {
            std::array::from_fn(|lane| {
                let ($a, $b) = ($view(a[lane]), $view(b[lane]));
                $back($result)
            })
        }
    )*};
}

#[inline(always)]
fn mask_of(test: impl Fn(usize) -> bool) -> u16 {
    (0..16).fold(0, |mask, lane| mask | u16::from(test(lane)) << lane)
}

#[inline(always)]
fn pick(vectors: [[u32; 16]; 2], mut sources: [[u32; 16]; 2]) -> [[u32; 16]; 2] {
    for lane in sources.as_flattened_mut() {
        *lane = vectors.as_flattened()[*lane as usize];
    }
    sources
}

impl Simd for Portable {
    type Vector = [u32; 16];

    #[inline(never)]
    fn run<K: Kernel>(self, kernel: K) -> K::Output {
        kernel.run(self)
    }

    #[inline(always)]
    fn fless_bits(self, a: [u32; 16], b: [u32; 16], bits: u32) -> [u32; 16] {
        std::array::from_fn(|lane| if f32::from_bits(a[lane]) < f32::from_bits(b[lane]) { bits } else { 0 })
    }

    lanewise! {
        add: u32::from, u32::from, |a, b| a.wrapping_add(b);
        mul: u32::from, u32::from, |a, b| a.wrapping_mul(b);
        sub: u32::from, u32::from, |a, b| a.wrapping_sub(b);
        min: u32::cast_signed, i32::cast_unsigned, |a, b| a.min(b);
        max: u32::cast_signed, i32::cast_unsigned, |a, b| a.max(b);
        dot16: u32::cast_signed, i32::cast_unsigned, |a, b| ((a >> 16) * (b >> 16)).wrapping_add((a << 16 >> 16) * (b << 16 >> 16));
        shl: u32::from, u32::from, |a, b| a << b;
        sar: u32::cast_signed, i32::cast_unsigned, |a, b| a >> b;
        xor: u32::from, u32::from, |a, b| a ^ b;
        fsub: f32::from_bits, f32::to_bits, |a, b| a - b;
        fdiv: f32::from_bits, f32::to_bits, |a, b| a / b;
        and: u32::from, u32::from, |a, b| a & b;
        or: u32::from, u32::from, |a, b| a | b;
        fadd: f32::from_bits, f32::to_bits, |a, b| a + b;
        fmul: f32::from_bits, f32::to_bits, |a, b| a * b;
        fmin: f32::from_bits, f32::to_bits, |a, b| if a < b { a } else { b };
        fmax: f32::from_bits, f32::to_bits, |a, b| if a > b { a } else { b };
    }

    #[inline(always)]
    fn splat(self, bits: u32) -> [u32; 16] {
        [bits; 16]
    }

    #[inline(always)]
    fn load(self, block: &Block) -> [u32; 16] {
        block.0
    }

    #[inline(always)]
    fn spread(self, mask: u16) -> [u32; 16] {
        std::array::from_fn(|lane| if u32::from(mask) & (1 << lane) != 0 { u32::MAX } else { 0 })
    }

    #[inline(always)]
    fn select(self, signs: [u32; 16], a: [u32; 16], b: [u32; 16]) -> [u32; 16] {
        std::array::from_fn(|lane| if (signs[lane] as i32) < 0 { a[lane] } else { b[lane] })
    }

    #[inline(always)]
    fn load_words(self, words: &[u32; 16]) -> [u32; 16] {
        *words
    }

    #[inline(always)]
    fn load_first(self, words: &[u32]) -> [u32; 16] {
        std::array::from_fn(|lane| words.get(lane).copied().unwrap_or(0))
    }

    #[inline(always)]
    fn store_words(self, words: &mut [u32; 16], value: [u32; 16]) {
        *words = value;
    }

    fn transpose(self, vectors: [[u32; 16]; 4]) -> [[u32; 16]; 4] {
        std::array::from_fn(|vector| std::array::from_fn(|lane| vectors[lane % 4][lane & !3 | vector]))
    }

    #[inline(always)]
    fn unzip<const WORDS: usize>(self, vectors: [[u32; 16]; 2]) -> [[u32; 16]; 2] {
        pick(vectors, const { zip_sources(WORDS, true) })
    }

    #[inline(always)]
    fn zip<const WORDS: usize>(self, vectors: [[u32; 16]; 2]) -> [[u32; 16]; 2] {
        pick(vectors, const { zip_sources(WORDS, false) })
    }

    #[inline(always)]
    fn to_float(self, a: [u32; 16]) -> [u32; 16] {
        a.map(|bits| (bits as i32 as f32).to_bits())
    }

    #[inline(always)]
    fn fround(self, a: [u32; 16]) -> [u32; 16] {
        a.map(|bits| round_to_int(f32::from_bits(bits).into()) as u32)
    }

    #[inline(always)]
    fn negative(self, a: [u32; 16]) -> u16 {
        mask_of(|lane| (a[lane] as i32) < 0)
    }

    #[inline(always)]
    fn less(self, a: [u32; 16], b: [u32; 16]) -> u16 {
        mask_of(|lane| (a[lane] as i32) < b[lane] as i32)
    }

    #[inline(always)]
    fn fless(self, a: [u32; 16], b: [u32; 16]) -> u16 {
        mask_of(|lane| f32::from_bits(a[lane]) < f32::from_bits(b[lane]))
    }
}

#[cfg(target_arch = "x86_64")]
mod x86;
