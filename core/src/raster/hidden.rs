//! Drops the fragments that later ones will overwrite, before anything is shaded.

use super::Visible;
use super::items::Item;
use crate::tile::TILE_BLOCKS;

/// Every item has passed its depth test in API order, so the last opaque one on a sample decides its colour. Going
/// backwards, one bit for each sample is enough to tell what is hidden.
#[inline(always)]
pub(crate) fn remove_hidden<const SAMPLES: usize>(primitives: &[Visible], items: &mut [Item<SAMPLES>]) {
    let mut hidden = [[0u16; SAMPLES]; TILE_BLOCKS];
    for primitive in primitives.iter().rev() {
        let hides = if primitive.opaque { u16::MAX } else { 0 };
        for item in &mut items[primitive.items()] {
            let hidden = &mut hidden[item.index()];
            for (mask, hidden) in item.masks.iter_mut().zip(hidden) {
                *mask &= !*hidden;
                *hidden |= *mask & hides;
            }
        }
    }
}
