//! Gauss-Legendre rules, which are exact for polynomials of a degree below 2n:
//!
//! ```text
//! ∫ f(x) dx over [−1, 1] ≈ Σᵢ wᵢ f(xᵢ),    Pₙ(xᵢ) = 0,    wᵢ = 2/((1 − xᵢ²) Pₙ'(xᵢ)²),
//! ```
//!
//! where Pₙ is the Legendre polynomial of degree n.

use std::f64::consts::PI;
use std::sync::OnceLock;

/// The largest rule. An interval that needs more nodes is cut into panels.
const MAX_NODES: usize = 64;
/// Newton's method doubles the digits of a root with each step, and the first guess has about two.
const NEWTON_STEPS: usize = 6;

/// A point of a rule, with its weight.
#[derive(Clone, Copy)]
pub(crate) struct Node {
    pub position: f64,
    pub weight: f64,
}

/// The ascending nodes on the interval from `from` to `to`, for `count` up to [`MAX_NODES`].
pub(super) fn rule(count: usize, from: f64, to: f64) -> impl Iterator<Item = Node> {
    // Constant tables, each computed on first use.
    static RULES: [OnceLock<Vec<Node>>; MAX_NODES] = [const { OnceLock::new() }; MAX_NODES];
    let unit_rule = RULES[count - 1].get_or_init(|| (0..count).map(|index| unit_node(count, index)).collect());
    let middle = 0.5 * (from + to);
    let half_width = 0.5 * (to - from);
    unit_rule
        .iter()
        .map(move |node| Node { position: middle + half_width * node.position, weight: half_width * node.weight })
}

/// At least `count` ascending nodes, on as few equal panels as can hold them.
pub(super) fn composite_rule(count: usize, from: f64, to: f64) -> impl Iterator<Item = Node> {
    let panels = count.div_ceil(MAX_NODES);
    let panel_start = move |panel: usize| from + (to - from) * panel as f64 / panels as f64;
    (0..panels).flat_map(move |panel| rule(count.div_ceil(panels), panel_start(panel), panel_start(panel + 1)))
}

/// One node of the rule from −1 to 1, by Newton's method from the asymptotic position of the root.
fn unit_node(count: usize, index: usize) -> Node {
    let n = count as f64;
    let mut x = -(PI * (index as f64 + 0.75) / (n + 0.5)).cos();
    let mut derivative = 1.0;
    for _ in 0..NEWTON_STEPS {
        // The recurrence k Pₖ = (2k − 1) x Pₖ₋₁ − (k − 1) Pₖ₋₂, from P₀ = 1 and P₁ = x.
        let mut previous = 1.0;
        let mut value = x;
        for k in (2..=count).map(|k| k as f64) {
            let next = ((2.0 * k - 1.0) * x * value - (k - 1.0) * previous) / k;
            previous = value;
            value = next;
        }
        derivative = n * (x * value - previous) / (x * x - 1.0);
        x -= value / derivative;
    }
    Node { position: x, weight: 2.0 / ((1.0 - x * x) * derivative * derivative) }
}
