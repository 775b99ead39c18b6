//! Hashes that stay the same on every machine and compiler release, as samples and shards must.

use std::path::Path;
use std::time::UNIX_EPOCH;

const FNV_OFFSET: u64 = 0xcbf2_9ce4_8422_2325;
const FNV_PRIME: u64 = 0x0100_0000_01b3;

/// FNV-1a, then a mix, because FNV's low bits follow the last characters too closely to sample by.
pub fn seeded(seed: u64, text: &str) -> u64 {
    mix(text.bytes().fold(FNV_OFFSET ^ mix(seed), |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(FNV_PRIME)))
}

pub fn of_lines(lines: impl IntoIterator<Item = impl AsRef<str>>) -> u64 {
    lines.into_iter().fold(0, |hash, line| seeded(hash, line.as_ref()))
}

/// SplitMix64's finaliser.
fn mix(mut bits: u64) -> u64 {
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}

/// Text that changes when the file is rebuilt, without reading it.
pub fn file_version(path: &Path) -> String {
    let stamp = path.metadata().ok().and_then(|file| {
        Some(format!("{} {}", file.len(), file.modified().ok()?.duration_since(UNIX_EPOCH).ok()?.as_nanos()))
    });
    format!("{} {}", path.display(), stamp.unwrap_or_default())
}
