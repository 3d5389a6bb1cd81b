//! The earliest node that must fail in an infeasible case.
//!
//! Take the nodes stage by stage. The one that is sought is the first that cannot be served together with all before it. A
//! bisection finds it, by programs that serve the nodes before one and minimise the miss at that one.

use super::account::LEAST_MISS;
use super::part::Part;
use super::program::{Balance, Program};
use super::{Commitment, HydroThermal, Obstacle};
use cutgen::Countdown;
use solvers::Outcome;

/// Within this gap a miss is proven not to be 0. Proving its size more closely can take minutes.
const GAP: f64 = 0.5;
/// The size is worth a finer gap in a program with at most so many commitments.
const FEW_COMMITMENTS: usize = 300;
const FINE_GAP: f64 = 1e-4;
/// HiGHS would not get through a program with more commitments than this.
const MAX_COMMITMENTS: usize = 60_000;

/// `None` if the time runs out, or the programs are too large. The node of `guess` is tried first. HiGHS begins with the
/// commitment of `start`, which should serve the nodes before that.
pub(super) fn first_failure(
    case: &HydroThermal,
    guess: Option<&Obstacle>,
    start: Option<&Commitment>,
    deadline: Countdown<'_>,
) -> Result<Option<Obstacle>, cutgen::Error> {
    let order = case.tree.stages().concat();
    let mut candidates = 0..order.len().min(MAX_COMMITMENTS / case.units.len());
    let mut guess = match guess {
        Some(Obstacle::Shortfall { node, .. } | Obstacle::Surplus { node, .. }) => {
            order.iter().position(|at| at == node)
        }
        Some(_) => return Ok(None),
        None => None,
    };
    while !candidates.is_empty() && !deadline.expired() {
        let middle = (candidates.start + candidates.end) / 2;
        let rank = guess.take().filter(|rank| candidates.contains(rank)).unwrap_or(middle);
        let (node, mut window) = (order[rank], order[..=rank].to_vec());
        window.sort_unstable();
        let Some(program) = Program::new(case, None, &Part::all_units(case, window), Balance::MissedAt(node), deadline)
        else {
            break;
        };
        let mut highs = program.load(if (rank + 1) * case.units.len() <= FEW_COMMITMENTS { FINE_GAP } else { GAP })?;
        start.map_or(Ok(()), |plan| highs.set_start(&program.start_from(plan)))?;
        match deadline.solve(&mut highs)? {
            Outcome::Infeasible => candidates.end = rank,
            Outcome::Optimal { values, .. } => match program.shortfall(&values) {
                miss if miss.abs() > LEAST_MISS * case.energy_tolerance() => return Ok(Some(Obstacle::of(node, miss))),
                _ => candidates.start = rank + 1,
            },
            _ => break,
        }
    }
    Ok(None)
}
