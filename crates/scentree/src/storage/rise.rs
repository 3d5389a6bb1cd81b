//! What it costs to raise the level at one node, and the flows that do so.
//!
//! By (53) of Nowak (1996), the *rise* is r = L − L_parent = η w − s. With the best flows for each rise, its cost c is
//! convex and piecewise linear, with one kink:
//!
//! ```text
//!             kink               slope below    slope above
//! λ ≥ 0       0                  λ              λ/η
//! λ < 0       η w_max − s_max    λ/η            λ
//! ```
//!
//! The first row is the four cases of section 4.2. The paper has no second: at a negative price it pays to run the
//! turbine and the pump flat out, and the level is moved by easing off one of them.
//!
//! An inflow adds to every rise. Spilling adds a piece of slope 0, which is the lowest for λ ≥ 0 and else the highest.

use super::problem::{PLAIN, Problem};

/// The cost c, in `N` pieces of ascending slope.
#[derive(Clone, Copy)]
pub(super) struct RiseCost<const N: usize> {
    pub min_rise: f64,
    /// The rise at which each piece ends.
    pub ends: [f64; N],
    pub slopes: [f64; N],
}

/// What the plant does at one node.
pub(super) struct Flows {
    pub generate: f64,
    pub pump: f64,
    pub spill: f64,
}

impl<const N: usize> RiseCost<N> {
    /// The rise at which a piece begins.
    #[inline(always)]
    pub fn start(&self, piece: usize) -> f64 {
        if piece == 0 { self.min_rise } else { self.ends[piece - 1] }
    }

    #[inline(always)]
    pub fn max_rise(&self) -> f64 {
        self.ends[N - 1]
    }

    /// Whether a piece of the value of water comes before this piece of the cost, in descending order of slope. On a tie
    /// the plant neither pumps nor lets water go.
    #[inline(always)]
    pub fn is_outbid(&self, piece: usize, slope: f64) -> bool {
        if piece == N - 1 { slope > self.slopes[piece] } else { slope >= self.slopes[piece] }
    }

    /// The level nearest to `wanted` that the node can reach from `before`.
    #[inline(always)]
    pub fn nearest_reachable(&self, before: f64, wanted: f64) -> f64 {
        wanted.clamp(before + self.min_rise, before + self.max_rise())
    }
}

impl<const N: usize> Problem<'_, N> {
    /// Whether it pays to pump and generate at once, which loses energy.
    fn burns_energy(&self, node: usize) -> bool {
        self.prices[node] < 0.0 && self.site.storage.efficiency < 1.0
    }

    #[inline(always)]
    pub fn rise_cost(&self, node: usize) -> RiseCost<N> {
        let (limits, price, efficiency) = (self.limits(node), self.prices[node], self.site.storage.efficiency);
        let (inflow, spill, generate, stored) =
            (limits.inflow, limits.spill_max, limits.generate_max, efficiency * limits.pump_max);
        let (kink, below, above) = if self.burns_energy(node) {
            (stored - generate, price / efficiency, price)
        } else {
            (0.0, price, price / efficiency)
        };
        let (ends, slopes) = if N == PLAIN {
            ([kink, stored, stored], [below, above, above])
        } else if price < 0.0 {
            ([inflow - spill + kink, inflow - spill + stored, inflow + stored], [below, above, 0.0])
        } else {
            ([inflow - generate, inflow, inflow + stored], [0.0, below, above])
        };
        let limited = |rise: f64| rise.clamp(-self.rise_limit, self.rise_limit);
        RiseCost {
            min_rise: limited(inflow - spill - generate),
            ends: std::array::from_fn(|piece| limited(ends[piece])),
            slopes: std::array::from_fn(|piece| slopes[piece]),
        }
    }

    /// The most profitable flows that raise the level by `rise`.
    #[inline(always)]
    pub fn flows(&self, node: usize, rise: f64) -> Flows {
        let (limits, efficiency) = (self.limits(node), self.site.storage.efficiency);
        let clamp = |flow: f64, limit: f64| if flow <= self.tolerance { 0.0 } else { flow.min(limit) };
        // The water that must leave: generate + spill − η pump.
        let outflow = limits.inflow - rise;
        if self.prices[node] < 0.0 {
            // Pump as much as can be let go again, and let it go by the spillway first.
            let burnt = if self.burns_energy(node) { limits.generate_max } else { 0.0 };
            let pump = clamp((limits.spill_max - outflow + burnt) / efficiency, limits.pump_max);
            let spill = clamp(outflow + efficiency * pump, limits.spill_max);
            Flows { generate: clamp(outflow + efficiency * pump - spill, limits.generate_max), pump, spill }
        } else {
            let generate = clamp(outflow, limits.generate_max);
            let pump = clamp(-outflow / efficiency, limits.pump_max);
            Flows { generate, pump, spill: clamp(outflow - generate, limits.spill_max) }
        }
    }

    /// −c(`rise`).
    #[inline(always)]
    pub fn profit(&self, node: usize, rise: f64) -> f64 {
        let flows = self.flows(node, rise);
        self.prices[node] * (flows.generate - flows.pump)
    }
}
