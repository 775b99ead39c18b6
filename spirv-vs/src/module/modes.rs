//! Execution modes.

use spirv::ExecutionMode;

use super::{Instruction, Module};
use crate::error::{Result, decode, require, unsupported};
use crate::{Primitive, Spacing, Stage, limits};

impl Module {
    pub(super) fn apply_mode(&mut self, inst: Instruction<'_>) -> Result<()> {
        use ExecutionMode::*;
        let info = &mut self.declared;
        match decode("execution mode", inst.word(1)?, ExecutionMode::from_u32)? {
            LocalSize => info.workgroup_size = [inst.word(2)?, inst.word(3)?, inst.word(4)?],
            LocalSizeId => {
                let size = |index| self.constant_u32(inst.word(index)?);
                self.declared.workgroup_size = [size(2)?, size(3)?, size(4)?];
            }
            Invocations => info.invocations = inst.word(2)?.max(1),
            OutputVertices => info.output_vertices = Some(inst.word(2)?),
            SpacingEqual => info.spacing = Some(Spacing::Equal),
            SpacingFractionalEven => info.spacing = Some(Spacing::FractionalEven),
            SpacingFractionalOdd => info.spacing = Some(Spacing::FractionalOdd),
            VertexOrderCw => info.clockwise = Some(true),
            VertexOrderCcw => info.clockwise = Some(false),
            PointMode => info.point_mode = true,
            EarlyFragmentTests => info.early_fragment_tests = true,
            InputPoints => info.input_primitive = Some(Primitive::Points),
            InputLines => info.input_primitive = Some(Primitive::Lines),
            InputLinesAdjacency => info.input_primitive = Some(Primitive::LinesAdjacency),
            Triangles => info.input_primitive = Some(Primitive::Triangles),
            InputTrianglesAdjacency => info.input_primitive = Some(Primitive::TrianglesAdjacency),
            Quads => info.input_primitive = Some(Primitive::Quads),
            Isolines => info.input_primitive = Some(Primitive::Isolines),
            OutputPoints => info.output_primitive = Some(Primitive::Points),
            OutputLineStrip => info.output_primitive = Some(Primitive::Lines),
            OutputTriangleStrip => info.output_primitive = Some(Primitive::Triangles),
            Xfb => self.captures = true,
            // Promises that need not be used, and requests for what is always done.
            OriginUpperLeft
            | DepthReplacing
            | DepthGreater
            | DepthLess
            | DepthUnchanged
            | StencilRefReplacingEXT
            | DenormPreserve
            | SignedZeroInfNanPreserve
            | RoundingModeRTE
            | SubgroupUniformControlFlowKHR => {}
            other => return Err(unsupported("execution mode", other)),
        }
        Ok(())
    }

    /// Checks that the stage has the modes that it cannot run without.
    pub(super) fn check_modes(&mut self) -> Result<()> {
        let info = &mut self.declared;
        limits::VERTICES.check(info.output_vertices.unwrap_or(0).max(info.invocations))?;
        match self.stage {
            Stage::Compute => {
                info.workgroup_size = self.workgroup_size.unwrap_or(info.workgroup_size);
                let invocations = info.workgroup_size.into_iter().fold(1, u32::saturating_mul);
                require(invocations > 0, "the workgroup size is missing or zero")?;
                limits::WORKGROUP_INVOCATIONS.check(invocations)
            }
            Stage::Geometry => require(
                info.input_primitive.is_some() && info.output_primitive.is_some() && info.output_vertices.is_some(),
                "a geometry shader must declare its primitives and output vertices",
            ),
            _ => Ok(()),
        }
    }
}
