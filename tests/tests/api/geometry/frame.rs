//! What one case drew, and checks on it that show the input and the picture when they fail.

use std::ops::RangeInclusive;

use super::oracle::lattice::{self, PIXEL, Subpx};
use super::rig::Case;

pub struct Frame {
    pub case: Case,
    pub size: u32,
    pub sample_count: u32,
    pub texels: Vec<[f32; 4]>,
    /// Empty with no depth attachment.
    pub depths: Vec<f64>,
}

#[derive(Clone, Copy, Debug)]
pub struct Sample {
    pub pixel: [i64; 2],
    pub index: usize,
    /// Its standard position in the target.
    pub at: Subpx,
    /// How many fragments covered it.
    pub count: u32,
    /// The sum of their values.
    pub value: [f64; 3],
    pub depth: Option<f64>,
}

impl Sample {
    pub fn at_px(&self) -> [f64; 2] {
        lattice::to_px(self.at)
    }
}

/// How many fragments may cover a sample. The ends differ only within rounding of an edge.
pub type Count = RangeInclusive<u32>;

pub fn exactly(count: impl Into<u32>) -> Count {
    let count = count.into();
    count..=count
}

impl Frame {
    pub fn samples(&self) -> impl Iterator<Item = Sample> {
        let offsets = lattice::sample_offsets(self.sample_count);
        self.texels.iter().enumerate().map(move |(number, &[count, red, green, blue])| {
            let (pixel_number, index) = (number / offsets.len(), number % offsets.len());
            let pixel = [pixel_number as i64 % i64::from(self.size), pixel_number as i64 / i64::from(self.size)];
            assert!(count >= 0.0 && count.fract() == 0.0, "pixel {pixel:?} was covered {count} times");
            Sample {
                pixel,
                index,
                at: [0, 1].map(|axis| pixel[axis] * PIXEL + offsets[index][axis]),
                count: count as u32,
                value: [red, green, blue].map(f64::from),
                depth: self.depths.get(pixel_number).copied(),
            }
        })
    }

    pub fn covered(&self) -> impl Iterator<Item = Sample> {
        self.samples().filter(|sample| sample.count > 0)
    }

    /// Checks each sample's count, and returns how many had to be covered.
    #[track_caller]
    pub fn assert_counts(&self, expected: impl Fn(&Sample) -> Count) -> usize {
        let mut certainly_covered = 0;
        for sample in self.samples() {
            let count = expected(&sample);
            assert!(count.contains(&sample.count), "{}", self.describe(&sample, &format!("a count in {count:?}")));
            certainly_covered += usize::from(*count.start() > 0);
        }
        certainly_covered
    }

    /// Checks that something was drawn, and that each covered sample passes.
    #[track_caller]
    pub fn assert_covered(&self, expectation: &str, passes: impl Fn(&Sample) -> bool) {
        assert!(self.covered().next().is_some(), "nothing was drawn for {:?}", self.case);
        for sample in self.covered() {
            assert!(passes(&sample), "{}", self.describe(&sample, expectation));
        }
    }

    #[track_caller]
    pub fn assert_within(&self, sample: &Sample, what: &str, found: f64, range: RangeInclusive<f64>) {
        assert!(range.contains(&found), "{}", self.describe(sample, &format!("{what} in {range:?}, not {found}")));
    }

    /// The picture shows the counts of the samples with this one's index, and this one as `X`.
    fn describe(&self, culprit: &Sample, expectation: &str) -> String {
        let mut picture = String::new();
        for sample in self.samples().filter(|sample| sample.index == culprit.index) {
            picture.push(match sample.count {
                _ if sample.pixel == culprit.pixel => 'X',
                0 => '.',
                count => char::from_digit(count, 10).unwrap_or('+'),
            });
            if sample.pixel[0] + 1 == i64::from(self.size) {
                picture.push('\n');
            }
        }
        let first_vertices = &self.case.vertices[..self.case.vertices.len().min(9)];
        format!(
            "expected {expectation} at {culprit:?}\n{} samples; {} vertices: {first_vertices:?}\n{picture}",
            self.sample_count,
            self.case.vertices.len()
        )
    }
}
