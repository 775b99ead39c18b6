//! One draw's touches of the pixel that was asked about.

use report::Touch;

/// A draw keeps its last touches, since those decide the pixel.
const MAX_TOUCHES: usize = 64;

#[derive(Default)]
pub(super) struct History {
    /// In the order of their primitives.
    touches: Vec<Touch>,
    omitted: u64,
}

impl History {
    pub fn add(&mut self, touch: Touch) {
        // What the rasteriser found replaces what was only worked out.
        self.touches.retain(|known| known.primitive != touch.primitive || known.samples != 0);
        let mut same = self.touches.iter_mut().filter(|known| known.primitive == touch.primitive);
        if let Some(known) = same.find(|known| known.outcome == touch.outcome) {
            known.samples |= touch.samples;
            return;
        }
        self.touches.insert(self.touches.partition_point(|known| known.primitive <= touch.primitive), touch);
        if self.touches.len() > MAX_TOUCHES {
            self.touches.remove(0);
            self.omitted += 1;
        }
    }

    /// Also gives the number that were left out.
    pub fn finish(self) -> (Vec<Touch>, u64) {
        (self.touches, self.omitted)
    }
}
