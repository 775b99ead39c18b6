//! Damages a module an instruction at a time. Most changes keep it nearly valid, so that they get past the parser.

use fastrand::Rng;
use spirv::{Capability, Op};

const HEADER_WORDS: usize = 5;
const ID_BOUND_WORD: usize = 3;
const EDGE_WORDS: [u32; 16] =
    [0, 1, 2, 3, 4, 8, 16, 17, 32, 64, 255, 0x1_0000, 0x3f80_0000, 0x7fff_ffff, 0x8000_0000, u32::MAX];

type Instruction = Vec<u32>;

/// The instructions, as far as their lengths make sense.
fn instructions(module: &[u32]) -> Vec<Instruction> {
    let (mut rest, mut all) = (module.get(HEADER_WORDS..).unwrap_or_default(), Vec::new());
    while let Some((words, after)) = rest.first().and_then(|first| rest.split_at_checked((first >> 16).max(1) as usize))
    {
        all.push(words.to_vec());
        rest = after;
    }
    all
}

fn opcode(instruction: &[u32]) -> Option<Op> {
    Op::from_u32(instruction[0] & 0xffff)
}

/// What a harness must know of a module in either byte order, however damaged it is.
pub struct Summary(Vec<Instruction>);

impl Summary {
    pub fn of(module: &[u32]) -> Self {
        let is_swapped = module.first() == Some(&spirv::MAGIC_NUMBER.swap_bytes());
        let native = module.iter().map(|&word| if is_swapped { word.swap_bytes() } else { word });
        Self(instructions(&Vec::from_iter(native)))
    }

    pub fn operands(&self, op: Op) -> impl Iterator<Item = &[u32]> {
        self.0.iter().filter(move |words| opcode(words) == Some(op)).map(|words| &words[1..])
    }

    pub fn first_operands(&self, op: Op) -> impl Iterator<Item = u32> {
        self.operands(op).filter_map(|operands| operands.first().copied())
    }

    pub fn has(&self, op: Op) -> bool {
        self.first_operands(op).next().is_some()
    }

    pub fn declares(&self, capability: Capability) -> bool {
        self.first_operands(Op::Capability).any(|word| word == capability as u32)
    }
}

/// Which word is the result, by a guess that is right for nearly every instruction.
fn result_word(instruction: &[u32]) -> Option<usize> {
    let op = opcode(instruction)?;
    let within = |first: Op, last: Op| (first as u32..=last as u32).contains(&(op as u32));
    let has_none = within(Op::SourceContinued, Op::Extension)
        || within(Op::MemoryModel, Op::Capability)
        || within(Op::Store, Op::CopyMemorySized)
        || within(Op::Decorate, Op::GroupMemberDecorate)
        || within(Op::LoopMerge, Op::Unreachable)
        || within(Op::EmitVertex, Op::MemoryBarrier)
        || matches!(op, Op::ImageWrite | Op::AtomicStore);
    match op {
        _ if op == Op::Label || within(Op::TypeVoid, Op::TypeFunction) => Some(1),
        _ if has_none => None,
        _ => Some(2),
    }
    .filter(|&word| word < instruction.len())
}

/// Results of one kind can often stand in for each other: values of one type, or types or labels with one opcode.
fn result_and_kind(instruction: &[u32]) -> Option<(u32, u32)> {
    result_word(instruction).map(|word| (instruction[word], instruction[word - 1]))
}

struct Mutator<'a> {
    rng: &'a mut Rng,
    code: Vec<Instruction>,
    id_bound: u32,
}

pub fn mutate(rng: &mut Rng, module: &[u32]) -> Vec<u32> {
    let code = instructions(module);
    if code.is_empty() || rng.u32(..24) == 0 {
        return mutate_words(rng, module.to_vec());
    }
    let mut mutator = Mutator { rng, code, id_bound: module[ID_BOUND_WORD] };
    for _ in 0..[1, 1, 1, 2, 2, 4][mutator.rng.usize(..6)] {
        mutator.step();
    }
    let mut words = module[..HEADER_WORDS].to_vec();
    words[ID_BOUND_WORD] = mutator.id_bound;
    for mut instruction in mutator.code {
        instruction[0] = (instruction.len() as u32) << 16 | instruction[0] & 0xffff;
        words.extend(instruction);
    }
    words
}

fn mutate_words(rng: &mut Rng, mut words: Vec<u32>) -> Vec<u32> {
    words.resize(words.len().max(1), spirv::MAGIC_NUMBER);
    let at = rng.usize(..words.len());
    match rng.u32(..8) {
        0 => words.truncate(at),
        1 => words.iter_mut().for_each(|word| *word = word.swap_bytes()),
        2 => words.insert(at, rng.u32(..)),
        3 => words[at % HEADER_WORDS] = EDGE_WORDS[rng.usize(..EDGE_WORDS.len())],
        _ => words[at] ^= 1 << rng.u32(..32),
    }
    words
}

impl Mutator<'_> {
    fn step(&mut self) {
        let (at, other) = (self.rng.usize(..self.code.len()), self.rng.usize(..self.code.len()));
        let near = (at + self.rng.usize(..8)).min(self.code.len() - 1);
        match self.rng.u32(..24) {
            0 if self.code.len() > 1 => drop(self.code.remove(at)),
            1 if at > 0 => drop(self.code.drain(at..=near)),
            2 => self.code.swap(at, near),
            3 => {
                let moved = self.code.remove(at);
                self.code.insert(other, moved);
            }
            4 => self.copy(at, near, other),
            5 => self.copy(at, near, near + 1),
            6 | 7 => {
                self.copy(at, at, at + 1);
                self.change_opcode(at + 1);
            }
            8..11 => self.change_opcode(at),
            11 if self.code[at].len() > 1 => drop(self.code[at].pop()),
            12 => {
                self.code[at].push(0);
                self.change_operand(at, self.code[at].len() - 1);
            }
            _ if self.code[at].len() > 1 => {
                let word = self.rng.usize(1..self.code[at].len());
                self.change_operand(at, word);
            }
            _ => self.change_opcode(at),
        }
    }

    /// The copy gets results of its own, and some later instructions use those instead.
    fn copy(&mut self, first: usize, last: usize, to: usize) {
        let copies = self.code[first..=last].to_vec();
        let results: Vec<_> = copies.iter().filter_map(|words| result_and_kind(words)).collect();
        let end = to + copies.len();
        self.code.splice(to..to, copies);
        for (old, _) in results {
            let new = self.id_bound;
            self.id_bound = new.saturating_add(1);
            for (index, instruction) in self.code.iter_mut().enumerate().skip(to) {
                let is_definition = result_and_kind(instruction).is_some_and(|(result, _)| result == old);
                if index < end || (!is_definition && self.rng.bool()) {
                    instruction[1..].iter_mut().filter(|word| **word == old).for_each(|word| *word = new);
                }
            }
        }
    }

    /// Related opcodes have neighbouring numbers.
    fn change_opcode(&mut self, at: usize) {
        let old = self.code[at][0] & 0xffff;
        let mut candidates = std::iter::repeat_with(|| match self.rng.u32(..8) {
            0 => self.rng.u32(..6500),
            1 | 2 => self.rng.u32(..404),
            _ => old.wrapping_add_signed(self.rng.i32(-12..=12)),
        });
        self.code[at][0] = candidates.find(|&code| Op::from_u32(code).is_some()).unwrap();
    }

    fn change_operand(&mut self, at: usize, word: usize) {
        let (old, op) = (self.code[at][word], opcode(&self.code[at]));
        let results = || self.code.iter().filter_map(|words| result_and_kind(words));
        let options: Vec<u32> = match self.rng.u32(..12) {
            0..4 => {
                let kind = results().find(|&(result, _)| result == old).map(|(_, kind)| kind);
                results().filter(|result| Some(result.1) == kind).map(|(result, _)| result).collect()
            }
            4 | 5 => {
                let alike = self.code.iter().filter(|words| opcode(words) == op);
                alike.filter_map(|words| words.get(word).copied()).collect()
            }
            6 => results().map(|(result, _)| result).collect(),
            7 | 8 => EDGE_WORDS.to_vec(),
            9 => vec![old ^ 1 << self.rng.u32(..32), self.rng.u32(..82), self.rng.u32(4400..5400)],
            _ => Vec::new(),
        };
        let nudged = old.wrapping_add_signed(self.rng.i32(-4..=4));
        self.code[at][word] = self.rng.choice(options).unwrap_or(nudged);
    }
}
