//! Cube maps: choosing a face, and crossing its edges.

use std::sync::LazyLock;

use lanes::{Address, Builder, Type, Value};

use super::texture::Position;
use crate::ops::Ops;

pub(super) const FACES: u32 = 6;

/// A direction, on the face that it points at. Vulkan spec, `textures-cubemap-face-selection`.
pub(super) struct Projection {
    pub face: Value,
    pub coordinates: [Value; 2],
    basis: Basis,
    /// The coordinates from -1 to 1, and the length along the face's normal.
    centred: [Value; 2],
    depth: Value,
}

#[derive(Clone, Copy)]
struct Basis {
    is_z: Value,
    /// Only where it is not z, as is `is_x`.
    is_y: Value,
    is_x: Value,
    /// The sign bit of the major axis.
    sign: Value,
}

impl Basis {
    /// A vector's parts along the face's s and t axes, and its outward normal.
    fn resolve(self, b: &mut Builder, [x, y, z]: [Value; 3]) -> [Value; 3] {
        let [signed_x, signed_y, signed_z] = [x, y, z].map(|part| b.xor(part, self.sign));
        let (back, down) = (b.neg(signed_z), b.neg(y));
        let s = b.select(self.is_z, signed_x, x);
        let depth = b.select(self.is_y, signed_y, signed_x);
        [b.select(self.is_x, back, s), b.select(self.is_y, signed_z, down), b.select(self.is_z, signed_z, depth)]
    }
}

impl Projection {
    pub fn new(b: &mut Builder, direction: [Value; 3]) -> Self {
        let [x, y, z] = direction;
        let [size_x, size_y, size_z] = direction.map(|part| b.abs(part));
        let (larger, y_beats_x) = (b.max(size_x, size_y), b.ge(size_y, size_x));
        let is_z = b.ge(size_z, larger);
        let (is_y, is_y_or_z) = (b.and_not(y_beats_x, is_z), b.or(y_beats_x, is_z));
        let is_x = b.not(is_y_or_z);
        let major = b.select(is_y, y, x);
        let (major, sign_bit) = (b.select(is_z, z, major), b.f32(-0.0));
        let basis = Basis { is_z, is_y, is_x, sign: b.and(major, sign_bit) };

        let [face_x, face_y, face_z] = [0, 2, 4].map(|face| b.i32(face));
        let positive = b.select(is_y, face_y, face_x);
        let (positive, sign) = (b.select(is_z, face_z, positive), b.as_int(basis.sign));
        let is_negative = b.shr_imm(sign, 31);
        let [s, t, depth] = basis.resolve(b, direction);
        let centred = [s, t].map(|part| b.div(part, depth));
        let coordinates = centred.map(|part| b.scale_add(part, 0.5, 0.5));
        Self { face: b.or(positive, is_negative), coordinates, basis, centred, depth }
    }

    /// The gradient of the face's coordinates, from that of the direction.
    pub fn gradient(&self, b: &mut Builder, gradient: [Value; 3]) -> [Value; 2] {
        let along = self.basis.resolve(b, gradient);
        let (half, approach) = (b.f32(0.5), b.neg(along[2]));
        let scale = b.div(half, self.depth);
        [0, 1].map(|axis| {
            let change = b.fma(self.centred[axis], approach, along[axis]);
            b.mul(change, scale)
        })
    }
}

/// Each face's s axis, t axis and outward normal, as signed axis numbers: x is 1, y is 2 and z is 3.
const BASES: [[i8; 3]; FACES as usize] = [[-3, -2, 1], [3, -2, -1], [1, 3, 2], [1, -3, -2], [1, -2, 3], [-1, -2, -3]];

/// In a byte of [`NEIGHBOURS`]: the coordinate runs along the shared edge, and does not lie at it.
const ALONG: u32 = 1;
/// The coordinate is counted from the far end.
const REVERSED: u32 = 2;

/// For each face, and its left, right, top and bottom edges: bytes for the neighbour's x, its y, and its face.
static NEIGHBOURS: LazyLock<[u32; 4 * FACES as usize]> = LazyLock::new(|| {
    std::array::from_fn(|index| {
        let (basis, crossed, is_far) = (BASES[index / 4], index / 2 % 2, index % 2 == 1);
        let heading = if is_far { basis[crossed] } else { -basis[crossed] };
        let face = BASES.iter().position(|other| other[2] == heading).expect("each axis has two faces");
        let [x, y] = [0, 1].map(|axis| match BASES[face][axis] {
            direction if direction == basis[1 - crossed] => ALONG,
            direction if direction == -basis[1 - crossed] => ALONG | REVERSED,
            direction if direction == basis[2] => REVERSED,
            _ => 0,
        });
        x | y << 8 | (face as u32) << 16
    })
});

/// Moves a texel that is one step off its face to the neighbouring face. A corner goes over the left or right edge.
/// The third number is the face, in and out.
pub(super) fn cross_edge(b: &mut Builder, [x, y, face]: Position, last: [Value; 2]) -> Position {
    let (off_x, off_y) = (b.ugt(x, last[0]), b.ugt(y, last[1]));
    let [zero, one, two] = [0, 1, 2].map(|number| b.i32(number));
    let (across, along) = (b.select(off_x, x, y), b.select(off_x, y, x));
    let along = b.max(along, zero);
    let (pair, is_far) = (b.select(off_x, zero, two), b.clamp_index(across, one));
    let (edge, first_edge) = (b.add(pair, is_far), b.shl_imm(face, 2));
    let index = b.add(first_edge, edge);
    let (offset, table) = (b.shl_imm(index, 2), b.u64(NEIGHBOURS.as_ptr() as u64));
    let entry = b.load(Type::I32, Address::field(table, 0).offset(offset));
    let moved = [0, 1].map(|axis| {
        let [is_along, is_reversed] = [ALONG, REVERSED].map(|flag| {
            let bit = b.and_imm(entry, (flag << (8 * axis)).into());
            b.ne_imm(bit, 0)
        });
        let along = b.min(along, last[axis]);
        let forward = b.select(is_along, along, zero);
        let backward = b.sub(last[axis], forward);
        b.select(is_reversed, backward, forward)
    });
    let (neighbour, is_off) = (b.shr_imm(entry, 16), b.or(off_x, off_y));
    [(moved[0], x), (moved[1], y), (neighbour, face)].map(|(moved, own)| b.select(is_off, moved, own))
}
