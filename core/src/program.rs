//! The linked shaders of a graphics pipeline, and the layout of the vertices between its two halves.

use spirv_vs::{InterfaceWord, Interpolation, Shader, Slot};

use crate::engine::Error;
use crate::fragment::{FragmentKey, FragmentRoutines};
use crate::front::FrontProgram;
use crate::name::Name;
use crate::progress::ProgramId;
use crate::variants::Variants;

pub struct Shaders {
    pub vertex: Shader,
    /// Control, then evaluation.
    pub tessellation: Option<[Shader; 2]>,
    pub geometry: Option<Shader>,
    pub fragment: Option<Shader>,
}

impl Shaders {
    /// The stage whose vertices are rasterised.
    pub(crate) fn last_geometry_stage(&self) -> &Shader {
        let evaluation = self.tessellation.as_ref().map(|[_, evaluation]| evaluation);
        self.geometry.as_ref().or(evaluation).unwrap_or(&self.vertex)
    }

    pub(crate) fn geometry_stages(&self) -> impl Iterator<Item = &Shader> {
        [&self.vertex].into_iter().chain(self.tessellation.iter().flatten()).chain(&self.geometry)
    }
}

/// The words of a shaded vertex, apart from its position: the fragment shader's interpolated inputs, its flat ones,
/// and then what only clipping, rasterisation and transform feedback read.
#[derive(Clone, Debug, Default)]
pub(crate) struct VertexLayout {
    /// What each word holds.
    pub slots: Vec<Slot>,
    pub interpolated_words: usize,
    pub flat_words: usize,
}

impl VertexLayout {
    fn new(outputs: &[InterfaceWord], fragment_inputs: &[InterfaceWord]) -> Self {
        let is_written = |word: &&InterfaceWord| outputs.iter().any(|output| output.slot == word.slot);
        let varyings = |flat: bool| {
            let is_kind = move |word: &&InterfaceWord| (word.interpolation == Interpolation::Flat) == flat;
            fragment_inputs.iter().filter(is_written).filter(is_kind).map(|word| word.slot)
        };
        let mut slots: Vec<Slot> = varyings(false).chain(varyings(true)).collect();
        let (interpolated_words, flat_words) = (varyings(false).count(), varyings(true).count());
        for output in outputs {
            let is_needed = match output.slot {
                Slot::Position(_) => false,
                Slot::Location { .. } | Slot::PrimitiveId => output.xfb.is_some(),
                _ => true,
            };
            if is_needed && !slots.contains(&output.slot) {
                slots.push(output.slot);
            }
        }
        Self { slots, interpolated_words, flat_words }
    }

    pub fn stride_words(&self) -> usize {
        self.slots.len()
    }

    pub fn word_of(&self, slot: Slot) -> Option<usize> {
        self.slots.iter().position(|&held| held == slot)
    }
}

// Each bind changes its reference count, which must not share a cache line with what workers are reading.
#[repr(align(128))]
pub struct GraphicsProgram {
    /// What the application calls the pipeline.
    pub name: Name,
    pub id: ProgramId,
    pub(crate) shaders: Shaders,
    pub(crate) layout: VertexLayout,
    pub(crate) push_constant_bytes: usize,
    pub(crate) front: FrontProgram,
    pub(crate) fragment: Variants<FragmentKey, FragmentRoutines>,
}

impl GraphicsProgram {
    /// Links the stages. Code is generated at the first draw, when formats and state are known.
    pub fn new(shaders: Shaders) -> Result<Self, Error> {
        let fragment_inputs = shaders.fragment.as_ref().map_or(&[][..], |shader| &shader.info().inputs);
        let layout = VertexLayout::new(&shaders.last_geometry_stage().info().outputs, fragment_inputs);
        let push_constant_bytes = shaders
            .geometry_stages()
            .chain(&shaders.fragment)
            .map(|shader| shader.info().push_constant_bytes)
            .max()
            .unwrap_or(0);
        let front = FrontProgram::new(&shaders, &layout)?;
        Ok(Self {
            name: Name::default(),
            id: ProgramId::next(),
            shaders,
            layout,
            push_constant_bytes: push_constant_bytes as usize,
            front,
            fragment: Variants::default(),
        })
    }
}
