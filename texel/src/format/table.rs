//! The one table of formats.

use std::sync::LazyLock;

use ash::vk::Format as Vk;

use super::Numeric::{self, Sfloat, Sint, Snorm, Srgb, Sscaled, Ufloat, Uint, Unorm, Uscaled};

/// Where a channel lies in a texel. A missing one has no bits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Channel {
    pub first_bit: u8,
    pub bits: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Codec {
    Bc1,
    Bc2,
    Bc3,
    Bc4,
    Bc5,
    Bc6h,
    Bc7,
    Etc2,
    Etc2PunchThrough,
    Etc2Alpha,
    Eac,
    Astc,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Color,
    SharedExponent,
    Depth,
    Stencil,
    DepthStencil {
        depth: Vk,
    },
    /// Blocks that decode to texels of a plain format.
    Compressed {
        codec: Codec,
        decoded: Vk,
    },
    /// YCbCr with luma in one plane, and chroma, at `1 >> chroma_shift` of its size, in one or two more.
    Planar {
        planes: u8,
        luma: Vk,
        chroma: Vk,
        chroma_shift: [u8; 2],
    },
    /// YCbCr 4:2:2 in one plane. `luma` is the plain format of half a block, and `chroma` that of a whole one.
    Interleaved {
        luma: Vk,
        chroma: Vk,
        luma_first: bool,
    },
    /// Four plain channels, which Vulkan lets only a YCbCr conversion sample.
    PaddedRgba,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Row {
    pub format: Vk,
    pub kind: Kind,
    pub numeric: Numeric,
    pub block_bytes: u8,
    pub block_extent: [u8; 2],
    pub channels: [Channel; 4],
}

/// Sorted by Vulkan's number.
pub(super) static ROWS: LazyLock<Vec<Row>> = LazyLock::new(|| {
    let mut table = Table(Vec::new());
    table.add_color();
    table.add_depth_stencil();
    table.add_compressed();
    table.add_ycbcr();
    table.0.sort_by_key(|row| row.format);
    table.0
});

const BYTE_FAMILY: &[Numeric] = &[Unorm, Snorm, Uscaled, Sscaled, Uint, Sint, Srgb];
const TEN_BIT_FAMILY: &[Numeric] = &[Unorm, Snorm, Uscaled, Sscaled, Uint, Sint];
const SHORT_FAMILY: &[Numeric] = &[Unorm, Snorm, Uscaled, Sscaled, Uint, Sint, Sfloat];
const WORD_FAMILY: &[Numeric] = &[Uint, Sint, Sfloat];

/// The channels and size of a texel that is written as letters and bit counts, from its lowest bit up.
fn parse(fields: &str) -> ([Channel; 4], u8) {
    let mut channels = [Channel::default(); 4];
    let mut first_bit = 0;
    for field in fields.split(' ') {
        let (name, bits) = field.split_at(1);
        let bits = bits.parse().expect("a field's size is a number");
        if let Some(index) = "rgba".find(name) {
            channels[index] = Channel { first_bit, bits };
        }
        first_bit += bits;
    }
    (channels, first_bit / 8)
}

fn after(format: Vk, steps: usize) -> Vk {
    Vk::from_raw(format.as_raw() + steps as i32)
}

struct Table(Vec<Row>);

impl Table {
    fn add(&mut self, format: Vk, kind: Kind, numeric: Numeric, fields: &str) -> &mut Row {
        let (channels, block_bytes) = parse(fields);
        let index = self.0.len();
        self.0.push(Row { format, kind, numeric, block_bytes, block_extent: [1, 1], channels });
        &mut self.0[index]
    }

    /// Each line is a run of formats that Vulkan numbers in a row, and that differ only in how they are read.
    fn add_color(&mut self) {
        let families: &[(Vk, &str, &[Numeric])] = &[
            (Vk::R4G4_UNORM_PACK8, "g4 r4", &[Unorm]),
            (Vk::R4G4B4A4_UNORM_PACK16, "a4 b4 g4 r4", &[Unorm]),
            (Vk::B4G4R4A4_UNORM_PACK16, "a4 r4 g4 b4", &[Unorm]),
            (Vk::A4R4G4B4_UNORM_PACK16, "b4 g4 r4 a4", &[Unorm]),
            (Vk::A4B4G4R4_UNORM_PACK16, "r4 g4 b4 a4", &[Unorm]),
            (Vk::R5G6B5_UNORM_PACK16, "b5 g6 r5", &[Unorm]),
            (Vk::B5G6R5_UNORM_PACK16, "r5 g6 b5", &[Unorm]),
            (Vk::R5G5B5A1_UNORM_PACK16, "a1 b5 g5 r5", &[Unorm]),
            (Vk::B5G5R5A1_UNORM_PACK16, "a1 r5 g5 b5", &[Unorm]),
            (Vk::A1R5G5B5_UNORM_PACK16, "b5 g5 r5 a1", &[Unorm]),
            (Vk::R8_UNORM, "r8", BYTE_FAMILY),
            (Vk::R8G8_UNORM, "r8 g8", BYTE_FAMILY),
            (Vk::R8G8B8_UNORM, "r8 g8 b8", BYTE_FAMILY),
            (Vk::B8G8R8_UNORM, "b8 g8 r8", BYTE_FAMILY),
            (Vk::R8G8B8A8_UNORM, "r8 g8 b8 a8", BYTE_FAMILY),
            (Vk::B8G8R8A8_UNORM, "b8 g8 r8 a8", BYTE_FAMILY),
            (Vk::A8B8G8R8_UNORM_PACK32, "r8 g8 b8 a8", BYTE_FAMILY),
            (Vk::A2R10G10B10_UNORM_PACK32, "b10 g10 r10 a2", TEN_BIT_FAMILY),
            (Vk::A2B10G10R10_UNORM_PACK32, "r10 g10 b10 a2", TEN_BIT_FAMILY),
            (Vk::R16_UNORM, "r16", SHORT_FAMILY),
            (Vk::R16G16_UNORM, "r16 g16", SHORT_FAMILY),
            (Vk::R16G16B16_UNORM, "r16 g16 b16", SHORT_FAMILY),
            (Vk::R16G16B16A16_UNORM, "r16 g16 b16 a16", SHORT_FAMILY),
            (Vk::R32_UINT, "r32", WORD_FAMILY),
            (Vk::R32G32_UINT, "r32 g32", WORD_FAMILY),
            (Vk::R32G32B32_UINT, "r32 g32 b32", WORD_FAMILY),
            (Vk::R32G32B32A32_UINT, "r32 g32 b32 a32", WORD_FAMILY),
            (Vk::B10G11R11_UFLOAT_PACK32, "r11 g11 b10", &[Ufloat]),
            (Vk::R10X6_UNORM_PACK16, "x6 r10", &[Unorm]),
            (Vk::R10X6G10X6_UNORM_2PACK16, "x6 r10 x6 g10", &[Unorm]),
            (Vk::R12X4_UNORM_PACK16, "x4 r12", &[Unorm]),
            (Vk::R12X4G12X4_UNORM_2PACK16, "x4 r12 x4 g12", &[Unorm]),
        ];
        for &(first, fields, numerics) in families {
            for (index, &numeric) in numerics.iter().enumerate() {
                self.add(after(first, index), Kind::Color, numeric, fields);
            }
        }
        self.add(Vk::E5B9G9R9_UFLOAT_PACK32, Kind::SharedExponent, Ufloat, "r9 g9 b9 e5");
    }

    fn add_depth_stencil(&mut self) {
        self.add(Vk::D16_UNORM, Kind::Depth, Unorm, "r16");
        self.add(Vk::X8_D24_UNORM_PACK32, Kind::Depth, Unorm, "r24 x8");
        self.add(Vk::D32_SFLOAT, Kind::Depth, Sfloat, "r32");
        self.add(Vk::S8_UINT, Kind::Stencil, Uint, "r8");
        self.add(Vk::D16_UNORM_S8_UINT, Kind::DepthStencil { depth: Vk::D16_UNORM }, Unorm, "r16 s8");
        self.add(Vk::D24_UNORM_S8_UINT, Kind::DepthStencil { depth: Vk::X8_D24_UNORM_PACK32 }, Unorm, "r24 s8");
        self.add(Vk::D32_SFLOAT_S8_UINT, Kind::DepthStencil { depth: Vk::D32_SFLOAT }, Sfloat, "r32 s8");
    }

    /// Compressed formats come in pairs: unorm and sRGB, or unsigned and signed.
    fn add_compressed(&mut self) {
        type Pair = [(Numeric, Vk); 2];
        const BYTES: Pair = [(Unorm, Vk::R8G8B8A8_UNORM), (Srgb, Vk::R8G8B8A8_SRGB)];
        const SHORTS: Pair = [(Unorm, Vk::R16G16_UNORM), (Snorm, Vk::R16G16_SNORM)];
        const HALVES: Pair = [(Ufloat, Vk::R16G16B16A16_SFLOAT), (Sfloat, Vk::R16G16B16A16_SFLOAT)];
        const ASTC: Pair = [(Unorm, Vk::R16G16B16A16_UNORM), (Srgb, Vk::R8G8B8A8_SRGB)];
        #[rustfmt::skip]
        const ASTC_EXTENTS: [[u8; 2]; 14] = [
            [4, 4], [5, 4], [5, 5], [6, 5], [6, 6], [8, 5], [8, 6],
            [8, 8], [10, 5], [10, 6], [10, 8], [10, 10], [12, 10], [12, 12],
        ];
        let four_by_four = [
            (Vk::BC1_RGB_UNORM_BLOCK, Codec::Bc1, 8, "r8 g8 b8", BYTES),
            (Vk::BC1_RGBA_UNORM_BLOCK, Codec::Bc1, 8, "r8 g8 b8 a8", BYTES),
            (Vk::BC2_UNORM_BLOCK, Codec::Bc2, 16, "r8 g8 b8 a8", BYTES),
            (Vk::BC3_UNORM_BLOCK, Codec::Bc3, 16, "r8 g8 b8 a8", BYTES),
            (Vk::BC4_UNORM_BLOCK, Codec::Bc4, 8, "r8", SHORTS),
            (Vk::BC5_UNORM_BLOCK, Codec::Bc5, 16, "r8 g8", SHORTS),
            (Vk::BC6H_UFLOAT_BLOCK, Codec::Bc6h, 16, "r16 g16 b16", HALVES),
            (Vk::BC7_UNORM_BLOCK, Codec::Bc7, 16, "r8 g8 b8 a8", BYTES),
            (Vk::ETC2_R8G8B8_UNORM_BLOCK, Codec::Etc2, 8, "r8 g8 b8", BYTES),
            (Vk::ETC2_R8G8B8A1_UNORM_BLOCK, Codec::Etc2PunchThrough, 8, "r8 g8 b8 a1", BYTES),
            (Vk::ETC2_R8G8B8A8_UNORM_BLOCK, Codec::Etc2Alpha, 16, "r8 g8 b8 a8", BYTES),
            (Vk::EAC_R11_UNORM_BLOCK, Codec::Eac, 8, "r11", SHORTS),
            (Vk::EAC_R11G11_UNORM_BLOCK, Codec::Eac, 16, "r11 g11", SHORTS),
        ];
        let astc = ASTC_EXTENTS.into_iter().enumerate().map(|(index, extent)| {
            ((after(Vk::ASTC_4X4_UNORM_BLOCK, 2 * index), Codec::Astc, 16, "r8 g8 b8 a8", ASTC), extent)
        });
        let pairs = four_by_four.into_iter().map(|line| (line, [4, 4])).chain(astc);
        for ((first, codec, block_bytes, fields, pair), block_extent) in pairs {
            for (index, (numeric, decoded)) in pair.into_iter().enumerate() {
                let row = self.add(after(first, index), Kind::Compressed { codec, decoded }, numeric, fields);
                (row.block_bytes, row.block_extent) = (block_bytes, block_extent);
            }
        }
    }

    /// For each depth, Vulkan numbers two interleaved formats and five planar ones in a row.
    fn add_ycbcr(&mut self) {
        const PLANAR: [(u8, [u8; 2]); 5] = [(3, [1, 1]), (2, [1, 1]), (3, [1, 0]), (2, [1, 0]), (3, [0, 0])];
        let (rgba10, rgba12) = (Vk::R10X6G10X6B10X6A10X6_UNORM_4PACK16, Vk::R12X4G12X4B12X4A12X4_UNORM_4PACK16);
        self.add(rgba10, Kind::PaddedRgba, Unorm, "x6 r10 x6 g10 x6 b10 x6 a10");
        self.add(rgba12, Kind::PaddedRgba, Unorm, "x4 r12 x4 g12 x4 b12 x4 a12");
        let depths = [
            (Vk::G8B8G8R8_422_UNORM, "r8 g8 b8", 1, [Vk::R8_UNORM, Vk::R8G8_UNORM, Vk::R8G8B8A8_UNORM]),
            (
                Vk::G10X6B10X6G10X6R10X6_422_UNORM_4PACK16,
                "r10 g10 b10",
                2,
                [Vk::R10X6_UNORM_PACK16, Vk::R10X6G10X6_UNORM_2PACK16, rgba10],
            ),
            (
                Vk::G12X4B12X4G12X4R12X4_422_UNORM_4PACK16,
                "r12 g12 b12",
                2,
                [Vk::R12X4_UNORM_PACK16, Vk::R12X4G12X4_UNORM_2PACK16, rgba12],
            ),
            (Vk::G16B16G16R16_422_UNORM, "r16 g16 b16", 2, [Vk::R16_UNORM, Vk::R16G16_UNORM, Vk::R16G16B16A16_UNORM]),
        ];
        for (depth, (first, fields, channel_bytes, [one, two, four])) in depths.into_iter().enumerate() {
            for (index, luma_first) in [true, false].into_iter().enumerate() {
                let kind = Kind::Interleaved { luma: two, chroma: four, luma_first };
                let row = self.add(after(first, index), kind, Unorm, fields);
                (row.block_bytes, row.block_extent) = (4 * channel_bytes, [2, 1]);
            }
            let planar = PLANAR.into_iter().enumerate().map(|(index, shape)| (after(first, 2 + index), shape));
            let two_plane_444 = (after(Vk::G8_B8R8_2PLANE_444_UNORM, depth), (2, [0, 0]));
            for (format, (planes, chroma_shift)) in planar.chain([two_plane_444]) {
                let kind =
                    Kind::Planar { planes, luma: one, chroma: if planes == 2 { two } else { one }, chroma_shift };
                self.add(format, kind, Unorm, fields).block_bytes = 3 * channel_bytes;
            }
        }
    }
}
