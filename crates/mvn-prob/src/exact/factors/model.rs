//! Recognising one or two common factors z behind standard normals:
//!
//! ```text
//! ξᵢ = lᵢ · z + σᵢ εᵢ,    σᵢ² = 1 − |lᵢ|²,    rᵢⱼ = lᵢ · lⱼ  for i ≠ j.
//! ```
//!
//! Off its diagonal, the correlation then has the rank of the loadings l. Gaussian elimination on pivots off the
//! diagonal, from distinct coordinates, therefore leaves σᵢ² on the diagonal of all other coordinates. Those give the
//! *communalities* |lᵢ|², and a Cholesky factor with them as its pivots has the loadings.

use crate::exact::mismatch::Mismatch;
use crate::matrix::{Matrix, index_of_max};

/// The most factors. Each more multiplies the nodes by about a hundred.
pub(super) const MAX_FACTORS: usize = 2;
/// With less variance of its own than this, a coordinate is all but a sharp limit on the factors.
const MIN_UNIQUE_VARIANCE: f64 = 1e-13;

/// A correlation as common factors and independent noise.
#[derive(Debug)]
pub(crate) struct Factors {
    pub(super) count: usize,
    /// l, with zeros beyond `count`.
    pub(super) loadings: Vec<[f64; MAX_FACTORS]>,
    /// σ.
    pub(super) noise: Vec<f64>,
}

/// One step of the elimination, which subtracts `column` × `row`.
struct Cross {
    column: Vec<f64>,
    row: Vec<f64>,
}

impl Factors {
    /// The model with one factor, and that with two unless the first is exact. Each is left out if it is far off.
    pub fn detect(correlation: &Matrix) -> Vec<(Self, Mismatch)> {
        let n = correlation.rows();
        let mut models: Vec<(Self, Mismatch)> = Vec::new();
        let mut crosses: Vec<Cross> = Vec::new();
        let mut others: Vec<usize> = (0..n).collect();
        // Each factor takes two coordinates for its pivot, and one for its communality.
        for count in 1..=MAX_FACTORS.min(n / 3) {
            let residual = |i: usize, j: usize| correlation[i][j] - explained(&crosses, i, j);
            let pairs = others.iter().enumerate().flat_map(|(k, &i)| others[..k].iter().map(move |&j| (i, j)));
            let sized = pairs.map(|(i, j)| (residual(i, j).abs(), i, j));
            let Some((_, p, q)) = sized.max_by(|a, b| a.0.total_cmp(&b.0)) else { break };
            let column = (0..n).map(|i| residual(i, q) / residual(p, q)).collect();
            crosses.push(Cross { column, row: (0..n).map(|j| residual(p, j)).collect() });
            others.retain(|&i| i != p && i != q);

            models.extend(Self::from_communalities(correlation, count, &others, |i| explained(&crosses, i, i)));
            if models.last().is_some_and(|(_, mismatch)| mismatch.is_exact()) {
                break;
            }
        }
        models
    }

    /// The model in which the coordinates `known` have this `communality`.
    fn from_communalities(
        correlation: &Matrix,
        count: usize,
        known: &[usize],
        communality: impl Fn(usize) -> f64,
    ) -> Option<(Self, Mismatch)> {
        let mut loadings = vec![[0.0; MAX_FACTORS]; correlation.rows()];
        let mut candidates = known.to_vec();
        for factor in 0..count {
            let left = |i: usize| communality(i) - product(loadings[i], loadings[i]);
            let pivot = candidates.swap_remove(index_of_max(candidates.iter().map(|&i| left(i)))?);
            let (size, earlier) = (left(pivot).sqrt(), loadings[pivot]);
            for (i, loading) in loadings.iter_mut().enumerate() {
                loading[factor] =
                    if i == pivot { size } else { (correlation[pivot][i] - product(earlier, *loading)) / size };
            }
        }
        // A negative communality has left NaN here.
        let variances: Vec<f64> = loadings.iter().map(|&loading| 1.0 - product(loading, loading)).collect();
        if !variances.iter().all(|&variance| variance > MIN_UNIQUE_VARIANCE) {
            return None;
        }
        let smallest_eigenvalue = variances.iter().copied().fold(1.0, f64::min);
        let mismatch = Mismatch::new(correlation, |i, j| product(loadings[i], loadings[j]), smallest_eigenvalue)?;
        Some((Self { count, loadings, noise: variances.into_iter().map(f64::sqrt).collect() }, mismatch))
    }
}

fn explained(crosses: &[Cross], i: usize, j: usize) -> f64 {
    crosses.iter().map(|cross| cross.column[i] * cross.row[j]).sum()
}

/// The dot product in the space of the factors.
pub(super) fn product(a: [f64; MAX_FACTORS], b: [f64; MAX_FACTORS]) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}
