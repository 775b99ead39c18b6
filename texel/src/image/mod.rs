//! The IR for image operations, after the Vulkan spec's chapter `textures`.
//!
//! A lane's result depends on its own operands alone. Branches on `any` only skip work that would change nothing.

mod access;
mod blend;
mod cube;
mod footprint;
mod lod;
mod request;
mod routine_cache;
mod sample;
mod texture;
mod wrap;
mod ycbcr;

use std::mem::offset_of;

use lanes::{Address, Builder, Type, Value};

pub use routine_cache::RoutineCache;
pub(crate) use routine_cache::prepare_thread;

use crate::ops::Ops;
use crate::{Descriptor, Dim, ImageKey, SamplerKey};
use request::{Kind, Request};
use sample::{BoundSampler, Sampling};
use texture::Texture;

/// The addresses of an operation's descriptors, and the keys that they hold.
#[derive(Clone, Copy)]
struct Known {
    image: (Value, ImageKey),
    sampler: Option<(Value, SamplerKey)>,
}

/// Emits an operation in line.
fn emit_known(b: &mut Builder, known: Known, request: &Request<Value>) -> [Value; 4] {
    let ty = request.result_type();
    match emit_unless_null(b, known, request) {
        Some(results) => results.map(|result| b.cast(result, ty)),
        None => [b.constant(ty, 0); 4],
    }
}

fn emit_unless_null(b: &mut Builder, known: Known, request: &Request<Value>) -> Option<[Value; 4]> {
    let (descriptor, key) = known.image;
    let view = key.state().filter(|view| view.is_buffer == (request.ty.dim == Dim::Buffer))?;
    let table = b.load(Type::I64, Address::field(descriptor, offset_of!(Descriptor, address)));
    let texture = Texture::new(request.ty, view, table);
    if !request.kind.uses_sampler() {
        return access::emit(b, &texture, request);
    }
    let (descriptor, key) = known.sampler.filter(|_| !view.is_buffer)?;
    let state = key.state()?;
    let table = b.load(Type::I64, Address::field(descriptor, offset_of!(Descriptor, sampler)));
    let sampler = BoundSampler { state, table };
    Some(match request.kind {
        Kind::Gather { component, per_texel_offsets } => {
            Sampling::new(b, texture, sampler, request).gather(b, component.into(), per_texel_offsets)
        }
        Kind::QueryLod => Sampling::new(b, texture, sampler, request).query_lod(b),
        _ if view.ycbcr.is_some() || view.format.is_ycbcr() => ycbcr::sample(b, view, texture, sampler, request),
        _ => {
            let rgba = Sampling::new(b, texture, sampler, request).sample(b);
            texture.swizzle(b, rgba)
        }
    })
}

/// `values`, replaced by what `replace` makes of them if any lane meets `condition`.
fn replace_if_any(
    b: &mut Builder,
    condition: Value,
    values: &[Value],
    replace: impl FnOnce(&mut Builder) -> Vec<Value>,
) -> Vec<Value> {
    let vars: Vec<_> = values.iter().map(|&value| b.var_from(value)).collect();
    let any = b.any(condition);
    b.begin_if(any);
    for (&var, value) in vars.iter().zip(replace(b)) {
        b.set(var, value);
    }
    b.end();
    vars.into_iter().map(|var| b.get(var)).collect()
}
