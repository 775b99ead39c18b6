//! Turns a Rust function into a C entry point, which converts the arguments, sets the floating-point mode, checks
//! for memory and stops panics.
#![allow(unsafe_code)]

use std::panic::{AssertUnwindSafe, catch_unwind};

use ash::prelude::VkResult;
use ash::vk;

use super::{Allocator, Array, Header, Obj, Object, Out, Shared, Valid};
use crate::heap::OBJECT_BYTES;

pub type VoidFunction = unsafe extern "system" fn();

/// The C function for a Rust one. It does not compile unless its signature is that of `vk::$declared`.
macro_rules! entry {
    ($declared:ident, $function:expr) => {{
        let pointer = $crate::ffi::trampoline($function);
        let _ = |declared: ash::vk::$declared| $crate::ffi::same_type(pointer, declared);
        $crate::ffi::erase(pointer)
    }};
}
pub(crate) use entry;

pub fn trampoline<Signature, F: EntryFunction<Signature>>(_: F) -> F::Pointer {
    F::POINTER
}

pub fn same_type<Pointer>(_: Pointer, _: Pointer) {}

pub fn erase<Pointer: FunctionPointer>(pointer: Pointer) -> VoidFunction {
    // SAFETY: all function pointers have one size, and the application casts this one back before it calls it.
    unsafe { std::mem::transmute_copy(&pointer) }
}

/// A parameter of an entry point.
pub trait Argument {
    type Raw: Copy;
    /// Whether a call with this parameter makes or destroys an object.
    const IS_ALLOCATOR: bool = false;

    /// # Safety
    /// `raw` is an argument of the current call, and meets the valid usage rules.
    unsafe fn from_raw(raw: Self::Raw) -> Self;

    /// As [`Object::poison`], for a call's first argument.
    ///
    /// # Safety
    /// As for `from_raw`, whose result is no longer in use.
    unsafe fn poison(_: Self::Raw) {}
}

impl<T: Object> Argument for &Obj<T> {
    type Raw = T::Handle;

    unsafe fn from_raw(handle: T::Handle) -> Self {
        // SAFETY: a valid handle is live for the call.
        unsafe { Obj::from_handle(handle) }.expect("a required handle is null")
    }

    unsafe fn poison(handle: T::Handle) {
        // SAFETY: as above.
        if let Some(object) = unsafe { Obj::<T>::from_handle(handle) } {
            T::poison(object);
        }
    }
}

macro_rules! arguments {
    ($($(#[$doc:meta])* [$($generics:tt)*] $argument:ty = |$value:ident: $raw:ty| $convert:expr;)*) => {$(
        $(#[$doc])*
        impl<$($generics)*> Argument for $argument {
            type Raw = $raw;

            unsafe fn from_raw($value: $raw) -> Self {
                // SAFETY: the valid usage rules make a handle live, and a pointer valid, for the length of the call.
                unsafe { $convert }
            }
        }
    )*};
}

arguments! {
    [T: Object] Option<&Obj<T>> = |handle: T::Handle| Obj::from_handle(handle);
    /// The object that the call destroys.
    [T: Object] Option<Shared<T>> = |handle: T::Handle| Obj::release(handle);
    /// An object of any type.
    [] &Header = |handle: u64| &*(handle as *const Header);
    [T] &Valid<T> = |pointer: *const T| &*pointer.cast();
    [T] &mut Valid<T> = |pointer: *mut T| &mut *pointer.cast();
    [T] Array<T> = |pointer: *const T| Valid::new(pointer);
    [T] Out<T> = |pointer: *mut T| Out::new(pointer);
}

macro_rules! plain_arguments {
    ($($plain:ty),* $(,)?) => {$(
        impl Argument for $plain {
            type Raw = Self;

            unsafe fn from_raw(value: Self) -> Self {
                value
            }
        }
    )*};
}

plain_arguments! {
    u16, u32, i32, u64, usize, f32, vk::CommandBufferResetFlags, vk::CommandPoolResetFlags, vk::CommandPoolTrimFlags,
    vk::CompareOp, vk::CullModeFlags, vk::DependencyFlags, vk::DescriptorPoolResetFlags,
    vk::ExternalMemoryHandleTypeFlags, vk::Filter, vk::Format, vk::FrontFace, vk::ImageCreateFlags, vk::ImageLayout,
    vk::ImageTiling, vk::ImageType, vk::ImageUsageFlags, vk::IndexType, vk::LineRasterizationModeEXT, vk::LogicOp,
    vk::MemoryMapFlags, vk::ObjectType, vk::PipelineBindPoint, vk::PipelineStageFlags, vk::PipelineStageFlags2,
    vk::PolygonMode, vk::PrimitiveTopology, vk::ProvokingVertexModeEXT, vk::QueryControlFlags, vk::QueryResultFlags,
    vk::SampleCountFlags, vk::ShaderStageFlags, vk::StencilFaceFlags, vk::StencilOp, vk::SubpassContents,
    vk::TessellationDomainOrigin, vk::ConservativeRasterizationModeEXT, vk::DebugUtilsMessageSeverityFlagsEXT,
    vk::DebugUtilsMessageTypeFlagsEXT,
}

impl<'a> Argument for Allocator<'a> {
    type Raw = *const vk::AllocationCallbacks<'a>;
    const IS_ALLOCATOR: bool = true;

    unsafe fn from_raw(_: Self::Raw) -> Self {
        Self(std::marker::PhantomData)
    }
}

impl Argument for bool {
    type Raw = vk::Bool32;

    unsafe fn from_raw(value: vk::Bool32) -> Self {
        value != vk::FALSE
    }
}

/// What an entry point returns.
pub trait Outcome {
    type Raw;
    /// What the application gets after a panic.
    const FAILURE: Self::Raw;
    /// Whether `FAILURE` tells the application that something went wrong.
    const SHOWS_FAILURE: bool;
    /// How it says that there is no memory, if it can.
    const NO_MEMORY: Option<Self::Raw>;

    fn into_raw(self) -> Self::Raw;
}

macro_rules! outcomes {
    ($($outcome:ty => $raw:ty, $failure:expr, $shows:expr, $no_memory:expr, |$value:ident| $convert:expr;)*) => {$(
        impl Outcome for $outcome {
            type Raw = $raw;
            const FAILURE: $raw = $failure;
            const SHOWS_FAILURE: bool = $shows;
            const NO_MEMORY: Option<$raw> = $no_memory;

            fn into_raw(self) -> Self::Raw {
                let $value = self;
                $convert
            }
        }
    )*};
}

const NO_MEMORY: Option<vk::Result> = Some(vk::Result::ERROR_OUT_OF_HOST_MEMORY);
const UNKNOWN: vk::Result = vk::Result::ERROR_UNKNOWN;

outcomes! {
    () => (), (), false, None, |nothing| nothing;
    u32 => u32, 0, false, None, |value| value;
    u64 => u64, 0, false, None, |value| value;
    Option<VoidFunction> => Option<VoidFunction>, None, true, None, |function| function;
    vk::Result => vk::Result, UNKNOWN, true, NO_MEMORY, |code| code;
    VkResult<()> => vk::Result, UNKNOWN, true, NO_MEMORY, |result| result.err().unwrap_or(vk::Result::SUCCESS);
    VkResult<vk::Result> => vk::Result, UNKNOWN, true, NO_MEMORY, |result| result.unwrap_or_else(|code| code);
}

pub trait EntryFunction<Signature> {
    type Pointer: FunctionPointer;
    const POINTER: Self::Pointer;
}

/// Implemented for C function pointers alone.
pub trait FunctionPointer: Copy {}

/// Implements the traits for each number of parameters, from the given one down to one.
macro_rules! entry_functions {
    () => {};
    ($First:ident $first:ident $(, $Rest:ident $rest:ident)*) => {
        impl<R, $First, $($Rest),*> FunctionPointer for unsafe extern "system" fn($First, $($Rest),*) -> R {}

        impl<Function, R: Outcome, $First: Argument, $($Rest: Argument),*> EntryFunction<(R, $First, $($Rest),*)>
            for Function
        where
            Function: Fn($First, $($Rest),*) -> R + Copy,
        {
            type Pointer = unsafe extern "system" fn($First::Raw, $($Rest::Raw),*) -> R::Raw;

            const POINTER: Self::Pointer = {
                unsafe extern "system" fn call<Function, R: Outcome, $First: Argument, $($Rest: Argument),*>(
                    $first: $First::Raw,
                    $($rest: $Rest::Raw),*
                ) -> R::Raw
                where
                    Function: Fn($First, $($Rest),*) -> R + Copy,
                {
                    const { assert!(size_of::<Function>() == 0) };
                    if let Some(code) = R::NO_MEMORY
                        && const { false $(|| $Rest::IS_ALLOCATOR)* }
                        && !host::memory::has_room(OBJECT_BYTES)
                    {
                        return code;
                    }
                    let _mode = host::float_mode::Guard::enter();
                    // SAFETY: a function item has no bytes, so this is a copy of the one given to `trampoline`. The
                    // application keeps the valid usage rules.
                    let run = || unsafe {
                        std::mem::zeroed::<Function>()($First::from_raw($first), $($Rest::from_raw($rest)),*).into_raw()
                    };
                    catch_unwind(AssertUnwindSafe(run)).unwrap_or_else(|_| {
                        if !R::SHOWS_FAILURE {
                            // SAFETY: the call has unwound, so its arguments are gone.
                            let _ = catch_unwind(AssertUnwindSafe(|| unsafe { $First::poison($first) }));
                        }
                        R::FAILURE
                    })
                }
                call::<Function, R, $First, $($Rest),*>
            };
        }

        entry_functions!($($Rest $rest),*);
    };
}

entry_functions!(A a, B b, C c, D d, E e, F f, G g, H h, I i, J j, K k);

#[cfg(test)]
mod tests {
    use super::*;
    use crate::event::Event;
    use crate::fence::Fence;

    #[test]
    fn a_panic_becomes_a_result_code() {
        fn fails_on_one(value: u32) -> VkResult<()> {
            assert_ne!(value, 1);
            Ok(())
        }
        let call = trampoline(fails_on_one);
        // SAFETY: the argument is a plain number.
        assert_eq!(unsafe { [call(0), call(1)] }, [vk::Result::SUCCESS, vk::Result::ERROR_UNKNOWN]);
    }

    #[test]
    fn a_handle_of_the_wrong_type_is_refused() {
        use vk::Handle;
        let call = trampoline(|_: &Obj<Fence>| vk::Result::SUCCESS);
        let (fence, event) = (Obj::new(Fence::default()), Obj::new(Event::default()));
        // SAFETY: both handles name live objects.
        let results = unsafe { [call(fence.handle()), call(vk::Fence::from_raw(event.handle().as_raw()))] };
        assert_eq!(results, [vk::Result::SUCCESS, vk::Result::ERROR_UNKNOWN]);
    }
}
