//! The limits that bound a compile's time, memory and stack. `docs/shaders.md` lists them.

use crate::error::{Error, Result};

#[derive(Debug)]
pub(crate) struct Limit {
    what: &'static str,
    pub most: u32,
}

impl Limit {
    pub fn check(&self, amount: impl TryInto<u32>) -> Result<()> {
        match amount.try_into() {
            Ok(amount) if amount <= self.most => Ok(()),
            _ => Err(self.passed()),
        }
    }

    #[cold]
    pub fn passed(&self) -> Error {
        Error::TooLarge { what: self.what, limit: self.most, site: None }
    }

    pub fn caused(&self, error: &Error) -> bool {
        matches!(*error, Error::TooLarge { what, limit, .. } if (what, limit) == (self.what, self.most))
    }
}

/// The two things that are walked by recursion.
#[derive(Debug)]
pub(crate) struct Depths {
    pub types: Limit,
    pub calls: Limit,
}

const fn depths(types: u32, calls: u32) -> Depths {
    Depths {
        types: Limit { what: "the nesting of types", most: types },
        calls: Limit { what: "the nesting of calls", most: calls },
    }
}

pub(crate) const DEPTHS: Depths = depths(255, 64);
/// What any thread of the application has the stack for.
pub(crate) const SHALLOW_DEPTHS: Depths = depths(12, 12);

pub(crate) const MODULE_WORDS: Limit = Limit { what: "the module's size in words", most: 1 << 24 };
pub(crate) const ID_BOUND: Limit = Limit { what: "the id bound", most: 1 << 22 };
pub(crate) const DECORATIONS: Limit = Limit { what: "the number of decorations", most: 1 << 20 };
pub(crate) const CONSTANT_CELLS: Limit = Limit { what: "the number of scalars in constants", most: 1 << 22 };
pub(crate) const TYPE_VISITS: Limit =
    Limit { what: "the number of visits to parts of types and constants", most: 1 << 27 };
pub(crate) const MERGES: Limit = Limit { what: "the number of values that meet at joins", most: 1 << 22 };
pub(crate) const CONTROL_DEPTH: Limit = Limit { what: "the nesting of control flow", most: 1024 };
pub(crate) const VALUE_CELLS: Limit = Limit { what: "the number of scalars in one value or variable", most: 1 << 16 };
pub(crate) const PRIVATE_CELLS: Limit = Limit { what: "the number of scalars in private arrays", most: 1 << 17 };
pub(crate) const INLINED_SIZE: Limit = Limit { what: "the number of scalar operations after inlining", most: 1 << 22 };
pub(crate) const SHARED_BYTES: Limit = Limit { what: "workgroup memory in bytes", most: 1 << 20 };
pub(crate) const WORKGROUP_INVOCATIONS: Limit = Limit { what: "the size of a workgroup", most: 1 << 15 };
pub(crate) const PUSH_CONSTANT_BYTES: Limit =
    Limit { what: "the push constant block in bytes", most: crate::Layout::MAX_PUSH_CONSTANT_BYTES as u32 };
pub(crate) const LOCATION: Limit = Limit { what: "an interface location", most: 127 };
pub(crate) const DISTANCES: Limit = Limit { what: "the number of clip or cull distances", most: 8 };
pub(crate) const STREAM: Limit = Limit { what: "the index of a stream or feedback buffer", most: 3 };
pub(crate) const VERTICES: Limit = Limit { what: "the number of output vertices or invocations", most: 1024 };
