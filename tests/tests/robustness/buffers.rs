//! Indices out of range, for buffers and for a shader's own arrays: a read gives zero, and a write is dropped.

use client::vk::{BufferUsageFlags as Usage, DescriptorType as Kind};
use client::*;

use super::support::*;

const WORDS: u32 = 1024;
/// Bindings 0 and 1 of each shader here. Each of its 64 invocations has one index, and one result.
const PRELUDE: &str = "#extension GL_EXT_nonuniform_qualifier : require
    layout(local_size_x = 64) in;
    layout(binding = 0) readonly buffer Indices { uint indices[]; };
    layout(binding = 1) buffer Results { uint results[]; };
    #define lane gl_LocalInvocationIndex
    #define result results[lane]\n";
/// One index for each lane; one for all lanes, in turn; and consecutive ones, in turn. Each is compiled differently.
const WAYS_TO_INDEX: [&str; 3] = [
    "uint i = indices[lane]; uint r = 0; BODY; result = r;",
    "for (uint turn = 0; turn < 64; turn++) { uint i = indices[turn]; uint r = 0; BODY; if (lane == turn) result = r; }",
    "for (uint turn = 0; turn < 64; turn++) { uint i = indices[turn] - 5 + lane; uint r = 0; BODY;
        if (lane == 5) results[turn] = r; }",
];

/// `body` uses the index `i`, and leaves in `r` what `expected` says.
fn check(
    gpu: &Gpu,
    (declarations, body): (&str, &str),
    (binding, offsets): (Option<(Kind, &[Raw])>, &[u32]),
    count: u32,
    expected: impl Fn(u32) -> u32,
) -> Result<()> {
    let indices = wild_indices(count);
    let index_buffer = gpu.buffer(Usage::STORAGE_BUFFER, &indices)?;
    for way in WAYS_TO_INDEX {
        let results = gpu.buffer(Usage::STORAGE_BUFFER, &[u32::MAX; 64])?;
        let source = format!("{PRELUDE}{declarations}\nvoid main() {{ {} }}", way.replace("BODY", body));
        let own = [[whole(&index_buffer)], [whole(&results)]];
        let bindings: Vec<_> = own.iter().map(|one| (Kind::STORAGE_BUFFER, &one[..])).chain(binding).collect();
        dispatch_raw(gpu, &source, &bindings, offsets)?;
        assert_eq!(results.read::<u32>(), Vec::from_iter(indices.iter().map(|&index| expected(index))), "{source}");
    }
    Ok(())
}

/// Word `n` holds `n + 1`. It fills its pages, so both its ends meet a guard.
fn counting_buffer(gpu: &Gpu, words: u32) -> Result<Buffer> {
    let texels = Usage::UNIFORM_TEXEL_BUFFER | Usage::STORAGE_TEXEL_BUFFER;
    gpu.buffer(Usage::STORAGE_BUFFER | Usage::UNIFORM_BUFFER | texels, &Vec::from_iter(1..=words))
}

/// What reading `count` elements of `stride` words gives, from word `first` of a counting buffer.
fn counted(first: u32, count: u32, stride: u32) -> impl Fn(u32) -> u32 {
    move |index| if index < count { first + index * stride + 1 } else { 0 }
}

const STORAGE: &str = "layout(binding = 2) buffer Data { uint data[]; };";
const VECTORS: &str = "layout(binding = 2) readonly buffer Data { uvec4 data[]; };";
const UNIFORM: &str = "layout(binding = 2) uniform Data { uvec4 data[4096]; };";

#[test]
fn reads_of_buffers() {
    with_guard_pages(|gpu| {
        let (guarded, shared) = (counting_buffer(gpu, 16 * WORDS)?, counting_buffer(gpu, WORDS)?);
        // A whole buffer between guard pages, and a range between neighbours.
        for (raw, first, words) in [(whole(&guarded), 0, 16 * WORDS), (Raw::Buffer(shared.raw(), 256, 400), 64, 100)] {
            for (shader, kind, stride) in [
                ((STORAGE, "r = data[i]"), Kind::STORAGE_BUFFER, 1),
                ((VECTORS, "uvec4 v = data[i]; r = min(v.x, v.w)"), Kind::STORAGE_BUFFER, 4),
                ((UNIFORM, "r = data[i].x"), Kind::UNIFORM_BUFFER, 4),
            ] {
                let count = words / stride;
                check(gpu, shader, (Some((kind, &[raw])), &[]), count, counted(first, count, stride))?;
            }
        }
        Ok(Vec::new())
    });
}

#[test]
fn writes_and_atomics_spare_the_neighbours() {
    with_guard_pages(|gpu| {
        for (first, count, words) in [(0, 16 * WORDS, 16 * WORDS), (64, 100, WORDS)] {
            for body in [
                "data[i] = 0",
                "atomicAnd(data[i], 0)",
                "if (i >= data.length()) r = atomicAdd(data[i], 1); data[i] = 0",
            ] {
                let buffer = counting_buffer(gpu, words)?;
                let range = [Raw::Buffer(buffer.raw(), 4 * u64::from(first), 4 * u64::from(count))];
                check(gpu, (STORAGE, body), (Some((Kind::STORAGE_BUFFER, &range)), &[]), count, |_| 0)?;
                let (after, range) = (buffer.read::<u32>(), first..first + count);
                assert_eq!([after[first as usize], after[range.end as usize - 1]], [0, 0], "{body}");
                assert!((0..words).all(|word| range.contains(&word) || after[word as usize] == word + 1), "{body}");
            }
        }
        Ok(Vec::new())
    });
}

#[test]
fn a_dynamic_offset_cannot_leave_the_buffer() {
    with_guard_pages(|gpu| {
        let buffer = counting_buffer(gpu, WORDS)?;
        let range = [Raw::Buffer(buffer.raw(), 256, 1024)];
        for offset in [0, 2816, 3072, 3840, 4096, 1 << 31, 256u32.wrapping_neg()] {
            let first = 64 + offset / 4;
            let words = WORDS.saturating_sub(first).min(256);
            let binding = |kind| (Some((kind, &range[..])), std::slice::from_ref(&offset));
            let (storage, uniform) = (binding(Kind::STORAGE_BUFFER_DYNAMIC), binding(Kind::UNIFORM_BUFFER_DYNAMIC));
            check(gpu, (STORAGE, "r = atomicOr(data[i], 0)"), storage, words.max(2), counted(first, words, 1))?;
            check(gpu, (UNIFORM, "r = data[i].x"), uniform, (words / 4).max(2), counted(first, words / 4, 4))?;
        }
        Ok(Vec::new())
    });
}

#[test]
fn texel_buffers() {
    const FETCHED: &str = "layout(binding = 2) uniform utextureBuffer data;";
    const STORED: &str = "layout(binding = 2, r32ui) uniform uimageBuffer data;";
    with_guard_pages(|gpu| {
        let buffer = counting_buffer(gpu, 16 * WORDS)?;
        let view = |format, first: u32, words: u32| {
            let info = vk::BufferViewCreateInfo::default().buffer(buffer.raw()).format(format);
            let info = info.offset(4 * u64::from(first)).range(4 * u64::from(words));
            // SAFETY: the range is in the buffer.
            [Raw::Texels(unsafe { gpu.device().create_buffer_view(&info, None) }.unwrap())]
        };
        for (first, words) in [(0, 16 * WORDS), (64, 96), (16 * WORDS - 48, 48)] {
            use vk::Format as F;
            let fetch = (FETCHED, "r = texelFetch(data, int(i)).x");
            for (format, stride) in [(F::R32_UINT, 1), (F::R32G32B32_UINT, 3), (F::R32G32B32A32_UINT, 4)] {
                let (count, view) = (words / stride, view(format, first, words));
                check(
                    gpu,
                    fetch,
                    (Some((Kind::UNIFORM_TEXEL_BUFFER, &view)), &[]),
                    count,
                    counted(first, count, stride),
                )?;
            }
            let bytes = view(F::R8_UINT, first, words);
            let byte = |index: u32| (first + index / 4 + 1) >> (index % 4 * 8) & 0xff;
            let expected = |index| if index < 4 * words { byte(index) } else { 0 };
            check(gpu, fetch, (Some((Kind::UNIFORM_TEXEL_BUFFER, &bytes)), &[]), 4 * words, expected)?;

            let body = "r = imageLoad(data, int(i)).x;
                if (i >= imageSize(data)) { imageStore(data, int(i), uvec4(9)); r += imageAtomicAdd(data, int(i), 9); }";
            let binding = (Kind::STORAGE_TEXEL_BUFFER, &view(F::R32_UINT, first, words)[..]);
            check(gpu, (STORED, body), (Some(binding), &[]), words, counted(first, words, 1))?;
        }
        assert_eq!(buffer.read::<u32>(), Vec::from_iter(1..=16 * WORDS));
        Ok(Vec::new())
    });
}

#[test]
fn arrays_of_descriptors_with_null_and_unwritten_elements() {
    with_guard_pages(|gpu| {
        let buffer = counting_buffer(gpu, WORDS)?;
        let range = |first: u64| Raw::Buffer(buffer.raw(), 4 * first, 64);
        let elements = [range(0), Raw::Buffer(vk::Buffer::null(), 0, vk::WHOLE_SIZE), Raw::Unwritten, range(64)];
        let shader = (
            "layout(binding = 2) buffer Data { uint data[]; } all[4];",
            "r = all[nonuniformEXT(i)].data[1] + all[nonuniformEXT(i)].data.length();
            if (r == 0) all[nonuniformEXT(i)].data[0] = 0",
        );
        let expected =
            |shift: u32| move |index: u32| [18 + shift, 0, 0, 82 + shift].get(index as usize).copied().unwrap_or(0);
        check(gpu, shader, (Some((Kind::STORAGE_BUFFER, &elements)), &[]), 4, expected(0))?;
        check(gpu, shader, (Some((Kind::STORAGE_BUFFER_DYNAMIC, &elements)), &[256; 4]), 4, expected(64))?;
        assert_eq!(buffer.read::<u32>(), Vec::from_iter(1..=WORDS));
        Ok(Vec::new())
    });
}

#[test]
fn local_arrays_vectors_and_shared_memory() {
    with_guard_pages(|gpu| {
        // A short array is held in registers, and a long one in memory.
        for count in [4, 100] {
            let body = format!(
                "uint before[{count}], own[{count}], after[{count}];
                for (uint n = 0; n < {count}; n++) {{ before[n] = after[n] = 7; own[n] = n; }}
                own[i] += 1; r = own[i];
                for (uint n = 0; n < {count}; n++) r += before[n] - 7 + after[n] - 7 + (n == i ? 0 : own[n] - n)"
            );
            check(gpu, ("", &body), (None, &[]), count, counted(0, count, 1))?;
        }
        let nested = "uint rows[3][40]; for (uint n = 0; n < 120; n++) rows[n / 40][n % 40] = n + 1; r = rows[1][i]";
        check(gpu, ("", nested), (None, &[]), 40, counted(40, 40, 1))?;
        let vector = "uvec4 v = uvec4(1, 2, 3, 4); v[i] += 0; r = v[i]";
        check(gpu, ("", vector), (None, &[]), 4, counted(0, 4, 1))?;
        let shared = (
            "shared uint before[64], own[64], after[64];",
            "barrier(); before[lane] = after[lane] = 7; own[lane] = lane + 1; barrier();
            if (i >= 64) { own[i] = 0; r = atomicAdd(own[i], 1); } barrier();
            r += own[i]; for (uint n = 0; n < 64; n++) r += before[n] - 7 + after[n] - 7 + own[n] - n - 1",
        );
        check(gpu, shared, (None, &[]), 64, counted(0, 64, 1))?;
        Ok(Vec::new())
    });
}

#[test]
fn push_constants() {
    with_guard_pages(|gpu| {
        let indices = wild_indices(8);
        let (inputs, results) = (gpu.buffer(Usage::STORAGE_BUFFER, &indices)?, counting_buffer(gpu, 64)?);
        let set = gpu.descriptor_set(&[Binding::Storage(&inputs), Binding::Storage(&results)])?;
        let shader = Shader::compute(&format!(
            "{PRELUDE}layout(push_constant) uniform Push {{ uint data[8]; }};
            void main() {{ result = data[indices[lane]]; }}"
        ))?;
        let pipeline = gpu.compute_pipeline(&shader, std::slice::from_ref(&set))?;
        let pushed: [u32; 32] = std::array::from_fn(|word| word as u32 + 1);
        gpu.run(|cmd| _ = cmd.bind_pipeline(&pipeline).bind_set(0, &set).push(&pushed).dispatch(1, 1, 1))?;
        assert_eq!(results.read::<u32>(), Vec::from_iter(indices.into_iter().map(counted(0, 8, 1))));
        Ok(Vec::new())
    });
}
