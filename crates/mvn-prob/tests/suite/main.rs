//! Every method against closed forms, one-dimensional integrals and each other.

mod batches;
mod closed_forms;
mod coverage;
mod derivatives;
mod filtered;
mod instructions;
mod other_crates;
mod polytopes;
mod problems;
mod properties;
mod quadrature;
mod reference;
mod refusals;
mod rounded;
mod serialising;
mod student;
mod truncated;
mod truths;
