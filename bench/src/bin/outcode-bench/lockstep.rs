//! Compares jobs on Outcode frame by frame.
//!
//! A shared host's speed can change by half within a second. So all the processes live at once and render in turns, and
//! a frame is compared only with those of its own turn.

use std::time::{Duration, Instant};

use anyhow::Result;
use outcode_bench::Measurement;

use crate::child::{Job, Outcome, PacedChild};
use crate::drivers::Driver;
use crate::options::Options;
use crate::rounds::show_progress;
use crate::summary::{Figures, Runs, median};
use crate::timing::Sharing;

/// Only the last is timed. The others bring back the caches and wake the CPUs, as a program's earlier frames would.
const FRAMES_PER_TURN: usize = 2;
const TIME_PER_ROUND: Duration = Duration::from_millis(700);

/// A job, in as many processes as are to run it at the same time.
pub struct Side<'a> {
    pub driver: &'a Driver,
    pub job: Job,
    pub copies: u32,
}

/// What a side measured. With several processes, a time is their harmonic mean, since CPUs may differ in speed, and
/// the rest is the first one's.
pub struct Turns {
    pub figures: Figures,
    /// For each turn.
    pub frame_ms: Vec<f64>,
    pub submit_ms: Vec<f64>,
    pub sharing: Vec<Option<Sharing>>,
}

/// The median over the turns.
pub fn ratio(numerators: &[f64], denominators: &[f64]) -> f64 {
    median(numerators.iter().zip(denominators).map(|(numerator, denominator)| numerator / denominator))
}

/// If a side has no figures, that is added to `problems`.
pub fn run(sides: &[Side<'_>], options: &Options, problems: &mut Vec<String>) -> Result<Option<Vec<Turns>>> {
    let name = sides[0].job.name();
    let mut runs: Vec<_> = sides.iter().map(|side| Runs::new(side.driver)).collect();
    let mut sharing = vec![Vec::new(); sides.len()];
    for round in 0..options.rounds() {
        show_progress(&format!("{name}, round {} of {}", round + 1, options.rounds()));
        let start = |side: &Side<'_>| (0..side.copies).map(|_| PacedChild::start(side.job, side.driver)).collect();
        let mut teams: Vec<Vec<PacedChild>> = sides.iter().map(start).collect::<Result<_>>()?;
        take_turns(&mut teams, round as usize, options.frames, &mut sharing);
        for (runs, team) in runs.iter_mut().zip(teams) {
            let outcomes = team.into_iter().map(|child| Ok(child.finish()?.0)).collect::<Result<Vec<_>>>()?;
            runs.add(Outcome(outcomes.into_iter().collect::<Result<Vec<_>, _>>().map(|copies| {
                let (measurements, mut pictures): (Vec<_>, Vec<_>) = copies.into_iter().unzip();
                (combine(&measurements), pictures.swap_remove(0))
            })));
        }
        if runs.iter().any(|runs| runs.stopped.is_some()) {
            break;
        }
    }
    let turns = runs.iter().zip(sharing).map(|(runs, sharing)| {
        let all = |times: fn(&Measurement) -> &[f64]| runs.measurements.iter().flat_map(times).copied().collect();
        let (frame_ms, submit_ms) = (all(|round| &round.frame_ms), all(|round| &round.submit_ms));
        Ok(Turns { figures: runs.figures()?, frame_ms, submit_ms, sharing })
    });
    Ok(turns.collect::<Result<_, String>>().map_err(|reason| problems.push(format!("{name}: {reason}"))).ok())
}

/// Stops early if a process has ended.
fn take_turns(
    teams: &mut [Vec<PacedChild>],
    first_team: usize,
    count: Option<u32>,
    sharing: &mut [Vec<Option<Sharing>>],
) -> Option<()> {
    teams.iter_mut().flatten().try_for_each(|child| child.await_frames(1))?;
    let timing = Instant::now();
    for turn in (0..count.unwrap_or(u32::MAX) as usize)
        .take_while(|&turn| count.is_some() || turn == 0 || timing.elapsed() < TIME_PER_ROUND)
    {
        for index in 0..teams.len() {
            let side = (first_team + turn + index) % teams.len();
            let team = &mut teams[side];
            team.iter_mut().try_for_each(|child| child.order_frames(FRAMES_PER_TURN))?;
            team.iter_mut().try_for_each(|child| child.await_frames(FRAMES_PER_TURN))?;
            sharing[side].push(team[0].read_log());
        }
    }
    Some(())
}

/// Keeps the timed frames.
fn combine(copies: &[Measurement]) -> Measurement {
    let means = |times: fn(&Measurement) -> &[f64]| {
        let count = copies.iter().map(|copy| times(copy).len()).min().unwrap_or(0);
        let mean =
            |frame: usize| copies.len() as f64 / copies.iter().map(|copy| times(copy)[frame].recip()).sum::<f64>();
        (FRAMES_PER_TURN - 1..count).step_by(FRAMES_PER_TURN).map(mean).collect()
    };
    Measurement {
        frame_ms: means(|copy| &copy.frame_ms),
        submit_ms: means(|copy| &copy.submit_ms),
        record_ms: means(|copy| &copy.record_ms),
        ..copies[0].clone()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slow_spell_of_the_host_does_not_move_the_ratio() {
        // It starts in the middle of the third turn. The medians alone would give 10 over 15.
        assert_eq!(ratio(&[10.0, 10.0, 10.0, 30.0, 30.0], &[5.0, 5.0, 15.0, 15.0, 15.0]), 2.0);
    }

    #[test]
    fn the_last_frames_of_a_turn_are_averaged_by_their_speed() {
        let copies = [[9.0, 2.0, 8.0, 1.0], [7.0, 2.0, 6.0, 4.0]];
        let copies = copies.map(|times| Measurement { submit_ms: times.into(), ..Measurement::default() });
        assert_eq!(combine(&copies).submit_ms, [2.0, 1.6]);
    }
}
