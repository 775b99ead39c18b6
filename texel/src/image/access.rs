//! The operations that need no sampler: fetches, storage reads and writes, atomics and queries.

use lanes::{Address, Atomic, Builder, Memory, Value};

use super::cube::FACES;
use super::request::{Kind, Request};
use super::texture::{Level, Position, Texture};
use crate::Dim;
use crate::pack::{pack, store_texel};
use crate::unpack::load_texel;

/// `None` stands for zeros.
pub(super) fn emit(b: &mut Builder, texture: &Texture, request: &Request<Value>) -> Option<[Value; 4]> {
    let format = texture.format();
    let zero = b.i32(0);
    let data = request.data.map(|value| value.unwrap_or(zero));
    let scalar = match request.kind {
        Kind::QuerySize => return Some(size(b, texture, request.lod)),
        Kind::QueryLevels => texture.levels(b),
        Kind::QuerySamples => texture.samples(b),
        Kind::Read => return Some(read(b, texture, request)),
        Kind::Write if !format.is_compressed() => {
            let address = Texel::locate(b, texture, request).address(b, texture, Memory::Shared);
            let words = pack(b, format, data);
            store_texel(b, format, address, words);
            return None;
        }
        Kind::Atomic(_) | Kind::CompareExchange if format.block_bytes() == 4 => {
            let address = Texel::locate(b, texture, request).address(b, texture, Memory::Shared);
            let [value, comparand] = [data[0], data[1]].map(|operand| b.as_int(operand));
            let operation =
                if let Kind::Atomic(operation) = request.kind { operation } else { Atomic::CompareExchange(comparand) };
            b.atomic(operation, address, value)
        }
        _ => return None,
    };
    Some([scalar, zero, zero, zero])
}

fn size(b: &mut Builder, texture: &Texture, level: Option<Value>) -> [Value; 4] {
    let axes = texture.ty.dim.axes();
    let mut size = [b.i32(0); 4];
    size[..axes].copy_from_slice(&texture.extent(b, level)[..axes]);
    if texture.ty.arrayed {
        let (layers, faces) = (texture.layers(b), b.u32(FACES));
        size[axes] = if texture.is_cube() { b.udiv(layers, faces) } else { layers };
    }
    size
}

/// Out of range, the words are zero, which gives robustness2's value.
fn read(b: &mut Builder, texture: &Texture, request: &Request<Value>) -> [Value; 4] {
    let texel = Texel::locate(b, texture, request);
    let words = if texture.stored_format().is_compressed() {
        let zero = b.i32(0);
        let words = texture.decode(b, &texel.level, &[texel.position], texel.in_range)[0];
        words.map(|word| b.select(texel.in_range, word, zero))
    } else {
        let address = texel.address(b, texture, if texture.ty.storage { Memory::Shared } else { Memory::ReadOnly });
        load_texel(b, texture.stored_format(), address)
    };
    let rgba = texture.unpack(b, &words);
    texture.swizzle(b, rgba)
}

/// What integer coordinates name. The position means nothing unless it is `in_range`.
struct Texel {
    level: Level,
    position: Position,
    in_range: Value,
}

impl Texel {
    fn locate(b: &mut Builder, texture: &Texture, request: &Request<Value>) -> Self {
        let level = texture.level(b, request.lod);
        let (layers, levels, samples) = (texture.layers(b), texture.levels(b), texture.samples(b));
        let sample = request.sample.filter(|_| texture.ty.multisampled);
        let others = [(request.layer, layers), (request.lod, levels), (sample, samples)];
        let mut in_range = b.bool(true);
        for (index, count) in request.coordinates.into_iter().zip(level.extent).chain(others) {
            if let Some(index) = index {
                let is_below = b.ult(index, count);
                in_range = b.and(in_range, is_below);
            }
        }
        let zero = b.i32(0);
        let [x, y, z] = request.coordinates.map(|coordinate| coordinate.unwrap_or(zero));
        let mut slice = if texture.ty.dim == Dim::D3 { z } else { request.layer.unwrap_or(zero) };
        if texture.ty.multisampled && texture.ty.dim != Dim::D3 {
            let first_sample = b.mul(slice, samples);
            slice = b.add(first_sample, sample.unwrap_or(zero));
        }
        Self { level, position: [x, y, slice], in_range }
    }

    fn address(&self, b: &mut Builder, texture: &Texture, memory: Memory) -> Address {
        texture.address(b, &self.level, self.position, memory).guard(self.in_range)
    }
}
