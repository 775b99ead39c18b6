//! Moves texels between an image's rows and a tile's planes.
#![allow(unsafe_code)]

use std::ops::Range;

use texel::Surface;

use super::ahead::prefetch_row;
use super::{BLOCKS_ACROSS, PLANE_BLOCKS, TILE_BLOCKS, TILE_SIZE};
use crate::simd::{Block, Kernel, Row, Simd, swap_quads_and_rows};
use crate::state::Rect;

/// A tile's rows are too short for the CPU to fetch ahead by itself.
const ROWS_AHEAD: usize = 8;

/// The block and lane of a pixel of the tile.
#[inline(always)]
fn locate(x: usize, y: usize) -> (usize, usize) {
    (y / 4 * BLOCKS_ACROSS as usize + x / 4, (y & 2) << 2 | (x & 2) << 1 | (y & 1) << 1 | (x & 1))
}

/// Sets `pixels`, counted from the tile's corner, to one word for each plane.
pub(super) fn fill(planes: &mut [Block], pixels: Rect, words: [u32; 4]) {
    for (plane, word) in planes.chunks_exact_mut(PLANE_BLOCKS).zip(words) {
        if pixels == (Rect { min: [0; 2], max: [TILE_SIZE; 2] }) {
            plane[..TILE_BLOCKS].fill(Block([word; 16]));
            continue;
        }
        for y in pixels.min[1]..pixels.max[1] {
            for x in pixels.min[0]..pixels.max[0] {
                let (block, lane) = locate(x as usize, y as usize);
                plane[block].0[lane] = word;
            }
        }
    }
}

#[inline(always)]
fn to_words<const BYTES: usize>(texel: &[u8; BYTES]) -> [u32; 4] {
    let mut padded = [[0; 4]; 4];
    padded.as_flattened_mut()[..BYTES].copy_from_slice(texel);
    padded.map(u32::from_le_bytes)
}

#[inline(always)]
fn to_bytes<const BYTES: usize>(word: impl Fn(usize) -> u32) -> [u8; BYTES] {
    let mut texel = [0; BYTES];
    for (index, bytes) in texel.chunks_mut(4).enumerate() {
        bytes.copy_from_slice(&word(index).to_le_bytes()[..bytes.len()]);
    }
    texel
}

/// The four rows of four blocks that lie side by side.
#[inline(always)]
fn rows_of_blocks<S: Simd>(s: S, blocks: &[Block; 4]) -> [S::Vector; 4] {
    let [even, odd] = s.unzip::<2>([s.load(&blocks[0]), s.load(&blocks[1])]);
    let [later_even, later_odd] = s.unzip::<2>([s.load(&blocks[2]), s.load(&blocks[3])]);
    let ([first, third], [second, fourth]) = (s.unzip::<4>([even, later_even]), s.unzip::<4>([odd, later_odd]));
    [first, second, third, fourth]
}

#[inline(always)]
fn set_blocks<S: Simd>(s: S, blocks: &mut [Block; 4], [first, second, third, fourth]: [S::Vector; 4]) {
    let ([even, later_even], [odd, later_odd]) = (s.zip::<4>([first, third]), s.zip::<4>([second, fourth]));
    let vectors = [s.zip::<2>([even, odd]), s.zip::<2>([later_even, later_odd])];
    for (block, &vector) in blocks.iter_mut().zip(vectors.as_flattened()) {
        s.store_words(&mut block.0, vector);
    }
}

/// From sixteen texels as they lie in memory to one vector for each of their words.
#[inline(always)]
fn unzip_texels<S: Simd>(s: S, vectors: &mut [S::Vector]) {
    match vectors {
        [a, b] => [*a, *b] = s.unzip::<1>([*a, *b]),
        [a, b, c, d] => {
            let ([even, odd], [later_even, later_odd]) = (s.unzip::<1>([*a, *b]), s.unzip::<1>([*c, *d]));
            ([*a, *c], [*b, *d]) = (s.unzip::<1>([even, later_even]), s.unzip::<1>([odd, later_odd]));
        }
        _ => {}
    }
}

#[inline(always)]
fn zip_texels<S: Simd>(s: S, vectors: &mut [S::Vector]) {
    match vectors {
        [a, b] => [*a, *b] = s.zip::<1>([*a, *b]),
        [a, b, c, d] => {
            let ([even, later_even], [odd, later_odd]) = (s.zip::<1>([*a, *c]), s.zip::<1>([*b, *d]));
            ([*a, *b], [*c, *d]) = (s.zip::<1>([even, odd]), s.zip::<1>([later_even, later_odd]));
        }
        _ => {}
    }
}

/// One sample of part of a tile, and where it lives. `STORE` is toward the image.
pub(super) struct Transfer<'a, const STORE: bool> {
    planes: &'a mut [Block],
    texel_bytes: u32,
    /// Of the tile's corner.
    address: u64,
    row_pitch_bytes: u64,
    pixels: Rect,
}

impl<'a, const STORE: bool> Transfer<'a, STORE> {
    /// # Safety
    /// `pixels`, counted from `origin`, are in this layer and sample of the surface, and no other thread writes them.
    pub unsafe fn new(
        planes: &'a mut [Block],
        surface: &Surface,
        origin: [i32; 2],
        pixels: Rect,
        layer: u32,
        sample: u32,
    ) -> Self {
        let address = surface.block_address(origin[0] as u32, origin[1] as u32, layer, sample);
        Self {
            planes,
            texel_bytes: surface.format.block_bytes(),
            address,
            row_pitch_bytes: surface.row_pitch_bytes,
            pixels,
        }
    }

    #[inline(always)]
    fn texels<const BYTES: usize, const COUNT: usize>(&self, x: usize, y: usize) -> *mut [[u8; BYTES]; COUNT] {
        (self.address + y as u64 * self.row_pitch_bytes + (x * BYTES) as u64) as *mut _
    }

    #[inline(always)]
    fn move_texel<const BYTES: usize>(&mut self, x: usize, y: usize) {
        let ((block, lane), address) = (locate(x, y), self.texels::<BYTES, 1>(x, y));
        if STORE {
            let texel = to_bytes(|word| self.planes[word * PLANE_BLOCKS + block].0[lane]);
            // SAFETY: the texel is inside `pixels`, for which the caller of `new` vouched.
            unsafe { address.write([texel]) };
        } else {
            // SAFETY: as above.
            let [texel] = unsafe { address.read() };
            for (plane, word) in to_words(&texel).into_iter().enumerate().take(BYTES.div_ceil(4)) {
                self.planes[plane * PLANE_BLOCKS + block].0[lane] = word;
            }
        }
    }

    /// Moves two rows, in these `columns` of blocks.
    #[inline(always)]
    fn move_row_pair<const BYTES: usize>(&mut self, columns: Range<usize>, y: usize) {
        let ((first_block, lane), starts) = (locate(0, y), [self.texels::<BYTES, 4>(0, y), self.texels(0, y + 1)]);
        let blocks = &mut self.planes[first_block..][..(BYTES.div_ceil(4) - 1) * PLANE_BLOCKS + BLOCKS_ACROSS as usize];
        for block in columns.start..columns.end.min(BLOCKS_ACROSS as usize) {
            Self::move_half_block(blocks, block, lane, [starts[0].wrapping_add(block), starts[1].wrapping_add(block)]);
        }
    }

    /// Moves four texels of two rows.
    #[inline(always)]
    fn move_half_block<const BYTES: usize>(
        planes: &mut [Block],
        block: usize,
        lane: usize,
        addresses: [*mut [[u8; BYTES]; 4]; 2],
    ) {
        let mut words = [[Row::default(); 2]; 4];
        for (row, address) in addresses.into_iter().enumerate().filter(|_| !STORE) {
            // SAFETY: the texels are inside `pixels`, for which the caller of `new` vouched.
            for (column, texel) in unsafe { address.read() }.iter().enumerate() {
                for (rows, word) in words.iter_mut().zip(to_words(texel)) {
                    rows[row][column] = word;
                }
            }
        }
        for (word, rows) in words.iter_mut().enumerate().take(BYTES.div_ceil(4)) {
            let quads =
                &mut bytemuck::cast_mut::<_, [[Row; 2]; 2]>(&mut planes[word * PLANE_BLOCKS + block].0)[lane / 8];
            if STORE {
                *rows = swap_quads_and_rows(*quads);
            } else {
                *quads = swap_quads_and_rows(*rows);
            }
        }
        for (row, address) in addresses.into_iter().enumerate().filter(|_| STORE) {
            let texels = std::array::from_fn(|column| to_bytes(|word| words[word][row][column]));
            // SAFETY: as above.
            unsafe { address.write(texels) };
        }
    }

    /// Moves the four blocks from `x` and `y` on, of texels with 1, 2 or 4 `WORDS`.
    #[inline(always)]
    fn move_strip<S: Simd, const WORDS: usize>(&mut self, s: S, x: usize, y: usize) {
        let (first_block, start) = (locate(x, y).0, self.texels::<4, 16>(x * WORDS, y).cast::<[[u32; 16]; WORDS]>());
        let pitch_bytes = self.row_pitch_bytes as usize;
        let address = |row: usize| start.wrapping_byte_add(row * pitch_bytes);
        // For each row, a vector for each word of a texel.
        let mut rows = [[s.int(0); WORDS]; 4];
        for (row, vectors) in rows.iter_mut().enumerate().filter(|_| !STORE) {
            // SAFETY: the texels are inside `pixels`, for which the caller of `new` vouched.
            for (vector, words) in vectors.iter_mut().zip(&unsafe { address(row).read_unaligned() }) {
                *vector = s.load_words(words);
            }
            unzip_texels(s, vectors);
        }
        for (word, plane) in (0..WORDS).zip(self.planes.chunks_mut(PLANE_BLOCKS)) {
            let blocks = plane[first_block..].first_chunk_mut().expect("the strip is in the tile");
            if STORE {
                [rows[0][word], rows[1][word], rows[2][word], rows[3][word]] = rows_of_blocks(s, blocks);
            } else {
                set_blocks(s, blocks, [rows[0][word], rows[1][word], rows[2][word], rows[3][word]]);
            }
        }
        for (row, vectors) in rows.iter_mut().enumerate().filter(|_| STORE) {
            zip_texels(s, vectors);
            let mut texels = [[0; 16]; WORDS];
            for (words, &vector) in texels.iter_mut().zip(&*vectors) {
                s.store_words(words, vector);
            }
            // SAFETY: as above.
            unsafe { address(row).write_unaligned(texels) };
        }
    }

    /// `BYTES` is four times `WORDS`.
    #[inline(always)]
    fn move_words<S: Simd, const BYTES: usize, const WORDS: usize>(mut self, s: S) {
        let ([left, top], [right, bottom]) = (self.pixels.min.map(|c| c as usize), self.pixels.max.map(|c| c as usize));
        if (left | right) % 16 != 0 || (top | bottom) % 4 != 0 {
            return self.move_all::<BYTES>();
        }
        self.prefetch_rows::<BYTES>(top..top + ROWS_AHEAD);
        for y in (top..bottom).step_by(4) {
            self.prefetch_rows::<BYTES>(y + ROWS_AHEAD..y + ROWS_AHEAD + 4);
            for x in (left..right).step_by(16) {
                self.move_strip::<S, WORDS>(s, x, y);
            }
        }
    }

    #[inline(always)]
    fn prefetch_rows<const BYTES: usize>(&self, rows: Range<usize>) {
        let Rect { min: [left, _], max: [right, bottom] } = self.pixels;
        for y in rows.start..rows.end.min(bottom as usize) {
            prefetch_row(self.texels::<BYTES, 1>(0, y), left as usize * BYTES..right as usize * BYTES, STORE);
        }
    }

    #[inline(always)]
    fn move_all<const BYTES: usize>(mut self) {
        let ([left, top], [right, bottom]) = (self.pixels.min.map(|c| c as usize), self.pixels.max.map(|c| c as usize));
        let (columns, rows) = (left.div_ceil(4)..right / 4, top.div_ceil(2)..bottom / 2);
        self.prefetch_rows::<BYTES>(top..top + ROWS_AHEAD);
        for y in rows.clone() {
            self.prefetch_rows::<BYTES>(2 * y + ROWS_AHEAD..2 * y + ROWS_AHEAD + 2);
            self.move_row_pair::<BYTES>(columns.clone(), 2 * y);
        }
        if (left | right) % 4 != 0 || (top | bottom) % 2 != 0 {
            for y in top..bottom {
                for x in (left..right).filter(|x| !(columns.contains(&(x / 4)) && rows.contains(&(y / 2)))) {
                    self.move_texel::<BYTES>(x, y);
                }
            }
        }
    }
}

impl<const STORE: bool> Kernel for Transfer<'_, STORE> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, s: S) {
        match self.texel_bytes {
            1 => self.move_all::<1>(),
            2 => self.move_all::<2>(),
            3 => self.move_all::<3>(),
            4 => self.move_words::<S, 4, 1>(s),
            6 => self.move_all::<6>(),
            8 => self.move_words::<S, 8, 2>(s),
            12 => self.move_all::<12>(),
            16 => self.move_words::<S, 16, 4>(s),
            bytes => unreachable!("no attachment format has texels of {bytes} bytes"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::levels;

    #[test]
    fn strips_and_row_pairs_move_what_single_texels_would() {
        let mut random = fastrand::Rng::with_seed(4);
        for (level, texel_bytes) in levels().flat_map(|level| [1, 2, 3, 4, 6, 8, 12, 16].map(|bytes| (level, bytes))) {
            for grain in [[1, 1], [4, 2], [16, 4], [16, 4], [64, 64]] {
                let min = grain.map(|grain| grain * random.i32(0..TILE_SIZE / grain));
                let max = [0, 1].map(|axis| grain[axis] * random.i32(min[axis] / grain[axis] + 1..=64 / grain[axis]));
                let (pixels, pitch) = (Rect { min, max }, 64 * texel_bytes + random.usize(0..9));
                let mut image: Vec<u8> = (0..64 * pitch).map(|_| random.u8(..)).collect();
                let mut planes = vec![Block::default(); 4 * PLANE_BLOCKS];
                let (mut expected_planes, mut expected_image) = (planes.clone(), vec![0; image.len()]);
                for (x, y) in (min[1]..max[1]).flat_map(|y| (min[0]..max[0]).map(move |x| (x as usize, y as usize))) {
                    for byte in 0..texel_bytes {
                        let ((block, lane), at) = (locate(x, y), y * pitch + x * texel_bytes + byte);
                        expected_planes[byte / 4 * PLANE_BLOCKS + block].0[lane] |=
                            u32::from(image[at]) << (byte % 4 * 8);
                        expected_image[at] = image[at];
                    }
                }
                let (texel_bytes, row_pitch_bytes) = (texel_bytes as u32, pitch as u64);
                let address = image.as_ptr() as u64;
                level.run(Transfer::<false> { planes: &mut planes, texel_bytes, address, row_pitch_bytes, pixels });
                assert!(planes == expected_planes, "{level:?} loads {pixels:?} of {texel_bytes} bytes wrongly");
                image.fill(0);
                let address = image.as_mut_ptr() as u64;
                level.run(Transfer::<true> { planes: &mut planes, texel_bytes, address, row_pitch_bytes, pixels });
                assert!(image == expected_image, "{level:?} stores {pixels:?} of {texel_bytes} bytes wrongly");
            }
        }
    }
}
