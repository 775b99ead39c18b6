//! The objects of Wayland's core protocol that show a buffer in shared memory.
//!
//! Opcodes and argument lists are those of `wayland.xml`.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::ffi::{CStr, c_int, c_void};
use std::os::fd::{AsRawFd, OwnedFd};
use std::ptr;
use std::time::Duration;

use ash::prelude::VkResult;
use ash::vk;

use super::connection::{EventQueue, NativeSurface};
use super::ffi::{Argument, Client, Dispatcher, NEW_ID, RawProxy};
use crate::report::refuse;
use crate::wsi::library::Global;
use crate::wsi::window::PresentConfig;

const DISPLAY_GET_REGISTRY: u32 = 1;
const REGISTRY_BIND: u32 = 0;
const REGISTRY_EVENT_GLOBAL: u32 = 0;
const SHM_CREATE_POOL: u32 = 0;
const POOL_CREATE_BUFFER: u32 = 0;
const POOL_DESTROY: u32 = 1;
const BUFFER_DESTROY: u32 = 0;
const SURFACE_ATTACH: u32 = 1;
const SURFACE_DAMAGE: u32 = 2;
const SURFACE_FRAME: u32 = 3;
const SURFACE_COMMIT: u32 = 6;
const SURFACE_DAMAGE_BUFFER: u32 = 9;
const SURFACE_DAMAGE_BUFFER_SINCE_VERSION: u32 = 4;
const SHM_INTERFACE: &CStr = c"wl_shm";
/// Every compositor takes these two formats.
const FORMAT_ARGB8888: u32 = 0;
const FORMAT_XRGB8888: u32 = 1;
/// The objects that we create need nothing newer.
const FIRST_VERSION: u32 = 1;

/// How an object ends.
enum Ending {
    /// It is a stand-in for one of the application's objects, which sends new objects' events to our queue.
    Wrapper,
    /// The compositor is told with this request.
    Request(u32),
    Silent,
}

struct Proxy {
    client: &'static Client,
    raw: RawProxy,
    ending: Ending,
    /// The value that the object's last event of interest left. Boxed, because the library keeps its address.
    event: Box<Cell<Option<u32>>>,
}

impl Proxy {
    fn own(client: &'static Client, raw: RawProxy, ending: Ending) -> VkResult<Self> {
        if raw.is_null() {
            return Err(vk::Result::ERROR_SURFACE_LOST_KHR);
        }
        Ok(Self { client, raw, ending, event: Box::default() })
    }

    /// # Safety
    /// `original` is a live object of the queue's display, and it and the queue outlive the result.
    unsafe fn wrap(queue: &EventQueue, original: RawProxy) -> VkResult<Self> {
        let client = queue.native.client;
        // SAFETY: the caller's promise.
        unsafe {
            let wrapper = Self::own(client, (client.wl_proxy_create_wrapper)(original), Ending::Wrapper)?;
            (client.wl_proxy_set_queue)(wrapper.raw, queue.raw);
            Ok(wrapper)
        }
    }

    /// # Safety
    /// `arguments` are those of this object's request `opcode`.
    unsafe fn send(&self, opcode: u32, arguments: &mut [Argument]) {
        // SAFETY: the caller's promise.
        unsafe { (self.client.wl_proxy_marshal_array)(self.raw, opcode, arguments.as_mut_ptr()) }
    }

    /// # Safety
    /// `arguments` are those of this object's request `opcode`, which creates an `interface`.
    unsafe fn create(&self, opcode: u32, arguments: &mut [Argument], interface: Global, end: Ending) -> VkResult<Self> {
        let construct = self.client.wl_proxy_marshal_array_constructor_versioned;
        // SAFETY: the caller's promise.
        let raw = unsafe { construct(self.raw, opcode, arguments.as_mut_ptr(), interface, FIRST_VERSION) };
        Self::own(self.client, raw, end)
    }

    /// # Safety
    /// `dispatcher` understands this object's events.
    unsafe fn listen(self, dispatcher: Dispatcher) -> Self {
        let context = ptr::from_ref(&*self.event).cast();
        // SAFETY: the box outlives the proxy, and the library delivers no event to a destroyed proxy.
        unsafe { (self.client.wl_proxy_add_dispatcher)(self.raw, dispatcher, context, ptr::null_mut()) };
        self
    }
}

impl Drop for Proxy {
    fn drop(&mut self) {
        // SAFETY: the proxy is ours, and no destructor request has arguments.
        unsafe {
            match self.ending {
                Ending::Wrapper => return (self.client.wl_proxy_wrapper_destroy)(self.raw),
                Ending::Request(opcode) => self.send(opcode, &mut []),
                Ending::Silent => {}
            }
            (self.client.wl_proxy_destroy)(self.raw);
        }
    }
}

/// For a buffer's `release` and a callback's `done`, which are their objects' only events.
unsafe extern "C" fn note_event(
    event: *const c_void,
    _: RawProxy,
    opcode: u32,
    _: *const c_void,
    _: *const Argument,
) -> c_int {
    // SAFETY: `Proxy::listen` registered this cell, and only the thread that has the `Session` dispatches.
    unsafe { &*event.cast::<Cell<Option<u32>>>() }.set(Some(opcode));
    0
}

/// For the registry: notes the number by which the compositor offers `wl_shm`.
unsafe extern "C" fn note_shm(
    event: *const c_void,
    _: RawProxy,
    opcode: u32,
    _: *const c_void,
    arguments: *const Argument,
) -> c_int {
    // SAFETY: the cell is as in `note_event`, and `global` carries a number, an interface name and a version.
    unsafe {
        if opcode == REGISTRY_EVENT_GLOBAL && CStr::from_ptr((*arguments.add(1)).string) == SHM_INTERFACE {
            (*event.cast::<Cell<Option<u32>>>()).set(Some((*arguments).uint));
        }
    }
    0
}

/// The compositor's `wl_shm`. The compositor keeps it, and the registry that it came from, until the application
/// disconnects. So a surface binds it once, and not for each swapchain.
pub struct Shm {
    proxy: Proxy,
    queue: EventQueue,
}

// SAFETY: the library lets any thread use these objects, and nothing listens to their events.
unsafe impl Send for Shm {}

impl Shm {
    pub fn bind(native: NativeSurface) -> VkResult<Self> {
        let queue = EventQueue::new(native)?;
        Ok(Self { proxy: bind_shm(&queue)?, queue })
    }
}

/// The objects of one swapchain. The queue is declared last, because it must outlive the others.
pub struct Session {
    /// A buffer with no event is in the compositor's hands.
    buffers: Vec<Proxy>,
    frame_callback: Option<Proxy>,
    surface: Proxy,
    queue: EventQueue,
}

// SAFETY: the library lets any thread use these objects, and their cells change only in methods that take `&mut self`.
unsafe impl Send for Session {}

impl Session {
    /// Makes a buffer of each file.
    pub fn new(shm: &Shm, config: &PresentConfig, files: impl Iterator<Item = OwnedFd>) -> VkResult<Self> {
        let native = shm.queue.native;
        let queue = EventQueue::new(native)?;
        // SAFETY: `shm` outlives this call.
        let shm = unsafe { Proxy::wrap(&queue, shm.proxy.raw) }?;
        let buffers = files.map(|file| create_buffer(&shm, config, &file)).collect::<VkResult<_>>()?;
        // The library holds its copies of the descriptors until it has sent them, and fails if requests pile up.
        queue.round_trip()?;
        // SAFETY: `NativeSurface::new` was promised that the surface is live.
        let surface = unsafe { Proxy::wrap(&queue, native.surface) }?;
        Ok(Self { buffers, frame_callback: None, surface, queue })
    }

    pub fn dispatch(&mut self, timeout: Duration) -> VkResult<()> {
        self.queue.dispatch(timeout)
    }

    pub fn is_released(&self, buffer: usize) -> bool {
        self.buffers[buffer].event.get().is_some()
    }

    /// Whether the compositor has asked for the frame that follows the last paced commit.
    pub fn wants_frame(&self) -> bool {
        self.frame_callback.as_ref().is_none_or(|callback| callback.event.get().is_some())
    }

    /// Makes `buffer` the surface's contents. Empty `damage` means all of it.
    pub fn commit(&mut self, buffer: usize, damage: &[vk::Rect2D], paced: bool) -> VkResult<()> {
        let (surface, buffer) = (&self.surface, &self.buffers[buffer]);
        let integers = |values: [i32; 4]| values.map(|int| Argument { int });
        // SAFETY: each argument list is that of its request, and the surface's version has each request.
        unsafe {
            if paced {
                let callback = surface.client.wl_callback_interface;
                let callback = surface.create(SURFACE_FRAME, &mut [NEW_ID], callback, Ending::Silent)?;
                self.frame_callback = Some(callback.listen(note_event));
            }
            surface
                .send(SURFACE_ATTACH, &mut [Argument { object: buffer.raw }, Argument { int: 0 }, Argument { int: 0 }]);
            // The older request is in surface coordinates, and we do not know the application's scale.
            let version = (surface.client.wl_proxy_get_version)(surface.raw);
            if damage.is_empty() || version < SURFACE_DAMAGE_BUFFER_SINCE_VERSION {
                surface.send(SURFACE_DAMAGE, &mut integers([0, 0, i32::MAX, i32::MAX]));
            } else {
                for &vk::Rect2D { offset, extent } in damage {
                    let rectangle = [offset.x, offset.y, extent.width.cast_signed(), extent.height.cast_signed()];
                    surface.send(SURFACE_DAMAGE_BUFFER, &mut integers(rectangle));
                }
            }
            surface.send(SURFACE_COMMIT, &mut []);
        }
        buffer.event.set(None);
        self.queue.flush();
        Ok(())
    }
}

fn bind_shm(queue: &EventQueue) -> VkResult<Proxy> {
    let client = queue.native.client;
    // SAFETY: the display is live, each argument list is that of its request, and `note_shm` is for a registry.
    unsafe {
        let registry = Proxy::wrap(queue, queue.native.display)?
            .create(DISPLAY_GET_REGISTRY, &mut [NEW_ID], client.wl_registry_interface, Ending::Silent)?
            .listen(note_shm);
        queue.round_trip()?;
        let name = Argument { uint: registry.event.get().ok_or(vk::Result::ERROR_INITIALIZATION_FAILED)? };
        let mut arguments =
            [name, Argument { string: SHM_INTERFACE.as_ptr() }, Argument { uint: FIRST_VERSION }, NEW_ID];
        registry.create(REGISTRY_BIND, &mut arguments, client.wl_shm_interface, Ending::Silent)
    }
}

fn create_buffer(shm: &Proxy, config: &PresentConfig, file: &OwnedFd) -> VkResult<Proxy> {
    let client = shm.client;
    let int = |value: u64| value.try_into().map(|int| Argument { int }).or(Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY));
    let [width, height, pitch] = [config.extent.width, config.extent.height, config.row_pitch_bytes].map(u64::from);
    let format = match config.composite_alpha {
        vk::CompositeAlphaFlagsKHR::PRE_MULTIPLIED => FORMAT_ARGB8888,
        _ => FORMAT_XRGB8888,
    };
    let mut pool = [NEW_ID, Argument { int: file.as_raw_fd() }, int(pitch * height)?];
    let mut buffer = [NEW_ID, int(0)?, int(width)?, int(height)?, int(pitch)?, Argument { uint: format }];
    // If the library gets no descriptor for its copy, it ends the application's connection.
    drop(file.try_clone().map_err(|error| {
        refuse(vk::Result::ERROR_OUT_OF_HOST_MEMORY, format_args!("cannot share a swapchain's memory: {error}"))
    })?);
    // SAFETY: each argument list is that of its request, and the library duplicates the descriptor.
    let buffer = unsafe {
        shm.create(SHM_CREATE_POOL, &mut pool, client.wl_shm_pool_interface, Ending::Request(POOL_DESTROY))?
            .create(POOL_CREATE_BUFFER, &mut buffer, client.wl_buffer_interface, Ending::Request(BUFFER_DESTROY))?
            .listen(note_event)
    };
    // A new buffer is ours, as if it had been released.
    buffer.event.set(Some(0));
    Ok(buffer)
}
