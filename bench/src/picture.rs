//! What a scene produced, and whether two drivers produced the same.

use std::collections::HashSet;
use std::path::Path;

use serde::Serialize;

/// RGBA pixels, top row first.
#[derive(Clone, PartialEq, Eq)]
pub struct Picture {
    pub width: u32,
    pub height: u32,
    pub pixels: Vec<[u8; 4]>,
}

/// How far two pictures are apart. A pixel's error is that of its worst colour channel, in steps of 1/255.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Difference {
    pub mean_error: f64,
    /// The share of pixels whose error is above [`Self::OUTLIER_ERROR`].
    pub outlier_percent: f64,
}

impl Difference {
    /// Beyond what rounding, filtering and `pow` may differ by: such a pixel shows another surface.
    pub const OUTLIER_ERROR: u8 = 16;
    /// Vulkan lets drivers snap vertices to different grids, so some pixels on edges do show another surface.
    pub const MAX_OUTLIER_PERCENT: f64 = 2.0;
    pub const MAX_MEAN_ERROR: f64 = 2.0;

    /// Whether the pictures count as the same.
    pub fn is_tolerable(&self) -> bool {
        self.mean_error <= Self::MAX_MEAN_ERROR && self.outlier_percent <= Self::MAX_OUTLIER_PERCENT
    }
}

impl Picture {
    /// Whether the picture has too few colours to be any of the scenes, which are all smoothly shaded.
    pub fn is_blank(&self) -> bool {
        const FEWEST_COLORS: usize = 32;
        let mut colors = HashSet::new();
        !self.pixels.iter().any(|pixel| colors.insert(&pixel[..3]) && colors.len() >= FEWEST_COLORS)
    }

    /// Compares with a picture of the same size.
    pub fn difference(&self, other: &Self) -> Difference {
        assert_eq!((self.width, self.height), (other.width, other.height));
        let (mut total_error, mut outliers) = (0u64, 0u64);
        for (ours, theirs) in self.pixels.iter().zip(&other.pixels) {
            let error = (0..3).fold(0, |worst, channel| ours[channel].abs_diff(theirs[channel]).max(worst));
            total_error += u64::from(error);
            outliers += u64::from(error > Difference::OUTLIER_ERROR);
        }
        let count = self.pixels.len() as f64;
        Difference { mean_error: total_error as f64 / count, outlier_percent: 100.0 * outliers as f64 / count }
    }

    /// Writes a PNG.
    pub fn save(&self, path: &Path) -> client::Result<()> {
        client::write_png(path, self.width, self.height, &self.pixels)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn picture(grey: impl Fn(u8) -> u8) -> Picture {
        Picture { width: 100, height: 1, pixels: (0..100).map(|x| [0, grey(x), 0, 255]).collect() }
    }

    #[test]
    fn rounding_and_a_few_edges_are_tolerated_but_not_a_hole_or_a_tint() {
        let tolerable = |other: Picture| picture(|x| x).difference(&other).is_tolerable();
        assert!(tolerable(picture(|x| x + 1)));
        assert!(tolerable(picture(|x| if x < 2 { 50 } else { x })));
        assert!(!tolerable(picture(|x| if x < 3 { 50 } else { x })));
        assert!(!tolerable(picture(|x| x + 3)));
    }

    #[test]
    fn a_few_flat_colors_are_blank() {
        assert!(picture(|x| x % 4).is_blank());
        assert!(!picture(|x| x).is_blank());
    }
}
