//! The floating-point mode: rounding, flushing of denormals, and which exceptions trap. Rust code and generated code
//! both assume the default one, and an application may have set another.
#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
mod register {
    use std::arch::asm;

    /// Exceptions masked, rounding to nearest, denormals kept.
    pub const DEFAULT: u32 = 0x1f80;
    /// These only record which exceptions have happened.
    pub const FLAGS: u32 = 0x3f;

    #[inline]
    pub fn read() -> u32 {
        let mut mxcsr = 0;
        // SAFETY: this writes one live `u32`.
        unsafe { asm!("stmxcsr [{}]", in(reg) &raw mut mxcsr, options(nostack, preserves_flags)) };
        mxcsr
    }

    #[cold]
    pub fn write(mxcsr: u32) {
        // SAFETY: this reads one live `u32`. The mode is the default, or the caller's own on the way back to it.
        unsafe { asm!("ldmxcsr [{}]", in(reg) &raw const mxcsr, options(nostack)) };
    }
}

/// Other CPUs are left in the mode that they are in.
#[cfg(not(target_arch = "x86_64"))]
mod register {
    pub const DEFAULT: u32 = 0;
    pub const FLAGS: u32 = 0;

    pub fn read() -> u32 {
        DEFAULT
    }

    pub fn write(_: u32) {}
}

/// Puts a thread of the driver's own in the default mode. It has inherited that of its creator.
pub fn set_default() {
    register::write(register::DEFAULT);
}

/// The default mode on a thread of the application's, until this is dropped.
pub struct Guard {
    unusual: Option<u32>,
}

impl Guard {
    #[inline]
    pub fn enter() -> Self {
        let unusual = Some(register::read()).filter(|mode| mode & !register::FLAGS != register::DEFAULT);
        if unusual.is_some() {
            set_default();
        }
        Self { unusual }
    }
}

impl Drop for Guard {
    #[inline]
    fn drop(&mut self) {
        if let Some(mode) = self.unusual {
            register::write(mode);
        }
    }
}
