//! The text form of a program. Values are numbered by position, so dead instructions leave no trace in it.

use std::fmt;

use crate::ir::{Type, Value};
use crate::program::{Op, Program};

/// Deeper code is not indented further, which keeps the text linear in size.
const MAX_INDENT: usize = 32;

impl fmt::Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut positions = vec![usize::MAX; self.insts.len()];
        for (position, value) in self.order.iter().enumerate() {
            positions[value.index()] = position;
        }
        let name = |value: Value| match (self[value].op, self[value].ty) {
            (Op::Constant(bits), Type::Bool) => (bits != 0).to_string(),
            (Op::Constant(bits), Type::F32) if !f32::from_bits(bits as u32).is_nan() => {
                format!("{:?}", f32::from_bits(bits as u32))
            }
            (Op::Constant(bits), _) => format!("{bits:#x}"),
            (Op::Param(index), _) => format!("param{index}"),
            (Op::Scratch(offset), _) => format!("scratch+{offset}"),
            (Op::LaneIndex, _) => "lane".to_string(),
            _ => format!("%{}", positions[value.index()]),
        };
        let mut depth = 0usize;
        for &value in &self.order {
            let inst = &self[value];
            depth = depth.saturating_sub(matches!(inst.op, Op::End(_)).into());
            write!(f, "{:1$}", "", 2 * depth.min(MAX_INDENT))?;
            depth += usize::from(matches!(inst.op, Op::Begin(_)));
            if inst.op.has_result() {
                write!(f, "{}: {:?} = ", name(value), inst.ty)?;
            }
            self.write_operation(f, inst.op)?;
            for (index, &arg) in inst.args().iter().chain(self.inputs(value)).enumerate() {
                write!(f, "{} {}", if index == 0 { "" } else { "," }, name(arg))?;
            }
            writeln!(f)?;
        }
        Ok(())
    }
}

impl Program {
    fn write_operation(&self, f: &mut fmt::Formatter<'_>, op: Op) -> fmt::Result {
        let access = match op {
            Op::Arith(op) => return write!(f, "{op:?}"),
            Op::Begin(label) => {
                return write!(f, "{} L{}", if self[label].is_loop { "Loop" } else { "Block" }, label.0);
            }
            Op::Branch { label, .. } => return write!(f, "Branch L{} if", label.0),
            Op::Repeat(label) => return write!(f, "Repeat L{}", label.0),
            Op::End(label) => return write!(f, "End L{}", label.0),
            Op::Get(var) => return write!(f, "Get var{}", var.0),
            Op::Set(var) => return write!(f, "Set var{}", var.0),
            Op::Phi(_) => return f.write_str("Phi"),
            Op::Call(_) => return f.write_str("Call"),
            Op::LoadQuadsAt(access) | Op::StoreQuadsAt(access) => access,
            _ => match op.access() {
                Some(access) => access,
                None => return write!(f, "{op:?}"),
            },
        };
        let debug = format!("{op:?}");
        f.write_str(debug.split('(').next().unwrap_or_default())?;
        if let Op::Atomic(_, update) = op {
            write!(f, " {update:?}")?;
        }
        write!(f, " [{:?} {}B {:+}", access.memory, access.size_bytes, access.displacement)?;
        if access.lane_stride != 0 {
            write!(f, " +{}*lane", access.lane_stride)?;
        }
        f.write_str("]")
    }
}
