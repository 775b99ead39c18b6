//! The AVX2 and AVX-512 levels.

use std::arch::asm;
use std::arch::x86_64::*;

use super::{Block, Kernel, Simd, zip_sources};

/// Methods whose bodies use the level's instructions.
macro_rules! methods {
    ($(fn $name:ident $(<$constant:ident>)? ($($operand:ident: $ty:ty),*) $(-> $result:ty)? { $($body:tt)* })*) => {$(
        #[inline(always)]
        fn $name $(<const $constant: usize>)? (self, $($operand: $ty),*) $(-> $result)? {
            // SAFETY: `self` exists only if the CPU has these instructions, and memory is reached through references.
            unsafe { $($body)* }
        }
    )*};
}

macro_rules! level {
    ($name:ident: $($feature:tt),*) => {
        #[derive(Clone, Copy, Debug)]
        pub(crate) struct $name(());

        impl $name {
            pub fn detect() -> Option<Self> {
                ($(is_x86_feature_detected!($feature))&&*).then_some(Self(()))
            }

            #[inline(always)]
            fn enter<K: Kernel>(self, kernel: K) -> K::Output {
                #[inline(never)]
                $(#[target_feature(enable = $feature)])*
                fn with_features<K: Kernel>(simd: $name, kernel: K) -> K::Output {
                    kernel.run(simd)
                }
                // SAFETY: `detect` has found these features.
                unsafe { with_features(self, kernel) }
            }
        }
    };
}

level!(Avx2: "avx2", "bmi1", "bmi2", "popcnt");
level!(Avx512: "avx512f", "avx512vl", "avx512bw", "avx512dq", "bmi1", "bmi2", "popcnt");

/// Two rounds of interleaving transpose each 4x4 of words.
macro_rules! transpose {
    ($vectors:expr, $low:ident, $high:ident) => {{
        let [a, b, c, d] = $vectors;
        let [a, b, c, d] = [$low(a, c), $low(b, d), $high(a, c), $high(b, d)];
        [$low(a, b), $high(a, b), $low(c, d), $high(c, d)]
    }};
}

macro_rules! halves {
    ($($name:ident: $instruction:ident;)* @floats $($float_name:ident: $float_instruction:ident;)*) => {
        methods! {
            $(fn $name(a: [__m256i; 2], b: [__m256i; 2]) -> [__m256i; 2] {
                [$instruction(a[0], b[0]), $instruction(a[1], b[1])]
            })*
            $(fn $float_name(a: [__m256i; 2], b: [__m256i; 2]) -> [__m256i; 2] {[
                _mm256_castps_si256($float_instruction(_mm256_castsi256_ps(a[0]), _mm256_castsi256_ps(b[0]))),
                _mm256_castps_si256($float_instruction(_mm256_castsi256_ps(a[1]), _mm256_castsi256_ps(b[1]))),
            ]})*
        }
    };
}

/// Given the intrinsic, the compiler often packs the lanes into bytes first, which takes five instructions.
#[inline]
#[target_feature(enable = "avx")]
fn sign_bits(vector: __m256i) -> u32 {
    let bits;
    // SAFETY: the instruction is part of AVX, and only sets its result.
    unsafe {
        asm!("vmovmskps {:e}, {}", lateout(reg) bits, in(ymm_reg) vector, options(pure, nomem, nostack, preserves_flags));
    }
    bits
}

/// The mask that keeps a load inside `words`.
#[inline(always)]
fn lanes_of(words: &[u32]) -> u16 {
    ((1u32 << words.len().min(16)) - 1) as u16
}

/// Swaps the second and third of four pairs of words.
const SWAP_MIDDLE: i32 = 0b11_01_10_00;

#[inline]
#[target_feature(enable = "avx2")]
fn unzip_halves<const WORDS: usize>([a, b]: [__m256i; 2]) -> [__m256i; 2] {
    let [even, odd] = match WORDS {
        1 => {
            let [a, b] = [_mm256_castsi256_ps(a), _mm256_castsi256_ps(b)];
            [_mm256_castps_si256(_mm256_shuffle_ps::<0x88>(a, b)), _mm256_castps_si256(_mm256_shuffle_ps::<0xdd>(a, b))]
        }
        2 => [_mm256_unpacklo_epi64(a, b), _mm256_unpackhi_epi64(a, b)],
        _ => return zip_halves::<4>(a, b),
    };
    [_mm256_permute4x64_epi64::<SWAP_MIDDLE>(even), _mm256_permute4x64_epi64::<SWAP_MIDDLE>(odd)]
}

#[inline]
#[target_feature(enable = "avx2")]
fn zip_halves<const WORDS: usize>(even: __m256i, odd: __m256i) -> [__m256i; 2] {
    let [a, b] = match WORDS {
        1 => [_mm256_unpacklo_epi32(even, odd), _mm256_unpackhi_epi32(even, odd)],
        2 => [_mm256_unpacklo_epi64(even, odd), _mm256_unpackhi_epi64(even, odd)],
        _ => [even, odd],
    };
    [_mm256_permute2x128_si256::<0x20>(a, b), _mm256_permute2x128_si256::<0x31>(a, b)]
}

impl Simd for Avx2 {
    type Vector = [__m256i; 2];

    #[inline(always)]
    fn run<K: Kernel>(self, kernel: K) -> K::Output {
        self.enter(kernel)
    }

    halves! {
        add: _mm256_add_epi32; mul: _mm256_mullo_epi32; and: _mm256_and_si256; or: _mm256_or_si256;
        sub: _mm256_sub_epi32; min: _mm256_min_epi32; max: _mm256_max_epi32; dot16: _mm256_madd_epi16;
        shl: _mm256_sllv_epi32; sar: _mm256_srav_epi32; xor: _mm256_xor_si256;
        @floats fadd: _mm256_add_ps; fmul: _mm256_mul_ps; fmin: _mm256_min_ps; fmax: _mm256_max_ps;
        fsub: _mm256_sub_ps; fdiv: _mm256_div_ps;
    }

    methods! {
        fn splat(bits: u32) -> [__m256i; 2] { [_mm256_set1_epi32(bits as i32); 2] }
        fn load(block: &Block) -> [__m256i; 2] { std::mem::transmute::<Block, [__m256i; 2]>(*block) }
        fn spread(mask: u16) -> [__m256i; 2] {
            let mask = _mm256_set1_epi32(mask.into());
            [
                _mm256_sllv_epi32(mask, _mm256_setr_epi32(31, 30, 29, 28, 27, 26, 25, 24)),
                _mm256_sllv_epi32(mask, _mm256_setr_epi32(23, 22, 21, 20, 19, 18, 17, 16)),
            ]
        }
        fn select(signs: [__m256i; 2], a: [__m256i; 2], b: [__m256i; 2]) -> [__m256i; 2] {
            let [signs, a, b] = std::mem::transmute::<[[__m256i; 2]; 3], [[__m256; 2]; 3]>([signs, a, b]);
            [
                _mm256_castps_si256(_mm256_blendv_ps(b[0], a[0], signs[0])),
                _mm256_castps_si256(_mm256_blendv_ps(b[1], a[1], signs[1])),
            ]
        }
        fn load_words(words: &[u32; 16]) -> [__m256i; 2] { std::mem::transmute::<[u32; 16], [__m256i; 2]>(*words) }
        fn load_first(words: &[u32]) -> [__m256i; 2] {
            let ([low, high], start) = (Avx2(()).spread(lanes_of(words)), words.as_ptr().cast::<i32>());
            [_mm256_maskload_epi32(start, low), _mm256_maskload_epi32(start.wrapping_add(8), high)]
        }
        fn store_words(words: &mut [u32; 16], value: [__m256i; 2]) {
            *words = std::mem::transmute::<[__m256i; 2], [u32; 16]>(value);
        }
        fn transpose(vectors: [[__m256i; 2]; 4]) -> [[__m256i; 2]; 4] {
            let ([a, b, c, d], mut result) = (vectors, vectors);
            for half in 0..2 {
                let quarters = transpose!([a[half], b[half], c[half], d[half]], _mm256_unpacklo_epi32, _mm256_unpackhi_epi32);
                [result[0][half], result[1][half], result[2][half], result[3][half]] = quarters;
            }
            result
        }
        fn unzip<WORDS>(vectors: [[__m256i; 2]; 2]) -> [[__m256i; 2]; 2] {
            let [[even, odd], [later_even, later_odd]] = [unzip_halves::<WORDS>(vectors[0]), unzip_halves::<WORDS>(vectors[1])];
            [[even, later_even], [odd, later_odd]]
        }
        fn zip<WORDS>(vectors: [[__m256i; 2]; 2]) -> [[__m256i; 2]; 2] {
            let [even, odd] = vectors;
            [zip_halves::<WORDS>(even[0], odd[0]), zip_halves::<WORDS>(even[1], odd[1])]
        }
        fn to_float(a: [__m256i; 2]) -> [__m256i; 2] {
            [_mm256_castps_si256(_mm256_cvtepi32_ps(a[0])), _mm256_castps_si256(_mm256_cvtepi32_ps(a[1]))]
        }
        fn fround(a: [__m256i; 2]) -> [__m256i; 2] {
            [_mm256_cvtps_epi32(_mm256_castsi256_ps(a[0])), _mm256_cvtps_epi32(_mm256_castsi256_ps(a[1]))]
        }
        fn negative(a: [__m256i; 2]) -> u16 {
            (sign_bits(a[0]) | sign_bits(a[1]) << 8) as u16
        }
        fn less(a: [__m256i; 2], b: [__m256i; 2]) -> u16 {
            Avx2(()).negative([_mm256_cmpgt_epi32(b[0], a[0]), _mm256_cmpgt_epi32(b[1], a[1])])
        }
        fn fless_bits(a: [__m256i; 2], b: [__m256i; 2], bits: u32) -> [__m256i; 2] {
            let low = _mm256_cmp_ps::<_CMP_LT_OQ>(_mm256_castsi256_ps(a[0]), _mm256_castsi256_ps(b[0]));
            let high = _mm256_cmp_ps::<_CMP_LT_OQ>(_mm256_castsi256_ps(a[1]), _mm256_castsi256_ps(b[1]));
            Avx2(()).and([_mm256_castps_si256(low), _mm256_castps_si256(high)], Avx2(()).splat(bits))
        }
        fn fless(a: [__m256i; 2], b: [__m256i; 2]) -> u16 {
            let [low, high] = Avx2(()).fless_bits(a, b, u32::MAX);
            (sign_bits(low) | sign_bits(high) << 8) as u16
        }
    }
}

macro_rules! whole {
    ($($name:ident: $instruction:ident;)* @floats $($float_name:ident: $float_instruction:ident;)*) => {
        methods! {
            $(fn $name(a: __m512i, b: __m512i) -> __m512i { $instruction(a, b) })*
            $(fn $float_name(a: __m512i, b: __m512i) -> __m512i {
                _mm512_castps_si512($float_instruction(_mm512_castsi512_ps(a), _mm512_castsi512_ps(b)))
            })*
        }
    };
}

#[inline]
#[target_feature(enable = "avx512f")]
fn pick([a, b]: [__m512i; 2], [first, second]: [[u32; 16]; 2]) -> [__m512i; 2] {
    let [first, second] = [Avx512(()).load_words(&first), Avx512(()).load_words(&second)];
    [_mm512_permutex2var_epi32(a, first, b), _mm512_permutex2var_epi32(a, second, b)]
}

impl Simd for Avx512 {
    type Vector = __m512i;

    #[inline(always)]
    fn run<K: Kernel>(self, kernel: K) -> K::Output {
        self.enter(kernel)
    }

    whole! {
        add: _mm512_add_epi32; mul: _mm512_mullo_epi32; and: _mm512_and_si512; or: _mm512_or_si512;
        sub: _mm512_sub_epi32; min: _mm512_min_epi32; max: _mm512_max_epi32; dot16: _mm512_madd_epi16;
        shl: _mm512_sllv_epi32; sar: _mm512_srav_epi32; xor: _mm512_xor_si512;
        @floats fadd: _mm512_add_ps; fmul: _mm512_mul_ps; fmin: _mm512_min_ps; fmax: _mm512_max_ps;
        fsub: _mm512_sub_ps; fdiv: _mm512_div_ps;
    }

    methods! {
        fn splat(bits: u32) -> __m512i { _mm512_set1_epi32(bits as i32) }
        fn load(block: &Block) -> __m512i { std::mem::transmute::<Block, __m512i>(*block) }
        fn spread(mask: u16) -> __m512i { _mm512_movm_epi32(mask) }
        fn select(signs: __m512i, a: __m512i, b: __m512i) -> __m512i {
            _mm512_mask_mov_epi32(b, _mm512_movepi32_mask(signs), a)
        }
        fn load_words(words: &[u32; 16]) -> __m512i { std::mem::transmute::<[u32; 16], __m512i>(*words) }
        fn load_first(words: &[u32]) -> __m512i { _mm512_maskz_loadu_epi32(lanes_of(words), words.as_ptr().cast()) }
        fn store_words(words: &mut [u32; 16], value: __m512i) {
            *words = std::mem::transmute::<__m512i, [u32; 16]>(value);
        }
        fn transpose(vectors: [__m512i; 4]) -> [__m512i; 4] {
            transpose!(vectors, _mm512_unpacklo_epi32, _mm512_unpackhi_epi32)
        }
        fn unzip<WORDS>(vectors: [__m512i; 2]) -> [__m512i; 2] { pick(vectors, const { zip_sources(WORDS, true) }) }
        fn zip<WORDS>(vectors: [__m512i; 2]) -> [__m512i; 2] { pick(vectors, const { zip_sources(WORDS, false) }) }
        fn to_float(a: __m512i) -> __m512i {
            _mm512_castps_si512(_mm512_cvtepi32_ps(a))
        }
        fn fround(a: __m512i) -> __m512i { _mm512_cvtps_epi32(_mm512_castsi512_ps(a)) }
        fn negative(a: __m512i) -> u16 { _mm512_movepi32_mask(a) }
        fn less(a: __m512i, b: __m512i) -> u16 { _mm512_cmplt_epi32_mask(a, b) }
        fn fless_bits(a: __m512i, b: __m512i, bits: u32) -> __m512i {
            _mm512_maskz_set1_epi32(Avx512(()).fless(a, b), bits as i32)
        }
        fn fless(a: __m512i, b: __m512i) -> u16 {
            _mm512_cmp_ps_mask::<_CMP_LT_OQ>(_mm512_castsi512_ps(a), _mm512_castsi512_ps(b))
        }
    }
}
