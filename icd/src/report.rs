//! The driver's messages: one line each, on standard error.

use std::fmt::Display;
use std::sync::Once;

use ash::vk;
pub use host::report;

/// Says why a call fails, and gives its result code.
pub fn refuse(code: vk::Result, reason: impl Display) -> vk::Result {
    report(reason);
    code
}

/// The system gives one error for a lack of memory and for a limit on threads, and Vulkan has no code for the latter.
pub fn refuse_thread(error: std::io::Error) -> vk::Result {
    refuse(vk::Result::ERROR_OUT_OF_HOST_MEMORY, format_args!("cannot start a thread: {error}"))
}

/// Makes each panic one line. The shared library has its own copy of the standard library, so the panics of a Rust
/// application are not affected.
pub fn report_panics() {
    static HOOK: Once = Once::new();
    if cfg!(test) || std::env::var_os("RUST_BACKTRACE").is_some() {
        return;
    }
    HOOK.call_once(|| {
        std::panic::set_hook(Box::new(|panic| {
            let payload = panic.payload();
            let text = payload.downcast_ref::<&str>().copied().or(payload.downcast_ref::<String>().map(String::as_str));
            let place = panic.location().map(ToString::to_string).unwrap_or_default();
            report(format_args!("internal error at {place}: {}", text.unwrap_or("no message")));
        }));
    });
}
