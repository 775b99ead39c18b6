//! The summary as a table for a terminal.

use std::collections::BTreeMap;

use outcode_bench::Difference;

use crate::child::Stop;
use crate::drivers::{OUTCODE, is_outcode};
use crate::summary::{DriverResult, DriverSummary, Mean, Memory, SceneSummary, Summary};

/// Fits `outcode+interpreter`.
pub const NAME_WIDTH: usize = 21;

/// A figure for a table, or a dash.
pub fn number(value: Option<f64>, decimals: usize) -> String {
    value.map_or("-".into(), |value| format!("{value:.decimals$}"))
}

/// A ratio for a table, or a dash.
pub fn times(ratio: Option<f64>) -> String {
    ratio.map_or("-".into(), |ratio| format!("{ratio:.2}x"))
}

pub fn range([low, high]: [f64; 2]) -> String {
    format!("{low:.2}-{high:.2}")
}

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
        "\n{:<14}{:<NAME_WIDTH$}{:>10}{:>10}{:>9}{:>8}  picture",
        "scene", "driver", "frame ms", "first ms", "peak MB", "ratio"
    ));
    for scene in &summary.scenes {
        for (index, each) in scene.drivers.iter().enumerate() {
            let name = if index == 0 { scene.scene } else { "" };
            lines.push(format!("{name:<14}{:<NAME_WIDTH$}{}", each.driver, cells(scene, each)));
        }
    }

    lines.push(format!(
        "\nPictures agree if the mean error is at most {}/255 and at most {}% of pixels are off by more than {}/255.",
        Difference::MAX_MEAN_ERROR,
        Difference::MAX_OUTLIER_PERCENT,
        Difference::OUTLIER_ERROR
    ));
    for standing in &summary.standings {
        let name = if standing.driver == OUTCODE { "Outcode" } else { &standing.driver };
        let means =
            [("the fastest peer", &standing.against_fastest_peer), ("SwiftShader", &standing.against_swiftshader)];
        for (peer, mean) in means {
            let Some(Mean { geometric_mean, scenes, lowest, lowest_scene }) = mean else { continue };
            lines.push(format!(
                "{name} against {peer}: {geometric_mean:.2}x, the geometric mean of {scenes} of {} scenes; \
                 lowest {lowest:.2}x ({lowest_scene}).",
                summary.scenes.len()
            ));
        }
    }
    lines.extend(memory_line(&summary.peak_memory));
    lines.join("\n")
}

fn memory_line(compared: &[Memory]) -> Option<String> {
    let above: Vec<_> = compared
        .iter()
        .filter(|each| each.outcode_mb > each.swiftshader_mb)
        .map(|each| format!("{} ({:.1} against {:.1} MB)", each.scene, each.outcode_mb, each.swiftshader_mb))
        .collect();
    let list = if above.is_empty() { String::new() } else { format!(": {}", above.join(", ")) };
    let (count, total) = (above.len(), compared.len());
    (total > 0).then(|| format!("Outcode's peak memory is above SwiftShader's in {count} of {total} scenes{list}."))
}

fn cells(scene: &SceneSummary, each: &DriverSummary) -> String {
    let figures = match &each.result {
        DriverResult::Measured(figures) => figures,
        DriverResult::Stopped(Stop::Skipped(reason)) => return format!("skipped: {reason}"),
        DriverResult::Stopped(Stop::Failed(reason)) => return format!("failed: {reason}"),
    };
    let memory = figures.peak_memory_mb.map_or(String::new(), |megabytes| format!("{megabytes:.0}"));
    let ratio = if is_outcode(&each.driver) { times(scene.ratio_of(&each.driver)) } else { String::new() };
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::summary::tests::example;

    #[test]
    fn only_scenes_with_more_memory_than_swiftshader_are_listed() {
        let line = memory_line(&example().peak_memory).unwrap();
        assert!(line.ends_with("in 1 of 2 scenes: one (100.0 against 3.1 MB)."), "{line}");
        assert_eq!(memory_line(&[]), None);
    }
}
