//! What must be drawn, worked out slowly and with nothing in common with the driver.
//!
//! Input on the subpixel lattice has one right answer, found with integers. Any other input is set up in big
//! integers, where no cancellation can lose a bit, and the samples within rounding of an edge may go either way.

pub mod diamond;
pub mod lattice;
pub mod segment;
pub mod triangle;

use num_bigint::BigInt;
use num_traits::{FromPrimitive, ToPrimitive};

use super::frame::Count;

/// Covers snapping (1/256) and projecting in `f32` at the guard band's edge (about 1/64).
pub const ROUNDING_PX: f64 = 1.0 / 32.0;

/// The planes that bound z.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum DepthPlanes {
    ZeroToW,
    MinusWToW,
    None,
}

impl DepthPlanes {
    /// Each plane as the factors of (x, y, z, w) in its distance.
    fn factors(self) -> &'static [[i32; 4]] {
        match self {
            Self::ZeroToW => &[[0, 0, 1, 0], [0, 0, -1, 1]],
            Self::MinusWToW => &[[0, 0, 1, 1], [0, 0, -1, 1]],
            Self::None => &[],
        }
    }
}

/// The count for a sample that lies `inside_px` within a shape, or outside it if that is negative.
pub fn count_at(inside_px: f64, tolerance_px: f64) -> Count {
    u32::from(inside_px > tolerance_px)..=u32::from(inside_px >= -tolerance_px)
}

/// In units of the least denormal. A product of three still fits the range of an `f64`.
fn exact(value: f32) -> BigInt {
    BigInt::from_f64(f64::from(value) * 2f64.powi(149)).expect("a finite value")
}

fn rounded(value: &BigInt) -> f64 {
    value.to_f64().filter(|value| value.is_finite()).expect("a value in range")
}

fn distance(factors: [i32; 4], position: &[BigInt; 4]) -> BigInt {
    position.iter().zip(factors).map(|(component, factor)| component * factor).sum()
}
