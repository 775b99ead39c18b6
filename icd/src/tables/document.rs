//! Writes `docs/features.md` from the tables, and checks that the file is current.

use super::extensions::{self, Extension};
use super::{features, limits};

const PATH: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/features.md");

fn extension_table(extensions: impl Iterator<Item = Extension>) -> String {
    let mut rows: Vec<_> = extensions.map(|it| format!("| `{}` | {} |\n", it.name, it.revision)).collect();
    rows.sort();
    format!("| extension | revision |\n| --- | --- |\n{}", rows.concat())
}

fn feature_list(is_supported: bool) -> String {
    let chosen = features::all().filter(|feature| feature.is_supported == is_supported);
    let mut rows: Vec<_> = chosen.map(|feature| format!("- `{}`\n", feature.name())).collect();
    rows.sort();
    rows.concat()
}

fn limit_table() -> String {
    let limits = limits::core();
    let samples = (0..u32::BITS).map(|bit| 1 << bit).filter(|count| limits::SAMPLE_COUNTS.as_raw() & count != 0);
    let rows = [
        ("2D image and framebuffer size", limits.max_image_dimension2_d.to_string()),
        ("3D image size", limits.max_image_dimension3_d.to_string()),
        ("array layers", limits.max_image_array_layers.to_string()),
        ("samples", samples.map(|count: u32| count.to_string()).collect::<Vec<_>>().join(", ")),
        ("colour attachments", limits.max_color_attachments.to_string()),
        ("viewports", limits.max_viewports.to_string()),
        ("subpixel bits", limits.sub_pixel_precision_bits.to_string()),
        ("buffer size, MiB", (limits::BUFFER_BYTES >> 20).to_string()),
        ("buffer descriptor range, MiB", (limits.max_storage_buffer_range >> 20).to_string()),
        ("descriptor sets", limits.max_bound_descriptor_sets.to_string()),
        ("push constants, bytes", limits.max_push_constants_size.to_string()),
        ("workgroup invocations", limits.max_compute_work_group_invocations.to_string()),
        ("shared memory, KiB", (limits.max_compute_shared_memory_size >> 10).to_string()),
        ("subgroup size", limits::SUBGROUP_SIZE.to_string()),
    ];
    format!(
        "| limit | value |\n| --- | --- |\n{}",
        rows.map(|(name, value)| format!("| {name} | {value} |\n")).concat()
    )
}

fn page() -> String {
    format!(
        "# Features and extensions

Outcode offers Vulkan 1.3 on one CPU device, with one queue and one memory type. This page is generated from the
driver's tables by `OUTCODE_BLESS=1 cargo test -p outcode-icd features_page`.

| variable | effect |
| --- | --- |
| `OUTCODE_API_VERSION` | Reports `1.1` or `1.2` in place of `1.3`. With `1.1`, \
`VK_KHR_driver_properties` is hidden too. |
| `OUTCODE_MEMORY_LIMIT` | The heap's size, such as `512M`. The default is three quarters of the \
cgroup's limit or of the machine's memory, whichever is less. |

## Main limits

`outcode run vulkaninfo` lists all of them, and the formats.

{}
## Instance extensions

{}
## Device extensions

{}
## Features that are not supported

Asking for one gives `VK_ERROR_FEATURE_NOT_PRESENT`, and a line on standard error that names it.

{}
## Supported features

{}",
        limit_table(),
        extension_table(extensions::instance()),
        extension_table(extensions::device()),
        feature_list(false),
        feature_list(true),
    )
}

#[test]
fn the_features_page_is_current() {
    if std::env::var_os("OUTCODE_BLESS").is_some() {
        std::fs::write(PATH, page()).unwrap();
    }
    let is_current = std::fs::read_to_string(PATH).is_ok_and(|text| text == page());
    assert!(is_current, "docs/features.md is out of date: run this test with OUTCODE_BLESS=1");
}
