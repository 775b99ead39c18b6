//! The instructions of the fragment and geometry stages.

use lanes::{Builder, Value};
use smallvec::smallvec;
use spirv::Op;

use super::Emitter;
use crate::error::Result;
use crate::module::{Cell, Instruction};
use crate::{Stage, SystemValue, limits};

/// For each lane of a quad, the lanes whose difference is its derivative.
type Difference = [[u8; 4]; 2];

const FINE_X: Difference = [[1, 1, 3, 3], [0, 0, 2, 2]];
const FINE_Y: Difference = [[2, 3, 2, 3], [0, 1, 0, 1]];
const COARSE_X: Difference = [[1; 4], [0; 4]];
const COARSE_Y: Difference = [[2; 4], [0; 4]];

fn difference(b: &mut Builder, value: Value, lanes: Difference) -> Value {
    let [far, near] = lanes.map(|pattern| b.quad_swizzle(value, pattern));
    b.sub(far, near)
}

impl Emitter<'_> {
    /// Notes that the instruction reads the other pixels of its quad.
    pub fn use_neighbours(&mut self) -> Result<()> {
        self.found.info.needs_helpers = true;
        self.require_stage(Stage::Fragment)
    }

    pub fn derivative(&mut self, inst: Instruction<'_>) -> Result<()> {
        self.use_neighbours()?;
        let is_coarse = matches!(inst.op, Op::DPdxCoarse | Op::DPdyCoarse | Op::FwidthCoarse);
        let axes = if is_coarse { [COARSE_X, COARSE_Y] } else { [FINE_X, FINE_Y] };
        let values = self.map(inst.rest(2), Cell::is_float, &|b, _, [value]| match inst.op {
            Op::DPdx | Op::DPdxFine | Op::DPdxCoarse => difference(b, value, axes[0]),
            Op::DPdy | Op::DPdyFine | Op::DPdyCoarse => difference(b, value, axes[1]),
            _ => {
                let [x, y] = axes.map(|axis| difference(b, value, axis));
                let (x, y) = (b.abs(x), b.abs(y));
                b.add(x, y)
            }
        })?;
        self.computed(inst, values)
    }

    pub fn demote(&mut self) -> Result<()> {
        self.require_stage(Stage::Fragment)?;
        self.found.info.discards = true;
        self.environment.demote(self.b);
        Ok(())
    }

    pub fn is_helper(&mut self, inst: Instruction<'_>) -> Result<()> {
        self.use_neighbours()?;
        let is_helper = self.system_value(SystemValue::HelperInvocation);
        self.computed(inst, smallvec![is_helper])
    }

    /// The lanes whose stores count, in a stage that has helpers.
    pub fn not_helper(&mut self) -> Option<Value> {
        (self.module.stage == Stage::Fragment).then(|| {
            let is_helper = self.system_value(SystemValue::HelperInvocation);
            self.b.not(is_helper)
        })
    }

    pub fn geometry_output(&mut self, inst: Instruction<'_>) -> Result<()> {
        self.require_stage(Stage::Geometry)?;
        let has_stream = matches!(inst.op, Op::EmitStreamVertex | Op::EndStreamPrimitive);
        let stream = if has_stream { self.module.constant_u32(inst.word(0)?)? } else { 0 };
        limits::STREAM.check(stream)?;
        if matches!(inst.op, Op::EmitVertex | Op::EmitStreamVertex) {
            self.flush_outputs(Some(stream));
            self.environment.emit_vertex(self.b, stream);
        } else {
            self.environment.end_primitive(self.b, stream);
        }
        Ok(())
    }
}
