//! An image operation in one flat form, whose operands can be passed to a routine.

use lanes::{Atomic, Builder, Type, Value};

use crate::ops::Ops;
use crate::{Dim, ImageOperation, ImageType, Lod};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Kind {
    Sample,
    Gather { component: u8, per_texel_offsets: bool },
    QueryLod,
    Read,
    Write,
    Atomic(Atomic),
    CompareExchange,
    QuerySize,
    QueryLevels,
    QuerySamples,
}

impl Kind {
    pub fn uses_sampler(self) -> bool {
        matches!(self, Self::Sample | Self::Gather { .. } | Self::QueryLod)
    }
}

/// With `Value`s, an operation; with their `Type`s, the signature of a routine that does it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Request<V> {
    pub ty: ImageType,
    pub kind: Kind,
    pub coordinates: [Option<V>; 3],
    pub layer: Option<V>,
    /// A float for sampling, and an integer otherwise.
    pub lod: Option<V>,
    /// Of the coordinates, along x and y. Implicit ones have been taken.
    pub gradients: [[Option<V>; 3]; 2],
    pub bias: Option<V>,
    pub min_lod: Option<V>,
    /// Only a gather uses more than the first.
    pub offsets: [[Option<V>; 3]; 4],
    pub reference: Option<V>,
    pub sample: Option<V>,
    /// The texel to write, or an atomic's value and comparand.
    pub data: [Option<V>; 4],
}

impl<V: Copy> Request<V> {
    /// Visits the operands in a fixed order.
    pub fn map<W>(&self, mut convert: impl FnMut(V) -> W) -> Request<W> {
        let mut one = |operand: Option<V>| operand.map(&mut convert);
        Request {
            ty: self.ty,
            kind: self.kind,
            coordinates: self.coordinates.map(&mut one),
            layer: one(self.layer),
            lod: one(self.lod),
            gradients: self.gradients.map(|gradient| gradient.map(&mut one)),
            bias: one(self.bias),
            min_lod: one(self.min_lod),
            offsets: self.offsets.map(|offset| offset.map(&mut one)),
            reference: one(self.reference),
            sample: one(self.sample),
            data: self.data.map(&mut one),
        }
    }

    pub fn result_type(&self) -> Type {
        match self.kind {
            Kind::QuerySize | Kind::QueryLevels | Kind::QuerySamples => Type::I32,
            Kind::Atomic(_) | Kind::CompareExchange => Type::I32,
            Kind::QueryLod => Type::F32,
            _ if self.ty.integer => Type::I32,
            _ => Type::F32,
        }
    }
}

impl Request<Value> {
    pub fn new(b: &mut Builder, ty: ImageType, operation: ImageOperation) -> Self {
        let mut request = Self {
            ty,
            kind: Kind::QueryLevels,
            coordinates: [None; 3],
            layer: None,
            lod: None,
            gradients: [[None; 3]; 2],
            bias: None,
            min_lod: None,
            offsets: [[None; 3]; 4],
            reference: None,
            sample: None,
            data: [None; 4],
        };
        match operation {
            ImageOperation::Sample { coordinates, lod, min_lod, offset, reference } => {
                (request.kind, request.min_lod, request.reference) = (Kind::Sample, min_lod, reference);
                request.set_coordinates(b, coordinates);
                request.set_lod(b, lod);
                request.offsets[0] = request.nonzero(b, offset.as_ref().map_or(&[], |offset| offset));
            }
            ImageOperation::Gather { coordinates, component, offsets, per_texel_offsets, reference } => {
                request.kind = Kind::Gather { component: component % 4, per_texel_offsets };
                request.reference = reference;
                request.set_coordinates(b, coordinates);
                for (index, offset) in offsets.iter().flatten().take(if per_texel_offsets { 4 } else { 1 }).enumerate()
                {
                    request.offsets[index] = request.nonzero(b, offset);
                }
            }
            ImageOperation::QueryLod { coordinates } => {
                request.kind = Kind::QueryLod;
                request.set_coordinates(b, coordinates);
                request.set_lod(b, Lod::Implicit { bias: None });
            }
            ImageOperation::Read { coordinates, level, sample } => {
                (request.kind, request.lod, request.sample) = (Kind::Read, level, sample);
                request.set_coordinates(b, coordinates);
            }
            ImageOperation::Write { coordinates, sample, texel } => {
                (request.kind, request.sample, request.data) = (Kind::Write, sample, texel.map(Some));
                request.set_coordinates(b, coordinates);
            }
            ImageOperation::Atomic { coordinates, sample, operation, value } => {
                (request.sample, request.data[0]) = (sample, Some(value));
                (request.kind, request.data[1]) = match operation {
                    Atomic::CompareExchange(comparand) => (Kind::CompareExchange, Some(comparand)),
                    other => (Kind::Atomic(other), None),
                };
                request.set_coordinates(b, coordinates);
            }
            ImageOperation::QuerySize { level } => (request.kind, request.lod) = (Kind::QuerySize, level),
            ImageOperation::QueryLevels => {}
            ImageOperation::QuerySamples => request.kind = Kind::QuerySamples,
        }
        request
    }

    fn set_coordinates(&mut self, b: &mut Builder, coordinates: [Value; 4]) {
        // A cube is sampled by a direction, but its texels are named like those of an array of faces.
        let (count, has_layer) = match self.ty.dim {
            Dim::Cube if self.kind.uses_sampler() => (3, self.ty.arrayed),
            Dim::Cube => (2, true),
            Dim::D3 | Dim::Buffer => (self.ty.dim.axes(), false),
            Dim::D1 | Dim::D2 => (self.ty.dim.axes(), self.ty.arrayed),
        };
        let ty = if self.kind.uses_sampler() { Type::F32 } else { Type::I32 };
        self.coordinates = std::array::from_fn(|axis| (axis < count).then(|| b.cast(coordinates[axis], ty)));
        self.layer = (has_layer && self.kind != Kind::QueryLod).then(|| b.cast(coordinates[count], ty));
    }

    fn set_lod(&mut self, b: &mut Builder, lod: Lod) {
        match lod {
            Lod::Explicit(lod) => self.lod = Some(lod),
            Lod::Gradients { dx, dy } => {
                self.gradients =
                    [dx, dy].map(|gradient| std::array::from_fn(|axis| self.coordinates[axis].map(|_| gradient[axis])));
            }
            Lod::Implicit { bias } => {
                self.bias = bias;
                self.gradients = [1, 2].map(|neighbour| {
                    self.coordinates.map(|coordinate| {
                        let from = b.quad_swizzle(coordinate?, [0; 4]);
                        let to = b.quad_swizzle(coordinate?, [neighbour; 4]);
                        Some(b.sub(to, from))
                    })
                });
            }
        }
    }

    fn nonzero(&self, b: &Builder, offset: &[Value]) -> [Option<Value>; 3] {
        std::array::from_fn(|axis| {
            offset.get(axis).copied().filter(|&value| axis < self.ty.dim.axes() && b.as_constant(value) != Some(0))
        })
    }
}

impl Dim {
    /// The axes of one layer, or of one face.
    pub(super) fn axes(self) -> usize {
        match self {
            Self::D1 | Self::Buffer => 1,
            Self::D2 | Self::Cube => 2,
            Self::D3 => 3,
        }
    }
}
