//! The command line.

use std::num::{NonZeroU64, NonZeroUsize};
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result};
use regex::Regex;

/// Runs subsets of the Khronos CTS, or of piglit, against this build of Outcode, or against any Vulkan driver.
#[derive(clap::Parser)]
#[command(version)]
pub struct Options {
    /// geometry, smoke, sample or all; a case or group name; or a pattern such as 'dEQP-VK.clipping.*'
    #[arg(value_name = "SUBSET", required_unless_present = "caselist")]
    pub subsets: Vec<String>,

    /// Your deqp-vk binary
    #[arg(long, value_name = "PATH", required_unless_present = "piglit")]
    pub deqp: Option<PathBuf>,

    /// Run piglit's OpenGL tests through Zink instead [default: the system's piglit]
    #[arg(long, value_name = "DIR", require_equals = true, conflicts_with_all = ["deqp", "deqp_args"])]
    pub piglit: Option<Option<PathBuf>>,

    /// The loader manifest of the driver to test [default: this build of Outcode]
    #[arg(long, value_name = "MANIFEST")]
    pub driver: Option<PathBuf>,

    /// Stop unless the device's name matches [default: ^Outcode, or any name with --driver]
    #[arg(long, value_name = "REGEX")]
    pub device_name: Option<Regex>,

    /// Add the cases in a file: one a line, or the first column of a CSV
    #[arg(long, value_name = "FILE", help_heading = "Choosing cases")]
    pub caselist: Vec<PathBuf>,

    /// Keep only cases that match one of these
    #[arg(long, short = 't', value_name = "REGEX", alias = "include-tests", help_heading = "Choosing cases")]
    pub filter: Vec<Regex>,

    /// Leave out cases that match
    #[arg(long, value_name = "REGEX", help_heading = "Choosing cases")]
    pub exclude: Vec<Regex>,

    /// Leave out the cases in a file, such as an earlier results.csv
    #[arg(long, value_name = "FILE", help_heading = "Choosing cases")]
    pub except: Vec<PathBuf>,

    /// Keep about one case in N, chosen by the seed
    #[arg(long, value_name = "N", default_value = "1", help_heading = "Choosing cases")]
    pub fraction: NonZeroU64,

    /// Chooses the cases of --fraction, sample and smoke
    #[arg(long, default_value_t = 0, help_heading = "Choosing cases")]
    pub seed: u64,

    /// Run part K of N, counting from 1
    #[arg(long, value_name = "K/N", default_value = "1/1", value_parser = parse_shard, help_heading = "Choosing cases")]
    pub shard: Shard,

    /// Print the chosen cases and stop
    #[arg(long, help_heading = "Choosing cases")]
    pub list: bool,

    /// Expected results, as rows of case,status: an earlier results.csv will do
    #[arg(long, value_name = "FILE", help_heading = "Judging")]
    pub baseline: Option<PathBuf>,

    /// Regular expressions, one a line, of cases not to run
    #[arg(long, value_name = "FILE", help_heading = "Judging")]
    pub skips: Vec<PathBuf>,

    /// Regular expressions, one a line, of cases known to flake
    #[arg(long, value_name = "FILE", help_heading = "Judging")]
    pub flakes: Vec<PathBuf>,

    /// Do not run failed cases again to tell failures from flakes
    #[arg(long, help_heading = "Judging")]
    pub no_rerun: bool,

    /// Where results go. An interrupted run there is resumed
    #[arg(long, short, value_name = "DIR", default_value = "cts-results", help_heading = "Running")]
    pub output: PathBuf,

    /// Start again rather than resume
    #[arg(long, help_heading = "Running")]
    pub fresh: bool,

    /// Processes at a time [default: the number of CPUs]
    #[arg(long, short, value_name = "N", help_heading = "Running")]
    jobs: Option<NonZeroUsize>,

    /// The time that one case may take
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = parse_seconds, help_heading = "Running")]
    pub timeout: Duration,

    /// The most cases given to one process
    #[arg(long, value_name = "N", default_value = "1000", help_heading = "Running")]
    pub batch_size: NonZeroUsize,

    /// Keeps compiled shaders and the suite's case list between runs [default: ~/.cache/outcode/cts-runner]
    #[arg(long, value_name = "DIR", help_heading = "Running")]
    cache: Option<PathBuf>,

    /// More arguments for deqp-vk
    #[arg(last = true, value_name = "DEQP_ARGS")]
    pub deqp_args: Vec<String>,
}

impl Options {
    pub fn jobs(&self) -> usize {
        self.jobs.or_else(|| std::thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get)
    }

    /// Absolute, because the suite runs from its own folder.
    pub fn cache_dir(&self) -> Result<PathBuf> {
        let user_cache = || {
            let from_xdg = std::env::var_os("XDG_CACHE_HOME").map(PathBuf::from).filter(|dir| dir.is_absolute());
            from_xdg.or_else(|| Some(std::env::home_dir()?.join(".cache")))
        };
        let dir = self.cache.clone().or_else(|| Some(user_cache()?.join("outcode/cts-runner")));
        Ok(std::path::absolute(dir.context("there is no home folder for the cache: give --cache DIR")?)?)
    }
}

/// One of `count` equal parts of a run.
#[derive(Clone, Copy)]
pub struct Shard {
    /// From 0.
    pub index: usize,
    pub count: usize,
}

fn parse_shard(text: &str) -> Result<Shard, &'static str> {
    let numbers = text.split_once('/').and_then(|(k, n)| Some((k.trim().parse().ok()?, n.trim().parse().ok()?)));
    match numbers {
        Some((part, count)) if (1..=count).contains(&part) => Ok(Shard { index: part - 1, count }),
        _ => Err("expected K/N with K from 1 to N, such as 2/4"),
    }
}

fn parse_seconds(text: &str) -> Result<Duration, &'static str> {
    let duration = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.filter(|duration| !duration.is_zero()).ok_or("expected a number of seconds above 0")
}
