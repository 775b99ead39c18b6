//! Unmodified programs of other graphics APIs, started with `outcode run` alone on a machine with no display.
//!
//! The ignored tests need large packages, which `scripts/test-clients` installs before it runs them.

mod direct3d;
mod opengl;
mod webgl;
mod webgpu;

pub use self::webgl::STAY_OFFLINE;
use crate::picture::Picture;

/// A path in the repository.
pub fn repository(path: &str) -> String {
    format!("{}/../{path}", env!("CARGO_MANIFEST_DIR"))
}

/// On black: a large red gear at the lower left, a green one to its right and a blue one above it.
fn assert_shows_gears(picture: &Picture) {
    let gears = [(0, 0.15..0.3, [0.35, 0.65]), (1, 0.03..0.08, [0.68, 0.6]), (2, 0.03..0.08, [0.3, 0.25])];
    for (channel, expected_share, expected_centre) in gears {
        let is_gear = |pixel: [u8; 3]| (0..3).all(|other| other == channel || pixel[channel] / 2 > pixel[other]);
        let share = picture.share(is_gear);
        assert!(expected_share.contains(&share), "channel {channel} covers {share}");

        let places = picture.pixels.iter().enumerate().filter(|&(_, &pixel)| is_gear(pixel)).map(|(index, _)| index);
        let sums = places.fold([0, 0], |[x, y], index| [x + index % picture.width, y + index / picture.width]);
        for ((sum, side), expected) in sums.into_iter().zip([picture.width, picture.height()]).zip(expected_centre) {
            let centre = sum as f32 / (share * picture.pixels.len() as f32) / side as f32;
            assert!((centre - expected).abs() < 0.08, "channel {channel} is centred on {centre}, not {expected}");
        }
    }
    assert!(picture.share(|pixel| pixel == [0; 3]) > 0.55);
}
