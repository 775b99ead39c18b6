//! Pictures read back from a file or a screen.

use std::fs::File;
use std::path::Path;

pub type Rgb = [u8; 3];

pub struct Picture {
    pub width: usize,
    pub pixels: Vec<Rgb>,
}

impl Picture {
    pub fn from_png(path: &Path) -> Self {
        let mut reader = png::Decoder::new(File::open(path).unwrap()).read_info().unwrap();
        let mut bytes = vec![0; reader.output_buffer_size()];
        let info = reader.next_frame(&mut bytes).unwrap();
        // Weston's screenshots take the unused fourth byte of an opaque window for alpha, and divide by it.
        let premultiplied = |pixel: &[u8]| {
            let alpha = u32::from(*pixel.get(3).unwrap_or(&u8::MAX));
            [0, 1, 2].map(|channel| (u32::from(pixel[channel]) * alpha / 255) as u8)
        };
        let pixels = bytes.chunks(info.color_type.samples()).map(premultiplied).collect();
        Self { width: info.width as usize, pixels }
    }

    pub fn height(&self) -> usize {
        self.pixels.len() / self.width
    }

    /// The pixel at these fractions of the width and the height.
    pub fn at(&self, across: f32, down: f32) -> Rgb {
        self.pixels[(down * self.height() as f32) as usize * self.width + (across * self.width as f32) as usize]
    }

    /// The fraction of the pixels that pass `test`.
    pub fn share(&self, test: impl Fn(Rgb) -> bool) -> f32 {
        self.pixels.iter().filter(|&&pixel| test(pixel)).count() as f32 / self.pixels.len() as f32
    }
}
