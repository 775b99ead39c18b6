//! Routines that resolve the samples of a tile into its spare planes.

use std::sync::Arc;

use lanes::{Address, Memory, Routine, Type};
use parking_lot::Mutex;
use rustc_hash::FxHashMap;
use texel::Format;

use super::{PLANE_BYTES, Planes, TILE_BLOCKS};
use crate::engine::{Engine, Error};
use crate::invocations::repeat;
use crate::pass::ResolveMode;
use crate::transfer::emit_resolve;

/// Each takes the address of the attachment's first plane, and that of the first spare one.
#[derive(Default)]
pub(crate) struct ResolveRoutines(Mutex<FxHashMap<Key, Arc<Routine>>>);

type Key = (Format, u32, ResolveMode);

impl ResolveRoutines {
    pub fn get(&self, engine: &Engine, planes: Planes, mode: ResolveMode) -> Result<Arc<Routine>, Error> {
        let (mut routines, key) = (self.0.lock(), (planes.format, planes.samples, mode));
        if let Some(routine) = routines.get(&key) {
            return Ok(Arc::clone(routine));
        }
        let routine = Arc::new(build(engine, key)?);
        routines.insert(key, Arc::clone(&routine));
        Ok(routine)
    }
}

fn build(engine: &Engine, (format, samples, mode): Key) -> Result<Routine, Error> {
    let mut builder = engine.builder();
    let vectors = builder.u32(16 * TILE_BLOCKS as u32 / engine.width());
    repeat(&mut builder, vectors, |b, vector| {
        let (offset, zero) = (b.mul_imm(vector, 4 * i64::from(b.width())), b.u32(0));
        let [source, destination] =
            [0, 1].map(|index| Address::new(Memory::Private, b.param(index)).offset(offset).per_lane(4));
        let plane = |address: Address, index: usize| address.plus((index * PLANE_BYTES) as i32);
        let words = format.words();
        let texels: Vec<_> = (0..samples as usize)
            .map(|sample| {
                std::array::from_fn(|word| {
                    if word < words { b.load(Type::I32, plane(source, sample * words + word)) } else { zero }
                })
            })
            .collect();
        for (index, word) in emit_resolve(b, format, mode, &texels).into_iter().take(words).enumerate() {
            b.store(plane(destination, index), word);
        }
    });
    engine.compile("resolve_tile", builder)
}
