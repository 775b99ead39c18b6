//! The working memory of a run.

/// Byte offsets in a frame. The parameters come first.
pub(crate) const RESUME_POINT: usize = 64;
pub(crate) const SCRATCH: usize = 128;
/// Frames stay within the reach of a 32-bit displacement. This has room for every value that a shader may have.
pub(crate) const MAX_FRAME_BYTES: u64 = 15 << 27;
/// A frame up to this size is part of the driver's working memory, which the memory limit does not refuse.
const SMALL_FRAME_BYTES: usize = 64 << 10;

#[derive(Clone, Copy, Debug)]
#[repr(C, align(64))]
pub(crate) struct CacheLine(pub [u64; 8]);

/// The working memory of one run: spilled values, scratch, and the place to resume at. It grows to fit, and any
/// routine can reuse it.
#[derive(Debug, Default)]
pub struct Frame {
    lines: Vec<CacheLine>,
}

impl Frame {
    /// Grows to this size, or [gives up](host::memory::give_up). What it held is lost if it grows.
    #[inline]
    pub fn make_room(&mut self, size_bytes: usize) {
        if self.lines.len() * size_of::<CacheLine>() < size_bytes {
            self.grow(size_bytes);
        }
    }

    #[inline]
    pub(crate) fn start(&mut self, size_bytes: usize, params: &[u64]) {
        self.make_room(size_bytes);
        self.lines[0].0 = std::array::from_fn(|index| params.get(index).copied().unwrap_or(0));
    }

    #[cold]
    fn grow(&mut self, size_bytes: usize) {
        let count = size_bytes.div_ceil(size_of::<CacheLine>());
        self.lines = Vec::new();
        if size_bytes > SMALL_FRAME_BYTES && host::memory::try_reserve(&mut self.lines, count).is_err() {
            host::memory::give_up();
        }
        self.lines.resize(count, CacheLine([0; 8]));
    }

    #[inline]
    pub(crate) fn as_mut_ptr(&mut self) -> *mut u8 {
        self.lines.as_mut_ptr().cast()
    }
}
