//! `--growth`: Outcode's time and memory with ten times the triangles or draws.

use anyhow::{Result, ensure};
use outcode_bench::Workload;
use serde::Serialize;

use crate::child::Job;
use crate::drivers::Driver;
use crate::lockstep::{self, Side};
use crate::options::{MAX_SCALE, Options};
use crate::report::{number, range, times};

const FACTOR: f32 = 10.0;

/// Each pair of figures is at the smaller scale, then at the larger.
#[derive(Serialize)]
pub struct Growth {
    scales: [f32; 2],
    scenes: Vec<Row>,
    pub problems: Vec<String>,
}

#[derive(Serialize)]
struct Row {
    scene: &'static str,
    frame_ms: [f64; 2],
    time_growth: f64,
    time_growth_range: [f64; 2],
    peak_memory_mb: [Option<f64>; 2],
    working_memory_mb: [Option<f64>; 2],
}

pub fn run(options: &Options) -> Result<Growth> {
    let scales = [options.scale, options.scale * FACTOR];
    ensure!(scales[1] <= MAX_SCALE, "--growth needs a scale of at most {}", MAX_SCALE / FACTOR);
    let growing: Vec<_> = options.scenes().into_iter().filter(|scene| scene.grows).collect();
    ensure!(!growing.is_empty(), "the triangles and draws of these scenes do not follow the scale");
    let outcode = Driver::outcode()?;

    let (mut scenes, mut problems) = (Vec::new(), Vec::new());
    for scene in growing {
        let sides = [(scales[0], FACTOR as usize), (scales[1], 1)].map(|(scale, timed_frames)| {
            let workload = Workload { scale, ..options.workload() };
            Side {
                driver: &outcode,
                job: Job::Frames { scene, workload, frames: None, watch_idle: false },
                copies: 1,
                timed_frames,
            }
        });
        let Some(turns) = lockstep::run(&sides, options, &mut problems)? else { continue };
        let [small, large] = [&turns[0].figures, &turns[1].figures];
        scenes.push(Row {
            scene: scene.name,
            frame_ms: [small.frame_ms, large.frame_ms],
            time_growth: lockstep::ratio(&turns[1].frame_ms, &turns[0].frame_ms),
            time_growth_range: lockstep::ratio_range(&turns[1].frame_ms, &turns[0].frame_ms),
            peak_memory_mb: [small.peak_memory_mb, large.peak_memory_mb],
            working_memory_mb: [small.working_memory_mb, large.working_memory_mb],
        });
    }
    Ok(Growth { scales, scenes, problems })
}

impl Growth {
    pub fn text(&self) -> String {
        let both = |values: [Option<f64>; 2], decimals| values.map(|value| number(value, decimals)).join(" -> ");
        let mut lines = vec![
            format!("Outcode at scale {} -> at {FACTOR} times that.\n", self.scales[0]),
            format!(
                "{:<14}{:>20}{:>9}{:>13}{:>15}{:>15}",
                "scene", "frame ms", "growth", "95% range", "peak MB", "working MB"
            ),
        ];
        for row in &self.scenes {
            lines.push(format!(
                "{:<14}{:>20}{:>9}{:>13}{:>15}{:>15}",
                row.scene,
                both(row.frame_ms.map(Some), 2),
                times(Some(row.time_growth)),
                range(row.time_growth_range),
                both(row.peak_memory_mb, 0),
                both(row.working_memory_mb, 0),
            ));
        }
        lines.push(
            "\nWorking memory is what the frames add to the built scene, attachments and commands included.".into(),
        );
        if let Some(worst) = self.scenes.iter().max_by(|a, b| a.time_growth.total_cmp(&b.time_growth)) {
            lines.push(format!(
                "With {FACTOR} times the work, time grows at most {:.2}x ({}).",
                worst.time_growth, worst.scene
            ));
        }
        lines.join("\n")
    }
}
