//! Closures of many types, packed one after another in one growing allocation, each with its own bytes of data.
#![allow(unsafe_code)]

use std::mem::MaybeUninit;

use host::memory::{OutOfMemory, try_reserve};
use outcode_core::Error;

type Word = MaybeUninit<u64>;
const WORD_BYTES: usize = size_of::<Word>();

/// How to treat the closures of one type.
struct Methods<Target> {
    run: unsafe fn(*const Word, &mut Target, &[u8]) -> Result<(), Error>,
    drop: unsafe fn(*mut Word),
    closure_words: usize,
}

/// What comes before each closure. Its data follows it.
struct Header<Target: 'static> {
    methods: &'static Methods<Target>,
    data_bytes: usize,
}

const HEADER_WORDS: usize = size_of::<Header<()>>() / WORD_BYTES;

/// Rust values may be moved bytewise, so the words can be reallocated. Only closures that are `Send` and `Sync` are
/// taken, so the list is both.
pub struct List<Target: 'static> {
    words: Vec<Word>,
    has_destructors: bool,
    methods: std::marker::PhantomData<fn(&mut Target)>,
}

impl<Target> Default for List<Target> {
    fn default() -> Self {
        Self { words: Vec::new(), has_destructors: false, methods: Default::default() }
    }
}

impl<Target> List<Target> {
    /// The closure gets a copy of `data` that is aligned to 8 bytes, and stays in place until the list is changed.
    #[inline]
    pub fn push<F>(&mut self, data: &[u8], closure: F) -> Result<(), OutOfMemory>
    where
        F: Fn(&mut Target, &[u8]) -> Result<(), Error> + Send + Sync + 'static,
    {
        let methods = const {
            assert!(align_of::<F>() <= WORD_BYTES);
            &Methods {
                // SAFETY: the list calls this only with the place of a live `F`.
                run: |closure, target, data| unsafe { (*closure.cast::<F>())(target, data) },
                // SAFETY: as above, and it does not use the closure again.
                drop: |closure| unsafe { closure.cast::<F>().drop_in_place() },
                closure_words: size_of::<F>().div_ceil(WORD_BYTES),
            }
        };
        let length = HEADER_WORDS + methods.closure_words + data.len().div_ceil(WORD_BYTES);
        try_reserve(&mut self.words, length)?;
        // SAFETY: the three parts are aligned to words, and fill the room that has just been reserved.
        unsafe {
            let start = self.words.as_mut_ptr().add(self.words.len());
            start.cast::<Header<Target>>().write(Header { methods, data_bytes: data.len() });
            start.add(HEADER_WORDS).cast::<F>().write(closure);
            let data_start = start.add(HEADER_WORDS + methods.closure_words);
            data_start.cast::<u8>().copy_from_nonoverlapping(data.as_ptr(), data.len());
            self.words.set_len(self.words.len() + length);
        }
        self.has_destructors |= std::mem::needs_drop::<F>();
        Ok(())
    }

    /// The header at this word, and the word of the next one.
    ///
    /// # Safety
    /// A header starts at `position`.
    unsafe fn header(&self, position: usize) -> (Header<Target>, usize) {
        // SAFETY: by the caller's promise.
        let header = unsafe { self.words.as_ptr().add(position).cast::<Header<Target>>().read() };
        let next = position + HEADER_WORDS + header.methods.closure_words + header.data_bytes.div_ceil(WORD_BYTES);
        (header, next)
    }

    /// Runs each closure in turn, up to the first whose failure `recover` passes on.
    pub fn run(&self, target: &mut Target, recover: fn(&Target, Error) -> Result<(), Error>) -> Result<(), Error> {
        let mut position = 0;
        while position < self.words.len() {
            // SAFETY: `push` put a header here, and its closure and data after it.
            unsafe {
                let (header, next) = self.header(position);
                let closure = self.words.as_ptr().add(position + HEADER_WORDS);
                let data = closure.add(header.methods.closure_words).cast::<u8>();
                (header.methods.run)(closure, target, std::slice::from_raw_parts(data, header.data_bytes))
                    .or_else(|error| recover(target, error))?;
                position = next;
            }
        }
        Ok(())
    }

    /// Drops the closures, and keeps the memory.
    pub fn clear(&mut self) {
        // Cleared first, so that a destructor that panics leaks the rest and drops nothing twice.
        let end = if std::mem::take(&mut self.has_destructors) { self.words.len() } else { 0 };
        self.words.clear();
        let mut position = 0;
        while position < end {
            // SAFETY: `push` put a header and a closure here, and clearing the vector has left its words as they were.
            unsafe {
                let (header, next) = self.header(position);
                (header.methods.drop)(self.words.as_mut_ptr().add(position + HEADER_WORDS));
                position = next;
            }
        }
    }
}

impl<Target> Drop for List<Target> {
    fn drop(&mut self) {
        self.clear();
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;

    #[test]
    fn closures_run_in_order_with_their_data_and_are_dropped_once() {
        let (mut list, mut expected, shared) = (List::<Vec<u8>>::default(), Vec::new(), Arc::new(200u8));
        for length in 0..100u8 {
            let (data, shared) = ((0..length).collect::<Vec<_>>(), shared.clone());
            expected.extend([&data[..], &[200, length]].concat());
            let first = move |seen: &mut Vec<u8>, data: &[u8]| {
                assert_eq!(data.as_ptr().addr() % WORD_BYTES, 0);
                seen.extend([data, &[*shared]].concat());
                Ok(())
            };
            list.push(&data, first).unwrap();
            let second = move |seen: &mut Vec<u8>, _: &[u8]| {
                seen.push(length);
                Ok(())
            };
            list.push(&[], second).unwrap();
        }
        let mut seen = Vec::new();
        list.run(&mut seen, |_, error| Err(error)).unwrap();
        assert_eq!((seen, Arc::strong_count(&shared)), (expected, 101));
        list.clear();
        drop(list);
        assert_eq!(Arc::strong_count(&shared), 1);
    }
}
