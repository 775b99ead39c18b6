//! The bench's scenes, and the timing of one scene on one device.
//!
//! Scenes are written as an ordinary Vulkan 1.0 application would write them, and know nothing of the driver.

mod measure;
mod picture;
mod process;
mod scenes;
mod stage;
mod startup;

pub use measure::{FrameCount, Measurement, measure, measure_while};
pub use picture::{Difference, Picture};
pub use process::IDLE_TIME;
pub use scenes::{SCENES, Scene};
pub use stage::Workload;
pub use startup::measure_startup;
