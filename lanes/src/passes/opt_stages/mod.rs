//! Cuts a long loop into stages, and runs each stage for several turns before the next.
//!
//! One turn of a shader is a chain that is far longer than the processor can look ahead, so it mostly waits. The turns
//! of a short stage overlap, and so do their cache misses. What a later stage needs waits in a *tray* in the frame,
//! one for each turn. The loop must have a [`run_ahead`](crate::Builder::run_ahead).

mod cuts;
mod plan;

use self::plan::{Plan, Slot};
use super::copier::Copier;
use crate::builder::Builder;
use crate::ir::{Address, Memory, Type, Value};
use crate::program::{Op, Program};

/// With fewer, little overlaps. With more, the trays crowd the first-level cache.
const TURNS: u32 = 8;

/// Gives variable form, or nothing if no loop suits. Every branch of `source` is uniform.
pub(super) fn run(source: &Program) -> Option<Program> {
    let plan = Plan::new(source)?;
    let mut copier = Copier::new(source);
    source.order[..plan.span.start].iter().for_each(|&value| copier.copy(value));
    let trays_bytes = TURNS * plan.tray_bytes;
    let first_tray = copier.b.scratch(trays_bytes);
    let mut writer = Writer { plan: &plan, copier, tray: first_tray, stage: 0 };
    writer.write_loop(first_tray, trays_bytes);
    let mut copier = writer.copier;
    source.order[plan.span.end + 1..].iter().for_each(|&value| copier.copy(value));
    Some(copier.b.finish())
}

struct Writer<'a> {
    plan: &'a Plan,
    copier: Copier<'a>,
    /// The address of this turn's tray.
    tray: Value,
    stage: usize,
}

impl Writer<'_> {
    /// Each round runs the first stage until the trays are full or the loop ends, and then the others over those trays.
    fn write_loop(&mut self, first_tray: Value, trays_bytes: u32) {
        let (plan, source) = (self.plan, self.copier.source);
        let b = &mut self.copier.b;
        let (counter, last_tray) =
            (b.var_from(self.copier.renamed[plan.start.index()]), b.add_imm(first_tray, trays_bytes.into()));
        let rounds = b.begin_loop();
        let mut end = last_tray;
        for (index, stage) in plan.stages.iter().enumerate() {
            let b = &mut self.copier.b;
            let next_tray = b.var_from(first_tray);
            let turns = b.begin_loop();
            (self.stage, self.tray) = (index, b.get(next_tray));
            if index == 0 {
                self.copier.renamed[plan.counter.index()] = b.get(counter);
            }
            for &position in &stage.reopened {
                self.copy(source.order[position]);
            }
            let mut unsaved = Vec::new();
            for position in stage.span.clone() {
                let value = source.order[position];
                if position == plan.exit {
                    self.copier.b.branch_if(self.copier.renamed[source[value].args()[0].index()], turns);
                    continue;
                }
                self.copy(value);
                unsaved.extend(plan.slots[value.index()].map(|slot| (value, slot)));
                // Words directly follow their load.
                if !matches!(source[source.order[position + 1]].op, Op::Word(_)) {
                    for (value, slot) in unsaved.drain(..) {
                        slot.store(&mut self.copier.b, self.tray, self.copier.renamed[value.index()]);
                    }
                }
            }
            let b = &mut self.copier.b;
            (0..stage.left_open).for_each(|_| b.end());
            if index == 0 {
                let next = b.emitter.emit(source[plan.step].map_args(|arg| self.copier.renamed[arg.index()]));
                b.set(counter, next);
            }
            let following = b.add_imm(self.tray, plan.tray_bytes.into());
            b.set(next_tray, following);
            let is_last = b.eq(following, end);
            b.branch_if(is_last, turns);
            b.end();
            if index == 0 {
                end = b.get(next_tray);
                let is_empty = b.eq(end, first_tray);
                b.branch_if(is_empty, rounds);
            }
        }
        let b = &mut self.copier.b;
        let is_short = b.ne(end, last_tray);
        b.branch_if(is_short, rounds);
        b.end();
    }

    fn copy(&mut self, value: Value) {
        let source = self.copier.source;
        for used in source.uses(value) {
            if let Some(slot) = self.plan.slots[used.index()].filter(|slot| slot.stage < self.stage) {
                self.copier.renamed[used.index()] = slot.load(&mut self.copier.b, self.tray, source[used].ty);
            }
        }
        self.copier.copy(value);
    }
}

impl Slot {
    fn address(self, memory: Memory, tray: Value) -> Address {
        Address::new(memory, tray).plus(self.offset_bytes as i32).per_lane(if self.is_uniform { 0 } else { 4 })
    }

    fn store(self, b: &mut Builder, tray: Value, mut value: Value) {
        if b.type_of(value) == Type::Bool {
            let (ones, zero) = (b.i32(if self.is_uniform { 1 } else { -1 }), b.i32(0));
            value = b.select(value, ones, zero);
        }
        b.store(self.address(Memory::Private, tray), value);
    }

    /// The slot does not change during the stage, and the address is the stage's own, so the load cannot leave it.
    fn load(self, b: &mut Builder, tray: Value, ty: Type) -> Value {
        let address = self.address(Memory::Constant, tray);
        if ty != Type::Bool {
            return b.load(ty, address);
        }
        let (word, zero) = (b.load(Type::I32, address), b.i32(0));
        if self.is_uniform { b.ne(word, zero) } else { b.lt(word, zero) }
    }
}
