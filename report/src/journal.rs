//! The request to the driver, and the files that it answers with. Both ends are of one release.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::{Draw, Number, Touch};

/// The value of [`Request::VARIABLE`]: `1:FRAME:X:Y:PICTURES:FOLDER`, where the first field is the version of the
/// request and the journal, and a number that is not given is empty.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Request {
    /// From 1.
    pub frame: Option<u64>,
    pub pixel: Option<[u32; 2]>,
    pub pictures: bool,
    pub folder: PathBuf,
}

impl Request {
    pub const VARIABLE: &str = "OUTCODE_EXPLAIN";
    const VERSION: &str = "1";

    pub fn to_text(&self) -> OsString {
        let field = |number: Option<u64>| number.map(|number| number.to_string()).unwrap_or_default();
        let [x, y] = [0, 1].map(|axis| field(self.pixel.map(|pixel| pixel[axis].into())));
        let mut text = OsString::from(format!("{}:{}:{x}:{y}:{}:", Self::VERSION, field(self.frame), self.pictures));
        text.push(&self.folder);
        text
    }

    pub fn parse(text: &OsStr) -> Option<Self> {
        let fields: Vec<_> = text.as_bytes().splitn(6, |&byte| byte == b':').collect();
        let [version, frame, x, y, pictures, folder] = fields[..] else { return None };
        let number = |field: &[u8]| match field {
            [] => Some(None),
            digits => str::from_utf8(digits).ok()?.parse::<u64>().ok().map(Some),
        };
        (version == Self::VERSION.as_bytes()).then_some(Self {
            frame: number(frame)?,
            pixel: number(x)?.zip(number(y)?).map(|(x, y)| [x as u32, y as u32]),
            pictures: pictures == b"true",
            folder: OsStr::from_bytes(folder).into(),
        })
    }

    /// Every process appends to this file, a whole [`Line`] at a time.
    pub fn journal(&self) -> PathBuf {
        self.folder.join("journal")
    }

    /// The file holds the width and height as little-endian `u32`s, then the rows.
    pub fn picture(&self, process: u32, picture: Picture) -> PathBuf {
        self.folder.join(match picture {
            Picture::Presented => format!("{process}.rgba"),
            Picture::Color { target } => format!("{process}-{target}.rgba"),
            Picture::Overdraw { target } => format!("{process}-{target}.overdraw"),
        })
    }
}

/// Colours have four bytes for each pixel. An overdraw map has one: how many fragments were written there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Picture {
    Presented,
    Color { target: u32 },
    Overdraw { target: u32 },
}

/// The ID of a process, and what it says. Passes, targets and pipelines are numbered within their process.
#[derive(Debug, Serialize, Deserialize)]
pub struct Line(pub u32, pub Record);

#[derive(Debug, Serialize, Deserialize)]
pub enum Record {
    /// The process has its first swapchain, so presents end its frames from now on.
    Swapchain,
    Target(Target),
    Pass(Pass),
    /// A clear inside a pass, of the pixel that was asked about.
    Clear(Clear),
    /// With its last touches of that pixel, and how many earlier ones were left out.
    Draw(Box<Draw>, Vec<Touch>, u64),
    End(Ending),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Ending {
    /// With the target that the image is, if any.
    Presented(Option<u32>),
    /// The submission that was asked for is done. A swapchain may yet follow, and then this counts for nothing.
    Submitted,
    TooManyDraws(u64),
    TooManySubmissions(u64),
}

/// What passes draw to: their first colour attachment, or else their depth or stencil attachment.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Target {
    /// From 1.
    pub number: u32,
    pub name: Option<String>,
    /// Absent if the pass has no attachment.
    pub format: Option<String>,
    pub size: [u32; 2],
    pub samples: u32,
}

/// The interface that the application was written for. It changes only the wording of a report.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Api {
    #[default]
    Vulkan,
    OpenGl,
}

/// A render pass instance, or a subpass of one.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Pass {
    /// From 1.
    pub number: u32,
    pub target: u32,
    pub api: Api,
    /// x, y, width and height.
    pub area: [i32; 4],
    pub view_mask: u32,
    /// What it clears as it begins.
    pub clears: Vec<Clear>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Attachment {
    Color(u32),
    Depth,
    Stencil,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Clear {
    pub pass: u32,
    pub attachment: Attachment,
    /// Four channels of colour, or one of depth or stencil.
    pub value: Vec<Number>,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_request_survives_its_variable() {
        for (frame, pixel, pictures) in [(None, None, false), (Some(7), Some([0, 4095]), true)] {
            let request = Request { frame, pixel, pictures, folder: "/tmp/a:b é".into() };
            assert_eq!(Request::parse(&request.to_text()), Some(request));
        }
        for bad in ["", "1", "2::::false:/tmp", "1:x:::false:/tmp"] {
            assert_eq!(Request::parse(bad.as_ref()), None, "{bad}");
        }
    }
}
