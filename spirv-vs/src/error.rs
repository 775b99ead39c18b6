//! Why modules are refused.

use std::fmt;

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// The instruction at which a fault was found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Site {
    pub opcode: u16,
    /// Its result, or else its first operand.
    pub id: Option<u32>,
}

/// Why a module was refused. It prints as one line.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// It breaks a rule of SPIR-V or Vulkan.
    Malformed { reason: &'static str, site: Option<Site> },
    /// It needs something that is not implemented.
    Unsupported { feature: Box<str>, site: Option<Site> },
    /// It passes one of the limits in `docs/shaders.md`.
    TooLarge { what: &'static str, limit: u32, site: Option<Site> },
    /// No entry point has this name and the wanted stage.
    NoEntryPoint { name: Box<str> },
    /// It uses a descriptor that the layout lacks, or has with another kind.
    NoBinding { set: u32, binding: u32 },
    /// It is nested too deeply for the caller's stack, and the system would not start a thread with a larger one.
    NoThread,
}

impl Error {
    /// Names the instruction at fault, unless an inner one has been named.
    pub(crate) fn at(mut self, place: Site) -> Self {
        if let Self::Malformed { site, .. } | Self::Unsupported { site, .. } | Self::TooLarge { site, .. } = &mut self {
            site.get_or_insert(place);
        }
        self
    }
}

#[cold]
pub(crate) fn malformed(reason: &'static str) -> Error {
    Error::Malformed { reason, site: None }
}

#[cold]
pub(crate) fn unsupported(kind: &str, name: impl fmt::Debug) -> Error {
    Error::Unsupported { feature: format!("{kind} {name:?}").into(), site: None }
}

pub(crate) fn require(condition: bool, reason: &'static str) -> Result<()> {
    if condition { Ok(()) } else { Err(malformed(reason)) }
}

/// Decodes an enumerant, or refuses it by number.
pub(crate) fn decode<T>(kind: &str, word: u32, from_u32: fn(u32) -> Option<T>) -> Result<T> {
    from_u32(word).ok_or_else(|| unsupported(kind, word))
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let site = match self {
            Self::Malformed { reason, site } => write!(f, "malformed SPIR-V: {reason}").map(|()| site)?,
            Self::Unsupported { feature, site } => write!(f, "unsupported SPIR-V: {feature}").map(|()| site)?,
            Self::TooLarge { what, limit, site } => {
                write!(f, "SPIR-V too large: {what} is limited to {limit}").map(|()| site)?
            }
            Self::NoEntryPoint { name } => return write!(f, "the module has no entry point {name:?} for this stage"),
            Self::NoThread => return f.write_str("cannot start a thread for deeply nested SPIR-V"),
            Self::NoBinding { set, binding } => {
                return write!(f, "the pipeline layout has no fitting descriptor at set {set}, binding {binding}");
            }
        };
        let Some(site) = site else { return Ok(()) };
        match spirv::Op::from_u32(site.opcode.into()) {
            Some(op) => write!(f, ", at Op{op:?}")?,
            None => write!(f, ", at opcode {}", site.opcode)?,
        }
        site.id.map_or(Ok(()), |id| write!(f, " %{id}"))
    }
}

impl std::error::Error for Error {}
