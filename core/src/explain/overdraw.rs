//! How many fragments were written to each pixel of a target's first layer.

use super::picture::reduction;

/// The default is a map of nothing.
#[derive(Default)]
pub struct Overdraw {
    /// It has every `1 << shift`th pixel of the target.
    shift: u32,
    size: [u32; 2],
    counts: Vec<u8>,
    layer: u32,
}

impl Overdraw {
    pub fn new(target_size: [u32; 2], layer: u32) -> Self {
        let (shift, size) = reduction(target_size);
        Self { shift, size, counts: vec![0; (size[0] * size[1]) as usize], layer }
    }

    pub fn size(&self) -> [u32; 2] {
        self.size
    }

    /// Row by row. A count stops at 255.
    pub fn counts(&self) -> &[u8] {
        &self.counts
    }

    pub(super) fn add(&mut self, pixel: [i32; 2], layer: u32) {
        let [x, y] = pixel.map(|coordinate| coordinate as u32 >> self.shift);
        let is_kept = (pixel[0] | pixel[1]).trailing_zeros() >= self.shift;
        if is_kept && layer == self.layer && x < self.size[0] && y < self.size[1] {
            let count = &mut self.counts[(y * self.size[0] + x) as usize];
            *count = count.saturating_add(1);
        }
    }
}
