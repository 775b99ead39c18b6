//! The ways a client call can fail, each with a one-line message.

use std::fmt;

use ash::vk;

/// The result of a client call.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a client call failed.
pub enum Error {
    /// The loader or the driver library could not be opened.
    Library(String),
    /// The device lacks the named extension, feature or format.
    Unsupported(String),
    /// The named Vulkan command returned an error code.
    Vulkan(&'static str, vk::Result),
    /// GLSL did not compile, or the compiler is missing.
    Shader(String),
    /// A file could not be written.
    File(String),
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Library(message) | Self::Shader(message) | Self::File(message) => f.write_str(message),
            Self::Unsupported(what) => write!(f, "the device lacks {what}"),
            Self::Vulkan(command, code) => write!(f, "{command} returned {code:?}"),
        }
    }
}

/// A failing test prints `Debug`, and a compiler's log is unreadable with its line breaks escaped.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}

/// Names the command that an error code came from.
pub(crate) trait During<T> {
    fn during(self, command: &'static str) -> Result<T>;
}

impl<T> During<T> for ash::prelude::VkResult<T> {
    fn during(self, command: &'static str) -> Result<T> {
        self.map_err(|code| Error::Vulkan(command, code))
    }
}
