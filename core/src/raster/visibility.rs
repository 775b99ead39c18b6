//! Drops the fragments that later ones will overwrite, before anything is shaded.

use super::Slot;
use super::items::{Item, ItemList};
use super::records::MAX_SLOTS;
use crate::tile::TILE_BLOCKS;

/// A primitive's items are consecutive, so this many are counted together if the first and last are of one.
const RUN: usize = 32;

/// A primitive with something to shade.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Survivor {
    pub slot: u16,
    pub items: u16,
    pub pixels: u16,
}

/// Gives the items that are seen, and their primitives, in order. No loop here depends on a primitive's size.
///
/// Every item has passed its depth test in API order, so the last opaque one on a sample decides its colour. Going
/// backwards, one bit for each sample is enough to tell what is hidden.
#[inline(always)]
pub(crate) fn settle<'a, const SAMPLES: usize>(
    list: ItemList<'a, SAMPLES>,
    slots: &[Slot; MAX_SLOTS],
    has_opaque: bool,
    survivors: &'a mut [Survivor; MAX_SLOTS],
) -> (&'a [Item<SAMPLES>], &'a [Survivor]) {
    let (items, mut first) = (&mut list.items[..list.len], 0);
    if has_opaque && items.first().map(|item| item.slot) != items.last().map(|item| item.slot) {
        let mut hidden = [[0u16; SAMPLES]; TILE_BLOCKS];
        first = items.len();
        for index in (0..items.len()).rev() {
            let mut item = items[index];
            let hides = slots[usize::from(item.slot) % MAX_SLOTS].hides;
            for (mask, hidden) in item.masks.iter_mut().zip(&mut hidden[items[index].index()]) {
                *mask &= !*hidden;
                *hidden |= *mask & hides;
            }
            items[first - 1] = item;
            first -= usize::from(item.pixels() != 0);
        }
    }
    let (mut count, mut current) = (0usize, Survivor { slot: u16::MAX, ..Survivor::default() });
    let mut add = |slot: u16, items: u16, pixels: u16| {
        let same = if slot == current.slot { u16::MAX } else { 0 };
        current = Survivor { slot, items: (current.items & same) + items, pixels: (current.pixels & same) + pixels };
        count += usize::from(same == 0);
        survivors[(count - 1) % MAX_SLOTS] = current;
    };
    let pixels_of = |item: &Item<SAMPLES>| item.pixels().count_ones() as u16;
    for run in items[first..].chunks(RUN) {
        match <&[_; RUN]>::try_from(run) {
            Ok(run) if run[0].slot == run[RUN - 1].slot => {
                add(run[0].slot, RUN as u16, run.iter().map(pixels_of).sum())
            }
            _ => run.iter().for_each(|item| add(item.slot, 1, pixels_of(item))),
        }
    }
    (&items[first..], &survivors[..count])
}
