//! The joint law of the inflows, and of the levels that they add up to.

use super::Cascade;
use crate::process::gaussian;
use crate::{Correlation, ModelError};
use cutgen::Gaussian;

type Matrix = Vec<Vec<f64>>;

/// Independent Gaussians whose draws, one after the other, are the inflows by reservoir and period;
/// and the Gaussian of how far each level is from its expected value.
pub(super) fn laws(case: &Cascade) -> Result<(Vec<Gaussian>, Gaussian), ModelError> {
    let (periods, count) = (case.price.len(), case.reservoirs.len());
    let key = |index: usize| format!("reservoir[{index}].inflow");
    let own = case.reservoirs.iter().enumerate().map(|(index, own)| own.inflow.covariance(&key(index), periods));
    let own: Vec<Matrix> = own.collect::<Result<_, _>>()?;
    let mut joint = vec![vec![0.0; periods * count]; periods * count];
    for (index, covariance) in own.iter().enumerate() {
        joint[index * periods..]
            .iter_mut()
            .zip(covariance)
            .for_each(|(row, own)| row[index * periods..][..periods].copy_from_slice(own));
    }
    let inflows = match &case.correlation {
        None => case
            .reservoirs
            .iter()
            .zip(&own)
            .map(|(reservoir, own)| gaussian(&reservoir.inflow.mean, own))
            .collect::<Result<_, _>>()?,
        Some(between) => {
            Correlation::check_between("correlation", between, count)?;
            let factors = case.reservoirs.iter().enumerate().map(|(index, own)| own.inflow.factor(&key(index)));
            add_cross_terms(&mut joint, between, &factors.collect::<Result<Vec<_>, _>>()?);
            let mean: Vec<f64> = case.reservoirs.iter().flat_map(|own| own.inflow.mean.iter().copied()).collect();
            vec![gaussian(&mean, &joint)?]
        }
    };
    Ok((inflows, gaussian(&vec![0.0; periods * count], &accumulate(joint, periods))?))
}

/// Each period's new surprises are correlated between reservoirs as `between` says, and each
/// reservoir carries its own on through time. That is a covariance whatever the series are.
fn add_cross_terms(joint: &mut Matrix, between: &Matrix, factors: &[Matrix]) {
    let periods = factors[0].len();
    for (a, b) in (0..factors.len()).flat_map(|a| (0..a).map(move |b| (a, b))) {
        for (s, t) in (0..periods).flat_map(|s| (0..periods).map(move |t| (s, t))) {
            let entry = between[a][b] * factors[a][s].iter().zip(&factors[b][t]).map(|(x, y)| x * y).sum::<f64>();
            (joint[a * periods + s][b * periods + t], joint[b * periods + t][a * periods + s]) = (entry, entry);
        }
    }
}

/// The covariance of the running sums of each reservoir's series.
fn accumulate(mut sums: Matrix, periods: usize) -> Matrix {
    let n = sums.len();
    let scales: Vec<f64> =
        (0..n).step_by(periods).map(|first| (first..first + periods).map(|i| sums[i][i]).sum()).collect();
    for i in 0..n {
        for j in (1..n).filter(|j| j % periods > 0) {
            sums[i][j] += sums[i][j - 1];
        }
        if let [.., above, row] = &mut sums[i - i % periods..=i] {
            row.iter_mut().zip(above).for_each(|(entry, above)| *entry += *above);
        }
    }
    // Perfectly opposed inflows cancel, and must then leave no rounding behind.
    let cancelled: Vec<bool> = (0..n).map(|i| sums[i][i] <= 1e-14 * scales[i / periods]).collect();
    let entry = |i: usize, j: usize| if cancelled[i] || cancelled[j] { 0.0 } else { sums[i.min(j)][i.max(j)] };
    (0..n).map(|i| (0..n).map(|j| entry(i, j)).collect()).collect()
}
