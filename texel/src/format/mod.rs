//! Formats: their channels, blocks, planes and features.

mod features;
mod table;

use std::fmt;

use ash::vk::{self, ImageAspectFlags as Aspect};

pub(crate) use table::{Channel, Codec, Kind};
use table::{ROWS, Row};

/// A row of the format table.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Format(pub(crate) u8);

/// How a format's channels are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Numeric {
    Unorm,
    Snorm,
    Uscaled,
    Sscaled,
    Uint,
    Sint,
    Ufloat,
    Sfloat,
    Srgb,
}

impl Format {
    /// `None` for a format that is not in the table.
    pub fn from_vk(format: vk::Format) -> Option<Self> {
        ROWS.binary_search_by_key(&format, |row| row.format).ok().map(|index| Self(index as u8))
    }

    /// Every format in the table.
    pub fn all() -> impl Iterator<Item = Self> {
        (0..ROWS.len()).map(|index| Self(index as u8))
    }

    /// A format that the table itself refers to.
    pub(crate) fn known(format: vk::Format) -> Self {
        Self::from_vk(format).expect("the format is in the table")
    }

    fn row(self) -> &'static Row {
        &ROWS[usize::from(self.0)]
    }

    pub fn to_vk(self) -> vk::Format {
        self.row().format
    }

    pub(crate) fn kind(self) -> Kind {
        self.row().kind
    }

    /// The aspects that are stored apart. A multi-planar format has those of its planes, and not `COLOR`.
    pub fn aspects(self) -> Aspect {
        self.plane_aspects().iter().fold(Aspect::empty(), |all, &aspect| all | aspect)
    }

    /// The aspect of each plane, in order.
    pub(crate) fn plane_aspects(self) -> &'static [Aspect] {
        match self.kind() {
            Kind::Depth => &[Aspect::DEPTH],
            Kind::Stencil => &[Aspect::STENCIL],
            Kind::DepthStencil { .. } => &[Aspect::DEPTH, Aspect::STENCIL],
            Kind::Planar { planes, .. } => &[Aspect::PLANE_0, Aspect::PLANE_1, Aspect::PLANE_2][..planes.into()],
            _ => &[Aspect::COLOR],
        }
    }

    /// Each aspect is stored as a plane of its own, in the format that this gives: `D16_UNORM`,
    /// `X8_D24_UNORM_PACK32` or `D32_SFLOAT` for depth, `S8_UINT` for stencil, a plain one for a YCbCr plane.
    pub fn plane_format(self, aspect: Aspect) -> Format {
        match self.kind() {
            Kind::DepthStencil { .. } if aspect == Aspect::STENCIL => Self::known(vk::Format::S8_UINT),
            Kind::DepthStencil { depth } => Self::known(depth),
            Kind::Planar { chroma, .. } if aspect == Aspect::PLANE_1 || aspect == Aspect::PLANE_2 => {
                Self::known(chroma)
            }
            Kind::Planar { luma, .. } => Self::known(luma),
            _ => self,
        }
    }

    /// The plain format of the words that a sampler filters: a compressed format's after decoding.
    pub(crate) fn decoded(self) -> Format {
        match self.kind() {
            Kind::Compressed { decoded, .. } => Self::known(decoded),
            _ => self,
        }
    }

    pub fn block_bytes(self) -> u32 {
        self.row().block_bytes.into()
    }

    pub fn block_extent(self) -> [u32; 2] {
        self.row().block_extent.map(u32::from)
    }

    pub fn is_compressed(self) -> bool {
        matches!(self.kind(), Kind::Compressed { .. })
    }

    /// Whether views of it need a YCbCr conversion to be sampled.
    pub fn is_ycbcr(self) -> bool {
        matches!(self.kind(), Kind::Planar { .. } | Kind::Interleaved { .. } | Kind::PaddedRgba)
    }

    /// Whether shaders see integers, and not floats.
    pub fn is_integer(self) -> bool {
        matches!(self.numeric(), Numeric::Uint | Numeric::Sint)
    }

    pub fn numeric(self) -> Numeric {
        self.row().numeric
    }

    pub(crate) fn channels(self) -> [Channel; 4] {
        self.row().channels
    }

    /// Bits of red (or depth, or stencil), green, blue and alpha; zero for a missing channel.
    pub fn channel_bits(self) -> [u8; 4] {
        self.channels().map(|channel| channel.bits)
    }

    /// The 32-bit words that hold one texel of an uncompressed plane.
    pub fn words(self) -> usize {
        self.block_bytes().div_ceil(4) as usize
    }

    /// For each word, the bits that belong to the channels in `channels` (bit 0 is red).
    pub fn channel_mask(self, channels: u8) -> [u32; 4] {
        let mut words = [0; 4];
        for (index, channel) in self.channels().into_iter().enumerate() {
            if channels >> index & 1 == 1 {
                words[channel.word()] |= channel.largest() << channel.shift();
            }
        }
        words
    }
}

impl fmt::Debug for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.to_vk().fmt(f)
    }
}

impl Channel {
    pub fn word(self) -> usize {
        usize::from(self.first_bit / 32)
    }

    pub fn shift(self) -> u32 {
        u32::from(self.first_bit % 32)
    }

    /// The largest unsigned value.
    pub fn largest(self) -> u32 {
        ((1u64 << self.bits) - 1) as u32
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The letters and bit counts in a format's name, in order.
    fn named_fields(name: &str) -> Vec<(char, u8)> {
        let words = name.split('_').filter(|word| word.len() > 1 && word.as_bytes()[1].is_ascii_digit());
        let text: String = words.filter(|word| word.starts_with(char::is_alphabetic)).collect();
        let counts = text.split(char::is_alphabetic).skip(1).map(|digits| digits.parse().unwrap());
        text.chars().filter(|c| c.is_alphabetic()).zip(counts).collect()
    }

    #[test]
    fn rows_agree_with_their_names() {
        assert!(ROWS.len() <= 256 && ROWS.windows(2).all(|pair| pair[0].format < pair[1].format));
        for format in Format::all() {
            let name = format!("{format:?}");
            assert!(name.contains(&format!("_{:?}", format.numeric()).to_uppercase()), "{name}");
            match format.kind() {
                Kind::Color | Kind::PaddedRgba | Kind::SharedExponent => {
                    let mut fields = named_fields(&name);
                    if name.contains("_PACK") {
                        fields.reverse();
                    } else if name.contains("PACK") {
                        fields.chunks_mut(2).for_each(<[_]>::reverse);
                    }
                    let mut first_bit = 0;
                    for (letter, bits) in fields {
                        if let Some(index) = "RGBA".find(letter) {
                            assert_eq!(format.channels()[index], Channel { first_bit, bits }, "{name}");
                        }
                        first_bit += bits;
                    }
                    assert_eq!(u32::from(first_bit), 8 * format.block_bytes(), "{name}");
                }
                Kind::Compressed { codec: Codec::Astc, .. } => {
                    let [width, height] = format.block_extent();
                    assert!(name.starts_with(&format!("ASTC_{width}X{height}_")), "{name}");
                }
                Kind::Planar { planes, chroma_shift, .. } => {
                    let sampling = ["444", "422", "420"][usize::from(chroma_shift[0] + chroma_shift[1])];
                    assert!(name.contains(&format!("{planes}PLANE_{sampling}")), "{name}");
                    assert!(name.starts_with(&format!("G{}", format.channel_bits()[1])), "{name}");
                }
                Kind::Interleaved { luma_first, .. } => assert_eq!(name.starts_with('G'), luma_first, "{name}"),
                _ => {}
            }
        }
    }
}
