//! Reading inputs and writing outputs.

use std::rc::Rc;

use lanes::Value;
use spirv::{GlslStd450Op as Glsl, StorageClass};

use super::Emitter;
use super::conversions::{from_bits, to_bits};
use super::pointers::{Pointer, Root};
use super::ports::{self, Link, Port};
use super::values::{Values, extend_sign, narrow};
use super::variables::{Storage, Variable, Vars};
use crate::error::{Result, malformed, require};
use crate::module::{Cell, Definition, Id, Instruction};
use crate::{InterfaceWord, InterpolationPoint, Slot, Stage, SystemValue};

impl Port {
    fn varies_by_sample(&self) -> bool {
        self.per_sample || matches!(self.link, Link::System(SystemValue::SampleId | SystemValue::SamplePosition(_)))
    }

    fn words(&self) -> impl Iterator<Item = InterfaceWord> + use<> {
        let words = if let Link::Words(low, high) = self.link { [Some(low), high] } else { [None, None] };
        words.into_iter().flatten()
    }
}

impl Emitter<'_> {
    /// The variables that the entry point lists count even if no instruction names them: an output may be captured
    /// or initialised, and an input may turn sample shading on (Vulkan spec, `shaders-staticuse`).
    pub fn survey_listed_variables(&mut self) -> Result<()> {
        for &id in &self.module.interface {
            let Definition::Global { ty, initializer } = self.module.definition(id) else { continue };
            match self.module.pointer_type(ty)? {
                (StorageClass::Output, _) if initializer != 0 || self.module.captures => {
                    self.global_variable(id)?;
                }
                (StorageClass::Input, pointee) if self.module.stage == Stage::Fragment => {
                    self.work += self.module.cells(pointee)?.len();
                    self.found.info.per_sample |=
                        ports::ports(self.module, id, pointee, false)?.iter().any(Port::varies_by_sample);
                }
                _ => {}
            }
            self.check_size()?;
        }
        Ok(())
    }

    pub fn interface_variable(&mut self, id: Id, class: StorageClass, ty: Id, initializer: Id) -> Result<u32> {
        let (module, is_output) = (self.module, class == StorageClass::Output);
        let per_vertex = ports::is_per_vertex(module, id, ty, is_output)?;
        let vertex_type = match module.ty(ty)?.shape {
            _ if !per_vertex => ty,
            crate::module::Shape::Array { element, .. } => element,
            _ => return Err(malformed("a per-vertex variable is not an array")),
        };
        let cells = module.cells(vertex_type)?;
        let ports = ports::ports(module, id, vertex_type, is_output)?;
        if !is_output {
            return Ok(self.add_variable(Variable { id, cells, storage: Storage::Input(ports), per_vertex }));
        }
        ports.iter().filter(|port| port.words().any(|word| word.xfb.is_some())).for_each(|port| self.note_output(port));
        let is_shared = module.stage == Stage::TessellationControl;
        let vars = (!is_shared).then(|| cells.iter().map(|cell| self.b.var(cell.held_as())).collect::<Vars>());
        vars.iter().for_each(|vars| self.zero_vars(vars, &cells));
        let index = self.add_variable(Variable { id, cells, storage: Storage::Output(ports, vars), per_vertex });
        if !is_shared {
            self.held_outputs.push(Rc::clone(&self.variables[index as usize]));
        }
        if initializer == 0 {
            return Ok(index);
        }
        module.constant(initializer)?;
        let values = self.flat_as(initializer, ty)?;
        let whole = Pointer::new(Root::Variable { index, vertex: None }, ty);
        // The first invocation of a patch runs no later than the others, so it overwrites none of their stores.
        if is_shared {
            let invocation = self.system_value(SystemValue::InvocationId);
            let is_first = self.equals(invocation, 0);
            self.b.begin_if(is_first);
        }
        self.store_variable(whole, &values, None)?;
        if is_shared {
            self.b.end();
        }
        Ok(index)
    }

    pub fn system_value(&mut self, value: SystemValue) -> Value {
        if !self.found.info.system_values.contains(&value) {
            self.found.info.system_values.push(value);
        }
        self.environment.system_value(self.b, value)
    }

    /// Makes a cell from the one or two words that `read` gives.
    fn join_words(&mut self, port: &Port, mut read: impl FnMut(&mut Self, InterfaceWord) -> Value) -> Value {
        let words: Values = port.words().map(|word| read(self, word)).collect();
        let bits = match words[..] {
            [low, high] => {
                let (low, high) = (self.b.as_int(low), self.b.as_int(high));
                self.b.join_halves(low, high)
            }
            [word] => self.b.as_int(word),
            _ => self.b.u32(0),
        };
        self.word_to_cell(port.cell, bits)
    }

    /// Unlike in memory, a half comes as an `F32`.
    fn word_to_cell(&mut self, cell: Cell, bits: Value) -> Value {
        let value = from_bits(self.b, if cell == Cell::F16 { Cell::F32 } else { cell }, bits);
        narrow(self.b, cell, value)
    }

    pub fn read_input(&mut self, port: &Port, vertex: Option<Value>, point: Option<InterpolationPoint>) -> Value {
        self.found.info.per_sample |= self.module.stage == Stage::Fragment && port.varies_by_sample();
        let word = match port.link {
            Link::Words(..) => {
                let is_centroid = port.centroid && !port.per_sample;
                let point = point.unwrap_or(if is_centroid {
                    InterpolationPoint::Centroid
                } else {
                    InterpolationPoint::Default
                });
                self.found.info.uses_centroid |= point == InterpolationPoint::Centroid;
                return self.join_words(port, |this, word| {
                    if this.is_survey() && this.noted_words[0].insert(word) {
                        this.found.info.inputs.push(word);
                    }
                    match this.module.stage {
                        Stage::Fragment => this.environment.interpolate(this.b, word.slot, point),
                        _ => this.environment.input(this.b, word.slot, vertex),
                    }
                });
            }
            Link::System(value) => {
                self.found.info.needs_helpers |= value == SystemValue::HelperInvocation;
                self.system_value(value)
            }
            Link::GlobalInvocationId(axis) => {
                let group = self.system_value(SystemValue::WorkgroupId(axis));
                let local = self.system_value(SystemValue::LocalInvocationId(axis));
                let first = self.b.mul_imm(group, self.module.declared.workgroup_size[usize::from(axis)].into());
                self.b.add(first, local)
            }
            Link::SubgroupInvocation => self.subgroup_invocation(),
            Link::SubgroupMask(built_in) => self.subgroup_mask(built_in),
            Link::Constant(constant) => self.b.u32(constant),
        };
        if port.cell == Cell::Bool {
            return word;
        }
        let bits = self.b.as_int(word);
        self.word_to_cell(port.cell, bits)
    }

    pub fn read_output(&mut self, port: &Port, vertex: Option<Value>) -> Value {
        self.note_output(port);
        self.join_words(port, |this, word| this.environment.output(this.b, word.slot, vertex))
    }

    pub fn note_output(&mut self, port: &Port) {
        if self.is_survey() {
            self.found.info.outputs.extend(port.words().filter(|&word| self.noted_words[1].insert(word)));
        }
    }

    pub fn write_output(&mut self, port: &Port, vertex: Option<Value>, value: Value) {
        let words = match port.cell {
            cell if cell.bits() == 64 => {
                let bits = self.b.as_int(value);
                [self.b.low_half(bits), self.b.high_half(bits)]
            }
            Cell::Int(_) if port.signed => [extend_sign(self.b, port.cell, value); 2],
            Cell::Bool => [to_bits(self.b, port.cell, value); 2],
            _ => [value; 2],
        };
        port.words().zip(words).for_each(|(word, value)| self.environment.set_output(self.b, word.slot, vertex, value));
    }

    /// Hands the outputs to the environment: all of them, or those of one stream.
    pub fn flush_outputs(&mut self, stream: Option<u32>) {
        let Some(known) = self.known else {
            self.flushes += 1;
            return;
        };
        let is_written = |slot: Slot| known.info.outputs.binary_search_by_key(&slot, |word| word.slot).is_ok();
        for variable in self.held_outputs.clone() {
            let Storage::Output(ports, Some(vars)) = &variable.storage else { continue };
            for (port, &var) in ports.iter().zip(vars) {
                if port.words().any(|word| is_written(word.slot) && stream.is_none_or(|stream| stream == word.stream)) {
                    let value = self.b.get(var);
                    self.write_output(port, None, value);
                }
            }
        }
    }

    /// Ends the survey of outputs, once all are known. Reading them makes their merges count.
    pub fn count_flushes(&mut self) {
        for variable in &self.held_outputs {
            let Storage::Output(_, Some(vars)) = &variable.storage else { continue };
            self.work = self.work.saturating_add(self.flushes * vars.len().max(1));
            vars.iter().for_each(|&var| _ = self.b.get(var));
        }
    }

    pub fn interpolate_at(&mut self, function: Glsl, inst: Instruction<'_>) -> Result<Values> {
        self.require_stage(Stage::Fragment)?;
        let point = match function {
            Glsl::InterpolateAtCentroid => InterpolationPoint::Centroid,
            Glsl::InterpolateAtSample => InterpolationPoint::Sample(self.index(inst.word(5)?)?),
            _ => {
                let offset = self.f32s(inst.word(5)?)?;
                require(offset.len() == 2, "an offset has two components")?;
                InterpolationPoint::Offset([offset[0], offset[1]])
            }
        };
        let pointer = self.pointer(inst.word(4)?)?;
        self.load_variable(pointer, Some(point))
    }
}
