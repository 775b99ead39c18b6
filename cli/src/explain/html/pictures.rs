//! The driver's pictures, as `data:` addresses of PNG files.

use std::path::Path;

use base64::prelude::{BASE64_STANDARD, Engine};

/// From each count on, a pixel of the overdraw map has this colour. They grow lighter, so they also read in grey.
const HEAT: [(u8, [u8; 3]); 7] = [
    (0, [16, 18, 28]),
    (1, [43, 76, 140]),
    (2, [32, 146, 160]),
    (3, [104, 190, 96]),
    (4, [240, 190, 60]),
    (8, [255, 150, 130]),
    (16, [255, 245, 240]),
];

/// Nothing, if the driver did not keep this picture.
fn convert(path: &Path, pixel_bytes: usize, rgb: impl Fn(&[u8]) -> [u8; 3]) -> Option<String> {
    let file = std::fs::read(path).ok()?;
    let (width, rest) = file.split_first_chunk()?;
    let (height, pixels) = rest.split_first_chunk()?;
    let mut png = Vec::new();
    let mut encoder = png::Encoder::new(&mut png, u32::from_le_bytes(*width), u32::from_le_bytes(*height));
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_compression(png::Compression::Default);
    let mut writer = encoder.write_header().ok()?;
    writer.write_image_data(&pixels.chunks_exact(pixel_bytes).flat_map(rgb).collect::<Vec<_>>()).ok()?;
    writer.finish().ok()?;
    Some(format!("data:image/png;base64,{}", BASE64_STANDARD.encode(png)))
}

/// Alpha is left out, as it is on a screen.
pub fn color(path: &Path) -> Option<String> {
    convert(path, 4, |pixel| [pixel[0], pixel[1], pixel[2]])
}

pub fn overdraw(path: &Path) -> Option<String> {
    convert(path, 1, |count| HEAT[HEAT.partition_point(|(least, _)| *least <= count[0]) - 1].1)
}

pub fn overdraw_key() -> String {
    let entry = |(least, [red, green, blue]): (u8, [u8; 3])| {
        let more = if least >= 4 { "+" } else { "" };
        format!(
            "<span class=\"key\"><i class=\"swatch\" style=\"background:rgb({red},{green},{blue})\"></i>{least}{more}</span> "
        )
    };
    HEAT.map(entry).concat()
}
