//! Handles. Each is the address of a reference-counted [`Obj`], so the driver can keep what the application destroys.
#![allow(unsafe_code)]

use std::ops::Deref;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;

use ash::vk::{self, Handle as _};
use host::memory::Claim;
use parking_lot::Mutex;

use crate::heap::OBJECT_BYTES;

/// What the loader expects in the first word of a dispatchable object, before it puts its table there.
pub const ICD_LOADER_MAGIC: usize = 0x01CD_C0DE;

/// The driver's side of a Vulkan object. Implement it with [`object!`].
pub trait Object: Send + Sync + Sized + 'static {
    type Handle: Handle<Object = Self>;

    /// A command on this object panicked, and has no result code with which to say so.
    fn poison(&self) {}
}

/// A handle type, and the one type of object that it names.
pub trait Handle: vk::Handle + Copy {
    type Object: Object<Handle = Self>;
}

/// Ties a type to its handle type.
macro_rules! object {
    ($object:ty, $handle:ty $(, $poison:item)?) => {
        impl $crate::ffi::Object for $object {
            type Handle = $handle;
            $($poison)?
        }

        impl $crate::ffi::Handle for $handle {
            type Object = $object;
        }
    };
}
pub(crate) use object;

/// What every object starts with.
#[repr(C)]
pub struct Header {
    loader_data: AtomicUsize,
    object_type: vk::ObjectType,
    /// The serial number of a private data slot, and this object's value in it.
    pub private_data: Mutex<Vec<(u64, u64)>>,
}

/// An object that has a handle. It always lives in an [`Arc`].
#[repr(C)]
pub struct Obj<T> {
    header: Header,
    value: T,
    _claim: Claim,
}

pub type Shared<T> = Arc<Obj<T>>;

impl<T: Object> Obj<T> {
    pub fn new(value: T) -> Shared<T> {
        let loader_data = AtomicUsize::new(ICD_LOADER_MAGIC);
        let header = Header { loader_data, object_type: T::Handle::TYPE, private_data: Mutex::default() };
        Arc::new(Self { header, value, _claim: Claim::new(OBJECT_BYTES) })
    }

    /// A handle that the application owns, until it passes it to a parameter of type `Option<Shared<T>>`.
    pub fn create(value: T) -> T::Handle {
        T::Handle::from_raw(Arc::into_raw(Self::new(value)) as u64)
    }

    /// The handle of an object that its parent owns.
    pub fn handle(self: &Arc<Self>) -> T::Handle {
        T::Handle::from_raw(Arc::as_ptr(self) as u64)
    }

    /// Keeps the object past the call.
    pub fn share(&self) -> Shared<T> {
        // The reference covers only the object, but the handle's exposed provenance covers the counts before it too.
        let pointer = std::ptr::with_exposed_provenance::<Self>(std::ptr::from_ref(self).addr());
        // SAFETY: `new` is the only constructor, so this is the inside of a live `Arc`.
        unsafe {
            Arc::increment_strong_count(pointer);
            Arc::from_raw(pointer)
        }
    }

    /// # Safety
    /// The handle is null, or names an object of this driver that lives for `'a`.
    pub unsafe fn from_handle<'a>(handle: T::Handle) -> Option<&'a Self> {
        // SAFETY: by the caller's promise; objects of all types start with a header.
        let header = unsafe { (handle.as_raw() as *const Header).as_ref() }?;
        assert!(header.object_type == T::Handle::TYPE, "a handle names an object of the wrong type");
        // SAFETY: `object!` ties each object type to one `T`.
        Some(unsafe { &*(handle.as_raw() as *const Self) })
    }

    /// # Safety
    /// The handle is null, or came from [`Obj::create`] and is not used again.
    pub unsafe fn release(handle: T::Handle) -> Option<Shared<T>> {
        // SAFETY: by the caller's promise, this takes back the count that `create` gave away.
        unsafe { Self::from_handle(handle).map(|_| Arc::from_raw(handle.as_raw() as *const Self)) }
    }
}

impl<T> Deref for Obj<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}
