//! Reading an index buffer. An index past its end is zero.

use std::ops::Range;

use crate::draw::{IndexBuffer, IndexType};

/// The part of an index buffer from a draw's first index on.
#[derive(Clone, Copy, Debug)]
pub(super) struct Indices<'a> {
    pub bytes: &'a [u8],
    pub index_type: IndexType,
}

/// Evaluates `$body` with `$indices` as a slice of little-endian byte arrays.
macro_rules! with_typed {
    ($self:ident, $indices:ident => $body:expr) => {
        match $self.index_type {
            IndexType::U8 => {
                let $indices = $self.bytes.as_chunks::<1>().0;
                $body
            }
            IndexType::U16 => {
                let $indices = $self.bytes.as_chunks::<2>().0;
                $body
            }
            IndexType::U32 => {
                let $indices = $self.bytes.as_chunks::<4>().0;
                $body
            }
        }
    };
}

impl Indices<'_> {
    /// # Safety
    /// The buffer is null, or stays valid while the result is in use.
    #[inline]
    pub unsafe fn new(buffer: IndexBuffer, first_index: u32) -> Self {
        let index_bytes = match buffer.index_type {
            IndexType::U8 => 1,
            IndexType::U16 => 2,
            IndexType::U32 => 4,
        };
        let skipped_bytes = u64::from(first_index) * index_bytes;
        let range = buffer.range;
        let bytes = if range.address == 0 || skipped_bytes >= range.size_bytes {
            &[]
        } else {
            let (address, size_bytes) = (range.address + skipped_bytes, range.size_bytes - skipped_bytes);
            // SAFETY: these bytes are inside the buffer, which the caller keeps valid.
            unsafe { std::slice::from_raw_parts(address as *const u8, size_bytes as usize) }
        };
        Self { bytes, index_type: buffer.index_type }
    }

    pub fn append(&self, positions: Range<u32>, out: &mut Vec<u32>) {
        let end = out.len() + positions.len();
        with_typed!(self, indices => out.extend(within(indices, positions).iter().map(widen)));
        out.resize(end, 0);
    }

    /// Replaces each position by the index that lies there.
    pub fn look_up(&self, positions: &mut [u32]) {
        with_typed!(self, indices => for position in positions {
            *position = indices.get(*position as usize).map_or(0, widen);
        });
    }

    /// The position of the first restart value, or else the end of `positions`.
    pub fn find_restart(&self, positions: Range<u32>) -> u32 {
        let found = with_typed!(self, indices => find_all_ones(within(indices, positions.clone())));
        found.map_or(positions.end, |offset| positions.start + offset as u32)
    }
}

fn within<T>(indices: &[T], positions: Range<u32>) -> &[T] {
    &indices[(positions.start as usize).min(indices.len())..(positions.end as usize).min(indices.len())]
}

#[inline]
fn widen<const N: usize>(index: &[u8; N]) -> u32 {
    let mut bytes = [0; 4];
    bytes[..N].copy_from_slice(index);
    u32::from_le_bytes(bytes)
}

fn find_all_ones<const N: usize>(indices: &[[u8; N]]) -> Option<usize> {
    /// Whole blocks are tested with no early exit, which lets the compiler use vectors.
    const BLOCK: usize = 32;
    let is_restart = |index: &[u8; N]| *index == [u8::MAX; N];
    let is_clear = |block: &&[[u8; N]; BLOCK]| !block.iter().fold(false, |found, index| found | is_restart(index));
    let skipped = BLOCK * indices.as_chunks::<BLOCK>().0.iter().take_while(is_clear).count();
    indices[skipped..].iter().position(is_restart).map(|offset| skipped + offset)
}
