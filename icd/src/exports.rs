//! All that the library exports: the loader's interface and our own queries. `outcode.h` is generated from this file.
#![allow(unsafe_code)]

use std::ffi::c_char;

use ash::vk::{self, PFN_vkVoidFunction};
use outcode_core::state::Viewport;
use outcode_core::{DepthPlanes, Fate, GuardBand, Sphere, SpherePlace};

use crate::ffi::trampoline;
use crate::loader;

/// Agrees on a version of the interface between the Vulkan loader and the driver.
///
/// # Safety
/// `version` points to the newest version that the caller knows, and receives the one to use.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vk_icdNegotiateLoaderICDInterfaceVersion(version: *mut u32) -> vk::Result {
    // SAFETY: by the caller's promise.
    unsafe { loader::negotiate_version(version) }
}

/// The driver's `vkGetInstanceProcAddr`. A program with no loader can find every command from it.
///
/// # Safety
/// As for `vkGetInstanceProcAddr`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vk_icdGetInstanceProcAddr(instance: vk::Instance, name: *const c_char) -> PFN_vkVoidFunction {
    // SAFETY: by the caller's promise.
    unsafe { trampoline(loader::instance_proc_addr)(instance, name) }
}

/// The same, but only for commands whose first parameter is a physical device.
///
/// # Safety
/// As for `vkGetInstanceProcAddr`, and the instance is not null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vk_icdGetPhysicalDeviceProcAddr(
    instance: vk::Instance,
    name: *const c_char,
) -> PFN_vkVoidFunction {
    // SAFETY: by the caller's promise.
    unsafe { trampoline(loader::physical_device_proc_addr)(instance, name) }
}

/// Names for the numbers that `outcode_fate_name` and `outcode_fate_total` take.
#[repr(C)]
#[expect(dead_code, reason = "these are for C programs, and the header's tests check each number")]
pub enum OutcodeFate {
    Outside = 0,
    BehindEye = 1,
    CulledByDistance = 2,
    NotFinite = 3,
    CulledByFacing = 4,
    ZeroArea = 5,
    NoSample = 6,
    Scissored = 7,
    InsideViewport = 8,
    InsideGuardBand = 9,
    Clipped = 10,
}

/// The number of fates that a primitive can meet. Fates are numbered from 0, and a later release only adds to the end.
#[unsafe(no_mangle)]
pub extern "C" fn outcode_fate_count() -> u32 {
    Fate::ALL.len() as u32
}

/// A short English name for a fate, or NULL past the last one. The string lasts as long as the library is loaded.
#[unsafe(no_mangle)]
pub extern "C" fn outcode_fate_name(fate: u32) -> *const c_char {
    Fate::ALL.get(fate as usize).map_or(std::ptr::null(), |fate| fate.name().as_ptr())
}

/// How many primitives have met a fate, on all devices of the process, since the library was loaded; 0 past the last
/// fate. Any thread may call it. A submission is fully counted once its fence is signalled.
#[unsafe(no_mangle)]
pub extern "C" fn outcode_fate_total(fate: u32) -> u64 {
    Fate::ALL.get(fate as usize).map_or(0, |fate| fate.total())
}

/// The guard band: the driver cuts no triangle at its sides while the vertices lie inside this rectangle. Each minimum
/// is below its maximum, also for a viewport with a negative height.
#[repr(C)]
pub struct OutcodeGuardBand {
    /// In framebuffer coordinates, which are pixels.
    pub min_x: f32,
    pub min_y: f32,
    pub max_x: f32,
    pub max_y: f32,
    /// As x / w and y / w of a clip-space position. The viewport itself reaches from -1 to 1.
    pub min_x_ndc: f32,
    pub min_y_ndc: f32,
    pub max_x_ndc: f32,
    pub max_y_ndc: f32,
}

/// Gives the guard band of a viewport. It needs no device, and any thread may call it.
///
/// Returns false, and writes nothing, if a pointer is NULL, if the viewport's x, y, width or height is not finite, if
/// its width is not above zero, or if its height is zero.
///
/// # Safety
/// Each pointer is NULL or points to one structure.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn outcode_guard_band(viewport: *const vk::Viewport, band: *mut OutcodeGuardBand) -> bool {
    // SAFETY: by the caller's promise.
    let Some(found) = unsafe { viewport.as_ref() }.and_then(guard_band_of).filter(|_| !band.is_null()) else {
        return false;
    };
    let [[min_x, max_x], [min_y, max_y]] = found.extents_px();
    let [[min_x_ndc, max_x_ndc], [min_y_ndc, max_y_ndc]] = found.extents_ndc();
    // SAFETY: by the caller's promise.
    unsafe { band.write(OutcodeGuardBand { min_x, min_y, max_x, max_y, min_x_ndc, min_y_ndc, max_x_ndc, max_y_ndc }) };
    true
}

fn guard_band_of(&vk::Viewport { x, y, width, height, .. }: &vk::Viewport) -> Option<GuardBand> {
    GuardBand::new(&Viewport { x, y, width, height, min_depth: 0.0, max_depth: 1.0 })
}

/// Depth is clipped to 0 <= z <= w, as is usual in Vulkan.
pub const OUTCODE_DEPTH_ZERO_TO_ONE: u32 = 0;
/// Depth is clipped to -w <= z <= w, as in OpenGL or with VK_EXT_depth_clip_control.
pub const OUTCODE_DEPTH_NEGATIVE_ONE_TO_ONE: u32 = 1;
/// Depth is not clipped, as with depthClampEnable.
pub const OUTCODE_DEPTH_UNCLIPPED: u32 = 2;

/// What becomes of the triangles whose vertices lie in a sphere. Only the first allows a draw to be skipped.
#[repr(C)]
pub enum OutcodeSphere {
    /// Every one is outside the view.
    Outside = 0,
    /// None is clipped. Some or all may still be outside the view.
    InsideGuardBand = 1,
    /// Some may cross the near plane, the far plane or the guard band.
    NeedsClipping = 2,
    /// An argument is bad, and nothing is known.
    Invalid = 3,
}

/// Tests a bounding sphere against the view and the guard band. It needs no device, and any thread may call it.
///
/// `matrix` is 16 floats that take (x, y, z, 1) in the sphere's space to clip space. They are in column-major order, as
/// in GLSL and GLM: row r of column c is matrix[4 * c + r]. `centre` is 3 floats. `depth` is an OUTCODE_DEPTH_ value.
///
/// The answer allows for a shader's rounding, and is OUTCODE_SPHERE_NEEDS_CLIPPING when in doubt. It is
/// OUTCODE_SPHERE_INVALID for a NULL, a number that is not finite, a negative radius, an unknown `depth`, or a viewport
/// that `outcode_guard_band` refuses.
///
/// # Safety
/// Each pointer is NULL or points to as much as is said here.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn outcode_test_sphere(
    viewport: *const vk::Viewport,
    matrix: *const f32,
    depth: u32,
    centre: *const f32,
    radius: f32,
) -> OutcodeSphere {
    // SAFETY: by the caller's promise.
    let (viewport, columns, centre) =
        unsafe { (viewport.as_ref(), matrix.cast::<[[f32; 4]; 4]>().as_ref(), centre.cast::<[f32; 3]>().as_ref()) };
    let planes = match depth {
        OUTCODE_DEPTH_ZERO_TO_ONE => DepthPlanes::ZeroToOne,
        OUTCODE_DEPTH_NEGATIVE_ONE_TO_ONE => DepthPlanes::NegativeOneToOne,
        OUTCODE_DEPTH_UNCLIPPED => DepthPlanes::Unclipped,
        _ => return OutcodeSphere::Invalid,
    };
    let place = || Some(guard_band_of(viewport?)?.place(&Sphere::new(*centre?, radius, columns?)?, planes));
    match place() {
        Some(SpherePlace::Outside) => OutcodeSphere::Outside,
        Some(SpherePlace::InsideGuardBand) => OutcodeSphere::InsideGuardBand,
        Some(SpherePlace::NeedsClipping) => OutcodeSphere::NeedsClipping,
        None => OutcodeSphere::Invalid,
    }
}
