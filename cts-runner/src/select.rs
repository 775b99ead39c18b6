//! Chooses the cases of a run. The choice depends only on the names and the options, never on the machine.

use std::collections::{BTreeMap, HashSet};

use anyhow::{Result, ensure};
use regex::{Regex, RegexSet};

use crate::options::Options;
use crate::{hash, lists};

/// Where the suite tests the geometry pipeline. Some groups have moved between releases, so both places are here.
const GEOMETRY_GROUPS: &[&str] = &[
    "clipping",
    "depth",
    "draw",
    "dynamic_state",
    "fragment_operations",
    "geometry",
    "pipeline.input_assembly",
    "pipeline.monolithic.input_assembly",
    "rasterization",
    "tessellation",
];
/// Repeats of other geometry cases in another form of render pass or pipeline.
const GEOMETRY_REPEATS: &[&str] =
    &["draw.dynamic_rendering", "dynamic_state.*_library", "dynamic_state.shader_object*"];
/// Thousands of near copies, which would outnumber the rest of the geometry cases.
const GEOMETRY_THINNED: &[&str] = &["draw.multi_draw", "draw.renderpass.multi_draw"];
const GEOMETRY_THINNED_CASES: usize = 200;
const SMOKE_GROUPS: &[&str] = &["api.smoke", "info"];
const SMOKE_CASES_PER_GROUP: usize = 5;
/// A group of n cases gives this many times the root of n, so that small groups are not drowned out.
const SAMPLE_WEIGHT: usize = 3;
/// Keeps `--fraction` independent of the sampling that came before it with the same seed.
const FRACTION_SALT: u64 = 1 << 63;

/// The sorted cases that the options ask for. `list_all` is slow, and is called only if a pattern needs it.
/// `named_subset` takes a name, all cases and the seed, and gives `None` unless the suite has a subset of that name.
pub fn select(
    options: &Options,
    list_all: impl FnOnce() -> Result<Vec<String>>,
    named_subset: impl Fn(&str, &[String], u64) -> Result<Option<Vec<String>>>,
) -> Result<Vec<String>> {
    let (mut cases, mut subsets) = (Vec::new(), options.subsets.clone());
    for path in &options.caselist {
        let listed = lists::read_cases(path)?;
        ensure!(!listed.is_empty(), "{} lists no cases", path.display());
        for name in listed {
            if name.contains('*') { subsets.push(name) } else { cases.push(name) }
        }
    }

    let (mut excepted, mut excepted_patterns) = (HashSet::new(), Vec::new());
    for path in &options.except {
        let (patterns, names): (Vec<_>, Vec<_>) =
            lists::read_cases(path)?.into_iter().partition(|name| name.contains('*'));
        excepted.extend(names);
        excepted_patterns.extend(patterns);
    }
    let excepted_patterns = compile(&excepted_patterns)?;

    if !subsets.is_empty() {
        let all = list_all()?;
        for name in &subsets {
            let chosen = match named_subset(name.trim(), &all, options.seed)? {
                Some(chosen) => chosen,
                None => {
                    let pattern = compile(&[if name.trim() == "all" { "*" } else { name.trim() }])?;
                    all.iter().filter(|case| pattern.is_match(case)).cloned().collect()
                }
            };
            ensure!(
                !chosen.is_empty(),
                "{name:?} matches none of the suite's {} cases; the named subsets are geometry, smoke, sample and all",
                all.len()
            );
            cases.extend(chosen);
        }
    }
    for filter in &options.filter {
        ensure!(cases.iter().any(|case| filter.is_match(case)), "--filter {filter} matches none of the chosen cases");
    }
    let matches = |patterns: &[Regex], case: &str| patterns.iter().any(|pattern| pattern.is_match(case));
    cases.retain(|case| {
        (options.filter.is_empty() || matches(&options.filter, case))
            && !matches(&options.exclude, case)
            && !excepted.contains(case)
            && !excepted_patterns.is_match(case)
            && hash::seeded(options.seed ^ FRACTION_SALT, case) % options.fraction == 0
    });
    cases.sort_unstable();
    cases.dedup();
    let cases: Vec<_> = cases.into_iter().skip(options.shard.index).step_by(options.shard.count).collect();
    ensure!(!cases.is_empty(), "no case is left after --exclude, --except, --fraction and --shard");
    Ok(cases)
}

/// `clipping` for `dEQP-VK.clipping.clip_volume.inside.point_list`.
pub fn top_level_group(case: &str) -> &str {
    case.split('.').nth(1).unwrap_or(case)
}

/// The named subsets of the CTS.
pub fn cts_subset(name: &str, all: &[String], seed: u64) -> Result<Option<Vec<String>>> {
    let all = || all.iter().map(String::as_str);
    let matching = |patterns: &[&str]| compile(patterns).map(|set| all().filter(move |case| set.is_match(case)));
    let cases: Vec<&str> = match name {
        "sample" => sample_groups(all(), seed, |size| SAMPLE_WEIGHT * size.isqrt()),
        "smoke" => matching(SMOKE_GROUPS)?.chain(sample_groups(all(), seed, |_| SMOKE_CASES_PER_GROUP)).collect(),
        "geometry" => {
            let left_out = compile(&[GEOMETRY_REPEATS, GEOMETRY_THINNED].concat())?;
            let thinned = sample_groups(matching(GEOMETRY_THINNED)?, seed, |_| GEOMETRY_THINNED_CASES);
            matching(GEOMETRY_GROUPS)?.filter(|case| !left_out.is_match(case)).chain(thinned).collect()
        }
        _ => return Ok(None),
    };
    Ok(Some(cases.into_iter().map(str::to_owned).collect()))
}

/// A pattern names cases or whole groups, with or without the package's name; `*` stands for anything.
fn compile(patterns: &[impl AsRef<str>]) -> Result<RegexSet> {
    let to_regex = |pattern: &str| format!(r"^([^.]+\.)?{}(\.|$)", regex::escape(pattern).replace(r"\*", ".*"));
    Ok(RegexSet::new(patterns.iter().map(|pattern| to_regex(pattern.as_ref())))?)
}

/// From each top-level group, the `quota(size)` cases that hash lowest: a new release of the suite changes few of them.
fn sample_groups<'a>(cases: impl Iterator<Item = &'a str>, seed: u64, quota: impl Fn(usize) -> usize) -> Vec<&'a str> {
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    for case in cases {
        groups.entry(top_level_group(case)).or_default().push((hash::seeded(seed, case), case));
    }
    let mut sample = Vec::new();
    for mut group in groups.into_values() {
        group.sort_unstable();
        sample.extend(group.iter().take(quota(group.len())).map(|&(_, case)| case));
    }
    sample
}

#[cfg(test)]
mod tests {
    use clap::Parser;

    use super::*;

    fn choose(arguments: &str) -> Vec<String> {
        let groups = [
            ("api", 10_000),
            ("clipping", 16),
            ("clipping_extra", 1),
            ("draw.renderpass.simple", 4),
            ("draw.renderpass.multi_draw", 1000),
            ("draw.dynamic_rendering.simple", 4),
        ];
        let all = groups.iter().flat_map(|&(group, size)| (0..size).map(move |n| format!("dEQP-VK.{group}.case{n}")));
        let options = Options::parse_from(["cts-runner", "--deqp", "x"].into_iter().chain(arguments.split(' ')));
        select(&options, || Ok(all.collect()), cts_subset).unwrap()
    }

    #[test]
    fn patterns_name_groups_and_cases() {
        assert_eq!(choose("clipping").len(), 16);
        assert_eq!(choose("dEQP-VK.clipping*").len(), 17);
        assert_eq!(choose("dEQP-VK.clipping.case1"), ["dEQP-VK.clipping.case1"]);
        assert_eq!(choose("clipping clipping --filter case1 --exclude 5$").len(), 6);
        assert_eq!(choose("geometry").len(), 16 + 4 + 200);
    }

    #[test]
    fn a_sample_favours_small_groups_and_follows_its_seed() {
        let sample = choose("sample");
        let count = |group| sample.iter().filter(|case| top_level_group(case) == group).count();
        assert_eq!((count("api"), count("clipping"), count("clipping_extra")), (300, 12, 1));
        assert_eq!(sample, choose("sample"));
        assert_ne!(sample, choose("sample --seed 1"));
    }

    #[test]
    fn fractions_with_different_seeds_are_independent() {
        let (first, second) = (choose("api --fraction 10"), choose("api --fraction 10 --seed 1"));
        let shared = first.iter().filter(|case| second.contains(case)).count();
        assert!((900..1100).contains(&first.len()), "{}", first.len());
        assert!((60..140).contains(&shared), "{shared}");
    }

    #[test]
    fn shards_hold_each_case_once() {
        let mut joined: Vec<_> = (1..=3).flat_map(|part| choose(&format!("sample --shard {part}/3"))).collect();
        joined.sort();
        assert_eq!(joined, choose("sample"));
    }
}
