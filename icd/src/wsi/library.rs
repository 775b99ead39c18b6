//! Loads a window system's client library on first use, so that the driver itself links only to the C runtime.

/// Declares a struct with one field for each listed symbol of a library, and `get()`, which loads it once.
///
/// A function's field has its C signature; a variable's field is a [`Global`].
macro_rules! client_library {
    ($(#[$doc:meta])* $name:ident from $file:literal { $($symbol:ident: $type:ty,)* }) => {
        $(#[$doc])*
        pub struct $name {
            $(pub $symbol: $type,)*
            _library: libloading::Library,
        }

        impl $name {
            /// The library, or the reason why it cannot be used.
            pub fn get() -> Result<&'static Self, &'static libloading::Error> {
                static LOADED: std::sync::OnceLock<Result<$name, libloading::Error>> = std::sync::OnceLock::new();
                // SAFETY: the library's initialisers have no preconditions, the file name fixes its ABI, each type
                // is that of the symbol in its header, and the struct keeps the library loaded.
                let load = || unsafe {
                    let library = libloading::Library::new($file)?;
                    Ok(Self {
                        $($symbol: *library.get::<$type>(concat!(stringify!($symbol), "\0").as_bytes())?,)*
                        _library: library,
                    })
                };
                LOADED.get_or_init(load).as_ref()
            }
        }
    };
}
pub(super) use client_library;

/// The address of a library's global variable, which the driver only ever passes back to that library.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Global(*const std::ffi::c_void);

#[allow(unsafe_code)]
// SAFETY: the driver never dereferences the address, and the libraries guard their own globals.
unsafe impl Send for Global {}
#[allow(unsafe_code)]
// SAFETY: as for `Send`.
unsafe impl Sync for Global {}
