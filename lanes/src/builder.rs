//! Writing programs: every operation of the IR, with its exact meaning.
#![allow(unused_variables)]

use crate::ir::{Address, Atomic, Label, Program, Size, Type, Value, Var};
use crate::routine::HostFunction;

/// Builds a [`Program`], folding constants and repeated expressions as it goes.
///
/// Control flow is written as one lane sees it. The compiler finds which values are uniform, turns uniform
/// conditions into branches and the rest into masks, and skips code in which no lane is active. Arithmetic is
/// computed for inactive lanes too, and never traps. Floats are IEEE 754, rounded to nearest even, with denormals
/// kept; no pass changes a result's bits, those of a NaN included.
pub struct Builder {
    width: u32,
}

macro_rules! operations {
    ($($(#[$doc:meta])* $name:ident($($operand:ident),*);)*) => {
        impl Builder {
            $($(#[$doc])* pub fn $name(&mut self, $($operand: Value),*) -> Value { todo!() })*
        }
    };
}

// Unless a comment says otherwise, the operands share one type, of 32 or 64 bits, and the result has it too.
operations! {
    /// Wrapping for integers, as are `sub`, `mul` and `neg`. These, and `abs`, take floats as well.
    add(a, b); sub(a, b); mul(a, b); neg(a); abs(a);
    /// Floats only. `fma` is `a * b + c` with one rounding.
    div(a, b); sqrt(a); fma(a, b, c); floor(a); ceil(a); trunc(a); round_even(a);
    /// Floats: `if a < b { a } else { b }`, so a NaN on either side gives `b`. Integers: signed.
    min(a, b);
    /// Floats: `if a > b { a } else { b }`, so a NaN on either side gives `b`. Integers: signed.
    max(a, b);
    umin(a, b); umax(a, b);
    /// Division by zero gives all ones and leaves the dividend as the remainder; `MIN / -1` wraps.
    sdiv(a, b); udiv(a, b); srem(a, b); urem(a, b);
    /// The upper half of the double-width product.
    smul_high(a, b); umul_high(a, b);
    /// Bitwise on integers and floats, logical on `Bool`. `and_not` is `a & !b`.
    and(a, b); or(a, b); xor(a, b); and_not(a, b); not(a);
    /// The count is an `I32`, taken as unsigned. One of the width or more shifts everything out.
    shl(a, count); shr(a, count); sar(a, count);
    /// Comparisons give `Bool`. Integers are signed. With a NaN all are false but `ne`. `eq` and `ne` take `Bool` too.
    eq(a, b); ne(a, b); lt(a, b); le(a, b); gt(a, b); ge(a, b);
    ult(a, b); ule(a, b); ugt(a, b); uge(a, b);
    /// `a` and `b` have any one type.
    select(condition, a, b);
    /// The same bits as an integer, or as a float, of the same size. Free, and the identity if it already is one.
    as_int(a); as_float(a);
    /// `I32` to `I64`.
    zero_extend(a); sign_extend(a);
    /// The halves of an `I64`, and the `I64` made of two.
    low_half(a); high_half(a); join_halves(low, high);
    /// `F32` to `F64`, and back with rounding.
    widen_float(a); narrow_float(a);
    /// Signed `I32` to `F32`.
    to_f32(a);
    /// `F32` or `F64` to signed `I32`, toward zero. NaN and values out of range give `i32::MIN`.
    to_i32(a);
    /// As `to_i32`, from `F32`, rounding to nearest even.
    round_to_i32(a);
    /// Signed `I32` to `F64`.
    to_f64(a);
    /// The IEEE half in the low 16 bits of an `I32` to `F32`; and `F32` to a zero-extended half, to nearest even.
    from_half(a); to_half(a);
    /// On an `I32` seen as two 16-bit halves, wrapping. `mul_high16` is unsigned, and `mul_round16` is the signed
    /// `(a * b + 0x4000) >> 15`. `dot16` is the `I32` sum of the two signed products.
    add16(a, b); sub16(a, b); mul16(a, b); mul_high16(a, b); mul_round16(a, b); dot16(a, b);
    /// On an `I32` seen as four unsigned bytes.
    add_saturate8(a, b);
    /// `I32`: 0 to `width - 1`.
    lane_index();
    /// `Bool`: true in the lanes that are active here. Keep it in a value to use it under other control flow.
    active();
    /// `Bool`, uniform: whether any active lane of the whole vector is true. That depends on the width, so it may
    /// only choose between ways to the same result.
    any(condition);
    /// Uniform: the value in the first active lane of the whole vector, with the same caution as `any`.
    first(a);
    /// `I32`: bit `n` tells whether lane `n` of this lane's subgroup is active and true.
    ballot(condition);
    /// The value, of any type, in lane `index & 7` of this lane's subgroup, active or not.
    shuffle(a, index);
    /// `I64`, uniform: bit `n` tells whether lane `n` of the whole vector is active and true.
    mask_to_bits(condition);
    /// `Bool`: bit `lane_index` of a uniform `I32` (zero-extended) or `I64`.
    bits_to_mask(bits);
}

impl Builder {
    /// Starts a program for executors of `width` lanes. All lanes are active at its start.
    pub fn new(width: u32) -> Self {
        Self { width }
    }

    pub fn width(&self) -> u32 {
        self.width
    }

    pub fn finish(self) -> Program {
        todo!()
    }

    /// How many instructions there are so far, for callers that limit a program's size.
    pub fn instruction_count(&self) -> usize {
        todo!()
    }

    pub fn type_of(&self, value: Value) -> Type {
        todo!()
    }

    /// The bits of a value that has folded to a constant.
    pub fn as_constant(&self, value: Value) -> Option<u64> {
        todo!()
    }

    pub fn constant(&mut self, ty: Type, bits: u64) -> Value {
        todo!()
    }

    pub fn bool(&mut self, value: bool) -> Value {
        self.constant(Type::Bool, value.into())
    }

    pub fn i32(&mut self, value: i32) -> Value {
        self.u32(value as u32)
    }

    pub fn u32(&mut self, value: u32) -> Value {
        self.constant(Type::I32, value.into())
    }

    pub fn u64(&mut self, value: u64) -> Value {
        self.constant(Type::I64, value)
    }

    pub fn f32(&mut self, value: f32) -> Value {
        self.constant(Type::F32, value.to_bits().into())
    }

    pub fn f64(&mut self, value: f64) -> Value {
        self.constant(Type::F64, value.to_bits())
    }

    /// `a + constant`, for an integer of either size. The other `_imm` forms are alike.
    pub fn add_imm(&mut self, a: Value, constant: i64) -> Value {
        todo!()
    }

    pub fn mul_imm(&mut self, a: Value, constant: i64) -> Value {
        todo!()
    }

    pub fn and_imm(&mut self, a: Value, constant: u64) -> Value {
        todo!()
    }

    pub fn shl_imm(&mut self, a: Value, count: u32) -> Value {
        todo!()
    }

    pub fn shr_imm(&mut self, a: Value, count: u32) -> Value {
        todo!()
    }

    pub fn sar_imm(&mut self, a: Value, count: u32) -> Value {
        todo!()
    }

    /// An `I32` whose byte `n` is byte `pattern[n]` of `a`, or zero for `None`.
    pub fn shuffle_bytes(&mut self, a: Value, pattern: [Option<u8>; 4]) -> Value {
        todo!()
    }

    /// Lane `n` of each quad (four lanes) gets the value, of any type, in lane `pattern[n]` of that quad.
    pub fn quad_swizzle(&mut self, a: Value, pattern: [u8; 4]) -> Value {
        todo!()
    }

    /// The uniform `I64` that the caller passed at `index`, below [`Routine::MAX_PARAMS`](crate::Routine::MAX_PARAMS).
    pub fn param(&mut self, index: usize) -> Value {
        todo!()
    }

    /// The uniform address of `size_bytes` of [`Private`](crate::Memory::Private) memory in the frame, for the whole
    /// vector, aligned to 64. It lasts across suspensions, may be used anywhere, and holds stale bytes at first.
    pub fn scratch(&mut self, size_bytes: u32) -> Value {
        todo!()
    }

    pub fn var(&mut self, ty: Type) -> Var {
        todo!()
    }

    /// A new variable, set to `value`.
    pub fn var_from(&mut self, value: Value) -> Var {
        let var = self.var(self.type_of(value));
        self.set(var, value);
        var
    }

    pub fn get(&mut self, var: Var) -> Value {
        todo!()
    }

    /// Sets the variable in the active lanes.
    pub fn set(&mut self, var: Var, value: Value) {
        todo!()
    }

    /// Opens a block. A branch to its label goes to its end.
    pub fn begin_block(&mut self) -> Label {
        todo!()
    }

    /// Opens a loop. Lanes that reach its end start again, together; a branch to its label *leaves* it. For
    /// `continue`, branch to a block inside it. Each turn polls [`Options::cancel`](crate::Options::cancel).
    pub fn begin_loop(&mut self) -> Label {
        todo!()
    }

    pub fn begin_if(&mut self, condition: Value) {
        todo!()
    }

    pub fn begin_else(&mut self) {
        todo!()
    }

    /// Closes the innermost block, loop or `if`. The lanes that entered it, and did not branch further out, go on
    /// together.
    pub fn end(&mut self) {
        todo!()
    }

    /// The active lanes leave the construct. Code after this, up to the next `end` or `begin_else`, is dropped.
    pub fn branch(&mut self, label: Label) {
        todo!()
    }

    pub fn branch_if(&mut self, condition: Value, label: Label) {
        todo!()
    }

    /// Returns [`Status::Suspended`](crate::Status::Suspended) with all state kept in the frame, if any lane is active.
    pub fn suspend(&mut self) {
        todo!()
    }

    /// Loads any type but `Bool`.
    pub fn load(&mut self, ty: Type, address: Address) -> Value {
        todo!()
    }

    pub fn load_narrow(&mut self, size: Size, address: Address) -> Value {
        todo!()
    }

    /// Where active lanes store to one address, the last lane wins.
    pub fn store(&mut self, address: Address, value: Value) {
        todo!()
    }

    pub fn store_narrow(&mut self, size: Size, address: Address, value: Value) {
        todo!()
    }

    /// Each lane loads `count` (1 to 4) consecutive 32-bit words, as `I32`; the rest of the result is zero. With
    /// varying addresses this is row loads and a transpose, much cheaper than `count` gathers.
    pub fn load_words(&mut self, address: Address, count: usize) -> [Value; 4] {
        todo!()
    }

    /// Each lane stores up to four 32-bit values side by side: the reverse of `load_words`.
    pub fn store_words(&mut self, address: Address, values: &[Value]) {
        todo!()
    }

    /// Each quad loads the 16 bytes at the address of its first lane, one `I32` for each lane. The memory is
    /// `Constant` or `Private`, the base is uniform, and there is no guard or lane stride.
    pub fn load_quads(&mut self, address: Address) -> Value {
        todo!()
    }

    /// The reverse of `load_quads`, for active lanes, in `Private` memory. Quads go in order, and may share an
    /// address: an inactive lane never undoes what an earlier quad stored.
    pub fn store_quads(&mut self, address: Address, value: Value) {
        todo!()
    }

    /// The memory is `Shared`, and the address is aligned.
    pub fn atomic(&mut self, operation: Atomic, address: Address, value: Value) -> Value {
        todo!()
    }

    /// Orders this thread's earlier stores before its later loads.
    pub fn fence(&mut self) {
        todo!()
    }

    /// Calls `function` once, if any lane is active, with uniform `I64` arguments (missing ones are zero), and gives
    /// its uniform `I64` result. It may read and write any `Private` or `Shared` memory.
    pub fn call(&mut self, function: HostFunction, arguments: &[Value]) -> Value {
        todo!()
    }
}
