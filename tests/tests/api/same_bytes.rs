//! Each bench scene gives the same bytes, whatever the executor, the thread count and the debug settings.

use outcode_bench::{FrameCount, SCENES, Workload, measure};
use outcode_tests::*;

/// Several tiles each way, and not a whole number of them.
const SMALL: Workload = Workload { width: 203, height: 141, scale: 0.03 };

const REFERENCE: (&str, &str) = ("OUTCODE_EXECUTOR", "interpreter");
const OTHER_SETTINGS: [(&str, &str); 5] = [
    ("OUTCODE_THREADS", "1"),
    ("OUTCODE_THREADS", "2"),
    ("OUTCODE_THREADS", "7"),
    ("OUTCODE_DEBUG", "tiny-bins"),
    ("OUTCODE_DEBUG", "no-fast-paths"),
];

/// At this size no routine gets hot enough to be replaced by its faster forms, unless this is set.
const EAGER: (&str, &str) = ("OUTCODE_DEBUG", "eager");

fn render(name: &str) {
    driver_manifest();
    let scene = SCENES.iter().find(|scene| scene.name == name).expect("a scene of this name");
    let (measurement, picture) = measure(scene, SMALL, FrameCount::Exactly(0), false).unwrap();
    assert!(on_peer() || measurement.device.starts_with("Outcode"), "the loader gave us {}", measurement.device);
    assert!(!picture.is_blank(), "the picture is blank");
    child_result(picture.pixels.as_flattened());
}

fn check(name: &str) {
    if is_child() {
        return render(name);
    }
    let render_with = |setting: &[_]| {
        let run = run_child(&format!("same_bytes::{name}"), setting);
        // A setting that the driver refused would leave us comparing the default with itself.
        assert_eq!(run.stderr, "", "with {setting:?}");
        run.result
    };
    let mut settings = Vec::from(OTHER_SETTINGS.map(|setting| vec![setting]));
    for executor in executors().skip(1) {
        settings.extend([vec![("OUTCODE_EXECUTOR", executor)], vec![("OUTCODE_EXECUTOR", executor), EAGER]]);
    }
    let expected = render_with(&[REFERENCE]);
    let mut faults = Vec::new();
    for setting in settings {
        let bytes = render_with(&setting);
        assert_eq!(bytes.len(), expected.len());
        let differing: Vec<_> = (0..bytes.len()).filter(|&index| bytes[index] != expected[index]).collect();
        if let Some(first) = differing.first() {
            faults.push(format!("{setting:?}: {} bytes differ, the first in pixel {}", differing.len(), first / 4));
        }
    }
    assert!(faults.is_empty(), "against {REFERENCE:?}:\n{}", faults.join("\n"));
}

macro_rules! scene_tests {
    ($($scene:ident)*) => {
        $(#[test]
        fn $scene() {
            check(stringify!($scene));
        })*

        #[test]
        fn no_scene_is_left_out() {
            assert_eq!(Vec::from_iter(SCENES.iter().map(|scene| scene.name)), [$(stringify!($scene)),*]);
        }
    };
}

scene_tests! {
    layers tiny instanced terrain textures pbr overdraw raymarch draws materials sprites msaa matrix compile
    tessellation geometry lines deferred bc1
}
