//! The working memory of a run.

/// Byte offsets in a frame. The parameters come first.
pub(crate) const RESUME_POINT: usize = 64;
pub(crate) const SCRATCH: usize = 128;
/// Frames stay well within the reach of a 32-bit displacement.
pub(crate) const MAX_FRAME_BYTES: u64 = 1 << 30;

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
    #[inline]
    pub(crate) fn start(&mut self, size_bytes: usize, params: &[u64]) {
        if self.lines.len() * size_of::<CacheLine>() < size_bytes {
            self.grow(size_bytes);
        }
        self.lines[0].0 = std::array::from_fn(|index| params.get(index).copied().unwrap_or(0));
    }

    #[cold]
    fn grow(&mut self, size_bytes: usize) {
        self.lines.resize(size_bytes.div_ceil(size_of::<CacheLine>()), CacheLine([0; 8]));
    }

    #[inline]
    pub(crate) fn as_mut_ptr(&mut self) -> *mut u8 {
        self.lines.as_mut_ptr().cast()
    }
}
