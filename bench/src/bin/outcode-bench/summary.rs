//! From the rounds' measurements to medians, ratios and a verdict on each picture.

use outcode_bench::{Difference, Measurement, Picture};
use serde::Serialize;

use crate::child::{Outcome, Stop};
use crate::drivers::{Driver, OUTCODE};
use crate::options::Options;

/// The rounds of one scene on one driver.
#[derive(Default)]
pub struct Runs {
    pub driver: String,
    measurements: Vec<Measurement>,
    pub picture: Option<Picture>,
    pub stopped: Option<Stop>,
}

impl Runs {
    pub fn new(driver: &Driver) -> Self {
        Self { driver: driver.name.clone(), ..Self::default() }
    }

    pub fn add(&mut self, outcome: Outcome) {
        match outcome.0 {
            Ok((measurement, _)) if self.driver == OUTCODE && !measurement.device.starts_with("Outcode") => {
                self.stopped = Some(Stop::Failed(format!("the loader chose {}", measurement.device)));
            }
            Ok((measurement, picture)) => {
                self.measurements.push(measurement);
                self.picture = Some(picture);
            }
            Err(stop) => self.stopped = Some(stop),
        }
    }

    fn result(&self, reference: Option<&Picture>) -> DriverResult {
        let (picture, rounds) = match (&self.stopped, &self.picture) {
            (Some(stop), _) => return DriverResult::Stopped(stop.clone()),
            (None, Some(picture)) if !picture.is_blank() => (picture, &self.measurements),
            (None, _) => return DriverResult::Stopped(Stop::Failed("the picture is blank".into())),
        };
        DriverResult::Measured(Figures {
            device: rounds[0].device.clone(),
            frames: rounds.iter().map(|round| round.frame_ms.len()).sum(),
            frame_ms: median(rounds.iter().flat_map(|round| round.frame_ms.iter().copied())),
            record_ms: median(rounds.iter().flat_map(|round| round.record_ms.iter().copied())),
            first_frame_ms: median(rounds.iter().map(|round| round.first_frame_ms)),
            peak_memory_mb: rounds.iter().filter_map(|round| round.peak_memory_mb).reduce(f64::max),
            difference: reference.map(|reference| picture.difference(reference)),
        })
    }
}

#[derive(Serialize)]
pub struct Figures {
    pub device: String,
    pub frames: usize,
    pub frame_ms: f64,
    pub record_ms: f64,
    pub first_frame_ms: f64,
    pub peak_memory_mb: Option<f64>,
    /// From the reference's picture; `None` for the reference itself, and when there is none.
    pub difference: Option<Difference>,
}

#[derive(Serialize)]
#[serde(untagged)]
pub enum DriverResult {
    Measured(Figures),
    Stopped(Stop),
}

#[derive(Serialize)]
pub struct DriverSummary {
    pub driver: String,
    #[serde(flatten)]
    pub result: DriverResult,
}

impl DriverSummary {
    /// The frame time, if it is that of a right picture.
    fn valid_frame_ms(&self) -> Option<f64> {
        match &self.result {
            DriverResult::Measured(figures) if self.problem().is_none() => Some(figures.frame_ms),
            _ => None,
        }
    }

    fn problem(&self) -> Option<String> {
        match &self.result {
            DriverResult::Stopped(Stop::Failed(reason)) => Some(reason.clone()),
            // A peer may lack a feature, but a mean without Outcode's missing scenes would mislead.
            DriverResult::Stopped(Stop::Skipped(reason)) => (self.driver == OUTCODE).then(|| reason.clone()),
            DriverResult::Measured(figures) => figures
                .difference
                .filter(|difference| !difference.is_tolerable())
                .map(|_| "the picture differs from the reference".into()),
        }
    }
}

#[derive(Serialize)]
pub struct SceneSummary {
    pub scene: &'static str,
    /// The driver whose picture the others are compared with: the first peer that has one.
    pub reference: Option<String>,
    pub drivers: Vec<DriverSummary>,
    /// The fastest peer's frame time over Outcode's.
    pub ratio: Option<f64>,
}

impl SceneSummary {
    pub fn new(scene: &'static str, runs: &[Runs]) -> Self {
        let has_picture = |run: &&Runs| run.picture.as_ref().is_some_and(|picture| !picture.is_blank());
        let reference = runs.iter().filter(has_picture).find(|run| run.driver != OUTCODE);
        let drivers: Vec<_> = runs
            .iter()
            .map(|run| {
                let other = reference.filter(|reference| reference.driver != run.driver);
                let result = run.result(other.and_then(|other| other.picture.as_ref()));
                DriverSummary { driver: run.driver.clone(), result }
            })
            .collect();
        let fastest = |outcode: bool| {
            let side = drivers.iter().filter(|summary| (summary.driver == OUTCODE) == outcode);
            side.filter_map(DriverSummary::valid_frame_ms).reduce(f64::min)
        };
        let ratio = fastest(false).zip(fastest(true)).map(|(peer_ms, outcode_ms)| peer_ms / outcode_ms);
        Self { scene, reference: reference.map(|run| run.driver.clone()), drivers, ratio }
    }
}

#[derive(Serialize)]
pub struct Summary {
    pub width: u32,
    pub height: u32,
    pub scale: f32,
    pub scenes: Vec<SceneSummary>,
    /// Over the scenes that have a ratio.
    pub geometric_mean: Option<f64>,
    pub problems: Vec<String>,
}

impl Summary {
    pub fn new(options: &Options, scenes: Vec<SceneSummary>) -> Self {
        let geometric_mean = geometric_mean(&Vec::from_iter(scenes.iter().filter_map(|scene| scene.ratio)));
        let mut problems = Vec::new();
        for scene in &scenes {
            for each in &scene.drivers {
                problems.extend(each.problem().map(|problem| format!("{} on {}: {problem}", scene.scene, each.driver)));
            }
        }
        Self { width: options.size.0, height: options.size.1, scale: options.scale, scenes, geometric_mean, problems }
    }
}

/// There must be at least one value.
fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut sorted: Vec<_> = values.collect();
    sorted.sort_by(f64::total_cmp);
    f64::midpoint(sorted[(sorted.len() - 1) / 2], sorted[sorted.len() / 2])
}

fn geometric_mean(values: &[f64]) -> Option<f64> {
    (!values.is_empty()).then(|| (values.iter().map(|value| value.ln()).sum::<f64>() / values.len() as f64).exp())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn runs(driver: &str, frame_ms: &[f64], brightness: u8) -> Runs {
        let mut runs = Runs { driver: driver.into(), ..Runs::default() };
        let (device, frame_ms, record_ms) = ("Outcode".into(), frame_ms.to_vec(), vec![0.0]);
        let measurement = Measurement { device, first_frame_ms: 1.0, frame_ms, record_ms, peak_memory_mb: None };
        let pixels = (0..64).map(|x| [x, brightness, 0, 255]).collect();
        runs.add(Outcome(Ok((measurement, Picture { width: 64, height: 1, pixels }))));
        runs
    }

    #[test]
    fn the_ratio_is_to_the_fastest_peer_with_a_right_picture() {
        let all = [
            runs(OUTCODE, &[9.0, 2.0, 1.0], 0),
            runs("a", &[20.0], 0),
            runs("b", &[6.0, 10.0], 1),
            runs("c", &[1.0], 99),
        ];
        let summary = SceneSummary::new("scene", &all);
        assert_eq!((summary.ratio, summary.reference.as_deref()), (Some(4.0), Some("a")));
        assert!(summary.drivers[3].problem().is_some());
    }

    #[test]
    fn a_wrong_picture_earns_no_ratio() {
        assert_eq!(SceneSummary::new("scene", &[runs(OUTCODE, &[1.0], 99), runs("a", &[2.0], 0)]).ratio, None);
    }

    #[test]
    fn the_mean_is_geometric() {
        assert!((geometric_mean(&[2.0, 8.0]).unwrap() - 4.0).abs() < 1e-12);
        assert_eq!(geometric_mean(&[]), None);
    }
}
