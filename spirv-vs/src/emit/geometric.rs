//! Products of vectors and matrices, and GLSL's geometric and matrix functions.

use lanes::{Builder, Value};
use smallvec::smallvec;
use spirv::{GlslStd450Op as Glsl, Op};

use super::Emitter;
use super::values::{Values, float_like, narrow};
use crate::error::{Result, require};
use crate::module::{Cell, Id, Instruction};

/// A matrix, or a vector as one column.
pub(super) struct Matrix {
    cell: Cell,
    values: Values,
    pub rows: usize,
    columns: usize,
}

impl Matrix {
    pub fn row(&self, row: usize) -> Values {
        self.values.iter().skip(row).step_by(self.rows).copied().collect()
    }

    fn column(&self, column: usize) -> &[Value] {
        &self.values[column * self.rows..][..self.rows]
    }

    /// The same cells, read as one row.
    fn into_row(self) -> Self {
        Self { rows: 1, columns: self.values.len(), ..self }
    }

    /// The determinant of the rows and columns whose bits are set. The builder merges minors that repeat.
    fn minor(&self, b: &mut Builder, rows: u32, columns: u32) -> Value {
        let column = self.column(columns.trailing_zeros() as usize);
        if rows.is_power_of_two() {
            return column[rows.trailing_zeros() as usize];
        }
        let mut sum = None;
        for (position, row) in (0..self.rows).filter(|row| rows >> row & 1 != 0).enumerate() {
            let rest = self.minor(b, rows & !(1 << row), columns & (columns - 1));
            let term = b.mul(column[row], rest);
            sum = Some(sum.map_or(term, |sum| if position % 2 == 0 { b.add(sum, term) } else { b.sub(sum, term) }));
        }
        sum.unwrap_or(column[0])
    }

    fn inverse(&self, b: &mut Builder) -> Values {
        let all = (1 << self.rows) - 1;
        let determinant = self.minor(b, all, all);
        let one = float_like(b, determinant, 1.0);
        let scale = b.div(one, determinant);
        let element = |index: usize| {
            let (column, row) = (index / self.rows, index % self.rows);
            let minor = self.minor(b, all & !(1 << column), all & !(1 << row));
            let cofactor = if (row + column) % 2 == 0 { minor } else { b.neg(minor) };
            b.mul(cofactor, scale)
        };
        (0..self.values.len()).map(element).collect()
    }
}

/// The fused dot product.
fn dot(b: &mut Builder, left: &[Value], right: &[Value]) -> Value {
    let first = b.mul(left[0], right[0]);
    left.iter().zip(right).skip(1).fold(first, |sum, (&x, &y)| b.fma(x, y, sum))
}

/// The dot product, with each step rounded to a `cell`.
fn unfused_dot(b: &mut Builder, cell: Cell, left: &[Value], right: &[Value]) -> Value {
    let first = b.mul(left[0], right[0]);
    left.iter().zip(right).skip(1).fold(first, |sum, (&x, &y)| {
        let product = b.mul(x, y);
        let (sum, product) = (narrow(b, cell, sum), narrow(b, cell, product));
        b.add(sum, product)
    })
}

fn length(b: &mut Builder, vector: &[Value]) -> Value {
    if let [scalar] = vector {
        return b.abs(*scalar);
    }
    let square = dot(b, vector, vector);
    b.sqrt(square)
}

fn refract(b: &mut Builder, incident: &[Value], normal: &[Value], eta: Value) -> Values {
    let (zero, one) = (float_like(b, eta, 0.0), float_like(b, eta, 1.0));
    let cosine = dot(b, normal, incident);
    let (cosine_squared, eta_squared) = (b.mul(cosine, cosine), b.mul(eta, eta));
    let sine_squared = b.sub(one, cosine_squared);
    let bent_sine_squared = b.mul(eta_squared, sine_squared);
    let bent_cosine_squared = b.sub(one, bent_sine_squared);
    let (reflects, bent_cosine) = (b.lt(bent_cosine_squared, zero), b.sqrt(bent_cosine_squared));
    let along_normal = b.fma(eta, cosine, bent_cosine);
    let component = |(&incident, &normal)| {
        let (kept, removed) = (b.mul(eta, incident), b.mul(along_normal, normal));
        let bent = b.sub(kept, removed);
        b.select(reflects, zero, bent)
    };
    incident.iter().zip(normal).map(component).collect()
}

impl Emitter<'_> {
    pub fn matrix(&mut self, id: Id) -> Result<Matrix> {
        let (ty, values) = self.flat(id)?;
        let cell = self.module.number(ty)?;
        require(cell.is_float(), "an operand has a wrong type")?;
        let columns = match self.module.ty(ty)?.shape {
            crate::module::Shape::Matrix { count, .. } => count as usize,
            _ => 1,
        };
        Ok(Matrix { cell, rows: values.len() / columns, columns, values })
    }

    pub fn product(&mut self, inst: Instruction<'_>) -> Result<()> {
        let (left, right) = (self.matrix(inst.word(2)?)?, self.matrix(inst.word(3)?)?);
        let (left, right) = match inst.op {
            Op::Dot | Op::VectorTimesMatrix => (left.into_row(), right),
            Op::OuterProduct => (left, right.into_row()),
            _ => (left, right),
        };
        require(left.cell == right.cell && left.columns == right.rows, "the factors do not fit each other")?;
        let fused = self.may_fuse(inst, left.cell)?;
        let element = |index: usize| {
            let (row, column) = (left.row(index % left.rows), right.column(index / left.rows));
            if fused { dot(self.b, &row, column) } else { unfused_dot(self.b, left.cell, &row, column) }
        };
        let values = (0..left.rows * right.columns).map(element).collect();
        self.computed(inst, values)
    }

    pub fn matrix_function(&mut self, function: Glsl, operand: Id) -> Result<Values> {
        let matrix = self.matrix(operand)?;
        require(matrix.rows == matrix.columns && matrix.rows > 1, "a square matrix is needed")?;
        let all = (1 << matrix.rows) - 1;
        Ok(if function == Glsl::Determinant {
            smallvec![matrix.minor(self.b, all, all)]
        } else {
            matrix.inverse(self.b)
        })
    }

    pub fn geometric_function(&mut self, function: Glsl, operands: &[Id]) -> Result<Values> {
        if matches!(function, Glsl::Length | Glsl::Normalize) {
            let (_, [vector]) = self.alike(operands, Cell::is_float)?;
            let length = length(self.b, &vector);
            if function == Glsl::Length {
                return Ok(smallvec![length]);
            }
            let one = float_like(self.b, length, 1.0);
            let scale = self.b.div(one, length);
            return Ok(vector.iter().map(|&x| self.b.mul(x, scale)).collect());
        }
        let (cell, [first, second]) = self.alike(operands, Cell::is_float)?;
        Ok(match function {
            Glsl::Distance => {
                let difference: Values = first.iter().zip(second).map(|(&x, y)| self.b.sub(x, y)).collect();
                smallvec![length(self.b, &difference)]
            }
            // Unfused, so that the product of a vector with itself is exactly zero.
            Glsl::Cross => {
                require(first.len() == 3, "three components are needed")?;
                let component = |(next, last): (usize, usize)| {
                    let (forward, backward) =
                        (self.b.mul(first[next], second[last]), self.b.mul(first[last], second[next]));
                    self.b.sub(forward, backward)
                };
                [(1, 2), (2, 0), (0, 1)].into_iter().map(component).collect()
            }
            Glsl::Reflect => {
                let (cosine, minus_two) = (dot(self.b, &second, &first), float_like(self.b, first[0], -2.0));
                let scale = self.b.mul(cosine, minus_two);
                first.iter().zip(second).map(|(&incident, normal)| self.b.fma(scale, normal, incident)).collect()
            }
            Glsl::FaceForward => {
                let (_, [normal, incident, reference]) = self.alike(operands, Cell::is_float)?;
                let (cosine, zero) = (dot(self.b, &reference, &incident), float_like(self.b, first[0], 0.0));
                let facing = self.b.lt(cosine, zero);
                let component = |x| {
                    let flipped = self.b.neg(x);
                    self.b.select(facing, x, flipped)
                };
                normal.into_iter().map(component).collect()
            }
            _ => {
                let (eta_cell, [eta]) = self.alike(&operands[2..], Cell::is_float)?;
                let eta = super::conversions::resize_float(self.b, eta[0], eta_cell, cell);
                refract(self.b, &first, &second, eta)
            }
        })
    }
}
