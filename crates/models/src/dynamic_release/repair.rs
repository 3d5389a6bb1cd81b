//! Moves a policy onto both constraints by as little as possible, in mean square.

use super::lattice::Lattice;
use super::sweep::{RELEASE, Releases, SURVIVAL, Totals};

/// How closely the probability, and the release as a share of the turnover, are met.
const TOLERANCE: f64 = 1e-10;
const ROUNDS: usize = 48;

/// Gauss-Newton steps to the expected release and to `survival`. Unless that is `binding`, a higher
/// probability is left as it is. With `constant`, each stage keeps one release for all states.
pub(super) fn repair(
    lattice: &Lattice,
    mut releases: Releases,
    survival: f64,
    binding: bool,
    constant: bool,
) -> Option<(Releases, Totals)> {
    let (case, mut exactly) = (&lattice.case, false);
    let span = case.reservoir.max - case.reservoir.min;
    let turnover = case.total_inflow().abs().max(span);
    for round in 0..ROUNDS {
        let (totals, masses) = lattice.follow(&releases, exactly);
        let missing = [survival + 2.0 * TOLERANCE - totals[SURVIVAL], case.total_inflow() - totals[RELEASE]];
        let wants_survival = binding || missing[0] > -1e-6;
        let miss = (missing[1].abs() / turnover).max(if binding { missing[0].abs() } else { missing[0] });
        if exactly && miss <= TOLERANCE {
            return Some((releases, totals));
        }
        if !exactly && miss <= 1e-6 {
            exactly = true;
            continue;
        }

        let mut slopes = [SURVIVAL, RELEASE].map(|total| lattice.slopes(&releases, total));
        for (slopes, masses) in slopes.iter_mut().flat_map(|own| own.iter_mut().zip(&masses)).filter(|_| constant) {
            let mean = mean(slopes, masses);
            slopes.iter_mut().flatten().for_each(|slope| *slope = mean);
        }
        let flat = |tables: &Releases| tables.iter().flatten().flatten().copied().collect::<Vec<f64>>();
        let (now, masses, [a, b]) = (flat(&releases), flat(&masses), slopes.each_ref().map(flat));
        let mut moves = vec![0.0; now.len()];
        // A release on a limit is there for a gain of first order. It takes part only once the others
        // have had their chance, and only if the step would move it off the limit.
        let pinned = |k: usize| !constant && round < ROUNDS / 4 && (now[k] <= 0.0 || now[k] >= case.release_max);
        for _ in 0..4 {
            let is_free = |k: &usize| {
                !pinned(*k) && (now[*k] > 0.0 || moves[*k] >= 0.0) && (now[*k] < case.release_max || moves[*k] <= 0.0)
            };
            let product =
                |u: &[f64], v: &[f64]| (0..now.len()).filter(is_free).map(|k| masses[k] * u[k] * v[k]).sum::<f64>();
            let (aa, ab, bb) = (product(&a, &a), product(&a, &b), product(&b, &b));
            let along_a = if wants_survival { (bb * missing[0] - ab * missing[1]) / (aa * bb - ab * ab) } else { 0.0 };
            let along_a = if along_a.is_finite() && (binding || along_a > 0.0) { along_a } else { 0.0 };
            let along_b = (missing[1] - ab * along_a) / bb;
            moves = (0..now.len()).map(|k| if pinned(k) { 0.0 } else { along_a * a[k] + along_b * b[k] }).collect();
        }
        // The slopes hold for about a deviation of inflow.
        let size = moves.iter().zip(&masses).map(|(step, mass)| mass * step * step).sum::<f64>() / case.stages() as f64;
        let share = (0.5 * lattice.stages[0].std / size.sqrt()).min(1.0);
        if !size.is_finite() {
            continue;
        }
        releases
            .iter_mut()
            .flatten()
            .flatten()
            .zip(moves)
            .for_each(|(release, step)| *release = (*release + share * step).clamp(0.0, case.release_max));
    }
    None
}

/// The mean of a stage's values over the states that are reached.
pub(super) fn mean(values: &[Vec<f64>], masses: &[Vec<f64>]) -> f64 {
    let sum: f64 = values.iter().flatten().zip(masses.iter().flatten()).map(|(value, mass)| value * mass).sum();
    sum / masses.iter().flatten().sum::<f64>().max(f64::MIN_POSITIVE)
}
