//! Which work is the frame, labels, a pixel's history, bounds, and programs that go wrong.

use client::glam::{Mat4, vec3};
use client::{Result, blend, vk};
use serde_json::{Value, json};

use super::quad::{self, Quad, Stage, camera, labelled};
use super::{draws, findings, json_of, on_program};
use crate::process::{assert_refused, outcode, stdout_of};

pub const HOSTILE: &str = "</td><script>document.title='run'</script><img src=x onerror=\"alert(1)\">&amp;\x1b[2J";
const MANY: usize = 20_000;

fn at(distance: f32, label: &'static str, color: [f32; 4]) -> Quad {
    Quad { matrix: camera(distance), label, color, ..Quad::default() }
}

/// Squares on the same pixels that fare in different ways, after a pass for depth alone.
fn layers(stage: &Stage) -> Result<()> {
    let mut quads = [
        at(3.0, "depth first", [0.0; 4]),
        at(2.5, "red", [1.0, 0.0, 0.0, 1.0]),
        at(4.0, "behind", [0.0, 1.0, 0.0, 1.0]),
        at(2.0, "turned", [1.0; 4]),
        at(2.0, HOSTILE, [0.0, 0.0, 1.0, 0.2]),
    ];
    quads[0].desc.blend = vec![Default::default()];
    quads[3].desc.front_face = vk::FrontFace::COUNTER_CLOCKWISE;
    quads[4].desc.blend = vec![blend::alpha()];
    let quads = quads.into_iter().map(|quad| stage.prepare(quad)).collect::<Result<Vec<_>>>()?;
    quad::name(&stage.gpu, quads[1].pipeline.raw(), "paint");
    quad::name(&stage.gpu, stage.image.raw(), HOSTILE);
    let (labels, label) = (quad::labels(&stage.gpu), vk::DebugUtilsLabelEXT::default().label_name(c"queue"));
    // SAFETY: the queue is this device's, and no other thread uses it.
    unsafe { labels.queue_begin_debug_utils_label(stage.gpu.queue(), &label) };
    stage.submit(|cmd| labelled(cmd, "scene", |cmd| quads.iter().for_each(|quad| quad.draw(cmd))))
}

pub fn run(name: &str) -> Result<()> {
    let stage = Stage::new(Some(1.0))?;
    let square = stage.prepare(Quad::default())?;
    let instances = |count: u32| stage.submit(|cmd| _ = square.bind(cmd).draw_indexed(0..6, 0, 0..count));
    match name {
        "layers" => layers(&stage),
        "three" => (1..=3).try_for_each(instances),
        "endless" => loop {
            instances(1)?;
        },
        "crash" => instances(1).map(|()| std::process::abort()),
        "two devices" => instances(1).and_then(|()| Quad::default().run()),
        "no draws" => stage.submit(|_| ()),
        "many" => stage.submit(|cmd| {
            square.bind(cmd);
            for index in 0..MANY {
                let nearer = camera(9.0 - index as f32 / 4000.0) * Mat4::from_scale(vec3(0.3, 0.3, 1.0));
                cmd.push(&nearer).draw_indexed(0..6, 0, 0..u32::from(index != 12_344));
            }
        }),
        _ => panic!("there is no program {name}"),
    }
}

fn each(items: &Value, pointer: &str) -> Value {
    items.as_array().unwrap().iter().map(|item| item.pointer(pointer).cloned().unwrap_or_default()).collect()
}

#[test]
fn a_pixels_history_has_each_primitive_and_how_it_fared() {
    let report = json_of(&mut on_program(&["explain", "--json", "--pixel", "34,30"], "layers"));
    let events = &report["pixel"]["events"];
    let outcomes =
        json!([null, null, null, "masked_by_write_mask", "written", "failed_depth", "culled_by_facing", "written"]);
    assert_eq!((each(events, "/outcome"), &report["version"]), (outcomes, &json!(1)));
    assert_eq!(events[1], json!({"target": 1, "kind": "clear", "pass": 1, "attachment": "depth", "value": [1.0]}));
    assert_eq!(each(&events[4]["vertices"], "/0"), json!([-0.75, 0.75, 0.75]));
    assert_eq!(each(&events[4]["vertices"], "/3"), json!([2.5, 2.5, 2.5]));
    assert_eq!(events[5]["stored_depth"], events[4]["depth"]);
    assert_eq!(events[7]["colors"][0]["output"], json!([0.0, 0.0, 1.0, 0.2]));
    let stored = events[7]["colors"][0]["stored"].as_array().unwrap().iter();
    assert!(stored.map(|channel| (channel.as_f64().unwrap() * 255.0).round()).eq([204.0, 0.0, 51.0, 255.0]));

    // The pass for depth alone is not nothing, and what a correct scene hides is no mistake.
    assert_eq!(each(&report["draws"], "/finding/cause"), json!([null, null, "hidden", "winding", null]));
    assert_eq!(draws(&report)[2]["finding"]["likely_mistake"], false);
}

#[test]
fn labels_and_names_are_the_applications_own_and_stay_text() {
    let report = json_of(&mut on_program(&["explain", "--json"], "layers"));
    assert_eq!(draws(&report)[4]["labels"], json!(["queue", "scene", HOSTILE]));
    assert_eq!(
        (&draws(&report)[1]["pipeline_name"], &report["targets"][0]["name"]),
        (&json!("paint"), &json!(HOSTILE))
    );
    let text = stdout_of(&mut on_program(&["explain", "--pixel", "34,30"], "layers"));
    assert!(
        text.contains("Draw 2 (queue > scene > red [paint]), triangle 0: wrote (1, 0, 0, 1) and depth 0.84"),
        "{text}"
    );
    assert!(text.contains(r"\u{1b}[2J") && !text.contains('\x1b'), "{text}");
}

#[test]
fn with_no_swapchain_a_frame_is_a_submission_and_the_default_is_all() {
    let instances =
        |arguments: &[&str]| each(&json_of(&mut on_program(arguments, "three"))["draws"], "/call/instances");
    assert_eq!(instances(&["explain", "--json"]), json!([1, 2, 3]));
    assert_eq!(instances(&["explain", "--json", "--frame", "2"]), json!([2]));
    let endless = json_of(&mut on_program(&["explain", "--json"], "endless"));
    assert!(draws(&endless).len() == 256 && endless["notes"][0].as_str().unwrap().contains("256 submissions"));
}

#[test]
fn with_a_swapchain_a_frame_ends_at_its_present_and_so_does_the_program() {
    let frame =
        |number| json_of(outcode(&["explain", "--json", "--frame", number, "vkcube"]).env_remove("WAYLAND_DISPLAY"));
    let [first, ninth] = ["1", "9"].map(frame);
    for report in [&first, &ninth] {
        assert_eq!(
            (draws(report).len(), findings(report), &report["targets"][0]["presented"]),
            (1, vec![], &json!(true))
        );
        let fates = &draws(report)[0]["primitives"]["fates"];
        assert_eq!(fates["inside_viewport"].as_u64().unwrap() + fates["culled_by_facing"].as_u64().unwrap(), 12);
    }
    assert_ne!(draws(&first)[0]["examples"], draws(&ninth)[0]["examples"]);
}

#[test]
fn every_device_and_child_process_is_in_the_report() {
    let report = json_of(&mut on_program(&["explain", "--json", "sh", "-c", r#""$@" && "$@""#, "sh"], "two devices"));
    for field in ["/target", "/pass", "/pipeline"] {
        assert_eq!(each(&report["draws"], field), json!([1, 2, 3, 4]), "{field}");
    }
}

#[test]
fn the_table_of_many_draws_is_short_and_shows_the_one_mistake() {
    let text = stdout_of(&mut on_program(&["explain", "--pixel", "32,31"], "many"));
    let (table, rest) = text.split_once("\nPixel").unwrap();
    assert!(table.lines().count() < 12 && table.contains("1-20000 (19,999)"), "{table}");
    assert!(rest.lines().count() < 420 && rest.contains("This leaves out 19,802 earlier events."), "{rest}");
    assert!(
        rest.ends_with("! Draw 12345: The draw has no instances: its instance count is 0, and a plain draw needs 1.\n")
    );
}

#[test]
fn what_falls_short_gets_a_line_and_loses_nothing() {
    for (arguments, program, reason, has_report) in [
        (&["explain"][..], "crash", "SIGABRT", true),
        (&["explain", "--pixel", "64,0"], "three", "pixel 64,0 is outside every target; the largest is 64x64", true),
        (&["explain", "--frame", "4"], "three", "before it presented frame 4", false),
        (&["explain"], "no draws", "without drawing anything", false),
    ] {
        let output = on_program(arguments, program).output().unwrap();
        let [report, errors] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
        assert!(errors.lines().last().unwrap().contains(reason), "{errors}");
        assert_eq!((output.status.code(), report.contains("256 written")), (Some(1), has_report), "{report}");
    }
    let attempt = |arguments: &[&str]| outcode(arguments).output().unwrap();
    assert_refused(&attempt(&["explain", "no-such-program"]), 127, "no-such-program");
    assert_refused(&attempt(&["explain", "--html", "/no/such/page.html", "true"]), 125, "/no/such/page.html");
    assert_eq!(attempt(&["explain", "--pixel", "-1,2", "true"]).status.code(), Some(2));
}
