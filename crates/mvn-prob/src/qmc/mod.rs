//! The randomised quasi-Monte Carlo methods.
//!
//! Each of `complement`, `separation` and `lines` writes the probability as an integral over the unit cube. `run`
//! averages such an integrand over the scrambled Sobol sequences of `points`.

mod complement;
mod likely;
mod lines;
mod points;
mod run;
mod separation;

pub(crate) use complement::complement_integrand;
pub(crate) use lines::Lines;
pub(crate) use run::{Run, map_tasks};
pub(crate) use separation::{Proposal, Stages, StandardMoments, sampled_moments, separation_integrand};
