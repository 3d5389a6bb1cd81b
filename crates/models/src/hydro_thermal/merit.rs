//! Economic dispatch at one node, for a commitment that changes one unit at a time.
//!
//! With convex fuel costs, the running units serve a load most cheaply by taking the segments of their
//! curves in *merit order*, cheapest first. That gives a convex, piecewise linear cost
//!
//! ```text
//! C(load; ρ) = min { Σᵢ Bᵢ(pᵢ) : Σᵢ pᵢ = load, pᵢ_min ≤ pᵢ ≤ pᵢ_max }
//!            + ρ (Σᵢ pᵢ_min − load)⁺ + ρ (load + reserve − Σᵢ pᵢ_max)⁺
//! ```
//!
//! over the running units i. The penalty ρ stands for (27) and (28) of Nowak (1996). Below the least
//! output the fuel cost stays level, and above the capacity it rises at the dearest cost.
//!
//! The load is net of all that the renewables can give, so below the least output they are curtailed first, for nothing. A
//! price on unserved demand or reserve takes the place of ρ where it is lower.
//!
//! Ramps enter as a *top* to the curve of a unit at a node: what it can have reached since its start, can still come down
//! from before its stop, and can reach from the output that it had in the dual. That only guides the search.
//!
//! Every unit's curve is tabulated at the same places of the one order, so a node's curve is a sum of
//! tables, and switching a unit adds or subtracts one.

use super::ramps::Ramps;
use super::scales::PriceScale;
use super::unit::Segment;
use super::{CostPoint, HydroThermal, Unit};

/// A segment this short beside the load is rounding, left by a unit that was switched off.
const ROUNDING: f64 = 1e-12;
/// The tops of a unit that rests, and of one that has its whole curve.
pub(super) const RESTING: CostPoint = CostPoint { mw: 0.0, cost: 0.0 };
pub(super) const WHOLE: CostPoint = CostPoint { mw: f64::INFINITY, cost: 0.0 };

/// All segments of all fuel curves, cheapest first.
pub(super) struct MeritOrder<'a> {
    pub case: &'a HydroThermal,
    offers: Vec<Offer>,
    /// For each unit, its output and cost with the first k offers in use.
    curves: Vec<Vec<CostPoint>>,
    /// The output above the least that each unit is expected to have at each node; empty for none.
    expected: &'a [Vec<f64>],
    /// By how much the renewables can be curtailed at each node.
    curtailable: Vec<f64>,
    /// The highest marginal or average cost of any unit.
    pub dearest_cost: f64,
    /// The median of those costs, which a unit that stands for lost load does not move.
    pub typical_cost: f64,
}

/// A segment of one unit's fuel curve.
struct Offer {
    unit: usize,
    segment: Segment,
}

/// A commitment, and the supply curve that it gives each node.
#[derive(Clone)]
pub(super) struct Supply<'a> {
    pub order: &'a MeritOrder<'a>,
    /// By unit and node.
    pub on: Vec<Vec<bool>>,
    /// The point at which each of those curves ends.
    tops: Vec<Vec<CostPoint>>,
    /// For each node, the sum of the curves of its running units.
    curves: Vec<Vec<CostPoint>>,
}

/// The least load that the running units can serve, and the greatest that leaves the reserve.
pub(super) struct LoadRange {
    pub least: f64,
    pub most: f64,
}

/// How the units share the load of a node.
pub(super) struct NodeDispatch {
    pub outputs: Vec<f64>,
    /// That of the last segment in use.
    pub marginal_cost: f64,
}

impl<'a> MeritOrder<'a> {
    pub fn new(case: &'a HydroThermal, expected: &'a [Vec<f64>]) -> Self {
        let offers_of = |unit: usize| case.units[unit].segments().map(move |segment| Offer { unit, segment });
        let mut offers: Vec<Offer> = (0..case.units.len()).flat_map(offers_of).collect();
        offers.sort_by(|a, b| a.segment.slope.total_cmp(&b.segment.slope));

        let curve = |(index, unit): (usize, &Unit)| {
            let mut point = unit.min_load();
            let mut curve = vec![point];
            for offer in &offers {
                let length = if offer.unit == index { offer.segment.length } else { 0.0 };
                point = CostPoint { mw: point.mw + length, cost: point.cost + offer.segment.slope * length };
                curve.push(point);
            }
            curve
        };
        let curves = case.units.iter().enumerate().map(curve).collect();

        let PriceScale { dearest: dearest_cost, typical: typical_cost } = case.price_scale();
        let curtailable =
            (0..case.demand.len()).map(|node| case.renewable_range(node)).map(|[least, most]| most - least).collect();
        Self { case, offers, curves, expected, curtailable, dearest_cost, typical_cost }
    }

    /// The top of a running unit's curve at a node, where its schedule allows `ceiling` above its least output.
    pub fn top(&self, index: usize, ramps: &Ramps, node: usize, ceiling: f64) -> CostPoint {
        let before = self.case.tree.parent(node).zip(self.expected.get(index)).map(|(parent, outputs)| outputs[parent]);
        let ceiling = before.map_or(ceiling, |before| ceiling.min(before + ramps.up));
        let (unit, mw) = (&self.case.units[index], self.case.units[index].min_load().mw + ceiling);
        if ceiling < ramps.range { CostPoint { mw, cost: unit.fuel_cost(mw) } } else { WHOLE }
    }

    /// What a unit of reserve that is lacking costs, and a unit of demand.
    fn penalties(&self, penalty: f64) -> (f64, f64) {
        let of_demand = self.case.unserved_demand_price.map_or(penalty, |price| price.min(penalty));
        (self.case.unserved_reserve_price.map_or(of_demand, |price| price.min(of_demand)), of_demand)
    }

    /// The marginal cost with the first `used` offers in use.
    fn marginal_cost(&self, used: usize) -> f64 {
        self.offers.get(used).map_or(self.dearest_cost, |offer| offer.segment.slope)
    }
}

impl<'a> Supply<'a> {
    pub fn new(order: &'a MeritOrder<'a>, on: &[Vec<bool>]) -> Self {
        let nodes = order.case.demand.len();
        let nothing = vec![CostPoint { mw: 0.0, cost: 0.0 }; order.offers.len() + 1];
        let (resting, tops) = (vec![vec![false; nodes]; on.len()], vec![vec![RESTING; nodes]; on.len()]);
        let mut supply = Self { order, on: resting, tops, curves: vec![nothing; nodes] };
        on.iter().enumerate().for_each(|(unit, on)| supply.commit(unit, on, |_| {}));
        supply
    }

    /// Gives a unit a new schedule, and tells of each node whose curve has `changed`.
    pub fn commit(&mut self, unit: usize, on: &[bool], mut changed: impl FnMut(usize)) {
        if self.on[unit] == on {
            return;
        }
        let (case, ramps) = (self.order.case, Ramps::of(&self.order.case.units[unit]));
        let ceilings = ramps.can_bind().then(|| ramps.follow(&case.tree, on, |_| f64::INFINITY));
        for (node, curve) in self.curves.iter_mut().enumerate() {
            let running =
                || ceilings.as_ref().map_or(WHOLE, |ceilings| self.order.top(unit, &ramps, node, ceilings[node]));
            let top = if on[node] { running() } else { RESTING };
            let old_top = std::mem::replace(&mut self.tops[unit][node], top);
            if top != old_top {
                for (sum, &point) in curve.iter_mut().zip(&self.order.curves[unit]) {
                    let (old, new) = (up_to(point, old_top), up_to(point, top));
                    *sum = CostPoint { mw: sum.mw + (new.mw - old.mw), cost: sum.cost + (new.cost - old.cost) };
                }
                changed(node);
            }
        }
        self.on[unit].copy_from_slice(on);
    }

    /// Whether a unit's curve at a node ends at this point.
    pub fn has_top(&self, unit: usize, node: usize, top: CostPoint) -> bool {
        self.tops[unit][node] == top
    }

    /// By how much a load is above what the running units can serve, or if negative below. What has a price does not count.
    pub fn shortfall(&self, node: usize, load: f64) -> f64 {
        let (case, LoadRange { least, most }) = (self.order.case, self.range(node));
        let priced_reserve = case.unserved_reserve_price.map_or(0.0, |_| case.reserve[node]);
        let lacking =
            if case.unserved_demand_price.is_some() { least } else { load.max(least) } - most - priced_reserve;
        let surplus = least - load - self.order.curtailable[node];
        if surplus > lacking { -surplus.max(0.0) } else { lacking.max(0.0) }
    }

    pub fn range(&self, node: usize) -> LoadRange {
        let curve = &self.curves[node];
        LoadRange { least: curve[0].mw, most: curve[self.order.offers.len()].mw - self.order.case.reserve[node] }
    }

    /// C(`load`; `penalty`), for the commitment as it stands or with `another` top for one unit.
    pub fn cost(&self, node: usize, load: f64, penalty: f64, another: Option<(usize, CostPoint)>) -> f64 {
        let (unit, new) = another.unwrap_or((0, self.tops[0][node]));
        let (curve, unit_curve, old) = (&self.curves[node], &self.order.curves[unit], self.tops[unit][node]);
        let output_at =
            |used: usize| curve[used].mw + (up_to(unit_curve[used], new).mw - up_to(unit_curve[used], old).mw);
        let cost_at =
            |used: usize| curve[used].cost + (up_to(unit_curve[used], new).cost - up_to(unit_curve[used], old).cost);

        // The most offers whose output is within the load, by a bisection without branches.
        let all = self.order.offers.len();
        let (mut used, mut span) = (0, all + 1);
        while span > 1 {
            let middle = used + span / 2;
            used = std::hint::select_unpredictable(output_at(middle) <= load, middle, used);
            span -= span / 2;
        }
        let (reserve, (of_reserve, of_demand)) = (self.order.case.reserve[node], self.order.penalties(penalty));
        let surplus = (output_at(0) - load - self.order.curtailable[node]).max(0.0);
        let shortfall = (load.max(output_at(0)) + reserve - output_at(all)).max(0.0);
        cost_at(used)
            + self.order.marginal_cost(used) * (load - output_at(used)).max(0.0)
            + penalty * surplus
            + of_reserve * shortfall
            + (of_demand - of_reserve) * (shortfall - reserve).max(0.0)
    }

    /// Visits the linear pieces of C between two loads, from the lower one up.
    pub fn for_each_segment(&self, node: usize, from: f64, to: f64, penalty: f64, mut visit: impl FnMut(Segment)) {
        let (curve, most) = (&self.curves[node], self.range(node).most);
        let (mut reached, (of_reserve, of_demand)) = (from, self.order.penalties(penalty));
        for corner in curve.partition_point(|point| point.mw <= from)..=curve.len() {
            let end = curve.get(corner).map_or(to, |point| point.mw.min(to));
            let parts = match corner.checked_sub(1).map(|used| self.order.marginal_cost(used)) {
                // The surplus, and what is curtailed.
                None => [(end.min(curve[0].mw - self.order.curtailable[node]), -penalty), (end, 0.0)],
                Some(slope) if corner == curve.len() => [(reached, 0.0), (end, slope + of_demand)],
                // The part that leaves the reserve, and the part that eats into it.
                Some(slope) => [(end.min(most), slope), (end, slope + of_reserve)],
            };
            for (end, slope) in parts {
                if end - reached > ROUNDING * end.abs() {
                    visit(Segment { length: end - reached, slope });
                    reached = end;
                }
            }
            if end >= to {
                break;
            }
        }
    }

    /// Shares a load among the running units.
    pub fn dispatch(&self, node: usize, load: f64) -> NodeDispatch {
        let units = &self.order.case.units;
        let least_output = |(unit, on): (&Unit, &Vec<bool>)| if on[node] { unit.min_load().mw } else { 0.0 };
        let mut outputs: Vec<f64> = units.iter().zip(&self.on).map(least_output).collect();
        let mut remaining = load - outputs.iter().sum::<f64>();
        let mut marginal_cost = 0.0;
        for &Offer { unit, segment } in self.order.offers.iter().filter(|offer| self.on[offer.unit][node]) {
            let top = self.tops[unit][node].mw.min(units[unit].full_load().mw);
            let length = segment.length.min(top - outputs[unit]);
            outputs[unit] = (outputs[unit] + remaining.clamp(0.0, length)).min(top);
            remaining -= length;
            marginal_cost = segment.slope;
            if remaining <= 0.0 {
                break;
            }
        }
        NodeDispatch { outputs, marginal_cost }
    }
}

/// A point of a curve that ends at `top`.
#[inline(always)]
fn up_to(point: CostPoint, top: CostPoint) -> CostPoint {
    let is_below = point.mw < top.mw;
    CostPoint {
        mw: if is_below { point.mw } else { top.mw },
        cost: std::hint::select_unpredictable(is_below, point.cost, top.cost),
    }
}
