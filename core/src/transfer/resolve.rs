//! Resolves: from the samples of a texel to one value.

use lanes::{Builder, Frame, Memory, Value};
use texel::{Format, Numeric};

use super::{Corner, RoutineKey, copy_image, emit_row_loop, for_each_piece, routine};
use crate::{Engine, Error, ResolveMode};

/// # Safety
/// See the module.
pub unsafe fn resolve_image(
    engine: &Engine,
    source: Corner,
    destination: Corner,
    extent: [u32; 3],
    mode: ResolveMode,
) -> Result<(), Error> {
    let texel::Surface { format, samples, sample_pitch_bytes, .. } = source.surface;
    if takes_sample_zero(format, mode) || format.block_bytes() != destination.surface.format.block_bytes() {
        // SAFETY: the caller's promise is the same, and only the samples that both have are copied.
        unsafe { copy_image(engine, source, destination, extent) };
        return Ok(());
    }
    let key = RoutineKey::Resolve { format, samples, mode };
    let routine = routine(engine, "resolve", key, |b| emit_row(b, format, samples, mode))?;
    let [width, rows, slices] = source.fit_blocks(&destination, extent);
    let row_bytes = u64::from(width) * u64::from(format.block_bytes() * samples);
    for_each_piece(engine, slices, rows, row_bytes, |slice, rows| {
        let mut frame = Frame::default();
        for row in rows {
            let [from, to] = [source, destination].map(|corner| corner.row_address(row, slice, 0));
            // SAFETY: the routine touches `width` texels of these rows, which were cut to fit their surfaces.
            unsafe { routine.run(&mut frame, &[from, sample_pitch_bytes, to, width.into()]) };
        }
    });
    engine.check_cancelled()
}

fn emit_row(b: &mut Builder, format: Format, samples: u32, mode: ResolveMode) {
    let [from, sample_pitch_bytes, to, width] = [0, 1, 2, 3].map(|index| b.param(index));
    emit_row_loop(b, width, |b, span| {
        let load = |sample: u32| {
            let offset_bytes = b.mul_imm(sample_pitch_bytes, sample.into());
            let row = b.add(from, offset_bytes);
            let address = span.address(b, Memory::ReadOnly, row, format);
            texel::load_texel(b, format, address)
        };
        let samples: Vec<_> = (0..samples).map(load).collect();
        let words = emit_resolve(b, format, mode, &samples);
        let address = span.address(b, Memory::Shared, to, format);
        texel::store_texel(b, format, address, words);
    });
}

fn takes_sample_zero(format: Format, mode: ResolveMode) -> bool {
    mode == ResolveMode::SampleZero || mode == ResolveMode::Average && format.is_integer()
}

/// Resolves the words of one texel's samples to the words of one texel. Render passes use this too. Samples that
/// are all equal resolve to their own value.
pub(crate) fn emit_resolve(b: &mut Builder, format: Format, mode: ResolveMode, samples: &[[Value; 4]]) -> [Value; 4] {
    if samples.len() == 1 || takes_sample_zero(format, mode) {
        return samples[0];
    }
    let has_byte_channels = format.channel_bits().iter().all(|bits| matches!(bits, 0 | 8));
    if mode == ResolveMode::Average && format.numeric() == Numeric::Unorm && has_byte_channels {
        return average_bytes(b, samples);
    }
    let texels: Vec<_> = samples.iter().map(|words| texel::unpack(b, format, words)).collect();
    let rgba = std::array::from_fn(|channel| {
        let values: Vec<_> = texels.iter().map(|rgba| rgba[channel]).collect();
        match (mode, format.numeric()) {
            (ResolveMode::Min, Numeric::Uint) => pairwise(b, &values, Builder::umin),
            (ResolveMode::Max, Numeric::Uint) => pairwise(b, &values, Builder::umax),
            (ResolveMode::Min, _) => pairwise(b, &values, Builder::min),
            (ResolveMode::Max, _) => pairwise(b, &values, Builder::max),
            _ if format.channel_bits()[0] == 32 => pairwise(b, &values, midpoint),
            _ => {
                let (sum, share) = (pairwise(b, &values, Builder::add), b.f32(1.0 / values.len() as f32));
                b.mul(sum, share)
            }
        }
    });
    texel::pack(b, format, rgba)
}

/// Combines as a balanced tree, in which equal values add without rounding.
fn pairwise(b: &mut Builder, values: &[Value], combine: fn(&mut Builder, Value, Value) -> Value) -> Value {
    if let [only] = values {
        return *only;
    }
    let (first, second) = values.split_at(values.len() / 2);
    let (first, second) = (pairwise(b, first, combine), pairwise(b, second, combine));
    combine(b, first, second)
}

/// For floats whose sum may overflow, and whose halves may be rounded.
fn midpoint(b: &mut Builder, first: Value, second: Value) -> Value {
    let half = b.f32(0.5);
    let part = b.mul(first, half);
    let (mean, are_equal) = (b.fma(second, half, part), b.eq(first, second));
    b.select(are_equal, first, mean)
}

/// Sums the even and the odd bytes in 16-bit halves, which hold 16 samples with room to spare.
fn average_bytes(b: &mut Builder, samples: &[[Value; 4]]) -> [Value; 4] {
    const EVEN_BYTES: u64 = 0x00ff_00ff;
    let count = samples.len() as u32;
    let [even, odd] = [0, 1].map(|first: u8| {
        let half_steps = b.u32(count / 2 * 0x0001_0001);
        let sum = samples.iter().fold(half_steps, |sum, words| {
            let bytes = b.shuffle_bytes(words[0], [Some(first), None, Some(first + 2), None]);
            b.add(sum, bytes)
        });
        let mean = b.shr_imm(sum, count.ilog2());
        b.and_imm(mean, EVEN_BYTES)
    });
    let (odd, zero) = (b.shl_imm(odd, 8), b.i32(0));
    [b.or(even, odd), zero, zero, zero]
}
