//! Fills, copies, clears, blits and resolves. Large ones use all workers, and each is done when it returns.
//!
//! # Safety
//! For every function here, the surfaces and ranges are valid memory, and what is written overlaps nothing that is
//! read. Regions are clamped to their surfaces.
#![allow(unsafe_code)]

use texel::Surface;

use crate::{BufferRange, Engine, Error, ResolveMode};

/// The routines that transfers have compiled.
#[derive(Default)]
pub(crate) struct Routines {}

/// A surface, and a texel's x, y and slice in it.
#[derive(Clone, Copy, Debug)]
pub struct Corner {
    pub surface: Surface,
    pub offset: [u32; 3],
}

/// A surface, and two opposite corners of a box in it, in either order.
#[derive(Clone, Copy, Debug)]
pub struct BlitBox {
    pub surface: Surface,
    pub corners: [[i32; 3]; 2],
}

/// # Safety
/// See the module.
pub unsafe fn fill_buffer(engine: &Engine, range: BufferRange, word: u32) {
    todo!()
}
/// # Safety
/// See the module.
pub unsafe fn copy_buffer(engine: &Engine, source_address: u64, destination: BufferRange) {
    todo!()
}
/// Copies the blocks of all samples, unchanged. `extent` counts the source's texels.
///
/// # Safety
/// See the module.
pub unsafe fn copy_image(engine: &Engine, source: Corner, destination: Corner, extent: [u32; 3]) {
    todo!()
}
/// `value` is as in [`Load::Clear`](crate::Load::Clear).
///
/// # Safety
/// See the module.
pub unsafe fn clear_image(engine: &Engine, destination: Corner, extent: [u32; 3], value: [u32; 4]) {
    todo!()
}
/// Slices are filtered if the source is a `volume`.
///
/// # Safety
/// See the module.
pub unsafe fn blit_image(
    engine: &Engine,
    source: BlitBox,
    destination: BlitBox,
    linear: bool,
    volume: bool,
) -> Result<(), Error> {
    todo!()
}
/// # Safety
/// See the module.
pub unsafe fn resolve_image(
    engine: &Engine,
    source: Corner,
    destination: Corner,
    extent: [u32; 3],
    mode: ResolveMode,
) -> Result<(), Error> {
    todo!()
}

/// Resolves the words of one texel's samples to the words of one texel. Render passes use this too.
pub(crate) fn emit_resolve(
    b: &mut lanes::Builder,
    format: texel::Format,
    mode: ResolveMode,
    samples: &[[lanes::Value; 4]],
) -> [lanes::Value; 4] {
    todo!()
}
