//! Buffers that are kept for their room, so that later work need not ask the system again.

/// Keeps the leading buffers that have any room, as far as they fit in the limit together.
pub(crate) fn keep_within<T>(buffers: &mut Vec<T>, limit_bytes: usize, capacity_bytes: impl Fn(&T) -> usize) {
    let mut kept_bytes = 0;
    buffers.retain(|buffer| {
        let bytes = capacity_bytes(buffer);
        kept_bytes += bytes;
        bytes > 0 && kept_bytes <= limit_bytes
    });
}
