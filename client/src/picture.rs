//! Saving pixels.

use std::path::Path;

use crate::{Error, Result};

/// Writes RGBA pixels, top row first, as an opaque PNG: alpha is left out, as it is on a screen.
pub fn write_png(path: &Path, width: u32, height: u32, pixels: &[[u8; 4]]) -> Result<()> {
    let failed = |error: &dyn std::fmt::Display| Error::File(format!("cannot write {}: {error}", path.display()));
    let rgb: Vec<u8> = pixels.iter().flat_map(|&[red, green, blue, _]| [red, green, blue]).collect();
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, width, height);
    encoder.set_color(png::ColorType::Rgb);
    encoder
        .write_header()
        .and_then(|mut writer| writer.write_image_data(&rgb).and_then(|()| writer.finish()))
        .map_err(|error| failed(&error))?;
    std::fs::write(path, file).map_err(|error| failed(&error))
}
