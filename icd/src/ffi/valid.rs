//! Structures from the application, whose pointers and handles may be followed.
#![allow(unsafe_code)]

use std::ffi::{CStr, c_char, c_void};
use std::ops::{Deref, DerefMut};

use ash::vk::{self, TaggedStructure};

use super::{Handle, Obj};

/// A value that the application passed to the current call, and that Vulkan's valid usage rules therefore cover: its
/// handles are live, and its pointers lead to as many valid elements as the specification says. Only an entry point's
/// arguments, and what is reached from them, have this type.
///
/// The rules leave out members that the specification calls ignored. Code must not follow those, and must give each
/// array the count that belongs to it.
#[repr(transparent)]
pub struct Valid<T>(T);

/// A pointer whose count is another parameter or member.
pub type Array<T> = Valid<*const T>;

/// The driver allocates from the process's heap, which the specification allows. A command that takes this and has a
/// result code makes an object, and is refused before it starts if there is no room for one.
pub struct Allocator<'a>(pub(super) std::marker::PhantomData<vk::AllocationCallbacks<'a>>);

/// A member of a [`Valid`] structure, which is itself valid.
macro_rules! field {
    ($structure:ident . $member:ident) => {
        $structure.member(|structure| &structure.$member)
    };
}
pub(crate) use field;

impl<T> Valid<T> {
    /// # Safety
    /// The valid usage rules cover the value.
    pub(super) unsafe fn new(value: T) -> Self {
        Self(value)
    }

    pub fn member<U>(&self, select: impl FnOnce(&T) -> &U) -> &Valid<U> {
        // SAFETY: `Valid` is transparent, and a part of a valid structure is valid.
        unsafe { &*std::ptr::from_ref(select(&self.0)).cast() }
    }
}

impl<T> Deref for Valid<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T> DerefMut for Valid<T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.0
    }
}

impl<H: Handle> Valid<H> {
    /// The object, unless the handle is null.
    pub fn optional(&self) -> Option<&Obj<H::Object>> {
        // SAFETY: a valid handle is null or live.
        unsafe { Obj::from_handle(self.0) }
    }

    pub fn object(&self) -> &Obj<H::Object> {
        self.optional().expect("a required handle is null")
    }
}

impl Valid<u64> {
    /// A handle whose type the application gave beside it.
    pub fn typed<H: Handle>(&self) -> Valid<H> {
        Valid(H::from_raw(self.0))
    }
}

impl<T> Array<T> {
    pub fn get(&self) -> Option<&Valid<T>> {
        self.items(1).first()
    }

    /// The elements, or none if the pointer is null.
    pub fn items(&self, count: u32) -> &[Valid<T>] {
        self.slice(count as usize)
    }

    /// The same, for elements that hold no pointer or handle.
    pub fn values(&self, count: u32) -> &[T] {
        self.long_values(count as usize)
    }

    pub fn long_values(&self, count: usize) -> &[T] {
        self.slice(count)
    }

    fn slice<U>(&self, count: usize) -> &[U] {
        if count == 0 || self.0.is_null() {
            return &[];
        }
        // SAFETY: a valid pointer leads to `count` elements. `U` is `T`, its transparent wrapper, or a byte.
        unsafe { std::slice::from_raw_parts(self.0.cast(), count) }
    }

    /// An element of an array whose offset and stride the application chose.
    pub fn read_at<U: Copy>(&self, offset_bytes: usize) -> Valid<U> {
        // SAFETY: the valid usage rules of such arrays put a valid element at each offset that they name.
        Valid(unsafe { self.0.byte_add(offset_bytes).cast::<U>().read_unaligned() })
    }

    /// The same memory, for elements whose type is known only at run time.
    pub fn untyped(&self) -> Array<c_void> {
        Valid(self.0.cast())
    }
}

impl Array<c_void> {
    pub fn bytes(&self, size_bytes: usize) -> &[u8] {
        self.slice(size_bytes)
    }
}

impl Array<c_char> {
    /// A null pointer gives the empty string.
    pub fn string(&self) -> &CStr {
        // SAFETY: a valid string ends with a zero.
        if self.0.is_null() { c"" } else { unsafe { CStr::from_ptr(self.0) } }
    }
}

impl<T: TaggedStructure> Valid<T> {
    /// The structure of type `S` in the `pNext` chain.
    pub fn next<S: TaggedStructure>(&self) -> Option<&Valid<S>> {
        // SAFETY: the type tag tells that the structure is an `S`.
        self.find(S::STRUCTURE_TYPE).map(|found| unsafe { &*found.cast() })
    }

    /// The same, in a chain that the driver fills.
    pub fn next_mut<S: TaggedStructure>(&mut self) -> Option<&mut Valid<S>> {
        // SAFETY: as in `next`; the chain of a writable structure is writable.
        self.find(S::STRUCTURE_TYPE).map(|found| unsafe { &mut *found.cast() })
    }

    /// The start of the chained structure with this tag.
    pub fn find(&self, tag: vk::StructureType) -> Option<*mut vk::BaseOutStructure<'static>> {
        // SAFETY: a tagged structure starts with its tag and `pNext`, and so does each one in a valid chain.
        unsafe {
            let mut link = (*std::ptr::from_ref(self).cast::<vk::BaseOutStructure<'static>>()).p_next;
            while !link.is_null() && (*link).s_type != tag {
                link = (*link).p_next;
            }
            (!link.is_null()).then_some(link)
        }
    }
}

impl<T> Valid<*mut T> {
    /// An input structure's pointer to results.
    pub fn out(&self) -> super::Out<T> {
        // SAFETY: the pointer is valid, and its type says that it is writable.
        unsafe { super::Out::new(self.0) }
    }
}
