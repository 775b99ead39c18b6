//! Where a generator's decisions come from: a fuzzer's bytes while they last, and then a seeded sequence.

use std::ops::Range;

use fastrand::Rng;

/// A decision takes as few bytes as it can, so that a small change of the input is a small change of the result.
pub struct Choices {
    bytes: std::vec::IntoIter<u8>,
    rng: Rng,
}

impl Choices {
    pub fn seeded(seed: u64) -> Self {
        Self { bytes: Vec::new().into_iter(), rng: Rng::with_seed(seed) }
    }

    pub fn from_bytes(bytes: &[u8]) -> Self {
        Self { bytes: Vec::from(bytes).into_iter(), ..Self::seeded(0) }
    }

    fn take(&mut self, count: u32) -> u64 {
        (0..count).fold(0, |bits, _| bits << 8 | u64::from(self.bytes.next().unwrap_or_else(|| self.rng.u8(..))))
    }

    pub fn bits(&mut self) -> u64 {
        self.take(8)
    }

    pub fn below(&mut self, end: usize) -> usize {
        self.take(end.ilog2() / 8 + 1) as usize % end
    }

    pub fn within(&mut self, range: Range<usize>) -> usize {
        range.start + self.below(range.len())
    }

    pub fn one_in(&mut self, count: usize) -> bool {
        self.below(count) == 0
    }

    pub fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.below(options.len())]
    }

    /// From 0 up to, but not including, 1.
    pub fn fraction(&mut self) -> f64 {
        self.take(6) as f64 / (1u64 << 48) as f64
    }
}
