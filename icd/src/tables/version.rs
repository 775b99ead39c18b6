//! The Vulkan version that the device reports, which `OUTCODE_API_VERSION` can lower.

use std::sync::OnceLock;

use ash::vk;

use crate::report::report;

const NEWEST_MINOR: u32 = 3;
pub const NEWEST: u32 = packed(NEWEST_MINOR);

pub const fn packed(minor: u32) -> u32 {
    vk::make_api_version(0, 1, minor, vk::HEADER_VERSION)
}

/// The `x` of Vulkan 1.`x`.
pub fn minor() -> u32 {
    static MINOR: OnceLock<u32> = OnceLock::new();
    *MINOR.get_or_init(|| {
        let text = std::env::var_os("OUTCODE_API_VERSION").unwrap_or_default();
        parse(&text.to_string_lossy()).unwrap_or_else(|| {
            report(format_args!("OUTCODE_API_VERSION={text:?} is not 1.1, 1.2 or 1.3; using 1.3"));
            NEWEST_MINOR
        })
    })
}

fn parse(text: &str) -> Option<u32> {
    match text.trim() {
        "" => Some(NEWEST_MINOR),
        text => text.strip_prefix("1.")?.parse().ok().filter(|minor| (1..=NEWEST_MINOR).contains(minor)),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_versions_that_the_driver_has_are_taken() {
        let parsed = ["", " 1.1 ", "1.3", "1.0", "1.4", "2.1", "1"].map(super::parse);
        assert_eq!(parsed, [Some(3), Some(1), Some(3), None, None, None, None]);
    }
}
