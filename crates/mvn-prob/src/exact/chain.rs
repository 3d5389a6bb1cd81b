//! Recognising a Markov chain among coordinates in any order, and its most likely path in a box.

use crate::matrix::{Matrix, index_of_max};

/// How far a correlation may be from the product along the chain.
const MISMATCH: f64 = 1e-12;

/// Standard normals of which each depends on the past through its predecessor only.
#[derive(Debug)]
pub(crate) struct Chain {
    /// The coordinate at each step, and whether it is negated to make every link positive.
    pub steps: Vec<(usize, bool)>,
    /// Correlation of each step with the one before; 0 for the first.
    pub link: Vec<f64>,
    /// Variance of each step given the one before.
    pub innovation: Vec<f64>,
}

impl Chain {
    pub fn detect(correlation: &Matrix) -> Option<Self> {
        // Correlation falls along a chain, so it grows at whichever end has the strongest link.
        let mut order = std::collections::VecDeque::from([0]);
        let mut open: Vec<usize> = (1..correlation.rows).collect();
        while !open.is_empty() {
            let ends = [order[0], order[order.len() - 1]];
            let best = index_of_max(open.iter().flat_map(|&i| ends.map(|end| correlation[end][i].abs())))?;
            let next = open.swap_remove(best / 2);
            if best % 2 == 0 { order.push_front(next) } else { order.push_back(next) }
        }
        let mut chain = Self { steps: vec![(order[0], false)], link: vec![0.0], innovation: vec![1.0] };
        for k in 1..order.len() {
            let (row, before) = (&correlation[order[k]], &correlation[order[k - 1]]);
            let rho = row[order[k - 1]];
            // Between nearly equal coordinates, a small mismatch is all of their difference.
            let allowed = MISMATCH.min(1e-9 * (1.0 - rho.abs())) + 4.0 * f64::EPSILON;
            if order.range(..k).any(|&i| (row[i] - rho * before[i]).abs() > allowed) {
                return None;
            }
            chain.steps.push((order[k], chain.steps[k - 1].1 ^ (rho < 0.0)));
            chain.link.push(rho.abs());
            chain.innovation.push((1.0 - rho) * (1.0 + rho));
        }
        Some(chain)
    }

    /// Diagonal entry k of the inverse correlation Q.
    pub fn precision(&self, k: usize) -> f64 {
        1.0 / self.innovation[k] + self.link.get(k + 1).map_or(0.0, |rho| rho * rho / self.innovation[k + 1])
    }

    /// Minus the entry of Q between steps k − 1 and k; 0 beyond either end.
    fn coupling(&self, k: usize) -> f64 {
        self.link.get(k).map_or(0.0, |rho| rho / self.innovation[k])
    }

    /// How far step k of a path is from what its predecessor predicts.
    pub fn surprise(&self, path: &[f64], k: usize) -> f64 {
        path[k] - self.link[k] * path[k.saturating_sub(1)]
    }

    /// Entry k of Q × path.
    pub fn pull(&self, path: &[f64], k: usize) -> f64 {
        let next = if k + 1 < path.len() { self.coupling(k + 1) * self.surprise(path, k + 1) } else { 0.0 };
        self.surprise(path, k) / self.innovation[k] - next
    }

    /// The path of highest density within the limits, by the primal-dual active set method.
    pub fn mode(&self, limits: &[(f64, f64)]) -> Vec<f64> {
        let n = limits.len();
        let mut path = vec![0.0; n];
        let mut held: Vec<Option<f64>> = vec![None; n];
        for _ in 0..n + 20 {
            let wanted: Vec<Option<f64>> = (0..n)
                .map(|k| {
                    let free = path[k] - self.pull(&path, k) / self.precision(k);
                    let clamped = free.clamp(limits[k].0, limits[k].1);
                    (clamped != free).then_some(clamped)
                })
                .collect();
            if wanted == held {
                break;
            }
            held = wanted;
            // Tridiagonal elimination, with path[k] = offset + factor × path[k + 1].
            let mut eliminated = Vec::with_capacity(n);
            let (mut offset, mut factor) = (0.0, 0.0);
            for (k, held) in held.iter().enumerate() {
                let pivot = self.precision(k) - self.coupling(k) * factor;
                (offset, factor) =
                    held.map_or((self.coupling(k) * offset / pivot, self.coupling(k + 1) / pivot), |at| (at, 0.0));
                eliminated.push((offset, factor));
            }
            let mut next = 0.0;
            for (k, (offset, factor)) in eliminated.into_iter().enumerate().rev() {
                next = offset + factor * next;
                path[k] = next;
            }
        }
        path.iter().zip(limits).map(|(x, (lower, upper))| x.clamp(*lower, *upper)).collect()
    }
}
