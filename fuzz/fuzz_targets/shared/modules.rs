//! Inputs that are SPIR-V modules: their mutator and their seeds.

use std::path::Path;
use std::{env, fs, process};

#[path = "../../../spirv-vs/tests/shaders/mutate.rs"]
pub mod mutate;

pub fn words(bytes: &[u8]) -> Vec<u32> {
    bytes.as_chunks().0.iter().map(|&word| u32::from_ne_bytes(word)).collect()
}

/// With `FUZZ_WRITE_SEEDS=FOLDER`, the program only adds its seeds to that folder.
pub fn write_seeds_if_asked(seeds: impl FnOnce() -> Vec<Vec<u32>>) {
    let Some(folder) = env::var_os("FUZZ_WRITE_SEEDS") else { return };
    for (index, module) in seeds().into_iter().enumerate() {
        let path = Path::new(&folder).join(format!("{}-{index}.spv", env!("CARGO_BIN_NAME")));
        fs::write(path, bytemuck::cast_slice(&module)).expect("a writable corpus");
    }
    process::exit(0);
}

libfuzzer_sys::fuzz_mutator!(|bytes: &mut [u8], size: usize, most: usize, seed: u32| {
    let module = mutate::mutate(&mut fastrand::Rng::with_seed(seed.into()), &words(&bytes[..size]));
    let mutant: &[u8] = bytemuck::cast_slice(&module);
    let size = mutant.len().min(most);
    bytes[..size].copy_from_slice(&mutant[..size]);
    size
});
