//! The `OUTCODE_*` environment variables that shape rendering. A bad value gets one line, and the default.

use std::sync::OnceLock;
use std::time::Duration;

use lanes::Executor;

/// More workers than this only cost memory.
const MAX_THREADS: usize = 1024;

/// The switches of `OUTCODE_DEBUG`. None changes a pixel.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct DebugFlags {
    pub ir: bool,
    pub spirv: bool,
    pub perf: bool,
    pub no_opt: bool,
    pub no_fast_paths: bool,
    pub tiny_bins: bool,
    pub eager: bool,
    pub impatient: bool,
    pub guard_pages: bool,
    pub timing: bool,
}

type Switch = fn(&mut DebugFlags) -> &mut bool;

const DEBUG_FLAGS: [(&str, &str, Switch); 10] = [
    ("ir", "print each routine's IR after every pass", |flags| &mut flags.ir),
    ("spirv", "save each incoming shader module in the current folder", |flags| &mut flags.spirv),
    ("perf", "list generated code for perf, in /tmp/perf-PID.map", |flags| &mut flags.perf),
    ("no-opt", "skip the optional compiler passes", |flags| &mut flags.no_opt),
    ("no-fast-paths", "rasterise and shade by the plain paths alone", |flags| &mut flags.no_fast_paths),
    ("tiny-bins", "empty the bins as often as possible", |flags| &mut flags.tiny_bins),
    (
        "eager",
        "compile the faster fragment routines and start on draws at once, not when that has proved useful",
        |flags| &mut flags.eager,
    ),
    ("impatient", "name a pipeline that runs for long after a quarter of a second, not after 30 s", |flags| {
        &mut flags.impatient
    }),
    ("guard-pages", "make an access just before or after an allocation of device memory fault", |flags| {
        &mut flags.guard_pages
    }),
    ("timing", "print how long each submission took, and how much work the threads did in that time", |flags| {
        &mut flags.timing
    }),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Settings {
    pub threads: usize,
    pub executor: Executor,
    pub debug: DebugFlags,
    /// How long one draw or dispatch may run before the device is lost.
    pub timeout: Option<Duration>,
}

impl Settings {
    /// This process's settings, read on first use.
    pub fn get() -> Self {
        static SETTINGS: OnceLock<Settings> = OnceLock::new();
        *SETTINGS.get_or_init(|| {
            let variable = |name: &str| std::env::var_os(name).map(|value| value.to_string_lossy().into_owned());
            Self::parse(&variable, &mut |line| crate::engine::report(line))
        })
    }

    fn parse(variable: &dyn Fn(&str) -> Option<String>, report: &mut dyn FnMut(&str)) -> Self {
        let value = |name: &str| variable(name).map(|text| text.trim().to_lowercase()).filter(|text| !text.is_empty());
        Self {
            threads: parse_threads(value("OUTCODE_THREADS"), report),
            executor: parse_executor(value("OUTCODE_EXECUTOR"), report),
            timeout: value("OUTCODE_TIMEOUT").and_then(|text| parse_timeout(&text, report)),
            debug: parse_debug(&value("OUTCODE_DEBUG").unwrap_or_default(), report),
        }
    }
}

fn parse_threads(text: Option<String>, report: &mut dyn FnMut(&str)) -> usize {
    // The standard library knows the affinity mask, but finds the cgroup's quota only where it is usually mounted.
    let most = || host::cgroup::Groups::get().cpu_limit().unwrap_or(MAX_THREADS).min(MAX_THREADS);
    let usable = || std::thread::available_parallelism().map_or(1, |count| count.get().min(most()));
    let Some(text) = text else { return usable() };
    text.parse().ok().filter(|count| (1..=MAX_THREADS).contains(count)).unwrap_or_else(|| {
        let count = usable();
        report(&format!("OUTCODE_THREADS={text:?} is not a whole number from 1 to {MAX_THREADS}; using {count}"));
        count
    })
}

fn parse_executor(text: Option<String>, report: &mut dyn FnMut(&str)) -> Executor {
    let available = || Executor::ALL.into_iter().filter(|executor| executor.is_available());
    let best = || available().next_back().unwrap_or(Executor::Interpreter);
    let Some(text) = text else { return best() };
    // If executable memory is forbidden, that has a line of its own.
    let asked = Executor::ALL.into_iter().find(|executor| executor.name() == text && executor.suits_cpu());
    asked.map(|executor| if executor.is_available() { executor } else { Executor::Interpreter }).unwrap_or_else(|| {
        let names = available().map(Executor::name).collect::<Vec<_>>().join(", ");
        report(&format!("OUTCODE_EXECUTOR={text:?} is not one that runs here ({names}); using {}", best().name()));
        best()
    })
}

fn parse_timeout(text: &str, report: &mut dyn FnMut(&str)) -> Option<Duration> {
    let timeout = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    timeout.filter(|timeout| !timeout.is_zero()).or_else(|| {
        report(&format!("OUTCODE_TIMEOUT={text:?} is not a number of seconds above 0, such as 10 or 0.5; using none"));
        None
    })
}

fn parse_debug(text: &str, report: &mut dyn FnMut(&str)) -> DebugFlags {
    let mut flags = DebugFlags::default();
    for word in text.split([',', ' ']).filter(|word| !word.is_empty()) {
        if let Some((_, _, switch)) = DEBUG_FLAGS.iter().find(|(name, ..)| *name == word) {
            *switch(&mut flags) = true;
        } else if word == "help" {
            report("OUTCODE_DEBUG takes these flags, separated by commas:");
            for (name, meaning, _) in DEBUG_FLAGS {
                report(&format!("  {name:14} {meaning}"));
            }
        } else {
            let names = DEBUG_FLAGS.map(|(name, ..)| name).join(", ");
            report(&format!("OUTCODE_DEBUG has no flag {word:?}; it has help, {names}"));
        }
    }
    flags
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(name: &str, value: &str) -> (Settings, Vec<String>) {
        let mut lines = Vec::new();
        let variable = |asked: &str| (asked == name).then(|| value.to_owned());
        (Settings::parse(&variable, &mut |line| lines.push(line.to_owned())), lines)
    }

    #[test]
    fn good_values_are_taken_quietly() {
        assert_eq!(parse("OUTCODE_THREADS", " 7 ").0.threads, 7);
        assert_eq!(parse("OUTCODE_EXECUTOR", "Interpreter").0.executor, Executor::Interpreter);
        assert_eq!(parse("OUTCODE_TIMEOUT", "0.25").0.timeout, Some(Duration::from_millis(250)));
        let (settings, lines) = parse("OUTCODE_DEBUG", "ir, tiny-bins");
        assert_eq!(settings.debug, DebugFlags { ir: true, tiny_bins: true, ..DebugFlags::default() });
        assert!(lines.is_empty());
    }

    #[test]
    fn a_bad_value_gets_one_line_that_names_the_good_ones() {
        let defaults = parse("", "").0;
        for (name, value, good) in [
            ("OUTCODE_THREADS", "0", "1 to 1024"),
            ("OUTCODE_THREADS", "many\nlines", "1 to 1024"),
            ("OUTCODE_EXECUTOR", "neon", "interpreter"),
            ("OUTCODE_TIMEOUT", "0", "seconds"),
            ("OUTCODE_TIMEOUT", "-1", "seconds"),
            ("OUTCODE_TIMEOUT", "nan", "seconds"),
            ("OUTCODE_TIMEOUT", "soon", "seconds"),
            ("OUTCODE_DEBUG", "verbose", "no-fast-paths"),
        ] {
            let (settings, lines) = parse(name, value);
            assert_eq!(settings, defaults);
            assert!(matches!(&lines[..], [line] if line.contains(name) && line.contains(good) && !line.contains('\n')));
        }
    }

    #[test]
    fn help_lists_every_flag() {
        assert_eq!(parse("OUTCODE_DEBUG", "help").1.len(), 1 + DEBUG_FLAGS.len());
    }
}
