//! The probe that makes an OpenGL context through EGL, clears a renderbuffer, and reads it back.
#![allow(unsafe_code)]

use std::ffi::{CStr, c_char, c_void};
use std::mem::ManuallyDrop;
use std::ptr::null_mut;

use anyhow::{Context, Result, ensure};
use libloading::Library;
use serde_json::{Value, json};

const EGL_NONE: i32 = 0x3038;
const EGL_OPENGL_API: u32 = 0x30A2;
const EGL_PLATFORM_X11: u32 = 0x31D5;
const EGL_PLATFORM_WAYLAND: u32 = 0x31D8;
const EGL_PLATFORM_SURFACELESS: u32 = 0x31DD;
const GL_RENDERER: u32 = 0x1F01;
const GL_VERSION: u32 = 0x1F02;
const GL_FRAMEBUFFER: u32 = 0x8D40;
const GL_RENDERBUFFER: u32 = 0x8D41;
const GL_COLOR_ATTACHMENT0: u32 = 0x8CE0;
const GL_COLOR_BUFFER_BIT: u32 = 0x4000;
const GL_RGBA: u32 = 0x1908;
const GL_RGBA8: u32 = 0x8058;
const GL_UNSIGNED_BYTE: u32 = 0x1401;

const ORANGE: [u8; 4] = [255, 102, 0, 255];

type Handle = *mut c_void;
type Lookup = unsafe extern "C" fn(*const c_char) -> Option<unsafe extern "C" fn()>;

/// Calls a function of EGL or OpenGL by name. Each argument is followed by its C type.
macro_rules! call {
    ($lookup:ident, $name:ident($($argument:expr => $type:ty),*) $(-> $result:ty)?) => {{
        let found = $lookup(concat!(stringify!($name), "\0").as_ptr().cast());
        let found = found.context(concat!("there is no ", stringify!($name)))?;
        std::mem::transmute::<unsafe extern "C" fn(), unsafe extern "C" fn($($type),*) $(-> $result)?>(found)($($argument),*)
    }};
}

/// The process's end releases everything.
pub fn try_drawing() -> Result<Value> {
    // SAFETY: this is the function's type in `egl.h`, and the library is never unloaded.
    let lookup: Lookup = unsafe { *ManuallyDrop::new(Library::new("libEGL.so.1")?).get(b"eglGetProcAddress\0")? };
    make_context(lookup)?;
    let mut pixel = [0u8; 4];
    // SAFETY: the types are those of the OpenGL headers, a context is current, and each pointer has room for its result.
    let (renderer, version) = unsafe {
        let text = |name| -> Result<String> {
            let text = call!(lookup, glGetString(name => u32) -> *const c_char);
            ensure!(!text.is_null(), "the OpenGL context does not describe itself");
            Ok(CStr::from_ptr(text).to_string_lossy().into())
        };
        let (mut framebuffer, mut target) = (0, 0);
        call!(lookup, glGenRenderbuffers(1 => i32, &mut target => *mut u32));
        call!(lookup, glBindRenderbuffer(GL_RENDERBUFFER => u32, target => u32));
        call!(lookup, glRenderbufferStorage(GL_RENDERBUFFER => u32, GL_RGBA8 => u32, 1 => i32, 1 => i32));
        call!(lookup, glGenFramebuffers(1 => i32, &mut framebuffer => *mut u32));
        call!(lookup, glBindFramebuffer(GL_FRAMEBUFFER => u32, framebuffer => u32));
        call!(lookup, glFramebufferRenderbuffer(
            GL_FRAMEBUFFER => u32, GL_COLOR_ATTACHMENT0 => u32, GL_RENDERBUFFER => u32, target => u32
        ));
        let [red, green, blue, alpha] = ORANGE.map(|channel| f32::from(channel) / 255.0);
        call!(lookup, glClearColor(red => f32, green => f32, blue => f32, alpha => f32));
        call!(lookup, glClear(GL_COLOR_BUFFER_BIT => u32));
        call!(lookup, glReadPixels(
            0 => i32, 0 => i32, 1 => i32, 1 => i32, GL_RGBA => u32, GL_UNSIGNED_BYTE => u32, &mut pixel => *mut [u8; 4]
        ));
        (text(GL_RENDERER)?, text(GL_VERSION)?)
    };
    ensure!(renderer.contains("Outcode"), "OpenGL draws with {renderer}, not with Zink on Outcode");
    ensure!(pixel == ORANGE, "{renderer} cleared a pixel to {pixel:?}, not {ORANGE:?}");
    Ok(json!({ "renderer": renderer, "version": version }))
}

fn make_context(lookup: Lookup) -> Result<()> {
    let is_set = |name| std::env::var_os(name).is_some_and(|value| !value.is_empty());
    let platform = match (is_set("DISPLAY"), is_set("WAYLAND_DISPLAY")) {
        (true, _) => EGL_PLATFORM_X11,
        (false, true) => EGL_PLATFORM_WAYLAND,
        (false, false) => EGL_PLATFORM_SURFACELESS,
    };
    let none: Handle = null_mut();
    // SAFETY: the types are those in `egl.h`. Null stands for the default display, and for no config or surface.
    unsafe {
        let display = call!(lookup, eglGetPlatformDisplay(platform => u32, none => Handle, none => Handle) -> Handle);
        let started = call!(lookup, eglInitialize(display => Handle, none => Handle, none => Handle) -> u32);
        ensure!(started != 0, "EGL does not start with Zink");
        call!(lookup, eglBindAPI(EGL_OPENGL_API => u32) -> u32);
        let context = call!(lookup, eglCreateContext(
            display => Handle, none => Handle, none => Handle, &EGL_NONE => *const i32
        ) -> Handle);
        let is_current = call!(lookup, eglMakeCurrent(
            display => Handle, none => Handle, none => Handle, context => Handle
        ) -> u32);
        ensure!(!context.is_null() && is_current != 0, "EGL makes no OpenGL context with Zink");
    }
    Ok(())
}
