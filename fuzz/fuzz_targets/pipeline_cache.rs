//! Any bytes as the data of a pipeline cache, through the entry points.
#![no_main]

#[allow(dead_code)]
#[path = "../../lanes/tests/random/choices.rs"]
mod choices;
#[path = "shared/driver.rs"]
mod driver;
#[path = "../../tests/tests/api/pipeline_cache.rs"]
mod pipeline_cache;

use std::mem::ManuallyDrop;

thread_local! {
    static GPU: ManuallyDrop<client::Gpu> = ManuallyDrop::new(driver::open(&[]));
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| GPU.with(|gpu| pipeline_cache::check(gpu, bytes)));
