//! What generated code is specialised on, and how that is packed into a descriptor's keys.

use ash::vk;

use crate::format::Format;

/// All about a view that generated code is specialised on. Zero is the null view.
#[repr(transparent)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct ImageKey(pub u64);

/// All about a sampler that generated code is specialised on. Zero is no sampler.
#[repr(transparent)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct SamplerKey(pub u64);

/// A value that takes a fixed number of a key's bits.
pub(crate) trait Field: Copy {
    const BITS: u32;
    fn to_bits(self) -> u64;
    /// Only the lowest `BITS` count.
    fn from_bits(bits: u64) -> Self;
}

impl Field for bool {
    const BITS: u32 = 1;
    fn to_bits(self) -> u64 {
        self.into()
    }
    fn from_bits(bits: u64) -> Self {
        bits & 1 == 1
    }
}

impl<T: Field> Field for Option<T> {
    const BITS: u32 = T::BITS + 1;
    fn to_bits(self) -> u64 {
        self.map_or(0, |value| value.to_bits() << 1 | 1)
    }
    fn from_bits(bits: u64) -> Self {
        (bits & 1 == 1).then(|| T::from_bits(bits >> 1))
    }
}

impl<T: Field, const N: usize> Field for [T; N] {
    const BITS: u32 = T::BITS * N as u32;
    fn to_bits(self) -> u64 {
        self.into_iter().rfold(0, |bits, value| bits << T::BITS | value.to_bits())
    }
    fn from_bits(bits: u64) -> Self {
        std::array::from_fn(|index| T::from_bits(bits >> (T::BITS * index as u32)))
    }
}

impl Field for Format {
    const BITS: u32 = 8;
    fn to_bits(self) -> u64 {
        self.0.into()
    }
    fn from_bits(bits: u64) -> Self {
        Self(bits as u8)
    }
}

macro_rules! vulkan_fields {
    ($($name:ident: $bits:literal),*) => { $(
        impl Field for vk::$name {
            const BITS: u32 = $bits;
            fn to_bits(self) -> u64 {
                self.as_raw() as u64 & ((1 << $bits) - 1)
            }
            fn from_bits(bits: u64) -> Self {
                Self::from_raw(bits as i32 & ((1 << $bits) - 1))
            }
        }
    )* };
}
vulkan_fields!(ComponentSwizzle: 3, SamplerAddressMode: 3, CompareOp: 3, SamplerReductionMode: 2, SamplerYcbcrModelConversion: 3);

/// Declares a structure of fields that is a field itself.
macro_rules! packed {
    ($(#[$doc:meta])* struct $name:ident { $($(#[$field_doc:meta])* $field:ident: $ty:ty,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) struct $name { $($(#[$field_doc])* pub $field: $ty,)* }

        const _: () = assert!(<Option<$name>>::BITS <= u64::BITS);

        #[allow(unused_assignments)]
        impl Field for $name {
            const BITS: u32 = 0 $(+ <$ty as Field>::BITS)*;
            fn to_bits(self) -> u64 {
                let (mut bits, mut shift) = (0, 0);
                $(bits |= self.$field.to_bits() << shift; shift += <$ty as Field>::BITS;)*
                bits
            }
            fn from_bits(mut bits: u64) -> Self {
                $(let $field = Field::from_bits(bits); bits >>= <$ty as Field>::BITS;)*
                Self { $($field),* }
            }
        }
    };
}

packed! {
    struct YcbcrState {
        model: vk::SamplerYcbcrModelConversion,
        narrow_range: bool,
        cosited: [bool; 2],
        linear_chroma: bool,
    }
}

packed! {
    /// The contents of an [`ImageKey`].
    struct ViewState {
        format: Format,
        /// A channel that stays in its place is `IDENTITY`.
        swizzle: [vk::ComponentSwizzle; 4],
        is_buffer: bool,
        has_mipmaps: bool,
        /// More than [`FEW_LEVELS`](crate::view::FEW_LEVELS).
        has_many_levels: bool,
        /// Some byte is out of reach of a 32-bit offset.
        is_large: bool,
        ycbcr: Option<YcbcrState>,
        /// The format is compressed, but the table is that of a decoded copy.
        is_decoded: bool,
    }
}

packed! {
    /// The contents of a [`SamplerKey`].
    struct SamplerState {
        linear_mag: bool,
        linear_min: bool,
        linear_mipmap: bool,
        address_modes: [vk::SamplerAddressMode; 3],
        anisotropic: bool,
        compare: vk::CompareOp,
        unnormalized: bool,
        reduction: vk::SamplerReductionMode,
        seamless_cube: bool,
    }
}

impl ImageKey {
    pub(crate) fn new(state: ViewState) -> Self {
        Self(Some(state).to_bits())
    }

    pub(crate) fn state(self) -> Option<ViewState> {
        Field::from_bits(self.0)
    }
}

impl SamplerKey {
    pub(crate) fn new(state: SamplerState) -> Self {
        Self(Some(state).to_bits())
    }

    pub(crate) fn state(self) -> Option<SamplerState> {
        Field::from_bits(self.0)
    }
}
