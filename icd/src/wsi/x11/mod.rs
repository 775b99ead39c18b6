//! Windows of an X server, for both xcb and Xlib.
//!
//! With MIT-SHM the server reads the swapchain's own memory. Otherwise the pixels travel over the connection.

mod connection;
mod ffi;
mod visual;

use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk;

pub use self::connection::Connection;
use self::connection::{Segment, Target};
use super::shared_memory::SharedMemory;
use super::window::{
    BGRA_FORMATS, Buffer, Description, Fit, PIXEL_BYTES, PresentConfig, Presenter, UNPACED_MODES, Window,
};
use crate::report::refuse;

const DEPTH_WITH_ALPHA: u8 = 32;
/// Bounds the copy made for one request, and how long that request keeps the application off its connection.
const MAX_PIECE_BYTES: usize = 256 << 10;

/// Whether the driver can present to windows that have this visual.
pub fn supports_visual(connection: Connection, visual_id: u32) -> bool {
    visual::is_bgra(connection.setup(), visual_id)
}

pub struct X11Window {
    pub connection: Connection,
    pub id: u32,
}

impl Window for X11Window {
    fn describe(&self) -> VkResult<Description> {
        self.connection.while_alive(|| self.ask_server())
    }

    fn attach(&self, config: &PresentConfig, buffers: Vec<Buffer>) -> VkResult<Arc<dyn Presenter>> {
        self.connection.while_alive(|| self.new_presenter(config, buffers))
    }
}

impl X11Window {
    fn ask_server(&self) -> VkResult<Description> {
        let supported = supports_visual(self.connection, self.connection.visual_of(self.id)?);
        let geometry = self.connection.geometry(self.id)?;
        let alpha = match geometry.depth {
            DEPTH_WITH_ALPHA => vk::CompositeAlphaFlagsKHR::PRE_MULTIPLIED,
            _ => vk::CompositeAlphaFlagsKHR::OPAQUE,
        };
        Ok(Description {
            extent: Some(vk::Extent2D { width: geometry.width.into(), height: geometry.height.into() }),
            formats: if supported { BGRA_FORMATS } else { &[] },
            present_modes: UNPACED_MODES,
            composite_alpha: alpha | vk::CompositeAlphaFlagsKHR::INHERIT,
        })
    }

    fn new_presenter(&self, config: &PresentConfig, buffers: Vec<Buffer>) -> VkResult<Arc<dyn Presenter>> {
        let connection = self.connection;
        // Coordinates in the protocol are signed 16-bit numbers.
        let coordinate = |pixels: u32| {
            i16::try_from(pixels).map(i16::cast_unsigned).map_err(|_| vk::Result::ERROR_INITIALIZATION_FAILED)
        };
        let (width, height) = (coordinate(config.extent.width)?, coordinate(config.extent.height)?);
        let row_pitch_pixels = coordinate(config.row_pitch_bytes / PIXEL_BYTES)?;
        let depth = connection.geometry(self.id)?.depth;
        // xcb closes the connection on a request that is too long, and a server need not take more than 16 KiB.
        if usize::from(width) * PIXEL_BYTES as usize > connection.max_put_bytes() {
            return Err(refuse(vk::Result::ERROR_INITIALIZATION_FAILED, "the X server takes no rows of this width"));
        }
        let target = Target { window: self.id, graphics_context: connection.create_graphics_context(self.id)?, depth };
        let source = |Buffer { memory, file }| connection.share(file).map_or(Source::Private(memory), Source::Shared);
        let sources = buffers.into_iter().map(source).collect();
        Ok(Arc::new(X11Presenter { connection, target, width, height, row_pitch_pixels, sources }))
    }
}

/// Where the server gets an image's pixels from.
enum Source {
    Shared(Segment),
    Private(Arc<SharedMemory>),
}

struct X11Presenter {
    connection: Connection,
    target: Target,
    width: u16,
    height: u16,
    row_pitch_pixels: u16,
    sources: Vec<Source>,
}

impl X11Presenter {
    fn put_in_pieces(&self, memory: &SharedMemory) {
        let row_bytes = usize::from(self.width) * PIXEL_BYTES as usize;
        let row_pitch_bytes = usize::from(self.row_pitch_pixels) * PIXEL_BYTES as usize;
        let rows_per_piece = (self.connection.max_put_bytes().min(MAX_PIECE_BYTES) / row_bytes).max(1);
        let mut piece = Vec::with_capacity(rows_per_piece * row_bytes);
        for top in (0..self.height).step_by(rows_per_piece) {
            piece.clear();
            for row in (top..self.height).take(rows_per_piece) {
                memory.read_into(usize::from(row) * row_pitch_bytes, row_bytes, &mut piece);
            }
            self.connection.put_rows(self.target, top.cast_signed(), self.width, &piece);
        }
    }
}

impl Presenter for X11Presenter {
    /// Damage is ignored: the server forgets the covered parts of a window, and only the application hears when they
    /// are uncovered.
    fn present(&self, image: usize, _damage: &[vk::Rect2D]) -> VkResult<Fit> {
        let window = self.connection.while_alive(|| {
            match &self.sources[image] {
                Source::Shared(segment) => segment.put(self.target, self.row_pitch_pixels, self.width, self.height),
                Source::Private(memory) => self.put_in_pieces(memory),
            }
            // This one reply shows that the image has been read, that the window is alive, and what size it has.
            self.connection.geometry(self.target.window)
        })?;
        Ok(if (window.width, window.height) == (self.width, self.height) { Fit::Exact } else { Fit::Resized })
    }
}

impl Drop for X11Presenter {
    fn drop(&mut self) {
        // A server that is gone has nothing to free.
        let _ = self.connection.while_alive(|| {
            for source in &self.sources {
                if let Source::Shared(segment) = source {
                    segment.detach();
                }
            }
            self.connection.free_graphics_context(self.target.graphics_context);
            Ok(())
        });
    }
}
