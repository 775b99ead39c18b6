//! The compute scene.

use client::*;
use libm::sinf;

use crate::Picture;
use crate::stage::{Frame, Stage};

/// The workgroup's side in `shaders/matrix.comp`.
const TILE: u32 = 16;

/// Multiplies two matrices of waves, whose product is a pattern of waves from -1 to 1.
pub fn product(stage: &Stage) -> Result<Frame> {
    let size = stage.side(512).next_multiple_of(TILE);
    let matrix = |element: &dyn Fn(f32, f32) -> f32| {
        let fraction = |index| index as f32 / size as f32;
        let elements: Vec<_> = (0..size * size).map(|at| element(fraction(at / size), fraction(at % size))).collect();
        stage.gpu.buffer(vk::BufferUsageFlags::STORAGE_BUFFER, &elements)
    };
    let left = matrix(&|row, column| sinf(40.0 * column + 25.0 * row * row) * 2.0 / size as f32)?;
    let right = matrix(&|row, column| sinf(40.0 * row + 6.0 * sinf(9.0 * column)))?;
    let product = matrix(&|_, _| 0.0)?;
    let set = stage.gpu.descriptor_set(&[&left, &right, &product].map(Binding::Storage))?;
    let pipeline = stage.compute_pipeline(&Shader::compute(glsl!("matrix.comp"))?, &set)?;
    let groups = size / TILE;
    Ok(Frame {
        record: Box::new(move |stage| {
            stage.gpu.record(|cmd| {
                _ = cmd.bind_pipeline(&pipeline).bind_set(0, &set).push(&size).dispatch(groups, groups, 1)
            })
        }),
        read: Box::new(move || {
            let greys = product.read::<f32>().into_iter().map(|value| (128.0 + 120.0 * value) as u8);
            Ok(Picture { width: size, height: size, pixels: greys.map(|grey| [grey, grey, grey, 255]).collect() })
        }),
    })
}
