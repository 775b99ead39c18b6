//! A bounded cache of routines that are specialised on state, and on the image and sampler keys of bound descriptors.

use std::hash::Hash;
use std::ops::Deref;
use std::sync::{Arc, OnceLock};

use lanes::{Builder, CodeBatch, Routine};
use parking_lot::Mutex;
use rustc_hash::FxHashMap;
use spirv_vs::Shader;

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

/// Answers a shader's questions about descriptors while it is emitted.
pub(crate) struct Specialiser<'a> {
    pub engine: &'a Engine,
    assumptions: &'a [Assumption],
    /// Where the code goes, if it is not to be ready at once.
    batch: Option<&'a Arc<CodeBatch>>,
}

impl Specialiser<'_> {
    pub fn compile(&self, name: &str, builder: Builder) -> Result<Routine, Error> {
        match self.batch {
            Some(batch) => self.engine.compile_into(name, builder, batch),
            None => self.engine.compile(name, builder),
        }
    }

    pub fn descriptor_key(&self, set: u32, offset_bytes: u32) -> Option<u64> {
        let known = self.assumptions.iter().find(|known| (known.set, known.offset_bytes) == (set, offset_bytes));
        known.map(|known| known.key)
    }
}

/// The descriptor keys that some routines rely on and, once they are compiled, those routines. A draw chooses its
/// variants, and workers compile them side by side when the draws are rendered.
pub(crate) struct Variant<T> {
    assumptions: Vec<Assumption>,
    compiled: OnceLock<T>,
    /// Routines whose batch may yet be refused its executable memory.
    staged: Mutex<Option<(T, Arc<CodeBatch>)>>,
}

impl<T> Variant<T> {
    pub fn suits(&self, sets: &Sets) -> bool {
        self.assumptions.iter().all(|assumed| sets.key(assumed.set, assumed.offset_bytes) == assumed.key)
    }

    pub fn specialiser<'a>(&'a self, engine: &'a Engine) -> Specialiser<'a> {
        Specialiser { engine, assumptions: &self.assumptions, batch: None }
    }

    /// What tells this variant from others, if it has yet to be compiled.
    pub fn pending(&self) -> Option<usize> {
        self.compiled.get().is_none().then_some(std::ptr::from_ref(self).addr())
    }

    /// Builds the routines unless they are there. A failure is not kept, since memory may come back.
    ///
    /// With a `batch`, they are only staged. The next call without one takes them if the batch is installed by then,
    /// and otherwise builds each by itself, which falls back on the interpreter.
    pub fn compile(
        &self,
        engine: &Engine,
        batch: Option<&Arc<CodeBatch>>,
        build: impl FnOnce(&mut Specialiser<'_>) -> Result<T, Error>,
    ) -> Result<(), Error> {
        if self.compiled.get().is_some() {
            return Ok(());
        }
        let staged = self.staged.lock().take().filter(|(_, batch)| batch.is_installed());
        let routines = match staged {
            Some((routines, _)) => routines,
            None => host::memory::attempt(|| {
                host::memory::require_reserve();
                build(&mut Specialiser { batch, ..self.specialiser(engine) })
            })??,
        };
        match batch {
            Some(batch) => *self.staged.lock() = Some((routines, Arc::clone(batch))),
            None => _ = self.compiled.get_or_init(|| routines),
        }
        Ok(())
    }
}

impl<T> Deref for Variant<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        self.compiled.get().expect("a variant is compiled before it is run")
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
    /// The variant for `shaders` under this state and these sets.
    pub fn choose<'a>(
        &self,
        state: &State,
        sets: &Sets,
        shaders: impl IntoIterator<Item = &'a Shader>,
    ) -> Arc<Variant<T>> {
        let mut by_state = self.by_state.lock();
        let known = by_state.get(state).map_or(&[][..], Vec::as_slice);
        if let Some(variant) = known.iter().find(|variant| variant.suits(sets)) {
            return Arc::clone(variant);
        }
        let places = shaders
            .into_iter()
            .flat_map(|shader| &shader.info().descriptor_keys)
            .filter(|_| known.len() < MAX_SPECIALISED);
        let assumptions = places
            .map(|&(set, offset_bytes)| Assumption { set, offset_bytes, key: sets.key(set, offset_bytes) })
            .collect();
        let variant = Arc::new(Variant { assumptions, compiled: OnceLock::new(), staged: Mutex::default() });
        if by_state.len() >= MAX_STATES {
            by_state.clear();
        }
        by_state.entry(state.clone()).or_default().push(Arc::clone(&variant));
        variant
    }
}
