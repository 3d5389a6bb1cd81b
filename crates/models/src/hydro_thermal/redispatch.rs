//! The dispatch of a commitment under ramps, which tie the nodes together. It is one linear program if that is small, and
//! else a sweep of overlapping windows from the root down, each with the rest of the plan as it is.

use super::account::Draft;
use super::part::{Part, subtree, widened};
use super::program::{Balance, Program};
use super::{Commitment, HydroThermal};
use crate::ModelError;
use crate::time::Overtime;
use cutgen::Countdown;
use rayon::prelude::*;
use solvers::{Highs, Outcome};
use std::time::Instant;

/// The outputs in one program. The simplex method takes more than twice the time for twice as many.
const MAX_OUTPUTS: usize = 5000;
/// A window has at least so many nodes, to see a ramp through. In a large fleet only the outputs near the margin are free.
const MIN_WINDOW: usize = 24;
/// A window takes in so many periods of the one before it, which had to end on outputs that were not yet dispatched.
const OVERLAP: usize = 4;
/// The pace of a sweep is judged as if it had done at least so many windows. The first ones cannot run side by side.
const PACED_WINDOWS: usize = 16;

/// The best outputs and flows within a part, written into the plan. Says whether there are any.
pub(super) fn within(
    case: &HydroThermal,
    plan: &mut Commitment,
    part: &Part,
    deadline: Countdown<'_>,
) -> Result<bool, ModelError> {
    let solved = solve(case, plan, part, deadline)?;
    Ok(solved.map(|(program, values)| program.apply(case, &values, plan)).is_some())
}

fn solve(
    case: &HydroThermal,
    plan: &Commitment,
    part: &Part,
    deadline: Countdown<'_>,
) -> Result<Option<(Program, Vec<f64>)>, cutgen::Error> {
    // No penalty is sure to rule out a miss, so it is only for a part that must have one.
    for balance in [Balance::Strict, Balance::Penalised] {
        let Some(program) = Program::new(case, Some(plan), part, balance, deadline) else { break };
        let mut highs = Highs::new(&program.linear)?;
        highs.set_gap(0.0)?;
        if let Outcome::Optimal { values, .. } = deadline.solve(&mut highs)? {
            return Ok(Some((program, values)));
        }
    }
    Ok(None)
}

/// Dispatches the whole plan. If the time may not do for that, it takes only the windows in which the demand or the
/// reserve is missed, since there is no plan without those.
pub(super) fn sweep(case: &HydroThermal, draft: Draft, time: &Overtime<'_>) -> Result<Draft, ModelError> {
    if time.is_over() {
        return Ok(draft);
    }
    let (start, mut done) = (Instant::now(), 0);
    let (tree, Draft { mut plan, misses }) = (&case.tree, draft);
    let running = plan.on.iter().flatten().filter(|&&on| on).count();
    let size = (MAX_OUTPUTS * tree.node_count() / running.max(1)).max(MIN_WINDOW);
    let mut tops = vec![0];
    while !tops.is_empty() && !time.is_over() {
        // 1. Windows that do not touch are solved side by side. The others wait.
        let (mut is_taken, mut windows) = (vec![false; tree.node_count()], Vec::new());
        for top in std::mem::take(&mut tops) {
            let (nodes, frontier) = subtree(tree, top, size);
            let window = widened(tree, &nodes, OVERLAP, 0);
            let near = widened(tree, &window, 1, 1);
            if near.iter().any(|&node| is_taken[node]) {
                tops.push(top);
                continue;
            }
            near.into_iter().for_each(|node| is_taken[node] = true);
            tops.extend(frontier);
            done += nodes.len();
            windows.push(window);
        }

        // 2. Their programs.
        let pace = (tree.node_count().saturating_sub(done)) as f64 / done.max(MIN_WINDOW * PACED_WINDOWS) as f64;
        let is_late = time.deadline.time_left().is_some_and(|left| left <= start.elapsed().mul_f64(pace));
        windows.retain(|window| !is_late || window.iter().any(|&node| misses[node] != 0.0));
        let solve_window = |window: Vec<usize>| match time.is_over() {
            true => Ok(None),
            false => solve(case, &plan, &Part::outputs(case, &plan, window, 2 * MAX_OUTPUTS), time.end()),
        };
        let solved: Vec<_> = windows.into_par_iter().map(solve_window).collect::<Result<_, _>>()?;
        solved.into_iter().flatten().for_each(|(program, values)| program.apply(case, &values, &mut plan));
    }
    Ok(Draft::new(case, plan))
}
