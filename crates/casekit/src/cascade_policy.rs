//! The command line of a cascade's policy.

use crate::arguments::Arguments;
use crate::failure::Failure;
use crate::folder;
use crate::safety::SafetyOptions;
use clap::Args;
use models::Settings;
use models::cascade::Cascade;
use models::cascade_policy::{Policy, PolicyModel, Situation};
use models::review::Checks;
use std::path::PathBuf;
use std::time::Duration;

/// The fixed plan is only there for comparison, so it gets this share of the time limit, and no finer gap than this.
const TIME_FOR_FIXED: f64 = 0.05;
const GAP_FOR_FIXED: f64 = 1e-3;
/// Its time is at least this, or else half the limit.
const LEAST_FOR_FIXED: Duration = Duration::from_secs(5);
/// Three digits of its highest probability are enough.
const PROBABILITY_GAP: f64 = 1e-3;

/// The arguments of a policy.
#[derive(Debug, Args)]
#[command(about = None, long_about = None, mut_arg("time_limit", |limit| limit.default_value("600")))]
pub struct Options {
    #[command(flatten)]
    safety: SafetyOptions,
    /// Simulated scenarios for the fans and the limits that break
    #[arg(long, default_value_t = 2000, value_parser = clap::value_parser!(u32).range(1..=10_000_000))]
    scenarios: u32,
    /// Follow the policy along the inflows in this JSON or CSV file
    #[arg(long, value_name = "FILE")]
    follow: Option<PathBuf>,
    /// Do not solve for the fixed plan beside it
    #[arg(long)]
    no_fixed: bool,
    /// Save the policy, with its case, to this file
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,
    /// Use a saved policy and its case instead of solving
    #[arg(long, value_name = "FILE", conflicts_with_all = ["case", "probability", "save"])]
    load: Option<PathBuf>,
    /// Ask the saved policy about this period: its number from 1, or its date
    #[arg(long, requires_all = ["load", "levels", "inflows"], conflicts_with_all = ["follow", "sweep"])]
    period: Option<String>,
    /// The levels at the start of that period, in the order of the case
    #[arg(long, value_name = "X,X,…", requires = "period", value_parser = numbers, allow_hyphen_values = true)]
    levels: Option<Numbers>,
    /// The inflows during that period
    #[arg(long, value_name = "X,X,…", requires = "period", value_parser = numbers, allow_hyphen_values = true)]
    inflows: Option<Numbers>,
    /// All flows of the period before, if there are delays or ramps; repeat it for earlier periods
    #[arg(long, value_name = "X,X,…", requires = "period", value_parser = numbers, allow_hyphen_values = true)]
    flows: Vec<Numbers>,
    /// The sums so far of the constraints on totals
    #[arg(long, value_name = "X,X,…", requires = "period", value_parser = numbers, allow_hyphen_values = true)]
    totals: Option<Numbers>,
}

#[derive(Debug, Clone)]
struct Numbers(Vec<f64>);

fn numbers(text: &str) -> Result<Numbers, &'static str> {
    let numbers: Result<Vec<f64>, _> = text.split(',').map(|number| number.trim().parse()).collect();
    numbers.map(Numbers).map_err(|_| "expected numbers with commas between them, such as 410,95.5")
}

impl Arguments<Options> {
    /// The policy of `--load`.
    ///
    /// # Errors
    /// If the file is not a whole policy.
    pub fn saved(&self) -> Result<Option<Policy>, Failure> {
        Ok(self.options.load.as_ref().map(cases::policy::read).transpose()?)
    }

    /// The model of a `saved` policy, or else of the case that was named, or else of the `bundled` text.
    ///
    /// # Errors
    /// Names the file, line, key and cause of the first fault. Also if `--save` cannot be written to.
    pub fn model(&self, saved: Option<&Policy>, bundled: &str) -> Result<PolicyModel, Failure> {
        let safety = self.options.safety.below_one()?;
        self.options.save.as_deref().map(|path| folder::check_file("--save", path)).transpose()?;
        saved.map_or_else(|| self.load(bundled, safety), |policy| Ok(PolicyModel::new(policy.case())?))
    }

    /// What `--period` and its companions ask, for the case of the policy.
    ///
    /// # Errors
    /// If there is no such period.
    pub fn situation(&self, case: &Cascade) -> Result<Option<Situation>, Failure> {
        let Options { period: Some(period), levels, inflows, flows, totals, .. } = &self.options else {
            return Ok(None);
        };
        let numbered =
            period.parse().ok().filter(|number| (1..=case.price.len()).contains(number)).map(|number| number - 1);
        let Some(period) = numbered.or_else(|| case.dates.iter().position(|date| date == period)) else {
            let dates = case.dates.first().map(|first| format!(", or the date on which one begins, such as {first}"));
            let expected = format!("a number from 1 to {}{}", case.price.len(), dates.unwrap_or_default());
            return Err(Failure::BadInput(format!("--period must be {expected}, but is {period:?}")));
        };
        let list = |numbers: &Option<Numbers>| numbers.clone().map(|numbers| numbers.0).unwrap_or_default();
        let situation = Situation::builder().period(period).levels(list(levels)).inflows(list(inflows));
        Ok(Some(situation.flows(flows.iter().map(|flows| flows.0.clone()).collect()).totals(list(totals)).build()))
    }

    /// What the arguments ask of the review.
    ///
    /// # Errors
    /// If the file of `--follow` does not fit the case.
    pub fn policy_checks(&self, case: &Cascade) -> Result<Checks, Failure> {
        let Options { scenarios, safety, follow, .. } = &self.options;
        let follow = crate::cascade::paths_to_follow(follow.as_deref(), case)?;
        Ok(Checks::default().with_scenarios(*scenarios as usize).with_sweep(safety.sweep()).with_follow(follow))
    }

    /// The settings for the fixed plan, if that is wanted.
    pub fn settings_for_fixed(&self) -> Option<Settings> {
        let mut settings = self.limits().with_gap(self.gap.max(GAP_FOR_FIXED)).with_probability_gap(PROBABILITY_GAP);
        settings.time_limit =
            settings.time_limit.map(|limit| limit.mul_f64(TIME_FOR_FIXED).max(LEAST_FOR_FIXED.min(limit / 2)));
        (!self.options.no_fixed && self.options.load.is_none()).then_some(settings)
    }

    /// Writes the file of `--save`, if that and a policy are given.
    ///
    /// # Errors
    /// If it cannot be written. An earlier file is then left as it was.
    pub fn save(&self, policy: Option<&Policy>) -> Result<(), Failure> {
        let both = self.options.save.as_deref().zip(policy);
        both.map_or(Ok(()), |(path, policy)| folder::write_with(path, |out| cases::policy::write(policy, out)))
    }
}
