//! Shorthand for IR operations with a constant operand.

use lanes::{Builder, Type, Value};

pub(crate) trait Ops {
    fn scale(&mut self, x: Value, factor: f32) -> Value;
    /// `x * factor + addend`, fused.
    fn scale_add(&mut self, x: Value, factor: f32, addend: f32) -> Value;
    /// A NaN gives `low`.
    fn clamp_f32(&mut self, x: Value, low: f32, high: f32) -> Value;
    /// Floats or signed integers. A NaN gives `low`.
    fn clamp(&mut self, x: Value, low: Value, high: Value) -> Value;
    /// From zero to `high`.
    fn clamp_index(&mut self, x: Value, high: Value) -> Value;
    fn eq_imm(&mut self, x: Value, constant: i32) -> Value;
    fn ne_imm(&mut self, x: Value, constant: i32) -> Value;
    /// The same 32 bits as `I32` or `F32`.
    fn cast(&mut self, x: Value, ty: Type) -> Value;
}

impl Ops for Builder {
    fn scale(&mut self, x: Value, factor: f32) -> Value {
        let factor = self.f32(factor);
        self.mul(x, factor)
    }

    fn scale_add(&mut self, x: Value, factor: f32, addend: f32) -> Value {
        let (factor, addend) = (self.f32(factor), self.f32(addend));
        self.fma(x, factor, addend)
    }

    fn clamp_f32(&mut self, x: Value, low: f32, high: f32) -> Value {
        let (low, high) = (self.f32(low), self.f32(high));
        self.clamp(x, low, high)
    }

    fn clamp(&mut self, x: Value, low: Value, high: Value) -> Value {
        let raised = self.max(x, low);
        self.min(raised, high)
    }

    fn clamp_index(&mut self, x: Value, high: Value) -> Value {
        let zero = self.i32(0);
        self.clamp(x, zero, high)
    }

    fn eq_imm(&mut self, x: Value, constant: i32) -> Value {
        let constant = self.i32(constant);
        self.eq(x, constant)
    }

    fn ne_imm(&mut self, x: Value, constant: i32) -> Value {
        let constant = self.i32(constant);
        self.ne(x, constant)
    }

    fn cast(&mut self, x: Value, ty: Type) -> Value {
        if ty == Type::F32 { self.as_float(x) } else { self.as_int(x) }
    }
}
