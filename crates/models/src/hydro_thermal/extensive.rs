//! The extensive form: the whole tree as one mixed-integer [`Program`].

use super::account::Draft;
use super::part::Part;
use super::program::{Balance, Program};
use super::{Commitment, CommitmentOutcome, HydroThermal, dispatch};
use crate::time::Overtime;
use crate::{ModelError, Status, memory};
use solvers::{Highs, Outcome};

/// A proof for a plan that is in hand is given up after so many nodes, so that a solve without a time limit ends.
const MAX_NODES_FROM_PLAN: usize = 20_000;
/// The memory that a unit at a node takes in HiGHS, before its search has grown.
const BYTES_OF_COMMITMENT: f64 = 8000.0;

/// HiGHS begins with the plan `start`, if there is one.
pub(super) fn solve(
    case: &HydroThermal,
    start: Option<&Commitment>,
    gap: f64,
    time: &Overtime<'_>,
) -> Result<CommitmentOutcome, ModelError> {
    let (deadline, commitments) = (time.deadline, case.units.len() * case.demand.len());
    let job = || format!("the extensive form of {commitments} commitments");
    memory::require("tree", job, BYTES_OF_COMMITMENT * commitments as f64)?;
    let whole = Part::all_units(case, (0..case.demand.len()).collect());
    let Some(program) = Program::new(case, None, &whole, Balance::Strict, deadline) else {
        return Ok(CommitmentOutcome::empty(Status::TimeLimit));
    };
    let run = |mut highs: Highs| {
        if let Some(plan) = start {
            highs.set_node_limit(MAX_NODES_FROM_PLAN)?;
            highs.set_start(&program.start_from(plan))?;
        }
        deadline.solve(&mut highs)
    };
    let (values, bound, timed_out) = match program.load(gap).and_then(run).map_err(cutgen::Error::from)? {
        Outcome::Optimal { values, bound } => (Some(values), bound, false),
        Outcome::TimeLimit { values, bound } => (values, bound, true),
        Outcome::Infeasible => return Ok(CommitmentOutcome::empty(Status::Infeasible)),
        _ => return Ok(CommitmentOutcome::empty(Status::Undecided)),
    };

    // Dispatching the commitment anew rids the outputs of the solver's tolerances.
    let dispatched = |values: Vec<f64>| {
        let mut plan = Commitment::blank(case);
        program.apply(case, &values, &mut plan);
        (0..case.units.len()).for_each(|unit| plan.keep_ramps(case, unit));
        plan.price = dearest_outputs(case, &plan);
        dispatch::of_any(case, plan, time).map(Draft::into_plan)
    };
    let plan = values.map(dispatched).transpose()?.flatten();
    let outcome = CommitmentOutcome::of(plan, -bound * program.money_unit, gap, timed_out);
    // HiGHS has been seen to prove a lower optimum, and yet give the start back.
    let is_left_short = start.is_some() && !timed_out && outcome.status != Status::Optimal;
    if is_left_short { solve(case, None, gap, time) } else { Ok(outcome) }
}

/// At each node, the highest marginal cost of any output above a unit's least.
fn dearest_outputs(case: &HydroThermal, plan: &Commitment) -> Vec<f64> {
    let at_node = |node: usize| {
        let costs = case.units.iter().zip(&plan.output).filter_map(|(unit, output)| unit.marginal_cost(output[node]));
        costs.reduce(f64::max).unwrap_or(0.0)
    };
    (0..case.demand.len()).map(at_node).collect()
}
