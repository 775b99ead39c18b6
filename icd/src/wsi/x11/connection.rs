//! Safe requests on the application's connection to an X server.
//!
//! Every request is sent in its checked form, so that no error of ours reaches the application's event queue, where
//! Xlib's default handler would end the program.
#![allow(unsafe_code)]

use std::ffi::c_void;
use std::os::fd::{BorrowedFd, IntoRawFd, OwnedFd};
use std::ptr;

use ash::prelude::VkResult;
use ash::vk;
use rustix::net::{AddressFamily, getsockname};

use super::ffi::{Cookie, GeometryReply, RawConnection, ReadReply, Xcb, XcbShm, XlibXcb, free};
use crate::wsi::socket::has_hung_up;
use crate::wsi::window::PIXEL_BYTES;

/// The image format with whole pixels one after another.
const Z_PIXMAP: u8 = 2;
/// A PutImage request without its pixels, in the longer form of the BIG-REQUESTS extension.
const PUT_IMAGE_HEADER_BYTES: usize = 28;
/// The protocol counts lengths in these.
const LENGTH_UNIT_BYTES: usize = 4;
/// The first version of MIT-SHM that takes a file descriptor.
const SHM_WITH_FILES: (u16, u16) = (1, 2);
const LOST: vk::Result = vk::Result::ERROR_SURFACE_LOST_KHR;

/// A connection that the application keeps open.
#[derive(Clone, Copy)]
pub struct Connection {
    raw: RawConnection,
    xcb: &'static Xcb,
}

// SAFETY: xcb locks the connection in each call. With Xlib, Vulkan obliges the application to call `XInitThreads`.
unsafe impl Send for Connection {}
// SAFETY: as for `Send`.
unsafe impl Sync for Connection {}

/// Where pixels are put.
#[derive(Clone, Copy)]
pub struct Target {
    pub window: u32,
    pub graphics_context: u32,
    pub depth: u8,
}

/// Memory that the server has mapped. It stays so until [`Segment::detach`].
pub struct Segment {
    connection: Connection,
    shm: &'static XcbShm,
    id: u32,
}

impl Connection {
    /// # Safety
    /// `raw` is an `xcb_connection_t *` that outlives the result and all that is made from it.
    pub unsafe fn from_xcb(raw: RawConnection) -> Result<Self, &'static libloading::Error> {
        Ok(Self { raw, xcb: Xcb::get()? })
    }

    /// # Safety
    /// `display` is an Xlib `Display *` that outlives the result and all that is made from it.
    pub unsafe fn from_xlib(display: *mut c_void) -> Result<Self, &'static libloading::Error> {
        // SAFETY: the display is live, and its xcb connection lives as long.
        unsafe { Self::from_xcb((XlibXcb::get()?.XGetXCBConnection)(display)) }
    }

    /// Makes requests, unless the server is gone: Xlib would then try to send its own, and end the program. xcb writes
    /// to its socket in a way that raises `SIGPIPE` if the server goes meanwhile.
    pub fn while_alive<T>(&self, requests: impl FnOnce() -> VkResult<T>) -> VkResult<T> {
        if self.socket().is_none_or(has_hung_up) { Err(LOST) } else { host::signals::without_sigpipe(requests) }
    }

    /// `None` if the connection has failed.
    fn socket(&self) -> Option<BorrowedFd<'_>> {
        // SAFETY: the connection is live, and keeps its socket open; a failed one reports -1.
        unsafe {
            let socket = (self.xcb.xcb_get_file_descriptor)(self.raw);
            (socket >= 0 && (self.xcb.xcb_connection_has_error)(self.raw) == 0).then(|| BorrowedFd::borrow_raw(socket))
        }
    }

    /// What the server said about itself when the connection was made. Empty if the connection has failed.
    pub fn setup(&self) -> &[u8] {
        const HEADER_BYTES: usize = 8;
        const LENGTH_OFFSET: usize = 6;
        // SAFETY: the connection is live, and owns a header followed by as many units as the header states.
        unsafe {
            let setup = (self.xcb.xcb_get_setup)(self.raw);
            if setup.is_null() {
                return &[];
            }
            let units = setup.add(LENGTH_OFFSET).cast::<u16>().read_unaligned();
            std::slice::from_raw_parts(setup, HEADER_BYTES + usize::from(units) * LENGTH_UNIT_BYTES)
        }
    }

    /// Asks for a window's size and depth. When this returns, the server has finished all earlier requests.
    pub fn geometry(&self, window: u32) -> VkResult<GeometryReply> {
        // SAFETY: the connection is live, and the reader matches the request.
        unsafe { self.reply((self.xcb.xcb_get_geometry)(self.raw, window), self.xcb.xcb_get_geometry_reply) }
    }

    pub fn visual_of(&self, window: u32) -> VkResult<u32> {
        // SAFETY: the connection is live, and the reader matches the request.
        let attributes = unsafe {
            self.reply((self.xcb.xcb_get_window_attributes)(self.raw, window), self.xcb.xcb_get_window_attributes_reply)
        };
        Ok(attributes?.visual)
    }

    pub fn create_graphics_context(&self, window: u32) -> VkResult<u32> {
        let id = self.new_id().ok_or(vk::Result::ERROR_INITIALIZATION_FAILED)?;
        // SAFETY: the connection is live, and an empty mask reads no values.
        let cookie = unsafe { (self.xcb.xcb_create_gc_checked)(self.raw, id, window, 0, ptr::null()) };
        if self.succeeded(cookie) { Ok(id) } else { Err(LOST) }
    }

    pub fn free_graphics_context(&self, id: u32) {
        // SAFETY: the connection is live.
        self.ignore_outcome(unsafe { (self.xcb.xcb_free_gc_checked)(self.raw, id) });
        self.flush();
    }

    /// The most pixel data that one call of [`Connection::put_rows`] may carry.
    pub fn max_put_bytes(&self) -> usize {
        // SAFETY: the connection is live.
        let units = unsafe { (self.xcb.xcb_get_maximum_request_length)(self.raw) };
        (units as usize * LENGTH_UNIT_BYTES).saturating_sub(PUT_IMAGE_HEADER_BYTES)
    }

    /// Sends tightly packed rows of `width` pixels over the connection, to be shown from row `top` down.
    pub fn put_rows(&self, target: Target, top: i16, width: u16, pixels: &[u8]) {
        let Target { window, graphics_context, depth } = target;
        let height = (pixels.len() / (usize::from(width) * PIXEL_BYTES as usize)) as u16;
        let (len, data) = (pixels.len() as u32, pixels.as_ptr());
        let put = self.xcb.xcb_put_image_checked;
        // SAFETY: the connection is live, and xcb has finished with the `len` bytes at `data` when it returns.
        self.ignore_outcome(unsafe {
            put(self.raw, Z_PIXMAP, window, graphics_context, width, height, 0, top, 0, depth, len, data)
        });
    }

    /// Has the server map `file`. `None` if it cannot, for example because it is on another machine.
    pub fn share(&self, file: OwnedFd) -> Option<Segment> {
        const READ_ONLY: u8 = 1;
        let shm = XcbShm::get().ok().filter(|shm| self.is_local() && self.takes_files(shm))?;
        let id = self.new_id()?;
        // SAFETY: the connection is live. xcb takes over the descriptor, and closes it.
        let cookie = unsafe { (shm.xcb_shm_attach_fd_checked)(self.raw, id, file.into_raw_fd(), READ_ONLY) };
        self.succeeded(cookie).then_some(Segment { connection: *self, shm, id })
    }

    fn is_local(&self) -> bool {
        matches!(self.socket().map(getsockname), Some(Ok(address)) if address.address_family() == AddressFamily::UNIX)
    }

    fn takes_files(&self, shm: &XcbShm) -> bool {
        // SAFETY: the connection is live and owns the extension data, and the reader matches the request.
        unsafe {
            // xcb closes the connection on any request of an absent extension, even the one for its version.
            let extension = (self.xcb.xcb_get_extension_data)(self.raw, shm.xcb_shm_id).as_ref();
            extension.is_some_and(|extension| extension.present != 0)
                && self
                    .reply((shm.xcb_shm_query_version)(self.raw), shm.xcb_shm_query_version_reply)
                    .is_ok_and(|version| (version.major, version.minor) >= SHM_WITH_FILES)
        }
    }

    /// `None` if there are none left.
    fn new_id(&self) -> Option<u32> {
        // SAFETY: the connection is live.
        Some(unsafe { (self.xcb.xcb_generate_id)(self.raw) }).filter(|&id| id != u32::MAX)
    }

    fn flush(&self) {
        // SAFETY: the connection is live.
        unsafe { (self.xcb.xcb_flush)(self.raw) };
    }

    /// # Safety
    /// `read` is the reply function for the request that gave `cookie`.
    unsafe fn reply<T: Copy>(&self, cookie: Cookie, read: ReadReply<T>) -> VkResult<T> {
        let mut error = ptr::null_mut();
        // SAFETY: the reply and the error are each null, or ours to read and free.
        unsafe {
            let reply = read(self.raw, cookie, &mut error);
            let copy = reply.as_ref().copied();
            free(reply.cast());
            free(error);
            copy.ok_or(LOST)
        }
    }

    /// A connection that has failed gives no error for a request either.
    fn succeeded(&self, cookie: Cookie) -> bool {
        // SAFETY: the connection is live, and the error is null or ours to free.
        unsafe {
            let error = (self.xcb.xcb_request_check)(self.raw, cookie);
            free(error);
            error.is_null() && self.socket().is_some()
        }
    }

    fn ignore_outcome(&self, cookie: Cookie) {
        // SAFETY: the connection is live.
        unsafe { (self.xcb.xcb_discard_reply)(self.raw, cookie.sequence) }
    }
}

impl Segment {
    /// Has the server copy the image in this segment to the window. It reads the memory after this returns.
    pub fn put(&self, target: Target, row_pitch_pixels: u16, width: u16, height: u16) {
        const NO_EVENT: u8 = 0;
        let Target { window, graphics_context: gc, depth } = target;
        let (raw, put, pitch) = (self.connection.raw, self.shm.xcb_shm_put_image_checked, row_pitch_pixels);
        // SAFETY: the connection is live; the server checks the rest.
        self.connection.ignore_outcome(unsafe {
            put(raw, window, gc, pitch, height, 0, 0, width, height, 0, 0, depth, Z_PIXMAP, NO_EVENT, self.id, 0)
        });
    }

    /// Has the server unmap the memory, once the connection is flushed.
    pub fn detach(&self) {
        // SAFETY: the connection is live.
        self.connection.ignore_outcome(unsafe { (self.shm.xcb_shm_detach_checked)(self.connection.raw, self.id) });
    }
}
