//! `--scaling`: Outcode on one thread and on many, and what Amdahl's law makes of that.

use anyhow::{Context, Result, ensure};
use outcode_bench::IDLE_TIME;
use serde::Serialize;

use crate::child::Job;
use crate::drivers::Driver;
use crate::lockstep::{self, Side};
use crate::options::Options;
use crate::report::{number, range, times};
use crate::summary::{Mean, median};

/// In a shorter frame, waking the threads is much of the time, so it is left out of the mean.
const SHORTEST_FRAME_MS: f64 = 5.0;
/// Each holds a whole scene, so with more threads than this there is no ceiling.
const MOST_PROCESSES_AT_ONCE: u32 = 8;

#[derive(Serialize)]
pub struct Scaling {
    threads: u32,
    scenes: Vec<Row>,
    /// Over the scenes that take more than [`SHORTEST_FRAME_MS`] on one thread.
    speedup: Option<Mean>,
    pub problems: Vec<String>,
}

#[derive(Serialize)]
struct Row {
    scene: &'static str,
    one_thread_ms: f64,
    many_threads_ms: f64,
    speedup: f64,
    speedup_range: [f64; 2],
    /// On average, from submit to fence. Unlike the speed-up, it does not depend on how fast each thread runs.
    busy_threads: f64,
    #[serde(flatten)]
    amdahl: Amdahl,
    /// The speed-up that the machine gives to one-thread processes that share nothing, as many as there are threads.
    ceiling: Option<f64>,
    /// Against the mean of those processes, so that both sides keep the same CPUs busy.
    speedup_at_equal_load: Option<f64>,
    idle_cpu_ms: Option<f64>,
}

/// Amdahl's law: on `n` threads, a frame takes `serial + (1 - serial) / n` of its time on one.
#[derive(Debug, Serialize)]
struct Amdahl {
    serial_share: f64,
    estimated_speedup_on_16: f64,
    estimated_speedup_on_64: f64,
}

impl Amdahl {
    fn fit(busy_threads: f64, threads: u32) -> Self {
        let threads = f64::from(threads);
        // The times are rounded, which can put the count just outside what the law allows.
        let serial_share = ((threads / busy_threads - 1.0) / (threads - 1.0)).clamp(0.0, 1.0);
        let on = |cores: f64| 1.0 / (serial_share + (1.0 - serial_share) / cores);
        Self { serial_share, estimated_speedup_on_16: on(16.0), estimated_speedup_on_64: on(64.0) }
    }
}

pub fn run(options: &Options) -> Result<Scaling> {
    let cpus = std::thread::available_parallelism()?.get() as u32;
    let threads = options.threads.unwrap_or(cpus.max(2));
    ensure!(threads <= cpus, "timing {threads} threads needs as many CPUs, and this process has {cpus}");
    let with_threads = |count: u32| Driver::outcode_with("OUTCODE_THREADS", &count.to_string());
    let drivers = [with_threads(1)?, with_threads(threads)?];

    let (mut scenes, mut problems) = (Vec::new(), Vec::new());
    for scene in options.scenes() {
        let side = |driver, copies, watch_idle| Side {
            driver,
            job: Job::Frames { scene, workload: options.workload(), frames: None, watch_idle },
            copies,
            timed_frames: 1,
        };
        let mut sides = vec![side(&drivers[0], 1, false), side(&drivers[1], 1, true)];
        sides.extend((threads <= MOST_PROCESSES_AT_ONCE).then(|| side(&drivers[0], threads, false)));
        let Some(turns) = lockstep::run(&sides, options, &mut problems)? else { continue };
        let (one, many, apart) = (&turns[0], &turns[1], turns.get(2));
        let busy = many.sharing.iter().zip(&many.submit_ms).map(|(sharing, &ms)| Some((*sharing)?.busy_threads(ms)));
        let busy =
            busy.collect::<Option<Vec<_>>>().context("the driver did not tell how its threads shared a frame")?;
        let busy_threads = median(busy.into_iter());
        scenes.push(Row {
            scene: scene.name,
            one_thread_ms: one.figures.submit_ms,
            many_threads_ms: many.figures.submit_ms,
            speedup: lockstep::ratio(&one.submit_ms, &many.submit_ms),
            speedup_range: lockstep::ratio_range(&one.submit_ms, &many.submit_ms),
            busy_threads,
            amdahl: Amdahl::fit(busy_threads, threads),
            ceiling: apart.map(|apart| f64::from(threads) * lockstep::ratio(&one.submit_ms, &apart.submit_ms)),
            speedup_at_equal_load: apart.map(|apart| lockstep::ratio(&apart.submit_ms, &many.submit_ms)),
            idle_cpu_ms: many.figures.idle_cpu_ms,
        });
    }
    let long = scenes.iter().filter(|row| row.one_thread_ms > SHORTEST_FRAME_MS);
    let speedup = Mean::of(long.map(|row| (row.scene, row.speedup)));
    Ok(Scaling { threads, scenes, speedup, problems })
}

impl Scaling {
    pub fn text(&self) -> String {
        let line =
            |scene: &str, cells: [&str; 10]| format!("{scene:<14}{}", cells.map(|cell| format!("{cell:>13}")).concat());
        let many = format!("{} threads ms", self.threads);
        let mut lines = vec![
            "Outcode, from submit to fence.\n".into(),
            line(
                "scene",
                [
                    "1 thread ms",
                    &many,
                    "speed-up",
                    "95% range",
                    "ceiling",
                    "equal load",
                    "serial",
                    "16 cores*",
                    "64 cores*",
                    "idle CPU ms",
                ],
            ),
        ];
        for row in &self.scenes {
            let cells = [
                format!("{:.2}", row.one_thread_ms),
                format!("{:.2}", row.many_threads_ms),
                times(Some(row.speedup)),
                range(row.speedup_range),
                times(row.ceiling),
                times(row.speedup_at_equal_load),
                format!("{:.1}%", 100.0 * row.amdahl.serial_share),
                format!("~{:.0}x", row.amdahl.estimated_speedup_on_16),
                format!("~{:.0}x", row.amdahl.estimated_speedup_on_64),
                number(row.idle_cpu_ms, 2),
            ];
            lines.push(line(row.scene, cells.each_ref().map(String::as_str)));
        }
        lines.push("\n* An estimate from Amdahl's law, not a measurement. It leaves out memory bandwidth.".into());
        lines.push(format!(
            "The ceiling is the speed-up of {} one-thread processes at once; equal load is that against their mean.",
            self.threads
        ));
        lines.push(format!("Idle CPU is what the driver's threads used in {IDLE_TIME:?} after the frames."));
        if let Some(Mean { geometric_mean, scenes, lowest, lowest_scene }) = self.speedup {
            lines.push(format!(
                "Speed-up: {geometric_mean:.2}x, the geometric mean of the {scenes} scenes over {SHORTEST_FRAME_MS} ms \
                 on one thread; lowest {lowest:.2}x ({lowest_scene})."
            ));
        }
        lines.join("\n")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_quarter_serial_is_found_from_any_thread_count() {
        for (speedup, threads) in [(1.6, 2), (2.0, 3), (3.0, 9)] {
            let fit = Amdahl::fit(speedup, threads);
            assert!((fit.serial_share - 0.25).abs() < 1e-12, "{fit:?}");
            assert!((fit.estimated_speedup_on_16 - 64.0 / 19.0).abs() < 1e-12, "{fit:?}");
            assert!((fit.estimated_speedup_on_64 - 256.0 / 67.0).abs() < 1e-12, "{fit:?}");
        }
    }

    #[test]
    fn estimates_stay_between_one_and_the_number_of_cores() {
        assert_eq!(Amdahl::fit(2.2, 2).estimated_speedup_on_64, 64.0);
        assert_eq!(Amdahl::fit(0.9, 2).estimated_speedup_on_64, 1.0);
    }
}
