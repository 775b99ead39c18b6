//! The summary as a table for a terminal.

use std::collections::BTreeMap;

use outcode_bench::Difference;

use crate::child::Stop;
use crate::drivers::OUTCODE;
use crate::summary::{DriverResult, DriverSummary, SceneSummary, Summary};

pub fn text(summary: &Summary) -> String {
    let mut lines = vec![format!("{}x{}, scale {}", summary.width, summary.height, summary.scale)];
    let mut devices = BTreeMap::new();
    for each in summary.scenes.iter().flat_map(|scene| &scene.drivers) {
        if let DriverResult::Measured(figures) = &each.result {
            devices.insert(&each.driver, &figures.device);
        }
    }
    lines.extend(devices.iter().map(|(driver, device)| format!("{driver}: {device}")));

    lines.push(format!(
        "\n{:<14}{:<14}{:>10}{:>10}{:>9}{:>8}  picture",
        "scene", "driver", "frame ms", "first ms", "peak MB", "ratio"
    ));
    for scene in &summary.scenes {
        for (index, each) in scene.drivers.iter().enumerate() {
            let name = if index == 0 { scene.scene } else { "" };
            lines.push(format!("{name:<14}{:<14}{}", each.driver, cells(scene, each)));
        }
    }

    lines.push(format!(
        "\nPictures agree if the mean error is at most {}/255 and at most {}% of pixels are off by more than {}/255.",
        Difference::MAX_MEAN_ERROR,
        Difference::MAX_OUTLIER_PERCENT,
        Difference::OUTLIER_ERROR
    ));
    let ratios: Vec<_> = summary.scenes.iter().filter_map(|scene| Some((scene.ratio?, scene.scene))).collect();
    if let Some((mean, (lowest, scene))) = summary.geometric_mean.zip(ratios.iter().min_by(|a, b| a.0.total_cmp(&b.0)))
    {
        lines.push(format!(
            "Outcode against the fastest peer: {mean:.2}x, the geometric mean of {} of {} scenes; lowest {lowest:.2}x ({scene}).",
            ratios.len(),
            summary.scenes.len()
        ));
    }
    lines.extend(summary.problems.iter().map(|problem| format!("FAILED: {problem}")));
    lines.join("\n")
}

fn cells(scene: &SceneSummary, each: &DriverSummary) -> String {
    let figures = match &each.result {
        DriverResult::Measured(figures) => figures,
        DriverResult::Stopped(Stop::Skipped(reason)) => return format!("skipped: {reason}"),
        DriverResult::Stopped(Stop::Failed(reason)) => return format!("failed: {reason}"),
    };
    let memory = figures.peak_memory_mb.map_or(String::new(), |megabytes| format!("{megabytes:.0}"));
    let ratio = scene.ratio.filter(|_| each.driver == OUTCODE).map_or(String::new(), |ratio| format!("{ratio:.2}x"));
    let picture = match figures.difference {
        Some(difference) => {
            let verdict = if difference.is_tolerable() { "agrees" } else { "DIFFERS" };
            format!("{verdict} (mean {:.2}, {:.2}% off)", difference.mean_error, difference.outlier_percent)
        }
        None if scene.reference.is_some() => "reference".into(),
        None => "no peer to compare with".into(),
    };
    format!("{:>10.2}{:>10.0}{memory:>9}{ratio:>8}  {picture}", figures.frame_ms, figures.first_frame_ms)
}
