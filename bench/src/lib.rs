//! The bench's scenes, and the timing of one scene on one device.
//!
//! Scenes are written as an ordinary Vulkan 1.0 application would write them, and know nothing of the driver.

mod measure;
mod picture;
mod scenes;
mod stage;

pub use measure::{FrameCount, Measurement, measure};
pub use picture::{Difference, Picture};
pub use scenes::{SCENES, Scene};
pub use stage::Workload;
