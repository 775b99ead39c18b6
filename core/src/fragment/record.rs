//! Writes the record from which a fragment routine interpolates one primitive.

use super::abi::{Row, row};
use crate::backlog::Prepared;
use crate::geometry::bins::{Chunk, EntryKind, Group};
use crate::geometry::lattice::{Point, exponent, power_of_two};
use crate::geometry::shape::{Gradients, LocalFrame, SnappedTriangle};
use crate::raster::{Visible, pixel_centre, screen_vertices};

/// Single precision loses about 2^-24 of the largest term of a plane. A weight that changes by more than this across
/// a primitive's pixels belongs to a sliver, and each of its pixels gets planes of its own.
const STEEPEST_WEIGHT: f32 = 256.0;

#[inline(always)]
fn plane_row([x, y, c]: [f32; 3], last: f32) -> Row {
    [x.to_bits(), y.to_bits(), c.to_bits(), last.to_bits()]
}

/// A primitive in a tile, with its state.
pub(super) struct Subject<'a> {
    pub visible: &'a Visible,
    pub chunk: &'a Chunk,
    pub group: &'a Group,
    pub state: &'a Prepared,
    pub tile_origin: [i32; 2],
}

impl Subject<'_> {
    /// Fills `rows`, with planes that start from the pixel `anchor`. Tells whether the primitive is a sliver.
    #[inline(always)]
    pub fn write(&self, anchor: [u8; 2], rows: &mut [Row]) -> bool {
        let (Visible { entry, depth, .. }, pixel) = (self.visible, &self.state.pixel);
        let (header, varyings) = rows.split_at_mut(row::VARYINGS);
        let centre = pixel_centre(self.tile_origin, anchor);
        let (gradients, scale, frame, id) = if entry.kind == EntryKind::Triangle {
            (SnappedTriangle::new(screen_vertices(self.chunk, self.group, entry)).gradients(), 1.0, None, entry.index)
        } else {
            let (shape, id) = &self.chunk.shapes[entry.index as usize];
            let (gradients, scale) = scaled(&shape.gradients, centre);
            (gradients, scale, Some(&shape.frame), *id)
        };
        let mut steepest = 0.0;
        for vertex in 0..2 {
            let (plane, w) =
                (gradients.weights_over_w[vertex].per_pixel_from(centre), gradients.vertex_w[vertex] as f32);
            header[row::WEIGHTS + vertex] = plane_row(plane, w);
            steepest += (plane[0].abs() + plane[1].abs()) * w.abs();
        }
        header[row::INVERSE_W] = plane_row(gradients.inverse_w.per_pixel_from(centre), scale);
        header[row::ORIGIN] =
            [f32::from(anchor[0]).to_bits(), f32::from(anchor[1]).to_bits(), entry.faces_back.into(), id];
        if pixel.needs_depth_rows {
            let [least, greatest] = self.state.geometry.viewports[self.group.viewport as usize].depth_limits;
            header[row::DEPTH] = plane_row(depth.plane, 0.0);
            header[row::DEPTH_ORIGIN] =
                plane_row([depth.origin[0].into(), depth.origin[1].into(), depth.range[0]], depth.range[1]);
            header[row::DEPTH_LIMITS] = plane_row([least, greatest, 0.0], 0.0);
        }
        if pixel.needs_frame_rows {
            let LocalFrame { axes, half_size } = frame.copied().unwrap_or_default();
            for axis in 0..2 {
                header[row::FRAME + axis] = plane_row(axes[axis].per_pixel_from(centre), half_size[axis]);
            }
        }
        self.write_varyings(varyings);
        steepest * f32::from(self.visible.reach) > STEEPEST_WEIGHT
    }

    /// Whole rows are read, so the last may take in words of the next vertex, or of the chunk's padding.
    #[inline(always)]
    fn write_varyings(&self, rows: &mut [Row]) {
        let (geometry, interpolated) = (&self.state.geometry, self.state.program.layout.interpolated_words);
        let words = |corner: usize, first_word: usize, count: usize| {
            let vertex =
                self.group.first_record_word + usize::from(self.visible.entry.vertices[corner]) * geometry.stride_words;
            self.chunk.records[vertex + first_word..][..4 * count].as_chunks::<4>().0
        };
        let difference = |to: &Row, from: &Row| -> Row {
            std::array::from_fn(|word| (f32::from_bits(to[word]) - f32::from_bits(from[word])).to_bits())
        };
        let count = interpolated.div_ceil(4);
        let (triples, flat) = rows.split_at_mut(3 * count);
        let vertices = words(0, 0, count).iter().zip(words(1, 0, count)).zip(words(2, 0, count));
        for (triple, ((first, second), third)) in triples.as_chunks_mut::<3>().0.iter_mut().zip(vertices) {
            *triple = [*first, difference(second, first), difference(third, first)];
        }
        if !flat.is_empty() {
            flat.copy_from_slice(words(geometry.provoking, interpolated, flat.len()));
        }
    }
}

/// The same weights, scaled by a power of two so that 1/w is about one near `centre`, and what undoes that.
fn scaled(gradients: &Gradients, centre: Point) -> (Gradients, f32) {
    let plane = gradients.inverse_w;
    let size = exponent(plane.at(centre).abs().max(plane.x.abs()).max(plane.y.abs()));
    let (down, up) = (power_of_two(-size), power_of_two(size));
    let limit = f64::from(f32::MAX);
    let gradients = Gradients {
        weights_over_w: gradients.weights_over_w.map(|plane| plane * down),
        inverse_w: plane * down,
        vertex_w: gradients.vertex_w.map(|w| (w * up).clamp(-limit, limit)),
    };
    (gradients, up as f32)
}
