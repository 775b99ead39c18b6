//! From the rounds' measurements to medians, ratios and a verdict on each picture.

use outcode_bench::{Difference, Measurement, Picture};
use serde::Serialize;

use crate::child::{Outcome, Stop};
use crate::drivers::{Driver, OUTCODE, SWIFTSHADER, is_outcode};
use crate::options::Options;

/// The rounds of one scene on one driver.
#[derive(Default)]
pub struct Runs {
    pub driver: String,
    pub measurements: Vec<Measurement>,
    pub picture: Option<Picture>,
    pub stopped: Option<Stop>,
}

impl Runs {
    pub fn new(driver: &Driver) -> Self {
        Self { driver: driver.name.clone(), ..Self::default() }
    }

    pub fn add(&mut self, outcome: Outcome) {
        match outcome.0 {
            Ok((measurement, _)) if is_outcode(&self.driver) && !measurement.device.starts_with("Outcode") => {
                self.stopped = Some(Stop::Failed(format!("the loader chose {}", measurement.device)));
            }
            Ok((measurement, picture)) => {
                self.measurements.push(measurement);
                self.picture = Some(picture);
            }
            Err(stop) => self.stopped = Some(stop),
        }
    }

    /// The figures of Outcode run alone, or why there are none.
    pub fn figures(&self) -> Result<Figures, String> {
        match self.result(None) {
            DriverResult::Measured(figures) => Ok(figures),
            DriverResult::Stopped(Stop::Skipped(reason) | Stop::Failed(reason)) => Err(reason),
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
            submit_ms: median(rounds.iter().flat_map(|round| round.submit_ms.iter().copied())),
            record_ms: median(rounds.iter().flat_map(|round| round.record_ms.iter().copied())),
            first_frame_ms: median(rounds.iter().map(|round| round.first_frame_ms)),
            peak_memory_mb: rounds.iter().filter_map(|round| round.peak_memory_mb).reduce(f64::max),
            working_memory_mb: rounds.iter().filter_map(|round| round.working_memory_mb).reduce(f64::max),
            idle_cpu_ms: rounds.iter().filter_map(|round| round.idle_cpu_ms).reduce(f64::max),
            difference: reference.map(|reference| picture.difference(reference)),
        })
    }
}

#[derive(Serialize)]
pub struct Figures {
    pub device: String,
    pub frames: usize,
    pub frame_ms: f64,
    pub submit_ms: f64,
    pub record_ms: f64,
    pub first_frame_ms: f64,
    pub peak_memory_mb: Option<f64>,
    pub working_memory_mb: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub idle_cpu_ms: Option<f64>,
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
    /// The figures, if they are those of a right picture.
    fn valid_figures(&self) -> Option<&Figures> {
        match &self.result {
            DriverResult::Measured(figures) if self.problem().is_none() => Some(figures),
            _ => None,
        }
    }

    fn problem(&self) -> Option<String> {
        match &self.result {
            DriverResult::Stopped(Stop::Failed(reason)) => Some(reason.clone()),
            // A peer may lack a feature, but a mean without Outcode's missing scenes would mislead.
            DriverResult::Stopped(Stop::Skipped(reason)) => is_outcode(&self.driver).then(|| reason.clone()),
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
        let reference = runs.iter().filter(has_picture).find(|run| !is_outcode(&run.driver));
        let drivers: Vec<_> = runs
            .iter()
            .map(|run| {
                let other = reference.filter(|reference| reference.driver != run.driver);
                let result = run.result(other.and_then(|other| other.picture.as_ref()));
                DriverSummary { driver: run.driver.clone(), result }
            })
            .collect();
        let mut summary = Self { scene, reference: reference.map(|run| run.driver.clone()), drivers, ratio: None };
        summary.ratio = summary.ratio_of(OUTCODE);
        summary
    }

    /// A driver's figures, if its picture is right.
    pub fn figures(&self, driver: &str) -> Option<&Figures> {
        self.drivers.iter().find(|each| each.driver == driver)?.valid_figures()
    }

    /// The fastest peer's frame time over that of `driver`.
    pub fn ratio_of(&self, driver: &str) -> Option<f64> {
        let peers = self.drivers.iter().filter(|each| !is_outcode(&each.driver));
        let fastest_ms = peers.filter_map(|peer| Some(peer.valid_figures()?.frame_ms)).reduce(f64::min)?;
        Some(fastest_ms / self.figures(driver)?.frame_ms)
    }

    pub fn problems(&self) -> impl Iterator<Item = String> {
        self.drivers.iter().filter_map(|each| Some(format!("{} on {}: {}", self.scene, each.driver, each.problem()?)))
    }
}

/// One ratio, over the scenes that have it.
#[derive(Serialize)]
pub struct Mean {
    pub geometric_mean: f64,
    pub scenes: usize,
    pub lowest: f64,
    pub lowest_scene: &'static str,
}

impl Mean {
    pub fn of(ratios: impl Iterator<Item = (&'static str, f64)>) -> Option<Self> {
        let ratios: Vec<_> = ratios.collect();
        let &(lowest_scene, lowest) = ratios.iter().min_by(|a, b| a.1.total_cmp(&b.1))?;
        let geometric_mean = geometric_mean(&Vec::from_iter(ratios.iter().map(|&(_, ratio)| ratio)))?;
        Some(Self { geometric_mean, scenes: ratios.len(), lowest, lowest_scene })
    }
}

/// How Outcode, as it is or with an executor forced, compares over all scenes.
#[derive(Serialize)]
pub struct Standing {
    pub driver: String,
    pub against_fastest_peer: Option<Mean>,
    pub against_swiftshader: Option<Mean>,
}

impl Standing {
    fn new(driver: &str, scenes: &[SceneSummary]) -> Self {
        let to_fastest = |scene: &SceneSummary| Some((scene.scene, scene.ratio_of(driver)?));
        let to_swiftshader = |scene: &SceneSummary| {
            Some((scene.scene, scene.figures(SWIFTSHADER)?.frame_ms / scene.figures(driver)?.frame_ms))
        };
        Self {
            driver: driver.into(),
            against_fastest_peer: Mean::of(scenes.iter().filter_map(to_fastest)),
            against_swiftshader: Mean::of(scenes.iter().filter_map(to_swiftshader)),
        }
    }
}

/// The peak memory of a scene that ran on both.
#[derive(Serialize)]
pub struct Memory {
    pub scene: &'static str,
    pub outcode_mb: f64,
    pub swiftshader_mb: f64,
}

impl Memory {
    fn of(scene: &SceneSummary) -> Option<Self> {
        let peak = |driver| scene.figures(driver)?.peak_memory_mb;
        Some(Self { scene: scene.scene, outcode_mb: peak(OUTCODE)?, swiftshader_mb: peak(SWIFTSHADER)? })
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
    pub standings: Vec<Standing>,
    pub peak_memory: Vec<Memory>,
    pub problems: Vec<String>,
}

impl Summary {
    pub fn new(options: &Options, scenes: Vec<SceneSummary>) -> Self {
        let ours = scenes[0].drivers.iter().filter(|each| is_outcode(&each.driver));
        Self {
            width: options.size.0,
            height: options.size.1,
            scale: options.scale,
            geometric_mean: geometric_mean(&Vec::from_iter(scenes.iter().filter_map(|scene| scene.ratio))),
            standings: ours.map(|each| Standing::new(&each.driver, &scenes)).collect(),
            peak_memory: scenes.iter().filter_map(Memory::of).collect(),
            problems: scenes.iter().flat_map(SceneSummary::problems).collect(),
            scenes,
        }
    }
}

/// There must be at least one value.
pub fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut sorted: Vec<_> = values.collect();
    sorted.sort_by(f64::total_cmp);
    f64::midpoint(sorted[(sorted.len() - 1) / 2], sorted[sorted.len() / 2])
}

fn geometric_mean(values: &[f64]) -> Option<f64> {
    (!values.is_empty()).then(|| (values.iter().map(|value| value.ln()).sum::<f64>() / values.len() as f64).exp())
}

#[cfg(test)]
pub mod tests {
    use clap::Parser;

    use super::*;

    fn runs(driver: &str, frame_ms: &[f64], brightness: u8) -> Runs {
        let mut runs = Runs { driver: driver.into(), ..Runs::default() };
        let measurement = Measurement {
            device: "Outcode".into(),
            frame_ms: frame_ms.to_vec(),
            submit_ms: frame_ms.to_vec(),
            record_ms: vec![0.0],
            peak_memory_mb: Some(100.0 / frame_ms[0]),
            ..Measurement::default()
        };
        let pixels = (0..64).map(|x| [x, brightness, 0, 255]).collect();
        runs.add(Outcome(Ok((measurement, Picture { width: 64, height: 1, pixels }))));
        runs
    }

    /// Two scenes on Outcode, its interpreter and two peers. Peak memory is 100 over the frame time.
    pub fn example() -> Summary {
        let scene = |name, times_ms: [f64; 4]| {
            let drivers = [OUTCODE, "outcode+interpreter", "lavapipe", SWIFTSHADER].into_iter().zip(times_ms);
            SceneSummary::new(name, &Vec::from_iter(drivers.map(|(driver, ms)| runs(driver, &[ms], 0))))
        };
        let scenes = vec![scene("one", [1.0, 4.0, 16.0, 32.0]), scene("two", [10.0, 20.0, 10.0, 10.0])];
        Summary::new(&Options::parse_from(["bench"]), scenes)
    }

    #[test]
    fn a_forced_executor_has_its_own_means_and_is_no_peer() {
        let summary = example();
        assert_eq!((summary.scenes[0].ratio, summary.scenes[0].reference.as_deref()), (Some(16.0), Some("lavapipe")));
        let [_, interpreter] = &summary.standings[..] else { panic!("two standings") };
        let (fastest, swiftshader) = (&interpreter.against_fastest_peer, &interpreter.against_swiftshader);
        let (fastest, swiftshader) = (fastest.as_ref().unwrap(), swiftshader.as_ref().unwrap());
        assert!((fastest.geometric_mean - 2f64.sqrt()).abs() < 1e-12);
        assert!((swiftshader.geometric_mean - 2.0).abs() < 1e-12);
        assert_eq!((fastest.lowest, fastest.lowest_scene), (0.5, "two"));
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
