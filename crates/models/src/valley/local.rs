//! Improves releases through convex programs that hold only true plans.

use super::part::{ByNode, Part};
use super::program::{Answer, Goal, Program, Shape, Solved};
use crate::ModelError;

const MOST_STEPS: usize = 25;
/// The share by which plans stay clear of the least energy where they can.
const MARGIN: f64 = 3e-7;

/// Releases for a part, with what they earn in its worst scenario.
#[derive(Clone)]
pub(super) struct Trial {
    pub release: ByNode,
    pub worst: f64,
    /// Each scenario's share in holding that down, where it is known.
    pub weights: Vec<f64>,
}

impl Trial {
    pub fn new(part: &Part<'_>, mut release: ByNode, weights: Vec<f64>) -> Self {
        part.repair(&mut release);
        Self { worst: part.worst(&release), release, weights }
    }

    pub fn better(self, other: Self) -> Self {
        if other.worst >= self.worst { other } else { self }
    }
}

/// One convex program around the releases.
pub(super) fn step(part: &Part<'_>, release: &ByNode, goal: Goal) -> Result<Option<Solved>, ModelError> {
    for margin in [MARGIN, 0.0] {
        if let Answer::Solved(solved) = Program::new(part, Shape::Around { release, margin }, goal).solve()? {
            return Ok(Some(*solved));
        }
    }
    Ok(None)
}

/// The trial's releases, moved clear of the least energy if that costs at most `allowance`. On the
/// very limit, the program of a subtree has no interior and cannot be solved.
pub(super) fn with_room(part: &Part<'_>, trial: &Trial, allowance: f64) -> Result<ByNode, ModelError> {
    let shape = Shape::Around { release: &trial.release, margin: 5.0 * MARGIN };
    if let Answer::Solved(solved) = Program::new(part, shape, Goal::WorstProfit).solve()? {
        let roomy = Trial::new(part, solved.release, Vec::new());
        if roomy.worst >= trial.worst - allowance {
            return Ok(roomy.release);
        }
    }
    Ok(trial.release.clone())
}

/// The convex–concave procedure, until a step gains less than `least_gain` or `enough` is reached.
pub(super) fn improve(part: &Part<'_>, mut best: Trial, least_gain: f64, enough: f64) -> Result<Trial, ModelError> {
    let (mut from, mut repairs) = (best.release.clone(), 0);
    for _ in 0..MOST_STEPS {
        let solved = match step(part, &from, Goal::WorstProfit)? {
            Some(solved) => solved,
            None if best.worst.is_finite() || part.model.is_convex() || repairs == 2 => break,
            None => {
                repairs += 1;
                let Some(nearer) = step(part, &from, Goal::WorstSlack)? else { break };
                (from, best.weights) = (nearer.release, nearer.weights);
                continue;
            }
        };
        let trial = Trial::new(part, solved.release, solved.weights);
        let gained = trial.worst > best.worst + least_gain;
        from.clone_from(&trial.release);
        best.weights.clone_from(&trial.weights);
        best = best.better(trial);
        if !gained || best.worst >= enough || part.model.is_convex() {
            break;
        }
    }
    Ok(best)
}
