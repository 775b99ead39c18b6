//! Chooses where to cut a loop, by weighing the traffic through the trays against the time that long stages wait.
//!
//! Costs are in operations. The constants were fitted to the bench's scenes, which change little if they are halved.

use std::ops::Range;

use super::plan::Body;
use crate::ir::{Label, Type};
use crate::passes::opt_schedule::latency;
use crate::program::Op;

/// What one more stage costs, apart from its slots.
const LOOP_COST: usize = 6;
/// The processor hides a chain of this many ticks.
const FREE_TICKS: usize = 60;
/// What each further tick costs in a stage that fills the processor's window. In a shorter one it costs less.
const TICK_COST: usize = 3;
const WINDOW_OPERATIONS: usize = 200;
/// For loads lane by lane, from addresses that their own stage works out. They may miss the cache, and they fill the
/// processor's queues while they wait.
const GATHER_TICKS: usize = 400;
const GATHER_OPERATIONS: usize = 12;
/// Of each run of this many places, only the cheapest and those before gathers are tried.
const STRIDE: usize = 12;
/// The price of a value that trays cannot hold.
const FORBIDDEN: usize = 1 << 20;

impl Body<'_> {
    /// Gives the stages' positions in the order. All but the first start inside `allowed`.
    pub fn cut(&self, allowed: Range<usize>) -> Vec<Range<usize>> {
        let (first, count) = (self.span.start, self.span.len());
        let mut prices = self.prices(allowed);
        for (run, prices) in prices.chunks_mut(STRIDE).enumerate() {
            let cheapest = (0..prices.len()).filter_map(|place| Some((prices[place]?, place))).min();
            for (place, price) in prices.iter_mut().enumerate() {
                let is_gather = matches!(self.program[self.value(first + run * STRIDE + place)].op, Op::LoadWords(_));
                *price = price.filter(|&price| is_gather || Some((price, place)) == cheapest);
            }
        }
        prices.push(Some(0));

        // By place: the least cost of all before it if it starts a stage, and where the stage before starts.
        let mut best: Vec<Option<(usize, usize)>> = vec![None; count + 1];
        best[0] = Some((0, 0));
        let mut ticks = vec![0; count];
        for start in 0..count {
            let Some((so_far, _)) = best[start] else { continue };
            let (mut chain, mut operations) = (0usize, 0);
            for place in start..count {
                let size;
                (ticks[place], size) = self.weigh(start..place, &ticks);
                (chain, operations) = (chain.max(ticks[place]), WINDOW_OPERATIONS.min(operations + size));
                if let Some(price) = prices[place + 1] {
                    let waiting = chain.saturating_sub(FREE_TICKS) * TICK_COST * operations / WINDOW_OPERATIONS;
                    let offer = (so_far + waiting + price + LOOP_COST, start);
                    best[place + 1] = Some(best[place + 1].map_or(offer, |best| best.min(offer)));
                }
            }
        }
        let mut stages = Vec::new();
        let mut end = count;
        while let Some((_, start)) = best[end].filter(|_| end > 0) {
            stages.push(first + start..first + end);
            end = start;
        }
        stages.reverse();
        stages
    }

    /// For the operation that follows the places `stage`: the tick at which it is done, and its size in operations.
    fn weigh(&self, stage: Range<usize>, ticks: &[usize]) -> (usize, usize) {
        let value = self.value(self.span.start + stage.end);
        let inst = &self.program[value];
        let lives = inst.args().iter().chain(self.program.inputs(value)).flat_map(|input| &self.lives[input.index()]);
        let places = lives.map(|life| life.start - self.span.start).filter(|place| stage.contains(place));
        let ready = places.map(|place| ticks[place]).max();
        let (own, size) = match (inst.op, latency(inst) as usize) {
            (Op::LoadWords(_), own) => (if ready.is_some() { GATHER_TICKS } else { own }, GATHER_OPERATIONS),
            _ if self.uniformity.is_uniform(value) => (1, 0),
            (_, own) => (own, own.min(1)),
        };
        (ready.unwrap_or(0) + own, size)
    }

    /// By place in the body: what a cut before it costs, if one may be made there.
    fn prices(&self, allowed: Range<usize>) -> Vec<Option<usize>> {
        let program = self.program;
        // By place: the price of the values whose lives end there.
        let mut ending = vec![0; self.span.len() + 1];
        // For each open construct: whether it must stay whole, as a loop or as a block that an inner one is left for.
        let mut open: Vec<(Label, bool)> = Vec::new();
        let (mut prices, mut price) = (Vec::with_capacity(self.span.len() + 1), 0);
        for (place, position) in self.span.clone().enumerate() {
            let value = self.value(position);
            let op = program[value].op;
            let is_joined = matches!(op, Op::Word(_) | Op::Phi(_) | Op::End(_) | Op::Branch { .. });
            let may_cut = allowed.contains(&position) && !is_joined && open.iter().all(|(_, is_whole)| !is_whole);
            prices.push((may_cut && price < FORBIDDEN).then_some(price));
            match op {
                Op::Begin(label) => open.push((label, program[label].is_loop)),
                Op::End(_) => drop(open.pop()),
                Op::Branch { label, .. } => {
                    let target = open.iter_mut().rev().skip(1).find(|(outer, _)| *outer == label);
                    target.into_iter().for_each(|(_, is_whole)| *is_whole = true);
                }
                _ => {}
            }
            if let Some(life) = self.lives[value.index()].clone().filter(|life| !life.is_empty()) {
                let own = match program[value].ty {
                    _ if self.uniformity.is_uniform(value) => 1,
                    Type::I64 | Type::F64 => FORBIDDEN,
                    Type::Bool => 4,
                    _ => 2,
                };
                price += own;
                ending[life.end - self.span.start] += own;
            }
            price -= ending[place];
        }
        prices
    }
}
