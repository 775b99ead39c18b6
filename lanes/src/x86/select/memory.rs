//! Loads and stores, as `expand_memory` leaves them.
//!
//! Gather and scatter instructions are not used: on Zen 5 they are no faster, and on much of Intel a mitigation
//! slows them. Each lane makes its own access, with its offset read back from the frame.

use iced_x86::{Code, Register};
use smallvec::SmallVec;

use super::super::expand_memory::is_whole_vector;
use super::super::machine::Operand::{self, *};
use super::super::machine::View::{self, Xmm};
use super::super::machine::{Level, Reg};
use super::super::opcodes::*;
use super::forms::{Held, Source};
use super::{Selector, any, at};
use crate::ir::Value;
use crate::program::{Access, BASE, DATA, GUARD, OFFSET};

#[derive(Clone, Copy)]
enum Offsets {
    None,
    Narrow(Reg),
    /// In memory, at a base and displacement.
    Listed(Reg, i32),
    Zipped([Reg; 2]),
}

#[derive(Clone, Copy)]
struct Addresses {
    base: Reg,
    offsets: Offsets,
    access: Access,
}

fn further(mut operand: Operand, bytes: i32) -> Operand {
    if let Memory { displacement, .. } = &mut operand {
        *displacement += bytes;
    }
    operand
}

impl Selector<'_> {
    fn addresses(&mut self, value: Value, access: Access) -> Addresses {
        let args = self.program[value].args();
        let offsets = match self.known(args[OFFSET]) {
            Some(0) => Offsets::None,
            _ if self.program[args[OFFSET]].ty.is_wide() => Offsets::Zipped(self.zipped(args[OFFSET])),
            _ => match self.plane(args[OFFSET], 0) {
                Source::Vector { base, displacement } => Offsets::Listed(base, displacement),
                source => Offsets::Narrow(self.in_reg(source)),
            },
        };
        Addresses { base: self.scalar(args[BASE]), offsets, access }
    }

    /// Good until the next call.
    fn lane_address(&mut self, addresses: Addresses, lane: usize) -> Operand {
        let Addresses { base, offsets, access } = addresses;
        let index = Fixed(Register::RAX);
        match offsets {
            Offsets::None => {}
            Offsets::Narrow(words) => self.emit(Code::Movsxd_r64_rm32, &[index, Part(words, 4 * lane as u8)]),
            Offsets::Listed(list, first) => {
                self.emit(Code::Movsxd_r64_rm32, &[index, at(list, first + 4 * lane as i32)])
            }
            Offsets::Zipped(halves) => {
                self.emit(
                    Code::Mov_r64_rm64,
                    &[index, Part(halves[lane / 2 % 2], (lane / 4 * 16 + lane % 2 * 8) as u8)],
                );
            }
        }
        let displacement = access.displacement.wrapping_add((lane as u32).wrapping_mul(access.lane_stride) as i32);
        Memory { base, displacement, is_indexed: !matches!(offsets, Offsets::None), is_broadcast: false }
    }

    /// The address and mask of an access that one instruction can do.
    fn whole_vector(&mut self, value: Value, access: Access) -> Option<(Operand, Option<Reg>)> {
        let inst = &self.program[value];
        let args = inst.args();
        let is_guarded = self.known(args[GUARD]) != Some(1);
        let is_whole = self.known(args[OFFSET]) == Some(0) && is_whole_vector(self.level, inst.op, is_guarded);
        debug_assert!(is_whole || !is_guarded, "a guard was left on {:?}", inst.op);
        is_whole.then(|| (at(self.scalar(args[BASE]), access.displacement), is_guarded.then(|| self.mask(args[GUARD]))))
    }

    pub(super) fn load(&mut self, value: Value, access: Access) -> Held {
        let full = self.level.full();
        if self.plan.is_one_address(value) {
            return self.load_one(value, access);
        }
        if let Some((address, mask)) = self.whole_vector(value, access) {
            if let (Level::Avx2, Some(mask)) = (self.level, mask) {
                return self.make(Code::VEX_Vpmaskmovd_ymm_ymm_m256, full, &[Use(mask, full), address]).into();
            }
            if let (Memory { base, displacement, .. }, None) = (address, mask)
                && self.plan.is_folded_vector(value)
            {
                return Source::Vector { base, displacement }.into();
            }
            let opcode = [EXTEND_BYTES, EXTEND_HALVES, LOAD][access.size_bytes.ilog2() as usize];
            let result = self.make_vector(opcode, full, &[address]);
            self.masked(mask, true);
            return result.into();
        }
        let addresses = self.addresses(value, access);
        match self.gather(addresses)[..] {
            [low, high] => Held::wide(low, high),
            ref words => words[0].into(),
        }
    }

    fn load_one(&mut self, value: Value, access: Access) -> Held {
        let inst = &self.program[value];
        let (base, facts) = (self.scalar(inst.args()[BASE]), *self.plan.of(value));
        let mut held = Held::default();
        if access.size_bytes >= 4 && facts.wants_vector {
            let is_folded = self.plan.is_folded_load(value);
            held = self.by_planes(inst.ty, |selector, plane| {
                let word = Source::Word { base, displacement: access.displacement + 4 * plane as i32 };
                if is_folded { word } else { selector.in_reg(word).into() }
            });
        }
        if held.planes[0].is_none() || facts.wants_scalar {
            let codes = [Code::Movzx_r32_rm8, Code::Movzx_r32_rm16, Code::Mov_r32_rm32, Code::Mov_r64_rm64];
            let view = if inst.ty.is_wide() { View::Qword } else { View::Dword };
            held.scalar =
                Some(self.make(codes[access.size_bytes.ilog2() as usize], view, &[at(base, access.displacement)]));
        }
        held
    }

    pub(super) fn look_up(&mut self, args: &[Value], displacement: i32, in_first_half: bool) -> Reg {
        let (table, index) = (at(self.scalar(args[BASE]), displacement), self.plane_in_reg(args[OFFSET], 0));
        let full = self.level.full();
        let low = self.make_vector(PERMUTE, full, &[Use(index, full), table]);
        if self.level == Level::Avx512 || in_first_half {
            return low;
        }
        let high = self.make_vector(PERMUTE, full, &[Use(index, full), further(table, 32)]);
        let is_high = self.shift(SHL_IMM, index.into(), 28);
        self.make(Code::VEX_Vblendvps_ymm_ymm_ymmm256_ymm, full, &[low, high, is_high].map(|reg| Use(reg, full)))
    }

    pub(super) fn load_words(&mut self, value: Value, access: Access) {
        let addresses = self.addresses(value, access);
        for (word, reg) in self.program.words_after(self.position).into_iter().zip(self.gather(addresses)) {
            word.inspect(|word| self.held[word.index()] = reg.into());
        }
    }

    /// A vector made of one operand for each quad, in a register or in memory.
    fn join_quads(&mut self, mut quad: impl FnMut(&mut Self, usize) -> Operand) -> Reg {
        let full = self.level.full();
        let first = match quad(self, 0) {
            Use(reg, _) => reg,
            memory => self.make_vector(LOAD_QUAD, Xmm, &[memory]),
        };
        (1..self.level.lanes() / 4).fold(first, |joined, index| {
            let next = quad(self, index);
            self.make_vector(INSERT_QUAD, full, &[Use(joined, full), next, Imm8(index as u8)])
        })
    }

    /// Its own inverse.
    fn transpose_quads(&mut self, rows: [Reg; 4], count: usize) -> SmallVec<[Reg; 4]> {
        let (upper, lower) = (self.zip(rows[0], rows[1]), self.zip(rows[2], rows[3]));
        let pairs = [0b01_00_01_00, 0b11_10_11_10];
        (0..count)
            .map(|index| self.binary_with(SHUFFLE_TWO, upper[index / 2], lower[index / 2], pairs[index % 2]))
            .collect()
    }

    /// Guesses that addresses go on down the picture as they do from the first row of pixels to the second. The rows of
    /// a tile are too short for the processor to see that by itself. A wrong guess cannot fault.
    fn prefetch_block_below(&mut self, addresses: Addresses) {
        const ROW_STARTS: [usize; 4] = [0, 2, 8, 10];
        let offset = Fixed(Register::RAX);
        self.lane_address(addresses, ROW_STARTS[1]);
        let step = self.make(Code::Mov_r64_rm64, View::Qword, &[offset]);
        self.lane_address(addresses, ROW_STARTS[0]);
        let step = self.update(Code::Sub_r64_rm64, step, View::Qword, &[offset]);
        let step = self.update(Code::Shl_rm64_imm8, step, View::Qword, &[Imm8(ROW_STARTS.len().ilog2() as u8)]);
        let base = self.update(Code::Add_r64_rm64, step, View::Qword, &[Use(addresses.base, View::Qword)]);
        for &lane in &ROW_STARTS[..self.level.lanes() / 4] {
            let address = self.lane_address(Addresses { base, ..addresses }, lane);
            self.emit(Code::Prefetcht0_m8, &[address]);
        }
    }

    /// A vector for each word of the access.
    fn gather(&mut self, addresses: Addresses) -> SmallVec<[Reg; 4]> {
        let size_bytes = addresses.access.size_bytes;
        if self.walks_blocks && addresses.access.lane_stride == 0 && !matches!(addresses.offsets, Offsets::None) {
            self.prefetch_block_below(addresses);
        }
        match size_bytes {
            ..=4 => smallvec::smallvec![self.join_quads(|selector, quad| selector.gather_quad(addresses, quad))],
            8 => {
                let halves = [0, 2].map(|first| {
                    self.join_quads(|selector, quad| {
                        let address = selector.lane_address(addresses, 4 * quad + first);
                        let low = selector.make_vector(LOAD_PAIR, Xmm, &[address]);
                        let address = selector.lane_address(addresses, 4 * quad + first + 1);
                        Use(selector.make_vector(LOAD_HIGH_PAIR, Xmm, &[Use(low, Xmm), address]), Xmm)
                    })
                });
                SmallVec::from_slice(&self.unzip(halves))
            }
            _ => {
                let rows = [0, 1, 2, 3].map(|lane| {
                    self.join_quads(|selector, quad| {
                        let address = selector.lane_address(addresses, 4 * quad + lane);
                        if size_bytes == 16 {
                            return address;
                        }
                        let pair = selector.make_vector(LOAD_PAIR, Xmm, &[address]);
                        Use(
                            selector.make_vector(INSERT_WORD, Xmm, &[Use(pair, Xmm), further(address, 8), Imm8(2)]),
                            Xmm,
                        )
                    })
                });
                self.transpose_quads(rows, usize::from(size_bytes / 4))
            }
        }
    }

    fn gather_quad(&mut self, addresses: Addresses, quad: usize) -> Operand {
        let size_bytes = addresses.access.size_bytes;
        let opcode = [INSERT_BYTE, INSERT_SHORT, INSERT_WORD][size_bytes.ilog2() as usize];
        let mut words = self.splat_constant(0);
        for lane in 0..4 {
            let address = self.lane_address(addresses, 4 * quad + usize::from(lane));
            words = match (size_bytes, lane) {
                (4, 0) => self.make_vector(LOAD_WORD, Xmm, &[address]),
                _ => self.make_vector(opcode, Xmm, &[Use(words, Xmm), address, Imm8(4 * lane / size_bytes)]),
            };
        }
        Use(words, Xmm)
    }

    pub(super) fn store(&mut self, value: Value, access: Access) {
        let args = self.program[value].args();
        let (data, full) = (&args[DATA..], self.level.full());
        if self.plan.is_one_address(value) && data.len() == 1 && self.plan.uniformity.is_uniform(data[0]) {
            let (address, bits) = (at(self.scalar(args[BASE]), access.displacement), self.scalar(data[0]));
            let size = access.size_bytes.ilog2() as usize;
            let code = [Code::Mov_rm8_r8, Code::Mov_rm16_r16, Code::Mov_rm32_r32, Code::Mov_rm64_r64][size];
            self.emit(Code::Mov_r64_rm64, &[Fixed(Register::RAX), any(bits, View::Qword)]);
            return self
                .emit(code, &[address, Fixed([Register::AL, Register::AX, Register::EAX, Register::RAX][size])]);
        }
        let mut words: SmallVec<[Reg; 4]> = data.iter().map(|&word| self.plane_in_reg(word, 0)).collect();
        if self.program[data[0]].ty.is_wide() {
            words.push(self.plane_in_reg(data[0], 1));
        }
        match self.whole_vector(value, access) {
            Some((address, Some(mask))) if self.level == Level::Avx2 => {
                self.emit(Code::VEX_Vpmaskmovd_m256_ymm_ymm, &[address, Use(mask, full), Use(words[0], full)]);
            }
            Some((address, mask)) => {
                let codes =
                    [Code::EVEX_Vpmovdb_xmmm128_k1z_zmm, Code::EVEX_Vpmovdw_ymmm256_k1z_zmm, self.level.code(STORE)];
                self.emit(codes[access.size_bytes.ilog2() as usize], &[address, Use(words[0], full)]);
                self.masked(mask, false);
            }
            None => {
                let addresses = self.addresses(value, access);
                self.scatter(addresses, &words);
            }
        }
    }

    fn quad_of(&mut self, vector: Reg, quad: usize) -> Operand {
        let operands = [Use(vector, self.level.full()), Imm8(quad as u8)];
        Use(if quad == 0 { vector } else { self.make_vector(EXTRACT_QUAD, Xmm, &operands) }, Xmm)
    }

    fn store_quad_of(&mut self, address: Operand, vector: Reg, quad: usize) {
        match quad {
            0 => self.emit_vector(STORE_QUAD, &[address, Use(vector, Xmm)]),
            _ => self.emit_vector(EXTRACT_QUAD, &[address, Use(vector, self.level.full()), Imm8(quad as u8)]),
        }
    }

    fn scatter(&mut self, addresses: Addresses, words: &[Reg]) {
        let size_bytes = addresses.access.size_bytes;
        let rows: SmallVec<[Reg; 4]> = match *words {
            [low, high] => SmallVec::from_slice(&self.zip(low, high)),
            [x, y, z, ..] => self.transpose_quads([x, y, z, words[words.len() - 1]], 4),
            _ => SmallVec::from_slice(words),
        };
        let lanes_in_row = 4 / rows.len();
        for quad in 0..self.level.lanes() / 4 {
            for (index, &row) in rows.iter().enumerate() {
                let first = 4 * quad + index * lanes_in_row;
                if size_bytes == 16 {
                    let address = self.lane_address(addresses, first);
                    self.store_quad_of(address, row, quad);
                    continue;
                }
                let part = self.quad_of(row, quad);
                for lane in 0..lanes_in_row {
                    let address = self.lane_address(addresses, first + lane);
                    self.store_element(address, part, size_bytes, lane as u8);
                }
            }
        }
    }

    fn store_element(&mut self, address: Operand, quad: Operand, size_bytes: u8, lane: u8) {
        match (size_bytes, lane) {
            (1, _) => self.emit_vector(EXTRACT_BYTE, &[address, quad, Imm8(4 * lane)]),
            (2, _) => self.emit_vector(EXTRACT_SHORT, &[address, quad, Imm8(2 * lane)]),
            (4, 0) => self.emit_vector(STORE_WORD, &[address, quad]),
            (4, _) => self.emit_vector(EXTRACT_WORD, &[address, quad, Imm8(lane)]),
            (_, 0) => self.emit_vector(STORE_PAIR, &[address, quad]),
            _ => self.emit_vector(STORE_HIGH_PAIR, &[address, quad]),
        }
        if size_bytes == 12 {
            self.emit_vector(EXTRACT_WORD, &[further(address, 8), quad, Imm8(2)]);
        }
    }

    pub(super) fn load_quads(&mut self, starts: &[Value], access: Access) -> Reg {
        self.join_quads(|selector, quad| at(selector.scalar(starts[quad]), access.displacement))
    }

    pub(super) fn store_quads(&mut self, args: &[Value], access: Access) {
        let (mask, words) =
            ((self.known(args[0]) != Some(1)).then(|| self.mask(args[0])), self.plane_in_reg(args[1], 0));
        for (quad, &start) in args[2..].iter().enumerate() {
            let address = at(self.scalar(start), access.displacement);
            let Some(mut mask) = mask else {
                self.store_quad_of(address, words, quad);
                continue;
            };
            let new = self.quad_of(words, quad);
            if self.level == Level::Avx2 {
                let operands = [Use(self.make_vector(LOAD_QUAD, Xmm, &[address]), Xmm), new, self.quad_of(mask, quad)];
                let blended = self.make(Code::VEX_Vblendvps_xmm_xmm_xmmm128_xmm, Xmm, &operands);
                self.store_quad_of(address, blended, 0);
                continue;
            }
            if quad > 0 {
                mask = self.make(
                    Code::VEX_Kshiftrw_kr_kr_imm8,
                    View::Mask,
                    &[Use(mask, View::Mask), Imm8(4 * quad as u8)],
                );
            }
            self.emit_vector(STORE_QUAD, &[address, new]);
            self.masked(Some(mask), false);
        }
    }
}
