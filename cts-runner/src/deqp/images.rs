//! Writes the images in a case's log as PNG files, and adds a difference image where the suite gave none.

use std::fs;
use std::path::Path;
use std::sync::LazyLock;

use anyhow::Result;
use base64::Engine;
use regex::Regex;

/// Some cases log an image for every layer, level and iteration.
const MAX_IMAGES: usize = 64;
const DIFFERENT: [u8; 4] = [255, 0, 0, 255];
const SAME: [u8; 4] = [0, 0, 0, 255];

struct Picture {
    size: (u32, u32),
    rgba: Vec<u8>,
}

pub fn save(section: &str, dir: &Path) -> Result<()> {
    static IMAGE: LazyLock<Regex> = LazyLock::new(|| Regex::new(r"<Image( [^>]*)>([^<]*)</Image>").unwrap());
    let found: Vec<_> = IMAGE.captures_iter(section).map(|image| image.extract().1).collect();
    // A case tends to stop at the comparison that failed, so the last images are the ones to keep.
    let images: Vec<_> = found[found.len().saturating_sub(MAX_IMAGES)..]
        .iter()
        .filter_map(|[attributes, text]| Some((attribute(attributes, "Name")?, to_png(attributes, text)?)))
        .collect();
    for (index, (name, png)) in images.iter().enumerate() {
        let name: String = name.chars().take(64).map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect();
        fs::write(dir.join(format!("{index:02}-{name}.png")), png)?;
    }

    let last_named = |words: &[&str]| {
        images.iter().rfind(|(name, _)| words.iter().any(|word| name.to_lowercase().contains(word))).map(|(_, png)| png)
    };
    if last_named(&["mask", "diff"]).is_none()
        && let Some(result) = last_named(&["result", "rendered"]).and_then(|png| decode(png))
        && let Some(reference) = last_named(&["reference", "expected"]).and_then(|png| decode(png))
        && result.size == reference.size
    {
        let pixels = result.rgba.chunks(4).zip(reference.rgba.chunks(4));
        let rgba = pixels.flat_map(|(ours, theirs)| if ours == theirs { SAME } else { DIFFERENT }).collect();
        fs::write(dir.join("difference.png"), encode(&Picture { size: result.size, rgba })?)?;
    }
    Ok(())
}

fn attribute<'a>(attributes: &'a str, name: &str) -> Option<&'a str> {
    attributes.split_once(&format!(" {name}=\""))?.1.split('"').next()
}

/// A suite built without libpng logs bare pixels.
fn to_png(attributes: &str, text: &str) -> Option<Vec<u8>> {
    let bytes = base64::prelude::BASE64_STANDARD.decode(text.split_whitespace().collect::<String>()).ok()?;
    if attribute(attributes, "CompressionMode")? == "PNG" {
        return Some(bytes);
    }
    let size = (attribute(attributes, "Width")?.parse().ok()?, attribute(attributes, "Height")?.parse().ok()?);
    let rgba = if attribute(attributes, "Format")? == "RGB888" { add_alpha(&bytes) } else { bytes };
    encode(&Picture { size, rgba }).ok()
}

fn add_alpha(rgb: &[u8]) -> Vec<u8> {
    rgb.as_chunks().0.iter().flat_map(|&[red, green, blue]| [red, green, blue, u8::MAX]).collect()
}

fn decode(png: &[u8]) -> Option<Picture> {
    let mut reader = png::Decoder::new(png).read_info().ok()?;
    let mut bytes = vec![0; reader.output_buffer_size()];
    let frame = reader.next_frame(&mut bytes).ok()?;
    let rgba = if frame.color_type == png::ColorType::Rgb { add_alpha(&bytes) } else { bytes };
    Some(Picture { size: (frame.width, frame.height), rgba })
}

fn encode(picture: &Picture) -> Result<Vec<u8>> {
    let mut png = Vec::new();
    let mut encoder = png::Encoder::new(&mut png, picture.size.0, picture.size.1);
    encoder.set_color(png::ColorType::Rgba);
    encoder.write_header()?.write_image_data(&picture.rgba)?;
    Ok(png)
}
