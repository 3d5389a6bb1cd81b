//! A quadrature rule for the scale S of Student's law, where ν S² is χ² with ν degrees of freedom.
//!
//! ```text
//! u = ln S has a density in proportion to exp(ν (u − (e²ᵘ − 1)/2)).
//! ```
//!
//! The integrand is analytic in u, so the trapezoidal rule converges geometrically. But for a small ν the density
//! falls slowly on the left. Below a knee x₀, where all limits have shrunk to nearly 0 and little changes any more,
//! the nodes are therefore spread out, by taking equal steps in x with
//!
//! ```text
//! u = x − exp(x₀) (exp(−x) − 1).
//! ```

use crate::logarithms::log_sum;

/// The first step, in deviations of u. Twice as much still gives about five digits.
const FIRST_STEP: f64 = 0.65;
/// The probability that is integrated narrows the integrand about as this many more degrees of freedom do.
const ADDED_DOF: f64 = 4.0;
/// The knee lies this far below the u at which the farthest limit is one deviation out.
const KNEE_MARGIN: f64 = 2.0;
/// How often the step can be halved.
pub(super) const MAX_HALVINGS: u32 = 6;
/// A bound on the nodes to either side. It is reached only where ln P is below −10⁶.
const MAX_NODES: i64 = 1 << 16;
/// Below this |u|, the log density comes from its series, since its terms cancel.
const SERIES_RANGE: f64 = 1e-4;

/// One value of S.
pub(super) struct Scale {
    /// The position, in units of the finest step: the same in every rule that has this node.
    pub key: i64,
    pub value: f64,
    pub log_weight: f64,
    /// Its weight in the rule of twice the step, which has every other node.
    pub log_coarse_weight: f64,
}

/// The nodes, whose weights sum to 1, out to where the density is exp(−`depth`) of its peak. Also the depth that they
/// reach, which is less if they would be too many.
pub(super) fn scales(dof: f64, farthest_limit: f64, halvings: u32, depth: f64) -> (Vec<Scale>, f64) {
    let step = FIRST_STEP / (dof + ADDED_DOF).sqrt() / 2f64.sqrt() / f64::from(1 << halvings);
    let knee = -farthest_limit.max(1.0).ln() - KNEE_MARGIN;
    let mut nodes = Vec::new();
    let mut reached = depth;
    for (first, direction) in [(0, 1), (-1, -1)] {
        for index in (0..MAX_NODES).map(|count| first + direction * count) {
            let x = index as f64 * step;
            let stretch = (knee - x).exp();
            let u = x + stretch * x.exp_m1();
            let log_density = dof * log_shape(u);
            if log_density.is_nan() || log_density < -depth {
                break;
            }
            if index.abs() + 1 >= MAX_NODES {
                reached = reached.min(-log_density);
            }
            let log_weight = log_density + stretch.ln_1p();
            let log_coarse_weight = if index % 2 == 0 { log_weight } else { f64::NEG_INFINITY };
            nodes.push(Scale {
                key: index << (MAX_HALVINGS - halvings),
                value: u.exp(),
                log_weight,
                log_coarse_weight,
            });
        }
    }
    let log_total = log_sum(nodes.iter().map(|node| node.log_weight));
    let log_coarse_total = log_sum(nodes.iter().map(|node| node.log_coarse_weight));
    for node in &mut nodes {
        node.log_weight -= log_total;
        node.log_coarse_weight -= log_coarse_total;
    }
    (nodes, reached)
}

/// u − (e²ᵘ − 1)/2.
fn log_shape(u: f64) -> f64 {
    if u.abs() < SERIES_RANGE { -u * u * (1.0 + u * (2.0 + u) / 3.0) } else { u - 0.5 * (2.0 * u).exp_m1() }
}
