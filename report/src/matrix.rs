//! Telling a transform from other constants, and which way round it is meant to be read.

use serde::{Deserialize, Serialize};

use crate::Number;

/// Rows of a matrix that multiplies a column on its right.
pub type Rows = [[f64; 4]; 4];

/// Sixteen floats among a shader's constants.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Matrix {
    /// The set and binding of their buffer. Absent for push constants.
    pub binding: Option<[u32; 2]>,
    pub offset_bytes: u32,
    /// As they lie in memory.
    pub values: [Number; 16],
}

impl Matrix {
    /// The matrix as it is meant to be used, if exactly one of its two readings is a transform.
    pub fn as_meant(&self) -> Option<Rows> {
        let rows: Rows =
            std::array::from_fn(|row| std::array::from_fn(|column| self.values[4 * row + column].0.into()));
        match [rows, transpose(rows)].map(|reading| is_transform(reading).then_some(reading)) {
            [Some(meant), None] | [None, Some(meant)] => Some(meant),
            _ => None,
        }
    }
}

pub fn transpose(rows: Rows) -> Rows {
    std::array::from_fn(|row| rows.map(|other| other[row]))
}

/// Whether z = `slope` * w + `offset` is what some perspective projection gives.
///
/// The slope is far / (far - near) in Vulkan and (far + near) / (far - near) in OpenGL, so it is at most 3 unless the
/// far plane is less than twice as far as the near one. Reversed depth has -near / (far - near).
pub fn is_perspective_depth(slope: f64, offset: f64) -> bool {
    ((0.99..=3.01).contains(&slope) && offset <= 1e-4) || ((-0.12..=1e-4).contains(&slope) && offset > 0.0)
}

/// Whether it is invertible, and affine or a perspective projection after something affine.
fn is_transform(rows: Rows) -> bool {
    let [.., z, w] = rows;
    let dot = |one: [f64; 4], other: [f64; 4]| (0..3).map(|axis| one[axis] * other[axis]).sum::<f64>();
    let is_perspective = || {
        let slope = dot(z, w) / dot(w, w);
        let rest = std::array::from_fn(|axis| z[axis] - slope * w[axis]);
        dot(rest, rest) < 1e-8 * dot(w, w) && is_perspective_depth(slope, rest[3])
    };
    rows.as_flattened().iter().all(|value| value.is_finite())
        && (w == [0.0, 0.0, 0.0, 1.0] || is_perspective())
        && solve(rows, [0.0; 4]).is_some()
}

/// The vector that `rows` takes to `result`, unless the matrix is singular.
pub fn solve(mut rows: Rows, mut result: [f64; 4]) -> Option<[f64; 4]> {
    for column in 0..4 {
        let pivot = (column..4).max_by(|&a, &b| rows[a][column].abs().total_cmp(&rows[b][column].abs()))?;
        rows.swap(column, pivot);
        result.swap(column, pivot);
        let leader = rows[column];
        if leader[column].abs() < 1e-12 {
            return None;
        }
        for row in (0..4).filter(|&row| row != column) {
            let factor = rows[row][column] / leader[column];
            rows[row] = std::array::from_fn(|index| rows[row][index] - factor * leader[index]);
            result[row] -= factor * result[column];
        }
    }
    Some(std::array::from_fn(|index| result[index] / rows[index][index]))
}

#[cfg(test)]
mod tests {
    use super::*;

    const MOVE: Rows = [[2.0, 0.0, 0.0, 5.0], [0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 1.0, -3.0], [0.0, 0.0, 0.0, 1.0]];
    const CAMERA: Rows = [[2.0, 0.0, 0.0, 0.0], [0.0, 2.0, 0.0, 0.0], [0.0, 0.0, -1.25, 2.5], [0.0, 0.0, -1.0, 3.0]];

    fn stored(rows: Rows) -> Matrix {
        Matrix { values: std::array::from_fn(|index| Number(rows[index / 4][index % 4] as f32)), ..Matrix::default() }
    }

    #[test]
    fn a_transform_is_known_in_either_order() {
        for rows in [MOVE, CAMERA] {
            assert_eq!([rows, transpose(rows)].map(|order| stored(order).as_meant()), [Some(rows); 2]);
        }
    }

    #[test]
    fn other_constants_are_not_transforms() {
        let identity = std::array::from_fn(|row| std::array::from_fn(|column| f64::from(row == column)));
        for rows in [identity, [[0.0; 4]; 4], [[0.2, 0.4, 0.6, 1.0]; 4], [[f64::NAN; 4]; 4]] {
            assert_eq!(stored(rows).as_meant(), None);
        }
    }

    #[test]
    fn solving_undoes_a_matrix() {
        assert_eq!(solve(MOVE, [7.0, 2.0, 0.0, 1.0]), Some([1.0, 2.0, 3.0, 1.0]));
    }
}
