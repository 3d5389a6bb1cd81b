//! The command line that every planning example shares.

use crate::document::Document;
use crate::progress::{self, Observer};
use crate::safety::SafetyOptions;
use crate::{Failure, PlanName, folder, long_arrays, text};
use clap::{Args, Parser, ValueEnum};
use models::{Method, Progress, Settings};
use std::path::{Path, PathBuf};
use std::time::Duration;

/// Plans hydro power under uncertainty. The case files are described in docs/case-files.md.
#[derive(Debug, Parser)]
#[non_exhaustive]
pub struct Arguments<Options: Args = ChanceOptions> {
    /// A TOML case file [default: the bundled case study]
    pub case: Option<PathBuf>,
    /// Print one JSON object instead of tables
    #[arg(long)]
    pub json: bool,
    /// Also write result.json, CSV tables and report.html to this folder
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Seed of all random points and scenarios
    #[arg(long, default_value_t = 0)]
    pub seed: u64,
    /// Threads to use [default: all cores]
    #[arg(long, value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// A plan is optimal once its bound is within this share of its objective
    #[arg(long, default_value_t = Settings::default().gap, value_parser = not_negative, allow_negative_numbers = true)]
    pub gap: f64,
    /// Seconds for each plan, after which a search returns its best so far
    #[arg(long, default_value_t = 60.0, value_parser = not_negative, allow_negative_numbers = true)]
    pub time_limit: f64,
    /// What only one kind of model takes.
    #[command(flatten)]
    pub options: Options,
}

/// The arguments of the models with a chance constraint.
#[derive(Debug, Args)]
#[command(about = None, long_about = None)]
pub struct ChanceOptions {
    #[command(flatten)]
    pub(crate) safety: SafetyOptions,
    /// Make only these plans [default: all; for hydro with wind, all but max_probability]
    #[arg(long, value_enum, value_name = "PLAN,PLAN,…", value_delimiter = ',')]
    pub(crate) plans: Vec<PlanName>,
    /// Simulated scenarios that each plan is checked on
    #[arg(long, default_value_t = 10_000, value_parser = clap::value_parser!(u32).range(1..=10_000_000))]
    pub(crate) scenarios: u32,
    /// How the joint plan is found
    #[arg(long, value_enum, default_value_t = MethodName::Newton)]
    method: MethodName,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
enum MethodName {
    /// Newton steps, with cuts for the bound
    Newton,
    /// The plain supporting hyperplanes of Arnold et al. (2014)
    Veinott,
}

impl<Options: Args> Arguments<Options> {
    /// Reads the command line, exiting with code 2 if it is wrong. Starts the threads and the
    /// progress line, and from then on Ctrl-C ends a solve with its best plan.
    ///
    /// # Errors
    /// If the threads cannot be started, or the folder for the results cannot be written to.
    pub fn from_command_line() -> Result<Self, Failure> {
        let arguments = Self::parse();
        use_threads(arguments.threads)?;
        arguments.out.as_deref().map(folder::check).transpose()?;
        progress::start();
        Ok(arguments)
    }

    /// The gap, the time limit and the seed that the arguments ask for.
    pub fn limits(&self) -> Settings {
        let time_limit = Duration::try_from_secs_f64(self.time_limit).unwrap_or(Duration::MAX);
        Settings::default()
            .with_gap(self.gap)
            .with_seed(self.seed)
            .with_time_limit(time_limit)
            .with_interrupt(&progress::INTERRUPTED)
    }

    /// The same, with a time limit that is no shorter than `least`.
    pub(crate) fn limits_of_at_least(&self, least: Duration) -> Settings {
        let mut limits = self.limits();
        limits.time_limit = limits.time_limit.max(Some(least));
        limits
    }

    /// An observer of the main solve, for the progress line and the report.
    pub fn progress(&self) -> impl FnMut(Progress) + use<Options> {
        let observer = Observer::new();
        move |progress| observer.tell(progress.best, progress.bound)
    }

    /// Reads the case that was named, or else the bundled text.
    pub(crate) fn read_case<T>(
        &self,
        bundled: &str,
        read: impl FnOnce(&Document<'_>) -> Result<T, Failure>,
    ) -> Result<T, Failure> {
        let (path, (text, arrays)) = match &self.case {
            Some(path) => (path.as_path(), long_arrays::extract(&text::read(path)?)),
            None => (Path::new("bundled case"), long_arrays::extract(bundled)),
        };
        read(&Document::parse(path, &text, arrays)?)
    }
}

impl Arguments {
    /// The limits and the method that the arguments ask for.
    pub fn settings(&self) -> Settings {
        self.limits().with_method(match self.options.method {
            MethodName::Newton => Method::Newton,
            MethodName::Veinott => Method::Veinott,
        })
    }
}

pub(crate) fn not_negative(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|x: &f64| x.is_finite() && *x >= 0.0).ok_or("expected a number that is not negative")
}

/// Starts the threads now, so that no timing includes that.
pub(crate) fn use_threads(count: Option<u16>) -> Result<(), Failure> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(count.map_or(0, usize::from));
    pool.build_global().map_err(|cause| Failure::Other(format!("cannot start the threads: {cause}")))
}
