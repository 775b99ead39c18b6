//! Any words as one stage of a pipeline, which is created and drawn with through the entry points.
#![no_main]

#[path = "shared/driver.rs"]
mod driver;
#[path = "shared/modules.rs"]
mod modules;
#[path = "../../tests/tests/api/mutated_pipelines.rs"]
mod mutated_pipelines;

use std::mem::ManuallyDrop;

use modules::mutate;
use mutated_pipelines::PipelineCheck;

thread_local! {
    static CHECK: ManuallyDrop<PipelineCheck> = ManuallyDrop::new(PipelineCheck::new(&driver::open(&[])).unwrap());
}

fn seeds() -> Vec<Vec<u32>> {
    CHECK.with(|check| check.sound_shaders.iter().map(|shader| shader.words.clone()).collect())
}

libfuzzer_sys::fuzz_target!(init: modules::write_seeds_if_asked(seeds), |bytes: &[u8]| {
    CHECK.with(|check| check.run(&modules::words(bytes)));
});
