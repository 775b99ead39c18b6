//! Blits: each destination texel samples the source, as the Vulkan spec's `copies-images-scaling` says.

use ash::vk;
use lanes::{Builder, Frame, Memory, Value};
use texel::{
    Bound, Descriptor, Dim, Format, ImageKey, ImageOperation, ImageType, Lod, Sampler, SamplerDescription, SamplerKey,
    View,
};

use super::{BlitBox, Corner, RoutineKey, copy_image, emit_row_loop, for_each_piece, routine};
use crate::{Engine, Error};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Key {
    ty: ImageType,
    image: ImageKey,
    sampler: SamplerKey,
    destination: Format,
}

/// One axis of a blit.
struct Mapping {
    /// The destination texels, cut to their surface.
    first: u32,
    count: u32,
    /// The source coordinate of the first one's centre, and the step to the next.
    origin: f64,
    step: f64,
}

impl Mapping {
    fn new(source: &BlitBox, destination: &BlitBox, axis: usize) -> Self {
        let [[from_start, from_end], [to_start, to_end]] =
            [source, destination].map(|side| side.corners.map(|corner| f64::from(corner[axis])));
        let size = f64::from(destination.surface.extent[axis]);
        let [first, end] = [to_start.min(to_end), to_start.max(to_end)].map(|edge| edge.clamp(0.0, size));
        let step = (from_end - from_start) / (to_end - to_start);
        Self {
            first: first as u32,
            count: (end - first) as u32,
            origin: (first + 0.5 - to_start) * step + from_start,
            step,
        }
    }

    fn source(&self, index: u32) -> f64 {
        self.origin + f64::from(index) * self.step
    }

    /// The first source texel, if the texels go one for one and all lie below `size`.
    fn as_copy(&self, size: u32) -> Option<u32> {
        let start = self.origin - 0.5;
        (self.step == 1.0 && start >= 0.0 && start + f64::from(self.count) <= f64::from(size)).then_some(start as u32)
    }
}

/// Slices are filtered if the source is a `volume`. The source is a surface of an image's layout.
///
/// # Safety
/// See the module.
pub unsafe fn blit_image(
    engine: &Engine,
    source: BlitBox,
    destination: BlitBox,
    linear: bool,
    volume: bool,
) -> Result<(), Error> {
    let mappings = [0, 1, 2].map(|axis| Mapping::new(&source, &destination, axis));
    let (from, format) = (source.surface, destination.surface.format);
    let to = Corner { surface: destination.surface, offset: mappings.each_ref().map(|mapping| mapping.first) };
    if let [Some(x), Some(y), Some(z)] = [0, 1, 2].map(|axis| mappings[axis].as_copy(from.extent[axis]))
        && from.format == format
    {
        let extent = mappings.map(|mapping| mapping.count);
        // SAFETY: the caller's promise is the same.
        unsafe { copy_image(engine, Corner { surface: from, offset: [x, y, z] }, to, extent) };
        return Ok(());
    }

    let (view, sampler) = (View::of_surface(&from, volume), sampler(linear));
    let mut descriptor = Descriptor::default();
    descriptor.set_view(Some(&view));
    descriptor.set_sampler(&sampler);
    let (dim, integer) = (if volume { Dim::D3 } else { Dim::D2 }, from.format.is_integer());
    let ty = ImageType { dim, arrayed: !volume, multisampled: false, integer, storage: false };
    let image = ImageKey(descriptor.image_key_or_size);
    let key = Key { ty, image, sampler: descriptor.sampler_key, destination: format };
    let routine = routine(engine, "blit", RoutineKey::Blit(key), |b| emit_row(b, engine, key))?;

    let [x, y, z] = mappings;
    let descriptor = std::ptr::from_ref(&descriptor) as u64;
    // Sampling a texel costs about as much as copying this many bytes.
    const TEXEL_COST_BYTES: u64 = 16;
    for_each_piece(engine, z.count, y.count, u64::from(x.count) * TEXEL_COST_BYTES, |slice, rows| {
        let mut frame = Frame::default();
        let depth = if volume { z.source(slice) } else { z.source(slice).floor() };
        for row in rows {
            let [origin, step, height, depth] =
                [x.origin, x.step, y.source(row), depth].map(|value| (value as f32).to_bits().into());
            let params = [descriptor, to.row_address(row, slice, 0), x.count.into(), origin, step, height, depth];
            // SAFETY: the descriptor has the routine's keys and outlives this, and the row was cut to fit its surface.
            unsafe { routine.run(&mut frame, &params) };
        }
    });
    engine.check_cancelled()
}

fn sampler(linear: bool) -> Sampler {
    let filter = if linear { vk::Filter::LINEAR } else { vk::Filter::NEAREST };
    Sampler::new(&SamplerDescription {
        mag_filter: filter,
        min_filter: filter,
        mipmap_mode: vk::SamplerMipmapMode::NEAREST,
        address_modes: [vk::SamplerAddressMode::CLAMP_TO_EDGE; 3],
        lod_bias: 0.0,
        min_lod: 0.0,
        max_lod: 0.0,
        max_anisotropy: None,
        compare: None,
        border_color: [0; 4],
        unnormalized_coordinates: true,
        reduction: vk::SamplerReductionMode::WEIGHTED_AVERAGE,
        seamless_cube: false,
    })
}

fn emit_row(b: &mut Builder, engine: &Engine, key: Key) {
    let [descriptor, row, width] = [0, 1, 2].map(|index| b.param(index));
    let [origin, step, height, depth]: [Value; 4] = [3, 4, 5, 6].map(|index| {
        let param = b.param(index);
        let bits = b.low_half(param);
        b.as_float(bits)
    });
    emit_row_loop(b, width, |b, span| {
        let (column, zero) = (b.to_f32(span.column), b.f32(0.0));
        let coordinates = [b.fma(column, step, origin), height, depth, zero];
        let sample = ImageOperation::Sample {
            coordinates,
            lod: Lod::Explicit(zero),
            min_lod: None,
            offset: None,
            reference: None,
        };
        let (image, sampler) =
            (Bound { descriptor, key: Some(key.image) }, Bound { descriptor, key: Some(key.sampler) });
        let rgba = engine.image_routines.emit(b, key.ty, image, Some(sampler), sample);
        let words = texel::pack(b, key.destination, rgba);
        let address = span.address(b, Memory::Shared, row, key.destination);
        texel::store_texel(b, key.destination, address, words);
    });
}
