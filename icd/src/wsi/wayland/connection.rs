//! The application's connection to a compositor, and an event queue of our own on it.
//!
//! Only our queue is ever dispatched, so no handler of the application runs inside the driver.
#![allow(unsafe_code)]

use std::os::fd::BorrowedFd;
use std::time::Duration;

use ash::prelude::VkResult;
use ash::vk;
use rustix::event::{PollFd, PollFlags, Timespec, poll};

use super::ffi::{Client, RawProxy, RawQueue};
use crate::wsi::socket::has_hung_up;

/// A `wl_surface` and its display, both kept alive by the application.
#[derive(Clone, Copy)]
pub struct NativeSurface {
    pub(super) client: &'static Client,
    pub(super) display: RawProxy,
    pub(super) surface: RawProxy,
}

// SAFETY: libwayland-client locks the display in each call.
unsafe impl Send for NativeSurface {}
// SAFETY: as for `Send`.
unsafe impl Sync for NativeSurface {}

impl NativeSurface {
    /// # Safety
    /// The `wl_display *` and its `wl_surface *` outlive the result and all that is made from it.
    pub unsafe fn new(display: RawProxy, surface: RawProxy) -> Result<Self, &'static libloading::Error> {
        Ok(Self { client: Client::get()?, display, surface })
    }

    /// Fails if the connection is broken.
    pub fn check(&self) -> VkResult<()> {
        // SAFETY: the display is live.
        alive(unsafe { (self.client.wl_display_get_error)(self.display) } == 0 && !has_hung_up(self.socket()))
    }

    fn socket(&self) -> BorrowedFd<'_> {
        // SAFETY: the display is live, and keeps its socket open.
        unsafe { BorrowedFd::borrow_raw((self.client.wl_display_get_fd)(self.display)) }
    }
}

fn alive(is_alive: bool) -> VkResult<()> {
    if is_alive { Ok(()) } else { Err(vk::Result::ERROR_SURFACE_LOST_KHR) }
}

pub struct EventQueue {
    pub(super) native: NativeSurface,
    pub(super) raw: RawQueue,
}

impl EventQueue {
    pub fn new(native: NativeSurface) -> VkResult<Self> {
        // SAFETY: the display is live.
        let raw = unsafe { (native.client.wl_display_create_queue)(native.display) };
        if raw.is_null() { Err(vk::Result::ERROR_OUT_OF_HOST_MEMORY) } else { Ok(Self { native, raw }) }
    }

    /// Waits until the compositor has answered all requests so far.
    pub fn round_trip(&self) -> VkResult<()> {
        // SAFETY: the display and the queue are live.
        alive(unsafe { (self.native.client.wl_display_roundtrip_queue)(self.native.display, self.raw) } >= 0)
    }

    /// Sends what the socket will take now, and tells whether it is full. A broken connection shows when events are
    /// next read.
    pub fn flush(&self) -> bool {
        // SAFETY: the display is live.
        let sent = unsafe { (self.native.client.wl_display_flush)(self.native.display) };
        sent < 0 && std::io::Error::last_os_error().kind() == std::io::ErrorKind::WouldBlock
    }

    /// Handles our events, after waiting at most `timeout` for the compositor to send anything.
    pub fn dispatch(&self, timeout: Duration) -> VkResult<()> {
        let NativeSurface { client, display, .. } = self.native;
        // SAFETY: the display, its socket and the queue are live, and a prepared read is either made or cancelled.
        unsafe {
            // Preparing fails if another thread has already read events for us.
            if (client.wl_display_prepare_read_queue)(display, self.raw) == 0 {
                // The compositor cannot answer what has not been sent, so room to send it is news too.
                let wanted = if self.flush() { PollFlags::IN | PollFlags::OUT } else { PollFlags::IN };
                let mut sockets = [PollFd::from_borrowed_fd(self.native.socket(), wanted)];
                let is_polled = poll(&mut sockets, Timespec::try_from(timeout).ok().as_ref()).is_ok();
                if is_polled && !(sockets[0].revents() - PollFlags::OUT).is_empty() {
                    alive((client.wl_display_read_events)(display) >= 0)?;
                } else {
                    (client.wl_display_cancel_read)(display);
                }
            }
            alive((client.wl_display_dispatch_queue_pending)(display, self.raw) >= 0)
        }
    }
}

impl Drop for EventQueue {
    fn drop(&mut self) {
        self.flush();
        // SAFETY: the queue is ours, and its owner has destroyed the objects on it.
        unsafe { (self.native.client.wl_event_queue_destroy)(self.raw) }
    }
}
