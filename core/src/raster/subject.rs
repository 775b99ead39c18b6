//! One binned primitive as a tile sees it: its equations in double precision, and the writing of its record.

use super::records::{Records, row};
use crate::geometry::bins::{Chunk, Entry, EntryKind, Group};
use crate::geometry::lattice::{HALF_SUBPX, Point, SUBPX, exponent, power_of_two};
use crate::geometry::line::line_equations;
use crate::geometry::outcode::ScreenVertex;
use crate::geometry::point::point_equations;
use crate::geometry::shape::{End, Equations, Shape};
use crate::geometry::viewport::{ViewportTransform, limit_range};
use crate::prepared::Prepared;
use crate::state::Rect;

pub(crate) struct Subject<'a> {
    pub chunk: &'a Chunk,
    pub entry: &'a Entry,
    pub group: &'a Group,
    pub state: &'a Prepared,
    pub tile_origin: [i32; 2],
}

impl Subject<'_> {
    #[inline(always)]
    pub fn vertex(&self, corner: usize) -> ScreenVertex {
        self.chunk.screen[self.group.first_screen_vertex + usize::from(self.entry.vertices[corner])].into()
    }

    #[inline(always)]
    pub fn shape(&self) -> &(Shape, u32) {
        &self.chunk.shapes[self.entry.index as usize]
    }

    #[inline(always)]
    pub fn point_size(&self) -> f32 {
        let geometry = &self.state.geometry;
        geometry.point_size(
            &self.chunk.records
                [self.group.first_record_word + usize::from(self.entry.vertices[0]) * geometry.stride_words..],
        )
    }

    #[inline(always)]
    fn viewport(&self) -> &ViewportTransform {
        &self.state.geometry.viewports[self.group.viewport as usize]
    }

    #[inline(always)]
    fn centre(&self, [x, y]: [i32; 2]) -> Point {
        [(self.tile_origin[0] + x) * SUBPX + HALF_SUBPX, (self.tile_origin[1] + y) * SUBPX + HALF_SUBPX]
    }

    #[inline(always)]
    pub fn equations(&self) -> Equations {
        match self.entry.kind {
            EntryKind::Point => point_equations(End::of_vertex(&self.vertex(0), 0), self.point_size(), [0.0; 2]),
            EntryKind::Line => {
                let ends = [End::of_vertex(&self.vertex(0), 0), End::of_vertex(&self.vertex(1), 1)];
                line_equations(ends, [ends[1].inverse_w.recip(), 0.0])
            }
            EntryKind::Triangle => {
                let mut equations = Equations::of_triangle([self.vertex(0), self.vertex(1), self.vertex(2)]);
                if let Some(bias) = &self.state.geometry.bias {
                    equations.depth =
                        equations.depth.shifted(bias.offset(equations.depth.plane, equations.depth.range));
                }
                equations
            }
            EntryKind::Shape | EntryKind::Clear => self.shape().0.equations,
        }
    }

    /// Writes all planes. `pixels` are the primitive's in this tile, whatever the scissor, so no other state moves a bit.
    #[inline(always)]
    pub fn write_planes(&self, records: &mut Records, slot: usize, pixels: Rect) {
        let (equations, anchor) = (self.equations(), pixels.min);
        let mut change = 0.0;
        if self.state.pixel.routines.is_some() {
            let (gradients, reach_subpx) = (&equations.gradients, f64::from((pixels.extent() - 1) * SUBPX));
            for (plane, w) in gradients.weights_over_w.iter().zip(gradients.vertex_w) {
                change += (plane.x.abs() + plane.y.abs()) * w.abs() * reach_subpx;
            }
            self.write_weights(records, slot, &equations, anchor);
        }
        let [least, greatest] = limit_range(equations.depth.range, self.viewport().depth_limits);
        records.set(row::DEPTH, slot, equations.depth.plane.per_pixel_from(self.centre(anchor)), change as f32);
        records.set(row::DEPTH_RANGE, slot, [anchor[0] as f32, anchor[1] as f32, least], greatest);
    }

    /// Writes all planes but depth, starting from the pixel `anchor`.
    #[inline(always)]
    pub fn write_weights(&self, records: &mut Records, slot: usize, equations: &Equations, anchor: [i32; 2]) {
        let (Equations { gradients, frame, .. }, centre, pixel) = (equations, self.centre(anchor), &self.state.pixel);
        // A power of two brings 1/w near to one, wherever in the range of doubles it lies.
        let inverse_w = gradients.inverse_w;
        let size = exponent(inverse_w.at(centre).abs().max(inverse_w.x.abs()).max(inverse_w.y.abs()));
        let down = power_of_two(-size);
        records.set(row::INVERSE_W, slot, (inverse_w * down).per_pixel_from(centre), power_of_two(size) as f32);
        for (index, weight) in gradients.weights_over_w.into_iter().enumerate() {
            records.set(row::WEIGHTS + index, slot, (weight * down).per_pixel_from(centre), anchor[index] as f32);
            if pixel.needs_linear_rows {
                records.set(
                    row::LINEAR + index,
                    slot,
                    (weight * gradients.vertex_w[index]).per_pixel_from(centre),
                    0.0,
                );
            }
            if pixel.needs_frame_rows {
                records.set(row::FRAME + index, slot, frame.axes[index].per_pixel_from(centre), frame.half_size[index]);
            }
        }
    }

    /// Writes the rows that few shaders read.
    pub fn write_identity(&self, records: &mut Records, slot: usize) {
        let [least, greatest] = self.viewport().depth_limits;
        let id = if self.entry.kind == EntryKind::Shape { self.shape().1 } else { self.entry.index };
        records.set(row::DEPTH_LIMITS, slot, [least, greatest, 0.0], 0.0);
        records.rows_mut(row::IDENTITY..row::IDENTITY + 1)[0][slot] =
            [self.entry.faces_back.into(), id, slot as u32, 0];
    }
}
