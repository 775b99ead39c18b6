//! Copies a shader's inputs from the vertices to the records, for the primitives that turned out to be visible.

use super::Slot;
use super::records::{MAX_SLOTS, Records, row};
use super::visibility::Survivor;
use crate::geometry::bins::Chunk;
use crate::prepared::Prepared;
use crate::simd::Row;

/// Whole rows are read, so the last may take in words of the next vertex, or of the chunk's padding.
#[inline(never)]
pub(crate) fn write_varyings(
    state: &Prepared,
    chunks: &[Chunk],
    slots: &[Slot; MAX_SLOTS],
    survivors: &[Survivor],
    records: &mut Records,
) {
    let stride_words = state.geometry.stride_words;
    let rows_at = |slot: &Slot, corner: usize, word: usize, count: usize| -> &[Row] {
        let start = slot.first_record_word as usize + usize::from(slot.vertices[corner]) * stride_words + word;
        chunks[slot.chunk as usize].records[start..start + 4 * count].as_chunks().0
    };
    let difference = |to: Row, from: Row| -> Row {
        std::array::from_fn(|word| (f32::from_bits(to[word]) - f32::from_bits(from[word])).to_bits())
    };
    let indices = || survivors.iter().map(|survivor| usize::from(survivor.slot) % MAX_SLOTS);
    let interpolated = state.program.layout.interpolated_words;
    let (triples, flat) =
        records.rows_mut(row::VARYINGS..state.pixel.record_rows).split_at_mut(3 * interpolated.div_ceil(4));
    let triples = triples.as_chunks_mut::<3>().0;
    for index in indices() {
        let (slot, count) = (&slots[index], triples.len());
        let [first, second, third] =
            [rows_at(slot, 0, 0, count), rows_at(slot, 1, 0, count), rows_at(slot, 2, 0, count)];
        for (row, [at_first, to_second, to_third]) in triples.iter_mut().enumerate() {
            let [first, second, third] = [first[row], second[row], third[row]];
            (at_first[index], to_second[index], to_third[index]) =
                (first, difference(second, first), difference(third, first));
        }
    }
    for (word, row) in (interpolated..).step_by(4).zip(flat) {
        indices().for_each(|index| row[index] = rows_at(&slots[index], state.geometry.provoking, word, 1)[0]);
    }
}
