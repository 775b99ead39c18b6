//! Seeded inputs that favour the hard places: ties, far vertices, the eye, and the ends of the float range.

use std::ops::Range;

use fastrand::Rng;

use super::oracle::lattice::{PIXEL, Subpx};

/// Covers the viewport with room to spare, at the given z and a w of 1.
pub fn covering_triangle(z: f32) -> [[f32; 4]; 3] {
    [[-2.0, -2.0, z, 1.0], [6.0, -2.0, z, 1.0], [-2.0, 6.0, z, 1.0]]
}

pub fn seeded(seed: u64) -> Rng {
    let offset = std::env::var("OUTCODE_TEST_SEED").map_or(0, |text| text.parse().expect("a number as the seed"));
    Rng::with_seed(seed ^ u64::rotate_left(offset, 32))
}

pub fn uniform(rng: &mut Rng, range: Range<f64>) -> f64 {
    range.start + rng.f64() * (range.end - range.start)
}

pub fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}

/// The lattice points of a primitive within `pixels` on both axes. Most primitives keep to a grid of half or
/// sixteenth pixels, where edges run through samples, and some have an edge along an axis.
pub fn lattice_points<const N: usize>(rng: &mut Rng, pixels: Range<i64>) -> [Subpx; N] {
    let step = pick(rng, &[PIXEL / 2, PIXEL / 2, PIXEL / 16, 1]);
    let steps = pixels.start * PIXEL / step..pixels.end * PIXEL / step;
    let mut points = [(); N].map(|()| [(); 2].map(|()| rng.i64(steps.clone()) * step));
    if N > 1 && rng.u8(..3) == 0 {
        let axis = rng.usize(..2);
        points[1][axis] = points[0][axis];
    }
    points
}

/// How clip-space positions are spread.
#[derive(Clone, Copy, Debug)]
pub enum Spread {
    /// Around the view volume, on both sides of every plane and behind the eye.
    Near,
    /// As `Near`, with w at zero or very close to it for some vertices.
    AtTheEye,
    /// As `Near`, with all of a primitive times one power of two, from denormal to 1e30. The picture is no different.
    ScaledTogether,
    /// Each vertex with its own power of two.
    ScaledApart,
    /// Any component may have its own power of two.
    Wild,
}

pub fn positions<const N: usize>(rng: &mut Rng, spread: Spread) -> [[f32; 4]; N] {
    let shared_scale = any_scale(rng);
    [(); N].map(|()| {
        let w = if rng.u8(..5) == 0 { uniform(rng, -2.0..0.0) } else { uniform(rng, 0.2..2.0) };
        let reach = pick(rng, &[1.0, 1.0, 3.0]) * w.abs();
        let [x, y] = [(); 2].map(|()| uniform(rng, -reach..reach));
        let near = [x, y, uniform(rng, -0.3..1.3) * w, w];
        let position = match spread {
            Spread::AtTheEye if rng.u8(..3) == 0 => {
                let w = w * pick(rng, &[0.0, 1e-4, 1e-9, 1e-20, 1e-40]);
                [x, y, pick(rng, &[0.0, 0.5 * w, -0.1]), w]
            }
            Spread::Near | Spread::AtTheEye => near,
            Spread::ScaledTogether => near.map(|component| component * shared_scale),
            Spread::ScaledApart => {
                let scale = any_scale(rng);
                near.map(|component| component * scale)
            }
            Spread::Wild => near.map(|component| if rng.u8(..4) == 0 { component * any_scale(rng) } else { component }),
        };
        position.map(|component| component as f32)
    })
}

/// From 2^-142, a denormal with a few bits left, to 2^100, which is just over 1e30.
fn any_scale(rng: &mut Rng) -> f64 {
    let exponents = pick(rng, &[(-142, -120), (-120, 90), (-30, 30), (90, 100)]);
    2f64.powi(rng.i32(exponents.0..=exponents.1))
}
