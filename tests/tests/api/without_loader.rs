//! The driver's library works when a program opens it directly.

use client::*;
use outcode_tests::*;

use crate::shapes::{fill, fill_pipeline};

#[test]
fn the_library_draws_with_no_loader() -> Result<()> {
    let manifest: serde_json::Value = serde_json::from_slice(&std::fs::read(driver_manifest()).unwrap()).unwrap();
    let library = driver_manifest().parent().unwrap().join(manifest["ICD"]["library_path"].as_str().unwrap());
    let canvas = Canvas::new(&Gpu::open(&Driver::Library(library), &DeviceOptions::default())?, 4, 4)?;
    let pipeline = fill_pipeline(&canvas.gpu, &canvas.pass, Default::default())?;
    let pixels = canvas.render(|cmd| fill(cmd, &pipeline, rect(0, 0, 4, 1), GREEN))?;
    assert_pixels(&pixels, 4, |_, y| if y == 0 { GREEN } else { BLACK });
    Ok(())
}
