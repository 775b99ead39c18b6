//! Runs subsets of the Khronos CTS, or of piglit, against a Vulkan driver. `docs/cts-runner.md` is the manual.
//!
//! Statuses, baseline comparison, skip and flake patterns, `results.csv` and JUnit come from `deqp-runner`. Its
//! process loop is not used: it reports a whole batch at a time, drops each case's message, and repeats the whole
//! batch after a failure.

mod deqp;
mod driver;
mod expectations;
mod failure;
mod hash;
mod journal;
mod lists;
mod options;
mod piglit;
mod progress;
mod report;
mod schedule;
mod select;
mod suite;
mod watch;

use std::io::{BufWriter, ErrorKind, Write};
use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::Parser;

use crate::deqp::Deqp;
use crate::driver::Driver;
use crate::expectations::Expectations;
use crate::journal::{Journal, Round};
use crate::options::Options;
use crate::piglit::Piglit;
use crate::report::Report;
use crate::suite::Suite;

/// The run could not be made. 1 and 2 are verdicts, with deqp-runner's meanings.
const EXIT_ERROR: u8 = 3;

fn main() -> ExitCode {
    let options = match Options::try_parse() {
        Ok(options) => options,
        Err(error) => {
            let _ = error.print();
            return if error.use_stderr() { ExitCode::from(EXIT_ERROR) } else { ExitCode::SUCCESS };
        }
    };
    run(&options).unwrap_or_else(|error| {
        eprintln!("cts-runner: {error:#}");
        ExitCode::from(EXIT_ERROR)
    })
}

fn run(options: &Options) -> Result<ExitCode> {
    // Read first: the baseline may be the results of the run that this one replaces.
    let expectations = Expectations::read(options)?;
    if let Some(binary) = &options.deqp {
        let binary = deqp::Binary::find(binary, &options.cache_dir()?)?;
        let cases = select::select(options, || binary.list_cases(), select::cts_subset)?;
        if options.list {
            return print_cases(&cases);
        }
        let driver = Driver::find(options)?;
        run_suite(&Deqp::new(binary, &driver, options)?, &driver, &cases, options, &expectations)
    } else {
        let catalog = piglit::Catalog::read(options.piglit.as_ref().and_then(Option::as_deref))?;
        let cases = select::select(options, || Ok(catalog.names()), |name, _, seed| Ok(catalog.subset(name, seed)))?;
        if options.list {
            return print_cases(&cases);
        }
        let driver = Driver::find(options)?;
        run_suite(&Piglit::new(catalog, &driver, options), &driver, &cases, options, &expectations)
    }
}

fn run_suite(
    suite: &dyn Suite,
    driver: &Driver,
    cases: &[String],
    options: &Options,
    expectations: &Expectations,
) -> Result<ExitCode> {
    let driver_version = driver.version();
    let identity = hash::of_lines(
        [suite.version(), driver_version.clone(), options.timeout.as_secs_f64().to_string()]
            .iter()
            .chain(&options.deqp_args)
            .chain(cases),
    );
    let device = suite.device_name().with_context(|| format!("the suite does not start on {driver}"))?;
    driver.check_device(&device)?;
    println!("Device: {device}");

    let mut journal = Journal::open(&options.output, identity, options.fresh)?;
    let to_run = || cases.iter().map(String::as_str).filter(|case| !expectations.is_skipped(case));
    let first: Vec<_> = to_run().filter(|case| journal.get(Round::First, case).is_none()).collect();
    match to_run().count() - first.len() {
        0 => println!("Running {} cases", first.len()),
        done => println!("Resuming: {done} done, {} left", first.len()),
    }
    schedule::run(suite, &first, Round::First, options, expectations, &mut journal)?;

    if !options.no_rerun {
        let doubtful = |case: &&str| {
            journal.get(Round::First, case).is_some_and(|outcome| expectations.needs_rerun(outcome))
                && journal.get(Round::Second, case).is_none()
        };
        let second: Vec<_> = to_run().filter(doubtful).collect();
        if !second.is_empty() {
            println!("Running {} cases again to tell failures from flakes", second.len());
            schedule::run(suite, &second, Round::Second, options, expectations, &mut journal)?;
        }
    }

    let verdicts = cases
        .iter()
        .map(|case| expectations.judge(case, journal.get(Round::First, case), journal.get(Round::Second, case)));
    let report = Report::new(verdicts.collect());
    report.write_files(&options.output)?;
    print!("{}", report.summary(report::TERMINAL_ROWS));
    println!("\nResults are in {}", options.output.display());
    journal.finish()?;
    if driver.version() != driver_version {
        eprintln!("cts-runner: the driver changed during the run, so these results mix two builds");
    }
    Ok(report.exit_code())
}

fn print_cases(cases: &[String]) -> Result<ExitCode> {
    let mut out = BufWriter::new(std::io::stdout().lock());
    match cases.iter().try_for_each(|case| writeln!(out, "{case}")).and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(error).context("cannot print the cases"),
        _ => Ok(ExitCode::SUCCESS),
    }
}
