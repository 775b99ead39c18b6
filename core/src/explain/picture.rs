//! A colour target of any format, as bytes to look at.

use ash::vk;
use texel::{Format, ImageLayout, ImageShape, Numeric, Surface};

use crate::transfer::{BlitBox, blit_image};
use crate::{Engine, Error};

/// A picture is halved until neither side is longer than this.
const MAX_SIDE: u32 = 2048;

/// How often a picture of this size is halved, and its size then.
pub(super) fn reduction(size: [u32; 2]) -> (u32, [u32; 2]) {
    let shift = size[0].max(size[1]).div_ceil(MAX_SIDE).next_power_of_two().ilog2();
    (shift, size.map(|side| side.div_ceil(1 << shift)))
}

/// A channel of a clear value or a shader's output, which holds `f32` or integer bits as the format needs.
pub fn channel_value(format: Format, bits: u32) -> f32 {
    match format.numeric() {
        Numeric::Uint => bits as f32,
        Numeric::Sint => bits as i32 as f32,
        _ => f32::from_bits(bits),
    }
}

/// The size and the RGBA bytes of the first sample of a surface's first slice. Floats are taken as linear light.
///
/// # Safety
/// The surface is valid memory, of an image that can be a colour attachment.
pub unsafe fn picture(engine: &Engine, surface: Surface) -> Result<([u32; 2], Vec<u8>), Error> {
    let format = match surface.format.numeric() {
        Numeric::Srgb | Numeric::Sfloat | Numeric::Ufloat => vk::Format::R8G8B8A8_SRGB,
        Numeric::Uint => vk::Format::R8G8B8A8_UINT,
        Numeric::Sint => vk::Format::R8G8B8A8_SINT,
        _ => vk::Format::R8G8B8A8_UNORM,
    };
    let format = Format::from_vk(format).expect("the table has the 8-bit formats");
    let (_, [width, height]) = reduction([surface.extent[0], surface.extent[1]]);
    let shape = ImageShape { format, extent: [width, height, 1], levels: 1, layers: 1, samples: 1, linear: true };
    let layout = ImageLayout::new(shape).ok_or(Error::OutOfMemory)?;
    let mut memory = vec![0u8; layout.plane_size_bytes(0) as usize];
    let copy = layout.surface(0, memory.as_mut_ptr() as u64, 0);
    let whole = |surface: Surface| BlitBox {
        surface,
        corners: [[0; 3], [surface.extent[0] as i32, surface.extent[1] as i32, 1]],
    };
    // SAFETY: the caller vouches for the source, and the copy lies in `memory`.
    unsafe { blit_image(engine, whole(Surface { samples: 1, ..surface }), whole(copy), false, false) }?;
    let rows = memory.chunks(copy.row_pitch_bytes as usize).take(height as usize);
    Ok(([width, height], rows.map(|row| &row[..4 * width as usize]).collect::<Vec<_>>().concat()))
}
