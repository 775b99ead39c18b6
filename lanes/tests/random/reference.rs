//! Evaluates a script with a value and an "active" flag for each lane, and no cleverness.

use outcode_lanes::{Builder, Memory};

use crate::operations;
use crate::script::{Expression, Id, Machine, Place, Script, Statement, mix};

struct Evaluator<'a> {
    script: &'a Script,
    machine: &'a mut Machine,
    folder: Builder,
    width: usize,
    values: Vec<Vec<u64>>,
    vars: Vec<Vec<u64>>,
    /// One bit for each lane.
    active: u64,
    /// The lanes at the end of each open block or loop.
    waiting: Vec<u64>,
}

pub fn run(script: &Script, width: usize, machine: &mut Machine) {
    let zeros = |count| vec![vec![0; width]; count];
    let (values, vars) = (zeros(script.types.len()), zeros(script.var_types.len()));
    let (folder, active) = (Builder::new(64), u64::MAX >> (64 - width));
    Evaluator { script, machine, folder, width, values, vars, active, waiting: Vec::new() }.statements(&script.body);
}

impl Evaluator<'_> {
    fn lanes_where(&self, condition: Id) -> u64 {
        self.values[condition].iter().enumerate().fold(0, |bits, (lane, value)| bits | value << lane) & self.active
    }

    fn active_lanes(&self) -> Vec<usize> {
        (0..self.width).filter(|lane| self.active >> lane & 1 != 0).collect()
    }

    fn bytes(&mut self, place: &Place, lane: usize, skip: usize, count: usize) -> Option<&mut [u8]> {
        let is_masked = matches!(place.memory, Memory::ReadOnly | Memory::Shared) && self.active >> lane & 1 == 0;
        if is_masked || place.guard.is_some_and(|guard| self.values[guard][lane] == 0) {
            return None;
        }
        let [shift, offset] =
            [place.base_shift, place.offset].map(|id| id.map_or(0, |id| self.values[id][lane] as i32));
        let start = (shift + offset + place.displacement) as usize + lane * place.lane_stride as usize + skip;
        Some(&mut bytemuck::cast_slice_mut(&mut self.machine.buffers[place.memory as usize])[start..start + count])
    }

    fn load(&mut self, place: &Place, lane: usize, skip: usize, count: usize) -> u64 {
        self.bytes(place, lane, skip, count)
            .map_or(0, |bytes| bytes.iter().rfold(0, |bits, &byte| bits << 8 | u64::from(byte)))
    }

    fn store(&mut self, place: &Place, lane: usize, skip: usize, count: usize, bits: u64) {
        if let Some(bytes) = self.bytes(place, lane, skip, count) {
            bytes.copy_from_slice(&bits.to_le_bytes()[..count]);
        }
    }

    fn statements(&mut self, statements: &[Statement]) {
        for statement in statements {
            if self.active == 0 {
                return;
            }
            self.statement(statement);
        }
    }

    fn statement(&mut self, statement: &Statement) {
        match *statement {
            Statement::Let(id, Expression::Call(argument)) => {
                let argument = self.values[argument][self.active.trailing_zeros() as usize];
                self.values[id].fill(mix(&mut self.machine.call_hash, argument));
            }
            Statement::Let(id, ref expression) => {
                self.values[id] = (0..self.width).map(|lane| self.expression(expression, lane)).collect();
            }
            Statement::LoadWords(ref ids, ref place) => {
                for (index, &id) in ids.iter().enumerate() {
                    self.values[id] = (0..self.width).map(|lane| self.load(place, lane, 4 * index, 4)).collect();
                }
            }
            Statement::Store(ref place, ref ids, size) => {
                for lane in self.active_lanes() {
                    for (index, &id) in ids.iter().enumerate() {
                        self.store(place, lane, size * index, size, self.values[id][lane]);
                    }
                }
            }
            Statement::StoreQuads(ref place, id) => {
                for lane in self.active_lanes() {
                    self.store(place, lane & !3, 4 * (lane & 3), 4, self.values[id][lane]);
                }
            }
            Statement::Set(var, id) => {
                self.active_lanes().into_iter().for_each(|lane| self.vars[var][lane] = self.values[id][lane])
            }
            Statement::If(condition, ref then, ref otherwise) => {
                let (entered, chosen) = (self.active, self.lanes_where(condition));
                self.active = chosen;
                self.statements(then);
                let after_then = std::mem::replace(&mut self.active, entered & !chosen);
                self.statements(otherwise);
                self.active |= after_then;
            }
            Statement::Block(ref body) | Statement::Loop(ref body) => {
                self.waiting.push(0);
                self.statements(body);
                while matches!(statement, Statement::Loop(_)) && self.active != 0 {
                    self.statements(body);
                }
                self.active |= self.waiting.pop().unwrap();
            }
            Statement::Branch(condition, depth) => {
                let leaving = self.lanes_where(condition);
                self.waiting[depth] |= leaving;
                self.active &= !leaving;
            }
            Statement::Suspend => self.machine.suspensions += 1,
            Statement::RunAhead => {}
        }
    }

    fn expression(&mut self, expression: &Expression, lane: usize) -> u64 {
        let values = &self.values;
        match *expression {
            Expression::Constant(bits) => bits,
            Expression::LaneIndex => lane as u64,
            Expression::Operation(operation, ref ids) => {
                operation.evaluate(&mut self.folder, ids.iter().map(|&id| (self.script.types[id], values[id][lane]))).1
            }
            Expression::Get(var) => self.vars[var][lane],
            Expression::Active => self.active >> lane & 1,
            Expression::Any(id) => (self.lanes_where(id) != 0).into(),
            Expression::First(id) => values[id][self.active.trailing_zeros() as usize],
            Expression::Ballot(id) => self.lanes_where(id) >> (lane & !7) & 0xff,
            Expression::MaskToBits(id) => self.lanes_where(id),
            Expression::BitsToMask(id) => values[id][lane] >> lane & 1,
            Expression::Shuffle(id, index) => values[id][lane & !7 | values[index][lane] as usize & 7],
            Expression::QuadSwizzle(id, pattern) => values[id][lane & !3 | usize::from(pattern[lane & 3])],
            Expression::Load(ref place, size) => self.load(place, lane, 0, size),
            Expression::LoadQuads(ref place) => self.load(place, lane & !3, 4 * (lane & 3), 4),
            Expression::Atomic(ref place, kind, value, expected) => {
                let (ty, value, expected) = (self.script.types[value], values[value][lane], values[expected][lane]);
                let size = crate::generate::size_bytes(ty);
                let old = self.load(place, lane, 0, size);
                let new = match ["add", "and", "or", "xor", "min", "max", "umin", "umax"].get(kind) {
                    Some(name) => {
                        operations::named(name).evaluate(&mut self.folder, [(ty, old), (ty, value)].into_iter()).1
                    }
                    None if kind == 8 || old == expected => value,
                    None => old,
                };
                self.store(place, lane, 0, size, new);
                old
            }
            Expression::Call(_) => unreachable!("a call is made once for all lanes"),
        }
    }
}
