//! `OUTCODE_CAPTURE=N:FILE`: saves the Nth frame that the process presents as a binary PPM file.

use std::fs;
use std::io;
use std::num::NonZeroU64;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{Receiver, channel};
use std::sync::{Arc, LazyLock};

use ash::vk;

use super::shared_memory::SharedMemory;
use super::window::{BGRA_FORMATS, PIXEL_BYTES, PresentConfig};
use crate::report::report;

/// Counts one call of `vkQueuePresentKHR`, and names the file if its frame is the one to save.
pub fn count_frame() -> Option<&'static Path> {
    static PRESENTED: AtomicU64 = AtomicU64::new(0);
    static REQUEST: LazyLock<Option<(NonZeroU64, PathBuf)>> = LazyLock::new(|| {
        let text = std::env::var_os("OUTCODE_CAPTURE").filter(|text| !text.is_empty())?;
        parse(text.as_bytes()).or_else(|| {
            report(format_args!("OUTCODE_CAPTURE={text:?} is not N:FILE with N from 1; saving no frame"));
            None
        })
    });
    let (frame, path) = REQUEST.as_ref()?;
    (PRESENTED.fetch_add(1, Ordering::Relaxed) + 1 == frame.get()).then_some(path)
}

fn parse(text: &[u8]) -> Option<(NonZeroU64, PathBuf)> {
    let mut parts = text.splitn(2, |&byte| byte == b':');
    let frame = str::from_utf8(parts.next()?).ok()?.parse().ok()?;
    Some((frame, std::ffi::OsStr::from_bytes(parts.next().filter(|path| !path.is_empty())?).into()))
}

/// One image of a swapchain.
pub struct Picture {
    pub memory: Arc<SharedMemory>,
    pub format: vk::Format,
    pub config: PresentConfig,
}

impl Picture {
    /// An action for the queue to run once the image is finished, and a channel that closes when it has run.
    pub fn save_later(self, path: &'static Path) -> (impl FnOnce() + Send, Receiver<()>) {
        let (running, finished) = channel();
        let save = move || {
            if let Err(error) = self.save(path) {
                report(format_args!("cannot save the frame as {}: {error}", path.display()));
            }
            drop(running);
        };
        (save, finished)
    }

    fn save(&self, path: &Path) -> io::Result<()> {
        let vk::Extent2D { width, height } = self.config.extent;
        let channels = if BGRA_FORMATS.contains(&self.format) { [2, 1, 0] } else { [0, 1, 2] };
        let (mut file, mut row) = (format!("P6\n{width} {height}\n255\n").into_bytes(), Vec::new());
        for y in 0..height as usize {
            row.clear();
            self.memory.read_into(y * self.config.row_pitch_bytes as usize, (width * PIXEL_BYTES) as usize, &mut row);
            file.extend(row.chunks(PIXEL_BYTES as usize).flat_map(|pixel| channels.map(|channel| pixel[channel])));
        }
        // Renamed into place, so that whoever waits for the file never reads half of it.
        let mut partial = path.as_os_str().to_owned();
        partial.push(format!(".{}", std::process::id()));
        fs::write(&partial, file)?;
        fs::rename(partial, path)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_request_needs_a_frame_from_one_and_a_file() {
        assert_eq!(super::parse(b"3:a:b.ppm"), Some((3.try_into().unwrap(), "a:b.ppm".into())));
        for bad in ["0:a", "3", "3:", "a.ppm", "-1:a"] {
            assert_eq!(super::parse(bad.as_bytes()), None, "{bad}");
        }
    }
}
