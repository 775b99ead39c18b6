//! The limits that bound a compile's time, memory and stack. `docs/shaders.md` lists them.

use crate::error::{Error, Result};

pub(crate) struct Limit {
    what: &'static str,
    pub most: u32,
}

impl Limit {
    pub fn check(&self, amount: impl TryInto<u32>) -> Result<()> {
        match amount.try_into() {
            Ok(amount) if amount <= self.most => Ok(()),
            _ => Err(Error::TooLarge { what: self.what, limit: self.most, site: None }),
        }
    }
}

pub(crate) const MODULE_WORDS: Limit = Limit { what: "the module's size in words", most: 1 << 24 };
pub(crate) const ID_BOUND: Limit = Limit { what: "the id bound", most: 1 << 22 };
pub(crate) const DECORATIONS: Limit = Limit { what: "the number of decorations", most: 1 << 20 };
pub(crate) const CONSTANT_CELLS: Limit = Limit { what: "the number of scalars in constants", most: 1 << 22 };
pub(crate) const TYPE_DEPTH: Limit = Limit { what: "the nesting of types", most: 255 };
pub(crate) const CALL_DEPTH: Limit = Limit { what: "the nesting of calls", most: 64 };
pub(crate) const CONTROL_DEPTH: Limit = Limit { what: "the nesting of control flow", most: 1024 };
pub(crate) const VALUE_CELLS: Limit = Limit { what: "the number of scalars in one value or variable", most: 1 << 16 };
pub(crate) const PRIVATE_CELLS: Limit = Limit { what: "the number of scalars in private arrays", most: 1 << 17 };
pub(crate) const INLINED_SIZE: Limit = Limit { what: "the number of scalar operations after inlining", most: 1 << 22 };
pub(crate) const SHARED_BYTES: Limit = Limit { what: "workgroup memory in bytes", most: 1 << 20 };
pub(crate) const WORKGROUP_INVOCATIONS: Limit = Limit { what: "the size of a workgroup", most: 1 << 16 };
pub(crate) const PUSH_CONSTANT_BYTES: Limit =
    Limit { what: "the push constant block in bytes", most: crate::Layout::MAX_PUSH_CONSTANT_BYTES as u32 };
pub(crate) const LOCATION: Limit = Limit { what: "an interface location", most: 127 };
pub(crate) const DISTANCES: Limit = Limit { what: "the number of clip or cull distances", most: 8 };
pub(crate) const STREAM: Limit = Limit { what: "the index of a stream or feedback buffer", most: 3 };
pub(crate) const VERTICES: Limit = Limit { what: "the number of output vertices or invocations", most: 1024 };
