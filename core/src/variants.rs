//! A bounded cache of routines that are specialised on state, and on the image and sampler keys of bound descriptors.

use std::hash::Hash;
use std::ops::Deref;
use std::sync::Arc;

use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use crate::bindings::Sets;
use crate::engine::{Engine, Error};

/// Past this many states, a cache starts again.
const MAX_STATES: usize = 256;
/// A state that has met this many combinations of descriptor keys gets one last variant that assumes nothing.
const MAX_SPECIALISED: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Assumption {
    set: u32,
    offset_bytes: u32,
    key: u64,
}

/// Answers a shader's questions about descriptors while it is emitted, and notes the answers.
pub(crate) struct Specialiser<'a> {
    pub engine: &'a Engine,
    sets: Option<&'a Sets>,
    assumptions: Vec<Assumption>,
}

impl Specialiser<'_> {
    pub fn descriptor_key(&mut self, set: u32, offset_bytes: u32) -> Option<u64> {
        if let Some(known) =
            self.assumptions.iter().find(|known| (known.set, known.offset_bytes) == (set, offset_bytes))
        {
            return Some(known.key);
        }
        let key = self.sets?.key(set, offset_bytes);
        self.assumptions.push(Assumption { set, offset_bytes, key });
        Some(key)
    }
}

/// Something compiled, with the descriptor keys that it relies on.
pub(crate) struct Variant<T> {
    compiled: T,
    assumptions: Vec<Assumption>,
}

impl<T> Variant<T> {
    /// Gives the same answers again, to build another routine that suits the same sets.
    pub fn specialiser<'a>(&self, engine: &'a Engine) -> Specialiser<'a> {
        Specialiser { engine, sets: None, assumptions: self.assumptions.clone() }
    }

    pub fn suits(&self, sets: &Sets) -> bool {
        self.assumptions.iter().all(|assumed| sets.key(assumed.set, assumed.offset_bytes) == assumed.key)
    }
}

impl<T> Deref for Variant<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.compiled
    }
}

pub(crate) struct Variants<State, T> {
    by_state: Mutex<FxHashMap<State, Vec<Arc<Variant<T>>>>>,
}

impl<State, T> Default for Variants<State, T> {
    fn default() -> Self {
        Self { by_state: Mutex::default() }
    }
}

impl<State: Clone + Eq + Hash, T> Variants<State, T> {
    pub fn get_or_build(
        &self,
        engine: &Engine,
        state: &State,
        sets: &Sets,
        build: impl FnOnce(&mut Specialiser<'_>) -> Result<T, Error>,
    ) -> Result<Arc<Variant<T>>, Error> {
        let mut by_state = self.by_state.lock();
        let known = by_state.get(state).map_or(&[][..], Vec::as_slice);
        if let Some(variant) = known.iter().find(|variant| variant.suits(sets)) {
            return Ok(Arc::clone(variant));
        }
        let sets = (known.len() < MAX_SPECIALISED).then_some(sets);
        let mut specialiser = Specialiser { engine, sets, assumptions: Vec::new() };
        let compiled = build(&mut specialiser)?;
        let variant = Arc::new(Variant { compiled, assumptions: specialiser.assumptions });
        if by_state.len() >= MAX_STATES {
            by_state.clear();
        }
        by_state.entry(state.clone()).or_default().push(Arc::clone(&variant));
        Ok(variant)
    }
}
