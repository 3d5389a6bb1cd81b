//! The options of the models with a Gaussian chance constraint.

use crate::safety::SafetyOptions;
use clap::{Args, ValueEnum};
use models::Method;
use std::path::PathBuf;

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
    /// Follow a cascade's joint plan along the inflows in this JSON or CSV file
    #[arg(long, value_name = "FILE")]
    pub(crate) follow: Option<PathBuf>,
    /// How the joint plan is found
    #[arg(long, value_enum, default_value_t = MethodName::Newton)]
    method: MethodName,
}

/// A plan, as `--plans` and the results name it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
#[value(rename_all = "snake_case")]
#[non_exhaustive]
pub enum PlanName {
    /// The best plan if everything were its mean
    ExpectedValue,
    /// The best plan under which each limit alone holds with the probability
    Individual,
    /// The best plan under which all limits hold at once with the probability
    Joint,
    /// The safest plan, whatever it earns
    MaxProbability,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
enum MethodName {
    /// Newton steps, with cuts for the bound
    Newton,
    /// The plain supporting hyperplanes of Arnold et al. (2014)
    Veinott,
    /// The same hyperplanes, stabilised by a level method
    Level,
}

impl ChanceOptions {
    pub(crate) fn method(&self) -> Method {
        match self.method {
            MethodName::Newton => Method::Newton,
            MethodName::Veinott => Method::Veinott,
            MethodName::Level => Method::Level,
        }
    }
}
