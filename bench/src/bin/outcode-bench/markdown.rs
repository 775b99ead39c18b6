//! The summary as one compact table for the docs.

use crate::drivers::{OUTCODE, SWIFTSHADER};
use crate::report::{number, times};
use crate::summary::Summary;

/// A dash stands for a driver that did not run the scene, or whose picture is wrong.
pub fn table(summary: &Summary) -> String {
    let drivers: Vec<_> = summary.scenes[0].drivers.iter().map(|each| each.driver.as_str()).collect();
    let with_memory: Vec<_> = [OUTCODE, SWIFTSHADER].into_iter().filter(|name| drivers.contains(name)).collect();
    let row = |first: &str, time: &dyn Fn(&str) -> String, ratio: &str, memory: &dyn Fn(&str) -> String| {
        let mut cells = vec![first.to_owned()];
        cells.extend(drivers.iter().map(|driver| time(driver)));
        cells.push(ratio.into());
        cells.extend(with_memory.iter().map(|driver| memory(driver)));
        format!("| {} |\n", cells.join(" | "))
    };

    let mut table = row("scene", &|driver| format!("{driver} ms"), "ratio", &|driver| format!("{driver} MB"));
    table += &row("---", &|_| "---:".into(), "---:", &|_| "---:".into());
    for scene in &summary.scenes {
        let time = |driver: &str| number(scene.figures(driver).map(|figures| figures.frame_ms), 1);
        let memory = |driver: &str| number(scene.figures(driver).and_then(|figures| figures.peak_memory_mb), 0);
        table += &row(&format!("`{}`", scene.scene), &time, &times(scene.ratio), &memory);
    }
    let mean = |driver: &str| {
        let standing = summary.standings.iter().find(|standing| standing.driver == driver);
        standing.map_or(String::new(), |each| times(each.against_fastest_peer.as_ref().map(|mean| mean.geometric_mean)))
    };
    table + &row("mean ratio", &mean, &format!("**{}**", times(summary.geometric_mean)), &|_| String::new())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::summary::tests::example;

    #[test]
    fn each_figure_is_under_its_heading() {
        let expected = "\
| scene | outcode ms | outcode+interpreter ms | lavapipe ms | swiftshader ms | ratio | outcode MB | swiftshader MB |
| --- | ---: | ---: | ---: | ---: | ---: | ---: | ---: |
| `one` | 1.0 | 4.0 | 16.0 | 32.0 | 16.00x | 100 | 3 |
| `two` | 10.0 | 20.0 | 10.0 | 10.0 | 1.00x | 10 | 10 |
| mean ratio | 4.00x | 1.41x |  |  | **4.00x** |  |  |
";
        assert_eq!(table(&example()), expected);
    }
}
