//! Direct3D 12, through vkd3d.

use super::assert_shows_gears;
use crate::screenshot::frame_of;

#[test]
fn vkd3d_triangle_draws() {
    let picture = frame_of(1, &["vkd3d-triangle"]);
    let background = [0, 51, 102];
    // Its base is a quarter of the width and its height a third of the height.
    let share = picture.share(|pixel| pixel != background);
    assert!((share - 1.0 / 24.0).abs() < 0.001, "the triangle covers {share}");
    for (channel, (across, down)) in [(0.5, 0.35), (0.61, 0.66), (0.39, 0.66)].into_iter().enumerate() {
        let pixel = picture.at(across, down);
        assert!((0..3).all(|each| if each == channel { pixel[each] > 220 } else { pixel[each] < 25 }), "{pixel:?}");
    }
}

#[test]
fn vkd3d_gears_draws() {
    assert_shows_gears(&frame_of(3, &["vkd3d-gears"]));
}
