//! Types, and how their values are flattened into cells.

use smallvec::SmallVec;
use spirv::{Decoration, Dim, Op, StorageClass};

use super::{Definition, Id, Instruction, Module};
use crate::error::{Result, decode, malformed, require, unsupported};
use crate::limits;

/// One IR value of a flattened SPIR-V value. Narrow integers are held zero-extended, and halves as exact `F32`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cell {
    Bool,
    Int(u8),
    Float(u8),
    /// A physical pointer.
    Address,
    /// A variable pointer is the address of its memory, then the memory's size and its own offset. Zeros are null.
    WindowBase,
    WindowBytes,
    /// An image or sampler: the set and offset of its descriptor. Zero is null.
    Handle,
}

impl Cell {
    pub const I32: Self = Self::Int(32);
    pub const F16: Self = Self::Float(16);
    pub const F32: Self = Self::Float(32);

    pub fn bits(self) -> u32 {
        match self {
            Self::Int(bits) | Self::Float(bits) => bits.into(),
            Self::Address | Self::WindowBase => 64,
            Self::Bool | Self::WindowBytes | Self::Handle => 32,
        }
    }

    pub fn bytes(self) -> u32 {
        self.bits() / 8
    }

    pub fn is_int(self) -> bool {
        matches!(self, Self::Int(_))
    }

    pub fn is_float(self) -> bool {
        matches!(self, Self::Float(_))
    }

    /// All the bits of an integer.
    pub fn mask(self) -> u64 {
        u64::MAX >> (64 - self.bits())
    }

    pub fn held_as(self) -> lanes::Type {
        match self {
            Self::Bool => lanes::Type::Bool,
            Self::Float(64) => lanes::Type::F64,
            Self::Float(_) => lanes::Type::F32,
            _ if self.bits() == 64 => lanes::Type::I64,
            _ => lanes::Type::I32,
        }
    }
}

pub(crate) type Cells = SmallVec<[Cell; 16]>;

/// How the matrices in a member of a block lie in memory. A stride of zero means packed columns.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct MatrixLayout {
    pub stride_bytes: u32,
    pub row_major: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Member {
    pub ty: Id,
    pub first_cell: u32,
    pub offset_bytes: u32,
    pub packed_offset_bytes: u32,
    pub matrix: MatrixLayout,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Image {
    pub ty: texel::ImageType,
    pub is_attachment: bool,
}

#[derive(Clone, Debug)]
pub(crate) enum Shape {
    /// Void, or a function.
    Nothing,
    Scalar,
    Vector {
        element: Id,
        count: u32,
    },
    Matrix {
        element: Id,
        count: u32,
    },
    /// A runtime array has no count.
    Array {
        element: Id,
        count: Option<u32>,
    },
    Struct(Box<[Member]>),
    Pointer {
        class: StorageClass,
        pointee: Id,
    },
    Image(Image),
    Sampler,
    SampledImage(Image),
}

#[derive(Clone, Debug)]
pub(crate) struct Type {
    pub shape: Shape,
    /// The component of a scalar, vector or matrix.
    pub number: Option<Cell>,
    pub signed: bool,
    /// It saturates, and is `u32::MAX` for a type whose values cannot be flattened.
    pub cell_count: u32,
    /// The `ArrayStride` of an array or pointer.
    pub stride_bytes: Option<u32>,
    /// The size and alignment where the layout is ours to choose: each scalar is aligned to its own size.
    pub packed_bytes: u32,
    pub packed_alignment: u32,
    /// For a structure, the end of its last member in the explicit layout.
    explicit_bytes: u32,
    depth: u32,
}

impl Type {
    fn new(shape: Shape, cell_count: u32, bytes: u32) -> Self {
        Self {
            shape,
            number: None,
            signed: false,
            cell_count,
            stride_bytes: None,
            packed_bytes: bytes,
            packed_alignment: bytes.max(1),
            explicit_bytes: bytes,
            depth: 0,
        }
    }

    fn scalar(cell: Cell, signed: bool) -> Self {
        Self { number: Some(cell), signed, ..Self::new(Shape::Scalar, 1, cell.bytes()) }
    }

    fn repeated(&self, shape: Shape, count: u32) -> Self {
        Self {
            number: self.number.filter(|_| !matches!(shape, Shape::Array { .. })),
            shape,
            cell_count: self.cell_count.saturating_mul(count),
            packed_bytes: self.packed_bytes.saturating_mul(count),
            depth: self.depth + 1,
            ..*self
        }
    }

    fn pointer(class: StorageClass, pointee: Id) -> Self {
        let cell_count = match class {
            StorageClass::PhysicalStorageBuffer => 1,
            StorageClass::StorageBuffer | StorageClass::Workgroup => 3,
            _ => u32::MAX,
        };
        Self::new(Shape::Pointer { class, pointee }, cell_count, 8)
    }

    /// The element type and count of a vector, matrix or sized array.
    pub fn elements(&self) -> Option<(Id, u32)> {
        match self.shape {
            Shape::Vector { element, count }
            | Shape::Matrix { element, count }
            | Shape::Array { element, count: Some(count) } => Some((element, count)),
            _ => None,
        }
    }
}

fn align(offset: u32, alignment: u32) -> u32 {
    offset.checked_next_multiple_of(alignment).unwrap_or(u32::MAX)
}

impl Module {
    pub fn ty(&self, id: Id) -> Result<&Type> {
        self.count_visits(1)?;
        match self.definition(id) {
            Definition::Type(index) => Ok(&self.types[index as usize]),
            _ => Err(malformed("an id is not a type")),
        }
    }

    pub fn pointer_type(&self, id: Id) -> Result<(StorageClass, Id)> {
        match self.ty(id)?.shape {
            Shape::Pointer { class, pointee } => Ok((class, pointee)),
            _ => Err(malformed("a pointer is needed")),
        }
    }

    /// The type under any number of arrays.
    pub fn innermost(&self, mut id: Id) -> Result<Id> {
        while let Shape::Array { element, .. } = self.ty(id)?.shape {
            id = element;
        }
        Ok(id)
    }

    pub fn cells(&self, id: Id) -> Result<Cells> {
        limits::VALUE_CELLS.check(self.ty(id)?.cell_count)?;
        let mut cells = Cells::new();
        self.push_cells(id, &mut cells)?;
        self.count_visits(cells.len())?;
        Ok(cells)
    }

    fn push_cells(&self, id: Id, cells: &mut Cells) -> Result<()> {
        let ty = self.ty(id)?;
        let start = cells.len();
        match (&ty.shape, ty.number) {
            _ if ty.cell_count == 0 => {}
            (_, Some(cell)) => cells.resize(start + ty.cell_count as usize, cell),
            (Shape::Array { element, .. }, _) => {
                self.push_cells(*element, cells)?;
                for index in start..start + ty.cell_count as usize - (cells.len() - start) {
                    cells.push(cells[index]);
                }
            }
            (Shape::Struct(members), _) => members.iter().try_for_each(|member| self.push_cells(member.ty, cells))?,
            (Shape::Pointer { class: StorageClass::PhysicalStorageBuffer, .. }, _) => cells.push(Cell::Address),
            (Shape::Pointer { .. }, _) => cells.extend([Cell::WindowBase, Cell::WindowBytes, Cell::WindowBytes]),
            _ => cells.resize(start + ty.cell_count as usize, Cell::Handle),
        }
        Ok(())
    }

    /// Checks that a value of one type can stand for the other, so that no number is ever taken for a pointer.
    pub fn check_same_cells(&self, a: Id, b: Id) -> Result<()> {
        require(a == b || self.cells(a)? == self.cells(b)?, "types do not match")
    }

    /// The type and first cell of the part that literal indices choose.
    pub fn part(&self, mut id: Id, indices: &[u32]) -> Result<(Id, usize)> {
        let mut first_cell = 0u32;
        for &index in indices {
            let ty = self.ty(id)?;
            let (part, skipped) = match (&ty.shape, ty.elements()) {
                (Shape::Struct(members), _) if (index as usize) < members.len() => {
                    (members[index as usize].ty, members[index as usize].first_cell)
                }
                (_, Some((element, count))) if index < count => {
                    (element, self.ty(element)?.cell_count.saturating_mul(index))
                }
                _ => return Err(malformed("an index is outside its composite")),
            };
            id = part;
            first_cell = first_cell.saturating_add(skipped);
        }
        Ok((id, first_cell as usize))
    }

    /// The end of the last byte of a value in its explicit layout.
    pub fn explicit_bytes(&self, id: Id, matrix: MatrixLayout) -> Result<u32> {
        let ty = self.ty(id)?;
        let span = |count: u32, stride: u32, last: u32| (count - 1).saturating_mul(stride).saturating_add(last);
        Ok(match ty.shape {
            Shape::Array { count: None, .. } => 0,
            Shape::Array { element, count: Some(count) } => {
                let stride = ty.stride_bytes.unwrap_or(self.ty(element)?.packed_bytes);
                span(count, stride, self.explicit_bytes(element, matrix)?)
            }
            Shape::Matrix { count, .. } if matrix.stride_bytes != 0 => {
                let lines = if matrix.row_major { ty.cell_count / count } else { count };
                span(lines, matrix.stride_bytes, ty.packed_bytes / lines)
            }
            Shape::Struct(_) => ty.explicit_bytes,
            _ => ty.packed_bytes,
        })
    }

    pub(super) fn declare_type(&mut self, inst: Instruction<'_>) -> Result<()> {
        let id = inst.word(0)?;
        let mut ty = self.read_type(inst)?;
        self.depths.types.check(ty.depth)?;
        ty.stride_bytes = self.decorations.of(id).get(Decoration::ArrayStride);
        // A pointer that was declared forward now gets its pointee.
        if let (Definition::Type(index), Shape::Pointer { class, .. }) = (self.definition(id), &ty.shape)
            && matches!(self.types[index as usize].shape, Shape::Pointer { class: old, pointee: 0 } if old == *class)
        {
            self.types[index as usize] = ty;
            return Ok(());
        }
        self.types.push(ty);
        self.define(id, Definition::Type(self.types.len() as u32 - 1))
    }

    fn read_type(&self, inst: Instruction<'_>) -> Result<Type> {
        Ok(match inst.op {
            Op::TypeVoid | Op::TypeFunction => Type::new(Shape::Nothing, 0, 0),
            Op::TypeBool => Type::scalar(Cell::Bool, false),
            Op::TypeInt => match inst.word(1)? {
                bits @ (8 | 16 | 32 | 64) => Type::scalar(Cell::Int(bits as u8), inst.word(2)? != 0),
                bits => return Err(unsupported("integer width", bits)),
            },
            Op::TypeFloat => match inst.rest(1) {
                [bits @ (16 | 32 | 64)] => Type::scalar(Cell::Float(*bits as u8), true),
                other => return Err(unsupported("float width and encoding", other)),
            },
            Op::TypeVector | Op::TypeMatrix => {
                let (element, count) = (inst.word(1)?, inst.word(2)?);
                require((2..=4).contains(&count), "a vector or matrix has 2 to 4 parts")?;
                let part = self.ty(element)?;
                match (inst.op, &part.shape) {
                    (Op::TypeVector, Shape::Scalar) => part.repeated(Shape::Vector { element, count }, count),
                    (Op::TypeMatrix, Shape::Vector { .. }) => part.repeated(Shape::Matrix { element, count }, count),
                    _ => return Err(malformed("a vector or matrix has parts of a wrong type")),
                }
            }
            Op::TypeArray => {
                let (element, count) = (inst.word(1)?, self.constant_u32(inst.word(2)?)?);
                require(count > 0, "an array is empty")?;
                self.ty(element)?.repeated(Shape::Array { element, count: Some(count) }, count)
            }
            Op::TypeRuntimeArray => {
                let element = inst.word(1)?;
                Type { cell_count: u32::MAX, ..self.ty(element)?.repeated(Shape::Array { element, count: None }, 0) }
            }
            Op::TypeStruct => self.read_struct(inst.word(0)?, inst.rest(1))?,
            Op::TypePointer | Op::TypeForwardPointer => {
                let class = decode("storage class", inst.word(1)?, StorageClass::from_u32)?;
                require(
                    class != StorageClass::PhysicalStorageBuffer || self.declares_addresses,
                    "a physical pointer needs the capability PhysicalStorageBufferAddresses",
                )?;
                Type::pointer(class, if inst.op == Op::TypePointer { inst.word(2)? } else { 0 })
            }
            Op::TypeImage => Type::new(Shape::Image(self.read_image(inst)?), 1, 0),
            Op::TypeSampler => Type::new(Shape::Sampler, 1, 0),
            Op::TypeSampledImage => match self.ty(inst.word(1)?)?.shape {
                Shape::Image(image) => Type::new(Shape::SampledImage(image), 2, 0),
                _ => return Err(malformed("an image type is needed")),
            },
            other => return Err(unsupported("instruction", other)),
        })
    }

    fn read_struct(&self, id: Id, member_types: &[Id]) -> Result<Type> {
        let mut whole = Type::new(Shape::Nothing, 0, 0);
        let mut members = Vec::with_capacity(member_types.len());
        for (index, &member_type) in (0..).zip(member_types) {
            let (ty, decorated) = (self.ty(member_type)?, self.decorations.of_member(id, index));
            let mut matrix = MatrixLayout::default();
            if let (Shape::Matrix { .. }, Some(stride_bytes @ 1..)) =
                (&self.ty(self.innermost(member_type)?)?.shape, decorated.get(Decoration::MatrixStride))
            {
                matrix = MatrixLayout { stride_bytes, row_major: decorated.has(Decoration::RowMajor) };
            }
            let packed_offset_bytes = align(whole.packed_bytes, ty.packed_alignment);
            let offset_bytes = decorated.get(Decoration::Offset).unwrap_or(packed_offset_bytes);
            let first_cell = whole.cell_count;
            members.push(Member { ty: member_type, first_cell, offset_bytes, packed_offset_bytes, matrix });
            whole.cell_count = first_cell.saturating_add(ty.cell_count);
            whole.packed_bytes = packed_offset_bytes.saturating_add(ty.packed_bytes);
            whole.packed_alignment = whole.packed_alignment.max(ty.packed_alignment);
            let end_bytes = offset_bytes.saturating_add(self.explicit_bytes(member_type, matrix)?);
            whole.explicit_bytes = whole.explicit_bytes.max(end_bytes);
            whole.depth = whole.depth.max(ty.depth + 1);
        }
        whole.packed_bytes = align(whole.packed_bytes, whole.packed_alignment);
        Ok(Type { shape: Shape::Struct(members.into()), ..whole })
    }

    fn read_image(&self, inst: Instruction<'_>) -> Result<Image> {
        const WITHOUT_SAMPLER: u32 = 2;
        let declared = decode("image dimension", inst.word(2)?, Dim::from_u32)?;
        let dim = match declared {
            Dim::Dim1D => texel::Dim::D1,
            Dim::Dim2D | Dim::DimSubpassData => texel::Dim::D2,
            Dim::Dim3D => texel::Dim::D3,
            Dim::DimCube => texel::Dim::Cube,
            Dim::DimBuffer => texel::Dim::Buffer,
            other => return Err(unsupported("image dimension", other)),
        };
        let integer = match self.ty(inst.word(1)?)?.number {
            Some(Cell::Int(..=32)) => true,
            Some(Cell::Float(..=32)) => false,
            other => return Err(unsupported("texel type", other)),
        };
        let is_attachment = declared == Dim::DimSubpassData;
        let (arrayed, multisampled) = (inst.word(4)? != 0 || is_attachment, inst.word(5)? != 0);
        require(!multisampled || dim == texel::Dim::D2, "only 2D images have several samples")?;
        require(
            !arrayed || !matches!(dim, texel::Dim::D3 | texel::Dim::Buffer),
            "3D and buffer images have no layers",
        )?;
        let storage = inst.word(6)? == WITHOUT_SAMPLER && !is_attachment;
        Ok(Image { ty: texel::ImageType { dim, arrayed, multisampled, integer, storage }, is_attachment })
    }
}
