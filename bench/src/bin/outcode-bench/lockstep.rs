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

/// These start each turn. They bring back the caches and wake the CPUs, as a program's earlier frames would.
const UNTIMED_FRAMES: usize = 1;
const TIME_PER_ROUND: Duration = Duration::from_millis(700);

/// A job, in as many processes as are to run it at the same time.
pub struct Side<'a> {
    pub driver: &'a Driver,
    pub job: Job,
    pub copies: u32,
    /// A turn's time is their mean. Sides should be timed for about as long: a median leaves out the pauses of the
    /// host that hit a few short turns, and not those that hit every long one.
    pub timed_frames: usize,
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
    median(ratios(numerators, denominators))
}

/// Where that median lies with 95% confidence, if the turns are independent. With fewer than six it is less sure.
pub fn ratio_range(numerators: &[f64], denominators: &[f64]) -> [f64; 2] {
    let mut sorted: Vec<_> = ratios(numerators, denominators).collect();
    sorted.sort_by(f64::total_cmp);
    // The number of turns below the true median is binomial, and so nearly normal.
    let count = sorted.len() as f64;
    let left_out = ((count - 1.96 * count.sqrt() - 1.0) / 2.0).max(0.0) as usize;
    [sorted[left_out], sorted[sorted.len() - 1 - left_out]]
}

fn ratios(numerators: &[f64], denominators: &[f64]) -> impl Iterator<Item = f64> {
    numerators.iter().zip(denominators).map(|(numerator, denominator)| numerator / denominator)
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
        take_turns(sides, &mut teams, round as usize, options.frames, &mut sharing);
        for ((runs, team), side) in runs.iter_mut().zip(teams).zip(sides) {
            let outcomes = team.into_iter().map(|child| Ok(child.finish()?.0)).collect::<Result<Vec<_>>>()?;
            runs.add(Outcome(outcomes.into_iter().collect::<Result<Vec<_>, _>>().map(|copies| {
                let (measurements, mut pictures): (Vec<_>, Vec<_>) = copies.into_iter().unzip();
                (combine(&measurements, side.timed_frames), pictures.swap_remove(0))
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
    sides: &[Side<'_>],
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
            let (team, frames) = (&mut teams[side], UNTIMED_FRAMES + sides[side].timed_frames);
            team.iter_mut().try_for_each(|child| child.order_frames(frames))?;
            team.iter_mut().try_for_each(|child| child.await_frames(frames))?;
            sharing[side].push(team[0].read_log());
        }
    }
    Some(())
}

/// Keeps one time for each turn.
fn combine(copies: &[Measurement], timed_frames: usize) -> Measurement {
    let means = |times: fn(&Measurement) -> &[f64]| {
        let count = copies.iter().map(|copy| times(copy).len()).min().unwrap_or(0);
        let mean =
            |frame: usize| copies.len() as f64 / copies.iter().map(|copy| times(copy)[frame].recip()).sum::<f64>();
        let frames: Vec<f64> = (0..count).map(mean).collect();
        let turns = frames.chunks_exact(UNTIMED_FRAMES + timed_frames);
        turns.map(|turn| turn[UNTIMED_FRAMES..].iter().sum::<f64>() / timed_frames as f64).collect()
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
        assert_eq!(combine(&copies, 1).submit_ms, [2.0, 1.6]);
    }

    #[test]
    fn a_turn_of_several_frames_counts_a_pause_in_any_but_the_first() {
        let frame_ms = vec![9.0, 1.0, 1.0, 4.0, 9.0, 1.0, 1.0, 1.0];
        assert_eq!(combine(&[Measurement { frame_ms, ..Measurement::default() }], 3).frame_ms, [2.0, 1.0]);
    }

    #[test]
    fn the_range_has_the_ranks_of_the_sign_test() {
        for (count, ranks) in
            [(1, [1.0, 1.0]), (6, [1.0, 6.0]), (9, [2.0, 8.0]), (30, [10.0, 21.0]), (100, [40.0, 61.0])]
        {
            let values: Vec<f64> = (1..=count).rev().map(f64::from).collect();
            assert_eq!(ratio_range(&values, &vec![1.0; values.len()]), ranks);
        }
    }
}
