//! The thread that notices a draw or dispatch which runs for too long.
//!
//! The draws of a pass take turns, tile by tile, so none finishes much before the others. The watchdog therefore
//! samples what the workers are doing, as a profiler would, and adds up each draw's time. It sleeps while the queue
//! has nothing to run.

use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use host::sync::Monitor;
use host::thread::Thread;
use outcode_core::settings::Settings;
use outcode_core::{Engine, Name, ProgramId, Snapshot, Work};
use rustc_hash::FxHashMap;

use crate::report::report;
use crate::signals::Signals;

/// With no timeout, a pipeline is named after this long.
const PATIENCE: Duration = Duration::from_secs(30);
const DEBUG_PATIENCE: Duration = Duration::from_millis(250);
/// With this many, a draw that takes half the limit is most unlikely to be charged all of it.
const SAMPLES_PER_LIMIT: u32 = 64;
const SAMPLE_INTERVALS: [Duration; 2] = [Duration::from_millis(1), Duration::from_millis(500)];
const STACK_BYTES: usize = 256 << 10;

/// Whether the queue is running commands. While it waits for the host, it is not.
#[derive(Default)]
pub struct Activity(Monitor<State>);

#[derive(Default)]
struct State {
    is_working: bool,
    is_watched: bool,
    is_closing: bool,
}

impl Activity {
    /// This wakes the watchdog only if it has stopped taking samples.
    pub fn set_working(&self, is_working: bool) {
        let mut state = self.0.lock();
        state.is_working = is_working;
        if is_working && !state.is_watched {
            drop(state);
            self.0.change(|state| state.is_watched = true);
        }
    }

    /// Waits until the next sample is due, and gives the time that it stands for. `None` when the device closes.
    fn next_sample(&self, interval: Duration) -> Option<Duration> {
        let mut state = self.0.lock();
        state.is_watched = state.is_working;
        drop(state);
        drop(self.0.wait_until(None, |state| state.is_watched || state.is_closing));
        let start = Instant::now();
        let is_closing = self.0.wait_until(Some(start + interval), |state| state.is_closing).is_closing;
        // A process that was stopped, as by a debugger, has not been running its shaders.
        (!is_closing).then(|| start.elapsed().min(4 * interval))
    }
}

/// What to call a pipeline.
struct Label {
    name: Name,
    /// For when it has no name.
    description: String,
    has_been_reported: bool,
}

/// A tree grows by small blocks, for which there is always room.
type Labels = Monitor<BTreeMap<ProgramId, Label>>;

pub struct Watchdog {
    signals: Arc<Signals>,
    labels: Arc<Labels>,
    thread: Thread,
}

impl Watchdog {
    pub fn start(engine: Arc<Engine>, signals: Arc<Signals>) -> io::Result<Self> {
        let labels = Arc::<Labels>::default();
        let shared = (signals.clone(), labels.clone());
        let body = move || watch(&engine, &shared.0, &shared.1);
        let thread = Thread::spawn("outcode-watch", STACK_BYTES, outcode_core::prepare_thread, body)?;
        Ok(Self { signals, labels, thread })
    }

    pub fn wait_until_prepared(&self) {
        self.thread.wait_until_prepared();
    }

    pub fn add_pipeline(&self, program: ProgramId, name: Name, description: String) {
        self.labels.lock().insert(program, Label { name, description, has_been_reported: false });
    }

    pub fn remove_pipeline(&self, program: ProgramId) {
        self.labels.lock().remove(&program);
    }
}

impl Drop for Watchdog {
    fn drop(&mut self) {
        self.signals.activity.0.change(|state| state.is_closing = true);
    }
}

fn watch(engine: &Engine, signals: &Signals, labels: &Labels) {
    let Settings { timeout, debug, .. } = Settings::get();
    let limit = timeout.unwrap_or(if debug.impatient { DEBUG_PATIENCE } else { PATIENCE });
    let interval = (limit / SAMPLES_PER_LIMIT).clamp(SAMPLE_INTERVALS[0], SAMPLE_INTERVALS[1]);
    let (mut account, seconds) = (Account::default(), limit.as_secs_f64());
    while let Some(time) = signals.activity.next_sample(interval) {
        for program in account.charge(&engine.snapshot(), time, limit) {
            let Some(pipeline) = name_once(labels, program) else { continue };
            if timeout.is_none() {
                report(format_args!(
                    "{pipeline} has run for {seconds} s in one draw or dispatch, and may be endless; it goes on, \
                     but with OUTCODE_TIMEOUT=SECONDS the device would be lost"
                ));
                continue;
            }
            report(format_args!(
                "the device is lost: {pipeline} ran past OUTCODE_TIMEOUT={seconds} in one draw or dispatch"
            ));
            // The queue loses the device once the workers have stopped, since the application may then free memory.
            engine.cancel();
            return signals.stop_queue();
        }
    }
}

/// `None` if the pipeline has been named before.
fn name_once(labels: &Labels, program: ProgramId) -> Option<String> {
    let mut labels = labels.lock();
    let label = labels.entry(program).or_insert_with(|| Label {
        name: Name::default(),
        description: "that was destroyed while in use".to_owned(),
        has_been_reported: false,
    });
    let is_new = !std::mem::replace(&mut label.has_been_reported, true);
    let named = |name| format!("pipeline {name:?}");
    is_new.then(|| label.name.get().map_or_else(|| format!("pipeline {}", label.description), named))
}

/// The time of each draw or dispatch that is not finished.
#[derive(Default)]
struct Account {
    round: u64,
    /// Each sample is shared between the workers that are busy.
    totals: FxHashMap<Work, Duration>,
    /// For each mark, its work and how long it has stayed with it. Workers may be stuck in different draws.
    streaks: Vec<(Option<Work>, Duration)>,
}

impl Account {
    /// Gives the programs of the running work that has reached the limit.
    fn charge(&mut self, snapshot: &Snapshot, time: Duration, limit: Duration) -> Vec<ProgramId> {
        if snapshot.round != self.round {
            // Much of the time may have gone to the round before.
            *self = Self { round: snapshot.round, ..Self::default() };
            return Vec::new();
        }
        let mut late = Vec::new();
        let busy = snapshot.workers.iter().flatten();
        let share = time / busy.clone().count().max(1) as u32;
        for &work in busy {
            let total = self.totals.entry(work).or_default();
            *total += share;
            late.extend((*total >= limit).then_some(work.program));
        }
        self.streaks.resize(snapshot.workers.len() + 1, Default::default());
        for (streak, &work) in self.streaks.iter_mut().zip(snapshot.workers.iter().chain([&snapshot.only_draw])) {
            *streak = (work, if streak.0 == work { streak.1 + time } else { Duration::ZERO });
            late.extend(work.filter(|_| streak.1 >= limit).map(|work| work.program));
        }
        late
    }
}
